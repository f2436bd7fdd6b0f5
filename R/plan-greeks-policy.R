# The plan of Greeks with early exercise. The price is the better of today's payoff and of waiting.
# With exercise at any time its delta has a kink where the two meet, which no difference may
# straddle.

#' @inheritParams plan_groups
#' @return The plan of the Greeks, completed.
#' @noRd
plan_policy_greeks <- function(simulation, greeks, counts) {
  problem <- planned_problem(simulation, greeks$base)
  listed <- planned_greeks(simulation, greeks)
  inputs <- listed$inputs[listed$inputs$spot, ]
  greeks$dispersion <- if (nrow(inputs) > 0) {
    pmin(2 * policy_steps(problem, inputs) / pmax(abs(inputs$value), 1e-300), 0.5)
  } else {
    numeric(assets_of(problem$model)$count)
  }
  ample <- training_paths(problem, simulation$request, ample_training)
  greeks$training_paths <- max(ample, greeks$base$policy$training_paths)
  repriced <- greeks$asked$method == "auto" && nrow(inputs) > 0 && !is_certain(problem)
  anytime <- repriced && !is.null(problem$contract$exercise$grids)
  boundary <- if (anytime) find_boundary(simulation, greeks, counts)
  greeks$sides <- boundary$sides
  exercised <- startsWith(greeks$today, "exercise")
  settled <- if (anytime) isTRUE(boundary$inside) else !repriced || greeks$today == "exercise"
  waits <- !exercised || !settled
  ends <- exercised || repriced && greeks$today != "wait"
  # In a tie, the deltas show which side the spots are on.
  wanted <- which(listed$rows$asked | waits & ends)
  if (waits) {
    greeks$jumps <- survey_jumps(simulation, greeks)
    greeks$groups <- plan_groups(simulation, greeks, wanted, counts)
  }
  if (ends) {
    methods <- ifelse(is.na(listed$rows$input2[wanted]), "pathwise", "pathwise + resimulation")
    greeks$today_groups <- lapply(unique(methods), function(method) {
      new_group(wanted[methods == method], method, thinned(counts, Inf))
    })
  }
  greeks
}

#' Would a central difference in some spot reach prices at which the option is exercised at once?
#'
#' @inheritParams plan_groups
#' @return `NULL` if not. Otherwise a list: the `sides` on which each input leads away from them,
#'   and whether the spots lie more than a step `inside`.
#' @noRd
find_boundary <- function(simulation, greeks, counts) {
  problem <- planned_problem(simulation, greeks$base)
  if (is.na(planned_payoff_today(simulation, greeks$base))) {
    return(NULL)
  }
  listed <- planned_greeks(simulation, greeks)
  spots <- which(listed$inputs$spot)
  steps <- policy_steps(problem, listed$inputs)[spots]
  # A cross gamma moves two spots at once.
  outer <- if ("cross_gamma" %in% listed$rows$family) 3 else 2
  points <- c(-outer, -1, 1, outer)
  moved <- rep(spots, each = 4)
  element <- function(number) new_terms(seq_along(moved), number, 1, moved, c(points %o% steps))
  graph <- planned_subject(simulation, greeks, list(dispersed = TRUE))$graph
  cells <- list(cells = quote(c(greeks$target, today$value)))
  quantities <- quantities_of(graph, cells, lapply(1:2, element))
  counts <- thinned(counts, 2 * tuning$pilot_fraction)
  seen <- lapply(quantities, function(cells) {
    lapply(stream_means(stream_values(cells, counts, simulation$settings)), matrix, 4)
  })
  waiting <- seen[[1]]
  now <- seen[[2]]$mean
  rise <- waiting$mean[3, ] - waiting$mean[2, ]
  # The slack is a small part of the time value one step from the boundary.
  exercised <- now > 0 & waiting$mean - now < 2 * waiting$se + 1e-3 * sum(abs(rise))
  if (any(exercised) || startsWith(greeks$today, "exercise")) {
    sides <- replace(rep(1, nrow(listed$inputs)), spots[rise > 0], -1)
    list(sides = sides, inside = all(exercised[2:3, ]))
  }
}
