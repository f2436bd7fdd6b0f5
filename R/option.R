#' @param .class A string.
#' @param ... The option's fields.
#' @noRd
new_option <- function(.class, ...) `class<-`(list(...), c(.class, "basketmc_option"))

#' @param option The value to check.
#' @noRd
check_option <- function(option) {
  check_class(option, "option", "basketmc_option", "vanilla_option()")
  validate_option(option)
}

#' @param option An option, or a `MODEL` text.
#' @noRd
validate_option <- function(option) remembered("option", option, validate)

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

#' @inheritParams is_floating
#' @noRd
fixed_strike <- function(option) if (!is_floating(option)) option$strike

#' @param maturity The value to check.
#' @noRd
check_maturity <- function(maturity) check_time(maturity, "maturity")

#' The maturity, or the last of an option's own dates if it has none
#'
#' @param option An option.
#' @noRd
final_time <- function(option) option[["maturity"]] %||% max(Find(is_schedule, option)$times %||% 0)

#' Check a number, or the infinity that stands for no limit
#'
#' @inheritParams check_number
#' @param none `Inf` or `-Inf`.
#' @noRd
check_limit <- function(x, name, none, ...) {
  if (is.numeric(x) && isTRUE(x == none)) none else check_number(x, name, ...)
}

#' @param start The value to check: `NULL`, or the date on which a contract began.
#' @param first A number or a `Date`: its first time after that.
#' @noRd
check_start <- function(start, first) {
  if (is.null(start)) {
    return(NULL)
  }
  start <- check_date(start, "start")
  if (!is_date(first)) {
    abort("An option with a `start` needs dates for its other times, not years or a count.")
  }
  if (start > first) {
    abort(sprintf("`start` must not be after %s.", first), sprintf("It is %s.", start))
  }
  start
}

#' @param option An option.
#' @return A string, or `NULL` if it has no `start`.
#' @noRd
format_start <- function(option) if (!is.null(option[["start"]])) paste("from", option$start)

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

#' @param option A validated option.
#' @noRd
makes_draws <- function(option) {
  equations <- .subset2(option, "equations")
  !is.null(equations) && any(c("rnorm", "runif", "rpois") %in% all.names(equations))
}

#' Refuse a fraction that is so large that it must be a percentage
#'
#' @inheritParams check_numbers
#' @param limit A number: the least value that is refused.
#' @param whole A string: what it is a fraction of.
#' @noRd
refuse_percentage <- function(x, name, limit, whole) {
  slip <- x[which(abs(x) >= limit)[1]]
  if (!is.na(slip)) {
    abort(
      sprintf("`%s` is a fraction of %s, not a percentage or an amount.", name, whole),
      sprintf("It has %s, which would mean %s.", format(slip), as_percent(slip)),
      if (abs(slip) < 100 * limit) sprintf("For %s%%, write %s.", format(slip), format(slip / 100))
    )
  }
  x
}

#' @param x A numeric vector of fractions.
#' @noRd
as_percent <- function(x) paste0(signif(100 * x, 6), "%")

#' @param text A string.
#' @noRd
capitalised <- function(text) paste0(upper_case(substr(text, 1, 1)), substring(text, 2))
