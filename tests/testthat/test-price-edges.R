test_that("a payoff that is known today has no error", {
  for (reduction in c("auto", "none", "conditional", "geometric")) {
    run <- function(option, model) price(option, model, reduction = reduction, seed = 1)
    expired <- run(vanilla_option("call", 100, 0), uneven)
    expect_equal(c(expired$price, expired$se), c(5, 0))
    worthless <- expect_silent(run(vanilla_option("put", 80, 0, worst_of()), uneven))
    expect_identical(c(worthless$price, worthless$se), c(0, 0))
    still <- run(vanilla_option("call", 102, 1), gbm_model(100, 0, rate = 0.05, dividend = 0.02))
    expect_price(still, 0.994466, 5e-7)
    expect_identical(still$se, 0)
  }
})

test_that("a tiny volatility over half a day gives the intrinsic value", {
  result <- price(
    vanilla_option("call", 111, 0.5 / 365), gbm_model(111.205, 1e-5, rate = 0), seed = 1
  )
  expect_price(result, 0.205, 1e-12)
})

test_that("spreads take strikes of either sign", {
  model <- gbm_model(c(109.998, 100), c(0.1, 0.15), corr = 0.3, rate = 0.05, dividend = 0.05)
  values <- c(8.698257, 15.760391, 123.657923)
  for (i in 1:3) {
    option <- vanilla_option("call", c(5, -5, -120)[i], 1, basket(c(1, -1)))
    expect_price(price(option, model, seed = 1), values[i], 5e-7)
  }
})

test_that("a strike that the level cannot reach gives the forward", {
  forward <- mean(uneven$spot * exp(-uneven$dividend))
  for (strike in c(0, -10)) {
    call <- vanilla_option("call", strike, 1)
    for (reduction in c("auto", "conditional", "geometric", "mean_mc")) {
      result <- price(call, uneven, reduction = reduction, seed = 1)
      expect_price(result, forward - strike * exp(-0.04))
    }
    expect_price(price(digital_option("call", strike, 1, on = worst_of()), uneven), exp(-0.04))
  }
})

test_that("singular correlation matrices are priced", {
  alike <- gbm_model(rep(100, 5), vol = 0.2, corr = 1, rate = 0.05)
  for (on in list(basket(), best_of(), geometric_basket())) {
    result <- price(vanilla_option("call", 100, 1, on), alike, seed = 1)
    expect_price(result, black_scholes("call", 100, 100, 0.2, 0.05, 1))
  }

  withr::local_seed(1)
  normals <- matrix(rnorm(1e6), ncol = 5)
  prices <- 100 * exp(0.03 + 0.2 * sqrt(5 / 4) * (normals - rowMeans(normals)))
  opposed <- gbm_model(rep(100, 5), vol = 0.2, corr = -0.25, rate = 0.05)
  expect_same_price(
    price(vanilla_option("call", 105, 1), opposed, seed = 1),
    sample_mean(exp(-0.05) * pmax(rowMeans(prices) - 105, 0))
  )
})

test_that("an asset without volatility shifts the strike", {
  model <- gbm_model(c(100, 50), vol = c(0.2, 0), corr = 0.3, rate = 0.05)
  expected <- black_scholes("call", 100, 150 - 50 * exp(0.05), 0.2, 0.05, 1)
  expect_price(price(vanilla_option("call", 150, 1, basket(1)), model, seed = 1), expected)
  best <- price(vanilla_option("call", 100, 1, best_of()), model, seed = 1)
  expect_price(best, black_scholes("call", 100, 100, 0.2, 0.05, 1))
})

test_that("a basket of 1,000 assets is priced", {
  model <- gbm_model(rep(100, 1000), vol = 0.3, corr = 0.4, rate = 0.02)
  option <- vanilla_option("call", 100, 1, geometric_basket())
  variance <- 0.09 * (0.4 + 0.6 / 1000)
  expected <- black_scholes("call", 100, 100, sqrt(variance), 0.02, 1, (0.09 - variance) / 2)
  expect_price(price(option, model, 2048, reduction = "sobol", seed = 1), expected)
})

test_that("an overflow is an error, not a NaN", {
  model <- suppressWarnings(gbm_model(c(100, 100), 0.2, 0.5, rate = 0, dividend = -5))
  for (reduction in c("auto", "none", "terminal", "geometric", "mean_mc")) {
    expect_refusal(
      price(vanilla_option("call", 100, 500), model, reduction = reduction), "too large"
    )
  }
})
