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
    time = check_numbers(
      dividends[["time"]], "cash_dividends$time", upper = limits$maturity, positive = TRUE
    ),
    amount = check_numbers(dividends[["amount"]], "cash_dividends$amount", lower = 0)
  )
  table$asset <- check_payers(dividends[["asset"]], assets)
  `rownames<-`(table[order(table$time), ], NULL)
}

#' @param asset The value to check: names, numbers or `NULL`.
#' @inheritParams check_dividends
#' @noRd
check_payers <- function(asset, assets) {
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

# `.surprises` adds up each price's moves before any drop, less their conditional means.
dividend_equations <- alist(
  .growth = 0,
  .before = lag(S) * exp(.move),
  .after = if (any(.drop > 0)) pmax(.before - .drop, 1e-9 * .before) else .before,
  S = if (step == 0) spot else .after,
  .surprises = lag(.surprises) + .before * exp(lag(.carry) - .carry) - lag(S)
)

#' Let a lognormal model's prices drop. They are then not lognormal, and their means not known.
#'
#' @param dynamics A `market_dynamics()`.
#' @param model A `gbm_model()`.
#' @noRd
with_dividends <- function(dynamics, model) {
  layer <- dynamics$layer
  table <- model$cash_dividends
  count <- length(model$spot)
  asset <- table[["asset"]] %||% rep(1, nrow(table))
  if (is.character(asset)) asset <- match(asset, names(model$spot))
  step <- match(snap(table$time, layer$dates), layer$dates)
  drops <- matrix(0, count, length(layer$dates))
  for (row in which(!is.na(step))) {
    drops[asset[row], step[row]] <- drops[asset[row], step[row]] + table$amount[row]
  }
  layer$equations[names(dividend_equations)] <- dividend_equations
  layer$equations$.drop <- on_step(".drops", count)
  layer$parameters$.drops <- c(drops)
  layer$initial <- list(.surprises = numeric(count))
  list(
    layer = layer, factor = dynamics$factor, inputs = dynamics$inputs,
    surprise = quote(.surprises - lag(.surprises))
  )
}
