# Seasoning: a contract is declared on all its dates, and here loses those that have passed. What
# they fixed becomes the initial state of the rest.

#' What a contract's past has left
#'
#' @param state A named list: the `shown` variables on the last past date, as far as they are known.
#' @param table `NULL`, or a data frame: each past `date`, and those variables after it.
#' @param closes `NULL`, or a data frame of the closes that were read, which serves as `history`.
#' @param matters A flag: does what the contract pays depend on that past?
#' @param ended A flag: can the contract pay nothing more?
#' @param steps A whole number: the past dates that `step` counts.
#' @param lags A named list: the expressions for `lag(S)` and `dt` on the first date that remains.
#' @noRd
new_past <- function(state = list(), table = NULL, closes = NULL, matters = FALSE, ended = FALSE,
                     steps = 0, lags = list()) {
  list(
    state = state, table = table, closes = closes, matters = matters, ended = ended, steps = steps,
    lags = lags
  )
}

#' What is left of a contract today
#'
#' @param contract The `new_contract()` of `option`, with a user's layer linked to the model's.
#' @param option An option in years that `is_dated()`.
#' @param dynamics The model's `new_dynamics()` on the dates that remain.
#' @return A `new_contract()` with no negative time, and with its `past`.
#' @noRd
season <- function(contract, option, dynamics) {
  steps <- sum(contract$layer$dates < 0)
  if (steps == 0 && !isTRUE(option[["start"]] < 0)) {
    return(rebuild(contract, new_contract, past = new_past()))
  }
  choice <- contract$choice
  contract <- with_past_choice(contract, dynamics$model)
  history <- attr(option, "history")
  if (!is.null(history)) {
    assets <- assets_of(dynamics$model)
    warn_if_off_scale(history, dynamics$model, assets)
    warn_of_adjusted_terms(history, contract$initial, assets)
  }
  # A past is the same on every market of one day, unless a holder chose by its rates.
  question <- list(
    option, dynamics$model$as_of, class(dynamics$model), assets_of(dynamics$model),
    contract$layer$dates[seq_len(steps)], contract$layer$equations[choice], contract$comparison
  )
  found <- remembered("past", question, function(question) {
    replayed_past(contract, option, dynamics)
  })
  found[["settled"]] %||% future_contract(
    rebuild(
      contract, new_contract,
      comparison = found$comparison, past = found$past, notes = c(found$notes, contract$notes)
    ),
    found$initial, dynamics$model
  )
}

#' @inheritParams season
#' @return A list: the contract as it is `settled`, if no date remains. Otherwise its `past`, with
#'   the `notes`, the `initial` state and the `comparison` that it leaves.
#' @noRd
replayed_past <- function(contract, option, dynamics) {
  replay <- new_replay(as_observed(contract, option, dynamics$model), option, dynamics)
  ended <- length(carried_names(replay)) > 0 && has_ended(replay)
  initial <- if (!ended) carried_state(replay)
  lags <- if (!ended && !is_continuous(option)) first_lags(replay)
  past <- described_past(replay, initial, lags, sum(contract$layer$dates < 0), ended)
  notes <- c(past_notes(past, option, contract$layer), holiday_note(replay))
  if (ended) {
    list(settled = ended_contract(option, past, notes))
  } else if (max(contract$layer$dates) < 0) {
    list(settled = fixed_contract(replay, option, past, notes))
  } else {
    list(past = past, notes = notes, initial = initial, comparison = seasoned_comparison(replay))
  }
}

#' The contract that the closes can replay: it has no bridges, and for continuous monitoring it
#' tests each day's close
#'
#' @inheritParams season
#' @param model A validated model.
#' @noRd
as_observed <- function(contract, option, model) {
  attr(model, "resolution") <- rebuild(resolution(model), new_resolution, every_date = TRUE)
  if (!is.null(contract$monitoring$thinned)) {
    return(contract(option, model))
  }
  if (!is_continuous(option)) {
    return(contract)
  }
  if (is.null(option[["start"]])) {
    abort("Continuous monitoring needs its `start` once a date of the option has passed.")
  }
  history <- attr(option, "history")
  window <- option[["window"]]
  until <- min(model$as_of, dates_at(c(window[2], option[["maturity"]]), model$as_of) + 1)
  days <- monitored_days(history, assets_of(model), as_given(option)$start, until)
  coming <- merge_dates(as.double(option[["maturity"]]), as.double(window[window >= 0]))
  option$monitoring <- new_schedule(merge_dates(coming, years_from(days, model$as_of)))
  contract(option, model)
}

