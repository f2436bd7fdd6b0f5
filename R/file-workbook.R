# Workbooks and data frames as sheets of text, so that they are read as a file is.

#' @param file Any object.
#' @noRd
is_workbook <- function(file) {
  is.character(file) && isTRUE(grepl("[.]xls[xm]?$", file, TRUE, useBytes = TRUE)) &&
    file.exists(file) && !dir.exists(file) &&
    paste(readBin(file, "raw", 4), collapse = "") %in% c("504b0304", "d0cf11e0")
}

#' The first sheet of a workbook
#'
#' @param file A string: its path.
#' @inherit sheet_of_columns return
#' @noRd
read_workbook <- function(file) {
  label <- sprintf("File %s", describe(basename(file)))
  if (!requireNamespace("readxl", quietly = TRUE)) {
    abort(
      sprintf("%s is an Excel workbook, which needs the readxl package.", label),
      fix = 'Run `install.packages("readxl")`, or save the sheet as CSV.'
    )
  }
  if (file.size(file) > limits$file_bytes) {
    abort(sprintf("%s is larger than %g MB.", label, limits$file_bytes / 1e6))
  }
  columns <- tryCatch(
    readxl::read_excel(
      file, range = readxl::cell_limits(c(1, 1), c(NA, NA)), col_names = FALSE, col_types = "list",
      .name_repair = "minimal"
    ),
    error = function(error) {
      abort(
        sprintf("%s cannot be read as a workbook.", label), shorten(conditionMessage(error), 200)
      )
    }
  )
  refuse_failed_cells(file, label)
  sheet_of_columns(columns, label, 1)
}

#' readxl reads an error such as #REF!, or a formula that was never computed, as an empty cell
#'
#' @inheritParams read_workbook
#' @inheritParams read_bytes
#' @noRd
refuse_failed_cells <- function(file, label) {
  parts <- if (readBin(file, "raw", 1) == 0x50) utils::unzip(file, list = TRUE)
  first <- match("xl/worksheets/sheet1.xml", parts$Name)
  if (is.na(first)) {
    return()
  }
  connection <- unz(file, parts$Name[first], "rb")
  on.exit(close(connection))
  xml <- rawToChar(readBin(connection, "raw", min(parts$Length[first], 10 * limits$file_bytes)))
  failed <- '<c r="[A-Z0-9]+"(?=[^>]*t="e"|(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?!<v>[^<]))'
  cells <- regmatches(xml, gregexpr(failed, xml, perl = TRUE, useBytes = TRUE))[[1]]
  if (length(cells) > 0) {
    abort(
      sprintf("%s has an error, or a formula with no value.", label),
      sprintf("See cell %s.", enumerate(gsub('<c r=|"', "", cells), ""))
    )
  }
}

#' @param columns A list of lists, with one value in each cell.
#' @inheritParams read_bytes
#' @param first A number: that of the first row.
#' @return A list as from `read_sheet()`, with the `unit` in which its `lines` are counted.
#' @noRd
sheet_of_columns <- function(columns, label, first) {
  text <- function(value) {
    if (length(value) != 1 || is.list(value)) {
      abort(sprintf("%s must have one value in a cell.", label))
    }
    if (is.na(value)) {
      ""
    } else if (inherits(value, c("Date", "POSIXt"))) {
      format(value, "%Y-%m-%d")
    } else if (is.double(value)) {
      exact_text(plain_numbers(value, "file"))
    } else {
      trim(enc2utf8(as.character(value)))
    }
  }
  cells <- do.call(cbind, unname(lapply(columns, vapply, text, "", USE.NAMES = FALSE)))
  kept <- if (!is.null(cells)) which(rowSums(cells != "") > 0)
  if (length(kept) == 0) abort(sprintf("%s is empty.", label))
  list(
    cells = cells[kept, , drop = FALSE], lines = kept + first - 1,
    fields = rep(ncol(cells), length(kept)), separator = ",", label = label, unit = "row"
  )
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
