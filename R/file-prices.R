#' Read price histories
#'
#' Reads closing prices from text files, Excel workbooks, and the objects of quantmod and tidyquant.
#' A message says which column was taken and what was left out. What is ambiguous or wrong is an
#' error that names the line, and the argument that settles it. [estimate_gbm()] and the `history`
#' of [price()] take the result, or the files and objects themselves.
#'
#' @section Layouts:
#' * **One asset**, with columns such as open, high, low and close, as from Yahoo, Stooq, Nasdaq,
#'   Investing.com, Bloomberg, MetaTrader or NetEase. The adjusted close is taken if there is one,
#'   and otherwise the close, or the mean of the bid and the ask.
#' * **A column an asset**, or several: under a header of two rows, as from yfinance, or with names
#'   such as `AAPL.Close`. Each asset can have its own column of dates.
#' * **Long form**, with a row for each date and asset.
#' * **A row an asset**, with the dates across the top.
#'
#' Rows can be in any order. Titles, blank rows, units, totals and footnotes are left out.
#'
#' @section Adjusted closes:
#' Returns need closes that are adjusted for dividends, and spots and fixings need those that were
#' traded. The result shows the adjusted ones and keeps the others with it, also through `[`,
#' [merge()], [transform()], [cbind()] and [rbind()] if it comes first. Those that a split has
#' changed are restated in the last day's shares. Where the data has adjusted closes and the
#' dividends, as yfinance's has, the traded ones are worked back. If it has no more than the
#' adjusted, using them for a fixing or an earlier spot gives a warning. `data.frame(prices)` drops
#' all this.
#'
#' @section Spellings:
#' | What | Forms |
#' | --- | --- |
#' | Encoding | UTF-8, UTF-16, UTF-32, and the common Windows code pages |
#' | Separator | Comma, semicolon, tab, bar or spaces |
#' | Numbers | `1234.5`, `1,234.50`, `1.234,5`, `1 234,5`, `1'234.5`, `1.2e3`, `$12`, `12 EUR` |
#' | No price | An empty cell, `NA`, `N/A`, `NaN`, `null`, `-`, `.`, `#N/A` and the like |
#' | Dates | `2024-01-31`, `20240131`, `31/01/2024`, `1/31/24`, `31.01.2024`, `Jan 31, 2024` |
#' | Dates as numbers | A spreadsheet's `45322`; Unix time in seconds or milliseconds, as UTC |
#'
#' Headings and months are known in English and the larger European languages, and the usual
#' headings in Chinese, Japanese and Korean. A weekday is ignored. Years of two
#' digits are from 1950 to 2049. Day and month are told apart by the order that fits every row, or
#' failing that by the one that puts the rows in order and leaves no year all but empty. The mark in
#' `1,234` is settled by the other numbers in its column, or else in the file. Failing that, `1.234`
#' between the commas of a text file has a decimal point.
#'
#' A time stamp counts for the day that it shows. But east of Greenwich a local midnight, written in
#' UTC, shows the day before. Such stamps are moved to the next day, with a message, if they fall on
#' Sundays and not on Fridays. If they fall on neither, `tz` is needed. A market that trades every
#' day keeps its days in UTC, with a message.
#'
#' A file can have up to 50 MB, a million lines, 10,000 columns and 20 million cells. Workbooks
#' need the readxl package.
#'
#' @param file A character vector of paths; a data frame, matrix, `xts` or `zoo` object; or a list
#'   of such. Several are joined by date, and the name of each becomes that of its asset.
#' @param column A character or numeric vector, or `NULL`: the headings or positions of the columns
#'   to take, such as `"Close"`.
#' @param date_format A string or `NULL`: the order of a date, as for [strptime()], such as
#'   `"%d/%m/%Y"`. For dates as numbers, it is `"excel"`, `"excel1904"` or `"unix"`.
#' @param decimal `"."`, `","` or `NULL`: the decimal mark.
#'
#'   With several files, each of these three, `tz` and `sheet` is one value for all, a value or `NA`
#'   for each, or values with the names of some paths.
#' @param tz A string or `NULL`: the market's time zone, such as `"Asia/Tokyo"`. Times in UTC are
#'   converted to it, as are times with no zone that then are midnights. `"UTC"` takes the days as
#'   written.
#' @param sheet A string, a number or `NULL`: the sheet of a workbook. By default the first.
#' @return A data frame, oldest first: `date`, and a numeric column for each asset, which is `NA`
#'   where there is no price. An asset that neither `file` nor the file names is called `close`, or
#'   after its file if there are several.
#' @seealso [read_quotes()] for option chains.
#' @concept CSV
#' @concept Excel
#' @concept quantmod
#' @concept tidyquant
#' @concept adjusted close
#' @concept Yahoo
#' @examples
#' example <- function(name) system.file("extdata", name, package = "basketmc")
#' head(read_prices(example("closes.csv")))
#'
#' # Two vendors' files, one with semicolons and decimal commas.
#' files <- c(Dune = example("dune.csv"), Eiche = example("eiche.csv"))
#' tail(read_prices(files))
#' estimate_gbm(files, rate = 0.03)
#' @export
read_prices <- function(file, column = NULL, date_format = NULL, decimal = NULL, tz = NULL,
                        sheet = NULL) {
  local_plain_numbers()
  read <- price_files(if (!missing(file)) file, column, date_format, decimal, tz, sheet)
  report_notes(read$notes)
  read$table
}

