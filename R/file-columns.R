# Chooses the columns of a price file that hold closes, and names their assets.

# What can stand for the close, best first.
close_roles <- c("adjusted", "close", "settle", "last")
price_roles <- c(close_roles, "open", "high", "low", "volume", "change", "dividend", "bid", "ask")

#' The column that names each row's asset, or `NULL`
#'
#' @inheritParams one_series
#' @noRd
symbol_column <- function(table) {
  roles <- heading_roles(table$header, c("symbol", "name"))
  stamps <- table$cells[, table$dated[1]]
  repeats <- length(unique(stamps)) < 0.9 * length(stamps)
  coded <- if (!is.null(table$layout)) which(roles == "symbol")
  worded <- setdiff(seq_along(roles), c(setdiff(table$numeric, coded), table$dated))
  # Where no date repeats, a column of numbers or of remarks names nothing.
  headed <- c(which(roles == "symbol"), which(roles == "name"))
  candidates <- if (repeats) union(headed, worded) else intersect(which(roles == "symbol"), worded)
  distinct <- function(column) length(unique(paste(stamps, table$cells[, column])))
  column <- Find(function(column) {
    any(nzchar(table$cells[, column])) && (!repeats || distinct(column) > length(unique(stamps)))
  }, candidates)
  unnamed <- which(!nzchar(table$cells[, column]))
  if (length(unnamed) > 0) refuse_sheet(table, "has a row that names no asset", unnamed[1])
  column
}

#' @inheritParams one_series
#' @param fields A list from `column_fields()`.
#' @param columns A numeric vector: those that hold numbers.
#' @return A list: the `columns` to read, any `asks` with which they make a mid price, and `notes`.
#' @noRd
price_columns <- function(table, fields, columns) {
  columns <- Filter(function(at) !is_counter(table, at), columns)
  if (length(columns) == 0) refuse_sheet(table, "has no prices", 1)
  roles <- fields$roles[columns]
  closes <- columns[roles %in% close_roles]
  if (length(closes) == 0 && identical(sort(roles[roles %in% c("bid", "ask")]), c("ask", "bid"))) {
    sides <- columns[match(c("bid", "ask"), roles)]
    note <- sprintf("Took the mean of %s, and no other column.", column_names(table, sides))
    return(list(columns = sides[1], asks = sides[2], notes = note))
  }
  # Among other names, "NAV" or "Value" is one more asset.
  named <- sum(!nzchar(roles)) > 1 && all(roles %in% c("", "last"))
  if (length(closes) == 0 || named && is.null(table$symbol)) {
    return(asset_columns(table, fields, columns))
  }
  close_columns(table, fields, columns)
}

#' Each asset's best kind of close
#'
#' @inherit price_columns params return
#' @noRd
close_columns <- function(table, fields, columns) {
  roles <- fields$roles[columns]
  closes <- columns[roles %in% close_roles]
  rank <- match(fields$roles[closes], close_roles)
  taken <- closes[rank == stats::ave(rank, fields$assets[closes], FUN = min)]
  empty <- setdiff(fields$assets[fields$roles %in% close_roles], fields$assets[taken])
  unknown <- union(columns[!nzchar(roles)], which(nzchar(table$header) & !nzchar(fields$roles)))
  unknown <- setdiff(unknown, c(table$dated, table$symbol))
  what <- if (all(fields$roles[taken] == "adjusted")) "adjusted close" else "close"
  list(columns = taken, notes = c(
    if (length(columns) > 1) sprintf("Took the %s, from %s.", what, column_names(table, taken)),
    if (length(empty) > 0) sprintf("Left out %s, with no prices.", enumerate(empty)),
    if (length(unknown) > 0) sprintf("Left out %s.", column_names(table, unknown))
  ))
}

