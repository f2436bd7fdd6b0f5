#' Heston's stochastic volatility, for several assets
#'
#' Asset \eqn{i} and its variance, the model variable `v`, follow
#' \deqn{dS_i / S_i = (r - q_i) dt + \sqrt{v_i} dW_i, \quad
#'   dv_i = \kappa_i (\theta_i - v_i) dt + \xi_i \sqrt{v_i} dB_i.}
#' The \eqn{W_i} have correlation `corr`. Each \eqn{B_i} has correlation `rho` with its own
#' \eqn{W_i}. The rest of it is its *own shock*, and those have the correlation `vol_corr`. So any
#' `corr`, `rho` and `vol_corr` go together. Returns are less correlated than `corr`, unless the
#' variances move together: [summary()][summary.basketmc_market] shows by how much.
#'
#' The steps follow Andersen's quadratic-exponential scheme with his martingale correction.
#' Variances stay non-negative and forwards are exact, whether or not the Feller condition holds.
#' The result's `grid_error` estimates the error of the time steps: see [price()]. Vega is the
#' derivative in `sqrt(v0)`.
#'
#' @inheritParams gbm_model
#' @param v0,theta Non-negative numeric vectors: today's and the long-run variance, with 0.04 for a
#'   volatility of 20%.
#' @param kappa A non-negative numeric vector: the speed of mean reversion.
#' @param vol_of_vol A non-negative numeric vector: \eqn{\xi}.
#' @param rho A numeric vector from -1 to 1.
#' @param steps_per_year A positive number or `NULL`. By default [price()] starts from 32 or
#'   `8 * kappa`, whichever is more, and from 32 steps in all, and takes more where the error needs
#'   it. A number is kept unless a `tolerance` needs more.
#' @param vol_corr One number for all pairs, or a correlation matrix: that of the parts of the
#'   variances' shocks that are independent of the prices.
#' @return A list of class `heston_model` whose fields are the arguments, expanded to the assets.
#' @seealso [bates_model()] adds jumps; [calibrate()] fits either to quotes; [formula_price()].
#' @examples
#' market <- heston_model(
#'   spot = c(100, 100), v0 = 0.04, kappa = 1.5, theta = 0.04, vol_of_vol = 0.6, rho = -0.7,
#'   corr = 0.5, rate = 0.03
#' )
#' price(vanilla_option("put", strike = 90, maturity = 1), market, paths = 2^12, seed = 1)
#' @export
heston_model <- function(spot, v0, kappa, theta, vol_of_vol, rho, corr = NULL, rate, dividend = 0,
                         steps_per_year = NULL, as_of = NULL, vol_corr = 0) {
  own <- check_variances(v0, kappa, theta, vol_of_vol, rho)
  model <- new_market("heston_model", spot, own, corr, rate, dividend, as_of)
  model$steps_per_year <- check_steps_per_year(steps_per_year)
  model$vol_corr <- check_vol_corr(vol_corr, assets_of(model))
  model
}

#' @inheritParams heston_model
#' @noRd
check_steps_per_year <- function(steps_per_year) {
  if (!is.null(steps_per_year)) check_number(steps_per_year, "steps_per_year", positive = TRUE)
}

#' @export
constructor.heston_model <- function(x) heston_model

#' @export
step_rate.heston_model <- function(model, horizon) {
  per_year <- model[["steps_per_year"]] %||% max(32, 8 * model$kappa, 32 / horizon)
  # On longer steps the martingale correction may not exist.
  max(per_year, 2 * model$rho * model$vol_of_vol)
}

#' @export
traits.heston_model <- function(model) {
  new_traits(
    TRUE,
    steps = if (is.null(model[["steps_per_year"]])) "free" else "given",
    settling = settling_time(model, model$v0 + model$theta),
    variance = model$v0 + model$theta, smooth = !converges_slowly(model)
  )
}

