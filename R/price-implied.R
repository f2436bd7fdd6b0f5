#' Implied volatility
#'
#' The flat volatility at which a call, put, digital or barrier option on one asset has a quoted
#' price. Nothing is simulated. A quote is inverted through [formula_price()] where there is a
#' closed form, and through [binomial_price()] for early exercise. Cash dividends, discrete
#' monitoring, curves and tiny quotes that those cannot take go through quadrature from date to
#' date, which takes seconds if there are hundreds of dates.
#'
#' The price of a digital or a barrier option can rise and fall with the volatility, so all
#' volatilities from `1e-5 / sqrt(maturity)` to `20 / sqrt(maturity)` are searched. Each of these is
#' an error:
#'
#' * No volatility gives the quote. The error states the range of prices.
#' * Several do. The error lists them, and `interval` chooses one.
#' * The price hardly depends on the volatility: a change of 0.5% in it is lost in the price's
#'   numerical error or, for a digital or a barrier, in the quote's seventh digit. The error states
#'   the volatilities that fit.
#'
#' A European call or put quoted at its value without volatility gives 0, unless it is so far in the
#' money that a volatility of 0.01 gives that value too.
#'
#' @param option A [vanilla_option()], [digital_option()] or [barrier_option()], with no
#'   [settlement()]. A barrier must be single and European, with no `window`.
#' @param model A [gbm_model()] of one asset, or a [quanto()] of one, whose calls and puts are
#'   searched as digitals are. Its `vol` is ignored.
#' @param price A number: the quote.
#' @param interval `NULL`, or a numeric vector of length 2: the lowest and highest volatility to
#'   consider.
#' @inheritParams price
#' @return A number.
#' @examples
#' stock <- gbm_model(spot = 47.81, vol = 0.2, rate = 0.0025)
#' put <- vanilla_option("put", strike = 48, maturity = 60 / 252, exercise = american())
#' implied_vol(put, stock, price = 2.04)
#'
#' digital <- digital_option("call", strike = 55, maturity = 1)
#' try(implied_vol(digital, stock, price = 0.22))
#' implied_vol(digital, stock, price = 0.22, interval = c(0, 0.5))
#' @export
implied_vol <- function(option, model, price, interval = NULL, history = NULL) {
  local_plain_numbers()
  option <- check_option(option)
  model <- check_model(model)
  quote <- check_number(price, "price")
  interval <- check_vol_interval(interval)
  terms <- remaining_terms(option, model, check_history(history))
  option <- terms$option
  if (option$maturity == 0) abort("At `maturity` 0 the price does not depend on the volatility.")
  if (quote != 0 && abs(quote) < 1e-280 * max(terms$size, 1)) {
    abort("`price` is too small to invert: the probabilities behind it underflow.")
  }
  pricer <- vol_pricer(terms, quote)
  # Beyond these the price is within rounding of its limits.
  span <- c(1e-5, 20) / sqrt(option$maturity)
  # A quanto's forward moves with the volatility, so its calls and puts can fall too.
  if (terms$kind != "vanilla" || is_quanto(terms$model)) {
    return(search_vols(with_quote_digits(pricer), quote, narrow_span(span, interval)))
  }
  lowest <- pricer(0)[["price"]]
  if (can_fall(terms, quote, lowest)) {
    return(search_vols(pricer, quote, narrow_span(span, interval)))
  }
  vol <- if (is_lowest_quote(quote, lowest, terms, pricer, span)) {
    0
  } else {
    rising_root(pricer, quote, lowest, span)
  }
  if (vol < interval[1] || vol > interval[2]) {
    abort("No volatility in `interval` gives `price`.", sprintf("Only %.6g does.", vol))
  }
  vol
}

#' The `quoted_terms()` of what is left of an option today
#'
#' @inheritParams quoted_terms
#' @param history A value from `check_history()`.
#' @noRd
remaining_terms <- function(option, model, history) {
  if (!has_dates(option)) {
    return(quoted_terms(option, model_in_years(model)))
  }
  problem <- as_problem(option, model, history)
  if (is_over(problem$contract)) {
    abort("The option has ended, so its price does not depend on the volatility.")
  }
  quoted_terms(problem$option, problem$model)
  remaining <- remaining_problem(problem) %||%
    abort("The past has fixed what the option pays, whatever the volatility.")
  quoted_terms(remaining$option, remaining$model)
}

#' @param interval The value to check.
#' @noRd
check_vol_interval <- function(interval) {
  interval <- plain_numbers(interval, "interval") %||% c(0, Inf)
  ordered <- is.numeric(interval) && length(interval) == 2 && isTRUE(interval[1] < interval[2])
  if (!ordered || interval[1] < 0) {
    abort("`interval` must be two volatilities in increasing order, as in `c(0, 1)`.")
  }
  as.double(interval)
}

#' @param span,interval Numeric vectors of length 2: what can be searched, and what is asked for.
#' @noRd
narrow_span <- function(span, interval) {
  both <- c(max(span[1], interval[1]), min(span[2], interval[2]))
  if (both[1] >= both[2]) {
    abort(sprintf("`interval` must overlap %.3g to %.3g, which can be searched.", span[1], span[2]))
  }
  both
}

#' Might a put be worth this although it is worth more without volatility?
#'
#' Volatility raises the chance that a dividend is not paid in full, which works against a put.
#'
#' @inheritParams is_lowest_quote
#' @noRd
can_fall <- function(terms, quote, lowest) {
  option <- terms$option
  today <- if (is_american(option$exercise)) option$strike - terms$level else 0
  terms$dropping && option$type == "put" && quote > max(today, 0) && quote < lowest * (1 - 1e-9)
}

#' The price as the volatility grows without bound: the asset for a call, and the strike for a put
#'
#' @inheritParams vol_pricer
#' @noRd
highest_quote <- function(terms) {
  times <- terms$exercise$times
  strikes <- terms$option$strike * exp(-curve_integrals(terms$model$rate, times, 1))
  if (terms$option$type == "put") {
    return(max(strikes, 0))
  }
  max(terms$level * exp(-curve_integrals(terms$model$dividend, times, 1)) + pmax(-strikes, 0))
}

#' Does a volatility of 0 give the quote of a call or put? An error if none does, or if many do.
#'
#' @param quote,lowest Numbers: the quote, and the price at a volatility of 0.
#' @inheritParams vol_pricer
#' @inheritParams search_vols
#' @noRd
is_lowest_quote <- function(quote, lowest, terms, pricer, span) {
  highest <- highest_quote(terms)
  range <- sprintf(
    "It is %s, and the range is %s to %s.", format(quote), format(lowest), format(highest)
  )
  if (quote < lowest - 1e-12 * highest || quote >= highest) {
    abort("`price` is outside the no-arbitrage range.", range)
  }
  # Out of the money there is no intrinsic value whose rounding could hide a tiny quote.
  if (quote > lowest + (lowest > 0) * 1e-14 * highest) {
    return(FALSE)
  }
  if (allows_early(terms$option$exercise)) {
    abort(
      "`price` is at the low end of its range, where it does not determine the volatility.", range
    )
  }
  if (lowest > 0 && side_of(pricer(0.01), quote) == 0) refuse_flat(pricer, quote, 0.01, span)
  TRUE
}
