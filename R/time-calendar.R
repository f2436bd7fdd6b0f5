# Calendar dates as arguments, and their distance from a model's `as_of`.

#' Dates, and trades that have begun
#'
#' Wherever a time is taken, a `Date` or a string such as `"2026-03-20"` works too. It stands for
#' `(date - as_of) / 365` years, where `as_of` is the date of the model's market data. A vector of
#' dates is a [schedule()] by itself, and [business_days()] makes the usual ones. Objects keep their
#' dates, so one option can be priced on any day. The clock is never read.
#'
#' A count `n` spreads `n` times from `as_of` to maturity. Those, and times in years, move with the
#' day of pricing, so give dates for a real trade.
#'
#' A `difftime` counts in days over 365. A date-time is taken as its day if it is at midnight in its
#' own zone, and is refused otherwise. A model ignores the cash dividends and the points of a
#' [term_structure()] that are dated on or before its `as_of`.
#'
#' @section The past:
#' An option's dates before `as_of` are replayed from `history` through the option's own equations.
#' That gives the average so far, a barrier's hit, or any state of a [custom_option()].
#'
#' * A date equal to `as_of` is time 0. It reads the model's spot, and its payment still counts.
#' * Earlier payments are gone, and an earlier right to exercise was not used.
#' * An option that has expired, or can pay nothing more, is worth 0 and has `ended`.
#' * The result's `past` has the state on each past date. [greeks] hold it fixed, also while time
#'   passes for theta.
#' * Continuous monitoring reads each close from the option's `start`, so it misses a touch between
#'   two closes. Without `start` it begins on `as_of`.
#' * The holder of a [chooser_option()] is taken to have chosen by that day's close and today's
#'   rates and yields.
#'
#' @section History:
#' `history` takes dated closes in any form that [estimate_gbm()] does, paths of files included. Its
#' columns are matched to the model's assets by name, and others are ignored; without names, they
#' are matched by position. If the data has both traded and adjusted closes, the traded ones are
#' used, as contracts refer to those.
#'
#' A close that is needed and missing is an error that names the date and the asset. No earlier
#' close takes its place on a fixing or an observation.
#'
#' Continuous monitoring takes up to 6 weekdays in a row without a close to be a holiday. If only
#' some markets were shut, it watches each asset on the days that it traded, and a note names the
#' others. The level on such a day uses the asset's last close, which `history` must hold.
#'
#' Closes cannot tell what a model's other variables were, such as Heston's `v`, or what an option
#' drew with `rnorm()`. If the state depends on those, put it in `initial` and give only the dates
#' that remain.
#' @concept seasoned trade
#' @concept fixings
#' @examples
#' closes <- data.frame(
#'   date = c("2025-02-03", "2025-03-03", "2025-04-02"), ACME = c(104.2, 97.5, 101.3)
#' )
#' fixings <- business_days("2025-01-02", "2025-07-02", every = "month")
#' asian <- asian_option("call", strike = 100, maturity = "2025-07-02", fixings = fixings)
#' stock <- gbm_model(c(ACME = 103), vol = 0.25, rate = 0.04, as_of = "2025-04-15")
#'
#' result <- price(asian, stock, history = closes, seed = 1)
#' result
#' result$past
#' @name dates
NULL

#' Check calendar dates
#'
#' @param x The value to check: a `Date` vector, strings such as `"2025-10-01"`, or date-times at
#'   midnight.
#' @param name A string: the argument's name.
#' @return A `Date` vector of whole days, with no names.
#' @noRd
check_dates <- function(x, name) {
  if (missing(x)) abort(sprintf("`%s` is missing.", name), fix = "Give it a date.")
  if (inherits(x, c("POSIXt", "timeDate"))) x <- whole_days(x, name)
  if (is.factor(x)) x <- as.character(x)
  dates <- if (is.character(x)) {
    as.Date(replace(x, !grepl("^[0-9]{4}-[0-9]{2}-[0-9]{2}$", x, useBytes = TRUE), NA), "%Y-%m-%d")
  } else {
    x
  }
  if (!inherits(dates, "Date") || !all(is.finite(dates))) refuse_dates(x, dates, name)
  .Date(floor(as.double(dates)))
}

#' @inheritParams check_dates
#' @param dates What `x` was read as.
#' @noRd
refuse_dates <- function(x, dates, name) {
  at <- if (inherits(dates, "Date")) which(!is.finite(dates))[1]
  abort(
    sprintf('`%s` must hold dates, as a `Date` or in the form "2025-10-01".', name),
    sprintf(
      "%s is %s.", if (is.null(at) || length(x) == 1) "It" else paste("Element", at),
      describe(if (is.null(at)) x else unclass(x)[[at]])
    ),
    if (is.character(x)) 'Convert another form yourself, as in `as.Date(x, "%d/%m/%Y")`.'
  )
}

