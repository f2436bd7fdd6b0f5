# An estimator is one more layer of equations on top of the model and the option. It defines
# `.value`, whose mean is the price, and `.controls`, whose means are known.

reductions <- c(
  "antithetic", "sobol", "conditional", "terminal", "mean_mc", "geometric", "european"
)

#' @inheritParams price
#' @noRd
check_reduction <- function(reduction) {
  reduction <- check_choice(reduction, "reduction", c("auto", "none", reductions), several = TRUE)
  alone <- reduction[reduction %in% c("auto", "none")]
  if (length(alone) > 0 && any(reduction != alone[1])) {
    abort(sprintf('`reduction = "%s"` cannot be combined with other methods.', alone[1]))
  }
  if (length(alone) > 0) alone[1] else reductions[reductions %in% reduction]
}

#' @param method A string: one of `reductions`.
#' @param reason A string.
#' @noRd
refuse_reduction <- function(method, reason) {
  abort(
    sprintf('`reduction = "%s"` does not apply here.', method), reason,
    'Leave it out, or use `reduction = "auto"`.'
  )
}

#' Put an estimator together
#'
#' @param problem A `new_problem()`.
#' @param reduction A character vector from `check_reduction()`.
#' @return A list: the `reduction` in use, the `draws`, the `layers`, the `control_means`, and
#'   `exact`, whether an estimate that does not vary is the true value and not merely lucky.
#' @noRd
new_estimator <- function(problem, reduction) {
  draws <- choose_draws(problem, reduction)
  reduction <- draws$reduction
  terms <- problem$terms
  equations <- if (!is.null(terms) && length(terms$signs) > 0) {
    list(.log_prices = quote(.history(log(S))), .log_terms = log_terms_expression(terms))
  }
  wanted <- reduction[reduction %in% names(control_builders)]
  if (is.null(draws$along)) {
    equations$.value <- reweighted(quote(.discount * payoff), intrinsic_value(terms), draws$widths)
  } else {
    tangent <- "terminal" %in% wanted && has_forward_slopes(terms)
    if (tangent) wanted <- wanted[wanted != "terminal"]
    equations <- c(equations, conditional_equations(terms, draws, tangent))
  }
  controls <- lapply(control_builders[wanted], function(build) build(problem, draws$along))
  combined <- combine_controls(controls, draws$widths)
  equations <- c(equations, combined$equations)
  list(
    reduction = reduction, draws = draws, control_means = combined$means,
    exact = !is.null(draws$along) || any(vapply(controls, `[[`, NA, "exact")),
    layers = list(
      problem$dynamics$layer, problem$contract$layer, new_layer(equations, problem$dates)
    )
  )
}

#' The `draw_layout()`, with the `reduction` that will really be used
#'
#' @inheritParams new_estimator
#' @noRd
choose_draws <- function(problem, reduction) {
  if (is_certain(problem)) reduction <- "none"
  automatic <- identical(reduction, "auto")
  draws <- draw_layout(problem, if (automatic) c("sobol", "conditional") else reduction)
  conditioned <- !is.null(draws$along)
  if (automatic) {
    reduction <- c("sobol", if (conditioned) "conditional", automatic_controls(problem, draws))
  } else if ("conditional" %in% reduction && !conditioned) {
    refuse_reduction("conditional", why_not_conditional(problem))
  }
  c(draws, list(reduction = reduction))
}

#' Is the payoff known today?
#'
#' @inheritParams new_estimator
#' @noRd
is_certain <- function(problem) {
  variances <- (problem$terms %||% problem$dynamics$law)$variance
  problem$option$maturity == 0 || (!is.null(variances) && all(variances == 0))
}

#' The controls that are worth their cost beside Sobol points
#'
#' @inheritParams new_estimator
#' @param draws A `draw_layout()`.
#' @noRd
automatic_controls <- function(problem, draws) {
  if (!is.null(draws$along) && has_forward_slopes(problem$terms)) "terminal"
}

#' Fit the controls, and then sample
#'
#' @param estimator A `new_estimator()`.
#' @param effort A list from `check_effort()`.
#' @param settings The `engine_settings()`.
#' @return A `summarise_batches()`.
#' @noRd
run_estimator <- function(estimator, effort, settings) {
  layers <- estimator$layers
  draws <- estimator$draws
  paths <- effort$paths %||% default_paths(length(layers[[1]]$dates), ncol(draws$factor))
  top <- length(layers)
  layers[[top]]$equations$.estimate <- if (length(estimator$control_means) > 0) {
    fill(quote(.value - sum(slopes * (.controls - means))), list(
      slopes = fit_controls(layers, draws, paths, settings), means = estimator$control_means
    ))
  } else {
    quote(.value)
  }
  sample <- function(segments) {
    run <- run_engine(layers, ".estimate", draws, segments, settings)
    new_batches(segments[, 3], run$means[1, ], run$squares[1, ], run$random)
  }
  summarise <- function(batches) summarise_batches(batches, draws, estimator$exact)
  if (is.null(effort$tolerance)) {
    summarise(sample(plan_segments(paths, draws)))
  } else {
    sample_to_tolerance(effort$tolerance, draws, sample, summarise)
  }
}
