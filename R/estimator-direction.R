# Conditional Monte Carlo for several assets with stochastic volatility. One standard normal Z, the
# end of a Brownian motion that moves no variance, enters each log price with a loading that
# depends on the path. `S` becomes the prices' mean over Z, and the payoff its own.

direction_equations <- alist(
  .free_motion = lag(.free_motion) + sqrt(dt) * sum(mix * z),
  .free_exposure = lag(.free_exposure) + sqrt(dt) * along * sd,
  .loading = .free_exposure / sqrt(t),
  S = if (step == 0) {
    spot
  } else {
    spot * exp(.log_return - .free_exposure * .free_motion / t + .loading^2 / 2)
  }
)

#' For a basket, spread or geometric basket that is compared with a strike at maturity
#'
#' @inheritParams european_estimator
#' @return A `new_problem()`, or `NULL` unless the payoff moves one way along some direction.
#' @noRd
along_direction <- function(problem) {
  comparison <- problem$contract$comparison
  free <- free_direction(problem$dynamics, comparison$on)
  if (is.null(free)) {
    return(NULL)
  }
  model <- extend_layer(
    problem$dynamics$layer, lapply(direction_equations, fill, free),
    initial = list(.free_motion = 0, .free_exposure = 0 * free$along), replacing = "S"
  )
  with_mean_payoff(problem, mean_along_direction(comparison), layer = model, direction = NULL)
}

#' The direction that moves a level most and the model's state not at all
#'
#' @param dynamics A `new_dynamics()` with a `direction`.
#' @param on An underlying from `resolve_underlying()`.
#' @return A list: its `mix` of the shocks, each asset's exposure `along` it, and its `sd`.
#'   Or `NULL` if some asset would move the level the other way.
#' @noRd
free_direction <- function(dynamics, on) {
  factor <- dynamics$draws$factor
  normals <- dynamics$direction$normals
  held <- dynamics$direction$held
  stakes <- on$weights * if (on$kind == "basket") dynamics$spot else 1
  mix <- drop(crossprod(normals, stakes * sqrt(dynamics$tails$variance)))
  steepest <- drop(crossprod(factor, mix))
  slopes <- qr.coef(qr(t(sparse_times(held, factor))), steepest)
  mix <- mix - drop(crossprod(held, replace(slopes, is.na(slopes), 0)))
  unit <- drop(crossprod(factor, mix))
  size <- sqrt(sum(unit^2))
  if (size^2 <= 1e-12 * sum(steepest^2)) {
    return(NULL)
  }
  along <- drop(normals %*% (factor %*% unit)) / size
  if (all(along * sign(on$weights) >= -1e-12)) {
    list(mix = mix / size, along = along, sd = dynamics$direction$sd)
  }
}

#' `sparse %*% dense`, in time proportional to the entries of `sparse` that are not 0
#'
#' @param sparse,dense Numeric matrices. No row of `sparse` is all 0.
#' @noRd
sparse_times <- function(sparse, dense) {
  used <- which(sparse != 0, arr.ind = TRUE)
  unname(rowsum(sparse[used] * dense[used[, 2], , drop = FALSE], used[, 1]))
}

#' The equations of a comparison's mean over Z
#'
#' @param comparison A `new_comparison()`.
#' @noRd
mean_along_direction <- function(comparison) {
  on <- comparison$on
  weights <- list(weights = on$weights, level = on$level)
  terms <- if (on$kind == "basket") {
    expression(loading = model$.loading, forwards = abs(weights) * S)
  } else {
    expression(
      loading = sum(weights * model$.loading),
      forwards = level * exp((loading^2 - sum(weights * model$.loading^2)) / 2)
    )
  }
  values <- c(comparison[c("sign", "strike", "cash")], list(
    signs = if (on$kind == "basket") sign(on$weights) else 1
  ))
  sum <- c(values[c("signs", "strike")], forwards = quote(forwards), loadings = quote(loading))
  payoff <- sum_value(c(values, shape = comparison$shape), quote(loading), NULL)
  c(
    lapply(terms, fill, weights), root_equations(sum, 0, 12),
    payoff = call("*", comparison$cash, payoff)
  )
}
