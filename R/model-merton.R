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
#' @examples
#' stock <- merton_model(
#'   spot = 100, vol = 0.15, intensity = 0.5, jump_mean = -0.2, jump_sd = 0.1, rate = 0
#' )
#' price(vanilla_option("put", strike = 80, maturity = 1), stock, seed = 1)
#' @export
merton_model <- function(spot, vol, intensity, jump_mean, jump_sd, corr = NULL, rate,
                         dividend = 0) {
  vet_market(new_merton(spot, vol, intensity, jump_mean, jump_sd, corr, rate, dividend))
}

#' @inheritParams merton_model
#' @noRd
new_merton <- function(spot, vol, intensity, jump_mean, jump_sd, corr = NULL, rate, dividend = 0) {
  own <- list(
    vol = check_curves(vol, "vol", 0, 1000),
    intensity = check_numbers(intensity, "intensity", 0, 1e5),
    jump_mean = check_numbers(jump_mean, "jump_mean", -10, 10),
    jump_sd = check_numbers(jump_sd, "jump_sd", 0, 10)
  )
  new_market("merton_model", spot, own, corr, rate, dividend)
}

#' @export
validate.merton_model <- function(x) rebuild(x, new_merton)

#' @export
time_steps.merton_model <- function(model, dates) {
  # A step's mean number of jumps must stay within the reach of `rpois()`.
  subdivide(dates, max(model$intensity / 500, 1 / limits$maturity))
}

merton_equations <- alist(
  .jumps = rpois(length(spot), intensity * dt),
  .jump_drift = .jumps * jump_mean - intensity * (exp(jump_mean + jump_sd^2 / 2) - 1) * dt,
  .move = .drift + .jump_drift + .sd * z + sqrt(.jumps) * jump_sd * rnorm(length(spot))
)

#' @export
dynamics.merton_model <- function(model, dates) {
  dynamics <- diffusion_dynamics(model, dates)
  layer <- dynamics$layer
  layer$equations[names(merton_equations)] <- merton_equations
  layer$parameters <- c(layer$parameters, model[c("intensity", "jump_mean", "jump_sd")])
  dynamics$layer <- layer
  if (length(model$spot) == 1 && all(curve_field(model$vol, "values") > 0)) {
    variance <- quote(.sd^2 + .jumps * jump_sd^2)
    dynamics$mixture <- list(
      move = fill(quote(.drift + .jump_drift + variance / 2), list(variance = variance)),
      variance = variance, factor = matrix(0, 1, 0)
    )
  }
  dynamics
}

#' @export
format.merton_model <- function(x, ...) format_market(x, "Merton jump diffusion")
