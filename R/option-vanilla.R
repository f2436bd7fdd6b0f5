#' Calls and puts
#'
#' A vanilla call pays `max(level - strike, 0)` at maturity and a put `max(strike - level, 0)`,
#' where `level` is the underlying. A digital call pays `cash` if the level ends above the strike,
#' and a digital put if it ends below.
#'
#' @param type A string: `"call"` or `"put"`.
#' @param strike A number. For a spread it may be zero or negative.
#' @param maturity The time to expiry in years, from 0 to 1,000, or its date: see [dates].
#' @param on An underlying: [basket()], [geometric_basket()], [best_of()] or [worst_of()].
#' @param exercise An exercise right: [european()], [bermudan()] or [american()].
#' @param cash A number: what a digital pays.
#' @return A list of class `basketmc_option` whose fields are the arguments.
#' @seealso [price()], [formula_price()].
#' @concept digital option
#' @concept binary option
#' @examples
#' vanilla_option("call", strike = 5, maturity = 1, on = basket(c(1, -1)))
#' digital_option("put", strike = 90, maturity = 0.5, cash = 10, on = worst_of())
#' @export
vanilla_option <- function(type, strike, maturity, on = basket(), exercise = european()) {
  maturity <- check_maturity(maturity)
  new_option(
    "vanilla_option",
    type = check_type(type), strike = check_number(strike, "strike"),
    maturity = maturity, on = check_underlying(on), exercise = check_exercise(exercise, maturity)
  )
}

#' @rdname vanilla_option
#' @export
digital_option <- function(type, strike, maturity, cash = 1, on = basket()) {
  new_option(
    "digital_option",
    type = check_type(type), strike = check_number(strike, "strike"),
    maturity = check_maturity(maturity), cash = check_number(cash, "cash"),
    on = check_underlying(on)
  )
}

#' @export
constructor.vanilla_option <- function(x) vanilla_option

#' @export
constructor.digital_option <- function(x) digital_option

#' @export
contract.vanilla_option <- function(option, model) {
  # With a class, each `$` would look for a method.
  option <- unclass(option)
  on <- resolve_underlying(option$on, assets_of(model))
  exercise <- exercise_dates(option, model, kinked = peaks_at_kink(on, sign_of(option)))
  terminal_contract(option, on, exercise, quote(max(sign * (level - strike), 0)), "vanilla")
}

#' @export
contract.digital_option <- function(option, model) {
  payoff <- quote(cash * (sign * (level - strike) > 0))
  on <- resolve_underlying(option$on, assets_of(model))
  terminal_contract(option, on, new_exercise(option$maturity), payoff, "digital", option$cash)
}

#' A contract that compares the level at maturity with the strike
#'
#' @inheritParams contract
#' @inheritParams new_contract
#' @param payoff An expression in `level`, `sign`, `strike` and `cash`.
#' @inheritParams new_comparison
#' @noRd
terminal_contract <- function(option, on, exercise, payoff, shape, cash = 1) {
  sign <- sign_of(option)
  parameters <- list(sign = sign, strike = option$strike, cash = cash)
  new_contract(
    new_layer("option", list(level = on$level, payoff = payoff), exercise$times, parameters),
    state = character(), on = on, exercise = exercise, sign = sign, strike = option$strike,
    comparison = new_comparison(on, sign, option$strike, shape = shape, cash = cash),
    path_dependent = FALSE
  )
}

#' @export
format.vanilla_option <- function(x, ...) format_option(x, paste(format(x$exercise), x$type))

#' @export
format.digital_option <- function(x, ...) {
  format_option(x, paste("Digital", x$type), paste("paying", format(x$cash)))
}
