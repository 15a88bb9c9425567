# Every result carries the core's own words, so it prints without Python.

print_text <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

#' @export
print.ancestreg_fit <- print_text

#' @export
print.ancestreg_summary <- print_text

#' @export
print.ancestreg_graph <- print_text

#' @export
print.ancestreg_svar <- print_text

#' @export
print.ancestreg_study <- print_text

#' @export
print.ancestreg_effects <- print_text

#' @export
print.ancestreg_discovery <- print_text

#' @export
print.ancestreg_change <- print_text