#' What each column holds, and of which asset
#'
#' @inheritParams price_columns
#' @return A list of character vectors, with an element a column: its `field`, as written; that
#'   field's meaning in `roles`; and its asset in `assets`, or `""`.
#' @noRd
column_fields <- function(table, columns) {
  header <- table$header
  quantmod <- captures(header, "^(.+)[.](Open|High|Low|Close|Volume|Adjusted)$")
  if (!anyNA(quantmod[columns, ]) && anyDuplicated(quantmod[columns, 1]) > 0) {
    quantmod[is.na(quantmod)] <- ""
    field <- quantmod[, 2]
    return(list(field = field, roles = heading_roles(field, price_roles), assets = quantmod[, 1]))
  }
  roles <- heading_roles(header, price_roles, table$layout)
  fields <- list(field = header, roles = roles, assets = character(length(header)))
  if (any(roles %in% close_roles) || !is.null(table$layout)) {
    fields$assets <- group_labels(table, columns, roles)
    return(fields)
  }
  # The longest field that ends or starts a heading, as in AAPL.Close or Close_AAPL.
  word <- "[^._ ,:()']+"
  gap <- "[._ ,:()']+"
  forms <- c(
    sprintf("^[(']*(.*?)%2$s(%1$s%2$s%1$s)[')]*$()", word, gap),
    sprintf("^[(']*()(%1$s%2$s%1$s)%2$s(.+?)[')]*$", word, gap),
    sprintf("^[(']*(.*?)%2$s(%1$s)[')]*$()", word, gap),
    sprintf("^[(']*()(%1$s)%2$s(.+?)[')]*$", word, gap)
  )
  split <- fields
  for (form in forms) {
    parts <- captures(header, form)
    found <- heading_roles(parts[, 2], price_roles)
    new <- !nzchar(split$roles) & nzchar(found)
    split$field[new] <- parts[new, 2]
    split$roles[new] <- found[new]
    split$assets[new] <- paste0(parts[new, 1], parts[new, 3])
  }
  # "Gold Price" beside "Oil" is just a name.
  kinds <- setdiff(split$roles[columns], "")
  shared <- anyDuplicated(split$assets[columns][nzchar(split$roles[columns])]) > 0
  if (length(kinds) > 1 && shared) split else fields
}

#' The assets in another row of the header, or `""`. A label over merged cells stands in the first.
#'
#' @inheritParams price_columns
#' @param roles A character vector: what the header says that each column holds.
#' @noRd
group_labels <- function(table, columns, roles) {
  closes <- columns[roles[columns] %in% close_roles]
  rows <- setdiff(seq_len(nrow(table$top)), table$named)
  titled <- nzchar(heading_roles(table$top[, 1], "symbol"))
  named <- unique(table$top[grepl(table$layout$asset_name %||% "$.", fold_text(table$top))])
  if (length(named) == 1 && length(closes) == 1) {
    return(rep(named, length(roles)))
  }
  # Closes of different kinds are one asset's, unless a row names each and nothing else.
  naming <- apply(table$top, 1, function(cells) identical(which(nzchar(cells)), closes))
  if (!anyDuplicated(roles[closes])) rows <- rows[(titled | naming & length(closes) > 1)[rows]]
  for (row in rows[order(!titled[rows], abs(rows - table$named - 0.1))]) {
    cells <- table$top[row, ]
    labels <- c("", cells)[1 + cummax(seq_along(cells) * nzchar(cells))]
    own <- labels[closes]
    units <- is_unit_text(own) & !(titled[row] & nzchar(own))
    if (!any(units) && !anyDuplicated(paste(own, roles[closes]))) {
      return(labels)
    }
  }
  character(length(roles))
}

#' @inheritParams price_columns
#' @inheritParams read_prices
#' @noRd
asked_columns <- function(table, fields, column) {
  header <- table$header
  loose <- function(text) gsub("[ ._]", "", fold_text(text))
  taken <- lapply(column, function(one) {
    matches <- if (is.numeric(one)) {
      list(which(seq_along(header) == one))
    } else {
      closes <- fields$roles == intersect(close_roles, fields$roles)[1]
      role <- heading_roles(one, price_roles)
      list(
        which(header == one), which(loose(fields$field) == loose(one)),
        which(fields$assets == one & closes), which(fields$roles == role & nzchar(role))
      )
    }
    Find(length, lapply(matches, setdiff, table$dated)) %||% refuse_sheet(
      table, sprintf("has no column %s to take prices from", describe(one)),
      cause = sprintf("It has %s.", column_names(table, seq_along(header)[-table$dated]))
    )
  })
  unique(unlist(taken))
}

#' @inheritParams asked_columns
#' @param taken A numeric vector: the columns to name.
#' @noRd
asset_names <- function(table, fields, taken) {
  names <- fields$assets[taken]
  if (anyDuplicated(names) || !all(nzchar(names))) names <- table$header[taken]
  if (length(taken) == 1) {
    return(if (names == table$header[taken] && fields$roles[taken] %in% close_roles) "" else names)
  }
  names[!nzchar(names)] <- paste0("V", taken[!nzchar(names)])
  if (anyDuplicated(names)) refuse_columns(table, taken, "has several columns of the same name")
  names
}

