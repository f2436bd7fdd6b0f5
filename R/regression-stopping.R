# What stopping would bring on each date of a regression, and where it can be the best choice.

#' Is today's choice fitted like any other? With one right, the price itself settles it.
#'
#' @param contract A `new_contract()`.
#' @noRd
decides_today <- function(contract) {
  has_several_rights(contract$exercise) && contract$exercise$times[1] == 0
}

#' The equations for `received` and `payoff`
#'
#' A dividend or a fixing is `foreseen`, so stopping then pays the better of the instants before and
#' after it. No fit has to find where the value jumps, as it does where a dividend knocks out.
#'
#' @param contract A `new_contract()`.
#' @noRd
stopping_equations <- function(contract) {
  signed <- function(amount) if (chooser_sign(contract$exercise) < 0) call("-", amount) else amount
  payoff <- if (length(contract$exercise$instants) == 0) quote(offered) else quote(best)
  c(
    list(
      received = if (is.null(contract$payment)) 0 else signed(quote(option$.paid)),
      offered = signed(quote(option$payoff)),
      payoff = if (decides_today(contract)) payoff else call("if", quote(step > 1), payoff, 0)
    ),
    if (identical(payoff, quote(best))) c(open = contract$guide$open %||% 1, foresight_equations)
  )
}

foresight_equations <- alist(
  reward = if (step > 1) received + discount * offered else 0,
  before = if (lag(open) > 0) (lag(reward) - received) / discount else offered,
  best = if (foreseen[step]) max(offered, before) else offered
)

#' Where stopping can be the best choice
#'
#' @param contract A `new_contract()`.
#' @param held `NULL`, or an expression: a value that the holder is sure of by waiting.
#' @param costly A flag from `survey()`.
#' @param floor A number: the `floor` of a `new_rarity()`.
#' @noRd
eligibility <- function(contract, held = NULL, costly = FALSE, floor = 0) {
  eligible <- if (costly || chooser_sign(contract$exercise) < 0) {
    1
  } else if (!is.null(held) && !has_several_rights(contract$exercise)) {
    # The margin covers rounding error.
    fill(quote(payoff > max(held * (1 + 1e-10), 0)), list(held = held))
  } else {
    call(">", quote(payoff), floor)
  }
  if (!is.null(contract$guide$open)) eligible <- call("*", contract$guide$open, eligible)
  if (decides_today(contract)) {
    call("if", quote(step < last_step), eligible, 0)
  } else {
    if_deciding(eligible, 0)
  }
}

#' For a regression's layer: the least that a call or put is worth if it is not exercised, or `NULL`
#'
#' That is its European value where there is a formula. Otherwise, by Jensen's inequality, a convex
#' payoff is worth at least its value at the forwards of a later date that every grid allows.
#'
#' @inheritParams new_regression
#' @noRd
value_of_waiting <- function(problem) {
  if (has_european_value(problem)) {
    return(quote(european))
  }
  contract <- problem$contract
  on <- contract$on
  convex <- is_vanilla(contract) && (on$kind == "basket" || on$ranks == contract$sign)
  if (!convex || is.null(problem$dynamics$increment) || !identical(problem$dynamics$drift, 0)) {
    return(NULL)
  }
  exercise <- contract$exercise
  dates <- unique(c(0, problem$dates))
  maturity <- max(dates)
  allowed <- if (is.null(exercise$grids)) exercise$times else merge_dates(exercise$drops, maturity)
  after <- function(times) c(times, Inf)[findInterval(dates, times) + 1]
  known <- after(allowed) < after(snap(dividend_times(problem$model, maturity), dates))
  ends <- ifelse(known, after(allowed), dates)
  change <- function(integrals) c(integrals(ends) - integrals(dates))
  carry <- change(function(times) market_carry(problem$model, times))
  interest <- change(function(times) curve_integrals(problem$model$rate, times, 1))
  growth <- fill(on_step("growth", length(problem$dynamics$spot)), list(growth = exp(carry)))
  fill(quote(discounts[step] * sign * (level - strike)), list(
    discounts = known * exp(-interest), sign = contract$sign, strike = contract$strike,
    level = fill(on$level, list(S = call("*", quote(S), growth)))
  ))
}
