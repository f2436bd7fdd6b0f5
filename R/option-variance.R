#' Variance and volatility swaps
#'
#' Realised variance is the sum of the level's squared log returns between the `fixings`, over the
#' years from the first fixing to the last. No mean is subtracted, and the drop of a dividend counts
#' as a return. On the last fixing the swap pays
#'
#' * `notional * (min(variance, cap^2) - strike^2)` if `kind` is `"variance"`;
#' * `notional * (min(sqrt(variance), cap) - strike)` if it is `"volatility"`.
#'
#' For a vega notional of v a point, the `notional` of a variance swap is `100 * v / (2 * strike)`.
#' [solve_for()] with a `price` of 0 gives the fair `strike`.
#'
#' @param fixings Two or more increasing times, as a numeric vector, a [schedule()] or [dates]. The
#'   first is the base of the first return, and may be 0. Past ones are read from `history`.
#' @param strike,cap Numbers: volatilities, so 0.2 for 20%.
#' @param kind A string: `"variance"` or `"volatility"`.
#' @inheritParams cliquet_option
#' @inherit vanilla_option return seealso
#' @aliases volatility_swap
#' @examples
#' market <- heston_model(100, 0.04, 1.5, 0.05, 0.6, -0.7, rate = 0.03)
#' swap <- variance_swap(schedule(0:52 / 52), strike = 0.2, notional = 1e4, cap = 0.5)
#' price(swap, market, paths = 2^14, seed = 1)
#' @export
variance_swap <- function(fixings, strike, notional = 1, cap = Inf, kind = "variance",
                          on = basket()) {
  option <- new_option(
    "variance_swap",
    fixings = check_return_dates(fixings, "fixings"),
    strike = check_number(strike, "strike", lower = 0),
    notional = check_number(notional, "notional", positive = TRUE),
    cap = check_limit(cap, "cap", Inf, positive = TRUE),
    kind = check_choice(kind, "kind", c("variance", "volatility")), on = check_return_level(on)
  )
  warn_if_percent(option$strike, "strike", 3)
  if (is.finite(option$cap)) warn_if_percent(option$cap, "cap", 2.5)
  option
}

#' @export
constructor.variance_swap <- function(x) variance_swap

#' @export
contract.variance_swap <- function(option, model) {
  times <- option$fixings$times
  power <- if (option$kind == "variance") 2 else 1
  realised <- call("/", quote(total), diff(range(times)))
  # The root of 0 has no derivative.
  if (power == 1) realised <- bquote(sqrt(max(.(realised), 1e-200)))
  gain <- call("-", held_between(realised, -Inf, option$cap^power), option$strike^power)
  square <- quote(log(growth)^2)
  return_contract(option, model, times, square, call("*", option$notional, gain))
}

#' @export
format.variance_swap <- function(x, ...) {
  toString(c(
    paste(if (x$kind == "variance") "Variance" else "Volatility", "swap on", format(x$on)),
    paste("strike", as_percent(x$strike)), if (is.finite(x$cap)) paste("cap", as_percent(x$cap)),
    format_schedule(x$fixings, "fixing"),
    paste("notional", format(x$notional, big.mark = big_mark(), scientific = FALSE))
  ))
}
