# What barriers and lookbacks share: the dates on which the level is monitored, or the time steps
# between which `option-bridge.R` fills in its path.

#' @param monitoring The value to check.
#' @param maturity A number or a `Date`.
#' @noRd
check_monitoring <- function(monitoring, maturity) {
  if (!missing(monitoring) && is.character(monitoring) && !means_dates(monitoring)) {
    check_choice(monitoring, "monitoring", "continuous")
  } else {
    check_schedule(monitoring, "monitoring", maturity)
  }
}

#' @param steps The value to check.
#' @param monitoring A value from `check_monitoring()`.
#' @noRd
check_monitoring_steps <- function(steps, monitoring) {
  if (!is.null(steps) && !is.character(monitoring)) {
    abort('`steps` applies only to `monitoring = "continuous"`.')
  }
  if (!is.null(steps)) check_number(steps, "steps", lower = 1, upper = limits$dates, whole = TRUE)
}

#' @param start The value to check.
#' @inheritParams check_monitoring_steps
#' @param maturity A number or a `Date`.
#' @noRd
check_monitoring_start <- function(start, monitoring, maturity) {
  if (!is.null(start) && !is.character(monitoring)) {
    abort('`start` applies only to `monitoring = "continuous"`.')
  }
  check_start(start, maturity)
}

#' @param option An option.
#' @noRd
is_continuous <- function(option) is.character(option[["monitoring"]])

#' How an option's level is monitored
#'
#' @inheritParams contract
#' @param side A number: 1 if the level's highs matter, and -1 if its lows do.
#' @param barrier A number, or `NULL` if all levels matter.
#' @param exercise `NULL`, or the option's `exercise_dates()`, which join the dates.
#' @param exact A flag: may a lognormal level take steps of any length?
#' @return A list: the underlying `on`, the `dates`, `equations` that define `level`, their
#'   `parameters`, and the flag `bridged`. If that is set, the list is also a `level_bridge()`. If
#'   not, the equations define the flag `monitored`.
#' @noRd
monitor <- function(option, model, side, barrier = NULL, exercise = NULL, exact = TRUE) {
  on <- resolve_underlying(option$on, assets_of(model))
  end <- min(watched_span(option)[2], option$maturity)
  scheme <- if (!is_continuous(option)) {
    times <- schedule_times(option$monitoring, option$maturity)
    monitor_dates(times_within(times, option), option$maturity, exercise)
  } else if (end <= 0) {
    monitor_dates(end[end == 0], option$maturity, exercise)
  } else {
    exact <- exact && traits(model)$lognormal && is_lognormal(on)
    c(
      list(dates = monitoring_steps(option, model, exact, exercise), bridged = TRUE, exact = exact),
      level_bridge(on, model, side, barrier)
    )
  }
  scheme$equations$level <- on$level
  c(scheme, list(on = on))
}

#' @param times A numeric vector.
#' @param maturity A number.
#' @inheritParams monitor
#' @noRd
monitor_dates <- function(times, maturity, exercise = NULL) {
  if (!is.null(exercise)) times <- snap(times, exercise$times)
  dates <- sort(unique(c(times, exercise$times, maturity)))
  list(
    dates = dates, bridged = FALSE, equations = as.list(expression(monitored = scheduled[step])),
    parameters = list(scheduled = dates %in% times)
  )
}

#' The time steps of continuous monitoring
#'
#' @inheritParams contract
#' @param exact A flag: is a step of any length exact?
#' @inheritParams monitor
#' @noRd
monitoring_steps <- function(option, model, exact, exercise = NULL) {
  traits <- traits(model)
  maturity <- option$maturity
  span <- pmin(pmax(watched_span(option), 0), maturity)
  # A step should seldom hold more jumps than are timed, as far as the program's size allows.
  for_jumps <- min(6 * traits$intensity * maturity, 512, 2e4 / assets_of(model)$count)
  fewest <- if (traits$intensity > 0 && assets_of(model)$count == 1) 16 else 64
  usual <- max(fewest, for_jumps, 1.2 * planned_rate(model, maturity) * maturity)
  count <- ceiling(max(option[["steps"]] %||% usual, 1.2 * resolution(model)$steps))
  dates <- if (exact || keeps_steps(traits)) {
    schedule_times(option[["steps"]] %||% 1, maturity)
  } else if (length(exercise$grids[[1]]) < count) {
    span[1] + graded_times(count, diff(span))
  }
  if (!is.null(option[["window"]])) {
    dates <- merge_dates(merge_dates(maturity, span[span > 0]), as.double(dates))
  }
  if (!is.null(exercise)) dates <- merge_dates(exercise$times, as.double(dates))
  steps <- accepted_steps(model, Reduce(merge_dates, break_dates(model, maturity), dates))
  unique(c(dates[dates == 0], steps))
}