#' A list of that `table`, and `notes`
#'
#' @inheritParams read_prices
#' @noRd
price_files <- function(file, column = NULL, date_format = NULL, decimal = NULL, tz = NULL,
                        sheet = NULL) {
  if (!is.vector(file) || length(file) == 0 || is.numeric(file)) file <- list(file)
  several <- length(file) > 1
  column <- if (several) per_file(column, "column", file) else list(column)
  options <- file_options(file, date_format, decimal, tz, sheet)
  each <- lapply(seq_along(file), function(at) {
    sheet <- read_sheet(file[[at]], options[[at]])
    read <- sheet_prices(sheet, check_column(column[[at]]))
    read$series <- lapply(read$series, with_remembered, file[[at]])
    if (length(read$series) == 1) {
      stem <- sub(
        "(.)[.][[:alnum:]]*$", "\\1", basename(Find(is.character, c(file[at], paste0("V", at)))[1])
      )
      given <- c(names(file)[at], names(read$series), if (several) stem else "close")
      names(read$series) <- setdiff(given, c("", NA))[1]
    }
    garbled <- sprintf(
      "The code page is taken to be %s. If names are garbled, save the file as UTF-8.", sheet$page
    )
    if (any(grepl("[^ -~]", names(read$series), useBytes = TRUE))) {
      read$notes <- c(read$notes, garbled)
    }
    if (several) read$notes <- sprintf("%s: %s", sheet$label, read$notes)
    read
  })
  list(
    table = join_series(do.call(c, lapply(each, `[[`, "series"))),
    notes = unlist(lapply(each, `[[`, "notes"))
  )
}

#' For each file, the `options` of `read_sheet()`
#'
#' @inheritParams read_prices
#' @noRd
file_options <- function(file, date_format, decimal, tz, sheet) {
  Map(
    list,
    date_format = per_file(check_date_format(date_format), "date_format", file),
    decimal = lapply(per_file(decimal, "decimal", file), check_decimal),
    tz = lapply(per_file(tz, "tz", file), check_zone), tab = per_file(sheet, "sheet", file)
  )
}

#' An argument's value for each file
#'
#' @param x The value to check.
#' @param name A string: the argument's name.
#' @param file A vector of files.
#' @return A list, with `NULL` for a file that has no value.
#' @noRd
per_file <- function(x, name, file) {
  by_name <- !is.null(names(x)) && !is.null(names(file))
  fits <- if (by_name) all(names(x) %in% names(file)) else length(x) %in% c(1, length(file))
  if (!is.null(x) && !(is.atomic(x) && fits)) {
    abort(
      sprintf("`%s` must have one value, one for each file, or the names of some files.", name),
      sprintf("It is %s.", describe(x))
    )
  }
  values <- if (by_name) x[names(file)] else rep_len(x %||% NA, length(file))
  lapply(unname(values), function(value) if (!is.na(value)) value)
}

#' @param decimal The value to check.
#' @noRd
check_decimal <- function(decimal) {
  if (!is.null(decimal)) check_choice(decimal, "decimal", c(".", ","))
}

#' @param column The value to check.
#' @noRd
check_column <- function(column) {
  column <- plain_numbers(column, "column")
  usable <- is.character(column) && all(validUTF8(enc2utf8(column))) || is.numeric(column)
  if (!is.null(column) && (!usable || length(column) == 0 || anyNA(column))) {
    abort("`column` must hold headings or positions.", sprintf("It is %s.", describe(column)))
  }
  if (is.character(column)) enc2utf8(column) else column
}

#' @param series A list of `one_series()`, named by asset.
#' @return A data frame with every date of any series.
#' @noRd
join_series <- function(series) {
  again <- c("date", names(series))[anyDuplicated(c("date", names(series)))]
  if (length(again) > 0) {
    abort(
      "Each asset needs a name of its own.", sprintf("`%s` occurs twice.", again),
      'Name the paths, as in `c(A = "a.csv", B = "b.csv")`, or choose with `column`.'
    )
  }
  days <- sort(unique(unlist(lapply(series, `[[`, "days"), use.names = FALSE)))
  check_table_size(0, as.double(length(days)) * length(series), list(label = "`file`"))
  prices <- lapply(series, function(one) one$prices[match(days, one$days)])
  with_adjustments(list2DF(c(list(date = .Date(days)), prices)), series)
}

