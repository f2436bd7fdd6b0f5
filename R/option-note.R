#' Structured notes: autocallable, phoenix and reverse convertible
#'
#' A note pays coupons, may be repaid early, and at maturity may repay less than its notional. Its
#' *performance* is the level of `on` over `S / initial`, so by default that of the worst asset.
#' Levels and coupons are fractions: 0.7 for 70%, and 0.02 for 2% a period. Only on a spread can a
#' level be negative.
#'
#' On each observation, while the note lives:
#'
#' 1. If the performance is at least `coupon_barrier`, it pays `coupon * notional`, and with
#'    `memory` the coupons missed so far.
#' 2. If the performance is at least `autocall`, it repays `notional` and ends.
#' 3. Otherwise, if the date is in `issuer_call`, the issuer may do the same, and does when that
#'    lowers the value.
#' 4. Otherwise, at maturity, it repays `notional * min(1, performance / strike)` if it was knocked
#'    in, and else `notional`.
#'
#' It is knocked in if the performance was at or below `barrier` on a `monitoring` date. With no
#' `barrier` it is always knocked in. All payments are discounted at the model's rate, with no
#' allowance for the issuer's default.
#'
#' | Product | Terms |
#' | --- | --- |
#' | Reverse convertible | `coupon` |
#' | Barrier reverse convertible | `coupon`, `barrier`, `monitoring` |
#' | Phoenix | `coupon`, `coupon_barrier`, `memory`, `autocall`, `barrier` |
#' | Autocallable that pays its coupons on the call | `coupon_barrier = autocall`, `memory = TRUE` |
#' | Step-down, after a no-call period | `autocall = c(NA, 1, 0.95, 0.9)` |
#' | Capital protected | `barrier = 0` |
#'
#' @section A daily knock-in:
#' With 128 or more `monitoring` dates to come, [price()] takes a few long time steps and bridges
#' the dates between them, which is many times faster. The result's `grid_error` estimates the error
#' of that. Every date is tested under cash dividends or jumps, with `keep_payoffs = TRUE`, or for a
#' `tolerance` that needs it.
#'
#' @section A note that has begun:
#' Give it [dates] and its `initial` levels, and give [price()] the `history`. The result's `past`
#' says for each past date whether the note was `alive` and `knocked_in`, which coupons were
#' `missed`, and what was `owed` but not yet paid. Amounts that are owed count in the price.
#'
#' @param observations A [schedule()] or [dates]. The last is the maturity.
#' @param coupon One number, or one for each observation: the share of `notional` paid on it.
#' @param coupon_barrier One number, or one for each observation.
#' @param memory A flag: are missed coupons paid with the next that is due?
#' @param autocall `NULL`, one number, or one for each observation. `NA` means not on that date.
#' @param issuer_call `NULL`, or a [schedule()] or [dates] among the `observations`.
#' @param barrier `NULL` or a number: the knock-in level.
#' @param monitoring When `barrier` is watched: a count of evenly spaced dates, a [schedule()],
#'   [dates], or `"continuous"`, as for [barrier_option()]. By default, at maturity alone.
#' @param strike A positive number: the performance below which a knocked-in note loses.
#' @param initial A numeric vector with each asset's initial level, matched by name if it has names.
#'   `NULL` means the model's spots, held fixed for the [greeks]; it is an error once a date of the
#'   note has passed.
#' @param on An underlying, such as [worst_of()] or [basket()], of the assets' performances.
#' @param notional A positive number.
#' @param payments `NULL`, or a [schedule()] or [dates]: when each observation's payment is made.
#' @inheritParams barrier_option
#' @inherit vanilla_option return
#' @seealso [cashflows()], [solve_for()], and `vignette("structured-notes")`.
#' @aliases autocallable phoenix reverse_convertible
#' @concept autocallable
#' @concept phoenix
#' @concept reverse convertible
#' @examples
#' market <- gbm_model(c(A = 50, B = 120), c(0.2, 0.3), corr = 0.6, rate = 0.03, dividend = 0.02)
#' phoenix <- structured_note(
#'   schedule(1:8 / 4), coupon = 0.025, coupon_barrier = 0.7, memory = TRUE,
#'   autocall = c(NA, 1, 1, 0.95, 0.95, 0.9, 0.9, 0.85), barrier = 0.6
#' )
#' phoenix
#' summary(price(phoenix, market, seed = 1))
#' @export
structured_note <- function(observations, coupon, coupon_barrier = 0, memory = FALSE,
                            autocall = NULL, issuer_call = NULL, barrier = NULL, monitoring = NULL,
                            strike = 1, initial = NULL, on = worst_of(), notional = 100,
                            payments = NULL, start = NULL) {
  observations <- check_note_dates(observations, "observations")
  times <- observations$times
  barrier <- if (!is.null(barrier)) check_levels(check_number(barrier, "barrier"), "barrier")
  monitoring <- check_knock_in(monitoring, barrier, times)
  note <- new_option(
    "structured_note",
    observations = observations, coupon = check_coupon(coupon, times),
    coupon_barrier = check_levels(coupon_barrier, "coupon_barrier", times),
    memory = check_flag(memory, "memory"), autocall = check_autocall(autocall, times),
    issuer_call = check_issuer_dates(issuer_call, times), barrier = barrier,
    monitoring = monitoring,
    strike = check_levels(check_number(strike, "strike", positive = TRUE), "strike"),
    initial = check_initial_levels(initial), on = check_underlying(on),
    notional = check_number(notional, "notional", positive = TRUE),
    payments = check_payments(payments, times),
    start = check_monitoring_start(start, monitoring, times[1])
  )
  for (name in if (is_positive(note$on)) c("coupon_barrier", "autocall", "barrier")) {
    refuse_negative_levels(note[[name]], name, "It is a level: for a fall of 40%, write 0.6.")
  }
  warn_if_yearly(note$coupon, times)
  note
}

