# Cash dividends. The price drops by the amount, or to nearly nothing if it cannot cover it.

#' @param dividends The value to check.
#' @param assets A list with the assets' `count` and `names`.
#' @return `NULL`, or a data frame in order of time.
#' @noRd
check_dividends <- function(dividends, assets) {
  if (is.null(dividends) || is.data.frame(dividends) && nrow(dividends) == 0) {
    return(NULL)
  }
  needed <- c("time", "amount", if (assets$count > 1) "asset")
  if (!is.data.frame(dividends) || !all(needed %in% names(dividends))) {
    abort(sprintf("`cash_dividends` must be a data frame with the columns %s.", enumerate(needed)))
  }
  table <- data.frame(
    time = check_years_or_dates(dividends[["time"]], "cash_dividends$time", positive = TRUE),
    amount = check_numbers(dividends[["amount"]], "cash_dividends$amount", lower = 0)
  )
  table$asset <- check_payers(dividends[["asset"]], assets)
  `rownames<-`(table[order(table$time), ], NULL)
}

#' The dividends after `as_of`, in years. The spot has already dropped by the others.
#'
#' @param table A data frame from `check_dividends()`.
#' @inheritParams as_years
#' @return `NULL`, or a data frame.
#' @noRd
dividends_in_years <- function(table, as_of) {
  table$time <- as_years(table$time, as_of, "cash_dividends$time")
  if (any(table$time > 0)) table[table$time > 0, ]
}

#' @param asset The value to check: names, numbers or `NULL`.
#' @inheritParams check_dividends
#' @noRd
check_payers <- function(asset, assets) {
  asset <- plain_numbers(asset, "cash_dividends$asset")
  if (is.null(asset) || is.numeric(asset)) {
    if (!all(asset %in% seq_len(assets$count))) {
      abort(
        sprintf("`cash_dividends$asset` must hold names, or numbers from 1 to %d.", assets$count)
      )
    }
    return(asset)
  }
  if (is.null(assets$names)) abort("`cash_dividends$asset` holds names, but the assets have none.")
  check_choice(asset, "cash_dividends$asset", assets$names, several = TRUE)
}

#' The times up to a horizon at which some price drops
#'
#' @param model A `new_market()`.
#' @param horizon A number.
#' @noRd
dividend_times <- function(model, horizon) {
  table <- model[["cash_dividends"]]
  times <- unique(snap(as.double(table$time[table$amount > 0]), horizon))
  times[times <= horizon]
}

# `.martingale` adds up each price's moves before any drop, less their conditional means.
dividend_equations <- alist(
  .log_return = 0,
  cum_dividend = (if (step == 1) spot else lag(S)) * exp(.move),
  ex_dividend = if (any(drop > 0)) pmax(cum_dividend - drop, 1e-9 * cum_dividend) else cum_dividend,
  S = if (step == 0) spot else ex_dividend,
  .martingale = lag(.martingale) + cum_dividend * exp(lag(.carry) - .carry) - lag(S)
)

#' Let a model's prices drop. They are then not lognormal, and their means not known.
#'
#' @inheritParams check_modifiable
#' @param table `NULL`, or a data frame from `check_dividends()`. Its times up to the last step
#'   must be among the steps.
#' @noRd
with_dividends <- function(dynamics, table) {
  steps <- dynamics$layer$dates
  times <- if (!is.null(table)) snap(table$time, steps)
  due <- which(table$amount > 0 & times <= max(steps, 0))
  if (length(due) == 0) {
    return(dynamics)
  }
  check_modifiable(dynamics, "Cash dividends")
  step <- match(times, steps)
  check_fields("with_dividends", "a time step at each dividend" = !anyNA(step[due]))
  count <- length(dynamics$spot)
  asset <- table[["asset"]] %||% rep(1, nrow(table))
  if (is.character(asset)) asset <- match(asset, names(dynamics$spot))
  drops <- matrix(0, count, length(steps))
  for (row in due) drops[asset[row], step[row]] <- drops[asset[row], step[row]] + table$amount[row]
  layer <- extend_layer(
    dynamics$layer, c(dividend_equations, drop = on_step("drops", count)), list(drops = c(drops)),
    list(.martingale = numeric(count), .log_return = 0),
    replacing = c(".log_return", "S")
  )
  rebuild(
    dynamics, new_dynamics,
    layer = layer, growth = "unknown", lognormal = FALSE, mixture = NULL, direction = NULL,
    increment = if (dynamics$growth == "carry") quote(model$.martingale - lag(model$.martingale))
  )
}

#' A layer `with_dividends()` and then `with_given_prices()`, in which those are cum dividend
#'
#' @param layer A `new_layer()`.
#' @noRd
less_dividends <- function(layer) {
  layer$equations$cum_dividend <- layer$equations$S
  layer$equations$S <- dividend_equations$S
  layer
}
