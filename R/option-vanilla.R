#' Calls and puts
#'
#' A vanilla call pays `max(level - strike, 0)` at maturity and a put `max(strike - level, 0)`, where
#' `level` is the underlying. A digital call pays `cash` if the level ends above the strike, and a
#' digital put if it ends below.
#'
#' @param type A string: `"call"` or `"put"`.
#' @param strike A number. For a spread it may be zero or negative.
#' @param maturity A number: the time to expiry in years, from 0 to 1,000.
#' @param on An underlying: [basket()], [geometric_basket()], [best_of()] or [worst_of()].
#' @param exercise An exercise right: [european()].
#' @param cash A number: what a digital pays.
#' @return A list of class `basketmc_option` whose fields are the arguments.
#' @seealso [price()], [formula_price()].
#' @examples
#' vanilla_option("call", strike = 5, maturity = 1, on = basket(c(1, -1)))
#' digital_option("put", strike = 90, maturity = 0.5, cash = 10, on = worst_of())
#' @export
vanilla_option <- function(type, strike, maturity, on = basket(), exercise = european()) {
  validate(new_option(
    "vanilla_option",
    type = check_type(type), strike = check_number(strike, "strike"),
    maturity = check_maturity(maturity), on = on, exercise = exercise
  ))
}
