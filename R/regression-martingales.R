# Martingale controls for early exercise. Each is a position fixed on one date times a move whose
# mean, given that date, is exactly 0. So any amount of it, held until exercise, leaves the price
# unbiased. Training fits the amounts, which takes noise out of the regression and the price alike.

#' @param problem A `new_problem()`.
#' @noRd
has_european_value <- function(problem) {
  contract <- problem$contract
  is_vanilla(contract) && !is.null(problem$dynamics$law) && is_lognormal(contract$on)
}

#' The European value of a call or put on a lognormal level, on each date of a regression
#'
#' @param problem A `new_problem()`.
#' @return A list with the `equations` for `european` and their `parameters`.
#' @noRd
european_value <- function(problem) {
  contract <- problem$contract
  law <- problem$dynamics$law
  level <- lognormal_level(problem$contract$on, law)
  if (problem$dates[1] > 0) {
    level <- Map(
      c, list(log_median = log(level_today(problem$contract$on, problem$model)), variance = 0),
      level
    )
  }
  ahead <- lapply(level, function(values) values[length(values)] - values)
  # Black's formula, with all that depends on the date alone gathered into constants.
  equations <- assignments(quote({
    growth_left <- exp(drift_left[step] + variance_left[step] / 2)
    sd_left <- sqrt(variance_left[step])
    d2 <- log(option$level) * (sign / sd_left) + (drift_left[step] - log_strike) * (sign / sd_left)
    undiscounted <- sure + if (sd_left > 0) {
      sign * growth_left * (option$level * pnorm(d2 + sign * sd_left)) - sign * strike * pnorm(d2)
    } else {
      max(sign * (growth_left * option$level - strike), 0)
    }
    european_then <- discount_then * undiscounted
    european <- discount_left[step] * undiscounted
  }))
  strike <- max(contract$strike, 0)
  list(
    equations = lapply(equations, fill, list(
      sign = contract$sign, strike = strike, log_strike = log(strike),
      sure = (contract$sign > 0) * max(-contract$strike, 0), discount_then = law$discount
    )),
    parameters = list(
      drift_left = ahead$log_median, variance_left = ahead$variance,
      discount_left = law$discount * exp(c(if (problem$dates[1] > 0) 0, law$interest))
    )
  )
}

#' Is each date one lognormal step from the last?
#'
#' @inheritParams market_scales
#' @noRd
takes_lognormal_steps <- function(problem) {
  dynamics <- problem$dynamics
  !is.null(dynamics$law) && length(dynamics$layer$dates) == sum(regression_dates(problem) > 0)
}

#' May few paths decide a control's amount, even where many are in the money? Jumps and barriers
#' do that, and a user's model or payoff may.
#'
#' @inheritParams market_scales
#' @noRd
has_rare_events <- function(problem) {
  contract <- problem$contract
  !takes_lognormal_steps(problem) || is.null(contract$sign) || length(contract$guide$regimes) > 0
}

#' Give a model the `.motion` that drives each price, and if its growth is unknown an `increment`:
#' for each asset, the move of the shock that drives it most
#'
#' @inheritParams choose_features
#' @return The problem, unchanged if it needs neither or none can be had.
#' @noRd
with_increment <- function(problem, scales) {
  dynamics <- problem$dynamics
  if (takes_lognormal_steps(problem) || !is.null(dynamics$draws$given)) {
    return(problem)
  }
  if (!is.null(dynamics$increment)) {
    layer <- extend_layer(
      dynamics$layer, list(.motion = quote(lag(.motion) + sqrt(dt) * .shocks)),
      initial = list(.motion = 0 * dynamics$spot), replacing = ".motion"
    )
    return(rebuild(problem, new_problem, dynamics = rebuild(dynamics, new_dynamics, layer = layer)))
  }
  count <- assets_of(problem$model)$count
  if (anyNA(value_today(dynamics, "S", count))) {
    return(problem)
  }
  layer <- extend_layer(
    dynamics$layer, list(.martingale = quote(lag(.martingale) + sqrt(dt) * z)),
    initial = list(.martingale = numeric(nrow(dynamics$draws$factor))), replacing = ".martingale"
  )
  slopes <- scales$covariances / max(problem$dates)
  driver <- max.col(abs(slopes), "first")
  slope <- slopes[cbind(seq_len(count), driver)]
  increment <- fill(quote(size * (model$.martingale - lag(model$.martingale))[driver]), list(
    driver = driver,
    size = if (scales$relative) call("*", slope, quote(lag(S))) else slope
  ))
  layer <- extend_layer(
    layer, list(.motion = call("[", quote(.martingale), driver)), list(),
    list(.motion = numeric(count)),
    replacing = ".motion"
  )
  # The other shocks drive the rest of the state, if there is any.
  spare <- utils::head(setdiff(seq_len(ncol(slopes)), driver), 4)
  if (length(spare) > 0 && length(dynamics$state) > 0) {
    layer <- extend_layer(
      layer, list(.surprises = call("[", quote(.martingale), spare)), list(),
      list(.surprises = 0 * spare)
    )
  }
  dynamics <- rebuild(dynamics, new_dynamics, layer = layer, increment = increment)
  rebuild(problem, new_problem, dynamics = dynamics)
}

