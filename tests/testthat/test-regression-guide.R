stock <- gbm_model(100, 0.25, rate = 0.08, dividend = 0.04)
quick <- function(option, model = stock, ..., upper_bound = FALSE) {
  lsm <- lsm_control(training_paths = 2^13, upper_bound = upper_bound, outer_paths = 256)
  price(option, model, paths = 2^13, lsm = lsm, seed = 1, ...)
}

test_that("Bermudan knock-outs and knock-ins match backward induction", {
  grid <- plain_induction(stock, 1, 4)
  payoff <- pmax(100 - grid$prices, 0)
  hit <- grid$prices < 80
  out <- ifelse(hit, 2, payoff)
  alive <- payoff
  dormant <- ifelse(hit, alive, 2)
  for (date in 3:1) {
    out <- ifelse(hit, 2, pmax(grid$back(out), payoff))
    alive <- pmax(grid$back(alive), payoff)
    dormant <- ifelse(hit, alive, grid$back(dormant))
  }
  put <- barrier_option("put", 100, 1, 80, "down_out", 4, rebate = 2, exercise = bermudan(4))
  result <- quick(put, upper_bound = TRUE, greeks = c("delta", "gamma"))
  expect_lower_bound(result, grid$today(out))
  expect_gt(result$upper + 4 * result$upper_se, grid$today(out))
  expect_greeks(result, with_spot_slopes(grid, out)[-1], 1e-3)
  expect_lower_bound(quick(update(put, knock = "down_in")), grid$today(dormant))
})

test_that("an American knock-out is exercised an instant before the hit", {
  # It is never exercised sooner, so it is the European one with the payoff there as its rebate.
  call <- barrier_option("call", 90, 0.5, 105, "up_out", "continuous", exercise = american())
  value <- formula_price(update(call, exercise = european(), rebate = 15), stock)
  expect_lower_bound(quick(call), value)
})

test_that("a dividend that passes the barrier leaves no instant to exercise", {
  dropping <- gbm_model(100, 0, rate = 0, cash_dividends = data.frame(time = 0.5, amount = 20))
  put <- barrier_option("put", 100, 1, 90, "down_out", "continuous", 1, exercise = american())
  expect_equal(price(put, dropping, seed = 1)$price, 1)
})

test_that("a knock-in is an American once hit, and cannot be exercised for its rebate", {
  put <- barrier_option("put", 150, 0.5, 100, "down_in", "continuous", exercise = american())
  expect_equal(quick(put)$price, 50)
  rebate <- update(put, strike = 0, barrier = 80, rebate = 3, exercise = american(4))
  expect_price(quick(rebate), formula_price(update(rebate, exercise = european()), stock))
})

test_that("an American knock-in call with no yield is the European one", {
  model <- update(stock, dividend = 0)
  call <- barrier_option("call", 90, 0.5, 95, "down_in", "continuous", 3, exercise = american(8))
  expect_lower_bound(quick(call, model), formula_price(update(call, exercise = european()), model))
})

test_that("a past hit makes a knock-in the plain Bermudan", {
  today <- update(stock, as_of = "2025-06-04")
  right <- bermudan(c("2025-06-03", "2025-09-03"))
  put <- barrier_option(
    "put", 110, "2025-12-03", 90, "down_in", "continuous", start = "2025-06-02", exercise = right
  )
  history <- data.frame(date = c("2025-06-02", "2025-06-03"), S = c(100, 89))
  plain <- vanilla_option("put", 110, "2025-12-03", exercise = right)
  expect_same_price(quick(put, today, history = history), quick(plain, today))
})

test_that("an issuer's call matches backward induction, and its bound lies below", {
  grid <- plain_induction(stock, 1, 4)
  hit <- grid$prices < 80
  knocked <- 3 + pmin(grid$prices, 100)
  clear <- ifelse(hit, knocked, 103)
  for (date in 3:1) {
    knocked <- 3 + pmin(grid$back(knocked), 100)
    clear <- ifelse(hit, knocked, 3 + pmin(grid$back(clear), 100))
  }
  value <- grid$today(clear)
  note <- structured_note(
    schedule(1:4 / 4), 0.03, issuer_call = schedule(1:3 / 4), barrier = 0.8, monitoring = 4
  )
  custom <- custom_option({
    hit <- lag(hit) | S <= 80
    cashflow <- 3
    payoff <- if (step < 4) 100 else ifelse(hit, min(S, 100), 100)
  }, 1, 4, list(hit = FALSE), exercise = bermudan(4), exercised_by = "issuer")
  for (option in list(note, custom)) {
    result <- quick(option, upper_bound = TRUE, greeks = c("delta", "gamma"))
    expect_price(result, value + 0.005, 0.005)
    expect_greeks(result, with_spot_slopes(grid, clear)[-1], 1e-3)
    expect_lte(result$lower, result$price)
    expect_price(list(price = result$lower, se = result$lower_se), value - 0.005, 0.005)
    expect_lt(confint(result)[1, 1], result$lower)
    expect_lt(result$premium, 0)
    expect_null(result[["upper"]])
  }
  expect_output(print(result), "Lower bound")
  expect_equal(as.data.frame(result)$lower, result$lower)
})

test_that("an issuer knows of a knock-in between two dates", {
  grid <- plain_induction(stock, 1, 2)
  staying <- function(from, to) {
    -expm1(-2 * outer(pmax(log(from / 80), 0), pmax(log(to / 80), 0)) / (0.25^2 / 2))
  }
  loss <- pmax(100 - grid$prices, 0)
  knocked <- grid$back(106 - loss)
  spared <- apply(staying(grid$prices, grid$prices), 1, `*`, loss)
  clear <- knocked + diag(grid$back(spared))
  odds <- drop(staying(100, grid$prices))
  value <- grid$today(6 + odds * pmin(clear, 100) + (1 - odds) * pmin(knocked, 100))
  note <- structured_note(
    schedule(1:2 / 2), 0.06, issuer_call = schedule(0.5), barrier = 0.8, monitoring = "continuous"
  )
  expect_price(price(note, stock, paths = 2^17, seed = 1), value, 2e-3)
})

test_that("a continuous note that was knocked in is called like one with no barrier", {
  days <- as.Date(c("2025-06-04", "2025-09-03", "2025-12-03"))
  note <- structured_note(
    days, 0.02, issuer_call = days, barrier = 0.8, monitoring = "continuous", initial = 100,
    start = "2025-06-02"
  )
  today <- update(stock, as_of = days[1])
  history <- data.frame(date = days[1] - 2:1, S = c(100, 79))
  plain <- update(note, barrier = NULL, monitoring = NULL, start = NULL)
  expect_same_price(quick(note, today, history = history), quick(plain, today))
})

test_that("the issuer calls today only if that is cheaper", {
  bond <- function(coupon) {
    custom_option(
      sprintf("cashflow <- %s * (t > 0); payoff <- 100 + 0 * S", coupon), 1, schedule(0:2 / 2),
      exercise = bermudan(schedule(0:2 / 2)), exercised_by = "issuer"
    )
  }
  expect_equal(quick(bond(10))$price, 100)
  expect_equal(quick(bond(1))$price, exp(-0.04) + 101 * exp(-0.08))
  expect_refusal(update(bond(1), exercise = european()), "dates on which the issuer may call")
})

test_that("a state that is drawn today is refused", {
  option <- custom_option(
    "x <- lag(x) + runif(1); payoff <- x", 1, schedule(0:2 / 2), list(x = 0), exercise = american()
  )
  expect_refusal(quick(option), "random value today")
})
