# The time steps of local volatility.

#' How steep the smiles are before their first maturities, where they are steepest
#'
#' @param model A validated `local_vol_model()`.
#' @return A list: the largest `slope`, which is the share by which a volatility changes over two
#'   standard deviations; and the longest `step` in which no `lean` exceeds `tuning$steps$lean`.
#' @noRd
first_skew <- function(model) {
  remembered("skew", model$surface, function(surfaces) {
    firsts <- vapply(surfaces, function(one) one$maturities[1], 0)
    slopes <- mapply(surfaces, firsts, FUN = function(one, first) {
      variance <- total_variance(one, first, 0)
      sqrt(variance$slope^2 / variance$value + abs(variance$curvature))
    })
    list(slope = max(slopes), step = min(firsts * (2 * tuning$steps$lean / slopes)^2))
  })
}

#' @export
total_variances.local_vol_model <- function(model, times) {
  do.call(cbind, lapply(model$surface, function(one) total_variance(one, times, 0 * times)$value))
}

#' @export
step_rate.local_vol_model <- function(model, horizon) {
  steep <- first_skew(model)$slope > tuning$steps$steep_skew
  model[["steps_per_year"]] %||% ((1 + steep) * tuning$steps$fewest / min(horizon, 2))
}

#' @export
time_steps.local_vol_model <- function(model, dates) {
  horizon <- max(dates, 1e-9)
  knots <- break_dates(model, horizon)$knots
  dates <- merge_dates(dates, knots)
  count <- max(planned_rate(model, horizon) * horizon, resolution(model)$steps)
  if (!is.null(model[["steps_per_year"]])) {
    return(subdivide(dates, count / horizon))
  }
  ends <- dates[dates > 0]
  # A lone step between two knots could be compared with no longer one. Two surfaces' knots may be a
  # mere instant apart, and a step between those has no error.
  fixed <- c(TRUE, ends %in% snap(c(knots, horizon), ends))
  lone <- fixed[-1] & fixed[-length(fixed)] & diff(c(0, ends)) > 1e-6 * ends
  # A date that is near needs as many steps as a later one, until the skew is too slight to matter.
  # So beyond the first, a step is at most half as long as the time before it.
  growing <- diff(log1p(c(0, ends) / (2 * first_skew(model)$step))) / log(1.5)
  # Skews are steepest at the start, so the steps are equal on the clock of `graded_times()`.
  clock <- function(time) ifelse(time < 0.2, sqrt(time / 1.8), 1 - (1 - time) / 1.2)
  given <- clock(ends / horizon)
  ticks <- subdivide(given, pmax(count, pmax(1.5 * lone, growing) / diff(c(0, given))))
  steps <- horizon * ifelse(ticks < 1 / 3, 1.8 * ticks^2, 1 - 1.2 * (1 - ticks))
  replace(as.double(steps), match(given, ticks), ends)
}

# On steep and real smiles, this many steps before each date leave under 0.1 points of implied
# volatility.
#' @export
simulation_dates.local_vol_model <- function(model, times) {
  ends <- times[times > 0]
  if (!is.null(model[["steps_per_year"]]) || length(ends) == 0) {
    return(times)
  }
  ranges <- lapply(model$surface[unique(first_surfaces(model$surface))], function(one) {
    vols <- lapply(c(-1.3, 0, 1.3), function(deviations) {
      sqrt(total_variance(one, ends, moneyness_at(one, ends, deviations))$value / ends)
    })
    do.call(pmax, vols) - do.call(pmin, vols)
  })
  counts <- pmin(600 * do.call(pmax, ranges), 200)
  subdivide(ends, rev(cummax(rev(counts / ends))))
}