#' Write in a holder's choice that has been made, by the forward under today's rates and yields
#'
#' @inheritParams as_observed
#' @noRd
with_past_choice <- function(contract, model) {
  if (is.null(contract$choice)) {
    return(contract)
  }
  dates <- contract$layer$dates
  forward <- forward_level(contract$on, dynamics(model, c(0, diff(range(dates))))) %||% abort(
    sprintf("The holder chose on %s, and closes cannot tell how.", dates_at(dates[1], model$as_of)),
    "The forward of this underlying is not known under this model.",
    "Price the `vanilla_option()` that was chosen."
  )
  contract$layer$equations[[contract$choice]] <- call("-", forward, quote(strike))
  rebuild(contract, new_contract, choice = NULL, notes = c(contract$notes, paste(
    "The holder is taken to have chosen by that day's close and today's rates and yields.",
    "`sign` is 1 for the call and -1 for the put."
  )))
}

#' The variables that carry a contract's past. Its past payments are gone.
#'
#' @param replay A `new_replay()`.
#' @noRd
carried_names <- function(replay) {
  layer <- replay$contract$layer
  if (replay$count > 0) setdiff(intersect(lagged_names(layer), names(layer$equations)), ".paid")
}

#' Their values on the last past date, as a named list
#'
#' @param replay A `new_replay()`.
#' @noRd
carried_state <- function(replay) {
  names <- carried_names(replay)
  if (length(names) == 0) {
    return(list())
  }
  state <- must_replay(replay, lapply(stats::setNames(nm = names), as.name))
  flags <- vapply(replay$contract$layer$initial[names], is.logical, NA) &
    vapply(state, function(values) all(values %in% 0:1), NA)
  replace(state, flags, lapply(state[flags], `storage.mode<-`, "logical"))
}

#' What `lag(S)` and `dt` are on the first date that remains, if the equations read them
#'
#' @inheritParams carried_state
#' @noRd
first_lags <- function(replay) {
  layer <- replay$contract$layer
  if (max(layer$dates) < 0) {
    return(list())
  }
  lagged <- setdiff(lagged_names(layer), names(layer$equations))
  if (any(lagged != "S")) {
    abort(
      "The option's past cannot be replayed from closes.",
      sprintf("`lag(%s)` is a past value of the model.", setdiff(lagged, "S")[1]),
      "Keep it in a variable with an `initial` value, and give only the dates that remain."
    )
  }
  last <- replay$count + 1
  closes <- unname(replay$closes[last, ])
  if (length(lagged) > 0 && anyNA(closes)) {
    lacking <- which(is.na(closes))[1]
    refuse_missing_close(replay$history, replay$days[last], lacking, replay$assets, replay$as_of)
  }
  reads_dt <- "dt" %in% all.names(as.expression(layer$equations))
  c(if (length(lagged) > 0) list(S = closes), if (reads_dt) list(dt = replay$gaps[last]))
}

#' Code that goes on from a contract's past
#'
#' The first `dt` is a constant, since the time between two fixed dates does not shrink for theta.
#'
#' @param code An expression.
#' @param past A `new_past()`, or `NULL`.
#' @noRd
continued <- function(code, past) {
  first <- if (identical(code, quote(dt))) {
    past$lags[["dt"]]
  } else if (identical(code, quote(lag(S)))) {
    if (!is.null(past$lags[["S"]])) call(".labelled", past$lags[["S"]], quote(S))
  }
  if (!is.null(first)) {
    return(call("if", quote(step == 1), first, code))
  }
  if (identical(code, quote(step)) && isTRUE(past$steps > 0)) {
    return(call("+", code, past$steps))
  }
  if (is.call(code)) code[-1] <- lapply(as.list(code)[-1], continued, past)
  code
}

#' A user's contract with a constant `dt` after a date or a `start` that is today
#'
#' As time passes, today's date goes into the past, and the next one comes no nearer to it.
#'
#' @inheritParams season
#' @noRd
with_gap_from_today <- function(contract, option) {
  layer <- contract$layer
  first <- which(layer$dates > 0)[1]
  if (!layer$checked || is.na(first) || first == 1 && !isTRUE(option[["start"]] == 0)) {
    return(contract)
  }
  gap <- list(dt = call("if", call("==", quote(step), first), layer$dates[first], quote(dt)))
  layer$sources <- vapply(layer$visible, equation_place, "", layer)
  layer$equations <- lapply(layer$equations, fill, gap)
  rebuild(contract, new_contract, layer = layer)
}

