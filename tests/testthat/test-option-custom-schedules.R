written_note <- function(dates, maturity = 2, ...) {
  custom_option({
    worst <- min(S / 100)
    hit <- lag(hit) | daily & worst <= 0.7
    called <- lag(alive) & quarterly & worst >= levels[count(quarterly)]
    alive <- lag(alive) & !called
    cashflow <- lag(alive) * quarterly * count(quarterly) + 100 * called
    payoff <- 100 * alive * ifelse(hit, min(worst, 1), 1)
  }, maturity, dates, list(hit = FALSE, alive = TRUE), list(levels = c(1.05, 1, 0.95, 0.9)), ...)
}
built_note <- function(quarterly, daily) {
  structured_note(
    quarterly, 1:4 / 100, autocall = c(1.05, 1, 0.95, 0.9), barrier = 0.7, monitoring = daily,
    initial = 100
  )
}

test_that("named schedules give flags and counts on the union of their dates", {
  written <- written_note(list(daily = 7, quarterly = schedule(1:4 / 2)))
  found <- price(written, note_market, 2^11, greeks = "parameters", seed = 1)
  expect_equal(
    found$price, price(built_note(schedule(1:4 / 2), 7), note_market, 2^11, seed = 1)$price
  )
  expect_false(any(grepl("daily|quarterly", found$greeks$greek)))
  expect_match(format(written), "daily on 7 dates, quarterly on 4 dates")
})

test_that("the counts include the dates that have passed", {
  quarters <- business_days(struck, expiry, "quarter")
  written <- written_note(list(daily = month_ends, quarterly = quarters), expiry)
  value <- function(option) price(option, dated_pair, 2^11, history = closes, seed = 1)$price
  expect_equal(value(written), value(built_note(quarters, month_ends)))
})

test_that("schedules need names of their own, and only they are counted", {
  expect_refusal(written_note(list(7, 4)), "a name of its own")
  expect_refusal(
    written_note(list(daily = 7, quarter = 4)), "`count\\(\\)` takes.*`daily`, `quarter`"
  )
  expect_refusal(written_note(list(daily = 7, quarterly = 4, hit = 2)), "`hit` names a schedule")
  expect_refusal(written_note(list(daily = schedule(3), quarterly = 4)), "dates\\$daily")
})
