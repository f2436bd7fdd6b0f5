#' A model's assets
#'
#' @param model A validated model.
#' @return A list: `count`, and `names` or `NULL`.
#' @noRd
assets_of <- function(model) UseMethod("assets_of")

#' What the engine needs to simulate a model
#'
#' @param model A validated model.
#' @param dates An increasing numeric vector: the times at which the model must have a state.
#' @return A list:
#' * `layer`: equations that define `S` and `.discount` from the shocks `z`, on time steps that
#'   include every one of `dates` after today;
#' * `factor`: a factor of the shocks' correlation matrix;
#' * `forwards`: the mean of each price on each of `dates`, as a matrix, if that is known;
#' * `surprise`: for a later layer, each price's move since that layer's last date less its
#'   conditional mean, if that is known;
#' * `inputs`: the names of the parameters or initial values for `delta`, `vega` and `rho`;
#' * `mixture`: if one log price is normal given the other draws, each step's `move` of its
#'   conditional mean and `variance` about that, and the `factor` of the shocks that remain;
#' * `law`: if prices are jointly lognormal, their `lognormal_law()` on `dates`.
#' @noRd
dynamics <- function(model, dates) UseMethod("dynamics")

#' The ends of a model's time steps, which include every one of `dates` after today
#'
#' @inheritParams dynamics
#' @noRd
time_steps <- function(model, dates) UseMethod("time_steps")

#' @export
time_steps.default <- function(model, dates) dates[dates > 0]

#' Where a model's parameters change or its prices drop
#'
#' @inheritParams dynamics
#' @param maturity A number.
#' @return A list of increasing numeric vectors, up to `maturity`: the `knots` of curves, and
#'   `drops`, which has the time of each dividend and a moment before it.
#' @noRd
break_dates <- function(model, maturity) UseMethod("break_dates")

#' @export
break_dates.default <- function(model, maturity) list(knots = numeric(), drops = numeric())

#' A model variable's value today, or `NA` if it has none
#'
#' @param dynamics A list from `dynamics()`.
#' @param variable A string.
#' @param size A number: the variable's length.
#' @noRd
value_today <- function(dynamics, variable, size) {
  layers <- list(`[[<-`(dynamics$layer, "dates", numeric()))
  tryCatch(
    rep_len(evaluate_once(layers, variable, dynamics$factor), size),
    basketmc_error = function(error) rep(NA_real_, size)
  )
}

last_answers <- new.env()

#' `work(x)`, unless that was the last question of its kind
#'
#' A loop mostly prices on one market, whose checks would take a good part of a short call.
#'
#' @param kind A string.
#' @param x Any object.
#' @param work A function whose value depends on `x` alone.
#' @noRd
remembered <- function(kind, x, work) {
  if (!identical(x, last_answers[[kind]]$question)) {
    last_answers[[kind]] <- list(question = x, answer = work(x))
  }
  last_answers[[kind]]$answer
}

#' @param model The value to check.
#' @noRd
check_model <- function(model) {
  check_class(model, "model", "basketmc_model", "gbm_model()")
  if (!inherits(model, "basketmc_market")) {
    return(validate(model))
  }
  remembered("market", model, validate)
}

#' Warn of a rate or volatility that looks like a percentage
#'
#' @param x A numeric vector.
#' @param name A string: the argument's name.
#' @param suspicious A number: the smallest size that draws the warning.
#' @noRd
warn_if_percent <- function(x, name, suspicious) {
  largest <- x[[which.max(abs(x))]]
  if (abs(largest) >= suspicious) {
    warn(
      sprintf("`%s` of %s means %s%% a year.", name, format(largest), format(100 * largest)),
      fix = sprintf("For %s%%, write %s.", format(largest), format(largest / 100))
    )
  }
}
