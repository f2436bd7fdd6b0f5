# Martingale controls for early exercise. A hedge is a position fixed on one date times a move whose
# mean, given that date, is exactly 0. So any amount of it, held until exercise, leaves the price
# unbiased. Training fits the amounts, which takes noise out of the regression and the price alike.

#' The European value of a call or put on a lognormal level, on each date of a regression
#'
#' @param problem A `new_problem()`.
#' @return A list with the `equations` for `.european` and their `parameters`, or `NULL`.
#' @noRd
european_value <- function(problem) {
  option <- problem$option
  law <- problem$dynamics$law
  if (!inherits(option, "vanilla_option") || is.null(law) || !is_lognormal(problem$contract$on)) {
    return(NULL)
  }
  level <- lognormal_level(problem$contract$on, law)
  if (problem$dates[1] > 0) {
    level <- Map(c, list(log_median = log(level_today(problem$contract$on, problem$model)), variance = 0), level)
  }
  ahead <- lapply(level, function(values) values[length(values)] - values)
  value <- exchange_expression("vanilla", list(
    sign = sign_of(option), log_a = quote(log(level) + .drift_left[step]), log_b = log(max(option$strike, 0)),
    var_a = quote(.variance_left[step]), var_b = 0, sd = quote(sqrt(.variance_left[step]))
  ))
  value <- call("+", value, (option$type == "call") * max(-option$strike, 0))
  list(
    equations = list(
      .european_then = call("*", law$discount, value), .european = quote(.european_then / .discount)
    ),
    parameters = list(.drift_left = ahead$log_median, .variance_left = ahead$variance)
  )
}

#' Give a user's model a `surprise`: for each asset, the move of the shock that drives it most
#'
#' @inheritParams market_scales
#' @return The problem's dynamics, unchanged if no hedge can be had.
#' @noRd
with_surprise <- function(problem, settings) {
  dynamics <- problem$dynamics
  count <- problem$scales$assets$count
  if (!inherits(problem$model, "custom_model") || anyNA(value_today(dynamics, "S", count))) {
    return(dynamics)
  }
  dynamics$layer$equations$.brownian <- quote(lag(.brownian) + sqrt(dt) * z)
  dynamics$layer$initial$.brownian <- numeric(nrow(dynamics$factor))
  pilot <- run_pilot(list(dynamics$layer), c("S", ".brownian"), problem, settings)
  prices <- pilot[, seq_len(count), drop = FALSE]
  slopes <- stats::cov(prices, pilot[, -seq_len(count), drop = FALSE]) / max(problem$dates)
  driver <- max.col(abs(slopes), "first")
  slope <- slopes[cbind(seq_len(count), driver)]
  dynamics$surprise <- fill(quote(size * (.brownian - lag(.brownian))[driver]), list(
    driver = driver,
    size = if (all(prices > 0)) call("*", slope / colMeans(prices), quote(lag(S))) else slope
  ))
  dynamics
}

#' The equations for `.hedges`, the gains since the last date in that date's money
#'
#' @inheritParams choose_features
#' @param regressors A number: the length of `.scaled`.
#' @noRd
hedge_equations <- function(problem, regressors) {
  exposures <- hedge_exposures(problem)
  names(exposures) <- sprintf(".exposure%d", seq_along(exposures))
  held <- lapply(names(exposures), function(name) call("lag", as.name(name)))
  moves <- lapply(held, function(exposure) fill(quote(sum(a * .surprise)), list(a = exposure)))
  equations <- c(exposures, list(
    .surprise = problem$dynamics$surprise, .odds = call("pnorm", moneyness(problem)),
    .places = fill(quote(.scaled[1:count] / sqrt(1 + .scaled[1:count]^2)), list(count = min(regressors, 3))),
    .many = quote(c(1, .odds, .odds^2, .odds^3, .places, .places[1] * .places, .places[1] * .odds)),
    .fine = fill(quote(if (step == 1) c(1, 0 * 1:count) else .many), list(count = 4 + 2 * min(regressors, 3))),
    .rough = quote(.fine[c(1, 2, 5)])
  ))
  if (!is.null(problem$european)) {
    moves <- c(quote((.european_then - lag(.european_then)) / lag(.discount)), moves)
  }
  dynamics <- problem$dynamics
  if (!is.null(dynamics$law) && length(dynamics$layer$dates) == sum(problem$dates > 0)) {
    # Squares of normal moves, less their variance, hedge the curvature.
    equations$.noise <- quote(.growth - lag(.growth) - (.trend - lag(.trend)))
    equations$.stake <- fill(quote(a * lag(S)), list(a = held[[1]]))
    equations$.bet <- quote(sum(.stake * .noise))
    moves <- c(moves, quote((.bet^2 - .variance(.bet)) / max(sum(abs(.stake)), 1e-300)))
    if (problem$scales$assets$count > 1) {
      moves <- c(moves, quote(sum(.stake * (.noise^2 - (.spread - lag(.spread))))))
    }
  }
  hedges <- Map(function(move, rank) {
    call("*", if (rank <= getOption("nfine", 1)) quote(lag(.fine)) else quote(lag(.rough)), move)
  }, moves, seq_along(moves))
  c(equations, .hedges = as.call(c(quote(c), hedges)))
}

#' Portfolios of the assets whose moves explain the option's, the best first
#'
#' @inheritParams choose_features
#' @return A list of expressions: the units of each asset.
#' @noRd
hedge_exposures <- function(problem) {
  on <- problem$contract[["on"]]
  scales <- problem$scales
  count <- scales$assets$count
  if (is.null(on) && count <= 5) {
    return(lapply(seq_len(count), function(asset) as.numeric(seq_len(count) == asset)))
  }
  if (is.null(on)) {
    tilts <- lapply(c(8, -8), function(tilt) {
      odds <- fill(quote(exp(x - max(x))), list(x = call("*", tilt / scales$typical, quote(S))))
      fill(quote(p / sum(p) / typical), list(p = odds, typical = scales$typical))
    })
    return(c(list(1 / scales$typical), tilts))
  }
  if (on$ranks == 0) {
    return(list(if (on$kind == "basket") on$weights else call("*", on$weights, quote(level / S))))
  }
  lapply(getOption("expo", alist(.near^2, .near, .far, .near^6)), function(odds) fill(quote(w * p / sum(p)), list(w = on$weights, p = odds)))
}

#' By about how many standard deviations the option is in the money
#'
#' @inheritParams choose_features
#' @noRd
moneyness <- function(problem) {
  on <- problem$contract[["on"]]
  if (is.null(on)) {
    return(quote(4 * (payoff > 0) - 2))
  }
  scales <- problem$scales
  spread <- max(mean(scales$vol), 1e-3) * if (on$kind == "basket") {
    sum(abs(on$weights) * scales$typical)
  } else {
    evaluate_formula(fill(on$level, list(S = scales$typical)))
  }
  fill(quote((level - strike) / (spread * .left)), list(
    strike = if (is_floating(problem$option)) quote(average) else problem$option$strike, spread = spread
  ))
}
