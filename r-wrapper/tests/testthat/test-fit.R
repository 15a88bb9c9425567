needs_python()

test_that("the z-values are those of lm", {
  x <- chain(300)
  innovations <- resid(lm(x[-1, ] ~ x[-300, ]))
  for (f in list(function(u) u^3, atan)) {
    expected <- coef(summary(lm(f(innovations[, "b"]) ~ innovations)))[-1, "t value"]
    expect_equal(unname(z_of(x, 1, f = f)["b", c("a.0", "b.0", "c.0")]), unname(expected), tolerance = 1e-9)
  }
})

test_that("every form of data gives the same fit", {
  x <- round(100 * chain(300))
  x[c(20, 90), 2] <- NA
  days <- as.Date("2020-01-01") + 0:299
  integers <- as.data.frame(apply(x, 2, as.integer))
  forms <- list(
    integers, tibble::as_tibble(integers), ts(x, frequency = 12), zoo::zoo(x, days), xts::xts(x, days),
    zoo::zoo(x, zoo::as.yearmon(2000 + 0:299 / 12)), zoo::zoo(x), zoo::zoo(x, days)[-c(20, 90)],
    data.frame(days, x)[300:1, ], data.frame(at = as.POSIXct("2021-03-25", "Europe/Berlin") + 3600 * 0:299, x)
  )
  for (form in forms) {
    expect_equal(z_of(form, 2), z_of(x, 2), tolerance = 1e-10)
  }
})

test_that("recordings may be a list or a factor", {
  x <- chain(400)
  long <- data.frame(x, who = gl(2, 200))
  expect_equal(z_of(long, 1, groups = "who"), z_of(list(x[1:200, ], x[201:400, ]), 1), tolerance = 1e-10)
})

test_that("graphs and tables say what causes what", {
  fit <- ancestor_regression(chain(), 1)
  expect_identical(instantaneous_graph(fit)$edges[c("cause", "effect")], data.frame(cause = "a", effect = "b"))
  expect_setequal(do.call(paste, tidy(summary_graph(fit, 0.01))[1:2]), c("a b", "b c", "a c"))
  expect_identical(summary_graph(fit$p_values)$adjacency, summary_graph(fit)$adjacency)
  expect_false(instantaneous_graph(fit, exclude = list(c("a", "b")))$adjacency["b", "a"])
  expect_named(tidy(fit), c("cause", "effect", "lag", "z_value", "p_value", "term", "statistic", "p.value"))
  expect_identical(as.data.frame(fit), tidy(fit)[1:5])
  expect_identical(glance(fit)$n_obs, 1499L)
  expect_true("b" %in% ancestors(fit, "c")$cause)
  expect_output(print(summary(fit, alpha = 0.01)), "level 0.01")
  expect_identical(igraph::as_edgelist(to_igraph(instantaneous_graph(fit))), cbind("a", "b"))
})

test_that("names stay text", {
  x <- chain()
  colnames(x) <- c("pm1.0", "stop('a b')", "<b>$x$")
  fit <- ancestor_regression(x, 1, targets = colnames(x)[2])
  expect_identical(dimnames(summary_graph(fit, 0.01)$adjacency), list(colnames(x)[2], colnames(x)))
  expect_output(print(fit), "pm1.0 -> stop('a b')", fixed = TRUE)
  draws(plot(fit))
  colnames(x)[1] <- "Gr\u00f6\u00dfe"
  expect_identical(ancestor_regression(x, 1)$series, colnames(x))
})

test_that("plots are drawn for few series, for many, and for no edges", {
  for (d in c(2, 15, 16)) {
    draws(plot(ancestor_regression(simulate(random_svar(d, seed = 1), 1000, seed = 1), 1, checks = FALSE)))
  }
  draws(plot(instantaneous_graph(ancestor_regression(chain()[, c("a", "c")], 1, checks = FALSE), 1e-9)))
})

test_that("errors and warnings are classed conditions in the core's words", {
  error <- expect_error(ancestor_regression(cbind(chain(), valve = 3), 1), class = "DataError")
  expect_match(conditionMessage(error), "^Column 'valve' is constant")
  expect_error(ancestor_regression(chain(), 1.5), "whole number", class = "ValueError")
  expect_error(ancestor_regression(iris, 1), "'Species' is not numeric", class = "DataError")
  expect_error(ancestor_regression(chain(), 1, f = function(u) stop("mine")), "^mine$")
  walks <- apply(chain(), 2, cumsum)
  expect_warning(ancestor_regression(walks, 2, test = "ols"), "random walk", class = "AssumptionWarning")
})

test_that("files are read and written", {
  path <- tempfile()
  x <- chain(100)
  write.csv2(data.frame(day = as.Date("2020-01-01") + 0:99, x)[100:1, ], path)
  expect_message(data <- read_series(path), "semicolons")
  expect_s3_class(data$day, "Date")
  fit <- ancestor_regression(data, 1, checks = FALSE)
  expect_equal(fit$z_values, z_of(x, 1), tolerance = 1e-9)
  expect_error(to_json(fit, path), "Data were read from")
  path <- tempfile()
  to_json(fit, path)
  expect_identical(read_fit(path)$p_values, fit$p_values)
  expect_equal(read.csv(text = to_csv(fit)), as.data.frame(fit))
})
