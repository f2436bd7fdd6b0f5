# Under lognormal assets the forward price stays lognormal, so these have closed forms.
hull_white_call <- function(spot, strike, maturity, vol, rate, dividend, a, sigma, corr) {
  duration <- function(t) (1 - exp(-a * t)) / a
  square <- function(t) vol^2 + 2 * corr * vol * sigma * duration(t) + (sigma * duration(t))^2
  sd <- sqrt(integrate(square, 0, maturity, rel.tol = 1e-12)$value)
  exp(-rate * maturity) * forward_value(spot * exp((rate - dividend) * maturity), strike, sd)
}

rate_market <- hull_white(gbm_model(100, 0.2, rate = 0.03, dividend = 0.01), 0.1, 0.02, 0.4)

test_that("lognormal and Heston assets match the published prices", {
  for (row in c(read_reference("hull_white_vanilla"), read_reference("heston_hull_white"))) {
    assets <- if (is.null(row$v0)) {
      gbm_model(row$spot, row$vol, rate = row$rate, dividend = row$div_yield)
    } else {
      heston_model(
        row$spot, row$v0, row$kappa, row$theta, row$vol_of_vol, row$rho_sv,
        rate = row$rate, dividend = row$div_yield
      )
    }
    model <- hull_white(assets, row$hw_a, row$hw_sigma, row$rho_sr)
    result <- allowing_warning("unreliable", price(reference_vanilla(row), model, 2^15, seed = 1))
    expect_price(result, row$value, row$tolerance + result$grid_error, row$id)
  }
})

test_that("the Greeks, those of the rate's parameters too, are the closed form's", {
  terms <- list(
    spot = 100, strike = 110, maturity = 5, vol = 0.2, rate = 0.03, dividend = 0.01, a = 0.1,
    sigma = 0.02, corr = 0.4
  )
  value <- function(name, by) do.call(hull_white_call, replace(terms, name, terms[[name]] + by))
  slope <- function(name) (value(name, 1e-4) - value(name, -1e-4)) / 2e-4
  gamma <- (value("spot", 0.1) - 2 * value("spot", 0) + value("spot", -0.1)) / 0.01
  call <- vanilla_option("call", 110, 5)
  result <- price(call, rate_market, 2^15, greeks = TRUE, seed = 1)
  expect_price(result, value("spot", 0))
  expect_greeks(result, c(slope("spot"), gamma, slope("vol"), slope("rate"), -slope("maturity")))
  own <- price(call, rate_market, 2^15, greeks = "parameters", seed = 1)
  expect_greeks(own, c(slope("a"), slope("sigma"), slope("corr")))
})

test_that("bonds keep their prices, however they are paid", {
  curve <- term_structure(c(1, 3, 6), c(0.99, 0.93, 0.82), kind = "discount")
  model <- hull_white(gbm_model(100, 0.2, rate = curve), 0.05, 0.03, -0.5)
  bond <- function(...) structured_note(schedule(3), 0, redemption = 1, ...)
  expect_price(price(bond(), model, 2^14, seed = 1), 93)
  expect_price(price(bond(payments = schedule(6)), model, 2^14, seed = 1), 82)
  expect_price(
    price(allowing_warning("is 3 years", settlement(bond(), lag = 3)), model, 2^14, seed = 1), 82
  )
  expect_price(price(forward_contract(90, 6), model, 2^14, seed = 1), 100 - 90 * 0.82, 1e-9)
})

test_that("a callable bond is a bond less a call on it", {
  a <- 0.1
  sigma <- 0.02
  sd <- sigma * (1 - exp(-a * 4)) / a * sqrt((1 - exp(-2 * a)) / (2 * a))
  long <- 115 * exp(-0.03 * 5)
  call <- exp(-0.03) * forward_value(long / exp(-0.03), 100, sd)
  note <- structured_note(schedule(c(1, 5)), c(0, 0.15), issuer_call = schedule(1), redemption = 1)
  expect_price(price(note, rate_market, 2^15, seed = 1), long - call, 0.002 * call)
})

test_that("an exposure's discounted mean is the price", {
  call <- vanilla_option("call", 110, 5)
  profile <- exposure(call, rate_market, c(1, 3), seed = 1)
  value <- hull_white_call(100, 110, 5, 0.2, 0.03, 0.01, 0.1, 0.02, 0.4)
  expect_estimates(profile$ee, profile$se, c(value, value), 0.005)
})

test_that("local volatility still reprices its surface", {
  model <- hull_white(local_vol_model(skewed_surface()), 0.05, 0.03, 0.5)
  expect_lt(max(abs(model$fit$fitted - model$fit$vol)), 1e-3)
  expect_repriced(model, 2)
})

test_that("the modifiers combine in any order, and update", {
  stock <- gbm_model(100, 0.2, rate = 0.03)
  foreign <- function(model) quanto(model, foreign_rate = 0.01, fx_vol = 0.1, fx_corr = 0.3)
  one <- hull_white(foreign(stock), 0.1, 0.02, 0.4)
  call <- vanilla_option("call", 100, 5)
  result <- price(call, one, 2^15, seed = 1)
  other <- price(call, foreign(hull_white(stock, 0.1, 0.02, 0.4)), 2^15, seed = 1)
  expect_identical(other$price, result$price)
  # The forward measure takes the covariance with the bond off the asset's drift.
  drift <- 0.01 * 5 - 0.3 * 0.1 * 0.2 * 5 - 0.4 * 0.2 * 0.02 * (5 - (1 - exp(-0.5)) / 0.1) / 0.1
  expect_price(result, exp(-0.15) * forward_value(100 * exp(drift), 100, 0.2 * sqrt(5)))
  expect_price(
    price(call, update(one, rate_vol = 0), 2^14, seed = 1), formula_price(call, foreign(stock))
  )
})

test_that("correlations that cannot hold together are refused", {
  pair <- gbm_model(c(100, 100), 0.2, 0.9, 0.03)
  expect_refusal(hull_white(pair, 0.1, 0.01, c(0.8, -0.8)), "cannot hold together")
  expect_refusal(hull_white(heston(1, 0.5, -0.9, 0.03), 0.1, 0.01, 0.6), "none with the variances")
  expect_refusal(hull_white(rate_market, 0.1, 0.01), "already")
  expect_refusal(formula_price(vanilla_option("call", 100, 1), rate_market), "formula")
})

test_that("a contract that outlasts the quotes has the fit checked at its maturity", {
  model <- hull_white(local_vol_model(vol_surface(0.2, 100, 0.03, 0)), 0.02, 0.02)
  put <- function(maturity) price(vanilla_option("put", 130, maturity), model, 2^10, seed = 1)
  expect_warning(put(20), "misses its surface")
  expect_no_warning(put(3))
})
