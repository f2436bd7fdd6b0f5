test_that("a call less a put is the forward less the strike", {
  withr::local_seed(1)
  for (i in 1:15) {
    model <- random_market()
    weights <- rnorm(length(model$spot))
    strike <- sum(weights * model$spot) + rnorm(1, sd = 10)
    run <- function(type, seed) {
      price(vanilla_option(type, strike, 2, basket(weights)), model, 2^13, seed = seed)
    }
    put <- run("put", i)
    put$price <- put$price + sum(weights * model$spot * exp(-2 * model$dividend)) -
      strike * exp(-2 * model$rate)
    expect_same_price(run("call", 100 + i), put)
  }
})

test_that("the price scales with spots and strike", {
  withr::local_seed(2)
  for (on in list(basket(), geometric_basket(), best_of(), worst_of())) {
    model <- random_market()
    run <- function(scale) {
      model$spot <- scale * model$spot
      price(vanilla_option("call", 70 * scale, 1, on), model, 2^12, seed = 1)$price / scale
    }
    for (scale in c(1e-6, 1e6)) expect_equal(run(scale), run(1), tolerance = 1e-9)
  }
})

test_that("the order of the assets does not matter", {
  withr::local_seed(3)
  for (underlying in list(basket, geometric_basket, best_of, worst_of)) {
    model <- random_market(5)
    weights <- runif(5, 0.1, 0.3)
    order <- sample(5)
    shuffled <- with(model, {
      gbm_model(spot[order], vol[order], corr[order, order], rate, dividend[order])
    })
    strike <- plain_level(underlying(weights), rbind(model$spot))
    expect_same_price(
      price(vanilla_option("put", strike, 1, underlying(weights)), model, 2^13, seed = 1),
      price(vanilla_option("put", strike, 1, underlying(weights[order])), shuffled, 2^13, seed = 2)
    )
  }
})

test_that("a put rises with the strike, and is convex in it", {
  withr::local_seed(4)
  for (on in list(basket(0.25), best_of(1), worst_of(1))) {
    model <- random_market(4)
    strikes <- plain_level(on, rbind(model$spot)) * seq(0.9, 1.2, by = 0.05)
    prices <- vapply(strikes, function(strike) {
      price(vanilla_option("put", strike, 2, on), model, 2^12, seed = 1)$price
    }, 0)
    expect_true(all(diff(prices) > 0))
    expect_true(all(diff(prices, differences = 2) > 0))
  }
})