#' The columns of a file in which no heading says "close", and so each is an asset
#'
#' @inheritParams asked_columns
#' @inherit price_columns params return
#' @noRd
asset_columns <- function(table, fields, columns) {
  roles <- fields$roles[columns]
  # LOW and OPEN are also tickers.
  bars <- roles %in% c("open", "high", "low", "bid", "ask")
  if (length(unique(roles[bars])) > 1 && mean(nzchar(roles)) >= 0.5 || is_bar(table, columns)) {
    refuse_columns(table, columns, "seems to hold one asset's quotes, but no heading says close")
  }
  header <- table$header[columns]
  other <- roles %in% c("volume", "change", "dividend") | nzchar(heading_roles(header, "time")) |
    grepl("volume", fold_text(header), fixed = TRUE)
  taken <- columns[!other | grepl("^[A-Z]{1,3}$", header)]
  if (length(taken) == 0) refuse_columns(table, columns, "has no column of prices")
  skipped <- setdiff(which(nzchar(table$header)), c(taken, table$dated))
  skipped <- skipped[!nzchar(heading_roles(table$header[skipped], c("symbol", "name")))]
  note <- sprintf("Left out %s, with no prices.", column_names(table, skipped))
  list(columns = taken, notes = note[length(skipped) > 0])
}

#' Do four adjacent columns move like a day's open, high, low and close, in any order?
#'
#' One is then always the highest and one the lowest, and the other two cross. A short or trending
#' history need not cross, so with no headings the usual order is enough.
#'
#' @inheritParams price_columns
#' @noRd
is_bar <- function(table, columns) {
  if (!length(columns) %in% 4:12) {
    return(FALSE)
  }
  values <- sampled_numbers(table, columns)
  unnamed <- !any(nzchar(table$header[columns]))
  any(vapply(seq_len(length(columns) - 3), function(from) {
    bar <- values[, from + 0:3, drop = FALSE]
    sorted <- bar[, order(colSums(bar)), drop = FALSE]
    move <- sorted[, 3] - sorted[, 2]
    crossing <- nrow(bar) >= 5 && min(mean(move > 0), mean(move < 0)) > 0.1 &&
      isTRUE(mean(abs(move)) > 0.2 * mean(sorted[, 4] - sorted[, 1]))
    crossing && is_enclosed(sorted, 1.1) || unnamed &&
      is_enclosed(bar[, c(3, 1, 4, 2), drop = FALSE], 2)
  }, NA))
}

#' A matrix of some complete rows of numbers
#'
#' @inheritParams price_columns
#' @noRd
sampled_numbers <- function(table, columns) {
  digits <- number_parts(c(table$cells[spread(seq_along(table$lines), 200), columns]))$digits
  mark <- table$decimal %||% sheet_decimal(table) %||% "."
  stats::na.omit(matrix(as_number(digits, mark), ncol = length(columns)))
}

#' Do the middle two of four columns stay between the first and the last?
#'
#' @param bar A numeric matrix with four columns.
#' @param ratio A number: the last over the first must mostly be below it.
#' @noRd
is_enclosed <- function(bar, ratio) {
  inner <- bar[, 2:3]
  nrow(bar) > 0 && mean(inner >= bar[, 1] & inner <= bar[, 4]) > 0.98 &&
    mean(bar[, 4] < ratio * bar[, 1]) > 0.5
}

#' Does a column only number the rows?
#'
#' @inheritParams one_series
#' @param column A number.
#' @noRd
is_counter <- function(table, column) {
  text <- table$cells[, column]
  if (!grepl("^[0-9]+$", text[1]) || !all(grepl("^[0-9]+$", text, perl = TRUE))) {
    return(FALSE)
  }
  steps <- diff(as.numeric(text))
  key <- heading_key(table$header[column])
  saved <- key %in% c("", "x", "unnamed", "index", "id", "no", "row") && column < table$dated[1]
  saved || text[1] %in% c("0", "1") && all(steps == 1) && length(steps) >= 10
}

#' @inheritParams price_columns
#' @param problem A string: what the file has.
#' @noRd
refuse_columns <- function(table, columns, problem) {
  cause <- sprintf("Its numbers are in columns %s.", column_names(table, columns))
  refuse_sheet(table, problem, NULL, "Choose with `column`, by heading or by position.", cause)
}
