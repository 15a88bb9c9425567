needs_python()

# a -> b at lag 1, and nothing else.
lagged_pair <- function(n = 400) {
  set.seed(1)
  e <- matrix(runif(3 * n, -1.7, 1.7), n)
  a <- as.numeric(stats::filter(e[, 1], 0.5, "recursive"))
  data.frame(a = a, b = as.numeric(stats::filter(e[, 2] + 0.6 * c(0, a[-n]), 0.3, "recursive")), c = e[, 3])
}

test_that("every form of one table, with gaps and in any order, gives the same z-values", {
  d <- lagged_pair()
  gaps <- c(50, 51, 200)
  gapped <- d
  gapped[gaps, ] <- NA
  expected <- z_of(gapped, 1)
  rows <- sample(setdiff(1:400, gaps))
  days <- as.Date("2020-01-01") + rows
  named <- `rownames<-`(d[rows, ], format(days))
  forms <- list(
    named, as.matrix(named), cbind(d[rows, ], date = days), tibble::as_tibble(cbind(d[rows, ], time = rows)),
    zoo::zoo(as.matrix(d[rows, ]), days), xts::xts(as.matrix(d[rows, ]), days),
    ts(gapped, start = 1990, frequency = 12)
  )
  for (form in forms) {
    expect_equal(z_of(form, 1), expected, tolerance = 1e-9)
  }
})

test_that("a factor of years is the time, and several columns can be", {
  d <- cbind(lagged_pair(), id = rep(1:8, each = 50))
  expected <- z_of(d, 1, groups = "id")
  panel <- cbind(d, year = factor(rep(1971:2020, 8)))
  expect_equal(z_of(panel[400:1, ], 1, groups = "id", time = "year"), expected, tolerance = 1e-9)
  diary <- cbind(d, day = rep(1:5, each = 10), beep = 1:10)
  expect_identical(ancestor_regression(diary, 1, groups = "id", time = c("day", "beep"), checks = FALSE)$n_obs, 360L)
})

test_that("the seasons of a ts are its cycle", {
  d <- as.matrix(lagged_pair())
  parts <- list(ts(d[1:200, ], start = 1990, frequency = 12), ts(d[201:400, ], start = c(1990, 6), frequency = 12))
  loaded <- lapply(parts, function(part) part + 3 * (as.numeric(cycle(part)) == 7))
  expect_equal(z_of(loaded, 1, seasons = 12), z_of(parts, 1, seasons = 12), tolerance = 1e-8)
})

test_that("single series in a list, and a target by number, get a message that says what to do", {
  d <- lagged_pair()
  expect_error(z_of(list(a = ts(d$a), b = ts(d$b)), 1), "cbind|data.frame", class = "DataError")
  expect_error(z_of(d, 1, targets = 2), "by its name", class = "DataError")
})

test_that("what is.na() calls missing is a gap", {
  d <- coded <- lagged_pair()
  rows <- seq(20, 380, 40)
  d[rows, c("a", "c")] <- NA
  coded[rows, c("a", "c")] <- 99
  coded[] <- lapply(coded, haven::labelled_spss, labels = c(refused = 99), na_values = 99)
  expect_identical(z_of(coded, 1), z_of(d, 1))
})

test_that("every test warns of the market that four stock indices share", {
  for (test in c("ols", "independence", "robust", "lagged", "likelihood", "auto")) {
    expect_warning(
      ancestor_regression(diff(log(EuStockMarkets)), "bic", test = test), "common",
      class = "AssumptionWarning"
    )
  }
})

test_that("long tables, replaced texts and times in several columns are read", {
  file <- tempfile(fileext = ".csv")
  writeLines(c("month,what,value", "2020-01,a,<1", "2020-01,b,2", "2020-02,a,3", "2020-02,b,4"), file)
  read <- read_series(file, names = "what", values = "value", replace = c("<1" = 0.5), quiet = TRUE)
  expect_identical(as.list(read[c("a", "b")]), list(a = c(0.5, 3), b = c(2, 4)))
  diary <- cbind(day = rep(1:40, each = 10), beep = 1:10, lagged_pair())
  write.csv(diary, file, row.names = FALSE)
  read <- read_series(file, time = c("day", "beep"), quiet = TRUE)
  expect_equal(z_of(read, 1), z_of(diary, 1, time = c("day", "beep")), tolerance = 1e-9)
})

test_that("a column of months is the time, and so is the index of a tsibble", {
  skip_if_not_installed("zoo")
  kept <- -seq(10, 290, by = 4)
  holes <- chain(300)
  holes[-kept, ] <- NA
  months <- data.frame(chain(300), ym = zoo::as.yearmon(2000 + 0:299 / 12))[kept, ]
  expect_equal(z_of(months, 1), z_of(holes, 1))
  expect_equal(z_of(months, 1, columns = c("a", "b")), z_of(holes[, 1:2], 1))
  # As the package tsibble stores them.
  months$ym <- structure(as.double(zoo::as.Date(months$ym)), class = c("yearmonth", "vctrs_vctr"))
  tsibble <- structure(months, class = c("tbl_ts", "data.frame"), index = structure("ym", ordered = TRUE))
  expect_equal(z_of(tsibble, 1, columns = c("a", "b")), z_of(holes[, 1:2], 1))
})

test_that("drop and time = FALSE settle a table", {
  table <- data.frame(chain(300), valve = 1, day = 300:1)
  expect_error(z_of(table, 1, time = FALSE), "drop='valve'")
  expect_equal(z_of(table, 1, drop = "valve", time = FALSE), z_of(chain(300), 1))
})

test_that("every gives the fit of the means that base R computes", {
  data <- simulate(random_svar(2, seed = 1), 1200, seed = 1)
  stamped <- cbind(time = as.POSIXct("2024-01-01", tz = "UTC") + 900 * (0:1199), data)
  means <- as.data.frame(lapply(data, function(values) colMeans(matrix(values, 4))))
  fit <- ancestor_regression(stamped, 1, every = "1h", checks = FALSE)
  expect_equal(fit$z_values, ancestor_regression(means, 1, checks = FALSE)$z_values, tolerance = 1e-9)
})

test_that("a monthly ts is averaged over quarters, and a number of years is said to be one", {
  months <- stats::ts(as.matrix(chain())[1:480, ], start = 1980, frequency = 12)
  quarters <- ancestor_regression(stats::aggregate(months, 4, mean), 1, checks = FALSE)
  expect_equal(ancestor_regression(months, 1, every = "quarter", checks = FALSE)$p_values, quarters$p_values)
  expect_warning(ancestor_regression(months, 1, every = 2, checks = FALSE), "averages over 2 years")
})
