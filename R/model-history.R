# Reads price histories as people have them. Nothing is guessed where a wrong guess would go unseen.

#' @param prices The value to check.
#' @param fewest A whole number: the fewest rows allowed.
#' @return A list: a numeric matrix of `prices`, oldest first, and their `closes_of()`; the
#'   original number of each of their `rows`; their `dates`, numeric `index` and `frequency`, where
#'   known; and `notes` on what was left out.
#' @noRd
read_history <- function(prices, fewest = 3) {
  prices <- plain_numbers(prices, "prices")
  history <- if (is_vendors(prices)) {
    read_vendors(prices)
  } else if (is.data.frame(prices)) {
    read_table(prices)
  } else {
    read_series(prices)
  }
  values <- history$prices
  if (ncol(values) == 0 || nrow(values) < fewest) {
    abort(
      sprintf("`prices` must have at least %s and 1 column of prices.", count_of(fewest, "row")),
      sprintf("It has %d and %d.", nrow(values), ncol(values))
    )
  }
  check_asset_count(ncol(values), "prices")
  check_encoding(colnames(values), "prices")
  check_price_values(values)
  history$rows <- seq_len(nrow(values))
  history$closes <- history$closes %||% closes_of(prices, history$dates, values)
  if (is.null(history$dates)) history else in_date_order(history)
}

#' Is it files, or a table that has more than a column for each asset?
#'
#' @inheritParams read_history
#' @noRd
is_vendors <- function(prices) {
  labels <- enc2utf8(as.character(check_encoding(colnames(prices), "prices")))
  # LOW, PRC and ADJ are tickers.
  labels <- sub("^ADJ[.]", "", replace(labels, grepl("^[A-Z]{1,3}$", labels), ""))
  ends <- "(?:^|[._ ])((?:adj[._ ]?)?close|open|high|low|volume|adjusted)$"
  roles <- c(
    heading_roles(labels, c(close_roles[1:2], "high", "low", "dividend")),
    heading_roles(captures(fold_text(labels), ends), price_roles)
  )
  naming <- nzchar(heading_roles(labels, c("symbol", "name")))
  coded <- function(x) !is.numeric(x) || isTRUE(all(x %% 1 == 0) && anyDuplicated(x) > 0)
  any(
    is.vector(prices) && (is.character(prices) || is.list(prices)), "volume" %in% roles,
    length(setdiff(roles, "")) > 1,
    if (is.data.frame(prices)) vapply(as.list(prices)[naming], coded, NA)
  )
}

#' @inherit read_history params return
#' @noRd
read_vendors <- function(prices) {
  bare <- !is.vector(prices) && !inherits(prices, "zoo") && !looks_like_dates(rownames(prices))
  columns <- if (bare) as.data.frame(prices)
  undated <- bare && all(vapply(columns, is.numeric, NA)) &&
    !any(unlist(Map(is_date_column, columns, names(columns))))
  read <- price_files(if (undated) cbind(date = .Date(seq_len(nrow(prices))), columns) else prices)
  values <- as.matrix(read$table[-1])
  list(
    prices = values, closes = closes_of(read$table, read$table$date, values), notes = read$notes,
    dates = if (!undated) read$table$date,
    frequency = if (stats::is.ts(prices)) stats::frequency(prices)
  )
}

#' @param prices The value to check, which is no data frame.
#' @noRd
read_series <- function(prices) {
  if (!is.numeric(prices) || length(dim(prices)) > 2) {
    abort(
      "`prices` must be a numeric matrix, a time series, a data frame or the path of a file.",
      sprintf("It is %s.", describe(prices))
    )
  }
  history <- list(prices = matrix(
    as.double(unclass(prices)), NROW(prices), dimnames = list(NULL, colnames(prices))
  ))
  if (inherits(prices, "zoo")) history <- c(history, read_index(prices))
  if (stats::is.ts(prices) || inherits(prices, "zooreg")) {
    history$frequency <- stats::frequency(prices)
  }
  labels <- if (is.matrix(prices)) rownames(prices) else names(prices)
  if (is.null(history$dates) && looks_like_dates(labels)) {
    history[c("dates", "notes")] <- history_days(labels, "the row names")[c("dates", "notes")]
  }
  history
}

#' @inheritParams read_dates
#' @inherit local_days return
#' @noRd
history_days <- function(values, place) {
  local_days(
    read_dates(values, place), values, place,
    'To choose the zone, give dates, as from `as.Date(x, tz = "Asia/Tokyo")` for a `POSIXct`.'
  )
}

#' The index of a zoo or xts object, as a list with its `dates` or its numeric `index`
#'
#' @param series Such an object.
#' @noRd
read_index <- function(series) {
  index <- series_index(series)
  if (inherits(index, c("yearmon", "yearqtr"))) {
    list(dates = as.Date("2000-01-01") + 365.25 * (as.numeric(index) - 2000), by_period = TRUE)
  } else if (is.object(index) || is.character(index) && looks_like_dates(index)) {
    history_days(index, "the index")
  } else if (is.numeric(index)) {
    wrong <- which(!is.finite(index) | duplicated(index))[1]
    if (!is.na(wrong)) {
      abort(
        "Each row of `prices` needs a time of its own.",
        sprintf("The index of row %d is %s.", wrong, format(index[wrong]))
      )
    }
    list(index = index)
  }
}

