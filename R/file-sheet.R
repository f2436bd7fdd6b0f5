# Splits a data file into cells. `read.table()` and `scan()` do not serve: they let a stray quote
# swallow rows, wrap long rows and lose line numbers.

#' A file as a grid of text
#'
#' @param file The value to check: a path.
#' @param decimal `NULL`, `"."` or `","`.
#' @param date_format `NULL`, or a string from `check_date_format()`.
#' @param separator_of A function like `find_separator()`.
#' @inheritParams tidy_cells
#' @return A list: a character matrix of `cells`, without blank rows; each row's number in `lines`
#'   and count of `fields`; the `separator`; the `label` that messages call the file by; any code
#'   `page` that was assumed; and `decimal` and `date_format`.
#' @noRd
read_sheet <- function(file, decimal = NULL, date_format = NULL, separator_of = find_separator,
                       longest = 200) {
  name <- if (is.character(file) && length(file) == 1) sub(".*[/\\]", "", file, useBytes = TRUE)
  label <- sprintf("File %s", describe(name))
  text <- data_lines(file, label)
  lines <- text$lines
  # Excel's hint, comments and a code fence hold no data.
  lines[grepl('^ ?(```|"?sep=.?"?.?$|# )', lines, perl = TRUE, useBytes = TRUE)] <- ""
  filled <- grep('[^\t ,;|"]', lines, perl = TRUE, useBytes = TRUE)
  if (length(filled) == 0) abort(sprintf("%s is empty.", label))
  if (grepl('^ ?(<[!?]|<html|<table|[[{] ?($|["[{]))', lines[filled[1]], TRUE, useBytes = TRUE)) {
    abort(
      sprintf("%s is not a table.", label), "It is a web page, XML or JSON.",
      "Download or save the data as CSV."
    )
  }
  separator <- separator_of(lines[filled])
  c(as_grid(split_cells(lines, separator, longest), separator, label), list(
    separator = separator, label = label, page = text$page, decimal = decimal,
    date_format = date_format
  ))
}

#' A few of a vector's elements, evenly spaced
#'
#' @param values A vector.
#' @param count A number: the most to keep.
#' @noRd
spread <- function(values, count) {
  if (length(values) <= count) values else values[round(seq(1, length(values), length.out = count))]
}

#' The separator that leaves the most digits in cells that are numbers, dates or option symbols
#'
#' @param lines A character vector.
#' @noRd
find_separator <- function(lines) {
  lines <- substr(`Encoding<-`(spread(lines, 30), "UTF-8"), 1, 300)
  separators <- c("\t", ";", "|", ",", " ")
  digits <- vapply(separators, function(separator) {
    cells <- split_cells(lines, separator)$cells
    whole <- is_number_text(cells) | grepl("^[A-Z]+[0-9]+[CP][0-9]+$", cells) |
      is_date_text(cells) & !grepl("[\t;|]|,[^ ]|,.*,.*,|:.*,", cells)
    sum(nchar(gsub("[^0-9]", "", cells[whole])))
  }, 0)
  # Spaces also stand inside dates, numbers and titles, so they must win by far. Where there are
  # no values, the commonest mark decides.
  marks <- vapply(separators, function(mark) sum(nchar(gsub(sprintf("[^%s]", mark), "", lines))), 0)
  separators[which.max((digits + 1e-5 * marks * (digits == 0)) * c(1, 1, 1, 1, 0.3))]
}

#' @param lines A character vector.
#' @param separator A string.
#' @inheritParams tidy_cells
#' @return A list: all `cells` in one vector; and for each row, its count of `fields` and the first
#'   of its `lines`.
#' @noRd
split_cells <- function(lines, separator, longest = 200) {
  edit <- function(text, from, to) gsub(from, to, text, perl = TRUE, useBytes = TRUE)
  pad <- switch(separator, " " = "", "\t" = " ?", "[\t ]{0,4}")
  if (separator == " ") lines <- edit(edit(lines, "[\t ]+", " "), "^ | $", "")
  # A quote counts only if it opens a field and its partner closes one. Outside those, line ends
  # and separators become control characters, which `data_lines()` has removed.
  quoted <- sprintf(
    '(?<![^%1$s\n\x1e])%2$s"[^"]*+(?:""[^"]*+){0,50}+"%2$s(?![^%1$s\n\x1e])(*SKIP)(*F)|',
    separator, pad
  )
  Encoding(lines) <- "bytes"
  text <- edit(paste0(lines, "\n", collapse = ""), paste0(quoted, "\n"), "\x1e")
  text <- edit(text, sprintf("%s[%s]", quoted, separator), "\x1f")
  rows <- strsplit(text, "\x1e", fixed = TRUE, useBytes = TRUE)[[1]]
  spans <- 1 + nchar(edit(rows, "[^\n]+", ""), "bytes")
  fields <- 1 + nchar(edit(rows, "[^\x1f]+", ""), "bytes")
  if (max(fields) > limits$file_columns || sum(fields) > limits$file_cells) {
    return(list(fields = fields))
  }
  cells <- strsplit(edit(text, "\x1e", "\x1f"), "\x1f", fixed = TRUE, useBytes = TRUE)[[1]]
  cells <- by_distinct(cells, function(cells) tidy_cells(cells, longest))
  list(cells = cells, fields = fields, lines = cumsum(spans) - spans + 1)
}

