#' An option from your own equations
#'
#' The equations are evaluated on each of `dates`, and read the model's variables, such as the asset
#' prices `S`. They define `payoff`, `cashflow` or both. `payoff` is taken on the last date and paid
#' at maturity; `cashflow` is paid on every date. See [equations] for the language.
#'
#' With `dates = list(daily = 252, quarterly = 4)` the option runs on the dates of both. Each name
#' is a flag that is true on its own dates, and `count(quarterly)` is the number of those so far,
#' the current one included. So `levels[count(quarterly)]` is this quarter's element of a parameter.
#' Before the first such date the count is 0, and as an index it picks the first element.
#'
#' With early exercise, the holder may take `payoff` at once, after that date's `cashflow`, and the
#' option ends. If the equations use a lag, `step`, `dt` or `cashflow`, the exercise dates must be
#' among `dates`; [american()] then means all of `dates`, and today only if they hold 0. If `dates`
#' is left at 1, the dates of [bermudan()] serve for both.
#'
#' With `exercised_by = "issuer"` the issuer may end the option by paying `payoff`, and does when
#' that lowers its value. The fitted policy then makes the price too high, and
#' `lsm_control(upper_bound = TRUE)` gives the dual bound as `lower`. Give flags such as "knocked
#' in" a logical `initial` value: the policy is fitted apart for each state of the first two. A call
#' at any time, by [american()] on equations without dates of their own, has no [greeks].
#'
#' With calendar [dates], those that have passed are replayed from `history`, starting from
#' `initial`. `step` counts them too, and `lag(S)` and `dt` reach back to the last of them. `t` is
#' always in years from `as_of`, so it is negative in the past. For the time since `start`, write
#' `age <- lag(age) + dt`.
#'
#' @inheritParams custom_model
#' @inheritParams vanilla_option
#' @param dates A count of evenly spaced dates, a [schedule()], calendar [dates], or a named list of
#'   such.
#' @param initial A named list of numeric vectors: the value of `lag(x)` on the first date, for each
#'   of the option's own variables that has a lag.
#' @param start `NULL`, or the date on which the trade began, at the latest the model's `as_of`.
#'   `lag(S)` and `dt` on the first date refer to it. Without it they refer to `as_of`, and are an
#'   error once the first date has passed.
#' @param exercised_by A string: who chooses, the `"holder"` or the `"issuer"`.
#' @param assets `NULL` for all the model's assets, or a character vector: those that `S` holds, in
#'   that order.
#' @return A list of class `basketmc_option` whose fields are the arguments.
#' @seealso [custom_model()], [control_variate()].
#' @examples
#' market <- estimate_gbm(EuStockMarkets, rate = 0.03)
#'
#' # A Napoleon: a coupon of 12, plus the worst monthly return of the indices' mean, in percent.
#' napoleon <- custom_option({
#'   worst  <- min(lag(worst), mean(S / lag(S)) - 1)
#'   payoff <- max(12 + 100 * worst, 0)
#' }, maturity = 1, dates = 12, initial = list(worst = 1))
#' price(napoleon, market, seed = 1)
#'
#' # A reverse convertible that the issuer may repay at 100 after any coupon.
#' callable <- custom_option({
#'   cashflow <- 3
#'   payoff   <- if (step < 4) 100 else 100 * min(1, S / start)
#' },
#' maturity = 1, dates = 4, parameters = list(start = market$spot),
#' exercise = bermudan(4), exercised_by = "issuer"
#' )
#' price(callable, market, paths = 2^14, seed = 1)
#' @export
custom_option <- function(equations, maturity, dates = 1, initial = list(), parameters = list(),
                          exercise = european(), start = NULL, exercised_by = "holder",
                          assets = NULL) {
  equations <- capture_equations(substitute(equations), equations)
  maturity <- check_maturity(maturity)
  dates <- if (is_schedule_list(dates)) {
    check_named_schedules(dates, maturity)
  } else {
    check_schedule(dates, "dates", maturity)
  }
  option <- new_option(
    "custom_option",
    equations = equations, maturity = maturity,
    dates = dates,
    initial = check_named_values(initial, "initial"),
    parameters = check_named_values(parameters, "parameters"),
    exercise = check_exercise(exercise, maturity),
    exercised_by = check_choice(exercised_by, "exercised_by", c("holder", "issuer"))
  )
  for (own in if (is_schedule_list(dates)) dates else list(dates)) {
    option$start <- check_start(start, if (identical(own, 1)) maturity else as_times(own)[1])
  }
  option$assets <- if (!is.null(assets)) check_asset_names(assets, "assets")
  check_custom_exercise(option, option_layer(option, NULL))
  option
}

#' @inheritParams custom_timing
#' @noRd
check_custom_exercise <- function(option, layer) {
  if (!is.null(layer$equations[["cashflow"]])) refuse_several_rights(option$exercise, "`cashflow`")
  if (option$exercised_by == "issuer") {
    refuse_several_rights(option$exercise, "An issuer's call")
    if (!allows_early(option$exercise)) {
      abort(
        '`exercised_by = "issuer"` needs the dates on which the issuer may call.',
        fix = "Give them as in `exercise = bermudan(12)`."
      )
    }
  }
}

#' @export
constructor.custom_option <- function(x) custom_option

