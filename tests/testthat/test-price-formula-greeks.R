test_that("a call's Greeks are Black and Scholes's", {
  for (maturity in c(1 / 365, 1, 10)) {
    market <- gbm_model(100, 0.2, rate = 0.05, dividend = 0.02)
    found <- formula_price(vanilla_option("call", 100, maturity), market, greeks = TRUE)
    sd <- 0.2 * sqrt(maturity)
    d1 <- 0.03 * maturity / sd + sd / 2
    held <- 100 * exp(-0.02 * maturity)
    paid <- 100 * exp(-0.05 * maturity) * pnorm(d1 - sd)
    exact <- c(
      held * pnorm(d1) / 100, held * dnorm(d1) / (1e4 * sd), held * dnorm(d1) * sqrt(maturity),
      maturity * paid,
      -held * dnorm(d1) * sd / (2 * maturity) - 0.05 * paid + 0.02 * held * pnorm(d1)
    )
    expect_lt(max(abs(found$greeks$estimate / exact - 1)), 1e-7)
    expect_equal(found$price, held * pnorm(d1) - paid)
  }
  expect_output(print(found), "Price.*theta .* per year")
})

test_that("they are defined as those of a simulation", {
  pair <- gbm_model(c(A = 100, B = 90), c(0.2, 0.3), 0.4, 0.03, 0.01, as_of = "2025-06-16")
  fixings <- as.Date(c("2025-05-02", "2025-08-01", "2025-12-01"))
  closes <- data.frame(date = fixings[1], A = 97, B = 95)
  one <- basket(assets = "B")
  cases <- list(
    list(asian_option("call", 95, fixings[3], fixings, "geometric", on = geometric_basket()), pair),
    list(asian_option("put", 100, 1, 4, "geometric"), stock),
    list(barrier_option("call", 90, 1, 75, "down_out", "continuous", on = one), pair),
    list(chooser_option(100, 1, 0.4), stock), list(forward_start_option("call", 1, 0.3, 1), stock),
    list(settlement(vanilla_option("put", 100, 1), 0.2, 0.02), stock),
    list(vanilla_option("put", 95, 1), heston_model(100, 0.04, 1.5, 0.05, 0.4, -0.6, rate = 0.03))
  )
  greeks <- c("delta", "gamma", "vega", "rho", "theta", "dividend")
  for (case in cases) {
    history <- if (is_date(case[[1]]$maturity)) closes
    exact <- formula_price(case[[1]], case[[2]], history, greeks)$greeks
    found <- price(case[[1]], case[[2]], 2^15, greeks = greeks, history = history, seed = 1)
    expect_identical(greek_terms(found$greeks), greek_terms(exact))
    expect_greeks(found, exact$estimate, label = format(case[[1]]))
  }
  expect_refusal(formula_price(at_the_money, stock, greeks = "vanna"), "`greeks`")
})
