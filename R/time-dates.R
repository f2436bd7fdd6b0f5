# Reads dates from text, in any locale. An order of day, month and year is accepted only if it is
# the one that fits every row.

# The fields that hold the year, the month and the day.
date_orders <- list(ymd = c(1, 2, 3), dmy = c(3, 2, 1), mdy = c(3, 1, 2))

# What also parts a date's fields: a no-break space, a dash, and the East Asian signs for year,
# month and day. As code points they load without a warning in any locale.
date_marks <- c(0xa0, 0x2013, 0x5e74, 0x6708, 0x65e5, 0xb144, 0xc6d4, 0xc77c)

# Day 0 of the numbers that stand for dates.
date_origins <- c(excel = "1899-12-30", excel1904 = "1904-01-01", unix = "1970-01-01")

#' @param words A character vector, folded.
#' @return A numeric vector: 1 to 12, or `NA`.
#' @noRd
month_number <- function(words) {
  months <- fold_text(month.abb)
  known <- vocabulary(months)
  match(c(months, names(known)), months)[match(words, c(months, known))]
}

#' Dates without their weekday, time of day and filler words, with a space between fields
#'
#' @param text A character vector.
#' @noRd
bare_dates <- function(text) {
  legacy <- !validUTF8(text)
  text[legacy] <- plain_text(text[legacy])
  text <- fold_text(shorten(enc2utf8(text), 80))
  edits <- c(
    # As `date` prints it, with the year last.
    " [0-9]{2}:[0-9]{2}:[0-9]{2}(?: [a-z]{3,4})?(?= [0-9]{4}$)" = "",
    "(?:[ ,]+|(?<=[0-9])t)(?:(?:gmt|utc)\\S* |[0-9]{1,2}:[0-9]{2}).*$" = "",
    "(?<=[0-9])(?:st|nd|rd|th|er)\\b" = "",
    stats::setNames(" ", sprintf("[-/.,'@ %s]+", intToUtf8(date_marks))),
    "^ | $" = "",
    stats::setNames("", sprintf("^(?:%s) ", paste(vocabulary("weekday"), collapse = "|"))),
    " (?:de|of)(?= )" = "",
    "(?<=[0-9]{4})(?: [^ 0-9]{1,5}){1,3}$" = "",
    "^([0-9]{1,4})([a-z]{3})([0-9]{2,4})$" = "\\1 \\2 \\3",
    "^((?:19|20)[0-9]{2})([0-9]{2})([0-9]{2})$" = "\\1 \\2 \\3"
  )
  # A month alone counts from its first day. Its mark is set first, as 2020.5 is no month.
  text <- sub("^((?:19|20)[0-9]{2})[-/m]([0-9]{1,2})$", "\\1-\\2-#", text, perl = TRUE)
  text <- sub("^((?:[a-z]+[-/ ]|[0-9]{1,2}[-/])[0-9]{4})$", "#-\\1", text, perl = TRUE)
  for (at in seq_along(edits)) text <- gsub(names(edits)[at], edits[[at]], text, perl = TRUE)
  text
}

#' The numbers in each date, with a month's name as its number plus 0.5
#'
#' @param text A character vector.
#' @return A matrix with three columns, which are `NA` where the text is not like a date.
#' @noRd
date_fields <- function(text) {
  parts <- strsplit(bare_dates(as.character(text)), " ", fixed = TRUE)
  parts[lengths(parts) != 3] <- list(rep(NA_character_, 3))
  parts <- matrix(as.character(unlist(parts)), ncol = 3, byrow = TRUE)
  fields <- month_number(parts) + 0.5
  digits <- grepl("^([0-9]{1,2}|[12][0-9]{3})$", parts, perl = TRUE)
  fields[digits] <- as.numeric(parts[digits])
  # No month is 1.25, so this can only be the day.
  fields[parts %in% "#"] <- 1.25
  matrix(fields, ncol = 3)
}

#' Which texts are a date in some order?
#'
#' @inheritParams date_fields
#' @noRd
is_date_text <- function(text) {
  found <- grepl("[0-9]", text, useBytes = TRUE) &
    !grepl("^[0-9]{0,7}([.,][0-9]*)?$", text, useBytes = TRUE)
  found[found] <- by_distinct(text[found], function(text) {
    Reduce(`|`, lapply(date_readings(text), Negate(is.na)))
  })
  found
}

