# A plan is plain data: every choice that a price needs beyond its problem.

#' @param simulation A `new_simulation()`.
#' @param given `NULL`, or a plan that has passed `check_plan()`.
#' @return A list from `draft_plan()` that has been through `allocate()`, with any `greeks` and, for
#'   early exercise, the plan of the `european` value.
#' @noRd
make_plan <- function(simulation, given = NULL) {
  plan <- if (is.null(given)) plan_price(simulation) else adopted_plan(simulation, given)
  plan$shocked <- NULL
  asked <- simulation$request$greeks
  if (is.null(asked)) {
    return(`[[<-`(plan, "greeks", NULL))
  }
  # Another seed can decide otherwise on exercise today.
  today <- measure_price(simulation, plan)$estimate[["today"]]
  fits <- identical(plan[["greeks"]]$asked, asked) && identical(plan$greeks$today, today)
  if (!fits) plan$greeks <- plan_greeks(simulation, plan)
  plan
}

#' @inheritParams make_plan
#' @noRd
plan_price <- function(simulation) {
  plan <- allocate(first_draft(simulation), price_goal(simulation))
  if (has_default_paths(simulation$request) && is_settled_by_past(simulation, plan)) {
    plan$counts[] <- 1
  }
  plan$paths <- sum(plan$counts) * paths_per_sample(planned_estimator(simulation, plan)$draws)
  if (!is.null(plan[["policy"]])) plan$european <- draft_european(simulation, plan)
  plan
}

#' Has the past fixed all that is still to be paid, so that one path shows it?
#'
#' @inheritParams execute
#' @noRd
is_settled_by_past <- function(simulation, plan) {
  contract <- simulation$problem$contract
  isTRUE(contract$past$matters) && !contract$early &&
    !query_sums(price_task(simulation, plan)$fine$query, plan$counts, simulation$settings)$random
}

#' The draft on the model's own grids, as far as their error can be checked
#'
#' @inheritParams make_plan
#' @noRd
first_draft <- function(simulation) {
  recall(simulation, "first draft", {
    problem <- simulation$problem
    request <- simulation$request
    early <- problem$contract$early
    if (early) check_early_request(problem$contract, request) else check_path_size(problem, request)
    if (!is.null(problem$contract$monitoring$thinned) && needs_every_date(request)) {
      draft_plan(simulation, request, new_resolution(every_date = TRUE), TRUE)
    } else if (has_step_error(problem)) {
      checked_draft(simulation)
    } else {
      draft_plan(simulation, request)
    }
  })
}

#' Does a request read what bridges over the monitoring dates would leave out?
#'
#' @param request A `new_request()`.
#' @noRd
needs_every_date <- function(request) {
  needs_whole_paths(request) || isTRUE(request$lsm$in_sample) ||
    identical(request$greeks$method, "likelihood_ratio")
}

#' A first draft with the fewest steps that can be checked, or with a `finer` one that has them
#'
#' @inheritParams make_plan
#' @noRd
checked_draft <- function(simulation) {
  problem <- simulation$problem
  request <- simulation$request
  growth <- fewest_steps(problem$dynamics) / count_steps(problem)
  free <- growth > 1 && may_add_steps(problem, !is.null(request$tolerance))
  plan <- draft_plan(simulation, request, if (free) finer_resolution(problem, growth), TRUE)
  growth <- tuning$steps$fewest / plan$grid$steps
  if (growth > 1 && !keeps_steps(traits(problem$model))) {
    resolution <- finer_resolution(problem, max(ceiling(growth), tuning$steps$strides[1]))
    plan$grid$finer <- draft_plan(simulation, request, resolution, TRUE)
  }
  plan
}

