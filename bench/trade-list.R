# Real trades, each as the arguments of `price()` at its defaults. Version 0.2.0 can run them too.

linear_smile <- function(vol, skew) {
  quotes <- expand.grid(strike = seq(30, 200, 10), maturity = c(0.25, 0.5, 1, 1.5, 2))
  quotes$vol <- vol - skew * log(quotes$strike / 100)
  vol_surface(quotes, 100, rate = 0.03, dividend = 0.02)
}

# Gatheral and Jacquier's SSVI, whose skew grows without bound as the maturity shortens.
index_smile <- function(vol) {
  quotes <- expand.grid(deviations = seq(-3, 2, 0.5), maturity = c(1 / 52, 1 / 12, 0.25, 0.5, 1, 2))
  variance <- vol^2 * quotes$maturity
  x <- 1.2 * quotes$deviations / sqrt(1 + variance)
  quotes$vol <- vol * sqrt((1 - 0.7 * x + sqrt((x - 0.7)^2 + 0.51)) / 2)
  quotes$strike <- 100 * exp(quotes$deviations * sqrt(variance) + 0.02 * quotes$maturity)
  vol_surface(quotes[-1], 100, rate = 0.03, dividend = 0.01)
}

real_smiles <- function(...) {
  surfaces <- lapply(file.path("validation", "surfaces", paste0(c(...), ".rds")), readRDS)
  local_vol_model(surfaces, 0.7, rate = 0.02)
}

stochastic_vols <- function(assets, dividend = 0) {
  heston_model(rep(100, assets), 0.04, 1.5, 0.05, 0.6, -0.7, if (assets > 1) 0.6, 0.03, dividend)
}

vols <- c(A = 0.2, B = 0.25, C = 0.3)
smiles <- local_vol_model(lapply(vols, linear_smile, 0.1), 0.6)
levels <- c(NA, 1, 1, 0.95, 0.95, 0.9, 0.9, 0.85)
income <- structured_note(schedule(1:8 / 4), 0.025, 0.7, TRUE, barrier = 0.6, monitoring = 504)
phoenix <- update(income, autocall = levels)
best_of_five <- list(
  vanilla_option("call", 100, 1, best_of(), bermudan(252)), stochastic_vols(5, 0.05), 25000
)

today <- as.Date("2025-06-13")
days <- seq(today - 130, today + 600, 1)
days <- days[as.POSIXlt(days)$wday %in% 1:5]
seasoned <- update(
  phoenix,
  observations = days[round(1:8 / 8 * length(days))], monitoring = days, initial = c(105, 110, 98)
)
closes <- data.frame(date = days[days <= today], A = 100, B = 100, C = 100)

written <- custom_option({
  worst <- min(S / 100)
  observed <- step %% 63 == 0
  hit <- lag(hit) | worst <= 0.6
  earning <- lag(alive) & observed & worst >= 0.7
  called <- lag(alive) & observed & worst >= autocall[ceiling(step / 63)]
  alive <- lag(alive) & !called
  missed <- (lag(missed) + 2.5 * observed) * !earning
  cashflow <- earning * (lag(missed) + 2.5) + 100 * called
  payoff <- 100 * alive * ifelse(hit, min(worst, 1), 1)
},
2, 504, list(hit = FALSE, alive = TRUE, missed = 0), list(autocall = replace(levels, 1, 1e9))
)

trades <- list(
  smile_note = list(phoenix, smiles),
  smile_note_greeks = list(phoenix, smiles, greeks = TRUE),
  smile_callable = list(
    update(income, issuer_call = schedule(2:7 / 4)), smiles, greeks = c("delta", "vega")
  ),
  steep_barrier = list(
    barrier_option("call", 100, 1, 95, "down_out", "continuous"), local_vol_model(index_smile(0.2))
  ),
  flat_note_greeks = list(phoenix, gbm_model(rep(100, 3), vols, 0.6, 0.03, 0.02), greeks = TRUE),
  heston_barrier_greeks = list(
    barrier_option("call", 100, 1, 130, "up_out", "continuous"), stochastic_vols(1), greeks = TRUE
  ),
  american_greeks = list(
    vanilla_option("put", 100, 1, exercise = american()), gbm_model(100, 0.2, rate = 0.05),
    greeks = TRUE
  ),
  heston_best_of = best_of_five,
  heston_best_of_greeks = c(best_of_five, list(greeks = c("delta", "vega", "rho"))),
  other_note_greeks = list(
    update(phoenix, barrier = 0.7), local_vol_model(lapply(vols + 0.1, linear_smile, 0.15), 0.3),
    greeks = TRUE
  ),
  real_smile_note = list(phoenix, real_smiles("dax-2002", "sx5e-2010", "spx-2018")),
  seasoned_note_greeks = list(
    seasoned, gbm_model(c(A = 100, B = 100, C = 100), vols, 0.6, 0.03, 0.02, as_of = today),
    greeks = TRUE, history = closes
  ),
  near_barrier_note = list(update(phoenix, initial = c(100, 165, 100)), smiles),
  custom_note = list(written, smiles)
)

# CPU seconds on one thread, and each kind of Greek's largest error over its largest size.
time_trade <- function(name) {
  arguments <- c(trades[[name]], seed = 1, threads = 1)
  seconds <- system.time(result <- do.call(price, arguments))
  greeks <- result$greeks
  shares <- if (NROW(greeks) > 0) {
    tapply(greeks$se + greeks$bias / 2, greeks$greek, max) /
      tapply(abs(greeks$estimate), greeks$greek, max)
  }
  data.frame(
    seconds = sum(seconds[1:2]), price = result$price, se = result$se,
    grid_error = result$grid_error,
    greeks = paste(sprintf("%s %.1f%%", names(shares), 100 * shares), collapse = " "),
    row.names = name
  )
}
