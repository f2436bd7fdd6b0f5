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
#' 2. If the performance is at least `autocall`, it repays `call_amount * notional` and ends.
#' 3. Otherwise, if the date is in `issuer_call`, the issuer may do the same, and does when that
#'    lowers the value.
#' 4. Otherwise, at maturity, it repays `notional * min(1, performance / strike)` if it was knocked
#'    in, and else `notional`. A `redemption` replaces this rule.
#'
#' It is knocked in if the performance was at or below `barrier` on a `monitoring` date. With no
#' `barrier` it is always knocked in. All payments are discounted at the model's rate, and
#' [settlement()] adds the issuer's credit spread.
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
#' @section Formulas:
#' `coupon`, `autocall`, `call_amount` and `redemption` each take a one-sided formula in the
#' language of [equations], or its text. It is parsed and never run, so it sees no variable of your
#' workspace. `autocall` then gives a condition, and the others a share of the notional.
#'
#' | A formula reads | Which is |
#' | --- | --- |
#' | `performance` | That of the observation |
#' | `performances` | Each asset's own, with its name |
#' | `lowest` | The least performance on the `monitoring` dates so far; before the first, 1e6 |
#' | `highest` | The greatest, likewise; before the first, -1e6 |
#' | `accrual(condition)` | The share of this period's `monitoring` dates on which that held |
#' | `knocked_in` | A flag, the current date included |
#' | `observation` | 1 on the first, 2 on the second, and so on |
#' | `strike` | That argument |
#'
#' ```
#' # 150% of the upside, capped at 140%
#' redemption = ~ if (knocked_in && performance < 1) performance else
#'   1 + 1.5 * max(min(performance, 1.4) - 1, 0)
#' # A buffer of 20%
#' redemption = ~ min(1, performance + 0.2)
#' # A snowball's premium
#' coupon = 0, call_amount = 1 + 0.04 * 1:8
#' # A lizard
#' autocall = ~ performance >= 0.9 | (observation == 2 & lowest > 0.75)
#' ```
#'
#' @section A daily knock-in:
#' With 128 or more `monitoring` dates to come, [price()] takes a few long time steps and bridges
#' the dates between them, which is many times faster. The result's `grid_error` estimates the error
#' of that. Among other cases, every date is tested under cash dividends or jumps, with
#' `keep_payoffs = TRUE`, for a `tolerance` that needs it, or if a formula reads `highest` or
#' `accrual()`, or does more with `lowest` than compare it with a number.
#'
#' @section A note that has begun:
#' Give it [dates] and its `initial` levels or `strike_dates`, and give [price()] the `history`. The
#' result's `past` says for each past date whether the note was `alive` and `knocked_in`, which
#' coupons were `missed`, and what was `owed` but not yet paid. Amounts that are owed count in the
#' price.
#'
#' @param observations A [schedule()] or [dates]. The last is the maturity.
#' @param coupon One number, one for each observation, or a formula: the share of `notional` paid.
#' @param coupon_barrier One number, or one for each observation. `NA` means that no coupon is due
#'   or missed on that date, so that calls can fall between coupons.
#' @param memory A flag: are missed coupons paid with the next that is due?
#' @param autocall `NULL`, one number, one for each observation, or a formula. `NA` means not on
#'   that date.
#' @param issuer_call `NULL`, or a [schedule()] or [dates] among the `observations`.
#' @param barrier `NULL` or a number: the knock-in level. With one for each asset, matched by name
#'   if it has names, the note is knocked in once any asset's performance reaches its own.
#' @param monitoring When `barrier` is watched: a count of evenly spaced dates, a [schedule()],
#'   [dates], or `"continuous"`, as for [barrier_option()]. By default, at maturity alone.
#' @param strike A positive number: the performance below which a knocked-in note loses.
#' @param initial A numeric vector with each asset's initial level, matched by name if it has names.
#'   `NULL` means the model's spots, held fixed for the [greeks]; it is an error once a date of the
#'   note has passed.
#' @param on An underlying, such as [worst_of()] or [basket()], of the assets' performances.
#' @param notional A positive number.
#' @param payments `NULL`, or a [schedule()] or [dates]: when each observation's payment is made.
#' @param call_amount One number, one for each observation, or a formula: the share of `notional`
#'   that an autocall or an issuer's call repays, so 1.05 for a premium of 5%.
#' @param redemption `NULL`, a number or a formula: the share of `notional` repaid at maturity.
#' @param strike_dates `NULL`, a [schedule()] or [dates] before the first observation. Each asset's
#'   initial level is then its mean close on those, and `monitoring` begins after the last.
#' @param averaging `NULL`, a [schedule()] or [dates]. Every test and amount of the last observation
#'   then takes each asset's mean close on those, apart from a continuous knock-in.
#' @param touch A flag. If it is `FALSE`, only a performance strictly below `barrier` knocks in.
#' @inheritParams barrier_option
#' @inherit vanilla_option return
#' @seealso [cashflows()], [solve_for()], `vignette("structured-notes")` and
#'   `vignette("term-sheets")`.
#' @aliases autocallable phoenix reverse_convertible
#' @concept autocallable
#' @concept phoenix
#' @concept reverse convertible
#' @concept autocallable
#' @concept snowball
#' @concept worst-of note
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
                            payments = NULL, start = NULL, call_amount = 1, redemption = NULL,
                            strike_dates = NULL, averaging = NULL, touch = TRUE) {
  observations <- check_own_dates(observations, "observations")
  times <- observations$times
  barrier <- if (!is.null(barrier)) check_numbers(barrier, "barrier")
  refuse_percentage(c(barrier, 0), "barrier", 10, "the initial level")
  monitoring <- if (!is.null(monitoring)) check_monitoring(monitoring, max(times))
  note <- new_option(
    "structured_note",
    observations = observations,
    coupon = check_term(coupon, "coupon", function(x) check_coupon(x, times)),
    coupon_barrier = check_open_levels(coupon_barrier, "coupon_barrier", times),
    memory = check_flag(memory, "memory"),
    autocall = check_term(autocall, "autocall", function(x) {
      if (!is.null(x)) check_open_levels(x, "autocall", times)
    }),
    issuer_call = check_issuer_dates(issuer_call, times), barrier = barrier,
    monitoring = monitoring,
    strike = check_levels(check_number(strike, "strike", positive = TRUE), "strike"),
    initial = check_initial_levels(initial), on = check_underlying(on),
    notional = check_number(notional, "notional", positive = TRUE),
    payments = check_payments(payments, times),
    start = check_monitoring_start(start, monitoring, times[1]),
    call_amount = check_term(call_amount, "call_amount", function(x) {
      check_amounts(x, "call_amount", times)
    }),
    redemption = check_term(redemption, "redemption", function(x) {
      if (!is.null(x)) check_amounts(check_number(x, "redemption"), "redemption", 1)
    }),
    strike_dates = if (!is.null(strike_dates)) check_fixing_dates(strike_dates, "strike_dates"),
    averaging = if (!is.null(averaging)) check_fixing_dates(averaging, "averaging"),
    touch = check_flag(touch, "touch")
  )
  check_note(note)
  note
}

