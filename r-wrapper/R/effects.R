#' How much, which sign, and directly?
#'
#' Estimates how much the series move each other: after a lasting change, after a shock, and directly. The intervals
#' allow for the order within a time step having been estimated.
#'
#' @inheritParams ancestor_regression
#' @param order What is known of the order within a time step: names, causes first. In a list, an element of several
#'   names is a tier whose order the data decide. Series that are left out are free. A whole order gives the textbook
#'   recursive model.
#' @param instantaneous `FALSE` claims no effect within a time step, and so tolerates confounders without
#'   autocorrelation. `"auto"` searches for the order if the checks allow it; otherwise the intervals span both
#'   readings.
#' @param inputs Series that no other series causes, at any lag: the weather, or a valve that the experimenter sets.
#' @param horizon The last step of the responses.
#' @param alpha Intervals have the level `1 - alpha`.
#' @return A list of the class `ancestreg_effects`, which holds none of the data and can be saved with [saveRDS()].
#'   * `lasting`: for each `cause`, `effect` and `horizon`, the move if the cause is held one unit higher from step 0
#'     on, as `estimate`, `lower`, `upper` and `settled`. `cumulative` is the same for the summed responses to a shock.
#'   * `totals`: for each pair, the p-value of all its lags together, and `lasting` at the last horizon.
#'   * `direct`: a data frame with a row for each `cause`, `effect` and `lag`. It has the `estimate`, `lower`, `upper`,
#'     `p_value`, `adjusted_p_value`, the `standardised` estimate, its `robustness` to hidden causes, and whether it is
#'     `settled`, which it is not where the plausible orders disagree.
#'   * `responses`: the same for a shock of one unit, by `horizon`. `implied` is the fitted model's smooth curve.
#'   * `variance_shares`: each shock's `share` of the variance of a forecast's error.
#'   * `directions`: each pair that is linked within a time step, as in the best order, with the `p_value` for the
#'     opposite direction.
#'   * `granger`: each pair's F test, and a `robust_p_value` that allows for volatility and unit roots.
#'   * `conditional_on`: what the coefficients in `direct` hold fixed, in words.
#'   * In a panel, for the lagged coefficients given the past alone: `average_slopes` has their averages with intervals.
#'     `spread` has their `mean`, their `sd` between the recordings, and the `p_value` for that being zero.
#'     `by_recording` has each recording's own, shrunk towards the mean.
#'   * `order`, `shock_sizes`: the best order, and the standard deviation of each series' shock.
#'   * `lags`, `n_obs`, `notes`, `diagnostics`: as on a fit.
#'
#'   See [direct_graph()] for its graph and its model, [structural_shocks()] for its shocks, and
#'   [plot_responses()] for its plots.
#' @examplesIf ancestreg_available()
#' effects <- causal_effects(datasets$gas_furnace(), lags = 6, order = c("InputGasRate", "CO2"), checks = FALSE)
#' effects
#' plot(effects)
#' plot_responses(effects)
#' @export
causal_effects <- function(data, lags, order = NULL, instantaneous = "auto", horizon = 12, alpha = 0.05,
                           max_lags = NULL, time = NULL, groups = NULL, covariates = NULL, trend = "auto",
                           seasons = "auto", columns = NULL, checks = TRUE, progress = TRUE, time_effects = "auto",
                           drop = NULL, shifts = "auto", panel = "auto", inputs = NULL, log = NULL, every = NULL,
                           sums = NULL) {
  with_call(new_effects(call_analysis("causal_effects", environment())), match.call(), "causal_effects")
}

effects_format <- 4L
tables_of_a_panel <- c("average_slopes", "spread", "by_recording")
texts_of_effects <- c("series", "covariates", "notes", "order", "inputs", "log", "note_kinds")

new_effects <- function(effects) {
  texts <- intersect(texts_of_effects, names(effects))
  effects[texts] <- lapply(effects[texts], function(text) if (!is.null(text)) as.character(text))
  names(effects$shock_sizes) <- effects$series
  effects$graph <- new_graph(effects$graph)
  structure(effects, class = "ancestreg_effects")
}

checked_effects <- function(x) {
  if (!inherits(x, "ancestreg_effects")) {
    abort("This needs the result of causal_effects().")
  }
  check_format(x, effects_format)
}

effects_for_core <- function(x) {
  x <- unclass(checked_effects(x))
  texts <- intersect(texts_of_effects, names(x))
  x[texts] <- lapply(x[texts], function(text) if (!is.null(text)) as.list(text))
  x[c("graph", "layout", "shown", "diagnostics", "adjustments", "lag_selection", "text", "shares")] <- NULL
  x[c(tables_of_a_panel, "clear_slopes")] <- NULL
  x
}

call_effects <- function(x, method, ...) call_core("member", stored = effects_for_core(x), name = method, ...)

no_panel <- paste(
  "Only the effects of a panel with lags have this table, and only since version 0.4.0.",
  "Estimate them with several recordings, with panel = TRUE, and with at least one lag."
)

