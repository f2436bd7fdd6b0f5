stock <- gbm_model(c(A = 80), 0.3, rate = 0.04, dividend = 0.01)
quarters <- schedule(1:4 / 4)
bond <- sum(c(2, 2, 2, 102) * exp(-0.04 * quarters$times))

test_that("a step-down phoenix with memory agrees with plain R, on each underlying", {
  paths <- note_paths()
  levels <- list(
    worst_of = Reduce(pmin, paths), best_of = Reduce(pmax, paths), basket = Reduce(`+`, paths) / 3,
    geometric_basket = Reduce(`*`, paths)^(1 / 3)
  )
  market <- update(note_market, spot = c(A = 20, B = 300, C = 7000))
  for (on in names(levels)) {
    values <- phoenix_by_hand(levels[[on]])$amounts %*% exp(-0.03 * 1:4 / 2)
    result <- price(small_phoenix(on = get(on)()), market, 2^14, seed = 1)
    expect_same_price(result, sample_mean(values), on)
  }
})

test_that("known notes are priced to 0.02 at the defaults", {
  quarterly <- structured_note(schedule(1:12 / 4), 0.02, 0.7, autocall = 1, barrier = 0.6)
  phoenix <- structured_note(
    schedule(1:8 / 4), 0.025, 0.7, TRUE, c(NA, 1, 1, 0.95, 0.95, 0.9, 0.9, 0.85),
    barrier = 0.6, monitoring = 504
  )
  for (case in list(list(quarterly, 92.471, 0.009), list(phoenix, 94.645, 0.017))) {
    result <- price(case[[1]], note_market, seed = 1)
    expect_same_price(result, list(price = case[[2]], se = case[[3]]))
    expect_lt(result$se, 0.02)
  }
})

test_that("a reverse convertible is a bond less a put, with the initial level held for Greeks", {
  value <- function(spot, put) bond - 100 / 72 * formula_price(put, update(stock, spot = spot))
  plain <- structured_note(quarters, 0.02, strike = 0.9)
  cases <- list(
    list(plain, vanilla_option("put", 72, 1)),
    list(
      update(plain, barrier = 0.7, monitoring = "continuous"),
      barrier_option("put", 72, 1, 56, "down_in", "continuous")
    )
  )
  for (case in cases) {
    result <- price(case[[1]], stock, 2^14, greeks = "delta", seed = 1)
    expect_price(result, value(80, case[[2]]))
    expect_greeks(result, (value(80.01, case[[2]]) - value(79.99, case[[2]])) / 0.02)
  }
  curve <- sensitivity(plain, stock, spot = 60, paths = 2^14, seed = 1)
  expect_price(curve, value(60, cases[[1]][[2]]))
})

test_that("a continuous knock-in is a barrier option's, where steps are needed too", {
  heston <- heston_model(c(80, 80), 0.06, 2, 0.06, 0.5, -0.7, corr = 0.5, rate = 0.04)
  note <- structured_note(quarters, 0.02, barrier = 0.7, monitoring = "continuous")
  put <- barrier_option("put", 100, 1, 70, "down_in", "continuous", on = worst_of(1.25))
  put <- price(put, heston, 2^14, seed = 2)
  result <- price(update(note, payments = quarters$times + 0.25), heston, 2^14, seed = 1)
  expect_price(
    list(price = result$price, se = sqrt(result$se^2 + put$se^2)), exp(-0.01) * (bond - put$price),
    result$grid_error + put$grid_error
  )
})

test_that("later payments are discounted from their own dates, however they overlap", {
  amounts <- phoenix_by_hand(Reduce(pmin, note_paths()))$amounts
  market <- update(note_market, rate = 0.2, dividend = 0.19)
  for (payments in list(1:4 / 2 + 0.1, 2:5 / 2, 1:4 / 2 + 1.2, c(0.5, 3, 3, 3))) {
    result <- price(small_phoenix(payments = payments), market, 2^13, seed = 1)
    expect_same_price(result, sample_mean(amounts %*% exp(-0.2 * payments)))
  }
})

test_that("smoothed Greeks are those of the same contract as equations", {
  # On four dates or fewer, the likelihood ratio may take the place of smoothing.
  note <- structured_note(schedule(1:6 / 6), 0.02, 0.7, autocall = 1, barrier = 0.6)
  equations <- custom_option({
    worst <- min(S / 100)
    called <- lag(alive) & worst >= 1
    alive <- lag(alive) & !called
    cashflow <- 2 * (lag(alive) & worst >= 0.7) + 100 * called
    payoff <- 100 * alive * ifelse(worst <= 0.6, worst, 1)
  }, 1, 6, list(alive = TRUE))
  greeks <- lapply(list(note, equations), function(option) {
    price(option, note_market, 2^12, greeks = c("delta", "vega", "rho"), seed = 1)$greeks
  })
  expect_true("smoothed pathwise" %in% greeks[[1]]$method)
  expect_equal(greeks[[1]], greeks[[2]], tolerance = 1e-4)
})

