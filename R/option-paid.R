#' What a dated contract has paid from some day until before today, not discounted
#'
#' @param problem A `new_problem()`.
#' @param since A `Date`.
#' @noRd
paid_since <- function(problem, since) {
  option <- problem$option
  model <- problem$model
  start <- years_from(since, model$as_of)
  if (!is_dated(option) || isTRUE(option[["maturity"]] < start)) {
    return(0)
  }
  contract <- contract(option, model)
  if (contract$layer$checked) {
    contract$layer <- link_layer(contract$layer, list(problem$dynamics$layer))
  }
  if (!any(contract$layer$dates < 0) && !isTRUE(option[["start"]] < 0)) {
    return(0)
  }
  contract <- as_observed(with_past_choice(contract, model), option, model)
  dates <- contract$layer$dates
  due <- dates >= start & dates < 0
  matured <- max(dates, option[["maturity"]]) < 0
  if (!any(due) && !matured) {
    return(0)
  }
  contract$layer$equations <- lapply(contract$layer$equations, undiscounted)
  payment <- call("if", quote(.due[step]), undiscounted(contract$payment %||% 0), 0)
  outputs <- c(
    list(payments = call(".history", payment)), if (matured) list(payoff = quote(payoff))
  )
  replay <- new_replay(contract, option, problem$dynamics)
  sum(unlist(must_replay(replay, outputs, list(.due = due))))
}

#' @param code An expression.
#' @noRd
undiscounted <- function(code) {
  rewritten(code, function(part) if (identical(part, quote(model$.discount))) 1)
}
