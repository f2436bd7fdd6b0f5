#' Read a book of trades
#'
#' Reads a table with a row for each trade. Its text is parsed, and never run.
#'
#' | Column | Content |
#' | --- | --- |
#' | `id` | A name of its own for each trade. |
#' | `quantity` | Negative for a short position. By default 1. |
#' | `instrument` | A constructor's name: any built-in option, `forward_contract` or `holding`. |
#' | `on`, `assets`, `weights` | The underlying, as in `worst_of` and `A;B`. |
#' | `exercise` | `european`, `american`, or a Bermudan's dates; also `rights`, `refraction`. |
#' | `trade_date` | The day from which periods are counted. |
#' | Any other | The constructor's argument of that name. |
#'
#' An empty cell is the default. The elements of a vector are separated by `;`, and may have names,
#' as in `A=52.1;B=117`. A schedule is some dates or times, a count of dates, or a period that
#' [business_days()] knows, such as `quarter`. Periods run from `trade_date` to `maturity`, which
#' ends a shorter last one if need be. A [custom_option()] cannot be read from a table.
#'
#' The file may have any usual separator, encoding, decimal mark and spelling of dates, a title
#' above its header, and numbers such as `2.5%`. All rows that cannot be read are named in one
#' error.
#'
#' @param file A string: the path of a CSV file, or of an Excel workbook whose first sheet holds the
#'   table, which needs the readxl package. Or a data frame.
#' @inheritParams read_prices
#' @return A [portfolio()]. Its `periods` keep the cells from which schedules were counted.
#' @examples
#' book <- read_trades(system.file("extdata", "book.csv", package = "basketmc"))
#' book
#' as.data.frame(book)[1:7]
#' @export
read_trades <- function(file, date_format = NULL, decimal = NULL) {
  local_plain_numbers()
  if (missing(file)) file <- NULL
  sheet <- trade_sheet(file)
  sheet$date_format <- check_date_format(date_format)
  sheet$decimal <- check_decimal(decimal)
  places <- paste(sheet$unit, sheet$lines)
  ids <- sheet$cells[, "id"]
  if (!all(nzchar(ids))) {
    abort(
      sprintf("%s has a trade with no `id`.", sheet$label),
      sprintf("See %s.", enumerate(places[!nzchar(ids)], ""))
    )
  }
  refuse_repeated_ids(ids, places)
  cells <- parse_cells(sheet)
  found <- lapply(cells, function(row) attempt(list(), function() trade_of_row(row)))
  names(found) <- sprintf("`%s` in %s", ids, places)
  refuse_failed(found, "cannot be read")
  forward_warnings(found)
  book <- portfolio(
    stats::setNames(lapply(found, `[[`, "option"), ids), unname(vapply(found, `[[`, 0, "quantity"))
  )
  periods <- Filter(length, stats::setNames(lapply(found, `[[`, "periods"), ids))
  book$periods <- if (length(periods) > 0) periods
  book
}

#' The rows of a table of trades, under headings that are checked
#'
#' @inheritParams read_trades
#' @return A list as from `read_sheet()`. Its `cells` have column names, and its `lines` are counted
#'   in a `unit`.
#' @noRd
trade_sheet <- function(file) {
  sheet <- if (is.data.frame(file)) {
    sheet_of_columns(Map(c, names(file), lapply(file, as.list)), "The data frame", 0)
  } else if (is_workbook(file)) {
    read_workbook(file)
  } else {
    c(read_sheet(file, separator_of = header_separator, longest = Inf), unit = "line")
  }
  check_trade_count(nrow(sheet$cells) - 21)
  keys <- gsub("[ .-]+", "_", fold_text(utils::head(sheet$cells, 20)))
  keys <- matrix(keys, ncol = ncol(sheet$cells))
  top <- which.max(rowSums(matrix(keys %in% trade_columns(), nrow(keys))))
  sheet$header <- sheet$cells[top, ]
  fields <- sheet$fields[top]
  if (top > 1) report_notes(sprintf("The table starts on %s %d.", sheet$unit, sheet$lines[top]))
  sheet <- sheet_rows(sheet, -seq_len(top))
  check_trade_count(nrow(sheet$cells))
  check_row_lengths(sheet, fields)
  # `write.csv()` puts the rows' numbers first, under no heading.
  used <- nzchar(sheet$header) | colSums(sheet$cells != "") > 0 & seq_along(sheet$header) > 1
  check_trade_columns(keys[top, used], sheet$header[used], sheet$label)
  if (nrow(sheet$cells) == 0) abort(sprintf("%s holds no trade.", sheet$label))
  sheet$cells <- `colnames<-`(sheet$cells[, used, drop = FALSE], keys[top, used])
  sheet
}

#' The separator that splits the most headings off one of the first lines
#'
#' @inheritParams find_separator
#' @noRd
header_separator <- function(lines) {
  separators <- c(",", ";", "\t", "|")
  lines <- substr(`Encoding<-`(utils::head(lines, 20), "UTF-8"), 1, 2000)
  separators[which.max(vapply(separators, function(separator) {
    sum(fold_text(split_cells(lines, separator)$cells) %in% trade_columns())
  }, 0))]
}

trade_columns <- function() {
  arguments <- lapply(table_instruments, function(name) {
    names(formals(instrument_constructor(name)))
  })
  unique(c(
    "id", "quantity", "instrument", "assets", "weights", "trade_date", "rights", "refraction",
    unlist(arguments)
  ))
}

