# Black's formula and its inverse for many quotes at once. Prices are time values, undiscounted and
# over the square root of forward times strike, which makes calls and puts alike.

#' @param moneyness A numeric vector: `log(strike / forward)`.
#' @param sd A positive numeric vector: the volatility times the square root of the maturity.
#' @noRd
black_time_value <- function(moneyness, sd) {
  k <- abs(moneyness)
  exp(-k / 2) * pnorm(sd / 2 - k / sd) - exp(k / 2) * pnorm(-sd / 2 - k / sd)
}

#' The derivative of `black_time_value()` in `sd`
#'
#' @inheritParams black_time_value
#' @noRd
black_vega <- function(moneyness, sd) stats::dnorm(moneyness / sd) * exp(-sd^2 / 8)

#' The `sd` that gives a time value; `NA` where none does
#'
#' The logarithm of the value is concave in `sd`, so Newton's method on it converges from below.
#' A step that leaves the bracket is replaced by bisection.
#'
#' @inheritParams black_time_value
#' @param value A numeric vector as long as `moneyness`.
#' @noRd
black_sd <- function(moneyness, value) {
  valid <- which(value > 1e-290 & value < exp(-abs(moneyness) / 2) * (1 - 1e-12))
  k <- moneyness[valid]
  target <- value[valid]
  # Both are lower bounds: the value at the money, and the tail's leading term.
  sd <- low <- pmax(sqrt(2 * pi) * target, abs(k) / sqrt(-2 * log(target)))
  high <- 20 + abs(k)
  for (iteration in 1:100) {
    found <- pmax(black_time_value(k, sd), 1e-320)
    low <- ifelse(found < target, sd, low)
    high <- ifelse(found > target, sd, high)
    newton <- sd - log(found / target) * found / black_vega(k, sd)
    moved <- ifelse(!is.na(newton) & newton >= low & newton <= high, newton, sqrt(low * high))
    done <- all(abs(moved - sd) <= 1e-11 * sd + 1e-15)
    sd <- moved
    if (done) break
  }
  replace(rep(NA_real_, length(value)), valid, sd)
}

#' Logarithms of forwards over the spot, and of discount factors
#'
#' @param market A list with `rate` and `dividend`, each a number or a `term_structure()`.
#' @param maturity A numeric vector.
#' @return A list of numeric vectors: the `interest` and the `carry` up to each maturity.
#' @noRd
market_integrals <- function(market, maturity) {
  interest <- c(curve_integrals(market$rate, maturity, 1))
  carry <- interest - c(curve_integrals(market$dividend, maturity, 1))
  if (!is.null(market[["cash_dividends"]])) {
    carry <- log(surface_prices(market, maturity, 0) / market$spot)
  }
  list(interest = interest, carry = carry)
}

#' Calls and puts with what their prices need
#'
#' @param quotes A data frame with `maturity`, `strike` and `type`.
#' @param spot A number.
#' @param interest,carry Numeric vectors, as from `market_integrals()`.
#' @param dividends `NULL`, or a table from `check_surface_dividends()`.
#' @return A data frame: the arguments, the `moneyness`, the `sign` (1 for a call), the `intrinsic`
#'   value of the forward, and the `unit` of `black_time_value()`, both discounted.
#' @noRd
quoted_options <- function(quotes, spot, interest, carry, dividends = NULL) {
  forward <- spot * exp(carry)
  sign <- ifelse(quotes$type == "call", 1, -1)
  options <- data.frame(
    spot = rep(spot, nrow(quotes)), strike = quotes$strike, sign = sign,
    interest = interest, carry = carry, moneyness = log(quotes$strike / forward),
    intrinsic = exp(-interest) * pmax(sign * (forward - quotes$strike), 0),
    unit = exp(-interest) * sqrt(forward * quotes$strike)
  )
  options$cash <- if (!is.null(dividends)) tree_dividends(quotes$maturity, spot, forward, dividends)
  options
}

#' The `black_sd()` of European prices
#'
#' @param options A data frame from `quoted_options()`.
#' @param price A numeric vector with a price for each.
#' @noRd
european_sd <- function(options, price) {
  time_value <- price - options$intrinsic
  # In the money, a time value this small is the rounding of the subtraction.
  time_value[which(time_value < 1e-11 * options$intrinsic)] <- NA
  black_sd(options$moneyness, time_value / options$unit)
}
