eight <- cbind(1, rbind(
  c(1.09, 1.08, 1.34), c(1.16, 1.26, 1.54), c(1.22, 1.07, 1.03), c(0.93, 0.97, 0.92),
  c(1.11, 1.56, 1.52), c(0.76, 0.77, 0.90), c(0.92, 0.84, 1.01), c(0.88, 1.22, 1.34)
))
put <- function(exercise) vanilla_option("put", 1.1, 3, exercise = exercise)

test_that("the eight-path example is reproduced exactly", {
  for (result in list(
    price_paths(put(bermudan(3)), eight, 0:3, 0.06), price_paths(put(american()), eight, 0:3, 0.06),
    price_paths(put(american()), eight[, -1], 1:3, 0.06, lsm_control("power", 2, in_sample = TRUE))
  )) {
    expect_equal(round(result$price, 4), 0.1144)
    # The printed coefficients come from a discount factor rounded to five digits.
    printed <- rbind(c(2.038, -3.335, 1.356), c(-1.070, 2.983, -1.813))
    expect_lt(max(abs(result$coefficients - printed)), 1e-3)
    expect_identical(result$exercise_times, c(NA, NA, 3, 1, NA, 1, 1, 1))
    expect_equal(round(result$european, 4), 0.0564)
  }
})

test_that("in sample, the price is that of a plain R version on the same paths", {
  paths <- simulate(uneven, 3001, 1, 1:6 / 6)
  discounts <- exp(-uneven$rate * 1:6 / 6)
  option <- vanilla_option("put", 105, 1, basket(c(C = 0.2, A = 0.5, B = 0.3)), bermudan(6))
  payoffs <- pmax(105 - 0.5 * paths[, , 1] - 0.3 * paths[, , 2] - 0.2 * paths[, , 3], 0)
  values <- plain_lsm(
    payoffs, function(date) cbind(1, poly(paths[, date, ], degree = 3)), discounts
  )
  result <- price_paths(
    option, paths, 1:6 / 6, uneven$rate, lsm_control("legendre", 3, in_sample = TRUE)
  )
  expect_equal(result$payoffs, unname(values))
  expect_equal(unclass(result)[c("price", "se")], sample_mean(values))

  fresh <- price_paths(option, paths, 1:6 / 6, uneven$rate, lsm_control(training_paths = 1000))
  expect_identical(fresh$paths, 2001)
  expect_true(all(fresh$payoffs[rowSums(payoffs)[-(1:1000)] == 0] == 0))
  # So few paths give a poor policy.
  expect_lower_bound(fresh, price(option, uneven, 2^14, seed = 1)$price, 0.05)
})

test_that("a zero payoff is never exercised, however few paths are in the money", {
  for (strike in c(0.5, 0.77, 0.85, 0.93)) {
    option <- vanilla_option("put", strike, 3, exercise = bermudan(3))
    result <- suppressWarnings(price_paths(option, eight, 0:3, 0.06))
    expect_identical(is.na(result$exercise_times), result$payoffs == 0)
  }
})

test_that("options without early exercise are the mean of their payoffs", {
  asian <- price_paths(asian_option("call", 1, 3, schedule(0:3)), eight, 0:3, 0.06)
  expect_equal(asian$payoffs, exp(-0.18) * pmax(rowMeans(eight) - 1, 0))
  expect_equal(asian$price, mean(asian$payoffs))
  expect_output(print(summary(asian)), "8 given paths of 1 asset")
})

test_that("of a simulation, only the prices count as assets", {
  paths <- simulate(hybrid_model(4), 50, 1, 1)
  result <- price_paths(vanilla_option("call", 0, 1), paths, 1, 0)
  expect_equal(result$price, mean(paths[, 1, 1:2]))
})

test_that("`price()` has the textbook figure too", {
  for (reduction in c("auto", "antithetic")) {
    textbook <- lsm_control("weighted_laguerre", in_sample = TRUE)
    result <- price(early_put(), put_market, 2e4, reduction = reduction, lsm = textbook, seed = 1)
    expect_price(result, 4.4778)
    expect_identical(c(result$paths, result$training_paths), c(2e4, 2e4))
    expect_match(result$notes, "in sample")
  }
})

test_that("bad paths are refused", {
  expect_refusal(price_paths(put(bermudan(2)), eight, 0:3, 0.06), "It lacks 1.5")
  expect_refusal(price_paths(put(bermudan(3)), t(eight), 0:3, 0.06), "one element for each column")
  expect_refusal(
    price_paths(put(bermudan(3)), replace(eight, 11, NA), 0:3, 0.06), "row 3, column 2"
  )
  expect_refusal(price_paths(put(bermudan(3)), replace(eight, 1, 2), 0:3, 0.06), "same prices")
  expect_refusal(price_paths(put(bermudan(3)), 1:3, 1:3, 0.06), "numeric matrix")
  expect_refusal(price_paths(put(bermudan(3)), eight, 0:3), "`rate` is missing")
  expect_refusal(
    price_paths(put(bermudan(3)), eight, 0:3, 0, lsm_control(upper_bound = TRUE)), "needs a model"
  )
  expect_refusal(
    price_paths(put(bermudan(3)), eight, 0:3, 0, lsm_control(training_paths = 8)), "must leave"
  )
  expect_refusal(
    price_paths(lookback_option("put", 1, 3, "continuous"), eight, 0:3, 0), "continuously"
  )
})

test_that("a dated option's exercise and refusals are in dates", {
  dates <- as.Date(c("2025-10-01", "2026-01-02"))
  put <- vanilla_option("put", 100, dates[2], exercise = bermudan(dates))
  paths <- rbind(c(60, 120), c(62, 110), c(65, 130), c(110, 90), c(105, 101))
  result <- price_paths(put, paths, dates, 0.03, as_of = "2025-07-03")
  expect_identical(result$exercise_dates, dates[c(1, 1, 1, 2, NA)])
  expect_refusal(
    price_paths(put, paths, dates - 1:0, 0.03, as_of = "2025-07-03"), "lacks 2025-10-01"
  )
})
