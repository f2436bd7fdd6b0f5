# From a table of quotes to implied volatilities.

#' Clean quotes, and turn them into implied volatilities
#'
#' @inheritParams vol_surface
#' @param excess A numeric vector: what to take off each quote's prices, beside a tree's premium.
#' @return A list: the checked `spot`, `as_of`, `rate`, `dividend` and `exercise`; the usable
#'   `quotes`, by maturity and strike; and the `dropped` ones. Both have the columns of
#'   `standard_quotes()`, and the first also `vol`, any `bid_vol` and `ask_vol`, the `moneyness`,
#'   and the `rounding`: what half a tick of the price is worth in volatility.
#' @noRd
implied_quotes <- function(quotes, spot = NULL, rate = NULL, dividend = NULL, as_of = NULL,
                           exercise = "european", cash_dividends = NULL, excess = 0) {
  exercise <- check_choice(exercise, "exercise", c("european", "american"))
  as_of <- check_as_of(as_of %||% attr(quotes, "as_of"))
  table <- screened_quotes(quotes, as_of, spot %||% attr(quotes, "spot"))
  table$excess <- excess
  market <- list(
    spot = check_quoted_spot(spot %||% attr(quotes, "spot")), as_of = as_of,
    rate = check_quoted_curve(rate, "rate", as_of),
    dividend = check_quoted_curve(dividend, "dividend", as_of), exercise = exercise
  )
  market$cash_dividends <- check_surface_dividends(cash_dividends, as_of)
  priced <- is.null(table[["vol"]])
  market <- quoted_market(table, market)
  table <- drop_quotes(table, table$maturity %in% market$unsound, "parity fails at its expiry")
  if (!is.null(table[["delta"]])) table <- with_delta_strikes(table, market)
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

#' `screen_quotes()` of a user's table, with the times and strikes that it stands for
#'
#' @inheritParams standard_quotes
#' @inheritParams check_quoted_spot
#' @noRd
screened_quotes <- function(quotes, as_of, spot) {
  table <- screen_quotes(standard_quotes(quotes, as_of))
  if (!is.null(table[["moneyness"]])) table$strike <- check_quoted_spot(spot) * table$moneyness
  table$maturity <- table$maturity - table$early
  drop_quotes(table, table$maturity < 1e-6, "expired")
}

#' A market with the curves that it lacks, from a column of forwards or from put-call parity
#'
#' @inheritParams invert_prices
#' @noRd
quoted_market <- function(table, market) {
  usable <- usable_quotes(table)
  unknown <- c("rate", "dividend")[c(is.null(market$rate), is.null(market$dividend))]
  forwards <- quoted_forwards(usable)
  if (length(unknown) > !is.null(forwards)) {
    if (!is.null(table[["vol"]])) {
      abort(
        "`rate` and `dividend` must be given with implied volatilities.",
        "Only prices give forwards and discount factors, by put-call parity.",
        "With a column `forward`, one of them is enough."
      )
    }
    market <- parity_with_dividends(usable, market, market$exercise == "american")
  }
  if (is.null(forwards)) {
    return(market)
  }
  if (length(unknown) > 0) {
    ratios <- log(forwards$price / market$spot)
    check_parity(cbind(0 * ratios, -ratios), forwards$time, market$spot, "`quotes$forward`")
    return(with_forwards(market, forwards$time, forwards$price, unknown[length(unknown)]))
  }
  gap <- max(abs(surface_prices(market, forwards$time, 0) / forwards$price - 1))
  if (gap > 1e-3) {
    warn(
      sprintf("`rate` and `dividend` miss `quotes$forward` by up to %s.", percent_text(gap)),
      fix = "They are used. To use the column, leave `dividend` out."
    )
  }
  market
}

#' A list of each `time` with its forward `price`, or `NULL` unless the quotes give them all
#'
#' @param quotes A data frame of `usable_quotes()`.
#' @noRd
quoted_forwards <- function(quotes) {
  given <- which(quotes[["forward"]] > 0)
  times <- sort(unique(quotes$maturity))
  prices <- vapply(times, function(time) {
    stats::median(as.double(quotes[["forward"]][given][quotes$maturity[given] == time]))
  }, 0)
  if (!anyNA(prices)) {
    list(time = times, price = prices)
  } else if (length(given) > 0) {
    report_notes("`quotes$forward` lacks some maturities, and is not used.")
  }
}

#' The strikes at which Black and Scholes's delta in the spot is the quoted one
#'
#' @inheritParams invert_prices
#' @noRd
with_delta_strikes <- function(table, market) {
  rows <- which(is.na(table$reason))
  time <- table$maturity[rows]
  sd <- table$vol[rows] * sqrt(time)
  chance <- abs(table$delta[rows]) * exp(c(curve_integrals(market$dividend, time, 1)))
  d1 <- sign(table$delta[rows]) * stats::qnorm(replace(chance, chance >= 1, NA))
  table$strike[rows] <- surface_prices(market, time, 0) * exp(sd * (sd / 2 - d1))
  drop_quotes(table, is.na(table$strike), "outside the no-arbitrage bounds")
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
    table[rows, columns[[name]]] <- invert(
      options, table[rows, name] - table$excess[rows]
    ) / root_time
  }
  vega <- options$unit * black_vega(options$moneyness, table$vol[rows] * root_time) * root_time
  # A spread already covers the rounding of its ends.
  table$rounding[rows] <- if (length(columns) > 1) 0 else table$tick[rows] / 2 / vega
  table |>
    drop_quotes(!stats::complete.cases(table[columns]), "outside the no-arbitrage bounds") |>
    drop_quotes(table$rounding > table$vol / 4, "too few digits")
}
