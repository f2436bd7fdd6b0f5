# Refuses early exercise that is too large, before any pilot run or training.

#' @inheritParams training_paths
#' @param lsm The `effective_lsm()`.
#' @param reduction A character vector from `early_reduction()`.
#' @noRd
check_early_size <- function(problem, request, lsm, reduction, scales) {
  if (!may_be_large(problem, request)) {
    return(invisible())
  }
  controlled <- trains_controlled(lsm, reduction)
  check_exercise_count(problem, controlled)
  check_path_size(problem, request)
  regression <- new_regression(
    problem, lsm, controlled, scales, request$settings, surveyor = mock_survey
  )
  shape <- policy_shape(regression, reduction)
  # A price in sample follows no policy afterwards.
  if (!lsm$in_sample) check_policy_length(regression, shape)
  grids <- lapply(exercise_grids(problem$contract$exercise), mock_policy, regression$dates, shape)
  policy <- new_fitted_policy(regression, grids, reduction, 0)
  check_path_size(problem, request, policy_estimator(problem, policy)$layers)
}

#' Beyond this limit, training the controls of a call or put takes minutes and gigabytes
#'
#' @inheritParams new_regression
#' @noRd
check_exercise_count <- function(problem, controlled) {
  contract <- problem$contract
  count <- length(contract$exercise$times)
  limited <- controlled && !is.null(contract$excess) && is.null(problem$dynamics$draws$given)
  if (limited && count > limits$exercise_dates) {
    issuer <- contract$exercise$issuer
    abort(
      sprintf(
        "There can be at most %s %s.", format_count(limits$exercise_dates),
        if (issuer) "dates of an issuer's call" else "exercise dates"
      ),
      sprintf("With maturity, there are %s.", format_count(count)),
      if (issuer) "Use fewer." else "Use fewer, or `american()` for exercise at any time.",
      kind = "program_too_large"
    )
  }
}

#' A `survey()` of two made-up paths
#'
#' @inheritParams survey
#' @noRd
mock_survey <- function(layers, count, problem, rarity, settings) {
  dates <- length(layers[[length(layers)]]$dates)
  list(
    values = array(c(1, 2), c(2, count, dates)), eligible = matrix(1, 2, dates),
    rarity = new_rarity(), costly = FALSE
  )
}

#' The lengths of a policy's parts
#'
#' @param regression A `new_regression()`.
#' @inheritParams check_early_size
#' @return A list of numbers: the `rights`, and for each date and right the `terms` and `controls`.
#' @noRd
policy_shape <- function(regression, reduction) {
  start <- lapply(regression$layers, function(layer) {
    `[[<-`(layer, "dates", layer$dates[layer$dates <= regression$dates[2]])
  })
  held <- regression$controlled && "martingale" %in% reduction
  list(
    rights = if (has_several_rights(regression$exercise)) usable_rights(regression) else 1,
    terms = length(regression$labels),
    controls = if (held) variable_lengths(start, "martingales", regression$draws) else 0
  )
}

#' A policy's coefficients are vectors of the language, whose length is limited
#'
#' @inheritParams policy_shape
#' @param shape Its `policy_shape()`.
#' @noRd
check_policy_length <- function(regression, shape) {
  # The last date has controls but no fit.
  dates <- length(regression$dates)
  if (shape$rights * max((dates - 1) * shape$terms, dates * shape$controls) > limits$coefficients) {
    abort(
      sprintf(
        "An exercise policy can have at most %s coefficients.", format_count(limits$coefficients)
      ),
      sprintf(
        "It has %s for each of %s and %s.", format_count(max(shape$terms, shape$controls)),
        count_of(dates - 1, "date"), count_of(shape$rights, "right")
      ),
      "Use fewer exercise dates or `rights`, or a smaller basis.", kind = "program_too_large"
    )
  }
}

#' A policy with made-up coefficients, which takes about the operations of a fitted one, or fewer
#'
#' All rights have the same coefficients, and so share their operations, as some fitted ones do.
#'
#' @param times A numeric vector: the dates on which it may stop.
#' @param dates A numeric vector: the regression's.
#' @inheritParams check_policy_length
#' @noRd
mock_policy <- function(times, dates, shape) {
  each_date <- function(count, value) rep(list(rep(value, shape$rights * count)), length(dates))
  list(
    continuation = replace(each_date(shape$terms, 0), !dates %in% times, list(numeric())),
    martingale = each_date(shape$controls, 2)[-1], rights = shape$rights
  )
}
