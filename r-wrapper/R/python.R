# Finding a Python, and loading the core that travels in this package.

state <- new.env(parent = emptyenv())
own_environment <- "r-ancestreg"
least_versions <- c(numpy = "1.24", scipy = "1.10", pandas = "2.0", threadpoolctl = "3.1")
further_packages <- c(
  "charset-normalizer", "jinja2", "joblib", "pyarrow", "python-calamine", "scikit-learn", "tzdata"
)
optional_packages <- c("dask", "distributed")

has_py_require <- function() "py_require" %in% getNamespaceExports("reticulate")

.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  if (has_py_require()) {
    # This only declares the needs. It must not keep the package from loading.
    try(do.call(getExportedValue("reticulate", "py_require"), requirements(reticulate::py_available())), silent = TRUE)
  }
}

# history() and graph() pass on what is not theirs, so library() need not say that they mask anything.
.onAttach <- function(libname, pkgname) { # nolint: object_name_linter.
  attached <- paste0("package:", pkgname)
  masked <- intersect(getNamespaceExports(pkgname), unlist(lapply(setdiff(search(), attached), ls)))
  if (all(masked %in% c("history", "graph", "tidy", "glance"))) {
    assign(".conflicts.OK", TRUE, envir = as.environment(attached))
  }
}

# Once Python runs, a version conflicts with the bare name that it was started with, and the whole request is dropped.
requirements <- function(is_running) {
  if (is_running) {
    return(list(c(names(least_versions), further_packages, optional_packages)))
  }
  list(c(needed_packages(), optional_packages), python_version = ">=3.10")
}

needed_packages <- function() c(paste0(names(least_versions), ">=", least_versions), further_packages)

# Debian's R puts the system's libraries on LD_LIBRARY_PATH. A Python from pyenv then loads the system's libpython in
# place of its own, and loses modules such as ssl. The folders that the user has put there stay.
without_rs_libraries <- function(code) {
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  kept <- folders[!grepl("^(/usr)?/lib(64|/[^/]*-linux-gnu[^/]*)?/?$", folders)]
  with_variables(c(LD_LIBRARY_PATH = if (length(kept)) paste(kept, collapse = ":") else NA), code)
}

# Its output if it fails, and otherwise NULL.
python_failure <- function(python, ...) {
  run <- function() system2(python, shQuote(c(...)), stdout = TRUE, stderr = TRUE)
  output <- tryCatch(suppressWarnings(without_rs_libraries(run())), error = function(error) structure("", status = 1))
  if (!is.null(attr(output, "status"))) paste(utils::tail(output, 8), collapse = "\n")
}

# The first python3 on Windows' path is often a stub that only opens the Store.
pythons_on_path <- function() {
  folders <- strsplit(Sys.getenv("PATH"), .Platform$path.sep, fixed = TRUE)[[1]]
  programs <- c(t(outer(folders, c("python3", "python", "python3.exe", "python.exe", "py.exe"), file.path)))
  programs[utils::file_test("-f", programs)]
}

is_recent <- function(python) is.null(python_failure(python, "-c", "import sys; sys.exit(sys.version_info < (3, 10))"))

# Python code that fails unless the versions will do. It imports none of the libraries, which would be slow.
version_probe <- function() {
  paste0(
    "import sys, re, importlib.metadata as m; ",
    "v = lambda text: [int(part) for part in re.findall('[0-9]+', text)[:2]]; ",
    "sys.version_info >= (3, 10) and ",
    paste0("v(m.version('", names(least_versions), "')) >= v('", least_versions, "')", collapse = " and "), " or 1 / 0"
  )
}

# A folder stands for the Python in it.
program_of <- function(path) {
  inside <- file.path(path, c("bin/python", "bin/python3", "python", "python3", "Scripts/python.exe", "python.exe"))
  c(inside[utils::file_test("-f", inside)], path)[[1]]
}

is_suitable <- function(python) {
  nzchar(python) && utils::file_test("-f", python) && is.null(python_failure(python, "-c", version_probe()))
}

with_variables <- function(variables, code) {
  before <- Sys.getenv(names(variables), NA, names = TRUE)
  set <- function(values) {
    Sys.unsetenv(names(values))
    if (!all(is.na(values))) do.call(Sys.setenv, as.list(values[!is.na(values)]))
  }
  set(variables)
  on.exit(set(before))
  code
}

# What reticulate finds without installing anything: neither Miniconda, nor the environment that it manages.
discovered_python <- function() {
  with_variables(
    c(RETICULATE_MINICONDA_ENABLED = "FALSE", RETICULATE_USE_MANAGED_VENV = "no", RETICULATE_PYTHON = NA),
    tryCatch(suppressWarnings(reticulate::py_discover_config("pandas")), error = function(error) NULL)
  )
}

no_python <- function(which) {
  abort(paste0(
    "ancestreg needs Python 3.10, NumPy 1.24, SciPy 1.10, pandas 2.0 and threadpoolctl 3.1, or later ones, and ",
    which, ". ",
    "Run install_ancestreg() to make such a Python, then restart R."
  ))
}

check_chosen <- function(python, by) {
  if (!is_suitable(python)) {
    no_python(sprintf("'%s', which %s chooses, does not have them; undo that choice", python, by))
  }
  python
}

