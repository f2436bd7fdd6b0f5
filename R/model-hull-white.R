#' Stochastic interest rates
#'
#' Makes a model's short rate, the variable `r`, follow Hull and White's
#' \deqn{dr = (\theta(t) - a r) dt + \sigma dW.}
#' \eqn{\theta} is such that bonds keep the prices of the model's `rate`. The short rate discounts
#' each payment and makes the assets grow, unless a [quanto()] gives those a `foreign_rate`. It and
#' its integral are simulated exactly.
#'
#' Under a [local_vol_model()] or an [slv_model()] the local volatility makes way for what the rate
#' adds, so the surfaces are still repriced. The model then has a `fit`, as `?slv_model` describes.
#' Their cash dividends to come are valued on today's curve.
#' In the other models the volatilities stay as they are, and long options gain or lose with `corr`.
#'
#' Rho shifts the curve that \eqn{\theta} is fitted to, and theta leaves that where it is by time to
#' maturity. `greeks = "parameters"` covers `reversion`, `rate_vol` and `rate_corr`.
#'
#' @param model A built-in model.
#' @param reversion A non-negative number: \eqn{a}.
#' @param vol A non-negative number: \eqn{\sigma}, so 0.01 for 100 basis points a year.
#' @param corr A numeric vector: the correlation of \eqn{W} with each asset's Brownian motion. It
#'   has none with a variance's, so under Heston it can be at most `sqrt(1 - rho^2)` in size.
#' @return The model with the class `hull_white_model`, and the fields `reversion`, `rate_vol` and
#'   `rate_corr`. [update()][update.basketmc_model] changes them and the model's own.
#' @concept Hull-White
#' @examples
#' stock <- gbm_model(100, 0.2, rate = 0.03)
#' call <- vanilla_option("call", strike = 130, maturity = 10)
#' sapply(c(-0.5, 0, 0.5), function(corr) {
#'   price(call, hull_white(stock, reversion = 0.05, vol = 0.01, corr = corr), seed = 1)$price
#' })
#' @export
hull_white <- function(model, reversion, vol, corr = 0) {
  model <- check_built_in(model, "hull_white")
  if (has_short_rate(model)) {
    abort("`model` has a stochastic rate already.", fix = "Change it with `update()`.")
  }
  vol <- check_number(vol, "vol", 0, 10)
  with_reports(new_hull_white(model, reversion, vol, check_numbers(corr, "corr", -1, 1)))
}

#' @inheritParams hull_white
#' @param rate_vol,rate_corr Its `vol` and `corr`.
#' @noRd
new_hull_white <- function(model, reversion, rate_vol, rate_corr = 0) {
  model$reversion <- check_number(reversion, "reversion", 0, 1000)
  model$rate_vol <- check_number(rate_vol, "rate_vol", 0, 10)
  warn_if_percent(model$rate_vol, "vol", 0.25)
  rate_corr <- check_numbers(rate_corr, "rate_corr", -1, 1)
  model$rate_corr <- per_asset(rate_corr, "corr", assets_of(model))
  rate_loadings(model, shock_factor(model))
  modified(model, "hull_white_model")
}

short_rate_fields <- c("reversion", "rate_vol", "rate_corr")

#' @export
constructor.hull_white_model <- function(x) {
  modifier_constructor(x, "hull_white_model", new_hull_white)
}

#' @inheritParams assets_of
#' @noRd
has_short_rate <- function(model) !is.null(.subset2(model, "rate_vol"))

#' @inheritParams assets_of
#' @noRd
grows_with_short_rate <- function(model) {
  isTRUE(model[["rate_vol"]] > 0) && is.null(model[["foreign_rate"]])
}

#' The factor of a built-in model's shocks: the prices', and then any variances' own
#'
#' @inheritParams assets_of
#' @noRd
shock_factor <- function(model) {
  if (has_variances(model)) variance_shock_factor(model) else check_factor(model$corr)
}

# The rate's correlations with the variances' own shocks, which cancel those through the prices.
own_rate_corr <- quote(-rho * rate_corr / sqrt(pmax(1 - rho^2, 1e-20)))

