#' Structural vector autoregressive models
#'
#' The model is `x[t] = B0 x[t] + B1 x[t-1] + ... + Bp x[t-p] + noise[t]`. `SVAR()` builds one, and refuses a cyclic
#' `B0` or an unstable model. `random_svar()` draws one of order 1 from the paper's distribution. `paper_models()` gives
#' the 1000 models of six series behind the paper's figures. `as_svar()` takes `B0` from a weighted `graphNEL`, such as
#' `pcalg::randomDAG()` returns.
#'
#' @param coefficients A list of the square matrices `B0`, `B1`, .... A row is the effect and a column the cause.
#' @param names The names of the series; `x1`, `x2`, ... by default.
#' @param shock_sizes The factor on each series' noise; 1 by default.
#' @param d The number of series.
#' @param seed A whole number, which gives the same result as in Python. By default [set.seed()] decides.
#' @param graph A directed `graphNEL`.
#' @param lagged A list of the matrices `B1`, `B2`, ..., or just `B1`.
#' @return A list of the class `ancestreg_svar`, with `coefficients`, `names` and `lags`; from `paper_models()`, a list
#'   of these.
#' @seealso [ancestors()] for a model's true ancestors, and [simulate.ancestreg_svar()].
#' @examplesIf ancestreg_available()
#' SVAR(list(rbind(c(0, 0), c(0.8, 0)), diag(0.5, 2)), names = c("rain", "river"))
#' random_svar(4, seed = 1)$coefficients
#' @export
SVAR <- function(coefficients, names = NULL, shock_sizes = NULL) { # nolint: object_name_linter.
  if (!is.list(coefficients) || is.data.frame(coefficients)) {
    abort("coefficients must be a list of square matrices of one size: B0, then one for each lag.", "ValueError")
  }
  matrices <- unname(lapply(coefficients, as.matrix))
  names <- if (!is.null(names)) as.list(unname(names))
  new_svar(call_core("svar", coefficients = matrices, names = names, shock_sizes = shock_sizes))
}

#' @rdname SVAR
#' @export
random_svar <- function(d = 6, seed = NULL) new_svar(call_core("random_svar", d = d, seed = seed_for_core(seed)))

#' @rdname SVAR
#' @export
paper_models <- function() lapply(call_core("paper_models"), new_svar)

#' @rdname SVAR
#' @export
as_svar <- function(graph, lagged = list(), names = NULL) {
  if (!inherits(graph, "graphNEL") || graph::edgemode(graph) != "directed") {
    abort("graph must be a directed graphNEL, as pcalg::randomDAG() returns.", "ValueError")
  }
  nodes <- graph::nodes(graph)
  weights <- graph::edgeWeights(graph)
  now <- matrix(0, length(nodes), length(nodes))
  for (cause in seq_along(nodes)) {
    now[match(names(weights[[cause]]), nodes), cause] <- weights[[cause]]
  }
  # randomDAG() only numbers its nodes.
  if (is.null(names) && !identical(nodes, as.character(seq_along(nodes)))) {
    names <- nodes
  }
  SVAR(c(list(now), if (is.matrix(lagged)) list(lagged) else lagged), names)
}

new_svar <- function(model) {
  stacked <- model$coefficients
  both <- list(model$names, model$names)
  model$coefficients <- lapply(seq_len(nrow(stacked)), function(lag) {
    matrix(stacked[lag, , ], ncol(stacked), dimnames = both)
  })
  structure(c(model, format_version = 1L), class = "ancestreg_svar")
}

svar_for_core <- function(model) {
  if (!inherits(model, "ancestreg_svar")) {
    abort("A model must be an SVAR, as SVAR(), random_svar() and paper_models() give.", "ValueError")
  }
  list(
    coefficients = check_format(model, 1L)$coefficients, names = as.list(model$names),
    shock_sizes = model$shock_sizes
  )
}

true_ancestors <- function(model, method, ...) {
  paths <- call_core("svar_method", model = svar_for_core(model), method = method, ...)
  structure(paths, dimnames = list(model$names, model$names))
}

#' @rdname ancestors
#' @export
ancestors.ancestreg_svar <- function(x, lag = 0, ...) { # nolint: object_name_linter.
  true_ancestors(x, "ancestors", lag = lag)
}

#' @rdname ancestors
#' @export
summary_ancestors <- function(x) true_ancestors(x, "summary_ancestors")

#' The true responses of a model
#'
#' @param x An [SVAR()].
#' @param horizon The last step.
#' @return A data frame with the columns `cause`, `effect`, `horizon` and `response`, for a shock of one unit.
#' @examplesIf ancestreg_available()
#' responses(SVAR(list(rbind(c(0, 0), c(0.8, 0)), diag(0.5, 2))), horizon = 2)
#' @export
responses <- function(x, horizon = 12) {
  if (inherits(x, "ancestreg_effects")) {
    abort("responses() takes a model. Effects hold their own, with intervals, in effects$responses.", "ValueError")
  }
  call_core("svar_method", model = svar_for_core(x), method = "responses", horizon = horizon)
}

#' Simulate series from a model
#'
#' @param object An [SVAR()].
#' @param nsim,n The number of rows, which follow a burn-in of at least 10,000.
#' @param seed A whole number, which gives the same result as in Python. By default [set.seed()] decides.
#' @param noise `"paper"`, `"normal"`, `"uniform"`, `"laplace"`, `"t7"`, `"t3"`, `"exponential"`, `"lognormal"`,
#'   `"shared_volatility"`, or a function of `n` and `d` that returns a matrix of `n` rows and `d` columns.
#' @param ... Not used.
#' @return A data frame.
#' @examplesIf ancestreg_available()
#' simulate(random_svar(3, seed = 1), 5, noise = "t3", seed = 1)
#' @importFrom stats simulate
#' @export
simulate.ancestreg_svar <- function(object, nsim = NULL, seed = NULL, ..., n = nsim, noise = "paper") {
  chkDots(...)
  call_core(
    "svar_method",
    model = svar_for_core(object), method = "simulate", n = n, noise = noise_for_core(noise), seed = seed_for_core(seed)
  )
}
