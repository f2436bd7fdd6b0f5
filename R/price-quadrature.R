# Backward induction by quadrature, for one lognormal asset with cash dividends, a barrier or early
# exercise. Between two dates x = log(level / today's level) is normal, so a value is an integral of
# the next date's. That step is in price-quadrature-step.R; what happens on the dates is here.

#' What the quadrature values: a payoff that may be exercised early or knocked out
#'
#' @param model A validated `gbm_model()` of one asset.
#' @param weight A positive number: the units of the asset in the level.
#' @param maturity A positive number.
#' @param strike A number: where the payoff has its kink or jump.
#' @param payoff A function of a numeric vector of levels.
#' @param exercise A numeric vector: the times of early exercise.
#' @param barrier `NULL`, or a list: the `level`, the `side`, which is 1 if it lies below, the
#'   `rebate`, and the `times` at which it is monitored, or `NULL` for all.
#' @return A list of the terms, with vectors that have an element for each date from today on.
#' @noRd
quadrature_claim <- function(model, weight, maturity, strike, payoff, exercise = numeric(),
                             barrier = NULL) {
  spot <- weight * model$spot[[1]]
  continuous <- !is.null(barrier) && is.null(barrier$times)
  # The law of a hit needs a constant drift in each step.
  knots <- if (continuous) break_dates(model, maturity)$knots
  paying <- dividend_times(model, maturity)
  events <- lapply(list(paying, exercise, barrier$times, knots), as.double)
  times <- Reduce(merge_dates, events, c(0, maturity))
  table <- model[["cash_dividends"]]
  due <- snap(as.double(table$time), times)
  position <- function(level) log(max(level / spot, 1e-300))
  levels <- c(spot, strike, barrier$level)
  list(
    spot = spot, strike = position(strike), payoff = function(x) payoff(spot * exp(x)),
    barrier = if (!is.null(barrier)) position(barrier$level), side = barrier$side,
    rebate = barrier$rebate, continuous = continuous,
    # Below this a level is as good as 0.
    floor = position(1e-11 * min(levels[levels > 0])),
    times = times, carry = c(market_carry(model, times)),
    interest = c(curve_integrals(model$rate, times, 1)),
    drop = vapply(times, function(time) sum(table$amount[due == time]), 0) * weight / spot,
    open = times %in% snap(exercise, times) & times < maturity,
    monitored = continuous | times %in% snap(as.double(barrier$times), times)
  )
}

#' @param claim A list from `quadrature_claim()`.
#' @param vol A positive number.
#' @param smallest A positive number: the share of the payoff's size down to which the price must
#'   keep its relative accuracy.
#' @return A number.
#' @noRd
quadrature_price <- function(claim, vol, smallest = 1) {
  depth <- sqrt(-2 * log(min(smallest, 1)))
  cutoff <- sqrt(depth^2 + 7.2^2)
  ranges <- likely_ranges(claim, vol, cutoff)
  count <- length(claim$times)
  slice <- new_slice(claim$payoff, breaks = claim$strike)
  for (date in count:1) {
    slice <- with_events(slice, claim, date, ranges$after[, date])
    if (date == 1) break
    years <- claim$times[date] - claim$times[date - 1]
    step <- list(
      drift = claim$carry[date] - claim$carry[date - 1] - vol^2 * years / 2, sd = vol * sqrt(years),
      discount = exp(claim$interest[date - 1] - claim$interest[date]), depth = depth,
      cutoff = cutoff
    )
    # Dates a moment apart serve only to put events in order.
    if (years > 1e-7 * claim$times[count]) {
      slice <- step_before(slice, claim, step, ranges$before[, date])
    }
  }
  slice$value(0)
}

#' A claim's value on one date
#'
#' @param value A function of a numeric vector of x.
#' @param sd A number: the shortest distance over which it bends, away from `breaks` and `edges`.
#' @param breaks A numeric vector: its kinks and jumps.
#' @param edges A numeric vector: panel edges for where it bends faster.
#' @param limits A numeric vector: below the first and above the second it is constant.
#' @noRd
new_slice <- function(value, sd = Inf, breaks = numeric(), edges = numeric(),
                      limits = c(-Inf, Inf)) {
  list(value = value, sd = sd, breaks = breaks, edges = edges, limits = limits)
}

