# What a result says of early exercise.

#' The fields that early exercise adds to a result
#'
#' @inheritParams with_exercise_today
#' @inheritParams policy_layer
#' @inheritParams value_early
#' @noRd
early_fields <- function(valuation, problem, regression, policy, request) {
  times <- problem$contract$exercise$times
  european <- held_to_maturity(problem, request)
  fields <- c(valuation[["upper"]], list(
    european = european$price, premium = valuation$estimate$price - european$price,
    premium_se = sqrt(valuation$estimate$se^2 + european$se^2),
    exercise = data.frame(
      time = times, probability = valuation$probabilities[match(times, regression$dates)]
    ),
    coefficients = policy_coefficients(regression, policy), lsm = request$lsm
  ))
  if (length(valuation$grids) > 1) {
    # What the last term of the extrapolation changed. Exercise today is free of that error.
    one_term <- sum(grid_weights(problem$contract$exercise, 1) * valuation$grids)
    change <- sum(grid_weights(problem$contract$exercise) * valuation$grids) - one_term
    fields$grid_error <- if (valuation$estimate$se > 0) abs(change) else 0
    fields$grid_prices <- stats::setNames(valuation$grids, lengths(problem$contract$exercise$grids))
  }
  fields$exercise_times <- valuation[["exercise_times"]]
  fields
}

#' The estimate for the same contract without early exercise
#'
#' @inheritParams value_early
#' @noRd
held_to_maturity <- function(problem, request) {
  if (!inherits(problem$option, "custom_option")) {
    problem <- new_problem(`[[<-`(problem$option, "exercise", european()), problem$model)
  }
  given <- problem$dynamics[["paths"]]
  usual <- paths_within(24, early_work(problem), c(13, 15))
  request$effort <- list(paths = given %||% min(request$effort$paths, usual))
  request[c("reduction", "keep_payoffs")] <- list(if (is.null(given)) "auto" else "none", FALSE)
  value_european(problem, request)$estimate
}

#' @inheritParams new_regression
#' @noRd
early_notes <- function(problem, lsm) {
  grids <- problem$contract$exercise
  c(
    if (!is.null(grids[["grids"]])) {
      sprintf(
        "Exercise at any time is extrapolated from grids of %s dates. %s%s",
        toString(lengths(grids$grids)),
        "The interval allows for the error of that, but the standard error does not.",
        if (lsm$upper_bound) {
          " The upper bound adds the duality gap of the finest grid to the price."
        } else {
          ""
        }
      )
    } else if (inherits(problem$option$exercise, "american")) {
      sprintf(
        "The price%s for exercise %s on %s, not at any time.",
        if (lsm$upper_bound) " and the upper bound are" else " is",
        if (grids$times[1] == 0) "today and" else "only", count_of(sum(grids$times > 0), "date")
      )
    },
    if (lsm$in_sample) "The price is in sample: the policy was fitted on the same paths."
  )
}
