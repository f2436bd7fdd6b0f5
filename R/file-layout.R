# Finds the table in a file of prices: its dates, its rows and its header.

#' @inheritParams sheet_rows
#' @return The sheet with only its rows of data, and with the rows above them as a matrix `top`; the
#'   `header` of each column; the `dated` columns, the `numeric` ones, and any that holds each
#'   row's `symbol`; and `notes`.
#' @noRd
price_layout <- function(sheet) {
  sheet <- dates_downward(sheet)
  dated <- date_columns(sheet)
  is_data <- Reduce(`|`, lapply(dated, function(column) holds_date(sheet, sheet$cells[, column])))
  first <- first_data_row(sheet, is_data, dated[1])
  is_data[seq_len(first - 1)] <- FALSE
  table <- sheet_rows(sheet, is_data)
  above <- utils::tail(seq_len(first - 1), 8)
  table$top <- sheet$cells[above, , drop = FALSE]
  table$numeric <- numeric_columns(table, dated)
  table <- with_header(table, sheet$fields[above], dated[1])
  table$layout <- find_layout(c(table$top))
  if (length(table$named) == 0) table$header <- unheaded_layout(table) %||% table$header
  table$dated <- main_dates(table, dated)
  table$notes <- check_other_rows(sheet, table, is_data, above[table$named])
  # Vendors list dividends and splits among the prices.
  events <- grepl("^[0-9.,:/ ]+(Dividend|Stock Splits?)$", table$cells[, min(2, ncol(table$cells))])
  table$notes <- c(table$notes, left_out(table, events))
  table <- sheet_rows(table, !events)
  if (length(table$lines) == 0) refuse_sheet(table, "has no prices")
  check_row_lengths(table, table$width)
  table$symbol <- symbol_column(table)
  table
}

#' Which cells are dates, as text or as numbers?
#'
#' @inheritParams sheet_rows
#' @param text A character vector.
#' @noRd
holds_date <- function(sheet, text) {
  found <- is_date_text(text) | grepl("^([0-9]{5}|[0-9]{9,13})([.,][0-9]+)?$", text, perl = TRUE)
  if (!is.null(sheet$date_format)) {
    found[!found] <- !is.na(dates_in_format(text[!found], sheet$date_format))
  }
  found
}

#' The sheet, turned if its dates run across the top
#'
#' @inheritParams sheet_rows
#' @noRd
dates_downward <- function(sheet) {
  cells <- sheet$cells
  corner <- cells[seq_len(min(10, nrow(cells))), seq_len(min(20, ncol(cells))), drop = FALSE]
  dates <- matrix(is_date_text(corner), nrow(corner))
  row <- which.max(rowSums(dates))
  across <- sum(dates[row, ]) >= max(3, ncol(corner) - 2) && sum(dates[-row, ]) == 0 &&
    row < nrow(corner) && all(sheet$fields[row:nrow(cells)] == sheet$fields[row])
  if (across) {
    sheet$cells <- t(cells[row:nrow(cells), , drop = FALSE])
    check_table_size(ncol(sheet$cells), 0, sheet)
    sheet$fields <- rep(ncol(sheet$cells), ncol(cells))
    sheet$lines <- seq_len(ncol(cells))
    sheet$label <- paste(sheet$label, "(turned, so that a line is a column)")
  }
  sheet
}

#' The columns that hold dates. Numbers count only under a heading that says so.
#'
#' @inheritParams sheet_rows
#' @noRd
date_columns <- function(sheet) {
  cells <- sheet$cells
  rows <- seq_len(nrow(cells))
  sample <- cells[union(utils::head(rows, 15), spread(rows, 25)), , drop = FALSE]
  count <- function(flags) colSums(matrix(flags, ncol = ncol(cells)))
  digits <- grepl("[0-9]", sample)
  headed <- count(nzchar(heading_roles(utils::head(cells, 30), c("date", "time")))) > 0
  spelled <- is_date_text(c(sample))
  # A volume can look like 20240131, but not all of them do.
  compact <- count(spelled & grepl("^[0-9]+$", sample)) > 0
  numbers <- count(is_number_text(c(sample)) & !spelled)
  dated <- which(count(spelled) > ifelse(compact, 9 * numbers, numbers) &
    count(spelled) >= pmin(max(count(spelled)), count(digits)) / 2)
  if (length(dated) == 0) {
    fits <- count(holds_date(sheet, c(sample))) > count(digits) / 2
    dated <- utils::head(which(fits & (headed | !is.null(sheet$date_format))), 1)
  }
  if (length(dated) > 0) {
    return(dated)
  }
  if (!any(grepl("[0-9]", cells))) refuse_sheet(sheet, "has no rows of prices", 1)
  rows <- grep("[0-9]", cells[, which.max(headed)])
  refuse_sheet(
    sheet, "has no column of dates that can be read", c(rows[ceiling(length(rows) / 2)], 1)[1],
    'If it has dates, give their `date_format`, such as "%d%m%y". If not, use `read.csv()`.'
  )
}

