#' Greeks: delta, gamma, vega, rho, theta and others
#'
#' `price(..., greeks = TRUE)` adds derivatives of the price, each with a standard error and an
#' estimate of its `bias`. They come from further runs, so the price is the same with or without
#' them. Only `greeks_method = "likelihood_ratio"` changes it, by testing a note's daily knock-in on
#' every date. An issuer's call at any time has no Greeks, and nor has [price_paths()].
#'
#' | Name | Derivative |
#' | --- | --- |
#' | `"delta"`, `"gamma"` | First and second, in each spot |
#' | `"vega"` | In each volatility, per unit: divide by 100 for one point |
#' | `"rho"` | In the rate, per unit |
#' | `"dividend"` | In each dividend yield, per unit |
#' | `"theta"` | Per year of time passing: every date comes nearer, and the market stays |
#' | `"vanna"`, `"volga"` | Of each asset's delta and vega, in its own volatility |
#' | `"cross_gamma"` | In each pair of spots |
#' | `"correlation"` | In each pair's correlation |
#' | `"parameters"` | In a built-in model's others, or a user's `parameters` and `initial` |
#' | `"vega_buckets"` | Under [local_vol_model()], vega by quoted maturity, in a column `maturity` |
#'
#' `TRUE` asks for delta, gamma, vega, rho and theta, as far as the model has them, and for a custom
#' model's or option's `"parameters"`. Those rows are named like `d/dK` or `d/dkappa`. Contract
#' terms, weights included, stay fixed. A [term_structure()] is shifted in parallel. For theta it
#' stays where it is by time to maturity, even if it has dates.
#'
#' A fixing that is dated today is today's spot and moves with it, also where it sets a strike.
#' Otherwise what happens today is settled first: a trigger that is observed today, or a right that
#' is used, stays so when an input moves. What an option's past [dates] have fixed stays fixed too.
#' For a [custom_option()] with a past, the rows for `initial` are in its state today, and its
#' `parameters` change only from today on.
#'
#' For a [custom_model()], delta is in `initial$S` and the correlations are those of `shocks`. Rho
#' is in the parameter or initial value that `rate` names. If `rate` is a number, only the
#' discounting moves.
#'
#' @section Bias:
#' The column `bias` estimates what the standard error leaves out: smoothing, differencing, time
#' steps and a fitted exercise policy. Each is measured by computing the Greek more coarsely on the
#' same paths. It is an estimate and no bound. [confint()][mc_price] includes it, and
#' [explain()][plan] shows its sources.
#'
#' @section Methods:
#' * `"pathwise"` uses adjoint algorithmic differentiation, and gives all first derivatives in one
#'   run. It is invalid where a path's payoff jumps, unless conditional Monte Carlo smooths it.
#'   Gamma is exact on a basket under that method, and otherwise an extrapolated central difference
#'   of pathwise deltas, `"pathwise + resimulation"`.
#' * `"likelihood_ratio"` weights the payoff by the derivative of the paths' density. It copes with
#'   jumps, but needs lognormal prices and a correlation matrix of full rank, and it is noisy when
#'   the first date is near.
#' * `"resimulation"` takes five-point differences of prices on common random numbers. It is always
#'   valid.
#'
#' `"auto"` goes pathwise where it can, and the column `method` records its choice. It smooths the
#' comparisons in a barrier, an autocallable or any other payoff, under any model, and picks the
#' widths itself. The `method` then starts with `"smoothed"`, and the price stays unsmoothed. It
#' takes the likelihood ratio instead if that does about as well on pilot paths. A jump that it
#' cannot smooth, or that it finds only from how the paths behave, goes to the likelihood ratio or
#' to resimulation.
#'
#' `"auto"` may also weight by the derivative of the density up to the first date alone. One run
#' then gives all gammas: from the pathwise deltas (`"pathwise + likelihood_ratio"`) or, if the
#' first step is lognormal, with the deltas from the payoff (`"first_step_ratio"`).
#'
#' Vanna and volga are extrapolated differences of deltas and of prices on markets from [shock()],
#' whatever `greeks_method` is. They take 8 and 4 runs of the price for each asset.
#'
#' @section Accuracy:
#' If you give neither `paths` nor `tolerance`, the aim is a standard error under 1% of the largest
#' Greek of each kind, or 3% for second derivatives and theta. No Greek needs to be known better
#' than the price is, over a usual move of its input: at most 0.03 for a rate or a yield, and an
#' eighth of a year for theta. All but `"parameters"` take more paths to reach that aim, within a
#' budget that grows with the shortfall. The result's `notes` name each kind that misses it. Greeks
#' that need a run for each of many assets start from fewer paths than the price.
#'
#' @section Early exercise:
#' Delta and gamma are differences of prices at other spots, under one policy that is trained on
#' spots dispersed about today's. Next to the exercise boundary they go one way only. The other
#' Greeks, and a Bermudan's deltas on four or more assets if no gamma is asked for, hold the policy
#' fixed, which is exact only for the best policy; their `bias` estimates the error of that. An
#' option that is clearly exercised today has the Greeks of its payoff. In a tie, the `bias` spans
#' both cases.
#' @concept delta
#' @concept gamma
#' @concept vega
#' @concept rho
#' @concept theta
#' @concept sensitivities
#' @examples
#' market <- gbm_model(c(Oil = 80, Gas = 3), c(0.35, 0.6), corr = 0.4, rate = 0.03)
#' spread <- vanilla_option("call", strike = 20, maturity = 0.5, on = basket(c(1, -20)))
#' result <- price(spread, market, greeks = c("delta", "gamma", "correlation"), seed = 1)
#' result
#' result$greeks
#' @name greeks
NULL

greek_names <- c(
  "delta", "gamma", "vega", "rho", "theta", "cross_gamma", "correlation", "parameters",
  "vega_buckets", "dividend", "vanna", "volga"
)

#' @inheritParams price
#' @return `NULL`, or a list: the `wanted` names, whether they are `usual` and so need not all
#'   exist, and the `method`.
#' @noRd
check_greeks <- function(greeks, greeks_method) {
  method <- check_choice(
    greeks_method, "greeks_method", c("auto", "resimulation", "pathwise", "likelihood_ratio")
  )
  if (isTRUE(greeks)) {
    usual <- c("delta", "gamma", "vega", "rho", "theta", "parameters")
    list(wanted = usual, usual = TRUE, method = method)
  } else if (!isFALSE(greeks) && !is.null(greeks)) {
    wanted <- check_choice(greeks, "greeks", greek_names, several = TRUE)
    list(wanted = intersect(greek_names, wanted), usual = FALSE, method = method)
  }
}
