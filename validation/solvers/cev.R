# The implied volatilities of the CEV model, from which the sweep makes its surfaces. Their local
# volatility is then the CEV model's, which the grids solve.

#' The noncentral chi-squared law as a Poisson mixture, which keeps its digits in both tails
#'
#' @param x,df,ncp Numbers.
#' @param lower A flag: the lower tail?
noncentral_tail <- function(x, df, ncp, lower) {
  counts <- qpois(1e-20, ncp / 2):qpois(1e-20, ncp / 2, lower.tail = FALSE)
  sum(dpois(counts, ncp / 2) * pchisq(x, df + 2 * counts, lower.tail = lower))
}

#' @param strike,time Numbers.
#' @param spot,vol,beta Numbers, as in `local_dynamics()`, with `beta` under 1.
#' @param growth A number: the rate less the yield.
#' @param coming A number: what the price and the option's strike hold beside the CEV part.
cev_implied_vol <- function(strike, time, spot, vol, beta, growth, coming = 0) {
  power <- 2 * (1 - beta)
  forward <- spot * exp(growth * time)
  clock <- if (growth == 0) time else -expm1(-power * growth * time) / (power * growth)
  scaled <- function(price) (price / 100)^power / ((1 - beta)^2 * vol^2 * clock)
  start <- scaled(spot)
  end <- scaled(strike * exp(-growth * time))
  sign <- if (strike < forward) -1 else 1
  value <- forward * noncentral_tail(end, 2 / power + 2, start, sign < 0) -
    strike * noncentral_tail(start, 2 / power, end, sign > 0)
  black <- function(sd) {
    d <- log((forward + coming) / (strike + coming)) / sd + sd / 2
    (forward + coming) * pnorm(sign * d) - (strike + coming) * pnorm(sign * (d - sd))
  }
  uniroot(function(sd) black(sd) - value, c(1e-3, 5), tol = 1e-14)$root / sqrt(time)
}

#' A `vol_surface()` of the CEV model up to a little beyond a horizon
#'
#' @inheritParams cev_implied_vol
#' @param rate,dividend,horizon Numbers.
#' @param as_of `NULL`, or a date.
#' @inheritParams escrow_value
cev_surface <- function(spot, vol, beta, rate, dividend, horizon, as_of = NULL, escrowed = NULL) {
  quotes <- expand.grid(deviations = seq(-5, 4, 0.5), maturity = horizon * (1:13 - 0.5) / 12)
  growth <- rate - dividend
  rest <- spot - escrow_value(0, escrowed, growth)
  coming <- vapply(quotes$maturity, escrow_value, 0, escrowed, growth)
  strikes <- rest * exp(with(quotes, growth * maturity + deviations * vol * sqrt(maturity)))
  quotes$strike <- strikes + coming
  quotes$vol <- mapply(cev_implied_vol, strikes, quotes$maturity, rest, vol, beta, growth, coming)
  cash <- if (!is.null(escrowed)) as.data.frame(escrowed)
  basketmc::vol_surface(quotes[-1], spot, rate, dividend, as_of, cash_dividends = cash)
}
