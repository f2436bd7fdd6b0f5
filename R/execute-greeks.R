# From the plan of some Greeks to their tasks. Its `base` is the plan of the price on their grid.

#' @param simulation A `new_simulation()`.
#' @param greeks A list from `plan_greeks()`, which need not be complete.
#' @return A list from `list_greeks()`.
#' @noRd
planned_greeks <- function(simulation, greeks) {
  recall(simulation, c("listed", greeks$draft), list_greeks(
    planned_problem(simulation, greeks$base), greeks$asked, greeks$base$scales
  ))
}

#' The policy of some Greeks, or a coarser one
#'
#' Differences in the spots take one that was trained on dispersed spots. The other Greeks take one
#' that is fitted to today's alone, which may be the price's.
#'
#' @inheritParams planned_greeks
#' @param dispersed,coarse Flags.
#' @return A `new_fitted_policy()`.
#' @noRd
greek_policy <- function(simulation, greeks, dispersed, coarse) {
  base <- greeks$base
  problem <- planned_problem(simulation, base)
  paths <- greeks$training_paths
  dispersion <- if (dispersed || any(lacking_jumps(problem) > 0)) dispersed * greeks$dispersion
  other <- c(paths != base$policy$training_paths, base$policy$lsm$in_sample, coarse)
  if (!any(other, length(dispersion) > 0, has_european_value(problem))) {
    return(planned_policy(simulation, base))
  }
  # The European value is a martingale wherever the spots are, but not at other rates or vols.
  regression <- recall(simulation, c("greek regression", greeks$draft, dispersed), new_regression(
    problem, `[[<-`(base$policy$lsm, "in_sample", FALSE), base$policy$controlled, base$scales,
    simulation$settings, base$policy$rarity, dispersion, european_control = dispersed
  ))
  if (coarse) paths <- max(paths / 4, min(paths, tuning$training$fewest))
  recall(simulation, c("greek policy", greeks$draft, dispersed, coarse), {
    policy <- in_phase(simulation, "training", fit_policy(
      regression, base$estimator$reduction, paths, simulation$settings,
      stream = streams$training + 2^16 * (1 + coarse), focused = !coarse
    ))
    if (decides_today(problem$contract)) {
      policy <- with_todays_choice(policy, planned_policy(simulation, base))
    }
    if (coarse) {
      own <- greek_policy(simulation, greeks, dispersed, FALSE)$grids
      size <- length(regression$labels) * (own[[1]]$rights %||% 1)
      policy$grids <- Map(hesitant, own, policy$grids, size)
    }
    policy
  })
}

#' @inheritParams planned_greeks
#' @param group A `new_group()`, or `NULL` for the subject of plain pathwise derivatives.
#' @param variant A string: `"own"`; `"policy"` or `"choice"` for a coarser fit of that; or
#'   `"today"` for ending the contract at once.
#' @return A `new_subject()` with its `graph`, and the `key` under which it is kept.
#' @noRd
planned_subject <- function(simulation, greeks, group = NULL, variant = "own") {
  score <- method_of(group)$score
  dispersed <- isTRUE(group$dispersed)
  key <- c("subject", greeks$draft, score, dispersed, variant, greeks$free_counts)
  recall(simulation, key, {
    base <- greeks$base
    problem <- planned_problem(simulation, base)
    listed <- planned_greeks(simulation, greeks)
    perturbed <- if (variant == "choice") problem$contract$perturbed
    problem$contract$layer$equations[names(perturbed)] <- perturbed
    estimator <- if (variant == "today") {
      today_estimator(problem)
    } else if (problem$contract$early) {
      policy <- greek_policy(simulation, greeks, dispersed, variant == "policy")
      policy_estimator(problem, policy, base$estimator$directions)
    } else {
      # Conditioning on a model's state rests on its correlations staying as they are.
      recorrelated <- !is.null(listed$corr) || "rho" %in% listed$inputs$name
      greek_estimator(
        problem, planned_estimator(simulation, base), base$paths, simulation$request,
        score == "path" || is.null(problem$dynamics$law) && recorrelated
      )
    }
    moving <- identical(intersect(estimator$reduction, names(control_builders)), "vanilla") &&
      length(estimator$own_controls) == 0
    subject <- if (score == "path") {
      score_subject(estimator, problem, listed, base$price)
    } else {
      slopes <- if (moving) base$estimator$slopes
      direct_subject(estimator, problem, listed, slopes, greeks$asked$method == "resimulation")
    }
    if (isTRUE(greeks$free_counts)) subject$layers <- lapply(subject$layers, with_free_counts)
    today <- if (problem$contract$early) today_equations(problem$contract)
    if (!is.null(today)) subject$layers <- c(subject$layers, list(new_layer("today", today, 0)))
    if (score == "first step") subject <- with_first_score(subject, problem, base$price)
    c(subject, list(graph = simulation_graph(simulation, subject), key = key))
  })
}

