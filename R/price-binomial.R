#' Price on a binomial tree
#'
#' An independent check for a call or put on one asset, with European, Bermudan or American
#' exercise. The tree is Cox, Ross and Rubinstein's, and its error falls as `1 / steps`. Where the
#' volatility is too low for that tree to have valid probabilities, it is centred on the forward.
#'
#' @param option A [vanilla_option()].
#' @param model A [gbm_model()] of one asset, without curves or cash dividends, or a [quanto()]
#'   of one.
#' @param steps A whole number up to 1e6. For a count of exercise dates it is rounded up to a
#'   multiple of that count; the dates of a [schedule()] move to the nearest step.
#' @return A number.
#' @examples
#' stock <- gbm_model(spot = 50, vol = 0.4, rate = 0.1)
#' sapply(list(european(), bermudan(5), american()), function(exercise) {
#'   binomial_price(vanilla_option("put", 50, maturity = 5 / 12, exercise = exercise), stock)
#' })
#' @export
binomial_price <- function(option, model, steps = 2000) {
  option <- check_option(option)
  if (is_settled(option)) abort("A tree takes no `settlement()`.")
  model <- check_model(model)
  steps <- check_number(steps, "steps", lower = 1, upper = 1e6, whole = TRUE)
  if (has_dates(option) || has_dates(model)) {
    option <- option_in_years(option, model[["as_of"]])
    model <- model_in_years(model)
    if (isTRUE(option[["maturity"]] < 0)) {
      return(0)
    }
  }
  model <- quanto_as_yield(model, option$maturity)
  on <- one_asset_level(option, model)
  refuse_several_rights(option$exercise, "A tree")
  option <- without_past(option)
  if (has_curves(model) || length(dividend_times(model, option$maturity)) > 0) {
    abort("The tree takes neither curves nor cash dividends.", fix = "`price()` takes both.")
  }
  dates <- option$exercise[["dates"]]
  if (is.numeric(dates)) steps <- dates * ceiling(steps / dates)
  open <- rep(is_american(option$exercise) && is.null(dates), steps + 1)
  times <- if (is.null(dates)) option$maturity else exercise_dates(option, model)$times
  open[1 + if (option$maturity > 0) round(steps * times / option$maturity) else steps] <- TRUE

  value <- cpp_lattice_value(c(tree_moves(model, option$maturity / steps), list(
    spot = on$weights * model$spot[[1]], strike = option$strike, sign = sign_of(option), open = open
  )))
  if (!is.finite(value)) refuse_overflow()
  value
}

#' The underlying of a call or put on the one asset of a lognormal model; an error for any other
#'
#' @param option,model Validated objects.
#' @noRd
one_asset_level <- function(option, model) {
  contract <- if (traits(model)$lognormal) contract(option, model)
  on <- if (!is.null(contract) && is_vanilla(contract)) contract$on
  # The tree takes its growth from the rate and the yield alone.
  if (length(on$weights) != 1 || on$kind != "basket" || !identical(dynamics(model, 1)$drift, 0)) {
    abort("A tree needs a `vanilla_option()` on the one asset of a `gbm_model()`.")
  }
  on
}

#' @inheritParams binomial_price
#' @param dt A number: the length of a step.
#' @return A list: the factors `up` and `down`, the `probability` of the first, and the `discount`.
#' @noRd
tree_moves <- function(model, dt) {
  carry <- (model$rate - model$dividend[[1]]) * dt
  move <- model$vol[[1]] * sqrt(dt)
  centre <- if (abs(carry) < move) 0 else carry
  list(
    up = exp(centre + move), down = exp(centre - move), discount = exp(-model$rate * dt),
    probability = if (move > 0) expm1(carry - centre + move) / expm1(2 * move) else 0.5
  )
}
