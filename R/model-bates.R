#' Bates's stochastic volatility with jumps, for several assets
#'
#' A [heston_model()] whose prices also jump as those of a [merton_model()] do: independently of
#' the variances and of each other, with a drift that makes up for the jumps' mean. The jumps are
#' simulated exactly, and the diffusion by Heston's time steps. Vega is the derivative in
#' `sqrt(v0)`.
#'
#' @inheritParams heston_model
#' @inheritParams merton_model
#' @return A list of class `bates_model` whose fields are the arguments, expanded to the assets.
#' @seealso [calibrate()] fits it to quotes; [formula_price()].
#' @examples
#' index <- bates_model(
#'   spot = 100, v0 = 0.04, kappa = 2, theta = 0.04, vol_of_vol = 0.5, rho = -0.6,
#'   intensity = 0.3, jump_mean = -0.2, jump_sd = 0.15, rate = 0.03
#' )
#' put <- vanilla_option("put", strike = 80, maturity = 0.5)
#' price(put, index, seed = 1)
#' formula_price(put, index)
#' @export
bates_model <- function(spot, v0, kappa, theta, vol_of_vol, rho, intensity, jump_mean, jump_sd,
                        corr = NULL, rate, dividend = 0, steps_per_year = NULL, as_of = NULL,
                        vol_corr = 0) {
  own <- c(
    check_variances(v0, kappa, theta, vol_of_vol, rho), check_jumps(intensity, jump_mean, jump_sd)
  )
  model <- new_market("bates_model", spot, own, corr, rate, dividend, as_of)
  model$steps_per_year <- check_steps_per_year(steps_per_year)
  model$vol_corr <- check_vol_corr(vol_corr, assets_of(model))
  model
}

#' @export
constructor.bates_model <- function(x) bates_model

#' @export
step_rate.bates_model <- function(model, horizon) {
  # A step's mean number of jumps must stay within the reach of `rpois()`.
  max(step_rate.heston_model(model, horizon), model$intensity / 500)
}

#' @export
traits.bates_model <- function(model) {
  rebuild(traits.heston_model(model), new_traits, intensity = sum(model$intensity))
}

#' @export
dynamics.bates_model <- function(model, dates) {
  with_jumps(dynamics.heston_model(model, dates), model[jump_fields])
}

#' @export
transform_terms.bates_model <- function(model, maturity) {
  c(transform_terms.heston_model(model, maturity), model[jump_fields])
}

#' @export
format.bates_model <- function(x, ...) format_market(x, "Bates model")

#' @export
vol_fields.bates_model <- function(model) vol_fields.heston_model(model)
