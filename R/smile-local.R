#' Local volatility, for several assets
#'
#' Each asset's volatility is the function of time and of its own price that reprices every call and
#' put on its [vol_surface()]:
#' \deqn{dS_i / S_i = \mu_i(t) dt + \sigma_i(t, S_i) dW_i.}
#' That is Dupire's local volatility. Each asset keeps its surface's spot and forwards, and the
#' Brownian motions have correlation `corr`.
#'
#' Each time step moves a log price by \eqn{a Z + b (Z^2 - 1)}, for a normal \eqn{Z} and the
#' coefficients that give the step its variance and skewness. The error then falls as the square of
#' the step, and the drift makes forwards exact. The result's `grid_error` estimates that error: see
#' [price()]. Calls and puts on each asset serve as control variates, so one of those is priced as
#' its surface has it. [simulate()][simulate.basketmc_model] takes more steps for a steeper smile,
#' aiming to return the surface's volatilities within 0.1 points on each of its dates.
#'
#' With `cash_dividends` on a surface, that holds for the price less the value of the dividends to
#' come. The price then drops by each dividend, and there are no such controls.
#'
#' @section Greeks:
#' * Delta and gamma follow `sticky`. With `"strike"`, a call or put has the delta and gamma of
#'   Black and Scholes at its implied volatility.
#' * Vega is for a parallel shift of an asset's implied volatilities. `greeks = "vega_buckets"`
#'   splits it by quoted maturity, in the column `maturity`. A bucket's shift fades toward its
#'   neighbours, and the first and last hold before and after all others, so they sum to vega.
#' * Rho moves the discounting and the growth of the forwards together, as in the other models, and
#'   follows `sticky` too.
#' * Theta leaves the surfaces where they are by time to maturity. For a contract with many dates it
#'   is noisy if many quoted maturities lie among them.
#'
#' @param surface A [vol_surface()], or a list of them whose names are the assets'. Those that have
#'   an `as_of` must agree on it.
#' @inheritParams gbm_model
#' @param rate A number or a [term_structure()] at which payments are discounted. It leaves the
#'   forwards as they are. By default the first surface's, with a warning if the others' differ.
#' @param sticky A string: whether implied volatilities stay by `"strike"` or by `"moneyness"`,
#'   the strike over the forward, when a Greek moves the forwards. The price is the same.
#' @param steps_per_year A positive number or `NULL`. By default [price()] starts from about 16
#'   steps, or 8 a year if that is more; on a steep smile from twice as many, and more near today.
#'   It refines them where the error needs it. A number is kept unless a `tolerance` needs more.
#'   Each quoted maturity ends a step.
#' @return A list of class `local_vol_model` whose fields are the arguments, with `surface` as a
#'   list. It also has the surfaces' `spot` and `as_of`, and as `dividend` the yields that give
#'   their forwards at `rate`.
#' @seealso `vignette("smiles")`; [slv_model()] for stochastic variances, [hull_white()] for
#'   stochastic rates, and [quanto()] for assets in other currencies.
#' @concept Dupire
#' @examples
#' quotes <- expand.grid(strike = seq(60, 140, 10), maturity = c(0.25, 0.5, 1))
#' quotes$vol <- with(quotes, 0.2 - 0.08 * tanh(log(strike / 100) / sqrt(maturity) / 0.4))
#' index <- vol_surface(quotes, spot = 100, rate = 0.03, dividend = 0.02)
#' stock <- vol_surface(transform(quotes, vol = vol + 0.1), spot = 100, rate = 0.03, dividend = 0)
#' market <- local_vol_model(list(index = index, stock = stock), corr = 0.6)
#' market
#'
#' put <- vanilla_option("put", strike = 90, maturity = 0.75, on = worst_of())
#' price(put, market, paths = 2^12, greeks = c("delta", "vega_buckets"), seed = 1)
#' @export
local_vol_model <- function(surface, corr = NULL, rate = NULL, sticky = "strike",
                            steps_per_year = NULL) {
  surfaces <- check_surfaces(surface)
  model <- new_market(
    "local_vol_model", vapply(surfaces, function(one) one$spot[[1]], 0), list(), corr,
    rate %||% surfaces[[1]]$rate, 0, common_date(surfaces)
  )
  model$surface <- per_asset(surfaces, "surface", assets_of(model))
  model$dividend <- surface_yields(model)
  model$cash_dividends <- model_dividends(model$surface)
  model$sticky <- check_choice(sticky, "sticky", c("strike", "moneyness"))
  model$steps_per_year <- check_steps_per_year(steps_per_year)
  if (is.null(rate) && length(other_curves(surfaces)) > 0) {
    warn_of_curves(model, paste("that of", surface_labels(surfaces)[1]))
  }
  model
}

