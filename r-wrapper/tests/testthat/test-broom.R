needs_python()

test_that("tidy() takes broom's arguments, and a table's name", {
  fit <- ancestor_regression(chain(), 1)
  expect_identical(tidy(fit, conf.int = TRUE), tidy(fit))
  expect_identical(tidy(fit, conf.int = FALSE, conf.level = 0.95), tidy(fit))
  effects <- causal_effects(chain(), 1, alpha = 0.1)
  expect_identical(tidy(effects, conf.int = FALSE, conf.level = 0.95), tidy(effects))
  expect_identical(tidy(effects, "responses")$implied, effects$responses$implied)
  expect_identical(tidy(effects, table = "lasting")$conf.low, effects$lasting$lower)
  expect_error(tidy(effects, "other"), "table must be one of")
})

test_that("a covariate of zoo's months is a number of years", {
  skip_if_not_installed("zoo")
  data <- as.data.frame(chain())
  years <- 1990 + seq_len(nrow(data)) / 12
  fit_with <- function(when) ancestor_regression(cbind(data, when = when), 1, covariates = "when")$p_values
  expect_equal(fit_with(zoo::as.yearmon(years)), fit_with(years))
})

test_that("messages spell arguments as R does", {
  set.seed(1)
  expect_warning(ancestor_regression(apply(matrix(rnorm(600), 300), 2, cumsum), 1), "trend=TRUE")
})

test_that("graph() serves a discovery and igraph where that was attached later", {
  skip_if_not_installed("igraph")
  code <- paste(
    "suppressMessages({library(ancestreg); library(igraph)});",
    "cat(nrow(graph(readRDS('%s'))$edges), vcount(suppressWarnings(graph(1:2, n = 5))))"
  )
  expect_identical(in_new_process(sprintf(code, test_path("released", "discovery-1.rds"))), "1 5")
})

test_that("labels on arrows have a white ground", {
  layers <- Filter(function(layer) inherits(layer$geom, "GeomLabel"), plot(discover(chain()))$layers)
  expect_identical(layers[[1]]$aes_params$fill, "white")
})
