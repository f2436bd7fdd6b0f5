# A displaced diffusion: the price plus `shift` is lognormal with volatility `vol`. So a contract on
# the price is one on that lognormal asset with its levels moved by `shift`.
displaced_surface <- function(shift, vol, maturities = (1:4) / 4, ...) {
  quotes <- expand.grid(deviations = seq(-3.5, 3, 0.5), maturity = maturities)
  quotes$strike <- (100 + shift) * exp(quotes$deviations * vol * sqrt(quotes$maturity)) - shift
  quotes$vol <- mapply(function(strike, maturity) {
    value <- black_scholes("call", 100 + shift, strike + shift, vol, 0, maturity)
    gap <- function(implied) black_scholes("call", 100, strike, implied, 0, maturity) - value
    uniroot(gap, c(0.01, 3), tol = 1e-13)$root
  }, quotes$strike, quotes$maturity)
  vol_surface(quotes[-1], 100, 0, 0, ...)
}

# A steep skew that flattens with maturity, on a level that changes.
steep_quotes <- function(shift = 0) {
  quotes <- expand.grid(strike = seq(50, 160, 5), maturity = c(0.25, 0.5, 1))
  skew <- -0.06 * tanh(log(quotes$strike / 100) / sqrt(quotes$maturity) / 0.5)
  transform(quotes, vol = 0.25 - 0.04 * quotes$maturity + skew + shift)
}

# A skewed surface that is quick to fit.
skewed_surface <- function(...) {
  quotes <- expand.grid(strike = seq(50, 170, 10), maturity = c(0.25, 0.5, 1, 2))
  quotes$vol <- 0.24 - 0.1 * tanh(log(quotes$strike / 100) / sqrt(quotes$maturity))
  vol_surface(quotes, spot = 100, rate = 0.03, dividend = 0.01, ...)
}

# Black's price on a surface's own forward, discount factor and volatility.
surface_price <- function(surface, type, strike, maturity, shift = 0) {
  sd <- (predict(surface, maturity, strike) + shift) * sqrt(maturity)
  predict(surface, maturity, what = "discount") * forward_value(
    predict(surface, maturity, what = "forward"), strike, sd, if (type == "call") 1 else -1
  )
}

# A put and a call near the 10% deltas, and one at the money, are within a tenth of a vol point.
expect_repriced <- function(model, maturity, surface = model$surface[[1]]) {
  forward <- predict(surface, maturity, what = "forward")
  sd <- predict(surface, maturity, forward) * sqrt(maturity)
  for (strike in forward * exp(c(-1.4, 0, 1.1) * sd)) {
    type <- if (strike < forward) "put" else "call"
    value <- surface_price(surface, type, strike, maturity)
    # By default the surface's own price would be a control.
    result <- price(
      vanilla_option(type, strike, maturity), model, 2^16, reduction = "sobol", seed = 1
    )
    expect_price(result, value, surface_price(surface, type, strike, maturity, 1e-3) - value)
  }
}
