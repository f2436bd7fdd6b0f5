# The path of a level between two time steps. From one jump to the next it is nearly a Brownian
# bridge, whose crossings and extremes have known laws. Each such stretch is a *segment*.

#' Describe the segments of a step as bridges
#'
#' @param on An underlying from `resolve_underlying()`.
#' @inheritParams monitor
#' @return A list.
#' * `bridge` has equations that define, for one segment from the prices `opening` to `closing`, the
#'   bridged values `from` and `to`, and their `variance` halfway. If the bridge is `skewed` they
#'   define `skew`, the slope of the variance in the bridged value.
#' * `each_asset`: is each asset bridged? `correlation` then is an expression: the mean of the
#'   assets' correlations, weighted by `nearness`.
#' * `all_assets`: must every asset reach a level? The equations then read that level as `target`.
#' * `scale` is a function from a level to its bridged value, as an expression, and `unscale` the
#'   reverse for `value`. Without a `barrier`, `rescale` undoes `unscale`.
#' * `ends` is a list with each segment's `opening`, `closing` and `share` of the step.
#' * `initial` has the equations' initial values.
#' @noRd
level_bridge <- function(on, model, side, barrier) {
  traits <- traits(model)
  scale <- bridge_scale(on, traits$positive, barrier)
  each_asset <- on$ranks == side
  all_assets <- on$ranks == -side
  one_asset <- is_one_asset(on) && scale$logarithmic
  at <- function(prices) fill(scale$of_prices, list(S = prices))
  ends <- list(from = at(quote(opening)), to = at(quote(closing)))
  equations <- c(ends, if (!traits$positive) {
    found_variance
  } else if (one_asset) {
    lapply(declared_variance, function(value) call("[", value, which(on$weights != 0)))
  } else if (on$ranks != 0) {
    declared_variance
  } else {
    lapply(c(scale$slopes, sum_variance), fill, list(assets = seq_along(on$weights)))
  })
  if (all_assets) {
    equations <- all_assets_bridge(equations, side, near_correlation(model, traits$positive, -1))
  }
  list(
    bridge = equations, each_asset = each_asset, all_assets = all_assets, scale = scale$of_level,
    skewed = !(traits$lognormal && (on$ranks != 0 || is_lognormal(on))),
    unscale = if (scale$logarithmic) quote(exp(value)) else quote(value),
    rescale = if (scale$logarithmic) quote(log(max(value, 1e-300))) else quote(value),
    # Assets with negative correlation hardly ever reach their own extremes in the same step.
    correlation = if (each_asset) near_correlation(model, traits$positive, 1e-12),
    ends = segment_ends(traits, length(on$weights)),
    initial = if (!traits$positive) if (all_assets) list(own_pace1 = Inf) else list(pace1 = Inf)
  )
}

#' The scale on which a level's variance changes least
#'
#' For a spread and its barrier, that is the logarithm of what adds over what subtracts.
#'
#' @inheritParams level_bridge
#' @param positive A flag: are the prices positive?
#' @return A list: the flag `logarithmic`; the bridged value `of_prices`, which are `S`, and as a
#'   function `of_level`; and for a sum, equations for its `slopes` in the log prices and for
#'   `bend`, its second derivative along `moves`.
#' @noRd
bridge_scale <- function(on, positive, barrier) {
  weights <- on$weights
  logarithmic <- positive && (on$kind != "basket" || all(weights >= 0))
  value <- if (on$ranks == 0) on$level else call("*", weights, quote(S))
  scale <- list(
    logarithmic = logarithmic, of_prices = if (logarithmic) call("log", value) else value,
    # The engine takes the logarithm, so that equal levels stay equal.
    of_level = function(level) if (logarithmic) call("log", max(level, 1e-300)) else level,
    slopes = if (on$kind == "geometric_basket") {
      list(slopes = weights, bend = 0)
    } else {
      lapply(if (logarithmic) log_sum_slopes else sum_slopes, fill, list(weights = weights))
    }
  )
  if (!positive || logarithmic || is.null(barrier)) {
    return(scale)
  }
  sides <- list(
    long = pmax(weights, 0), short = pmax(-weights, 0),
    credit = max(-barrier, 1e-200), debit = max(barrier, 1e-200)
  )
  list(
    logarithmic = FALSE, of_level = function(level) 0, slopes = lapply(spread_slopes, fill, sides),
    of_prices = fill(quote(log(sum(long * S) + credit) - log(sum(short * S) + debit)), sides)
  )
}

sum_slopes <- alist(slopes = weights * (opening + closing) / 2, bend = sum(slopes * moves^2))

log_sum_slopes <- alist(
  parts = weights * (opening + closing),
  slopes = parts * (1 / sum(parts)),
  bend = sum(slopes * moves^2) - variance^2
)

spread_slopes <- alist(
  middle = (opening + closing) / 2,
  adding = long * middle * (1 / (sum(long * middle) + credit)),
  taking = short * middle * (1 / (sum(short * middle) + debit)),
  slopes = adding - taking,
  bend = sum(slopes * moves^2) - sum(adding * moves)^2 + sum(taking * moves)^2
)

declared_variance <- alist(variance = share * model$.diffusion, skew = share * model$.skew)

