# What the allocator aims for in a price, and how it refines the grids and meets a tolerance.

#' The grids' error is to be under a share of the price or under the standard error. With a
#' tolerance, the two together are to be under that.
#'
#' @param simulation A `new_simulation()`.
#' @return A `new_goal()`.
#' @noRd
price_goal <- function(simulation) {
  tolerance <- simulation$request$tolerance
  share <- simulation$request[["share"]]
  least <- function(plan) {
    estimator <- planned_estimator(simulation, plan)
    first <- if (!is.null(share) && is_extensible(plan, estimator)) tuning$book$first_paths
    stream_counts(min(plan$paths, first), estimator$draws)
  }
  new_goal(
    function(plan) price_task(simulation, plan), function(plan) measure_price(simulation, plan),
    least,
    most_checked = function(plan) {
      work <- grid_work(planned_problem(simulation, plan)) * length(plan$counts)
      max(least(plan), if (!is.null(tolerance)) 2^floor(log2(limits$refined_work / work)))
    },
    se = function(plan, estimate) {
      reachable <- any(tolerance >= estimate$rounding)
      min(if (reachable) tuning$sampling_share * tolerance, Inf)
    },
    refine = function(plan, found, se) refine_grids(simulation, plan, found, se),
    extend = if (!is.null(tolerance)) {
      function(plan, found, first) extend_to_tolerance(simulation, plan, found, first$estimate)
    } else if (!is.null(share)) {
      function(plan, found, first) extend_to_share(simulation, plan, found$estimate)
    }
  )
}

#' Can a run stop short of its default paths, or go on beyond them?
#'
#' @inheritParams execute
#' @param estimator Its `new_estimator()`.
#' @noRd
is_extensible <- function(plan, estimator) {
  length(estimator$draws$lattice) == 0 && !isTRUE(plan[["policy"]]$lsm$in_sample)
}

#' For a trade of a book: a plan with twice the paths, or `NULL` if it has enough or its most
#'
#' @inheritParams refine_grids
#' @inheritParams allowed_grid_error
#' @noRd
extend_to_share <- function(simulation, plan, estimate) {
  noisy <- estimate$se > simulation$request$share * estimate$size || !is.null(estimate$doubt)
  most <- max(
    plan$paths, min(plan$paths * simulation$problem$contract$budget, 2^tuning$budgets$price[3])
  )
  if (noisy && estimate$paths < most && is_extensible(plan, planned_estimator(simulation, plan))) {
    `[[<-`(plan, "counts", 2 * plan$counts)
  }
}

#' @param estimate A `summarise_price()`.
#' @param tolerance A number or `NULL`.
#' @param se A number: the standard error.
#' @noRd
allowed_grid_error <- function(estimate, tolerance, se = estimate$se) {
  # A tolerance that rounding has put out of reach says nothing of the grids.
  reached <- !is.null(tolerance) && se < tolerance
  if (reached) tolerance - se else max(tuning$steps$share * estimate$size, se)
}

#' A test on every date would leave no error, so bridges may leave only a small one that is clear
#'
#' @inheritParams with_longer_checks
#' @return A number: that limit if they pass it, and otherwise `Inf`.
#' @noRd
allowed_by_thinning <- function(found, se) {
  limit <- max(tuning$thinning$share * found$estimate$size, se)
  steps <- found$sources$steps
  if (isTRUE(steps$error - 2 * steps$noise > limit)) limit else Inf
}

#' A draft on grids that should be fine enough, or `NULL` if these are or can be no finer
#'
#' @inheritParams execute
#' @inheritParams with_longer_checks
#' @noRd
refine_grids <- function(simulation, plan, found, se) {
  if (length(found$sources) == 0 || !is.null(found$estimate$doubt)) {
    return(NULL)
  }
  request <- simulation$request
  errors <- grid_errors(found, se)
  allowed <- allowed_grid_error(found$estimate, request$tolerance, se)
  if (!is.null(plan$grid$thinned)) allowed <- min(allowed, allowed_by_thinning(found, se))
  if (isTRUE(sum(errors) <= allowed)) {
    return(NULL)
  }
  problem <- posed_problem(simulation, plan)
  errors[is.na(errors)] <- 2 * allowed
  paths <- max(plan$paths, found$estimate$paths)
  growth <- grid_growth(problem, errors / allowed, paths, !is.null(request$tolerance))
  if (max(growth) == 1) {
    return(NULL)
  }
  if (has_default_paths(request)) {
    # The default paths pay for the steps, while the standard error stays well under what is
    # allowed.
    spare <- c((tuning$check_noise * allowed / se)^1.5, paths / 2^15, 2 * growth[1])
    request$paths <- paths / 2^max(floor(log2(min(spare))), 0, na.rm = TRUE)
  }
  resolution <- finer_resolution(problem, growth[1], growth[2])
  finer <- draft_plan(simulation, request, resolution, plan$grid$has_error)
  rough <- sum(errors) <= max(tuning$steps$greek_share * found$estimate$size, 2 * se)
  finer$rough <- plan[["rough"]] %||% if (rough && is.null(request$tolerance)) {
    as_base(plan, found, se)
  }
  finer
}

