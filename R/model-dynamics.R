# What the engine and the estimators know of a model. They read this, and never the model itself.

#' A model's `new_dynamics()`
#'
#' @param model A validated model.
#' @param dates An increasing numeric vector: the times at which the model must have a state.
#' @noRd
dynamics <- function(model, dates) {
  check_asset_steps(model, dates)
  UseMethod("dynamics")
}

#' Refuse a model on so many steps that describing it would already take long
#'
#' @inheritParams dynamics
#' @noRd
check_asset_steps <- function(model, dates) {
  assets <- length(model[["spot"]])
  # A step of local volatility takes twice the operations, so no more would fit in the engine.
  most <- limits$asset_steps / if (is.null(model[["surface"]])) 1 else 2
  steps <- if (assets * limits$dates > most) length(time_steps(model, dates)) else 0
  if (assets * steps > most) {
    limit <- sprintf("This model allows at most %s assets times time steps.", format_count(most))
    refuse_long_paths(limit, assets, steps)
  }
}

#' Declare how a model moves
#'
#' @param layer A `new_layer()` named `"model"`, whose dates are the time steps. It defines `S` and
#'   `.discount` from the shocks `z`. `market_layer()` makes one from each log price's step.
#' @inheritParams dynamics
#' @param growth A string. `"carry"`: the mean of `exp(.move)`, given the past, is the step's
#'   growth in `.carry`, so forwards and martingale controls are known. `"unknown"`: neither is.
#' @param diffusion An expression: each log price's variance in the latest step, apart from jumps.
#'   `NULL` has the engine find it from how the prices answer to the shocks.
#' @param skew An expression: the slope of `diffusion` in the asset's own log price.
#' @param state A character vector: the variables beside `S` on which the future depends. Users can
#'   read them, and exercise policies see them. By default, all that have a lag.
#' @param greeks A character vector: the parameters or initial values to which `delta`, `vega`,
#'   `rho` and `vega_buckets` refer, named by those of the four that the model has. A
#'   `market_layer()` adds `dividend`.
#' @param parameters A character vector: those that `greeks = "parameters"` covers. Names, if any,
#'   label the rows.
#' @param ranges A named list: the lowest and highest value of any of those that has limits.
#' @param corr `NULL`, or the correlation matrix of the first shocks.
#' @param draws A `new_draws()`. By default there is a shock for each row of `corr`.
#' @param lognormal A flag: are the prices jointly lognormal, with the model's `vol`?
#' @param mixture `NULL`, or a `new_mixture()`.
#' @param direction `NULL`, or a `new_direction()`.
#' @param tails `NULL`, or a `new_tails()`. Without it, they are judged from pilot paths.
#' @param jumps `NULL`, or what `with_jumps()` was given.
#' @param drift A number, or a matrix of assets by `dates`: what `with_drift()` has added to
#'   `.carry`. It is `NA` if that is random.
#' @param increment `NULL`, or an expression for a later layer: each price's move since that
#'   layer's last date, less its conditional mean. By default it follows from `growth`.
#' @param surprise `NULL`, or an expression for the model's layer: for each asset, the move of its
#'   other state or by jumps in the latest step, less its conditional mean. It serves as a
#'   martingale control.
#' @param slowest_order `NULL`, or a number under 1/2: the power of the step as which its error may
#'   fall.
#' @param rho_note `NULL`, or a string that a result with rho should carry.
#' @param buckets `NULL`, or a list with each asset's maturities: the elements of the input of
#'   `vega_buckets`.
#' @param smile `NULL`, or a function of two numeric vectors, assets and strikes. It returns a list:
#'   each implied volatility for the last date times the root of that time, as the numbers `sd` and
#'   as an `expression` for a later layer that moves with the inputs of the Greeks. It is dropped
#'   once a modifier changes the prices' law.
#' @param anchored A flag: do the dynamics follow today's spots, as a local volatility does?
#' @param retabled `NULL`, or a function of some skipped steps. It returns the layer's `tables` for
#'   the longer steps that remain, and the `parameters` that change with them.
#' @param switches A flag: does a step pick one of several schemes, so that a path can jump?
#' @param peak A number up to 1: how much narrower than a normal one the peak of a density may be.
#' @return A list of these, with what follows from them: the `spot` prices or `NULL`,
#'   the `forwards` as a matrix of assets by `dates` or `NULL`, and the `lognormal_law()` or `NULL`.
#' @noRd
new_dynamics <- function(layer, model, dates, growth, diffusion, skew = 0,
                         state = remembered_variables(layer),
                         greeks = c(delta = "spot", vega = "vol", rho = "rate"),
                         parameters = character(), ranges = list(), corr = model[["corr"]],
                         draws = new_draws(check_factor(corr)), lognormal = FALSE, mixture = NULL,
                         direction = NULL, tails = NULL, jumps = NULL, drift = 0, increment = NULL,
                         surprise = NULL, slowest_order = NULL, rho_note = NULL, buckets = NULL,
                         smile = NULL, anchored = FALSE, retabled = NULL, switches = FALSE,
                         peak = 1) {
  defined <- names(layer$equations)
  carries <- identical(growth, "carry")
  check_fields(
    "new_dynamics",
    '`growth` to be "carry" or "unknown"' = isTRUE(growth %in% c("carry", "unknown")),
    "a model's layer with `.discount`" = layer$name == "model" && ".discount" %in% defined,
    "a `market_layer()` for a known growth" = !carries || ".carry" %in% defined,
    "an equation for each variable of `state`" = all(state %in% defined),
    "a value for each of `greeks` and `parameters`" =
      all(c(greeks, parameters) %in% c(names(layer$parameters), names(layer$initial))),
    "an equation that reads the input of each of `greeks`" =
      lognormal || all(greeks %in% all.names(as.expression(layer$equations)))
  )
  if (".noise" %in% defined) {
    greeks[["dividend"]] <- "dividend"
    layer$equations[c(".diffusion", ".skew", ".shocks")] <- list(
      diffusion %||% quote(.variance(.noise)), call("+", skew, 0 * model$spot),
      call("[", quote(z), seq_along(model$spot))
    )
  }
  if (!is.null(surprise)) {
    layer$equations$.surprises <- call("+", quote(lag(.surprises)), surprise)
    layer$initial$.surprises <- numeric(length(model[["spot"]]))
  }
  layer$equations$.rate_moved <- rate_move(layer, greeks)
  layer$visible <- union(layer$visible, state)
  layer$exports <- union(layer$exports, state)
  carry <- if (carries && !anyNA(drift)) market_carry(model, dates) + drift
  if (carries) increment <- quote(S * exp(lag(model$.carry) - model$.carry) - lag(S))
  list(
    layer = layer, model = model, dates = dates, growth = growth, diffusion = diffusion,
    skew = skew, state = state, greeks = greeks, parameters = parameters, ranges = ranges,
    corr = corr, draws = draws, lognormal = lognormal, mixture = mixture, direction = direction,
    tails = tails, retabled = retabled, switches = switches, peak = peak,
    jumps = jumps, drift = drift, increment = increment, surprise = surprise, rho_note = rho_note,
    slowest_order = slowest_order, spot = model[["spot"]], buckets = buckets, anchored = anchored,
    smile = if (all(carries, is.null(jumps), identical(drift, 0))) smile,
    forwards = if (!is.null(carry)) model$spot * exp(carry),
    law = if (lognormal && !is.null(carry)) {
      lognormal_law(model, dates, layer$dates, carry, draws$factor, flat = identical(drift, 0))
    }
  )
}