#' The rate's shock in terms of the draws of the others; an error if it cannot have its correlations
#'
#' @inheritParams assets_of
#' @param factor Its `shock_factor()`.
#' @return A numeric vector with a norm of at most 1.
#' @noRd
rate_loadings <- function(model, factor) {
  wanted <- unname(model$rate_corr)
  varying <- nrow(factor) > length(wanted)
  if (varying) wanted <- c(wanted, unname(eval(own_rate_corr, unclass(model))))
  loadings <- qr.coef(qr(factor), wanted)
  loadings[is.na(loadings)] <- 0
  size <- sqrt(sum(loadings^2))
  if (size > 1 + 1e-9 || max(abs(factor %*% loadings - wanted)) > 1e-8) {
    abort(
      "The rate's `corr` cannot hold together with the model's other correlations.",
      if (size > 1 + 1e-9) {
        sprintf("It can be at most %.3g times as large.", 1 / size)
      } else {
        "Assets that move as one need the same correlation with it."
      },
      if (varying) {
        "It has none with the variances, so it can only follow the rest of each price's move."
      }
    )
  }
  loadings
}

# `.rate_gap` is the short rate less today's forward rate, and `.rate_excess` its integral. A step's
# two shocks are the move of W, and what that leaves open of its integral. The means are those of
# `decay_means()`.
short_rate_equations <- alist(
  rate_pull = reversion * dt,
  rate_x = if (step == 0) 0 else lag(rate_x) + rate_vol * rate_move - reversion * rate_area,
  rate_move = sqrt(dt) * rate_shock,
  rate_area = lag(rate_x) * dt * step_mean +
    rate_vol * dt *
      (step_follow * rate_move + sqrt(dt * pmax(step_square - step_follow^2, 0)) * rate_rest),
  rate_sum = if (step == 0) 0 else lag(rate_sum) + rate_area,
  .rate_excess = rate_sum + rate_vol^2 * t^3 * whole_square / 2,
  .rate_gap = rate_x + (rate_vol * t * whole_mean)^2 / 2,
  .rate_variance = rate_vol^2 * t * twice_mean,
  .reversion = reversion,
  r = forward_rates[step + 1] + .rate_moved + .rate_gap
)

#' Means over (0, 1) of exp(-x u), of its integral B up to u, and of the square of that
#'
#' Their closed forms lose their digits near 0, where the series serve.
#'
#' @param x An expression.
#' @return A list of expressions: the `mean`, `follow` and `square`.
#' @noRd
decay_means <- function(x) {
  forms <- expression(
    mean = ifelse(x < 0.01, 1 - x / 2 * (1 - x / 3 * (1 - x / 4 * (1 - x / 5))), (1 - exp(-y)) / y),
    follow = ifelse(x < 0.01, (1 - x / 3 * (1 - x / 4 * (1 - x / 5))) / 2, (y - 1 + exp(-y)) / y^2),
    square = ifelse(
      x < 0.01, 1 / 3 - x * (1 / 4 - x * (7 / 60 - x / 24)),
      (y - 1.5 + 2 * exp(-y) - exp(-2 * y) / 2) / y^3
    )
  )
  lapply(forms, fill, list(x = x, y = call("pmax", x, 0.005)))
}

