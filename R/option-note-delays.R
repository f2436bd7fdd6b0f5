# The payments of a `structured_note()` that come later than their observations.

# An amount waits for its payment date in an element of `owed`, which is then free again.
delay_equations <- alist(
  waiting = lag(owed) + amount * (slots == filling[step]),
  cashflow = sum(waiting * (slots == paying[step])),
  owed = waiting * (slots != paying[step])
)

#' What is paid on each date, of the amounts fixed so far
#'
#' @inheritParams note_underlying
#' @param dates A numeric vector: the layer's.
#' @inherit note_terms return
#' @noRd
note_delays <- function(times, dates) {
  if (all(times$payments == times$observations)) {
    return(list(equations = list(cashflow = quote(amount))))
  }
  slots <- payment_slots(times)
  on_dates <- function(times) replace(0 * dates, match(snap(times, dates), dates), slots)
  list(
    equations = delay_equations, initial = list(owed = numeric(max(slots))),
    parameters = list(
      slots = seq_len(max(slots)) + 0, filling = on_dates(times$observations),
      paying = on_dates(times$payments)
    )
  )
}

#' For each observation, the element of `owed` in which its amount waits
#'
#' @inheritParams note_underlying
#' @noRd
payment_slots <- function(times) {
  days <- unique(times$payments)
  day <- match(times$payments, days)
  pending <- day - findInterval(times$observations, days, left.open = TRUE)
  (day - 1) %% max(pending) + 1
}
