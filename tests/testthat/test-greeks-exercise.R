# A tree's prices wobble with the spot, so its differences take a long step and some `slack`.
test_that("a put's Greeks agree with the binomial tree", {
  for (exercise in list(american(), bermudan(10))) {
    tree <- function(model, age) {
      dates <- if (!is.null(exercise$dates)) bermudan(schedule(1:10 / 10 - age)) else exercise
      put <- vanilla_option("put", 40, 1 - age, exercise = dates)
      mean(vapply(2e4 + 0:1, function(steps) binomial_price(put, model, steps), 0))
    }
    values <- difference_greeks(tree, put_market, 0.014)
    result <- price(early_put(exercise), put_market, 2^15, greeks = TRUE, seed = 1)
    expect_greeks(result, values, 0.005)
  }
  for (method in c("likelihood_ratio", "resimulation")) {
    result <- price(
      early_put(exercise), put_market, 2^16, greeks = TRUE, greeks_method = method, seed = 1
    )
    expect_greeks(result, values, 0.005)
  }
})

test_that("Bermudan Greeks on two assets agree with a lattice", {
  market <- gbm_model(c(90, 110), c(0.35, 0.2), 0, 0.06, c(0.1, 0.03))
  cases <- list(
    list("put", basket(), function(a, b) pmax(100 - (a + b) / 2, 0)),
    list("call", best_of(), function(a, b) pmax(a - 100, b - 100, 0))
  )
  for (case in cases) {
    # Moving a spot by one spacing of the lattice keeps its nodes where they were.
    at <- function(asset, move) {
      market$spot[asset] <- market$spot[asset] * exp(0.011 * move)
      plain_lattice(market, case[[3]], 2, 6, 0.011)
    }
    deltas <- vapply(
      1:2, function(asset) (at(asset, 1) - at(asset, -1)) / (0.022 * market$spot[asset]), 0
    )
    option <- vanilla_option(case[[1]], 100, 2, case[[2]], bermudan(6))
    expect_greeks(price(option, market, 2^16, greeks = "delta", seed = 1), deltas, 0.005)
  }
})

test_that("an option that is exercised today has the Greeks of its payoff", {
  result <- price(
    early_put(american(10)), gbm_model(20, 0.2, rate = 0.06), 4096, greeks = TRUE, seed = 1
  )
  expect_equal(result$greeks$estimate, c(-1, 0, 0, 0, 0))
})

test_that("early exercise has Greeks on a user's model and payoff", {
  put <- custom_option(
    payoff <- max(K - S, 0), 1, parameters = list(K = 40), exercise = bermudan(10)
  )
  own <- price(put, as_custom(put_market), 2^16, greeks = TRUE, seed = 1)
  own$greeks <- own$greeks[match(c("delta", "gamma", "d/dvol", "rho", "theta"), own$greeks$greek), ]
  expect_same_greeks(
    own, price(early_put(bermudan(10)), put_market, 2^16, greeks = TRUE, seed = 2), 0.005
  )
})

# The values are from fine finite-difference grids.
test_that("no difference straddles the boundary", {
  put <- function(maturity) vanilla_option("put", 100, maturity, exercise = american())
  near <- price(put(1), gbm_model(81.2, 0.2, rate = 0.05), 2^15, greeks = "gamma", seed = 1)
  expect_some_greeks(near, c(gamma = 0.038), 5e-5)
  expect_gt(confint(near)["gamma[1]", 1], 0.0255)
  long <- price(put(10), gbm_model(73, 0.2, rate = 0.05), 2^14, greeks = TRUE, seed = 1)
  expect_some_greeks(long, c(gamma = 0.0463, vega = 2.07, rho = -3.72), 5e-5)
})

test_that("a tie with exercise today does not pass for certainty", {
  crashing <- merton_model(90, 0.15, 0.1, -0.9, 0.45, rate = 0.05)
  put <- vanilla_option("put", 100, 0.25, exercise = american())
  result <- suppressWarnings(price(put, crashing, 2^15, greeks = c("delta", "gamma"), seed = 1))
  expect_some_greeks(result, c(delta = -0.979, gamma = 0.057), 5e-4)
})

test_that("a delta allows for the policy being fitted", {
  put <- vanilla_option("put", 100, 1, exercise = american())
  market <- heston(1.5, 0.6, -0.7, rate = 0.05)
  result <- price(put, market, 2^14, greeks = "delta", seed = 1)
  expect_price(list(price = result$greeks$estimate, se = result$greeks$se), -0.2963, 0.003)
})

