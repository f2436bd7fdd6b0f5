# Frequent monitoring without a time step for each date. A barrier that is tested at gaps of g is
# hit about as often as a continuous one that lies 0.5826 sd(g) further away (Broadie, Glasserman
# and Kou 1997). So a few long steps and their bridges serve. What is left falls as g.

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
  if (length(coming) < rules$fewest_dates || !may_thin(coming, on, model)) {
    return(NULL)
  }
  usual <- stats::median(diff(coming))
  # Over its first dates, it matters just when a level next to the barrier is tested.
  first <- coming[rules$first_dates]
  distance <- log(level_today(on, model) / max(barrier, 0))
  late <- coming[1] > rules$widest_gap * usual
  # The mean gap, so that the day of the week does not decide.
  reach <- if (late) first else rules$first_dates * mean(diff(coming))
  near <- distance < rules$near * sqrt(max(traits(model)$variance) * reach)
  span <- c(if (near) first else if (late) coming[1] else 0, max(coming))
  tested <- seen[seen <= span[1]]
  ends <- Reduce(merge_dates, list(tested, span, break_dates(model, max(own))$knots), own)
  count <- max(tuning$steps$fewest, resolution(model)$steps)
  steps <- accepted_steps(model, subdivide(ends, count / max(own)))
  if (rules$gain * length(steps) <= length(coming)) {
    list(tested = tested, span = span, steps = steps, gaps = even_gaps(coming, steps, usual))
  }
}

#' Does the shift hold? It needs a diffusion that changes little from one date to the next.
#'
#' @param coming An increasing numeric vector: the dates after today.
#' @inheritParams thinning
#' @noRd
may_thin <- function(coming, on, model) {
  rules <- tuning$thinning
  traits <- traits(model)
  usual <- stats::median(diff(coming))
  all(
    is.null(resolution(model)$every_date), traits$steps == "free",
    traits$smooth, traits$intensity == 0, !traits$certain,
    length(break_dates(model, max(coming))$drops) == 0, traits$settling > rules$settling * usual,
    max(diff(coming)) <= rules$widest_gap * usual,
    on$weights >= 0, on$kind != "geometric_basket" || sum(on$weights) <= 1 + 1e-9
  ) && variance_surge(model, max(coming)) <= rules$surge
}

#' For each time step, the equal gaps that miss as many hits as those of some dates do
#'
#' @param dates,steps Increasing numeric vectors.
#' @param usual A number: the median gap. A step is averaged over at least 28 such, which for daily
#'   dates is whole weeks.
#' @noRd
even_gaps <- function(dates, steps, usual) {
  power <- tuning$thinning$gap_power
  # A path that a date misses is the likelier to stay unhit, the less time is left.
  clock <- function(times) -sqrt(pmax(max(dates) - times, 0))
  sums <- cumsum(c(0, diff(clock(dates)) * diff(dates)^power))
  integral <- function(times) stats::approx(clock(dates), sums, clock(times), rule = 2)$y
  lengths <- diff(c(0, steps))
  width <- pmin(pmax(lengths, 28 * usual), diff(range(dates)))
  from <- pmin(pmax(steps - (lengths + width) / 2, dates[1]), max(dates) - width)
  to <- from + width
  ((integral(to) - integral(from)) / (clock(to) - clock(from)))^(1 / power)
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
  equations <- c(side_equations(bridge, barrier, 1, FALSE, TRUE), thinned_equations)
  equations$clears <- call(">", quote(level), barrier)
  span <- snap(thinned$span, dates)
  bridged <- dates > span[1] & dates <= span[2]
  list(equations = equations, parameters = list(
    bridged = bridged, tested = dates %in% snap(thinned$tested, dates),
    closes = dates == span[2],
    gaps = c(numeric(length(dates) - length(thinned$steps)), thinned$gaps)
  ))
}

thinned_equations <- alist(
  gap_share = gaps[step] / max(dt, 1e-300),
  staying = if (bridged[step]) survival else !tested[step] | clears
)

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
  weight <- (ratio - 1) * sum(lengths * gaps) / sum(lengths^2)
  for (unhit in names(thinned$names)) {
    own <- function(names) paste0(names, sub("unhit", "", unhit))
    equations <- numbered(layer$equations[own(thinned$names[[unhit]])], "_sparse")
    equations[[paste0(own("gap_share"), "_sparse")]] <- 1
    chances <- numbered(shift_error_equations, own(""), list(
      before = layer$initial[[unhit]], weight = weight, clears = as.name(own("clears")),
      staying = as.name(own("staying")), staying_sparse = as.name(paste0(own("staying"), "_sparse"))
    ))
    initial <- stats::setNames(list(1, 1, 1), own(c("thinned", "shifted", "passed")))
    layer <- extend_layer(layer, c(equations, chances), initial = initial, replacing = unhit)
  }
  layer
}

shift_error_equations <- alist(
  thinned = lag(thinned) * staying,
  shifted = lag(shifted) * staying_sparse,
  passed = lag(passed) * (!(bridged[step] | tested[step]) | clears),
  unhit = before * (thinned + weight * (shifted - passed))
)
