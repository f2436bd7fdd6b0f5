test_that("a sensitivity is the price at each value, on the same draws", {
  by_vol <- sensitivity(at_the_money, stock, vol = c(0.1, 0.4), seed = 1)
  expect_equal(by_vol$price, black_scholes("call", 100, 100, by_vol$vol, 0.05, 1, 0.02))
  by_strike <- sensitivity(
    at_the_money, uneven, strike = 100 + 0:5 / 100, paths = 500, reduction = "none"
  )
  expect_true(all(diff(by_strike$price) < 0))
  withr::local_pdf(NULL)
  expect_invisible(plot(by_vol))
})

test_that("it reaches one asset, correlations and named parameters", {
  same <- function(table, ...) expect_identical(table$price, price(..., seed = 1)$price)
  same(
    sensitivity(at_the_money, uneven, spot = 50, asset = "B", seed = 1),
    at_the_money, gbm_model(c(90, 50, 120), uneven$vol, uneven$corr, 0.04, uneven$dividend)
  )
  same(
    sensitivity(at_the_money, equal_assets(2), corr = 0, seed = 1), at_the_money,
    gbm_model(c(100, 100), 0.2, 0, 0.1)
  )
  same(sensitivity(custom_asian(100), stock, K = 90, seed = 1), custom_asian(90), stock)
  same(
    sensitivity(read_asian(text = asian_text), sigma = 0.1, seed = 1),
    read_asian(text = asian_text, parameters = list(SIGMA = 0.1))
  )
})

test_that("an input that is unknown, or not alone, is refused", {
  expect_refusal(sensitivity(at_the_money, stock, vols = 1), "mean `vol`")
  expect_refusal(sensitivity(at_the_money, stock, vol = 1, spot = 1), "exactly one")
  expect_refusal(sensitivity(at_the_money, stock, 1:3), "exactly one")
  expect_refusal(sensitivity(at_the_money, stock, vol = -1), "`vol` must be at least 0")
  expect_refusal(sensitivity(at_the_money, uneven, rate = 0, asset = 1), "no value for each asset")
})

test_that("Greeks that are asked for are kept, and can be drawn", {
  market <- gbm_model(c(A = 100), 0.2, rate = 0.03)
  spots <- c(90, 110)
  found <- sensitivity(
    vanilla_option("call", 100, 1), market, spot = spots, greeks = "delta", seed = 1
  )
  expect_equal(found$delta_A, pnorm((log(spots / 100) + 0.05) / 0.2))
  withr::local_pdf(NULL)
  expect_invisible(plot(found, which = "delta_A"))
  expect_refusal(plot(found, which = "gamma_A"), "`which`")
})
