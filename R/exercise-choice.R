# A holder's choice on a contract's first date, such as that between a call and a put.

#' The problem with its contract's `choice` written in
#'
#' @param problem A `new_problem()`.
#' @param scales Its `market_scales()`, which are read only if the choice must be fitted.
#' @param settings The `engine_settings()`.
#' @noRd
settle_choice <- function(problem, scales, settings) {
  if (is.null(problem$contract$choice) || length(problem$dates) == 1) {
    return(problem)
  }
  forward <- forward_level(problem$contract$on, problem$dynamics)
  if (is.null(forward)) {
    return(fit_choice(problem, scales, settings))
  }
  with_choice(problem, call("-", forward, quote(strike)))
}

#' @inheritParams settle_choice
#' @param value An expression for the variable of the choice.
#' @inheritParams new_problem
#' @param note A string or `NULL`.
#' @param error `NULL`, or a number: a bound on the error of `value` where it is near 0.
#' @noRd
with_choice <- function(problem, value, helpers = list(), note = NULL, error = NULL) {
  contract <- problem$contract
  contract$layer$equations[[contract$choice]] <- value
  contract <- rebuild(
    contract, new_contract,
    choice = NULL, chosen = TRUE, notes = c(contract$notes, note),
    perturbed = if (!is.null(error)) stats::setNames(list(call("+", value, error)), contract$choice)
  )
  rebuild(problem, new_problem, contract = contract, helpers = helpers)
}

#' Fit the value on which the choice rests, by regression on the state at the choice
#'
#' @inheritParams settle_choice
#' @noRd
fit_choice <- function(problem, scales, settings) {
  value <- fill(quote(model$.discount * (option$level - strike)), problem$contract["strike"])
  given <- nrow(problem$dynamics$draws$given)
  paths <- given %||% paths_within(tuning$budgets$choice, path_work(problem))
  layers <- conditional_mean(problem, value, paths, scales, settings)
  fitted <- quote(model$.discount * conditional$mean)
  last <- list(fitted = quote(choice$fitted), missed = call("-", value, quote(fitted)))
  checked <- c(layers, list(
    new_layer("choice", list(fitted = fitted), problem$dates[1]),
    new_layer("output", last, problem$dates[2])
  ))
  draws <- draw_layout(problem, if (is.null(given)) "sobol")
  seen <- run_engine(checked, names(last), draws, pilot_segment(paths), settings, keep = TRUE)$paths
  # Only the fit's error near 0 changes a choice.
  missed <- seen[abs(seen[, 1]) <= stats::quantile(abs(seen[, 1]), 0.3), 2]
  problem$dynamics$layer <- layers[[1]]
  with_choice(
    problem, fitted, layers[-1],
    "The holder's choice is fitted by regression, so the price is a little too low.",
    abs(mean(missed)) + sqrt(mean(missed^2) / length(missed))
  )
}
