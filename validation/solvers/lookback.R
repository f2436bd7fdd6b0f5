# Lookbacks as strips of one-touch options: a maximum exceeds a level by the integral, over all
# higher barriers, of whether each was touched.

#' Gauss-Legendre nodes and weights on the unit interval, by Golub and Welsch's method
#'
#' @param count A whole number.
gauss_legendre <- function(count) {
  k <- seq_len(count - 1)
  jacobi <- matrix(0, count, count)
  jacobi[cbind(k + 1, k)] <- k / sqrt(4 * k^2 - 1)
  spectrum <- eigen(jacobi, symmetric = TRUE)
  list(nodes = (spectrum$values + 1) / 2, weights = spectrum$vectors[1, ]^2)
}

#' A lookback from its parts
#'
#' The Greeks hold only if the strike or the extreme so far lies beyond today's level.
#'
#' @param case,layout See `case.R`.
#' @param touch A function from a barrier to the probability of a touch, with its spot Greeks.
#' @param forward A function that gives the level's forward, with its spot Greeks.
#' @param count A whole number: how many barriers.
lookback_from_touches <- function(case, layout, touch, forward, count) {
  terms <- case$terms
  side <- side_of(terms)
  floating <- identical(terms$strike, "floating")
  today <- if (is.null(terms$dates) || dates_of(terms)[1] == 0) level_of(case$on, case$market$spot)
  start <- side * max(side * c(terms$extremum, today, if (!floating) terms$strike))

  # The barriers crowd towards the start, where the probabilities change fastest.
  rule <- gauss_legendre(count)
  reach <- max(log_reach(layout$market, layout$terms$maturity))
  # Over days, the low wing of a real smile reaches much further than its middle suggests.
  far <- if (is.null(layout$market$surfaces)) 0 else max(1.5 - reach, 0)
  barriers <- start * exp(side * (reach * rule$nodes^2 + far * rule$nodes^8))
  widths <- barriers * (2 * reach * rule$nodes + 8 * far * rule$nodes^7) * rule$weights
  strip <- drop(sapply(barriers, touch) %*% widths)

  cash <- replace(0 * strip, 1, 1)
  struck_at <- if (floating) forward() else terms$strike * cash
  discount_factor(case$market, maturity_of(terms)) * (strip + side * (start * cash - struck_at))
}

#' @param case,fineness,layout See `case.R`.
solve_lognormal_lookback <- function(case, fineness, layout) {
  law <- log_level_law(case, maturity_of(case$terms))
  of_level <- function(value) {
    with_spot_greeks(function(spot) value(level_of(case$on, spot)), layout, fineness)
  }
  touch <- function(barrier) of_level(function(level) one_touch(level, law, barrier))
  forward <- function() of_level(function(level) black(level, law, 0, 1))
  lookback_from_touches(case, layout, touch, forward, 40 * fineness)
}

#' The chance at each node of touching a barrier after today
#'
#' @inheritParams through_dates
#' @param terms A case's terms.
#' @param barrier A number.
touch_probability <- function(grid, terms, barrier) {
  side <- side_of(terms)
  never <- 0 * grid$level
  if (is.null(terms$dates)) {
    dead <- reached(grid, barrier, side)
    return(roll_back(grid, never, maturity_of(terms), 0, dead, 1, discount = FALSE))
  }
  hit <- step_payoff(grid, barrier, side)
  event <- function(grid, after, date) list(after[[1]] + hit * (1 - after[[1]]))
  through_dates(grid, dates_of(terms), list(never), event, discount = FALSE)[[1]]
}

#' @param case,fineness,layout See `case.R`.
solve_lookback_on_grid <- function(case, fineness, layout) {
  spot <- case$market$spot
  touches_of <- function(barrier) {
    grid <- grid_for(case, fineness, layout, barrier)
    values <- touch_probability(grid, case$terms, barrier)
    function(spot) grid$read(values, spot)
  }
  today <- level_of(case$on, layout$market$spot)
  forward <- function() {
    grid <- grid_for(case, fineness, layout, today)
    read_today(grid, roll_back(grid, grid$level, maturity_of(case$terms), 0, discount = FALSE))
  }
  if (!scale_free(case$market)) {
    touch <- function(barrier) touches_of(barrier)(spot)
    count <- if (is.null(case$market$surfaces)) 8 * fineness else 12 + 6 * fineness
    return(lookback_from_touches(case, layout, touch, forward, count))
  }
  # One solution serves every barrier: to move the barrier is to move the spots the other way.
  solution <- touches_of(today)
  orders <- c(0, rep(1:2, each = length(spot)), rep(2, choose(length(spot), 2)))
  touch <- function(barrier) solution(spot * today / barrier) * (today / barrier)^orders
  lookback_from_touches(case, layout, touch, forward, 24 * fineness)
}

#' Are a market's returns the same at any level of its prices?
#'
#' @param market A case's market.
scale_free <- function(market) is.null(c(market$cash, market$beta, market$surfaces))