#' The first row of data. A title can hold a date too, but then a header follows it.
#'
#' @inheritParams sheet_rows
#' @param is_data A logical vector: has the row a date?
#' @param column A number: that of the dates.
#' @noRd
first_data_row <- function(sheet, is_data, column) {
  early <- seq_len(min(50, length(is_data)))
  cells <- sheet$cells[early, , drop = FALSE]
  starts <- which(is_data[early] & row_counts(cells, is_number_text, -column) > 0)
  heading <- match("date", heading_roles(cells[, column], "date"), nomatch = 0)
  if (sum(starts < heading) <= 2) starts <- starts[starts > heading]
  start <- c(starts, length(early))[1]
  before <- max(0, which(!is_data[seq_len(start)]))
  first <- which(is_data & seq_along(is_data) > before)[1]
  if (is.na(first)) refuse_sheet(sheet, "has no prices", 1)
  first
}

#' The columns that are meant to hold numbers, even if some cells are wrong
#'
#' @inheritParams one_series
#' @param dated A numeric vector: the columns of dates.
#' @noRd
numeric_columns <- function(table, dated) {
  samples <- lapply(seq_len(ncol(table$cells)), function(column) {
    filled <- function(text) spread(text[!is_missing_text(text)], 20)
    few <- filled(spread(table$cells[, column], 20))
    if (length(few) > 0) few else filled(table$cells[, column])
  })
  text <- as.character(unlist(samples))
  like <- is_number_text(text) | grepl("^[^A-Za-z0-9]{0,3}[0-9][^:%]*$", text, perl = TRUE)
  setdiff(unique(rep(seq_along(samples), lengths(samples))[like]), dated)
}

#' Add the `header`, the row of `top` that it is `named` in, and the table's `width` in fields
#'
#' @inheritParams one_series
#' @param fields A numeric vector: how many each row of `top` has.
#' @param dated A number: the column of dates.
#' @noRd
with_header <- function(table, fields, dated) {
  usual <- which.max(tabulate(table$fields))
  table[c("header", "width", "named")] <- list(character(ncol(table$cells)), usual, integer())
  if (length(fields) == 0) {
    return(table)
  }
  if (lacks_corner(table, fields[length(fields)], usual, dated)) {
    table$top[length(fields), ] <- c("", utils::head(table$top[length(fields), ], -1))
    fields[length(fields)] <- usual
  }
  top <- table$top
  words <- matrix(heading_roles(top, c("date", "time", price_roles)), nrow(top))
  # A code can head a column, but a price cannot.
  cover <- matrix(!grepl("^$|^[0-9]+[.,][0-9]+$", top), nrow(top))[, table$numeric, drop = FALSE]
  units <- matrix(is_unit_text(top), nrow(top))[, table$numeric, drop = FALSE]
  priced <- matrix(words %in% price_roles, nrow(top))[, table$numeric, drop = FALSE]
  dating <- words[, dated] %in% c("date", "time")
  distinct <- apply(top[, table$numeric, drop = FALSE], 1, anyDuplicated) == 0
  # A title can say "Close" too, but not over every column.
  whole <- dating | rowSums(cover) == max(rowSums(cover))
  named <- order(
    rowSums(cover) > 0, rowSums(cover & !units) > 0, whole * rowSums(priced), dating,
    rowSums(cover), distinct, seq_along(fields), decreasing = TRUE
  )[1]
  if (any(cover[named, ], dating[named])) {
    table[c("header", "width", "named")] <- list(top[named, ], fields[named], named)
  }
  table
}