#' The equations for `martingales`, the gains since the last date in that date's money
#'
#' @inheritParams choose_features
#' @param regressors A number: the length of `scaled`.
#' @inheritParams new_regression
#' @noRd
martingale_equations <- function(problem, scales, regressors, european_control) {
  exposures <- asset_exposures(problem, scales)
  names(exposures) <- sprintf("exposure%d", seq_along(exposures))
  held <- lapply(names(exposures), function(name) call("lag", as.name(name)))
  # The moves of an asset that is not random are rounding errors, whose mean need not be 0.
  random <- scales$vol * sqrt(max(problem$dates)) > 1e-9
  moves <- lapply(held, function(exposure) call(".combination", quote(increment), exposure))
  european <- if (european_control && any(random)) {
    as.list(expression((european_then - lag(european_then)) * (1 / lag(model$.discount))))
  }
  curvature <- curvature_moves(problem, scales, held[[1]], random)
  jumps <- !is.null(problem$dynamics$jumps)
  others <- state_moves(problem, held[[1]])
  in_positions <- function(move, count) {
    call("*", call("[", quote(lag(positions)), seq_len(count)), move)
  }
  lesser <- c(
    lapply(c(moves[-1], european, curvature$moves), in_positions, 3), utils::head(others, 1),
    # Few paths jump between two dates, and they support few amounts.
    if (jumps) in_positions(others[[1]], 1) else lapply(others, in_positions, 3)
  )
  all <- vector_of(c(
    european, call("*", quote(lag(positions)), moves[[1]]), lesser, barrier_moves(problem, scales)
  ))
  regimes <- length(problem$contract$guide$regimes)
  c(
    exposures, position_equations(problem, scales, min(regressors, 3)), curvature$equations,
    increment = call("*", random, problem$dynamics$increment),
    martingales = if (regimes > 0) in_regimes(all, quote(lag(regimes)), regimes) else all
  )
}

#' The unexpected moves of the model's state beside the prices
#'
#' @inheritParams curvature_moves
#' @return A list of expressions.
#' @noRd
state_moves <- function(problem, exposure) {
  moves <- quote(model$.surprises - lag(model$.surprises))
  if (is.null(problem$dynamics$surprise)) {
    return(lapply(seq_along(problem$dynamics$layer$initial[[".surprises"]]), function(at) {
      call("[", moves, at)
    }))
  }
  move <- fill(quote(sum(abs(exposure) * lag(S) * moves)), list(exposure = exposure, moves = moves))
  list(move, call("*", move, quote(lag(peaked))))
}