#' Cells without their quotes and padding, and cut to a length that no value has
#'
#' @param cells A character vector.
#' @param longest A number: that length.
#' @noRd
tidy_cells <- function(cells, longest) {
  Encoding(cells) <- "UTF-8"
  long <- nchar(cells, "bytes") > longest
  if (any(long)) cells[long] <- shorten(cells[long], longest)
  padded <- grep('^ |["\t\n]| $', cells, perl = TRUE, useBytes = TRUE)
  text <- gsub("[\t\n ]+", " ", cells[padded], perl = TRUE)
  text <- sub('^ ?=?"(.*)" ?$', "\\1", text, perl = TRUE)
  cells[padded] <- gsub("^ | $", "", gsub('""', '"', text, fixed = TRUE), perl = TRUE)
  cells
}

#' @param split A list from `split_cells()`.
#' @param separator A string.
#' @inheritParams read_bytes
#' @noRd
as_grid <- function(split, separator, label) {
  fields <- split$fields
  if (is.null(split$cells)) refuse_size(label)
  row <- rep(seq_along(fields), fields)
  used <- which(nzchar(split$cells))
  kept <- unique(row[used])
  if (length(kept) == 0) abort(sprintf("%s is empty.", label))
  column <- sequence(fields)[used]
  if (as.double(length(kept)) * max(column) > 4 * sum(fields) + 1e5) {
    abort(sprintf("%s is not a table.", label), sprintf(
      "Line %d has far more fields than the others.", split$lines[which.max(fields)]
    ))
  }
  cells <- matrix("", length(kept), max(column))
  cells[cbind(match(row[used], kept), column)] <- split$cells[used]
  # A heading or a remark may hold a line break. Two stray quotes would hide the rows between them.
  spanning <- which(diff(split$lines)[kept] > 1)
  hidden <- spanning[grepl(sprintf("[0-9][%s] ?[0-9]", separator), do.call(paste, c(
    asplit(cells[spanning, , drop = FALSE], 2), sep = "_"
  )))]
  if (length(hidden) > 0) {
    abort(sprintf("%s has a quote that is not closed.", label), sprintf(
      "It opens in line %d.", split$lines[kept[hidden[1]]]
    ))
  }
  list(cells = cells, lines = split$lines[kept], fields = fields[kept])
}

#' @inheritParams read_bytes
#' @noRd
refuse_size <- function(label) {
  abort(sprintf(
    "%s gives a table of more than %s columns or %s cells.", label,
    format_count(limits$file_columns), format_count(limits$file_cells)
  ))
}

#' Some of a sheet's rows
#'
#' @param sheet A list from `read_sheet()`.
#' @param rows A vector that indexes them.
#' @noRd
sheet_rows <- function(sheet, rows) {
  sheet[c("cells", "lines", "fields")] <- list(
    sheet$cells[rows, , drop = FALSE], sheet$lines[rows], sheet$fields[rows]
  )
  sheet
}

#' Quote a row in a message
#'
#' @inheritParams sheet_rows
#' @param row A number.
#' @noRd
show_line <- function(sheet, row) {
  cells <- utils::head(sheet$cells[row, ], min(sheet$fields[row], 30))
  sprintf("Line %d is %s.", sheet$lines[row], describe(paste(cells, collapse = sheet$separator)))
}

#' Name columns in a message
#'
#' @param sheet A list from `read_sheet()` with only rows of data, and a `header` for each column.
#' @param columns A numeric vector.
#' @noRd
column_names <- function(sheet, columns) {
  ifelse(nzchar(sheet$header[columns]), sprintf("`%s`", sheet$header[columns]), columns)
}

#' Refuse rows whose values may stand under the wrong heading
#'
#' @inheritParams column_names
#' @param fields A number: how many the header has.
#' @noRd
check_row_lengths <- function(sheet, fields) {
  named <- max(0, which(nzchar(sheet$header)))
  filled <- sheet$cells != ""
  # After a separator that ends every line, a value is as misplaced as one beyond the last.
  spare <- seq_len(ncol(filled)) > if (all(sheet$fields == fields)) fields else named
  long <- rowSums(filled[, spare, drop = FALSE]) > 0 & sheet$fields > fields
  short <- sheet$fields < min(named, fields) & rowSums(filled) > 1
  row <- which(long | short)[1]
  if (!is.na(row)) {
    abort(
      sprintf(
        "%s has a row of %d fields in a table of %d.", sheet$label, sheet$fields[row], fields
      ),
      show_line(sheet, row),
      if (long[row]) {
        "A value that holds the separator, such as 1,234.5 between commas, must be in quotes."
      } else {
        "If the file was cut short, fetch it again. A missing value needs its empty field."
      }
    )
  }
}

#' Headings as bare words, without units, numbering or punctuation
#'
#' @param text A character vector.
#' @noRd
heading_key <- function(text) {
  gsub("(?<=.)[([].*[])]|[\\x01-\\x60\\x7b-\\x7f]", "", fold_text(text), perl = TRUE)
}

#' What headings mean
#'
#' @param text A character vector.
#' @param meanings A character vector of fields in `vocabulary()`.
#' @return A character vector with one of `meanings`, or `""`, for each heading.
#' @noRd
heading_roles <- function(text, meanings) {
  words <- vocabulary(meanings)
  roles <- names(words)[match(heading_key(text), heading_key(words))]
  replace(roles, is.na(roles), "")
}

#' Tell the user how a file was read
#'
#' @param notes A character vector.
#' @noRd
report_notes <- function(notes) {
  if (length(notes) > 0) message(paste("i", notes, collapse = "\n"))
}
