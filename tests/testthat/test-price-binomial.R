test_that("the tree is Cox, Ross and Rubinstein's", {
  up <- exp(0.25 * sqrt(0.2))
  chances <- dbinom(0:5, 5, (exp(0.03 * 0.2) - 1 / up) / (up - 1 / up))
  expected <- exp(-0.05) * sum(chances * pmax(100 * up^(2 * 0:5 - 5) - 100, 0))
  expect_equal(binomial_price(at_the_money, stock, 5), expected)
})

test_that("it converges to the known values", {
  expect_equal(
    binomial_price(at_the_money, stock, 2e4), formula_price(at_the_money, stock), tolerance = 5e-5
  )
  expect_lt(abs(binomial_price(early_put(american()), put_market, 1e4) - 4.4867), 1e-4)
  expect_lt(abs(binomial_price(early_put(), put_market, 9999) - 4.4778), 1e-4)
  wild <- gbm_model(100, 2.5, rate = 0.05)
  long <- vanilla_option("call", 100, 10)
  expect_equal(binomial_price(long, wild, 2e4), formula_price(long, wild), tolerance = 1e-5)
})

test_that("low volatility and maturity 0 are handled", {
  put <- vanilla_option("put", 100, 10, exercise = american())
  expect_equal(
    binomial_price(put, gbm_model(60, 0, rate = 0.05, dividend = 0.1)), 125 / 3, tolerance = 1e-6
  )
  calm <- gbm_model(100, 1e-3, rate = 0.1)
  expect_equal(binomial_price(at_the_money, calm, 10), formula_price(at_the_money, calm))
  expect_equal(binomial_price(vanilla_option("put", 120, 0), stock), 20)
  expect_refusal(binomial_price(at_the_money, uneven), "one asset")
  expect_refusal(binomial_price(digital_option("put", 1, 1), stock), "vanilla_option")
})
