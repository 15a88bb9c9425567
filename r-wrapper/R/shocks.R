#' The shocks, and what they made
#'
#' A result holds none of the data, so these take them again. `structural_shocks()` and `residuals()` give the shocks in
#' the best order; without an order, linked series have none.
#' `history()` gives what each series' shocks, and the `"baseline"`, contributed: the values of one time
#' and series add up to its datum. For anything but effects, `history()` is [utils::history()].
#'
#' @param x,object The result of [causal_effects()]; for `nobs()`, any result.
#' @param data The data that were fitted, or others with the same series.
#' @param ... For [utils::history()].
#' @return A data frame: `time` and a column for each series; or `time`, `series`, `source` and `value`. With several
#'   recordings, `recording` comes first. `nobs()` gives the number of rows that were fitted.
#' @examplesIf ancestreg_available()
#' furnace <- datasets$gas_furnace()
#' effects <- causal_effects(furnace, lags = 4, inputs = "InputGasRate", checks = FALSE)
#' head(structural_shocks(effects, furnace))
#' tail(history(effects, furnace))
#' @export
structural_shocks <- function(x, data) {
  call_core("structural_shocks", state = effects_for_core(x), data = data_again(data))
}

data_again <- function(data) {
  if (missing(data)) {
    abort("A result holds none of the data. Pass them again, as in residuals(effects, data).", "ValueError")
  }
  data_for_core(data)
}

#' @rdname structural_shocks
#' @export
history <- function(x, ...) UseMethod("history")

#' @rdname structural_shocks
#' @export
history.default <- function(x, ...) if (missing(x)) utils::history(...) else utils::history(x, ...)

#' @rdname structural_shocks
#' @export
history.ancestreg_effects <- function(x, data, ...) call_effects(x, "history", data = data_again(data))

#' @rdname structural_shocks
#' @importFrom stats residuals
#' @export
residuals.ancestreg_effects <- function(object, data, ...) structural_shocks(object, data)

#' @export
residuals.ancestreg_discovery <- function(object, data, ...) structural_shocks(object$effects, data)

#' @export
history.ancestreg_discovery <- function(x, data, ...) history(x$effects, data)

no_values <- function(object, ...) {
  abort(paste(
    "This result holds no residuals and no fitted values. With the result of causal_effects(),",
    "residuals(effects, data) gives the shocks, and history(effects, data) what they made."
  ), "ValueError")
}

#' @export
residuals.ancestreg_fit <- no_values

#' @export
history.ancestreg_fit <- function(x, ...) no_values(x)

#' @importFrom stats fitted
#' @export
fitted.ancestreg_fit <- no_values

#' @export
fitted.ancestreg_effects <- no_values

#' @export
fitted.ancestreg_discovery <- no_values

#' @rdname structural_shocks
#' @importFrom stats nobs
#' @export
nobs.ancestreg_effects <- function(object, ...) object$n_obs

#' @export
nobs.ancestreg_fit <- nobs.ancestreg_effects

#' @export
nobs.ancestreg_discovery <- nobs.ancestreg_effects

#' @export
nobs.ancestreg_change <- nobs.ancestreg_effects
