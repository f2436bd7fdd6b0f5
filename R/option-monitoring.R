# What barriers and lookbacks share. Under continuous watching the level, or its logarithm, is a
# Brownian bridge between the dates, whose crossings and extremes have known laws.

#' @param monitoring The value to check.
#' @param maturity A number.
#' @noRd
check_monitoring <- function(monitoring, maturity) {
  if (!missing(monitoring) && is.character(monitoring)) {
    check_choice(monitoring, "monitoring", "continuous")
  } else {
    check_schedule(monitoring, "monitoring", maturity)
  }
}

#' @param steps The value to check.
#' @param monitoring A value from `check_monitoring()`.
#' @noRd
check_watch_steps <- function(steps, monitoring) {
  if (!is.null(steps) && !is.character(monitoring)) {
    abort('`steps` applies only to `monitoring = "continuous"`.')
  }
  if (!is.null(steps)) check_number(steps, "steps", lower = 1, upper = limits$dates, whole = TRUE)
}

#' @param option A barrier or lookback option.
#' @noRd
is_continuous <- function(option) is.character(option$monitoring)

#' How an option's level is watched
#'
#' @inheritParams contract
#' @param side A number: 1 if the level's highs matter, and -1 if its lows do.
#' @return A list: the underlying `on`, the `dates`, `equations` that define `level`, their
#'   `parameters`, `notes` on what is approximate, and the flag `bridged`.
#'
#'   If it is set, the equations define `x`, the bridged values, and their `variance` over the step;
#'   `logarithmic` says whether `x` is a logarithm. If not, they define `watched`, a flag for each
#'   of some schedules, and the parameter `mix` says how to combine those schedules' payoffs.
#' @noRd
watching <- function(option, model, side) {
  on <- resolve_underlying(option$on, assets_of(model))
  watch <- if (!is_continuous(option) || option$maturity == 0) {
    watch_dates(if (is_continuous(option)) 1 else option$monitoring, option$maturity)
  } else if (on$ranks == -side) {
    watch_by_extrapolation(option, model)
  } else {
    watch_by_bridge(option, model, on)
  }
  watch$equations$level <- on$level
  c(watch, list(on = on))
}

#' @param monitoring A count or a `schedule()`.
#' @param maturity A number.
#' @noRd
watch_dates <- function(monitoring, maturity) {
  times <- schedule_times(monitoring, maturity)
  dates <- unique(c(times, maturity))
  list(
    dates = dates, bridged = FALSE, equations = as.list(expression(watched = scheduled[step])),
    parameters = list(scheduled = dates %in% times, mix = 1)
  )
}

#' The lows of the worst asset are those of the single assets, so each has its own bridge
#'
#' @inheritParams contract
#' @param on An underlying from `resolve_underlying()`.
#' @noRd
watch_by_bridge <- function(option, model, on) {
  exact <- inherits(model, "gbm_model") && is_lognormal(on)
  steps <- option[["steps"]] %||% if (exact || inherits(model, "custom_model")) 1 else 128
  breaks <- break_dates(model, option$maturity)
  dates <- Reduce(merge_dates, breaks, schedule_times(steps, option$maturity))
  dates <- time_steps(model, dates)
  logarithmic <- is_positive(option$on) && !inherits(model, "custom_model")
  x <- if (on$ranks == 0) quote(level) else call("*", on$weights, quote(S))
  list(
    dates = dates, bridged = TRUE, exact = exact, logarithmic = logarithmic,
    equations = list(x = if (logarithmic) call("log", x) else x, variance = quote(.variance(x))),
    notes = if (!exact) {
      sprintf(
        "Continuous watching is approximated by %s in each of %s. %s",
        if (on$ranks == 0) {
          "a Brownian bridge with the level's local volatility"
        } else {
          "an independent Brownian bridge for each asset"
        },
        count_of(length(dates), "time step"), steps_advice
      )
    }
  )
}

#' The highs of the worst asset lie where assets change places, and no bridge describes them
#'
#' Watching every h years errs by a sqrt(h) + b h + ..., and `mix` cancels those two terms.
#'
#' @inheritParams contract
#' @noRd
watch_by_extrapolation <- function(option, model) {
  steps <- 16 * ceiling((option[["steps"]] %||% 256) / 16)
  list(
    dates = c(0, schedule_times(steps, option$maturity)), bridged = FALSE,
    equations = as.list(expression(watched = (step - 1) %% c(1, 4, 16) == 0)),
    parameters = list(mix = c(8, -6, 1) / 3),
    notes = sprintf(
      "Continuous watching is approximated by extrapolating from %d, %d and %d dates. %s",
      steps / 16, steps / 4, steps, steps_advice
    )
  )
}

steps_advice <- "The bias is not in the standard error; more `steps` reduce it."

#' What a barrier's and a lookback's `contract()` have in common
#'
#' @inheritParams contract
#' @param watch A list from `watching()`.
#' @param layer The option's `new_layer()`.
#' @param edge A number or `NULL`: a level at which the price has a kink if today is watched.
#' @param note A string or `NULL`.
#' @noRd
watched_contract <- function(option, model, watch, layer, edge, note) {
  watched_today <- is_continuous(option) || watch$dates[1] == 0
  room <- if (watched_today && !is.null(edge)) abs(edge / level_today(watch$on, model) - 1)
  list(
    layer = layer, on = watch$on, notes = c(watch$notes, note),
    terms_dates = if (is_continuous(option)) option$maturity,
    room = if (isTRUE(room > 1e-9)) room, reads_shocks = watch$bridged && !watch$exact
  )
}

#' A level on the scale of the bridged value
#'
#' @param level A number.
#' @param watch A list from `watching()`.
#' @return An expression. The engine takes the logarithm, so that equal levels stay equal.
#' @noRd
as_bridged <- function(level, watch) {
  if (isTRUE(watch$logarithmic)) call("log", max(level, 1e-300)) else level
}

#' @param option A barrier or lookback option.
#' @noRd
format_monitoring <- function(option) {
  if (is_continuous(option)) {
    "watched continuously"
  } else {
    paste("watched on", format_schedule(option$monitoring))
  }
}
