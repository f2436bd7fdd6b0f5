# The likelihood ratio method.

#' Why the paths have no density to differentiate, or `NULL` if they have one
#'
#' @inheritParams list_greeks
#' @noRd
why_no_score <- function(problem) {
  law <- problem$dynamics$law
  if (is.null(law)) {
    "It needs the density of the prices, which is known only if they are lognormal."
  } else if (max(problem$dates) == 0 || any(law$step_sd[, law$times > 0] == 0)) {
    "A price that is not random has no density."
  } else if (!has_full_rank(problem$dynamics$corr)) {
    "The correlation matrix is singular, so the prices have no density."
  } else if (isTRUE(problem$contract$monitoring$approximate)) {
    "The approximate bridge between the dates depends on the shocks, and not only on the prices."
  }
}

#' A payoff less a constant, for a score to multiply
#'
#' A score has a mean of 0 only under the model's own law, so importance weights must cover the
#' constant too.
#'
#' @param payoff An expression: one of the estimator's values.
#' @inheritParams score_subject
#' @inheritParams tilt_draws
#' @noRd
centred <- function(payoff, problem, draws, price) {
  centre <- if (isTRUE(problem$tilt$used)) problem$tilt$centre else price
  reweighted(call("-", payoff, centre), 0, draws$widths)
}

#' The likelihood ratio: the prices are held fixed, and the inputs act on their density
#'
#' @inheritParams new_subject
#' @inheritParams with_inputs
#' @param price A number, which is subtracted from the payoff to lower the noise.
#' @return A `new_subject()`.
#' @noRd
score_subject <- function(estimator, problem, listed, price) {
  layers <- with_inputs(estimator$layers, problem, listed)
  layers[[1]]$equations$S <- quote(if (step == 0) spot else exp(.held(log(spot) + .log_return)))
  precision <- solve(problem$dynamics$corr)
  pairs <- index_pairs(nrow(precision))
  moved <- if (!is.null(listed$corr)) {
    fill(quote(sum(model$.pairs_moved * (solved[a] * solved[b] - inverse))), c(pairs, list(
      inverse = precision[cbind(pairs$a, pairs$b)]
    )))
  }
  density <- new_layer("density", list(
    residual = quote((log(S) - log(lag(S)) - model$.drift) / model$.sd),
    solved = matrix_times(precision, quote(residual)),
    log_density = fill(
      quote(lag(log_density) - sum(residual * solved) / 2 - sum(log(model$.sd)) + moved),
      list(moved = moved %||% 0)
    )
  ), problem$dynamics$layer$dates, initial = list(log_density = 0))

  top <- new_layer("greeks", list(target = fill(
    quote(payoff * exp(density$log_density - .held(density$log_density))),
    list(payoff = centred(quote(estimator$uncontrolled), problem, estimator$draws, price))
  )), last_date(estimator))
  new_subject(c(layers, list(density, top)), estimator, quote(greeks$target))
}

#' A subject with the `score` of the first step: the slope of its log density in each spot
#'
#' @param subject A `new_subject()`.
#' @param problem A `new_problem()` whose diffusion is lognormal.
#' @inheritParams score_subject
#' @return The subject with a further layer, the `precision` matrix of the shocks, and an expression
#'   for the `centred()` payoff, `hedged` after the first step.
#' @noRd
with_first_score <- function(subject, problem, price) {
  dynamics <- problem$dynamics
  precision <- solve(dynamics$corr)
  subject$layers <- c(subject$layers, list(new_layer("density", list(
    scales = call("/", 1 / unname(dynamics$spot), quote(model$.sd)),
    score = call("*", quote(scales), matrix_times(precision, quote(model$.shocks)))
  ), dynamics$layer$dates[1])))
  hedged <- if (problem$contract$early) quote(estimator$hedged) else quote(estimator$uncontrolled)
  c(subject, list(precision = precision, hedged = centred(hedged, problem, subject$draws, price)))
}
