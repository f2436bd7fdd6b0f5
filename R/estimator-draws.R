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
  conditional <- "conditional" %in% reduction
  sobol <- "sobol" %in% reduction
  ordered <- sobol || conditional
  bridge <- ordered && count_steps(problem) > 1
  rotates <- ordered && !is.null(problem$terms)
  draws <- problem$dynamics$draws
  factor <- if (bridge || ordered && !rotates) aligned(order_factors(problem), like[["factor"]])
  draws <- new_draws(
    factor %||% draws$factor, "antithetic" %in% reduction, sobol, bridge,
    given = draws$given, directions = list(factor = factor)
  )
  if (rotates) rotate_draws(draws, problem, conditional, like) else draws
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
  if (!identical(dim(x), dim(target)) || length(x) == 0 || identical(x, target)) {
    return(x)
  }
  parts <- svd(crossprod(x, target))
  x %*% tcrossprod(parts$u, parts$v)
}

#' Turn the leading draws towards a comparison's own directions
#'
#' @param draws A `draw_layout()` so far. Without the bridge there is one time step, and the
#'   rotation goes into the factor.
#' @inheritParams draw_layout
#' @param conditional A flag: leave the first direction out, if the payoff is monotone along it?
#' @noRd
rotate_draws <- function(draws, problem, conditional, like) {
  terms <- problem$terms
  by_cell <- leading_loadings(problem, draws$factor)
  loadings <- by_term(terms, by_cell)
  mixing <- if (draws$bridge) diag(ncol(loadings)) else draws$factor
  turned <- cpp_turn_draws(terms, loadings, mixing, conditional)
  left_out <- turned$left_out
  if (!is.null(left_out)) {
    cells_along <- by_cell %*% left_out$unit
    draws$left_out <- c(left_out, list(unrotated = draws$factor, cells_along = cells_along))
  }
  draws$directions$mixing <- aligned(turned$mixing, like[["mixing"]])
  draws[[if (draws$bridge) "rotation" else "factor"]] <- draws$directions$mixing
  draws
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

#' How each log price answers to the leading draws
#'
#' @inheritParams european_estimator
#' @param factor A matrix: the correlation factor in use.
#' @return A matrix, cells by draws. With one time step these are all the draws.
#' @noRd
leading_loadings <- function(problem, factor) {
  law <- problem$dynamics$law
  steps <- problem$dynamics$layer$dates
  if (length(steps) == 1) {
    return(c(law$step_sd) * factor[row(law$step_sd), , drop = FALSE])
  }
  leading <- cpp_leading_draws(c(0, steps), factor, tuning$rotated_draws)
  increments <- rbind(if (problem$dates[1] == 0) 0, leading$increments)
  cpp_cell_loadings(law$step_sd, factor[, leading$factors, drop = FALSE], increments, law$at)
}
