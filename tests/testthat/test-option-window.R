stock <- gbm_model(c(A = 100), 0.3, rate = 0.05, as_of = today)

test_that("a window leaves out the other dates of a schedule", {
  windowed <- barrier_option("put", 100, 1, 85, "down_in", 12, window = c(0.25, 0.5))
  own <- update(windowed, window = NULL, monitoring = schedule(3:6 / 12))
  expect_equal(
    price(windowed, stock, 2^10, seed = 1)$price, price(own, stock, 2^10, seed = 1)$price
  )
  expect_match(format(windowed), "between 0.25 and 0.5")
  expect_refusal(price(update(windowed, window = c(0.26, 0.3)), stock), "No date")
  expect_refusal(update(windowed, window = c(0.5, 2)), "past `maturity`")
  expect_refusal(
    formula_price(update(windowed, monitoring = "continuous"), stock), "no closed form"
  )
})

test_that("a continuous window is a barrier that starts late or ends early", {
  plain <- continuous_barrier("call", 100, 0.6, 90, "down_out", rebate = 3)
  spots <- function(time) 100 * exp(0.005 * time + 0.3 * sqrt(time) * qnorm(ppoints(1500)))
  late <- exp(-0.02) * mean(vapply(spots(0.4), function(spot) {
    formula_price(plain, update(stock, spot = spot))
  }, 0))
  ends <- spots(0.4)
  unhit <- pmax(1 - exp(-2 * log(100 / 90) * log(ends / 90) / (0.09 * 0.4)), 0)
  early <- exp(-0.02) * mean(unhit * black_scholes("call", ends, 100, 0.3, 0.05, 0.6))
  for (model in list(stock, as_custom(stock, 10))) {
    value <- function(...) price(update(plain, maturity = 1, ...), model, 2^14, seed = 1)
    expect_gridded_price(value(window = c(0.4, 1)), late, 0.01)
    expect_gridded_price(value(window = c(0, 0.4), rebate = 0), early, 0.01)
  }
})

test_that("a holder sees a hit as soon as the window opens", {
  option <- continuous_barrier(
    "put", 150, 1, 1000, "down_in", window = c(0.5, 1), exercise = bermudan(4)
  )
  twin <- vanilla_option("put", 150, 1, exercise = bermudan(schedule(2:4 / 4)))
  expect_same_price(price(option, stock, 2^13, seed = 1), price(twin, stock, 2^13, seed = 2))
})

test_that("only the closes in a window count, whether it is open or over", {
  history <- data.frame(date = business_days(today - 60, today), A = 100)
  history$A[history$date == today - 21] <- 70
  value <- function(from, to, knock = "down_in") {
    option <- continuous_barrier("put", 100, expiry, 80, knock, window = today + c(from, to))
    price(option, stock, 2^13, history = history, seed = 1)
  }
  put <- black_scholes("put", 100, 100, 0.3, 0.05, left)
  expect_price(value(-40, -10), put)
  expect_price(value(-40, -25, "down_out"), put)
  expect_true(value(-40, -25)$ended)
  expect_same_price(value(-10, 50), value(0, 50))
})

test_that("touches have the values of the first passage of a Brownian motion", {
  passage <- function(time, rate) {
    gap <- log(1.2)
    exp(-rate * time) * gap / time * dnorm(gap, 0.005 * time, 0.3 * sqrt(time))
  }
  hit <- function(rate) integrate(passage, 0, 1, rate = rate, rel.tol = 1e-10)$value
  touch <- function(knock, ...) touch_option(120, knock, 1, "continuous", 7, ...)
  cases <- list(
    list(touch("up_in"), exp(-0.05) * hit(0)), list(touch("up_in", "hit"), hit(0.05)),
    list(touch("up_out"), exp(-0.05) * (1 - hit(0)))
  )
  for (case in cases) {
    expect_equal(formula_price(case[[1]], stock), 7 * case[[2]])
    found <- price(case[[1]], stock, 2^14, greeks = TRUE, seed = 1)
    expect_price(found, 7 * case[[2]])
    expect_greeks(found, formula_greeks(function(age) update(case[[1]], maturity = 1 - age), stock))
  }
  expect_match(format(cases[[2]][[1]]), "Up one-touch.*paying 7 at the hit")
  expect_refusal(touch("up_out", "hit"), "no-touch pays at maturity")
})

test_that("a double touch on a schedule and several assets is that of plain R", {
  withr::local_seed(1)
  levels <- plain_levels(note_market, worst_of(), 1:4 / 4)
  outside <- levels <= 80 | levels >= 110
  first <- max.col(cbind(outside, TRUE), "first")
  option <- touch_option(c(80, 110), "double_in", 1, 4, paid = "hit", on = worst_of())
  plain <- sample_mean((first <= 4) * exp(-0.03 * first / 4))
  expect_same_price(price(option, note_market, 2^13, seed = 1), plain)
})

test_that("the long steps outside a window do not hide the error of those in it", {
  pair <- gbm_model(c(100, 100), 0.3, 0.3, 0.05)
  options <- list(
    touch_option(92, "down_out", 1, "continuous", 100, window = c(0.25, 0.5)),
    structured_note(
      schedule(c(0.75, 1)), 0.02,
      barrier = 0.9, monitoring = "continuous", strike_dates = schedule(0.5)
    )
  )
  for (option in options) {
    expect_no_warning(result <- price(option, pair, 2^14, seed = 1))
    expect_lt(result$steps, 500)
  }
})