#' @export
constructor.structured_note <- function(x) structured_note

# `number` counts the observations, and is 0 on other dates. `amount` is what a date fixes, and
# `unhit` is the probability, given the path, that the note is not knocked in.
note_equations <- alist(
  number = numbers[step],
  reaches_coupon = if (conditional[step]) level >= coupon_barrier[number] else TRUE,
  earning = if (number > 0) lag(alive) & reaches_coupon else FALSE,
  called = if (callable[step]) lag(alive) & level >= autocall[number] else FALSE,
  surviving = lag(alive) & !called,
  maturing = if (number == count) surviving else FALSE,
  alive = if (number == count) FALSE else surviving,
  accrued = if (number > 0) notional * coupon[number] else 0,
  knocked_in = 1 - unhit,
  shortfall = if (number == count) max(1 - level / strike, 0) else 0,
  redemption = notional * (called + maturing * (1 - knocked_in * shortfall)),
  amount = earning * accrued + redemption
)

memory_equations <- alist(
  missed = if (number > 0) (lag(missed) + accrued) * (lag(alive) & !earning) else lag(missed),
  amount = earning * (lag(missed) + accrued) + redemption
)

#' @export
contract.structured_note <- function(option, model) {
  times <- note_times(option)
  underlying <- note_underlying(option, model, times)
  watch <- note_watch(option, model, times, underlying)
  dates <- watch$dates
  parts <- list(
    note_terms(option, model, match(dates, snap(times$observations, dates), 0), underlying$unit),
    watch, note_delays(times, dates), note_call(times, dates, model)
  )
  joined <- function(field) do.call(c, lapply(parts, `[[`, field))
  layer <- new_layer("option", joined("equations"), dates, joined("parameters"), joined("initial"))
  state <- intersect(c("alive", "unhit", "missed", "owed"), names(layer$initial))
  contract <- new_contract(
    layer, state,
    on = underlying$on, payment = quote(model$.discount * cashflow),
    monitoring = watch$monitoring, terms_dates = watch$terms_dates,
    shown = sub("unhit", "knocked_in", state), notes = c(underlying$note, watch$note),
    # A note is quoted to a few hundredths of a percent of its price, unlike an option.
    budget = 8
  )
  with_issuer_call(contract, option, times$calls, underlying$unit)
}

#' @export
life_terms.structured_note <- function(option) {
  times <- note_times(option)
  coming <- times$observations >= 0
  list(
    observations = times$observations[coming],
    payments = unique(times$payments[times$payments >= 0]),
    settlement = times$payments[coming], alive = quote(option$alive),
    events = as.list(expression(
      coupon = option$earning, autocall = option$called, maturity = option$maturing,
      loss = option$maturing * option$knocked_in * (option$shortfall > 0)
    ))
  )
}

#' @export
fixing_times.structured_note <- function(option) {
  times <- option$observations$times
  tested <- option$coupon_barrier > 0 | !is_positive(option$on) | !is.na(option$autocall %||% NA)
  times[tested | times == max(times)]
}

