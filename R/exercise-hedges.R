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
    level <- Map(
      c, list(log_median = log(level_today(problem$contract$on, problem$model)), variance = 0),
      level
    )
  }
  ahead <- lapply(level, function(values) values[length(values)] - values)
  value <- exchange_expression("vanilla", list(
    sign = sign_of(option), log_a = quote(log(level) + .drift_left[step]),
    log_b = log(max(option$strike, 0)),
    var_a = quote(.variance_left[step]), var_b = 0, sd = quote(sqrt(.variance_left[step]))
  ))
  value <- call("+", value, (option$type == "call") * max(-option$strike, 0))
  list(
    equations = list(
      .undiscounted = value, .european_then = call("*", law$discount, quote(.undiscounted)),
      .european = quote(.discount_left[step] * .undiscounted)
    ),
    parameters = list(
      .drift_left = ahead$log_median, .variance_left = ahead$variance,
      .discount_left = law$discount * exp(
        c(curve_integrals(problem$model$rate, unique(c(0, problem$dates)), 1))
      )
    )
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
#' @inheritParams new_regression
#' @noRd
hedge_equations <- function(problem, regressors, european_hedge) {
  exposures <- hedge_exposures(problem)
  names(exposures) <- sprintf(".exposure%d", seq_along(exposures))
  held <- lapply(names(exposures), function(name) call("lag", as.name(name)))
  # The moves of an asset that is not random are rounding errors, whose mean need not be 0.
  random <- problem$scales$vol * sqrt(max(problem$dates)) > 1e-9
  moves <- lapply(held, function(exposure) call("sum", call("*", exposure, quote(.surprise))))
  european <- if (european_hedge && any(random)) {
    as.list(expression((.european_then - lag(.european_then)) / lag(.discount)))
  }
  curvature <- curvature_moves(problem, held[[1]], random)
  lesser <- lapply(c(moves[-1], european, curvature$moves), function(move) {
    call("*", quote(lag(.positions)[1:3]), move)
  })
  c(
    exposures, position_equations(problem, min(regressors, 3)), curvature$equations,
    .surprise = call("*", random, problem$dynamics$surprise),
    .hedges = vector_of(c(european, call("*", quote(lag(.positions)), moves[[1]]), lesser))
  )
}

#' The equations for `.positions`: bounded functions of the state that fade out of the money
#'
#' The main move is held in all of them, and each other move in the first three.
#'
#' @inheritParams choose_features
#' @param count A number: how many regressors they read.
#' @noRd
position_equations <- function(problem, count) {
  shapes <- c(
    as.list(expression(1, .odds, .places[1], .odds^2, .places[1] * .places)),
    if (count > 1) quote(.places[-1])
  )
  lapply(FUN = fill, values = list(count = count, shapes = vector_of(shapes)), X = c(
    .moneyness = moneyness(problem), as.list(expression(
      .odds = pnorm(.moneyness),
      .places = .scaled[1:count] / sqrt(1 + .scaled[1:count]^2),
      .shaped = c(.odds * shapes, pnorm(.moneyness / 2)),
      .positions = if (step == 1) 1:(4 + 2 * count) == 1 else .shaped
    ))
  ))
}

#' Squares of normal moves, less their variance, which hedge the curvature
#'
#' @inheritParams choose_features
#' @param exposure An expression: the main portfolio on the last date.
#' @param random A logical vector: which assets move at random.
#' @return A list of `moves` and the `equations` that they read, or `NULL` if a date is not one
#'   lognormal step from the last.
#' @noRd
curvature_moves <- function(problem, exposure, random) {
  dynamics <- problem$dynamics
  if (is.null(dynamics$law) || length(dynamics$layer$dates) != sum(problem$dates > 0)) {
    return(NULL)
  }
  values <- list(exposure = exposure, random = random, vol = max(problem$scales$vol, 1e-9))
  equations <- as.list(expression(
    .noise = random * (.growth - lag(.growth) - (.trend - lag(.trend))),
    .stake = exposure * lag(S),
    .bet = sum(.stake * .noise),
    .unit = vol * sqrt(dt)
  ))
  moves <- as.list(expression(
    (.bet^2 - .variance(.bet)) / (.unit * max(sum(abs(.stake)), 1e-280)),
    sum(.stake * (.noise^2 - random * (.spread - lag(.spread)))) / .unit
  ))
  list(
    equations = lapply(equations, fill, values),
    moves = lapply(moves[seq_len(min(length(random), 2))], fill, values)
  )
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
    return(lapply(seq_len(count), function(asset) (seq_len(count) == asset) / scales$typical))
  }
  if (is.null(on)) {
    tilts <- lapply(c(8, -8), function(tilt) {
      odds <- fill(quote(exp(x - max(x))), list(x = call("*", tilt / scales$typical, quote(S))))
      fill(quote(p / sum(p) / typical), list(p = odds, typical = scales$typical))
    })
    return(c(list(1 / scales$typical / count), tilts))
  }
  if (on$ranks == 0) {
    return(list(if (on$kind == "basket") on$weights else call("*", on$weights, quote(level / S))))
  }
  lapply(
    expression(.near^2, .near, .far, .near^6),
    function(odds) fill(quote(w * p / sum(p)), list(w = on$weights, p = odds))
  )
}

#' By about how many standard deviations the option is in the money
#'
#' @inheritParams choose_features
#' @noRd
moneyness <- function(problem) {
  on <- problem$contract[["on"]]
  if (is.null(on)) {
    return(quote(2 * (payoff > 0) - 1))
  }
  scales <- problem$scales
  spread <- max(mean(scales$vol), 1e-3) * if (on$kind == "basket") {
    sum(abs(on$weights) * scales$typical)
  } else {
    evaluate_formula(fill(on$level, list(S = scales$typical)))
  }
  option <- problem$option
  excess <- if (is_floating(option)) {
    quote(level - average)
  } else if (inherits(option, "asian_option")) {
    fill(quote(level + (average - level) * t / maturity - strike), option[c("maturity", "strike")])
  } else {
    call("-", quote(level), option$strike)
  }
  fill(quote(excess / (spread * .left)), list(excess = excess, spread = sign_of(option) * spread))
}
