# A surface after a move of its market. Its smiles stay as they were fitted, and its `shift` says
# where to read them and what to add.

#' @export
moved.local_vol_model <- function(model, moves) {
  surfaces <- model$surface
  model <- NextMethod()
  # The assets of a quanto with foreign rates do not grow with the rate that discounts.
  rate <- if (is.null(model[["foreign_rate"]])) moves$rate else 0
  model$surface <- Map(surfaces, model$spot, moves$vol, moves$dividend, f = function(one, s, v, q) {
    one["as_of"] <- list(if (!is.null(one[["as_of"]])) one$as_of + moves$days)
    moved_surface(
      one, model$sticky, s, shifted_curves(one$rate, rate), shifted_curves(one$dividend, q), v
    )
  })
  changed <- !mapply(
    identical, lapply(surfaces, `[[`, "shift"), lapply(model$surface, `[[`, "shift")
  )
  warn_of_arbitrage(model$surface[changed], surface_labels(surfaces)[changed])
  model
}

#' A surface with other forwards and volatilities
#'
#' @inheritParams total_variance
#' @inheritParams local_vol_model
#' @inheritParams vol_surface
#' @param vol A number: what is added to each implied volatility.
#' @return The surface. Its `shift` holds that `vol`, and how far its log forward has moved along
#'   the smiles: by `spot` today, and at the rate `growth` from there.
#' @noRd
moved_surface <- function(surface, sticky, spot = surface$spot, rate = surface$rate,
                          dividend = surface$dividend, vol = 0) {
  shift <- surface[["shift"]] %||% list(spot = 0, growth = 0, vol = 0)
  curves <- list(rate, dividend, surface$rate, surface$dividend)
  growth <- if (identical(curves[1:2], curves[3:4])) 0 else curve_sum(curves, c(1, -1, -1, 1))
  fit <- surface$fit
  if (sticky == "strike") {
    shift$spot <- shift$spot + log(spot / surface$spot)
    shift$growth <- curve_sum(list(shift$growth, growth), c(1, 1))
  } else {
    fit$strike <- fit$strike * spot / surface$spot *
      exp(c(curve_integrals(growth, fit$maturity, 1)))
  }
  shift$vol <- shift$vol + vol
  if (vol != 0) {
    vols <- intersect(c("vol", "fitted", "bid_vol", "ask_vol"), names(fit))
    fit[vols] <- fit[vols] + vol
  }
  surface[c("spot", "rate", "dividend", "fit")] <- list(spot, rate, dividend, fit)
  surface$shift <- if (any(unlist(shift) != 0)) shift
  if (vol < 0) refuse_negative_vol(lowest_implied_vol(surface))
  surface
}

#' @export
lowest_vols.local_vol_model <- function(model) unname(vapply(model$surface, lowest_implied_vol, 0))

#' @inheritParams total_variance
#' @noRd
lowest_implied_vol <- function(surface) {
  grid <- smile_grid(surface$smiles, 1)
  times <- surface$maturities[col(grid)]
  fitted <- interpolate_smiles(surface$smiles, times, c(grid))$value
  sqrt(min(fitted / times)) + sum(surface[["shift"]]$vol)
}

#' The `total_variance()` of a surface with a `shift`
#'
#' @inheritParams total_variance
#' @noRd
shifted_variance <- function(surface, maturity, moneyness) {
  shift <- surface$shift
  along <- function(what) {
    if (is_curve(shift$growth)) {
      c(curve_integrals(shift$growth, maturity, 1, what))
    } else {
      shift$growth * if (what == "total") maturity else 1
    }
  }
  maturity <- pmax.int(maturity, 1e-100)
  w <- interpolate_smiles(surface$smiles, maturity, moneyness + shift$spot + along("total"))
  w$growth <- w$growth + along("time") * w$slope
  if (shift$vol == 0) {
    return(w)
  }
  # The root of the variance gains `vol * sqrt(maturity)`, which is this share of it.
  gain <- shift$vol * sqrt(maturity / w$value)
  list(
    value = w$value * (1 + gain)^2, slope = w$slope * (1 + gain),
    curvature = w$curvature * (1 + gain) - gain * w$slope^2 / (2 * w$value),
    growth = (1 + gain) * (w$growth + gain * w$value / maturity)
  )
}

#' The two sides of Dupire's formula, kept positive where a `shift` has brought arbitrage
#'
#' The floors leave a local volatility within about ten times the implied one, either way.
#'
#' @inheritParams total_variance
#' @param variance Its `total_variance()` there.
#' @return A list of numeric vectors: the `growth` and the `density`.
#' @noRd
dupire_terms <- function(surface, variance, maturity, moneyness) {
  terms <- list(growth = variance$growth, density = density_ratio(variance, moneyness))
  if (is.null(surface[["shift"]])) {
    return(terms)
  }
  list(
    growth = pmax.int(terms$growth, 0.01 * variance$value / maturity),
    density = pmax.int(terms$density, 0.01)
  )
}

#' Warn if more than a path in a hundred lies where a shifted surface has arbitrage
#'
#' @inheritParams bucket_code
#' @param labels A character vector.
#' @noRd
warn_of_arbitrage <- function(surfaces, labels) {
  deviations <- stats::qnorm(stats::ppoints(200))
  shares <- vapply(surfaces, function(one) {
    times <- one$maturities - diff(c(0, one$maturities)) / 2
    moneyness <- c(deviations %o% sqrt(total_variance(one, times, 0)$value))
    variance <- total_variance(one, rep(times, each = length(deviations)), moneyness)
    failing <- variance$growth <= 0 | density_ratio(variance, moneyness) <= 0
    max(colMeans(matrix(failing, length(deviations))))
  }, 0)
  if (any(shares > 0.01)) {
    warn(
      sprintf("The shock leaves %s with arbitrage.", enumerate(labels[shares > 0.01], "")),
      sprintf(
        "At some time, about %.0f%% of the paths have a local volatility that does not match it.",
        100 * max(shares)
      ),
      'Calls and puts keep their prices. `sticky = "moneyness"` moves spots with no arbitrage.'
    )
  }
}
