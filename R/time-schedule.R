#' Dates that are not evenly spaced
#'
#' Wherever an option takes dates, a count `n` means the times `k * maturity / n` for `k` from 1 to
#' `n`, and `schedule(times)` gives them one by one. Today is one of the dates only if `times` holds
#' 0. A vector of calendar [dates] is a schedule by itself.
#'
#' @param times An increasing vector of at most 100,000 times, in years from today or as [dates].
#' @return A list of class `basketmc_schedule` with the field `times`.
#' @examples
#' asian_option("call", strike = 100, maturity = 1, fixings = schedule(c(10, 11, 12) / 12))
#' @export
schedule <- function(times) {
  empty <- !missing(times) && length(times) == 0
  new_schedule(if (empty) numeric() else check_times(times, "times"))
}

#' @param times An increasing numeric or `Date` vector. Years may be negative, for past dates.
#' @noRd
new_schedule <- function(times) `class<-`(list(times = times), "basketmc_schedule")

#' @param x Any object.
#' @noRd
is_schedule <- function(x) inherits(x, "basketmc_schedule")

#' @param times The value to check.
#' @param name A string: the argument's name.
#' @inheritParams check_years_or_dates
#' @return An increasing numeric or `Date` vector.
#' @noRd
check_times <- function(times, name, upper = limits$maturity, positive = FALSE) {
  times <- check_years_or_dates(times, name, upper, positive)
  if (length(times) > limits$dates) {
    abort(sprintf("`%s` can hold at most %s times.", name, format_count(limits$dates)))
  }
  wrong <- which(diff(as.double(times)) <= 0)[1]
  if (!is.na(wrong)) {
    abort(
      sprintf("`%s` must increase, with no time twice.", name),
      sprintf("Element %d is %s, after %s.", wrong + 1, times[wrong + 1], times[wrong])
    )
  }
  times
}

#' Check a count of dates, a `schedule()`, or calendar dates, which become one
#'
#' @param dates The value to check.
#' @param name A string: the argument's name.
#' @param maturity A number or a `Date`.
#' @param fewest A number: the fewest dates allowed.
#' @noRd
check_schedule <- function(dates, name, maturity = Inf, fewest = 1) {
  if (missing(dates) || !(is_schedule(dates) || has_time_unit(dates))) {
    return(check_date_count(dates, name, fewest))
  }
  times <- as_times(dates)
  if (length(times) < fewest) abort(sprintf("`%s` must hold at least one date.", name))
  times <- if (length(times) == 0) numeric() else check_times(times, name)
  check_by_maturity(times, name, maturity)
  new_schedule(times)
}

#' Check the dates of a contract that has no other maturity, so that a count would have no meaning
#'
#' @inheritParams check_schedule
#' @noRd
check_own_dates <- function(dates, name) {
  if (!missing(dates) && is.numeric(dates) && length(dates) > 1) {
    dates <- new_schedule(check_times(dates, name))
  }
  if (missing(dates) || !(is_schedule(dates) || has_time_unit(dates))) {
    abort(
      sprintf("`%s` must be a `schedule()` or dates.", name),
      sprintf("It is %s.", if (missing(dates)) "missing" else describe(dates)),
      "For times in years write `schedule(1:8 / 4)`, and for dates see `business_days()`."
    )
  }
  check_schedule(dates, name)
}

#' @inheritParams check_schedule
#' @noRd
check_date_count <- function(dates, name, fewest) {
  if (!missing(dates)) dates <- plain_numbers(dates, name)
  if (!missing(dates) && is.numeric(dates) && !isTRUE(dates == round(dates))) {
    abort(
      sprintf("`%s` must be a whole number of dates or a `schedule()`.", name),
      sprintf("It is %s.", describe(dates)), "To give times, write `schedule(times)`."
    )
  }
  check_number(dates, name, lower = fewest, upper = limits$dates, whole = TRUE)
}

#' Refuse times after maturity. Years and dates can be compared only once both are years.
#'
#' @param times An increasing numeric or `Date` vector.
#' @inheritParams check_schedule
#' @noRd
check_by_maturity <- function(times, name, maturity) {
  last <- as.double(maturity)
  if (is_date(times) == is_date(maturity) && any(snap(as.double(times), last) > last)) {
    abort(sprintf("`%s` must not go past `maturity`.", name), sprintf(
      "It ends at %s, and `maturity` is %s.", format(max(times)), format(maturity)
    ))
  }
}

#' The times of a checked schedule. At a maturity of 0 a count gives today that many times.
#'
#' @param dates A count, or a `schedule()` in years. Its past dates are negative times.
#' @param maturity A number.
#' @noRd
schedule_times <- function(dates, maturity) {
  if (!is.list(dates)) {
    return(maturity * (seq_len(dates) / dates))
  }
  times <- snap(dates$times, maturity)
  if (any(times > maturity)) {
    abort("The option's dates must not go past its `maturity`.", sprintf(
      "They end in %s years, and it matures in %s.", format(max(times)), format(maturity)
    ))
  }
  times
}

#' A schedule in a few words
#'
#' @param dates A count or a `schedule()`.
#' @param noun A string: what a date is called.
#' @noRd
format_schedule <- function(dates, noun = "date") {
  if (!is.list(dates) || length(dates$times) == 0) {
    return(count_of(if (is.list(dates)) 0 else dates, noun))
  }
  ends <- unique(format_times(range(dates$times)))
  paste(
    count_of(length(dates$times), noun),
    if (length(ends) > 1) "from" else if (is_date(dates$times)) "on" else "at",
    paste(ends, collapse = " to ")
  )
}

#' @export
format.basketmc_schedule <- function(x, ...) format_schedule(x)

#' @export
print.basketmc_schedule <- function(x, ...) print_formatted(x, "Schedule: ")

#' @param times A `schedule()`, or any other object.
#' @return The schedule's times, or the object itself.
#' @noRd
as_times <- function(times) if (is_schedule(times)) times$times else times