#' The days of date-times, as text
#'
#' @inheritParams check_dates
#' @noRd
whole_days <- function(x, name) {
  timed <- which(format(x, "%H%M%S") != "000000")[1]
  if (!is.na(timed)) {
    abort(
      sprintf("`%s` must hold dates, with no time of day.", name),
      sprintf("It has %s.", format(x, "%Y-%m-%d %H:%M:%S")[timed]),
      'For the day in its own time zone, write `format(x, "%Y-%m-%d")`.'
    )
  }
  format(x, "%Y-%m-%d")
}

#' @param as_of The value to check: `NULL`, or one date.
#' @noRd
check_as_of <- function(as_of) if (!is.null(as_of)) check_date(as_of, "as_of")

#' @inheritParams check_dates
#' @noRd
check_date <- function(x, name) {
  date <- check_dates(x, name)
  if (length(date) != 1) {
    abort(sprintf("`%s` must be a single date.", name), sprintf("It has length %d.", length(date)))
  }
  date
}

#' @param x Any object.
#' @noRd
is_date <- function(x) inherits(x, "Date")

#' Is a value meant as dates? Text is if it has a digit, unless it is a short number.
#'
#' @inheritParams is_date
#' @noRd
means_dates <- function(x) {
  if (!is.character(x) && !is.factor(x)) {
    return(inherits(x, c("Date", "POSIXt", "timeDate")))
  }
  any(grepl("[0-9]", x, useBytes = TRUE) & !grepl("^[0-9]{1,4}([.][0-9]*)?$", x, useBytes = TRUE))
}

#' Is a value meant as dates or as a span of time, and so not as plain numbers?
#'
#' @inheritParams is_date
#' @noRd
has_time_unit <- function(x) means_dates(x) || inherits(x, "difftime")

#' Check times that are given in years, as a `difftime`, or as dates
#'
#' @inheritParams check_numbers
#' @param upper A number: the most years.
#' @return A numeric vector of years, or a `Date` vector.
#' @noRd
check_years_or_dates <- function(x, name, upper = limits$maturity, positive = FALSE) {
  if (!missing(x) && length(x) > 0 && means_dates(x)) {
    return(check_dates(x, name))
  }
  if (!missing(x) && inherits(x, "difftime")) x <- as.double(x, units = "days") / 365
  unname(check_numbers(x, name, lower = 0, upper = upper, positive = positive))
}

#' Check one such time
#'
#' @inheritParams check_years_or_dates
#' @noRd
check_time <- function(x, name, upper = limits$maturity) {
  time <- check_years_or_dates(x, name, upper)
  if (is_date(time)) check_date(time, name) else check_number(time, name)
}

#' Dates as times in years, by Actual/365
#'
#' @param dates A `Date` vector.
#' @param as_of A `Date`.
#' @noRd
years_from <- function(dates, as_of) (as.double(dates) - as.double(as_of)) / 365

#' The days that are nearest to some times
#'
#' @param times A numeric vector of years.
#' @inheritParams years_from
#' @noRd
dates_at <- function(times, as_of) as_of + round(365 * times)

#' Checked times as years, which are negative for dates that have passed
#'
#' @param times A numeric or `Date` vector.
#' @param as_of A `Date`, or `NULL` if the model has none.
#' @param name A string: what holds the times.
#' @noRd
as_years <- function(times, as_of, name) {
  if (!is_date(times)) {
    return(times)
  }
  if (is.null(as_of)) {
    abort(
      sprintf("`%s` is dated, but the model has no `as_of`.", name),
      fix = 'Give it the date of its market data, as in `update(model, as_of = "2025-10-01")`.'
    )
  }
  years <- years_from(times, as_of)
  if (any(abs(years) > limits$maturity)) {
    abort(sprintf(
      "`%s` must be within %s years of `as_of`, %s.", name, format_count(limits$maturity), as_of
    ))
  }
  years
}

#' The same for the times of paths, which start on `as_of`
#'
#' @inheritParams as_years
#' @noRd
future_years <- function(times, as_of, name = "times") {
  years <- as_years(times, as_of, name)
  if (any(years < 0)) {
    abort(
      sprintf("`%s` must not be before `as_of`, %s.", name, as_of),
      sprintf("It has %s.", min(times))
    )
  }
  years
}

#' Is there a date anywhere in an object?
#'
#' @param x A list.
#' @noRd
has_dates <- function(x) {
  for (field in x) {
    if (if (is.list(field)) has_dates(field) else is.object(field) && is_date(field)) {
      return(TRUE)
    }
  }
  FALSE
}

#' Times in a few characters each
#'
#' @param times A numeric or `Date` vector.
#' @noRd
format_times <- function(times) as.character(if (is_date(times)) times else signif(times, 4))
