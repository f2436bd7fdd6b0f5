# Heston's variances, as Heston's, Bates's and the stochastic local volatility model share them.

#' @inheritParams heston_model
#' @return A named list of the arguments.
#' @noRd
check_variances <- function(v0, kappa, theta, vol_of_vol, rho) {
  own <- list(
    v0 = check_numbers(v0, "v0", 0, 1000), kappa = check_numbers(kappa, "kappa", 0, 1000),
    theta = check_numbers(theta, "theta", 0, 1000),
    vol_of_vol = check_numbers(vol_of_vol, "vol_of_vol", 0, 1000),
    rho = check_numbers(rho, "rho", -1, 1)
  )
  warn_if_percent(own$v0, "v0", 9)
  warn_if_percent(own$theta, "theta", 9)
  own
}

#' @param vol_corr The value to check.
#' @inheritParams per_asset
#' @return A number, or a matrix in the assets' order.
#' @noRd
check_vol_corr <- function(vol_corr, assets) {
  vol_corr <- check_correlation(vol_corr, "vol_corr") %||% 0
  if (identical(vol_corr, 0)) {
    return(0)
  }
  if (is.matrix(vol_corr)) asset_order(nrow(vol_corr), rownames(vol_corr), "vol_corr", assets)
  whole <- expand_correlation(vol_corr, assets)
  check_factor(whole, "vol_corr")
  if (is.matrix(vol_corr)) whole else vol_corr
}

#' Does a model simulate variances? Stochastic local volatility with no `mixing` does not.
#'
#' @inheritParams assets_of
#' @noRd
has_variances <- function(model) {
  mixing <- model[["mixing"]]
  !is.null(model[["v0"]]) && (is.null(mixing) || any(mixing * model$vol_of_vol > 0))
}

#' The correlations of the variances' own shocks, as a matrix
#'
#' @param model A validated model with variances.
#' @noRd
own_correlations <- function(model) expand_correlation(model[["vol_corr"]] %||% 0, assets_of(model))

#' The factor of the prices' shocks, and then of the variances' own
#'
#' @inheritParams own_correlations
#' @noRd
variance_shock_factor <- function(model) {
  count <- length(model$spot)
  own <- if (all(model[["vol_corr"]] == 0)) diag(count) else check_factor(own_correlations(model))
  prices <- check_factor(model$corr)
  rbind(cbind(prices, matrix(0, count, ncol(own))), cbind(0 * prices, own))
}

#' Are some assets correlated, with variances that often reach 0? Only short steps then serve.
#'
#' @inheritParams own_correlations
#' @noRd
converges_slowly <- function(model) {
  xi <- model$vol_of_vol * (model[["mixing"]] %||% 1)
  are_linked(model) && any(4 * model$kappa * model$theta < xi^2)
}

#' @inheritParams own_correlations
#' @noRd
are_linked <- function(model) {
  pairs <- lower.tri(model$corr)
  any(model$corr[pairs] != 0 | own_correlations(model)[pairs] != 0)
}

# `mean` is the new variance's conditional mean and `psi` its relative variance. For a small
# `psi` it is drawn as a (b + Z)^2; for a large one it is 0 with probability p, and else
# exponential with rate beta. Both laws serve near the switch, so derivatives hold it fixed.
variance_equations <- alist(
  own_shock = z[-assets],
  shock = rho * z[assets] + sqrt(1 - rho^2) * own_shock,
  rest = sqrt(1 - rho^2) * z[assets] - rho * own_shock,
  decay = exp(-kappa * dt),
  mean = pmax(theta * (1 - decay) + lag(v) * decay, 1e-30),
  psi = pmax(xi^2 * (1 - decay) / kappa * (mean - theta * (1 - decay) / 2) / mean^2, 1e-30),
  quadratic = .held(psi <= 1.5),
  ratio = 2 / pmin(psi, 1.5),
  b2 = ratio - 1 + sqrt(ratio * (ratio - 1)),
  a = mean / (1 + b2),
  not_p = 2 / (psi + 1),
  beta = not_p / mean,
  new_v = ifelse(quadratic, a * (sqrt(b2) + shock)^2, pmax(log(not_p / pnorm(-shock)), 0) / beta)
)