#' @export
constructor.local_vol_model <- function(x) local_vol_model

# The spots, yields and date are no arguments, but must follow them.
#' @export
update.local_vol_model <- function(object, ...) {
  # Evaluated within `validate()`, its warnings would be lost.
  updated <- NextMethod()
  updated <- validate(updated)
  # A rate that all the old surfaces shared was never chosen over another.
  differs <- function(model) length(other_curves(model$surface, model$rate, model[["as_of"]])) > 0
  if (!"rate" %in% ...names() && differs(updated) && !differs(object)) {
    warn_of_curves(updated, "that of the surfaces that it had")
  }
  with_reports(updated)
}

#' @export
with_assets_kept.local_vol_model <- function(object, fields) {
  surfaces <- fields[["surface"]]
  if (inherits(surfaces, "vol_surface")) surfaces <- list(surfaces)
  fields$surface <- in_order_of(surfaces, names(object[["spot"]]))
  fields
}

#' Which surfaces do not discount at a rate, to within a hundredth of a basis point?
#'
#' @inheritParams bucket_code
#' @param rate A number or a `term_structure()`.
#' @param as_of `NULL`, or the date from which its dates count.
#' @noRd
other_curves <- function(surfaces, rate = surfaces[[1]]$rate, as_of = NULL) {
  rate <- fields_in_years(rate, as_of, "rate")
  which(vapply(surfaces, function(one) {
    !identical(one$rate, rate) &&
      any(abs(curve_field(curve_sum(list(one$rate, rate), c(1, -1)), "values")) > 1e-6)
  }, NA))
}

#' @param model A `local_vol_model()` with a surface whose discount curve is not its `rate`.
#' @param taken A string: which curve is the model's.
#' @noRd
warn_of_curves <- function(model, taken) {
  others <- other_curves(model$surface, model$rate, model[["as_of"]])
  rates <- vapply(model$surface[others], function(one) format(one$rate), "")
  warn(
    sprintf("The discount curves differ. The model takes %s: %s.", taken, format(model$rate)),
    paste0(enumerate(paste(surface_labels(model$surface)[others], "has", rates), "", 4), "."),
    "Give the `rate` of the currency that pays. For assets in other currencies, see `quanto()`."
  )
}

#' @inheritParams bucket_code
#' @noRd
surface_labels <- function(surfaces) {
  sprintf("`%s`", names(surfaces) %||% sprintf("surface[[%d]]", seq_along(surfaces)))
}

#' @export
validate_model.local_vol_model <- function(model) {
  checked <- NextMethod()
  for (field in c("spot", "dividend", "as_of")) {
    if (!isTRUE(all.equal(model[[field]], checked[[field]]))) {
      abort(
        sprintf("The model's `%s` is not that of its surfaces, from which it comes.", field),
        fix = "Fit the surfaces again, and make the model from them."
      )
    }
  }
  checked
}

