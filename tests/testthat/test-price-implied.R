test_that("an implied volatility gives back the volatility", {
  for (case in list(c(0.01, 101, 0.1), c(0.3, 60, 2), c(2.5, 400, 0.5), c(0.2, 130, 0.1))) {
    for (type in c("call", "put")) {
      quote <- black_scholes(type, 100, case[2], case[1], 0.05, case[3], 0.02)
      expect_equal(
        implied_vol(vanilla_option(type, case[2], case[3]), stock, quote), case[1], tolerance = 1e-6
      )
    }
  }
  expect_identical(implied_vol(vanilla_option("call", 200, 1), stock, 0), 0)
})

test_that("it inverts Palupi's checked American puts", {
  values <- c(1.5245, 1.9991, 2.5733, 3.2883, 7.6657)
  vols <- c(0.2075, 0.2056, 0.2056, 0.2129, 0.2701)
  for (i in 1:5) {
    put <- vanilla_option("put", c(47:50, 55)[i], 60 / 252, exercise = american())
    expect_lt(
      abs(implied_vol(put, gbm_model(47.81, 0.5, rate = 0.0025), values[i]) - vols[i]), 5e-5
    )
  }
})

test_that("cash dividends are allowed for", {
  market <- gbm_model(
    100, 0.1, rate = 0.05, cash_dividends = data.frame(time = 0.920547945205479, amount = 5)
  )
  expect_equal(implied_vol(vanilla_option("put", 100, 1), market, 7.881132), 0.2, tolerance = 1e-3)
})

test_that("a quote that no volatility gives is refused with the range", {
  expect_refusal(implied_vol(at_the_money, stock, 99), "range is 2.8969.* to 98.0198")
  expect_refusal(implied_vol(at_the_money, stock, 2), "range is 2.8969")
  expect_refusal(implied_vol(early_put(american()), put_market, 3.9), "range is 4 to 40")
  expect_refusal(implied_vol(early_put(american()), put_market, 4), "does not determine")
  expect_refusal(implied_vol(at_the_money, uneven, 5), "one asset")
})
