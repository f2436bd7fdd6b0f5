# The reports on a book, at the defaults.
source("bench/book-list.R", local = TRUE)

cpu <- function(label, code) {
  seconds <- sum(system.time(code)[1:2])
  cat(sprintf("%-48s %6.1f\n", label, seconds))
  invisible(code)
}
report_on <- function(report, desk, ...) {
  report(desk$book, desk$market, ..., history = desk$closes, seed = 1, threads = 1)
}
greeks <- c("delta", "gamma", "vega")

cat("\nA book of 40 notes and 10 puts on 10 smiles: CPU seconds on one thread\n")
desk <- desk_of(1)
priced <- cpu("Price", report_on(price, desk))
hedged <- cpu("With deltas, gammas and vegas", report_on(price, desk, greeks = greeks))$greeks
grid <- expand.grid(spot = -4:2 / 10, vol = -1:3 / 40)
cpu("35 scenarios", report_on(stress, desk, grid))
risk <- cpu("Value at risk on 250 days", report_on(value_at_risk, desk))
cpu("Exposure on 36 dates", report_on(exposure, desk, 1:36 / 12))
shares <- tapply(hedged$se, hedged$greek, max) / tapply(abs(hedged$estimate), hedged$greek, max)
cat(sprintf(
  "Largest standard errors: a price %.3f; netted %s; a P&L %.1f%% of the value at risk\n",
  max(priced$trades$se), toString(sprintf("%s %.1f%%", names(shares), 100 * shares)),
  100 * max(risk$pnl$se) / risk$var
))

large <- desk_of(10)
cpu("400 notes and 100 puts on 100 smiles: price", report_on(price, large))
cpu("With deltas, gammas and vegas", report_on(price, large, greeks = greeks))
cat(grep("VmHWM", readLines("/proc/self/status"), value = TRUE), "\n")
