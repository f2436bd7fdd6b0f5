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
    # A damaged column leaves the traded closes unknown.
    read <- function(at) {
      tryCatch(c(column_numbers(table, at, by)), basketmc_error = function(error) NULL)
    }
    lapply(stats::na.omit(stats::setNames(found, c("close", "dividend"))), read)
  }
}

#' The traded closes in the last day's shares, or `NA` if they are not known
#'
#' @param adjusted A numeric vector, oldest first.
#' @param beside A list from `beside_adjusted()`, for the same days.
#' @noRd
traded_closes <- function(adjusted, beside) {
  closes <- beside$close
  if (is.null(closes)) {
    return(if (is.null(beside$dividend)) NA else before_dividends(adjusted, beside$dividend))
  }
  # No ordinary dividend is a fifth of the price, and the least usual split is five for four.
  known <- which(closes > 0 & adjusted > 0)
  jumps <- c(diff(log(closes / adjusted)[known]), 0)
  splits <- jumps * (abs(jumps) > 0.2)
  closes[known] <- closes[known] * exp(rev(cumsum(rev(splits))))
  structure(closes, split = if (any(splits != 0)) TRUE)
}

#' Yahoo multiplies all closes before a dividend by 1 less its share of the last. Undoing that is
#' right only if no dividend is missing, and the closes then come out in whole cents.
#'
#' @inherit traded_closes params return
#' @param dividends A numeric vector, for the same days.
#' @noRd
before_dividends <- function(adjusted, dividends) {
  known <- which(!is.na(adjusted))
  paid <- diff(cumsum(pmax(dividends, 0, na.rm = TRUE))[known])
  # Each dividend adds its share of the adjusted close before it to the inverse of the factor.
  cents <- 100 * adjusted[known] *
    (1 + rev(cumsum(rev(c(paid / adjusted[known][seq_along(paid)], 0)))))
  gaps <- abs(cents - round(cents))
  # Closes that were rounded, and have no dividend among them, show nothing.
  shown <- any(paid > 0, gaps > 1e-9) && mean(gaps < 0.1) > 0.9
  if (isTRUE(shown)) replace(adjusted, known, round(cents) / 100) else NA
}

#' @inheritParams with_adjustments
#' @noRd
adjusted_note <- function(series) {
  known <- unlist(lapply(series, function(one) if (!is.null(one$traded)) !all(is.na(one$traded))))
  c(
    if (any(known)) "Spots and fixings will use the unadjusted closes, which are kept with these.",
    if (any(vapply(series, function(one) !is.null(attr(one$traded, "split")), NA))) {
      "Those are restated for a split, in the shares of the last day."
    },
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

#' A table that remembers what those did from which it was made
#'
#' @inheritParams with_adjustments
#' @param ... Any objects.
#' @noRd
remembering <- function(table, ...) {
  with_adjustments(table, unique(do.call(c, lapply(unname(list(...)), attr, "adjusted", TRUE))))
}

#' @export
`[.basketmc_prices` <- function(x, ...) remembering(NextMethod(), x)

#' @export
merge.basketmc_prices <- function(x, y, ...) remembering(NextMethod(), x, y)

#' @export
transform.basketmc_prices <- function(`_data`, ...) { # nolint: object_name_linter.
  call <- `[[<-`(match.call(), 1, transform.data.frame)
  remembering(eval.parent(`[[<-`(call, "_data", `_data`)), `_data`)
}

#' @export
cbind.basketmc_prices <- function(...) remembering(cbind.data.frame(...), ...)

#' @export
rbind.basketmc_prices <- function(...) remembering(rbind.data.frame(...), ...)

#' The traded closes behind some prices
#'
#' A column is known by its values to the cent, since users rename and edit them.
#'
#' @param table Any object: what the prices were read from.
#' @param dates `NULL`, or a vector of days.
#' @param prices A numeric matrix with a row for each.
#' @return A list: a matrix of `prices`, and for each column whether it is still `adjusted`.
#' @noRd
closes_of <- function(table, dates, prices) {
  names <- plain_text(colnames(prices) %||% character(ncol(prices)))
  named <- grepl(any_case("(^|[._ ])(adjusted|adj[._ ]?close)$"), names, perl = TRUE)
  found <- list(prices = prices, adjusted = named & names != "ADJ.Close")
  for (one in attr(table, "adjusted", exact = TRUE)) {
    at <- match(as.double(dates), one$days)
    own <- one$prices[at]
    equal <- function(rows, columns) {
      abs(prices[rows, columns, drop = FALSE] - own[rows]) <= pmin(0.0051, 1e-3 * own[rows])
    }
    for (column in which(colMeans(equal(spread(which(!is.na(own)), 9), TRUE), TRUE) > 0.5)) {
      same <- which(equal(TRUE, column))
      found$adjusted[column] <- all(is.na(one$traded))
      if (!found$adjusted[column]) found$prices[same, column] <- one$traded[at[same]]
    }
  }
  found
}

#' A series with what the table from which it was read remembers of it
#'
#' @param series A `one_series()`.
#' @inheritParams closes_of
#' @noRd
with_remembered <- function(series, table) {
  found <- closes_of(table, series$days, matrix(series$prices))
  known <- !identical(c(found$prices), series$prices)
  series$traded <- if (known) c(found$prices) else if (found$adjusted) NA else series$traded
  series
}
