# Reads a sheet's columns of dates.

#' Read a column of dates, which may be a spreadsheet's day numbers or Unix times
#'
#' @inheritParams column_names
#' @param column A number.
#' @inheritParams read_dates
#' @return A list: the `dates`, and `notes`.
#' @noRd
column_dates <- function(sheet, column, series = TRUE) {
  text <- sheet$cells[, column]
  place <- sprintf(
    "column %s of %s", column_names(sheet, column), sub("^(.)", "\\L\\1", sheet$label, perl = TRUE)
  )
  counted <- if (is.null(sheet$date_format)) day_count(text[nzchar(text)])
  format <- sheet$date_format %||% counted
  dates <- read_dates(text, place, format, sheet$lines, series)
  if (series && is.null(sheet$date_format)) check_spellings(text, dates, place)
  local <- if (isTRUE(sheet$layout$stamped_evening_before)) {
    bar_days(dates, text, format)
  } else if (series) {
    advice <- 'To choose the zone, give `read_prices()` a `tz`, such as "Asia/Tokyo" or "UTC".'
    local_days(dates, text, place, advice, format, sheet[["tz"]])
  } else {
    list(dates = dates, notes = utc_note(dates, text, place, format))
  }
  if (is.null(counted)) {
    return(local)
  }
  dates <- local$dates
  # The other spreadsheet calendar moves Monday to Sunday.
  weekdays <- as.POSIXlt(unique(dates))$wday
  shifted <- any(weekdays %in% c(0, 6)) && length(weekdays) >= 5 && !all(c(1, 5) %in% weekdays)
  if (shifted && is.null(sheet[["tz"]])) {
    abort(
      sprintf("The numbers in %s are ambiguous as dates.", place),
      sprintf('As "%s" dates they fall on weekends, and never on some weekday.', counted),
      sprintf("Give `date_format` as one of %s.", enumerate(names(date_origins), '"'))
    )
  }
  kind <- c(excel = "a spreadsheet's day numbers", unix = "Unix times, in UTC")[[counted]]
  note <- sprintf("The dates are %s: %s is %s.", kind, text[1], dates[1])
  list(dates = dates, notes = c(note, local$notes))
}

#' The days of bars that start at 17:00 in New York and are stamped then, perhaps without the hour
#'
#' @inherit local_days params return
#' @noRd
bar_days <- function(dates, values, format) {
  seconds <- stamp_clocks(values, format)$seconds
  early <- if (is.null(seconds)) stamp_kind(dates, TRUE) == "midnight" else seconds >= 17 * 3600
  note <- "Each bar is stamped at its start, and counts for the next day."
  list(dates = dates + early %in% TRUE, notes = note[any(early, na.rm = TRUE)])
}

#' A note on a chain's stamps that could be local midnights. It has too few days to tell by.
#'
#' @inheritParams local_days
#' @noRd
utc_note <- function(dates, values, place, format) {
  first <- !duplicated(values)
  clocks <- stamp_clocks(values[first], format)
  late <- clocks$seconds >= 36000 & clocks$seconds %% 900 == 0
  if (isTRUE(clocks$utc) && any(late, na.rm = TRUE)) {
    sprintf(
      "The days in %s are those in UTC, such as %s. %s", place, dates[first][which(late)[1]],
      "If its times are local midnights, each is a day early: write them as dates."
    )
  }
}

#' Refuse dates that a spreadsheet in another locale has converted where it could
#'
#' @param text A character vector.
#' @param dates A `Date` vector: its reading.
#' @inheritParams read_dates
#' @noRd
check_spellings <- function(text, dates, place) {
  mixed <- length(unique(grepl("^[0-9]{4}", text[nzchar(text)], perl = TRUE))) > 1
  if (mixed && is_shuffled(unique(dates))) {
    abort(
      sprintf("The dates in %s are spelled in two ways, and are out of order.", place),
      "A spreadsheet may have swapped the day and month of some.",
      "If they are right, give the `date_format` of those that do not start with the year."
    )
  }
}

#' How numbers stand for dates, if their size shows it
#'
#' @param text A character vector.
#' @return `"excel"`, `"unix"` or `NULL`.
#' @noRd
day_count <- function(text) {
  if (length(text) == 0 || !all(grepl("^[0-9]+([.,][0-9]+)?$", text))) {
    return(NULL)
  }
  size <- as.numeric(chartr(",", ".", text))
  # From 1970 to 2064. Smaller numbers could as well be days since 1960 or 1970.
  if (all(size > 25568 & size < 6e4)) {
    "excel"
  } else if (all(size > 1e8 & size < 3e9) || all(size > 3e11 & size < 3e12)) {
    "unix"
  }
}