#' @param table A data frame.
#' @noRd
read_table <- function(table) {
  columns <- lapply(
    as.list(table), function(column) if (is.factor(column)) as.character(column) else column
  )
  empty <- vapply(columns, function(column) all(is_blank(column)), NA)
  counter <- as.logical(Map(is_row_number, columns, names(columns)))
  dated <- !empty & !counter & unlist(Map(is_date_column, columns, names(columns)))
  if (sum(dated) > 1) {
    abort("`prices` must have one column of dates.", sprintf(
      "It has %s.", enumerate(names(columns)[dated])
    ))
  }
  priced <- columns[!empty & !counter & !dated]
  for (at in seq_along(priced)) check_price_column(priced[[at]], names(priced)[at])
  days <- if (any(dated)) {
    history_days(columns[[which(dated)]], paste("column", names(columns)[dated]))
  } else if (looks_like_dates(rownames(table))) {
    history_days(rownames(table), "the row names")
  }
  list(
    prices = matrix(as.double(unlist(priced)), nrow(table), dimnames = list(NULL, names(priced))),
    dates = days$dates,
    notes = c(
      days$notes,
      sprintf("Column %s is empty, and is left out.", names(columns)[empty]),
      sprintf("Column %s only numbers the rows, and is left out.", names(columns)[counter])
    )
  )
}

#' @param column A vector.
#' @param name A string.
#' @noRd
is_row_number <- function(column, name) {
  if (!is.numeric(column)) {
    return(FALSE)
  }
  # Saved row names come back under these names, and skip numbers if rows were left out.
  saved <- name %in% c("X", "...1") && length(column) >= 10
  steps <- diff(column)
  isTRUE(column[1] %in% 0:1 && all(steps == 1) || saved && all(column %% 1 == 0, steps > 0))
}

#' @inheritParams is_blank
#' @param name A string.
#' @noRd
is_date_column <- function(column, name) {
  inherits(column, c("Date", "POSIXt")) || is.character(column) && looks_like_dates(column) ||
    grepl(
      "(^|[._ ])(dates?|datum|datetime|time|timestamp|day|week|month|year|period)$",
      plain_text(name), TRUE
    ) ||
    is.numeric(column) && all(grepl("^(19|20)[0-9]{2}[01][0-9][0-3][0-9]$", stats::na.omit(column)))
}

#' @inheritParams is_date_column
#' @noRd
check_price_column <- function(column, name) {
  if (is.numeric(column) && is.null(dim(column))) {
    return()
  }
  filled <- if (is.atomic(column)) which(!is_blank(column)) else 1
  text <- if (is.atomic(column)) plain_text(as.character(column)) else "a list"
  row <- c(filled[is.na(suppressWarnings(as.numeric(text[filled])))], filled)[1]
  abort(
    sprintf("Column %s of `prices` must hold numbers, but holds text.", name),
    sprintf("Row %d is %s.", row, describe(text[row])),
    if (grepl("[;\t]", text[row])) {
      "The file's separator is not a comma: read it with `read_prices()`."
    } else if (grepl("[0-9], ?[0-9]", text[row])) {
      "For a decimal comma, or commas between thousands, read the file with `read_prices()`."
    } else {
      "Name marks for a missing price in `na.strings`, and leave out columns that are not prices."
    }
  )
}

#' @param values A numeric matrix.
#' @noRd
check_price_values <- function(values) {
  wrong <- which(is.infinite(values) | values <= 0, arr.ind = TRUE)
  if (nrow(wrong) > 0) {
    at <- wrong[1, ]
    abort(
      "`prices` must be positive and finite.",
      sprintf(
        "Row %d of column %s is %s.", at[1], colnames(values)[at[2]] %||% at[2],
        values[at[1], at[2]]
      ),
      if (any(values[, at[2]] < 0, na.rm = TRUE)) {
        "Give prices, not returns."
      } else {
        "Write `NA` for a missing price."
      }
    )
  }
  for (column in seq_len(ncol(values))) refuse_subnormal(values[, column], "prices")
}

#' @param history A list as from `read_history()`, with `dates`.
#' @noRd
in_date_order <- function(history) {
  dates <- history$dates
  empty <- rowSums(!is.na(history$prices)) == 0
  undated <- which(is.na(dates) & !empty)
  if (length(undated) > 0) {
    abort("Each row of `prices` needs a date.", sprintf("Row %d has none.", undated[1]))
  }
  kept <- which(!empty)
  again <- kept[anyDuplicated(dates[kept])]
  if (length(again) > 0) {
    abort(
      "Each date in `prices` must occur once.",
      sprintf(
        "Rows %d and %d are both %s.", kept[match(dates[again], dates[kept])], again,
        format(dates[again])
      ),
      "Give one row for each date, and one column for each asset."
    )
  }
  shuffled <- is.unsorted(dates[kept]) && is.unsorted(rev(dates[kept]))
  history$notes <- c(
    history$notes,
    if (any(empty)) {
      sprintf(
        "Left out %s with no prices, the first being row %d.", count_of(sum(empty), "row"),
        which(empty)[1]
      )
    },
    if (shuffled) "The rows were not in order of date, and have been sorted."
  )
  history_rows(history, kept[order(dates[kept])])
}

#' @inheritParams in_date_order
#' @param kept A numeric vector.
#' @noRd
history_rows <- function(history, kept) {
  history$prices <- history$prices[kept, , drop = FALSE]
  history$closes$prices <- history$closes$prices[kept, , drop = FALSE]
  history[c("rows", "dates")] <- list(history$rows[kept], history$dates[kept])
  history
}
