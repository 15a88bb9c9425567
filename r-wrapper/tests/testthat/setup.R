# In CI a missing Python must fail the tests, not skip them.
needs_python <- function() {
  if (!nzchar(Sys.getenv("CI"))) {
    testthat::skip_if_not(ancestreg_available(), "No Python with NumPy, SciPy and pandas was found.")
  }
}

# a -> b at once, and b -> c one step later.
chain <- function(n = 1500) {
  set.seed(1)
  x <- matrix(runif(3 * n, -1, 1), n, dimnames = list(NULL, c("a", "b", "c")))
  x[, "b"] <- x[, "b"] + 2 * x[, "a"]
  x[-1, "c"] <- x[-1, "c"] + x[-n, "b"]
  x
}

z_of <- function(...) ancestor_regression(..., checks = FALSE)$z_values

draws <- function(plot) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  testthat::expect_s3_class(plot, "ggplot")
  testthat::expect_silent(print(plot))
}

# The output of R code in a new process.
in_new_process <- function(code, ...) {
  rscript <- file.path(R.home("bin"), "Rscript")
  system2(rscript, c("-e", shQuote(code)), stdout = TRUE, stderr = TRUE, env = c("R_TESTS=", ...))
}
