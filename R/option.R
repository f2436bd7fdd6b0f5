#' What the engine needs to price an option
#'
#' @param option A validated option.
#' @param model A validated model.
#' @return A list:
#' * `layer`: equations that read `S` and define `payoff`, which is paid at maturity;
#' * `on`: its `resolve_underlying()`, if it has one;
#' * `comparison`: the payoff as a `new_comparison()`, if it is one;
#' * `exercise`: its `exercise_dates()`, all among the layer's, if it can have early exercise;
#' * `terms_dates`: its dates without those that only the numerics need, if there are such;
#' * `room`: by what share the spots can move before the price has a kink, if that is limited;
#' * `reads_shocks`: whether the payoff depends on the shocks beyond the prices;
#' * `notes`: sentences for the result, such as what is approximate.
#' @noRd
contract <- function(option, model) UseMethod("contract")

#' Make the holder's choices, which depend on the model
#'
#' @inheritParams contract
#' @param problem Its `new_problem()`.
#' @param settings The `engine_settings()`, for any pilot paths.
#' @return The problem, with the choices written into its contract.
#' @noRd
settle_choices <- function(option, problem, settings) UseMethod("settle_choices")

#' @export
settle_choices.default <- function(option, problem, settings) problem

#' Let a contract pay on each of its dates; `.paid` is the present value of those payments so far
#'
#' @param layer A `new_layer()`.
#' @param payment An expression: the present value of one date's payment.
#' @noRd
with_payments <- function(layer, payment) {
  layer$equations$.paid <- call("+", quote(lag(.paid)), payment)
  layer$initial$.paid <- 0
  layer
}

#' The present value of all that a contract pays if it ends on the current date
#'
#' @param contract A `contract()`.
#' @noRd
present_value <- function(contract) {
  paying <- !is.null(contract$layer$initial[[".paid"]])
  if (paying) quote(.paid + .discount * payoff) else quote(.discount * payoff)
}

#' @param kind A string: the class.
#' @param ... The option's fields.
#' @noRd
new_option <- function(kind, ...) `class<-`(list(...), c(kind, "basketmc_option"))

#' @param option The value to check.
#' @noRd
check_option <- function(option) {
  validate(check_class(option, "option", "basketmc_option", "vanilla_option()"))
}

#' @param type The value to check.
#' @noRd
check_type <- function(type) check_choice(type, "type", c("call", "put"))

#' @param strike The value to check: a number or `"floating"`.
#' @noRd
check_strike <- function(strike) {
  if (!missing(strike) && is.character(strike)) {
    check_choice(strike, "strike", "floating")
  } else {
    check_number(strike, "strike")
  }
}

#' @param option An option with a `strike`.
#' @noRd
is_floating <- function(option) is.character(option$strike)

#' @param maturity The value to check.
#' @noRd
check_maturity <- function(maturity) {
  check_number(maturity, "maturity", lower = 0, upper = limits$maturity)
}

#' 1 for a call and -1 for a put
#'
#' @param option An option with a `type`.
#' @noRd
sign_of <- function(option) if (option$type == "call") 1 else -1

#' The one-line description of an option
#'
#' @param option An option with `on`, `strike` and `maturity`.
#' @param title A string: the kind of option.
#' @param ... Strings: further terms.
#' @noRd
format_option <- function(option, title, ...) {
  paste(collapse = ", ", c(
    paste(title, "on", format(option$on)),
    if (is_floating(option)) "floating strike" else paste("strike", format(option$strike)),
    paste("maturity", format(option$maturity)), ...
  ))
}

#' @export
print.basketmc_option <- function(x, ...) print_formatted(x)

#' @param x An object with a `format()` method.
#' @param prefix A string.
#' @noRd
print_formatted <- function(x, prefix = "") {
  print_wrapped(paste0(prefix, format(x)))
  invisible(x)
}

#' @param paragraphs A character vector.
#' @noRd
print_wrapped <- function(paragraphs) {
  writeLines(strwrap(paragraphs, getOption("width"), exdent = 2))
}
