#' What a dated contract has paid from some day until before today, not discounted
#'
#' @param problem A `new_problem()`.
#' @param since A `Date`.
#' @noRd
paid_since <- function(problem, since) {
  lag <- payment_lag(problem$option)
  start <- years_from(since, problem$model$as_of)
  fixed <- past_payments(problem$option, problem$dynamics, start - lag)
  sum(fixed$amounts[fixed$times + lag < -1e-9])
}

#' The payments that a contract has fixed from some time until before today
#'
#' @inheritParams season
#' @param start A number of years, up to 0.
#' @return `NULL`, or a list: the `times` and `amounts` of those that are not 0, and the `closes`
#'   that were read.
#' @noRd
past_payments <- function(option, dynamics, start) {
  model <- dynamics$model
  start <- start - 1e-9
  if (!is_dated(option) || isTRUE(option[["maturity"]] < start)) {
    return(NULL)
  }
  maturity <- option[["maturity"]]
  if (all(isTRUE(maturity < 0), allows_early(option[["exercise"]]))) {
    option <- without_exercise(option, maturity)
  }
  contract <- contract(option, model)
  if (contract$layer$checked) contract$layer <- link_layer(contract$layer, list(dynamics$layer))
  last <- max(contract$layer$dates, option[["maturity"]])
  if (last < start || !any(c(contract$layer$dates, option[["start"]]) < 0)) {
    return(NULL)
  }
  contract <- as_observed(with_past_choice(contract, model), option, model)
  times <- contract$layer$dates[contract$layer$dates < 0]
  due <- times >= start
  if (!any(due, last < 0)) {
    return(NULL)
  }
  contract$layer$equations <- lapply(contract$layer$equations, undiscounted)
  payment <- call("if", quote(.due[step]), undiscounted(contract$payment %||% 0), 0)
  outputs <- c(
    list(payments = call(".history", payment)), if (last < 0) list(payoff = quote(payoff))
  )
  replay <- new_replay(contract, option, dynamics)
  amounts <- unlist(must_replay(replay, outputs, list(.due = due)), use.names = FALSE)
  paid <- amounts != 0
  list(
    times = c(times, last[last < 0])[paid], amounts = amounts[paid], closes = closes_read(replay)
  )
}

#' @param code An expression.
#' @noRd
undiscounted <- function(code) {
  rewritten(code, function(part) if (identical(part, quote(model$.discount))) 1)
}
