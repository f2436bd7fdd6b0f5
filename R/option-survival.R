# The chance that a continuously monitored level stays clear of its barriers between two time steps.

bridged_barrier <- alist(
  unhit = lag(unhit) * staying,
  midway = sqrt(lag(model$.discount) * model$.discount),
  hit_discount = if (step == 1 && min(start1) == 0) lag(model$.discount) else midway
)

# The chance that a segment's bridge stays clear of the barrier, which lies `beyond` its level.
one_survival <- alist(
  beyond = 0,
  start = pmax(side * (from - barrier) + beyond, 0),
  end = pmax(side * (to - barrier) + beyond, 0),
  clear = 1 - exp(-2 * start * (end / reaching)),
  survival = clear
)

# On the last date a shifted barrier leaves too many paths near it: an eighth of a gap's variance,
# times the slope of their density. This factor takes as much away, over about the width of a step.
shifted_clear <- quote(
  clear * if (closes[step]) 1 - min(gap_share, 1) / 4 *
    exp(-end^2 / (reaching * max(gap_share, 1))) else 1
)

# Gumbel's copula joins the assets' chances. It is exact at correlations of 0 and 1.
joint_survival <- alist(
  hazard = 1e-12 - log(pmax(clear, 1e-12)),
  nearness = hazard * (1 / max(hazard)),
  independence = sqrt(1 - correlation^1.5),
  joint = exp(independence * log(sum(exp(log(nearness) * (1 / independence))))),
  survival = min(clear) * exp(max(hazard) * (1 - joint))
)

# For a bridge that starts at a distance a and ends at a distance b from the barrier, the time of
# the hit over the time left after it is inverse Gaussian. One squared normal gives two such values,
# a / (b g) and a g / b, in the odds g to 1.
exact_hit_time <- alist(
  a = start1,
  b = max(abs(to1 - barrier), 1e-100),
  q = variance1 * rnorm(1)^2 / (2 * max(a * b, 1e-100)),
  g = 1 + q + sqrt(q * (q + 2)),
  decay = log(model$.discount / lag(model$.discount)),
  waiting = (g * exp(decay * a / (a + b * g)) + exp(decay * a * g / (a * g + b))) / (1 + g),
  hit_discount = lag(model$.discount) * if (step == 1 && a == 0) 1 else waiting
)

# Between two barriers, by the method of images: each pair is a further `shifts` away. Where the
# variance is so large that these few do not suffice, `most` bounds a chance of under 1e-6.
corridor_survival <- alist(
  width = upper_barrier - barrier,
  opening_gap = min(start1, width),
  closing_gap = min(max(to1 - barrier, 0), width),
  shifts = -6:6 * width,
  pull = -2 / max(variance1, 1e-200),
  images = exp(pull * shifts * (shifts + closing_gap - opening_gap)) -
    exp(pull * (shifts + opening_gap) * (shifts + closing_gap)),
  most = 100 * exp(-4 * variance1 / max(width^2, 1e-200)),
  staying = min(max(sum(images), 0), most, survival, upper_survival)
)

#' The hits between time steps
#'
#' Unless the steps are exact, two barriers are taken to be hit independently. The error of that
#' falls faster than any power of the step.
#'
#' @param scheme A list from `monitor()`, for the first barrier.
#' @param option A `barrier_option()`.
#' @inheritParams contract
#' @param gains A numeric vector from `touch_gains()`.
#' @param hit A logical vector from `is_hit_today()`.
#' @return A list: the `equations` for `unhit` and `hit_discount`, their `initial` values, and the
#'   `gain` for `hit_payment()`.
#' @noRd
barrier_bridges <- function(scheme, option, model, gains, hit) {
  sides <- barrier_side(option)
  equations <- c(side_equations(scheme, option$barrier[1], sides[1], hit[1]), bridged_barrier)
  initial <- scheme$initial
  if (length(sides) == 1) {
    equations$staying <- quote(prod(survival))
    if (scheme$exact) equations[names(exact_hit_time)] <- exact_hit_time
    equations$gain <- call("*", gains, quote(touched / max(1 - staying, 1e-12)))
  } else {
    bridge <- level_bridge(scheme$on, model, 1, option$barrier[2])
    upper <- side_equations(bridge, option$barrier[2], -1, hit[2])
    renamed <- stats::setNames(lapply(paste0("upper_", names(upper)), as.name), names(upper))
    equations[as.character(renamed)] <- lapply(upper, fill, renamed)
    initial[sprintf("upper_%s", names(bridge$initial))] <- bridge$initial
    equations[names(two_barriers)] <- lapply(two_barriers, fill, list(gains = gains))
    if (scheme$exact) equations[names(corridor_survival)] <- corridor_survival
  }
  equations$staying <- with_last_drop(equations$staying, scheme$dates, option$barrier, sides)
  if (scheme$dates[1] == 0) equations <- starting_today(equations, initial)
  # The step over a dividend lasts a moment, in which the level drops and does not diffuse.
  gain <- if (any(gains > 0)) quote(.held(dt > 2e-9 * t) * gain)
  list(equations = equations, initial = initial, gain = gain)
}

