# Reads numbers with any decimal mark, thousands mark and currency. A mark is taken for the decimal
# one only on evidence: 1,234 alone could be either.

#' Which cells stand for no value?
#'
#' @param text A character vector.
#' @noRd
is_missing_text <- function(text) {
  marks <- "[-.?]*|n[./]?[ad][.]?|nan|nat|<na>|null|none|nil|missing|k[.] ?a[.]"
  marks <- paste0(marks, "|#[A-Za-z][A-Za-z/0 !?]*")
  grepl(sprintf("^%s$", any_case(marks)), text, perl = TRUE, useBytes = TRUE)
}

#' Split cells into a number and its currency
#'
#' @param text A character vector.
#' @return A list: a character vector of the `digits` with their marks and sign, and the `currency`
#'   of each, or `""`.
#' @noRd
number_parts <- function(text) {
  currency <- character(length(text))
  marked <- grep("[^-+0-9.,]", text, perl = TRUE, useBytes = TRUE)
  if (length(marked) > 0) {
    rest <- sub("^[(](.*)[)]$", "-\\1", fold_text(text[marked]), perl = TRUE)
    form <- "^([-+]?)([^-+0-9 ]*?) ?([-+]?(?:[0-9]|(?<![a-z])[.,][0-9])(?:.*[0-9])?) ?([^0-9]*)$"
    sign <- sub(form, "\\2\\4", rest, perl = TRUE)
    known <- grepl(form, rest, perl = TRUE) & sign %in% c("", vocabulary("currency"))
    text[marked[known]] <- sub(form, "\\1\\3", rest[known], perl = TRUE)
    currency[marked[known]] <- sign[known]
  }
  list(digits = text, currency = currency)
}

#' Which texts are numbers if the decimal mark is the given one?
#'
#' Thousands come in threes, or as in India in twos before the last three.
#'
#' @param digits A character vector from `number_parts()`.
#' @param decimal `"."` or `","`.
#' @noRd
fits_decimal <- function(digits, decimal) {
  form <- sprintf(
    "^[-+]?(?:(?:%s|%s|[0-9]+)(?:[%s][0-9]*)?|[%3$s][0-9]+)(?:[eE][-+]?[0-9]{1,2})?$",
    sprintf("[1-9][0-9]{0,2}([%s' ])[0-9]{3}(?:\\1[0-9]{3})*(?![eE])", chartr(".,", ",.", decimal)),
    if (decimal == ".") "[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" else "(*F)", decimal
  )
  grepl(form, digits, perl = TRUE, useBytes = TRUE)
}

#' @inheritParams number_parts
#' @noRd
is_number_text <- function(text) {
  digits <- number_parts(text)$digits
  fits_decimal(digits, ".") | fits_decimal(digits, ",")
}

#' @inheritParams fits_decimal
#' @return A numeric vector, which is `NA` where the text does not fit.
#' @noRd
as_number <- function(digits, decimal) {
  digits[!fits_decimal(digits, decimal)] <- NA
  digits <- gsub(sprintf("[%s' ]", chartr(".,", ",.", decimal)), "", digits, perl = TRUE)
  as.double(utils::type.convert(digits, as.is = TRUE, dec = decimal))
}

#' The decimal mark of a column whose own numbers do not show it
#'
#' @inheritParams column_names
#' @return `"."`, `","` or `NULL`.
#' @noRd
sheet_decimal <- function(sheet) {
  cells <- c(sheet$cells[spread(seq_along(sheet$lines), 2e4 %/% ncol(sheet$cells)), ])
  digits <- number_parts(sub("(?<=[0-9]) ?[%KMB]$", "", cells, perl = TRUE))$digits
  point <- fits_decimal(digits, ".")
  comma <- fits_decimal(digits, ",")
  shown <- c(".", ",")[c(any(point & !comma), any(comma & !point))]
  if (length(shown) == 1) {
    return(shown)
  }
  # Those who separate by commas write decimal points. A quoted 1,234 puts that in doubt, as do 998
  # beside 1.002, and a date such as 31.01.2024.
  doubts <- c(grepl(",|^[0-9]{3}$", digits[comma]), grepl("^[0-9]+[.][0-9]+[.]", digits))
  plain <- sheet$separator == "," && sheet$unit == "line" && !any(doubts)
  if (length(shown) == 0 && plain) "."
}

#' Read columns of numbers
#'
#' @inheritParams column_names
#' @param by A vector with an element a row, or `NULL`: rows that differ in it may differ in
#'   currency.
#' @return A numeric matrix, which is `NA` for a missing value.
#' @noRd
column_numbers <- function(sheet, columns, by = NULL) {
  delayedAssign("usual", sheet_decimal(sheet))
  values <- lapply(columns, function(column) {
    text <- sheet$cells[, column]
    refuse <- function(problem, rows, fix = NULL) {
      cause <- sprintf("Line %d has %s.", sheet$lines[rows], vapply(text[rows], describe, ""))
      refuse_sheet(
        sheet, paste(problem, "in column", column_names(sheet, column)), NULL, fix, cause
      )
    }
    missing <- is_missing_text(text)
    parts <- number_parts(replace(text, missing, "0"))
    rows <- which(nzchar(parts$currency))
    first <- rows[if (is.null(by)) 1 else match(by[rows], by[rows])]
    other <- which(parts$currency[rows] != parts$currency[first])[1]
    if (!is.na(other)) {
      refuse("has two currencies", c(first[min(other, length(first))], rows[other]))
    }
    numbers <- as_number(parts$digits, column_decimal(parts$digits, sheet$decimal, usual, refuse))
    replace(numbers, missing, NA)
  })
  matrix(as.double(unlist(values)), length(sheet$lines))
}

#' @inheritParams fits_decimal
#' @param given,usual `"."`, `","` or `NULL`: the user's mark, and that of the whole file.
#' @param refuse A function of the problem, the rows that show it, and the fix.
#' @noRd
column_decimal <- function(digits, given, usual, refuse) {
  marks <- given %||% c(".", ",")
  fits <- lapply(marks, fits_decimal, digits = digits)
  wrong <- which(!Reduce(`|`, fits))
  if (length(wrong) > 0) {
    refuse(
      paste0("has text that is no number", sprintf(' with `decimal = "%s"`', given)), wrong[1],
      "Correct it, or leave the cell empty if the value is missing."
    )
  }
  marks <- marks[vapply(fits, all, NA)]
  if (length(marks) == 0) {
    refuse("has both decimal points and decimal commas", sort(vapply(fits, which.min, 0L)))
  }
  marked <- grep("[.,]", digits, perl = TRUE)
  if (length(marks) == 1 || length(marked) == 0) {
    return(marks[1])
  }
  usual %||% refuse(
    "is ambiguous: a mark could be for decimals or for thousands", marked[1],
    'Give `decimal = "."` or `decimal = ","`.'
  )
}
