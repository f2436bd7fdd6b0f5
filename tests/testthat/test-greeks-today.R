# What happens today is settled before any Greek is taken. The values are from finite differences.

test_that("no difference straddles a trigger that is observed today", {
  note <- structured_note(
    schedule(0:4 / 4), 0.03, 0.8, autocall = 1, issuer_call = schedule(1:3 / 4), barrier = 0.7,
    initial = 100
  )
  result <- price(note, gbm_model(99, 0.25, rate = 0.03), greeks = c("delta", "gamma"), seed = 1)
  expect_greeks(result, c(0.20391, -0.02346), 2e-4)
})

test_that("a right that is used today stays used", {
  swing <- vanilla_option("put", 100, 1, exercise = bermudan(schedule(0:4 / 4), rights = 3))
  result <- price(swing, gbm_model(92, 0.2, rate = 0.06), 2^16, greeks = TRUE, seed = 1)
  expect_some_greeks(result, c(delta = -2.21171, gamma = 0.0563, vega = 61.7), c(3e-5, 1e-5, 0.05))
})

test_that("a payment that waits comes nearer", {
  note <- structured_note(
    schedule(0:4 / 4), 0.05, issuer_call = schedule(0:3 / 4), barrier = 0.5, initial = 100,
    payments = schedule(0:4 / 4 + 0.1)
  )
  result <- price(note, gbm_model(100, 0.2, rate = 0.05), 2^13, greeks = TRUE, seed = 1)
  called <- 105 * exp(-0.05 * 0.1)
  expect_greeks(result, c(0, 0, 0, -0.1 * called, 0.05 * called))
})

test_that("a continuous barrier that today's level has reached stays hit when the spot moves", {
  market <- gbm_model(100, 0.2, rate = 0.05)
  greeks_of <- function(option, model = market) price(option, model, 2^14, greeks = TRUE, seed = 1)
  call <- formula_greeks(function(age) vanilla_option("call", 100, 1 - age), market)
  expect_greeks(greeks_of(barrier_option("call", 100, 1, 100, "down_in", "continuous")), call)
  corridor <- barrier_option("call", 100, 1, c(80, 100), "double_in", "continuous")
  expect_greeks(greeks_of(corridor), call)
  ended <- barrier_option("call", 100, 1, 100, "down_out", "continuous", rebate = 2)
  expect_greeks(greeks_of(ended), numeric(5))

  note <- structured_note(schedule(1), 0, barrier = 0.7, monitoring = "continuous", initial = 100)
  for (spot in c(70, 69.99)) {
    low <- update(market, spot = spot)
    knocked_in <- function(model, age) {
      bond <- 100 * exp(-model$rate * (1 - age))
      bond - formula_price(vanilla_option("put", 100, 1 - age), model)
    }
    expect_greeks(greeks_of(note, low), difference_greeks(knocked_in, low), 1e-4)
  }
})
