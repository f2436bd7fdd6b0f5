# Real trades at the defaults. If the variable BASELINE names a library that holds another version
# of the package, that prices each trade just before this one does.
source("bench/trade-list.R", local = TRUE)

time_baseline <- function(name) {
  file <- tempfile()
  code <- sprintf(
    'library(basketmc); options(basketmc.vector_level = "%s"); source("bench/trade-list.R"); %s',
    vector_level(), sprintf('saveRDS(time_trade("%s"), "%s")', name, file)
  )
  libraries <- paste(c(Sys.getenv("BASELINE"), .libPaths()), collapse = .Platform$path.sep)
  system2(
    file.path(R.home("bin"), "Rscript"), c("-e", shQuote(code)), FALSE, FALSE,
    env = paste0("R_LIBS=", shQuote(libraries))
  )
  readRDS(file)
}

show <- function(label, row) {
  cat(sprintf(
    "%-22s %7.2f  %8.4f  %.4f  %.4f  %s\n", label, row$seconds, row$price, row$se, row$grid_error,
    row$greeks
  ))
}

cat("\nReal trades: CPU seconds on one thread, price, standard error, grid error, Greeks' errors\n")
for (name in names(trades)) {
  before <- if (nzchar(Sys.getenv("BASELINE"))) time_baseline(name)
  now <- time_trade(name)
  show(name, now)
  if (!is.null(before)) {
    show(sprintf("  baseline, %.1f times", before$seconds / now$seconds), before)
    allowed <- 4 * sqrt(now$se^2 + before$se^2) + now$grid_error + before$grid_error
    if (abs(now$price - before$price) > allowed) stop("The two versions disagree on ", name)
  }
}

# The Greeks' runs take the price's paths when those are given.
same_paths <- function(...) {
  seconds(price(phoenix, smiles, 2^20, reduction = "sobol", seed = 1, threads = 1, ...))
}
alone <- same_paths()
cat(sprintf(
  "Deltas, vegas, vega buckets and rho of the note on a smile, over its price alone: %.1f\n",
  (same_paths(greeks = c("delta", "vega", "vega_buckets", "rho")) - alone) / alone
))
