needs_python()

model <- SVAR(list(rbind(c(0, 0), c(0.8, 0)), diag(0.5, 2)), names = c("rain", "river"))

test_that("a model knows its ancestors and refuses a cycle", {
  expect_identical(which(ancestors(model, 0)), 2L)
  expect_identical(which(summary_ancestors(model)), c(1L, 2L, 4L))
  expect_error(SVAR(list(1 - diag(2))), "cycle", class = "ValueError")
})

test_that("noise may be an R function, and set.seed decides", {
  expect_equal(simulate(model, 1, noise = function(n, d) cbind(rep(1, n), 0))$rain, 1 / (1 - 0.5))
  set.seed(1)
  first <- simulate(model, 5)
  expect_false(identical(simulate(model, 5), first))
  set.seed(1)
  expect_identical(simulate(model, 5), first)
})

test_that("a graphNEL becomes B0", {
  edges <- list(a = list(edges = 3, weights = 0.7), b = list(), c = list(edges = 2, weights = -0.5))
  now <- as_svar(graph::graphNEL(c("a", "b", "c"), edges, "directed"))$coefficients[[1]]
  expect_identical(c(now["c", "a"], now["b", "c"], sum(now != 0)), c(0.7, -0.5, 2))
})

test_that("a study has its tables and its plot", {
  result <- study(model, c(100, 2000), runs = 10, noise = "uniform", n_jobs = 1, progress = FALSE)
  expect_named(tidy(result), c("method", "graph", "n", "runs", "fwer", "power"))
  expect_identical(subset(tidy(result), n == 2000)$power, c(1, 1))
  expect_identical(nrow(study_by_run(result)), 40L)
  draws(plot(result))
})

test_that("the figure of the real data has the paper's p-values", {
  figure <- paper_figure("real_data")
  draws(figure)
  expect_equal(signif(subset(figure$data, cause == "InputGasRate")$p_value, 1) * c(1, 1e20), c(0.2, 4))
})
