#' Correlated geometric Brownian motions
#'
#' The multi-asset Black-Scholes model. Under the pricing measure, asset \eqn{i} follows
#' \deqn{dS_i / S_i = (r - q_i) dt + \sigma_i dW_i,}
#' and the Brownian motions have correlation `corr`. Prices are simulated exactly, with no time-step
#' error.
#'
#' One number applies to every asset. Inputs with asset names are matched by name, in the order of
#' the first named one among `spot`, `vol`, `dividend` and `corr`.
#'
#' @param spot A positive numeric vector: today's prices of 1 to 1,000 assets.
#' @param vol A non-negative numeric vector: annual volatilities, with 0.2 for 20%.
#' @param corr A correlation matrix or data frame, or one number for all pairs. Required for more
#'   than one asset. It may be singular. An invalid one is refused: see [repair_correlation()].
#' @param rate A number: the continuously compounded interest rate.
#' @param dividend A numeric vector: continuous dividend yields.
#' @return A list of class `gbm_model` with the fields `spot`, `vol`, `corr`, `rate` and `dividend`,
#'   expanded to the number of assets.
#' @seealso [estimate_gbm()] to build one from price histories; [price()].
#' @examples
#' gbm_model(spot = c(A = 100, B = 95), vol = c(0.2, 0.3), corr = 0.5, rate = 0.03)
#' @export
gbm_model <- function(spot, vol, corr = NULL, rate, dividend = 0) {
  checked_gbm(spot, vol, corr, rate, dividend)
}

#' A new model, with the checks that are made only once
#'
#' @inheritParams gbm_model
#' @noRd
checked_gbm <- function(spot, vol, corr, rate, dividend) {
  model <- new_gbm(spot, vol, corr, rate, dividend)
  check_factor(model$corr)
  warn_if_percent(model$vol, "vol", 3)
  warn_if_percent(model$rate, "rate", 1)
  warn_if_percent(model$dividend, "dividend", 1)
  model
}

#' @inheritParams gbm_model
#' @noRd
new_gbm <- function(spot, vol, corr, rate, dividend) {
  spot <- check_numbers(spot, "spot", lower = 1 / limits$magnitude, positive = TRUE)
  vol <- check_numbers(vol, "vol", lower = 0, upper = 1000)
  corr <- check_correlation(corr)
  rate <- check_number(rate, "rate", lower = -100, upper = 100)
  dividend <- check_numbers(dividend, "dividend", lower = -100, upper = 100)
  assets <- find_assets(
    c(spot = length(spot), vol = length(vol), dividend = length(dividend), corr = NROW(corr)),
    list(names(spot), names(vol), names(dividend), rownames(corr))
  )
  model <- list(
    spot = per_asset(spot, "spot", assets),
    vol = per_asset(vol, "vol", assets),
    corr = expand_correlation(corr, assets),
    rate = rate,
    dividend = per_asset(dividend, "dividend", assets)
  )
  `class<-`(model, c("gbm_model", "basketmc_model"))
}

#' @export
validate.gbm_model <- function(x) new_gbm(x$spot, x$vol, x$corr, x$rate, x$dividend)

#' @export
assets_of.gbm_model <- function(model) list(count = length(model$spot), names = names(model$spot))

gbm_equations <- alist(
  .growth = lag(.growth) + drift * dt + vol * sqrt(dt) * z,
  S = spot * exp(.growth),
  .discount = exp(-rate * t),
  .trend = drift * t,
  .spread = vol^2 * t,
  .carry = .trend + .spread / 2
)

#' @export
dynamics.gbm_model <- function(model, dates) {
  drift <- model$rate - model$dividend - model$vol^2 / 2
  factor <- check_factor(model$corr)
  list(
    layer = new_layer(
      gbm_equations, time_steps(model, dates),
      parameters = list(spot = model$spot, vol = model$vol, drift = drift, rate = model$rate),
      initial = list(.growth = 0 * drift)
    ),
    factor = factor,
    surprise = quote(S * exp(lag(.carry) - .carry) - lag(S)),
    forwards = model$spot * exp(tcrossprod(model$rate - model$dividend, dates)),
    law = lognormal_law(
      log_median = log(model$spot) + tcrossprod(drift, dates),
      step_sd = tcrossprod(model$vol, sqrt(dates - c(0, dates[-length(dates)]))),
      factor = factor,
      discount = exp(-model$rate * dates[length(dates)])
    )
  )
}

#' @export
format.gbm_model <- function(x, ...) {
  sprintf("Geometric Brownian motion, %s, rate %s", count_of(length(x$spot), "asset"), x$rate)
}

#' @export
print.gbm_model <- function(x, ...) {
  model <- validate(x)
  count <- length(model$spot)
  shown <- seq_len(min(count, 10))
  cat(format(model), "\n", sep = "")
  table <- data.frame(spot = model$spot, vol = signif(model$vol, 4), dividend = model$dividend)
  print(table[shown, ])
  if (count > length(shown)) cat("... and", count - length(shown), "more\n")

  pairs <- model$corr[lower.tri(model$corr)]
  if (length(unique(pairs)) == 1) {
    cat("Correlation: ", format(pairs[1], digits = 4), "\n", sep = "")
  } else if (count > length(shown)) {
    cat(sprintf("Correlations: %.3f to %.3f, mean %.3f\n", min(pairs), max(pairs), mean(pairs)))
  } else if (count > 1) {
    cat("Correlation:\n")
    print(round(model$corr, 3))
  }
  invisible(x)
}
