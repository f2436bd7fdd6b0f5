paying <- function(time, amount, ...) {
  gbm_model(..., cash_dividends = data.frame(time = time, amount = amount))
}

test_that("published prices with cash dividends are reproduced", {
  table <- read.csv(test_path("reference", "cash-dividends.csv"))
  for (row in split(table, table$id)) {
    dividends <- matrix(as.numeric(strsplit(row$cash_dividends, "[;:]")[[1]]), 2)
    market <- paying(
      dividends[1, ], dividends[2, ], row$spot, row$vol, rate = row$rate, dividend = row$div_yield
    )
    result <- price(reference_vanilla(row), market, if (row$exercise == "american") 2^14, seed = 1)
    expect_price(
      result, row$value, row$tolerance + (row$exercise == "american") * 0.003 * row$value, row$id
    )
  }
})

test_that("an American call is exercised just before the drop", {
  market <- paying(27 / 365, 40, 2900, 0.2, rate = 0)
  for (exercise in list(american(), american(4))) {
    result <- price(
      vanilla_option("call", 2800, 28 / 365, exercise = exercise), market, 2^15, seed = 1
    )
    expect_lower_bound(result, 124.303, 5e-4)
    expect_equal(with(result$exercise, time[which.max(probability)]), 27 / 365)
  }
})

test_that("a dividend at maturity raises the strike, with the same Greeks", {
  option <- function(age) vanilla_option("call", 103, 1 - age)
  result <- price(
    at_the_money, paying(1, 3, 100, 0.25, rate = 0.05, dividend = 0.02), greeks = TRUE, seed = 1
  )
  expect_price(result, formula_price(option(0), stock))
  expect_greeks(result, formula_greeks(option, stock), 1e-4)
})

test_that("each asset drops by its own amounts, and never below 0", {
  dividends <- data.frame(
    time = c(0.5, 0.25, 0.5, 0.75, 9), amount = c(1, 2, 3, 500, 1),
    asset = c("B", "A", "B", "A", "B")
  )
  paths <- simulate(
    gbm_model(c(A = 10, B = 20), 0, 0, 0, cash_dividends = dividends), 1, 1, c(0.3, 0.5, 1)
  )
  expect_equal(c(paths), c(8, 8, 0, 20, 16, 16))
  knocked <- barrier_option("call", 50, 1, 95, "down_out", "continuous", rebate = 1)
  expect_equal(price(knocked, paying(0.3, 6, 100, 0, rate = 0.01))$price, exp(-0.003))
})

test_that("bad dividends are refused", {
  expect_refusal(paying(1, 1, 1:2, 0.2, 0, 0), "columns `time`, `amount`, `asset`")
  expect_refusal(paying(0, 1, 1, 0.2, rate = 0), "time` must be positive")
  expect_refusal(paying(1, -1, 1, 0.2, rate = 0), "amount` must be at least 0")
  named <- function(asset) {
    gbm_model(c(A = 1, B = 2), 0.2, 0, 0, 0, data.frame(time = 1, amount = 1, asset))
  }
  expect_refusal(named("C"), 'any of "A", "B"')
  expect_refusal(named(3), "numbers from 1 to 2")
  expect_refusal(
    price(at_the_money, paying(0.5, 1, 100, 0.2, rate = 0), reduction = "conditional"),
    "does not apply"
  )
})
