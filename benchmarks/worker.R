# Fits one method in a process of its own, as worker.py does. The file holds the shape, then the numbers by column.
# Usage: worker.R METHOD FILE LAGS SECONDS REPEATS, where the method is "authors" or a test of ancestreg.

arguments <- commandArgs(trailingOnly = TRUE)
numbers <- as.list(stats::setNames(as.numeric(arguments[3:5]), c("lags", "seconds", "repeats")))
if (arguments[[1]] == "authors") {
  source("benchmarks/authors.R")
  fit <- authors$lin.anc.ts
} else {
  fit <- function(x, lags) suppressWarnings(ancestreg::ancestor_regression(x, lags, test = arguments[[1]]))
}

megabytes <- function(field) {
  line <- grep(field, if (file.exists("/proc/self/status")) readLines("/proc/self/status"), value = TRUE)
  c(as.numeric(gsub("\\D", "", line)) * 1024 / 1e6, NaN)[[1]]
}

invisible(fit(cbind(a = runif(100), b = runif(100)), 1)) # starting Python is not timed
connection <- file(arguments[[2]], "rb")
shape <- readBin(connection, "double", 2)
x <- readBin(connection, "double", prod(shape))
close(connection)
attributes(x) <- list(dim = shape, dimnames = list(NULL, paste0("x", seq_len(shape[[2]]))))
deadline <- Sys.time() + numbers$seconds
before <- megabytes("VmRSS")
for (round in seq_len(numbers$repeats)) {
  start <- Sys.time()
  fit(x, numbers$lags)
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  cat(sprintf('{"seconds": %f, "megabytes": %f}\n', seconds, megabytes("VmHWM") - before))
  if (Sys.time() > deadline) break
}
