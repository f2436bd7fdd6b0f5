test_that("the talk's two-stock digital with a stochastic rate is reproduced", {
  both_above <- custom_option(payoff <- all(S > K), maturity = 1, parameters = list(K = 100))
  for (reduction in c("auto", "antithetic")) {
    expect_price(price(both_above, hybrid_model(), reduction = reduction, seed = 1), 0.3453, 5e-5)
  }
})

test_that("discounting follows each path's own short rate", {
  # The sum of the Euler rates is normal, which gives the bond's value exactly.
  dt <- 1 / 4
  decay <- 1 - 0.5 * dt
  mean <- dt * sum(0.04 + 0.01 * decay^(0:19))
  variance <- sum((0.02 * sqrt(dt) * dt * (1 - decay^(1:19)) / (1 - decay))^2)
  bond <- custom_option(payoff <- 1, 5)
  expect_price(price(bond, hybrid_model(4), seed = 1), exp(-mean + variance / 2))
})

test_that("built-in options work on a custom model, with its time steps between their dates", {
  for (option in list(
    at_the_money, asian_option("put", 100, 0.9, schedule(c(0, 0.31, 0.7)), on = worst_of()),
    barrier_option("call", 100, 1, 90, "down_out", 3, rebate = 2)
  )) {
    expect_same_price(
      price(option, as_custom(uneven, 7), 2^14, seed = 1), price(option, uneven, 2^14, seed = 2)
    )
  }
  clock <- custom_model("S <- step + 0 * z", list(), shocks = 1, rate = 0, steps_per_year = 10)
  steps <- function(dates) price(custom_option(payoff <- S, 0.7, dates), clock)$price
  expect_identical(c(steps(1), steps(7), steps(2)), c(7, 7, 8))
})

test_that("one initial number stands for every asset, and names follow `initial$S`", {
  model <- function(initial, vol) {
    custom_model(S <- lag(S) + vol * sqrt(dt) * z, initial, list(vol = vol), 2, 0, 1)
  }
  bachelier <- sqrt(3^2 + 4^2) * dnorm(0)
  spread <- vanilla_option("call", 0, 1, basket(c(1, -1)))
  expect_price(price(spread, model(list(S = 10), c(3, 4)), seed = 1), bachelier)
  only_b <- vanilla_option("call", 10, 1, basket(c(B = 1, A = 0)))
  named <- model(list(S = c(A = 10, B = 10)), c(B = 4, A = 3))
  expect_price(price(only_b, named, seed = 1), 4 * dnorm(0))
  expect_equal(price(vanilla_option("put", 12, 0), named)$price, 2)
})

test_that("bad custom models are refused", {
  model <- function(equations = "S <- lag(S) + z", shocks = 1, rate = 0, steps_per_year = 1) {
    custom_model(equations, list(S = 1), list(), shocks, rate, steps_per_year)
  }
  expect_refusal(custom_model(x <- z, list(), list(), 1, 0, 1), "must define the asset prices")
  expect_refusal(model(rate = "r"), "`rate` must be one of")
  expect_refusal(model("S <- lag(S) + z; r <- z", rate = "r"), "`r` has no initial value")
  expect_refusal(model(rate = "S", shocks = 2), "One number is needed.*rate")
  expect_refusal(model(shocks = 0), "`shocks` must be at least 1")
  expect_refusal(model(shocks = 1.5 * diag(3) - 0.5 - 0.1 * (1 - diag(3))), "smallest eigenvalue")
  expect_refusal(model("S <- lag(S) + z[2]"), "index 2 is outside.*S <- lag")
  expect_refusal(price(at_the_money, model(steps_per_year = 1e9)), "time steps")
  expect_refusal(custom_model(S <- z, shocks = 1, steps_per_year = 1), "`rate` is missing")
  expect_refusal(price(at_the_money, model(), reduction = "geometric"), "does not apply")
})

test_that("a model that is changed after a price is checked and built again", {
  model <- custom_model(
    S <- lag(S) * exp(vol * sqrt(dt) * z - vol^2 * dt / 2),
    initial = list(S = 100), parameters = list(vol = 0.2), shocks = 1, rate = 0, steps_per_year = 1
  )
  value <- function(model) price(vanilla_option("call", 90, 1), model, 1024, seed = 1)$price
  expect_gt(value(model), 13)
  model$parameters$vol <- 0
  expect_equal(value(model), 10)
  model$initial$S <- c(100, 120)
  expect_equal(value(model), 20)
  model$parameters <- list()
  expect_error(value(model), "`vol` is not defined", class = "basketmc_equation")
})
