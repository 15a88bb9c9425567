# Lints every R file that git knows or would add. The package must be installed, so that its own functions are known.

files <- system2("git", "ls-files --cached --others --exclude-standard '*.R' '*.Rmd'", stdout = TRUE)
options(lintr.linter_file = normalizePath(".lintr"))
lints <- unlist(lapply(files, lintr::lint), recursive = FALSE)
invisible(lapply(lints, print))
cat(length(lints), "lints in", length(files), "R files\n")
quit(status = as.integer(length(lints) > 0 || length(files) == 0))
