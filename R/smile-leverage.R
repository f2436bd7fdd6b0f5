# The leverage: what Dupire's local variance is multiplied by, so that a price keeps its surface
# under a random variance or rate. src/model/leverage.h has the equation.

#' What is random beside an asset's price
#'
#' @param model A validated `local_vol_model()`, with any modifiers.
#' @param asset A number.
#' @return A named numeric vector of those of the model's parameters that bear on its leverage. It
#'   is empty if that is 1.
#' @noRd
leverage_parameters <- function(model, asset) {
  fields <- unclass(model)
  own <- function(names) {
    vapply(fields[names], function(values) values[[min(asset, length(values))]], 0)
  }
  c(
    numeric(), if (has_variances(model)) own(variance_fields),
    if (grows_with_short_rate(model)) own(short_rate_fields)
  )
}

variance_fields <- c("v0", "kappa", "theta", "vol_of_vol", "rho", "mixing")

#' The times and prices on which a leverage is found
#'
#' @inheritParams total_variance
#' @param horizon A positive number.
#' @return A list: the `times` with their `scales`, and their `middles`; the nodes' `places` in
#'   units of the scale, with the `start` at 0; and for each node at each middle its `time` and
#'   `moneyness`.
#' @noRd
leverage_grid <- function(surface, horizon) {
  rules <- tuning$leverage
  # The clock's steps grow by a fifth at first, are then constant, and later grow with the root.
  clock <- function(time) {
    log1p(pmin(time, 0.125) / 1e-5) * rules$per_year / 7.3 +
      rules$per_year * (pmin(pmax(time - 0.125, 0), 0.875) + 2 * (sqrt(pmax(time, 1)) - 1))
  }
  ends <- c(surface$maturities[surface$maturities < horizon * (1 - 1e-9)], horizon)
  ticks <- subdivide(clock(ends), 1)
  fine <- c(0, exp(seq(log(1e-7), log(2 * horizon), length.out = 2000)))
  times <- replace(stats::approx(clock(fine), fine, ticks)$y, match(clock(ends), ticks), ends)
  times <- c(0, times[diff(c(0, times)) > 0])
  scales <- sqrt(cummax(total_variance(surface, times + rules$soonest, 0)$value))
  reach <- vapply(c(-table_reach, table_reach), function(side) {
    max(abs(moneyness_at(surface, times[-1], side + 0 * times[-1])) / scales[-1], table_reach)
  }, 0)
  counts <- ceiling(asinh(reach) / rules$spacing)
  places <- sinh(rules$spacing * -counts[1]:counts[2])
  middles <- times[-1] - diff(times) / 2
  between <- sqrt(scales[-1] * scales[-length(scales)])
  list(
    times = times, scales = scales, middles = middles, between = between, places = places,
    start = counts[1] + 1, time = rep(middles, each = length(places)),
    moneyness = c(places %o% between)
  )
}

#' The mean of Heston's variance
#'
#' @param parameters A list from `leverage_parameters()`.
#' @param times A numeric vector.
#' @noRd
mean_variance <- function(parameters, times) {
  if (is.null(parameters$v0)) {
    return(1 + 0 * times)
  }
  parameters$theta + (parameters$v0 - parameters$theta) * exp(-max(parameters$kappa, 1e-6) * times)
}

#' Heston's variance over its mean, as `VarianceFactor` in src/model/leverage.h
#'
#' @inheritParams mean_variance
#' @param grid A `leverage_grid()`.
#' @param count A number: about how many nodes there are to be.
#' @param reference The parameters that place the nodes.
#' @noRd
variance_factor <- function(parameters, grid, count, reference = parameters) {
  moves <- function(parameters) {
    mean <- mean_variance(parameters, grid$middles)
    list(
      pull = prod(parameters$kappa, parameters$theta) / mean,
      noise = sum(parameters$mixing * parameters$vol_of_vol) / sqrt(mean)
    )
  }
  own <- moves(reference)
  spreads <- Reduce(accumulate = TRUE, init = 0, x = seq_along(own$pull), function(spread, at) {
    dt <- grid$times[at + 1] - grid$times[at]
    (spread + own$noise[at]^2 * dt) / (1 + 2 * own$pull[at] * dt)
  })
  spread <- max(spreads)
  nodes <- 1
  if (spread > 0) {
    # Its law is about a gamma's. The nodes crowd towards 0, where much of it may lie.
    tails <- tuning$leverage$tail * c(1, min(1 / spread, 1))
    ends <- c(
      stats::qgamma(tails[1], 1 / spread, scale = spread),
      stats::qgamma(tails[2], 1 / spread, scale = spread, lower.tail = FALSE)
    )
    places <- asinh(2 * sqrt(c(ends[1] * (ends[1] > 0.01), 1, ends[2])))
    below <- min(
      max(round(count * (places[2] - places[1]) / (places[3] - places[1])), 4), count - 4
    )
    places <- c(
      seq(places[1], places[2], length.out = below + 1),
      seq(places[2], places[3], length.out = count - below + 1)[-1]
    )
    nodes <- replace((sinh(places) / 2)^2, below + 1, 1)
  }
  c(moves(parameters), list(nodes = nodes, rho = sum(parameters$rho)))
}