#' The headings of a vendor that writes none, if the columns are its clock and its bars; or `NULL`
#'
#' @inheritParams one_series
#' @noRd
unheaded_layout <- function(table) {
  Find(x = lapply(vendor_layouts(), function(layout) listed(layout$unheaded)), function(header) {
    length(header) == ncol(table$cells) &&
      all(grepl("^[0-9]+:[0-9]{2}", table$cells[, header == "Time"])) &&
      is_enclosed(sampled_numbers(table, match(c("Low", "Open", "Close", "High"), header)), 2)
  })
}

#' Is the header one field short because `write.table()` gave the row names no heading?
#'
#' @inheritParams with_header
#' @param fields,usual Numbers: the fields in the header, and in most rows.
#' @noRd
lacks_corner <- function(table, fields, usual, dated) {
  header <- table$top[nrow(table$top), ]
  # Unquoted decimal commas also make rows longer.
  last <- table$cells[, min(usual, length(header))]
  whole <- table$separator != "," || any(grepl(".", last, fixed = TRUE))
  heading <- match(TRUE, nzchar(heading_roles(header, c("date", "time"))), nomatch = 0)
  fields == usual - 1 && usual %in% c(table$numeric, dated) && whole && heading == dated - 1
}

#' @param text A character vector.
#' @noRd
is_unit_text <- function(text) {
  text <- sub("^in ", "", gsub("[][()]", "", fold_text(text)))
  text %in% vocabulary(c("currency", "unit")) | !grepl("[^-% ]", text)
}

#' @param text A character vector.
#' @noRd
is_total_text <- function(text) {
  words <- "(grand |sub)?totals?|tot|sum|summe|gesamt|average|mean|median|min|max|count"
  # SUM and MAX are tickers.
  grepl(sprintf("^(?![A-Z]{3}$)%s:?$", any_case(words)), text, perl = TRUE, useBytes = TRUE)
}

#' The columns that date the prices: one, or one for each block of columns
#'
#' @inheritParams numeric_columns
#' @noRd
main_dates <- function(table, dated) {
  headed <- dated[nzchar(heading_roles(table$header[dated], "date"))]
  if (length(headed) == 1 && all(nzchar(table$header[dated]))) {
    others <- heading_key(table$header[setdiff(dated, headed)])
    if (!any(grepl(heading_key(table$header[headed]), others, fixed = TRUE))) {
      return(headed)
    }
  }
  blocks <- findInterval(table$numeric, dated)
  if (length(dated) == 1 || setequal(blocks, seq_along(dated))) {
    return(dated)
  }
  if (length(headed) == 1 || all(table$cells[, dated] == table$cells[, dated[1]])) {
    return(c(headed, dated)[1])
  }
  problem <- paste("has several columns of dates,", column_names(table, dated))
  refuse_sheet(table, problem, fix = "Name the one that dates the prices `date`.")
}

#' Refuse a row without a date, unless it is a title, units, a total or a footnote
#'
#' @inheritParams first_data_row
#' @inheritParams one_series
#' @param header A number or nothing: the header's row in `sheet`.
#' @return A note, or `NULL`.
#' @noRd
check_other_rows <- function(sheet, table, is_data, header) {
  rows <- which(!is_data & seq_along(is_data) >= c(header, 1)[1])
  cells <- sheet$cells[rows, , drop = FALSE]
  stamp <- cells[, table$dated[1]]
  priced <- row_counts(cells, is_number_text, table$numeric) > 0
  below <- rows > which.max(is_data)
  # Numbers after a label are the codes of assets above the data, and a summary below it.
  labelled <- !is_missing_text(stamp) & !grepl("[0-9]", stamp)
  total <- row_counts(cells, is_total_text) > 0
  broken <- priced & !labelled & !total & (nzchar(stamp) | !rows %in% header)
  # A day that is not over can come first, under its time.
  unfinished <- !below & grepl("^[0-9]{1,2}:[0-9]{2}$", stamp)
  repeated <- colSums(t(cells) != table$header) == 0
  inside <- below & rows < max(which(is_data)) & !repeated & !total
  wrong <- rows[broken & !unfinished & !(below & repeated) | inside][1]
  if (!is.na(wrong)) {
    refuse_sheet(
      sheet, "has a row with no date that can be read", wrong,
      "Correct or remove the row, or give `date_format`. A file can hold only one table."
    )
  }
  named <- rows %in% header | nzchar(heading_roles(stamp, c("symbol", "name")))
  left_out(sheet, seq_along(is_data) %in% rows[below | unfinished | priced & !named])
}
