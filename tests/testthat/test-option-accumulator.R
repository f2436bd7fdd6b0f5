test_that("target redemption forwards have their published prices", {
  for (row in read_reference("tarf")) {
    fixings <- 1:row$n_fixings * 30 / 365
    option <- if (row$knock_out == "part_gain") {
      accumulator(fixings, row$strike, gearing = row$gearing, target = row$target)
    } else {
      custom_option({
        gain <- max(S - strike, 0)
        total <- lag(total) + gain
        cashflow <- gain * ((if (full) lag(total) else total) < target)
      }, max(fixings), schedule(fixings), list(total = 0), list(
        strike = row$strike, target = row$target, full = row$knock_out == "full_gain"
      ))
    }
    model <- gbm_model(row$spot, row$vol, rate = row$rate)
    expect_price(price(option, model, 2^16, seed = 1), row$value, row$tolerance, row$id)
  }
})

test_that("a barrier, a gearing and a target together are those of plain R, date by date", {
  withr::local_seed(1)
  levels <- plain_levels(note_market, basket(), 1:6 / 6)
  alive <- TRUE
  gains <- 0
  paid <- 0 * levels
  for (at in 1:6) {
    alive <- alive & levels[, at] < 112 & gains < 30
    excess <- levels[, at] - 94
    paid[, at] <- alive * ifelse(excess > 0, pmin(excess, 30 - gains), 3 * excess)
    gains <- gains + pmax(excess, 0)
  }
  flows <- cashflows(price(accumulator(1:6 / 6, 94, 112, 3, 30), note_market, 2^14, seed = 1))
  se <- sqrt(flows$se^2 + apply(paid, 2, var) / nrow(paid))
  expect_estimates(flows$value, se, colMeans(paid) * exp(-0.03 * 1:6 / 6))
})

test_that("past gains count against the target", {
  history <- data.frame(date = today - 2:1, A = c(104, 99))
  value <- function(target) {
    option <- accumulator(today + c(-2, -1, 73), 95, gearing = 0, target = target)
    price(option, dated_stock, 2^13, history = history, seed = 1)
  }
  calls <- black_scholes("call", 97, c(95, 102), 0.25, 0.03, 0.2, 0.01)
  expect_price(value(20), calls[1] - calls[2])
  expect_true(value(13)$ended)
})
