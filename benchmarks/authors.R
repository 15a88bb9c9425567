# Loads the authors' scripts from the checkout that ANCESTREG_AUTHORS_DIR names. They have no licence, so they are run
# where they lie and are no part of this project.

authors <- new.env()
if (!requireNamespace("tsutils", quietly = TRUE)) {
  authors$require <- function(...) TRUE
  authors$lagmatrix <- function(x, lag) sapply(lag, function(steps) c(rep(NA, steps), x)[seq_along(x)])
}
for (script in c("lin-anc-ts.R", "helpers.R")) {
  suppressWarnings(sys.source(file.path(Sys.getenv("ANCESTREG_AUTHORS_DIR"), script), authors, chdir = TRUE))
}
