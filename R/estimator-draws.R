# Which draw drives what. Sobol points are best in their first coordinates, so the draws are rotated
# to put the directions that matter most first. Conditional Monte Carlo leaves the first one out.

#' Lay out the random draws
#'
#' @inheritParams european_estimator
#' @return A `new_draws()`.
#' @noRd
draw_layout <- function(problem, reduction) {
  conditional <- "conditional" %in% reduction
  sobol <- "sobol" %in% reduction
  ordered <- sobol || conditional
  bridge <- ordered && length(problem$dynamics$layer$dates) > 1
  draws <- problem$dynamics$draws
  draws <- new_draws(
    if (bridge || ordered && is.null(problem$terms)) order_factors(problem) else draws$factor,
    "antithetic" %in% reduction, sobol, bridge,
    given = draws$given
  )
  rotates <- ordered && !is.null(problem$terms)
  if (rotates) rotate_draws(draws, problem, conditional) else draws
}

#' Turn the leading draws towards a comparison's own directions
#'
#' @param draws A `draw_layout()` so far. Without the bridge there is one time step, and the
#'   rotation goes into the factor.
#' @inheritParams european_estimator
#' @param conditional A flag: leave the first direction out, if the payoff is monotone along it?
#' @noRd
rotate_draws <- function(draws, problem, conditional) {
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
  draws[[if (draws$bridge) "rotation" else "factor"]] <- turned$mixing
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
  # Rotating more would cost more on each path than it saves.
  leading <- cpp_leading_draws(c(0, steps), factor, 32)
  increments <- rbind(if (problem$dates[1] == 0) 0, leading$increments)
  cpp_cell_loadings(law$step_sd, factor[, leading$factors, drop = FALSE], increments, law$at)
}