days <- as.Date(c("2025-04-02", "2025-07-02", "2025-10-02", "2026-01-02"))
dated <- structured_note(
  days, 0.02, 0.8, TRUE, 1.05, barrier = 0.6, monitoring = days, initial = 82.7, payments = days + 7
)
on_day <- function(note, day, closes, ...) {
  history <- data.frame(date = days[seq_along(closes)], A = closes)
  price(note, update(stock, as_of = day), 2^13, history = history, seed = 1, ...)
}

test_that("the past leaves missed coupons, a knock-in and what is owed", {
  # The second close is 60% of the initial level, to the cent.
  result <- on_day(dated, "2025-10-06", c(60, 49.62, 70))
  past <- result$past[result$past$date %in% days, ]
  expect_equal(past$missed, c(2, 4, 0))
  expect_equal(past$knocked_in, c(0, 1, 1))
  left <- 88 / 365
  rest <- 100 * exp(-0.04 * left) + formula_price(digital_option("call", 66.16, left, 2), stock) -
    formula_price(vanilla_option("put", 82.7, left), stock) * 100 / 82.7
  expect_price(result, 6 * exp(-0.04 * 3 / 365) + rest * exp(-0.04 * 7 / 365))
})

test_that("a note that was called is worth what it owes, and then nothing", {
  owing <- on_day(dated, "2025-07-04", c(60, 90), greeks = "delta")
  expect_equal(c(owing$price, owing$se), c(104 * exp(-0.04 * 5 / 365), 0))
  expect_equal(owing$greeks$estimate, 0)
  expect_equal(cashflows(owing)$ends, c(1, 0, 0))
  expect_true(on_day(dated, "2025-11-03", c(60, 90))$ended)
  final <- on_day(dated, "2026-01-05", c(60, 45, 50, 41.35))
  expect_equal(final$price, 50 * exp(-0.04 * 4 / 365))
  expect_true(on_day(dated, "2026-02-02", 60)$ended)
})

test_that("continuous monitoring is replayed from each close up to maturity", {
  note <- update(dated, monitoring = "continuous", start = "2025-01-02", coupon = 0)
  history <- data.frame(date = business_days("2025-01-01", "2026-01-07"), A = 62)
  stock <- update(stock, spot = 62)
  value <- function(as_of, dip, note) {
    history$A[history$date == as.Date(dip)] <- 40
    price(note, update(stock, as_of = as_of), 2^13, history = history, seed = 1)
  }
  expect_equal(value("2026-01-07", "2026-01-05", note)$price, 100 * exp(-0.04 * 2 / 365))
  expect_equal(value("2026-01-07", "2025-02-05", note)$price, 6200 / 82.7 * exp(-0.04 * 2 / 365))
  left <- 60 / 365
  put <- barrier_option("put", 82.7, left, 49.62, "down_in", "continuous")
  repaid <- function(put) {
    (100 * exp(-0.04 * left) - formula_price(put, stock) / 0.827) * exp(-0.04 * 7 / 365)
  }
  expect_price(value("2025-11-03", "2025-12-01", note), repaid(put))
  expect_price(value("2025-11-03", "2025-02-05", note), repaid(vanilla_option("put", 82.7, left)))
  expect_refusal(
    suppressWarnings(value("2025-11-03", "2025-02-05", update(note, start = NULL))), "`start`"
  )
})

test_that("a note that has begun needs its initial levels", {
  expect_refusal(on_day(update(dated, initial = NULL), "2025-04-03", 60), "`initial` levels")
  watched <- update(dated, initial = NULL, monitoring = c("2025-02-03", "2025-12-01"))
  expect_refusal(on_day(watched, "2025-03-03", 60), "2025-02-03, is before `as_of`")
})

test_that("notes go in books and through update()", {
  note <- small_phoenix(initial = c(C = 90, A = 110, B = 100))
  expect_identical(update(note, A = 120)$initial, c(C = 90, A = 120, B = 100))
  book <- price(list(note, update(note, notional = 1000)), note_market, 2^10, seed = 1)
  alone <- price(update(note, initial = c(110, 100, 90)), note_market, 2^10, seed = 1)
  expect_equal(book$price, c(1, 10) * alone$price)
})

test_that("a note that is called, but not yet paid, has the rho of that payment", {
  dates <- as.Date("2025-01-01") + 1:4 * 90
  note <- structured_note(dates, 0.08, issuer_call = dates, initial = 100, payments = dates + 30)
  history <- data.frame(date = dates[1], A = 100)
  rho_on <- function(note, day, wait) {
    market <- gbm_model(c(A = 130), 0.2, rate = 0.05, as_of = day)
    result <- price(note, market, 2^12, greeks = "rho", history = history, seed = 1)
    expect_greeks(result, -result$price * wait / 365)
    expect_lt(result$greeks$bias, 0.05 * abs(result$greeks$estimate))
  }
  rho_on(note, dates[2], 30)
  rho_on(update(note, autocall = 1), dates[1] + 10, 20)
})

test_that("a count of monitoring dates on a note that has begun brings a warning", {
  dates <- as.Date("2025-01-01") + 1:4 * 90
  note <- structured_note(dates, 0.02, barrier = 0.7, monitoring = 10, initial = 100)
  market <- gbm_model(90, 0.2, rate = 0.03, as_of = dates[1] + 40)
  history <- data.frame(date = dates[1], A = 100)
  expect_warning(price(note, market, 1024, history = history, seed = 1), "past knock-in")
})
