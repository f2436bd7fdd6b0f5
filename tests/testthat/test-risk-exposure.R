test_that("a forward's exposure is a call, and its opposite side a put", {
  times <- c(0, 0.25, 0.75, 1, 1.5)
  forwards <- portfolio(forward_contract(51, 1, basket(assets = "B")), 10)
  found <- exposure(forwards, desk, times, paths = 2^15, seed = 1)
  live <- times[2:3]
  units <- 10 * exp(-0.02 * (1 - live))
  strike <- 510 * exp(-0.03 * (1 - live)) / units
  side <- function(type) units * black_scholes(type, 50, strike, 0.3, 0.03, live, 0.02)
  today <- 500 * exp(-0.02) - 510 * exp(-0.03)
  expect_estimates(found$ee, found$se, c(0, side("call"), 0, 0), 1e-4)
  expect_estimates(found$ene, 2 * max(found$se), c(-today, side("put"), 0, 0), 1e-4)
  high <- 50 * exp(-0.035 * live + 0.3 * sqrt(live) * qnorm(0.95))
  # The standard error of a quantile of plain paths.
  se <- units * high * 0.3 * sqrt(live * 0.05 * 0.95 / 2^15) / dnorm(qnorm(0.95))
  expect_estimates(found$pfe[2:3], se + found$regression_error[2:3], units * (high - strike))
  expect_equal(found$date, desk_day + round(365 * times))
  expect_equal(tidy(found)$estimate, found$ee)
  expect_drawn(found)
})

test_that("a netted book has the exposure of its closed forms, within the error that it states", {
  book <- c(desk_book, portfolio(list(cash = forward_contract(0, 2, basket(assets = "C"))), -250))
  found <- exposure(book, desk, 0.4, paths = 2^15, seed = 1)
  withr::local_seed(1)
  prices <- plain_paths(desk, 0.4, 2e4)[[1]]
  values <- apply(prices, 1, function(spot) desk_value(desk, spot - desk$spot, days = 146)) -
    250 * prices[, 3]
  sides <- lapply(c(1, -1), function(side) sample_mean(exp(-0.012) * pmax(side * values, 0)))
  expect_same_price(list(price = found$ee, se = found$se), sides[[1]])
  expect_same_price(list(price = found$ene, se = found$se), sides[[2]])
  expect_price(sample_mean(values < found$pfe), 0.95)
  expect_gt(found$regression_error, 0)
  expect_lt(found$regression_error, sd(values) / 50)
})

test_that("puts have the exposure and the CVA of a convolution, also with early exercise", {
  table <- utils::read.csv(test_path("reference", "exposure.csv"))
  for (rows in split(table, ~ exercise + n_assets)) {
    row <- rows[1, ]
    exercise <- if (row$exercise == "bermudan") bermudan(row$n_exercise) else european()
    put <- vanilla_option("put", row$strike, row$maturity, geometric_basket(), exercise)
    found <- exposure(put, reference_model(row), rows$time - 1e-6, 0.975, paths = 2^15, seed = 1)
    # A boundary that is a little off changes when paths end to the first order, and their value
    # only to the second.
    share <- if (row$exercise == "bermudan") 0.01 else 1e-3
    expect_estimates(found$ee, found$se, rows$ee_discounted, share)
    expect_estimates(found$pfe, found$regression_error, rows$pfe_975, 2 * share + 0.005)
    expect_equal(cva(found, row$hazard, row$recovery), rows$cva_to_time[10], tolerance = share)
  }
})

