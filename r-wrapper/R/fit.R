#' Ancestor regression for time series
#'
#' Tests, for each pair of series and each lag, whether one is an ancestor (a direct or indirect cause) of the other in
#' a structural vector autoregressive model. By default the table is mended and its terms are taken out as in
#' [discover()]. With `test = "ols"`, an `f`, `intercept = FALSE` or `checks = FALSE`, it is taken as it is given.
#'
#' @param data Rows are times: a matrix, data frame, tibble, `ts`, `zoo` or `xts`; a list of these, one for each
#'   recording; or the path of a Parquet file or folder, which is read in blocks. A row with a missing value is a gap.
#' @param lags The order, from 0; or `"aic"`, `"bic"` or `"hqic"` to choose it.
#' @param targets The names of the series whose ancestors are wanted; all by default.
#' @param f For `"ols"`: a power `a`, for `sign(x) * abs(x)^a`, or an elementwise function, which gets the residuals
#'   unscaled. By default it is the cube.
#' @param intercept Whether the first step has a constant. Without it the numbers are the authors', and valid only for
#'   centred series.
#' @param test `"ols"`, the paper's; or `"auto"`, the strongest of the others that the checks allow: `"likelihood"`,
#'   with the most power; `"independence"`, for many series; `"robust"`, for shared volatility; and `"lagged"`, for
#'   confounders without autocorrelation and for random walks. By default it is `"ols"` if its assumptions pass, and
#'   `"auto"` if not. All but the first and the last rest on simulations, not on a published proof.
#' @param max_lags The largest order that a criterion may choose; by default `12 * (rows / 100)^0.25`, at most 24 and
#'   what the rows allow.
#' @param time,groups The names of the columns that hold the time and the recording. Each may be several, the slowest
#'   first. The index of a `ts`, `zoo` or `xts`, dates, and numbers that are named like a time and count like one
#'   are found unasked. `time = FALSE` says that the rows are oldest first, whatever the columns look like.
#' @param covariates The names of columns that no series can cause. They and their lags are taken out first. Factors
#'   become dummies.
#' @param trend Whether to take out a straight line. With `"auto"` the data decide.
#' @param seasons The seasonality to take out. A whole number gives a mean for each step of that period: the weekday,
#'   the local hour, the month. Other periods, or several, give waves. With `"auto"` the data decide.
#' @param shifts The times at which the levels step, each the first with the new level; or `"auto"`. In data without
#'   times, the number of rows before it.
#' @param panel `TRUE` if the recordings are a sample of units that may differ. The findings are then about their
#'   average, and a fit has the test `"lagged"`. `"auto"` is true from ten recordings on.
#' @param time_effects With recordings that share their times: take out each time's mean across them. `"auto"` does
#'   so if they share their shocks.
#' @param columns The names of the series to analyse; by default all columns that have no other role.
#' @param log The series to analyse as logarithms, or `TRUE` for all. Their sizes are printed in per cent, and the
#'   tables have them in logarithms. A value that is not positive is refused.
#' @param every Average the rows over regular steps first: `"15min"`, `"1D"`, or a number of rows or of the time's
#'   units. Each series' mean is over the values that it has, and a step without any is a gap.
#' @param sums The columns that `every` adds up, and does not average. If each row is one event, a step without a row
#'   counts 0. A partly filled step of a meter is a gap.
#' @param drop The names of columns to leave out.
#' @param checks Whether to check the assumptions, and to mend what fails. What is left raises an `AssumptionWarning`.
#' @param progress Whether a fit that takes a while shows its progress.
#' @return A list of the class `ancestreg_fit`, which holds none of the data and can be saved with [saveRDS()].
#'   * `z_values`, `p_values`: matrices with a row for each effect and the columns `name.lag`; not corrected.
#'   * `lags`, `n_obs`, `lag_selection`: the order used, the rows of the regression at lag 0, the table of criteria.
#'   * `test`: the test that was used, never `"auto"`.
#'   * `links`: the pairs that move together within a time step but have no instantaneous edge.
#'   * `adjustments`: what was taken out or mended, as `kind`, `period`, `time` and `name`.
#'   * `diagnostics`: a data frame with the columns `check`, `passed` and `detail`.
#'   * `model_p_value`: the level at which the instantaneous graph has no cycle. A small one rejects the model.
#'
#'   See [instantaneous_graph()] for its graphs, and [to_frame()] for its tables.
#' @references Schultheiss, Ulmer and Buehlmann (2025). Ancestor regression in structural vector autoregressive models.
#'   Journal of Causal Inference. \doi{10.1515/jci-2024-0011}
#' @examplesIf ancestreg_available()
#' fit <- ancestor_regression(datasets$geyser(), lags = 6)
#' fit
#' summary_graph(fit)$edges
#' plot(fit)
#' @export
ancestor_regression <- function(data, lags, targets = NULL, f = NULL, intercept = TRUE, test = NULL, max_lags = NULL,
                                time = NULL, groups = NULL, covariates = NULL, trend = "auto", seasons = "auto",
                                columns = NULL, checks = TRUE, progress = TRUE, time_effects = "auto", drop = NULL,
                                shifts = "auto", panel = "auto", log = NULL, every = NULL, sums = NULL) {
  new_fit(call_analysis("ancestor_regression", environment()))
}

