# Workbooks and R's tables as sheets of text, so that they are read as a file is.

#' @param file Any object.
#' @noRd
is_workbook <- function(file) {
  is.character(file) && isTRUE(grepl("[.]xls[xm]?$", file, TRUE, useBytes = TRUE)) &&
    utils::file_test("-f", file) &&
    paste(readBin(file, "raw", 4), collapse = "") %in% c("504b0304", "d0cf11e0")
}

#' @inheritParams read_sheet
#' @param sheet A list: the `label`, and the `tab` to read, a name, a number or `NULL`.
#' @return The sheet with its cells.
#' @noRd
workbook_sheet <- function(file, sheet) {
  if (!requireNamespace("readxl", quietly = TRUE)) {
    refuse_sheet(sheet, "is an Excel workbook, which needs the readxl package")
  }
  attempted <- function(code) {
    tryCatch(suppressWarnings(code), error = function(error) {
      refuse_sheet(sheet, "cannot be read", cause = shorten(conditionMessage(error), 200))
    })
  }
  # A workbook is packed to about a tenth.
  packed <- readBin(file, "raw", 1) == 0x50
  check_file_size(file.size(file), sheet$label)
  if (packed) {
    check_file_size(attempted(sum(utils::unzip(file, list = TRUE)$Length)) / 10, sheet$label)
  }
  tabs <- attempted(readxl::excel_sheets(file))
  if (is.null(sheet$tab) && length(tabs) > 1) {
    report_notes(sprintf("Took the first of the sheets %s.", enumerate(tabs)))
  }
  most <- readxl::cell_limits(c(1, NA), c(NA, NA))
  columns <- attempted(
    readxl::read_excel(file, sheet$tab, most, FALSE, "list", .name_repair = "minimal")
  )
  column_sheet(unname(as.list(columns)), sheet, 1, zoned = FALSE)
}

#' @param table A data frame, a matrix, or a `zoo` or `xts` object.
#' @inherit workbook_sheet params return
#' @noRd
table_sheet <- function(table, sheet) {
  index <- if (inherits(table, "zoo")) series_index(table) else rownames(table)
  if (inherits(index, c("yearmon", "yearqtr"))) index <- zoo::as.Date(index)
  if (!is.data.frame(table)) {
    table <- matrix(unclass(table), NROW(table), dimnames = list(NULL, colnames(table)))
    table <- stats::setNames(as.data.frame(table), colnames(table) %||% character(ncol(table)))
  }
  # Row names that only count say nothing.
  indexed <- is.object(index) || any(grepl("[^0-9]|[0-9]{8}", index, useBytes = TRUE))
  column_sheet(c(if (indexed) list(index), as.list(table)), sheet, 0, zoned = TRUE)
}

#' @param series A `zoo` or `xts` object, which needs its package to say what its index means.
#' @noRd
series_index <- function(series) {
  loadNamespace(if (inherits(series, "xts")) "xts" else "zoo")
  stats::time(series)
}

#' @param columns A list of vectors. Any names become the first row.
#' @param first A number: that of the first row.
#' @param zoned A flag: is the zone of a time its own? A workbook's times have none.
#' @inherit workbook_sheet params return
#' @noRd
column_sheet <- function(columns, sheet, first, zoned) {
  count <- max(0, vapply(columns, NROW, 0))
  check_table_size(length(columns), count * length(columns), sheet)
  text <- function(values) {
    if (inherits(values, "POSIXt")) {
      stamps <- by_distinct(as.POSIXct(values), format, if (zoned) "%F %T%z" else "%F %T")
      return(sub("^1899-12-3. | 00:00:00.*", "", stamps))
    }
    if (any(lengths(values) != 1, NCOL(values) != 1)) {
      refuse_sheet(sheet, "must have one value in a cell")
    }
    if (is.list(values)) {
      kinds <- vapply(values, function(value) paste(class(value)[1], levels(value)[value]), "")
      joined <- function(cells) text(`attributes<-`(unlist(cells), attributes(cells[[1]])))
      return(unsplit(lapply(split(values, kinds), joined), kinds))
    }
    values <- plain_numbers(values, "file")
    if (!is.double(values) || is.object(values)) {
      return(trim(enc2utf8(check_encoding(by_distinct(values, as.character), "file"))))
    }
    # A fourth decimal shows that the point of 1.234 marks no thousands.
    replace(sub("([.][0-9]{3})$", "\\10", exact_text(values), perl = TRUE), is.na(values), NA)
  }
  cells <- matrix(
    as.character(unlist(lapply(if (count > 0) columns, text))), count, length(columns)
  )
  cells <- unname(rbind(if (!is.null(names(columns))) text(names(columns)), cells))
  c(sheet, list(
    cells = replace(cells, is.na(cells), ""), lines = seq_len(nrow(cells)) + first - 1,
    fields = rep(ncol(cells), nrow(cells)), separator = ",", unit = "row"
  ))
}

#' The shortest usual text that reads back as the same numbers
#'
#' @param values A numeric vector.
#' @noRd
exact_text <- function(values) {
  text <- sprintf("%.15g", values)
  inexact <- which(!is.na(values))
  inexact <- inexact[as.double(text[inexact]) != values[inexact]]
  replace(text, inexact, sprintf("%.17g", values[inexact]))
}

#' One table from quantmod's lists of `calls` and `puts`, which may stand in a list by expiry
#'
#' @param chain Any object. What is no such list is returned.
#' @noRd
bound_chain <- function(chain) {
  if (!is.list(chain) || is.data.frame(chain)) {
    return(chain)
  }
  nested <- Filter(function(part) is.list(part) && !is.data.frame(part), unname(chain))
  tables <- Filter(
    function(part) is.data.frame(part) && nrow(part) > 0, c(chain, do.call(c, nested))
  )
  if (length(tables) == 0) abort("The list holds no table of quotes.")
  sides <- heading_roles(names(tables) %||% "", c("call", "put"))
  if (all(nzchar(sides))) tables <- Map(`[[<-`, tables, "type", value = sides)
  do.call(rbind, lapply(unname(tables), `[`, Reduce(intersect, lapply(tables, names))))
}
