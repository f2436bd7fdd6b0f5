#' Read a book of trades
#'
#' Reads a table with a row for each trade. Its text is parsed, and never run.
#'
#' | Column | Content |
#' | --- | --- |
#' | `id` | A name of its own for each trade. |
#' | `quantity` | Negative for a short position. By default 1. |
#' | `instrument` | A constructor's name: any built-in option, `forward_contract` or `holding`. |
#' | `on`, `weights` | The kind of underlying, such as `worst_of`, and its weights. |
#' | `assets` | Its assets, as in `A;B`. By default all those of the model. |
#' | `exercise` | `european`, `american`, or a Bermudan's dates; also `rights`, `refraction`. |
#' | `trade_date`, `roll`, `end_of_month` | From when and how [business_days()] counts periods. |
#' | `lag`, `spread` | The trade's [settlement()]. |
#' | Any other | The constructor's argument of that name, such as `strike`, `coupon` or `knock`. |
#'
#' An empty cell is the default. The elements of a vector are separated by `;`, and may have names,
#' as in `A=52.1;B=117`. A schedule is some dates or times, a period that [business_days()] knows,
#' such as `quarter`, or for `monitoring`, `fixings` and `exercise` a count. Periods run from
#' `trade_date` to `maturity`, which ends a shorter last one if need be. Continuous monitoring
#' starts on `trade_date` too. Periods of a cliquet or a variance swap start with `trade_date` as
#' their base. A note's formula is written with its `~`. A [custom_option()] cannot be read from a
#' table.
#'
#' ```
#' id,instrument,assets,type,strike,trade_date,maturity,barrier,knock,monitoring,exercise
#' k1,barrier_option,A,put,100,2025-06-02,2026-06-02,70,down_in,day,
#' b1,vanilla_option,B,put,45,2025-06-02,2026-06-02,,,,month
#' ```
#'
#' The file may have any usual separator, encoding, decimal mark and spelling of dates, a title
#' above its header, and numbers such as `2.5%`. All rows that cannot be read are named in one
#' error. A spreadsheet's error, such as `#N/A`, is no empty cell.
#'
#' @param file A string: the path of a CSV file, or of an Excel workbook whose first sheet holds the
#'   table, which needs the readxl package. Or a data frame.
#' @param decimal `"."`, `","` or `NULL`: the decimal mark.
#' @inheritParams read_prices
#' @inheritParams business_days
#' @param ignore A character vector: the headings of columns to leave out, such as a counterparty's.
#' @return A [portfolio()]. Its `periods` keep the cells from which schedules were counted.
#' @examples
#' book <- read_trades(system.file("extdata", "book.csv", package = "basketmc"))
#' book
#' as.data.frame(book)[1:7]
#' @export
read_trades <- function(file, date_format = NULL, decimal = NULL, holidays = NULL,
                        ignore = character()) {
  local_plain_numbers()
  if (missing(file)) file <- NULL
  holidays <- if (length(holidays) > 0) check_dates(holidays, "holidays")
  if (!is.character(ignore)) abort("`ignore` must hold the headings of columns.")
  sheet <- trade_sheet(file, check_encoding(ignore, "ignore"))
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
  found <- lapply(seq_along(cells), function(row) {
    attempt(list(), function() {
      trade <- trade_of_row(cells[[row]], holidays)
      warn_of_cells(cells[[row]], sheet$cells, row)
      trade
    })
  })
  names(found) <- sprintf("`%s` in %s", ids, places)
  refuse_failed(found, "cannot be read")
  forward_warnings(found)
  book <- portfolio(
    stats::setNames(lapply(found, `[[`, "option"), ids), unname(vapply(found, `[[`, 0, "quantity"))
  )
  periods <- Filter(length, stats::setNames(lapply(found, `[[`, "periods"), ids))
  # Periods alone would not give those dates again.
  book$periods <- if (length(periods) > 0 && is.null(holidays)) periods
  book
}

