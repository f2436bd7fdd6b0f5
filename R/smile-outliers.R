# Stale and mistyped quotes, which show only against the surface that the others give.

#' Fit the smiles, drop the quotes that lie far from them, and fit again
#'
#' @param quotes A data frame of usable quotes from `implied_quotes()`.
#' @return A list: the `smiles`, and the `quotes` with `fitted`, and with a `reason` if dropped.
#' @noRd
fit_without_outliers <- function(quotes) {
  spread <- (quotes[["ask_vol"]] %||% NA) - (quotes[["bid_vol"]] %||% NA)
  targets <- data.frame(
    quotes[c("maturity", "moneyness", "rounding")],
    vol = ifelse(is.na(spread + quotes$vol), quotes$vol, quotes[["bid_vol"]] + spread / 2),
    half_spread = ifelse(is.na(spread), 0, spread / 2)
  )
  found <- fit_smiles(targets)
  far <- logical(nrow(targets))
  # A wild quote can drag the first fit away from its neighbours, so all are judged twice.
  for (pass in 1:2) {
    judged <- is_far(targets, found)
    # Where most quotes disagree there are no others to judge them by.
    if (all(judged == far) || mean(judged) >= 0.5) break
    far <- judged
    same <- setequal(found$smiles$maturities, targets$maturity[!far])
    found <- fit_smiles(targets[!far, ], if (same) found$smiles)
  }
  quotes$fitted <- replace(rep(NA_real_, nrow(quotes)), !far, found$fitted)
  warn_of_poor_fit(targets[!far, ], found$fitted, nrow(quotes))
  list(smiles = found$smiles, quotes = drop_quotes(quotes, far, "far from the other quotes"))
}

#' Which quotes miss the fit by more than spreads, noise and ordinary roughness explain?
#'
#' @param targets A data frame, as for `fit_smiles()`.
#' @param found A list from `fit_smiles()`.
#' @noRd
is_far <- function(targets, found) {
  variance <- interpolate_smiles(found$smiles, targets$maturity, targets$moneyness)$value
  # A quote with no spread gives no sign of how firm it is, and gets a wider allowance.
  allowance <- targets$vol * ifelse(targets$half_spread > 0, 0.02, 0.05)
  far <- abs(sqrt(variance / targets$maturity) - targets$vol) >
    3 * (targets$half_spread + targets$rounding) + 5 * found$noise + allowance
  # An expiry that is mostly stale is not to be trusted in the rest.
  far | stats::ave(far + 0, match(targets$maturity, targets$maturity)) > 0.5
}

#' Warn if over a tenth of the quotes were dropped as far, or still miss by 5% of their volatility
#'
#' @inheritParams is_far
#' @param fitted A numeric vector with a volatility for each of `targets`.
#' @param count A number: how many quotes there were before any was dropped as far.
#' @noRd
warn_of_poor_fit <- function(targets, fitted, count) {
  excess <- abs(fitted - targets$vol) - targets$half_spread - targets$rounding
  missed <- count - sum(excess <= 0.05 * targets$vol)
  if (missed > 0.1 * count) {
    warn(
      sprintf("The surface is far from %d of the %d usable quotes.", missed, count),
      "They hold arbitrage, or are too rough for a smooth local volatility.",
      "Look at `fit` and `dropped`, and check `rate`, `dividend` and `exercise`."
    )
  }
}
