three <- gbm_model(rep(100, 3), c(0.2, 0.25, 0.3), 0.6, 0.03, 0.02)

# The values are from a simulation that integrates one common factor exactly. Their differences add
# up to 1% to gamma and theta.
test_that("a worst-of with a daily knock-in has Greeks that one can hedge with", {
  put <- barrier_option("put", 100, 1, 70, "down_in", 252, on = worst_of())
  result <- price(put, three, greeks = TRUE, seed = 1)
  values <- c(
    -0.083134, -0.19186, -0.30504, 0.011848, 0.017349, 0.01825, 15.422, 30.435, 42.726, -61.312,
    -11.102
  )
  expect_greeks(result, values, 0.01)
  sizes <- ave(abs(values), result$greeks$greek, FUN = max)
  expect_true(all(result$greeks$se / sizes < rep(c(0.01, 0.03, 0.01, 0.03), c(3, 3, 4, 1))))
})

test_that("so does an autocallable", {
  note <- custom_option({
    worst <- min(S / 100)
    called <- lag(alive) & worst >= 1
    alive <- lag(alive) & !called
    cashflow <- 2 * (lag(alive) & worst >= 0.7) + 100 * called
    payoff <- 100 * alive * ifelse(worst < 0.6, worst, 1)
  }, 3, 12, list(alive = TRUE))
  expect_greeks(price(note, three, greeks = TRUE, seed = 1), c(
    0.13242, 0.20837, 0.28207, -0.013059, -0.015639, -0.016348, -21.097, -35.138, -46.6, -18.275,
    13.518
  ), 0.01)
})

test_that("every way to write a barrier gives the same smoothed Greeks", {
  spellings <- list(
    list("ok <- lag(kept) & S > 85; kept <- ok", TRUE),
    list("kept <- lag(kept) * (S > 85); ok <- kept", 1),
    list("kept <- min(lag(kept), S); ok <- kept > 85", 1e9),
    list("kept <- lag(kept) | S <= 85; ok <- !kept", FALSE),
    list("kept <- lag(kept) + (S <= 85); ok <- kept == 0", 0),
    list("kept <- ifelse(S <= 85, 0, lag(kept)); ok <- kept / 7", 7),
    list("kept <- max(lag(kept), 85 >= S); ok <- 1 - kept", 0)
  )
  greeks_of <- function(option) price(option, stock, 2^13, greeks = c("delta", "vega"), seed = 1)
  reference <- price(
    barrier_option("put", 110, 1, 85, "down_out", 12), stock, 2^18,
    greeks = c("delta", "vega"), greeks_method = "likelihood_ratio", seed = 2
  )
  for (spelling in spellings) {
    text <- paste(spelling[[1]], "; payoff <- ok * max(110 - S, 0)")
    result <- greeks_of(custom_option(text, 1, 12, list(kept = spelling[[2]])))
    expect_identical(unique(result$greeks$method), "smoothed pathwise")
    expect_same_greeks(result, reference, label = spelling[[1]])
  }
})

test_that("a payoff that is not linear in its events is smoothed whole", {
  memory <- custom_option({
    paid <- S >= 95
    missed <- ifelse(paid, 0, lag(missed) + 1)
    total <- lag(total) + paid * (1 + lag(missed))^2
    payoff <- min(total, 20)
  }, 2, 8, list(missed = 0, total = 0))
  wanted <- c("delta", "gamma", "vega", "theta")
  # The same prices, in a model to which the likelihood ratio does not apply.
  twin <- merton_model(stock$spot, stock$vol, 0, 0, 0, rate = stock$rate, dividend = stock$dividend)
  smoothed <- price(memory, twin, 2^15, greeks = wanted, seed = 1)
  expect_match(smoothed$greeks$method, "smoothed")
  expect_same_greeks(
    smoothed,
    price(memory, stock, 2^18, greeks = wanted, greeks_method = "likelihood_ratio", seed = 2)
  )
})