#' @export
constructor.structured_note <- function(x) structured_note

# `number` counts the observations, and is 0 on other dates. `amount` is what a date fixes, and
# `unhit` is the probability, given the path, that the note is not knocked in. The names that end in
# `_term` stand for the note's own terms.
note_equations <- alist(
  number = numbers[step],
  reaches_coupon = if (conditional[step]) level >= coupon_barrier[number] else TRUE,
  earning = if (due[step]) lag(alive) & reaches_coupon else FALSE,
  called = if (callable[step]) lag(alive) & autocall_term else FALSE,
  surviving = lag(alive) & !called,
  maturing = if (number == count) surviving else FALSE,
  alive = if (number == count) FALSE else surviving,
  accrued = if (due[step]) notional * coupon_term else 0,
  knocked_in = 1 - unhit,
  call_price = if (number > 0) notional * call_amount_term else 0,
  repaid = if (number == count) notional * redemption_term else 0,
  losing = if (number == count) loss_term else 0,
  redemption = called * call_price + maturing * repaid,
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
  formulas <- note_formulas(option, model, underlying$unit)
  watch <- note_watch(option, model, times, underlying, formulas)
  dates <- watch$dates
  parts <- list(
    note_terms(option, model, times, dates, underlying$unit, formulas$codes), watch,
    note_fixings(times, dates, underlying), note_delays(times, dates),
    note_call(option, times, dates, model)
  )
  joined <- function(field) do.call(c, lapply(parts, `[[`, field))
  layer <- new_layer("option", joined("equations"), dates, joined("parameters"), joined("initial"))
  if (length(written_assets(formulas$codes)) > 0) layer$assets <- assets_of(model)$names
  kept <- c("missed", "owed", names(formulas$running), "averaged", "struck")
  state <- c(
    "alive", if (!is.null(option$barrier)) "unhit", intersect(kept, names(layer$initial)),
    if (length(formulas$levels) > 0) "staying_above"
  )
  contract <- new_contract(
    layer, state,
    on = underlying$on, payment = quote(model$.discount * cashflow),
    monitoring = watch$monitoring, terms_dates = watch$terms_dates,
    shown = sub("unhit", "knocked_in", state), notes = c(underlying$note, watch$note),
    base = if (length(times$strikes) > 0) quote(1 / option$rebase),
    written = length(formulas$codes) > 0,
    initial = if (length(times$strikes) == 0) `names<-`(underlying$initial, assets_of(model)$names),
    # A note is quoted to a few hundredths of a percent of its price, unlike an option.
    budget = 8
  )
  with_drawn_hits(with_issuer_call(contract, option, times$calls, underlying$unit))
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
      loss = option$maturing * option$losing
    ))
  )
}