# `moves` is each log price's covariance with the bridged value, and so its mean move with it.
sum_variance <- alist(
  sd = sqrt(pmax(share * model$.diffusion, 1e-200)),
  loadings = .loadings(model$.shocks, slopes * sd),
  variance = sum(loadings^2),
  along = .correlated(loadings)[assets],
  moves = sd * along,
  skew = (2 * bend + share * sum(slopes * along^2 * model$.skew)) / max(variance, 1e-100)
)

# Where a model declares no diffusion, it is found from how the step's end answers to the shocks. A
# jump that a shock sizes shows as a leap in that pace, which is cut off.
found_variance <- alist(
  found = .variance(to),
  pace = found / dt,
  usual = pmin(pace, 4 * lag(pace)) * dt,
  skew = .covariance(found, to) * (usual / pmax(found, 1e-100)^2),
  variance = pmax(usual + skew * (from - to) / 2, usual / 4)
)

# The level reaches `target` only if every asset does. It is bridged as one value, at the distance
# of the asset that has the most standard deviations to go. Each other asset with nearly as far to
# go takes some variance away, by a share that is fitted to cancel the first term of the error.
all_assets_equations <- alist(
  deviation = sqrt(pmax(own_variance, 1e-200)),
  opening_gap = side * (target - own_from) / deviation,
  closing_gap = side * (target - own_to) / deviation,
  behind = (opening_gap + closing_gap - max(opening_gap + closing_gap)) / 2,
  nearness = exp(behind),
  odds = exp(behind * (2 / sqrt(1 - correlation))),
  unit = sum(odds * deviation) / sum(odds),
  from = target - side * unit * max(opening_gap),
  to = target - side * unit * max(closing_gap),
  crowding = 0.82 * (1 - correlation) * exp(-correlation / 2) * (sum(odds) - 1),
  variance = unit^2 / (1 + crowding),
  skew = sum(odds * own_skew) / sum(odds)
)

#' The bridge for the highs of the worst asset, or the lows of the best
#'
#' @param equations A named list: those for a bridge of each asset.
#' @inheritParams monitor
#' @param correlation An expression from `near_correlation()`.
#' @noRd
all_assets_bridge <- function(equations, side, correlation) {
  own <- stats::setNames(lapply(paste0("own_", names(equations)), as.name), names(equations))
  c(
    stats::setNames(lapply(equations, fill, own), as.character(own)),
    lapply(all_assets_equations, fill, list(side = side)), correlation = fill(correlation, own)
  )
}

#' @inheritParams contract
#' @inheritParams bridge_scale
#' @param lowest A number: the result stays from that up to just under 1.
#' @return An expression.
#' @noRd
near_correlation <- function(model, positive, lowest) {
  pairs <- if (positive) unique(model$corr[lower.tri(model$corr)])
  loadings <- if (positive) {
    quote(.loadings(model$.shocks, nearness))
  } else {
    quote(.loadings(to, nearness / sqrt(pmax(found, 1e-100))))
  }
  mean <- if (length(pairs) == 1) pairs else fill(
    quote((sum(loadings^2) - sum(nearness^2)) / max(sum(nearness)^2 - sum(nearness^2), 1e-9)),
    list(loadings = loadings)
  )
  call("min", call("max", mean, lowest), 1 - 1e-12)
}

#' @param traits A `new_traits()`.
#' @param count A number: the assets.
#' @noRd
segment_ends <- function(traits, count) {
  jumps <- if (traits$intensity > 0) timed_jumps else 0
  between <- lapply(seq_len(2 * jumps) - 1, function(at) {
    call("[", quote(model$.jump_prices), at * count + seq_len(count))
  })
  prices <- c(quote(lag(S)), between, quote(S))
  lapply(seq_len(jumps + 1), function(at) {
    list(
      opening = prices[[2 * at - 1]], closing = prices[[2 * at]],
      share = if (jumps == 0) 1 else call("[", quote(model$.jump_waits), at)
    )
  })
}

#' The variance with which a bridge reaches a value
#'
#' Where the variance is linear in the bridged value, distances count in the mean of the standard
#' deviations at their two ends.
#'
#' @param bridge A `level_bridge()`.
#' @param value An expression.
#' @noRd
variance_towards <- function(bridge, value) {
  if (!bridge$skewed) {
    return(quote(pmax(variance, 1e-200)))
  }
  fill(quote((sqrt(pmax(variance, 1e-200)) + there)^2 / 4), list(there = sd_at(bridge, value)))
}

#' An expression for a bridge's standard deviation at a value
#'
#' @inheritParams variance_towards
#' @noRd
sd_at <- function(bridge, value) {
  change <- if (bridge$skewed) bquote(skew * (.(value) - (from + to) / 2)) else 0
  bquote(sqrt(pmax(variance + .(change), 1e-200)))
}

#' The equations of all segments, whose variables end in the segment's number
#'
#' @inheritParams variance_towards
#' @param equations A named list: further ones for a segment.
#' @param outcome A string: one of their variables. It also names the vector of all segments'
#'   values.
#' @noRd
over_segments <- function(bridge, equations, outcome) {
  segments <- seq_along(bridge$ends)
  each <- Map(numbered, list(c(bridge$bridge, equations)), segments, bridge$ends)
  all <- vector_of(lapply(paste0(outcome, segments), as.name))
  c(do.call(c, each), stats::setNames(list(all), outcome))
}
