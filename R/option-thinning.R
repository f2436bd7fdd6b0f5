# Frequent monitoring without a time step for each date. A barrier that is tested at gaps of g is hit
# about as often as a continuous one that lies 0.5826 sd(g) further away (Broadie, Glasserman and
# Kou 1997). So a few long steps and their bridges serve. What is left falls as g.

# -zeta(1/2) / sqrt(2 pi): the mean gap between the extremes of a random walk and of its limit.
continuity_shift <- 0.5825971579390107

#' Which monitoring dates are tested one by one, and how the others are bridged
#'
#' @param seen An increasing numeric vector: all the dates.
#' @param own A numeric vector: the contract's other dates.
#' @param on An underlying from `resolve_underlying()`.
#' @param barrier A number below it.
#' @inheritParams contract
#' @return `NULL` if every date is to be tested. Otherwise a list: the `tested` dates; the `span`
#'   that is bridged; the time `steps`; and for each of those the `gaps` between the dates in it.
#' @noRd
thinning <- function(seen, own, on, barrier, model) {
  rules <- tuning$thinning
  coming <- seen[seen > 0]
  if (length(coming) < rules$fewest_dates || !may_thin(on, model)) {
    return(NULL)
  }
  usual <- stats::median(diff(coming))
  # The shift presumes that the level is spread over several gaps' moves when the bridges begin.
  distance <- log(level_today(on, model) / max(barrier, 0))
  near <- distance < rules$near * sqrt(max(traits(model)$variance) * max(usual, coming[1]))
  late <- coming[1] > rules$widest_gap * usual
  span <- c(c(0, coming)[1 + if (near) rules$first_dates else late], max(coming))
  tested <- seen[seen <= span[1]]
  ends <- Reduce(merge_dates, c(list(tested, span[2]), break_dates(model, max(own))), own)
  count <- max(tuning$steps$fewest, resolution(model)$steps)
  steps <- accepted_steps(model, subdivide(ends, count / max(own)))
  regular <- max(diff(coming)) <= rules$widest_gap * usual
  if (regular && rules$gain * length(steps) <= length(coming)) {
    list(tested = tested, span = span, steps = steps, gaps = even_gaps(coming, steps, usual))
  }
}

#' Is a level a diffusion of known volatility, whose steps are the package's to choose?
#'
#' @inheritParams thinning
#' @noRd
may_thin <- function(on, model) {
  traits <- traits(model)
  diffuses <- !is.null(traits$variance) && traits$intensity == 0 && !traits$certain
  diffuses && traits$steps == "free" && is.null(resolution(model)$every_date) &&
    all(on$weights >= 0, on$kind != "geometric_basket" || sum(on$weights) <= 1 + 1e-9)
}

#' For each time step, the equal gaps that miss as many hits as those of some dates do
#'
#' @param dates,steps Increasing numeric vectors.
#' @param usual A number: the median gap. A step is averaged over four weeks of daily dates at least.
#' @noRd
even_gaps <- function(dates, steps, usual) {
  power <- tuning$thinning$gap_power
  integral <- stats::approxfun(dates, cumsum(c(0, diff(dates)^(1 + power))), rule = 2)
  lengths <- diff(c(0, steps))
  width <- pmin(pmax(lengths, 28 * usual), diff(range(dates)))
  from <- pmin(pmax(steps - (lengths + width) / 2, dates[1]), max(dates) - width)
  ((integral(from + width) - integral(from)) / width)^(1 / power)
}

#' The chance that a level stays above a barrier, on a layer's dates
#'
#' @param thinned A list from `thinning()`.
#' @param dates An increasing numeric vector that holds its `tested` dates and `steps`.
#' @inheritParams thinning
#' @return A list: the `equations` for `staying` clear on each date, and their `parameters`.
#' @noRd
thinned_survival <- function(thinned, dates, on, barrier, model) {
  bridge <- level_bridge(on, model, -1, barrier)
  equations <- side_equations(bridge, barrier, 1, FALSE, TRUE)
  equations$gap_share <- quote(gaps[step] / max(dt, 1e-300))
  span <- snap(thinned$span, dates)
  equations$bridged_survival <- with_last_drop(quote(survival), dates[dates <= span[2]], barrier, 1)
  equations$above <- call(">", quote(level), barrier)
  equations$staying <- quote(if (bridged[step]) bridged_survival else !tested[step] | above)
  list(equations = equations, parameters = list(
    bridged = dates > span[1] & dates <= span[2], tested = dates %in% snap(thinned$tested, dates),
    gaps = c(numeric(length(dates) - length(thinned$steps)), thinned$gaps)
  ))
}

#' A contract on longer steps, in which the error of the shift grows as that of the steps does
#'
#' For a barrier that is tested at the ends of the steps alone, that error is the shifted bridge
#' less the test. It is scaled down to the true gaps.
#'
#' @param layer A `new_layer()` with a `thinned_survival()`, whose `unhit` is its lag times
#'   `staying`.
#' @inheritParams monitoring_terms
#' @inheritParams new_draws
#' @param ratio A number: how many times as long the steps are that remain.
#' @noRd
with_shift_error <- function(layer, thinned, skipped, ratio) {
  coming <- function(values) utils::tail(values, length(layer$dates))
  kept <- !layer$dates %in% skipped
  bridged <- coming(layer$parameters$bridged)[kept]
  lengths <- diff(c(0, layer$dates[kept]))[bridged]
  gaps <- coming(layer$parameters$gaps)[kept][bridged]
  bridge <- layer$equations[thinned$names]
  sparse <- stats::setNames(lapply(paste0("sparse_", names(bridge)), as.name), names(bridge))
  equations <- stats::setNames(lapply(bridge, fill, sparse), as.character(sparse))
  equations$sparse_gap_share <- 1
  chances <- lapply(shift_error_equations, fill, list(
    before = layer$initial$unhit, weight = (ratio - 1) * sum(lengths * gaps) / sum(lengths^2)
  ))
  extend_layer(
    layer, c(equations, chances), initial = list(thinned = 1, shifted = 1, passed = 1),
    replacing = "unhit"
  )
}

shift_error_equations <- alist(
  thinned = lag(thinned) * staying,
  shifted = lag(shifted) * sparse_staying,
  passed = lag(passed) * (!(bridged[step] | tested[step]) | above),
  unhit = before * (thinned + weight * (shifted - passed))
)