# Near a variance of 0 a true step depends on the whole Brownian path, but the scheme's on its end
# alone. So assets would move together too closely, by an error that falls slower than sqrt(dt).
# Blending in independent normals cancels most of it, and leaves each asset's own law as it was.
# docs/methods.md says where the constants come from.
heston_blend <- alist(
  inherited = lag(v) * decay / mean,
  skewness = psi * sqrt(psi) / (psi + 6),
  shock_kept = 1 / (1 + 1e-12 + apart * 0.058 * skewness * (1 - 0.85 * inherited)),
  rest_kept = 1 / (1 + 1e-12 + apart * 0.06 * psi * inherited / (inherited + 0.3)),
  shock = shock_kept * (rho * z[assets] + sqrt(1 - rho^2) * own_shock) +
    sqrt(1 - shock_kept^2) * rnorm(length(spot)),
  rest = rest_kept * (sqrt(1 - rho^2) * z[assets] - rho * own_shock) +
    sqrt(1 - rest_kept^2) * rnorm(length(spot))
)

# Equal correlations scale the shocks' mean and their gaps from it apart. Both factors are 1, and
# fold away, unless a Greek moves `vol_corr`.
moving_own_shock <- quote(
  z[-assets] + (sqrt((1 - vol_corr) / (1 - given)) - 1) * (z[-assets] - mean(z[-assets])) +
    (sqrt((1 + others * vol_corr) / (1 + others * given)) - 1) * mean(z[-assets])
)

variance_ranges <- list(
  v0 = c(0, Inf), kappa = c(1e-6, Inf), theta = c(0, Inf), rho = c(-1, 1), vol_corr = c(-1, 1)
)

variance_surprise <- quote((v - mean) / sqrt(lag(v) + theta + 1e-4))

#' Andersen's quadratic-exponential step of the variances
#'
#' @inheritParams own_correlations
#' @return A list: the `equations` for `new_v` and for the `rest` of each price's shock, which read
#'   `v` and `xi`; their `parameters`; the shocks' `factor`; whether they are `blended`; and
#'   `"vol_corr"` as `varied` if it has a derivative.
#' @noRd
variance_code <- function(model) {
  count <- length(model$spot)
  # The scheme divides by kappa, and is continuous at 0 in it.
  parameters <- c(
    model[c("v0", "theta", "rho")], list(kappa = pmax(model$kappa, 1e-6), assets = seq_len(count))
  )
  equations <- variance_equations
  own <- own_correlations(model)
  # Variances that share nearly all their noise reach 0 together, and need no blending.
  together <- tcrossprod(model$rho) * model$corr + tcrossprod(sqrt(1 - model$rho^2)) * own
  apart <- 1 - unname(apply(pmax(together, 0) * (1 - diag(count)), 1, max))^8
  blended <- are_linked(model) && any(apart > 1e-12)
  if (blended) {
    equations[names(heston_blend)] <- heston_blend
    parameters$apart <- pmax(apart, 0)
  }
  given <- model[["vol_corr"]] %||% 0
  varied <- count > 1 && !is.matrix(given) && given != 0 && given < 1 && (count - 1) * given > -1
  if (varied) {
    equations$own_shock <- fill(moving_own_shock, list(given = given, others = count - 1))
    parameters$vol_corr <- given
  }
  list(
    equations = equations, parameters = parameters, factor = variance_shock_factor(model),
    blended = blended, varied = if (varied) "vol_corr"
  )
}

#' @inheritParams own_correlations
#' @noRd
print_vol_corr <- function(model) {
  if (length(model$spot) > 1 && any(model[["vol_corr"]] != 0)) {
    print_correlation(own_correlations(model), "Correlation of the variances' own shocks")
  }
}