#' The rows of a table of trades, under headings that are checked
#'
#' @inheritParams read_trades
#' @return A list as from `read_sheet()`. Its `cells` have column names, and its `lines` are counted
#'   in a `unit`.
#' @noRd
trade_sheet <- function(file, ignore) {
  if (is.data.frame(file)) rownames(file) <- NULL
  sheet <- read_sheet(file, list(), trade_columns(), longest = Inf)
  if (is_workbook(file)) refuse_failed_cells(file, sheet)
  check_trade_count(nrow(sheet$cells) - 21)
  as_key <- function(text) gsub("[ .-]+", "_", fold_text(text))
  keys <- matrix(as_key(utils::head(sheet$cells, 20)), ncol = ncol(sheet$cells))
  top <- which.max(rowSums(matrix(keys %in% trade_columns(), nrow(keys))))
  sheet$header <- sheet$cells[top, ]
  fields <- sheet$fields[top]
  if (top > 1) report_notes(sprintf("The table starts on %s %d.", sheet$unit, sheet$lines[top]))
  sheet <- sheet_rows(sheet, -seq_len(top))
  check_trade_count(nrow(sheet$cells))
  check_row_lengths(sheet, fields)
  # `write.csv()` puts the rows' numbers first, under no heading.
  used <- nzchar(sheet$header) | colSums(sheet$cells != "") > 0 & seq_along(sheet$header) > 1
  used <- used & !keys[top, ] %in% as_key(ignore)
  check_trade_columns(keys[top, used], sheet$header[used], sheet$label)
  if (nrow(sheet$cells) == 0) abort(sprintf("%s holds no trade.", sheet$label))
  sheet$cells <- `colnames<-`(sheet$cells[, used, drop = FALSE], keys[top, used])
  sheet
}

#' readxl reads an error such as #REF!, or a formula that was never computed, as an empty cell
#'
#' @param file A string: the path of a workbook.
#' @inheritParams sheet_rows
#' @noRd
refuse_failed_cells <- function(file, sheet) {
  parts <- if (readBin(file, "raw", 1) == 0x50) utils::unzip(file, list = TRUE)
  first <- match("xl/worksheets/sheet1.xml", parts$Name)
  if (is.na(first)) {
    return()
  }
  connection <- unz(file, parts$Name[first], "rb")
  on.exit(close(connection))
  xml <- rawToChar(readBin(connection, "raw", parts$Length[first]))
  failed <- '<c r="[A-Z0-9]+"(?=[^>]*t="e"|(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?!<v>[^<]))'
  cells <- regmatches(xml, gregexpr(failed, xml, perl = TRUE, useBytes = TRUE))[[1]]
  if (length(cells) > 0) {
    cause <- sprintf("See cell %s.", enumerate(gsub('<c r=|"', "", cells), ""))
    refuse_sheet(sheet, "has an error, or a formula with no value", cause = cause)
  }
}

trade_columns <- function() {
  arguments <- lapply(table_instruments, function(name) {
    names(formals(instrument_constructor(name)))
  })
  unique(c(
    "id", "quantity", "instrument", "assets", "weights", "trade_date", "rights", "refraction",
    "roll", "end_of_month", "lag", "spread", unlist(arguments)
  ))
}

#' @param keys,headings Character vectors: the columns' names, folded and as they are written.
#' @inheritParams read_bytes
#' @noRd
check_trade_columns <- function(keys, headings, label) {
  unknown <- which(!keys %in% trade_columns())
  if (length(unknown) > 0) {
    abort(
      sprintf("%s has a column that is no term of a trade.", label),
      c(
        sprintf("Its heading is %s.", describe(headings[unknown[1]])),
        if (length(unknown) > 1) sprintf("Nor are %s.", enumerate(headings[unknown[-1]], '"'))
      ),
      nearest(keys[unknown[1]], trade_columns()) %||% paste(
        "Rename it as `?read_trades` lists, such as `quantity`, `assets` or `maturity`.",
        "To leave it out, name it in `ignore`."
      )
    )
  }
  if (anyDuplicated(keys)) {
    abort(sprintf("%s has two columns `%s`.", label, keys[duplicated(keys)][1]))
  }
  lacking <- setdiff(c("id", "instrument"), keys)
  if (length(lacking) > 0) abort(sprintf("%s needs a column `%s`.", label, lacking[1]))
}

