# The estimator of a contract without early exercise. Its layer defines `value`, whose mean is the
# price, and `controls`, whose means are known.

reductions <- c(
  "antithetic", "sobol", "lattice", "conditional", "terminal", "mean_mc", "geometric", "european",
  "vanilla", "martingale"
)

#' @inheritParams price
#' @noRd
check_reduction <- function(reduction) {
  reduction <- check_choice(reduction, "reduction", c("auto", "none", reductions), several = TRUE)
  if (length(reduction) == 1) {
    return(reduction)
  }
  alone <- reduction[reduction %in% c("auto", "none")]
  if (length(alone) > 0 && any(reduction != alone[1])) {
    abort(sprintf('`reduction = "%s"` cannot be combined with other methods.', alone[1]))
  }
  if (all(c("sobol", "lattice") %in% reduction)) {
    abort('`reduction` can have "sobol" or "lattice", but not both.')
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

#' An estimator whose control variates have no slopes yet
#'
#' @param problem A `new_problem()`.
#' @param reduction A character vector from `check_reduction()`.
#' @param own A list of the user's `control_variate()`s.
#' @param whole_paths A flag: must no direction of the paths be left out?
#' @param importance A flag: may it use importance sampling?
#' @param effort A list, which may hold the `paths` or the `tolerance` that are asked for.
#' @return A `new_estimator()`.
#' @noRd
european_estimator <- function(problem, reduction, own = list(), whole_paths = FALSE,
                               importance = !whole_paths, effort = list()) {
  smoothed <- if (!whole_paths) conditioned_problem(problem, reduction)
  if (!is.null(smoothed)) {
    return(conditioned_estimator(smoothed, reduction))
  }
  chosen <- choose_draws(problem, reduction, whole_paths, importance, effort)
  draws <- chosen$draws
  conditioned <- !is.null(draws$left_out)
  terms <- problem$terms
  equations <- list(payoff = present_value(problem$contract))
  if (length(terms$signs) > 0) equations$log_terms <- log_terms_expression(terms)
  if (length(terms$signs) > 0 || "european" %in% chosen$reduction) {
    equations$log_prices <- quote(.history(log(S)))
  }
  wanted <- chosen$reduction[chosen$reduction %in% names(control_builders)]
  if (conditioned) {
    tangent <- "terminal" %in% wanted && has_forward_slopes(terms)
    if (tangent) wanted <- wanted[wanted != "terminal"]
    equations <- c(equations, conditional_equations(terms, problem$dynamics$law, draws, tangent))
  } else {
    equations$value <- reweighted(quote(payoff), intrinsic_value(terms), draws$widths)
  }
  controls <- lapply(control_builders[wanted], function(build) build(problem, draws))
  own <- if (length(own) > 0) own_controls(own, problem)
  combined <- combine_controls(c(controls, own$controls), draws$widths)
  equations <- c(
    equations, combined$equations, estimate = quote(value), uncontrolled = quote(payoff)
  )
  estimator <- new_estimator(
    c(problem_layers(problem), own$layers, list(new_layer("estimator", equations, problem$dates))),
    draws, chosen$reduction, chosen$default_paths,
    exact = conditioned || any(vapply(controls, `[[`, NA, "exact")),
    control_means = combined$means, own_controls = which(combined$origins > length(controls)),
    rounding = if (conditioned) draws$left_out$rounding else 0,
    first_size = chosen$first_size
  )
  tilted(estimator, problem)
}

#' By what factor a problem's default paths may exceed the usual budget
#'
#' A smile's many steps would leave a barrier too few paths to show what the smile changes.
#'
#' @inheritParams european_estimator
#' @noRd
extra_budget <- function(problem) {
  smiled <- !is.null(problem$dynamics$buckets) && !is.null(problem$contract$monitoring)
  max(if (smiled) 4, problem$contract$effort)
}

#' The estimator that a request calls for, ready to run
#'
#' @inheritParams european_estimator
#' @param request A `new_request()`.
#' @noRd
requested_estimator <- function(problem, request) {
  estimator <- european_estimator(
    problem, request$reduction, request$controls, needs_whole_paths(request),
    effort = request
  )
  if (length(estimator$control_means) == 0) {
    return(estimator)
  }
  slopes <- own_slope(problem, estimator) %||% tail_slopes(problem, estimator) %||%
    fit_controls(estimator, request$paths %||% estimator$default_paths, request$settings)
  top <- length(estimator$layers)
  estimator$layers[[top]]$equations$estimate <- fill(
    quote(value - sum(slopes * (controls - means))),
    list(slopes = slopes, means = estimator$control_means)
  )
  estimator
}

#' @inheritParams requested_estimator
#' @noRd
needs_whole_paths <- function(request) request$keep_payoffs || length(request$controls) > 0

#' Settle the draws and the methods
#'
#' @inheritParams european_estimator
#' @return A list: the `draws`, `reduction`, `default_paths` and `first_size` for `new_estimator()`.
#' @noRd
choose_draws <- function(problem, reduction, whole_paths, importance, effort) {
  if ("martingale" %in% reduction) refuse_reduction("martingale", "It is for early exercise.")
  if (is_certain(problem)) reduction <- "none"
  automatic <- identical(reduction, "auto")
  if (whole_paths && "conditional" %in% reduction) {
    refuse_reduction("conditional", "`controls` and `keep_payoffs` need whole paths.")
  }
  if (automatic) reduction <- c("sobol", if (!whole_paths) "conditional")
  draws <- draw_layout(problem, with_sobol(reduction))
  conditioned <- !is.null(draws$left_out)
  if (automatic) {
    reduction <- c("sobol", if (conditioned) "conditional", automatic_controls(problem, draws))
  } else if ("conditional" %in% reduction && !conditioned) {
    refuse_reduction("conditional", why_not_conditional(problem))
  }
  work <- path_work(problem, ncol(draws$factor)) / extra_budget(problem)
  paths <- default_paths(work, conditioned)
  chosen <- list(draws = draws, reduction = reduction, default_paths = paths)
  choose_points(chosen, problem$terms, automatic, importance, effort)
}

#' Take a lattice rule where it is asked for or better, and widen the draws to suit the points
#'
#' @param chosen A list as from `choose_draws()`, to be completed.
#' @param terms Some `lognormal_terms()`, or `NULL`.
#' @param automatic A flag: is the choice free?
#' @inheritParams european_estimator
#' @noRd
choose_points <- function(chosen, terms, automatic, importance, effort) {
  draws <- chosen$draws
  asked <- "lattice" %in% chosen$reduction
  dimension <- if (automatic || asked) lattice_dimension(terms, draws$left_out) else 0
  if (asked && dimension == 0) refuse_reduction("lattice", why_not_lattice)
  size <- if (dimension > 0) lattice_size(chosen, terms, dimension, effort)
  chosen$first_size <- size$first_size
  if (asked || isTRUE(size$points >= fewest_side^dimension)) {
    chosen$draws <- with_lattice(draws, terms, dimension, size$points)
    chosen$reduction[chosen$reduction == "sobol"] <- "lattice"
    return(chosen)
  }
  if (all(draws$sobol, importance, !is.null(terms))) {
    chosen$draws <- with_widths(draws, sobol_widths(terms, draws$left_out))
  }
  chosen
}

#' The controls that are worth their cost beside Sobol points
#'
#' @inheritParams european_estimator
#' @param draws A `draw_layout()`.
#' @noRd
automatic_controls <- function(problem, draws) {
  if (!is.null(problem$dynamics$smile)) {
    return("vanilla")
  }
  # Beyond the lognormal, prices have tails that Sobol points cover poorly.
  heavy <- is.null(problem$dynamics$law) && !is.null(problem$dynamics$forwards) &&
    is_vanilla(problem$contract)
  if (heavy || !is.null(draws$left_out) && has_forward_slopes(problem$terms)) "terminal"
}
