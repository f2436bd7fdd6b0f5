# What a contract's `new_guide()` adds to a regression: a fit for each regime, and terms and
# controls that follow the distance to each barrier.

#' The dates of a regression after today
#'
#' Between two exercise dates it only renews the martingale controls, which a contract with a daily
#' barrier does not need every day.
#'
#' @param problem A `new_problem()`.
#' @noRd
regression_dates <- function(problem) {
  dates <- problem$dates
  if (length(problem$contract$guide$regimes) == 0) {
    return(dates)
  }
  spans <- diff(c(0, which(dates %in% c(problem$contract$exercise$times, max(dates)))))
  place <- sequence(spans)
  span <- rep(spans, spans)
  parts <- pmax(round(48 * span / length(dates)), 1)
  dates[floor(place * parts / span) > floor((place - 1) * parts / span)]
}

#' The basis, with a copy of its terms for each regime
#'
#' @inheritParams regression_dates
#' @param features A list from `choose_features()`.
#' @param labels A character vector: those of the polynomials.
#' @return A list: the expression for the `basis`, and its `labels`.
#' @noRd
regime_terms <- function(problem, features, labels) {
  extras <- features$extras
  count <- length(problem$contract$guide$regimes)
  if (count == 0 || !features$bounded) {
    basis <- vector_of(c(quote(terms), extras))
    return(list(basis = basis, labels = c(labels, names(extras))))
  }
  # The payoff is already that of the regime.
  shared <- names(extras) == "payoff"
  own <- c(labels, names(extras)[!shared])
  if (count > 1) own <- sprintf("regime %d: %s", rep(seq_len(count), each = length(own)), own)
  copies <- in_regimes(vector_of(c(quote(terms), extras[!shared])), quote(regimes), count)
  list(basis = vector_of(c(copies, extras[shared])), labels = c(own, names(extras)[shared]))
}

#' @param terms,regimes Expressions.
#' @param count A number: the length of `regimes`.
#' @return An expression: `terms` times each regime in turn.
#' @noRd
in_regimes <- function(terms, regimes, count) {
  vector_of(lapply(seq_len(count), function(at) call("*", call("[", regimes, at), terms)))
}

# `gap` is the distance to a barrier over the volatility: for each asset, if any one can hit it.
# `safe` is about the chance of no hit in the time left.
barrier_distance <- alist(
  ahead = gap / left,
  safe = prod(pnorm(ahead))^2,
  safe_soon = prod(pnorm(2.5 * ahead))^2,
  edge = if (step == 1) 0 else exp(-abs(min(gap)) / (3 * root_dt)),
  bell = exp(-ahead^2 / 2) / left,
  spike = exp(-2 * ahead^2) / left
)

#' The equations for `regimes`, and for each barrier a numbered `barrier_distance`
#'
#' @inheritParams choose_features
#' @noRd
guide_equations <- function(problem, scales) {
  guide <- problem$contract$guide
  on <- problem$contract$on
  logarithmic <- scales$positive && all(on$weights > 0 | on$weights == 0 & on$ranks == 0)
  distances <- Map(function(barrier, side, number) {
    each <- on$ranks == -side
    level <- if (each) call("*", on$weights, quote(S)) else on$level
    gap <- if (logarithmic) {
      call("-", call("log", level), log(max(barrier, 1e-100)))
    } else {
      call("/", call("-", level, barrier), sum(abs(on$weights) * scales$typical))
    }
    vol <- pmax(if (each) scales$vol else mean(scales$vol), 1e-3)
    numbered(c(gap = call("*", side / vol, gap), barrier_distance), number)
  }, guide$barriers, guide$sides, seq_along(guide$barriers))
  first <- as.numeric(seq_along(guide$regimes) == 1)
  c(
    regimes = if (length(first) > 0) call("if", quote(step == 1), first, vector_of(guide$regimes)),
    do.call(c, distances)
  )
}

#' Further terms of the basis, as a named list
#'
#' @inheritParams regression_dates
#' @noRd
barrier_extras <- function(problem) {
  terms <- expression(
    safe, safe^2, safe * x[1], safe_soon, safe_soon * x[1], safe * safe_soon, edge, edge^3
  )
  extras <- unlist(lapply(seq_along(problem$contract$guide$barriers), function(number) {
    lapply(terms, at_barrier, number)
  }))
  stats::setNames(as.list(extras), vapply(extras, deparse1, ""))
}

#' @param code An expression in the names of `barrier_distance`.
#' @param number A whole number: the barrier.
#' @noRd
at_barrier <- function(code, number) {
  names <- names(barrier_distance)
  fill(code, stats::setNames(lapply(paste0(names, number), as.name), names))
}

#' Martingale controls in positions that peak at the barriers
#'
#' @inheritParams choose_features
#' @return A list of expressions.
#' @noRd
barrier_moves <- function(problem, scales) {
  guide <- problem$contract$guide
  on <- problem$contract$on
  unlist(Map(function(side, number) {
    # All controls have about the size of the main one, or the fit would shrink the smaller.
    units <- if (on$ranks == -side) {
      fill(quote(w * mean(vol) / vol), list(w = on$weights, vol = pmax(scales$vol, 1e-3)))
    } else {
      quote(lag(exposure1))
    }
    lapply(expression(lag(bell), lag(spike)), function(shape) {
      at_barrier(number = number, fill(
        quote(sum(shape * units * increment) * root * c(1, lag(safe), lag(safe_soon))),
        list(shape = shape, units = units, root = sqrt(max(problem$dates)))
      ))
    })
  }, guide$sides, seq_along(guide$sides)))
}
