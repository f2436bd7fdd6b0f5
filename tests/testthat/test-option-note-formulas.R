test_that("each clause pays what plain R does on the same paths, alone and with others", {
  withr::local_seed(1)
  mixes <- replicate(25, sample(names(clauses), sample(2:6, 1)), simplify = FALSE)
  for (names in c(as.list(names(clauses)), mixes)) {
    found <- both_payoffs(with_clauses(names), 1:16 / 8, 100)
    expect_equal(found$package, found$plain, tolerance = 1e-12, label = toString(names))
  }
})

test_that("a formula's vectors go together by the assets' names", {
  value <- function(weights) {
    note <- update(plain_phoenix, redemption = eval(bquote(~ sum(.(weights) * performances))))
    price(note, note_market, 1024, seed = 1)$price
  }
  expect_equal(value(quote(c(C = 0.1, A = 0.6, B = 0.3))), value(quote(c(0.6, 0.3, 0.1))))
})

test_that("a daily watch is bridged under each clause, and agrees with a test on every date", {
  daily <- update(plain_phoenix, monitoring = schedule(1:256 / 128))
  mixes <- list(
    "upside", "lizard", "no_call_once_hit", c("own_barriers", "averaged"),
    c("struck_later", "lizard", "bonus_call"), c("on_a_basket", "own_barriers", "struck_from_today")
  )
  for (names in mixes) {
    note <- with_clauses(names, daily)
    found <- price(note, note_market, 2^16, seed = 1)
    expect_lt(found$steps, 64)
    exact <- price(note, note_market, 2^15, seed = 2, keep_payoffs = TRUE)
    expect_estimates(found$price, sqrt(found$se^2 + exact$se^2) + found$grid_error / 4, exact$price)
  }
  expect_gte(price(with_clauses("lookback", daily), note_market, 1024, seed = 1)$steps, 256)
})

test_that("a continuous watch serves a lizard and a later strike", {
  stock <- gbm_model(100, 0.3, rate = 0.03)
  note <- structured_note(
    schedule(1:2), 0, autocall = ~ observation == 1 & lowest > 0.8, redemption = ~ 0.5 * knocked_in,
    barrier = 0.7, monitoring = "continuous"
  )
  # After a year the level has stayed above b and stands at x, by the method of images.
  unhit <- function(x, b) {
    dnorm(x, -0.015, 0.3) * pmax(1 - exp(2 * log(b) * (x - log(b)) / 0.09), 0) * (x > log(b))
  }
  stays <- function(x) {
    gap <- pmax(x - log(0.7), 0)
    pnorm((gap - 0.015) / 0.3) - exp(0.03 * gap / 0.09) * pnorm((-gap - 0.015) / 0.3)
  }
  x <- seq(-2, 2, 1e-3)
  called <- sum(unhit(x, 0.8)) / 1e3
  knocked <- 1 - called - sum((unhit(x, 0.7) - unhit(x, 0.8)) * stays(x)) / 1e3
  value <- 100 * exp(-0.03) * called + 50 * exp(-0.06) * knocked
  expect_price(price(note, stock, 2^16, seed = 1), value, 1e-3)
  later <- update(note, observations = schedule(1:2 + 0.5), strike_dates = 0.5)
  found <- price(later, stock, 2^16, greeks = "delta", seed = 1)
  expect_price(found, exp(-0.015) * value, 1e-3)
  expect_greeks(found, 0)
  expect_refusal(price(update(note, redemption = ~lowest), stock), "only compare `lowest`")
})

test_that("an issuer weighs the amount of its call, also at maturity", {
  still <- gbm_model(100, 0, rate = 0.05)
  note <- structured_note(schedule(1:3), 0.1, issuer_call = schedule(1:3), redemption = 1.2)
  for (amounts in list(c(1.01, 1.1, 1.1), c(1.5, 1.01, 1.1), c(1.5, 1.5, 1.1), c(2, 2, 2))) {
    ends <- cumsum(10 * exp(-0.05 * 1:3)) + 100 * pmin(amounts, c(9, 9, 1.2)) * exp(-0.05 * 1:3)
    expect_equal(price(update(note, call_amount = amounts), still, 256, seed = 1)$price, min(ends))
  }
})

test_that("the past fixes the strike, the lowest level and a part of the average", {
  days <- closes$date[-1]
  coming <- business_days(today, expiry, "month")
  history <- rbind(closes[closes$date < today, ], data.frame(date = today, A = 97, B = 102))
  note <- structured_note(
    c(days[c(40, 80)], coming), 0.02, 0.95, TRUE, barrier = 0.85,
    monitoring = c(days[days < today], coming),
    strike_dates = days[1:5], averaging = c(days[c(90, 100)], coming[6]), on = basket(),
    redemption = ~ performance + lowest - 0.1 * knocked_in, autocall = ~ performance > 1.15
  )
  withr::local_seed(1)
  prices <- plain_paths(dated_pair, years_to(coming), 4000)
  read <- function(time) {
    past <- unlist(history[match(time, history$date), -1])
    if (time < today) matrix(past, 4000, 2, byrow = TRUE) else prices[[match(time, coming)]]
  }
  numbered <- rapply(note, as.double, "Date", how = "replace")
  amounts <- plain_note(numbered, read, dated_pair$spot)[, -(1:2)]
  found <- price(note, dated_pair, 2^13, history = history, seed = 1)
  expect_same_price(found, sample_mean(amounts %*% exp(-0.03 * years_to(coming))))
  expect_equal(sum(cashflows(found)$value), found$price)
})

