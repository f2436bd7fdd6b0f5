# How far apart the rows of a price history are, and so how much each return counts.

#' When the rows of a history fall
#'
#' @param history A list from `read_history()`.
#' @inheritParams estimate_gbm
#' @return A list: each row's time in `years` and in `ticks`, which are days or the steps of an
#'   index; the `ticks_per_year`; and `notes`.
#' @noRd
history_clock <- function(history, periods_per_year) {
  clock <- index_clock(history)
  if (!is.null(periods_per_year)) {
    periods_per_year <- check_number(periods_per_year, "periods_per_year", positive = TRUE)
    clock$notes <- stride_note(history$index, clock)
    return(with_periods(clock, periods_per_year))
  }
  if (is.null(clock$ticks_per_year)) {
    abort(
      "`periods_per_year` is needed, because `prices` does not say how long a row is.",
      fix = "Use 252 for trading days, 52 for weeks, 12 for months or 1 for years."
    )
  }
  clock$years <- clock$ticks / clock$ticks_per_year
  if (is.null(history$dates) && any(diff(clock$ticks) != 1)) {
    clock$notes <- sprintf(
      "The series has frequency %s but rows are left out, so times are taken from its index.",
      format(history$frequency)
    )
  }
  clock
}

#' The `ticks` of a history, and the `ticks_per_year` if it says what a year is
#'
#' @inheritParams history_clock
#' @noRd
index_clock <- function(history) {
  if (!is.null(history$dates)) {
    return(list(ticks = as.numeric(history$dates), ticks_per_year = 365.25))
  }
  frequency <- history$frequency
  steps <- diff(history$index %||% history$rows)
  if (!is.null(history$index)) steps <- steps * (frequency %||% (1 / min(steps)))
  # The slack allows for leap years in an index of decimal years.
  if (all(abs(steps / round(steps) - 1) < 0.01)) steps <- round(steps)
  # `ts()` has frequency 1 by default, and 5 or 7 marks a weekly cycle; neither says what a year is.
  list(ticks = cumsum(c(1, steps)), ticks_per_year = if (!any(frequency %in% c(1, 5, 7))) frequency)
}

#' A clock on which an ordinary row is one period, and a gap as many as it would hold
#'
#' @param clock A list from `index_clock()`.
#' @param periods_per_year A positive number.
#' @return A list as from `history_clock()`.
#' @noRd
with_periods <- function(clock, periods_per_year) {
  known <- clock$ticks_per_year
  clock$ticks_per_year <- known %||% periods_per_year
  spacing <- row_spacing(clock$ticks, clock$ticks_per_year)
  ordinary <- spacing$ordinary
  if (!any(ordinary) && !is.null(known)) {
    clock$years <- clock$ticks / known
    clock$notes <- "The rows have no usual length, so their times replace `periods_per_year`."
    return(clock)
  }
  # A count of trading days leaves holidays out, but an index without weekends counts every period.
  counted <- !spacing$weekends && spacing$usual == 1
  periods <- if (any(ordinary) && !counted) {
    spacing$spans / mean(spacing$spans[ordinary])
  } else {
    spacing$lengths / spacing$usual
  }
  clock$years <- cumsum(c(1, periods)) / periods_per_year
  implied <- known * sum(periods) / diff(range(clock$ticks))
  # Trading days and calendar days differ by a factor of 1.45.
  if (isTRUE(abs(log(implied / periods_per_year)) > log(1.6))) {
    clock$notes <- sprintf(
      "`periods_per_year` is %s and is used, but the times in `prices` show %.3g rows a year.",
      format(periods_per_year), implied
    )
  }
  clock
}

#' A sentence if an index that only counts looks thinned, or `NULL`
#'
#' @param index A numeric vector or `NULL`.
#' @inheritParams with_periods
#' @noRd
stride_note <- function(index, clock) {
  if (!is.null(index) && is.null(clock$ticks_per_year) && min(diff(index)) >= 2) {
    sprintf(
      "The index moves by %s or more in a row. `periods_per_year` is taken to count rows.",
      format(min(diff(index)))
    )
  }
}

#' The spans between rows, by which their squared returns are divided
#'
#' A closed market moves far less than the calendar suggests. So weekends are not counted, and the
#' ordinary spans, which differ only by holidays or the lengths of months, share their mean.
#'
#' @param ticks An increasing numeric vector.
#' @param ticks_per_year A number.
#' @return A list. For each return: its `lengths` in ticks without weekends, whether it is
#'   `ordinary`, and its `spans`, which are the lengths after that sharing. For all: the `usual`
#'   length, and whether there are `weekends`.
#' @noRd
row_spacing <- function(ticks, ticks_per_year) {
  daily <- ticks_per_year >= 240 && ticks_per_year <= 366
  weekend <- if (daily) find_weekend(ticks)
  lengths <- if (is.null(weekend)) diff(ticks) else weekdays_between(ticks, weekend)
  usual <- stats::quantile(lengths, 0.5, names = FALSE, type = 1)
  # A holiday moves a weekly row by a day or two, and months differ by up to a fifth.
  ordinary <- abs(lengths - usual) <= min(0.45 * usual, max(2, 0.2 * usual))
  if (usual == 1 && (!is.null(weekend) || daily && ticks_per_year < 270)) {
    # Exchanges close for up to 6 weekdays at a time, and on up to 8% of them in all.
    short <- lengths <= 7
    if (sum(lengths[short] - 1) <= 6 + 0.08 * sum(short)) ordinary <- short
  }
  if (mean(ordinary) < 0.75) {
    ordinary[] <- FALSE
    usual <- min(lengths)
  }
  list(
    lengths = lengths, ordinary = ordinary, usual = usual, weekends = !is.null(weekend),
    spans = replace(lengths, ordinary, mean(lengths[ordinary]))
  )
}

#' Two days in a row on which there are almost no prices, as remainders of 7; or `NULL`
#'
#' @param days An increasing numeric vector.
#' @noRd
find_weekend <- function(days) {
  if (any(days %% 1 != 0)) {
    return(NULL)
  }
  # For dates, 2 is a Saturday.
  for (first in c(2, 1, 3:6, 0)) {
    weekend <- (first + 0:1) %% 7
    if (mean(days %% 7 %in% weekend) < 0.02) {
      return(weekend)
    }
  }
  # A market that opens on Sunday evening has a row for it, in some weeks or all, but no day's move.
  if (mean(days %% 7 %in% 2:3) < 0.2 && mean(diff(days) == 1) > 0.5) 2:3
}

#' @inheritParams find_weekend
#' @param weekend A numeric vector from `find_weekend()`.
#' @noRd
weekdays_between <- function(days, weekend) {
  pmax(diff(days - (days - weekend[1]) %/% 7 - (days - weekend[2]) %/% 7), 1)
}

#' A sentence on the spans that are not ordinary, or `NULL`
#'
#' @param spacing A list from `row_spacing()`.
#' @param places A character vector: where each row is.
#' @noRd
spacing_note <- function(spacing, places) {
  odd <- which(!spacing$ordinary)
  if (length(odd) == 0) {
    return(NULL)
  }
  longest <- odd[which.max(spacing$lengths[odd])]
  sprintf(
    "The rows have gaps or irregular spacing: %s scaled by span, the longest from %s to %s.",
    count_of(length(odd), "return"), places[longest], places[longest + 1]
  )
}