#' The contract on the dates that remain
#'
#' @param contract A `new_contract()` with its `past`.
#' @param initial A list from `carried_state()`.
#' @inheritParams as_observed
#' @noRd
future_contract <- function(contract, initial, model) {
  past <- contract$past
  remaining <- function(times) if (!is.null(times)) times[times >= 0]
  layer <- contract$layer
  # An error quotes an equation as the user wrote it.
  if (layer$checked) layer$sources <- vapply(layer$visible, equation_place, "", layer)
  layer$equations <- lapply(layer$equations, continued, past)
  layer$initial[names(initial)] <- initial
  layer$dates <- remaining(layer$dates)
  exercise <- contract$exercise
  if (!is.null(exercise)) exercise$times <- remaining(exercise$times)
  monitoring <- contract$monitoring
  if (!is.null(monitoring$kink)) {
    edge <- past$state[[monitoring$kink]]
    monitoring$kink_distance <- min(monitoring$kink_distance, distance_to(edge, contract$on, model))
  }
  rebuild(
    contract, new_contract,
    layer = layer, exercise = exercise, monitoring = monitoring,
    payment = continued(contract$payment, past), excess = continued(contract$excess, past),
    terms_dates = remaining(contract$terms_dates)
  )
}

#' A contract's `comparison` on the dates that remain, with the past levels in its strike and scale
#'
#' @inheritParams carried_state
#' @noRd
seasoned_comparison <- function(replay) {
  comparison <- replay$contract$comparison
  past <- seq_len(replay$count)
  if (length(comparison$weights) != length(replay$contract$layer$dates) || replay$count == 0) {
    return(comparison)
  }
  product <- comparison$product
  parts <- list(
    sums = quote(if (.weights[step] != 0) .weights[step] * level else 0),
    logs = quote(if (.exponents[step] != 0) .exponents[step] * log(level) else 0)
  )
  known <- must_replay(
    replay, lapply(parts, function(part) call(".history", fill(part, comparison$on["level"]))),
    list(.weights = comparison$weights, .exponents = product$exponents %||% (0 * past))
  )
  strike <- comparison$strike - sum(known$sums)
  if (!is.null(product)) {
    product$scale <- product$scale * exp(sum(known$logs))
    product$exponents <- product$exponents[-past]
    if (all(product$exponents == 0)) {
      strike <- strike - product$scale
      product <- NULL
    }
  }
  rebuild(
    comparison, new_comparison, strike = strike, weights = comparison$weights[-past],
    product = product
  )
}

#' A contract that pays a known amount. A user's parameters stay, so that they have their Greeks.
#'
#' @inheritParams season
#' @inheritParams new_contract
#' @param payoff,time Numbers.
#' @noRd
settled_contract <- function(option, past, notes, payoff, time) {
  parameters <- as.list(option[["parameters"]])
  layer <- new_layer(
    "option", list(payoff = payoff), time, parameters[names(parameters) != "payoff"],
    checked = !is.null(option[["equations"]])
  )
  new_contract(layer, character(), notes = notes, past = past)
}

#' @inheritParams settled_contract
#' @noRd
ended_contract <- function(option, past, notes) settled_contract(option, past, notes, 0, 0)

#' A contract whose dates have all passed, but whose payoff is still to be paid
#'
#' @inheritParams carried_state
#' @inheritParams settled_contract
#' @noRd
fixed_contract <- function(replay, option, past, notes) {
  payoff <- must_replay(replay, list(payoff = quote(payoff)))$payoff[[1]]
  past[c("matters", "steps", "ended")] <- list(TRUE, 0, payoff == 0)
  if (past$ended) {
    return(ended_contract(option, past, c(notes, ended_note(past$table))))
  }
  notes <- c(notes, sprintf("The payoff is fixed at %s.", format(payoff)))
  settled_contract(option, past, notes, payoff, option$maturity)
}

#' The contract of an option whose last payment was before today
#'
#' @inheritParams season
#' @param date A `Date`: the day of that payment.
#' @noRd
expired_contract <- function(option, date) {
  note <- sprintf("The contract has ended: it expired on %s, and its payments are gone.", date)
  ended_contract(option, new_past(matters = TRUE, ended = TRUE), note)
}
