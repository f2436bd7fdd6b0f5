# What a result says of early exercise.

#' A result with what early exercise adds to it
#'
#' @inheritParams with_dates
#' @inheritParams public_plan
#' @inheritParams policy_estimator
#' @inheritParams report
#' @noRd
report_exercise <- function(result, problem, policy, request, sums) {
  regression <- policy$regression
  exercise <- problem$contract$exercise
  times <- decision_times(exercise)
  estimate <- sums$price$estimate
  if (!is.null(sums$gap)) {
    side <- chooser_sign(exercise)
    best <- max(side * estimate$waiting[1] + max(sums$gap$mean, 0), side * estimate$price)
    se <- sqrt(estimate$waiting[2]^2 + sums$gap$se^2)
    result <- c(result, bound_fields(exercise, side * best, se))
  }
  result <- c(result, list(
    european = sums$european$price, premium = estimate$price - sums$european$price,
    premium_se = sqrt(estimate$se^2 + sums$european$se^2),
    exercise = list2DF(list(
      time = times, probability = estimate$chances[match(times, regression$dates)]
    )),
    coefficients = policy_coefficients(regression, policy$grids[[1]]), lsm = request$lsm
  ))
  if (!is.null(exercise$grids)) {
    result$grid_prices <- `names<-`(estimate$grids, lengths(exercise$grids))
  }
  if (exercise$issuer) result$exercised_by <- "issuer"
  if (regression$lsm$in_sample) {
    result$exercise_times <- regression$dates[training_outcomes(policy)$date]
  }
  if (is_exercised_today(estimate)) {
    if (!is.null(result[["payoffs"]])) result$payoffs[] <- estimate$price
    if (regression$lsm$in_sample) result$exercise_times[] <- 0
  }
  result$training_paths <- policy$training_paths
  notes <- c(early_notes(problem, regression$lsm), basis_note(regression))
  result$notes <- c(result$notes, notes, floor_note(regression$rarity))
  warn_of_policy(result, policy, estimate)
  result
}

#' The fields of a dual bound, which lies below the price if the issuer chooses
#'
#' @inheritParams chooser_sign
#' @param value,se Numbers.
#' @noRd
bound_fields <- function(exercise, value, se) {
  name <- if (chooser_sign(exercise) < 0) "lower" else "upper"
  stats::setNames(list(value, se), paste0(name, c("", "_se")))
}

#' A sentence if a textbook basis has taken the products of three or more variables, or `NULL`
#'
#' @inheritParams call_sliced
#' @noRd
basis_note <- function(regression) {
  lsm <- regression$lsm
  powers <- regression$exponents
  if (lsm$basis != "auto" && is.null(lsm$regressors) && ncol(powers) > 2) {
    sprintf(
      "The %s basis has %s: all products up to degree %d in %d variables. %s", lsm$basis,
      count_of(length(regression$labels), "term"), max(powers), ncol(powers),
      "For fewer, name the `regressors`, such as `~ level`."
    )
  }
}

#' @param rarity A `new_rarity()`.
#' @return A string or `NULL`.
#' @noRd
floor_note <- function(rarity) {
  if (rarity$forgone > 0) {
    sprintf(
      "The policy never stops for the least payoff, %s, which lowers the price by at most %s.",
      format(rarity$floor, digits = 4), format(rarity$forgone, digits = 2)
    )
  }
}

#' @inheritParams new_regression
#' @noRd
early_notes <- function(problem, lsm) {
  grids <- problem$contract$exercise
  bound <- if (grids$issuer) "lower" else "upper"
  c(
    if (!is.null(grids$grids)) {
      sprintf(
        "Exercise at any time is extrapolated from grids of %s dates. %s%s",
        toString(lengths(grids$grids)),
        "The interval allows for the error of that, but the standard error does not.",
        if (lsm$upper_bound) {
          sprintf(" The %s bound is the price with the duality gap of the finest grid.", bound)
        } else {
          ""
        }
      )
    } else if (grids$american) {
      sprintf(
        "The price%s for exercise %s on %s, not at any time.",
        if (lsm$upper_bound) sprintf(" and the %s bound are", bound) else " is",
        if (grids$times[1] == 0) "today and" else "only",
        count_of(sum(decision_times(grids) > 0), "date")
      )
    },
    if (lsm$in_sample) "The price is in sample: the policy was fitted on the same paths."
  )
}
