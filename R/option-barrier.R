#' Barrier options
#'
#' A call or put that ends (`"down_out"`, `"up_out"`) or comes to life (`"down_in"`, `"up_in"`) when
#' the underlying touches or passes `barrier`. A knock-out pays its `rebate` at the hit. A knock-in
#' that is never hit pays its `rebate` at maturity. A double barrier (`"double_out"`, `"double_in"`)
#' is hit when the level leaves the range between its two `barrier`s.
#'
#' @section Monitoring:
#' Continuous monitoring includes today, so an option whose level is already at or through the
#' barrier is worth the rebate or the vanilla. A schedule includes today only if it holds 0.
#'
#' Under a [gbm_model()], continuous monitoring of one asset or a [geometric_basket()] is exact.
#' Otherwise the level is taken to be a Brownian bridge in each time step, and from one jump to the
#' next. The result's `grid_error` estimates the error of that: see [price()]. A double
#' knock-out that pays something at the hit takes such steps too.
#'
#' @section Early exercise:
#' A knock-in can be exercised only once it has been hit, on that date too. A knock-out can be
#' exercised until the hit, and on a date that is also monitored the barrier comes first.
#'
#' Under `american()` that includes the instant before the hit, so a hit pays the larger of the
#' rebate and the payoff there. The result's `exercise` does not count those. A jump or a dividend
#' that carries the level through the barrier leaves no such instant, and pays the rebate.
#'
#' Under continuous monitoring a knock-in's hit is then simulated, so its [greeks] are noisier than
#' a knock-out's. Neither has a price `in_sample`.
#'
#' @inheritParams vanilla_option
#' @param barrier A number, or for a double barrier `c(lower, upper)`. Unless the underlying can be
#'   negative, as a spread can, a negative one is an error, or below a knock-out a warning.
#' @param knock A string: `"down_out"`, `"down_in"`, `"up_out"`, `"up_in"`, `"double_out"` or
#'   `"double_in"`.
#' @param monitoring A count of evenly spaced dates, a [schedule()], [dates], or `"continuous"`.
#' @param rebate A number.
#' @param steps A whole number or `NULL`: the time steps where continuous monitoring is approximate.
#'   By default [price()] takes as many as the error needs, from 64 up.
#' @param start `NULL`, or the date on which continuous monitoring began, at the latest the model's
#'   `as_of`. Each close since then is read from `history`: see [dates].
#' @param window `NULL`, or `c(from, to)` in years or as dates: the barrier is watched only then,
#'   both ends included. Other dates of `monitoring` are left out.
#' @inherit vanilla_option return seealso
#' @examples
#' stock <- gbm_model(spot = 105, vol = 0.28, rate = 0.0025)
#' call <- barrier_option("call", 100, 1, barrier = 101, knock = "down_out", "continuous")
#' price(call, stock, seed = 1)
#' formula_price(call, stock)
#' price(update(call, barrier = c(80, 130), knock = "double_out"), stock, seed = 1)
#' price(update(call, type = "put", barrier = 90, exercise = bermudan(12)), stock, seed = 1)
#' @export
barrier_option <- function(type, strike, maturity, barrier, knock, monitoring, rebate = 0,
                           on = basket(), steps = NULL, start = NULL, exercise = european(),
                           window = NULL) {
  maturity <- check_maturity(maturity)
  monitoring <- check_monitoring(monitoring, maturity)
  knock <- check_choice(
    knock, "knock", c("down_out", "down_in", "up_out", "up_in", "double_out", "double_in")
  )
  option <- new_option(
    "barrier_option",
    type = check_type(type), strike = check_number(strike, "strike"), maturity = maturity,
    barrier = check_barrier(barrier, knock), knock = knock,
    monitoring = monitoring, rebate = check_number(rebate, "rebate"), on = check_underlying(on),
    steps = check_monitoring_steps(steps, monitoring),
    start = check_monitoring_start(start, monitoring, maturity),
    exercise = check_exercise(exercise, maturity), window = check_window(window, maturity)
  )
  if (knocks_out(option) && option$rebate != 0) {
    refuse_several_rights(option$exercise, "A knock-out's `rebate`")
  }
  option
}

