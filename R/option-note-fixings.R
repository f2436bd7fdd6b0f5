# The closes that a `structured_note()` averages: for its initial levels, and at maturity.

# `rebase` turns the prices into those of a note that was struck at the levels in its weights.
fixing_equations <- alist(
  struck = if (strikes[step]) lag(struck) + S else lag(struck),
  rebase = if (is_struck[step + 1]) strike_sum / struck else 1,
  averaged = if (averages[step]) lag(averaged) + S else lag(averaged),
  prices = rebase * if (is_averaged[step + 1]) averaged / average_count else S,
  performances = prices / initial
)

#' @inheritParams note_watch
#' @param dates A numeric vector: the layer's.
#' @inherit note_terms return
#' @noRd
note_fixings <- function(times, dates, underlying) {
  on_dates <- function(times) dates %in% snap(times, dates)
  initial <- underlying$initial
  summed <- c(struck = length(times$strikes), averaged = length(times$averaging)) > 0
  equations <- c(fixing_equations, level = fill(underlying$on$level, list(S = quote(prices))))
  equations[names(which(!summed))] <- list(0)
  list(
    equations = equations,
    parameters = list(
      strikes = on_dates(times$strikes), averages = on_dates(times$averaging), initial = initial,
      # These two start with today, whose level a policy may read.
      is_struck = c(FALSE, summed[["struck"]] & dates >= snap(max(times$strikes, -1e9), dates)),
      is_averaged = c(FALSE, summed[["averaged"]] & on_dates(times$maturity)),
      strike_sum = initial * length(times$strikes), average_count = length(times$averaging)
    ),
    initial = list(struck = 0 * initial, averaged = 0 * initial)[summed]
  )
}

#' The initial levels if the prices stay where they are until the last of the strike dates
#'
#' @inheritParams note_underlying
#' @noRd
likely_initial <- function(option, model, times) {
  spot <- unname(starting_levels(model))
  past <- times$strikes[times$strikes < 0]
  if (length(past) == 0) {
    return(spot)
  }
  closes <- closes_on(attr(option, "history"), dates_at(past, model$as_of), assets_of(model))
  known <- colSums(!is.na(closes))
  unname(colSums(closes, na.rm = TRUE) + spot * (length(times$strikes) - known)) /
    length(times$strikes)
}

#' Code for a bridge between the prices as they are rebased
#'
#' @param code An expression.
#' @noRd
rebased <- function(code) {
  rewritten(code, function(part) {
    jumped <- is_call_to(part, "[") && identical(part[[2]], quote(model$.jump_prices))
    if (jumped || identical(part, quote(lag(S)))) {
      call("*", quote(rebase), part)
    } else if (any(vapply(as.list(part)[-1], identical, NA, quote(S)))) {
      part[-1] <- lapply(as.list(part)[-1], function(argument) {
        if (identical(argument, quote(S))) quote(rebase * S) else rebased(argument)
      })
      part
    }
  })
}

#' Years and dates can be compared only once both are years
#'
#' @param strikes,averaging,observations Numeric or `Date` vectors. The first two may be `NULL`.
#' @noRd
check_fixing_order <- function(strikes, averaging, observations) {
  alike <- function(a, b) length(a) > 0 && length(b) > 0 && is_date(a) == is_date(b)
  for (later in list(observations, averaging)) {
    if (alike(strikes, later) && max(strikes) >= later[1]) {
      abort("`strike_dates` must all be before the first of the `observations` and of `averaging`.")
    }
  }
  if (alike(averaging, observations)) check_by_maturity(averaging, "averaging", max(observations))
}
