#' Business days, daily or by period
#'
#' The dates after `from` up to `to`, for an option's fixings, monitoring or exercise. A business
#' day is a Monday to Friday that is not in `holidays`.
#'
#' Periods count from `from`, or with `backward = TRUE` back from `to`. A day that a month lacks
#' becomes its last. A date that is no business day then rolls:
#'
#' | `roll` | To |
#' | --- | --- |
#' | `"following"` | The next business day, as in most equity term sheets |
#' | `"modified_following"` | The next, or the one before if the next is in another month |
#' | `"preceding"` | The one before |
#' | `"modified_preceding"` | The one before, or the next if that is in another month |
#' | `"none"` | Itself |
#'
#' A period counts if it ends by `to` either before or after its roll, so where `to` is no business
#' day, the last date can be the next one. What is left over is the `stub`:
#'
#' | `stub` | Forward, at the end | Backward, at the start |
#' | --- | --- | --- |
#' | `"none"` | Is left out | Is a short first period |
#' | `"short"` | Is a period that ends on `to` | The same |
#' | `"long"` | Joins the last period | Joins the first period |
#'
#' @param from,to A `Date` or a string such as `"2025-10-01"`.
#' @param every A string: `"day"`, `"week"`, `"month"`, `"quarter"`, `"year"`, or a multiple such as
#'   `"6 months"`. `"5 days"` is every fifth business day.
#' @param holidays `NULL`, or a vector of dates, as the packages timeDate, bizdays and qlcal supply.
#' @param roll,stub Strings, as above. Neither applies to periods of days.
#' @param end_of_month A flag: if monthly periods count from a month's last day or last business
#'   day, do they all end on the last of a month before they roll?
#' @param backward A flag.
#' @return An increasing `Date` vector.
#' @seealso [dates].
#' @concept holidays
#' @examples
#' business_days("2025-10-31", "2026-04-30", every = "month")
#' business_days("2025-12-22", "2025-12-31", holidays = c("2025-12-25", "2025-12-26"))
#' business_days("2025-11-20", "2026-09-30", "quarter", end_of_month = TRUE, backward = TRUE)
#' @export
business_days <- function(from, to, every = "day", holidays = NULL, roll = "modified_following",
                          end_of_month = FALSE, stub = "none", backward = FALSE) {
  from <- check_date(from, "from")
  to <- check_date(to, "to")
  period <- check_period(every)
  holidays <- if (length(holidays) > 0) check_dates(holidays, "holidays")
  roll <- check_choice(roll, "roll", roll_conventions)
  stub <- check_choice(stub, "stub", c("none", "short", "long"))
  period$end_of_month <- check_flag(end_of_month, "end_of_month")
  backward <- check_flag(backward, "backward")
  if (to < from || years_from(to, from) > limits$maturity) {
    abort(
      sprintf("`to` must be from 0 to %s years after `from`.", format_count(limits$maturity)),
      sprintf("It is %s, and `from` is %s.", to, from)
    )
  }
  # A roll reaches at most a month.
  days <- from + seq(-62, as.double(to - from) + 62)
  open <- days[is_weekday(days) & !as.double(days) %in% as.double(holidays)]
  if (period$unit == "day") {
    open <- open[open > from & open <= to]
    return(open[seq_along(open) %% period$count == 0])
  }
  ends <- period_ends(if (backward) to else from, c(from - 31, to + 31), period, open)
  rolled <- rolled_dates(ends, open, roll)
  inside <- ends > from & ends <= to
  if (anyNA(rolled[inside])) {
    shut <- ends[inside & is.na(rolled)][1]
    abort(sprintf("`holidays` leaves no business day in the month of %s.", shut))
  }
  dates <- unique(rolled[which(pmin(ends, rolled) > from & pmin(ends, rolled) <= to)])
  whole <- any(c(ends, rolled) %in% if (backward) from else c(to, rolled_dates(to, open, roll)))
  if (whole || to == from) dates else with_stub(dates, stub, backward, rolled_dates(to, open, roll))
}

roll_conventions <- c("modified_following", "following", "preceding", "modified_preceding", "none")

