# Jointly lognormal prices, and the closed forms that follow from them. The estimators and
# `formula_price()` read this description and never the model itself.

#' The joint law of log prices on a contract's dates
#'
#' @param log_median A matrix, assets by dates: the mean of each log price.
#' @param step_sd A matrix, assets by dates: the standard deviation of its move since the last date.
#' @param factor A matrix, assets by factors: a factor of the moves' correlation matrix.
#' @param discount A number: the discount factor to the last date.
#' @noRd
lognormal_law <- function(log_median, step_sd, factor, discount) {
  list(
    log_median = log_median, step_sd = step_sd, variance = cumulate(step_sd^2),
    factor = factor, discount = discount
  )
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
#' @param variance A numeric vector of full length: the variance of the logarithm.
#' @return An expression.
#' @noRd
black_expression <- function(shape, sign, log_median, variance, strike) {
  value <- exchange_expression(shape, list(
    sign = sign, log_a = log_median, log_b = log(pmax(strike, 0)),
    var_a = variance, var_b = 0, sd = sqrt(variance)
  ))
  if (shape == "vanilla") call("+", value, (sign > 0) * pmax(-strike, 0)) else value
}

#' Black's formula for a variance that is positive, and may differ from path to path
#'
#' @param terms A list with the payoff's `shape`, `sign` and `strike`.
#' @param log_median,variance Expressions.
#' @noRd
random_black <- function(terms, log_median, variance) {
  value <- exchange_expression(terms$shape, list(
    sign = terms$sign, log_a = log_median, log_b = log(max(terms$strike, 0)),
    var_a = variance, var_b = 0, sd = call("sqrt", variance)
  ))
  call("+", value[[3]], (terms$shape == "vanilla" && terms$sign > 0) * max(-terms$strike, 0))
}

#' The value of one of these expressions when all its inputs are numbers
#'
#' @param expression An expression.
#' @noRd
evaluate_formula <- function(expression) as.double(eval(expression, topenv()))

#' The `log_median` and `variance` on each date of a lognormal level
#'
#' @param on An underlying from `resolve_underlying()` that `is_lognormal()`.
#' @param law A `lognormal_law()`.
#' @noRd
lognormal_level <- function(on, law) {
  level <- level_as_product(on)
  list(
    log_median = log(level$scale) + colSums(level$exponents * law$log_median),
    variance = cumsum(colSums(crossprod(law$factor, level$exponents * law$step_sd)^2))
  )
}
