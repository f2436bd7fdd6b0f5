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
    cash <- one[["cash_dividends"]]
    if (!is.null(cash)) cash$time <- cash$time - moves$days / 365
    moved_surface(
      one, model$sticky, s, shifted_curves(one$rate, rate), shifted_curves(one$dividend, q), v, cash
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
#'   the smiles: by `spot` today, and at the rate `growth` from there. With cash dividends it
#'   may have `held`, from `holding_vols()`.
#' @noRd
moved_surface <- function(surface, sticky, spot = surface$spot, rate = surface$rate,
                          dividend = surface$dividend, vol = 0,
                          cash_dividends = surface[["cash_dividends"]]) {
  held <- if (!is.null(surface[["cash_dividends"]])) {
    holding_vols(surface, sticky, spot, rate, dividend)
  }
  surface <- slid_surface(surface, sticky, spot, rate, dividend, cash_dividends)
  if (any(abs(c(0, held)) > 1e-9)) surface$shift$held <- held + (surface$shift[["held"]] %||% 0)
  surface$shift$vol <- surface$shift$vol + vol
  if (vol != 0) {
    vols <- intersect(c("vol", "fitted", "bid_vol", "ask_vol"), names(surface$fit))
    surface$fit[vols] <- surface$fit[vols] + vol
  }
  if (all(unlist(surface$shift) == 0)) surface$shift <- NULL
  if (vol < 0) refuse_negative_vol(lowest_implied_vol(surface))
  surface
}

#' A surface with other forwards and a `shift`, whose smiles follow `sticky`
#'
#' @inheritParams moved_surface
#' @noRd
slid_surface <- function(surface, sticky, spot, rate, dividend, cash_dividends) {
  shift <- surface[["shift"]] %||% list(spot = 0, growth = 0, vol = 0)
  curves <- list(rate, dividend, surface$rate, surface$dividend)
  growth <- if (identical(curves[1:2], curves[3:4])) 0 else curve_sum(curves, c(1, -1, -1, 1))
  before <- surface
  surface[c("spot", "rate", "dividend")] <- list(spot, rate, dividend)
  coming <- cash_dividends$time > 1e-9
  surface$cash_dividends <- if (any(coming)) `rownames<-`(cash_dividends[coming, ], NULL)
  if (sticky == "strike") {
    shift$spot <- shift$spot + log(spot_less_dividends(surface) / spot_less_dividends(before))
    shift$growth <- curve_sum(list(shift$growth, growth), c(1, 1))
  } else {
    places <- smile_moneyness(before, surface$fit$maturity, surface$fit$strike)
    surface$fit$strike <- surface_prices(surface, surface$fit$maturity, places)
  }
  surface$shift <- shift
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
  if (shift$vol == 0 && is.null(shift[["held"]])) {
    return(w)
  }
  # The root of the variance gains `vol * sqrt(maturity)`, which is this share of it.
  added <- added_vol_time(surface, maturity)
  root <- sqrt(maturity * w$value)
  gain <- added$value / root
  list(
    value = w$value * (1 + gain)^2, slope = w$slope * (1 + gain),
    curvature = w$curvature * (1 + gain) - gain * w$slope^2 / (2 * w$value),
    growth = (1 + gain) * (w$growth + w$value * (2 * added$growth / root - gain / maturity))
  )
}

#' What a `shift` adds to the smiles' volatilities, times the time
#'
#' @inheritParams total_variance
#' @return A list of numeric vectors: the `value` and its `growth`.
#' @noRd
added_vol_time <- function(surface, maturity) {
  shift <- surface$shift
  if (is.null(surface[["cash_dividends"]]) && is.null(shift[["held"]])) {
    return(list(value = shift$vol * maturity, growth = shift$vol))
  }
  vols <- shift$vol * smile_gearing(surface) + (shift[["held"]] %||% 0)
  lapply(c(value = "total", growth = "time"), function(what) {
    c(curve_integrals(term_structure(surface$maturities, vols), maturity, 1, what))
  })
}

#' What each smile must gain in a move, so that Black's volatility at the money stays
#'
#' The smiles are those of the price less its dividends, whose share of the forward changes.
#'
#' @inheritParams moved_surface
#' @return A numeric vector with an element for each quoted maturity.
#' @noRd
holding_vols <- function(surface, sticky, spot, rate, dividend) {
  after <- slid_surface(surface, sticky, spot, rate, dividend, surface$cash_dividends)
  times <- surface$maturities
  forwards <- surface_prices(surface, times, 0)
  strikes <- if (sticky == "strike") forwards else surface_prices(after, times, 0)
  wanted <- converted_vols(after, times, strikes, surface_vols(surface, times, forwards), TRUE)
  found <- total_variance(after, times, pmax(smile_moneyness(after, times, strikes), -10))$value
  gaps <- wanted - sqrt(found / times)
  replace(gaps, is.na(gaps) | dividends_to_come(surface, times) == 0, 0)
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
