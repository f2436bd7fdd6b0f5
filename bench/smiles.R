# A step under local volatility, beside a lognormal one and beside QuantLib's. Both sides have
# implied volatilities of 0.2 - 0.1 log(strike / 100) and no rates.
smile_surface <- function(spot) {
  quotes <- expand.grid(strike = seq(20, 300, 10), maturity = (1:4) / 4)
  quotes$vol <- 0.2 - 0.1 * log(quotes$strike / 100)
  vol_surface(transform(quotes, strike = strike * spot / 100), spot, rate = 0, dividend = 0)
}
steps <- 256
skewed <- local_vol_model(smile_surface(100), steps_per_year = steps)
call <- vanilla_option("call", 100, 1)

# One pass over plain paths. `price()` adds shorter ones, with longer steps, to find `grid_error`.
one_pass <- function(option, model, paths) {
  internal <- asNamespace("basketmc")
  request <- internal$new_request(
    internal$engine_settings(1, 1), paths, reduction = "none", lsm = lsm_control()
  )
  measure(function() {
    simulation <- internal$new_simulation(internal$as_problem(option, model), request)
    plan <- internal$draft_plan(simulation, request, has_error = FALSE)
    internal$measure_price(simulation, plan)$estimate
  })
}
whole <- function(option, model, paths) {
  measure(function() price(option, model, paths, reduction = "none", seed = 1, threads = 1))
}
per_step <- function(measured, paths) `[[<-`(measured, "seconds", measured$seconds / paths / steps)
report(
  "Call under local volatility: seconds for each of 256 steps of a plain path, on one thread",
  truth = 100 * (2 * pnorm(0.1) - 1), slack = 0.01,
  "QuantLib" = per_step(measure_quantlib("local_vol", 1000), 1000),
  "basketmc, one pass" = per_step(one_pass(call, skewed, 2^19), 2^19),
  "basketmc, with grid_error" = per_step(whole(call, skewed, 2^19), 2^19)
)

asian <- asian_option("call", 100, 1, steps)
table <- t(vapply(c(1, 3, 10), function(assets) {
  spots <- 100 + seq_len(assets)
  local <- local_vol_model(lapply(spots, smile_surface), 0.5, steps_per_year = steps)
  paths <- 2^(20 - ceiling(log2(assets)))
  nanoseconds <- 1e9 / (paths * steps * assets) * c(
    one_pass(asian, gbm_model(spots, 0.2, 0.5, 0), paths)$seconds,
    one_pass(asian, local, paths)$seconds, whole(asian, local, paths)$seconds
  )
  c(assets, nanoseconds, nanoseconds[2] / nanoseconds[1])
}, numeric(5)))
colnames(table) <- c("assets", "lognormal", "local volatility", "with grid_error", "ratio")
cat("\nNanoseconds for each asset and step of an Asian call, on one thread\n")
print(as.data.frame(signif(table, 3)), row.names = FALSE)

# Each side fits a leverage to two years of a flat surface. The "price" is the largest miss of calls
# and puts in volatility points, by that side's own grid. A new `v0` keeps a fit from being reused.
build_quantlib("quantlib-leverage")
flat <- local_vol_model(vol_surface(term_structure(c(0.5, 2), c(0.3, 0.3)), 100, 0, 0))
leverage <- function(v0) slv_model(flat, v0, 2, 0.06, 0.6, -0.75)
seconds <- vapply(
  0.09 + 1e-6 * seq_len(repeats), function(v0) sum(system.time(leverage(v0))[1:2]), 0
)
report(
  "A leverage fitted to two years",
  truth = 0, slack = 0.1,
  "QuantLib, 32,768 paths" = measure_quantlib("32768", NULL, "quantlib-leverage"),
  "basketmc" = list(
    price = 100 * with(leverage(0.09)$fit, max(abs(fitted - vol))), se = 0,
    seconds = median(seconds)
  )
)
