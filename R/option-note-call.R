# The issuer's call of a `structured_note()`.

#' A note's contract with the issuer's right to end it
#'
#' @param contract A `new_contract()` whose `payoff` is what a call costs.
#' @param option A `structured_note()` in years.
#' @param calls A numeric vector, perhaps empty: the times of the calls before maturity.
#' @param unit A number: the level at a performance of 1.
#' @noRd
with_issuer_call <- function(contract, option, calls, unit) {
  if (length(calls) == 0) {
    return(contract)
  }
  dates <- contract$layer$dates
  regimes <- if (is.null(option$barrier)) {
    list(quote(option$alive))
  } else {
    list(quote(option$alive * option$unhit), quote(option$alive * (1 - option$unhit)))
  }
  levels <- unique(c(option$barrier, stats::median(option$coupon_barrier)))
  levels <- unit * levels[levels > 0]
  strike <- unit * option$strike
  with_drawn_hits(rebuild(
    contract, new_contract,
    exercise = new_exercise(c(snap(calls, dates), max(dates)), issuer = TRUE),
    sign = -1, strike = strike, excess = call("-", quote(level), strike),
    guide = new_guide(quote(option$alive), regimes, c("alive", "unhit"), levels, 0 * levels + 1)
  ))
}

#' @export
without_exercise.structured_note <- function(option, dates) {
  option["issuer_call"] <- list(NULL)
  option
}

#' The `payoff`: on an issuer's call, the value then of the notional and of all that is owed
#'
#' @inheritParams note_delays
#' @inheritParams contract
#' @inherit note_terms return
#' @noRd
note_call <- function(times, dates, model) {
  calls <- times$calls[times$calls >= 0]
  open <- list(redeemable = dates %in% snap(calls, dates))
  if (length(calls) == 0 || all(times$payments == times$observations)) {
    payoff <- quote(if (redeemable[step]) notional * alive else 0)
    return(list(equations = list(payoff = payoff), parameters = open))
  }
  if (is.character(model$rate)) {
    abort(
      "`issuer_call` with later `payments` needs a model whose `rate` is a number or a curve.",
      "The value of a later payment on the day of the call is not known under this one."
    )
  }
  slots <- payment_slots(times)
  interest <- function(time) as.vector(curve_integrals(model$rate, time, 1))
  waits <- spreads <- matrix(0, max(slots), length(times$observations))
  for (at in which(times$observations %in% calls)) {
    now <- times$observations[at]
    due <- which(times$payments > now & seq_along(slots) <= at)
    waits[slots[due], at] <- times$payments[due] - now
    spreads[slots[due], at] <- vapply(times$payments[due], interest, 0) - interest(now)
  }
  payoff <- fill(
    quote(sum(
      (owed + notional * alive * (slots == filling[step])) *
        exp(-spreads[at] - waits[at] * model$.rate_moved)
    )),
    list(at = quote((number - 1) * length(slots) + slots))
  )
  list(
    equations = list(payoff = call("if", quote(redeemable[step]), payoff, 0)),
    parameters = c(open, list(waits = c(waits), spreads = c(spreads)))
  )
}
