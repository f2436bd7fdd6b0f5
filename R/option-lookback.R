#' Lookback options
#'
#' | | Call | Put |
#' | --- | --- | --- |
#' | Fixed strike | `max(maximum - strike, 0)` | `max(strike - minimum, 0)` |
#' | `strike = "floating"` | `max(level - minimum, 0)` | `max(maximum - level, 0)` |
#'
#' `level` is the underlying at maturity, and `minimum` and `maximum` are its extremes while it is
#' monitored. Continuous monitoring includes today, and a schedule does only if it holds 0. See
#' [barrier_option()] for where continuous monitoring is exact.
#'
#' @inheritParams barrier_option
#' @param strike A number, or `"floating"`.
#' @param extremum A number or `NULL`: the minimum or maximum so far, whichever the payoff uses.
#' @inherit vanilla_option return seealso
#' @examples
#' stock <- gbm_model(spot = 120, vol = 0.3, rate = 0.1, dividend = 0.06)
#' call <- lookback_option("call", "floating", 0.5, monitoring = "continuous", extremum = 100)
#' price(call, stock, seed = 1)
#' @export
lookback_option <- function(type, strike, maturity, monitoring, extremum = NULL, on = basket(),
                            steps = NULL, start = NULL) {
  maturity <- check_maturity(maturity)
  monitoring <- check_monitoring(monitoring, maturity)
  on <- check_underlying(on)
  new_option(
    "lookback_option",
    type = check_type(type), strike = check_strike(strike), maturity = maturity,
    monitoring = monitoring,
    extremum = if (!is.null(extremum)) {
      check_number(extremum, "extremum", positive = is_positive(on))
    },
    on = on, steps = check_monitoring_steps(steps, monitoring),
    start = check_monitoring_start(start, monitoring, maturity)
  )
}

#' @export
constructor.lookback_option <- function(x) lookback_option

# `side` is 1 for a maximum and -1 for a minimum, and `record` is the highest `side * x` so far.
discrete_lookback <- alist(
  record = .select(monitored, pmax(lag(record), side * level), lag(record)),
  extreme = side * record
)

# `peak` inverts the distribution function of a Brownian bridge's maximum. `rough` is the same
# before the variance on the way to it is known.
segment_extreme <- alist(
  depth = -2 * log(runif(1)),
  rough = (from + to + side * sqrt((to - from)^2 + variance * depth + 1e-200)) / 2,
  peak = (side * (from + to) + sqrt((to - from)^2 + reaching * depth + 1e-200)) / 2
)

# Where every asset must reach a level, the least of their own extremes is a first guess.
all_assets_extreme <- alist(
  target = side * min(
    side * (own_from + own_to) + sqrt((own_to - own_from)^2 + own_variance * depth + 1e-200)
  ) / 2,
  peak = max(refined, min(side * own_from), min(side * own_to))
)

# A Gaussian copula joins the assets' extremes.
joint_extremes <- alist(
  lead = side * (from + to) / 2,
  nearness = exp((lead - max(lead)) * (1 / sqrt(max(variance, 1e-100)))),
  depth = -2 * log(pnorm(sqrt(correlation) * rnorm(1) + sqrt(1 - correlation) * rnorm(length(to))))
)

#' @export
contract.lookback_option <- function(option, model) {
  side <- lookback_side(option)
  scheme <- monitor(option, model, side)
  equations <- c(
    scheme$equations, if (scheme$bridged) lookback_bridges(scheme) else discrete_lookback,
    strike = fixed_strike(option) %||% quote(level),
    payoff = quote(max(side * (extreme - strike), 0))
  )
  initial <- c(scheme$initial, list(record = max(side * option$extremum, -Inf)))
  parameters <- c(scheme$parameters, list(side = side))
  layer <- new_layer("option", equations, scheme$dates, parameters, initial)
  monitored_contract(
    option, model, scheme, layer, c(option$extremum, fixed_strike(option)),
    passed_extremum(option, model, scheme$on),
    extreme = "extreme"
  )
}

#' @export
remaining_option.lookback_option <- function(option, state) {
  if (is_continuous(option)) `[[<-`(option, "extremum", state$extreme)
}

#' @param scheme A bridged list from `monitor()`.
#' @return The equations for `record` and `extreme`.
#' @noRd
lookback_bridges <- function(scheme) {
  segment <- c(segment_extreme, reaching = variance_towards(scheme, quote(rough)))
  if (scheme$each_asset) {
    segment[c(names(joint_extremes), "correlation")] <- c(joint_extremes, scheme$correlation)
  }
  if (scheme$all_assets) {
    segment <- c(segment[names(segment) != "peak"], all_assets_extreme, refined = segment$peak)
  }
  # The record from before today is one of the level itself, as it is on a schedule.
  earlier <- call("*", quote(side), fill(scheme$rescale, list(value = quote(side * lag(record)))))
  c(
    over_segments(scheme, segment, "peak"), earlier = earlier,
    record = quote(max(if (step == 1) earlier else lag(record), peak)),
    extreme = fill(scheme$unscale, list(value = quote(side * record)))
  )
}

#' @param option A `lookback_option()`.
#' @noRd
lookback_side <- function(option) if (is_floating(option)) -sign_of(option) else sign_of(option)

#' A note if `extremum` is on the wrong side of today's level, as when a minimum is given for a
#' maximum
#'
#' @inheritParams contract
#' @param on An underlying from `resolve_underlying()`.
#' @noRd
passed_extremum <- function(option, model, on) {
  if (!is_continuous(option) || is.null(option$extremum)) {
    return(NULL)
  }
  side <- lookback_side(option)
  if (isTRUE(side * (level_today(on, model) - option$extremum) > 1e-9 * abs(option$extremum))) {
    sprintf(
      "This payoff uses the running %s, so today's level replaces `extremum`, which it has passed.",
      if (side > 0) "maximum" else "minimum"
    )
  }
}

#' @export
format.lookback_option <- function(x, ...) {
  format_option(
    x, paste("Lookback", x$type), format_monitoring(x),
    if (!is.null(x$extremum)) {
      paste(if (lookback_side(x) > 0) "maximum" else "minimum", "so far", format(x$extremum))
    }
  )
}
