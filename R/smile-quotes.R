# From a table of quotes to implied volatilities.

#' Clean quotes, and turn them into implied volatilities
#'
#' @inheritParams vol_surface
#' @return A list: the checked `spot`, `as_of`, `rate`, `dividend` and `exercise`; the usable
#'   `quotes`, by maturity and strike; and the `dropped` ones. Both have the columns of
#'   `standard_quotes()`, and the first also `vol`, any `bid_vol` and `ask_vol`, the `moneyness`,
#'   and the `rounding`: what half a tick of the price is worth in volatility.
#' @noRd
implied_quotes <- function(quotes, spot = NULL, rate = NULL, dividend = NULL, as_of = NULL,
                           exercise = "european", cash_dividends = NULL) {
  exercise <- check_choice(exercise, "exercise", c("european", "american"))
  as_of <- check_as_of(as_of %||% attr(quotes, "as_of"))
  table <- screen_quotes(standard_quotes(quotes, as_of))
  market <- list(
    spot = check_quoted_spot(spot %||% attr(quotes, "spot")), as_of = as_of,
    rate = check_quoted_curve(rate, "rate", as_of),
    dividend = check_quoted_curve(dividend, "dividend", as_of), exercise = exercise
  )
  market$cash_dividends <- check_surface_dividends(cash_dividends, as_of)
  priced <- is.null(table[["vol"]])
  if (is.null(rate) || is.null(dividend)) {
    if (!priced) {
      abort(
        "`rate` and `dividend` must be given with implied volatilities.",
        "Only prices give forwards and discount factors, by put-call parity."
      )
    }
    market <- parity_with_dividends(usable_quotes(table), market, exercise == "american")
    table <- drop_quotes(table, table$maturity %in% market$unsound, "parity fails at its expiry")
  }
  if (priced) table <- invert_prices(table, market) else table$rounding <- 0
  highest <- pmax(table$vol, table[["ask_vol"]] %||% 0, na.rm = TRUE)
  table <- drop_quotes(table, table$vol < 1e-5 | highest > 1000, "volatility out of range")
  if (!is.null(market[["cash_dividends"]])) {
    own <- which(is.na(table$reason))
    highest <- converted_vols(market, table$maturity[own], table$strike[own], highest[own], TRUE)
    table <- drop_quotes(
      table, table$row %in% own[is.na(highest)], "too near the dividends to come"
    )
  }
  used <- usable_quotes(table)
  warn_if_percent(stats::median(used$vol), "quotes$vol", 5)
  used$moneyness <- smile_moneyness(market, used$maturity, used$strike)
  c(market, list(
    quotes = used[order(used$maturity, used$strike), ], dropped = table[!is.na(table$reason), ]
  ))
}

#' @param spot The value to check.
#' @noRd
check_quoted_spot <- function(spot) {
  if (is.null(spot)) {
    abort("`spot` is missing.", "The quotes do not carry it.", "Give the underlying's price.")
  }
  check_number(spot, "spot", lower = 1 / limits$magnitude, positive = TRUE)
}

#' Check a rate or a yield, and put a dated curve in years
#'
#' @param x The value to check: `NULL`, a number or a `term_structure()`.
#' @param name A string: the argument's name.
#' @inheritParams standard_quotes
#' @noRd
check_quoted_curve <- function(x, name, as_of) {
  if (is.null(x)) {
    return(NULL)
  }
  x <- as_zero_rates(check_curve(x, name), as_of, name)
  warn_if_percent(curve_field(x, "values"), name, 1)
  if (is_curve(x) && is_date(x$times)) curve_in_years(x, needed_as_of(as_of, name), name) else x
}

#' The rows that have not been dropped; an error if there are none
#'
#' @inheritParams drop_quotes
#' @noRd
usable_quotes <- function(table) {
  if (!anyNA(table$reason)) {
    abort("None of `quotes` is usable.", paste0("Dropped: ", format_reasons(table$reason), "."))
  }
  table[is.na(table$reason), ]
}

#' @param reasons A character vector.
#' @return A string that counts them, the commonest first.
#' @noRd
format_reasons <- function(reasons) {
  counts <- sort(lengths(split(reasons, reasons)), decreasing = TRUE)
  paste0(names(counts), " (", format_count(counts), ")", collapse = ", ")
}

#' Add the implied volatilities of prices
#'
#' An option in the money says the same as its twin out of the money, within a wider spread. So it
#' is used only where the table has no such twin.
#'
#' @inheritParams drop_quotes
#' @param market A list with `spot`, `rate`, `dividend` and `exercise`.
#' @noRd
invert_prices <- function(table, market) {
  rows <- which(is.na(table$reason))
  usable <- usable_quotes(table)
  integrals <- market_integrals(market, usable$maturity)
  options <- quoted_options(
    usable, market$spot, integrals$interest, integrals$carry, market[["cash_dividends"]]
  )
  other_type <- c(call = "put", put = "call")[usable$type]
  twinned <- paste(strike_keys(usable), other_type) %in% paste(strike_keys(table), table$type)
  redundant <- twinned & (options$intrinsic > 0 | options$moneyness == 0 & options$sign < 0)
  table <- drop_quotes(table, table$row %in% rows[redundant], "in the money")

  rows <- rows[!redundant]
  options <- options[!redundant, ]
  invert <- if (market$exercise == "american") american_sd else european_sd
  columns <- c(price = "vol", bid = "bid_vol", ask = "ask_vol")
  columns <- columns[names(columns) %in% names(table)]
  table[c(columns, "rounding")] <- NA_real_
  root_time <- sqrt(table$maturity[rows])
  for (name in names(columns)) {
    table[rows, columns[[name]]] <- invert(options, table[rows, name]) / root_time
  }
  vega <- options$unit * black_vega(options$moneyness, table$vol[rows] * root_time) * root_time
  # A spread already covers the rounding of its ends.
  table$rounding[rows] <- if (length(columns) > 1) 0 else table$tick[rows] / 2 / vega
  table |>
    drop_quotes(!stats::complete.cases(table[columns]), "outside the no-arbitrage bounds") |>
    drop_quotes(table$rounding > table$vol / 4, "too few digits")
}
