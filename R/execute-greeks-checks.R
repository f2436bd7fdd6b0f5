# The checks that give a group of Greeks its bias.

#' @param weights A numeric vector from `grid_weights()`.
#' @noRd
extrapolation <- function(weights) call("sum", call("*", weights, quote(estimator$grids)))

#' The check of a group's smoothing and differencing, or `NULL` if it has neither
#'
#' @inheritParams group_quantities
#' @param own The group's own `group_quantities()`.
#' @param at_width A function that gives those at another `width` and `kernel`.
#' @noRd
width_check <- function(simulation, greeks, group, own, at_width) {
  if (group$method == "resimulation") {
    # Of the fourth order against the second, or one way of the fourth against the third.
    return(new_check(own[length(own)], if (is.null(group$sides)) 5 else 2.5))
  }
  rows <- planned_greeks(simulation, greeks)$rows[group$rows, ]
  differenced <- method_of(group)$runs > 0
  if (differenced || any(is_smoothed(rows, greeks, group))) {
    # A difference errs as the square of its step, and the kernel as the fourth power of its width.
    # Unless both errors grow alike, they can cancel in the check alone.
    wider <- at_width(2 * group$width, (if (differenced) sqrt(2) else 2) * group$width)[[1]]
    wider[-1] <- lapply(wider[-1], `[`, wider$row <= nrow(rows))
    # The kernel's fourth order holds only in the limit.
    new_check(list(wider), 2, if (differenced) 2 else 3, extrapolates = differenced)
  }
}

#' A method's remainder, as the difference that it makes on the paths of a check; or `NULL`
#'
#' With steps twice as long it shows the error of its own differences.
#'
#' @inheritParams group_quantities
#' @noRd
remainder_check <- function(simulation, greeks, group, subject) {
  if (group$method != "pathwise + likelihood_ratio") {
    return(NULL)
  }
  both <- function(factor) {
    group_quantities(
      simulation, greeks, group, subject, factor * group$width,
      kernel = group$width, completed = TRUE
    )[[1]]
  }
  least <- function(near, far, size) pmax(abs(far$mean) - tuning$clear_errors * far$se, 0) / 3
  new_check(lapply(1:2, both), least = least)
}

#' The checks of the time steps and of the exercise dates
#'
#' Where its own comparison shows nothing, a Greek is taken to be off by twice what the price is:
#' by that share of itself or, if more, by that amount over its input's usual move.
#'
#' @inheritParams group_quantities
#' @inheritParams width_check
#' @param completed `NULL`, or the group's `new_quantities()` with their remainder.
#' @noRd
grid_checks <- function(simulation, greeks, group, subject, own, completed = NULL) {
  problem <- planned_problem(simulation, greeks$base)
  contract <- problem$contract
  listed <- planned_greeks(simulation, greeks)
  rows <- listed$rows[group$rows, ]
  moves <- per_greek(rows, listed$inputs$usual)
  prior <- function(source) {
    error <- greeks$base$errors[[source]]
    function(size) 2 * error * pmax(size / max(abs(greeks$base$price), 1e-100), 1 / moves)
  }
  of <- function(subject, value) {
    values <- list(value)
    group_quantities(simulation, greeks, group, subject, values = values, completed = TRUE)[[1]]
  }
  value <- if (contract$early) plain_payoff else quote(greeks$target)
  skipped_subject <- function(longer) {
    subject$graph <- recall(
      simulation, c(subject$key, length(longer$skipped)),
      simulation_graph(simulation, skipping(subject, problem, longer$skipped))
    )
    of(subject, value)
  }
  list(
    steps = if (!greeks$base$grid$has_error) {
      NULL
    } else if (contract$early && isTRUE(contract$monitoring$bridged)) {
      new_check(list(), prior = prior("steps"))
    } else {
      fine <- if (contract$early) of(subject, value) else completed
      step_check(problem, skipped_subject, fine, prior("steps"), share = least_share(problem, rows))
    },
    exercise = if (is.null(contract$exercise$grids)) {
      NULL
    } else if (method_of(group)$score != "none") {
      new_check(list(), prior = prior("exercise"))
    } else if (group$method == "resimulation") {
      `[[<-`(exercise_check(contract$exercise, identity), "coarse", own[2:3])
    } else {
      exercise_check(contract$exercise, function(weights) of(subject, extrapolation(weights)))
    }
  )
}

#' The errors of the first order that longer steps do not show, as shares of some Greeks
#'
#' That of a shifted barrier falls as one over its dates, and that of theta under local volatility
#' as one over the steps.
#'
#' @inheritParams list_greeks
#' @inheritParams adjoint_method
#' @noRd
least_share <- function(problem, rows) {
  late <- rows$family == "theta" & !is.null(problem$dynamics$retabled)
  sum(1 / problem$contract$monitoring$thinned$count) +
    late * tuning$greeks$late_variance / count_steps(problem)
}

#' The checks of a fitted policy and of a fitted choice, against decisions moved by their errors
#'
#' @inheritParams group_quantities
#' @noRd
fit_checks <- function(simulation, greeks, group) {
  problem <- planned_problem(simulation, greeks$base)
  against <- function(variant, ratio, share = 0) {
    subject <- planned_subject(simulation, greeks, group, variant)
    new_check(group_quantities(simulation, greeks, group, subject), ratio, share = share)
  }
  fitted <- problem$contract$early && !is_certain(problem)
  # A policy's error enters a price at other spots to the second order, and all else to the first.
  order <- 1 + (group$dispersed || method_of(group)$score == "first step")
  share <- (order == 1) * tuning$greeks$basis_share[1 + !is.null(problem$dynamics$jumps)]
  list(
    policy = if (fitted) against("policy", tuning$greeks$coarse_policy^order, share),
    choice = if (!is.null(problem$contract$perturbed)) against("choice", 2)
  )
}
