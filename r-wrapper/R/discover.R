#' What causes what, in one call
#'
#' Finds which series cause which, and by how much, and grades each edge by what it withstands. It takes out
#' seasonality, a trend and level shifts, chooses the lag order, and leaves out constant columns.
#'
#' * A **strong** edge is a significant lead in time. It is stronger than with time running backwards, than the
#'   opposite edge, and than the link between the two series within a time step.
#' * A **moderate** edge is a lead in time: its cause Granger-causes its effect. On real data, about one in four was
#'   not a cause. Name the `inputs` if you can, because an edge out of an input does not rest on time order.
#' * A **weak** edge holds only if the data follow the model.
#'
#' No grade withstands a hidden cause that reaches one series earlier than another.
#'
#' @inheritParams causal_effects
#' @param data The path of any file that [read_series()] reads, or any data that [ancestor_regression()] takes.
#' @param lags By default HQIC's choice from 1 on; or AIC's, if autocorrelation is left and the rows allow it.
#' @param targets The series whose causes are wanted. Only edges into them are tested, counted and shown.
#' @param exclude Pairs that are known to be false: a list of `c(cause, effect)`, a table with those two columns, or
#'   formulas such as `effect ~ cause + other`. They are never claimed, and they serve as controls.
#' @param by Groups of the rows, in each of which the inputs' effects get a size of their own: a column with 2 to 12
#'   values; `"weekend"`, `"month"`, `"quarter"` or `"year"`; or times that cut the rows into periods.
#'   In a panel without `inputs`, the groups' lagged networks are compared.
#' @param horizon The time step at which all sizes are given. By default each driver has the one at which its response
#'   has settled, and `edges` has 12, or the lags if they are more. In a diary they stay within a day.
#' @param alpha The chance of any false moderate or strong edge, if the data follow the model; weak edges add at most
#'   half of it. Intervals have the level `1 - alpha`.
#' @return A list of the class `ancestreg_discovery`, which can be saved with [saveRDS()]. Of the data it holds only
#'   a few hundred points for each of its plots.
#'   * `drivers`: the answer to "how much", with a row for each edge and for each input and outcome that have none. It
#'     has the `delay`, the `first` response, the `size` at the `horizon`, the `time_constant`, and `is_final`, which
#'     tells whether no later change is seen. A curved edge has a row for each range from `start` to `end`.
#'   * `contributions`: the `total` that each input adds against its `reference`, and its `share` of the outcome.
#'   * `differences`: with `by`, the adjusted `p_value` for each effect being the same in all groups.
#'   * `edges`: a row for each pair found, the best evidence first. It has the `cause`, `effect`, `evidence`, the
#'     `reason` why that is not higher, the adjusted `p_value`, and the first significant `lag`. `size`, `lower`,
#'     `upper` and `settled` are the response at the horizon to a lasting rise of the cause by one unit.
#'     `clear_horizon` is the last horizon at which that move is significant, and `curved` marks the edges in `curves`.
#'   * `sizes`: each driver's response to a lasting change, at every horizon.
#'   * `curves`: for each curved edge, the `slope` in each range of its cause.
#'   * `pairs`: every pair that was tested, with its adjusted `p_value`, its `strength` and its `evidence`.
#'   * `controls`: the known-false pairs, with the `evidence` that time order alone would have given each.
#'   * `links`: pairs that move together within a time step, in no known direction.
#'   * `adjustments`: what was taken out, as `kind`, `period` and `time`.
#'   * `fit`, `effects`: the results of [ancestor_regression()] and [causal_effects()] behind it.
#'   * `lags`, `horizon`, `n_obs`, `notes`, `diagnostics`: as on those.
#'
#'   See [to_html()] for its report, plot and graph.
#' @examplesIf ancestreg_available()
#' found <- discover(datasets$gas_furnace())
#' found
#' plot(found)
#' @export
discover <- function(data, inputs = NULL, lags = NULL, horizon = NULL, alpha = 0.05, seasons = "auto", trend = "auto",
                     shifts = "auto", panel = "auto", max_lags = NULL, time = NULL, groups = NULL, covariates = NULL,
                     columns = NULL, drop = NULL, time_effects = "auto", checks = TRUE, progress = TRUE,
                     log = NULL, targets = NULL, exclude = NULL, order = NULL, every = NULL, by = NULL,
                     sums = NULL) {
  with_call(new_discovery(call_analysis("discover", environment())), match.call(), "discover")
}

