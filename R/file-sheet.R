# A file, a workbook or a table as a grid of text.

#' @param file The value to check: a path, or a table.
#' @param options A list of any `decimal`, `date_format`, `tz` and workbook's `tab`, all checked.
#' @param words A character vector: the headings to expect.
#' @param longest A number: longer cells are cut to this length.
#' @return The `options` with a character matrix of `cells`, without blank rows; each row's count of
#'   `fields`, and its number in `lines` of some `unit`; the `separator`; the `label` that messages
#'   call it by; and any code `page` that was assumed.
#' @noRd
read_sheet <- function(file, options, words = vocabulary(file_roles), longest = 200) {
  path <- if (is.character(file) && length(file) == 1) sub(".*[/\\]", "", file, useBytes = TRUE)
  options$label <- if (is.null(path)) "The table" else sprintf("File %s", describe(path))
  sheet <- if (length(dim(file)) == 2 || inherits(file, "zoo")) {
    table_sheet(file, options)
  } else if (is_workbook(file)) {
    workbook_sheet(file, options)
  } else {
    text_sheet(file, options, words, longest)
  }
  filled <- sheet$cells != ""
  if (!any(filled)) refuse_sheet(sheet, "is empty")
  sheet$cells <- sheet$cells[, seq_len(max(which(colSums(filled) > 0))), drop = FALSE]
  sheet_rows(sheet, rowSums(filled) > 0)
}

#' @inheritParams read_sheet
#' @inherit workbook_sheet params return
#' @noRd
text_sheet <- function(file, sheet, words, longest) {
  text <- data_lines(file, sheet$label)
  # Excel's hint, a code fence and comments hold no data, though NumPy writes its header as one.
  lines <- sub("^# (?=[Dd]ate[,;\t]\\S)", "", text$lines, perl = TRUE, useBytes = TRUE)
  lines[grepl('^ ?(```|"?sep=.?"?.?$|# )', lines, perl = TRUE, useBytes = TRUE)] <- ""
  filled <- lines[grep('[^\t ,;|"]', lines, perl = TRUE, useBytes = TRUE)]
  if (length(filled) == 0) refuse_sheet(sheet, "is empty")
  if (grepl('^ ?(<[!?]|<html|<table|[[{] ?($|["[{]))', filled[1], TRUE, useBytes = TRUE)) {
    refuse_sheet(sheet, "is a web page, XML or JSON", fix = "Download or save the data as CSV.")
  }
  separator <- find_separator(filled, words)
  sheet <- c(sheet, separator = separator, unit = "line", page = text$page)
  sheet <- c(sheet, split_cells(lines, separator, sheet, longest))
  # A heading or a remark may hold a line break. Two stray quotes would hide the rows between them.
  values <- sprintf("[0-9][%s] ?[0-9]", separator)
  used <- which(nzchar(lines))
  second <- lines[used[match(sheet$lines[sheet$spanning], used) + 1]]
  marks <- nchar(gsub(sprintf("[^%s]", separator), "", second, useBytes = TRUE))
  whole <- marks >= sheet$fields[sheet$spanning] - 1 & grepl("[0-9]", second, useBytes = TRUE)
  inside <- row_counts(sheet$cells[sheet$spanning, , drop = FALSE], function(text) {
    grepl(values, text)
  })
  hidden <- sheet$spanning[whole | inside > 0][1]
  if (!is.na(hidden)) {
    opening <- sprintf("It opens in line %d.", sheet$lines[hidden])
    refuse_sheet(sheet, "has a quote that is not closed", cause = opening)
  }
  sheet
}

#' A few of a vector's elements, evenly spaced
#'
#' @param values A vector.
#' @param count A number: the most to keep.
#' @noRd
spread <- function(values, count) {
  if (length(values) <= count) values else values[round(seq(1, length(values), length.out = count))]
}

