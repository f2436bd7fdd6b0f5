# The density of a random walk that is killed below 0, on the midpoints of cells.
killed_density <- function(start, drift, sds, cell, cells) {
  x <- (seq_len(cells) - 0.5) * cell
  mass <- stats::dnorm(x, start + drift[1], sds[1]) * cell
  for (at in seq_along(sds)[-1]) {
    reach <- ceiling(7 * sds[at] / cell)
    kernel <- stats::dnorm(-reach:reach * cell, drift[at], sds[at]) * cell
    mass <- stats::filter(c(numeric(reach), mass, numeric(reach)), kernel)[reach + seq_len(cells)]
  }
  list(x = x, mass = mass)
}

# A note on one asset that repays 100 in a year, less the fall if it was knocked in.
convertible <- function(times, barrier) {
  structured_note(schedule(1), 0, barrier = barrier, monitoring = schedule(times), initial = 100)
}

convertible_value <- function(times, barrier, spot = 100, vol = 0.3, rate = 0.03) {
  gaps <- diff(c(0, times))
  start <- log(spot / 100 / barrier)
  # The error falls as the square of the cell.
  unhit_put <- vapply(c(400, 800), function(cells) {
    walk <- killed_density(start, (rate - vol^2 / 2) * gaps, vol * sqrt(gaps), 2 / cells, cells)
    prices <- 100 * barrier * exp(walk$x)
    left <- max(1 - max(times), 1e-5)
    exp(-rate * (1 - left)) * sum(walk$mass * black_scholes("put", prices, 100, vol, rate, left))
  }, 0)
  100 * exp(-rate) - black_scholes("put", spot, 100, vol, rate, 1) + sum(c(-1, 4) / 3 * unhit_put)
}

stock <- gbm_model(100, 0.3, rate = 0.03)
weekdays_only <- which(1:364 %% 7 < 5) / 364

test_that("uneven gaps take the shift with which their walk's maximum falls short", {
  # By Lindley's recursion, the maximum has the law of a walk that is reflected at 0.
  shortfall <- function(gaps) {
    x <- seq(0.05, 70, 0.1)
    mass <- 0 * x
    for (sd in sqrt(gaps)) {
      reach <- ceiling(70 * sd)
      kernel <- stats::dnorm(-reach:reach / 10, 0, sd) / 10
      moved <- stats::filter(c(numeric(reach), mass, numeric(reach)), kernel)[reach + seq_along(x)]
      mass <- moved + (1 - sum(mass)) * stats::dnorm(x, 0, sd) / 10
    }
    sqrt(2 * sum(gaps) / pi) - sum(mass * x)
  }
  for (case in list(list(c(1, 1, 1, 1, 3), 0.003), list(c(1, 1, 1, 4), 0.01))) {
    week <- case[[1]]
    phases <- lapply(seq_along(week), function(by) rep(c(week, week)[by + seq_along(week)], 28))
    exact <- mean(vapply(phases, shortfall, 0)) / shortfall(rep(1, 196))
    even <- even_gaps(cumsum(phases[[1]]), c(70, 98), 1)[2]
    expect_equal(sqrt(even), exact, tolerance = case[[2]])
  }
})

test_that("a few bridged steps price daily monitoring, and state the error of the shift", {
  cases <- list(
    list(1:252 / 252, 0.7), list(weekdays_only, 0.8), list(1:252 / 252, 0.99),
    list(1:252 / 252, 1.005), list(63:252 / 252, 0.9), list(1:200 / 252, 0.75)
  )
  for (case in cases) {
    found <- price(do.call(convertible, case), stock, 2^17, seed = 1)
    expect_lt(found$steps, 40)
    expect_gridded_price(found, do.call(convertible_value, case))
  }
  # With one lognormal asset the bridge itself is exact, so many paths show the shift's error.
  for (times in list(1:130 / 130, 1:130 / 252, weekdays_only)) {
    found <- price(convertible(times, 0.8), stock, 2^20, seed = 1)
    expect_gridded_price(found, convertible_value(times, 0.8))
  }
})

test_that("its Greeks are those of the daily test, also next to the barrier", {
  for (barrier in c(0.8, 0.98)) {
    found <- price(convertible(1:160 / 160, barrier), stock, 2^16, greeks = TRUE, seed = 1)
    value <- function(...) convertible_value(1:160 / 160, barrier, ...)
    spots <- vapply(100 + c(-0.2, 0, 0.2), value, 0)
    expect_some_greeks(found, c(
      delta = (spots[3] - spots[1]) / 0.4, gamma = sum(c(1, -2, 1) * spots) / 0.04,
      vega = (value(vol = 0.301) - value(vol = 0.299)) / 0.002
    ))
  }
})

