# Heavy tails. Where a price's mean rests on paths too rare to be sampled, the sample looks calm and
# its interval misses. So the tails are judged from the model, and sampled on purpose if they can
# be.

#' Each asset's `new_tails()`, with the shocks that drive it
#'
#' @param problem A `new_problem()`.
#' @param scales Its `market_scales()`, which are read only if the model declares no tails.
#' @return `NULL` if the prices can be negative, or are given. Otherwise the list, with `drivers`:
#'   `NULL` if those are the first shocks, or their covariances with each asset, shocks by assets.
#' @noRd
tails_of <- function(problem, scales) {
  dynamics <- problem$dynamics
  if (!is.null(dynamics$tails) || !keeps_time(dynamics) || is.null(scales[["tails"]])) {
    return(dynamics$tails)
  }
  c(new_tails(scales$tails$variance), scales$tails["drivers"])
}

#' May a price be importance sampled for its tails? A comparison of lognormal prices has its own
#' way.
#'
#' @inheritParams tails_of
#' @param request A `new_request()`.
#' @noRd
may_tilt <- function(problem, request) {
  is.null(problem$terms) && !has_known_forward(problem) &&
    any(c("auto", "sobol") %in% request$reduction) &&
    !needs_whole_paths(request) && !isTRUE(request$lsm$in_sample)
}

#' Whether and how to give some paths the drift that an asset has when it is the numeraire
#'
#' A payoff that grows no faster than the prices is then bounded after weighting. A user's may grow
#' faster, or as they fall, or pay much where few paths go. So other drifts are tried too.
#'
#' @inheritParams market_scales
#' @inheritParams tails_of
#' @return `NULL`, or a list: the `tails`, the `powers` of the prices that serve as numeraires,
#'   the `shifts` of further drifts, in standard deviations, the `centre` of the weighting,
#'   and whether it is `used`. Pilot paths with the drifts settle that.
#' @noRd
choose_tilt <- function(problem, scales, settings) {
  tails <- tails_of(problem, scales)[c("variance", "drivers")]
  rules <- tuning$tails
  custom <- problem$contract$layer$checked
  on <- problem$contract$on
  powers <- if (custom) {
    c(1, rules$custom_power)
  } else if (identical(on$kind, "geometric_basket")) {
    unique(c(1, range(on$weights)[range(on$weights) < 0 | range(on$weights) > 1]))
  } else {
    1
  }
  variance <- max(tails$variance, 0)
  heavy <- variance * max(powers^2) >= rules$variance
  needed <- if (variance < rules$variance) rules$light_gain else rules$gain
  usual <- if (heavy) try_tilt(list(tails = tails, powers = powers), needed, problem, settings)
  if (!custom || variance == 0 || length(tails$variance) > rules$most_assets) {
    return(usual)
  }
  powers <- if (heavy) c(powers, -powers)
  tilt <- list(tails = tails, powers = powers, shifts = c(-1, 1) * rules$shift)
  if (isTRUE(usual$used)) needed <- max(needed, rules$gain * usual$gain)
  wide <- try_tilt(tilt, needed, problem, settings)
  if (wide$used) wide else usual
}

#' @param tilt A list with the `tails`, `powers` and `shifts` of `choose_tilt()`.
#' @param needed A number: the least factor by which it must cut the variance to be used.
#' @inheritParams market_scales
#' @return The list, with its `centre`, that `gain`, and whether it is `used`.
#' @noRd
try_tilt <- function(tilt, needed, problem, settings) {
  top <- list(value = present_value(problem$contract), weight = quote(.weighted(1)))
  budget <- if (is.null(tilt$shifts)) tuning$budgets$tilt else tuning$budgets$wide_tilt
  paths <- paths_within(budget, path_work(problem))
  pilot <- tryCatch(
    run_engine(
      c(problem_layers(problem), list(new_layer("output", top, max(problem$dates)))), names(top),
      tilt_draws(problem$dynamics$draws, tilt, problem), pilot_segment(paths), settings,
      keep = TRUE
    )$paths,
    # An equation may have no value that far out.
    basketmc_not_finite = function(error) matrix(0, 2, 2)
  )
  value <- pilot[, 1]
  weight <- pilot[, 2]
  centre <- stats::cov(weight * value, weight) / stats::var(weight)
  plain <- mean(weight * (value - stats::weighted.mean(value, weight))^2)
  # A certain payoff varies by rounding alone, and has nothing to gain.
  left <- stats::var(weight * (value - centre)) + (1e-12 * centre)^2
  gain <- max(plain / left, 0, na.rm = TRUE)
  c(tilt, centre = centre, gain = gain, used = gain > needed)
}