# A list would answer NULL for a table that these effects lack.
#' @export
`[[.ancestreg_effects` <- function(x, name, ...) {
  if (.subset2(x, "format_version") == 1 && isTRUE(name %in% c("lasting", "cumulative", "totals"))) {
    abort_data(sprintf("These effects were stored by version 0.2.0, which had no %s. Estimate them again.", name))
  }
  if (.subset2(x, "format_version") < 4 && isTRUE(name %in% c("directions", "granger"))) {
    abort_data(sprintf("These effects were stored by version 0.5.0, which had no %s. Estimate them again.", name))
  }
  if (isTRUE(name %in% tables_of_a_panel) && is.null(.subset2(x, name))) {
    why <- .subset2(x, "panel_slopes")$why_no_spread
    abort_data(if (is.null(why)) no_panel else why)
  }
  NextMethod()
}

#' @export
`$.ancestreg_effects` <- function(x, name) x[[name, exact = FALSE]]

#' The graph, the model and the tables of effects
#'
#' `direct_graph()` has the pairs with a significant direct effect at some lag; it is not closed. `to_svar()` is the
#' fitted model, for [simulate()] and [study()]. `as.data.frame()` gives the table `direct`, `tidy()` adds broom's
#' names to it, and `glance()` gives one row. `coef()` and `confint()` name an effect `cause -> effect, lag`.
#'
#' @param x,object The result of [causal_effects()].
#' @param alpha The level of the graph; by default that of the intervals.
#' @param robustness The least robustness of an effect: the share of the unexplained variance, of both its ends, that
#'   hidden causes would need to explain it away.
#' @param pruned Whether the effects that are not significant are set to 0, so that a study has false edges to count.
#' @param parm The names or the numbers of the effects; all by default.
#' @param table The name of one of the result's tables, such as `"responses"` or `"lasting"`.
#' @param conf.int Not used: the intervals are always there.
#' @param level,conf.level It must be that of the intervals, which [causal_effects()] sets.
#' @param ... Not used.
#' @return A graph as from [summary_graph()], an [SVAR()], a data frame, a named vector or a matrix.
#' @examplesIf ancestreg_available()
#' effects <- causal_effects(simulate(random_svar(3, seed = 3), 1000, seed = 1), lags = 1)
#' direct_graph(effects, robustness = 0.1)
#' to_svar(effects, pruned = TRUE)
#' head(cbind(coef(effects), confint(effects)))
#' @export
direct_graph <- function(x, alpha = NULL, robustness = 0) {
  if (is.null(alpha) && identical(robustness, 0)) {
    return(checked_effects(x)$graph)
  }
  new_graph(call_effects(x, "direct_graph", alpha = alpha, robustness = robustness))
}

#' @rdname direct_graph
#' @export
to_svar <- function(x, pruned = FALSE) new_svar(call_effects(x, "to_svar", pruned = pruned))

#' @rdname direct_graph
#' @importFrom stats coef
#' @export
coef.ancestreg_effects <- function(object, ...) stats::setNames(object$direct$estimate, terms_of(object$direct))

check_level <- function(x, level, source) {
  if (!isTRUE(all.equal(level, 1 - x$alpha))) {
    abort(sprintf(
      "These intervals have the level %g. For another, run %s() with alpha = %g.", 1 - x$alpha, source, 1 - level
    ), "ValueError")
  }
}

#' @rdname direct_graph
#' @importFrom stats confint
#' @export
confint.ancestreg_effects <- function(object, parm, level = 1 - object$alpha, ...) {
  interval_ends(object, object$direct, parm, level, "causal_effects")
}

#' @rdname direct_graph
#' @export
# nolint start: object_name_linter.
tidy.ancestreg_effects <- function(x, conf.int = TRUE, conf.level = 1 - x$alpha, table = "direct", ...) {
  # nolint end
  table <- wanted_table(x, conf.int, conf.level, table, tables_of_effects, "causal_effects")
  if (table == "direct") tidy_direct(x$direct) else with_broom_names(x[[table]])
}

tables_of_effects <- c(
  "direct", "lasting", "totals", "cumulative", "responses", "variance_shares", "directions", "granger",
  tables_of_a_panel
)

tidy_direct <- function(direct) {
  error <- if (is.null(direct$std_error)) NA_real_ else direct$std_error
  cbind(
    direct,
    term = terms_of(direct), std.error = error, statistic = ifelse(error > 0, direct$estimate / error, NA_real_),
    p.value = direct$p_value, conf.low = direct$lower, conf.high = direct$upper
  )
}

#' @rdname direct_graph
#' @export
as.data.frame.ancestreg_effects <- function(x, ...) x$direct

#' @rdname direct_graph
#' @export
glance.ancestreg_effects <- function(x, ...) {
  data.frame(
    n_series = length(x$series), lags = x$lags, n_obs = x$n_obs, horizon = x$horizon, alpha = x$alpha,
    direct_edges = nrow(x$graph$edges), unsettled = sum(!x$direct$settled), failed_checks = sum(!x$diagnostics$passed)
  )
}

#' @rdname direct_graph
#' @export
summary.ancestreg_effects <- function(object, ...) {
  structure(list(text = object$text, direct = object$graph), class = "ancestreg_summary")
}
