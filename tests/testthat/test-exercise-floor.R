floor_market <- gbm_model(100, 0.2, rate = 0.06)

floored_put <- function(strike, least, dates = 12) {
  custom_option(
    payoff <- max(strike - S, least), 1,
    parameters = list(strike = strike, least = least), exercise = bermudan(dates)
  )
}

# Backward induction with Gaussian steps on a mesh of log prices.
floored_value <- function(strike, least, dates = 12, spot = 100) {
  logs <- seq(-1.5, 1.5, 0.004)
  step <- outer(logs, logs, function(from, to) dnorm(to - from, 0.04 / dates, 0.2 / sqrt(dates)))
  step <- step / rowSums(step) * exp(-0.06 / dates)
  payoff <- pmax(strike - spot * exp(logs), least)
  value <- payoff
  for (date in seq_len(dates - 1)) value <- pmax(step %*% value, payoff)
  (step %*% value)[which.min(abs(logs))]
}

test_that("a small floor is not taken in place of the option, and its cost is reported", {
  # All that stopping on the floor could gain is its interest.
  interest <- 0.01 * (1 - exp(-0.06))
  for (strike in c(65, 80)) {
    result <- expect_silent(price(
      floored_put(strike, 0.01), floor_market, lsm = lsm_control(upper_bound = TRUE), seed = 1
    ))
    expect_price(result, floored_value(strike, 0.01), interest)
    expect_gte(result$upper - result$price, 0.999 * interest)
    expect_match(result$notes, "at most 0.00058")
  }
})

test_that("the delta of a floored put is a lattice's", {
  delta <- price(floored_put(80, 0.01), floor_market, 2^15, greeks = "delta", seed = 1)$greeks
  slope <- (floored_value(80, 0.01, spot = 100.4) - floored_value(80, 0.01, spot = 99.6)) / 0.8
  expect_lt(abs(delta$estimate - slope), 4 * delta$se + delta$bias)
})

test_that("a large floor is still taken for its interest", {
  result <- expect_silent(price(floored_put(100, 10), floor_market, seed = 1))
  expect_length(result$notes, 0)
  expect_price(result, floored_value(100, 10), 1e-3 * result$price)
})

test_that("a payoff that is negative only before maturity is not taken", {
  put <- custom_option(
    payoff <- if (t > 0.99) max(55 - S, 0) else 55 - S, 1, exercise = bermudan(12)
  )
  expect_price(price(put, floor_market, seed = 1), floored_value(55, 0))
})

test_that("a policy that may stop too soon on a floor comes with a warning", {
  expect_warning(price(floored_put(55, 0.01, 24), floor_market, seed = 1), "does worse than never")
  rented <- custom_option(
    {
      cashflow <- -1e-4
      payoff <- max(55 - S, 0)
    },
    maturity = 1, exercise = bermudan(12)
  )
  expect_warning(price(rented, floor_market, seed = 1), "may stop too soon")
})
