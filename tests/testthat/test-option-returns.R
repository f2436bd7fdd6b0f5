test_that("cliquets have their published prices", {
  for (row in read_reference("cliquet")) {
    cliquet <- cliquet_option(
      row$maturity * 0:row$n_fixings / row$n_fixings, row$local_floor, row$local_cap,
      row$global_floor
    )
    model <- gbm_model(row$spot, row$vol, rate = row$rate)
    expect_price(price(cliquet, model, 2^16, seed = 1), row$value, row$tolerance)
  }
})

test_that("swaps and options on Heston's variance have their published values", {
  for (row in read_reference("variance")) {
    model <- with(row, heston_model(spot, v0, kappa, theta, vol_of_vol, rho_sv, rate = rate))
    if (row$payoff == "variance_option") {
      option <- custom_option({
        total <- lag(total) + (v + if (step == 1) v0 else lag(v)) / 2 * dt
        payoff <- max(sign * (total - strike), 0)
      }, row$maturity, 200, list(total = 0), list(
        sign = if (row$type == "call") 1 else -1, strike = row$strike, v0 = row$v0
      ))
      expect_gridded_price(price(option, model, 2^13, seed = 1), row$value, row$tolerance + 3e-5)
    } else {
      # Continuous sampling is the limit of more fixings, whose error falls as their gap.
      value <- function(count) {
        swap <- variance_swap(
          0:count / count, 0, exp(row$rate), kind = sub("_swap", "", row$payoff)
        )
        unlist(price(swap, model, 2^14, seed = count)[c("price", "se", "grid_error")])
      }
      found <- if (is.null(row[["n_fixings"]])) {
        c(2, 2, 2) * value(500) + c(-1, 1, 1) * value(250)
      } else {
        value(row$n_fixings)
      }
      expect_price(as.list(found), row$value, row$tolerance + found[["grid_error"]], row$id)
    }
  }
})

test_that("caps and floors on a basket's returns are those of plain R", {
  withr::local_seed(1)
  times <- c(0.25, 0.5, 0.6, 1, 1.5)
  levels <- plain_levels(note_market, worst_of(), times)
  ratios <- levels[, -1] / levels[, -5]
  variance <- rowSums(log(ratios)^2) / 1.25
  total <- rowSums(pmin(pmax(ratios - 1, -0.1), 0.05))
  cases <- list(
    list(
      cliquet_option(times, -0.1, 0.05, -0.15, 0.1, 50, worst_of()),
      50 * pmin(pmax(total, -0.15), 0.1)
    ),
    list(variance_swap(times, 0.2, 50, 0.3, on = worst_of()), 50 * (pmin(variance, 0.09) - 0.04)),
    list(
      variance_swap(times, 0.2, 50, 0.3, "volatility", worst_of()),
      50 * (pmin(sqrt(variance), 0.3) - 0.2)
    )
  )
  for (case in cases) {
    found <- price(case[[1]], note_market, 2^13, seed = 1)
    expect_same_price(found, sample_mean(exp(-0.045) * case[[2]]), format(case[[1]]))
  }
  expect_refusal(cliquet_option(1:2, on = basket(c(1, -1))), "positive level")
  expect_refusal(cliquet_option(1:2, 0.1, 0), "`local_floor` must not be above")
  expect_refusal(cliquet_option(1:2, local_cap = 8), "not a percentage")
  expect_refusal(variance_swap(12, 0.2), "must be a `schedule")
  expect_refusal(variance_swap(schedule(1), 0.2), "at least two")
})

test_that("a variance swap that has begun has its realised part, and the Greeks of the rest", {
  past <- closes[closes$date < today, ][100:110, ]
  swap <- variance_swap(c(past$date, today + c(10, 60)), 0.2, 100)
  value <- function(model, age = 0) {
    gaps <- c(10 / 365 - age, 50 / 365)
    means <- (model$rate - 0.01 - model$vol^2 / 2) * gaps + c(log(model$spot / past$A[11]), 0)
    total <- sum(diff(log(past$A))^2, means^2, model$vol^2 * gaps)
    100 * exp(-model$rate * sum(gaps)) * (total / diff(years_to(range(swap$fixings$times))) - 0.04)
  }
  found <- price(swap, dated_stock, 2^14, greeks = TRUE, history = closes, seed = 1)
  expect_price(found, value(dated_stock))
  expect_greeks(found, difference_greeks(value, dated_stock))
})

test_that("a forward start has Rubinstein's price, and is a vanilla once it has started", {
  option <- forward_start_option("call", 1.1, 0.25, 1)
  model <- gbm_model(60, 0.3, rate = 0.08, dividend = 0.04)
  value <- exp(-0.01) * black_scholes("call", 60, 66, 0.3, 0.08, 0.75, 0.04)
  expect_equal(formula_price(option, model), value)
  found <- price(option, model, greeks = "delta", seed = 1)
  expect_price(found, value, 1e-9)
  expect_greeks(found, value / 60)
  ahead <- forward_start_option("put", 0.9, today + 73, expiry)
  wanted <- exp(-0.002) * black_scholes("put", 97, 0.9 * 97, 0.25, 0.03, left - 0.2, 0.01)
  expect_equal(formula_price(ahead, dated_stock), wanted)
  begun <- update(ahead, start = closes$date[30])
  wanted <- black_scholes("put", 97, 0.9 * closes$A[30], 0.25, 0.03, left, 0.01)
  expect_equal(formula_price(begun, dated_stock, closes), wanted)
  expect_price(price(begun, dated_stock, history = closes, seed = 1), wanted, 1e-9)
  expect_refusal(update(option, start = 2), "past `maturity`")
})
