# From a plan to the task of its price. Each part is built once, whichever stage asks for it first.

#' The problem on a plan's grids
#'
#' @param simulation A `new_simulation()`.
#' @param plan A list from `draft_plan()`, which need not be complete.
#' @noRd
posed_problem <- function(simulation, plan) {
  problem <- simulation$problem
  resolution <- plan$grid$resolution
  if (is.null(resolution) && !plan$held) {
    return(problem)
  }
  recall(simulation, "posed", draft = plan$draft, {
    option <- problem$option
    posed <- function(option) pose_problem(option, problem$model, resolution)
    posed(if (plan$held) without_exercise(option, posed(option)$contract$layer$dates) else option)
  })
}

#' The same with any holder's choice made, and with the plan's importance sampling
#'
#' @inheritParams posed_problem
#' @noRd
planned_problem <- function(simulation, plan) {
  problem <- posed_problem(simulation, plan)
  if (!is.null(problem$contract$choice)) {
    problem <- recall(
      simulation, "chosen", settle_choice(problem, plan$scales, simulation$settings), plan$draft
    )
  }
  if (!is.null(plan[["tilt"]])) problem$tilt <- plan$tilt
  problem
}

#' @inheritParams posed_problem
#' @return A `new_regression()`.
#' @noRd
planned_regression <- function(simulation, plan) {
  policy <- plan$policy
  recall(simulation, c("regression", plan$draft, policy$training_paths), new_regression(
    planned_problem(simulation, plan), policy$lsm, policy$controlled, plan$scales,
    simulation$settings, policy$rarity
  ))
}

#' @inheritParams posed_problem
#' @return A `new_fitted_policy()`.
#' @noRd
planned_policy <- function(simulation, plan) {
  recall(simulation, "policy", draft = plan$draft, in_phase(simulation, "training", fit_policy(
    planned_regression(simulation, plan), plan$estimator$reduction, plan$policy$training_paths,
    simulation$settings
  )))
}

#' @inheritParams posed_problem
#' @return The `payoff_today()`.
#' @noRd
planned_payoff_today <- function(simulation, plan) {
  recall(simulation, "today", payoff_today(planned_problem(simulation, plan)), plan$draft)
}

#' @inheritParams posed_problem
#' @return A `new_estimator()` with its `graph`.
#' @noRd
planned_estimator <- function(simulation, plan) {
  recall(simulation, "estimator", draft = plan$draft, {
    problem <- planned_problem(simulation, plan)
    chosen <- plan$estimator
    estimator <- if (problem$contract$early) {
      policy_estimator(problem, planned_policy(simulation, plan), chosen$directions)
    } else {
      european_estimator(
        problem, chosen$reduction, if (!is_over(problem$contract)) simulation$request$controls,
        chosen$whole_paths, size = chosen$size, like = chosen$directions
      )
    }
    c(estimator, list(graph = simulation_graph(simulation, estimator)))
  })
}

#' A query of an estimator's graph or of a coarser one
#'
#' @param estimator A `new_estimator()`.
#' @inheritParams run_graph
#' @param value An expression for a later layer.
#' @noRd
value_query <- function(estimator, graph, value) {
  first <- if (!is.null(estimator$draws$given)) estimator$first
  if (identical(value, quote(estimator$estimate))) {
    return(new_query(graph, list(), "estimate", first = first))
  }
  new_query(graph, list(last_layer(graph, list(cells = value))), "cells", first = first)
}

#' @inheritParams posed_problem
#' @return A `new_task()`. Its first cell is the price. With early exercise, the price on each grid
#'   follows, then the chance of exercise on each date, and last the `plain_payoff`.
#' @noRd
price_task <- function(simulation, plan) {
  recall(simulation, "task", draft = plan$draft, {
    estimator <- planned_estimator(simulation, plan)
    steps <- function(fine = NULL) if (plan$grid$has_error) price_step_check(simulation, plan, fine)
    if (!is.null(plan[["policy"]])) {
      policy <- planned_policy(simulation, plan)
      policy_task(estimator, policy, planned_payoff_today(simulation, plan), steps)
    } else {
      value <- controlled_estimate(estimator, plan$estimator$slopes)
      new_task(
        new_quantities(value_query(estimator, estimator$graph, value)),
        function(sums) summarise_price(sums, estimator), list(steps = steps())
      )
    }
  })
}

