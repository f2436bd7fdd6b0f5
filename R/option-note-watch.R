# The knock-in of a `structured_note()`.

#' The knock-in, which also settles the layer's dates
#'
#' @inheritParams note_underlying
#' @param underlying A list from `note_underlying()`.
#' @return A part as from `note_terms()`, with the `dates`, and any `monitoring`, `terms_dates` and
#'   `note` for the contract.
#' @noRd
note_watch <- function(option, model, times, underlying) {
  own <- merge_dates(times$observations, times$payments)
  if (is.null(option$barrier)) {
    return(list(dates = own, equations = list(unhit = 0)))
  }
  barrier <- underlying$unit * (option$barrier + level_slack * abs(option$barrier))
  maturity <- times$maturity
  if (is_continuous(option) && maturity > 0) {
    watched <- list(on = underlying$given, maturity = maturity, monitoring = "continuous")
    return(bridged_watch(monitor(watched, model, -1, barrier), model, own, maturity, barrier))
  }
  seen <- watched_times(option, maturity)
  thinned <- thinning(seen, own, underlying$on, barrier, model)
  if (!is.null(thinned)) {
    return(thinned_watch(thinned, sum(seen > 0), own, underlying$on, barrier, model))
  }
  dates <- merge_dates(own, seen)
  list(
    dates = dates, initial = list(unhit = 1),
    equations = list(unhit = quote(lag(unhit) * (!monitored[step] | level > barrier))),
    parameters = list(monitored = dates %in% snap(seen, dates), barrier = barrier),
    monitoring = monitoring_terms(Inf, FALSE, FALSE, FALSE)
  )
}

#' The dates on which a knock-in is tested, unless it is bridged
#'
#' @inheritParams note_times
#' @param maturity A number.
#' @noRd
watched_times <- function(option, maturity) {
  monitoring <- option$monitoring
  # A count of dates starts today, so none is left after maturity.
  if (!is_schedule(monitoring) && (!is.numeric(monitoring) || maturity < 0)) {
    maturity
  } else if (is.null(option$start)) {
    schedule_times(monitoring, maturity)
  } else {
    # The replay of continuous monitoring offers every close, also those after maturity.
    monitoring$times[monitoring$times <= maturity]
  }
}

#' The `note_watch()` of continuous monitoring, whose dates are all the time steps
#'
#' @param scheme A bridged list from `monitor()`.
#' @inheritParams contract
#' @param own A numeric vector: the observations and payments.
#' @param maturity,barrier Numbers.
#' @noRd
bridged_watch <- function(scheme, model, own, maturity, barrier) {
  steps <- Reduce(merge_dates, c(list(scheme$dates), break_dates(model, max(own))), own[own > 0])
  steps <- accepted_steps(model, steps)
  dates <- merge_dates(own, steps)
  hit <- is_hit_today(scheme$on, model, barrier, 1)
  equations <- side_equations(scheme, barrier, 1, hit)
  equations$staying <- with_last_drop(
    quote(if (monitored[step]) prod(survival) else 1), dates[dates <= maturity], barrier, 1
  )
  equations$unhit <- quote(lag(unhit) * staying)
  scheme$dates <- steps
  list(
    dates = dates, equations = equations,
    parameters = list(monitored = dates > 0 & dates <= maturity),
    initial = c(scheme$initial, list(unhit = 1)), terms_dates = own,
    monitoring = monitoring_terms(
      distance_to(if (!hit) barrier, scheme$on, model), TRUE, !scheme$exact, FALSE
    ),
    note = if (!scheme$exact) bridge_note(scheme, model)
  )
}

#' The `note_watch()` of frequent dates, most of which are bridged
#'
#' @inheritParams thinned_survival
#' @inheritParams thinning
#' @param count A number: the dates to come.
#' @noRd
thinned_watch <- function(thinned, count, own, on, barrier, model) {
  terms <- merge_dates(own, merge_dates(thinned$tested, thinned$span[thinned$span > 0]))
  dates <- merge_dates(terms, thinned$steps)
  survival <- thinned_survival(thinned, dates, on, barrier, model)
  list(
    dates = dates, equations = c(survival$equations, unhit = quote(lag(unhit) * staying)),
    parameters = survival$parameters, initial = list(unhit = 1),
    terms_dates = terms,
    monitoring = monitoring_terms(
      if (thinned$span[1] == 0) distance_to(barrier, on, model) else Inf, TRUE, TRUE, FALSE,
      thinned = list(count = count, own = own, names = names(survival$equations))
    )
  )
}
