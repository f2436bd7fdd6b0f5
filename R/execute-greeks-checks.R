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
  smoothed <- any(touches(rows, greeks$jumps$smoothed))
  differenced <- group$method == "pathwise + resimulation"
  if (differenced || smoothed && startsWith(group$method, "pathwise")) {
    # A difference errs as the square of its step, and the kernel as the fourth power of its width.
    # Unless both errors grow alike, they can cancel in the check alone.
    kernel <- if (differenced) sqrt(group$wider * group$width) else group$wider
    wider <- at_width(group$wider, kernel)[[1]]
    wider[-1] <- lapply(wider[-1], `[`, wider$row <= nrow(rows))
    # The kernel's fourth order holds only in the limit.
    new_check(list(wider), group$wider / group$width, if (differenced) 2 else 3)
  }
}

#' The checks of the time steps and of the exercise dates
#'
#' Where its own comparison shows nothing, a Greek is taken to be off by twice what the price is:
#' by that share of itself or, if more, by that amount over its input's usual move.
#'
#' @inheritParams group_quantities
#' @inheritParams width_check
#' @noRd
grid_checks <- function(simulation, greeks, group, subject, own) {
  problem <- planned_problem(simulation, greeks$base)
  contract <- problem$contract
  listed <- planned_greeks(simulation, greeks)
  moves <- per_greek(listed$rows[group$rows, ], listed$inputs$usual)
  prior <- function(source) {
    error <- greeks$base$errors[[source]]
    function(size) 2 * error * pmax(size / max(abs(greeks$base$price), 1e-100), 1 / moves)
  }
  of <- function(subject, value) {
    group_quantities(simulation, greeks, group, subject, values = list(value))[[1]]
  }
  # Part of a long step is no martingale, so those controls are left out.
  value <- if (contract$early) quote(.weighted(estimator$payoff)) else quote(greeks$target)
  skipped_subject <- function(skipped) {
    subject$graph <- recall(
      simulation, c(subject$key, length(skipped)),
      simulation_graph(simulation, skipping(subject, problem, skipped))
    )
    of(subject, value)
  }
  list(
    steps = if (!greeks$base$grid$has_error) {
      NULL
    } else if (contract$early && isTRUE(contract$monitoring$bridged)) {
      new_check(list(), prior = prior("steps"))
    } else {
      fine <- if (contract$early) of(subject, value)
      step_check(problem, skipped_subject, fine, prior("steps"))
    },
    exercise = if (is.null(contract$exercise$grids)) {
      NULL
    } else if (endsWith(group$method, "ratio")) {
      new_check(list(), prior = prior("exercise"))
    } else if (group$method == "resimulation") {
      `[[<-`(exercise_check(contract$exercise, identity), "coarse", own[2:3])
    } else {
      exercise_check(contract$exercise, function(weights) of(subject, extrapolation(weights)))
    }
  )
}

#' The checks of a fitted policy and of a fitted choice, against worse fits
#'
#' @inheritParams group_quantities
#' @noRd
fit_checks <- function(simulation, greeks, group) {
  problem <- planned_problem(simulation, greeks$base)
  against <- function(variant, ratio) {
    subject <- planned_subject(simulation, greeks, group, variant)
    new_check(group_quantities(simulation, greeks, group, subject), ratio)
  }
  fitted <- problem$contract$early && !is_certain(problem)
  # A policy's error enters a price at other spots to the second order, and all else to the first.
  order <- 1 + (group$dispersed || group$method == "first_step_ratio")
  list(
    policy = if (fitted) against("policy", tuning$greeks$coarse_policy^order),
    boundary = if (fitted && order == 1) boundary_check(simulation, greeks, group),
    choice = if (!is.null(problem$contract$perturbed)) against("choice", 2)
  )
}

#' The check of holding each path's exercise date fixed
#'
#' That leaves out what paths gain by changing their date, which is 0 only under the best policy. A
#' move of all spots shows that gain as the gap between a difference and the pathwise slope. A usual
#' move of any other input is taken to move the paths as far across the boundary. With no pathwise
#' slope, a usual error is assumed.
#'
#' @inheritParams group_quantities
#' @noRd
boundary_check <- function(simulation, greeks, group) {
  problem <- planned_problem(simulation, greeks$base)
  listed <- planned_greeks(simulation, greeks)
  inputs <- listed$inputs
  spots <- which(inputs$spot)
  prior <- function(size) tuning$greeks$boundary_share * size
  if (group$method != "pathwise" || length(spots) == 0 || any(greeks$jumps$jumps[spots])) {
    return(new_check(list(), prior = prior))
  }
  # The policy of the first date holds only as far as its training paths spread.
  first <- min(setdiff(problem$contract$exercise$times, 0)) / theta_span(problem)[2]
  shifts <- pmin(policy_steps(problem, inputs) / 4, inputs$first * sqrt(first) / 3)[spots] *
    uneven_moves(length(spots))
  graph <- planned_subject(simulation, greeks, group)$graph
  cells <- fill(quote(c(x, sum(shifts * .gradient(x, spots)))), list(
    x = quote(greeks$target), shifts = shifts, spots = spots
  ))
  scenarios <- lapply(-1:1, function(side) {
    list(inputs = spots, shifts = side * shifts, elements = 1:2)
  })
  query <- new_query(graph, list(last_layer(graph, list(cells = cells))), "cells", scenarios)
  rows <- listed$rows[group$rows, ]
  of_kind <- stats::ave(rows$input, rows$greek, FUN = length)
  # No usual move is known of other parameters, so they are taken to be off by the price's share.
  relative <- rows$family == "parameters"
  units <- ifelse(relative, abs(greeks$base$price), per_greek(rows, inputs$usual) * of_kind)
  weights <- mean(inputs$usual[spots] / shifts) / pmax(units, 1e-100)
  scaled <- function(cells, by) {
    new_quantities(query, seq_along(weights), rep(cells, each = nrow(rows)), c(weights %o% by))
  }
  # Simpson's rule for the slopes leaves next to nothing of the price's curvature in the gap.
  new_check(
    list(scaled(c(1, 5), c(-1, 1) / 2)), fine = scaled(c(2, 4, 6), c(1, 4, 1) / 6),
    prior = prior, relative = relative
  )
}

#' Factors for moves of the spots. They are uneven, since equal moves may leave a spread as it is.
#'
#' @param count A number: how many.
#' @noRd
uneven_moves <- function(count) rep_len(c(1.4, 0.7), count)
