#' Measure the error rate and the power by simulation
#'
#' Every run has a random stream of its own, so the numbers are the same as in Python, with any number of workers.
#'
#' @param models A list of models from [SVAR()], or one model.
#' @param n The number of rows, or several.
#' @param methods Any of the tests of [ancestor_regression()], and `"lingam"`. All see the same data.
#' @param noise As in [simulate.ancestreg_svar()]. An R function keeps the study in this process.
#' @param hidden How many series, drawn at random, the methods do not see. Paths through them count as true.
#' @param seed A whole number.
#' @param n_jobs The number of processes; all cores by default.
#' @param executor A Python executor or Dask client, made with 'reticulate', to use in place of local processes.
#' @param runs The runs for each model and each `n`: by default 1 for a list of models, and 200 for one model.
#' @param lags,intercept How the data are fitted; by default with each model's own order.
#' @param target A series whose own tests are scored too, as the graph `"target"`, with their z-values.
#' @param checkpoint A folder that keeps the finished runs. The same call then resumes where it was stopped.
#' @param progress Whether a study that takes a while shows its progress.
#' @return A list of the class `ancestreg_study`. Its `table` is [study_table()] at the level 0.05.
#' @examplesIf ancestreg_available()
#' result <- study(random_svar(seed = 3), n = c(200, 1000), runs = 20, n_jobs = 1)
#' result
#' plot(result)
#' @export
study <- function(models, n, methods = "ols", noise = "paper", hidden = 0, seed = 0, n_jobs = NULL, executor = NULL,
                  runs = NULL, lags = NULL, intercept = TRUE, target = NULL, checkpoint = NULL, progress = TRUE) {
  models <- if (inherits(models, "ancestreg_svar")) svar_for_core(models) else unname(lapply(models, svar_for_core))
  result <- call_core(
    "study",
    models = models, n = n, methods = methods, noise = noise_for_core(noise), hidden = hidden, seed = seed,
    n_jobs = n_jobs, executor = executor, runs = runs, lags = lags, intercept = intercept, target = target,
    checkpoint = path_for_core(checkpoint), progress = progress
  )
  structure(c(result, format_version = 1L), class = "ancestreg_study")
}

call_study <- function(x, method, ...) {
  if (!inherits(x, "ancestreg_study")) {
    abort("This needs the result of study().")
  }
  call_core("study_method", records = check_format(x, 1L)$records, method = method, ...)
}

#' The tables of a study
#'
#' `study_table()`, `tidy()`, `summary()` and `as.data.frame()` have the columns `method`, `graph`, `n`, `runs`, `fwer`
#' (the share of runs with a false edge) and `power` (the share of true ancestor pairs found). `study_curves()` has them
#' at many levels. `study_by_run()` has a row for each run, for standard errors. `study_z_table()` has the mean absolute
#' z-values of the study's `target`. `glance()` has one row for the study.
#'
#' @param x,object The result of [study()].
#' @param alpha,alphas The level, and several levels.
#' @param ... Not used.
#' @return A data frame.
#' @examplesIf ancestreg_available()
#' result <- study(random_svar(seed = 3), n = 500, runs = 20, n_jobs = 1)
#' study_table(result, alpha = 0.01)
#' @export
study_table <- function(x, alpha = 0.05) call_study(x, "table", alpha = alpha)

#' @rdname study_table
#' @export
study_curves <- function(x, alphas = NULL) call_study(x, "curves", alphas = alphas)

#' @rdname study_table
#' @export
study_by_run <- function(x, alpha = 0.05) call_study(x, "by_run", alpha = alpha)

#' @rdname study_table
#' @export
study_z_table <- function(x) call_study(x, "z_table")

#' @rdname study_table
#' @export
tidy.ancestreg_study <- function(x, alpha = 0.05, ...) if (identical(alpha, 0.05)) x$table else study_table(x, alpha)

#' @rdname study_table
#' @export
as.data.frame.ancestreg_study <- function(x, ...) tidy(x, ...)

#' @rdname study_table
#' @export
summary.ancestreg_study <- function(object, ...) tidy(object, ...)

#' @rdname study_table
#' @export
glance.ancestreg_study <- function(x, ...) {
  table <- x$table
  data.frame(
    methods = length(unique(table$method)), sizes = length(unique(table$n)), runs = max(table$runs),
    largest_fwer = max(table$fwer)
  )
}
