# From a plan and its sums to a result, with a note for each target that was missed.

#' @param simulation A `new_simulation()`.
#' @param plan A list from `make_plan()`.
#' @param sums A list from `execute()`.
#' @return An `mc_price`.
#' @noRd
report <- function(simulation, plan, sums) {
  request <- simulation$request
  problem <- planned_problem(simulation, plan)
  estimate <- sums$price$estimate
  errors <- grid_errors(sums$price)
  allowed <- allowed_grid_error(estimate, request$tolerance)
  result <- list(
    price = estimate$price, se = estimate$se, df = estimate$df, paths = estimate$paths,
    seed = request$settings$seed, reduction = plan$estimator$reduction, batches = estimate$batches,
    notes = as.character(c(problem$contract$notes, simulation$problem$notes)),
    grid_error = sum(errors, na.rm = TRUE), steps = plan$grid$steps,
    option = as_given(problem$option),
    model = `attr<-`(as_given(problem$model), "resolution", NULL)
  )
  result$resolution <- attr(problem$model, "resolution")
  result$payoffs <- sums$payoffs
  result$initial <- problem$contract[["initial"]]
  warn_of_price(simulation, plan, sums, sum(errors), allowed)
  if (problem$contract$early) {
    result <- report_exercise(result, problem, planned_policy(simulation, plan), request, sums)
  } else if (any(unclass(request$lsm)$upper_bound)) {
    result <- c(result, bound_fields(problem$contract$exercise, estimate$price, estimate$se))
  }
  by_source <- no_errors
  by_source[, names(errors)] <- errors
  se_target <- request$tolerance %||% NA_real_
  accuracy <- new_accuracy("price", estimate$se, by_source, se_target, allowed)
  if (!is.null(request$greeks)) {
    greeks <- report_greeks(simulation, plan$greeks, sums$greeks)
    result[c("greeks", "greeks_df")] <- list(greeks$table, plan$greeks$streams - 1)
    result$notes <- c(result$notes, greeks$notes)
    accuracy <- rbind(accuracy, greeks$accuracy)
  }
  result$notes <- c(result$notes, discrete_steps_note(problem$model), missed_targets(accuracy))
  result$plan <- public_plan(plan, simulation$problem, request, accuracy)
  past <- problem$contract$past
  `class<-`(if (is.null(past)) result else with_dates(result, past), "mc_price")
}

# The sources of error beside sampling, as the checks name them.
error_sources <- c("steps", "exercise", "width", "policy", "choice", "tie")
no_errors <- matrix(0, 1, length(error_sources), dimnames = list(NULL, error_sources))
error_columns <- factor(error_sources, error_sources)

#' How well some quantities are known, and how well they were to be
#'
#' @param quantity A character vector.
#' @param se,se_target,error_target Numeric vectors. A target of `NA` is none.
#' @param errors A matrix, quantities by `error_sources`.
#' @return A data frame of these, and whether each has `met` its targets.
#' @noRd
new_accuracy <- function(quantity, se, errors, se_target, error_target) {
  rows <- length(se)
  missed <- se > se_target | .rowSums(errors, rows, length(error_sources), TRUE) > error_target
  columns <- c(
    list(quantity = quantity, se = se), split.default(t.default(errors), error_columns),
    list(se_target = se_target, error_target = error_target, met = is.na(missed) | !missed)
  )
  `class<-`(`attr<-`(columns, "row.names", .set_row_names(rows)), "data.frame")
}

#' A sentence for each kind of quantity that misses a target
#'
#' @param accuracy A `new_accuracy()`.
#' @noRd
missed_targets <- function(accuracy) {
  if (all(.subset2(accuracy, "met"))) {
    return(NULL)
  }
  missed <- accuracy[!accuracy$met, ]
  error <- rowSums(missed[error_sources], na.rm = TRUE)
  noisy <- (missed$se > missed$se_target) %in% TRUE
  found <- ifelse(noisy, missed$se, error)
  target <- ifelse(noisy, missed$se_target, missed$error_target)
  what <- ifelse(noisy, "standard error", ifelse(missed$quantity == "price", "grid error", "bias"))
  sprintf(
    "The %s of %s is %.2g, which misses its target of %.2g.", what,
    sub("^price$", "the price", missed$quantity), found, target
  )[first_of_each_kind(missed$quantity, -found / target)]
}

#' The position of one quantity of each kind, such as one delta among several
#'
#' @param quantity A character vector of names such as `"delta[1]"`.
#' @param ... Vectors of the same length, which rank the quantities of a kind as in `order()`.
#' @noRd
first_of_each_kind <- function(quantity, ...) {
  kinds <- sub("[[].*", "", quantity)
  ranked <- order(match(kinds, kinds), ...)
  ranked[!duplicated(kinds[ranked])]
}

#' The plan as a result holds it, with what it was made for and what it achieved
#'
#' @inheritParams report
#' @param problem A `new_problem()`.
#' @param request A `new_request()`.
#' @param accuracy A `new_accuracy()`.
#' @noRd
public_plan <- function(plan, problem, request, accuracy) {
  reduction <- plan$estimator$reduction
  points <- reduction[reduction == "sobol" | reduction == "lattice"]
  plan[c("points", "accuracy", "request", "made_for")] <- list(
    if (length(points) > 0) points else "pseudo-random", accuracy, request[plan_arguments],
    plan_subject(problem)
  )
  plan
}

#' What a dated option adds to a result
#'
#' @param result A list of the result's fields.
#' @param past A `new_past()`.
#' @noRd
with_dates <- function(result, past) {
  result$ended <- past$ended
  result$past <- past$table
  result$history <- past$closes
  if (!is.null(result[["exercise"]])) {
    result$exercise$date <- dates_at(result$exercise$time, result$model$as_of)
  }
  if (!is.null(result[["exercise_times"]])) {
    result$exercise_dates <- dates_at(result$exercise_times, result$model$as_of)
  }
  result
}
