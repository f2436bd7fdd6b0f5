#' Chooser options
#'
#' At `choose_at` the holder decides whether the option is a call or a put, knowing only what has
#' happened by then. The call is worth more if the underlying's forward is above the strike.
#'
#' That forward is exact for a [basket()] or [geometric_basket()] under a [gbm_model()]. Otherwise
#' it is fitted by regression on separate paths. The price is then that of the fitted choice, which
#' can only be too low, and the result says so in its `notes`.
#'
#' @inheritParams vanilla_option
#' @param choose_at A number from 0 to `maturity`: the time of the choice.
#' @inherit vanilla_option return seealso
#' @examples
#' stock <- gbm_model(spot = 50, vol = 0.25, rate = 0.08)
#' price(chooser_option(strike = 50, maturity = 0.5, choose_at = 0.25), stock, seed = 1)
#' @export
chooser_option <- function(strike, maturity, choose_at, on = basket()) {
  maturity <- check_maturity(maturity)
  new_option(
    "chooser_option",
    strike = check_number(strike, "strike"), maturity = maturity,
    choose_at = check_number(choose_at, "choose_at", lower = 0, upper = maturity),
    on = check_underlying(on)
  )
}

#' @export
validate.chooser_option <- function(x) rebuild(x, chooser_option)

# `advantage` has the sign of the call's value less the put's on the first date. At the best
# choice a small change of it costs nothing, so derivatives hold it fixed.
chooser_equations <- alist(
  advantage = level - strike,
  sign = if (step == 1) 2 * .held(advantage > 0) - 1 else lag(sign),
  payoff = max(sign * (level - strike), 0)
)

#' @export
contract.chooser_option <- function(option, model) {
  on <- resolve_underlying(option$on, assets_of(model))
  layer <- new_layer(
    c(chooser_equations, level = on$level), unique(c(option$choose_at, option$maturity)),
    list(strike = option$strike), list(sign = 0)
  )
  list(layer = layer, on = on)
}

#' @export
settle_choices.chooser_option <- function(option, problem, settings) {
  if (length(problem$dates) == 1) {
    return(problem)
  }
  forward <- forward_level(problem)
  if (is.null(forward)) {
    return(fit_choice(problem, settings))
  }
  problem$contract$layer$equations$advantage <- call("-", forward, quote(strike))
  problem
}

#' The mean of the level on the second date as an expression on the first, if that is known
#'
#' @param problem A `new_problem()` with two dates.
#' @noRd
forward_level <- function(problem) {
  on <- problem$contract$on
  forwards <- problem$dynamics$forwards
  if (on$kind == "basket" && !is.null(forwards)) {
    fill(quote(sum(weights * S)), list(weights = on$weights * forwards[, 2] / forwards[, 1]))
  } else if (on$kind == "geometric_basket" && !is.null(problem$dynamics$law)) {
    level <- lognormal_level(on, problem$dynamics$law)
    call("*", exp(diff(level$log_median + level$variance / 2)), quote(level))
  }
}

#' Fit the call's advantage by regression on the state at the choice
#'
#' @inheritParams settle_choices
#' @noRd
fit_choice <- function(problem, settings) {
  regression <- new_regression(problem, lsm_control(), FALSE, settings)
  layers <- c(regression$layers, list(
    new_layer(as.list(expression(.known = .basis, .then = .discount)), problem$dates[1]),
    new_layer(
      as.list(expression(.target = .discount / .then * (level - strike))), problem$dates[2],
      problem$contract$layer$parameters
    )
  ))
  given <- problem$dynamics[["paths"]]
  pilot <- run_engine(
    layers, c(".target", ".known"), draw_layout(problem, if (is.null(given)) "sobol"),
    cbind(streams$training, 0, given %||% 2^15), settings,
    keep = TRUE
  )$paths
  slopes <- cpp_control_slopes(pilot[, 1], pilot[, -1, drop = FALSE])
  problem$helpers <- regression$layers[-1]
  problem$contract$layer$equations$advantage <- fill(quote(intercept + sum(slopes * .basis)), list(
    slopes = slopes, intercept = sum(c(1, -slopes) * colMeans(pilot))
  ))
  problem$notes <- "The holder's choice is fitted by regression, so the price is a little too low."
  problem
}

#' @export
closed_form.chooser_option <- function(option, problem) {
  law <- problem$dynamics$law
  if (is.null(law) || !is_lognormal(problem$contract$on)) {
    return(NULL)
  }
  # A call, and a put on the forward that expires at the choice.
  level <- lognormal_level(problem$contract$on, law)
  last <- length(level$variance)
  variance <- level$variance[c(last, 1)]
  log_median <- level$log_median[last] + (variance[1] - variance) / 2
  both <- black_expression("vanilla", c(1, -1), log_median, variance, option$strike)
  law$discount * sum(evaluate_formula(both))
}

#' @export
format.chooser_option <- function(x, ...) {
  format_option(x, "Chooser", paste("choice at", format(x$choose_at)))
}
