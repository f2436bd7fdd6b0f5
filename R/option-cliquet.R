#' Cliquets
#'
#' The level's return from each reset to the next is held between `local_floor` and `local_cap`. The
#' sum of those is held between `global_floor` and `global_cap`, and `notional` times that is paid
#' on the last reset.
#'
#' Its price depends on the smile that a model has in the future, so models that fit the same calls
#' and puts can differ much on it.
#'
#' @param resets Two or more increasing times, as a numeric vector, a [schedule()] or [dates]. The
#'   first is the base of the first return, and may be 0. Past ones are read from `history`.
#' @param local_floor,local_cap,global_floor,global_cap Numbers: 0.08 for 8%.
#' @param notional A positive number.
#' @param on An underlying that stays positive, such as [basket()] or [worst_of()].
#' @inherit vanilla_option return seealso
#' @examples
#' cliquet <- cliquet_option(schedule(0:5), local_floor = 0, local_cap = 0.08, global_floor = 0.16)
#' price(cliquet, gbm_model(100, 0.25, rate = 0.03), seed = 1)
#' @export
cliquet_option <- function(resets, local_floor = -Inf, local_cap = Inf, global_floor = -Inf,
                           global_cap = Inf, notional = 1, on = basket()) {
  option <- new_option(
    "cliquet_option",
    resets = check_return_dates(resets, "resets"),
    local_floor = check_limit(local_floor, "local_floor", -Inf),
    local_cap = check_limit(local_cap, "local_cap", Inf),
    global_floor = check_limit(global_floor, "global_floor", -Inf),
    global_cap = check_limit(global_cap, "global_cap", Inf),
    notional = check_number(notional, "notional", positive = TRUE), on = check_return_level(on)
  )
  for (scope in c("local", "global")) {
    names <- paste0(scope, c("_floor", "_cap"))
    bounds <- unlist(option[names])
    if (bounds[1] > bounds[2]) abort(sprintf("`%s` must not be above `%s`.", names[1], names[2]))
    Map(refuse_percentage, bounds[is.finite(bounds)], names[is.finite(bounds)], 5, "the level")
  }
  option
}

#' @export
constructor.cliquet_option <- function(x) cliquet_option

#' @export
contract.cliquet_option <- function(option, model) {
  gain <- held_between(quote(growth - 1), option$local_floor, option$local_cap)
  total <- held_between(quote(total), option$global_floor, option$global_cap)
  return_contract(option, model, option$resets$times, gain, call("*", option$notional, total))
}

#' @export
format.cliquet_option <- function(x, ...) {
  bounds <- unlist(x[c("local_floor", "local_cap", "global_floor", "global_cap")])
  toString(c(
    paste("Cliquet on", format(x$on)), format_schedule(x$resets, "reset"),
    paste(sub("_", " ", names(bounds)), as_percent(bounds))[is.finite(bounds)],
    paste("notional", format(x$notional, big.mark = big_mark(), scientific = FALSE))
  ))
}
