# What a result says of a contract's past.

#' @param replay A `new_replay()`.
#' @param initial `NULL`, or a list from `carried_state()`.
#' @inheritParams new_past
#' @return A `new_past()`.
#' @noRd
described_past <- function(replay, initial, lags, steps, ended) {
  shown <- if (replay$count > 0) replay$contract$shown
  paths <- past_values(replay, shown) %||% do.call(c, lapply(shown, past_values, replay = replay))
  state <- lapply(paths, function(path) unname(path[nrow(path), ]))
  # The last value may be known although an earlier one is not.
  only_last <- setdiff(intersect(shown, names(initial)), names(state))
  state[only_last] <- lapply(initial[only_last], as.double)
  table <- if (replay$count > 0) {
    do.call(data.frame, c(list(date = replay$days[-1]), unname(paths), check.names = FALSE))
  }
  new_past(
    state, table, closes_read(replay), ended || length(c(initial, lags)) > 0, ended, steps,
    as.list(lags)
  )
}

#' Some variables on each past date
#'
#' @inheritParams described_past
#' @param names A character vector.
#' @return A named list of matrices, dates by elements, or `NULL` unless the closes fix them all.
#' @noRd
past_values <- function(replay, names) {
  outputs <- lapply(stats::setNames(nm = names), function(name) call(".history", as.name(name)))
  found <- if (length(names) > 0) {
    tryCatch(replayed(replay, outputs), basketmc_not_finite = function(error) NULL)
  }
  if (!is.null(found)) {
    Map(function(values, name) {
      labels <- element_names(
        name, length(values) / replay$count, replay$assets$names, list(value_labels(values))
      )
      matrix(values, replay$count, byrow = TRUE, dimnames = list(NULL, labels))
    }, found, names)
  }
}

#' The part of the history that gives the same replay again, as a data frame or `NULL`
#'
#' @inheritParams described_past
#' @noRd
closes_read <- function(replay) {
  # A row for today shows that the days without one before it were holidays.
  traded <- trading_days(replay$history, replay$assets)
  later <- traded[traded >= replay$as_of]
  days <- unique(c(replay$days, utils::head(later, 1)))
  closes <- closes_on(replay$history, days, replay$assets)
  colnames(closes) <- colnames(closes) %||% paste0("S", seq_len(ncol(closes)))
  read <- rowSums(!is.na(closes)) > 0
  if (any(read)) data.frame(date = days[read], closes[read, , drop = FALSE], check.names = FALSE)
}

#' @param past A `new_past()`.
#' @param option Its option in years.
#' @param layer Its contract's layer.
#' @return A character vector of sentences.
#' @noRd
past_notes <- function(past, option, layer) {
  days <- past$table$date
  values <- vapply(past$state, function(values) enumerate(signif(values, 6), "", 4), "")
  values <- ifelse(lengths(past$state) > 1, paste0("(", values, ")"), values)
  fixed <- paste(names(past$state), "=", values)
  c(
    if (length(days) > 0) {
      sprintf(
        "The past holds %s%s.", format_schedule(new_schedule(days)),
        if (length(values) > 0) paste(", which left", enumerate(fixed, "")) else ""
      )
    },
    if (past$ended) ended_note(past$table) else replay_caveats(option, layer)
  )
}

#' What the replay of a live contract has taken for granted
#'
#' @inheritParams past_notes
#' @noRd
replay_caveats <- function(option, layer) {
  c(
    if (is_continuous(option)) {
      "Past monitoring saw only the closes, so it misses whatever happened between them."
    },
    if (allows_early(option[["exercise"]])) "It was not exercised in the past.",
    if (layer$checked && "t" %in% all.names(as.expression(layer$equations))) {
      "`t` counts from `as_of`, not from the start of the trade."
    }
  )
}

#' A sentence on the closes that continuous monitoring went without, or `NULL`
#'
#' @inheritParams described_past
#' @noRd
holiday_note <- function(replay) {
  cells <- which(t(replay$held), arr.ind = TRUE)
  if (nrow(cells) > 0) {
    names <- replay$assets$names[cells[, 1]] %||% paste("asset", cells[, 1])
    holidays <- unique(paste(names, "on", replay$days[cells[, 2]]))
    paste(
      "Each asset was watched on the days that it traded, and its price held over its holidays.",
      sprintf("There is no close of %s.", enumerate(holidays, "", 4))
    )
  }
}

#' @inheritParams new_past
#' @noRd
ended_note <- function(table) {
  since <- if (identical(ncol(table), 2L)) {
    date <- table$date[nrow(table) + 1 - rle(rev(table[[2]]))$lengths[1]]
    sprintf(" `%s` has had its value since %s.", names(table)[2], date)
  }
  paste0("The contract has ended: it can pay nothing more.", since)
}

#' Warn if continuous monitoring may have begun earlier than the option says
#'
#' @inheritParams past_notes
#' @noRd
warn_if_unstarted <- function(option) {
  unstarted <- is_continuous(option) && is.null(option[["start"]] %||% option[["window"]]) &&
    !any(option[["strike_dates"]]$times >= 0)
  if (unstarted && !is.null(attr(option, "history")) && !isTRUE(option[["maturity"]] < 0)) {
    warn(
      "Continuous monitoring has no `start`, so it begins on `as_of` and ignores `history`.",
      fix = "Give the option the date on which monitoring began as its `start`."
    )
  }
  if (is.numeric(option[["monitoring"]]) && any(option[["observations"]]$times < 0)) {
    warn(
      "A count of `monitoring` dates begins on `as_of`, so a past knock-in is not seen.",
      fix = "Give the dates themselves, as from `business_days()`."
    )
  }
}
