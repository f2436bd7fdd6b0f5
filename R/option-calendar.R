# An option keeps its dates. While it is priced, they are years from the model's `as_of`.

#' An option with each of its dates in years, wherever in it they stand
#'
#' @param option A validated option.
#' @param as_of A `Date` or `NULL`.
#' @param history A value from `check_history()`.
#' @return The option. If it had dates, it carries the original for `as_given()`, and the `history`.
#' @noRd
option_in_years <- function(option, as_of, history = NULL) {
  if (!has_dates(option)) {
    return(option)
  }
  window <- option[["window"]]
  if (is_continuous(option) && is_date(window) && isTRUE(window[1] <= as_of)) {
    option$start <- option[["start"]] %||% window[1]
  }
  converted <- rapply(option, as_years, "Date", how = "replace", as_of = as_of, name = "option")
  replayed <- is_continuous(option) || !is.null(option[["equations"]])
  if (replayed && isTRUE(converted[["start"]] > 0)) {
    abort(
      sprintf("`start` must not be after the model's `as_of`, %s.", as_of),
      sprintf("It is %s.", option$start),
      "Until then, give the dates of a schedule, with the start as the first of them."
    )
  }
  structure(converted, given = option, history = history)
}

#' @param option An option in years.
#' @noRd
is_dated <- function(option) !is.null(attr(option, "given"))

#' An option without a `start` and the dates of its schedules that have passed
#'
#' @inheritParams is_dated
#' @noRd
without_past <- function(option) {
  trimmed <- function(x) if (is_schedule(x)) new_schedule(x$times[x$times >= 0]) else x
  option[] <- lapply(option, trimmed)
  if (is_schedule(option[["exercise"]][["dates"]])) {
    # Maturity is always an exercise date, and keeps the schedule from being empty.
    times <- c(schedule_times(trimmed(option$exercise$dates), option$maturity), option$maturity)
    option$exercise$dates <- new_schedule(unique(times))
  }
  if (isTRUE(option[["start"]] < 0)) option$start <- NULL
  structure(option, given = NULL, history = NULL)
}
