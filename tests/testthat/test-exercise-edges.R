run <- function(type, strike, maturity, exercise, ...) {
  price(vanilla_option(type, strike, maturity, exercise = exercise), gbm_model(...), 2^14, seed = 1)
}

test_that("where early exercise is worthless, the price is the European one", {
  expect_price(run("put", 100, 1, bermudan(12), 100, 0.03, rate = 0), 1.196782, 5e-7)
  expect_price(run("call", 290, 5, american(), 322, 0.25, rate = 0.01), 91.311809, 5e-7)
})

test_that("an American option may be exercised today, and a Bermudan may not", {
  today <- run("call", 80, 3, american(), 100, 0.03, rate = -0.05)
  expect_identical(c(today$price, today$se), c(20, 0))
  expect_identical(today$exercise$probability[1], 1)
  expect_lt(run("call", 80, 3, bermudan(12), 100, 0.03, rate = -0.05)$price, 19.1)
  expect_identical(run("call", 80, 3, american(12), 100, 0.03, rate = -0.05)$price, 20)
  expect_identical(run("put", 120, 0, american(), 100, 0.2, rate = 0.05)$price, 20)
})

test_that("without volatility the best date is found", {
  result <- run("put", 100, 10, american(), 60, 0, rate = 0.05, dividend = 0.1)
  expect_equal(result$price, 125 / 3, tolerance = 1e-6)
  expect_equal(with(result$exercise, time[probability == 1]), 3.646, tolerance = 1e-3)
  for (vol in c(1e-14, 1e-7)) {
    almost <- run("put", 100, 10, bermudan(100), 60, vol, rate = 0.05, dividend = 0.1)
    expect_equal(almost$price, 100 * exp(-0.18) - 60 * exp(-0.36))
  }
  # One asset of two is not random.
  put <- custom_option(payoff <- max(40 - S[1], 0) + 0 * S[2], 1, exercise = bermudan(10))
  result <- price(put, gbm_model(c(36, 7), c(0.2, 0), 0, 0.06), 2^14, seed = 1)
  expect_lower_bound(result, binomial_price(early_put(bermudan(10)), put_market, 2e4))
})

test_that("an American that never pays is not a confident 0", {
  for (option in list(
    early_put(american(4), 1), custom_option(payoff <- max(1 - S, 0), 1, exercise = american(4))
  )) {
    expect_warning(price(option, put_market, 1024, reduction = "none", seed = 1), "No path paid")
  }
})

test_that("the price scales with the unit of money", {
  for (on in list(basket(), best_of())) {
    scaled <- function(unit) {
      market <- gbm_model(unit * c(36, 38), c(0.2, 0.3), 0.4, 0.06)
      price(
        vanilla_option("put", 40 * unit, 1, on, american(10)), market, 4096, seed = 1
      )$price / unit
    }
    expect_equal(c(scaled(1e6), scaled(1e-6)), rep(scaled(1), 2), tolerance = 1e-9)
  }
})

test_that("few paths in the money, and collinear regressors, still give a price", {
  for (paths in c(2, 3, 10, 50)) {
    for (in_sample in c(FALSE, TRUE)) {
      lsm <- lsm_control("power", 5, in_sample = in_sample)
      result <- suppressWarnings(
        price(early_put(strike = 33), put_market, paths, lsm = lsm, seed = 1)
      )
      expect_gte(result$price, 0)
    }
  }
  collinear <- lsm_control("hermite", 3, ~ S + 2 * S + (S - 1) + t)
  result <- price(early_put(bermudan(10)), put_market, 2^14, lsm = collinear, seed = 1)
  expect_lower_bound(result, binomial_price(early_put(bermudan(10)), put_market, 2e4), 0.002)
  twins <- price(early_put(bermudan(10)), gbm_model(c(36, 36), 0.2, 1, 0.06), 2^14, seed = 1)
  expect_lower_bound(twins, binomial_price(early_put(bermudan(10)), put_market, 2e4))
})

test_that("an American is never below its payoff today, nor below the European beyond noise", {
  withr::local_seed(1)
  for (trial in 1:12) {
    market <- random_market(sample(4, 1))
    on <- sample(list(basket(), geometric_basket(), best_of(), worst_of()), 1)[[1]]
    type <- sample(c("call", "put"), 1)
    today <- price(vanilla_option("call", 0, 0, on), market)$price
    strike <- today * runif(1, 0.7, 1.3)
    option <- vanilla_option(type, strike, runif(1, 0.2, 3), on, american(8))
    # The bounds hold even for a policy that too few paths in the money have trained.
    result <- allowing_warning("are in the money", price(option, market, 8192))
    expect_gte(result$price, price(vanilla_option(type, strike, 0, on), market)$price)
    expect_gt(result$premium, -4 * result$premium_se - 1e-3 * result$price)
  }
})
