# The estimator of a contract without early exercise. Its layer defines `estimate`, whose mean is
# the price, and `controls`, whose means are known.

#' An estimator whose control variates have no slopes yet
#'
#' @param problem A `new_problem()`.
#' @param reduction A character vector from `check_reduction()`.
#' @param own A list of the user's `control_variate()`s.
#' @param whole_paths A flag: must no direction of the paths be left out?
#' @param importance A flag: may it use importance sampling?
#' @param size A list, which may hold the `paths` or the `tolerance` that are asked for.
#' @inheritParams draw_layout
#' @return A `new_estimator()`.
#' @noRd
european_estimator <- function(problem, reduction, own = list(), whole_paths = FALSE,
                               importance = !whole_paths, size = list(), like = NULL) {
  smoothed <- if (!whole_paths) conditioned_problem(problem, reduction)
  if (!is.null(smoothed)) {
    return(conditioned_estimator(smoothed, reduction, like))
  }
  chosen <- choose_draws(problem, reduction, whole_paths, importance, size, like)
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
    tangent <- any(wanted == "terminal") && has_forward_slopes(terms)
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
    first_paths = chosen$first_paths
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
  max(if (smiled) tuning$smile_budget, problem$contract$budget)
}

#' Settle the draws and the methods
#'
#' @inheritParams european_estimator
#' @return A list: the `draws`, `reduction`, `default_paths` and `first_paths` for
#'   `new_estimator()`.
#' @noRd
choose_draws <- function(problem, reduction, whole_paths, importance, size, like) {
  if (any(reduction == "martingale")) refuse_reduction("martingale", "It is for early exercise.")
  if (is_certain(problem)) reduction <- "none"
  automatic <- any(reduction == "auto")
  if (whole_paths && "conditional" %in% reduction) {
    refuse_reduction("conditional", "`controls` and `keep_payoffs` need whole paths.")
  }
  layout <- if (automatic) c("sobol", if (!whole_paths) "conditional") else with_sobol(reduction)
  draws <- draw_layout(problem, layout, like)
  conditioned <- !is.null(draws$left_out)
  if (automatic) {
    reduction <- c("sobol", if (conditioned) "conditional", automatic_controls(problem, draws))
  } else if ("conditional" %in% reduction && !conditioned) {
    refuse_reduction("conditional", why_not_conditional(problem))
  }
  work <- path_work(problem, ncol(draws$factor)) / extra_budget(problem)
  paths <- paths_within(tuning$budgets[[if (conditioned) "conditional" else "price"]], work)
  chosen <- list(draws = draws, reduction = reduction, default_paths = paths)
  choose_points(chosen, problem$terms, automatic, importance, size)
}

#' Take a lattice rule where it is asked for or better, and widen the draws to suit the points
#'
#' @param chosen A list as from `choose_draws()`, to be completed.
#' @param terms Some `lognormal_terms()`, or `NULL`.
#' @param automatic A flag: is the choice free?
#' @inheritParams european_estimator
#' @noRd
choose_points <- function(chosen, terms, automatic, importance, size) {
  draws <- chosen$draws
  asked <- any(chosen$reduction == "lattice")
  dimension <- if (automatic || asked) lattice_dimension(terms, draws$left_out) else 0
  if (asked && dimension == 0) refuse_reduction("lattice", why_not_lattice)
  rule <- if (dimension > 0) lattice_size(chosen, terms, dimension, size)
  chosen$first_paths <- rule$first_paths
  if (asked || any(rule$points >= tuning$lattice$fewest_side^dimension)) {
    chosen$draws <- with_lattice(draws, terms, dimension, rule$points)
    chosen$reduction[chosen$reduction == "sobol"] <- "lattice"
    return(chosen)
  }
  if (all(draws$sobol, importance, !is.null(terms))) {
    chosen$draws <- with_widths(draws, sobol_widths(terms, draws$left_out))
  }
  chosen
}
