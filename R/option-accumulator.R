#' Accumulators and target redemption forwards
#'
#' On each fixing, while the contract lives:
#'
#' 1. If the level is at or above `barrier`, it ends and pays nothing.
#' 2. Otherwise it pays `level - strike`, times `gearing` if that is negative.
#' 3. It ends once its gains reach `target`, and the last gain is cut to fit. Losses do not count
#'    against the target.
#'
#' @param fixings Increasing times, as a [schedule()], [dates], or a numeric vector of two or more.
#'   Past ones are read from `history`.
#' @param strike A number.
#' @param barrier A number: a level, like `strike`.
#' @param gearing A number from 0.
#' @param target A positive number.
#' @inheritParams vanilla_option
#' @inherit vanilla_option return seealso
#' @aliases tarf
#' @concept target redemption forward
#' @examples
#' stock <- gbm_model(100, 0.25, rate = 0.03)
#' contract <- accumulator(schedule(1:12 / 12), strike = 90, barrier = 105)
#' solve_for(contract, stock, "strike", price = 0, seed = 1)$value
#' @export
accumulator <- function(fixings, strike, barrier = Inf, gearing = 2, target = Inf, on = basket()) {
  new_option(
    "accumulator",
    fixings = check_own_dates(fixings, "fixings"), strike = check_number(strike, "strike"),
    barrier = check_limit(barrier, "barrier", Inf),
    gearing = check_number(gearing, "gearing", lower = 0),
    target = check_limit(target, "target", Inf, positive = TRUE), on = check_underlying(on)
  )
}

#' @export
constructor.accumulator <- function(x) accumulator

accumulator_equations <- alist(
  paying = if (knocks) lag(alive) & level < barrier else lag(alive),
  gain = if (targeted) min(max(level - strike, 0), target - lag(gains)) else max(level - strike, 0),
  gains = if (targeted) lag(gains) + paying * gain else 0,
  alive = if (targeted) paying & lag(gains) + level - strike < reached else paying,
  cashflow = paying * (gain - gearing * max(strike - level, 0)),
  payoff = 0
)

#' @export
contract.accumulator <- function(option, model) {
  if (stays_positive(option$on, model)) refuse_negative_levels(option$barrier, "barrier")
  terms <- c(option[c("strike", "barrier", "gearing", "target")], list(
    knocks = is.finite(option$barrier), targeted = is.finite(option$target),
    reached = option$target * (1 - level_slack)
  ))
  layer <- new_layer(
    "option", accumulator_equations, option$fixings$times,
    lapply(terms, min, limits$magnitude), list(alive = TRUE, gains = 0)
  )
  new_contract(
    layer, c("alive", if (terms$targeted) "gains"),
    on = resolve_underlying(option$on, assets_of(model)), strike = option$strike,
    payment = quote(model$.discount * cashflow)
  )
}

#' @export
format.accumulator <- function(x, ...) {
  terms <- Filter(is.finite, x[c("strike", "barrier", "gearing", "target")])
  toString(c(
    paste(
      if (is.finite(x$target)) "Target redemption forward" else "Accumulator", "on", format(x$on)
    ),
    paste(names(terms), vapply(terms, format, "")), format_schedule(x$fixings, "fixing")
  ))
}
