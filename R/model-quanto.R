#' Pay foreign assets at a fixed exchange rate
#'
#' A quanto pays one unit of the currency of the model's `rate` for each unit of an asset's price,
#' whatever the exchange rate does. For another fixed rate, scale the payoff. The exchange rate is
#' the paying currency for one unit of the asset's, and is lognormal. Each asset then grows at
#' \deqn{r_f - q - \rho_{fx} \sigma \sigma_{fx},}
#' where \eqn{r_f} is `foreign_rate` and \eqn{\sigma} the asset's volatility at that instant: a
#' forward volatility, `sqrt(v)`, or a local volatility. Jumps leave the exchange rate alone.
#'
#' Spots, strikes and cash dividends stay in the asset's currency. Give an asset that is quoted in
#' the paying currency an `fx_vol` of 0, and `rate` as its `foreign_rate` if the others have one.
#'
#' @section Greeks:
#' Rho is in `rate`. With a `foreign_rate`, that moves only the discounting; without one, it moves
#' the growth as it did in `model`. Vega includes the change in the growth. `greeks = "parameters"`
#' adds `fx_vol`, `fx_corr` and any `foreign_rate`.
#'
#' @section Formulas:
#' [formula_price()], [binomial_price()] and [implied_vol()] cover a quanto of what they cover. The
#' exception is a random volatility with an `fx_corr` and an `fx_vol`, which has no formula.
#'
#' @param model A built-in model, such as a [gbm_model()] or a [heston_model()], whose `rate` is
#'   that of the paying currency.
#' @param fx_vol A non-negative numeric vector: the volatility of each asset's exchange rate.
#' @param fx_corr A numeric vector from -1 to 1: the correlation of each asset with its exchange
#'   rate. If that is quoted the other way round, change the sign.
#' @param foreign_rate A numeric vector or [term_structure()]s: the interest rate in each asset's
#'   currency. `NULL` keeps the growth that `model` has, before the last term.
#' @return `model` with these arguments as further fields, expanded to the assets, and the further
#'   class `quanto_model`. [update()][update.basketmc_model] changes them and the model's own.
#' @examples
#' market <- gbm_model(c(SPX = 6700, SX5E = 5500), c(0.17, 0.19), corr = 0.6, rate = 0.04)
#' in_dollars <- quanto(
#'   market, fx_vol = c(0, 0.08), fx_corr = c(0, -0.2), foreign_rate = c(0.04, 0.02)
#' )
#' in_dollars
#' put <- vanilla_option("put", strike = 100, maturity = 1, on = worst_of(100 / market$spot))
#' price(put, in_dollars, greeks = "parameters", seed = 1)
#' @export
quanto <- function(model, fx_vol, fx_corr, foreign_rate = NULL) {
  model <- check_built_in(model, "quanto")
  if (is_quanto(model)) abort("`model` is a quanto already.", fix = "Change it with `update()`.")
  with_reports(new_quanto(model, fx_vol, fx_corr, foreign_rate))
}

#' @param model A `new_market()`.
#' @inheritParams quanto
#' @noRd
new_quanto <- function(model, fx_vol, fx_corr, foreign_rate = NULL) {
  own <- list(
    fx_vol = check_numbers(fx_vol, "fx_vol", 0, 1000),
    fx_corr = check_numbers(fx_corr, "fx_corr", -1, 1)
  )
  warn_if_percent(own$fx_vol, "fx_vol", 3)
  if (!is.null(foreign_rate)) {
    own$foreign_rate <- check_curves(foreign_rate, "foreign_rate")
    warn_if_percent(curve_field(own$foreign_rate, "values"), "foreign_rate", 1)
  }
  check_one_order(lapply(own, names), assets_of(model))
  model[names(own)] <- Map(per_asset, own, names(own), list(assets_of(model)))
  refuse_foreign_dividends(model_in_years(model))
  modified(model, "quanto_model")
}

quanto_fields <- c("fx_vol", "fx_corr", "foreign_rate")

#' @param model A model.
#' @noRd
is_quanto <- function(model) "quanto_model" %in% class(model)

#' The model of which a quanto was made
#'
#' @param model A `quanto()`.
#' @noRd
without_quanto <- function(model) {
  model[quanto_fields] <- NULL
  `class<-`(model, setdiff(class(model), "quanto_model"))
}

#' @export
constructor.quanto_model <- function(x) modifier_constructor(x, "quanto_model", new_quanto)

#' @export
break_dates.quanto_model <- function(model, maturity) {
  breaks <- NextMethod()
  knots <- snap(sort(unique(as.double(curve_field(model[["foreign_rate"]], "times")))), maturity)
  breaks$knots <- merge_dates(breaks$knots, knots[knots < maturity])
  breaks
}

#' @export
traits.quanto_model <- function(model) {
  traits <- NextMethod()
  # It is in inverse proportion to the square of the drift.
  if (traits$lognormal) traits$settling <- traits(quanto_as_yield(model, 1e-6))$settling
  traits
}

# The last term changes the law of the price, unless it is known today.
#' @export
transform_terms.quanto_model <- function(model, maturity) if (has_known_drift(model)) NextMethod()

#' @inheritParams without_quanto
#' @noRd
has_known_drift <- function(model) {
  !is.null(model[["vol"]]) || all(model$fx_vol * model$fx_corr == 0)
}