#' @export
fixing_times.structured_note <- function(option) {
  times <- option$observations$times
  tested <- (option$coupon_barrier > 0) %in% TRUE | !is_positive(option$on) |
    any(vapply(option, is_formula, NA)) | !is.na(numbers_of(option$autocall))
  c(times[tested | times == max(times)], option$strike_dates$times, option$averaging$times)
}

#' A note's times, checked again now that dates and years can be compared
#'
#' @param option A `structured_note()` in years.
#' @return A list of numeric vectors: `observations`, their `payments`, the `maturity`, the issuer's
#'   `calls` before that, the `strikes`, and the `averaging`. `last_call` says if the issuer may
#'   call at maturity, which takes no policy.
#' @noRd
note_times <- function(option) {
  observations <- option$observations$times
  maturity <- max(observations)
  payments <- snap(as_times(option$payments %||% observations), observations)
  calls <- snap(as_times(option$issuer_call %||% numeric()), observations)
  refuse_early_payments(payments, observations)
  refuse_stray_calls(calls, observations)
  strikes <- as.double(option$strike_dates$times)
  averaging <- snap(as.double(option$averaging$times), observations)
  check_fixing_order(strikes, averaging, observations)
  list(
    observations = observations, payments = payments, maturity = maturity,
    calls = calls[calls < maturity], last_call = maturity %in% calls, strikes = strikes,
    averaging = averaging
  )
}