test_that("a jump without a comparison is found from the paths", {
  market <- gbm_model(100, 0.25, rate = 0.05)
  values <- formula_greeks(function(age) digital_option("call", 105, 1 - age), market)
  for (text in c(
    "payoff <- (1 + (S - 105) / abs(S - 105)) / 2", "payoff <- min(max((S - 105) / 1e-6, 0), 1)"
  )) {
    expect_greeks(price(custom_option(text, 1), market, 2^15, greeks = TRUE, seed = 1), values)
    expect_refusal(
      price(custom_option(text, 1), market, greeks = "delta", greeks_method = "pathwise"),
      "can jump"
    )
  }
  small <- custom_option(payoff <- max(S - 90, 0) + (S - 105) / abs(S - 105) / 2, 1)
  call <- formula_greeks(function(age) vanilla_option("call", 90, 1 - age), market)
  expect_some_greeks(
    price(small, market, 2^15, greeks = "delta", seed = 1), c(delta = call[1] + values[1])
  )
})

test_that("a continuous barrier under Heston's model is a step where the variance is 0", {
  option <- continuous_barrier("call", 100, 2, 120, "up_out")
  result <- price(option, heston(1, 1, -0.7, 0.03), 2^15, greeks = c("delta", "rho"), seed = 1)
  expect_some_greeks(result, c(delta = -0.0725, rho = -17), c(5e-5, 0.05))
  expect_true(all(confint(result)[-1, 2] < 0))
})

test_that("no difference straddles the kink at a lookback's strike", {
  option <- lookback_option("call", 100.1, 1, "continuous")
  result <- price(
    option, gbm_model(100, 0.3, rate = 0.05, dividend = 0.02), greeks = "gamma", seed = 1
  )
  expect_some_greeks(result, c(gamma = 0.02693), 5e-6)
})

test_that("the interval of a Greek includes its bias, and an exact one has none", {
  expect_identical(price(at_the_money, stock, greeks = TRUE, seed = 1)$greeks$bias, numeric(5))
  result <- price(
    barrier_option("put", 100, 1, 80, "down_in", 12), stock, 2^13, greeks = "rho", seed = 1
  )
  result$greeks$bias <- 2
  expect_equal(
    diff(confint(result)["rho", ])[[1]] / 2, 2 + qt(0.975, result$greeks_df) * result$greeks$se
  )
})

test_that("Heston's and Merton's parameters have Greeks", {
  slopes <- function(model, fields, value) {
    vapply(fields, function(field) {
      at <- function(step) value(`[[<-`(model, field, model[[field]] + step), 100, 1)
      (at(1e-4) - at(-1e-4)) / 2e-4
    }, 0)
  }
  cases <- list(
    list(heston(2, 0.4, -0.6, 0.03), c("v0", "kappa", "theta", "vol_of_vol", "rho"), fourier_call),
    list(
      merton_model(100, 0.2, 1, -0.1, 0.15, rate = 0.03), c("intensity", "jump_mean", "jump_sd"),
      series_call
    )
  )
  for (case in cases) {
    result <- price(at_the_money, case[[1]], 2^15, greeks = "parameters", seed = 1)
    expect_identical(result$greeks$greek, paste0("d/d", case[[2]]))
    expect_greeks(result, do.call(slopes, case))
  }
  result <- price(
    at_the_money, update(cases[[2]][[1]], intensity = 0), 2^12, greeks = "parameters", seed = 1
  )
  expect_match(result$notes, "d/dintensity is left out")
})

test_that("a level with no smooth density at its threshold is not smoothed", {
  market <- gbm_model(100, 0.25, rate = 0.03)
  wanted <- c("vega", "rho")
  for (text in c(
    "kept <- lag(kept) + max(90 - S, 0) + max(S - 120, 0); payoff <- ifelse(kept > 1e-9, 0, 100)",
    "kept <- min(lag(kept) + max(S - 100, 0), 15); cashflow <- (lag(kept) < 15) * (S - 100)",
    "kept <- lag(kept) + min(max(S / lag(S) - 1, 0), 0.02); payoff <- 100 * (kept > 0.059)",
    "kept <- lag(kept); payoff <- (S - 105)^2 < 4", "kept <- lag(kept); payoff <- (S - 105)^3 > 0"
  )) {
    option <- custom_option(text, 0.5, 6, list(kept = 0))
    result <- price(option, market, 2^16, greeks = wanted, seed = 1)
    expect_no_match(result$greeks$method, "smoothed")
    scored <- price(
      option, market, 2^18, greeks = wanted, greeks_method = "likelihood_ratio", seed = 2
    )
    expect_same_greeks(result, scored, label = text)
  }
})