#' @param dates A `Date` vector: the ends of periods that leave a stub.
#' @inheritParams business_days
#' @param last A `Date`: `to` after its roll.
#' @noRd
with_stub <- function(dates, stub, backward, last) {
  if (backward) {
    if (stub == "long" && length(dates) > 1) dates[-1] else dates
  } else {
    switch(stub, none = dates, short = c(dates, last), long = c(utils::head(dates, -1), last))
  }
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

#' The days that lie whole periods from one, before any roll
#'
#' @param anchor A `Date`.
#' @param span Two `Date`s, between which they are wanted.
#' @param period A list from `check_period()`, with the flag `end_of_month`.
#' @inheritParams rolled_dates
#' @noRd
period_ends <- function(anchor, span, period, open) {
  days <- seq(span[1], span[2], by = 1)
  if (period$unit == "week") {
    return(days[as.double(days - anchor) %% (7 * period$count) == 0])
  }
  month <- function(dates) 12 * as.POSIXlt(dates)$year + as.POSIXlt(dates)$mon
  last <- month(days + 1) != month(days)
  at_end <- month(anchor + 1) != month(anchor) ||
    anchor %in% open && !any(open > anchor & month(open) == month(anchor))
  day <- if (period$end_of_month && at_end) 31 else as.POSIXlt(anchor)$mday
  chosen <- as.POSIXlt(days)$mday == day | last & as.POSIXlt(days)$mday < day
  ends <- days[chosen & (month(days) - month(anchor)) %% period$count == 0]
  replace(ends, month(ends) == month(anchor), anchor)
}

#' @param dates A `Date` vector.
#' @param open An increasing `Date` vector: the business days around them.
#' @inheritParams business_days
#' @return A `Date` vector, with `NA` where no business day is in reach.
#' @noRd
rolled_dates <- function(dates, open, roll) {
  if (roll == "none") {
    return(dates)
  }
  sides <- list(
    open[findInterval(dates, open, left.open = TRUE) + 1],
    c(open[NA_integer_], open)[findInterval(dates, open) + 1]
  )
  if (endsWith(roll, "preceding")) sides <- rev(sides)
  if (startsWith(roll, "modified")) {
    sides <- lapply(sides, function(days) {
      replace(days, format(days, "%Y%m") != format(dates, "%Y%m"), NA)
    })
    sides[[1]][is.na(sides[[1]])] <- sides[[2]][is.na(sides[[1]])]
  }
  sides[[1]]
}

period_pattern <- "^(?:([1-9][0-9]{0,4}) ?)?(day|week|month|quarter|year)s?$"

#' @inheritParams check_period
#' @noRd
is_period <- function(every) {
  is.character(every) && length(every) == 1 && grepl(period_pattern, every, perl = TRUE)
}

tenor_pattern <- paste0(
  "^(?=.)(?:([0-9]{1,3}(?:[.][0-9]+)?) ?y(?:r|ear)?s?)? ?(?:([0-9]{1,3}) ?m(?:o|th|onth)?s?)?",
  "(?:([0-9]{1,3}) ?w(?:k|eek)?s?)?(?:([0-9]{1,4}) ?d(?:ay)?s?)?$"
)

#' Which texts are tenors, such as `3M`, `1Y6M` or `2 weeks`?
#'
#' @param text A character vector.
#' @noRd
is_tenor <- function(text) grepl(tenor_pattern, fold_text(plain_text(text)), perl = TRUE)

#' A list of some tenors' `months` and further `days`
#'
#' @inheritParams is_tenor
#' @noRd
tenor_lengths <- function(text) {
  part <- function(at) {
    count <- as.double(sub(tenor_pattern, at, fold_text(plain_text(text)), perl = TRUE))
    replace(count, is.na(count), 0)
  }
  list(months = 12 * part("\\1") + part("\\2"), days = 7 * part("\\3") + part("\\4"))
}

#' The dates on which some tenors end, with no roll. A day that a month lacks becomes its last.
#'
#' @inheritParams is_tenor
#' @inheritParams years_from
#' @noRd
tenor_dates <- function(text, as_of) {
  tenors <- tenor_lengths(text)
  start <- as.POSIXlt(as_of)
  months <- floor(tenors$months)
  firsts <- seq(as_of - start$mday + 1, by = "month", length.out = max(months) + 2)
  days <- tenors$days + round((tenors$months - months) * 365 / 12)
  pmin(firsts[months + 1] + start$mday - 1, firsts[months + 2] - 1) + days
}