# The Pythons to try in turn. "managed" stands for the environment that py_require() describes.
python_candidates <- function(found, own, can_manage, wish = Sys.getenv("RETICULATE_USE_MANAGED_VENV")) {
  if (can_manage && tolower(wish) %in% c("true", "1", "yes")) {
    return("managed")
  }
  managed <- if (can_manage && !tolower(wish) %in% c("false", "0", "no")) "managed"
  on_path <- isTRUE(found$forced %in% c("PATH", "Windows Registry"))
  unname(c(own, if (!on_path) found$python, managed, found$python, Sys.which(c("python3", "python"))))
}

suitable_pythons <- function() {
  given <- Sys.getenv("RETICULATE_PYTHON")
  if (given == "managed" && has_py_require()) {
    return(given)
  }
  if (nzchar(given)) {
    return(check_chosen(program_of(path.expand(given)), "RETICULATE_PYTHON"))
  }
  found <- discovered_python()
  if (isTRUE(grepl("use_|RETICULATE_PYTHON", found$forced)) && !grepl("FALSE|FALLBACK", found$forced)) {
    return(check_chosen(found$python, found$forced))
  }
  own <- if (reticulate::virtualenv_exists(own_environment)) reticulate::virtualenv_python(own_environment)
  candidates <- unique(python_candidates(found, own, has_py_require()))
  Filter(function(python) python == "managed" || is_suitable(python), candidates)
}

start_python <- function() {
  reason <- "none was found"
  for (python in suitable_pythons()) {
    outcome <- try(with_variables(c(RETICULATE_PYTHON = python), reticulate::py_config()), silent = TRUE)
    if (!inherits(outcome, "try-error")) {
      return()
    }
    reason <- sprintf("reticulate could not start one (%s)", conditionMessage(attr(outcome, "condition")))
  }
  no_python(reason)
}

load_core <- function() {
  if (!reticulate::py_available()) {
    without_rs_libraries(start_python())
  }
  if (inherits(try(reticulate::import_builtins()$exec(version_probe(), reticulate::dict()), TRUE), "try-error")) {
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
#' The package brings its own Python code, but needs Python 3.10, NumPy 1.24, SciPy 1.10, pandas 2.0 and
#' threadpoolctl 3.1, or later ones.
#' On first use it takes the Python that `RETICULATE_PYTHON` or [reticulate::use_python()] names; else the one that
#' `install_ancestreg()` made; else an environment that reticulate finds; else, from reticulate 1.41 on, the one that
#' `py_require()` provides; else one on the path.
#'
#' `install_ancestreg()` makes the virtual environment `r-ancestreg`, with those libraries and the ones for reports,
#' studies, files and Dask. With `python`, it makes the environment anew. If that fails, the earlier one stays. Dask
#' is optional, so a failure to install it is only a warning.
#'
#' @param python The Python to build the environment from; by default the first on the path that is recent enough.
#' @return `install_ancestreg()` returns the path of the new Python, invisibly. `ancestreg_available()` tells whether
#'   there is a Python for the core. It installs nothing.
#' @examples
#' ancestreg_available()
#' \dontrun{
#' install_ancestreg()
#' }
#' @export
install_ancestreg <- function(python = NULL) {
  folder <- path.expand(file.path(reticulate::virtualenv_root(), own_environment))
  if (is.null(python) && is_suitable(program_of(folder))) {
    install_packages(folder)
  } else {
    python <- Find(is_recent, if (is.null(python)) pythons_on_path() else program_of(path.expand(python)))
    if (is.null(python)) {
      abort("No Python 3.10 or later was found. Install one, as reticulate::install_python() does, and pass its path.")
    }
    # A program within the old environment would be gone by the time that it is needed.
    python <- if (startsWith(python, folder)) normalizePath(python) else python
    make_anew(folder, function() {
      succeed(python_failure(python, "-m", "venv", folder), sprintf("'%s' could not make an environment", python))
      install_packages(folder)
    })
  }
  message("The Python for ancestreg is ready.", if (reticulate::py_available()) " Restart R to use it.")
  invisible(program_of(folder))
}

succeed <- function(failure, what) {
  if (!is.null(failure)) {
    abort(sprintf("%s, so any earlier environment stays as it was. Python said:\n%s", what, failure))
  }
}

# pip fetches all packages before it installs any.
install_packages <- function(folder) {
  pip <- function(packages) python_failure(program_of(folder), "-m", "pip", "install", "--upgrade", packages)
  message("Installing the Python packages, which takes about a minute.")
  succeed(pip(needed_packages()), "pip could not install the packages")
  if (!is.null(failure <- pip(optional_packages))) {
    words <- paste("Dask could not be installed. Only a study on a cluster needs it. Python said:", failure, sep = "\n")
    warning(warningCondition(words, class = "ancestreg_warning"))
  }
}

# If making the folder fails, nothing of the attempt stays, and what was there before is put back.
make_anew <- function(folder, make, rename = file.rename) {
  before <- tempfile("before-", dirname(folder))
  had_one <- dir.exists(folder)
  if (had_one && !suppressWarnings(rename(folder, before))) {
    abort(sprintf("The environment %s is in use or locked, so it stays. Close other R sessions, and retry.", folder))
  }
  is_made <- FALSE
  on.exit({
    unlink(if (is_made) before else folder, recursive = TRUE)
    if (had_one && !is_made) rename(before, folder)
  })
  make()
  is_made <- TRUE
}

#' @rdname install_ancestreg
#' @export
ancestreg_available <- function() {
  tryCatch(
    {
      pythons <- if (!reticulate::py_available()) suitable_pythons()
      # Starting the managed environment may install it. If that fails, the next Python is taken.
      if (identical(pythons[1], "managed")) length(pythons) > 1 else !is.null(core())
    },
    error = function(error) FALSE
  )
}
