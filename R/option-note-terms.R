# The checks of a `structured_note()`'s terms.

#' Check one number, or one for each observation
#'
#' @inheritParams check_numbers
#' @param times A numeric or `Date` vector: the observations.
#' @noRd
check_per_observation <- function(x, name, times) {
  x <- unname(check_numbers(x, name))
  if (!length(x) %in% c(1, length(times))) {
    abort(
      sprintf(
        "`%s` must hold one number, or one for each of the %s.", name,
        count_of(length(times), "observation")
      ),
      sprintf("It has %d.", length(x))
    )
  }
  x
}

#' Check levels of the performance
#'
#' @inheritParams check_per_observation
#' @noRd
check_levels <- function(x, name, times = 1) {
  refuse_percentage(check_per_observation(x, name, times), name, 10, "the initial level")
}

#' @param coupon The value to check.
#' @inheritParams check_per_observation
#' @noRd
check_coupon <- function(coupon, times) {
  coupon <- check_per_observation(check_numbers(coupon, "coupon", lower = 0), "coupon", times)
  refuse_percentage(coupon, "coupon", 1, "the notional")
}

#' Warn of a coupon under 1 that may still be a percentage, as 0.8 a month, or a yearly rate
#'
#' @param coupon A numeric vector.
#' @inheritParams check_per_observation
#' @noRd
warn_if_yearly <- function(coupon, times) {
  period <- if (is_date(times)) mean(diff(as.double(times))) / 365 else max(times) / length(times)
  if (isTRUE(mean(coupon) / period > 0.9)) {
    warn(
      sprintf("`coupon` comes to %s a year.", as_percent(signif(mean(coupon) / period, 3))),
      fix = sprintf(
        "It is the fraction of the notional paid on each observation: for %s%%, write %s.",
        format(max(coupon)), format(max(coupon) / 100)
      )
    )
  }
}

#' Check levels, of which `NA` means that the term does not apply on that observation
#'
#' @inheritParams check_per_observation
#' @noRd
check_open_levels <- function(x, name, times) {
  x <- plain_numbers(x, name)
  if (is.logical(x) && length(x) > 0 && all(is.na(x))) storage.mode(x) <- "double"
  closed <- if (is.numeric(x)) which(is.na(x) & !is.nan(x))
  if (length(closed) > 0) x[closed] <- 0
  replace(check_levels(x, name, times), closed, NA)
}

#' Check shares of the notional that are repaid
#'
#' @inheritParams check_per_observation
#' @noRd
check_amounts <- function(x, name, times) {
  x <- check_per_observation(check_numbers(x, name, lower = 0), name, times)
  refuse_percentage(x, name, 10, "the notional")
}

#' @inheritParams check_own_dates
#' @noRd
check_fixing_dates <- function(dates, name) {
  if (is.numeric(dates) && length(dates) == 1) dates <- schedule(check_time(dates, name))
  check_own_dates(dates, name)
}

#' Do any of a note's formulas read one of some names?
#'
#' @param note A `structured_note()`.
#' @param names A character vector.
#' @param terms A character vector: some of `written_terms`.
#' @noRd
formula_reads <- function(note, names, terms = written_terms) {
  any(names %in% unlist(lapply(Filter(is_formula, unclass(note)[terms]), all.names)))
}

watching_names <- c("lowest", "highest", "accrual")

#' Refuse terms that do not go together
#'
#' @inheritParams formula_reads
#' @noRd
check_note <- function(note) {
  for (name in if (is_positive(note$on)) c("coupon_barrier", "autocall", "barrier")) {
    fix <- "It is a level: for a fall of 40%, write 0.6."
    refuse_negative_levels(numbers_of(note[[name]]), name, fix)
  }
  check_note_watch(note)
  if (!is.null(note$initial) && !is.null(note$strike_dates)) {
    abort("Give either `initial` or the `strike_dates` that set it, and not both.")
  }
  times <- note$observations$times
  check_fixing_order(note$strike_dates$times, note$averaging$times, times)
  if (is.numeric(note$coupon)) warn_if_yearly(note$coupon, times)
}

#' A note has `monitoring` dates exactly if something reads them
#'
#' @inheritParams check_note
#' @noRd
check_note_watch <- function(note) {
  watched <- !is.null(note$monitoring)
  if (watched && is.null(note$barrier) && !formula_reads(note, watching_names)) {
    abort("`monitoring` needs a `barrier`.", fix = "With no barrier a note is always knocked in.")
  }
  if (!watched && formula_reads(note, watching_names, setdiff(written_terms, "redemption"))) {
    abort(
      "A formula reads `lowest`, `highest` or `accrual()`, so the note needs `monitoring` dates.",
      "By default the level is watched at maturity alone."
    )
  }
}

#' @param initial The value to check. A list of numbers is what `update()` makes of one changed.
#' @noRd
check_initial_levels <- function(initial) {
  if (is.list(initial) && !is.data.frame(initial) && all(lengths(initial) == 1)) {
    check_asset_count(length(initial), "initial")
    initial <- unlist(lapply(initial, check_numbers, "initial")) %||% numeric()
  }
  if (!is.null(initial)) check_numbers(initial, "initial", 1 / limits$magnitude, positive = TRUE)
}

#' @param dates The value to check.
#' @inheritParams check_per_observation
#' @noRd
check_issuer_dates <- function(dates, times) {
  if (!is.null(dates)) {
    dates <- check_own_dates(dates, "issuer_call")
    refuse_stray_calls(dates$times, times)
  }
  dates
}

#' Years and dates can be compared only once both are years
#'
#' @param calls A numeric or `Date` vector.
#' @inheritParams check_per_observation
#' @noRd
refuse_stray_calls <- function(calls, times) {
  stray <- which(!snap(as.double(calls), as.double(times)) %in% as.double(times))[1]
  if (is_date(calls) == is_date(times) && !is.na(stray)) {
    abort(
      "The dates of `issuer_call` must be among the `observations`.",
      sprintf("%s is not.", format_times(calls[stray]))
    )
  }
}

#' @param payments The value to check. Several may fall on one date.
#' @inheritParams check_per_observation
#' @noRd
check_payments <- function(payments, times) {
  if (is.null(payments)) {
    return(NULL)
  }
  payments <- check_years_or_dates(as_times(payments), "payments")
  if (length(payments) != length(times)) {
    abort(
      sprintf(
        "`payments` must hold a time for each of the %s.", count_of(length(times), "observation")
      ),
      sprintf("It has %d.", length(payments)),
      "It takes the dates themselves, not a lag: for five days, add 5 to the observations' dates."
    )
  }
  if (is.unsorted(payments)) abort("`payments` must be in the order of the `observations`.")
  refuse_early_payments(payments, times)
  new_schedule(payments)
}

#' @param payments A numeric or `Date` vector.
#' @inherit refuse_stray_calls
#' @noRd
refuse_early_payments <- function(payments, times) {
  early <- which(snap(as.double(payments), as.double(times)) < as.double(times))[1]
  if (is_date(payments) == is_date(times) && !is.na(early)) {
    abort("No element of `payments` may come before its observation.", sprintf(
      "Element %d is %s, and its observation is %s.", early, format_times(payments[early]),
      format_times(times[early])
    ))
  }
}
