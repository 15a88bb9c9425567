# nolint start: object_name_linter. The names are those of the package AncReg.

#' The interface of the package 'AncReg'
#'
#' Scripts written for 'AncReg' 1.0.1 run after a change of their `library()` line, with the same numbers, dimnames and
#' classes. Like that package, `AncReg()` fits no intercept and checks no assumptions, so the series must be centred.
#' New work should use [ancestor_regression()].
#'
#' Any degree, a single target, names with dots, data frames and columns of very different scale all work. The numbers
#' differ in one case: with missing values and a degree above 0, the rows on the two sides of a gap are not joined.
#'
#' @param x A matrix or data frame whose rows are times.
#' @param degree The lag order; 0 for independent rows.
#' @param targets The series whose ancestors are wanted.
#' @param f An elementwise nonlinear function.
#' @param object,lin.anc The result of `AncReg()`.
#' @param alpha The level.
#' @param verbose Whether to say when the level is lowered to break a cycle.
#' @param corr Whether to apply Holm's correction.
#' @param pmat A logical matrix in which a row is the effect and a column the cause.
#' @param ... Not used.
#' @return
#' * `AncReg()`: a list of the class `AncReg` with the matrices `z.val` and `p.val`.
#' * `summary()`: `p.val`, `graph` and `alpha` for degree 0; else `inst.p.val`, `inst.graph`, `inst.alpha`, `sum.p.val`
#'   and `sum.graph`.
#' * `instant_p.val()`, `summary_p.val()`: a matrix of p-values that are not corrected.
#' * `instant_graph()`: the logical matrix `rec.ancs` and the level `alpha` that was finally used.
#' * `recAncestor()`: `pmat` with the ancestors of ancestors added.
#' @seealso [summary_graph()], which returns a logical matrix for the result of `AncReg()`.
#' @examplesIf ancestreg_available()
#' result <- AncReg(datasets$geyser(), degree = 6)
#' summary(result)
#' summary_graph(result)
#' @export
AncReg <- function(x, degree = 0, targets = colnames(x), f = function(x) x^3) {
  if (is.numeric(targets)) {
    targets <- series_names(x)[targets]
  }
  fit <- ancestor_regression(
    x, degree,
    targets = if (!missing(targets)) targets, f = if (missing(f)) 3 else f, intercept = FALSE, checks = FALSE
  )
  structure(list(z.val = fit$z_values, p.val = fit$p_values), class = "AncReg")
}

ancreg_graph <- function(kind, lin.anc, alpha = 0.05, corr = TRUE) {
  if (!is.list(lin.anc) || is.null(lin.anc$p.val)) {
    abort("lin.anc must be the result of AncReg().")
  }
  graph_of(kind, lin.anc$p.val, alpha, if (corr) "holm", list())
}

#' @rdname AncReg
#' @export
summary.AncReg <- function(object, alpha = 0.05, verbose = FALSE, corr = TRUE, ...) {
  p_values <- instant_p.val(object)
  now <- instant_graph(object, alpha, verbose, corr)
  parts <- list(p.val = p_values, graph = now$rec.ancs, alpha = now$alpha)
  if (ncol(object$p.val) > ncol(p_values)) {
    ever <- ancreg_graph("summary", object, alpha, corr)
    names(parts) <- paste0("inst.", names(parts))
    parts <- c(parts, list(sum.p.val = ever$p_values, sum.graph = ever$adjacency))
  }
  structure(parts, class = "summary.AncReg")
}

#' @rdname AncReg
#' @export
instant_p.val <- function(lin.anc) ancreg_graph("instantaneous", lin.anc)$p_values

#' @rdname AncReg
#' @export
summary_p.val <- function(lin.anc) ancreg_graph("summary", lin.anc)$p_values

#' @rdname AncReg
#' @export
instant_graph <- function(lin.anc, alpha = 0.05, verbose = FALSE, corr = TRUE) {
  graph <- ancreg_graph("instantaneous", lin.anc, alpha, corr)
  if (verbose && graph$alpha < alpha) {
    writeLines(sprintf("To break cycles, the level was lowered from %g to %g.", alpha, graph$alpha))
  }
  list(rec.ancs = graph$adjacency, alpha = graph$alpha)
}

#' @rdname AncReg
#' @export
recAncestor <- function(pmat) {
  named <- !is.null(rownames(pmat)) && !is.null(colnames(pmat))
  rows <- if (named) match(rownames(pmat), colnames(pmat)) else seq_len(NROW(pmat))
  if (!is.matrix(pmat) || anyNA(c(pmat, rows)) || (!named && nrow(pmat) != ncol(pmat))) {
    abort_data("pmat must be a logical matrix without NA: square, or with row names that are among its column names.")
  }
  square <- matrix(FALSE, ncol(pmat), ncol(pmat))
  square[rows, ] <- pmat != 0
  structure(call_core("closure", edges = square)[rows, , drop = FALSE], dimnames = dimnames(pmat))
}

# nolint end
