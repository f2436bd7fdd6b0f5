payouts <- data.frame(time = c(0.4, 1.4), amount = c(3, 4))
paying <- local_vol_model(skewed_surface(cash_dividends = payouts))
payout_forward <- function(spot, maturity, growth = 0.02) {
  paid <- payouts[payouts$time <= maturity, ]
  (spot - sum(paid$amount * exp(-growth * paid$time))) * exp(growth * maturity)
}

test_that("vanillas are repriced across cash dividends, under each modifier", {
  expect_equal(predict(paying$surface[[1]], 2, what = "forward"), payout_forward(100, 2))
  expect_repriced(paying, 0.5)
  expect_repriced(paying, 2)
  expect_repriced(slv_model(paying, 0.05, 1.5, 0.05, 0.6, -0.7), 1)
  expect_repriced(hull_white(paying, 0.05, 0.03, 0.5), 2)
})

test_that("the price drops by the dividend, which does not move with the spot", {
  paths <- simulate(paying, 100, seed = 1, times = c(0.4 - 1e-7, 0.4))
  expect_equal(
    paths[, "0.3999999", 1] - paths[, "0.4", 1], rep(3, 100), tolerance = 0.02, ignore_attr = TRUE
  )
  forward <- forward_contract(0, 2)
  value <- function(spot) exp(-0.06) * payout_forward(spot, 2)
  expect_price(
    price(forward, shock(paying, spot = -0.2), 2^14, reduction = "sobol", seed = 1), value(80), 1e-3
  )
})

test_that("the Greeks agree with shocks of the market", {
  put <- vanilla_option("put", 90, 1)
  at <- function(maturity = 1, ...) {
    surface_price(shock(paying, ...)$surface[[1]], "put", 90, maturity)
  }
  values <- c(
    delta = (at(spot = 0.001) - at(spot = -0.001)) / 0.2,
    gamma = (at(spot = 0.01) - 2 * at() + at(spot = -0.01)),
    vega = (at(vol = 1e-4) - at(vol = -1e-4)) / 2e-4,
    rho = (at(rate = 1e-4) - at(rate = -1e-4)) / 2e-4
  )
  result <- price(put, paying, 2^16, reduction = "sobol", greeks = names(values), seed = 1)
  expect_greeks(result, values, 0.01)
})

test_that("American quotes give the right forward, or a warning if the dividend is not declared", {
  dividend <- data.frame(time = 0.4, amount = 3)
  stock <- gbm_model(100, 0.25, rate = 0.04, cash_dividends = dividend)
  dates <- bermudan(schedule(sort(c(1:25 / 50, 0.4 - 1e-6))))
  quotes <- expand.grid(
    strike = seq(80, 120, 5), type = c("call", "put"), maturity = 0.5, stringsAsFactors = FALSE
  )
  quotes$price <- mapply(quotes$type, quotes$strike, FUN = function(type, strike) {
    round(
      price(vanilla_option(type, strike, 0.5, exercise = dates), stock, 2^12, seed = 1)$price, 2
    )
  })
  read <- function(...) vol_surface(quotes, spot = 100, rate = 0.04, exercise = "american", ...)
  surface <- read(cash_dividends = dividend)
  expect_equal(predict(surface, 0.5, what = "forward"), 99.01, tolerance = 5e-4)
  # The quotes' model is not the tree's, and that is worth up to a fifth of a vol point here.
  expect_lt(abs(surface_price(surface, "call", 100, 0.5) - 6.56), 0.002 * 27)
  expect_warning(read(), "cash_dividends")
})

test_that("a number is a flat surface, and discount factors are a curve", {
  flat <- local_vol_model(vol_surface(0.25, 100, 0.04, 0.01))
  option <- asian_option("call", 100, 1, 4)
  expect_same_price(
    price(option, flat, 2^14, seed = 1),
    price(option, gbm_model(100, 0.25, rate = 0.04, dividend = 0.01), 2^14, seed = 2)
  )
  expect_equal(
    term_structure(1:2, exp(-c(0.02, 0.06)), kind = "discount"), term_structure(1:2, c(0.02, 0.03))
  )
})

test_that("dividends after the maturity leave Black's Greeks at the money, and his volatility", {
  yearly <- data.frame(time = 1:10 - 0.5, amount = 4)
  model <- local_vol_model(vol_surface(0.25, 100, 0.04, 0, cash_dividends = yearly))
  value <- function(spot = 100, rate = 0.04) {
    exp(-rate) * forward_value((spot - 4 * exp(-rate / 2)) * exp(rate), 100, 0.25, -1)
  }
  put <- vanilla_option("put", 100, 1)
  values <- c(
    delta = (value(100.1) - value(99.9)) / 0.2, gamma = value(101) - 2 * value() + value(99),
    rho = (value(rate = 0.0401) - value(rate = 0.0399)) / 2e-4
  )
  for (market in list(model, slv_model(model, 0.06, 1.5, 0.06, 0.5, -0.6))) {
    result <- price(put, market, 2^15, reduction = "sobol", greeks = names(values), seed = 1)
    expect_greeks(result, values, 0.005)
  }
  expect_price(price(put, shock(model, spot = -0.2), 2^14, seed = 1), value(80), 0.005)
  expect_refusal(quanto(model, 0.1, 0, foreign_rate = 0.08), "that surface's `rate`")
})
