# What is known of any model's prices before a contract is looked at. Where the model does not
# declare it, a few pilot paths show it.

#' The rough size, volatility and tails of each asset
#'
#' @param problem A `new_problem()`.
#' @param settings The `engine_settings()`.
#' @return A list of plain data:
#' * the `assets`, and whether they are sure to stay `positive`;
#' * each one's `typical` size, `vol` and perhaps `yield`;
#' * for a model that declares no tails or no increment, what `driving_shocks()` finds.
#' @noRd
market_scales <- function(problem, settings) {
  dynamics <- problem$dynamics
  maturity <- max(problem$dates)
  last <- length(problem$dates)
  scales <- list(assets = assets_of(problem$model), positive = !is.null(dynamics$forwards))
  scales$typical <- unname(dynamics$spot)
  if (scales$positive) {
    scales$yield <- unname(log(dynamics$spot / dynamics$forwards[, last]) / maturity)
  }
  if (!is.null(dynamics$law)) {
    return(c(scales, list(vol = unname(sqrt(dynamics$law$variance[, last] / maturity)))))
  }
  pilot <- function(question) pilot_market(dynamics, scales$assets$count, settings)
  # Each trade of a book asks again. Given paths are too large to keep.
  seen <- if (is.null(dynamics$draws$given)) {
    remembered("pilot", list(dynamics, settings$seed, settings$level), pilot)
  } else {
    pilot()
  }
  scales$typical <- scales[["typical"]] %||% seen$size
  c(scales, list(vol = seen$spread / sqrt(maturity)), seen$shocks)
}

#' @param dynamics A `new_dynamics()`.
#' @param count A number: the assets.
#' @inheritParams market_scales
#' @return A list: each final price's mean `size` and relative `spread`, and perhaps `shocks`.
#' @noRd
pilot_market <- function(dynamics, count, settings) {
  layer <- dynamics$layer
  undeclared <- is.null(dynamics$tails) || is.null(dynamics$increment)
  driven <- undeclared && is.null(dynamics$draws$given) && length(layer$dates) > 0
  if (driven) {
    layer <- extend_layer(
      layer, list(.all_motions = quote(lag(.all_motions) + sqrt(dt) * z)),
      initial = list(.all_motions = numeric(nrow(dynamics$draws$factor)))
    )
  }
  seen <- run_pilot(list(layer), c("S", if (driven) ".all_motions"), dynamics$draws, settings)
  prices <- seen[, seq_len(count), drop = FALSE]
  size <- pmax(colMeans(abs(prices)), 1e-300)
  list(
    size = size, spread = apply(prices, 2, stats::sd) / size,
    shocks = if (driven) driving_shocks(prices, seen[, -seq_len(count), drop = FALSE])
  )
}

#' How the shocks drive a user's model
#'
#' @param prices,motions Matrices with a row for each path: the final prices and Brownian motions.
#' @return A list: the `covariances`, assets by shocks, which are `relative` if no price was 0 or
#'   less; and unless prices were negative, the `tails`: each log price's `variance`, and its ranks'
#'   covariances with the shocks as `drivers`.
#' @noRd
driving_shocks <- function(prices, motions) {
  # Upper quantiles alone, since a price that is absorbed near 0 has no heavy upper tail for that.
  scores <- c(0.5, 2)
  upper <- apply(prices, 2, stats::quantile, stats::pnorm(scores), names = FALSE)
  relative <- all(prices > 0)
  list(
    covariances = stats::cov(prices, motions) / if (relative) colMeans(prices) else 1,
    relative = relative,
    tails = if (all(prices >= 0, upper[1, ] > 0)) {
      list(
        variance = (log(upper[2, ] / upper[1, ]) / diff(scores))^2,
        drivers = stats::cov(motions, apply(prices, 2, rank))
      )
    }
  )
}

#' A few plain paths that no estimate uses
#'
#' @inheritParams run_engine
#' @return A matrix, paths by outputs.
#' @noRd
run_pilot <- function(layers, outputs, draws, settings) {
  paths <- min(tuning$survey_paths, nrow(draws$given))
  run_engine(layers, outputs, draws, pilot_segment(paths), settings, keep = TRUE)$paths
}