#' @param keys,headings Character vectors: the columns' names, folded and as they are written.
#' @inheritParams read_bytes
#' @noRd
check_trade_columns <- function(keys, headings, label) {
  unknown <- which(!keys %in% trade_columns())[1]
  if (!is.na(unknown)) {
    abort(
      sprintf("%s has a column that is no term of a trade.", label),
      sprintf("Its heading is %s.", describe(headings[unknown])),
      nearest(keys[unknown], trade_columns()) %||% "`?read_trades` lists the columns."
    )
  }
  if (anyDuplicated(keys)) {
    abort(sprintf("%s has two columns `%s`.", label, keys[duplicated(keys)][1]))
  }
  lacking <- setdiff(c("id", "instrument"), keys)
  if (length(lacking) > 0) abort(sprintf("%s needs a column `%s`.", label, lacking[1]))
}

#' @param cells A named list from `parse_cells()`: a row's cells that are not empty.
#' @return A list: the `option`, its `quantity`, and any `periods`.
#' @noRd
trade_of_row <- function(cells) {
  for (cell in Filter(function(cell) inherits(cell, "condition"), cells)) stop(cell)
  instrument <- check_word(cells[["instrument"]], "instrument", table_instruments)
  make <- instrument_constructor(instrument)
  arguments <- formals(make)
  counted <- names(cells) %in% unlist(column_kinds[c("count_or_times", "times")]) &
    vapply(cells, function(cell) is.character(cell) && is_period(cell), NA)
  terms <- cells[setdiff(names(cells), c("id", "quantity", "instrument", "trade_date"))]
  for (name in names(cells)[counted]) {
    terms[[name]] <- period_dates(cells, name, "maturity" %in% names(arguments))
  }
  terms <- with_exercise_term(with_underlying_term(terms, arguments), arguments)
  if (!"maturity" %in% names(arguments) && !is.null(terms[["observations"]])) {
    check_last_observation(terms$observations, if (!counted[["observations"]]) terms[["maturity"]])
    terms$maturity <- NULL
  }
  stray <- setdiff(names(terms), names(arguments))
  if (length(stray) > 0) {
    abort(sprintf("`%s()` has no `%s`, so that cell must be empty.", instrument, stray[1]))
  }
  periods <- cells[c(if (any(counted)) "maturity", "trade_date", names(cells)[counted])]
  list(
    option = do.call(make, terms), quantity = check_number(cells[["quantity"]] %||% 1, "quantity"),
    periods = lapply(Filter(length, periods), cell_text)
  )
}

#' `check_choice()` with a guess at what was meant
#'
#' @inheritParams check_choice
#' @noRd
check_word <- function(x, name, choices) {
  if (length(x) != 1 || !x %in% choices) {
    abort(
      sprintf("`%s` must be one of %s.", name, enumerate(choices, '"', Inf)),
      sprintf("It is %s.", if (is.null(x)) "empty" else describe(paste(x, collapse = ";"))),
      if (length(x) == 1) nearest(x, choices)
    )
  }
  x
}

#' The dates of a schedule that is given as a period
#'
#' @inheritParams trade_of_row
#' @param name A string: the schedule's column.
#' @param bounded A flag: must no date roll past the maturity?
#' @noRd
period_dates <- function(cells, name, bounded) {
  maturity <- cells[["maturity"]]
  if (!is_date(cells[["trade_date"]]) || !is_date(maturity)) {
    abort(sprintf("`%s` is a period, which needs dates as `trade_date` and `maturity`.", name))
  }
  if (maturity <= cells$trade_date) abort("`maturity` must be after `trade_date`.")
  dates <- business_days(cells$trade_date, maturity, cells[[name]])
  # A roll to a business day moves a date by at most a weekend.
  if (!any(dates >= maturity - 2)) dates <- c(dates, maturity)
  if (bounded) unique(pmin(dates, maturity)) else dates
}

#' @param observations A `Date` vector or a `schedule()`.
#' @param maturity `NULL`, a `Date` or a number.
#' @noRd
check_last_observation <- function(observations, maturity) {
  last <- max(as_times(observations))
  if (!is.null(maturity) && !identical(as.double(last), as.double(maturity))) {
    abort(sprintf("`maturity` is %s, but the last of the `observations` is %s.", maturity, last))
  }
}

#' A row's terms with `on`, `assets` and `weights` made into the constructor's argument
#'
#' @param terms A named list.
#' @param arguments The constructor's `formals()`.
#' @noRd
with_underlying_term <- function(terms, arguments) {
  if (!"on" %in% names(arguments)) {
    names(terms)[names(terms) == "assets" & is.null(terms[["asset"]])] <- "asset"
    return(terms)
  }
  kind <- check_word(terms[["on"]] %||% as.character(arguments$on[[1]]), "on", names(underlyings))
  on <- new_underlying(kind, terms[["weights"]], terms[["assets"]])
  c(terms[setdiff(names(terms), c("on", "assets", "weights"))], list(on = on))
}

#' The same for `exercise`, `rights` and `refraction`
#'
#' @inheritParams with_underlying_term
#' @noRd
with_exercise_term <- function(terms, arguments) {
  cell <- terms[["exercise"]]
  if (is.character(cell)) check_word(cell, "exercise", c("european", "american"))
  if (is.null(cell) || identical(cell, "european")) {
    return(terms[names(terms) != "exercise"])
  }
  if (identical(cell, "american") || !is.null(attr(cell, "american"))) {
    terms$exercise <- american(if (!is.character(cell)) `attr<-`(cell, "american", NULL))
    return(terms)
  }
  rights <- names(terms) %in% c("rights", "refraction")
  `[[<-`(terms[!rights], "exercise", do.call(bermudan, c(list(cell), terms[rights])))
}