#' Which texts name a month, and no day of it?
#'
#' @inheritParams date_fields
#' @noRd
lacks_day <- function(text) rowSums(date_fields(text) == 1.25, na.rm = TRUE) > 0

#' @param text A character vector or `NULL`.
#' @noRd
looks_like_dates <- function(text) {
  text <- utils::head(text[!is_blank(text)], 20)
  length(text) > 0 && mean(is_date_text(text)) > 0.5
}

#' The dates if the year, the day or the month comes first
#'
#' A date that shows its own order, by a full year that comes first or beside a month's name, is the
#' same in every reading.
#'
#' @inheritParams date_fields
#' @noRd
date_readings <- function(text) {
  fields <- date_fields(text)
  readings <- lapply(date_orders, dates_in_order, fields = fields)
  named <- rowSums(fields %% 1 == 0.5) > 0
  evident <- which(fields[, 1] > 99 | named & fields[, 3] > 99)
  dates <- do.call(pmin, c(unname(lapply(readings, `[`, evident)), na.rm = TRUE))
  lapply(readings, function(reading) .Date(replace(reading, evident, dates)))
}

#' @param fields A matrix from `date_fields()`.
#' @param order A numeric vector: the columns of the year, the month and the day.
#' @return A numeric vector: the days since 1970.
#' @noRd
dates_in_order <- function(fields, order) {
  year <- fields[, order[1]]
  month <- fields[, order[2]]
  day <- fields[, order[3]]
  year[year %% 1 != 0 | month %% 1 == 0.25 | day %% 1 == 0.5 | month >= 13 | day > 31] <- NA
  # Two digits stand for 1950 to 2049, but a run of years is not cut in two.
  first <- 50
  seen <- unique(year)
  while (all(c(first, first - 1) %in% seen)) first <- first - 1
  year <- year + (year < 100) * (1900 + 100 * (year < first))
  by_distinct(year * 1e4 + floor(month) * 100 + floor(day), function(number) {
    as.double(as.Date(sprintf("%.0f", number), "%Y%m%d"))
  })
}

#' @param date_format The value to check.
#' @noRd
check_date_format <- function(date_format) {
  usable <- is.character(date_format) && all(is.na(date_format) | validUTF8(date_format) & (
    date_format %in% names(date_origins) | grepl("%[yYFD]|^[^%]*[yY]", date_format, useBytes = TRUE)
  ) & nchar(date_format, "bytes") < 100)
  if (!is.null(date_format) && !usable) {
    abort(
      sprintf('`date_format` must be like "%%d/%%m/%%Y", or one of %s.', enumerate(
        names(date_origins), '"'
      )),
      sprintf("It is %s.", describe(date_format))
    )
  }
  date_format
}

#' Dates in a format that the user gave
#'
#' The format's order alone is used where that is enough. `strptime()` reads only the locale's
#' months, and takes 2024 for the year 2020 under `%y`.
#'
#' @inheritParams date_fields
#' @param format A string from `check_date_format()`.
#' @noRd
dates_in_format <- function(text, format) {
  if (format %in% names(date_origins)) {
    days <- suppressWarnings(as.numeric(chartr(",", ".", text)))
    if (format == "unix") days <- days / ifelse(days > 1e11, 864e5, 86400)
    return(as.Date(date_origins[[format]]) + ifelse(abs(days) < 1e5, floor(days), NA))
  }
  spelled <- chartr("be", "md", fold_text(gsub("%[^dembByY]", "", format)))
  order <- paste(intersect(strsplit(spelled, "")[[1]], c("d", "m", "y")), collapse = "")
  dates <- switch(order,
    ymd = , dmy = , mdy = date_readings(text)[[order]],
    ydm = .Date(dates_in_order(date_fields(text), c(1, 3, 2))),
    my = date_readings(paste("1", text))$dmy,
    ym = date_readings(paste(sub("^([0-9]{4})([0-9]{2})$", "\\1 \\2", text), "1"))$ymd,
    .Date(rep(NA_real_, length(text)))
  )
  if (all(is.na(dates))) {
    # The mark at the end leaves no text unread.
    dates <- as.Date(sprintf("%s|", plain_text(text)), paste0(plain_text(format), "|"))
    dates[dates < as.Date("1000-01-01")] <- NA
  }
  dates
}

