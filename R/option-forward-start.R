#' Forward-starting options
#'
#' A call or put whose strike is set on a later date, at `moneyness` times the level then. A call
#' pays `max(level - moneyness * level at start, 0)` at maturity. Once `start` has passed, its close
#' is read from `history`: see [dates].
#'
#' Its price depends on the smile that a model has in the future, so models that fit the same calls
#' and puts can differ much on it.
#'
#' @inheritParams vanilla_option
#' @param moneyness A positive number: 1 for a strike at the money.
#' @param start A number of years or a date, up to `maturity`.
#' @inherit vanilla_option return seealso
#' @examples
#' call <- forward_start_option("call", moneyness = 1.1, start = 0.25, maturity = 1)
#' price(call, gbm_model(60, 0.3, rate = 0.08, dividend = 0.04), seed = 1)
#' @export
forward_start_option <- function(type, moneyness, start, maturity, on = basket()) {
  maturity <- check_maturity(maturity)
  start <- check_time(start, "start")
  check_by_maturity(start, "start", maturity)
  moneyness <- check_number(moneyness, "moneyness", positive = TRUE)
  new_option(
    "forward_start_option",
    type = check_type(type), moneyness = refuse_percentage(moneyness, "moneyness", 10, "the level"),
    start = start, maturity = maturity, on = check_underlying(on)
  )
}

#' @export
constructor.forward_start_option <- function(x) forward_start_option

forward_start_equations <- alist(
  strike = if (step == 1) share * level else lag(strike),
  payoff = max(sign * (level - strike), 0)
)

#' @export
contract.forward_start_option <- function(option, model) {
  on <- resolve_underlying(option$on, assets_of(model))
  dates <- merge_dates(option$maturity, schedule_times(new_schedule(option$start), option$maturity))
  weights <- (dates == max(dates)) - option$moneyness * (dates == dates[1])
  parameters <- list(sign = sign_of(option), share = option$moneyness)
  new_contract(
    new_layer("option", forward_start_equations, dates, parameters, list(strike = 0)),
    on = on, sign = sign_of(option), excess = quote(level - strike),
    base = if (stays_positive(option$on, model)) quote(option$strike),
    comparison = new_comparison(on, sign_of(option), 0, weights)
  )
}

#' @export
remaining_option.forward_start_option <- function(option, state) {
  vanilla_option(option$type, state$strike, option$maturity, option$on)
}

#' @export
format.forward_start_option <- function(x, ...) {
  sprintf(
    "Forward-starting %s on %s, strike %s of the level at %s, maturity %s", x$type, format(x$on),
    as_percent(x$moneyness), format(x$start), format(x$maturity)
  )
}
