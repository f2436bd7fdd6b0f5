# Finds the table in an option chain: its header, its rows, and what each column holds.

quote_roles <- c("bid", "ask", "close", "settle", "last")
chain_roles <- c(
  quote_roles, "strike", "expiry", "type", "quoted", "date", "spot", "symbol", "forward", "morning"
)

#' @inheritParams sheet_rows
#' @param top A number: its `chain_header()`.
#' @return The sheet with only its rows of options, and with its `chain_headings()`, the columns of
#'   options' `symbols`, the other rows as a matrix `around`, any `spot_text`, and `notes`.
#' @noRd
chain_layout <- function(sheet, top) {
  if (top == length(sheet$lines)) refuse_unquoted(sheet)
  chain <- c(sheet_rows(sheet, -seq_len(top)), chain_headings(sheet$cells[top, ]), top = top)
  sample <- chain$cells[spread(seq_along(chain$lines), 20), , drop = FALSE]
  named <- matrix(!is.na(option_symbols(c(sample))$strike), nrow(sample))
  chain$symbols <- which(colSums(named) > colSums(sample != "") / 2)
  chain$roles[chain$symbols] <- ""
  hours <- matrix(fold_text(sample) %in% c(settlement_words, ""), nrow(sample))
  hours <- colSums(!hours) == 0 & colSums(sample != "") > 0
  chain$roles[chain$roles == "settle" & hours] <- "morning"
  if (!any(chain$roles == "strike") && length(chain$symbols) == 0) {
    if (any(chain$other_unit)) refuse_units(sheet, top)
    refuse_sheet(sheet, "has no column of strikes, nor of option symbols", top, "Name it `strike`.")
  }
  rows <- option_rows(chain)
  check_sections(chain, rows)
  quoted <- chain$roles %in% quote_roles
  # Units can have a row of their own, above or below the headings.
  beside <- fold_text(sheet$cells[c(top - 1, if (!rows[1]) top + 1), quoted])
  if (any(grepl("^[([]?(in )?(%|iv|(implied )?vol(atility)?)[])]?$", beside))) {
    refuse_units(sheet, top)
  }
  others <- c(seq_len(top - 1), top + utils::head(which(!rows), 20))
  chain$around <- sheet$cells[others, , drop = FALSE]
  chain$spot_text <- if (isTRUE(chain$layout$spot_row)) chain$cells[!rows, price_column(chain)]
  chain$notes <- left_out(chain, !rows)
  chain <- sheet_rows(chain, rows)
  check_row_lengths(chain, sheet$fields[top])
  chain
}

#' @inheritParams sheet_rows
#' @noRd
refuse_unquoted <- function(sheet) {
  refuse_sheet(sheet, "has no quotes", cause = "There are no rows of quotes below its header.")
}

#' The row that names the columns, or `NULL`
#'
#' @inheritParams sheet_rows
#' @noRd
chain_header <- function(sheet) {
  first <- utils::head(sheet$cells, 50)
  # Cboe's title has the underlying's own "Bid: 4579.80".
  worded <- which(
    row_counts(first, function(text) is_number_text(sub("^[A-Za-z]+: ?", "", text))) == 0
  )
  for (wanted in list(c("bid", "ask"), "strike")) {
    for (row in worded) {
      roles <- chain_headings(first[row, ])$roles
      if (all(wanted %in% roles) && any(roles %in% setdiff(quote_roles, "ask"))) {
        return(row)
      }
    }
  }
  other <- Find(function(row) any(chain_headings(first[row, ])$other_unit), worded)
  if (!is.null(other)) refuse_units(sheet, other)
}

#' In each row of a matrix, how many cells pass a test
#'
#' @param cells A character matrix.
#' @param test A function from a character vector to a logical one.
#' @param columns A vector that indexes those to test.
#' @noRd
row_counts <- function(cells, test, columns = TRUE) {
  rowSums(matrix(by_distinct(cells[, columns], test), nrow(cells)))
}

#' @inheritParams refuse_sheet
#' @noRd
refuse_units <- function(sheet, rows) {
  refuse_sheet(
    sheet, "has quotes or strikes that are not in money, as its headings say", rows,
    "Read volatilities with `read.csv()`, and give `vol_surface()` a column `vol` of fractions."
  )
}