# Part of a long step is no martingale, so early exercise is compared without those controls.
plain_payoff <- quote(.weighted(estimator$payoff))

#' @inheritParams value_query
#' @inheritParams decide_today
#' @param steps A function of the `plain_payoff` as `new_quantities()`, or of `NULL`: the check of
#'   the time steps, or `NULL`.
#' @inherit price_task return
#' @noRd
policy_task <- function(estimator, policy, now, steps) {
  cells <- bquote(c(estimator$estimate, estimator$grids, estimator$chances, .(plain_payoff)))
  query <- value_query(estimator, estimator$graph, cells)
  plain <- new_quantities(query, cell = length(policy$grids) + length(policy$regression$dates) + 2)
  if (policy$regression$lsm$in_sample) {
    query$sums <- list(training_sums(policy, estimator$draws))
    plain <- NULL
  }
  exercise <- policy$regression$exercise
  extrapolated <- function(weights) new_quantities(query, 1, 1 + seq_along(weights), weights)
  force(now)
  new_task(
    new_quantities(query),
    function(sums) decide_today(summarise_price(sums, estimator), sums, now, policy),
    list(
      steps = steps(plain),
      exercise = exercise_check(exercise, extrapolated, extrapolated(grid_weights(exercise)))
    )
  )
}

#' The `query_sums()` of a price in sample, with the training paths in batches as its streams
#'
#' @inheritParams policy_task
#' @param draws A `new_draws()`.
#' @noRd
training_sums <- function(policy, draws) {
  outcomes <- training_outcomes(policy)
  values <- outcomes$values
  samples <- pair_means(cbind(values %*% grid_weights(policy$regression$exercise), values), draws)
  counts <- stream_counts(nrow(values), draws)
  batch <- rep(seq_along(counts), counts)[seq_len(nrow(samples))]
  means <- t(unname(rowsum(samples, batch))) / rep(counts, each = ncol(samples))
  chances <- tabulate(outcomes$date, length(policy$regression$dates)) / nrow(values)
  list(
    counts = counts, means = rbind(means, matrix(chances, length(chances), length(counts))),
    squares = t(unname(rowsum((samples[, 1] - means[1, batch])^2, batch))), random = TRUE
  )
}

#' The check of a price's time steps
#'
#' The user's few steps leave no longer ones, so they are the coarse side of a finer plan's.
#'
#' @inheritParams posed_problem
#' @param fine `NULL`, or the `new_quantities()` of the `plain_payoff` in the price's own run.
#' @return A `new_check()`.
#' @noRd
price_step_check <- function(simulation, plan, fine = NULL) {
  finer <- plan$grid[["finer"]]
  checked <- finer %||% plan
  problem <- planned_problem(simulation, checked)
  stack <- estimator <- planned_estimator(simulation, checked)
  value <- controlled_estimate(estimator, checked$estimator$slopes)
  early <- problem$contract$early
  if (early) value <- plain_payoff
  if (early && is_bridged(problem)) {
    # Longer steps would skip exercise dates, so the contract is compared as if held.
    undrawn <- problem$contract$monitoring$undrawn
    problem$contract$layer$equations[names(undrawn)] <- undrawn
    stack <- list(layers = problem_layers(problem), draws = estimator$draws)
    value <- call(".weighted", present_value(problem$contract))
    fine <- NULL
  }
  thinned <- problem$contract$monitoring$thinned
  quantities_with <- function(longer) {
    if (!is.null(longer) && !is.null(thinned)) {
      stack$layers[[2]] <-
        with_shift_error(stack$layers[[2]], thinned, longer$skipped, longer$ratio)
    }
    own <- if (is.null(longer)) stack[["graph"]]
    graph <- own %||% simulation_graph(simulation, skipping(stack, problem, longer$skipped))
    new_quantities(value_query(estimator, graph, value))
  }
  if (is.null(finer)) {
    return(step_check(problem, quantities_with, fine %||% if (early) quantities_with(NULL)))
  }
  few <- longer_steps(problem, round(finer$grid$steps / plan$grid$steps))
  coarse <- if (few$ratio > 1) list(quantities_with(NULL))
  new_check(coarse, 1 / few$ratio, tuning$steps$orders, quantities_with(few))
}
