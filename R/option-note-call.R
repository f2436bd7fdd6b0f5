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
  levels <- unique(c(
    if (!is.null(option$barrier)) mean(option$barrier),
    stats::median(option$coupon_barrier, na.rm = TRUE)
  ))
  levels <- unit * levels[which(levels > 0)]
  strike <- unit * option$strike
  rebuild(
    contract, new_contract,
    exercise = new_exercise(c(snap(calls, dates), max(dates)), issuer = TRUE),
    sign = -1, strike = strike, excess = call("-", quote(level), strike),
    guide = new_guide(quote(option$alive), regimes, c("alive", "unhit"), levels, 0 * levels + 1)
  )
}

#' @export
without_exercise.structured_note <- function(option, dates) {
  option["issuer_call"] <- list(NULL)
  option
}

#' The `payoff`: on an issuer's call, the value then of its amount and of all that is owed
#'
#' @inheritParams note_delays
#' @inheritParams contract
#' @inherit note_terms return
#' @noRd
note_call <- function(option, times, dates, model) {
  calls <- times$calls[times$calls >= 0]
  open <- list(redeemable = dates %in% snap(calls, dates))
  if (length(calls) == 0 || all(times$payments == times$observations)) {
    payoff <- quote(if (redeemable[step]) call_price * alive else 0)
    return(list(equations = list(payoff = payoff), parameters = open))
  }
  if (is.character(model$rate)) {
    abort(
      "`issuer_call` with later `payments` needs a model whose `rate` is a number or a curve.",
      "The value of a later payment on the day of the call is not known under this one."
    )
  }
  slots <- payment_slots(times)
  # An amount that is not waiting is 0, or is paid at once.
  paid <- matrix(times$observations, max(slots), length(times$observations), byrow = TRUE)
  for (at in which(times$observations %in% calls)) {
    due <- which(times$payments > times$observations[at] & seq_along(slots) <= at)
    paid[slots[due], at] <- times$payments[due]
  }
  at <- quote((number - 1) * length(slots) + slots)
  later <- c(paid > times$observations[col(paid)])
  settled <- settlement_factor(option, model, bquote(.(c(paid))[.(at)] - .elapsed))
  payoff <- fill(
    quote(
      sum((owed + call_price * alive * (slots == filling[step])) * ifelse(later[at], bonds, 1))
    ),
    list(at = at, later = later, bonds = call("*", bond_prices(model, c(paid), at), settled))
  )
  list(equations = list(payoff = call("if", quote(redeemable[step]), payoff, 0)), parameters = open)
}