#' @export
dynamics.hull_white_model <- function(model, dates) {
  dynamics <- NextMethod()
  layer <- dynamics$layer
  factor <- dynamics$draws$factor
  count <- nrow(factor)
  loadings <- rate_loadings(model, factor)
  factor <- rbind(
    cbind(factor, 0, 0), c(loadings, sqrt(max(1 - sum(loadings^2), 0)), 0), c(0 * loadings, 0, 1)
  )
  layer$equations <- lapply(layer$equations, fill, list(z = call("[", quote(z), seq_len(count))))
  means <- list(
    step = decay_means(quote(rate_pull)), whole = decay_means(quote(reversion * t)),
    twice = decay_means(quote(2 * reversion * t))
  )
  means <- stats::setNames(unlist(means), sub(".", "_", names(unlist(means)), fixed = TRUE))
  shock <- moving_rate_shock(model, factor)
  parameters <- c(
    model[short_rate_fields],
    list(forward_rates = c(curve_integrals(model$rate, c(0, layer$dates), 1, "time")))
  )
  layer <- extend_layer(
    layer, c(
      lapply(short_rate_equations, fill, means), rate_shock = shock$code,
      rate_rest = call("[", quote(z), count + 2), .discount = quote(exp(-interest - .rate_excess))
    ),
    parameters, replacing = c(".discount", short_rate_fields)
  )
  dynamics <- rebuild(
    dynamics, new_dynamics,
    layer = layer, draws = new_draws(factor), state = c(dynamics$state, "r"), lognormal = FALSE,
    mixture = NULL, direction = NULL, drift = NA, tails = NULL,
    parameters = c(dynamics$parameters, "reversion", "rate_vol", if (shock$moves) "rate_corr"),
    ranges = c(
      dynamics$ranges, list(reversion = c(0, Inf), rate_vol = c(0, Inf), rate_corr = c(-1, 1))
    )
  )
  if (grows_with_short_rate(model)) {
    with_drift(dynamics, quote(.rate_excess - lag(.rate_excess)))
  } else {
    dynamics
  }
}

#' The rate's shock, which follows its correlations when a Greek moves them
#'
#' With P the inverse of the shocks' correlations, adding `d' P z` moves them by d, and leaves the
#' variance alone to the first order.
#'
#' @inheritParams rate_loadings
#' @param factor A matrix: that of all shocks, the rate's two last.
#' @return A list: its `code`, and whether it `moves`.
#' @noRd
moving_rate_shock <- function(model, factor) {
  at <- nrow(factor) - 1
  corr <- tcrossprod(factor)
  code <- call("[", quote(z), at)
  moves <- at <= tuning$most_rate_shocks && has_full_rank(corr)
  if (moves) {
    wanted <- quote(rate_corr)
    given <- unname(model$rate_corr)
    if (at - 1 > length(given)) {
      wanted <- call("c", wanted, own_rate_corr)
      given <- fill(wanted, lapply(model[c("rate_corr", "rho")], unname))
    }
    weights <- matrix_times(solve(corr)[, seq_len(at - 1), drop = FALSE], call("-", wanted, given))
    code <- bquote(.(code) + sum(.(weights) * z))
  }
  list(code = code, moves = moves)
}

#' What a random rate multiplies the price of a bond by, on a later layer's current date
#'
#' @inheritParams assets_of
#' @param years An expression: the time from there to its payment.
#' @noRd
bond_excess <- function(model, years) {
  if (!has_short_rate(model)) {
    return(1)
  }
  duration <- call("*", years, decay_means(call("*", quote(model$.reversion), years))$mean)
  bquote(exp(-.(duration) * (model$.rate_gap + .(duration) * model$.rate_variance / 2)))
}

#' @export
traits.hull_white_model <- function(model) {
  rebuild(NextMethod(), new_traits, lognormal = FALSE, certain = FALSE)
}

# Within a step the rate's integral follows the price's shock only if the volatility is constant.
#' @export
time_steps.hull_white_model <- function(model, dates) {
  knots <- sort(as.double(curve_field(model[["vol"]], "times")))
  dates <- merge_dates(dates, knots[knots < max(dates)])
  NextMethod()
}

#' @export
transform_terms.hull_white_model <- function(model, maturity) NULL

#' @export
format.hull_white_model <- function(x, ...) paste0(NextMethod(), ", Hull-White rates")

#' @export
print.hull_white_model <- function(x, ...) {
  NextMethod()
  corr <- if (length(unique(x$rate_corr)) > 1) trimws(paste(names(x$rate_corr), x$rate_corr))
  print_wrapped(sprintf(
    "Short rate: reversion %s, vol %s, correlation %s", format(x$reversion), format(x$rate_vol),
    enumerate(corr %||% x$rate_corr[[1]], "")
  ))
  invisible(x)
}
