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
  expect_identical(tidy(discover(chain(), inputs = "a"))$term, c("b -> c", "a -> b", "a -> c"))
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
  expect_identical(read_fit(file)$edges[names(saved$edges)], saved$edges)
  expect_identical(nrow(saved$sizes), saved$horizon + 1L)
  expect_error(saved$pairs, "stored by version 0.3.0, which had no pairs", class = "DataError")
})

test_that("graph() still reaches igraph where that was attached first", {
  skip_if_not_installed("igraph")
  code <- "suppressMessages({library(igraph); library(ancestreg)}); cat(vcount(suppressWarnings(graph(1:2, n = 5))))"
  expect_identical(in_new_process(code), "5")
})

test_that("knowledge gives curves, controls and their plots", {
  set.seed(1)
  data <- data.frame(a = rnorm(800), c = rnorm(800))
  data$b <- exp(0.1 * (abs(data$a) + 0.3 * rnorm(800)))
  found <- discover(data, inputs = "a", targets = "b", exclude = c("c", "b"), log = "b")
  expect_equal(found$curves$slope, c(-0.1, 0.1), tolerance = 0.4)
  expect_identical(found$pairs$cause, "a")
  expect_identical(nrow(found$controls), 3L)
  expect_output(print(found), "What drives b")
  draws(plot_sizes(found))
  draws(plot_curves(found))
  expect_identical(nrow(history(found, data)), 800L * 3L * 4L)
})

test_that("the drivers of the gas furnace have the delay and the gain of Box and Jenkins, and are drawn", {
  found <- discover(datasets$gas_furnace(), inputs = "InputGasRate")
  expect_identical(found$drivers$delay, 3L)
  expect_true(found$drivers$lower < -3.15 && found$drivers$upper > -3.15)
  expect_identical(found$drivers$size, subset(found$sizes, horizon == found$drivers$horizon)$estimate)
  expect_no_warning(draws(plot_data(found)))
  expect_no_warning(draws(plot_sizes(found, "pulse")))
})
