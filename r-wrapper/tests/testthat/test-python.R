test_that("the managed environment comes after the user's own, and before the path", {
  on_path <- list(python = "/usr/bin/python3", forced = "PATH")
  expect_identical(python_candidates(on_path, NULL, TRUE, "")[1:2], c("managed", "/usr/bin/python3"))
  expect_identical(python_candidates(on_path, "own", TRUE, "yes"), "managed")
  expect_false("managed" %in% python_candidates(on_path, NULL, TRUE, "no"))
  expect_false("managed" %in% python_candidates(on_path, NULL, FALSE, "yes"))
  active <- list(python = "venv", forced = "VIRTUAL_ENV")
  expect_identical(python_candidates(active, "own", TRUE, "")[1:3], c("own", "venv", "managed"))
})

test_that("asking whether a Python is available starts no installation", {
  code <- paste(
    "assignInNamespace('has_py_require', function() TRUE, 'ancestreg');",
    # From 1.41 on, reticulate may install the managed environment while it looks for a Python.
    "look <- function(...) if (Sys.getenv('RETICULATE_USE_MANAGED_VENV') != 'no') cat('installing ');",
    "assignInNamespace('py_discover_config', look, 'reticulate');",
    "cat(ancestreg::ancestreg_available(), reticulate::py_available())"
  )
  expect_identical(in_new_process(code, "RETICULATE_PYTHON=managed"), "FALSE FALSE")
  expect_false(any(grepl("installing", in_new_process(code, "RETICULATE_PYTHON="))))
})

test_that("an installation brings Dask, which the manual's example needs", {
  expect_true(all(c("dask", "distributed") %in% unlist(requirements(FALSE))))
})

test_that("once Python runs, only bare names are required", {
  expect_false(any(grepl(">=", unlist(requirements(TRUE)))))
  expect_true("numpy>=1.24" %in% unlist(requirements(FALSE)))
})

test_that("a stub on the path is passed over", {
  skip_on_os("windows")
  folders <- c(tempfile(), tempfile())
  for (i in 1:2) {
    dir.create(folders[i])
    writeLines(c("#!/bin/sh", paste("exit", 2 - i)), file.path(folders[i], "python3"))
    Sys.chmod(file.path(folders[i], "python3"))
  }
  found <- with_variables(c(PATH = paste(folders, collapse = ":")), pythons_on_path())
  expect_identical(Find(is_recent, found), file.path(folders[2], "python3"))
})

needs_python()

test_that("RETICULATE_PYTHON may name a folder", {
  ancestreg_available()
  folder <- paste0("RETICULATE_PYTHON=", dirname(dirname(reticulate::py_exe())))
  expect_identical(in_new_process("cat(nrow(ancestreg::datasets$geyser()))", folder), "299")
})

test_that("a Python whose pandas is too old is refused", {
  info <- file.path(tempfile(), "pandas-1.5.3.dist-info")
  dir.create(info, recursive = TRUE)
  writeLines(c("Metadata-Version: 2.1", "Name: pandas", "Version: 1.5.3"), file.path(info, "METADATA"))
  code <- "cat(tryCatch(ancestreg::datasets$geyser()[1, 1], ancestreg_error = conditionMessage))"
  said <- in_new_process(code, paste0("PYTHONPATH=", dirname(info)), paste0("RETICULATE_PYTHON=", reticulate::py_exe()))
  expect_match(said, "pandas 2.0", all = FALSE)
})

test_that("the workers of a study end without a word, and no other exit handler runs", {
  code <- paste(
    "library(ancestreg); done <- replicate(2, study(paper_models()[1:4], c(100, 200), n_jobs = 2, progress = FALSE));",
    "reticulate::py_run_string('import atexit; atexit.register(print, 7, flush=True)');",
    "cat('end')"
  )
  expect_identical(in_new_process(code), "end")
})

test_that("an installation that fails leaves nothing, and puts the earlier one back", {
  folder <- file.path(tempfile(), "environment")
  attempt <- function(name, fails) {
    make_anew(folder, function() {
      dir.create(folder, recursive = TRUE)
      file.create(file.path(folder, name))
      if (fails) stop("pip failed")
    })
  }
  expect_error(attempt("first", TRUE), "pip failed")
  expect_false(dir.exists(folder))
  attempt("second", FALSE)
  expect_error(attempt("third", TRUE), "pip failed")
  expect_identical(list.files(dirname(folder), recursive = TRUE), "environment/second")
})

test_that("an environment that cannot be moved aside stays", {
  folder <- tempfile()
  dir.create(folder)
  file.create(file.path(folder, "old"))
  expect_error(make_anew(folder, function() stop("pip failed"), rename = function(...) FALSE), "in use or locked")
  expect_identical(list.files(folder), "old")
})

test_that("Python is not started with the system's folders of libraries, but with the user's", {
  folders <- c(LD_LIBRARY_PATH = "/usr/lib/R/lib:/usr/lib/x86_64-linux-gnu:/opt/mine/lib")
  seen <- with_variables(folders, without_rs_libraries(Sys.getenv("LD_LIBRARY_PATH")))
  expect_identical(seen, "/usr/lib/R/lib:/opt/mine/lib")
})

test_that("a failure of Dask is a warning, and one of a needed package an error", {
  skip_on_os("windows")
  failing_on <- function(package) {
    folder <- tempfile()
    dir.create(folder)
    script <- sprintf('case "$*" in *%s*) echo no wheel; exit 1;; esac', package)
    writeLines(c("#!/bin/sh", script), file.path(folder, "python"))
    Sys.chmod(file.path(folder, "python"))
    folder
  }
  expect_warning(suppressMessages(install_packages(failing_on("dask"))), "Dask could not be installed")
  expect_error(suppressMessages(install_packages(failing_on("numpy"))), "no wheel")
})
