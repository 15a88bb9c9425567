#' R's usual methods for discoveries, effects and changes
#'
#' `coef()` and `confint()` give the sizes of a discovery's `drivers`, of the direct effects, or of the changes.
#' `tidy()` gives one of a result's tables, with broom's names after its own columns. `update()` runs the analysis again
#' with other arguments, and `autoplot()` is `plot()`.
#'
#' @param object,x The result of [discover()], [causal_effects()] or [what_changed()].
#' @param parm The names or the numbers of the sizes that are wanted.
#' @param level,conf.level It must be that of the intervals, which `alpha` sets.
#' @param conf.int Not used: the intervals are always there.
#' @param table The name of a table. The default is `"edges"` for a discovery, and `"sizes"` for a change.
#' @param ... For `update()`, the arguments to change. Otherwise they are not used.
#' @return A named vector, a matrix, a data frame, a new result, or a 'ggplot2' plot.
#' @examplesIf ancestreg_available()
#' found <- discover(datasets$gas_furnace(), inputs = "InputGasRate")
#' coef(found)
#' confint(update(found, alpha = 0.1))
#' head(tidy(found, table = "sizes"))
#' @name result_methods
NULL

#' @rdname result_methods
#' @export
coef.ancestreg_discovery <- function(object, ...) {
  drivers <- object$drivers
  stats::setNames(drivers$size, driver_terms(drivers))
}

driver_terms <- function(rows) {
  group <- ifelse(is.na(rows$group), "", paste0(", ", rows$group))
  range <- ifelse(is.na(rows$start), "", sprintf(", %.4g to %.4g", rows$start, rows$end))
  sprintf("%s -> %s%s%s", rows$cause, rows$effect, group, range)
}

#' @rdname result_methods
#' @export
coef.ancestreg_change <- function(object, ...) stats::setNames(object$sizes$change, object$sizes$series)

interval_ends <- function(object, rows, parm, level, source) {
  check_level(object, level, source)
  ends <- cbind(rows$lower, rows$upper)
  dimnames(ends) <- list(names(coef(object)), sprintf("%g %%", 100 * c(object$alpha / 2, 1 - object$alpha / 2)))
  if (missing(parm)) ends else ends[parm, , drop = FALSE]
}

#' @rdname result_methods
#' @export
confint.ancestreg_discovery <- function(object, parm, level = 1 - object$alpha, ...) {
  interval_ends(object, object$drivers, parm, level, "discover")
}

#' @rdname result_methods
#' @export
confint.ancestreg_change <- function(object, parm, level = 1 - object$alpha, ...) {
  interval_ends(object, object$sizes, parm, level, "what_changed")
}

wanted_table <- function(x, conf_int, conf_level, table, tables, source) {
  if (!isTRUE(conf_int) && !isFALSE(conf_int)) {
    abort('conf.int must be TRUE or FALSE. Name a table in the argument table, as in table = "sizes".', "ValueError")
  }
  if (conf_int) {
    check_level(x, conf_level, source)
  }
  one_of(table, "table", tables)
}

# A table with an interval gets the column estimate too, last unless it has one.
with_broom_names <- function(rows, term = sprintf("%s -> %s", rows$cause, rows$effect)) {
  sizes <- c("estimate", "size", "change", "slope", "share", "correlation", "expected", "lasting")
  sizes <- c(if ("reference" %in% names(rows)) "total", sizes)
  sizes <- intersect(sizes, names(rows))
  own <- c(p.value = "p_value", conf.low = "lower", conf.high = "upper")
  own <- own[own %in% names(rows)]
  if ("lower" %in% names(rows) && sizes[[1]] != "estimate") {
    own[["estimate"]] <- sizes[[1]]
  }
  cbind(rows, term = term, stats::setNames(rows[own], names(own)))
}

# nolint start: object_name_linter.

#' @rdname result_methods
#' @export
tidy.ancestreg_discovery <- function(x, conf.int = TRUE, conf.level = 1 - x$alpha, table = "edges", ...) {
  tables <- c("edges", "drivers", "sizes", "curves", "differences", "contributions", "pairs", "controls", "links")
  table <- wanted_table(x, conf.int, conf.level, table, tables, "discover")
  rows <- x[[table]]
  switch(table,
    drivers = with_broom_names(rows, driver_terms(rows)),
    links = with_broom_names(rows, sprintf("%s -- %s", rows$first, rows$second)),
    with_broom_names(rows)
  )
}

#' @rdname result_methods
#' @export
tidy.ancestreg_change <- function(x, conf.int = TRUE, conf.level = 1 - x$alpha, table = "sizes", ...) {
  tables <- c("sizes", "path", "explained", "suspects", "placebos")
  rows <- x[[wanted_table(x, conf.int, conf.level, table, tables, "what_changed")]]
  with_broom_names(rows, rows$series)
}

# nolint end

#' @rdname result_methods
#' @export
glance.ancestreg_change <- function(x, ...) {
  data.frame(
    n_series = length(x$series), n_obs = x$n_obs, changed = sum(x$sizes$p_value < x$alpha),
    unusual = sum(x$suspects$is_unusual), failed_checks = sum(!x$diagnostics$passed)
  )
}

#' @rdname result_methods
#' @export
summary.ancestreg_change <- function(object, ...) {
  structure(list(text = object$text, sizes = object$sizes, suspects = object$suspects), class = "ancestreg_summary")
}

#' @rdname result_methods
#' @importFrom stats update
#' @export
update.ancestreg_discovery <- function(object, ...) {
  call <- attr(object, "r_call")
  if (is.null(call)) {
    abort("This result does not know the R call that made it, so it cannot be updated. Run the analysis again.")
  }
  changes <- match.call(expand.dots = FALSE)$...
  if (length(changes) > sum(nzchar(names(changes)))) {
    abort("update() takes arguments by their names, as in update(found, lags = 2).", "ValueError")
  }
  call <- as.list(call)
  call[names(changes)] <- changes
  if (is.null(call$data)) {
    abort("This result holds none of the data. Pass them again, as in update(found, data = table).", "ValueError")
  }
  eval.parent(as.call(call))
}

# A result that was opened from its JSON is the same, although it does not know the call that made it.
#' @export
all.equal.ancestreg_discovery <- function(target, current, ...) { # nolint: object_name_linter.
  contents <- lapply(list(target, current), function(x) c(class = list(class(x)), unclass(x)))
  all.equal(contents[[1]], contents[[2]], ...)
}

#' @export
all.equal.ancestreg_effects <- all.equal.ancestreg_discovery # nolint: object_name_linter.

#' @export
all.equal.ancestreg_change <- all.equal.ancestreg_discovery # nolint: object_name_linter.

#' @rdname result_methods
#' @export
update.ancestreg_effects <- update.ancestreg_discovery

#' @rdname result_methods
#' @export
update.ancestreg_change <- update.ancestreg_discovery

#' @rdname result_methods
#' @importFrom ggplot2 autoplot
#' @export
autoplot.ancestreg_discovery <- function(object, ...) plot(object, ...)

#' @rdname result_methods
#' @export
autoplot.ancestreg_effects <- autoplot.ancestreg_discovery

#' @rdname result_methods
#' @export
autoplot.ancestreg_change <- autoplot.ancestreg_discovery
