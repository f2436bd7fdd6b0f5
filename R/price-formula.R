#' Closed-form price
#'
#' The exact price under a [gbm_model()], where there is one:
#'
#' * calls, puts and digitals on one asset (Black and Scholes) or on a [geometric_basket()];
#' * calls, puts and digitals on a spread of two assets with strike 0 (Margrabe);
#' * on one asset or a geometric basket: geometric Asians with a fixed or floating strike,
#'   continuously monitored lookbacks, barriers and touches with no `window`, choosers and forward
#'   starts.
#'
#' The barrier and lookback formulas need flat rates, yields and volatilities. A double knock-out
#' has one only without a rebate, and a double touch only if it pays at maturity. Forwards and
#' holdings have a formula too, and a [settlement()] keeps one.
#'
#' Under a [heston_model()], [bates_model()] or [merton_model()], calls, puts and digitals on one
#' asset come from a Fourier integral. It aims for a relative error of 1e-11, far out of the money
#' too, and is refused if its estimated error is above both 1e-8 of the price and 1e-13 of the
#' forward or the cash.
#'
#' A [quanto()] has the formulas of its model, unless its drift depends on a random volatility. Any
#' other contract is an error, as is an option with a cash dividend or under [hull_white()].
#'
#' @param option An option, such as a [vanilla_option()].
#' @inheritParams price
#' @param greeks `TRUE`, or some of `"delta"`, `"gamma"`, `"vega"`, `"rho"`, `"theta"` and
#'   `"dividend"`. They are defined as in [greeks], and are differences of the formula.
#' @return A number. With `greeks`, a list of the `price` and a data frame of `greeks`: each
#'   `greek`, `asset` and `estimate`, and as `bias` the error of its difference.
#' @concept Black-Scholes
#' @concept Margrabe
#' @concept Fourier
#' @examples
#' market <- gbm_model(spot = c(22, 20), vol = c(0.2, 0.25), corr = 0.5, rate = 0.1)
#' exchange <- vanilla_option("call", strike = 0, maturity = 0.5, on = basket(c(1, -1)))
#' formula_price(exchange, market, greeks = TRUE)
#'
#' skewed <- heston_model(
#'   spot = 50, v0 = 0.09, kappa = 2, theta = 0.06, vol_of_vol = 0.8, rho = -0.5, rate = 0.02
#' )
#' formula_price(digital_option("call", strike = 60, maturity = 2), skewed)
#' @export
formula_price <- function(option, model, history = NULL, greeks = FALSE) {
  local_plain_numbers()
  history <- check_history(history)
  pair <- check_pair(option, model, history)
  value <- pair_formula(pair)
  if (isFALSE(greeks)) value else formula_greeks(pair, history, value, greeks)
}

#' @param pair A list from `check_pair()`.
#' @noRd
pair_formula <- function(pair) {
  option <- pair$option
  model <- quanto_as_yield(pair$model, option[["maturity"]])
  # Tried first, since it needs no time steps, of which a model may ask for too many.
  value <- fourier_price(option, model) %||% problem_formula(pose_problem(option, model))
  if (!is.finite(value)) refuse_overflow()
  value
}

#' A price that is certain or has a formula; an error if it is neither
#'
#' @param problem A `new_problem()`.
#' @noRd
problem_formula <- function(problem) {
  if (problem$contract$early) {
    abort(
      "There is no closed form for early exercise.", fix = "Use `price()` or `binomial_price()`."
    )
  }
  certain_value(problem) %||% exact_value(problem) %||% abort(
    "There is no closed form for this `option` and `model`.",
    if (is_quanto(problem$model)) "The quanto's drift depends on a volatility that is random.",
    "Use `price()`. `?formula_price` lists the contracts that have one."
  )
}

#' The price of a call, put or digital on one asset whose transform is known, or `NULL`
#'
#' @inheritParams contract
#' @noRd
fourier_price <- function(option, model) {
  maturity <- option[["maturity"]]
  terms <- if (isTRUE(maturity > 0)) transform_terms(model, maturity)
  contract <- if (!is.null(terms)) contract(option, model)
  if (!isFALSE(contract$path_dependent) || contract$early || !is_one_asset(contract$on)) {
    return(NULL)
  }
  asset <- which(contract$on$weights != 0)
  forward <- contract$on$weights[asset] * model$spot[[asset]] *
    exp(market_carry(model, maturity)[[asset]])
  exp(-curve_integrals(model$rate, maturity, 1)[[1]]) * contract$comparison$cash *
    mean_payoff(contract$comparison, forward, fourier_law(terms, asset), maturity)
}

#' @param comparison A `new_comparison()` of a level at maturity with a strike.
#' @param forward A number of either sign: the level's mean.
#' @param law A `fourier_law()`.
#' @param maturity A positive number.
#' @noRd
mean_payoff <- function(comparison, forward, law, maturity) {
  digital <- comparison$shape == "digital"
  if (!is.finite(forward) || forward == 0) refuse_overflow()
  # The level never reaches such a strike.
  if (comparison$strike / forward <= 0) {
    excess <- max(comparison$sign * (forward - comparison$strike), 0)
    return(if (digital) as.double(excess > 0) else excess)
  }
  mean <- fourier_values(
    rbind(law), maturity, log(comparison$strike / forward), comparison$sign * sign(forward), digital
  )
  if (!isTRUE(mean$error <= max(1e-8 * mean$value, 1e-13))) {
    abort(
      "The Fourier integral does not converge for this `option` and `model`.",
      sprintf("Its relative error is about %.1g.", mean$error / abs(mean$value)), "Use `price()`."
    )
  }
  max(mean$value, 0) * if (digital) 1 else abs(forward)
}

#' A closed form, or `NULL`. An option's own knows nothing of the past, so it gets what remains.
#'
#' @inheritParams certain_value
#' @noRd
exact_value <- function(problem) {
  if (is_settled(problem$option)) {
    return(settled_value(problem))
  }
  remaining <- remaining_problem(problem)
  if (is.null(remaining)) {
    return(comparison_value(problem))
  }
  closed_form(remaining$option, remaining) %||% fourier_price(remaining$option, remaining$model)
}

#' The value of a payoff that is known today, or `NULL`
#'
#' @param problem A `new_problem()`.
#' @noRd
certain_value <- function(problem) {
  if (is_certain(problem)) {
    settings <- engine_settings(0, 1)
    problem <- settle_choice(problem, market_scales(problem, settings), settings)
    value <- known_value(problem, problem_layers(problem), problem$dates)
    # A comparison may be certain although its equations read prices that are not.
    if (is.na(value) && !is.null(problem$terms)) {
      value <- value_problem(problem, new_request(settings, 2))$price
    }
    if (!is.na(value)) value
  }
}

#' The same under a `settlement()`, which scales a payment at maturity
#'
#' @inheritParams certain_value
#' @noRd
settled_value <- function(problem) {
  option <- problem$option
  plain <- pose_problem(without_settlement(option), problem$model)
  value <- if (is.null(plain$contract$payment)) exact_value(plain)
  factor <- settlement_factor(option, problem$model, max(problem$dates))
  top <- new_layer("output", list(factor = factor), 0)
  today <- dynamics(problem$model, 0)
  if (!is.null(value)) value * evaluate_once(list(today$layer, top), "factor", today$draws)
}