#' Some Greeks that share a method and a run
#'
#' @param rows A numeric vector: their numbers among the `rows` of `list_greeks()`.
#' @param method A string, as in a result.
#' @param counts A numeric vector: the samples in each stream.
#' @param dispersed A flag: are they differences in the spots under an exercise policy?
#' @param sides A numeric vector: for differences that go one way, each input's sign.
#' @return A list of these, with the `width`, by which the usual steps and smoothing widths are
#'   multiplied; the most samples for its `checks`; any `slopes` on the price's controls; and for a
#'   finer `grid` than the other Greeks', the fields of their plan that it replaces.
#' @noRd
new_group <- function(rows, method, counts, dispersed = FALSE, sides = NULL) {
  list(
    rows = rows, method = method, counts = counts, dispersed = dispersed, sides = sides, width = 1,
    checks = numeric(), slopes = NULL, grid = NULL
  )
}

#' A group's Greeks on one graph
#'
#' @inheritParams planned_greeks
#' @param group A `new_group()`.
#' @param subject A `planned_subject()`.
#' @param width,kernel Numbers: the factors on the usual steps, and on the usual smoothing widths.
#' @param values A list of expressions to differentiate, in one run.
#' @param whole A flag: is it the group's own run? The first value's quantities then end with the
#'   price's controls, and differences of prices are followed by those of lower order.
#' @param completed A flag: is any remainder of the method included?
#' @inheritParams new_query
#' @return A list of `new_quantities()`, one for each value.
#' @noRd
group_quantities <- function(simulation, greeks, group, subject, width = group$width,
                             values = expression(greeks$target), whole = FALSE, stream = 0,
                             kernel = width, completed = FALSE) {
  listed <- planned_greeks(simulation, greeks)
  rows <- listed$rows[group$rows, ]
  jumps <- greeks$jumps
  problem <- planned_problem(simulation, greeks$base)
  steps <- width * (group$sides %||% 1) *
    difference_steps(group$method, subject, listed, jumps, problem)
  smoothed <- any(is_smoothed(rows, greeks, group))
  points <- stencil_points(!is.null(group$sides))
  write <- function(value, points) {
    smooth <- if (smoothed) quote(smoothing[1]) else value
    derivation <- new_derivation(value, smooth, steps, points, subject, listed)
    method_of(group)$write(rows, derivation)
  }
  parts <- lapply(values, write, points[[1]])
  before <- cumsum(c(0, vapply(parts, `[[`, 0, "count")))
  sets <- Map(function(written, before) {
    terms <- rbind(written$terms, if (completed) written$remainder)
    `[<-`(terms, , "element", terms[, "element"] + before)
  }, parts, before[seq_along(parts)])
  controls <- seq_len(whole * length(subject$control_means))
  sets[[1]] <- rbind(sets[[1]], new_terms(nrow(rows) + controls, max(before) + controls))
  if (whole && group$method == "resimulation") {
    sets <- c(sets, list(write(values[[1]], points[[2]])$terms))
  }
  cells <- c(
    unlist(lapply(parts, `[[`, "cells")), if (length(controls) > 0) quote(estimator$controls)
  )
  quantities_of(subject$graph, c(
    cells = vector_of(cells),
    smoothing = if (smoothed) call(".smoothed", values[[1]], kernel * jumps$widths)
  ), sets, stream)
}

#' Is each Greek a derivative in some input that is flagged?
#'
#' @inheritParams adjoint_method
#' @param flags A logical vector with an element for each input.
#' @noRd
touches <- function(rows, flags) flags[rows$input] | flags[rows$input2] %in% TRUE

#' Does each Greek differentiate a smoothed payoff?
#'
#' @inheritParams touches
#' @inheritParams group_quantities
#' @noRd
is_smoothed <- function(rows, greeks, group) {
  method_of(group)$adjoint & touches(rows, greeks$jumps$smoothed)
}

#' Is each Greek a derivative in some input that makes the payoff jump, smoothed or not?
#'
#' @inheritParams touches
#' @inheritParams planned_greeks
#' @noRd
touches_jump <- function(rows, greeks) touches(rows, greeks$jumps$jumps | greeks$jumps$smoothed)

