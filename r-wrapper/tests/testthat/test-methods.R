needs_python()

furnace <- datasets$gas_furnace()
found <- discover(furnace, inputs = "InputGasRate")
raised <- transform(furnace, CO2 = CO2 + 5 * (seq_along(CO2) > 150))
change <- what_changed(raised, start = 151, end = 160, inputs = "InputGasRate")

test_that("coef and confint give the printed sizes", {
  # Box and Jenkins' model has the gain -3.17, with an interval from -3.46 to -2.88.
  gain <- coef(update(found, horizon = 30))[["InputGasRate -> CO2"]]
  expect_true(gain > -3.46 && gain < -2.88)
  expect_identical(unname(coef(found)), found$drivers$size)
  expect_equal(coef(change), c(CO2 = 5), tolerance = 0.1)
  expect_identical(unname(confint(found)[1, ]), c(found$drivers$lower, found$drivers$upper))
  expect_identical(confint(change, "CO2")[, "97.5 %"], change$sizes$upper)
  expect_error(confint(change, level = 0.9), "run what_changed() with alpha = 0.1", fixed = TRUE)
  expect_equal(change$path$time, 151:160)
})

test_that("update changes one argument and keeps the others", {
  expect_identical(update(found, horizon = 4)$drivers, discover(furnace, inputs = "InputGasRate", horizon = 4)$drivers)
  expect_identical(update(found, inputs = NULL)$inputs, character())
  expect_equal(update(change, end = 152)$path$time, 151:152)
  expect_equal(update(causal_effects(furnace, 4, checks = FALSE), lags = 5)$lags, 5)
  expect_error(update(found, 4), "by their names")
})

test_that("every tidy table is the one asked for, and has an estimate beside its interval", {
  expect_identical(tidy(found, table = "sizes")$estimate, found$sizes$estimate)
  expect_identical(tidy(found, table = "drivers")$estimate, found$drivers$size)
  expect_identical(tidy(found$effects, table = "variance_shares")$estimate, found$effects$variance_shares$share)
  expect_identical(tidy(change, table = "path")$estimate, change$path$expected)
  for (table in c("edges", "curves", "differences", "pairs", "controls", "links")) {
    rows <- tidy(found, table = table)
    expect_identical(rows[names(found[[table]])], found[[table]])
    expect_identical("estimate" %in% names(rows), "conf.low" %in% names(rows))
  }
  expect_error(tidy(found, table = "size"), "table must be one of")
})

test_that("a formula in exclude has the effect on its left", {
  expect_identical(discover(furnace, exclude = InputGasRate ~ CO2)$controls$cause, "CO2")
  expect_identical(discover(furnace, exclude = list(InputGasRate ~ CO2))$controls$effect, "InputGasRate")
  expect_error(discover(furnace, exclude = ~CO2), "as in effect ~ cause")
})

test_that("autoplot draws each result without a warning", {
  for (result in list(found, found$effects, change)) {
    expect_no_warning(draws(ggplot2::autoplot(result)))
  }
})
