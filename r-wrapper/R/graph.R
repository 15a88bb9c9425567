#' The instantaneous graph and the summary graph
#'
#' The instantaneous graph holds the ancestors at lag 0, and is free of cycles. The summary graph holds the ancestors at
#' any lag. Both add the ancestors of ancestors.
#'
#' @param p_values The result of [ancestor_regression()], or a matrix shaped like its `p_values`.
#' @param alpha The level: the accepted chance of any false edge.
#' @param correction `"holm"`, or `NULL` for none.
#' @param exclude Pairs that are not to be tested: a list of `c(cause, effect)`, or a table of two columns.
#' @param lin.anc,corr The arguments of this function in the package 'AncReg'; see [AncReg()].
#' @return A list of the class `ancestreg_graph`.
#'   * `adjacency`, `p_values`, `adjusted_p_values`: matrices in which a row is the effect and a column the cause.
#'   * `edges`: a data frame of the pairs in the graph. `inferred` marks those that follow from the others.
#'   * `alpha`: the level finally used, which is lower if a cycle had to be broken.
#'   * `conflicts`: the significant edges that were dropped to break cycles, a sign of a hidden common cause.
#'
#'   For the result of [AncReg()], `summary_graph()` returns a logical matrix.
#' @examplesIf ancestreg_available()
#' fit <- ancestor_regression(datasets$geyser(shifted = TRUE), lags = 6, checks = FALSE)
#' instantaneous_graph(fit)
#' summary_graph(fit, alpha = 0.01, exclude = list(c("waiting", "duration")))$edges
#' @export
instantaneous_graph <- function(p_values, alpha = 0.05, correction = "holm", exclude = list()) {
  graph_of("instantaneous", p_values, alpha, correction, exclude)
}

#' @rdname instantaneous_graph
#' @export
summary_graph <- function(p_values, alpha = 0.05, correction = "holm", exclude = list(),
                          lin.anc = p_values, corr = TRUE) { # nolint: object_name_linter.
  if (inherits(lin.anc, "AncReg")) {
    # In a call written for AncReg, the third argument is corr.
    return(ancreg_graph("summary", lin.anc, alpha, if (missing(correction)) corr else correction)$adjacency)
  }
  graph_of("summary", lin.anc, alpha, if (corr) correction, exclude)
}

graph_of <- function(kind, p_values, alpha, correction, exclude) {
  if (inherits(p_values, "ancestreg_fit")) {
    fit <- check_format(p_values, fit_format)
    if (identical(alpha, 0.05) && identical(correction, "holm") && length(exclude) == 0) {
      return(fit$graphs[[kind]])
    }
    p_values <- fit$p_values
  }
  screened <- attr(p_values, "screened")
  table <- by_lag(p_values)
  new_graph(call_core(
    "graph",
    kind = kind, p_values = table$values, series = as.list(table$series), targets = as.list(rownames(p_values)),
    screened = screened, alpha = alpha, correction = correction, exclude = pairs_for_core(exclude)
  ))
}

# The columns are name.lag, and a name may hold dots of its own. Plain names stand for lag 0.
by_lag <- function(p_values) {
  shape <- "The p-values must be a fit, or a matrix with the effects as row names and the columns name.lag."
  columns <- colnames(p_values)
  if (!all(is.matrix(p_values), is.numeric(p_values), !is.null(columns), !is.null(rownames(p_values)))) {
    abort_data(shape)
  }
  if (all(rownames(p_values) %in% columns) && !all(paste0(rownames(p_values), ".0") %in% columns)) {
    columns <- paste0(columns, ".0")
  }
  series <- unique(sub("[.][0-9]+$", "", columns))
  wanted <- paste(series, rep(seq_len(length(columns) %/% length(series)) - 1, each = length(series)), sep = ".")
  if (length(wanted) != length(columns) || !setequal(wanted, columns)) {
    abort_data(paste(shape, "Each series must be there once at each lag from 0 on."))
  }
  list(values = p_values[, match(wanted, columns), drop = FALSE], series = series)
}

new_graph <- function(graph) {
  for (field in c("adjacency", "p_values", "adjusted_p_values")) {
    dimnames(graph[[field]]) <- list(graph$targets, graph$series)
  }
  structure(c(graph, format_version = 1L), class = "ancestreg_graph")
}

#' Other forms of a graph
#'
#' `to_igraph()` gives a directed 'igraph' graph and `to_dot()` the text for 'Graphviz'; arrows point from cause to
#' effect. `tidy()` and `as.data.frame()` give the edges, and `glance()` and `summary()` one row for the graph.
#'
#' @param x,object The result of [instantaneous_graph()] or [summary_graph()].
#' @param ... Not used.
#' @return An 'igraph' graph, a text, or a data frame.
#' @examplesIf ancestreg_available()
#' graph <- summary_graph(ancestor_regression(datasets$geyser(), lags = 6, checks = FALSE))
#' cat(to_dot(graph))
#' tidy(graph)
#' @export
to_igraph <- function(x) {
  if (!requireNamespace("igraph", quietly = TRUE)) {
    abort("This needs the package igraph. Install it with install.packages(\"igraph\").")
  }
  edges <- checked_graph(x)$edges
  graph <- igraph::set_vertex_attr(igraph::make_empty_graph(length(x$series)), "name", value = x$series)
  ends <- rbind(match(edges$cause, x$series), match(edges$effect, x$series))
  igraph::add_edges(graph, as.vector(ends), attr = as.list(edges[-(1:2)]))
}

#' @rdname to_igraph
#' @exportS3Method igraph::as.igraph
as.igraph.ancestreg_graph <- function(x, ...) to_igraph(x) # nolint: object_name_linter.

#' @rdname to_igraph
#' @export
to_dot <- function(x) checked_graph(x)$dot

checked_graph <- function(x) {
  if (!inherits(x, "ancestreg_graph")) {
    abort("This needs a graph. Take one from a fit with instantaneous_graph() or summary_graph().")
  }
  x
}

#' @rdname to_igraph
#' @export
as.data.frame.ancestreg_graph <- function(x, ...) x$edges

#' @rdname to_igraph
#' @export
tidy.ancestreg_graph <- function(x, ...) x$edges

#' @rdname to_igraph
#' @export
glance.ancestreg_graph <- function(x, ...) {
  data.frame(
    kind = x$kind, n_series = length(x$series), edges = nrow(x$edges), inferred = sum(x$edges$inferred),
    conflicts = nrow(x$conflicts), alpha = x$alpha
  )
}

#' @rdname to_igraph
#' @export
summary.ancestreg_graph <- function(object, ...) glance(object)
