asian <- asian_option("call", 100, 1, 12)
first <- c("delta", "vega", "rho")
cat("\nAll deltas, vegas and rho of an Asian basket: assets, seconds without and with, and ratio\n")
for (assets in c(5, 50, 200)) {
  market <- gbm_model(rep(100, assets), 0.2, 0.5, 0.05)
  result <- price(asian, market, greeks = first, seed = 1)
  # Moving all spots at once checks the sum of the deltas.
  bumped <- gbm_model(rep(100.01, assets), 0.2, 0.5, 0.05)
  slope <- (price(asian, bumped, seed = 1)$price - result$price) / 0.01
  stopifnot(abs(sum(result$greeks$estimate[seq_len(assets)]) - slope) < 1e-3)
  times <- c(
    seconds(price(asian, market, seed = 1)), seconds(price(asian, market, greeks = first, seed = 1))
  )
  cat(sprintf("%3d  %.3f  %.3f  %.2f\n", assets, times[1], times[2], times[2] / times[1]))
}
