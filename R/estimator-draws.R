# Which draw drives what. Sobol points are best in their first coordinates, so the draws are rotated
# to put the directions that matter most first. Conditional Monte Carlo leaves the first one out.

#' Lay out the random draws
#'
#' @inheritParams european_estimator
#' @param like `NULL`, or the `directions` of a plan's draws, to which these keep as near as they
#'   can.
#' @return A `new_draws()`.
#' @noRd
draw_layout <- function(problem, reduction, like = NULL) {
  conditional <- any(reduction == "conditional")
  sobol <- any(reduction == "sobol")
  ordered <- sobol || conditional
  dynamics <- problem$dynamics
  steps <- dynamics$layer$dates
  bridge <- ordered && length(steps) > 1
  rotates <- ordered && !is.null(problem$terms)
  factor <- if (bridge || ordered && !rotates) aligned(order_factors(problem), like[["factor"]])
  draws <- new_draws(
    factor %||% dynamics$draws$factor, any(reduction == "antithetic"), sobol, bridge,
    given = dynamics$draws$given, directions = list(factor = factor),
    anchors = if (bridge && !rotates) own_steps(problem) else numeric()
  )
  if (rotates) {
    turned <- cpp_turn_draws(
      problem$terms, dynamics$law, c(0, steps), draws$factor, tuning$rotated_draws, conditional
    )
    mixing <- aligned(turned$mixing, like[["mixing"]])
    # With one time step, the rotation goes into the factor.
    draws[c(if (bridge) "rotation" else "factor", "left_out", "directions")] <-
      list(mixing, turned$left_out, list(factor = factor, mixing = mixing))
  }
  draws
}

#' The time steps on which a contract's terms fall
#'
#' @inheritParams european_estimator
#' @noRd
own_steps <- function(problem) {
  steps <- problem$dynamics$layer$dates
  contract <- problem$contract
  # The first dates of a thinned barrier are tested or not as the level moves.
  own <- contract$monitoring$thinned$own %||% contract$terms_dates %||% problem$dates
  steps[steps %in% snap(c(own, max(steps)), steps)]
}

#' Of all matrices that give the same law to `x %*% z`, the nearest to another
#'
#' Principal components with equal variances can turn right round when an input moves a little.
#' This is the orthogonal Procrustes solution, which moves smoothly.
#'
#' @param x A numeric matrix.
#' @param target A numeric matrix, or `NULL`.
#' @noRd
aligned <- function(x, target) {
  if (length(target) == 0 || !identical(dim(x), dim(target)) || identical(x, target)) {
    return(x)
  }
  parts <- svd(crossprod(x, target))
  x %*% tcrossprod(parts$u, parts$v)
}

#' The correlation factor, with the payoff's own direction first and then principal components
#'
#' @inheritParams european_estimator
#' @noRd
order_factors <- function(problem) {
  factor <- problem$dynamics$draws$factor
  law <- problem$dynamics$law
  terms <- problem$terms
  deviations <- if (is.null(law)) rep(1, nrow(factor)) else sqrt(law$variance[, ncol(law$variance)])
  first <- numeric()
  if (!is.null(terms) && ncol(factor) > 1) {
    log_forwards <- terms$log_median + terms$variance / 2
    sizes <- terms$signs * exp(log_forwards - max(log_forwards))
    exposures <- rowSums(cell_exponents(terms, sizes, law) * sqrt(law$variance))
    first <- cpp_gradient_direction(factor, exposures)
  }
  cpp_rotate_to_components(factor, factor, deviations, first)
}
