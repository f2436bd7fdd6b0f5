#' Result of a Monte Carlo valuation
#'
#' [price()] returns a list of class `mc_price`.
#'
#' | Field | Content |
#' | --- | --- |
#' | `price`, `se` | The estimate and its standard error. |
#' | `grid_error` | About how far the time grids may be off: see [price()]. 0 if they are exact. |
#' | `steps`, `resolution` | The time steps taken and, if the grids were refined, how far. |
#' | `df` | The degrees of freedom of `se`, for Student's t. |
#' | `paths`, `seed`, `reduction` | What was really used. The `plan` and `seed` repeat a result. |
#' | `batches` | The `paths` and `means` of the independent batches that make up the estimate. |
#' | `greeks` | [greeks] by `greek`, `asset` and `asset2`: `estimate`, `se`, `method`, `bias`. |
#' | `greeks_df` | The degrees of freedom of the Greeks' standard errors. |
#' | `notes` | Sentences on what is approximate beyond the standard error, and on missed targets. |
#' | `payoffs` | Each path's discounted payoff, if `keep_payoffs` asked for them. |
#' | `plan` | Every choice that was made, and whether each target was met: see [plan]. |
#' | `initial` | For a note, the initial levels that were used, unless `strike_dates` set them. |
#' | `option`, `model` | What was priced. |
#'
#' For an option with [dates] there are also:
#'
#' | Field | Content |
#' | --- | --- |
#' | `ended` | Has it expired, or can it pay nothing more? The price is then 0. |
#' | `past` | If dates have passed, a data frame: each `date`, and the option's state after it. |
#' | `history` | The closes that were read, which give the same result again. |
#'
#' That state is an Asian's `average`, a lookback's `extreme`, a chooser's `sign`, a barrier's
#' `unhit`, which is 1 or 0, or the variables of a [custom_option()] that have a lag.
#'
#' With early exercise there are also:
#'
#' | Field | Content |
#' | --- | --- |
#' | `upper`, `upper_se` | The upper bound and its standard error, if asked for. |
#' | `lower`, `lower_se` | In their place with an issuer's call: the bound lies below the price. |
#' | `exercised_by` | `"issuer"` with an issuer's call, whose `premium` is negative. |
#' | `european` | The value if held to maturity. |
#' | `premium`, `premium_se` | What early exercise adds to that. |
#' | `exercise` | A data frame: each exercise `time`, its `probability`, and any `date`. |
#' | `exercise_times`, `exercise_dates` | In sample, when each path is exercised. |
#' | `coefficients` | A matrix, dates by terms: the fitted continuation value. |
#' | `grid_prices` | For [american()]: the continuation value today under each grid of dates. |
#' | `lsm`, `training_paths` | The settings, and the paths that trained the policy. |
#'
#' For the `"power"` basis the coefficients are those of the regressors themselves. The other bases
#' are in regressors that are centred and scaled on each date.
#'
#' The standard error is 0 only if the payoff is known today or taken today, or if no path pays,
#' which draws a warning. Where conditional Monte Carlo leaves nothing to sample, as for a call on
#' one asset, it is the rounding error: 1e-13 of the price, or more where large terms cancel.
#'
#' @param x,object An `mc_price` object.
#' @param level,conf.level A number between 0 and 1: the confidence level.
#' @param parm A character or numeric vector: the rows to return. By default, all.
#' @param which A character vector: the panels to draw, from `"price"`, `"exercise"`, `"greeks"`
#'   and a note's `"outcomes"`. By default, all that the result has.
#' @param row.names,optional,... Not used, except that `plot()` passes `...` to [plot.default()].
#' @return
#' * `confint()`: a matrix with two columns, and a row for the price and each Greek. It allows for
#'   `grid_error` and `bias`. With a dual bound the first spans the intervals of the price and of
#'   the bound.
#' * `as.data.frame()`: one row with `price`, `se`, `conf_low`, `conf_high`, `paths`, `seed` and
#'   `reduction`, and any `ended`, dual bound and Greeks, in columns such as `delta_DAX` and
#'   `delta_DAX_se`.
#' * `tidy()`: a data frame with `term`, `estimate`, `std.error`, `conf.low` and `conf.high`.
#' * `summary()`: an object that prints the result with its model and sampling. For a
#'   [structured_note()] it holds `outcomes`, a data frame with each observation's `time`, any
#'   `date`, and the chances of a `coupon`, a `call` by either means, running to `maturity`, and
#'   any `issuer_call`. It also holds the chance of a `loss`, which is a redemption below the
#'   notional, and the expected `life` in years to the last payment, with `loss_se` and `life_se`.
#'   These are risk-neutral, and no forecast. They take another run of the paths.
#' * `plot()` draws the running mean of the batches with its 95% band, the probability of
#'   exercise by date or how a note ends, and the Greeks by asset. It returns `x`.
#' @examples
#' market <- gbm_model(spot = c(100, 100), vol = c(0.2, 0.3), corr = 0.5, rate = 0.03)
#' result <- price(vanilla_option("put", strike = 100, maturity = 1), market, seed = 1)
#' summary(result)
#' confint(result, level = 0.99)
#' plot(result)
#' @name mc_price
NULL

