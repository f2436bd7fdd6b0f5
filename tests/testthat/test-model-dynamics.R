markets <- list(
  gbm = stock,
  curves = gbm_model(100, term_structure(1:2, c(0.2, 0.3)), rate = term_structure(1:2, 1:2 / 50)),
  heston = heston_model(c(100, 90), 0.04, 1.5, 0.06, 0.5, -0.7, 0.4, 0.03, 0.01, 32),
  merton = merton_model(100, 0.2, 1, -0.1, 0.15, rate = 0.03)
)

# Prices an option under a dynamics that no constructor offers.
price_under <- function(option, model, modify, greeks = NULL) {
  contract <- contract(option, model)
  problem <- new_problem(option, contract, modify(dynamics(model, contract$layer$dates)))
  request <- new_request(
    engine_settings(1, NULL), 2^15, greeks = check_greeks(greeks, "auto"), lsm = lsm_control()
  )
  # The value held to maturity is posed anew without the change, so it is no check on the policy.
  allowing_warning("Held to maturity", value_problem(problem, request))
}

test_that("each model's paths bear out what it declares, under any modifier", {
  jumps <- list(intensity = 2, jump_mean = -0.05, jump_sd = 0.1)
  for (name in names(markets)) {
    plain <- dynamics(markets[[name]], c(0.5, 1.5))
    expect_declarations_hold(plain)
    expect_declarations_hold(with_drift(plain, quote(extra * dt), list(extra = -0.3)))
    expect_declarations_hold(with_drift(plain, quote(-sqrt(.diffusion * dt))))
    if (name != "merton") expect_declarations_hold(with_jumps(plain, jumps))
    expect_declarations_hold(with_dividends(plain, data.frame(time = 0.5, amount = 20)))
  }
})

test_that("an added drift is a change of yield, in price, Greeks and early exercise", {
  slower <- function(dynamics) with_drift(dynamics, quote(-0.03 * dt))
  for (model in markets[-2]) {
    for (exercise in list(european(), bermudan(4))) {
      option <- vanilla_option("call", 95, 1.5, exercise = exercise)
      drifting <- price_under(option, model, slower, c("delta", "rho"))
      yielding <- update(model, dividend = model$dividend + 0.03)
      yielding <- price(option, yielding, 2^15, greeks = c("delta", "rho"), seed = 1)
      expect_same_price(drifting, yielding)
      expect_same_greeks(drifting, yielding)
    }
  }
})

test_that("jumps on Heston's model without vol of vol are Merton's model", {
  merton <- markets$merton
  heston <- heston_model(100, 0.04, 1, 0.04, 0, 0, rate = 0.03)
  jumping <- function(dynamics) with_jumps(dynamics, merton[c("intensity", "jump_mean", "jump_sd")])
  result <- price_under(at_the_money, heston, jumping)
  expect_true("conditional" %in% result$reduction)
  expect_price(result, series_call(merton, 100, 1))
})

test_that("a model that defines its prices itself refuses the modifiers by name", {
  expect_refusal(with_drift(dynamics(hybrid_model(2), 1), 0), "A drift cannot be added")
})
