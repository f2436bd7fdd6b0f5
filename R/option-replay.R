# Runs an option's own equations on past closes. Whatever the closes cannot tell stands in as a
# random draw. The engine folds all else to constants, so a value that it finds to be random depends
# on something unknown, and one that it does not is fixed.

#' A contract and what is known of its past
#'
#' @param contract A `new_contract()` with negative times among its dates, or a `start`.
#' @param option Its option in years.
#' @param dynamics The model's `new_dynamics()`.
#' @return A list: the `contract`; the `count` of its past dates; the `days` of its start, which may
#'   be `NA`, and of those dates; their `closes`, a row each; the `gaps` before all its dates, in
#'   years; the `sizes` of the model's other variables that it reads; the `history`, `assets` and
#'   `as_of`; which days are only `watched` by continuous monitoring; and which closes are `held`
#'   over a holiday on those.
#' @noRd
new_replay <- function(contract, option, dynamics) {
  layer <- contract$layer
  as_of <- dynamics$model$as_of
  assets <- assets_of(dynamics$model)
  history <- attr(option, "history")
  start <- option[["start"]] %||% NA_real_
  days <- dates_at(c(start, layer$dates[layer$dates < 0]), as_of)
  names <- all.names(as.expression(layer$equations))
  qualified <- qualified_names(layer, "model")
  read <- union(qualified, setdiff(intersect(names(layer$imports), names), c("S", layer$visible)))
  sizes <- if (length(read) > 0) variable_lengths(list(dynamics$layer), read, dynamics$draws)
  given <- closes <- closes_on(history, days, assets)
  watched <- is_continuous(option) & !days %in% dates_at(fixing_times(option), as_of)
  if (any(watched)) closes[watched, ] <- held_over_holidays(history, days, assets)[watched, ]
  list(
    contract = contract, count = length(days) - 1, days = days, closes = closes,
    watched = watched, held = is.na(given) & !is.na(closes), gaps = diff(c(start, layer$dates)),
    sizes = stats::setNames(as.list(sizes), read), history = history, assets = assets, as_of = as_of
  )
}

#' The times on which a continuously monitored option reads closes for more than its monitoring
#'
#' @inheritParams new_replay
#' @noRd
fixing_times <- function(option) UseMethod("fixing_times")

#' @export
fixing_times.default <- function(option) as.double(option[["maturity"]])

#' The values of some expressions after the first dates
#'
#' @param replay A `new_replay()`.
#' @param outputs A named list of expressions in the option's names.
#' @param count A whole number: how many dates to run. Closes after the past are unknown.
#' @param parameters A named list of further parameters.
#' @return A list of numeric vectors with their `tags`, or `NULL` if any of them is unknown.
#' @noRd
replayed <- function(replay, outputs, count = replay$count, parameters = list()) {
  steps <- seq_len(count) + 0
  layer <- replay$contract$layer
  labels <- paste0(".output", seq_along(outputs))
  timing <- list(
    t = quote(.times[step]),
    dt = if (is.na(replay$gaps[1])) {
      quote(if (step == 1) runif(1) else .gaps[step])
    } else {
      quote(.gaps[step])
    }
  )
  layer <- rebuild(
    layer, new_layer,
    equations = lapply(c(layer$equations, stats::setNames(outputs, labels)), fill, timing),
    parameters = c(
      layer$parameters, parameters,
      list(.times = layer$dates, .gaps = replace(replay$gaps, is.na(replay$gaps), 0))
    ),
    dates = steps, checked = FALSE
  )
  layers <- list(known_market(replay, steps), layer)
  run <- tryCatch(
    run_engine(layers, labels, new_draws(diag(1)), cbind(0, 0, 1), engine_settings(0, 1)),
    basketmc_not_finite = function(error) if (count == replay$count) refuse_replay(replay)
  )
  if (isFALSE(run$random)) {
    values <- split(run$means[, 1], rep(seq_along(labels), run$lengths))
    stats::setNames(Map(`attr<-`, values, "tags", run$tags), names(outputs))
  }
}