#' An expression for how far rho has shifted a rate that is a parameter
#'
#' @inheritParams new_dynamics
#' @noRd
rate_move <- function(layer, greeks) {
  name <- intersect(greeks["rho"], names(layer$parameters))
  if (length(name) == 0) 0 else call("-", as.name(name), layer$parameters[[name]])
}

#' One asset's log price is normal once the model's other draws are known
#'
#' @param variance An expression: the variance of `.noise` in a step, given those draws.
#' @param factor A matrix: the factor of the shocks when only those draws are made.
#' @param drift An expression: the rest of the step.
#' @param move An expression: the logarithm of the step's conditional mean growth.
#' @noRd
new_mixture <- function(variance, factor, drift = quote(.drift),
                        move = call("+", drift, call("/", variance, 2))) {
  list(variance = variance, factor = factor, drift = drift, move = move)
}

#' Each log price is linear in some normals that leave the model's state alone
#'
#' @param sd An expression: by how much each log price's step answers to its normal.
#' @param normals A matrix, assets by shocks: those normals in terms of `z`.
#' @param held A matrix with a column for each shock: the combinations that drive the state.
#' @noRd
new_direction <- function(sd, normals, held) list(sd = sd, normals = normals, held = held)

#' How heavy the prices' upper tails are on the last date
#'
#' @param variance A numeric vector: each log price's mean variance from diffusion.
#' @param excess A function of a power above 1: for each asset, the logarithm of that moment of the
#'   price over the lognormal one with this variance. It may be infinite.
#' @noRd
new_tails <- function(variance, excess = function(power) 0) {
  list(variance = variance, excess = excess)
}