test_that("an asset that is compared with the best is compared with the others", {
  market <- gbm_model(c(100, 95), c(0.2, 0.3), 0.5, 0.03)
  delta_of <- function(text) {
    price(custom_option(text, 1, 52), market, 2^12, greeks = "delta", seed = 1)
  }
  expect_same_greeks(delta_of("cashflow <- S[1] >= max(S)"), delta_of("cashflow <- S[1] > S[2]"))
})

test_that("a small or rare jump is found beside a large smooth part", {
  market <- gbm_model(100, 0.25, rate = 0.03)
  for (strike in c(60, 105, 160)) {
    option <- custom_option(sprintf("payoff <- S + min(max((S - %d) * 1e6, 0), 1)", strike), 1)
    digital <- formula_greeks(function(age) digital_option("call", strike, 1 - age), market)
    expect_greeks(price(option, market, 2^16, greeks = TRUE, seed = 1), digital + c(1, 0, 0, 0, 0))
  }
})

test_that("gamma resolves a trigger that is a day away", {
  tomorrow <- custom_option(cashflow <- min(S) > 100, 1, schedule(c(1 / 252, 1)))
  value <- function(spot) {
    sd <- 0.25 * sqrt(c(1 / 252, 1))
    above <- function(spot) pnorm((log(spot / 100) + 0.03 * c(1 / 252, 1)) / sd - sd / 2)
    sum(exp(-0.03 * c(1 / 252, 1)) * above(spot) * above(101))
  }
  gamma <- (value(100.51) - 2 * value(100.5) + value(100.49)) / 1e-4
  markets <- list(
    gbm_model(c(100.5, 101), 0.25, 0, 0.03),
    merton_model(c(100.5, 101), 0.25, 0, 0, 0, corr = 0, rate = 0.03)
  )
  for (market in markets) {
    result <- price(tomorrow, market, 2^17, greeks = "gamma", seed = 1)
    result$greeks <- result$greeks[1, ]
    expect_greeks(result, gamma)
    expect_lt(result$greeks$se + result$greeks$bias, 0.2 * abs(gamma))
  }
})

test_that("a hidden jump that few paths reach brings a warning", {
  rare <- custom_option(payoff <- max(S - 100, 0) + min(max((S - 118) * 1e6, 0), 1), 1 / 52)
  expect_warning(
    price(rare, gbm_model(100, 0.25, rate = 0.04), 2^12, greeks = "vega", seed = 1),
    "very few paths"
  )
})

test_that("a hidden jump is found through the spots when only theta is asked for", {
  step <- custom_option(payoff <- (1 + (S - 105) / abs(S - 105)) / 2, 1, schedule(c(1e-6, 1)))
  market <- gbm_model(100, 0.25, rate = 0.05)
  found <- price(step, market, 2^12, greeks = "theta", seed = 1)$greeks
  expect_identical(found$greek, "theta")
  expect_false(grepl("pathwise", found$method))
})

test_that("the derivative in an intensity needs no path to jump", {
  market <- merton_model(100, 0.15, 0.05, -0.4, 0.1, rate = 0.03)
  for (reduction in c("auto", "sobol")) {
    result <- price(
      vanilla_option("put", 100, 0.02), market, 2^15, reduction = reduction, greeks = "parameters",
      seed = 1
    )
    expect_some_greeks(result, c("d/dintensity" = 0.32237), 1e-6)
  }
})

# The values are from finite differences and from Merton's series.
test_that("widths follow the diffusion, however large the jumps", {
  note <- structured_note(schedule(1:4 / 4), 0.02, 0.8, autocall = 1, barrier = 0.7, initial = 100)
  market <- merton_model(100, 0.08, 2, -0.2, 0.1, rate = 0.03)
  expect_greeks(price(note, market, greeks = "gamma", seed = 1), -0.013642)
  market <- merton_model(100, 0.08, 3, -0.2, 0.02, rate = 0.03)
  result <- price(custom_option(payoff <- S > 106, 1), market, greeks = TRUE, seed = 1)
  expect_some_greeks(result, c(theta = 0.0559714))
})