#' @param x A numeric vector.
#' @param drop A number: a dividend over today's level.
#' @noRd
after_drop <- function(x, drop) if (drop > 0) x + log(pmax(1 - drop * exp(-x), 1e-9)) else x

#' Bounds on x `before` and `after` each date's dividend: two matrices, low and high by dates
#'
#' @inheritParams quadrature_price
#' @param cutoff A number: how many standard deviations a path may stray.
#' @noRd
likely_ranges <- function(claim, vol, cutoff) {
  sd <- vol * sqrt(claim$times)
  # A call's value lies in paths whose drift is higher by the variance.
  free <- rbind(claim$carry - sd^2 / 2 - cutoff * sd, claim$carry + sd^2 / 2 + cutoff * sd)
  before <- after <- free
  for (date in seq_along(sd)[-1]) {
    before[, date] <- after[, date - 1] + free[, date] - free[, date - 1]
    after[, date] <- after_drop(before[, date], claim$drop[date])
  }
  lapply(list(before = before, after = after), function(x) pmin(pmax(x, claim$floor), 600))
}

#' The slice before a date's dividend, monitoring and exercise, which happen in that order
#'
#' @param slice A `new_slice()`: the value after them.
#' @inheritParams quadrature_price
#' @param date A number: the date's position.
#' @param range A numeric vector: the bounds on x after the dividend.
#' @noRd
with_events <- function(slice, claim, date, range) {
  if (claim$open[date]) slice <- with_exercise(slice, claim$payoff, range)
  if (claim$monitored[date]) slice <- with_barrier(slice, claim)
  if (claim$drop[date] > 0) {
    slice <- with_drop(slice, claim$drop[date], range)
    if (claim$continuous) slice <- with_barrier(slice, claim)
  }
  slice
}

#' @inheritParams with_events
#' @param payoff A function of x.
#' @noRd
with_exercise <- function(slice, payoff, range) {
  held <- slice$value
  # The margin keeps rounding from making boundaries where stopping and holding are worth the same.
  gain <- function(x) payoff(x) - held(x) * (1 + 1e-9)
  probes <- cut_panels(range, min(slice$sd, diff(range) / 32 + 1e-300))
  boundary <- vapply(which(diff(gain(probes) > 0) != 0), function(at) {
    x <- seq(probes[at], probes[at + 1], length.out = 33)
    gains <- gain(x)
    at <- which(diff(gains > 0) != 0)[1]
    x[at] + (x[at + 1] - x[at]) * gains[at] / (gains[at] - gains[at + 1])
  }, 0)
  new_slice(function(x) pmax(held(x), payoff(x)), slice$sd, c(slice$breaks, boundary), slice$edges)
}

#' @inheritParams with_events
#' @noRd
with_barrier <- function(slice, claim) {
  alive <- slice$value
  slice$value <- function(x) {
    clear <- claim$side * (x - claim$barrier) > 0
    replace(rep(claim$rebate, length(x)), clear, alive(x[clear]))
  }
  slice$breaks <- c(slice$breaks, claim$barrier)
  slice$limits <- if (claim$side > 0) {
    c(claim$barrier, Inf)
  } else {
    c(min(slice$limits[1], claim$barrier), claim$barrier)
  }
  slice
}

#' @inheritParams with_events
#' @inheritParams after_drop
#' @noRd
with_drop <- function(slice, drop, range) {
  after <- slice$value
  cum_dividend <- function(x) log(exp(x) + drop)
  # The drop stretches x by under a quarter above 5 dividends, and without bound near one.
  ends <- c(max(range[1], slice$limits[1], log(1e-8 * drop)), min(range[2], log(4 * drop)))
  stretched <- if (ends[1] < ends[2]) cut_panels(ends, panel_rule$width * min(slice$sd, 1))
  new_slice(
    function(x) after(after_drop(x, drop)), 0.8 * slice$sd,
    cum_dividend(c(-Inf, slice$breaks)), cum_dividend(c(slice$edges, stretched)),
    cum_dividend(slice$limits)
  )
}
