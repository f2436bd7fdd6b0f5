#' Business days, daily or by period
#'
#' The dates after `from` up to `to`, for an option's fixings, monitoring or exercise. A business
#' day is a Monday to Friday that is not in `holidays`.
#'
#' Periods count from `from`, and a day that a month lacks becomes its last. A date that is no
#' business day rolls *modified following*: to the next one, or to the one before if the next is in
#' another month. A period counts if it ends by `to` either before or after that roll, so where `to`
#' is no business day, the last date can be the next one. No short period is added at the end.
#'
#' @param from,to A `Date` or a string such as `"2025-10-01"`.
#' @param every A string: `"day"`, `"week"`, `"month"`, `"quarter"`, `"year"`, or a multiple such as
#'   `"6 months"`. `"5 days"` is every fifth business day.
#' @param holidays `NULL`, or a vector of dates, as the packages timeDate, bizdays and qlcal supply.
#' @return An increasing `Date` vector.
#' @seealso [dates].
#' @examples
#' business_days("2025-10-31", "2026-04-30", every = "month")
#' business_days("2025-12-22", "2025-12-31", holidays = c("2025-12-25", "2025-12-26"))
#' @export
business_days <- function(from, to, every = "day", holidays = NULL) {
  from <- check_date(from, "from")
  to <- check_date(to, "to")
  period <- check_period(every)
  holidays <- if (length(holidays) > 0) check_dates(holidays, "holidays")
  if (to < from || years_from(to, from) > limits$maturity) {
    abort(
      sprintf("`to` must be from 0 to %s years after `from`.", format_count(limits$maturity)),
      sprintf("It is %s, and `from` is %s.", to, from)
    )
  }
  # A roll reaches at most a month.
  days <- from + seq(-31, as.double(to - from) + 62)
  open <- days[is_weekday(days) & !as.double(days) %in% as.double(holidays)]
  if (period$unit == "day") {
    open <- open[open > from & open <= to]
    return(open[seq_along(open) %% period$count == 0])
  }
  ends <- period_ends(from, to + 31, period)
  rolled <- modified_following(ends, open)
  if (anyNA(rolled[ends <= to])) {
    abort(sprintf(
      "`holidays` leaves no business day in the month of %s.", ends[is.na(rolled)][1]
    ))
  }
  unique(rolled[which(rolled > from & pmin(ends, rolled) <= to)])
}

#' @param dates A `Date` vector.
#' @noRd
is_weekday <- function(dates) as.POSIXlt(dates)$wday %in% 1:5

#' @param every The value to check.
#' @return A list: the `count` of a `unit`, which is `"day"`, `"week"` or `"month"`.
#' @noRd
check_period <- function(every) {
  if (!is_period(every)) {
    abort(
      '`every` must be "day", "week", "month", "quarter", "year", or the like of "6 months".',
      sprintf("It is %s.", describe(every))
    )
  }
  count <- max(as.double(sub(period_pattern, "\\1", every, perl = TRUE)), 1, na.rm = TRUE)
  unit <- sub(period_pattern, "\\2", every, perl = TRUE)
  months <- unname(c(month = 1, quarter = 3, year = 12)[unit])
  list(count = prod(count, months, na.rm = TRUE), unit = if (is.na(months)) unit else "month")
}

#' The ends of whole periods, before any roll
#'
#' @param from,to `Date`s, at least 31 days apart.
#' @param period A list from `check_period()`.
#' @noRd
period_ends <- function(from, to, period) {
  if (period$unit == "week") {
    return(seq(from, to, by = 7 * period$count)[-1])
  }
  day <- as.POSIXlt(from)$mday
  firsts <- seq(from - day + 1, to + 31, by = "month")
  ends <- pmin(firsts[-length(firsts)] + day - 1, firsts[-1] - 1)[-1]
  ends[seq_along(ends) %% period$count == 0 & ends <= to]
}

#' @param dates A `Date` vector.
#' @param open An increasing `Date` vector: the business days of their months.
#' @return A `Date` vector, with `NA` where a month has no business day.
#' @noRd
modified_following <- function(dates, open) {
  in_month <- function(days) replace(days, format(days, "%Y%m") != format(dates, "%Y%m"), NA)
  before <- findInterval(dates, open, left.open = TRUE)
  rolled <- in_month(open[before + 1])
  replace(rolled, is.na(rolled), in_month(open[pmax(before, 1)])[is.na(rolled)])
}

period_pattern <- "^(?:([1-9][0-9]{0,4}) ?)?(day|week|month|quarter|year)s?$"

#' @inheritParams check_period
#' @noRd
is_period <- function(every) {
  is.character(every) && length(every) == 1 && grepl(period_pattern, every, perl = TRUE)
}
