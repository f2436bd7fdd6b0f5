quick <- function(option, model, ...) price(option, model, 2^14, seed = 1, ...)

test_that("two-asset Bermudans on every underlying agree with a lattice", {
  market <- gbm_model(c(90, 110), c(0.35, 0.2), 0, 0.06, c(0.1, 0.03))
  cases <- list(
    list("put", 100, basket(), function(a, b) 100 - (a + b) / 2),
    list("put", 5, basket(c(-1, 1)), function(a, b) 5 - (b - a)),
    list("put", 100, geometric_basket(), function(a, b) 100 - sqrt(a * b)),
    list("call", 100, best_of(), function(a, b) pmax(a, b) - 100),
    list("put", 120, best_of(), function(a, b) 120 - pmax(a, b)),
    list("put", 90, worst_of(), function(a, b) 90 - pmin(a, b))
  )
  for (case in cases) {
    value <- plain_lattice(market, function(a, b) pmax(case[[4]](a, b), 0), 2, 6, 0.011)
    option <- vanilla_option(case[[1]], case[[2]], 2, case[[3]], bermudan(6))
    # The lattice's own error is below 0.005.
    expect_lower_bound(quick(option, market), value, slack = 0.005, label = format(option))
  }
})

test_that("an asset's twin, which shares its lead, changes no best-of or worst-of", {
  pair <- gbm_model(c(90, 110), c(0.35, 0.2), 0, 0.06, c(0.1, 0.03))
  twin <- c(1, 2, 1)
  three <- gbm_model(pair$spot[twin], pair$vol[twin], diag(2)[twin, twin], 0.06, c(0.1, 0.03)[twin])
  cases <- list(
    list("call", 100, best_of(), function(a, b) pmax(a, b) - 100),
    list("put", 90, worst_of(), function(a, b) 90 - pmin(a, b))
  )
  for (case in cases) {
    value <- plain_lattice(pair, function(a, b) pmax(case[[4]](a, b), 0), 2, 6, 0.011)
    option <- vanilla_option(case[[1]], case[[2]], 2, case[[3]], bermudan(6))
    expect_lower_bound(quick(option, three), value, slack = 0.005, label = format(option))
  }
})

test_that("every reduction gives the same price, and the martingale control is the strongest", {
  value <- binomial_price(early_put(bermudan(10)), put_market, 2e4)
  errors <- vapply(list("none", "antithetic", "sobol", "martingale", "auto"), function(reduction) {
    result <- quick(early_put(bermudan(10)), put_market, reduction = reduction)
    expect_lower_bound(result, value)
    result$se
  }, 0)
  expect_true(all(errors[-1] < errors[1]))
  expect_lt(errors[4], errors[1] / 20)
  expect_refusal(quick(early_put(), put_market, reduction = "conditional"), "Early exercise takes")
  expect_refusal(quick(at_the_money, stock, reduction = "martingale"), "for early exercise")
  result <- price(early_put(bermudan(10)), put_market, tolerance = 2e-4, seed = 1)
  expect_lte(result$se, 2e-4)
})

test_that("the martingale controls have mean 0, and the error bar is honest", {
  for (market in list(uneven, hybrid_model(8))) {
    option <- vanilla_option("put", 110, 2, worst_of(), bermudan(4))
    result <- price(option, market, 2^17, reduction = "martingale", keep_payoffs = TRUE, seed = 1)
    expect_price(sample_mean(result$payoffs), result$price)
  }
  value <- binomial_price(early_put(bermudan(4)), put_market, 1e5)
  covered <- vapply(1:100, function(seed) {
    interval <- confint(price(early_put(bermudan(4)), put_market, 2048, seed = seed))
    interval[1] < value && value < interval[2]
  }, NA)
  expect_gte(sum(covered), qbinom(1e-4, 100, 0.95))
})

test_that("every basis works, and those that span the same functions agree", {
  run <- function(...) quick(max_call(), max_call_market(2), lsm = lsm_control(...))
  power <- run("power", 4)
  expect_identical(
    colnames(power$coefficients)[1:5], c("1", "S[1]", "S[2]", "S[1]^2", "S[1] * S[2]")
  )
  for (basis in c("laguerre", "hermite", "legendre", "chebyshev")) {
    expect_equal(run(basis, 4)$price, power$price, tolerance = 1e-4)
  }
  sorted <- ~ largest(S, 1) + I(largest(S, 2))
  for (result in list(
    run("weighted_laguerre", 3, sorted), run("power", 12, sorted), run(regressors = sorted)
  )) {
    expect_lower_bound(result, 13.902, 0.005)
  }
  expect_lt(run("power", 0)$price, 13.8)
})

test_that("the regression sees a running average, a short rate and a user's own state", {
  bound <- lsm_control(upper_bound = TRUE, outer_paths = 512)
  asian <- quick(asian_option("call", 100, 2, 8, exercise = bermudan(8)), stock, lsm = bound)
  expect_true("average" %in% colnames(asian$coefficients))
  expect_lt(asian$upper / asian$price, 1.001)
  expect_gt(asian$premium, 0.5)
  for (option in list(
    custom_asian(100, 2, 8, exercise = american()), custom_asian(100, 2, 1, exercise = bermudan(8))
  )) {
    expect_lower_bound(quick(option, as_custom(stock)), asian$price, 0.002, 4 * asian$se)
  }
  rates <- quick(
    vanilla_option("put", 100, 3, exercise = bermudan(6)), update(hybrid_model(8), refine = FALSE),
    lsm = bound
  )
  expect_true("r" %in% colnames(rates$coefficients))
  expect_lt(rates$upper / rates$price, 1.001)
})

