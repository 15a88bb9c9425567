test_that("the package loads without Python, and one message says what to do", {
  code <- "library(ancestreg); cat(tryCatch(ancestor_regression(diag(3), 0), ancestreg_error = conditionMessage))"
  expect_match(in_new_process(code, "RETICULATE_PYTHON=/no/python"), "Run install_ancestreg()", fixed = TRUE)
})

needs_python()

test_that("a saved fit prints, plots and gives its graphs in a new process without Python", {
  path <- tempfile(fileext = ".rds")
  saveRDS(ancestor_regression(chain(), 1), path)
  code <- "library(ancestreg); fit <- readRDS('%s'); fit; pdf(NULL); plot(fit); nrow(summary_graph(fit)$edges)"
  output <- in_new_process(sprintf(code, path), "RETICULATE_PYTHON=/no/python")
  expect_match(output, "a -> b", all = FALSE)
  expect_identical(output[length(output)], "[1] 3")
})

test_that("objects of format 1 open whole", {
  saved <- readRDS(test_path("released", "format-1.rds"))
  expect_output(print(saved$fit), "duration -> waiting")
  expect_equal(signif(summary_graph(saved$fit, 0.01)$p_values["waiting", "duration"] * 1e22, 2), 5)
  expect_identical(nrow(tidy(saved$fit)), 26L)
  expect_identical(tidy(saved$graph)$cause, "duration")
  expect_identical(dim(simulate(saved$model, 4)), c(4L, 3L))
  expect_identical(subset(study_curves(saved$study, 0.05), select = -alpha), tidy(saved$study))
  for (object in saved[c("fit", "graph", "study")]) {
    draws(plot(object))
  }
  saved$fit$format_version <- 2L
  expect_error(tidy(saved$fit), "Update ancestreg")
})

test_that("a discovery of format 2 and its effects of format 3 open whole", {
  saved <- readRDS(test_path("released", "discovery-2.rds"))
  expect_equal(c(saved$format_version, saved$effects$format_version), c(2, 3))
  expect_identical(tidy(saved)$term, "stress -> mood")
  expect_identical(saved$drivers$delay, saved$edges$lag)
  expect_match(to_html(saved), "The average lagged network")
  draws(plot_spread(saved$effects))
  file <- tempfile(fileext = ".json")
  to_json(saved$effects, file)
  expect_equal(read_fit(file)$spread, saved$effects$spread)
})

test_that("a discovery of format 3 and a change of format 1 open whole", {
  found <- readRDS(test_path("released", "discovery-3.rds"))
  change <- readRDS(test_path("released", "change-1.rds"))
  expect_equal(c(found$format_version, change$format_version), c(3, 1))
  expect_match(to_html(found), "It differs by shift")
  expect_match(to_html(change), "higher than expected")
  draws(plot_sizes(found))
  draws(plot(change))
  file <- tempfile(fileext = ".json")
  to_json(change, file)
  expect_equal(read_fit(file)$sizes, change$sizes)
})


test_that("a discovery of format 4 opens whole", {
  found <- readRDS(test_path("released", "discovery-4.rds"))
  expect_equal(found$format_version, 4)
  expect_match(to_html(found), "lowers CO2")
  draws(plot_data(found))
})


test_that("effects of format 4 and a change of format 2 open whole", {
  effects <- readRDS(test_path("released", "effects-4.rds"))
  change <- readRDS(test_path("released", "change-2.rds"))
  expect_equal(c(effects$format_version, change$format_version), c(4, 2))
  draws(plot_responses(effects, levels = c(0.68, 0.95), cumulate = "CO2"))
  file <- tempfile(fileext = ".json")
  to_json(effects, file)
  expect_equal(read_fit(file)[c("directions", "granger")], effects[c("directions", "granger")])
  to_json(change, file)
  expect_equal(read_fit(file)$sizes, change$sizes)
  expect_error(readRDS(test_path("released", "discovery-3.rds"))$contributions, "had no contributions")
})
