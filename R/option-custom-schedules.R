# The named schedules of a `custom_option()`.

#' Is a value a list of schedules?
#'
#' @param dates Any object.
#' @noRd
is_schedule_list <- function(dates) is.list(dates) && !is.object(dates)

#' @param dates The value to check: a list.
#' @inheritParams check_schedule
#' @noRd
check_named_schedules <- function(dates, maturity) {
  names <- check_encoding(names(dates), "dates") %||% ""
  if (anyDuplicated(names) || !identical(names, make.names(names)) || any(startsWith(names, "."))) {
    abort(
      "Each schedule in `dates` needs a name of its own, which an equation can read.",
      fix = "For example, `dates = list(daily = 252, quarterly = 4)`."
    )
  }
  Map(check_schedule, dates, paste0("dates$", names), list(maturity))
}

#' A user's option with a flag for each of its named schedules, and with their counts
#'
#' @inheritParams option_layer
#' @noRd
scheduled_layer <- function(option, dates) {
  names <- names(option$dates)
  written <- list(equations = assignments(option$equations))
  taken <- intersect(names, c(names(written$equations), names(option$parameters), given_names, "S"))
  if (length(taken) > 0) abort(sprintf("`%s` names a schedule, and something else too.", taken[1]))
  sources <- vapply(names(written$equations), equation_place, "", written)
  equations <- Map(written$equations, names(sources), f = function(code, variable) {
    with_counts(code, names, function() {
      refuse_equation(
        written, variable, "`count()` takes the name of one of the schedules.",
        sprintf("They are %s.", enumerate(names))
      )
    })
  })
  flags <- lapply(stats::setNames(nm = names), function(name) {
    call("[", as.name(paste0(".on_", name)), quote(step))
  })
  layer <- user_layer(
    "option", c(equations, flags), dates %||% 1, option$parameters, option$initial, sources
  )
  if (!is.null(dates)) {
    on <- lapply(option$dates, function(own) {
      dates %in% snap(schedule_times(own, option$maturity), dates)
    })
    layer$parameters[paste0(".on_", names)] <- on
    layer$parameters[paste0(".count_", names)] <- lapply(on, function(own) cumsum(own + 0))
  }
  layer
}

#' @param code An expression.
#' @param names A character vector: the schedules.
#' @param refuse A function, for the count of anything else.
#' @noRd
with_counts <- function(code, names, refuse) {
  rewritten(code, function(part) {
    if (is_call_to(part, "count")) {
      if (length(part) != 2 || !is.name(part[[2]]) || !as.character(part[[2]]) %in% names) refuse()
      call("[", as.name(paste0(".count_", part[[2]])), quote(step))
    } else if (is_call_to(part, c("[", "[[")) && is_call_to(part[[length(part)]], "count")) {
      # Before the first date there is no element, and `flag & x[count(flag)]` still reads one.
      inner <- lapply(as.list(part)[-1], with_counts, names, refuse)
      inner[[length(inner)]] <- call("max", inner[[length(inner)]], 1)
      as.call(c(part[[1]], inner))
    }
  })
}

#' All the times of a user's option
#'
#' @inheritParams option_layer
#' @noRd
custom_times <- function(option) {
  schedules <- if (is_schedule_list(option$dates)) option$dates else list(option$dates)
  unique(Reduce(merge_dates, lapply(schedules, schedule_times, option$maturity)))
}
