#' Carry out a plan
#'
#' Whatever the plan's pilot has sampled is not sampled again.
#'
#' @param simulation A `new_simulation()`.
#' @param plan A list from `make_plan()`.
#' @return A list: the `price`, as from `measure()`, and the value that may be `unseen`; and as far
#'   as they apply the `payoffs`, the `european` value, the duality `gap`, and the `greeks`.
#' @noRd
execute <- function(simulation, plan) {
  request <- simulation$request
  settings <- simulation$settings
  price <- measure_price(simulation, plan)
  early <- !is.null(plan[["policy"]])
  list(
    price = price,
    unseen = unseen_value(
      planned_problem(simulation, plan), plan[["scales"]], planned_estimator(simulation, plan),
      plan$estimator$slopes, price$estimate, settings
    ),
    payoffs = if (request$keep_payoffs) kept_payoffs(simulation, plan),
    european = if (early) measure_price(simulation, plan$european)$estimate,
    gap = if (early && request$lsm$upper_bound) {
      problem <- planned_problem(simulation, plan)
      policy <- planned_policy(simulation, plan)
      in_phase(simulation, "bound", duality_gap(problem, policy, settings))
    },
    greeks = if (!is.null(request$greeks)) measure_greeks(simulation, plan$greeks)
  )
}

#' @inheritParams execute
#' @inherit measure return
#' @noRd
measure_price <- function(simulation, plan) {
  # The allocator's last measure is mostly the final one.
  run <- c(plan$draft, plan$counts, plan$checks)
  if (!identical(run, simulation$last_run)) {
    simulation$measured <- measure(price_task(simulation, plan), plan, simulation, "price")
    simulation$last_run <- run
  }
  simulation$measured
}

#' Each path's present value, before any control
#'
#' @inheritParams execute
#' @noRd
kept_payoffs <- function(simulation, plan) {
  if (isTRUE(plan[["policy"]]$lsm$in_sample)) {
    return(training_outcomes(planned_policy(simulation, plan))$values[, 1])
  }
  query <- price_task(simulation, plan)$fine$query
  segments <- query_segments(query, plan$counts)
  run_graph(query$graph, list(), "payoff", segments, simulation$settings, keep = TRUE)$paths[, 1]
}