#' @param option A `custom_option()`.
#' @param dates A numeric vector, or `NULL` while they may not be years.
#' @noRd
option_layer <- function(option, dates = custom_times(option)) {
  layer <- if (is_schedule_list(option$dates)) {
    scheduled_layer(option, dates)
  } else {
    user_layer("option", option$equations, dates %||% 1, option$parameters, option$initial)
  }
  variables <- setdiff(
    names(layer$equations), if (is_schedule_list(option$dates)) names(option$dates)
  )
  if (!any(c("payoff", "cashflow") %in% variables)) {
    refuse_equation(
      layer, variables[length(variables)], "The option defines neither `payoff` nor `cashflow`.",
      "It needs an equation such as `payoff <- max(mean(S) - K, 0)`."
    )
  }
  if ("S" %in% c(variables, names(option$parameters))) {
    abort("An option cannot define `S`, which holds the model's asset prices.")
  }
  layer
}

#' @export
contract.custom_option <- function(option, model) {
  layer <- match_assets(option_layer(option), assets_of(model))
  timing <- custom_timing(option, model, layer)
  layer$dates <- timing$dates
  state <- remembered_variables(layer)
  layer$equations$payoff <- call(".single", layer$equations[["payoff"]] %||% 0)
  pays <- !is.null(layer$equations[["cashflow"]])
  if (pays) layer$equations$cashflow <- call(".single", layer$equations$cashflow)
  issuer <- option$exercised_by == "issuer"
  new_contract(
    layer, state,
    payment = if (pays) quote(model$.discount * cashflow),
    exercise = rebuild(timing$exercise, new_exercise, issuer = issuer),
    terms_dates = if (!is.null(timing$exercise$grids)) option$maturity,
    guide = if (issuer) flag_guide(option$initial[state]) else new_guide()
  )
}

#' A `new_guide()` with a regime for each state of the first two flags
#'
#' @param initial A named list: the initial values of an option's state.
#' @noRd
flag_guide <- function(initial) {
  flags <- utils::head(names(Filter(function(value) isTRUE(value) || isFALSE(value), initial)), 2)
  regimes <- list()
  for (flag in lapply(flags, read_from, layer = "option")) {
    states <- list(call("!=", flag, 0), call("==", flag, 0))
    regimes <- if (length(regimes) == 0) {
      states
    } else {
      Map(function(a, b) call("*", a, b), rep(regimes, each = 2), states)
    }
  }
  new_guide(regimes = unname(regimes), settled = as.character(flags))
}

#' @export
without_exercise.custom_option <- function(option, dates) {
  if (!is_schedule_list(option$dates)) {
    own <- as_times(if (identical(option$dates, 1)) option$exercise[["dates"]] else option$dates)
    option$dates <- new_schedule(unique(c(own[own < 0], dates)))
  }
  option[c("exercise", "exercised_by")] <- list(european(), "holder")
  option
}

#' The `exercise` of a user's option, and the `dates` on which it is evaluated
#'
#' @inheritParams contract
#' @param layer The `option_layer()`.
#' @noRd
custom_timing <- function(option, model, layer) {
  own <- layer$dates
  exercise <- exercise_dates(option, model)
  if (length(exercise$times) == 1) {
    return(list(exercise = exercise, dates = own))
  }
  if (!depends_on_dates(layer)) {
    return(list(exercise = exercise, dates = exercise$times))
  }
  named <- option$exercise$dates
  times <- if (is.null(named)) own else snap(schedule_times(named, option$maturity), own)
  if (identical(option$dates, 1) && !is.null(named)) own <- unique(c(times, option$maturity))
  if (!all(times %in% c(own, option$maturity)) || identical(own, option$maturity)) {
    abort(
      "The exercise dates must be among the option's `dates`.",
      "Its equations use a lag, `step`, `dt` or `cashflow`, so other dates would change them.",
      "Give the option the `dates` on which it may be exercised."
    )
  }
  times <- sort(unique(c(if (exercise$american && 0 %in% own) 0, times, option$maturity)))
  exercise <- new_exercise(
    times, exercise$american, rights = exercise$rights, refraction = exercise$refraction
  )
  list(exercise = exercise, dates = own)
}

#' Would a further date change what the equations mean?
#'
#' @param layer A `user_layer()`.
#' @noRd
depends_on_dates <- function(layer) {
  used <- c(unlist(layer_reads(layer)), layer$visible)
  length(lagged_names(layer)) > 0 || any(c("step", "dt", "cashflow") %in% used)
}

#' @export
format.custom_option <- function(x, ...) {
  called <- if (identical(x[["exercised_by"]], "issuer")) "that the issuer may call"
  on <- if (!is.null(x[["assets"]])) paste("on", enumerate(x$assets, "", 4))
  dates <- if (is_schedule_list(x$dates)) {
    paste(names(x$dates), "on", vapply(x$dates, format_schedule, ""))
  } else {
    format_schedule(x$dates)
  }
  sprintf(
    "Custom %s, maturity %s, %s",
    paste(c(format(x$exercise), "option", on, format_start(x), called), collapse = " "),
    format(x$maturity), toString(dates)
  )
}

#' @export
print.custom_option <- function(x, ...) print_equations(x)
