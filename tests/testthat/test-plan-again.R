paying <- gbm_model(100, 0.25, rate = 0.03, cash_dividends = data.frame(time = 0.4, amount = 2))
quarterly_note <- structured_note(schedule(1:4 / 4), 0.02, 0.8, autocall = 1, barrier = 0.7)
planned_cases <- list(
  lattice = list(at_the_money, uneven),
  controls = list(asian_option("call", 100, 1, 6), uneven, reduction = c("sobol", "terminal")),
  tolerance = list(lookback_option("call", 100, 1, 4), uneven, tolerance = 0.02),
  refined = list(vanilla_option("call", 110, 1), heston(0.5, 1, -0.9, 0.03), 2^14, greeks = "vega"),
  smoothed = list(quarterly_note, uneven, 2^13, greeks = TRUE),
  early = list(early_put(american(6), 105), paying, 2^13, greeks = c("delta", "rho")),
  chosen = list(chooser_option(100, 1, 0.5, best_of()), uneven, 2^12),
  tilted = list(lookback_option("call", 100, 8, 4), gbm_model(100, 0.8, rate = 0.03), 2^12)
)

test_that("a plan is plain data, and gives the same result again", {
  for (case in planned_cases) {
    first <- do.call(price, c(case, seed = 1))
    kinds <- rapply(first$plan, typeof)
    expect_true(all(kinds %in% c("double", "integer", "logical", "character")))
    stored <- unserialize(serialize(first$plan, NULL))
    expect_identical(price(case[[1]], case[[2]], plan = stored, seed = 1), first)
  }
})

test_that("a plan runs no pilot", {
  first <- do.call(price, c(planned_cases$smoothed, seed = 1))
  seen <- numeric()
  record <- as.call(list(function(part) seen <<- c(seen, part$segments[, 1]), quote(part)))
  package <- asNamespace("basketmc")
  suppressMessages(trace("run_here", record, print = FALSE, where = package))
  withr::defer(suppressMessages(untrace("run_here", where = package)))
  price(quarterly_note, uneven, plan = first$plan, seed = 1)
  expect_setequal(seen, seq_along(first$plan$counts))
})

test_that("under one plan a price is smooth in the market, even where directions tie", {
  market <- equal_assets(8)
  asian <- asian_option("call", 100, 1, 4)
  first <- price(asian, market, 2^12, greeks = c("delta", "vega"), seed = 1)
  slope <- function(field) {
    market[[field]][1] <- market[[field]][1] + 1e-7
    (price(asian, market, greeks = FALSE, plan = first$plan, seed = 1)$price - first$price) / 1e-7
  }
  # Other directions would move the price by its standard error, and so the slope by thousands.
  expect_equal(c(slope("spot"), slope("vol")), first$greeks$estimate[c(1, 9)], tolerance = 0.02)
})

test_that("a plan holds on another market and seed, and gains the Greeks that it lacks", {
  put <- vanilla_option("put", 100, 1)
  first <- price(put, heston(1.5, 0.5, -0.7, 0.03), 2^14, seed = 1)
  market <- heston(1, 0.6, -0.5, 0.01, 90)
  again <- price(put, market, greeks = "delta", plan = first$plan, seed = 2)
  expect_identical(again[c("paths", "steps")], first[c("paths", "steps")])
  expect_price(again, formula_price(put, market), again$grid_error)
  expect_greeks(again, formula_slopes(put, market, "spot", step = 0.01))
})

test_that("a plan keeps its steps under a model that would take more", {
  slow <- heston(1, 0.5, -0.7, 0.03)
  fast <- update(slow, kappa = 12)
  for (put in list(vanilla_option("put", 100, 1), early_put(bermudan(4), 100))) {
    first <- price(put, slow, 2^12, seed = 1)
    again <- allowing_warning("time grid", price(put, fast, plan = first$plan, seed = 1))
    expect_identical(again$steps, first$steps)
    expect_gt(price(put, fast, 2^12, seed = 1)$steps, first$steps)
    expect_identical(price(put, slow, plan = again$plan, seed = 1)$price, first$price)
  }
})

