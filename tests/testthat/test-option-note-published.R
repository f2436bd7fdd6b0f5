test_that("snowballs have their reference prices", {
  for (row in read_reference("snowball")) {
    times <- row$observation_days / 365
    days <- setdiff(which(!1:365 %% 7 %in% 3:4), row$holidays)
    # The source leaves out the principal.
    note <- structured_note(
      schedule(times), 0, autocall = row$call_level, call_amount = row$coupon_rate * times,
      barrier = row$knock_in, touch = FALSE, strike = row$strike, notional = 1,
      monitoring = if (row$knock_in_watch == "daily") schedule(days / 365),
      redemption = eval(bquote(
        ~ if (knocked_in) min(
          max(performance, .(row$floor)) - strike, 0
        ) else .(row$maturity_coupon)
      ))
    )
    found <- price(note, reference_model(c(row, corr = 0)), 2^17, seed = 1)
    expect_price(found, row$value, row$tolerance, row$variant)
  }
})

test_that("phoenix and step-down notes have their published prices", {
  for (row in Filter(function(row) row$model == "bs", read_reference("phoenix"))) {
    if (row$payoff == "phoenix") {
      note <- structured_note(
        schedule(1:8 / 4), row$coupon / row$notional, row$coupon_barrier,
        autocall = ifelse(1:8 < row$first_call, NA, row$call_level), barrier = row$knock_in
      )
    } else {
      amounts <- row$call_amounts / row$notional
      note <- structured_note(
        schedule(row$observation_times), 0, autocall = row$call_level, call_amount = amounts,
        barrier = row$knock_in, monitoring = row$n_monitoring, touch = FALSE,
        redemption = eval(bquote(~ if (knocked_in) performance else .(amounts[6])))
      )
    }
    note <- update(note, initial = row$initial, notional = row$notional)
    found <- price(
      settlement(note, 0, row$discount_rate - row$rate), reference_model(row), 2^16, seed = 1
    )
    expect_price(found, row$value, row$tolerance, row$id)
  }
})

test_that("an autocall that is smoothed has its published price and Greeks on displaced prices", {
  rows <- Filter(function(row) row$model == "displaced", read_reference("phoenix"))
  row <- rows[[1]]
  model <- custom_model({
    b <- vol + 2 * skew
    a <- -2 * spot * skew / b
    S <- ((if (step == 1) spot else lag(S)) * exp(0.02 * dt) + a) *
      exp(b * sqrt(dt) * z - b^2 * dt / 2) - a
  }, initial = list(S = row$spot), parameters = row[c("spot", "vol", "skew")], shocks = row$corr,
  rate = 0.02, steps_per_year = 12, refine = FALSE)
  note <- custom_option({
    worst <- min(S / initial)
    called <- if (step < 6) lag(alive) * min(max((worst - 0.99) / 0.02, 0), 1) else 0
    alive <- lag(alive) - called
    cashflow <- coupon * lag(alive) + called
    payoff <- alive * min(1, worst / 0.7)
  }, 0.5, 6, list(alive = 1), row[c("initial", "coupon")])
  found <- price(note, model, 2^17, greeks = c("parameters", "correlation"), seed = 1)
  greeks <- split(found$greeks[c("estimate", "se")], found$greeks$greek)
  shift <- lapply(greeks$correlation, function(slopes) sum(slopes * c(0.3, 0.7, 0.7)))
  ours <- rbind(unlist(found[c("price", "se")]), greeks$`d/dspot`, greeks$`d/dvol`, shift)
  for (at in seq_along(rows)) {
    estimate <- list(price = ours$estimate[at], se = ours$se[at])
    expect_price(estimate, rows[[at]]$value, rows[[at]]$tolerance, rows[[at]]$quantity)
  }
})