#' @export
dynamics.quanto_model <- function(model, dates) {
  dynamics <- NextMethod()
  steps <- dynamics$layer$dates
  layer <- dynamics$layer
  # A model may know a better integral than its `.diffusion` gives.
  if (is.null(layer$equations[[".step_vol"]])) {
    code <- volatility_code(model[["vol"]], steps)
    layer <- extend_layer(layer, code$equations, code$parameters)
  }
  drift <- quote(-fx_corr * fx_vol * .step_vol)
  parameters <- model[c("fx_vol", "fx_corr")]
  note <- NULL
  if (!is.null(model[["foreign_rate"]])) {
    foreign <- integral_code(model$foreign_rate, "foreign_rate", steps, 1)
    parameters$foreign_rate <- foreign$parameters$foreign_rate
    layer <- extend_layer(
      layer, list(rate_gap = call("-", foreign$expression, quote(interest))),
      foreign$parameters[names(foreign$parameters) != "foreign_rate"]
    )
    drift <- call("+", quote(rate_gap - lag(rate_gap)), drift)
    note <- paste(
      "Rho is in `rate`, which only discounts.",
      '`greeks = "parameters"` gives the derivatives in `foreign_rate`.'
    )
  }
  dynamics$layer <- layer
  dynamics$rho_note <- note %||% dynamics$rho_note
  with_drift(dynamics, drift, parameters)
}

#' The integral of each volatility over the latest step, in the equation language
#'
#' @param vol A model's `vol`, or `NULL` if it is random.
#' @param steps A numeric vector: its time steps.
#' @return A list: `equations` that define `.step_vol`, and their `parameters`.
#' @noRd
volatility_code <- function(vol, steps) {
  if (!is.list(vol)) {
    step_vol <- if (is.null(vol)) quote(sqrt(.diffusion * dt)) else quote(vol * dt)
    return(list(equations = list(.step_vol = step_vol), parameters = list()))
  }
  # A step may hold several forward volatilities. In the layer, `vol` is a shift of the curves.
  means <- lapply(vol, mean_vol_curves, max(steps, 1))
  parts <- lapply(c(level = "level", slope = "slope"), function(part) {
    integral_code(lapply(means, `[[`, part), paste0("mean_vol_", part), steps, 1)
  })
  list(
    equations = list(
      vol_so_far = fill(quote(level + vol * slope), lapply(parts, `[[`, "expression")),
      .step_vol = quote(vol_so_far - lag(vol_so_far))
    ),
    parameters = c(parts$level$parameters, parts$slope$parameters)
  )
}

#' The mean forward volatility from today, as a curve that is exact up to a horizon
#'
#' @param vol A number or a `term_structure()`.
#' @param horizon A positive number.
#' @return A list of two `term_structure()`s: that `level`, and its `slope` in a shift of `vol`.
#' @noRd
mean_vol_curves <- function(vol, horizon) {
  times <- merge_dates(as.double(curve_field(vol, "times")), horizon)
  lengths <- diff(c(0, times))
  vols <- sqrt(c(step_variances(list(vol), times)) / lengths)
  shifts <- diff(c(0, curve_integrals(list(vol), times, 2, "shift"))) / (2 * vols)
  list(
    level = term_structure(times, cumsum(vols * lengths) / times),
    slope = term_structure(times, cumsum(ifelse(vols > 0, shifts, lengths)) / times)
  )
}

#' A model with the same law up to a horizon, in which the yields hold a quanto's drift
#'
#' @param model A validated model. Unless it is a quanto with a known drift, it is returned.
#' @param horizon A number.
#' @noRd
quanto_as_yield <- function(model, horizon) {
  if (!is_quanto(model) || !has_known_drift(model)) {
    return(model)
  }
  plain <- without_quanto(model)
  horizon <- max(horizon, 1e-6)
  times <- c(break_dates(model, horizon)$knots, horizon)
  vols <- lapply(model[["vol"]] %||% (0 * model$spot), function(vol) {
    mean_vol_curves(vol, horizon)$level
  })
  drag <- model$fx_corr * model$fx_vol * curve_integrals(vols, times, 1)
  if (!is.null(model[["foreign_rate"]])) {
    drag <- drag + rep(curve_integrals(model$rate, times, 1), each = nrow(drag)) -
      curve_integrals(model$foreign_rate, times, 1)
  }
  yields <- t(curve_integrals(model$dividend, times, 1) + drag) / times
  plain$dividend <- if (length(times) == 1) {
    c(yields)
  } else {
    apply(yields, 2, term_structure, times = times, simplify = FALSE)
  }
  plain
}

#' @export
format.quanto_model <- function(x, ...) paste0(NextMethod(), ", quanto")

#' @export
print.quanto_model <- function(x, ...) {
  NextMethod()
  model <- validate(x)
  cat("Exchange rates:\n")
  print_asset_table(model[intersect(quanto_fields, names(model))])
  invisible(x)
}

#' A surface values its dividends at its own rate, so its asset can grow at no other
#'
#' @param model A model in years, with or without a `foreign_rate`.
#' @noRd
refuse_foreign_dividends <- function(model) {
  rates <- model[["foreign_rate"]]
  for (asset in seq_along(if (!is.null(rates)) model[["surface"]])) {
    surface <- model$surface[[asset]]
    paid <- surface[["cash_dividends"]]$time
    interest <- function(rate) c(curve_integrals(rate, paid, 1))
    if (length(paid) > 0 && max(abs(interest(rates[[asset]]) - interest(surface$rate))) > 1e-9) {
      abort(
        "With `cash_dividends` on a surface, `foreign_rate` must be that surface's `rate`.",
        fix = "Make the surface at the foreign rate, and leave `foreign_rate` out."
      )
    }
  }
}
