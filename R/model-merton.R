#' Merton's jump diffusion, for several assets
#'
#' A [gbm_model()] whose prices also jump. Each asset jumps independently of the others, at the
#' times of a Poisson process, and the logarithm of each jump is normal. The drift makes up for the
#' jumps' mean. Prices are simulated exactly, with no time-step error.
#'
#' @inheritParams gbm_model
#' @param vol A non-negative numeric vector or [term_structure()]s: the volatility between jumps.
#' @param intensity A non-negative numeric vector: the mean number of jumps in a year.
#' @param jump_mean,jump_sd Numeric vectors: the mean and standard deviation of a jump's logarithm.
#' @return A list of class `merton_model` whose fields are the arguments, expanded to the assets.
#' @seealso [calibrate()] fits it to quotes; [formula_price()].
#' @examples
#' stock <- merton_model(
#'   spot = 100, vol = 0.15, intensity = 0.5, jump_mean = -0.2, jump_sd = 0.1, rate = 0
#' )
#' price(vanilla_option("put", strike = 80, maturity = 1), stock, seed = 1)
#' @export
merton_model <- function(spot, vol, intensity, jump_mean, jump_sd, corr = NULL, rate,
                         dividend = 0, as_of = NULL) {
  own <- c(
    list(vol = check_curves(vol, "vol", 0, 1000)), check_jumps(intensity, jump_mean, jump_sd)
  )
  new_market("merton_model", spot, own, corr, rate, dividend, as_of)
}

#' @export
constructor.merton_model <- function(x) merton_model

#' @export
time_steps.merton_model <- function(model, dates) {
  # A step's mean number of jumps must stay within the reach of `rpois()`.
  dates <- merge_dates(dates, joint_knots(model$vol, max(dates)))
  subdivide(dates, max(model$intensity / 500, 1 / limits$maturity))
}

#' @export
traits.merton_model <- function(model) {
  variance <- c(curve_integrals(model$vol, 1e-6, 2)) / 1e-6
  settling <- settling_time(model, variance)
  new_traits(TRUE, intensity = sum(model$intensity), settling = settling, variance = variance)
}

#' @export
dynamics.merton_model <- function(model, dates) {
  with_jumps(diffusion_dynamics(model, dates), model[jump_fields])
}

#' @export
transform_terms.merton_model <- function(model, maturity) {
  c(list(variance = c(curve_integrals(model$vol, maturity, 2))), model[jump_fields])
}

#' @export
format.merton_model <- function(x, ...) format_market(x, "Merton jump diffusion")