#' The separator that splits off a row of known headings, or else leaves the most digits in values
#'
#' `fread()` would choose by the count of fields, which titles and decimal commas mislead.
#'
#' @param lines A character vector.
#' @inheritParams read_sheet
#' @noRd
find_separator <- function(lines, words) {
  separators <- c("\t", ";", "|", ",", " ")
  lines <- `Encoding<-`(
    lines[union(seq_len(min(20, length(lines))), spread(seq_along(lines), 20))], "UTF-8"
  )
  headings <- vapply(separators[-5], function(separator) {
    cells <- strsplit(substr(utils::head(lines, 20), 1, 2000), separator, fixed = TRUE)
    known <- heading_key(as.character(unlist(cells))) %in% heading_key(words)
    max(tabulate(rep(seq_along(cells), lengths(cells))[known]))
  }, 0)
  if (max(headings) >= 3) {
    return(separators[which.max(headings)])
  }
  lines <- substr(lines, 1, 300)
  marks <- vapply(separators, function(mark) sum(nchar(gsub(sprintf("[^%s]", mark), "", lines))), 0)
  digits <- vapply(separators, function(separator) {
    cells <- c(split_cells(lines, separator)$cells)
    whole <- is_number_text(cells) | grepl("^[A-Z]+[0-9]+[CP][0-9]+$", cells) |
      is_date_text(cells) & !grepl("[\t;|]|,[^ ]|,.*,.*,|:.*(,| [0-9]+[.][0-9])", cells)
    sum(nchar(gsub("[^0-9]", "", cells[whole])))
  }, 0)
  # Spaces also stand inside dates, numbers and titles, so they must win by far. Where there are
  # no values, the commonest mark decides.
  separators[which.max((digits + 1e-5 * marks * (digits == 0)) * c(1, 1, 1, 1, 0.3))]
}

#' Split lines by `data.table::fread()`
#'
#' It guesses the rules of quoting and the count of columns from a sample. So it gets no stray
#' quote, and a first and a last line that are wider than any other.
#'
#' @inheritParams find_separator
#' @param separator A string.
#' @param sheet A list with a `label`, for refusals.
#' @return A list: the `cells`, `fields` and `lines` of a sheet, and the rows `spanning` lines.
#' @noRd
split_cells <- function(lines, separator, sheet = NULL, longest = 200) {
  edit <- function(text, from, to) gsub(from, to, text, perl = TRUE, useBytes = TRUE)
  if (separator != "\t") lines <- edit(lines, " ?\t[\t ]*", " ")
  lines <- `Encoding<-`(edit(lines, "^ | $", ""), "bytes")
  numbers <- which(nzchar(lines))
  quoted <- sprintf('(?<![^%1$s\n]) ?"[^"]*+(?:""[^"]*+){0,50}+" ?(?![^%1$s\n])', separator)
  text <- edit(paste(lines[numbers], collapse = "\n"), paste0(quoted, '(*SKIP)(*F)|"'), "\x1e")
  file <- tempfile()
  on.exit(unlink(file))
  writeLines(text, file, useBytes = TRUE)
  counts <- utils::count.fields(file, separator, '"', blank.lines.skip = FALSE, comment.char = "")
  ends <- which(!is.na(counts))
  spans <- diff(c(0, ends))
  split <- list(
    fields = counts[ends], lines = numbers[ends - spans + 1], spanning = which(spans > 1)
  )
  width <- max(split$fields)
  check_table_size(width, sum(split$fields), sheet)
  if (as.double(width) * length(ends) > 4 * sum(split$fields) + 1e5) {
    widest <- sprintf(
      "Line %d has far more fields than the others.", split$lines[which.max(split$fields)]
    )
    refuse_sheet(sheet, "is not a table", cause = widest)
  }
  frame <- paste(rep("x", width + 1), collapse = separator)
  writeLines(c(frame, text, frame), file, useBytes = TRUE)
  columns <- data.table::fread(
    file = file, sep = separator, header = TRUE, skip = 0, colClasses = "character",
    na.strings = NULL, fill = TRUE, encoding = "UTF-8", nThread = 1, showProgress = FALSE
  )
  stopifnot(nrow(columns) == length(ends) + 1)
  cells <- unlist(lapply(as.list(columns)[seq_len(width)], `[`, seq_along(ends)), use.names = FALSE)
  cells[is.na(cells)] <- ""
  long <- which(nchar(cells, "bytes") > longest)
  cells[long] <- as.character(shorten(cells[long], longest))
  marked <- grep('^ |["\x1e\t\n]| $', cells, perl = TRUE, useBytes = TRUE)
  text <- chartr("\x1e", '"', gsub("[\t\n ]+", " ", gsub('""', '"', cells[marked], fixed = TRUE)))
  cells[marked] <- trim(sub('^=?"(.*)"$', "\\1", text))
  c(split, list(cells = matrix(cells, ncol = width)))
}

