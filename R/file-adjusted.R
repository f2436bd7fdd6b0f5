# Keeps the closes that were traded beside those that are adjusted for dividends.

#' For a column of adjusted closes, a list of any `close` and `dividend` of its asset; else `NULL`
#'
#' @inheritParams price_columns
#' @param column A number.
#' @inheritParams column_numbers
#' @noRd
beside_adjusted <- function(table, fields, column, columns, by) {
  if (fields$roles[column] == "adjusted") {
    own <- columns[fields$assets[columns] == fields$assets[column]]
    found <- own[match(c("close", "dividend"), fields$roles[own])]
    read <- function(at) c(column_numbers(table, at, by))
    lapply(stats::na.omit(stats::setNames(found, c("close", "dividend"))), read)
  }
}

#' The traded closes, or `NA` if they are not known
#'
#' Yahoo multiplies all closes before a dividend by 1 less its share of the last. Undoing that is
#' right only if no dividend is missing, and the closes then come out in whole cents.
#'
#' @param adjusted A numeric vector, oldest first.
#' @param beside A list from `beside_adjusted()`, for the same days.
#' @noRd
traded_closes <- function(adjusted, beside) {
  if (!is.null(beside$close) || is.null(beside$dividend)) {
    return(beside$close %||% NA)
  }
  factors <- rep(1, length(adjusted))
  known <- which(!is.na(adjusted))
  for (day in rev(which(beside$dividend > 0 & seq_along(adjusted) > known[1]))) {
    last <- adjusted[max(known[known < day])]
    factors[seq_len(day - 1)] <- last / (last / factors[day] + beside$dividend[day])
  }
  cents <- 100 * adjusted / factors
  if (isTRUE(mean(abs(cents - round(cents)) < 0.1, na.rm = TRUE) > 0.9)) round(cents) / 100 else NA
}

#' @inheritParams with_adjustments
#' @noRd
adjusted_note <- function(series) {
  known <- unlist(lapply(series, function(one) if (!is.null(one$traded)) !all(is.na(one$traded))))
  c(
    if (any(known)) "Spots and fixings will use the unadjusted closes, which are kept with these.",
    if (!all(known)) "Some closes are adjusted for dividends, and the unadjusted ones are unknown."
  )
}

#' @param table A data frame of prices.
#' @param series A list of `one_series()`. The table remembers those that are adjusted.
#' @noRd
with_adjustments <- function(table, series) {
  kept <- lapply(
    Filter(function(one) !is.null(one$traded), series), `[`, c("days", "prices", "traded")
  )
  if (length(kept) == 0 || !is.data.frame(table)) {
    return(table)
  }
  structure(table, adjusted = kept, class = union("basketmc_prices", class(table)))
}

#' @export
`[.basketmc_prices` <- function(x, ...) with_adjustments(NextMethod(), attr(x, "adjusted"))

#' The traded closes behind some prices
#'
#' A column is known by its values, since users rename and edit them.
#'
#' @param table Any object: what the prices were read from.
#' @param dates `NULL`, or a `Date` vector.
#' @param prices A numeric matrix with a row for each.
#' @return A list: a matrix of `prices`, and for each column whether it is still `adjusted`.
#' @noRd
closes_of <- function(table, dates, prices) {
  series <- attr(table, "adjusted", exact = TRUE)
  names <- colnames(prices) %||% character(ncol(prices))
  adjusted <- grepl("(^|[._ ])(adjusted|adj[._ ]?close)$", fold_text(plain_text(names)))
  for (column in seq_len(ncol(prices) * (length(series) > 0))) {
    for (one in series[order(names(series) != names[column])]) {
      rows <- match(as.double(dates), one$days)
      same <- which(one$prices[rows] == prices[, column])
      if (length(same) <= sum(!is.na(one$prices[rows] + prices[, column])) / 2) next
      adjusted[column] <- all(is.na(one$traded))
      if (!adjusted[column]) prices[same, column] <- one$traded[rows[same]]
      break
    }
  }
  list(prices = prices, adjusted = adjusted)
}
