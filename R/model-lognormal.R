# Jointly lognormal prices, and the closed forms that follow from them. The estimators and
# `formula_price()` read this description and never the model itself.

#' The joint law of log prices on a contract's dates
#'
#' @param model A `new_market()` with a `vol`.
#' @param dates,steps Increasing numeric vectors: those dates, and the model's time steps.
#' @param carry A matrix, assets by dates: the logarithm of each forward over its spot.
#' @param factor A matrix, assets by factors: a factor of the moves' correlation matrix.
#' @param flat A flag: is `carry` linear in time if the model has no curves?
#' @return A list. Two matrices, assets by dates: each log price's mean (`log_median`) and its
#'   `variance`. The `times` that are dates or steps, the `step_sd` of each move up to one of them,
#'   and `at`, which of them are the dates. Also the `factor`, the `interest` integrated up to each
#'   date, the `discount` factor to the last, and whether drifts and volatilities are `flat`.
#' @noRd
lognormal_law <- function(model, dates, steps, carry, factor, flat) {
  times <- merge_dates(dates, steps)
  at <- match(dates, times)
  step_sd <- sqrt(step_variances(model$vol, times))
  variance <- cumulate(step_sd^2)[, at, drop = FALSE]
  interest <- c(curve_integrals(model$rate, dates, 1))
  list(
    log_median = log(model$spot) + carry - variance / 2, variance = variance,
    times = times, step_sd = step_sd, at = at, factor = factor, interest = interest,
    discount = exp(-interest[length(dates)]), flat = flat && !has_curves(model)
  )
}

#' Where some cells, each an asset on a date, stand among the assets at all the law's `times`
#'
#' @param cells A numeric vector.
#' @param law A `lognormal_law()`.
#' @noRd
step_cells <- function(cells, law) {
  matrix(seq_along(law$step_sd), nrow(law$step_sd))[, law$at][cells]
}

#' Running sums along each row
#'
#' @param x A numeric matrix.
#' @noRd
cumulate <- function(x) {
  if (ncol(x) > 1) t(apply(x, 1, cumsum)) else x
}

#' The variance of `sum(exponents * log(S))`
#'
#' @param exponents A matrix, assets by dates.
#' @param law A `lognormal_law()`.
#' @noRd
log_variance <- function(exponents, law) {
  exponents <- replace(0 * law$step_sd, step_cells(TRUE, law), exponents)
  still_ahead <- rowSums(exponents) - cumulate(exponents) + exponents
  sum(crossprod(law$factor, law$step_sd * still_ahead)^2)
}

# For lognormal A and B whose logarithms have means `log_a` and `log_b` and variances `var_a` and
# `var_b`, with `sd` the standard deviation of log(A / B): the mean of max(sign * (A - B), 0), which
# is Margrabe's formula and, for a constant B, Black's; and the probability that it is positive.
# R evaluates these for a closed form, and the engine for a control variate.
exchange_formulas <- list(
  vanilla = quote(ifelse(
    sd > 0,
    sign * (
      exp(log_a + var_a / 2) *
        pnorm(sign * ((log_a - log_b + (var_a - var_b) / 2) / sd + sd / 2)) -
        exp(log_b + var_b / 2) *
          pnorm(sign * ((log_a - log_b + (var_a - var_b) / 2) / sd - sd / 2))
    ),
    pmax(sign * (exp(log_a + var_a / 2) - exp(log_b + var_b / 2)), 0)
  )),
  digital = quote(ifelse(sd > 0, pnorm(sign * (log_a - log_b) / sd), sign * (log_a - log_b) > 0))
)

#' An exchange formula with its inputs filled in
#'
#' @param shape A string: `"vanilla"` or `"digital"`.
#' @param inputs A list with `sign`, `log_a`, `log_b`, `var_a`, `var_b` and `sd`. Each is a numeric
#'   vector or an expression, and `sd` has the full length.
#' @noRd
exchange_expression <- function(shape, inputs) fill(exchange_formulas[[shape]], inputs)

#' Black's formula, for any strike
#'
#' @inheritParams exchange_expression
#' @param sign,strike Numeric vectors.
#' @param log_median A numeric vector or an expression: the mean of the logarithm.
#' @param variance Its variance: a numeric vector of full length, or an expression that is positive.
#' @return An expression.
#' @noRd
black_expression <- function(shape, sign, log_median, variance, strike) {
  value <- exchange_expression(shape, list(
    sign = sign, log_a = log_median, log_b = log(pmax(strike, 0)),
    var_a = variance, var_b = 0, sd = call("sqrt", variance)
  ))
  # The test for a variance of 0 would look like a jump in the payoff.
  if (is.language(variance)) value <- value[[3]]
  if (shape == "vanilla") call("+", value, (sign > 0) * pmax(-strike, 0)) else value
}

#' The value of one of these expressions when all its inputs are numbers
#'
#' @param expression An expression.
#' @noRd
evaluate_formula <- function(expression) as.double(eval(expression, topenv()))
