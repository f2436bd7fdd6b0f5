jumpy <- merton_model(100, 0.15, 0.8, -0.15, 0.2, rate = 0.04, dividend = 0.01)

test_that("published Merton prices are reproduced", {
  for (row in read_reference("merton")) {
    market <- merton_model(
      row$spot, row$vol, row$jump_intensity, row$jump_log_mean, row$jump_log_sd,
      rate = row$rate, dividend = row$div_yield
    )
    option <- if (row$payoff == "vanilla") {
      reference_vanilla(row)
    } else {
      asian_option(row$type, row$strike, row$maturity, schedule(
        seq(row$first_fixing, row$maturity, length.out = row$n_fixings)
      ))
    }
    policy_bias <- (row$exercise == "american") * 0.003 * row$value
    expect_price(
      price(option, market, 2^15, seed = 1), row$value, row$tolerance + policy_bias, row$id
    )
  }
})

test_that("jumps are exact on any steps, at any intensity, and for each of several assets", {
  for (reduction in c("auto", "none", "antithetic")) {
    expect_price(
      price(at_the_money, jumpy, reduction = reduction, seed = 1), series_call(jumpy, 100, 1)
    )
  }
  expect_price(
    price(custom_option(payoff <- max(S - 100, 0), 1, 9), jumpy, 2^16, seed = 1),
    series_call(jumpy, 100, 1)
  )
  busy <- merton_model(100, 0, 1200, 0.001, 0.005, rate = 0)
  expect_price(price(at_the_money, busy, 2^14, seed = 1), series_call(busy, 100, 1))
  pair <- merton_model(c(50, 100), c(0.3, 0.15), c(5, 0.8), -0.15, 0.2, 0.5, 0.04, 0.01)
  expect_price(
    price(vanilla_option("call", 100, 1, basket(0:1)), pair, seed = 1), series_call(jumpy, 100, 1)
  )
})

test_that("Merton Greeks agree with differences of the series", {
  values <- difference_greeks(function(model, age) series_call(model, 100, 1 - age), jumpy)
  for (reduction in c("auto", "sobol")) {
    result <- price(at_the_money, jumpy, reduction = reduction, greeks = TRUE, seed = 1)
    expect_greeks(result, values, 2e-4)
    expect_identical(result$greeks$method[c(3, 5)], c("pathwise", "pathwise"))
  }
})

test_that("users have Poisson draws too", {
  rates <- custom_model("n <- rpois(3, c(0, 0.3, 400)); S <- 1 + 0 * z", list(), list(), 1, 0, 1)
  counts <- simulate(rates, 1e5, 1, 1)[, 1, 2:4]
  expect_identical(max(counts[, 1]), 0)
  expect_price(sample_mean(counts[, 2] == 2), dpois(2, 0.3))
  expect_price(sample_mean(counts[, 3] <= 380), ppois(380, 400))
  expect_refusal(price(custom_option(payoff <- rpois(1, S - 100), 1), stock), "`payoff` is NaN")
})
