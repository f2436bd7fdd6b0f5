test_that("published lookbacks are reproduced, by simulation and by formula", {
  for (row in read_reference("lookback-chooser")) {
    strike <- if (row$payoff == "lookback_floating") "floating" else row$strike
    option <- lookback_option(row$type, strike, row$maturity, "continuous", row$running_extremum)
    expect_price(price(option, reference_model(row), seed = 1), row$value, row$tolerance, row$id)
    expect_lte(abs(formula_price(option, reference_model(row)) - row$value), row$tolerance)
  }
})

test_that("discrete lookbacks on every underlying agree with plain R", {
  withr::local_seed(1)
  for (on in underlyings_of_three) {
    levels <- plain_levels(uneven, on, 1:4 / 4)
    early <- levels[, 1:2]
    check <- function(type, strike, monitoring, extremum, excess) {
      expect_same_price(
        price(lookback_option(type, strike, 1, monitoring, extremum, on), uneven, 2^13),
        sample_mean(exp(-uneven$rate) * pmax(excess, 0))
      )
    }
    check("call", 95, 4, NULL, row_max(levels) - 95)
    check("put", 105, 4, 92, 105 - pmin(row_min(levels), 92))
    check("call", "floating", schedule(1:2 / 4), NULL, levels[, 4] - row_min(early))
    check("put", "floating", 4, 118, pmax(row_max(levels), 118) - levels[, 4])
  }
})

test_that("the formula holds at and near zero carry, and on a geometric basket", {
  markets <- list(
    gbm_model(100, 0.3, rate = 0.04, dividend = 0.04), gbm_model(100, 0.3, rate = 1e-7)
  )
  for (market in c(markets, list(uneven))) {
    for (type in c("call", "put")) {
      for (strike in list(104, "floating")) {
        option <- lookback_option(type, strike, 2, "continuous", on = geometric_basket())
        expect_price(price(option, market, 2^15, seed = 1), formula_price(option, market))
      }
    }
  }
})

test_that("the extremes of twin assets are those of one", {
  twins <- gbm_model(c(100, 100), 0.25, 1, 0.05, 0.02)
  for (on in list(basket(), worst_of())) {
    option <- lookback_option("call", 100, 1, "continuous", on = on)
    expect_price(price(option, twins, 2^13, seed = 1), formula_price(option, stock))
  }
})

test_that("an extremum on the wrong side of the level is noted, and maturity 0 is the payoff", {
  result <- price(lookback_option("call", 95, 0, "continuous", extremum = 80), stock)
  expect_match(result$notes, "running maximum")
  expect_equal(c(result$price, result$se), c(5, 0))
  expect_refusal(lookback_option("call", 95, 1, 5, extremum = -1), "`extremum` must be positive")
})
