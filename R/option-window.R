# A barrier that is watched for only a part of an option's life.

#' @param window The value to check.
#' @param maturity A number or a `Date`.
#' @noRd
check_window <- function(window, maturity) {
  if (is.null(window)) {
    return(NULL)
  }
  window <- check_times(as_times(window), "window")
  if (length(window) != 2) {
    abort("`window` must be `c(from, to)`.", sprintf("It has length %d.", length(window)))
  }
  check_by_maturity(window, "window", maturity)
  window
}

#' The window, or all times if there is none
#'
#' @param option An option in years.
#' @noRd
watched_span <- function(option) {
  window <- option[["window"]]
  if (is.null(window)) c(-Inf, Inf) else schedule_times(new_schedule(window), option$maturity)
}

#' The time at which continuous monitoring is yet to start, if there is one
#'
#' @inheritParams watched_span
#' @noRd
window_opening <- function(option) {
  from <- watched_span(option)[1]
  from[from > 0 && is_continuous(option)]
}

#' The dates of a schedule that lie in the window
#'
#' @inheritParams watched_span
#' @param times A numeric vector.
#' @noRd
times_within <- function(times, option) {
  span <- watched_span(option)
  near <- snap(times, span[is.finite(span)])
  kept <- times[near >= span[1] & near <= span[2]]
  if (length(kept) == 0 && span[2] >= 0 && !is.null(option[["window"]])) {
    abort("No date of `monitoring` lies in the `window`.")
  }
  kept
}

#' Bridges that count only in the window
#'
#' @param hits A list from `barrier_bridges()`.
#' @inheritParams watched_span
#' @param dates A numeric vector: the layer's.
#' @noRd
within_window <- function(hits, option, dates) {
  if (is.null(option[["window"]])) {
    return(hits)
  }
  span <- snap(watched_span(option), dates)
  # The next step would find a level that is beyond the barrier, but a holder must see it at once.
  opens <- dates == span[1] & span[1] > 0 & allows_early(option[["exercise"]])
  hits$parameters <- list(
    watching = (dates > span[1] | span[1] <= 0) & dates <= span[2], opens = opens
  )
  outside <- expression(
    staying = !opens[step] | min(sides * (level - barriers)) > 0, hit_discount = model$.discount,
    gain = 0
  )
  for (name in names(outside)) {
    inside <- hits$equations[[name]]
    hits$equations[[name]] <- call("if", quote(watching[step]), inside, outside[[name]])
  }
  hits
}
