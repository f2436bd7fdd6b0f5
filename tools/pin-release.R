# Stores one of each kind of object that the installed release makes, for test-stored.R to open in
# every later release. Run it once for a release, from the package root.
library(basketmc)
file <- file.path("tests", "testthat", "stored", paste0(packageVersion("basketmc"), ".rds"))
if (file.exists(file)) stop(file, " is pinned, and must not be written again.")

quotes <- expand.grid(strike = seq(70, 130, 10), maturity = c(0.25, 0.5, 1))
quotes$vol <- with(quotes, 0.2 - 0.08 * tanh(log(strike / 100) / sqrt(maturity) / 0.4))
surface <- vol_surface(quotes, spot = 100, rate = 0.03, dividend = 0.01)
heston <- heston_model(100, 0.04, 2, 0.04, 0.5, -0.6, rate = 0.03, dividend = 0.01)
bates <- bates_model(100, 0.04, 2, 0.04, 0.5, -0.6, 0.3, -0.2, 0.15, rate = 0.03)
pair <- gbm_model(c(A = 100, B = 100), c(0.2, 0.3), 0.6, 0.03)
stock <- gbm_model(c(ACME = 103), 0.25, rate = 0.04, as_of = "2025-04-15")
history <- data.frame(
  date = c("2025-02-03", "2025-03-03", "2025-04-02"), ACME = c(104.2, 97.5, 101.3)
)
fixings <- business_days("2025-01-02", "2025-07-02", every = "month")
put <- vanilla_option("put", 95, 0.5)
note <- structured_note(
  schedule(1:4 / 4), coupon = 0.02, coupon_barrier = 0.7, memory = TRUE, autocall = 1, barrier = 0.6
)
callable <- structured_note(schedule(1:4 / 4), 0.02, barrier = 0.6, issuer_call = schedule(1:3 / 4))
paying <- vol_surface(0.25, 100, 0.03, 0, cash_dividends = data.frame(time = 0.3, amount = 2))
priced <- function(option, model, ...) price(option, model, 4096, seed = 1, ...)

results <- list(
  note = priced(note, pair, greeks = "delta"),
  callable = priced(callable, pair),
  local_vol = priced(put, local_vol_model(surface)),
  calibrated = priced(put, calibrate(heston, surface, fixed = "kappa")),
  bates = priced(put, bates),
  quanto = priced(put, quanto(pair, c(0, 0.08), c(0, -0.2), c(0.03, 0.01))),
  double_barrier = priced(barrier_option("call", 100, 1, c(80, 130), "double_out", 12), pair),
  bermudan = priced(update(put, exercise = bermudan(6)), pair),
  rights = priced(update(put, exercise = bermudan(6, rights = 2)), pair),
  seasoned = priced(asian_option("call", 100, "2025-07-02", fixings), stock, history = history),
  stochastic_local = priced(put, slv_model(local_vol_model(surface), 0.04, 2, 0.04, 0.4, -0.6)),
  hull_white = priced(put, hull_white(pair, 0.05, 0.01, 0.2)),
  linked = priced(
    put, heston_model(c(100, 90), 0.04, 2, 0.04, 0.3, -0.6, 0.5, 0.03, vol_corr = 0.5)
  ),
  dividends = priced(put, local_vol_model(paying)),
  formula_note = priced(
    settlement(update(note, redemption = ~ min(1, performance + 0.2)), 0.1), pair
  ),
  touch = priced(touch_option(80, "down_in", 1, "continuous"), pair),
  cliquet = priced(cliquet_option(0:4 / 4, local_cap = 0.03), pair),
  variance = priced(variance_swap(0:12 / 12, 0.2), pair),
  accumulator = priced(accumulator(schedule(1:12 / 12), 95, 110), pair)
)
book <- priced(
  portfolio(list(note = note, shares = holding("A")), c(10, -3)), pair, greeks = "delta"
)
closes <- suppressMessages(read_prices(
  data.frame(date = history$date, close = history$ACME, adjusted = 0.98 * history$ACME)
))
control <- control_variate(S, 100 * exp(0.03))
saveRDS(
  list(
    control = control, history = history, surface = surface, results = results, book = book,
    closes = closes
  ),
  file, compress = "xz"
)