#' Half the width of a confidence interval
#'
#' @param se,df Numeric vectors.
#' @param level A number.
#' @noRd
half_width <- function(se, df, level = 0.95) se * stats::qt((1 + level) / 2, df)

#' @param result An `mc_price`.
#' @inheritParams half_width
#' @noRd
price_interval <- function(result, level) {
  ends <- c(result[["lower"]] %||% result$price, result[["upper"]] %||% result$price)
  errors <- c(result[["lower_se"]] %||% result$se, result[["upper_se"]] %||% result$se)
  ends + c(-1, 1) * (half_width(errors, result$df, level) + sum(result[["grid_error"]]))
}

#' @rdname mc_price
#' @importFrom stats confint
#' @export
confint.mc_price <- function(object, parm, level = 0.95, ...) {
  local_plain_numbers()
  level <- check_number(level, "level", upper = 1 - 1e-12, positive = TRUE)
  ends <- paste(format(50 + c(-50, 50) * level, trim = TRUE, digits = 6), "%")
  limits <- price_interval(object, level)
  greeks <- object[["greeks"]]
  width <- if (!is.null(greeks)) greek_half_width(greeks, object$greeks_df, level)
  table <- cbind(c(limits[1], greeks$estimate - width), c(limits[2], greeks$estimate + width))
  dimnames(table) <- list(c("price", greek_terms(greeks)), ends)
  if (missing(parm)) {
    return(table)
  }
  if (is.numeric(parm)) parm <- rownames(table)[plain_numbers(parm, "parm")]
  table[check_choice(parm, "parm", rownames(table), several = TRUE), , drop = FALSE]
}

#' @rdname mc_price
#' @export
as.data.frame.mc_price <- function(x, row.names = NULL, optional = FALSE, ...) {
  data.frame(result_row(x), row.names = row.names, check.names = FALSE)
}

#' The columns of a result's row
#'
#' @param x An `mc_price`.
#' @noRd
result_row <- function(x) {
  # With a class, each `$` would look for a method.
  x <- unclass(x)
  interval <- price_interval(x, 0.95)
  table <- list(
    price = x$price, se = x$se, conf_low = interval[1], conf_high = interval[2],
    paths = x$paths, seed = x$seed, reduction = paste(x$reduction, collapse = " + ")
  )
  table$ended <- x[["ended"]]
  for (bound in c("upper", "upper_se", "lower", "lower_se")) table[[bound]] <- x[[bound]]
  greeks <- x[["greeks"]]
  if (NROW(greeks) > 0) {
    names <- gsub("[^[:alnum:].]+", "_", sub("[])]$", "", sub("^d/d", "d_", greek_terms(greeks))))
    table[c(rbind(names, paste0(names, "_se")))] <- as.list(rbind(greeks$estimate, greeks$se))
  }
  table
}

#' @importFrom generics tidy
#' @export
generics::tidy

#' @rdname mc_price
#' @method tidy mc_price
#' @export
tidy.mc_price <- function(x, conf.level = 0.95, ...) {
  interval <- confint(x, level = conf.level)
  greeks <- x[["greeks"]]
  data.frame(
    term = rownames(interval), estimate = c(x$price, greeks$estimate),
    std.error = c(x$se, greeks$se),
    conf.low = interval[, 1], conf.high = interval[, 2], row.names = NULL
  )
}