#' @param surface The value to check.
#' @return A list of validated `vol_surface()`s.
#' @noRd
check_surfaces <- function(surface) {
  if (missing(surface)) surface <- NULL
  if (!is.list(surface) || is.object(surface) || length(surface) == 0) {
    return(list(check_surface(surface, "surface")))
  }
  check_asset_count(length(surface), "surface")
  check_labels(names(surface), "surface")
  Map(check_surface, surface, sprintf("surface[[%d]]", seq_along(surface)))
}

#' @inheritParams bucket_code
#' @return A `Date` or `NULL`.
#' @noRd
common_date <- function(surfaces) {
  dates <- unique(Filter(Negate(is.null), lapply(surfaces, `[[`, "as_of")))
  if (length(dates) > 1) {
    abort(
      "The surfaces must be of one day.",
      sprintf("Their `as_of` dates are %s.", enumerate(vapply(dates, format, ""), "")),
      "Give `vol_surface()` the same `as_of` for each."
    )
  }
  if (length(dates) == 1) dates[[1]]
}

#' The yields with which each asset has its surface's forwards at the model's rate
#'
#' A quanto's foreign rate takes the place of the surface's own, and so goes with its own yields.
#'
#' @param model A `local_vol_model()`.
#' @noRd
surface_yields <- function(model) {
  rate <- fields_in_years(model$rate, model[["as_of"]], "rate")
  simplified_curves(lapply(model$surface, function(one) {
    if (identical(one$rate, rate) || !is.null(model[["foreign_rate"]])) {
      return(one$dividend)
    }
    curve_sum(list(one$dividend, rate, one$rate), c(1, 1, -1))
  }))
}

#' A weighted sum of rates, as a number or a `term_structure()`
#'
#' @param curves A list of numbers and `term_structure()`s.
#' @param weights A numeric vector.
#' @noRd
curve_sum <- function(curves, weights) {
  times <- Reduce(merge_dates, lapply(Filter(is_curve, curves), `[[`, "times"))
  if (is.null(times)) {
    return(sum(weights * unlist(curves)))
  }
  term_structure(times, colSums(weights * curve_integrals(curves, times, 1)) / times)
}

#' @inheritParams curve_sum
#' @return The list, or a numeric vector if it holds no curve.
#' @noRd
simplified_curves <- function(curves) {
  if (any(vapply(curves, is_curve, NA))) curves else vapply(curves, as.double, 0)
}

#' @export
break_dates.local_vol_model <- function(model, maturity) {
  breaks <- NextMethod()
  quoted <- unique(lapply(lapply(model$surface, unclass), function(one) {
    curved <- is.list(one$rate) || is.list(one$dividend)
    if (!curved) {
      one$maturities
    } else {
      sort(c(one$maturities, curve_field(one[c("rate", "dividend")], "times")))
    }
  }))
  knots <- Reduce(merge_dates, quoted, breaks$knots)
  breaks$knots <- knots[snap(knots, maturity) < maturity]
  breaks
}

#' @export
traits.local_vol_model <- function(model) {
  variance <- at_the_money(model$surface, 1e-6) / 1e-6
  new_traits(
    TRUE,
    steps = if (is.null(model[["steps_per_year"]])) "free" else "given",
    settling = settling_time(model, variance), variance = variance
  )
}

#' @export
format.local_vol_model <- function(x, ...) {
  paste0(format_market(x, "Local volatility"), ", sticky ", x$sticky)
}

#' @export
print.local_vol_model <- function(x, ...) {
  model <- validate(x)
  print_formatted(model)
  each <- function(read) vapply(model$surface, read, 0)
  last <- each(function(one) max(one$maturities))
  print_asset_table(list(
    spot = model$spot, quotes = each(function(one) NROW(one$fit)),
    maturities = each(function(one) length(one$maturities)), last = last,
    atm_vol = sqrt(mapply(at_the_money, lapply(model$surface, list), last) / last)
  ))
  print_correlation(model$corr)
  print_leverage_fit(x)
  invisible(x)
}