# `log_moment` is the logarithm of the mean of exp(power * v). `vol` and `v0` are two inputs for one
# value.
heston_equations <- alist(
  v = if (step == 0) vol^2 + (v0 - v0_given) else new_v,
  k2 = dt / 2 * (kappa * rho / xi - 0.5) + rho / xi,
  k3 = dt / 2 * (1 - rho^2),
  power = k2 + k3 / 2,
  denominator = 1 - 2 * power * a,
  log_moment = ifelse(quadratic, power * b2 * a / denominator, 0) +
    ifelse(quadratic, -0.5, 1) * log(
      ifelse(quadratic, denominator, 1 + not_p * power / (beta - power))
    ),
  .drift = .carry - lag(.carry) - log_moment - k3 / 2 * lag(v) + k2 * v,
  rest_sd = sqrt(k3 * (lag(v) + v)),
  .noise = rest_sd * rest,
  .step_vol = (sqrt(pmax(lag(v), 1e-20)) + sqrt(pmax(v, 1e-20))) / 2 * dt
)

#' @inheritParams step_rate
#' @return A `new_tails()`. The moments solve a Riccati equation, and may explode in finite time.
#' @noRd
heston_tails <- function(model, horizon) {
  kappa <- pmax(model$kappa, 1e-6)
  xi <- pmax(model$vol_of_vol, 1e-3)
  variance <- model$theta * horizon - (model$v0 - model$theta) * expm1(-kappa * horizon) / kappa
  new_tails(variance, function(power) {
    pull <- kappa - model$rho * xi * power
    root <- sqrt(pull^2 - xi^2 * power * (power - 1) + 1e-14i)
    odd <- (1 - exp(-root * horizon)) / (2 * root)
    even <- 1 + (pull - root) * odd
    exploded <- abs(Im(root)) * horizon >= 2 * pi | Re(even * exp(1i * Im(root) * horizon / 2)) <= 0
    moment <- model$v0 * power * (power - 1) * Re(odd / even) +
      2 * kappa * model$theta / xi^2 * ((pull - Re(root)) * horizon / 2 - log(Mod(even)))
    ifelse(variance == 0, 0, ifelse(exploded, Inf, moment - power * (power - 1) * variance / 2))
  })
}

#' The `peak` of `new_dynamics()`
#'
#' Given its variances, a log price is normal with the share 1 - rho^2 of its variance. Once those
#' have had time to spread, the peak's width is about the geometric mean of the two deviations.
#'
#' @inheritParams step_rate
#' @noRd
heston_peak <- function(model, horizon) {
  spread <- -expm1(-model$vol_of_vol^2 * horizon / pmax(model$v0 + model$theta, 1e-10))
  max(min(1 - spread * model$rho^2)^0.25, tuning$greeks$ripple)
}

#' @export
dynamics.heston_model <- function(model, dates) {
  count <- length(model$spot)
  variances <- variance_code(model)
  equations <- c(variances$equations, heston_equations)
  # The scheme divides by vol_of_vol, and is continuous at 0 in it.
  parameters <- c(variances$parameters, list(
    vol = sqrt(model$v0), v0_given = model$v0, xi = pmax(model$vol_of_vol, 1e-7)
  ))
  own <- diag(model$rho, count)
  other <- diag(sqrt(1 - model$rho^2), count)
  new_dynamics(
    market_layer(model, time_steps(model, dates), equations, parameters), model, dates,
    growth = "carry", diffusion = quote((lag(v) + v) / 2 * dt), skew = quote(rho * xi * dt),
    parameters = c("v0", "kappa", "theta", vol_of_vol = "xi", "rho", variances$varied),
    ranges = c(variance_ranges, list(xi = c(1e-7, Inf))),
    state = "v", draws = new_draws(variances$factor), tails = heston_tails(model, max(dates)),
    slowest_order = if (converges_slowly(model)) 0.4, switches = TRUE,
    surprise = variance_surprise, peak = heston_peak(model, max(dates)),
    direction = if (count > 1) {
      new_direction(
        if (variances$blended) quote(rest_kept * rest_sd) else quote(rest_sd),
        cbind(other, -own) * (abs(model$rho) < 1), cbind(own, other)
      )
    },
    mixture = if (count == 1 && abs(model$rho) < 1) {
      new_mixture(
        quote(k3 * (lag(v) + v)), cbind(c(model$rho, sqrt(1 - model$rho^2))),
        move = quote(.carry - lag(.carry) - log_moment + power * v)
      )
    }
  )
}

#' @export
transform_terms.heston_model <- function(model, maturity) {
  model[c("v0", "kappa", "theta", "vol_of_vol", "rho")]
}

#' @export
format.heston_model <- function(x, ...) format_market(x, "Heston model")

#' @export
vol_fields.heston_model <- function(model) c(v0 = 2, theta = 2)
