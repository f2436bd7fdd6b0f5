# Conditional Monte Carlo for one asset whose log price is normal once its variances or jumps are
# known. The model then simulates those alone, and `S` becomes the conditional mean of the price.

#' A problem that is not lognormal, with a conditional mean as its payoff
#'
#' @inheritParams european_estimator
#' @return A `new_problem()`, or `NULL` if its structure allows none or none is wanted.
#' @noRd
conditioned_problem <- function(problem, reduction) {
  dynamics <- problem$dynamics
  comparison <- problem$contract$comparison
  wanted <- any(c("auto", "conditional") %in% reduction)
  at_maturity <- identical(comparison$weights, 1) && is.null(comparison$product)
  if (!all(wanted, at_maturity, is.null(dynamics$law)) || is_certain(problem)) {
    return(NULL)
  }
  on <- comparison$on
  if (!is.null(dynamics$mixture) && on$kind == "basket" && on$weights > 0) {
    as_mixture(problem)
  } else if (!is.null(dynamics$direction) && on$ranks == 0) {
    along_direction(problem)
  }
}

#' @inherit european_estimator params return
#' @noRd
conditioned_estimator <- function(problem, reduction, like) {
  others <- setdiff(reduction, "conditional")
  estimator <- european_estimator(problem, if (length(others) > 0) others else "none", like = like)
  used <- intersect(reductions, c("conditional", estimator$reduction))
  rebuild(estimator, new_estimator, reduction = used)
}

#' For a positive multiple of one asset's final price, the conditional mean is Black's formula
#'
#' @inheritParams european_estimator
#' @noRd
as_mixture <- function(problem) {
  mixture <- problem$dynamics$mixture
  comparison <- problem$contract$comparison
  model <- extend_layer(
    problem$dynamics$layer,
    list(
      .move = mixture$move,
      .residual_variance = call("+", quote(lag(.residual_variance)), mixture$variance)
    ),
    initial = list(.residual_variance = 0), replacing = ".move"
  )
  equations <- list(
    level = comparison$on$level, variance = quote(max(model$.residual_variance, 1e-30)),
    payoff = call("*", comparison$cash, black_expression(
      comparison$shape, comparison$sign, quote(log(level) - variance / 2), quote(variance),
      comparison$strike
    ))
  )
  # A tilt would drift the very draws that are integrated.
  problem$tilt <- NULL
  with_mean_payoff(
    problem, equations, layer = model, draws = new_draws(mixture$factor), mixture = NULL
  )
}

#' A problem whose payoff is a conditional mean
#'
#' @inheritParams european_estimator
#' @param equations A named list: those for the `payoff`.
#' @param ... The fields of its `new_dynamics()` that change.
#' @noRd
with_mean_payoff <- function(problem, equations, ...) {
  option <- new_layer("option", equations, problem$dates)
  rebuild(
    problem, new_problem,
    contract = rebuild(
      problem$contract, new_contract, layer = option, state = character(), excess = NULL
    ),
    dynamics = rebuild(problem$dynamics, new_dynamics, ...)
  )
}