#' The equations for `positions`: bounded functions of the state that fade out of the money
#'
#' The main move is held in all of them, and each other move in the first three.
#'
#' @inheritParams choose_features
#' @param count A number: how many regressors they read.
#' @noRd
position_equations <- function(problem, scales, count) {
  shapes <- c(
    as.list(expression(1, odds, places[1], odds^2, places[1] * places)),
    if (count > 1) quote(places[-1])
  )
  lapply(FUN = fill, values = list(count = count, shapes = vector_of(shapes)), X = c(
    moneyness = moneyness(problem, scales), as.list(expression(
      # Logistic curves, close to pnorm(moneyness) and pnorm(moneyness / 2) and much cheaper.
      against = exp(-0.85 * max(moneyness, -100)),
      odds = 1 / (1 + against^2),
      peaked = if (step == 1) 0 else exp(-0.5 * moneyness^2),
      places = scaled[1:count] / sqrt(1 + scaled[1:count]^2),
      shaped = c(odds * shapes, 1 / (1 + against)),
      positions = if (step == 1) 1:(4 + 2 * count) == 1 else shaped
    ))
  ))
}

#' Squares of normal moves, less their variance, which control the value's curvature
#'
#' @inheritParams choose_features
#' @param exposure An expression: the main portfolio on the last date.
#' @param random A logical vector: which assets move at random.
#' @return A list of `moves` and any `equations` that they read.
#' @noRd
curvature_moves <- function(problem, scales, exposure, random) {
  if (!takes_lognormal_steps(problem)) {
    move <- fill(
      quote(sum(abs(exposure) * lag(S) * ((model$.motion - lag(model$.motion))^2 - dt)) / sqrt(dt)),
      list(exposure = exposure)
    )
    return(list(moves = if (any(random)) list(move, call("*", move, quote(lag(peaked))))))
  }
  values <- list(exposure = exposure, random = random, vol = max(scales$vol, 1e-9))
  equations <- as.list(expression(
    noise = random * (
      model$.log_return + (lag(model$.log_mean) - model$.log_mean) - lag(model$.log_return)
    ),
    stake = exposure * lag(S),
    bet = sum(stake * noise),
    unit = vol * sqrt(dt)
  ))
  moves <- as.list(expression(
    (bet^2 - .variance(bet)) / (unit * max(sum(abs(stake)), 1e-280)),
    sum(stake * (noise^2 + random * (lag(model$.log_variance) - model$.log_variance))) * (1 / unit)
  ))
  list(
    equations = lapply(equations, fill, values),
    # With one asset the two differ only by the sign of the stake.
    moves = lapply(if (length(random) == 1) moves[2] else moves, fill, values)
  )
}

#' Portfolios of the assets whose moves explain the option's, the best first
#'
#' @inheritParams choose_features
#' @return A list of expressions: the units of each asset.
#' @noRd
asset_exposures <- function(problem, scales) {
  on <- problem$contract$on
  count <- scales$assets$count
  if (is.null(on) && count <= 5) {
    return(lapply(seq_len(count), function(asset) (seq_len(count) == asset) / scales$typical))
  }
  if (is.null(on)) {
    tilts <- lapply(c(8, -8), function(tilt) {
      odds <- fill(quote(exp(x - max(x))), list(x = call("*", tilt / scales$typical, quote(S))))
      fill(quote(p * (1 / typical) * (1 / sum(p))), list(p = odds, typical = scales$typical))
    })
    return(c(list(1 / scales$typical / count), tilts))
  }
  if (on$ranks == 0) {
    units <- if (on$kind == "basket") 1 else quote(option$level / S)
    return(list(call("*", on$weights, units)))
  }
  # A ridge or a barrier makes the value bend sharply where the lead changes.
  bends <- peaks_at_kink(on, problem$contract$sign) || !is_vanilla(problem$contract)
  lapply(
    c(expression(near^2, near, far), if (bends) quote(near^6)),
    function(odds) fill(quote(w * p * (1 / sum(p))), list(w = on$weights, p = odds))
  )
}

#' By about how many standard deviations the option is in the money
#'
#' @inheritParams choose_features
#' @noRd
moneyness <- function(problem, scales) {
  on <- problem$contract$on
  if (is.null(problem$contract$sign) || is.null(problem$contract$excess)) {
    return(quote(2 * (option$payoff > least_payoff) - 1))
  }
  spread <- max(mean(scales$vol), 1e-3) * if (on$kind == "basket") {
    sum(abs(on$weights) * scales$typical)
  } else {
    evaluate_formula(fill(on$level, list(S = scales$typical)))
  }
  fill(quote(option$.excess * (scale / left)), list(scale = problem$contract$sign / spread))
}
