#' @details
#' Start with [discover()], or with `vignette("ancestreg")`. [ancestor_regression()] is the paper's method, and
#' [causal_effects()] gives the sizes in full.
#'
#' Errors have the class `ancestreg_error`, and also `DataError` if the data cannot be analysed. Warnings have the class
#' `ancestreg_warning`, and also `AssumptionWarning` if the error rate cannot be trusted.
#' @keywords internal
#' @importFrom ggplot2 .data
"_PACKAGE"

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance
