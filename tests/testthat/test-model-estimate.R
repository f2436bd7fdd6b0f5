test_that("a ts gives the latest spots, and annualised vols and correlations of log returns", {
  model <- estimate_gbm(EuStockMarkets, rate = 0.03)
  returns <- diff(log(EuStockMarkets))
  expect_equal(model$spot, EuStockMarkets[1860, ])
  expect_equal(model$vol, apply(returns, 2, sd) * sqrt(260))
  expect_equal(model$corr, cor(returns))
  expect_equal(estimate_gbm(unclass(EuStockMarkets), 0.03, periods_per_year = 260), model)
})

test_that("histories that would be misread are refused", {
  prices <- cbind(A = c(10, 11, 12, 11), B = c(5, 6, 0, 6))
  expect_refusal(estimate_gbm(prices, 0, periods_per_year = 252), "Row 3 of column B")
  expect_refusal(estimate_gbm(prices + 1, 0), "`periods_per_year` is needed")
  expect_refusal(estimate_gbm(diff(log(EuStockMarkets)), 0), "not returns")
  expect_refusal(estimate_gbm(prices[1:2, ], 0, periods_per_year = 1), "at least 3 rows")
})