discovery_format <- 4L

new_discovery <- function(found) {
  texts <- c("series", "inputs", "notes", "log", "targets")
  found[texts] <- lapply(found[texts], as.character)
  found$fit <- new_fit(found$fit)
  found$effects <- new_effects(found$effects)
  found$graphs <- lapply(found$graphs, new_graph)
  structure(found, class = "ancestreg_discovery")
}

checked_discovery <- function(x) {
  if (!inherits(x, "ancestreg_discovery")) {
    abort("This needs the result of discover().")
  }
  check_format(x, discovery_format)
}

call_discovery <- function(x, method, ...) {
  call_core("member", stored = checked_discovery(x)$json, name = method, ...)
}

# A list would answer NULL for what an earlier format lacks. The core has some of that, and names the rest.
#' @export
`[[.ancestreg_discovery` <- function(x, name, ...) {
  is_newer <- isTRUE(name %in% c("sizes", "curves", "pairs", "controls", "drivers", "differences", "contributions"))
  if (is_newer && is.null(.subset2(x, name))) {
    return(call_core("member", stored = .subset2(x, "json"), name = name))
  }
  NextMethod()
}

#' @export
`$.ancestreg_discovery` <- function(x, name) x[[name, exact = FALSE]]

#' The report, the plot and the graph of a discovery
#'
#' `to_html()` gives a report in one file, with no script and nothing to fetch. `plot()` draws one graph, with causes
#' above effects, the grade in the line and the size on it. `graph()` has the edges with at least the given evidence,
#' and those that follow from them. `as.data.frame()` gives the edges, and `glance()` gives one row.
#' [result_methods] has `tidy()`, `coef()` and others.
#'
#' @param x,object The result of [discover()]. `to_html()` also takes that of [what_changed()].
#' @param path A file. Without one, the text is returned.
#' @param evidence `"strong"`, `"moderate"` or `"weak"`.
#' @param ... Not used.
#' @return The page, or `NULL` if it was written; a 'ggplot2' plot; a graph as from [summary_graph()]; or a data frame.
#' @examplesIf ancestreg_available()
#' found <- discover(datasets$gas_furnace())
#' graph(found, "strong")
#' tidy(found)
#' \dontrun{
#' to_html(found, "furnace.html")
#' }
#' @export
to_html <- function(x, path = NULL) {
  call_result <- if (inherits(x, "ancestreg_change")) call_change else call_discovery
  unless_written(call_result(x, "to_html", path = path_for_core(path)))
}

#' @rdname to_html
#' @export
graph <- function(x, evidence = "moderate", ...) {
  # A script that attached igraph first still means its function.
  if ("package:igraph" %in% search() && (missing(x) || !inherits(x, "ancestreg_discovery"))) {
    call <- sys.call()
    call[[1]] <- quote(igraph::graph)
    return(eval.parent(call))
  }
  graphs <- checked_discovery(x)$graphs
  graphs[[one_of(evidence, "evidence", names(graphs))]]
}

#' @rdname to_html
#' @export
plot.ancestreg_discovery <- function(x, ...) layout_plot(checked_discovery(x)$layout)

#' @rdname to_html
#' @export
as.data.frame.ancestreg_discovery <- function(x, ...) x$edges

#' @rdname to_html
#' @export
glance.ancestreg_discovery <- function(x, ...) {
  grades <- table(factor(x$edges$evidence, c("strong", "moderate", "weak")))
  data.frame(
    n_series = length(x$series), lags = x$lags, n_obs = x$n_obs, horizon = x$horizon, as.list(grades),
    links = nrow(x$links), failed_checks = sum(!x$diagnostics$passed)
  )
}

#' @rdname to_html
#' @export
summary.ancestreg_discovery <- function(object, ...) {
  structure(list(text = object$text, edges = object$edges, drivers = object$drivers), class = "ancestreg_summary")
}