test_that("a close on a level has reached it, unless the barrier must be passed", {
  market <- gbm_model(c(A = 0.7 * 41.3), 0, rate = 0)
  value <- function(...) {
    price(
      structured_note(schedule(1), 0, initial = 41.3, barrier = 0.7, ...), market, seed = 1
    )$price
  }
  expect_equal(c(value(), value(touch = FALSE)), c(70, 100))
  tests <- ~ 1 * (performance >= 0.7) + 2 * (performance > 0.7) + 4 * (lowest <= 0.7)
  expect_equal(value(redemption = tests), 500)
})

test_that("the Greeks of formulas are those of closed forms", {
  note <- structured_note(
    schedule(1), 0, initial = 100,
    redemption = ~ min(1, performance + 0.2) + 0.1 * (performance >= 1.1)
  )
  stock <- gbm_model(100, 0.3, rate = 0.03)
  value <- function(model, age = 0) {
    100 * exp(-model$rate) - formula_price(vanilla_option("put", 80, 1), model) +
      formula_price(digital_option("call", 110, 1, 10), model)
  }
  found <- price(note, stock, 2^15, greeks = c("delta", "gamma", "vega", "rho"), seed = 1)
  expect_price(found, value(stock))
  expect_greeks(found, difference_greeks(value, stock)[1:4])
})

test_that("a formula that cannot be read is quoted, with what can be", {
  note <- function(...) update(plain_phoenix, ...)
  cap <- 1.4
  expect_refusal(
    note(redemption = ~ min(performance, cap)), "`cap`.*min\\(performance, cap\\).*`lowest`"
  )
  expect_refusal(note(coupon = ~ perfomance / 50), "Did you mean `performance`")
  expect_refusal(note(coupon = ~ system("ls")), "not a function of the equation language")
  expect_refusal(note(coupon = ~ lag(performance)), "cannot read `lag\\(\\)`")
  expect_refusal(note(autocall = ~ 1 - 0.05 * observation), "must give a condition")
  expect_refusal(note(coupon = ~ performance > 1), "not a condition")
  expect_refusal(note(coupon = ~ accrual(performance)), "takes one condition")
  expect_refusal(note(redemption = x ~ 1), "nothing before")
  expect_refusal(note(autocall = ~ lowest > 0.8, monitoring = NULL), "needs `monitoring`")
  expect_refusal(note(strike_dates = 0.5), "before the first")
  expect_refusal(note(strike_dates = 0.1, initial = 100), "not both")
  priced <- function(...) price(note(...), note_market, 256)
  expect_refusal(
    priced(redemption = ~performances), "one value, and gives 3.*~ performances.*`lowest`"
  )
  expect_refusal(priced(redemption = ~ performances["D"]), 'No asset is named "D"')
  expect_refusal(priced(coupon = ~ c(0.01, 0.02)[observation]), "c\\(0.01, 0.02\\)")
  expect_refusal(priced(barrier = c(A = 0.5, B = 0.6)), "`barrier`")
})

test_that("a note stores nothing of the workspace, and prints each of its terms", {
  large <- numeric(1e5)
  note <- update(with_clauses(c("lizard", "snowball", "averaged", "own_barriers")), redemption = ~1)
  expect_lt(length(serialize(note, NULL)), length(large) / 10)
  expect_identical(update(note, redemption = "~ 1"), note)
  expect_output(print(settlement(note, 2 / 365, 0.015)), paste(sep = ".*",
    "mean closes of 4 dates", "if performance >= 0.95", "104% to 116%", "C 55%, A 80%, B 70%",
    "Redemption", "paid 2 days later", "spread 1.5%"
  ))
})

test_that("a drawn barrier has the delta of its no-touch", {
  model <- gbm_model(100, 0.3, rate = 0.05, dividend = 0.02)
  note <- structured_note(
    schedule(1:2 / 2), ~ 0.2 * (lowest > 0.9),
    barrier = 0.8, monitoring = "continuous", redemption = ~ 1 - 0.3 * knocked_in, initial = 100
  )
  value <- function(spot) {
    clear <- function(level, time) {
      drift <- (0.03 - 0.045) * time
      gap <- log(spot / level)
      sd <- 0.3 * sqrt(time)
      pnorm((gap + drift) / sd) - exp(-2 * drift * gap / sd^2) * pnorm((drift - gap) / sd)
    }
    sum(20 * exp(-0.05 * 1:2 / 2) * clear(90, 1:2 / 2)) + exp(-0.05) * (70 + 30 * clear(80, 1))
  }
  stepped <- heston_model(100, 0.09, 2, 0.09, 1e-4, -0.5, rate = 0.05, dividend = 0.02)
  for (market in list(model, stepped)) {
    result <- price(note, market, 2^14, greeks = "delta", seed = 1)
    expect_greeks(result, (value(100.01) - value(99.99)) / 0.02)
  }
})

test_that("an average at maturity does not hide a dividend's drop from the knock-in", {
  model <- gbm_model(100, 0.2, rate = 0.05, cash_dividends = data.frame(time = 1, amount = 6))
  note <- structured_note(
    schedule(1), 0,
    barrier = 0.85, monitoring = "continuous", averaging = schedule(1:2 / 2),
    redemption = ~ if (knocked_in) 0 else 1
  )
  clear <- function(x) dnorm(x, 0.03, 0.2) * (1 - exp(2 * log(0.85) * (x - log(0.85)) / 0.04))
  value <- 100 * exp(-0.05) * integrate(clear, log(0.91), Inf)$value
  expect_price(price(note, model, 2^15, seed = 1), value, 1e-3)
})