#' @param barrier The value to check.
#' @param knock A string.
#' @noRd
check_barrier <- function(barrier, knock) {
  if (!startsWith(knock, "double")) {
    if (!missing(barrier) && is.numeric(barrier) && length(barrier) == 2) {
      abort(
        sprintf('`barrier` must be a single number for `knock = "%s"`.', knock),
        fix = 'Two barriers take `knock = "double_out"` or `"double_in"`.'
      )
    }
    return(check_number(barrier, "barrier"))
  }
  barrier <- unname(check_numbers(barrier, "barrier"))
  if (length(barrier) != 2 || barrier[1] >= barrier[2]) {
    abort(
      "A double `barrier` must be `c(lower, upper)`, with the lower one below the upper.",
      sprintf("It is %s.", toString(utils::head(barrier, 5)))
    )
  }
  barrier
}

#' @export
constructor.barrier_option <- function(x) barrier_option

# `sides` is 1 for a barrier that lies below. `unhit` is the probability, given the path, of no hit
# so far, and `hit_discount` the mean discount factor to a hit in the latest step.
discrete_barrier <- alist(
  unhit = lag(unhit) * (!monitored | min(sides * (level - barriers)) > 0),
  hit_discount = model$.discount
)

#' A negative barrier is a mistake, unless it is meant to switch off the lower side of a knock-out
#'
#' @param option A `barrier_option()` on an underlying that stays positive.
#' @noRd
check_positive_barrier <- function(option) {
  fix <- "For one that is never hit, write 0."
  lower <- option$knock %in% c("down_out", "double_out") & seq_along(option$barrier) == 1
  refuse_negative_levels(option$barrier[!lower], "barrier", fix)
  if (option$barrier[1] < 0) {
    warn("`barrier` is negative and the underlying never is, so it cannot knock out.", fix = fix)
  }
}

#' @export
contract.barrier_option <- function(option, model) {
  if (stays_positive(option$on, model)) check_positive_barrier(option)
  out <- quote(unhit * vanilla)
  barrier_contract(
    option, model, if (knocks_out(option)) out else quote((1 - unhit) * vanilla + unhit * rebate)
  )
}

#' @inheritParams contract
#' @param payoff An expression.
#' @noRd
barrier_contract <- function(option, model, payoff) {
  exercise <- barrier_exercise(option, model)
  sides <- barrier_side(option)
  gains <- touch_gains(option, exercise)
  # The time and the side of the first hit are known only for one barrier.
  timed <- length(sides) == 2 && knocks_out(option) && any(c(option$rebate, gains) != 0)
  scheme <- monitor(option, model, -sides[1], option$barrier[1], exercise, !timed)
  watched <- !isTRUE(option[["window"]][1] > 0)
  hit <- if (scheme$bridged) watched & is_hit_today(scheme$on, model, option$barrier, sides)
  hits <- if (scheme$bridged) {
    within_window(barrier_bridges(scheme, option, model, gains, hit), option, scheme$dates)
  } else {
    discrete_hits(scheme, option, model, exercise)
  }
  equations <- c(
    scheme$equations, hits$equations,
    vanilla = quote(max(sign * (level - strike), 0)),
    payoff = payoff
  )
  parameters <- c(scheme$parameters, hits$parameters, list(
    sign = sign_of(option), strike = option$strike, rebate = option$rebate, sides = sides,
    barriers = option$barrier
  ))
  initial <- c(hits$initial, list(unhit = 1))
  layer <- new_layer("option", equations, scheme$dates, parameters, initial)
  edge <- if (scheme$bridged && watched && !any(hit)) option$barrier
  contract <- monitored_contract(
    option, model, scheme, layer, edge, unmonitored_hit(option, model, scheme),
    hit_payment(option, hits$gain),
    exercise = exercise, state = "unhit", guide = barrier_guide(option)
  )
  if (knocks_out(option)) contract else with_drawn_hits(contract)
}

#' @param option A `barrier_option()`.
#' @param gain `NULL`, or an expression: what exercise just before a hit adds to the rebate.
#' @return The contract's `payment`.
#' @noRd
hit_payment <- function(option, gain) {
  if (knocks_out(option) && (option$rebate != 0 || !is.null(gain))) {
    amount <- if (is.null(gain)) quote(rebate) else call("+", quote(rebate), gain)
    fill(quote(amount * (lag(unhit) - unhit) * hit_discount), list(amount = amount))
  }
}

