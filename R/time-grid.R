# Merging and refining sets of times.

#' Move times that differ from one of `anchors` only by rounding onto it
#'
#' @param times,anchors Increasing numeric vectors.
#' @noRd
snap <- function(times, anchors) {
  below <- c(-Inf, anchors)[findInterval(times + 1e-12 * abs(times), anchors) + 1]
  near <- which(abs(times - below) <= 1e-12 * abs(times))
  replace(as.double(times), near, below[near])
}

#' @param a,b Increasing numeric vectors.
#' @noRd
merge_dates <- function(a, b) {
  dates <- unique(c(a, snap(b, a)))
  if (isFALSE(is.unsorted(dates))) dates else sort.int(dates)
}

#' Each time, and a moment before it
#'
#' @inheritParams snap
#' @noRd
with_moments_before <- function(times) merge_dates(times, times * (1 - 1e-9))

#' Cut the time up to each date into equal steps
#'
#' @param dates An increasing numeric vector.
#' @param per_year The fewest steps in a year: a positive number, or one for each date after today.
#' @return The ends of the steps, among which are all of `dates` after today.
#' @noRd
subdivide <- function(dates, per_year) {
  ends <- dates[dates > 0]
  lengths <- diff(c(0, ends))
  steps <- ceiling(lengths * per_year * (1 - 1e-9))
  if (sum(steps) > limits$dates) {
    abort(
      sprintf("The simulation needs more than %s time steps.", format_count(limits$dates)),
      fix = "Use a smaller `steps_per_year`."
    )
  }
  rep(ends, steps) - rep(lengths / steps, steps) * (rep(steps, steps) - sequence(steps))
}

#' The ends of steps that start short, since a level may start next to its barrier
#'
#' The steps grow through the first third of them, to 1.2 times their mean.
#'
#' @param count A whole number.
#' @param maturity A number.
#' @noRd
graded_times <- function(count, maturity) {
  share <- seq_len(count) / count
  maturity * ifelse(share < 1 / 3, 1.8 * share^2, 1 - 1.2 * (1 - share))
}
