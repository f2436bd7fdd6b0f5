#' One-touch and no-touch options
#'
#' An `"_in"` pays `cash` if the barrier is hit, at maturity or at once. An `"_out"` pays it at
#' maturity if the barrier is not hit. Hits and their monitoring are those of a [barrier_option()].
#'
#' @inheritParams barrier_option
#' @param cash A number.
#' @param paid A string: when a hit is paid, at `"maturity"` or at the `"hit"`.
#' @inherit vanilla_option return seealso
#' @aliases one_touch no_touch double_no_touch
#' @examples
#' stock <- gbm_model(100, 0.2, rate = 0.05)
#' one_touch <- touch_option(120, "up_in", 1, "continuous", cash = 100, paid = "hit")
#' price(one_touch, stock, seed = 1)
#' formula_price(touch_option(c(85, 120), "double_out", 1, "continuous"), stock)
#' @export
touch_option <- function(barrier, knock, maturity, monitoring, cash = 1, paid = "maturity",
                         on = basket(), window = NULL, start = NULL) {
  watched <- barrier_option(
    "call", 0, maturity, barrier, knock, monitoring, on = on, start = start, window = window
  )
  paid <- check_choice(paid, "paid", c("maturity", "hit"))
  if (paid == "hit" && knocks_out(watched)) {
    abort('`paid = "hit"` needs a `knock` that ends in "_in". A no-touch pays at maturity.')
  }
  terms <- watched[c("barrier", "knock", "maturity", "monitoring", "on", "window", "start")]
  do.call(new_option, c("touch_option", terms, cash = check_number(cash, "cash"), paid = paid))
}

#' @export
constructor.touch_option <- function(x) touch_option

#' The barrier option whose rebate is paid at the hit, or if there is none, as a touch is
#'
#' Its strike and type only point the estimators to the barrier.
#'
#' @param option A `touch_option()`.
#' @noRd
rebate_option <- function(option) {
  terms <- list(
    type = if (barrier_side(option)[1] > 0) "put" else "call", strike = option$barrier[1],
    knock = sub("(in|out)$", if (option$paid == "hit") "out" else "in", option$knock),
    rebate = option$cash
  )
  `class<-`(replace(unclass(option), names(terms), terms), c("barrier_option", "basketmc_option"))
}

#' @export
contract.touch_option <- function(option, model) {
  if (stays_positive(option$on, model)) check_positive_barrier(option)
  paying <- if (knocks_out(option)) quote(unhit) else quote(1 - unhit)
  payoff <- if (option$paid == "hit") 0 else call("*", quote(rebate), paying)
  barrier_contract(rebate_option(option), model, payoff)
}

#' @export
remaining_option.touch_option <- function(option, state) if (state$unhit == 1) option

#' @export
closed_form.touch_option <- function(option, problem) {
  values <- lapply(c(option$cash, 0), function(rebate) {
    twin <- `[[<-`(rebate_option(option), "rebate", rebate)
    closed_form(twin, `[[<-`(problem, "option", twin))
  })
  if (is.null(values[[1]])) {
    return(NULL)
  }
  rebate <- values[[1]] - values[[2]]
  discount <- exp(-c(curve_integrals(problem$model$rate, option$maturity, 1)))
  if (knocks_out(option) || option$paid == "hit") rebate else option$cash * discount - rebate
}

#' @export
format.touch_option <- function(x, ...) {
  kind <- paste(sub("_.*", "", x$knock), if (knocks_out(x)) "no-touch" else "one-touch")
  toString(c(
    paste(capitalised(kind), "on", format(x$on)),
    sprintf("paying %s at %s", format(x$cash), if (x$paid == "hit") "the hit" else "maturity"),
    paste("maturity", format(x$maturity)), format_barrier(x)
  ))
}
