# The axes of the finite-difference grids, and the operators that act along one of them.

#' How far each log price can go with any weight, under the pricing measure or the asset's own
#'
#' @param market A case's market.
#' @param time A number.
log_reach <- function(market, time) {
  sd <- log_sd(market, time)
  fat_tails <- 3 * (market$vol_of_vol %||% 0) * sqrt(time) + 4 * sqrt(sum(jump_square(market)))
  # A smile's low wing can have twice the volatility of its middle.
  if (!is.null(market$surfaces)) sd <- 2 * sd
  6 * sd + sd^2 / 2 + abs(log(growth_factor(market, time))) + fat_tails
}

#' Prices from 0 up, densest at a focus
#'
#' @param layout A case.
#' @param asset A whole number.
#' @param focus A number: a price that is to be a node, such as a barrier.
#' @param cells An even number.
#' @param core A number: the width of the densest part, in standard deviations.
price_axis <- function(layout, asset, focus, cells, core = 0.3) {
  time <- layout$terms$maturity
  market <- layout$market
  # Over days, a cash dividend can move a price further than diffusion does.
  drop <- sum(market$cash$amount[market$cash$asset == asset]) / market$spot[asset]
  scale <- core * log_sd(market, time)[asset]
  reach <- log_reach(market, time)[asset] + abs(log(market$spot[asset] / focus)) + 1.5 * drop
  span <- asinh(reach / scale)
  barrier <- layout$terms$barrier
  if (length(barrier) == 2 && is.null(layout$terms$dates)) {
    # The upper barrier is a node too, if the cells are a multiple of 40.
    upper <- asinh(log(barrier[2] / barrier[1]) / scale)
    span <- upper * 20 / floor(20 * upper / span)
  }
  c(0, focus * exp(scale * sinh(span * seq(-cells / 2, cells / 2) / (cells / 2))))
}

#' Weights that give a value and its first two derivatives from the nearest five nodes
#'
#' @param axis An increasing numeric vector.
#' @param at A number.
#' @param kink A number or `NULL`: a node that the five must not straddle.
#' @return A matrix, 3 by nodes.
interpolation_weights <- function(axis, at, kink = NULL) {
  usable <- if (is.null(kink)) seq_along(axis) else which((axis - kink) * (at - kink) >= 0)
  nearest <- which.min(abs(axis[usable] - at))
  nodes <- usable[min(max(nearest, 3), length(usable) - 2) + -2:2]
  unit <- diff(range(axis[nodes]))
  powers <- outer((axis[nodes] - at) / unit, 0:4, `^`)
  weights <- matrix(0, 3, length(axis))
  weights[, nodes] <- solve(powers, tol = 0)[1:3, ] * c(1, 1 / unit, 2 / unit^2)
  weights
}

#' Values just before a cash dividend, from those just after it
#'
#' @param values A matrix, with a row for each node of `axis`.
#' @inheritParams interpolation_weights
#' @param amount A number.
before_dividend <- function(values, axis, amount) {
  dropped <- pmax(axis - amount, 0)
  apply(values, 2, function(column) splinefun(axis, column, method = "natural")(dropped))
}

#' The generator of one asset's jumps: a matrix from values to their mean rate of change
#'
#' A piecewise linear value is a portfolio of puts and calls struck at the nodes, so its mean after
#' a lognormal jump follows from Black's formula. Options out of the money keep their digits.
#'
#' @inheritParams interpolation_weights
#' @param market A case's market.
#' @param asset A whole number.
jump_generator <- function(axis, market, asset) {
  size <- length(axis)
  sd <- market$jump_sd[asset]
  mean_return <- jump_return(market)[asset]
  price <- matrix(axis, size, size - 2)
  strike <- matrix(axis[-c(1, size)], size, size - 2, byrow = TRUE)
  sign <- ifelse(strike >= price, 1, -1)
  d <- (log(price / strike) + market$jump_mean[asset]) / sd
  options <- sign * (price * (1 + mean_return) * pnorm(sign * (d + sd)) - strike * pnorm(sign * d))
  # The holdings are the changes of slope at the strikes, and the slope below the node itself.
  holdings <- cbind(0, options) - cbind(options, 0)
  own <- cbind(2:size, 1:(size - 1))
  holdings[own] <- holdings[own] + axis[-1] * mean_return
  per_value <- sweep(holdings, 2, diff(axis), `/`)
  market$intensity[asset] * (cbind(0, per_value) - cbind(per_value, 0))
}

#' One asset's drift and volatility in price units, between two times
#'
#' @param prices A numeric vector.
#' @inheritParams jump_generator
#' @param layout A case.
#' @param from,to Numbers.
#' @return A list of two numeric vectors like `prices`: `drift` and `vol`.
local_dynamics <- function(prices, market, layout, asset, from, to) {
  mean_of <- function(what) forward_mean(market, what, from, to)
  growth <- mean_of("rate") - mean_of("dividend")
  if (!is.null(market$intensity)) growth <- growth - market$intensity * jump_return(market)
  vol <- if (is.null(market$surfaces)) {
    sqrt(mean_of("vol")[asset]) * 100 * (prices / 100)^(market$beta %||% 1)
  } else {
    prices * dupire_vol(prices, market, layout$market, asset, from, to)
  }
  list(drift = growth[asset] * prices, vol = vol)
}