#' @param cells A named list from `parse_cells()`: a row's cells that are not empty.
#' @inheritParams read_trades
#' @return A list: the `option`, its `quantity`, and any `periods`.
#' @noRd
trade_of_row <- function(cells, holidays) {
  for (cell in Filter(function(cell) inherits(cell, "condition"), cells)) stop(cell)
  instrument <- check_word(cells[["instrument"]], "instrument", table_instruments)
  make <- instrument_constructor(instrument)
  arguments <- formals(make)
  counted <- names(cells) %in% unlist(column_kinds[c("count_or_times", "times")]) &
    vapply(cells, function(cell) is.character(cell) && is_period(cell), NA)
  counting <- c("trade_date", "roll", "end_of_month")
  settled <- cells[intersect(c("lag", "spread"), names(cells))]
  terms <- cells[setdiff(names(cells), c("id", "quantity", "instrument", counting, names(settled)))]
  for (name in names(cells)[counted]) {
    terms[[name]] <- period_dates(cells, name, "maturity" %in% names(arguments), holidays)
  }
  terms <- with_exercise_term(with_underlying_term(terms, arguments), arguments)
  terms <- with_time_terms(terms, cells, arguments)
  stray <- setdiff(names(terms), names(arguments))
  if (length(stray) > 0) {
    abort(sprintf("`%s()` has no `%s`, so that cell must be empty.", instrument, stray[1]))
  }
  option <- do.call(make, terms)
  periods <- cells[c(if (any(counted)) "maturity", counting, names(cells)[counted])]
  list(
    option = if (length(settled) > 0) do.call(settlement, c(list(option), settled)) else option,
    quantity = check_number(cells[["quantity"]] %||% 1, "quantity"),
    periods = lapply(Filter(length, periods), cell_text)
  )
}

#' A row's terms with what `trade_date` and `maturity` mean for its instrument
#'
#' @inheritParams with_underlying_term
#' @inheritParams trade_of_row
#' @noRd
with_time_terms <- function(terms, cells, arguments) {
  if (identical(terms[["monitoring"]], "continuous") && is_date(cells[["trade_date"]])) {
    terms$start <- terms[["start"]] %||% if (is.null(terms[["window"]])) cells$trade_date
  }
  if (!is.null(terms[["window"]])) terms$window <- as_times(terms$window)
  own <- names(arguments)[1]
  if ("maturity" %in% names(arguments) || is.null(terms[[own]])) {
    return(terms)
  }
  if (!is.character(cells[[own]])) {
    check_last_date(terms[[own]], own, terms[["maturity"]])
  } else if (cells$instrument %in% c("cliquet_option", "variance_swap")) {
    terms[[own]] <- c(cells$trade_date, terms[[own]])
  }
  terms[names(terms) != "maturity" | own == "asset"]
}

#' Warn of cells that are valid, and yet seldom meant
#'
#' @inheritParams trade_of_row
#' @param table A character matrix: the text of all rows.
#' @param row A number.
#' @noRd
warn_of_cells <- function(cells, table, row) {
  text <- table[row, ]
  lacks <- function(column) {
    column %in% names(text) && is.null(cells[[column]]) && !all(table[, column] %in% c("", "NA"))
  }
  if (lacks("quantity")) warn("`quantity` is empty, and is taken as 1.")
  if (lacks("assets") && !any(c("on", "weights", "asset") %in% names(cells))) {
    warn("`assets` is empty, so the trade is on all the model's assets.", fix = "If so, give `on`.")
  }
  percent <- intersect(c("strike", "barrier"), names(text)[endsWith(text, "%")])
  if (length(percent) > 0 && !any(c("observations", "weights") %in% names(cells))) {
    warn(sprintf("`%s` is a price here, and not a share of one as in a note.", percent[1]))
  }
  if (is.numeric(cells[["monitoring"]]) && !is.null(cells[["trade_date"]])) {
    warn(
      "A count of `monitoring` dates begins on `as_of`, so a hit since `trade_date` is not seen.",
      fix = "Give a period, such as `day`."
    )
  }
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
      c(if (length(x) == 1) nearest(x, choices), if (name == "on") "Assets' names go in `assets`.")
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
period_dates <- function(cells, name, bounded, holidays) {
  maturity <- cells[["maturity"]]
  if (!is_date(cells[["trade_date"]]) || !is_date(maturity)) {
    abort(sprintf("`%s` is a period, which needs dates as `trade_date` and `maturity`.", name))
  }
  if (maturity <= cells$trade_date) abort("`maturity` must be after `trade_date`.")
  rules <- cells[intersect(c("roll", "end_of_month"), names(cells))]
  span <- list(cells$trade_date, maturity, cells[[name]], holidays, stub = "short")
  dates <- do.call(business_days, c(span, rules))
  if (bounded) unique(pmin(dates, maturity)) else dates
}

#' @param dates The value of a cell.
#' @param name A string: its column.
#' @param maturity `NULL`, a `Date` or a number.
#' @noRd
check_last_date <- function(dates, name, maturity) {
  last <- if (is_date(dates) || is_schedule(dates)) max(as_times(dates))
  if (!is.null(last) && !is.null(maturity) && !identical(as.double(last), as.double(maturity))) {
    abort(sprintf("`maturity` is %s, but the last of the `%s` is %s.", maturity, name, last))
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