#' The price series in a file
#'
#' @inheritParams sheet_rows
#' @inheritParams read_prices
#' @return A list: `notes`, and `series`, a list of `one_series()` named by asset or `""`.
#' @noRd
sheet_prices <- function(sheet, column) {
  table <- price_layout(sheet)
  numeric <- setdiff(table$numeric, table$symbol)
  fields <- column_fields(table, numeric)
  chosen <- if (is.null(column)) price_columns(table, fields, numeric)
  taken <- chosen$columns %||% asked_columns(table, fields, column)
  # A spreadsheet's apostrophe keeps a code's leading zeros.
  assets <- if (!is.null(table$symbol)) sub("^'", "", table$cells[, table$symbol])
  if (length(unique(assets)) > 1 && length(taken) > 1) {
    refuse_columns(table, taken, "has several columns that could be the price")
  }
  names <- if (is.null(chosen$asks)) asset_names(table, fields, taken) else ""
  prices <- column_numbers(table, taken, assets)
  if (!is.null(chosen$asks)) prices <- (prices + column_numbers(table, chosen$asks, assets)) / 2
  prices[prices %in% table$layout$no_price] <- NA
  # Each column goes with the nearest dates on its left.
  owners <- table$dated[pmax(findInterval(taken, table$dated), 1)]
  read <- lapply(unique(owners), column_dates, sheet = table)
  rows <- seq_along(table$lines)
  long <- !is.null(assets) && length(taken) == 1
  groups <- if (long) split(rows, factor(assets, unique(assets))) else list(rows)
  check_table_size(length(groups), 0, table)
  series <- do.call(c, lapply(seq_along(owners), function(at) {
    days <- as.double(read[[match(owners[at], unique(owners))]]$dates)
    beside <- beside_adjusted(table, fields, taken[at], numeric, assets)
    lapply(groups, one_series, table = table, days = days, prices = prices[, at], beside = beside)
  }))
  if (!long) names(series) <- names
  list(series = series, notes = c(
    chosen$notes, table$notes, unique(unlist(lapply(read, `[[`, "notes"))),
    adjusted_note(series), price_notes(table, prices),
    utils::head(unique(unlist(lapply(series, `[[`, "notes"))), 3)
  ))
}

#' @param table A list from `price_layout()`.
#' @param rows A numeric vector: those of one asset.
#' @param days,prices Numeric vectors, with an element for each row of `table`.
#' @param beside A value of `beside_adjusted()`.
#' @return A list: the asset's `days` and `prices`, any `traded_closes()`, and `notes`.
#' @noRd
one_series <- function(rows, table, days, prices, beside) {
  undated <- rows[is.na(days[rows]) & !is.na(prices[rows])]
  if (length(undated) > 0) refuse_sheet(table, "has a price with no date", undated[1])
  rows <- rows[!is.na(days[rows])]
  shuffled <- is_shuffled(days[rows])
  rows <- rows[order(is.na(prices[rows]))]
  first <- rows[match(days[rows], days[rows])]
  clash <- which(prices[rows] != prices[first])[1]
  if (!is.na(clash)) {
    refuse_sheet(
      table, paste("has two prices for", .Date(days[rows[clash]])), c(first[clash], rows[clash]),
      "Keep one close a day. If the rows are different assets, name them in a column `symbol`."
    )
  }
  kept <- rows[rows == first]
  again <- table$lines[setdiff(rows, kept)]
  kept <- kept[order(days[kept])]
  traded <- if (!is.null(beside)) traded_closes(prices[kept], lapply(beside, `[`, kept))
  list(days = days[kept], prices = prices[kept], traded = traded, notes = c(
    if (shuffled) "The rows were not in order of date, and have been sorted.",
    sprintf("Line %d repeats a date, and is left out.", utils::head(again, 1))
  ))
}

#' @inheritParams one_series
#' @param prices A numeric matrix with a row for each of `table`.
#' @noRd
price_notes <- function(table, prices) {
  if (all(is.na(prices))) refuse_sheet(table, "has no prices", 1)
  note <- function(cells, what) {
    if (any(cells)) {
      sprintf(
        "%s %s %s, the first in line %d.", count_of(sum(cells), "price"),
        if (sum(cells) == 1) "is" else "are", what, table$lines[which.max(rowSums(cells) > 0)]
      )
    }
  }
  c(note(is.na(prices), "missing"), note(!is.na(prices) & prices <= 0, "not positive"))
}