#' @inheritParams group_quantities
#' @return The group's `new_task()`.
#' @noRd
greek_task <- function(simulation, greeks, group) {
  greeks[names(group$grid)] <- group$grid
  subject <- planned_subject(simulation, greeks, group)
  exercise <- planned_problem(simulation, greeks$base)$contract$exercise
  key <- c(greeks$draft, group$method, group$rows[1])
  at_width <- function(width, kernel = width) {
    # Differences of every grid's price come from the same runs.
    grids <- if (group$method == "resimulation" && !is.null(exercise$grids)) {
      lapply(1:0, function(terms) extrapolation(grid_weights(exercise, terms)))
    }
    recall(simulation, c("group", key, width, kernel), group_quantities(
      simulation, greeks, group, subject, width, c(expression(greeks$target), grids), TRUE,
      kernel = kernel
    ))
  }
  own <- at_width(group$width)
  checks <- recall(simulation, c("checks", key, group$width), {
    remainder <- remainder_check(simulation, greeks, group, subject)
    c(
      list(remainder = remainder, width = width_check(simulation, greeks, group, own, at_width)),
      grid_checks(simulation, greeks, group, subject, own, remainder$coarse[[1]]),
      fit_checks(simulation, greeks, group)
    )
  })
  summarise <- function(sums, remainder = 0) {
    summarise_greeks(sums, own[[1]], simulation, greeks, group, subject, remainder)
  }
  new_task(own[[1]], summarise, checks)
}

#' @param sums Some `query_sums()`.
#' @inheritParams combine_cells
#' @inheritParams group_quantities
#' @param remainder A number, or a matrix of streams by Greeks: what is added to the estimates.
#' @return A list: the estimates of each stream as `values`, and each Greek's `mean`, `se`, `size`
#'   and the `floor` of its standard error; and the `work` of a sample.
#' @noRd
summarise_greeks <- function(sums, quantities, simulation, greeks, group, subject, remainder = 0) {
  listed <- planned_greeks(simulation, greeks)
  rows <- listed$rows[group$rows, ]
  own <- seq_len(nrow(rows))
  all <- combine_cells(quantities, sums$means)
  values <- all[, own, drop = FALSE] + remainder
  if (!is.null(group$slopes)) {
    values <- values - t(t(all[, -own, drop = FALSE]) - subject$control_means) %*% group$slopes
  }
  if (!all(is.finite(values))) {
    abort("A Greek is NaN or infinite.", fix = 'Try `greeks_method = "resimulation"`.')
  }
  found <- stream_means(values, sums$counts)
  size <- largest_of_kind(rows, found$mean)
  quantities$weight <- abs(quantities$weight)
  terms <- combine_cells(quantities, abs(sums$means[, 1, drop = FALSE]))[own]
  scale <- abs(greeks$base$price) / per_greek(rows, listed$inputs$usual)
  # A jump that no path came near may be worth what one path is.
  jumps <- touches_jump(rows, greeks) &
    (rows$family != "parameters" | found$se == 0)
  # So may a kink that no path crossed within a short difference of slopes.
  crossing <- (group$method == "pathwise + resimulation") * abs(greeks$base$price) *
    rowsum(quantities$weight, quantities$row)[own] / listed$inputs$usual[rows$input]
  unseen <- (tuning$greeks$unseen_paths * size + jumps * scale + crossing) / sum(sums$counts)
  floor <- pmax(rounding_error(terms + scale), unseen * (sums$random && !subject$smooth))
  if (!sums$random && greeks$base$certain) floor <- 0 * floor
  list(
    values = values, mean = found$mean, se = pmax(found$se, floor), size = size, floor = floor,
    work = sums$work
  )
}

#' @inheritParams planned_greeks
#' @return For each of its `groups`, the list from `measure()`. The same for `today`, if the
#'   contract may end at once.
#' @noRd
measure_greeks <- function(simulation, greeks) {
  found <- lapply(greeks$groups, function(group) {
    measure(greek_task(simulation, greeks, group), group, simulation, "Greeks")
  })
  today <- lapply(greeks$today_groups, function(group) {
    subject <- planned_subject(simulation, greeks, variant = "today")
    greeks$jumps <- no_jumps(length(greeks$jumps$jumps))
    greeks$base$certain <- TRUE
    own <- group_quantities(simulation, greeks, group, subject)[[1]]
    summarise <- function(sums) summarise_greeks(sums, own, simulation, greeks, group, subject)
    measure(new_task(own, summarise), group, simulation, "Greeks")
  })
  list(groups = found, today = today)
}

#' What is known of how a payoff jumps
#'
#' @param count A number: the inputs.
#' @return A list: for each input, whether the payoff `jumps` with it, or did before it was
#'   `smoothed`; the `widths` of its comparisons; and its `smoothness`, the distance over which the
#'   price's curvature holds, in the spots' `first` sizes.
#' @noRd
no_jumps <- function(count) {
  list(jumps = logical(count), smoothed = logical(count), widths = numeric(), smoothness = Inf)
}