#' The `exercise_dates()` of a barrier option, or `NULL` if it is European
#'
#' @inheritParams contract
#' @noRd
barrier_exercise <- function(option, model) {
  if (!allows_early(option$exercise)) {
    return(NULL)
  }
  on <- resolve_underlying(option$on, assets_of(model))
  exercise <- exercise_dates(
    option, model, window_opening(option), peaks_at_kink(on, sign_of(option))
  )
  if (is_continuous(option) && exercise$times[1] < 0) {
    if (is.null(option[["start"]])) {
      abort("Continuous monitoring needs its `start` once a date of the option has passed.")
    }
    exercise$times <- exercise$times[exercise$times >= 0]
  }
  exercise
}

#' For each barrier, what exercise at the instant before touching it adds to the rebate
#'
#' @inheritParams hit_payment
#' @inheritParams monitor
#' @noRd
touch_gains <- function(option, exercise) {
  payoffs <- pmax(sign_of(option) * (option$barrier - option$strike), 0)
  (knocks_out(option) && !is.null(exercise$terms_dates)) * pmax(payoffs - option$rebate, 0)
}

#' The hits on a schedule
#'
#' @inheritParams barrier_bridges
#' @inheritParams monitor
#' @return A list like that of `barrier_bridges()`.
#' @noRd
discrete_hits <- function(scheme, option, model, exercise) {
  if (!knocks_out(option) || is.null(exercise$grids)) {
    return(list(equations = discrete_barrier))
  }
  # The level an instant earlier is the same, unless a dividend falls on the date.
  dropping <- scheme$dates %in% snap(dividend_times(model, option$maturity), scheme$dates)
  list(
    equations = discrete_barrier, parameters = list(foreseen = scheme$dates > 0 & !dropping),
    gain = quote(foreseen[step] * max(vanilla - rebate, 0))
  )
}

#' @inheritParams hit_payment
#' @return A `new_guide()`.
#' @noRd
barrier_guide <- function(option) {
  before <- quote(option$unhit)
  after <- call("-", 1, before)
  new_guide(
    if (!knocks_out(option)) after, c(if (!knocks_out(option)) after, before), "unhit",
    option$barrier, barrier_side(option)
  )
}

#' @export
remaining_option.barrier_option <- function(option, state) {
  watched <- is_continuous(option) || length(option$monitoring$times) > 0
  if (state$unhit == 1 && watched && !isTRUE(option[["window"]][2] < 0)) {
    option
  } else if (state$unhit == knocks_out(option)) {
    rebuild(option, vanilla_option)
  }
}

#' For each of an option's barriers, 1 if it lies below and -1 if above
#'
#' @inheritParams hit_payment
#' @noRd
barrier_side <- function(option) {
  switch(sub("_.*", "", option$knock), down = 1, up = -1, double = c(1, -1))
}

#' @inheritParams hit_payment
#' @noRd
knocks_out <- function(option) endsWith(option$knock, "out")

#' A note if the level is through the barrier today, which is not a date of the schedule
#'
#' @inheritParams contract
#' @param scheme A list from `monitor()`.
#' @noRd
unmonitored_hit <- function(option, model, scheme) {
  if (is_continuous(option) || 0 %in% scheme$dates[scheme$parameters$scheduled]) {
    return(NULL)
  }
  if (any(is_hit_today(scheme$on, model, option$barrier, barrier_side(option)))) {
    paste(
      "The level is through the barrier today, but today is not monitored, so that is no hit.",
      "To count it, put 0 in the `schedule()`, or `as_of` among the dates."
    )
  }
}

#' @export
format.barrier_option <- function(x, ...) {
  kind <- sub("_", if (length(x$barrier) == 2) " knock-" else "-and-", x$knock)
  title <- if (allows_early(x[["exercise"]])) paste(format(x$exercise), kind) else capitalised(kind)
  format_option(
    x, paste(title, x$type), format_barrier(x), if (x$rebate != 0) paste("rebate", format(x$rebate))
  )
}

#' @param x An option with a `barrier`.
#' @noRd
format_barrier <- function(x) {
  levels <- paste(vapply(x$barrier, format, ""), collapse = " and ")
  window <- if (!is.null(x[["window"]])) paste(format_times(x$window), collapse = " and ")
  paste(collapse = " ", c(
    if (length(x$barrier) == 2) "barriers" else "barrier", levels, format_monitoring(x),
    sprintf("between %s", window)
  ))
}