test_that("one run gives all second derivatives, unless the payoff reads the spots", {
  market <- gbm_model(c(100, 80), c(0.2, 0.3), 0.5, 0.03)
  level <- geometric_basket(c(0.5, 0.5))
  second <- function(option, ...) price(option, market, ..., greeks = c("gamma", "cross_gamma"))
  own <- second(custom_option(payoff <- sqrt(S[1] * S[2]) > 95, 1, 8), 2^16, seed = 1)
  expect_match(own$greeks$method, "pathwise + likelihood_ratio", fixed = TRUE)
  expect_same_greeks(own, second(digital_option("call", 95, 1, on = level), seed = 2))

  # A return does not depend on the spot.
  returns <- custom_option(cashflow <- min(S / lag(S)) > 1, 1, 8)
  expect_greeks(second(returns, 2^14, seed = 1), numeric(3))
})

test_that("that run serves cash dividends and smiles too", {
  digital <- custom_option(payoff <- S > 100, 1)
  paying <- gbm_model(100, 0.2, rate = 0.03, cash_dividends = data.frame(time = 0.5, amount = 2))
  # The digital after the dividend, over the law of the price before it.
  value <- function(spot) {
    exp(-0.03) * integrate(function(z) {
      left <- spot * exp(0.005 + 0.2 * sqrt(0.5) * z) - 2
      dnorm(z) * pnorm((log(left / 100) + 0.005) / (0.2 * sqrt(0.5)))
    }, -8, 8, rel.tol = 1e-11)$value
  }
  found <- price(digital, paying, 2^16, greeks = "gamma", seed = 1)
  expect_match(found$greeks$method, "pathwise + likelihood_ratio", fixed = TRUE)
  expect_greeks(found, sum(c(1, -2, 1) * vapply(100 + c(-0.1, 0, 0.1), value, 0)) / 0.01)
  expect_lt(found$greeks$se, 0.01 * abs(found$greeks$estimate))

  # By strike, each coupon of this note is a slope of the surface's puts.
  surface <- displaced_surface(100, 0.12)
  note <- structured_note(schedule(1:4 / 4), 0.02, 0.9, barrier = 0, initial = 100)
  coupons <- function(spot) {
    put <- function(strike) {
      black_scholes("put", spot, strike, predict(surface, 1:4 / 4, strike), 0, 1:4 / 4)
    }
    -2 * sum(put(90.01) - put(89.99)) / 0.02
  }
  found <- price(note, local_vol_model(surface), 2^16, greeks = "gamma", seed = 1)
  expect_match(found$greeks$method, "pathwise + likelihood_ratio", fixed = TRUE)
  expect_greeks(found, sum(c(1, -2, 1) * vapply(100 + c(-0.5, 0, 0.5), coupons, 0)) / 0.25)

  # A leverage keeps the surface, and so that gamma, whatever else is random.
  stochastic <- slv_model(local_vol_model(surface), 0.04, 1.5, 0.04, 0.4, -0.6)
  found <- price(note, stochastic, 2^15, greeks = "gamma", seed = 1)
  expect_match(found$greeks$method, "pathwise + likelihood_ratio", fixed = TRUE)
  expect_greeks(found, sum(c(1, -2, 1) * vapply(100 + c(-0.5, 0, 0.5), coupons, 0)) / 0.25)
})

test_that("that run serves random variances and rates, whose own shocks get no drift", {
  written <- custom_option(payoff <- S > 100, 1, 4)
  expect_gamma <- function(market, value) {
    found <- price(written, market, 2^15, greeks = "gamma", seed = 1)
    expect_match(found$greeks$method, "pathwise + likelihood_ratio", fixed = TRUE)
    expect_greeks(found, sum(c(1, -2, 1) * vapply(100 + c(-0.2, 0, 0.2), value, 0)) / 0.04)
  }
  heston <- heston_model(100, 0.04, 1.5, 0.05, 0.4, -0.7, rate = 0.03)
  expect_gamma(heston, function(spot) {
    formula_price(digital_option("call", 100, 1), update(heston, spot = spot))
  })
  # The forward is lognormal, with the bond's volatility added to the price's.
  bond <- function(u) 0.03 * (1 - exp(-0.1 * u)) / 0.1
  variance <- integrate(function(u) 0.04 + 0.2 * bond(u) + bond(u)^2, 0, 1)$value
  expect_gamma(hull_white(gbm_model(100, 0.2, rate = 0.03), 0.1, 0.03, 0.5), function(spot) {
    exp(-0.03) * pnorm((log(spot / 100) + 0.03 - variance / 2) / sqrt(variance))
  })
})