#' The underlying of a note, with the initial levels in its weights
#'
#' @inheritParams note_times
#' @inheritParams contract
#' @param times A list from `note_times()`.
#' @return A list: `given`, that underlying; `on`, the same resolved; the `unit`, which is its level
#'   at a performance of 1; the `initial` levels; and a `note` or `NULL`.
#' @noRd
note_underlying <- function(option, model, times) {
  assets <- assets_of(model)
  begun <- first_note_time(option)
  if (is.null(option$initial %||% option$strike_dates) && begun < 0) {
    abort(
      "The note has begun, so it needs its `initial` levels.",
      sprintf(
        "Its first date, %s, is before `as_of`, so today's spots are not those levels.",
        dates_at(begun, model$as_of)
      ),
      "Give the closes of the strike date, as in `update(note, initial = c(A = 52.1, B = 117))`."
    )
  }
  initial <- as.vector(
    per_asset(option$initial %||% likely_initial(option, model, times), "initial", assets)
  )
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
  list(given = given, on = on, unit = unit, initial = initial, note = note)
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
  open <- is.null(option$initial %||% option$strike_dates)
  if (open && first_note_time(option_in_years(option, model[["as_of"]])) >= 0) {
    option$initial <- starting_levels(model)
  }
  option
}

#' @inheritParams note_times
#' @noRd
first_note_time <- function(option) {
  watched <- if (is_schedule(option$monitoring)) option$monitoring$times
  min(option$observations$times, watched, option$start, option$averaging$times)
}

# A close that is on a level has reached it, whichever way its ratio to the initial one is rounded.
level_slack <- 1e-12

#' The coupons, the autocall and the redemption
#'
#' @inheritParams note_underlying
#' @param dates A numeric vector: the layer's.
#' @param unit A number from `note_underlying()`.
#' @param codes A list: those of `note_formulas()`.
#' @return A list: `equations`, `parameters` and `initial` values, like each part of a note.
#' @noRd
note_terms <- function(option, model, times, dates, unit, codes) {
  count <- length(times$observations)
  numbers <- match(dates, snap(times$observations, dates), 0)
  each <- function(values) rep_len(numbers_of(values), count)
  known <- function(values) replace(each(values), is.na(each(values)), 0)
  lowered <- function(levels) unit * (known(levels) - level_slack * abs(known(levels)))
  where <- function(flags) numbers %in% which(flags)
  equations <- note_equations
  if (option$memory) equations[names(memory_equations)] <- memory_equations
  list(
    equations = lapply(equations, fill, term_codes(option, codes, times$last_call)),
    parameters = list(
      periods = period_numbers(dates, times$observations),
      numbers = numbers, count = count, notional = option$notional, coupon = known(option$coupon),
      coupon_barrier = lowered(option$coupon_barrier), strike = unit * option$strike,
      due = where(!is.na(each(option$coupon_barrier))),
      conditional = where(each(option$coupon_barrier) > 0 | !stays_positive(option$on, model)),
      callable = where(!is.na(each(option$autocall)) | !is.null(codes$autocall)),
      autocall = lowered(option$autocall), call_amount = known(option$call_amount)
    ),
    initial = c(list(alive = TRUE), if (option$memory) list(missed = 0))
  )
}

#' A term's numbers, or `NA` if it has none
#'
#' @param term A numeric vector, a formula or `NULL`.
#' @noRd
numbers_of <- function(term) if (is.numeric(term)) term else NA_real_

usual_terms <- alist(
  coupon = coupon[number], autocall = level >= autocall[number], call_amount = call_amount[number],
  redemption = if (knocked_in) min(level / strike, 1) else 1
)

#' What the names in `note_equations` that end in `_term` stand for
#'
#' @inheritParams note_terms
#' @param last_call A flag: may the issuer call at maturity?
#' @noRd
term_codes <- function(option, codes, last_call) {
  terms <- replace(usual_terms, names(codes), codes)
  if (is.numeric(option$redemption)) terms$redemption <- option$redemption
  if (last_call) terms$redemption <- call("min", terms$redemption, terms$call_amount)
  terms$loss <- call("<", terms$redemption, 1 - level_slack)
  stats::setNames(lapply(terms, over_knock_in), paste0(names(terms), "_term"))
}