#' @param draws A `new_draws()`.
#' @param tilt A list from `choose_tilt()`.
#' @inheritParams tails_of
#' @noRd
tilt_draws <- function(draws, tilt, problem) {
  tails <- tilt$tails
  steps <- problem$dynamics$layer$dates
  maturity <- max(steps)
  drivers <- if (is.null(tails$drivers)) {
    draws$factor[seq_along(tails$variance), , drop = FALSE]
  } else {
    t(qr.coef(qr(draws$factor), tails$drivers))
  }
  drivers[is.na(drivers)] <- 0
  units <- drivers / sqrt(maturity * pmax(rowSums(drivers^2), 1e-200))
  # A payoff that reads the path may be large although the prices have fallen back by maturity.
  shares <- if (length(problem$dates) > 1) (1:4) / 4 else 1
  rebuild(
    draws, new_draws,
    tilts = rbind(
      as.double(tilt$powers) %x% (sqrt(tails$variance) * units), as.double(tilt$shifts) %x% units
    ),
    horizons = unique(steps[pmax(findInterval(shares * maturity, steps), 1)])
  )
}

#' An estimator with its problem's importance sampling, if there is any
#'
#' @param estimator A `new_estimator()`.
#' @inheritParams tails_of
#' @noRd
tilted <- function(estimator, problem) {
  tilt <- problem$tilt
  if (!any(tilt$used)) {
    return(estimator)
  }
  top <- length(estimator$layers)
  equations <- estimator$layers[[top]]$equations
  centres <- list(
    estimate = tilt$centre, uncontrolled = tilt$centre, grids = tilt$centre,
    hedged = tilt$centre, controls = estimator$control_means, chances = 0
  )
  for (name in intersect(names(centres), names(equations))) {
    estimator$layers[[top]]$equations[[name]] <- fill(
      quote(centre + .weighted(value - centre)),
      list(centre = centres[[name]], value = equations[[name]])
    )
  }
  rebuild(estimator, new_estimator, draws = tilt_draws(estimator$draws, tilt, problem))
}

#' At most what share of a price's mean lies on paths too rare for a run, by Hoelder's inequality
#'
#' @param tails A `new_tails()`.
#' @param paths A number.
#' @param diffusion A flag: does the lognormal part of the tails count?
#' @noRd
unseen_share <- function(tails, paths, diffusion = TRUE) {
  powers <- c(1.1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 6)
  bounds <- lapply(powers, function(power) {
    moment <- tails$excess(power) + diffusion * power * (power - 1) * tails$variance / 2
    exp((moment - (power - 1) * log(paths / 4)) / power)
  })
  min(max(do.call(pmin.int, bounds)), 1)
}

#' For a call or put with heavy tails, the slopes on the final prices that hold far out
#'
#' What they leave of the payoff does not grow with any one price, as fitted slopes would let it.
#'
#' @inheritParams tilted
#' @return A numeric vector, or `NULL` if the slopes are better fitted.
#' @noRd
tail_slopes <- function(problem, estimator) {
  contract <- problem$contract
  tails <- problem$dynamics$tails
  controls <- setdiff(estimator$reduction, c("sobol", "antithetic", "conditional"))
  applies <- all(
    is.null(problem$terms), !is.null(tails), is_vanilla(contract), identical(controls, "terminal"),
    length(estimator$own_controls) == 0, identical(contract$on$kind, "basket")
  )
  if (applies && unseen_share(tails, 2^17) > tuning$tails$unseen_share) {
    discount <- exp(-c(curve_integrals(problem$model$rate, max(problem$dates), 1)))
    discount * contract$sign * (contract$sign * estimator$control_means > 0)
  }
}

#' About how much of the price may lie on paths too rare to have been sampled
#'
#' @inheritParams tails_of
#' @param estimator A `new_estimator()`.
#' @param slopes A numeric vector: those of its controls.
#' @param estimate Its `summarise_price()`.
#' @inheritParams market_scales
#' @noRd
unseen_value <- function(problem, scales, estimator, slopes, estimate, settings) {
  tails <- if (is.null(estimator$draws$left_out) && estimate$se > 0) tails_of(problem, scales)
  paths <- max(estimate$paths, 2^12)
  share <- if (!is.null(tails)) unseen_share(tails, paths, is.null(problem$tilt))
  if (is.null(tails) || share < tuning$tails$unseen_share) {
    return(0)
  }
  # How the estimate grows with the highest price, from the next band of pilot paths to the top one.
  seen <- new_layer(
    "output", list(value = controlled_estimate(estimator, slopes), peak = quote(max(lag(peak), S))),
    problem$dates, initial = list(peak = 0)
  )
  pilot <- run_engine(
    c(estimator$layers, list(seen)), c("value", "peak"), estimator$draws, pilot_segment(2^13),
    settings,
    keep = TRUE
  )$paths
  highest <- cbind(pilot[, 2], abs(pilot[, 1]), abs(pilot[, 1] - estimate$price))
  highest <- highest[order(-pilot[, 2]), ]
  top <- colMeans(highest[1:64, ])
  rise <- top - colMeans(highest[65:512, ])
  if (all(rise > c(0, 0, top[3] / 3))) share * rise[2] / rise[1] * mean(pilot[, 2]) else 0
}