test_that("a kernel is no wider than the peak of a skewed density", {
  digitals <- custom_option(payoff <- 100 * sum(S > c(90, 105)), 1)
  market <- heston_model(c(100, 100), 0.04, 1.5, 0.04, 0.5, -0.9, 0.95, 0.03, vol_corr = 0.9)
  values <- vapply(100 + c(-0.1, 0, 0.1), function(spot) {
    one <- heston_model(spot, 0.04, 1.5, 0.04, 0.5, -0.9, rate = 0.03)
    formula_price(digital_option("call", 105, 1, cash = 100), one)
  }, 0)
  found <- do.call(rbind, lapply(1:6, function(seed) {
    price(digitals, market, greeks = "gamma", seed = seed)$greeks[2, ]
  }))
  pooled <- list(price = mean(found$estimate), se = sqrt(mean(found$se^2) / 6))
  expect_price(pooled, sum(c(1, -2, 1) * values) / 0.01, mean(found$bias))
})

test_that("gamma works on a hundred assets", {
  # The other assets lie so far above the first that they never matter.
  note <- structured_note(
    schedule(1:12 / 12), 0.01, 0.8, autocall = 1, barrier = 0.7, initial = c(100, rep(1, 99))
  )
  many <- price(
    note, gbm_model(rep(100, 100), 0.25, 0.5, 0.03), 2^13,
    greeks = "gamma", seed = 1
  )
  expect_greeks(many, c(-0.02073, numeric(99)), 1e-3)
})

test_that("a score takes the weights of importance sampling", {
  far <- custom_option(payoff <- 100 * (S > 200), 1)
  market <- gbm_model(100, 0.2, rate = 0.03)
  values <- formula_greeks(function(age) digital_option("call", 200, 1 - age, 100), market)
  tilted <- price(far, market, 2^15, greeks = TRUE, greeks_method = "likelihood_ratio", seed = 1)
  expect_true(tilted$plan$tilt$used)
  expect_greeks(tilted, values, 1e-4)

  wild <- gbm_model(100, 0.6, rate = 0.03, dividend = 0.04)
  widened <- price(
    vanilla_option("put", 100, 5), wild, 2^14, reduction = "sobol", greeks = TRUE,
    greeks_method = "likelihood_ratio", seed = 1
  )
  expect_greeks(widened, formula_greeks(function(age) vanilla_option("put", 100, 5 - age), wild))

  # From backward induction on a grid.
  early <- barrier_option("call", 100, 5, 70, "down_out", 5, exercise = bermudan(5))
  result <- price(early, wild, 2^14, greeks = c("delta", "gamma"), seed = 1)
  expect_some_greeks(result, c(delta = 0.693), 1e-3)
})

test_that("gamma allows for a count whose mean moves with the spot", {
  survival <- custom_option("n <- rpois(1, 2 * (100 / lag(S))^2); payoff <- S * (n == 0)", 1)
  value <- function(spot) spot * exp(-2 * (100 / spot)^2)
  near <- value(100 + c(-0.01, 0, 0.01))
  expect_greeks(
    price(survival, gbm_model(100, 0.2, rate = 0.03), greeks = c("delta", "gamma"), seed = 1),
    c((near[3] - near[1]) / 0.02, diff(near, differences = 2) / 1e-4)
  )
})

