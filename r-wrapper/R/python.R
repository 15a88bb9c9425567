# Finding a Python, and loading the core that travels in this package.

state <- new.env(parent = emptyenv())
own_environment <- "r-ancestreg"
required_modules <- c("numpy", "scipy", "pandas")
python_packages <- c(
  required_modules, "charset-normalizer", "joblib", "python-calamine", "pyarrow", "scikit-learn", "threadpoolctl", "tqdm"
)

has_py_require <- function() "py_require" %in% getNamespaceExports("reticulate")

.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  if (has_py_require()) {
    # This only declares the needs. It must not keep the package from loading.
    try(getExportedValue("reticulate", "py_require")(python_packages, python_version = ">=3.10"), silent = TRUE)
  }
}

is_suitable <- function(python) {
  probe <- paste0(
    "import sys, importlib.util as u; ",
    "sys.exit(sys.version_info < (3, 10) or not all(map(u.find_spec, sys.argv[1:])))"
  )
  arguments <- c("-c", shQuote(probe), required_modules)
  nzchar(python) && file.exists(python) &&
    suppressWarnings(system2(python, arguments, stdout = FALSE, stderr = FALSE)) == 0
}

discovered_python <- function() {
  # Older versions of reticulate would offer to download Miniconda here.
  if (is.na(Sys.getenv("RETICULATE_MINICONDA_ENABLED", NA))) {
    Sys.setenv(RETICULATE_MINICONDA_ENABLED = "FALSE")
    on.exit(Sys.unsetenv("RETICULATE_MINICONDA_ENABLED"))
  }
  tryCatch(suppressWarnings(reticulate::py_discover_config("pandas")), error = function(error) NULL)
}

no_python <- function(which) {
  abort(paste0(
    "ancestreg needs Python 3.10 or later with NumPy, SciPy and pandas, and ", which, ". ",
    "Run install_ancestreg() to make one, then restart R."
  ))
}

check_chosen <- function(python, by) {
  if (!is_suitable(python)) {
    no_python(sprintf("'%s', which %s chooses, is not such a Python; undo that choice", python, by))
  }
}

choose_python <- function() {
  given <- Sys.getenv("RETICULATE_PYTHON")
  if (nzchar(given) && given != "managed") {
    return(check_chosen(path.expand(given), "RETICULATE_PYTHON"))
  }
  own <- if (reticulate::virtualenv_exists(own_environment)) reticulate::virtualenv_python(own_environment)
  found <- discovered_python()
  if (isTRUE(grepl("use_|RETICULATE", found$forced))) {
    return(check_chosen(found$python, found$forced))
  }
  python <- Find(is_suitable, c(own, found$python, Sys.which(c("python3", "python"))))
  if (!is.null(python)) {
    reticulate::use_python(python, required = TRUE)
  } else if (!has_py_require()) {
    no_python("none was found")
  }
}

load_core <- function() {
  if (!reticulate::py_available()) {
    choose_python()
  }
  ready <- tryCatch(all(vapply(required_modules, reticulate::py_module_available, NA)), error = function(error) FALSE)
  if (!ready) {
    no_python("the one that reticulate uses lacks them or cannot be embedded")
  }
  sys <- reticulate::import("sys", convert = FALSE)
  # First on the path, so that no other ancestreg is found, also not by the workers of a study.
  sys$path$insert(0L, system.file("python", "ancestreg.zip", package = "ancestreg"))
  loaded <- reticulate::import("ancestreg")$`__version__`
  if (loaded != as.character(utils::packageVersion("ancestreg"))) {
    abort(sprintf("Python has already imported ancestreg %s. Restart R, and use this package first.", loaded))
  }
  reticulate::import("ancestreg.bridge.entry")
}

core <- function() {
  if (is.null(state$core)) {
    state$core <- load_core()
    reg.finalizer(state, function(state) try(state$core$stop_workers(), silent = TRUE), onexit = TRUE)
  }
  state$core
}

#' The Python that ancestreg runs on
#'
#' The package brings its own Python code, but needs a Python 3.10 or later with NumPy, SciPy and pandas. On first use
#' it takes the one that `RETICULATE_PYTHON` or [reticulate::use_python()] names; else the one that
#' `install_ancestreg()` made; else a suitable one on the path; else, from reticulate 1.41 on, one that `py_require()`
#' provides.
#'
#' `install_ancestreg()` makes the virtual environment `r-ancestreg`, with those libraries and the ones for threads,
#' studies and files.
#'
#' @param python The Python to build the environment from; by default `python3` on the path.
#' @return `install_ancestreg()` returns the path of the new Python, invisibly. `ancestreg_available()` tells whether
#'   the core can be loaded.
#' @examples
#' ancestreg_available()
#' \dontrun{
#' install_ancestreg()
#' }
#' @export
install_ancestreg <- function(python = NULL) {
  if (!reticulate::virtualenv_exists(own_environment)) {
    python <- if (is.null(python)) Find(nzchar, Sys.which(c("python3", "python"))) else python
    recent <- shQuote("import sys; sys.exit(sys.version_info < (3, 10))")
    if (is.null(python) || suppressWarnings(system2(python, c("-c", recent), stderr = FALSE)) != 0) {
      abort("No Python 3.10 or later was found. Install one, as reticulate::install_python() does, and pass its path.")
    }
    reticulate::virtualenv_create(own_environment, python = python, packages = FALSE)
  }
  reticulate::virtualenv_install(own_environment, python_packages)
  message("The Python for ancestreg is ready.", if (reticulate::py_available()) " Restart R to use it.")
  invisible(reticulate::virtualenv_python(own_environment))
}

#' @rdname install_ancestreg
#' @export
ancestreg_available <- function() {
  tryCatch(!is.null(core()), error = function(error) FALSE)
}
