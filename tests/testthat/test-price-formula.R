test_that("one asset has the Black-Scholes price", {
  model <- gbm_model(5, vol = 0.3, rate = 0.05)
  expect_equal(formula_price(vanilla_option("call", 4, 1), model), 1.323104, tolerance = 1e-6)
  model$dividend <- 0.02
  expect_equal(
    formula_price(vanilla_option("put", 12, 2, basket(2)), model),
    2 * black_scholes("put", 5, 6, 0.3, 0.05, 2, 0.02)
  )
})

test_that("a digital is the slope of a vanilla in its strike", {
  for (on in list(basket(c(0, 1, 0)), geometric_basket())) {
    call <- function(strike) formula_price(vanilla_option("call", strike, 1, on), uneven)
    digital <- formula_price(digital_option("call", 110, 1, cash = 3, on = on), uneven)
    expect_equal(digital, 3 * (call(110 - 1e-3) - call(110 + 1e-3)) / 2e-3, tolerance = 1e-7)
  }
})

test_that("a geometric basket agrees with plain R", {
  withr::local_seed(1)
  on <- geometric_basket(c(0.5, 0.8, -0.3))
  payoffs <- pmax(95 - plain_level(on, plain_paths(uneven, 2, 2e5)[[1]]), 0)
  expect_price(
    sample_mean(exp(-0.08) * payoffs), formula_price(vanilla_option("put", 95, 2, on), uneven)
  )
})

test_that("exchange options have Margrabe's published prices", {
  rows <- Filter(function(row) row$strike == 0, read_reference("rainbow-spread"))
  expect_gt(length(rows), 5)
  for (row in rows) {
    option <- vanilla_option(row$type, 0, row$maturity, reference_underlying(row))
    expect_lte(abs(formula_price(option, reference_model(row)) - row$value), row$tolerance)
  }
})

test_that("certain payoffs have a closed form, and other baskets none", {
  expect_equal(formula_price(vanilla_option("call", 100, 0, best_of()), uneven), 20)
  expect_refusal(formula_price(at_the_money, uneven), "no closed form")
  expect_refusal(
    formula_price(vanilla_option("call", 1, 1, basket(c(1, -1, 0))), uneven), "no closed"
  )
})
