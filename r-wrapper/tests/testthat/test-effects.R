needs_python()

test_that("with a given order, effects and intervals are those of lm with sandwich", {
  x <- chain(400)
  found <- causal_effects(x, 1, order = c("a", "b", "c"), checks = FALSE)$direct
  model <- lm(x[-1, "c"] ~ x[-1, c("a", "b")] + x[-400, ])
  errors <- sqrt(diag(sandwich::vcovHC(model, "HC3")))[-1]
  rows <- found[found$effect == "c" & !(found$cause == "c" & found$lag == 0), ]
  rows <- rows[order(rows$lag, rows$cause), ]
  expect_equal(rows$estimate, unname(coef(model)[-1]), tolerance = 1e-8)
  expect_equal(rows$upper, unname(coef(model)[-1] + qnorm(0.975) * errors), tolerance = 1e-8)
})

test_that("R's generics and the plots work on effects", {
  effects <- causal_effects(chain(), 1, checks = FALSE)
  expect_output(print(effects), "a raises b by")
  expect_identical(unname(coef(effects)), tidy(effects)$estimate)
  expect_identical(unname(confint(effects)[, 1]), as.data.frame(effects)$lower)
  expect_identical(nrow(glance(effects)), 1L)
  expect_identical(nrow(direct_graph(effects)$edges), 2L)
  expect_identical(dim(simulate(to_svar(effects), 5)), c(5L, 3L))
  draws(plot(effects))
  draws(plot_responses(effects, causes = "a"))
  expect_error(causal_effects(chain(), 1, order = c("a", "z")), "unknown", class = "DataError")
})

test_that("effects of format 1 open whole", {
  saved <- readRDS(test_path("released", "effects-1.rds"))
  expect_error(saved$lasting, "stored by version 0.2.0", class = "DataError")
  expect_error(history(saved, chain()), "stored by version 0.2.0", class = "DataError")
  expect_identical(tidy(saved)[c("cause", "effect", "lag")], tidy(causal_effects(chain(), 1, checks = FALSE))[1:3])
  expect_output(print(saved), "a raises b by")
  draws(plot_responses(saved))
  file <- tempfile(fileext = ".json")
  to_json(saved, file)
  expect_identical(read_fit(file)$responses, saved$responses)
})

test_that("a graph without edges draws without a warning", {
  set.seed(1)
  for (count in c(3, 40)) {
    noise <- matrix(runif(300 * count), 300)
    draws(plot(ancestor_regression(noise, 1, checks = FALSE), alpha = 1e-6))
    draws(plot(causal_effects(noise, 1, instantaneous = FALSE, horizon = 1, alpha = 1e-6, checks = FALSE)))
  }
})

test_that("tidy() has broom's columns, and no level is ignored", {
  x <- chain(400)
  effects <- causal_effects(x, 1, order = c("a", "b", "c"), alpha = 0.5, checks = FALSE)
  model <- lm(x[-1, "b"] ~ x[-1, "a"] + x[-400, ])
  row <- subset(tidy(effects, conf.int = TRUE, conf.level = 0.5), cause == "a" & effect == "b" & lag == 0)
  expect_equal(row$std.error, sqrt(sandwich::vcovHC(model, "HC3")[2, 2]), tolerance = 1e-8)
  expect_equal(row$conf.high, coef(model)[[2]] + qnorm(0.75) * row$std.error, tolerance = 1e-8)
  expect_error(tidy(effects, conf.level = 0.95), "alpha = 0.05")
  expect_equal(nobs(effects), nobs(model))
  expect_equal(residuals(effects, x)$b, unname(residuals(model)), tolerance = 1e-8)
})

test_that("no generic answers with a silent NULL, and a formula gets a message", {
  effects <- causal_effects(chain(), 1, checks = FALSE)
  expect_error(residuals(effects), "Pass them again")
  expect_error(fitted(effects), "no fitted values")
  expect_error(residuals(ancestor_regression(chain(), 1, checks = FALSE)), "no residuals")
  expect_error(causal_effects(chain(), 1, covariates = ~c), 'names as text: "c"', class = "ancestreg_error")
})

test_that("the history adds up, and the further plots draw", {
  x <- chain(200)
  effects <- causal_effects(x, 1, checks = FALSE)
  parts <- history(effects, x)
  expect_equal(unname(tapply(parts$value, parts[c("time", "series")], sum)), unname(x), tolerance = 1e-10)
  draws(plot_history(effects, x, "c"))
  draws(plot_variance_shares(effects))
  draws(plot_responses(effects, kind = "lasting", scale = "sd"))
})

test_that("a column of months is the time, so absent months are gaps", {
  data <- cbind(as.data.frame(chain(120)), month = zoo::as.yearmon(2000 + 0:119 / 12))[-c(30, 60), ]
  expect_equal(nobs(causal_effects(data, 1, checks = FALSE)), 118 - 3)
  expect_equal(nobs(causal_effects(data, 1, columns = c("a", "b"), checks = FALSE)), 118 - 3)
})

test_that("a panel has its spread, which survives the way back to the core", {
  set.seed(1)
  slopes <- rnorm(30, 0.3, 0.25)
  data <- do.call(rbind, lapply(1:30, function(person) {
    stress <- rnorm(80)
    data.frame(person, stress, mood = slopes[person] * c(0, stress[-80]) + rnorm(80))
  }))
  effects <- causal_effects(data, 1, groups = "person", panel = TRUE, instantaneous = FALSE, checks = FALSE)
  spread <- subset(tidy(effects, table = "spread"), cause == "stress" & effect == "mood")
  expect_lt(abs(spread$sd - sd(slopes)), 0.06)
  own <- subset(effects$by_recording, cause == "stress" & effect == "mood")
  expect_gt(cor(own$estimate, slopes[own$recording]), 0.8)
  path <- tempfile(fileext = ".json")
  to_json(effects, path)
  expect_equal(read_fit(path)$by_recording, effects$by_recording)
  draws(plot_spread(effects))
  draws(plot_responses(effects, method = "model"))
  expect_error(plot_responses(effects, method = "projection"), "local projections")
  expect_error(causal_effects(chain(), 1, checks = FALSE)$spread, "Only the effects of a panel")
})