test_that("a dividend at maturity can knock out, and every Greek shows it", {
  put <- barrier_option("put", 108, 0.5, 90, "down_out", "continuous")
  paying <- gbm_model(100, 0.2, rate = 0.06, cash_dividends = data.frame(time = 0.5, amount = 3))
  # By the method of images, over the log prices that survive the drop and then pay.
  value <- function(model, age) {
    sd <- model$vol * sqrt(0.5 - age)
    mean <- model$rate * (0.5 - age) - sd^2 / 2
    barrier <- log(90 / model$spot)
    paid <- function(x) {
      surviving <- dnorm(x, mean, sd) * -expm1(2 * barrier * (x - barrier) / sd^2)
      surviving * (111 - model$spot * exp(x))
    }
    ends <- log(c(93, 111) / model$spot)
    exp(-model$rate * (0.5 - age)) * integrate(paid, ends[1], ends[2], rel.tol = 1e-12)$value
  }
  values <- difference_greeks(value, paying, 1e-3)
  expect_greeks(price(put, paying, 2^17, greeks = TRUE, seed = 1), values, 1e-4)
  expect_greeks(price(put, paying, 2^17, greeks = "theta", seed = 1), values[5], 1e-4)

  # A note is a bond less a put that knocks in.
  note <- structured_note(
    schedule(0.5), 0, barrier = 0.9, monitoring = "continuous", initial = 100, strike = 1.08
  )
  note_value <- function(model, age) {
    plain <- gbm_model(model$spot, model$vol, rate = model$rate)
    whole <- formula_price(vanilla_option("put", 111, 0.5 - age), plain)
    100 * exp(-model$rate * (0.5 - age)) - (whole - value(model, age)) / 1.08
  }
  theta <- difference_greeks(note_value, paying, 1e-3)[5]
  expect_greeks(price(note, paying, 2^17, greeks = "theta", seed = 1), theta, 1e-4)
})

test_that("gamma of a payoff with kinks is of use", {
  make <- function(age) vanilla_option("put", 100, 1 - age)
  stepped <- custom_model(
    S <- lag(S) * exp((0.03 - 0.3^2 / 2) * dt + 0.3 * sqrt(dt) * z), list(S = 100),
    shocks = 1, rate = 0.03, steps_per_year = 16
  )
  gamma <- formula_greeks(make, gbm_model(100, 0.3, rate = 0.03))[2]
  result <- price(make(0), stepped, 2^14, reduction = "none", greeks = "gamma", seed = 1)
  expect_greeks(result, gamma)
  # A step of 2% of the price's standard deviation would leave 6%.
  expect_lt(result$greeks$se, 0.03 * gamma)
})

test_that("a kernel stops short of prices that dividends have brought to 0", {
  call <- barrier_option("call", 90, 5, 143, "up_out", 20, rebate = 3)
  wild <- gbm_model(100, 0.87, rate = 0.047, cash_dividends = data.frame(time = 4.2, amount = 5))
  result <- price(call, wild, 2^15, greeks = "vega", seed = 1)
  expect_identical(result$greeks$method, "smoothed pathwise")
  expect_same_greeks(
    result, price(call, wild, 2^17, greeks = "vega", greeks_method = "resimulation", seed = 2)
  )
})

test_that("no difference straddles close kinks, or stays too long for a narrow density", {
  butterfly <- custom_option({
    cashflow <- pmax(S - 99.5, 0) - 2 * pmax(S - 100, 0) + pmax(S - 100.5, 0)
  }, 10, schedule(c(1 / 365, 10)))
  rising <- gbm_model(100, term_structure(c(0.01, 10), c(0.1, 0.4)), rate = 0)
  sd <- 0.1 * sqrt(1 / 365)
  gamma <- sum(c(1, -2, 1) * dnorm(log(100 / c(99.5, 100, 100.5)) / sd + sd / 2)) / (100 * sd)
  result <- price(butterfly, rising, 2^16, greeks = "gamma", seed = 1)
  expect_greeks(result, gamma)
  expect_lt(result$greeks$bias, 0.05 * abs(gamma))

  still <- merton_model(100, 0.001, 0.5, -0.2, 0.1, rate = 0.03)
  result <- price(custom_option(payoff <- max(S - 112.59, 0), 1), still, greeks = "gamma", seed = 1)
  # By Merton's series.
  expect_greeks(result, 2.6457, 1e-4)
  expect_lt(result$greeks$bias, 0.01 * 2.6457)
})

test_that("a kink that no path crosses within a short step widens gamma's interval", {
  put <- lookback_option("put", "floating", 1, "continuous", extremum = 100.001)
  result <- price(put, gbm_model(100, 0.3, rate = 0.03), 2^14, greeks = "gamma", seed = 1)
  # By quadrature over the law of the maximum.
  expect_greeks(result, 0.02746)
})
