needs_python()

test_that("a discovery has its edges, its graph, its plot and R's generics", {
  found <- discover(chain())
  expect_identical(tidy(found)$term, c("b -> c", "a -> b"))
  expect_identical(found$edges$evidence, c("strong", "weak"))
  expect_identical(nrow(graph(found)$edges), 1L)
  expect_identical(nrow(graph(found, "weak")$edges), 3L)
  expect_identical(glance(found)$strong, 1L)
  expect_output(print(found), "raises c by")
  draws(plot(found))
  expect_identical(discover(chain(), inputs = "a")$edges$evidence, c("strong", "moderate"))
  expect_error(discover(chain(), inputs = "z"), "unknown", class = "DataError")
})

test_that("a discovery without edges, and one of many series, draw without a warning", {
  set.seed(1)
  for (count in c(3, 25)) {
    x <- matrix(runif(400 * count), 400)
    draws(plot(discover(x, alpha = 1e-6, checks = FALSE)))
    x[-1, -1] <- x[-1, -1] + x[-400, -count]
    draws(plot(discover(x, lags = 1, checks = FALSE)))
  }
})

test_that("a discovery and effects of their present formats open whole", {
  saved <- readRDS(test_path("released", "discovery-1.rds"))
  expect_identical(tidy(saved)$term, "InputGasRate -> CO2")
  expect_match(to_html(saved), "lowers CO2")
  draws(plot(saved))
  draws(plot_responses(saved$effects, kind = "lasting"))
  expect_equal(saved$effects$format_version, 2)
  expect_identical(nrow(history(saved$effects, datasets$gas_furnace())), 296L * 2L * 3L)
  file <- tempfile(fileext = ".json")
  to_json(saved, file)
  expect_identical(read_fit(file)$edges, saved$edges)
})

test_that("graph() still reaches igraph where that was attached first", {
  skip_if_not_installed("igraph")
  code <- "suppressMessages({library(igraph); library(ancestreg)}); cat(vcount(suppressWarnings(graph(1:2, n = 5))))"
  expect_identical(in_new_process(code), "5")
})
