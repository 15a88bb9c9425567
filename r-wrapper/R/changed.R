#' The size of a change at a date, and where an incident started
#'
#' Compares a window with what the normal rows would have led one to expect in it. It sizes the change of each target,
#' and ranks the series in which an incident may have started. Anything else that changed at the same time is counted
#' too, and the suspects are no more than suspects.
#'
#' @inheritParams discover
#' @param data The path of any file that [read_series()] reads, or one recording in any form that [discover()] takes.
#'   One series alone is valid.
#' @param start,end The window, both included, in the data's own times. Without times they are row names, or row
#'   numbers from 1. A `ts` also takes `c(1983, 2)` or a date. By default the window runs to the last row.
#' @param normal The first and the last time of the rows to learn from. By default they are all rows before `start`.
#' @param targets The series whose change is to be sized. By default they are all that are no input and no control.
#' @param inputs Series that nothing else causes, such as the weather. What they explain is not counted as a change.
#' @param controls Series that move with the targets, and that the change did not touch: another shop, or another state.
#' @param alpha The intervals have the level `1 - alpha`.
#' @return A list of the class `ancestreg_change`, which can be saved with [saveRDS()].
#'   * `sizes`: for each target, the window's means `actual` and `expected`, their difference `change` with `lower`,
#'     `upper` and `p_value`, and its sum `total`. A logged series has these in logarithms.
#'   * `path`: for each `time` of the window, the `actual` value and the `expected` one with its band.
#'   * `explained`: how much of each target's move from the normal rows to the window is due to each input.
#'   * `suspects`: all series but the controls, the likeliest origin first.
#'   * `placebos`: the same question at earlier dates.
#'   * `diagnostics`, `adjustments`, `notes`: as on a discovery.
#'
#'   `plot()`, [to_html()], [to_json()], [to_csv()] and the [usual methods][result_methods] take it.
#' @examplesIf ancestreg_available()
#' belts <- Seatbelts[, c("drivers", "PetrolPrice")]
#' change <- what_changed(belts, start = c(1983, 2), inputs = "PetrolPrice", log = TRUE)
#' change
#' plot(change)
#' @export
what_changed <- function(data, start, end = NULL, normal = NULL, targets = NULL, inputs = NULL, controls = NULL,
                         alpha = 0.05, seasons = "auto", trend = "auto", shifts = NULL, time = NULL, groups = NULL,
                         covariates = NULL, columns = NULL, drop = NULL, log = NULL, every = NULL, checks = TRUE,
                         progress = TRUE, sums = NULL) {
  if (missing(start)) {
    abort("what_changed needs start, the first time at which something may have changed.", "ValueError")
  }
  if (stats::is.ts(data)) {
    start <- time_of_ts(start, data)
    end <- time_of_ts(end, data)
    if (is.list(normal)) normal <- lapply(normal, time_of_ts, data)
  }
  end <- as_period(end)
  normal <- if (is.list(normal)) lapply(normal, as_period) else as_period(normal)
  data <- with_row_numbers(data)
  with_call(new_change(call_analysis("what_changed", environment())), match.call(), "what_changed")
}

# As a text, a day, a month or a quarter stands for all of it.
as_period <- function(time) {
  if (inherits(time, c("yearqtr", "yearquarter"))) {
    return(paste0(format(as_days(time), "%Y"), quarters(as_days(time))))
  }
  if (inherits(time, c("yearmon", "yearmonth"))) {
    return(format(as_days(time), "%Y-%m"))
  }
  if (inherits(time, "Date")) format(time, "%Y-%m-%d") else time
}

# A year and a period within it, as window() takes them.
time_of_ts <- function(time, data) {
  if (is.numeric(time) && length(time) == 2) time[[1]] + (time[[2]] - 1) / stats::frequency(data) else time
}

# One series becomes a column. Rows without a label count from 1, as they do everywhere in R.
with_row_numbers <- function(data) {
  if (is_single_series(data)) {
    if (stats::is.ts(data) || inherits(data, "zoo")) dim(data) <- c(length(data), 1) else data <- as.matrix(data)
  }
  if (is.data.frame(data) || (is.matrix(data) && !is.object(data))) attr(data, "counts_rows") <- TRUE
  data
}

change_format <- 2L

new_change <- function(change) {
  texts <- c("series", "targets", "inputs", "controls", "log", "notes")
  change[texts] <- lapply(change[texts], as.character)
  change[c("window", "normal")] <- lapply(change[c("window", "normal")], `[[`, "time")
  structure(change, class = "ancestreg_change")
}

call_change <- function(x, method, ...) {
  call_core("member", stored = check_format(x, change_format)$json, name = method, ...)
}

#' @rdname what_changed
#' @param x The result of `what_changed()`.
#' @param ... Not used.
#' @export
plot.ancestreg_change <- function(x, ...) sheet_plot(check_format(x, change_format)$json, "plot")

#' @rdname what_changed
#' @export
as.data.frame.ancestreg_change <- function(x, ...) x$sizes