#' Check that a dynamics is written in log price steps, which the modifiers act on
#'
#' @param dynamics A `new_dynamics()`.
#' @param feature A string: what is to be added.
#' @noRd
check_modifiable <- function(dynamics, feature) {
  if (is.null(dynamics$layer$equations[[".move"]])) {
    abort(sprintf("%s cannot be added to a model that defines `S` by its own equation.", feature))
  }
}

#' Let the prices grow faster or slower than the rate less the yield, as a quanto does
#'
#' @inheritParams check_modifiable
#' @param drift An expression: what each log forward gains in the latest step. It may read the
#'   layer's variables, such as `.diffusion`.
#' @param parameters A named list of further parameters for it, each of which gets a Greek.
#' @noRd
with_drift <- function(dynamics, drift, parameters = list()) {
  check_modifiable(dynamics, "A drift")
  layer <- dynamics$layer
  count <- length(dynamics$spot)
  earlier <- layer$equations[["added_step"]] %||% 0
  layer <- extend_layer(
    layer,
    list(
      added_step = call("+", earlier, drift), .added = quote(lag(.added) + added_step),
      .carry = quote(interest - yield + .added)
    ),
    parameters, list(.added = numeric(count)),
    replacing = c("added_step", ".added", ".carry")
  )
  later <- dynamics$dates[dynamics$dates > 0]
  added <- if (length(later) > 0) {
    seen <- new_layer("output", list(carry = quote(.history(model$.carry))), later)
    evaluate_once(list(layer, seen), "carry", dynamics$draws) - market_carry(dynamics$model, later)
  }
  rebuild(
    dynamics, new_dynamics,
    layer = layer, parameters = c(dynamics$parameters, names(parameters)),
    drift = cbind(if (dynamics$dates[1] == 0) numeric(count), added)
  )
}

#' A model variable's value today, or `NA` if it has none
#'
#' @inheritParams check_modifiable
#' @param variable A string.
#' @param size A number: the variable's length.
#' @noRd
value_today <- function(dynamics, variable, size) {
  layers <- list(`[[<-`(dynamics$layer, "dates", numeric()))
  unknown <- function(error) rep(NA_real_, size)
  tryCatch(
    rep_len(evaluate_once(layers, variable, dynamics$draws), size),
    basketmc_equation = unknown, basketmc_not_finite = unknown
  )
}

#' Do a model's dates count years, and can its paths be simulated again?
#'
#' @param dynamics A `new_dynamics()`.
#' @noRd
keeps_time <- function(dynamics) !dynamics$layer$counts_steps && is.null(dynamics$draws$given)
