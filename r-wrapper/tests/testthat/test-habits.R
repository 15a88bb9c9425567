# What users of R do without thinking about it.
needs_python()

shop <- function(n = 240) {
  set.seed(1)
  data <- data.frame(ads = rgamma(n, 2), size = factor(c("low", "mid", "high"), c("low", "mid", "high")))
  data$sales <- as.integer(data$size) * data$ads + rnorm(n)
  data
}

test_that("every table of effects can be tidied", {
  effects <- causal_effects(chain(), 1)
  expect_identical(tidy(effects, table = "totals")$estimate, effects$totals$lasting)
})

test_that("a result holds none of the data that do.call() was given", {
  size_of <- function(result) length(serialize(result, NULL))
  found <- local({
    data <- chain(20000)
    do.call(discover, list(data, exclude = a ~ c))
  })
  expect_lt(size_of(found), 8 * 3 * 20000)
  expect_lt(size_of(attr(found, "r_call")), 1000)
  expect_error(update(found, lags = 2), "Pass them again")
  expect_identical(update(found, data = chain(), lags = 2)$controls$cause, "c")
})

test_that("a result equals itself once it is read again", {
  path <- tempfile(fileext = ".json")
  effects <- causal_effects(chain(), 1)
  to_json(effects, path)
  expect_true(all.equal(read_fit(path), effects))
  expect_false(isTRUE(all.equal(read_fit(path), causal_effects(chain(1000), 1))))
})

test_that("large ids are told apart", {
  data <- do.call(rbind, lapply(0:2, function(i) data.frame(id = 1000001 + i, chain(120) + 100 * i)))
  shocks <- residuals(causal_effects(data, 1, groups = "id", checks = FALSE), data)
  expect_equal(sd(shocks$a), sqrt(1 / 3), tolerance = 0.1)
})

test_that("a time of a ts can be given as window() takes it, or as a date", {
  seats <- Seatbelts[, c("front", "rear")]
  law <- window(time(seats), start = c(1983, 2), end = c(1983, 12))
  for (ends in list(list(c(1983, 2), c(1983, 12)), list("1983-02-01", as.Date("1983-12-31")))) {
    change <- what_changed(seats, ends[[1]], ends[[2]], controls = "rear", checks = FALSE)
    expect_equal(change$window, as.vector(law))
  }
  expect_identical(nobs(change), 169L)
})

test_that("a start in a zone of POSIX is read by that zone's clock", {
  for (zone in c("CET-1CEST", "GMT+2")) {
    data <- data.frame(time = as.POSIXct("2024-03-01", zone) + 3600 * 1:1500, y = chain()[, "a"])
    change <- what_changed(data, "2024-05-01 12:00", seasons = FALSE, checks = FALSE)
    expect_identical(as.double(change$window[1]), as.double(as.POSIXct("2024-05-01 12:00", zone)))
    expect_identical(format(change$window[1], "%H:%M"), "12:00")
  }
})

test_that("the groups of a factor keep its order, and the fitted table gives its history", {
  found <- discover(shop(), inputs = "ads", by = "size")
  expect_identical(found$drivers$group, c("low", "mid", "high"))
  expect_equal(found$drivers$size, 1:3, tolerance = 0.1)
  expect_equal(sum(subset(history(found, shop()), series == "sales")$value), sum(shop()$sales))
})

test_that("a missing lag order is named", {
  expect_error(causal_effects(chain()), "needs the argument lags", class = "ancestreg_error")
  expect_error(ancestor_regression(chain()), "needs the argument lags", class = "ancestreg_error")
})