#' @param values A vector of dates, times, text, or numbers such as 20240131.
#' @param place A string: where they stand.
#' @param format `NULL`, or a string from `check_date_format()`.
#' @param lines `NULL`, or a numeric vector: the line of each value in a file.
#' @param series A flag: are the dates expected in order, so that this can tell day from month?
#' @return A `Date` vector, which is `NA` for blanks.
#' @noRd
read_dates <- function(values, place, format = NULL, lines = NULL, series = TRUE) {
  if (inherits(values, c("Date", "POSIXt"))) {
    # A time belongs to the day in its own zone.
    return(as.Date(format(values, "%Y-%m-%d")))
  }
  values <- as.character(values)
  text <- unique(values)
  where <- function(at) {
    row <- match(text[at], values)
    if (is.null(lines)) sprintf("Row %d", row) else sprintf("Line %d", lines[row])
  }
  advice <- if (is.null(lines)) {
    'Convert them yourself, as in `as.Date(x, "%d/%m/%Y")`.'
  } else {
    'Give their `date_format`, such as "%d/%m/%Y" or "%m/%d/%Y".'
  }
  monthly <- if (!series) which(lacks_day(text) | isFALSE(grepl("[deDF]|^unix", format)))
  if (length(monthly) > 0) {
    shown <- sprintf("%s is %s.", where(monthly[1]), describe(text[monthly[1]]))
    abort(sprintf("A date in %s has no day of the month.", place), shown, "Write the day too.")
  }
  readings <- if (is.null(format)) date_readings(text) else list(dates_in_format(text, format))
  filled <- !is_blank(text)
  failures <- lapply(readings, function(dates) which(filled & is.na(dates)))
  if (all(lengths(failures) > 0)) {
    at <- failures[[which.min(lengths(failures))]][1]
    abort(
      sprintf(
        "The dates in %s cannot be read%s.", place,
        if (is.null(format)) "" else paste(" as", describe(format))
      ),
      sprintf("%s is %s.", where(at), describe(plain_text(text[at]))), advice
    )
  }
  valid <- likely_readings(readings[lengths(failures) == 0], text, series)
  if (length(valid) > 1) {
    at <- which(valid[[1]] != valid[[2]])[1]
    abort(
      sprintf("The order of day, month and year in %s is ambiguous.", place),
      sprintf(
        "%s, %s, could be %s or %s.", where(at), describe(text[at]), valid[[1]][at], valid[[2]][at]
      ),
      advice
    )
  }
  valid[[1]][match(values, text)]
}

#' The distinct readings that remain once the order of the rows and custom have had their say
#'
#' @param readings A list of `Date` vectors, each of which fits every row.
#' @inheritParams date_fields
#' @inheritParams read_dates
#' @noRd
likely_readings <- function(readings, text, series) {
  in_order <- Filter(Negate(is_shuffled), readings)
  if (series && length(in_order) > 0) readings <- in_order
  # Years of monthly rows, read the other way, are the first days of each January.
  gaps <- vapply(readings, function(dates) max(0, diff(sort(as.double(dates)))), 0)
  if (series && length(text) > 13 && min(gaps) < 100) readings <- readings[gaps < 300]
  # Spreadsheets write 05-Jan-24 with the day first.
  both <- all(c("ymd", "dmy") %in% names(readings)) && !identical(readings$ymd, readings$dmy)
  if (both && all(date_fields(text)[, 2] %% 1 %in% c(0.5, NA))) readings$ymd <- NULL
  unique(readings)
}

#' Are dates neither oldest first nor newest first?
#'
#' @param dates A `Date` vector.
#' @noRd
is_shuffled <- function(dates) {
  days <- as.double(dates)
  is.unsorted(days, TRUE) && is.unsorted(rev(days), TRUE)
}
