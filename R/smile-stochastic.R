#' Stochastic local volatility
#'
#' Gives each asset of a [local_vol_model()] a Heston variance `v`, and the *leverage* \eqn{L} with
#' which it still reprices its surface:
#' \deqn{dS / S = \mu(t) dt + L(t, S) \sqrt{v} dW, \quad
#'   dv = \kappa (\theta - v) dt + m \xi \sqrt{v} dB, \quad L^2 = \sigma^2 / E[v | S].}
#' Here \eqn{\sigma} is Dupire's local volatility, and \eqn{m} is `mixing`. Local volatility fits
#' today's smile and flattens it in the future, and Heston keeps a smile but does not fit. This
#' model does both, as cliquets, forward starts and barriers need. `mixing = 0` is local volatility.
#'
#' The leverage comes from the forward equation of each asset alone, and has no noise. A warning
#' says if it misses a surface by more than 0.1 vol points, as it can with a large `vol_of_vol`.
#' For a contract that outlasts the quotes, [price()] checks that at its maturity too.
#'
#' [shock()] and the [greeks] fit the leverage again, so they keep the surfaces repriced. That also
#' holds for `greeks = "parameters"`, which are 0 for a call or put. `"vega_buckets"` sum to vega,
#' but share the leverage's response by the shift at each time alone.
#'
#' @param model A [local_vol_model()], which may be a [quanto()] or have [hull_white()] rates.
#' @inheritParams heston_model
#' @param v0,theta Positive numeric vectors: today's and the long-run variance.
#' @param mixing A non-negative numeric vector. It multiplies `vol_of_vol`, and nothing else.
#' @param x A result of `slv_model()`.
#' @param ... Further arguments for [plot.default()].
#' @return The model with the class `slv_model` and these fields, which
#'   [update()][update.basketmc_model] changes like its own. It also has two data frames:
#'   * `fit`: for each `asset`, quoted `maturity` and five `strike`s between deltas of 10% and 90%,
#'     the surface's `vol` and the model's as `fitted`.
#'   * `leverage`: its value for each `asset`, on a grid of `time` and `price`. `plot()` draws it.
#' @seealso `vignette("smiles")`.
#' @examples
#' # Both models price every call at 20%, and they differ on a cliquet.
#' local <- local_vol_model(vol_surface(0.2, spot = 100, rate = 0.03, dividend = 0.02))
#' market <- slv_model(local, v0 = 0.04, kappa = 1.5, theta = 0.04, vol_of_vol = 0.3, rho = -0.5)
#' market
#' plot(market)
#'
#' cliquet <- cliquet_option(0:4 / 4, local_cap = 0.03, global_floor = 0, notional = 100)
#' sapply(list(local, market), function(model) price(cliquet, model, 2^14, seed = 1)$price)
#' @export
slv_model <- function(model, v0, kappa, theta, vol_of_vol, rho, mixing = 1, vol_corr = 0) {
  model <- check_model(model)
  if (is.null(model[["surface"]])) {
    abort(
      "`slv_model()` needs a `local_vol_model()`.", sprintf("`model` is a `%s`.", class(model)[1])
    )
  }
  if (!is.null(model[["mixing"]])) {
    abort("`model` has stochastic variances already.", fix = "Change them with `update()`.")
  }
  with_reports(new_slv(model, v0, kappa, theta, vol_of_vol, rho, mixing, vol_corr))
}

#' @inheritParams slv_model
#' @noRd
new_slv <- function(model, v0, kappa, theta, vol_of_vol, rho, mixing = 1, vol_corr = 0) {
  own <- c(
    check_variances(v0, kappa, theta, vol_of_vol, rho),
    list(mixing = check_numbers(mixing, "mixing", 0, 10))
  )
  for (name in c("v0", "theta")) check_numbers(own[[name]], name, positive = TRUE)
  assets <- assets_of(model)
  check_one_order(lapply(own, names), assets)
  model[names(own)] <- Map(per_asset, own, names(own), list(assets))
  model$vol_corr <- check_vol_corr(vol_corr, assets)
  modified(model, "slv_model")
}

#' @export
constructor.slv_model <- function(x) {
  modifier_constructor(x, "slv_model", new_slv)
}

#' @export
step_rate.slv_model <- function(model, horizon) {
  own <- if (has_variances(model)) max(tuning$leverage$steps_per_year, 4 * model$kappa)
  model[["steps_per_year"]] %||% max(NextMethod(), own)
}

#' @export
simulation_dates.slv_model <- function(model, times) {
  dates <- NextMethod()
  if (has_variances(model) && is.null(model[["steps_per_year"]]) && any(times > 0)) {
    dates <- subdivide(dates, 4 * step_rate(model, max(times)))
  }
  dates
}

# A step of local volatility on the `clock` that the variance keeps. The price's own motion is
# `driver` in units of that clock. It is skewed, which `bias` takes out of the forward.
slv_equations <- alist(
  xi = pmax(mixing * vol_of_vol, 1e-7),
  level = theta + (v0 - theta) * exp(-kappa * t),
  unit = 1 / sqrt(theta + (v0 - theta) * exp(-kappa * (t - dt / 2))),
  root_clock = sqrt(dt / 2 * (lag(v) / lag(level) + v / level) + 1e-14 * dt),
  undecayed = sqrt(2 * kappa * dt / ((1 - decay) * (1 + decay))),
  driver = rho * unit * undecayed / xi * (v - mean) / root_clock + sqrt(1 - rho^2) * rest,
  lean_share = pmin(pmax((tabled_lean + lean_gain) * root_clock, -0.25), 0.25),
  leaning = rho * xi * unit * dt,
  bias = sd * lean / root_clock * leaning
)

#' @export
dynamics.slv_model <- function(model, dates) {
  dynamics <- NextMethod()
  if (!has_variances(model)) {
    return(dynamics)
  }
  variances <- variance_code(model)
  equations <- c(variances$equations, slv_equations)
  equations$v <- call("if", quote(step == 0), quote(v0), quote(new_v))
  layer <- extend_layer(
    dynamics$layer, equations, c(variances$parameters, model[c("mixing", "vol_of_vol")]),
    replacing = c("root_clock", "driver", "lean_share", "bias")
  )
  rebuild(
    dynamics, new_dynamics,
    layer = layer, skew = call("+", dynamics$skew, quote(leaning * tabled_vol)), state = "v",
    parameters = c(variance_fields, variances$varied),
    ranges = c(variance_ranges, list(vol_of_vol = c(0, Inf), mixing = c(0, Inf))),
    draws = new_draws(variances$factor), switches = TRUE, surprise = variance_surprise,
    slowest_order = if (converges_slowly(model)) 0.4
  )
}

#' @export
format.slv_model <- function(x, ...) sub("^Local", "Stochastic local", NextMethod())

#' @export
print.slv_model <- function(x, ...) {
  NextMethod()
  model <- validate(x)
  cat("Variances:\n")
  print_asset_table(c(model["spot"], model[variance_fields]))
  print_vol_corr(model)
  invisible(x)
}
