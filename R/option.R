#' What the engine needs to price an option
#'
#' @param option A validated option.
#' @param model A validated model.
#' @return A list:
#' * `layer`: equations that read `S` and define `payoff`, which is paid at maturity;
#' * `comparison`: the payoff as a `new_comparison()`, if it is one.
#' @noRd
contract <- function(option, model) UseMethod("contract")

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
    paste(title, "on", format(option$on)), paste("strike", format(option$strike)),
    paste("maturity", format(option$maturity)), ...
  ))
}

#' @export
print.basketmc_option <- function(x, ...) print_formatted(x)

#' @param x An object with a `format()` method.
#' @param prefix A string.
#' @noRd
print_formatted <- function(x, prefix = "") {
  writeLines(strwrap(paste0(prefix, format(x)), width = getOption("width"), exdent = 2))
  invisible(x)
}