test_that("a plan is refused on a market in which its estimator has no place", {
  unlike <- function(option, from, to, ...) {
    plan <- price(option, from, 1024, ..., seed = 1)$plan
    expect_error(price(option, to, plan = plan, seed = 1), "too unlike", class = "basketmc_plan")
  }
  pair <- gbm_model(c(100, 100), 0.2, 0.5, 0.03)
  # No direction moves the best of two opposite assets one way only.
  unlike(vanilla_option("call", 100, 1, best_of()), pair, update(pair, corr = -1))
  # Certain prices leave no controls for the plan's slopes.
  unlike(at_the_money, pair, update(pair, vol = 0), reduction = "terminal")
})

test_that("a plan for something else is refused", {
  plan <- price(at_the_money, uneven, 1024, seed = 1)$plan
  refused <- function(pattern, ...) expect_refusal(price(..., seed = 1), pattern)
  refused("another contract", update(at_the_money, strike = 101), uneven, plan = plan)
  refused("other assets", at_the_money, four_stocks, plan = plan)
  refused("another kind of model", at_the_money, heston(1.5, 0.5, -0.7, 0.03), plan = plan)
  refused("settles `paths`", at_the_money, uneven, 2048, plan = plan)
  refused("settles `tolerance`", at_the_money, uneven, tolerance = 0.1, plan = plan)
  refused("settles `reduction`", at_the_money, uneven, reduction = "none", plan = plan)
  refused("settles `lsm`", at_the_money, uneven, lsm = lsm_control("power", 2), plan = plan)
  own <- control_variate(S[1], 100)
  refused("settles `controls`", at_the_money, uneven, controls = own, plan = plan)
  refused("whole paths", at_the_money, uneven, keep_payoffs = TRUE, plan = plan)
  refused("not a list", list(at_the_money), uneven, plan = plan)
  refused("must be the `plan`", at_the_money, uneven, plan = 3)
  refused("must be the `plan`", at_the_money, uneven, plan = plan["grid"])
  plan$made_for$version <- "0.0.1"
  refused("another version", at_the_money, uneven, plan = plan)
})

test_that("what a plan found out about its market is not taken for true of another", {
  at <- function(spot) gbm_model(spot, 0.25, rate = 0.04)
  same_as_fresh <- function(option, from, to, ...) {
    plan <- price(option, from, 2^14, ..., seed = 1)$plan
    again <- price(option, to, plan = plan, seed = 1)
    fresh <- price(option, to, 2^14, ..., seed = 2)
    if (is.null(fresh$greeks)) expect_same_price(again, fresh) else expect_same_greeks(again, fresh)
  }
  watched <- barrier_option("put", 100, 1, 80, "down_out", schedule(0:4 / 4))
  allowing_warning("No path", same_as_fresh(watched, at(79), at(80.5), greeks = "delta"))
  put <- vanilla_option("put", 100, 1, exercise = american())
  same_as_fresh(put, at(100), at(75), greeks = "gamma")
  floored <- custom_option(payoff <- max(S, 100), 2, exercise = bermudan(8))
  same_as_fresh(floored, gbm_model(80, 0.2, rate = 3e-4), gbm_model(80, 0.2, rate = 0.02))

  cev <- custom_model(
    "v <- 0.4 * (lag(S) / 100)^b; S <- lag(S) * exp((0.03 - v^2 / 2) * dt + v * sqrt(dt) * z)",
    list(S = 100), list(b = 0), 1, 0.03, 2
  )
  low <- vanilla_option("put", 70, 1)
  plan <- price(low, cev, 2^13, seed = 1)$plan
  skewed <- update(cev, parameters = list(b = -0.5))
  expect_warning(result <- price(low, skewed, plan = plan, seed = 1), "time grid")
  # The closed form for a constant elasticity of variance.
  expect_price(result, 3.6755, result$grid_error)
})

test_that("a plan serves on a later day, until its estimator does not apply", {
  start <- as.Date("2025-01-02")
  days <- start + c(91, 182, 273, 364)
  on <- function(day) gbm_model(100, 0.25, rate = 0.04, as_of = start + day)
  put <- custom_option(payoff <- max(100 - S, 0), days[4], exercise = bermudan(days))
  plan <- price(put, on(0), 2^12, greeks = "theta", seed = 1)$plan
  expect_same_greeks(
    price(put, on(85), plan = plan, seed = 1), price(put, on(85), 2^12, greeks = "theta", seed = 2)
  )
  expect_refusal(price(put, on(300), plan = plan, seed = 1), "too unlike")
})
