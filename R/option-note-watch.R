# The knock-in of a `structured_note()`, and what else its formulas ask of the monitoring dates.

#' The knock-in, which also settles the layer's dates
#'
#' @inheritParams note_underlying
#' @param underlying A list from `note_underlying()`.
#' @param formulas A list from `note_formulas()`.
#' @return A part as from `note_terms()`, with the `dates`, and any `monitoring`, `terms_dates` and
#'   `note` for the contract.
#' @noRd
note_watch <- function(option, model, times, underlying, formulas) {
  own <- Reduce(merge_dates, times[c("observations", "payments", "strikes", "averaging")])
  barriers <- c(
    lapply(formulas$levels, function(level) watched_level(underlying, underlying$unit * level)),
    if (!is.null(option$barrier)) list(knock_in_level(option, model, underlying))
  )
  running <- length(formulas$running) > 0
  if (length(barriers) == 0 && !running) {
    return(list(dates = own, equations = list(unhit = 0)))
  }
  watch <- watch_scheme(option, model, times, own, barriers, running)
  parts <- lapply(barriers, function(barrier) {
    part <- watch$follow(barrier)
    part$equations <- lapply(part$equations, fill, list(level = barrier$level))
    if (length(times$strikes) > 0) part$equations <- lapply(part$equations, rebased)
    part
  })
  if (length(formulas$levels) > 0 || formulas$path_dependent && length(parts) > 0) {
    watch <- with_flags(watch, parts, !is.null(option$barrier))
  } else {
    for (field in c("equations", "initial")) {
      watch[[field]] <- as.list(unlist(parts, FALSE)[[field]])
    }
  }
  if (is.null(option$barrier)) watch$equations$unhit <- 0
  with_running(watch, formulas$running, times$observations)
}

#' A level to stay above
#'
#' @param underlying A list with an underlying as it is `given`, and resolved as `on`.
#' @param barrier A number.
#' @param level An expression: that underlying's level, in a note's layer.
#' @noRd
watched_level <- function(underlying, barrier, level = quote(level)) {
  list(given = underlying$given, on = underlying$on, barrier = barrier, level = level)
}

#' The `watched_level()` of the knock-in. If each asset has its own, that is the worst over them.
#'
#' @inheritParams note_watch
#' @noRd
knock_in_level <- function(option, model, underlying) {
  slack <- level_slack * if (option$touch) 1 else -1
  barrier <- option$barrier
  assets <- assets_of(model)
  if (length(barrier) == 1) {
    if (assets$count > 1 && isTRUE(names(barrier) %in% assets$names)) {
      warn("`barrier` names one asset, and yet applies to all.", fix = "Give each asset its own.")
    }
    return(watched_level(underlying, underlying$unit * unname(barrier + slack * abs(barrier))))
  }
  levels <- pmax(as.vector(per_asset(barrier, "barrier", assets)), 1e-12)
  given <- worst_of(1 / (underlying$initial * levels))
  on <- resolve_underlying(given, assets)
  watched_level(list(given = given, on = on), 1 + slack, fill(on$level, list(S = quote(prices))))
}

