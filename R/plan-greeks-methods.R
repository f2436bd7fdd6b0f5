# Which method each Greek takes, and why one may not.

#' @inheritParams plan_groups
#' @param group_of A function from rows and a method to a `new_group()`.
#' @return A character vector with a method for each of `wanted`.
#' @noRd
choose_methods <- function(simulation, greeks, wanted, group_of) {
  problem <- planned_problem(simulation, greeks$base)
  rows <- planned_greeks(simulation, greeks)$rows[wanted, ]
  jumps <- touches(rows, greeks$jumps$jumps)
  second <- !is.na(rows$input2)
  differenced <- second & !planned_subject(simulation, greeks)$has_curvatures
  # Parameters that came with `TRUE` take whichever method is valid.
  free <- greeks$asked$usual & rows$family == "parameters" & jumps
  asked <- ifelse(free, "auto", greeks$asked$method)
  refuse_method(rows, asked == "pathwise" & jumps, "pathwise", c(
    "A path's payoff can jump when that input moves, which its derivative does not show.",
    "If the payoff is continuous, write it with `max()` and `min()` and no comparison."
  ))
  repriced <- asked == "auto" & in_spots(rows) & reprices_spots(problem, rows)
  methods <- ifelse(differenced, "pathwise + resimulation", "pathwise")
  methods[asked == "resimulation" | jumps | repriced] <- "resimulation"
  mixed <- methods == "pathwise + resimulation" & touches(rows, greeks$jumps$smoothed)
  if (any(mixed) && steering_pays(simulation, greeks, rows[mixed, ])) {
    methods[mixed] <- "pathwise + likelihood_ratio"
  }
  late <- tuning$greeks$score_steps * min(problem$dynamics$layer$dates, Inf) >= max(problem$dates)
  rivalled <- asked == "auto" & !repriced & (jumps | touches(rows, greeks$jumps$smoothed) & late)
  scored <- asked == "likelihood_ratio"
  valid <- if (any(scored | rivalled)) has_score(simulation, greeks, rows) else FALSE
  refuse_method(
    rows, scored & !valid, "likelihood_ratio", why_no_score(problem) %||%
      "That input acts on the payoff directly, and not only through the paths' density."
  )
  race <- function(racing, challenger, together = FALSE) {
    wins <- score_wins(simulation, greeks, wanted[racing], challenger, methods[racing], group_of)
    replace(methods, which(racing)[wins | together & any(wins)], challenger)
  }
  if (any(rivalled & valid)) methods <- race(rivalled & valid, "likelihood_ratio")
  racing <- asked == "auto" & methods == "resimulation" & in_spots(rows) & jumps
  central <- is.null(greeks[["sides"]])
  if (any(racing) && central && has_first_score(simulation, greeks)) {
    methods <- race(racing, "first_step_ratio", together = TRUE)
  }
  replace(methods, scored, "likelihood_ratio")
}

#' Do the Greeks in the spots take differences of prices under a policy?
#'
#' A policy's error enters a derivative at fixed exercise dates to the first order, and a price to
#' the second. But deltas alone on many assets are not worth their runs, unless the spots may be
#' where the option is exercised at once.
#'
#' @inheritParams list_greeks
#' @inheritParams adjoint_method
#' @noRd
reprices_spots <- function(problem, rows) {
  contract <- problem$contract
  costly <- method_runs("resimulation", rows[in_spots(rows), ]) > tuning$greeks$repriced_runs
  later <- is.null(contract$exercise$grids) && min(contract$exercise$times, Inf) > 0
  contract$early && !is_certain(problem) && !(costly && later && all(is.na(rows$input2)))
}

