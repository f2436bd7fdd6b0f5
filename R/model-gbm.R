#' Correlated geometric Brownian motions
#'
#' The multi-asset Black-Scholes model. Under the risk-neutral measure, asset \eqn{i} follows
#' \deqn{dS_i / S_i = (r - q_i) dt + \sigma_i dW_i,}
#' and the Brownian motions have correlation `corr`. Prices are simulated exactly, with no time-step
#' error.
#'
#' One number applies to every asset. Inputs with asset names are matched by name, in the order of
#' the first named one among `spot`, `vol`, `dividend` and `corr`.
#'
#' @param spot A positive numeric vector: today's prices of 1 to 1,000 assets.
#' @param vol A non-negative numeric vector: annual volatilities, with 0.2 for 20%. Or
#'   [term_structure()]s.
#' @param corr A correlation matrix or data frame, or one number for all pairs. Required for more
#'   than one asset. It may be singular. An invalid one is refused: see [repair_correlation()].
#'   With one number, a few factors or sectors, a step's cost is linear in the assets.
#' @param rate A number or a [term_structure()]: the continuously compounded interest rate.
#' @param dividend A numeric vector or [term_structure()]s: continuous dividend yields.
#' @param cash_dividends `NULL`, or a data frame with `time`, `amount` and, for several assets,
#'   `asset`, a name or a number. At that time the price has dropped by the amount, or to nearly 0
#'   if it cannot cover it. An [american()] option may be exercised just before. `time` is in
#'   years, or holds ex-dividend dates, of which those up to `as_of` are ignored.
#' @param as_of `NULL`, or the date of the market data, as a `Date` or a string such as
#'   `"2025-10-01"`. All [dates] count from it.
#' @return A list of class `gbm_model` whose fields are the arguments, expanded to the assets.
#' @seealso [estimate_gbm()] to build one from price histories; [price()].
#' @concept Black-Scholes
#' @concept lognormal
#' @concept cash dividends
#' @concept correlation matrix
#' @examples
#' gbm_model(spot = c(A = 100, B = 95), vol = c(0.2, 0.3), corr = 0.5, rate = 0.03)
#' @export
gbm_model <- function(spot, vol, corr = NULL, rate, dividend = 0, cash_dividends = NULL,
                      as_of = NULL) {
  model <- new_market(
    "gbm_model", spot, list(vol = check_curves(vol, "vol", 0, 1000)), corr, rate, dividend, as_of
  )
  model$cash_dividends <- check_dividends(cash_dividends, assets_of(model))
  model_in_years(model)
  model
}

#' @export
constructor.gbm_model <- function(x) gbm_model

#' @export
traits.gbm_model <- function(model) {
  variance <- c(curve_integrals(model$vol, 1e-6, 2)) / 1e-6
  new_traits(
    TRUE,
    lognormal = TRUE, certain = all(curve_field(model$vol, "values") == 0),
    settling = settling_time(model, variance), variance = variance
  )
}

#' @export
total_variances.gbm_model <- function(model, times) t(curve_integrals(model$vol, times, 2))

#' @export
time_steps.gbm_model <- function(model, dates) {
  steps <- dates[dates > 0]
  if (length(steps) == 0) {
    return(steps)
  }
  if (!is.null(model[["cash_dividends"]])) {
    steps <- merge_dates(steps, dividend_times(model, max(steps)))
  }
  if (is.list(model$vol)) merge_dates(steps, joint_knots(model$vol, max(steps))) else steps
}

diffusion_equations <- alist(
  .sd = vol * sqrt(dt),
  .drift = .carry - lag(.carry) - .sd^2 / 2,
  .noise = .sd * z,
  .log_mean = .carry - .log_variance / 2
)

#' The lognormal dynamics of a model with a `vol`
#'
#' @inheritParams dynamics
#' @noRd
diffusion_dynamics <- function(model, dates) {
  steps <- time_steps(model, dates)
  variance <- integral_code(model$vol, "vol", steps, 2)
  equations <- c(diffusion_equations, .log_variance = variance$expression)
  if (is.list(model$vol)) equations$.sd <- quote(sqrt(pmax(.log_variance - lag(.log_variance), 0)))
  one_random_asset <- length(model$spot) == 1 && all(curve_field(model$vol, "values") > 0)
  new_dynamics(
    market_layer(model, steps, equations, variance$parameters), model, dates,
    growth = "carry", diffusion = quote(.sd^2), state = character(), lognormal = TRUE,
    mixture = if (one_random_asset) new_mixture(quote(.sd^2), matrix(0, 1, 0)),
    tails = new_tails(c(curve_integrals(model$vol, max(dates), 2)))
  )
}

#' @export
dynamics.gbm_model <- function(model, dates) {
  with_dividends(diffusion_dynamics(model, dates), model[["cash_dividends"]])
}

#' @export
format.gbm_model <- function(x, ...) format_market(x, "Geometric Brownian motion")