#' The errors of a price's `steps` and `exercise` dates
#'
#' @inheritParams with_longer_checks
#' @noRd
grid_errors <- function(found, se = found$estimate$se) {
  errors <- c(steps = 0, exercise = 0)
  if (length(found$sources) > 0) errors[names(found$sources)] <- errors_by_source(found, se)
  errors
}

#' By what factors the steps and the exercise dates are to grow, within the limits
#'
#' @inheritParams grid_work
#' @param excess Two numbers: their errors over what is allowed.
#' @param paths A number.
#' @inheritParams may_add_steps
#' @noRd
grid_growth <- function(problem, excess, paths, overrule) {
  rules <- tuning$steps
  steps <- count_steps(problem)
  work <- grid_work(problem)
  most <- floor(min(
    limits$refined_steps / steps, limits$refined_path_work / work,
    max(limits$refined_work / (work * paths), 2 * (steps < 512))
  ))
  wanted <- min(ceiling(rules$margin * sum(excess)), rules$most_growth, most)
  large <- excess > 1 / 2
  more_dates <- large[2] && most >= 2 && resolution(problem$model)$exercise < rules$most_exercise
  c(if (large[1] && may_add_steps(problem, overrule)) max(wanted, 1) else 1, 1 + more_dates)
}

#' A plan with enough paths for its tolerance, or `NULL` if it has them
#'
#' @inheritParams refine_grids
#' @param first The `summarise_price()` of the first stage.
#' @noRd
extend_to_tolerance <- function(simulation, plan, found, first) {
  request <- simulation$request
  estimate <- found$estimate
  left <- request$tolerance - sum(grid_errors(found), na.rm = TRUE)
  aim <- max(left, tuning$sampling_share * request$tolerance)
  done <- plan$counts[1]
  needed <- if (aim < estimate$rounding) {
    # No number of paths would do, so the run takes what a moderate effort gives.
    usual <- planned_estimator(simulation, plan)$default_paths
    estimate$se > estimate$rounding && estimate$paths < 2 * usual
  } else {
    estimate$se > aim || !is.null(estimate$doubt) && done < tuning$doubtful_samples
  }
  if (!needed) {
    return(NULL)
  }
  estimator <- planned_estimator(simulation, plan)
  if (!is.null(plan$first_stage) || !is.null(estimator$first_paths)) {
    return(larger_rule(simulation, plan, estimate, aim))
  }
  sobol <- estimator$draws$sobol
  growth <- max(growth_needed(aim, estimate, first, sobol), 1.1)
  plan$counts[] <- if (sobol) {
    done * 2^min(max(floor(log2(growth)), 1), 3)
  } else {
    block_paths * ceiling(done * min(if (is.null(estimate$doubt)) growth, 16) / block_paths)
  }
  plan
}

#' A draft with a larger lattice rule. Each size has its own generators and widths, so a rule is
#' replaced, and not lengthened.
#'
#' @inheritParams refine_grids
#' @inheritParams growth_needed
#' @noRd
larger_rule <- function(simulation, plan, estimate, aim) {
  request <- simulation$request
  draws <- planned_estimator(simulation, plan)$draws
  dimension <- lattice_dimension(simulation$problem$terms, draws$left_out)
  sides <- max(log(estimate$se / max(aim, estimate$rounding)), 0) / tuning$lattice$decay
  hoped <- (1 + sides / plan$counts[1]^(1 / dimension))^dimension
  # A function with sharp bends converges only as a power of the points.
  slow <- if (!is.null(plan$first_stage)) growth_needed(aim, estimate, plan$first_stage, TRUE, 3)
  request[c("paths", "tolerance")] <-
    list(estimate$paths * 2^min(max(ceiling(log2(max(hoped, slow))), 1), 4), NULL)
  larger <- draft_plan(simulation, request)
  larger$first_stage <- plan$first_stage %||% estimate[c("paths", "se")]
  larger
}

#' By what factor the paths must grow; an error if that is out of reach
#'
#' @param aim A number: the standard error to reach.
#' @param estimate,first The `summarise_price()` now and after the first stage.
#' @param sobol A flag.
#' @param fastest A number: the highest rate of convergence to believe in.
#' @noRd
growth_needed <- function(aim, estimate, first, sobol, fastest = 1.5) {
  # The error falls as paths^-rate. For Sobol points the rate is measured, once the run is long
  # enough, and until then it has the benefit of the doubt.
  span <- estimate$paths / first$paths
  measured <- if (span < 64) fastest else log(first$se / estimate$se) / log(span)
  rate <- if (sobol) min(max(measured, 0.5, na.rm = TRUE), fastest) else 0.5
  growth <- (1.02 * estimate$se / max(aim, estimate$rounding))^(1 / rate)
  if (aim >= estimate$rounding && estimate$paths * growth > limits$tolerance_paths) {
    abort(
      sprintf("`tolerance` would take more than 1e10 paths, for a standard error of %.3g.", aim),
      sprintf(
        "After %s paths the standard error is %s.",
        format_count(estimate$paths), format(estimate$se, digits = 2)
      ),
      'Ask for a larger one, use `reduction = "auto"`, or give `paths` instead.'
    )
  }
  growth
}