#' Do the spots act only through the density of a first step that is lognormal?
#'
#' @inheritParams planned_greeks
#' @noRd
has_first_score <- function(simulation, greeks) {
  problem <- planned_problem(simulation, greeks$base)
  dynamics <- problem$dynamics
  lognormal <- !is.null(dynamics$layer$equations[[".sd"]]) && has_full_rank(dynamics$corr) &&
    nrow(dynamics$draws$factor) == nrow(dynamics$corr)
  if (!lognormal || any(step_variances(problem$model$vol, dynamics$layer$dates[1]) == 0)) {
    return(FALSE)
  }
  # With the later prices held, nothing may be left of the spots.
  listed <- planned_greeks(simulation, greeks)
  # A slope can be 0 at today's spots by chance.
  listed$inputs$value <- listed$inputs$value * (1 + 1e-7 * listed$inputs$spot)
  layers <- with_inputs(problem_layers(problem), problem, listed)
  prices <- layers[[1]]$equations$S
  layers[[1]]$equations$S <- call("if", quote(step == 0), prices, call(".held", prices))
  dates <- problem$dates
  open <- dates %in% c(problem$contract$exercise$times, max(dates)) &
    (dates > 0 | decides_today(problem$contract))
  values <- list(
    value = present_value(problem$contract), at = which(listed$inputs$spot), last = length(dates),
    moved = quote(c(.gradient(x, at), .count_gradient(x, at), .jumps(x)[at]))
  )
  values$moved <- fill(values$moved, values)
  equations <- lapply(FUN = fill, values = values, expression(
    x = lag(x) + if (open[step]) value else 0, left = if (step == last) sum(abs(moved)) else 0
  ))
  top <- new_layer("output", equations, dates, list(open = open), list(x = 0))
  isTRUE(evaluate_once(c(layers, list(top)), "left", dynamics$draws) == 0)
}

#' Is `steered_method()` at hand, and better than differences of adjoints?
#'
#' Its noise is the drift's score times that of the deltas. A difference's is that over its step,
#' for two runs in each spot.
#'
#' @inheritParams has_score
#' @noRd
steering_pays <- function(simulation, greeks, rows) {
  problem <- planned_problem(simulation, greeks$base)
  listed <- planned_greeks(simulation, greeks)
  subject <- planned_subject(simulation, greeks)
  steering <- listed$steering
  steps <- difference_steps("pathwise", subject, listed, greeks$jumps, problem)
  shares <- (steps / listed$inputs$value)[listed$inputs$spot]
  !is.null(steering) && length(unique(rows$input2)) >
    mean(diag(steering$precision) * (shares / steering$sd)^2)
}

#' For each of some Greeks, is the likelihood ratio valid?
#'
#' @inheritParams planned_greeks
#' @inheritParams adjoint_method
#' @noRd
has_score <- function(simulation, greeks, rows) {
  if (!is.null(why_no_score(planned_problem(simulation, greeks$base)))) {
    return(FALSE)
  }
  subject <- planned_subject(simulation, greeks, list(method = "likelihood_ratio"))
  spots <- unique(c(1, rows$input2[!is.na(rows$input2)], rows$input[!is.na(rows$input2)]))
  flags <- probe(subject, simulation, fill(
    quote(c(any(.jumps(.gradient(greeks$target, spots))[spots]), .jumps(greeks$target))),
    list(spots = spots)
  )) == 1
  !flags[-1][rows$input] & !(flags[1] & !is.na(rows$input2))
}

#' For each of some Greeks, does a likelihood ratio do about as well as its rival on pilot paths?
#'
#' @inheritParams choose_methods
#' @param challenger,rivals A string and a character vector: that method, and the others.
#' @noRd
score_wins <- function(simulation, greeks, wanted, challenger, rivals, group_of) {
  variance <- function(chosen, method) {
    group <- group_of(chosen, method)
    # Smoothing is judged at a width that leaves little bias.
    quantities <- group_quantities(
      simulation, greeks, group, planned_subject(simulation, greeks, group),
      if (method == "resimulation") 1 else 1 / 3,
      stream = streams$training
    )[[1]]
    counts <- rep(2 * block_paths, tuning$streams)
    stream_means(stream_values(quantities, counts, simulation$settings))$se^2 / sum(group$counts)
  }
  rows <- planned_greeks(simulation, greeks)$rows[wanted, ]
  rival <- unsplit(Map(variance, split(wanted, rivals), sort(unique(rivals))), rivals)
  rival <- largest_of_kind(rows, rival)
  score <- largest_of_kind(rows, variance(wanted, challenger))
  # A rival that shows next to no noise has not met the jump.
  (rival <= 1e-6 * score | score < tuning$greeks$score_variance * rival) %in% TRUE
}

#' @inheritParams adjoint_method
#' @param invalid A logical vector.
#' @param method A string.
#' @param reason A character vector.
#' @noRd
refuse_method <- function(rows, invalid, method, reason) {
  if (any(invalid)) {
    greeks <- enumerate(unique(rows$greek[invalid]), "")
    abort(
      sprintf('`greeks_method = "%s"` is not valid for %s here.', method, greeks), reason,
      'Use `greeks_method = "auto"`.'
    )
  }
}