#' Time steps that a model leaves as they are. It may split those that it is offered.
#'
#' @inheritParams contract
#' @param steps An increasing numeric vector.
#' @noRd
accepted_steps <- function(model, steps) {
  for (attempt in 1:8) {
    taken <- time_steps(model, steps)
    if (length(taken) == length(steps)) break
    steps <- taken
  }
  taken
}

#' What a barrier's and a lookback's `contract()` have in common
#'
#' @inheritParams contract
#' @inheritParams new_contract
#' @param scheme A list from `monitor()`.
#' @param edge A numeric vector, perhaps empty: levels at which the price has a kink if today is
#'   monitored.
#' @param note A string or `NULL`.
#' @param extreme `NULL`, or a string: the variable that holds the extreme so far.
#' @param ... Further arguments of `new_contract()`.
#' @noRd
monitored_contract <- function(option, model, scheme, layer, edge, note, payment = NULL,
                               extreme = NULL, exercise = NULL, ...) {
  # A scheduled test of a barrier today is settled, and stays so when the spots move.
  today <- is_continuous(option) ||
    !is.null(extreme) && 0 %in% scheme$dates[scheme$parameters$scheduled]
  new_contract(
    layer,
    on = scheme$on, payment = payment, sign = sign_of(option), strike = fixed_strike(option),
    monitoring = monitoring_terms(
      distance_to(if (today) edge, scheme$on, model), scheme$bridged,
      scheme$bridged && !scheme$exact, !is.null(option[["steps"]]), if (today) extreme
    ),
    shown = extreme %||% "unhit",
    terms_dates = if (is_continuous(option)) {
      window <- as.double(option[["window"]])
      merge_dates(exercise$terms_dates %||% exercise$times %||% option$maturity, window[window > 0])
    } else if (!is.null(exercise$terms_dates)) {
      unique(c(scheme$dates[scheme$parameters$scheduled], option$maturity))
    },
    notes = c(if (scheme$bridged && !scheme$exact) bridge_note(scheme, model), note),
    exercise = exercise, ...
  )
}

#' By what share today's level can move before it meets one of some others
#'
#' @inheritParams monitored_contract
#' @inheritParams level_today
#' @noRd
distance_to <- function(edge, on, model) {
  distances <- if (length(edge) > 0) abs(edge / level_today(on, model) - 1)
  min(distances[which(distances > 1e-9)], Inf)
}

#' @inheritParams monitored_contract
#' @noRd
bridge_note <- function(scheme, model) {
  sprintf(
    "Continuous monitoring is approximated by a Brownian bridge in each of %s. %s",
    count_of(length(scheme$dates), "time step"),
    if (traits(model)$steps == "discrete") {
      "Those steps define the model, so the bridge defines its path between them."
    } else {
      "The interval allows for the error of that, but the standard error does not."
    }
  )
}

#' What the estimators and the Greeks must know of a contract's monitoring
#'
#' @param kink_distance A number: by what share the spots can move before the price has a kink.
#' @param bridged A flag: are the contract's dates time steps, with its path filled in between them?
#' @param approximate A flag: does that leave an error, which shrinks with the steps?
#' @param given A flag: did the user choose the steps?
#' @param kink `NULL`, or a string: a `shown` variable at whose past value the price has a kink too.
#' @param undrawn `NULL`, or a named list: the equations that `with_drawn_hits()` has replaced.
#' @param thinned `NULL`, or if the bridges stand in for scheduled dates a list: the `count` of
#'   those, the contract's `own` other dates, and for each barrier the `names` of the equations from
#'   `thinned_survival()`, under that of its `unhit`.
#' @noRd
monitoring_terms <- function(kink_distance, bridged, approximate, given, kink = NULL,
                             undrawn = NULL, thinned = NULL) {
  list(
    kink_distance = kink_distance, bridged = bridged, approximate = approximate, given = given,
    kink = kink, undrawn = undrawn, thinned = thinned
  )
}

#' @param option A barrier or lookback option.
#' @noRd
format_monitoring <- function(option) {
  if (is_continuous(option)) {
    paste(c("monitored continuously", format_start(option)), collapse = " ")
  } else {
    paste("monitored on", format_schedule(option$monitoring))
  }
}
