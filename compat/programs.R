# Runs the programs in the current folder, and the examples of the help pages in the folders that are its arguments.
# Each error becomes a line of the file "faults".
library(ancestreg)
grDevices::pdf(NULL)

for (page in list.files(commandArgs(trailingOnly = TRUE), full.names = TRUE)) {
  release <- basename(dirname(dirname(dirname(page))))
  tools::Rd2ex(page, sprintf("%s of %s.R", basename(page), release), commentDonttest = TRUE)
}
files <- list.files(pattern = "[.]R$")
programs <- lapply(files, function(file) grep("^#", readLines(file), value = TRUE, invert = TRUE))
is_new <- !duplicated(programs)

fault_of <- function(file, program) {
  tryCatch(
    {
      suppressMessages(suppressWarnings(source(exprs = parse(text = program), local = new.env(), print.eval = TRUE)))
      NULL
    },
    error = function(error) paste0(file, ": ", conditionMessage(error))
  )
}
writeLines(as.character(unlist(Map(fault_of, files[is_new], programs[is_new]))), "faults")
