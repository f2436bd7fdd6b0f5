# The plan of the Greeks: which are wanted, and in what groups.

#' @param simulation A `new_simulation()`.
#' @param plan The price's, from `plan_price()`.
#' @return A list: what was `asked`; the `base`, from `as_base()`; the price's decision `today`; the
#'   `jumps` of `survey_jumps()`; the `price_work`; the `groups`, each a `new_group()`; and for
#'   early exercise the policy's `training_paths` and `dispersion`, and any `today_groups` for the
#'   payoff today.
#' @noRd
plan_greeks <- function(simulation, plan) {
  found <- measure_price(simulation, plan)
  today <- found$estimate[["today"]]
  base <- plan[["rough"]] %||% as_base(plan, found)
  problem <- planned_problem(simulation, base)
  simulation$drafts <- simulation$drafts + 1
  greeks <- list(draft = simulation$drafts, asked = simulation$request$greeks, today = today)
  if (is.null(base[["scales"]]) && keeps_time(problem$dynamics) && max(problem$dates) > 0) {
    base$scales <- market_scales(problem, simulation$settings)
  }
  base$slack <- simulation$request[["slack"]]
  greeks$base <- base
  greeks$price_work <- query_work(price_task(simulation, plan)$fine$query) * sum(plan$counts)
  listed <- planned_greeks(simulation, greeks)
  greeks$jumps <- no_jumps(nrow(listed$inputs))
  counts <- usual_greek_counts(simulation, plan, base)
  wanted <- which(listed$rows$asked)
  greeks[c("streams", "groups")] <- list(length(counts), list())
  if (length(wanted) == 0) {
    return(greeks)
  }
  greeks$free_counts <- !all(is.na(listed$rows$input2)) && spots_move_counts(simulation, greeks)
  if (problem$contract$early) {
    return(plan_policy_greeks(simulation, greeks, counts))
  }
  greeks$jumps <- survey_jumps(simulation, greeks)
  greeks$groups <- plan_groups(simulation, greeks, wanted, counts)
  greeks
}

#' Do the spots move the mean of a Poisson count that is held? Only first derivatives allow for
#' that.
#'
#' @inheritParams planned_greeks
#' @noRd
spots_move_counts <- function(simulation, greeks) {
  users <- Filter(function(layer) layer$checked, problem_layers(simulation$problem))
  if (!"rpois" %in% all.names(as.expression(unlist(lapply(users, `[[`, "equations"))))) {
    return(FALSE)
  }
  subject <- planned_subject(simulation, greeks)
  spots <- which(planned_greeks(simulation, greeks)$inputs$spot)
  run <- probe_sums(subject, simulation, call(".count_gradient", quote(greeks$target), spots))
  run$random || any(run$means != 0)
}

#' The samples in each stream from which the Greeks start: the price's, less any extra budget
#'
#' @inheritParams plan_greeks
#' @param base A list from `as_base()`.
#' @noRd
usual_greek_counts <- function(simulation, plan, base) {
  problem <- planned_problem(simulation, base)
  draws <- planned_estimator(simulation, base)$draws
  counts <- if (base$draft == plan$draft) plan$counts else stream_counts(base$paths, draws)
  ample <- problem$contract$budget > 1 && !problem$contract$early
  if (!has_default_paths(simulation$request)) {
    return(counts)
  }
  usual <- paths_within(tuning$budgets$price, path_work(problem, ncol(draws$factor)))
  thinned(counts, max(if (ample) base$paths / usual, 1) * (base[["slack"]] %||% 1))
}

#' Give each of some Greeks a method, and each group its widths and paths
#'
#' @inheritParams planned_greeks
#' @param wanted A numeric vector: rows of `list_greeks()`.
#' @param counts A numeric vector from `usual_greek_counts()`.
#' @return A list of `new_group()`s.
#' @noRd
plan_groups <- function(simulation, greeks, wanted, counts) {
  rows <- planned_greeks(simulation, greeks)$rows
  early <- !is.null(greeks$base[["policy"]])
  group_of <- function(chosen, method) {
    runs <- method_runs(method, rows[chosen, ]) * has_default_paths(simulation$request)
    dispersed <- early && method == "resimulation" && all(in_spots(rows[chosen, ]))
    counts <- thinned(counts, runs / tuning$greeks$runs[1 + early])
    new_group(chosen, method, counts, dispersed, if (dispersed) greeks[["sides"]])
  }
  methods <- choose_methods(simulation, greeks, wanted, group_of)
  # Differences in one input need not share a step with those in another.
  inputs <- paste(rows$owner, rows$name)[wanted]
  kinds <- paste(methods, ifelse(methods == "resimulation", inputs, ""))
  lapply(unique(kinds), function(kind) {
    group <- group_of(wanted[kinds == kind], methods[kinds == kind][1])
    group$greeks <- unique(rows$greek[group$rows])
    group$slopes <- greek_slopes(simulation, greeks, group)
    allocate(group, greek_goal(simulation, greeks, group))
  })
}

#' The slopes of a group's Greeks on the price's controls, as a matrix, or `NULL` if it has none
#'
#' @inheritParams group_quantities
#' @noRd
greek_slopes <- function(simulation, greeks, group) {
  subject <- planned_subject(simulation, greeks, group)
  if (length(subject$control_means) == 0) {
    return(NULL)
  }
  quantities <- greek_task(simulation, greeks, group)$fine
  query <- quantities$query
  cells <- run_graph(
    query$graph, query$top, query$outputs, pilot_segment(4 * tuning$survey_paths),
    simulation$settings, TRUE, query$scenarios
  )$paths
  pilot <- combine_cells(quantities, t(pair_means(cells, subject$draws)))
  own <- seq_along(group$rows)
  slopes <- apply(pilot[, own, drop = FALSE], 2, cpp_control_slopes, pilot[, -own, drop = FALSE])
  matrix(slopes, ncol = length(own))
}

#' A price's plan as the base of Greeks, with what they need of its result
#'
#' @inheritParams refine_grids
#' @noRd
as_base <- function(plan, found, se = found$estimate$se) {
  estimate <- found$estimate
  errors <- grid_errors(found, se)
  c(plan[intersect(names(plan), base_fields)], list(
    price = estimate$price, se = se, certain = estimate$se == 0,
    errors = replace(errors, is.na(errors), 0)
  ))
}

base_fields <- c("draft", "held", "grid", "scales", "tilt", "policy", "estimator", "paths")