test_that("every date is tested where a request reads the paths or asks for more accuracy", {
  note <- convertible(1:130 / 130, 0.7)
  kept <- price(note, stock, 2^10, seed = 1, keep_payoffs = TRUE)
  expect_equal(c(kept$steps, kept$grid_error), c(130, 0))
  scored <- price(note, stock, 2^10, seed = 1, greeks = "vega", greeks_method = "likelihood_ratio")
  expect_equal(scored$steps, 130)
  callable <- small_phoenix(monitoring = 130, autocall = NULL, issuer_call = schedule(1))
  fitted <- price(callable, stock, 2^10, seed = 1, lsm = lsm_control(in_sample = TRUE))
  expect_gte(fitted$steps, 130)
  tight <- price(note, stock, tolerance = 0.004, seed = 1)
  expect_equal(c(tight$steps, tight$grid_error), c(130, 0))
  expect_price(tight, convertible_value(1:130 / 130, 0.7))
})

test_that("so it is where the shift does not hold", {
  steps <- function(model, times = 1:252 / 252) {
    price(convertible(times, 0.7), model, 2^10, seed = 1)$steps
  }
  expect_equal(steps(stock, c(1:100, 150:252) / 252), 203)
  event <- term_structure(c(20, 21, 252) / 252, sqrt(c(0.0225, 2.97 / 21, 0.0325)))
  for (model in list(
    update(stock, cash_dividends = data.frame(time = 250 / 252, amount = 3)),
    update(stock, vol = event), update(stock, vol = term_structure(c(0.25, 1), c(0.02, 0.5))),
    update(stock, vol = 0.01, dividend = 0.2), merton_model(100, 0.3, 1, -0.1, 0.1, rate = 0.03)
  )) {
    expect_gte(steps(model), 252)
  }
})

test_that("theta sees the holidays that lie ahead of a level near the barrier", {
  holidays <- c("2025-12-25", "2025-12-26", "2026-01-01", "2026-04-03", "2026-04-06")
  days <- business_days("2025-12-23", "2026-10-01", holidays = holidays)
  note <- structured_note(max(days), 0.05, barrier = 0.7, monitoring = days, initial = 100)
  market <- gbm_model(74, 0.25, rate = 0.03, as_of = "2025-12-23")
  # By convolution over every date.
  found <- price(note, market, 2^19, greeks = c("gamma", "theta"), seed = 1)
  expect_some_greeks(found, c(gamma = -0.029717, theta = 4.5605))
})

test_that("several assets, a smile and an issuer's call agree with a test on every date", {
  daily <- small_phoenix(monitoring = 256)
  surfaces <- list(A = displaced_surface(100, 0.12), B = displaced_surface(100, 0.15))
  for (model in list(note_market, local_vol_model(surfaces, 0.5))) {
    thinned <- price(daily, model, 2^15, seed = 1)
    expect_output(explain(thinned), "bridged over 256 dates")
    expect_same_price(thinned, price(daily, model, 2^15, seed = 2, keep_payoffs = TRUE))
  }
  callable <- update(daily, autocall = NULL, issuer_call = schedule(1:3 / 2))
  expect_same_price(
    price(callable, note_market, 2^14, seed = 1),
    price(callable, note_market, 2^14, seed = 2, keep_payoffs = TRUE)
  )
})

test_that("a note that has begun tests its past closes, and bridges only what is to come", {
  today <- as.Date("2025-03-03")
  days <- today + setdiff(-20:365, 0)
  note <- structured_note(today + 365, 0, barrier = 0.7, monitoring = days, initial = 100)
  market <- update(stock, spot = 90, as_of = today)
  history <- data.frame(date = today - 20:1, close = 95)
  found <- price(note, market, 2^16, seed = 1, history = history)
  expect_lt(found$steps, 40)
  expect_gridded_price(found, convertible_value(1:365 / 365, 0.7, 90))
  history$close[7] <- 69
  expect_gridded_price(
    price(note, market, 2^16, seed = 1, history = history),
    100 * exp(-0.03) - black_scholes("put", 90, 100, 0.3, 0.03, 1)
  )
})

test_that("a watch that starts late has the right gamma and theta below its barrier", {
  times <- 20:252 / 252
  market <- update(stock, spot = 64)
  found <- price(convertible(times, 0.7), market, 2^18, greeks = c("gamma", "theta"), seed = 1)
  value <- function(spot) convertible_value(times, 0.7, spot)
  spots <- vapply(64 + c(-0.2, 0, 0.2), value, 0)
  expect_some_greeks(found, c(gamma = sum(c(1, -2, 1) * spots) / 0.04))
  # With no date today, theta follows from the pricing equation.
  theta <- 0.03 * (spots[2] - 64 * (spots[3] - spots[1]) / 0.4) -
    0.045 * 64^2 * sum(c(1, -2, 1) * spots) / 0.04
  expect_some_greeks(found, c(theta = theta))
})
