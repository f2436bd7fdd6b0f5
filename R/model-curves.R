#' Rates, yields and volatilities that depend on maturity
#'
#' A curve for `rate`, `dividend` or `vol` in a model. For `dividend` and `vol`, one curve applies
#' to every asset, and a list gives each asset its own curve or number.
#'
#' The values are zero rates, zero yields or implied volatilities. Between two times, `rate * time`
#' and `vol^2 * time` are linear, so forward rates and forward variances are constant there. Before
#' the first time and after the last, the value itself stays constant. A model refuses implied
#' volatilities whose forward variance is negative.
#'
#' A model's `corr` is that of the assets' moves at each instant. Where their curves differ in
#' shape, their returns over a longer time are less correlated than that.
#'
#' @param times An increasing vector of positive times in years, or of [dates]. A model ignores
#'   dates up to its `as_of`.
#' @param values A numeric vector with a value for each time.
#' @param kind A string: `"rate"` for the values above, or `"discount"` for discount factors.
#' @return A list of class `term_structure` with the `times` and `values`. Discount factors become
#'   zero rates, and if they are dated, once a model gives its `as_of`.
#' @examples
#' zero_rates <- term_structure(c(0.5, 1, 2), c(0.030, 0.034, 0.037))
#' term_structure(c(0.5, 1, 2), c(0.985, 0.967, 0.929), kind = "discount")
#' implied <- term_structure(c(0.25, 1), c(0.28, 0.22))
#' gbm_model(c(A = 100, B = 50), vol = list(A = implied, B = 0.3), corr = 0.4, rate = zero_rates)
#' @export
term_structure <- function(times, values, kind = "rate") {
  discounts <- check_choice(kind, "kind", c("rate", "discount")) == "discount"
  times <- check_times(times, "times", positive = !discounts)
  values <- unname(check_numbers(values, "values", positive = discounts))
  if (length(values) != length(times)) {
    abort(
      "`values` must have one element for each of `times`.",
      sprintf("It has %d, and `times` has %d.", length(values), length(times))
    )
  }
  curve <- `class<-`(list(times = times, values = values), "term_structure")
  if (!discounts) {
    return(curve)
  }
  if (max(values) > 3) abort("Discount factors are about 1, and not percentages.")
  curve$kind <- "discount"
  if (is_date(times)) curve else as_zero_rates(curve, NULL, "values")
}

#' A curve of zero rates, for one that may hold discount factors
#'
#' @param x A number or a `term_structure()`.
#' @inheritParams as_years
#' @noRd
as_zero_rates <- function(x, as_of, name) {
  if (!is_curve(x) || is.null(x[["kind"]])) {
    return(x)
  }
  years <- as_years(x$times, as_of, name)
  if (any(years <= 0 & abs(x$values - 1) > 1e-9) || all(years <= 0)) {
    abort(
      sprintf("The discount factors in `%s` must be of today, with a later time.", name),
      "One on or before `as_of` can only be 1."
    )
  }
  term_structure(x$times[years > 0], -log(x$values[years > 0]) / years[years > 0])
}

#' @export
format.term_structure <- function(x, ...) {
  enumerate(paste(signif(x$values, 4), "at", format_times(x$times)), "", 4)
}

#' @export
print.term_structure <- function(x, ...) print_formatted(x, "Term structure: ")

#' @param x Any object.
#' @noRd
is_curve <- function(x) inherits(x, "term_structure")

#' @param model A validated `gbm_model()`.
#' @noRd
has_curves <- function(model) is.list(model$vol) || is.list(model$rate) || is.list(model$dividend)

#' Check a number or a curve
#'
#' @inheritParams check_numbers
#' @noRd
check_curve <- function(x, name, lower = -100, upper = 100) {
  if (missing(x) || !is_curve(x)) {
    return(check_number(x, name, lower, upper))
  }
  if (!is.null(x[["kind"]]) && name != "rate") {
    abort(sprintf("`%s` cannot be dated discount factors: give their times in years.", name))
  }
  values <- check_numbers(x$values, name, lower, upper)
  curve <- term_structure(x$times, values, x[["kind"]] %||% "rate")
  if (name == "vol" && !is_date(curve$times)) check_forward_variances(curve)
  curve
}

#' @param curve A `term_structure()` of volatilities, in years.
#' @param labels A vector: its times as the user gave them.
#' @noRd
check_forward_variances <- function(curve, labels = curve$times) {
  variances <- curve$values^2 * curve$times
  falling <- which(diff(variances) < -1e-12 * variances[-1])[1]
  if (!is.na(falling)) {
    abort(
      "`vol` implies a negative forward variance.",
      sprintf("`vol^2 * time` falls between %s and %s.", labels[falling], labels[falling + 1]),
      sprintf(
        "The later volatility must be at least %s.",
        format(sqrt(variances[falling] / curve$times[falling + 1]), digits = 4)
      )
    )
  }
}

#' A curve in years from `as_of`, without the points that have passed
#'
#' @param curve A `term_structure()`.
#' @inheritParams as_years
#' @noRd
curve_in_years <- function(curve, as_of, name) {
  curve <- as_zero_rates(curve, as_of, name)
  times <- as_years(curve$times, as_of, name)
  later <- times > 0
  if (!any(later)) abort(sprintf("`%s` must have a date after `as_of`, %s.", name, as_of))
  converted <- term_structure(times[later], curve$values[later])
  if (name == "vol") check_forward_variances(converted, curve$times[later])
  converted
}