test_that("a long trade's discounted exposure is what it has left to pay", {
  on <- worst_of(assets = c("C", "A"))
  trades <- list(
    small_phoenix(on = on), small_phoenix(on = on, monitoring = 256),
    small_phoenix(on = on, autocall = NULL, issuer_call = schedule(1:3 / 2)),
    chooser_option(20, 2, 0.5, worst_of(c(1, 0.2), c("C", "A"))),
    vanilla_option("put", 100, 2, basket(assets = "A"), bermudan(4, rights = 2))
  )
  times <- c(0.3, 1, 1.7)
  for (option in trades) {
    found <- exposure(option, desk, times, paths = 2^14, seed = 1)
    flows <- cashflows(price(option, desk, 2^14, seed = 1))
    later <- outer(times, flows$time, `<`)
    expect_estimates(found$ee, sqrt(found$se^2 + c(later %*% flows$se)^2), c(later %*% flows$value))
    expect_equal(found$ene, 0 * times)
  }
})

test_that("CVA weighs each date's exposure by the defaults since the last", {
  profile <- data.frame(time = c(1, 3), ee = c(10, 20))
  survival <- exp(-c(0, 0.02, 0.09))
  hazard <- term_structure(c(1, 3), c(0.02, 0.03))
  expect_equal(cva(profile, hazard, 0.25), 0.75 * sum(c(10, 20) * -diff(survival)))
  expect_refusal(cva(profile, term_structure(c(1, 3), c(0.2, 0.01))), "negative probability")
  expect_refusal(cva(desk, 0.02), "result of `exposure")
  expect_refusal(exposure(desk_book, desk, 1:1001 / 1000), "at most 1,000")
  expect_refusal(exposure(desk_book, desk, desk_day - 1), "dates")
})

test_that("a continuous barrier is hit or not on each path, and alike for all trades", {
  stock <- gbm_model(100, 0.3, rate = 0.05)
  pair <- lapply(c("down_in", "down_out"), function(knock) {
    continuous_barrier("call", 100, 1, 90, knock)
  })
  spot <- 100 * exp(0.005 * 0.5 + 0.3 * sqrt(0.5) * qnorm(ppoints(2000)))
  unhit <- pmax(1 - exp(-2 * log(100 / 90) * log(spot / 90) / (0.09 * 0.5)), 0)
  call <- function(spot) black_scholes("call", spot, 100, 0.3, 0.05, 0.5)
  knock_in <- (90 / spot)^(2 * 0.05 / 0.09 - 1) * call(90^2 / spot)
  ee <- exp(-0.025) * mean((1 - unhit) * call(spot) + unhit * pmax(2 * knock_in - call(spot), 0))
  found <- exposure(portfolio(pair, c(1, -1)), stock, 0.5, paths = 2^15, seed = 1)
  expect_estimates(found$ee, found$se, ee, 2e-3)
  both <- exposure(portfolio(pair), stock, 0.5, paths = 2^15, seed = 1)
  expect_estimates(both$pfe, both$pfe_se + both$regression_error, call(spot[1900]), 2e-3)
})

test_that("a double barrier shares its hits with each of its sides", {
  model <- gbm_model(c(A = 100), 0.3, rate = 0.08)
  touch <- function(barrier, knock, ...) touch_option(barrier, knock, 1, "continuous", 100, ...)
  both <- touch(c(85, 125), "double_out")
  for (side in list(touch(85, "down_out"), touch(-85, "up_out", on = basket(-1)))) {
    book <- portfolio(list(long = both, short = side), c(1, -1))
    profile <- exposure(book, model, c(0.1, 0.5), seed = 1)
    expect_true(all(profile$ee <= profile$regression_error))
  }
  pair <- gbm_model(c(A = 100, B = 100), 0.3, 0.5, rate = 0.08)
  worst <- touch(85, "down_out", on = worst_of())
  book <- portfolio(list(worst, touch(85, "down_out", on = basket(c(A = 1)))), c(1, -1))
  expect_warning(exposure(book, pair, 0.5, seed = 1), "hit independently")
})

test_that("a holding under local volatility has its forward's exposure", {
  model <- local_vol_model(vol_surface(0.25, 100, 0.03, 0.02))
  expect_no_warning(profile <- exposure(portfolio(list(holding())), model, 0.5, seed = 1))
  expect_estimates(profile$ee, profile$se, 100 * exp(-0.01))
})