#' Choose all but the final paths, for one resolution of the grids
#'
#' @inheritParams make_plan
#' @param request A `new_request()`.
#' @param resolution `NULL`, or a `new_resolution()`.
#' @param has_error A flag: are the time steps to be checked?
#' @param held A flag: is the plan for holding the contract to maturity?
#' @return A list:
#' * its number as a `draft`, under which the simulation keeps what is built for it;
#' * the `grid`, with its `resolution`, `steps`, the model's `step_rate`, and the count of any
#'   monitoring dates that are `thinned`;
#' * as far as they are needed, the market's `scales`, the `tilt` of the paths, and the `policy`;
#' * the `estimator`: its `reduction`, the `directions` of its draws, the `size` that its points
#'   suit, and the `slopes` of its controls;
#' * the `paths` to take at least, and for now the `counts` in each stream and the `checks`.
#' @noRd
draft_plan <- function(simulation, request, resolution = NULL, has_error = FALSE, held = FALSE) {
  settings <- simulation$settings
  simulation$drafts <- simulation$drafts + 1
  plan <- list(
    draft = simulation$drafts, held = held,
    grid = list(resolution = resolution, has_error = has_error),
    estimator = list(
      reduction = request$reduction, whole_paths = needs_whole_paths(request),
      size = request[c("paths", "tolerance")]
    )
  )
  problem <- posed_problem(simulation, plan)
  plan$grid <- described_grid(plan$grid, problem, simulation$problem)
  undeclared <- is.null(problem$dynamics$tails) && keeps_time(problem$dynamics)
  early <- problem$contract$early
  if (early) {
    plan <- with_policy(plan, simulation, request)
  } else if (!is.null(problem$contract$choice) || undeclared && max(problem$dates) > 0) {
    plan$scales <- market_scales(problem, settings)
  }
  if (may_tilt(problem, request)) {
    plan$tilt <- choose_tilt(planned_problem(simulation, plan), plan[["scales"]], settings)
  }
  estimator <- planned_estimator(simulation, plan)
  paths <- estimator$first_paths %||% request$paths %||% estimator$default_paths
  plan$estimator <- list(
    reduction = estimator$reduction, whole_paths = plan$estimator$whole_paths,
    size = list(paths = paths),
    directions = estimator$draws$directions,
    slopes = control_slopes(
      planned_problem(simulation, plan), estimator, estimator$graph, paths, settings
    )
  )
  if (!is.null(request$tolerance) && is.null(estimator$first_paths)) {
    first <- tuning$first_samples[1 + !is.null(estimator$draws$left_out)]
    paths <- first * tuning$streams * paths_per_sample(estimator$draws)
  }
  if (early && isTRUE(request$lsm$in_sample)) paths <- plan$policy$training_paths
  c(plan, list(paths = paths, counts = stream_counts(paths, estimator$draws), checks = numeric()))
}

#' A draft's `grid`, with what follows from its resolution
#'
#' @param grid A list.
#' @param problem,first Two `new_problem()`s: on that grid, and on the default one.
#' @noRd
described_grid <- function(grid, problem, first) {
  grid$steps <- count_steps(problem)
  grid$step_rate <- step_rate(problem$model, max(first$dates, 1e-9))
  grid$thinned <- problem$contract$monitoring$thinned$count
  # A test on every date may leave no error.
  if (grid$has_error && !is.null(first$contract$monitoring$thinned)) {
    grid$has_error <- has_step_error(problem)
  }
  grid
}

#' A draft with its `scales` and `policy`, and the variance reductions that suit that
#'
#' @param plan A list.
#' @inheritParams draft_plan
#' @noRd
with_policy <- function(plan, simulation, request) {
  problem <- posed_problem(simulation, plan)
  reduction <- early_reduction(request$reduction, request$lsm)
  if (is_certain(problem)) reduction <- "none"
  with_training <- function(paths) {
    lsm <- effective_lsm(request$lsm, problem, paths)
    plan$policy[c("training_paths", "lsm", "controlled")] <-
      list(paths, lsm, trains_controlled(lsm, reduction))
    plan
  }
  usual <- training_paths(problem, request)
  plan <- with_training(usual)
  # A refusal for size is to come before their pilot run.
  delayedAssign("scales", market_scales(problem, simulation$settings))
  check_early_size(problem, request, plan$policy$lsm, reduction, scales)
  plan$scales <- scales
  regression <- planned_regression(simulation, plan)
  if (!regression$controlled && identical(request$reduction, "auto")) {
    reduction <- setdiff(reduction, "martingale")
  } else if (!regression$controlled && "martingale" %in% reduction) {
    refuse_reduction("martingale", "It needs a model with shocks, and with prices today.")
  }
  plan$estimator$reduction <- reduction
  plan$policy$rarity <- regression$rarity
  # Paths beyond the usual are taken only as far as the memory allows.
  paths <- training_paths(problem, request, paying = regression$rarity$paying)
  too_large <- function(error) NULL
  while (paths > usual) {
    more <- with_training(paths)
    policy <- tryCatch(planned_policy(simulation, more), basketmc_training_too_large = too_large)
    if (!is.null(policy)) {
      return(more)
    }
    paths <- paths / 2
  }
  plan
}

#' The plan of the same contract without early exercise
#'
#' @inheritParams with_policy
#' @noRd
draft_european <- function(simulation, plan) {
  problem <- planned_problem(simulation, plan)
  given <- nrow(problem$dynamics$draws$given)
  most <- paths_within(tuning$budgets$european, early_work(problem))
  request <- new_request(
    simulation$settings, given %||% min(simulation$request$paths, most),
    reduction = if (is.null(given)) "auto" else "none"
  )
  draft_plan(simulation, request, plan$grid$resolution, held = TRUE)
}
