needs_python()

test_that("tidy() takes broom's arguments, and a table's name", {
  fit <- ancestor_regression(chain(), 1)
  expect_identical(tidy(fit, conf.int = TRUE), tidy(fit))
  expect_identical(tidy(fit, conf.int = FALSE, conf.level = 0.95), tidy(fit))
  effects <- causal_effects(chain(), 1, alpha = 0.1)
  expect_identical(tidy(effects, conf.int = FALSE, conf.level = 0.95), tidy(effects))
  expect_identical(tidy(effects, table = "responses")$implied, effects$responses$implied)
  expect_identical(tidy(effects, table = "lasting")$conf.low, effects$lasting$lower)
  expect_error(tidy(effects, table = "other"), "table must be one of")
  expect_error(tidy(effects, "responses"), "argument table")
})

test_that("messages spell arguments as R does", {
  set.seed(1)
  walks <- apply(matrix(rnorm(600), 300), 2, cumsum)
  expect_warning(ancestor_regression(walks, 1, trend = FALSE, test = "ols"), "trend=TRUE")
})

test_that("labels on arrows have a white ground", {
  layers <- Filter(function(layer) inherits(layer$geom, "GeomLabel"), plot(discover(chain()))$layers)
  expect_identical(layers[[1]]$aes_params$fill, "white")
})
