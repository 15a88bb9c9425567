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