test_that("an American Asian may be exercised at each fixing and just before it", {
  fixings <- 1:4 / 4
  run <- function(exercise) quick(asian_option("call", 100, 1, 4, exercise = exercise), stock)
  at_any_time <- run(american())
  both_sides <- run(bermudan(schedule(sort(c(fixings - 1e-6, fixings)))))
  expect_lower_bound(
    at_any_time, both_sides$price, slack = 4 * both_sides$se + at_any_time$grid_error
  )
  expect_lt(diff(range(at_any_time$grid_prices)), 1e-3 * at_any_time$price)
  expect_gt(at_any_time$price, run(bermudan(4))$price)
})

test_that("a user's payoff, with or without cash flows, is exercised well", {
  best <- custom_option(payoff <- max(S - 100, 0), 3, exercise = bermudan(9))
  expect_lower_bound(quick(best, max_call_market(2)), 13.902, 0.002)
  # Paying a fee that falls to nothing, the holder walks away from a fee that rises.
  fees <- custom_option(cashflow <- 2.5 - step, 1, 4, exercise = bermudan(4))
  walking_away <- vapply(1:6, function(seed) price(fees, stock, 2^14, seed = seed)$price, 0)
  expect_equal(walking_away, rep(1.5 * exp(-0.05 / 4) + 0.5 * exp(-0.05 / 2), 6))
  forward <- custom_option(payoff <- 100 - S, 1, exercise = bermudan(4))
  expect_price(quick(forward, gbm_model(100, 0.2, rate = 0.05)), 100 * exp(-0.05 / 4) - 100)
  expect_refusal(quick(custom_asian(100, 1, 12, exercise = bermudan(5)), stock), "must be among")
  expect_refusal(quick(custom_asian(100, 1, 1, exercise = american()), stock), "must be among")
})

test_that("the result says when the option is exercised, and what that adds", {
  result <- quick(early_put(bermudan(schedule(c(0.25, 0.5)))), put_market)
  expect_identical(result$exercise$time, c(0.25, 0.5, 1))
  critical <- exercise_boundary(result)$boundary[1]
  first <- pnorm(log(critical / 36), (0.06 - 0.02) * 0.25, 0.1)
  expect_lt(abs(result$exercise$probability[1] - first), 4 * sqrt(0.25 / 2^14))
  expect_equal(result$premium, result$price - black_scholes("put", 36, 40, 0.2, 0.06, 1))
  expect_output(print(summary(result)), "Early exercise +adds.*Policy")
  withr::local_pdf(NULL)
  expect_invisible(plot(result))
})

test_that("a seed gives the same bits on any number of threads, and with any memory", {
  run <- function(threads, limit = 2000) {
    withr::local_options(basketmc.memory_limit = limit)
    lsm <- lsm_control(training_paths = 10001, upper_bound = TRUE, outer_paths = 20)
    option <- asian_option("put", 105, 1, 24, exercise = bermudan(24))
    price(option, uneven, 4096, lsm = lsm, seed = 1, threads = threads)
  }
  expected <- run(1)
  expect_identical(run(2), expected)
  for (limit in c(1.5, 2.5, 5)) expect_identical(run(2, limit), expected)
  expect_refusal(run(2, 1), "Training needs.*limit is 1 MB.*training_paths")
  expect_refusal(
    price(early_put(), put_market, lsm = lsm_control(training_paths = 1e10)), "Training needs"
  )
})

test_that("kept pages and pages made again give the same policy", {
  options <- list(early_put(american()), early_put(bermudan(12, rights = 10)), max_call())
  for (trade in Map(list, options, list(put_market, put_market, max_call_market(3)))) {
    run <- function(limit) {
      withr::local_options(basketmc.memory_limit = limit)
      price(trade[[1]], trade[[2]], 256, lsm = lsm_control(training_paths = 4099), seed = 1)
    }
    expect_identical(run(if (has_several_rights(trade[[1]]$exercise)) 1.6 else 0.6), run(2000))
  }
})

test_that("bad settings are refused", {
  expect_refusal(lsm_control("fourier"), "`basis` must be one of")
  expect_refusal(lsm_control(degree = 1.5), "whole number")
  expect_refusal(lsm_control(regressors = y ~ S), "one-sided formula")
  expect_refusal(lsm_control(regressors = ~ poly(S, 2)), "not a function.*regressor `poly")
  expect_refusal(lsm_control(upper_bound = TRUE, in_sample = TRUE), "fresh paths")
  expect_refusal(quick(early_put(), put_market, lsm = lsm_control(regressors = ~s)), "mean `S`")
  expect_refusal(quick(max_call(), max_call_market(40), lsm = lsm_control("power")), "500 terms")
  expect_refusal(quick(early_put(), put_market, lsm = list()), "`lsm` must be made by")
  expect_refusal(early_put(bermudan(schedule(2))), "past `maturity`")
  expect_refusal(early_put("american"), "`exercise` must be made by")
  expect_refusal(formula_price(early_put(), put_market), "no closed form for early")
})
