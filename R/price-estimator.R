# An estimator is one more layer of equations on top of the model and the option. It defines
# `.value`, whose mean is the price, and `.controls`, whose means are known.

reductions <- c(
  "antithetic", "sobol", "conditional", "terminal", "mean_mc", "geometric", "european", "martingale"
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
#' @param own A list of the user's `control_variate()`s.
#' @return A list: the `reduction` in use, the `draws`, the `layers`, the `control_means`, which of
#'   those are the user's `own_controls`, the `default_paths`, and `exact`: whether an estimate that
#'   does not vary is the true value and not merely lucky.
#' @noRd
new_estimator <- function(problem, reduction, own = list()) {
  mixture <- mixture_estimator(problem, reduction)
  if (!is.null(mixture)) {
    return(mixture)
  }
  draws <- choose_draws(problem, reduction)
  reduction <- draws$reduction
  terms <- problem$terms
  equations <- list(.payoff = present_value(problem$contract))
  if (length(terms$signs) > 0) equations$.log_terms <- log_terms_expression(terms)
  if (length(terms$signs) > 0 || "european" %in% reduction) {
    equations$.log_prices <- quote(.history(log(S)))
  }
  wanted <- reduction[reduction %in% names(control_builders)]
  if (is.null(draws$along)) {
    equations$.value <- reweighted(quote(.payoff), intrinsic_value(terms), draws$widths)
  } else {
    tangent <- "terminal" %in% wanted && has_forward_slopes(terms)
    if (tangent) wanted <- wanted[wanted != "terminal"]
    equations <- c(equations, conditional_equations(terms, problem$dynamics$law, draws, tangent))
  }
  controls <- lapply(control_builders[wanted], function(build) build(problem, draws))
  own <- if (length(own) > 0) own_controls(own, problem)
  combined <- combine_controls(c(controls, own$controls), draws$widths)
  top <- new_layer(c(equations, combined$equations), problem$dates)
  list(
    reduction = reduction, draws = draws, control_means = combined$means,
    own_controls = which(combined$origins > length(controls)),
    exact = !is.null(draws$along) || any(vapply(controls, `[[`, NA, "exact")),
    layers = c(problem_layers(problem), own$layers, list(top)),
    default_paths = default_paths(
      length(problem$dynamics$layer$dates), ncol(draws$factor), !is.null(draws$along)
    )
  )
}

#' The `draw_layout()`, with the `reduction` that will really be used
#'
#' @inheritParams new_estimator
#' @noRd
choose_draws <- function(problem, reduction) {
  if ("martingale" %in% reduction) refuse_reduction("martingale", "It is for early exercise.")
  if (is_certain(problem)) reduction <- "none"
  automatic <- identical(reduction, "auto")
  if (problem$raw && "conditional" %in% reduction) {
    refuse_reduction("conditional", "`controls` and `keep_payoffs` need whole paths.")
  }
  if (automatic) reduction <- c("sobol", if (!problem$raw) "conditional")
  draws <- draw_layout(problem, reduction)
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
  !makes_draws(problem$option) &&
    (max(problem$dates) == 0 || (!is.null(variances) && all(variances == 0)))
}

#' @param option A validated option.
#' @noRd
makes_draws <- function(option) {
  any(c("rnorm", "runif", "rpois") %in% all.names(option[["equations"]]))
}

#' The controls that are worth their cost beside Sobol points
#'
#' @inheritParams new_estimator
#' @param draws A `draw_layout()`.
#' @noRd
automatic_controls <- function(problem, draws) {
  # Beyond the lognormal, prices have tails that Sobol points cover poorly.
  heavy <- is.null(problem$dynamics$law) && !is.null(problem$dynamics$forwards) &&
    inherits(problem$option, "vanilla_option")
  if (heavy || !is.null(draws$along) && has_forward_slopes(problem$terms)) "terminal"
}

#' Define `.estimate`: the value, less the controls at their fitted slopes
#'
#' @inheritParams run_estimator
#' @noRd
with_estimate <- function(estimator, effort, settings) {
  top <- length(estimator$layers)
  estimator$layers[[top]]$equations$.estimate <- if (length(estimator$control_means) > 0) {
    fill(quote(.value - sum(slopes * (.controls - means))), list(
      slopes = fit_controls(estimator, effort$paths %||% estimator$default_paths, settings),
      means = estimator$control_means
    ))
  } else {
    quote(.value)
  }
  estimator
}

#' Take the samples
#'
#' @param estimator A `new_estimator()`. It may also have `extras`, variables whose means are
#'   wanted; for the user's own paths the `first` one to use, counting from 0; and `batches` that a
#'   shared run has sampled for it.
#' @param effort A list from `check_effort()`.
#' @param settings The `engine_settings()`.
#' @param keep A flag: keep each path's discounted payoff?
#' @return A `summarise_batches()`, perhaps with the `payoffs`.
#' @noRd
run_estimator <- function(estimator, effort, settings, keep = FALSE) {
  layers <- estimator$layers
  draws <- estimator$draws
  sample <- function(segments) {
    run <- run_engine(layers, c(".estimate", estimator[["extras"]]), draws, segments, settings)
    extras <- drop(run$means[-1, , drop = FALSE] %*% segments[, 3])
    new_batches(segments[, 3], run$means[1, ], run$squares[1, ], run$random, extras)
  }
  summarise <- function(batches) summarise_batches(batches, draws, estimator$exact)
  payoffs <- function(segments) {
    if (keep) run_engine(layers, ".payoff", draws, segments, settings, keep = TRUE)$paths[, 1]
  }
  if (is.null(effort$tolerance)) {
    segments <- plan_segments(effort$paths %||% estimator$default_paths, draws)
    if (!is.null(layers[[1]][["given"]])) {
      segments[, 2] <- sum(estimator[["first"]]) + cumsum(segments[, 3]) - segments[, 3]
    }
    # Keeping comes first, so that too large a request is refused at once.
    return(
      c(list(payoffs = payoffs(segments)), summarise(estimator[["batches"]] %||% sample(segments)))
    )
  }
  estimate <- sample_to_tolerance(effort$tolerance, draws, sample, summarise)
  samples <- estimate$batches$paths / paths_per_sample(draws)
  c(list(payoffs = payoffs(cbind(seq_along(samples), 0, samples))), estimate)
}