#' @param columns,cells Numbers.
#' @inheritParams split_cells
#' @noRd
check_table_size <- function(columns, cells, sheet) {
  if (columns > limits$file_columns || cells > limits$file_cells) {
    refuse_sheet(sheet, sprintf(
      "gives a table of more than %s columns or %s cells",
      format_count(limits$file_columns), format_count(limits$file_cells)
    ))
  }
}

#' @param sheet A list from `read_sheet()`.
#' @param rows A vector that indexes its rows.
#' @noRd
sheet_rows <- function(sheet, rows) {
  sheet[c("cells", "lines", "fields")] <- list(
    sheet$cells[rows, , drop = FALSE], sheet$lines[rows], sheet$fields[rows]
  )
  sheet
}

#' @param problem A string: what the sheet is or has.
#' @param rows A numeric vector: those that show it.
#' @inheritParams sheet_rows
#' @inheritParams abort
#' @noRd
refuse_sheet <- function(sheet, problem, rows = NULL, fix = NULL, cause = NULL) {
  abort(sprintf("%s %s.", sheet$label, problem), c(cause, show_lines(sheet, rows)), fix)
}

#' A sentence that quotes each of some rows
#'
#' @inheritParams refuse_sheet
#' @noRd
show_lines <- function(sheet, rows) {
  text <- vapply(rows, FUN.VALUE = "", function(row) {
    describe(
      paste(utils::head(sheet$cells[row, ], min(sheet$fields[row], 30)), collapse = sheet$separator)
    )
  })
  sprintf("%s %d is %s.", c(line = "Line", row = "Row")[sheet$unit], sheet$lines[rows], text)
}

#' A note on the rows that are left out, or `NULL`
#'
#' @inheritParams sheet_rows
#' @param rows A logical vector.
#' @noRd
left_out <- function(sheet, rows) {
  if (any(rows)) {
    count <- count_of(sum(rows), "row")
    sprintf("Left out %s outside the table. %s", count, show_lines(sheet, which.max(rows)))
  }
}

#' Some columns' headings, or their positions, in a phrase
#'
#' @param sheet A list from `read_sheet()` with only rows of data, and a `header` for each column.
#' @param columns A numeric vector.
#' @noRd
column_names <- function(sheet, columns) {
  header <- sheet$header[columns]
  enumerate(unique(ifelse(nzchar(header), sprintf("`%s`", header), columns)), "", 20)
}

#' Refuse rows whose values may stand under the wrong heading
#'
#' @inheritParams column_names
#' @param fields A number: how many the header has.
#' @noRd
check_row_lengths <- function(sheet, fields) {
  named <- max(0, which(nzchar(sheet$header)))
  odd <- sheet_rows(sheet, sheet$fields != fields)
  filled <- odd$cells != ""
  # After a separator that ends every line, a value is as misplaced as one beyond the last.
  long <- rowSums(filled[, seq_len(ncol(filled)) > named, drop = FALSE]) > 0 & odd$fields > fields
  row <- which(long | odd$fields < min(named, fields) & rowSums(filled) > 1)[1]
  if (!is.na(row)) {
    fixes <- c(
      "If the file was cut short, fetch it again. A missing value needs its empty field.",
      "A value that holds the separator, such as 1,234.5 between commas, must be in quotes."
    )
    problem <- sprintf("has a row of %d fields in a table of %d", odd$fields[row], fields)
    refuse_sheet(odd, problem, row, fixes[1 + long[row]])
  }
}

#' @param notes A character vector: what to tell the user of how a file was read.
#' @noRd
report_notes <- function(notes) {
  if (length(notes) > 0) message(paste("i", notes, collapse = "\n"))
}
