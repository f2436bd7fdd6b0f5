# What the solvers read. A case is plain data, in three lists:
#
# * `market`: `spot`, `vol` and `dividend`, one for each asset; `rate`; `corr`; and what its model
#   adds: `curves`, `cash`, Heston's and Merton's parameters, a quanto's, the CEV exponent `beta`,
#   `escrowed` dividends, or the names of stored `surfaces`.
# * `on`: the underlying's `kind` and `weights`.
# * `terms`: the contract's `maturity`, `exercise` style, count of evenly spaced `dates`, any
#   `first` date before those, `strike` and so on.
#
# A solver is a function of a case, a `fineness` and a `layout`. It returns the price, each asset's
# delta, each asset's gamma and each pair's cross gamma, in one vector. Doubling the fineness halves
# every step. The layout is the case that places the nodes, so that a bumped case is solved on the
# same ones.

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x

#' The integral from today of a rate, a yield or a variance
#'
#' @param market A case's market.
#' @param what A string: `"rate"`, `"dividend"` or `"vol"`, which is squared.
#' @param time A number.
#' @return A numeric vector with an element for each of `market[[what]]`.
accrued <- function(market, what, time) {
  power <- if (what == "vol") 2 else 1
  curves <- market$curves
  if (what == "dividend" && !is.null(market$fx_vol)) {
    return(time * quanto_yield(market, market[["vol"]] %||% 0))
  }
  if (is.null(curves)) {
    return(market[[what]]^power * time)
  }
  vapply(market[[what]], function(base) {
    quotes <- (base + curves[[what]])^power
    inside <- approx(c(0, curves$times), c(0, quotes * curves$times), time, rule = 2)$y
    inside + quotes[length(quotes)] * max(time - max(curves$times), 0)
  }, 0)
}

#' By how much a quanto's assets grow slower than the rate at which it is discounted
#'
#' @inheritParams accrued
#' @param vol A numeric vector: the volatility, by asset or by node.
quanto_yield <- function(market, vol) {
  market$dividend + market$rate - market$foreign_rate + market$fx_corr * market$fx_vol * vol
}

#' The mean of what `accrued()` integrates, between two times
#'
#' @inheritParams accrued
#' @param from,to Numbers.
forward_mean <- function(market, what, from, to) {
  (accrued(market, what, to) - accrued(market, what, from)) / (to - from)
}

#' @inheritParams accrued
discount_factor <- function(market, time) exp(-accrued(market, "rate", time))

#' Each asset's forward over its spot, cash dividends and a random quanto drift aside
#'
#' @inheritParams accrued
growth_factor <- function(market, time) {
  exp(accrued(market, "rate", time) - accrued(market, "dividend", time))
}

#' Each asset's cash dividend at a time, or 0
#'
#' @inheritParams accrued
dividends_at <- function(market, time) {
  cash <- market$cash
  paid <- function(asset) sum(cash$amount[cash$time == time & cash$asset == asset])
  vapply(seq_along(market$spot), paid, 0)
}

#' The value at a time of the escrowed dividends after it, which are the same for all assets
#'
#' @inheritParams accrued
#' @param escrowed `NULL`, or a list of their `time` and `amount`.
#' @param growth A number: the rate less the yield.
escrow_value <- function(time, escrowed, growth) {
  sum(escrowed$amount * exp(growth * (time - escrowed$time)) * (escrowed$time > time))
}

#' Some times, and those among them at which a market's dynamics change
#'
#' @inheritParams accrued
#' @param times An increasing numeric vector.
with_breaks <- function(market, times) {
  quoted <- lapply(market$surfaces, function(name) smiles_of(name)$maturities)
  breaks <- c(market$curves$times, market$cash$time, unlist(quoted))
  sort(unique(c(times, breaks[breaks > min(times) & breaks < max(times)])))
}

#' About the standard deviation of each log price, to scale grids and strikes
#'
#' @inheritParams accrued
log_sd <- function(market, time) {
  diffusion <- if (is.null(market$v0)) market$vol^2 else (market$v0 + market$theta) / 2
  jumps <- if (is.null(market$intensity)) 0 else market$intensity * jump_square(market)
  sqrt((diffusion + jumps) * time)
}

#' The mean square of a jump's logarithm, and a jump's mean return
#'
#' @inheritParams accrued
jump_square <- function(market) market$jump_mean^2 + market$jump_sd^2
jump_return <- function(market) exp(market$jump_mean + market$jump_sd^2 / 2) - 1

#' The pairs of some assets, in the order of cross gammas and of `corr`
#'
#' @param count A whole number.
#' @return A matrix with a row for each pair.
asset_pairs <- function(count) which(upper.tri(diag(count)), arr.ind = TRUE)

#' The correlation matrix, from one number or one for each pair
#'
#' @inheritParams accrued
corr_matrix <- function(market) {
  above <- 0 * diag(length(market$spot))
  above[upper.tri(above)] <- market$corr %||% 0
  above + t(above) + diag(nrow(above))
}

#' An underlying's level
#'
#' @param on A case's underlying.
#' @param prices A list with a numeric vector for each asset, or a vector of one price each.
level_of <- function(on, prices) {
  weighted <- Map(if (on$kind == "geometric") `^` else `*`, prices, on$weights)
  Reduce(switch(on$kind, geometric = `*`, best_of = pmax, worst_of = pmin, `+`), weighted)
}

#' A contract's dates and its maturity, less the time that theta lets pass
#'
#' @param terms A case's terms.
dates_of <- function(terms) {
  count <- terms$dates %||% 1
  aged(c(terms$first, seq_len(count) / count * terms$maturity), terms)
}
maturity_of <- function(terms) max(dates_of(terms))

#' Times less the time that theta lets pass. What happens today stays today.
#'
#' @param times A numeric vector.
#' @inheritParams dates_of
aged <- function(times, terms) pmax(times - (terms$elapsed %||% 0), 0)

#' The positions of a note's observations among its dates, which may also just watch its barrier
#'
#' @inheritParams dates_of
#' @param count A whole number: all its dates.
observations_of <- function(terms, count = length(dates_of(terms))) {
  rev(seq(count, 1 + (terms$every > 1) * length(terms$first), by = -terms$every))
}

#' 1 for a call and -1 for a put
#'
#' @inheritParams dates_of
sign_of <- function(terms) if (terms$type == "call") 1 else -1

#' 1 if a barrier or a lookback watches the highs, and -1 if the lows
#'
#' @inheritParams dates_of
side_of <- function(terms) {
  if (!is.null(terms$knock)) {
    return(if (startsWith(terms$knock, "up")) 1 else -1)
  }
  if (identical(terms$strike, "floating")) -sign_of(terms) else sign_of(terms)
}

#' What a note's payment of 1 is worth on the date that fixes it
#'
#' @inheritParams accrued
#' @inheritParams dates_of
delay_discount <- function(market, terms, time) {
  # Today's payment comes nearer for theta, though the date that fixed it stays.
  paid <- if (time == 0) aged(terms$delay, terms) else time + terms$delay
  discount_factor(market, paid) / discount_factor(market, time)
}