#' One asset's leverage, and its responses to moves of the market
#'
#' @inheritParams leverage_grid
#' @param parameters A numeric vector from `leverage_parameters()`.
#' @return A list: the `grid`; the `problem()`, with any fields or parameters replaced; and
#'   `logs()`, which gives a matrix, nodes by steps. For no argument that is the logarithm of the
#'   leverage, and for the name of a move its derivative.
#' @noRd
new_leverage <- function(surface, parameters, horizon) {
  horizon <- 2^max(ceiling(log2(horizon) - 1e-9), -2)
  question <- list(unclass(surface)[c("smiles", "shift")], cash_of(surface), parameters, horizon)
  remembered_many("leverage", question, tuning$leverage$kept, function() {
    grid <- leverage_grid(surface, horizon)
    given <- as.list(parameters)
    terms <- function(moving) local_vol_terms(surface, grid$time, grid$moneyness, moving)
    dupire <- terms(FALSE)$vol^2
    problem <- function(
      by = 1, start = 0, growth = 0, changed = given, nodes = tuning$leverage$nodes
    ) {
      c(grid[c("times", "places", "scales")], list(
        start = grid$start - 1 + start, growth = growth, dupire = dupire * by,
        variance = variance_factor(changed, grid, nodes, given),
        rate = c(max(changed$reversion, 1e-6), sum(changed$rate_vol), sum(changed$rate_corr))
      ))
    }
    found <- list()
    logs <- function(move = "none") {
      solved <- function(...) log(cpp_fit_leverage(problem(...), numeric())$ratios)
      found[[move]] <<- found[[move]] %||% if (move == "none") {
        solved()
      } else {
        leverage_response(move, solved, logs(), terms(TRUE), grid, given)
      }
    }
    list(grid = grid, problem = problem, logs = logs)
  })
}

#' The derivative of the logarithm of a leverage, by fitting it again
#'
#' @param move A string: `"spot"`, `"growth"` or `"level"`, as in `local_vol_terms()`, or a
#'   parameter.
#' @param solved A function of the changes to a problem.
#' @param today A matrix: its value for none.
#' @param terms The `local_vol_terms()` on the grid.
#' @inheritParams variance_factor
#' @return A matrix, or for the spot a list of the first and the second derivative.
#' @noRd
leverage_response <- function(move, solved, today, terms, grid, parameters) {
  by <- 1e-5
  if (move == "spot") {
    by <- grid$scales[1] * grid$places[grid$start + 2]
    sides <- lapply(c(1, -1), function(side) {
      s <- side * by
      solved(1 / pmax(1 + s * (terms$by_spot + s * terms$by_spot2), 0.04), start = 2 * side) - today
    })
    return(list((sides[[1]] - sides[[2]]) / (2 * by), (sides[[1]] + sides[[2]]) / by^2))
  }
  if (move %in% c("rho", "rate_corr") && parameters[[move]] > 0) by <- -by
  moved <- switch(move,
    growth = solved(exp(by * (2 * terms$by_growth - grid$time * terms$by_spot)), growth = by),
    level = solved(exp(2 * by * (terms$by_level + terms$by_rise))),
    solved(changed = `[[<-`(parameters, move, parameters[[move]] + by))
  )
  (moved - today) / by
}

#' A function that reads a matrix on a leverage's grid at some points, linearly
#'
#' @inheritParams variance_factor
#' @inheritParams local_vol_terms
#' @noRd
grid_reader <- function(grid, time, moneyness) {
  cell <- function(place, count) {
    place <- pmin.int(pmax.int(place, 1), count)
    first <- pmin.int(floor(place), count - 1)
    list(first = first, share = place - first)
  }
  rows <- length(grid$places)
  scale <- stats::approx(grid$middles, grid$between, time, rule = 2)$y
  row <- cell(grid$start + asinh(moneyness / scale) / tuning$leverage$spacing, rows)
  count <- length(grid$middles)
  column <- cell(stats::approx(grid$middles, seq_len(count), time, rule = 2)$y, count)
  at <- row$first + rows * (column$first - 1)
  function(values) {
    along <- function(at) values[at] + row$share * (values[at + 1] - values[at])
    (1 - column$share) * along(at) + column$share * along(at + rows)
  }
}

#' Some `local_vol_terms()`, for the local volatility times the root of its leverage
#'
#' @param terms That list.
#' @param leverage A `new_leverage()`.
#' @inheritParams local_vol_terms
#' @param moves A character vector: those of `leverage_response()` that are needed.
#' @return The terms, and by its name the gain of the logarithm of `vol` from any parameter.
#' @noRd
leveraged_terms <- function(terms, leverage, time, moneyness, moves) {
  read <- grid_reader(leverage$grid, time, moneyness)
  # Where hardly any path goes, a difference of two fits is noise.
  bounded <- function(values, most = 100) most * tanh(read(values) / most)
  terms$vol <- terms$vol * exp(read(leverage$logs()) / 2)
  if ("spot" %in% moves) {
    slope <- bounded(leverage$logs("spot")[[1]])
    bend <- (slope^2 - bounded(leverage$logs("spot")[[2]], 1e4)) / 2
    terms$by_spot2 <- terms$by_spot2 + bend - slope * terms$by_spot
    terms$by_spot <- terms$by_spot - slope
  }
  if ("growth" %in% moves) {
    terms$by_growth <- terms$by_growth + (bounded(leverage$logs("growth")) - time * slope) / 2
  }
  if ("level" %in% moves) terms$by_level <- terms$by_level + bounded(leverage$logs("level")) / 2
  for (name in setdiff(moves, c("spot", "growth", "level"))) {
    terms[[name]] <- bounded(leverage$logs(name), 1e3) / 2
  }
  terms
}
