# From the text of a table of trades to values. The whole table settles the decimal mark and the
# order of day and month, which a single cell may not show.

#' @param sheet A list from `trade_sheet()`.
#' @return For each row a named list of its cells that are not empty. One that cannot be read holds
#'   the error.
#' @noRd
parse_cells <- function(sheet) {
  kinds <- kind_of_column(colnames(sheet$cells))[col(sheet$cells)]
  columns <- colnames(sheet$cells)[col(sheet$cells)]
  # Other marks of a missing value, such as #N/A, are a spreadsheet's errors and no default.
  filled <- which(nzchar(sheet$cells) & (columns == "id" | sheet$cells != "NA"))
  text <- sheet$cells[filled]
  columns <- columns[filled]
  kinds[filled[columns %in% written_terms & startsWith(text, "~")]] <- "name"
  whole <- columns == "id" | startsWith(text, "~")
  split <- replace(strsplit(text, " ?; ?"), whole, text[whole])
  cell <- rep(seq_along(filled), lengths(split))
  parts <- read_parts(unlist(split), kinds[filled][cell], row(sheet$cells)[filled][cell], sheet)
  values <- Map(split(seq_along(cell), cell), kinds[filled], columns, text, f = function(own, ...) {
    tryCatch(cell_value(lapply(parts, `[`, own), ...), basketmc_error = identity)
  })
  unname(split(stats::setNames(values, columns), row(sheet$cells)[filled]))
}

#' Read each element of each cell as far as its column's kind allows
#'
#' @param text,kinds Character vectors.
#' @param rows A numeric vector.
#' @inheritParams parse_cells
#' @return A list of vectors: the `text`, the `word` that is its folded form, its `name`, and as a
#'   `number` and a `date`, each `NA` if it is none.
#' @noRd
read_parts <- function(text, kinds, rows, sheet) {
  named <- kinds == "number" & grepl("^[^=]+=[^=]+$", text)
  name <- ifelse(named, trim(sub("=.*", "", text)), "")
  text[named] <- trim(sub(".*=", "", text[named]))
  timed <- kinds %in% c("time", "times", "count_or_times")
  dated <- timed & is_date_text(text)
  if (!is.null(sheet$date_format)) {
    dated <- dated | timed & !is.na(dates_in_format(text, sheet$date_format))
  }
  date <- .Date(rep(NA_real_, length(text)))
  if (any(dated)) {
    place <- sub("^(.)", "\\L\\1", sheet$label, perl = TRUE)
    date[dated] <- read_dates(
      text[dated], place, sheet$date_format, sheet$lines[rows[dated]], FALSE
    )
  }
  bare <- sub(" ?%$", "", text)
  counted <- (kinds == "number" | timed) & !dated & is_number_text(bare)
  number <- rep(NA_real_, length(text))
  digits <- number_parts(bare[counted])$digits
  decimal <- table_decimal(digits, sheet, rows[counted])
  number[counted] <- as_number(digits, decimal)
  unlimited <- kinds == "number" & text %in% c("Inf", "-Inf")
  number[unlimited] <- as.double(text[unlimited])
  # Dividing by 100 would not give the number that the same digits are as a fraction.
  percent <- which(counted & bare != text)
  number[percent] <- as.double(sprintf("%.15g", number[percent] / 100))
  # No time is so many years, and no schedule has so many dates: it is a spreadsheet's day number.
  serial <- which(timed & number > 25568 & number < 1e5 & number == round(number))
  date[serial] <- as.Date("1899-12-30") + number[serial]
  list(text = text, word = fold_text(text), name = name, number = number, date = date)
}

#' @inheritParams column_decimal
#' @inheritParams read_parts
#' @noRd
table_decimal <- function(digits, sheet, rows) {
  refuse <- function(problem, at, fix = NULL) {
    abort(
      sprintf("%s %s.", sheet$label, problem),
      sprintf("In %s %d stands %s.", sheet$unit, sheet$lines[rows[at]], digits[at]), fix
    )
  }
  usual <- if (sheet$separator == "," && !any(grepl(",", digits, fixed = TRUE))) "."
  column_decimal(digits, sheet$decimal, usual, refuse)
}

period_adjectives <- c(
  daily = "day", weekly = "week", monthly = "month", quarterly = "quarter",
  "semi-annual" = "6 months", semiannual = "6 months", annual = "year", yearly = "year"
)

# How spreadsheets write flags, in English, German, French, Spanish and Italian.
flag_words <- list(
  true = c("true", "t", "yes", "y", "1", "wahr", "vrai", "verdadero", "vero"),
  false = c("false", "f", "no", "n", "0", "falsch", "faux", "falso")
)

#' @param parts A list from `read_parts()`, for one cell.
#' @param kind,column,text Strings.
#' @noRd
cell_value <- function(parts, kind, column, text) {
  refuse <- function(what) {
    abort(sprintf("`%s` must be %s. It is %s.", column, what, describe(text)))
  }
  words <- gsub("[ -]", "_", parts$word)
  periods <- parts$word %in% names(period_adjectives)
  parts$word[periods] <- period_adjectives[parts$word[periods]]
  switch(kind,
    name = if (column != "id" && startsWith(text, "#")) refuse("a name") else parts$text,
    word = words,
    flag = {
      if (!isTRUE(words %in% unlist(flag_words))) refuse("TRUE or FALSE")
      words %in% flag_words$true
    },
    number = if (identical(words, "floating")) words else number_cell(parts, refuse),
    time_cell(parts, kind, endsWith(text, ";"), function(what) {
      refuse(paste0(if (column == "exercise") '"european", "american", or a Bermudan\'s ', what))
    })
  )
}

#' @inheritParams cell_value
#' @param refuse A function of what the cell must be.
#' @noRd
number_cell <- function(parts, refuse) {
  gaps <- length(parts$text) > 1 & is_missing_text(parts$text)
  if (any(is.na(parts$number) & !gaps)) refuse("a number, or for a vector several with `;`")
  if (any(nzchar(parts$name))) stats::setNames(parts$number, parts$name) else parts$number
}

#' @inheritParams number_cell
#' @inheritParams cell_value
#' @param listed A flag: does the cell end in `;`?
#' @noRd
time_cell <- function(parts, kind, listed, refuse) {
  if (length(parts$word) > 1 && parts$word[1] == "american") {
    return(`attr<-`(time_cell(lapply(parts, `[`, -1), kind, listed, refuse), "american", TRUE))
  }
  count <- all(kind == "count_or_times", !listed, isTRUE(parts$number == round(parts$number)))
  if (!anyNA(parts$date)) {
    parts$date
  } else if (!anyNA(parts$number)) {
    if (kind == "time" || count) parts$number else schedule(parts$number)
  } else if (kind != "time" && is_schedule_word(parts$word)) {
    parts$word
  } else {
    refuse(
      if (kind == "time") "a date or a number of years" else 'dates, or a period such as "day"'
    )
  }
}

#' @param words A character vector.
#' @noRd
is_schedule_word <- function(words) {
  is_period(words) || isTRUE(words %in% c("continuous", "european", "american"))
}