#' A model's layer that gives the closes, and draws for all that is unknown
#'
#' @inheritParams replayed
#' @param steps A numeric vector: 1, 2, and so on.
#' @noRd
known_market <- function(replay, steps) {
  count <- replay$assets$count
  closes <- c(t(replay$closes), rep(NA, count * max(length(steps) - replay$count, 0)))
  equations <- lapply(replay$sizes, function(size) call("runif", size))
  equations$S <- fill(quote(ifelse(known > 0, close, close * (1 + runif(count) / 100))), list(
    known = on_step(".known", count, 0), close = on_step(".closes", count, 0), count = count
  ))
  # Of a plausible size, so that the equations stay finite.
  typical <- colMeans(replay$closes, na.rm = TRUE)
  stand_ins <- rep_len(replace(typical, is.na(typical), 1), length(closes))
  new_layer(
    "model", equations, steps,
    list(.known = as.double(!is.na(closes)), .closes = ifelse(is.na(closes), stand_ins, closes)),
    visible = names(equations)
  )
}

#' The same, or an error that says what is unknown
#'
#' @inheritParams replayed
#' @noRd
must_replay <- function(replay, outputs, parameters = list()) {
  run <- function(replay) replayed(replay, outputs, parameters = parameters)
  run(replay) %||% refuse_unknown(replay, function(replay) is.null(run(replay)))
}

#' Find one unknown that matters, by making up the others
#'
#' @inheritParams replayed
#' @param fails A function: does a `new_replay()` leave an output unknown?
#' @noRd
refuse_unknown <- function(replay, fails) {
  by_date <- t(replay$closes)
  lacking <- which(is.na(by_date))
  unstarted <- is.na(replay$days[1])
  # With only the first `count` of the missing closes unknown.
  fails_with <- function(count) {
    made_up <- lacking[seq_along(lacking) > count]
    by_date[made_up] <- mean(c(by_date, 1), na.rm = TRUE) * (1 + sin(made_up) / 100)
    replay$closes <- t(by_date)
    if (count == 0 && unstarted) replay$gaps[1] <- 1 / 365
    tryCatch(fails(replay), basketmc_not_finite = function(error) FALSE)
  }
  if (fails_with(0)) {
    abort(
      "The option's past cannot be replayed from closes.",
      "Its state depends on a draw of its own, or on a variable of the model other than `S`.",
      "Put that state in `initial`, and give only the dates that remain."
    )
  }
  ends <- c(0, length(lacking))
  while (diff(ends) > 1) {
    middle <- sum(ends) %/% 2
    ends[1 + fails_with(middle)] <- middle
  }
  cell <- arrayInd(lacking[ends[2]], dim(by_date))
  if (unstarted && cell[2] == 1) {
    abort(
      sprintf("The option's first date, %s, has passed, so it needs a `start`.", replay$days[2]),
      "Its equations read `lag(S)` or `dt` there, which refer to the day on which it began.",
      "Give that date as `start`. It may be the first date itself."
    )
  }
  refuse_missing_close(
    replay$history, replay$days[cell[2]], cell[1], replay$assets, replay$as_of,
    replay$watched[cell[2]]
  )
}

#' @inheritParams replayed
#' @noRd
refuse_replay <- function(replay) {
  abort(
    sprintf(
      "The option's state is NaN or infinite on its past dates, %s to %s.", replay$days[2],
      replay$days[length(replay$days)]
    ),
    fix = "Look for a division by 0, or the log or root of a negative number.", kind = "not_finite"
  )
}

#' Can the contract pay nothing more, whatever the prices do?
#'
#' @inheritParams replayed
#' @noRd
has_ended <- function(replay) {
  contract <- replay$contract
  dates <- contract$layer$dates
  due <- fill(
    quote((if (.coming[step]) abs(payment) else 0) + if (.open[step]) abs(payoff) else 0),
    list(payment = contract$payment %||% 0)
  )
  open <- dates >= 0 & dates %in% contract$exercise$times | dates == max(dates)
  found <- replayed(
    replay, list(due = call(".history", due)), length(dates),
    list(.coming = dates >= 0, .open = open)
  )
  !is.null(found) && all(found$due == 0)
}
