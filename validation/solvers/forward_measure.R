# Lognormal assets under Hull and White's rate. Under the measure of the bond that matures with a
# contract, their log prices are jointly normal, and a payment on that date has today's discount.

paid_at_maturity <- c(
  "vanilla", "digital", "capped_call", "asian", "lookback", "cliquet", "variance_swap",
  "forward_start"
)

#' The log returns' means and covariances, by time and then by asset
#'
#' @param market A case's market.
#' @param times An increasing numeric vector, whose last is the maturity.
forward_measure_law <- function(market, times) {
  bond_vol <- function(from, to) {
    -market$rate_vol * expm1(-market$reversion * (to - from)) / market$reversion
  }
  area <- function(f, to) integrate(f, 0, to, rel.tol = 1e-10)$value
  last <- max(times)
  at <- expand.grid(time = times, asset = seq_along(market$spot))
  linked <- market$vol * market$rate_corr
  corr <- corr_matrix(market)
  mean <- mapply(at$time, at$asset, FUN = function(t, i) {
    (market$rate - market$dividend[i] - market$vol[i]^2 / 2) * t +
      area(function(u) bond_vol(u, t)^2 / 2 - (linked[i] + bond_vol(u, t)) * bond_vol(u, last), t)
  })
  covariance <- Vectorize(function(a, b) {
    i <- at$asset[a]
    j <- at$asset[b]
    area(to = min(at$time[c(a, b)]), function(u) {
      one <- bond_vol(u, at$time[a])
      other <- bond_vol(u, at$time[b])
      market$vol[i] * market$vol[j] * corr[i, j] + linked[i] * other + linked[j] * one + one * other
    })
  })
  list(mean = mean, root = chol(outer(seq_along(mean), seq_along(mean), covariance)))
}

#' The levels of antithetic pairs, as `euler_levels()` gives them. They have no error of steps.
#'
#' @param case A case.
#' @param law Its `forward_measure_law()`.
#' @param pairs,seed Whole numbers.
forward_measure_levels <- function(case, law, pairs, seed) {
  set.seed(seed)
  moves <- matrix(rnorm(pairs * length(law$mean)), pairs) %*% law$root
  growth <- exp(rbind(moves, -moves) + rep(law$mean, each = 2 * pairs))
  prices <- t(t(matrix(growth, ncol = length(case$market$spot))) * case$market$spot)
  weights <- case$on$weights
  columns <- function() lapply(seq_along(weights), function(i) weights[i] * prices[, i])
  levels <- switch(case$on$kind,
    geometric = exp(log(prices) %*% weights),
    best_of = do.call(pmax, columns()),
    worst_of = do.call(pmin, columns()),
    prices %*% weights
  )
  list(fine = matrix(levels, 2 * pairs), coarse = matrix(levels, 2 * pairs))
}