two_barriers <- alist(
  staying = prod(survival) * prod(upper_survival),
  hit_discount = if (step == 1 && min(start1, upper_start1) == 0) lag(model$.discount) else midway,
  gain = sum(gains * c(touched, upper_touched)) /
    max(2 - prod(survival) - prod(upper_survival), 1e-12)
)

#' The chance of `staying` clear in a step, where the last may be a dividend's drop
#'
#' No bridge follows that drop, so the payoff jumps where it reaches a barrier. The bridge before it
#' leaves a kink close by, so the jump is written as one that the Greeks do not smooth.
#'
#' @param staying An expression.
#' @param dates A numeric vector: the layer's, up to maturity.
#' @inheritParams is_hit_today
#' @noRd
with_last_drop <- function(staying, dates, barriers, sides) {
  if (min(utils::tail(diff(dates), 1), Inf) > 2e-9 * max(dates)) {
    return(staying)
  }
  fill(
    quote(if (step != last) staying else min(max(ceiling(min(sides * (level - barriers))), 0), 1)),
    list(last = length(dates), staying = staying, barriers = barriers, sides = sides)
  )
}

#' For each barrier, is today's level known to be at or beyond it?
#'
#' @inheritParams level_today
#' @param barriers,sides Numeric vectors.
#' @noRd
is_hit_today <- function(on, model, barriers, sides) {
  (sides * (level_today(on, model) - barriers) <= 0) %in% TRUE
}

#' The equations for one barrier
#'
#' They define each segment's `survival`, and the chance that the barrier is first `touched` and not
#' jumped over.
#'
#' @param bridge A `level_bridge()`.
#' @param barrier,side Numbers.
#' @param hit A flag from `is_hit_today()`. Such a hit is settled, and stays so when the spots move.
#' @param shifted A flag: is the barrier tested only at gaps of `gap_share` steps?
#' @noRd
side_equations <- function(bridge, barrier, side, hit, shifted = FALSE) {
  segment <- c(one_survival, reaching = variance_towards(bridge, quote(barrier)))
  if (shifted) {
    sd <- sd_at(bridge, quote(barrier))
    segment$beyond <- bquote(.(continuity_shift) * sqrt(gap_share) * .(sd))
    segment$clear <- fill(shifted_clear, segment["clear"])
  }
  if (hit) segment$clear <- quote(0 * start)
  if (bridge$each_asset) {
    segment[c(names(joint_survival), "correlation")] <- c(joint_survival, bridge$correlation)
  }
  if (bridge$all_assets) segment$target <- quote(barrier)
  touched <- Reduce(right = TRUE, init = 0, x = seq_along(bridge$ends), function(at, later) {
    fill(quote(inside * (1 - survival[at]) + survival[at] * later), list(
      at = at, later = later,
      inside = if (at == 1) 1 else call(">", call("min", as.name(paste0("start", at))), 0)
    ))
  })
  c(
    over_segments(bridge, segment, "survival"),
    barrier = bridge$scale(barrier), side = side, touched = touched
  )
}

#' The equations for a first date that is today, and so ends no step
#'
#' @param equations,initial Named lists.
#' @noRd
starting_today <- function(equations, initial) {
  # A lag has the length that its variable takes later, which an initial value may not.
  kept <- lapply(stats::setNames(nm = names(initial)), function(name) call("lag", as.name(name)))
  today <- c(
    kept, staying = quote(min(sides * (level - barriers)) > 0),
    hit_discount = quote(model$.discount)
  )
  for (name in setdiff(names(equations), "unhit")) {
    equations[[name]] <- call("if", quote(step == 1), today[[name]] %||% 0, equations[[name]])
  }
  equations
}

#' A contract in which each step's hit is drawn, if a choice depends on whether there has been one
#'
#' A policy that saw only the chance of a hit would know less than the side that chooses.
#'
#' @param contract A `new_contract()` whose `unhit` is its lag times the chance of `staying` clear.
#' @param uniforms `NULL`, or a list with an expression for each barrier's draw, which is then made
#'   in any case.
#' @noRd
with_drawn_hits <- function(contract, uniforms = NULL) {
  layer <- contract$layer
  bridged <- isTRUE(contract$monitoring$bridged) && "staying" %in% names(layer$equations)
  if (!bridged || !contract$early && is.null(uniforms)) {
    return(contract)
  }
  contract$monitoring$undrawn <- contract$monitoring$undrawn %||% layer$equations["unhit"]
  # A seasoned layer's `step` counts its past dates too, which its parameters hold.
  step <- continued(quote(step), contract$past)
  later <- c(logical(sum(contract$past$steps)), layer$dates > 0)
  clear <- if (length(uniforms) == 2) {
    # The upper barrier is drawn given that the lower one is clear.
    bquote(.(uniforms[[1]]) < prod(survival) & .(uniforms[[2]]) * prod(survival) < staying)
  } else {
    call("<", uniforms[[1]] %||% quote(runif(1)), quote(staying))
  }
  drawn <- bquote(lag(unhit) * if (later[.(step)]) .(clear) else staying)
  contract$layer <- extend_layer(
    layer, list(unhit = drawn), list(later = later), replacing = c("unhit", "later")
  )
  contract
}
