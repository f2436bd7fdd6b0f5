# Conditional Monte Carlo for one asset whose log price is normal once its variances or jumps are
# known. The model then simulates those alone, and `S` becomes the conditional mean of the price.

#' A problem that is not lognormal, with a conditional mean as its payoff
#'
#' @inheritParams european_estimator
#' @return A `new_problem()`, or `NULL` if its structure allows none or none is wanted.
#' @noRd
conditioned_problem <- function(problem, reduction) {
  dynamics <- problem$dynamics
  wanted <- any(c("auto", "conditional") %in% reduction)
  if (!wanted || !is.null(dynamics$law) || is_certain(problem)) {
    return(NULL)
  }
  if (!is.null(dynamics$mixture) && is_on_final_price(problem$contract$comparison)) {
    as_mixture(problem)
  } else if (!is.null(dynamics$direction)) {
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

#' The problem with the payoff's conditional mean as its payoff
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
  option <- new_layer("option", list(
    level = comparison$on$level, variance = quote(max(model$.residual_variance, 1e-30)),
    payoff = call("*", comparison$cash, random_black(
      comparison, quote(log(level) - variance / 2), quote(variance)
    ))
  ), problem$dates)
  new_problem(
    problem$option,
    rebuild(problem$contract, new_contract, layer = option, state = character(), excess = NULL),
    rebuild(
      problem$dynamics, new_dynamics,
      layer = model, draws = new_draws(mixture$factor), mixture = NULL
    )
  )
}

#' Does a payoff on one asset compare a positive multiple of its final price with the strike?
#'
#' @param comparison A `new_comparison()` or `NULL`.
#' @noRd
is_on_final_price <- function(comparison) {
  identical(comparison$weights, 1) && is.null(comparison$product) &&
    comparison$on$kind == "basket" && comparison$on$weights > 0
}
