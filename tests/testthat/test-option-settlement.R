stock <- gbm_model(c(A = 100), 0.25, rate = 0.04, dividend = 0.01, as_of = today)

test_that("a payment at maturity is discounted for longer and at the spread, with its Greeks", {
  curves <- update(stock, rate = term_structure(c(0.5, 1.1, 3), c(0.02, 0.04, 0.05)))
  spread <- term_structure(c(1.25, 2), c(0.01, 0.03))
  for (option in list(vanilla_option("put", 95, 1), chooser_option(100, 1, 0.5))) {
    settled <- settlement(option, 0.25, spread)
    wanted <- formula_price(option, curves) *
      exp(-0.0125 - (0.044 + 0.15 * 0.106 / 1.9) + 0.01 + 0.5 * 0.034 / 0.6)
    expect_equal(formula_price(settled, curves), wanted)
    expect_price(price(settled, curves, 2^14, seed = 1), wanted)
  }
  make <- function(age) settlement(vanilla_option("put", 95, 1 - age), 0.25, 0.03)
  found <- price(make(0), stock, 2^15, greeks = TRUE, seed = 1)
  expect_greeks(found, formula_greeks(make, stock))
  expect_equal(cashflows(found)$time, 1.25)
})

test_that("a spread discounts like a rate that leaves the forwards alone, whoever chooses", {
  callable <- structured_note(
    schedule(1:4 / 2), 0.04, barrier = 0.7, issuer_call = schedule(1:3 / 2),
    payments = 1:4 / 2 + 0.3
  )
  options <- list(
    vanilla_option("call", 90, 2, exercise = american(8)), callable,
    continuous_barrier("call", 100, 2, 90, "down_out", rebate = 20), accumulator(1:4 / 2, 95, 120),
    custom_option({
      payoff <- max(S - 100, 0)
      cashflow <- payoff / 10
    }, 2, schedule(1:3 / 2))
  )
  risky <- update(stock, rate = 0.14, dividend = 0.11)
  for (option in options) {
    found <- price(settlement(option, 0.5, 0.1), stock, 2^14, seed = 1)
    twin <- price(option, risky, 2^14, seed = 2)
    expect_same_price(found, lapply(twin[c("price", "se")], `*`, exp(-0.07)), format(option))
  }
})

test_that("what was fixed before today counts until it is paid", {
  days <- today + c(-20, -8, -3, 30)
  history <- data.frame(date = days[1:3], A = c(101, 104, 107))
  worth <- function(days) exp(-0.06 * days / 365)
  settled <- function(option) settlement(option, 10 / 365, 0.02)
  priced <- function(option) {
    price(settled(option), stock, 2^12, history = history, seed = 1, greeks = "rho")
  }
  live <- priced(accumulator(days, 100, gearing = 1))
  last <- (100 * exp(0.03 * 30 / 365) - 100) * worth(40)
  expect_price(live, 4 * worth(2) + 7 * worth(7) + last)
  flows <- cashflows(live)
  expect_equal(flows$date, days[-1] + 10)
  expect_equal(flows$value[1:2], c(4, 7) * worth(c(2, 7)))
  ended <- priced(accumulator(days, 100, barrier = 105))
  expired <- priced(vanilla_option("call", 100, days[2], exercise = american()))
  for (found in list(ended, expired)) {
    expect_equal(c(found$price, found$greeks$estimate), 4 * worth(2) * c(1, -2 / 365))
    expect_equal(cashflows(found)[c("date", "ends")], data.frame(date = today + 2, ends = 1))
  }
  called <- priced(structured_note(days[-1], 0, autocall = 1, initial = 105))
  expect_output(print(summary(called)), format(100 * worth(7), digits = 5))

  book <- portfolio(lapply(list(live, ended, called), `[[`, "option"))
  profile <- exposure(
    book, stock, today + c(1, 5, 35, 41), history = history, paths = 2^12, seed = 1
  )
  net <- last + c(8 * worth(2), 0, 0) + c(107 * worth(7), 107 * worth(7), 0)
  expect_estimates(profile$ee - profile$ene, 2 * profile$se, c(net, 0))
  gain <- stress(ended$option, stock, data.frame(days = 1:3), history = history, seed = 1)
  expect_equal(gain$pnl, 4 * (worth(c(1, 0, 0)) - worth(2)))
})

test_that("a settlement is a term like any other, or is refused by name", {
  put <- vanilla_option("put", 95, 1)
  settled <- settlement(settlement(put, as.difftime(5, units = "days")), spread = 0.02)
  expect_identical(
    update(settled, strike = 90, spread = 0.01), settlement(update(put, strike = 90), 5 / 365, 0.01)
  )
  expect_match(format(settled), "strike 95.*paid 5 days later, spread 2%")
  implied <- solve_for(settled, stock, "spread", formula_price(put, stock) * 0.95, seed = 1)
  expect_equal(implied$value, (-log(0.95) - 0.04 * 5 / 365) / (370 / 365), tolerance = 1e-3)
  expect_refusal(implied_vol(settled, stock, 5), "settlement")
  expect_refusal(binomial_price(settled, stock), "settlement")
  expect_refusal(price(settlement(holding()), stock), "holding")
  expect_refusal(price(settled, hybrid_model(4)), "`lag` needs a model")
  expect_warning(settlement(put, 2), "divide by 365")
})