#' Check numbers or curves for the assets
#'
#' @inheritParams check_numbers
#' @return A numeric vector, or a list if there is any curve.
#' @noRd
check_curves <- function(x, name, lower = -100, upper = 100) {
  if (!missing(x) && is.list(x)) check_asset_count(length(x), name)
  if (missing(x) || !is.list(x) || !any(vapply(as_curves(x), is_curve, NA))) {
    return(check_numbers(x, name, lower, upper))
  }
  lapply(as_curves(x), check_curve, name, lower, upper)
}

#' @param x A numeric vector, a curve, or a list of numbers and curves.
#' @return A list with a number or a curve for each element.
#' @noRd
as_curves <- function(x) if (is_curve(x)) list(x) else as.list(x)

#' One field of all the curves in `x`, run together
#'
#' @inheritParams as_curves
#' @param field A string: `"times"` or `"values"`. A number counts among the values.
#' @noRd
curve_field <- function(x, field) {
  if (!is.list(x)) {
    return(if (field == "values") x)
  }
  unlist(
    lapply(as_curves(x), function(one) if (is_curve(one)) one[[field]] else curve_field(one, field))
  )
}

#' The integrals from today of forward rates or variances
#'
#' @inheritParams as_curves
#' @param times A numeric vector.
#' @param power A number: 1 for a rate, 2 for a volatility's variance.
#' @param what A string: the `"total"`, or its derivative in `"time"` from the left, or in a
#'   parallel `"shift"` of the values.
#' @return A matrix, elements of `x` by times.
#' @noRd
curve_integrals <- function(x, times, power, what = "total") {
  if (!is.list(x) && what == "total") {
    return(tcrossprod(x^power, times))
  }
  do.call(rbind, lapply(unname(as_curves(x)), function(one) {
    if (is_curve(one) && is_date(one$times)) abort("A curve here needs years, not dates.")
    knots <- c(0, if (is_curve(one)) one$times else 1)
    values <- curve_field(one, "values")
    totals <- c(0, knots[-1] * if (what == "shift") power * values^(power - 1) else values^power)
    last <- length(knots)
    slopes <- c(diff(totals) / diff(knots), totals[last] / knots[last])
    piece <- pmax(findInterval(snap(times, knots), knots, left.open = TRUE), 1)
    if (what == "time") slopes[piece] else totals[piece] + slopes[piece] * (times - knots[piece])
  }))
}

#' Such an integral up to `t`, in the equation language
#'
#' @inheritParams curve_integrals
#' @param name A string. The parameter of that name holds the values of a flat `x`, and for curves a
#'   parallel shift of 0.
#' @param steps A numeric vector: the model's time steps.
#' @return A list: the `expression` and its `parameters`. For curves it is exact on the steps, and
#'   to first order in a shift of the values or the dates.
#' @noRd
integral_code <- function(x, name, steps, power) {
  value <- as.name(name)
  if (!is.list(x)) {
    return(list(
      expression = call("*", if (power == 1) value else call("^", value, 2), quote(t)),
      parameters = `names<-`(list(x), name)
    ))
  }
  count <- length(as_curves(x))
  tables <- lapply(c(total = "total", time = "time", shift = "shift"), function(what) {
    c(curve_integrals(x, c(0, steps), power, what))
  })
  pieces <- lapply(paste0(name, "_", names(tables)), on_step, count, first = 0)
  list(
    expression = fill(quote(total + time * (t - dates[step + 1]) + shift * value), c(
      stats::setNames(pieces, names(tables)),
      value = value, dates = as.name(paste0(name, "_dates"))
    )),
    parameters = stats::setNames(
      c(tables, list(c(0, steps), numeric(count))),
      c(paste0(name, "_", c(names(tables), "dates")), name)
    )
  )
}

#' Each asset's variance since the time before: a matrix, assets by times
#'
#' @param vol A numeric vector, or a list of numbers and curves.
#' @param times An increasing numeric vector.
#' @noRd
step_variances <- function(vol, times) {
  totals <- curve_integrals(vol, times, 2)
  pmax(totals - c(numeric(nrow(totals)), totals[, -length(times)]), 0)
}

#' The times before a horizon at which the proportions of the assets' volatilities change
#'
#' A step correlates the assets' whole moves by `corr`, which is exact only between such times.
#'
#' @inheritParams step_variances
#' @param horizon A number.
#' @noRd
joint_knots <- function(vol, horizon) {
  if (!is.list(vol) || length(vol) < 2) {
    return(numeric())
  }
  knots <- snap(sort(unique(as.double(curve_field(vol, "times")))), horizon)
  knots <- knots[knots < horizon]
  variances <- step_variances(vol, c(knots, horizon))
  shares <- t(variances) / pmax(colSums(variances), 1e-300)
  knots[rowSums(abs(shares[-1, , drop = FALSE] - shares[-nrow(shares), , drop = FALSE])) > 1e-9]
}

#' The knots, at most 8, at which a forward rate moves by a point or a forward variance doubles
#'
#' @param model A validated model.
#' @param maturity A number.
#' @noRd
sharp_knots <- function(model, maturity) {
  knots <- break_dates(model, maturity)$knots
  if (length(knots) == 0) {
    return(numeric())
  }
  changes <- function(name, power, scaled) {
    if (!is.list(model[[name]])) {
      return(0)
    }
    forwards <- scaled(curve_integrals(model[[name]], c(knots, maturity), power, "time"))
    apply(abs(diff(t(forwards))), 1, max)
  }
  in_points <- function(rates) 100 * rates
  sharpness <- pmax(
    changes("rate", 1, in_points), changes("dividend", 1, in_points),
    changes("vol", 2, function(variances) log2(variances + 1e-4)), 0 * knots
  )
  knots[sharpness >= 1 & rank(-sharpness, ties.method = "first") <= 8]
}