fit_format <- 1L
texts_of_fit <- c("series", "targets", "covariates", "notes", "log", "note_kinds")

new_fit <- function(fit) {
  fit[texts_of_fit] <- lapply(fit[texts_of_fit], as.character)
  columns <- paste(fit$series, rep(0:fit$lags, each = length(fit$series)), sep = ".")
  dimnames(fit$z_values) <- dimnames(fit$p_values) <- list(fit$targets, columns)
  if (!isFALSE(fit$screened)) {
    attr(fit$p_values, "screened") <- fit$screened
  }
  fit$screened <- NULL
  fit$graphs <- lapply(fit$graphs, new_graph)
  structure(fit, class = "ancestreg_fit")
}

call_fit <- function(fit, method, ...) {
  if (!inherits(fit, "ancestreg_fit")) {
    abort("This needs the result of ancestor_regression().")
  }
  fit <- unclass(check_format(fit, fit_format))
  fit[texts_of_fit] <- lapply(fit[texts_of_fit], as.list)
  fit[c("graphs", "diagnostics", "links", "lag_selection", "adjustments", "text")] <- NULL
  call_core("member", stored = fit, name = method, ...)
}

#' Tables and text from a fit
#'
#' `to_frame()`, `as.data.frame()` and `tidy()` give one row for each test, with the columns `cause`, `effect`, `lag`,
#' `z_value` and `p_value`; `tidy()` adds broom's names for them.
#' `glance()` gives one row for the fit. `summary()` is what `print()` shows, at any level.
#'
#' @param x,object The result of [ancestor_regression()].
#' @param alpha The level.
#' @param conf.int,conf.level Not used: a fit has tests and no intervals. For those, use [causal_effects()].
#' @param ... Not used.
#' @return A data frame; from `summary()`, a list of the `text` and the graphs `instantaneous` and `summary`.
#' @examplesIf ancestreg_available()
#' fit <- ancestor_regression(datasets$geyser(), lags = 2)
#' tidy(fit)
#' glance(fit)
#' summary(fit, alpha = 0.01)
#' @export
to_frame <- function(x) call_fit(x, "to_frame")

#' @rdname to_frame
#' @export
as.data.frame.ancestreg_fit <- function(x, ...) to_frame(x)

#' @rdname to_frame
#' @export
tidy.ancestreg_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ...) { # nolint: object_name_linter.
  tests <- to_frame(x)
  cbind(tests, term = terms_of(tests), statistic = tests$z_value, p.value = tests$p_value)
}

terms_of <- function(rows) sprintf("%s -> %s, %d", rows$cause, rows$effect, rows$lag)

#' @rdname to_frame
#' @export
glance.ancestreg_fit <- function(x, ...) {
  data.frame(
    n_series = length(x$series), lags = x$lags, n_obs = x$n_obs, test = x$test, model_p_value = x$model_p_value,
    instantaneous_edges = nrow(x$graphs$instantaneous$edges), summary_edges = nrow(x$graphs$summary$edges),
    failed_checks = sum(!x$diagnostics$passed)
  )
}

#' @rdname to_frame
#' @export
summary.ancestreg_fit <- function(object, alpha = 0.05, ...) {
  text <- if (identical(alpha, 0.05)) object$text else call_fit(object, "summary", alpha = alpha)
  graphs <- list(instantaneous = instantaneous_graph(object, alpha), summary = summary_graph(object, alpha))
  structure(c(list(text = text), graphs), class = "ancestreg_summary")
}

#' The ancestors of one series, or of all series in a model
#'
#' For a fit: the significant tests of one target, its own lags included, after Holm's correction over all of them. For
#' a model: the true ancestors, at one lag or, from `summary_ancestors()`, at any.
#'
#' @param x The result of [ancestor_regression()], or an [SVAR()].
#' @param target The name of a series.
#' @param alpha The level.
#' @param lag The lag.
#' @param ... Not used.
#' @return For a fit, the rows of [to_frame()] with an `adjusted_p_value`. For a model, a logical matrix in which a row
#'   is the effect and a column the cause.
#' @examplesIf ancestreg_available()
#' model <- random_svar(seed = 3)
#' ancestors(model, lag = 0)
#' ancestors(ancestor_regression(simulate(model, 5000, seed = 1), lags = 1), "x4")
#' @export
ancestors <- function(x, ...) UseMethod("ancestors")

#' @rdname ancestors
#' @export
ancestors.ancestreg_fit <- function(x, target, alpha = 0.05, ...) {
  call_fit(x, "ancestors", target = target, alpha = alpha)
}