#' Refuse a chain whose expiries stand in rows between its options, and in no column
#'
#' @inheritParams chain_day
#' @param rows A logical vector from `option_rows()`.
#' @noRd
check_sections <- function(chain, rows) {
  if (any(chain$roles == "expiry") || length(chain$symbols) > 0) {
    return()
  }
  alone <- rowSums(chain$cells != "") == 1
  inside <- which((!rows | alone) & cumsum(rows) > rows & rev(cumsum(rev(rows))) > rows)
  for (row in utils::head(inside, 200)) {
    cells <- fold_text(chain$cells[row, ])
    months <- month_number(unlist(strsplit(cells, "[^a-z]+")))
    named <- any(!is.na(months), grepl("expir|\\b(days|dte)\\b", cells)) &&
      any(grepl("[0-9]", cells))
    if (named || any(is_date_text(c(cells, unlist(strsplit(cells, "[ :()]+")))))) {
      problem <- "seems to hold several expiries, each under its date"
      refuse_sheet(chain, problem, row, "Add a column `expiry`.")
    }
  }
}

#' @param header A character vector.
#' @return A list: the `header` and its `layout`, and for each heading one of `chain_roles` or `""`
#'   in `roles`, and `"call"`, `"put"` or `""` in `sides`. `other_unit` marks those, such as
#'   "Bid (%)", that have lost their role since they hold no amount of money.
#' @noRd
chain_headings <- function(header) {
  layout <- find_layout(header)
  key <- heading_key(gsub("(?i)[([](calls?|puts?)[])]", "\\1", header, perl = TRUE))
  roles <- heading_roles(key, chain_roles, layout)
  sides <- character(length(key))
  for (form in c("^(calls?|puts?|ce|pe)(.+)()$", "^(c|p)(.+)()$", "^()(.+)(call|put)s?$")) {
    rest <- heading_roles(sub(form, "\\2", key), quote_roles, layout)
    sided <- !nzchar(roles) & nzchar(rest)
    roles[sided] <- rest[sided]
    sides[sided] <- heading_roles(sub(form, "\\1\\3", key[sided]), c("call", "put"))
  }
  units <- "iv|vols?|volatility|implied|pct|percent|bps?|delta|size|qty|quantity|volume|chg|change"
  other_unit <- roles %in% c(quote_roles, "strike") &
    grepl(sprintf("%%|[([].*\\b(%s)\\b", units), fold_text(header), perl = TRUE)
  roles[other_unit] <- ""
  list(header = header, layout = layout, roles = roles, sides = sides, other_unit = other_unit)
}

#' Which rows hold options, and not units, totals, futures, a repeated header or a footnote?
#'
#' @inheritParams chain_day
#' @noRd
option_rows <- function(chain) {
  has <- function(columns, test) row_counts(chain$cells, test, columns) > 0
  digit <- function(text) grepl("[1-9]", text, perl = TRUE)
  alone <- rowSums(chain$cells != "") == 1
  coded <- has(chain$symbols, digit) & !alone
  strikes <- chain$roles == "strike"
  rows <- coded | has(strikes | chain$roles %in% quote_roles, is_number_text)
  # A future, or the underlying itself, has neither a strike nor a type.
  typed <- has(chain$roles == "type", function(text) nzchar(heading_roles(text, c("call", "put"))))
  if (any(typed)) rows <- rows & (coded | typed | has(strikes, digit))
  rows <- rows & !has(TRUE, is_total_text)
  if (!any(rows)) refuse_unquoted(chain)
  # A second table may order its columns differently.
  is_bid <- function(text) nzchar(heading_roles(text, "bid", chain$layout))
  heads <- which(!rows & cumsum(rows) > 0)
  heads <- heads[row_counts(chain$cells[heads, , drop = FALSE], is_bid) > 0]
  other <- heads[colSums(t(chain$cells[heads, , drop = FALSE]) != chain$header) > 0]
  if (length(other) > 0) refuse_sheet(chain, "holds a second table", other[1])
  rows
}