#' On which dates some levels are tested or bridged
#'
#' @inheritParams note_watch
#' @param own A numeric vector: the note's other dates.
#' @param barriers A list of `watched_level()`s.
#' @param every_date A flag: is the level needed on each date?
#' @return A list like that of `note_watch()`. In place of `equations` and `initial` it has a
#'   function to `follow` one of the `barriers`, which gives those for its chance to be `unhit`.
#' @noRd
watch_scheme <- function(option, model, times, own, barriers, every_date) {
  struck <- max(times$strikes, -Inf)
  if (is_continuous(option) && times$maturity > 0) {
    if (every_date) {
      abort(
        "Under continuous monitoring, a formula can only compare `lowest` with a number.",
        "Any other use of it, `highest` and `accrual()` need the level on each date.",
        fix = "Give `monitoring` its dates, as from `business_days()`."
      )
    }
    return(bridged_watch(barriers, model, own, max(struck, 0), times$maturity))
  }
  seen <- watched_times(option, times$maturity)
  seen <- seen[snap(seen, struck) > struck]
  # An average is no end of a bridge.
  averaged <- length(times$averaging) > 0 & seen == times$maturity
  schemes <- lapply(barriers[!every_date], function(one) {
    thinning(seen[!averaged], own, one$on, one$barrier, model)
  })
  if (length(schemes) > 0 && all(lengths(schemes) > 0)) {
    thinned <- schemes[[which.max(vapply(schemes, function(one) one$span[1], 0))]]
    thinned$tested <- c(thinned$tested, seen[averaged])
    return(thinned_watch(thinned, sum(seen > 0), own, barriers, model))
  }
  dates <- merge_dates(own, seen)
  list(
    dates = dates, parameters = list(monitored = dates %in% snap(seen, dates)),
    monitoring = monitoring_terms(Inf, FALSE, FALSE, FALSE),
    follow = function(one) {
      unhit <- bquote(lag(unhit) * (!monitored[step] | level > .(one$barrier)))
      list(equations = list(unhit = unhit), initial = list(unhit = 1))
    }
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

#' The `watch_scheme()` of continuous monitoring, whose dates are all the time steps
#'
#' @inheritParams watch_scheme
#' @param from,maturity Numbers: when it starts and ends.
#' @noRd
bridged_watch <- function(barriers, model, own, from, maturity) {
  scheme_of <- function(one) {
    watched <- list(on = one$given, maturity = maturity, monitoring = "continuous")
    monitor(c(watched, if (from > 0) list(window = c(from, maturity))), model, -1, one$barrier)
  }
  schemes <- lapply(barriers, scheme_of)
  scheme <- schemes[[which.min(vapply(schemes, `[[`, NA, "exact"))]]
  steps <- Reduce(merge_dates, c(list(scheme$dates), break_dates(model, max(own))), own[own > 0])
  scheme$dates <- accepted_steps(model, steps)
  dates <- merge_dates(own, scheme$dates)
  is_hit <- function(one) from == 0 && is_hit_today(one$on, model, one$barrier, 1)
  list(
    dates = dates, terms_dates = own,
    parameters = list(monitored = dates > snap(from, dates) & dates <= maturity),
    monitoring = monitoring_terms(
      nearest_barrier(Filter(Negate(is_hit), barriers[from == 0]), model), TRUE, !scheme$exact,
      FALSE
    ),
    note = if (!scheme$exact) bridge_note(scheme, model),
    follow = function(one) {
      bridge <- level_bridge(one$on, model, -1, one$barrier)
      equations <- side_equations(bridge, one$barrier, 1, is_hit(one))
      staying <- with_last_drop(
        quote(if (monitored[step]) prod(survival) else 1), dates[dates <= maturity], one$barrier, 1
      )
      # At maturity the note's own `level` may be an average.
      equations$staying <- fill(staying, list(level = one$on$level))
      equations$unhit <- quote(lag(unhit) * staying)
      list(equations = equations, initial = c(bridge$initial, list(unhit = 1)))
    }
  )
}

#' @inheritParams watch_scheme
#' @return A number: the least `distance_to()` one of them.
#' @noRd
nearest_barrier <- function(barriers, model) {
  min(vapply(barriers, function(one) distance_to(one$barrier, one$on, model), 0), Inf)
}

#' The `watch_scheme()` of frequent dates, most of which are bridged
#'
#' @inheritParams thinned_survival
#' @inheritParams watch_scheme
#' @param count A number: the dates to come.
#' @noRd
thinned_watch <- function(thinned, count, own, barriers, model) {
  terms <- merge_dates(own, merge_dates(thinned$tested, thinned$span[thinned$span > 0]))
  dates <- merge_dates(terms, thinned$steps)
  survival <- function(one) thinned_survival(thinned, dates, one$on, one$barrier, model)
  first <- survival(barriers[[1]])
  list(
    dates = dates, parameters = first$parameters, terms_dates = terms,
    monitoring = monitoring_terms(
      nearest_barrier(barriers[thinned$span[1] == 0], model), TRUE, TRUE, FALSE,
      thinned = list(count = count, own = own, names = list(unhit = names(first$equations)))
    ),
    follow = function(one) {
      equations <- c(survival(one)$equations, unhit = quote(lag(unhit) * staying))
      list(equations = equations, initial = list(unhit = 1))
    }
  )
}

# One draw on each observation settles all barriers, so a path that hits one has hit those above it.
# A uniform's density stops short, so its test is written as one that the Greeks do not smooth.
drawn_flag_equations <- alist(
  clearing = ceiling(chances / pmax(lag(noted), 1e-100) - runif(1)),
  above = if (number > 0) lag(above) & clearing else lag(above),
  noted = if (number > 0) chances else lag(noted),
  staying_above = if (number > 0) above else above * chances / pmax(noted, 1e-100)
)

#' A watch that says of each barrier whether the level has stayed `above` it
#'
#' A formula may end the note on that, so a chance would not serve.
#'
#' @param watch A `watch_scheme()`.
#' @param parts A list with its `follow()` of each barrier.
#' @param knocks A flag: is the last of them the knock-in?
#' @noRd
with_flags <- function(watch, parts, knocks) {
  suffixes <- paste0("_", seq_along(parts))
  unhit <- paste0("unhit", suffixes)
  drawn <- watch$monitoring$bridged
  flags <- list(above = quote(chances), staying_above = quote(chances))
  watch$equations <- c(
    do.call(c, Map(numbered, lapply(parts, `[[`, "equations"), suffixes)),
    chances = vector_of(lapply(unhit, as.name)), if (drawn) drawn_flag_equations else flags,
    unhit = if (knocks) call("[", quote(staying_above), length(parts))
  )
  watch$initial <- do.call(c, Map(parts, suffixes, f = function(part, suffix) {
    stats::setNames(part$initial, paste0(names(part$initial), suffix))
  }))
  if (drawn) watch$initial[c("above", "noted")] <- list(rep(1, length(parts)))
  if (!is.null(watch$monitoring$thinned)) {
    watch$monitoring$thinned$names <- stats::setNames(nm = unhit, lapply(parts, function(part) {
      setdiff(names(part$equations), "unhit")
    }))
  }
  watch
}
