# Runs code.R for the fixture `rscript`. Numbers go back as their bytes, so that no digit is lost.

encoded <- function(x) {
  if (is.list(x)) {
    return(lapply(unclass(x), encoded))
  }
  if (is.character(x) || is.null(x)) {
    return(if (length(x) == 1) x else as.list(x))
  }
  shape <- if (is.null(dim(x))) length(x) else dim(x)
  list(hex = paste(writeBin(as.double(x), raw()), collapse = ""), shape = as.list(shape))
}

library(ancestreg)
input <- jsonlite::read_json("input.json", simplifyVector = TRUE, simplifyDataFrame = FALSE)
result <- eval(parse("code.R", encoding = "UTF-8"))
jsonlite::write_json(encoded(result), "output.json", auto_unbox = TRUE, null = "null")