#' A note's times, checked again now that dates and years can be compared
#'
#' @param option A `structured_note()` in years.
#' @return A list of numeric vectors: `observations`, their `payments`, the `maturity`, and the
#'   issuer's `calls`. A call at maturity could not lower the value, and is left out.
#' @noRd
note_times <- function(option) {
  observations <- option$observations$times
  maturity <- max(observations)
  payments <- snap(as_times(option$payments %||% observations), observations)
  calls <- snap(as_times(option$issuer_call %||% numeric()), observations)
  refuse_early_payments(payments, observations)
  refuse_stray_calls(calls, observations)
  list(
    observations = observations, payments = payments, maturity = maturity,
    calls = calls[calls < maturity]
  )
}

#' The underlying of a note, with the initial levels in its weights
#'
#' @inheritParams note_times
#' @inheritParams contract
#' @param times A list from `note_times()`.
#' @return A list: `given`, that underlying; `on`, the same resolved; the `unit`, which is its level
#'   at a performance of 1; and a `note` or `NULL`.
#' @noRd
note_underlying <- function(option, model, times) {
  assets <- assets_of(model)
  begun <- first_note_time(option)
  if (is.null(option$initial) && begun < 0) {
    abort(
      "The note has begun, so it needs its `initial` levels.",
      sprintf(
        "Its first date, %s, is before `as_of`, so today's spots are not those levels.",
        dates_at(begun, model$as_of)
      ),
      "Give the closes of the strike date, as in `update(note, initial = c(A = 52.1, B = 117))`."
    )
  }
  initial <- as.vector(per_asset(option$initial %||% starting_levels(model), "initial", assets))
  plain <- resolve_underlying(option$on, assets)
  geometric <- plain$kind == "geometric_basket"
  given <- new_underlying(plain$kind, if (geometric) plain$weights else plain$weights / initial)
  on <- resolve_underlying(given, assets)
  unit <- if (geometric) prod(initial^plain$weights) else 1
  first <- evaluate_formula(fill(plain$level, list(S = rep(1, assets$count))))
  today <- level_today(on, model) / unit
  note <- if (is_positive(given) && abs(log(first)) > 0.2) {
    sprintf(
      "The performance is %s at the initial levels, not 1: the weights of `on` apply to %s.",
      format(first, digits = 4), "`S / initial`"
    )
  } else if (is_positive(given) && isTRUE(today > 10 || today < 0.05)) {
    sprintf(
      "The performance is %s today. Are the `initial` levels in the units of the model's spots?",
      format(today, digits = 4)
    )
  }
  list(given = given, on = on, unit = unit, note = note)
}

#' The model's spots, as a note's initial levels
#'
#' @inheritParams contract
#' @noRd
starting_levels <- function(model) {
  spot <- model[["spot"]] %||% value_today(dynamics(model, 0), "S", assets_of(model)$count)
  if (!isTRUE(all(spot > 0))) {
    abort("The note needs its `initial` levels, because the model has no positive prices today.")
  }
  spot
}

#' @export
with_terms_fixed.structured_note <- function(option, model) {
  # One that has begun was not struck at today's spots.
  if (is.null(option$initial) && first_note_time(option_in_years(option, model[["as_of"]])) >= 0) {
    option$initial <- starting_levels(model)
  }
  option
}

#' @inheritParams note_times
#' @noRd
first_note_time <- function(option) {
  watched <- if (is_schedule(option$monitoring)) option$monitoring$times
  min(option$observations$times, watched, option$start)
}

# A close that is on a level has reached it, whichever way its ratio to the initial one is rounded.
level_slack <- 1e-12

#' The coupons, the autocall and the redemption
#'
#' @inheritParams note_underlying
#' @param numbers A numeric vector: on each of the layer's dates, the observation's number or 0.
#' @param unit A number from `note_underlying()`.
#' @return A list: `equations`, `parameters` and `initial` values, like each part of a note.
#' @noRd
note_terms <- function(option, model, numbers, unit) {
  count <- length(option$observations$times)
  each <- function(values) rep_len(values, count)
  lowered <- function(levels) unit * each(levels - level_slack * abs(levels))
  autocall <- lowered(option$autocall %||% NA)
  equations <- note_equations
  if (option$memory) equations[names(memory_equations)] <- memory_equations
  positive <- stays_positive(option$on, model)
  list(
    equations = equations,
    parameters = list(
      numbers = numbers, count = count, notional = option$notional, coupon = each(option$coupon),
      coupon_barrier = lowered(option$coupon_barrier), strike = unit * option$strike,
      conditional = numbers %in% which(each(option$coupon_barrier > 0 | !positive)),
      callable = numbers %in% which(!is.na(autocall)),
      autocall = replace(autocall, is.na(autocall), 0)
    ),
    initial = c(list(alive = TRUE), if (option$memory) list(missed = 0))
  )
}