test_that("deep in the exercise region the Greeks are the payoff's, and certain", {
  result <- price(
    early_put(american()), gbm_model(25, 0.2, rate = 0.06), 2^13, greeks = TRUE, seed = 1
  )
  expect_equal(result$greeks$estimate, c(-1, 0, 0, 0, 0))
  expect_equal(result$greeks$se + result$greeks$bias, numeric(5), tolerance = 1e-6)
})

test_that("vega allows for a policy that fits poorly", {
  capped <- custom_option(
    payoff <- max(min(1.78 * S[1] - 0.65 * S[2], 203.37) - 89.418, 0), 5, exercise = bermudan(8)
  )
  market <- gbm_model(
    c(100, 120), c(0.78, 0.96), 0.66, 0.0012, c(0.0072, 0.031),
    data.frame(time = 0.55, amount = c(4.7, 3.1), asset = 1:2)
  )
  # From the finite differences in `validation/`, which are right to 0.3%.
  expect_greeks(price(capped, market, greeks = "vega", seed = 1), c(-13.31, 8.216), 0.004)
})

test_that("a policy stays as it is when theta moves the dates", {
  capped <- custom_option(payoff <- min(max(S - 91, 0), 27), 2, exercise = american(20))
  market <- gbm_model(100, 0.19, rate = 0.005, dividend = 0.006)
  # Backward induction on the log price, where only the first step shortens as time passes.
  logs <- log(100) + seq(-1.5, 1.5, by = 0.005)
  back <- function(values, from, dt) {
    weights <- dnorm(outer(from + (-0.001 - 0.19^2 / 2) * dt, logs, "-"), sd = 0.19 * sqrt(dt))
    exp(-0.005 * dt) * drop(weights %*% values) / rowSums(weights)
  }
  values <- payoffs <- pmin(pmax(exp(logs) - 91, 0), 27)
  for (date in 19:1) values <- pmax(payoffs, back(values, logs, 0.1))
  theta <- (back(values, log(100), 0.099) - back(values, log(100), 0.101)) / 0.002
  expect_greeks(price(capped, market, 2^14, greeks = "theta", seed = 1), theta)
})

test_that("a price that bends with the volatility is not taken for a poor policy", {
  dividends <- data.frame(time = c(0.43, 0.71, 0.93), amount = c(3.3, 2.5, 0.8))
  market <- gbm_model(100, 0.53, rate = 0.0026, dividend = 0.018, cash_dividends = dividends)
  put <- vanilla_option("put", 153.87, 1, exercise = bermudan(3))
  # From the finite differences in `validation/`.
  expect_greeks(price(put, market, 2^17, greeks = "vega", seed = 1), 30.518, 1e-4)
})

test_that("rho allows for the noise of a policy, though a coarser one agrees with it", {
  note <- structured_note(
    schedule(c(1 / 365, 1:4 / 8)), 0.011, 0.678,
    autocall = c(1.00618, NA, 1.00111, 0.95515, 0.90915),
    issuer_call = schedule(1:3 / 8), barrier = 0.678, initial = 108.36,
    on = geometric_basket(c(0.45, 0.55))
  )
  market <- gbm_model(c(100, 110), c(0.77, 0.52), -0.56, 0.058)
  # From the finite differences in `validation/`, which are right to 0.2%.
  expect_greeks(price(note, market, greeks = "rho", seed = 619573), -18.95, 0.002)
})

test_that("a policy knows what to do after a jump that few paths make", {
  callable <- custom_option({
    cashflow <- 1.6
    payoff <- 100 - if (step < 8) 0 else max(99.796 - sum(c(0.73, 0.314) * S), 0)
  }, 2 / 365, dates = 8, exercised_by = "issuer", exercise = bermudan(8))
  market <- merton_model(
    c(100, 86), c(0.081, 0.079), c(0.84, 0.44), c(-0.19, -0.23), 0.034, -0.49, 0.039,
    c(0.016, 0.0072)
  )
  # From the finite differences in `validation/`, which are right to 0.25%.
  result <- price(callable, market, 2^17, greeks = "theta", seed = 1)
  result$greeks$bias <- 0
  expect_greeks(result, 5.261, 0.0025)
})
