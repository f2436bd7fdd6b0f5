# Cash dividends on a surface (Buehler 2010). The price is the value of the dividends to come, which
# is certain, and a rest that grows at the rate less the yield. The smiles are those of that rest,
# so they need not jump when the price drops.

#' @param dividends The value to check.
#' @param as_of `NULL` or a `Date`.
#' @return `NULL`, or a data frame of the `time` in years and the `amount` of those to come.
#' @noRd
check_surface_dividends <- function(dividends, as_of) {
  if (is.data.frame(dividends) && length(unique(dividends[["asset"]])) > 1) {
    abort("A surface's `cash_dividends` must be those of its own asset alone.")
  }
  if (is.data.frame(dividends)) dividends$asset <- NULL
  table <- check_dividends(dividends, list(count = 1))
  if (is_date(table$time)) table <- dividends_in_years(table, needed_as_of(as_of, "cash_dividends"))
  if (any(table$amount > 0)) `rownames<-`(table[table$amount > 0, ], NULL)
}

#' What a surface's cash dividends depend on, or `NULL` if it has none
#'
#' @inheritParams market_integrals
#' @noRd
cash_of <- function(market) {
  market <- unclass(market)
  if (!is.null(market[["cash_dividends"]])) market[c("cash_dividends", "spot", "rate", "dividend")]
}

#' The rate less the yield, integrated
#'
#' @inheritParams market_integrals
#' @inheritParams curve_integrals
#' @noRd
yield_carry <- function(market, times, what = "total") {
  c(curve_integrals(market$rate, times, 1, what) - curve_integrals(market$dividend, times, 1, what))
}

#' Each dividend's value today, if it is still to come at a time: a matrix, times by dividends
#'
#' @inheritParams yield_carry
#' @noRd
coming_values <- function(market, times) {
  table <- market[["cash_dividends"]]
  if (is.null(table)) {
    return(matrix(0, length(times), 0))
  }
  coming <- outer(times * (1 + 1e-12), table$time, `<`)
  t(t(coming) * table$amount * exp(-yield_carry(market, table$time)))
}

#' The value at each of some times of the dividends after it
#'
#' @inheritParams yield_carry
#' @noRd
dividends_to_come <- function(market, times) {
  if (is.null(market[["cash_dividends"]])) {
    return(0 * times)
  }
  rowSums(coming_values(market, times)) * exp(yield_carry(market, times))
}

#' The spot less its dividends; an error unless that is positive
#'
#' @inheritParams market_integrals
#' @noRd
spot_less_dividends <- function(market) {
  rest <- market$spot - dividends_to_come(market, 0)
  if (rest <= 0) {
    abort(
      "The `cash_dividends` are worth more than the spot.",
      sprintf("They come to %.4g, and it is %.4g.", market$spot - rest, market$spot)
    )
  }
  rest
}

#' The prices that lie at some moneyness on the smiles
#'
#' @inheritParams total_variance
#' @noRd
surface_prices <- function(surface, maturity, moneyness) {
  spot_less_dividends(surface) * exp(yield_carry(surface, maturity) + moneyness) +
    dividends_to_come(surface, maturity)
}

#' Where some strikes lie on the smiles, which is `-Inf` below the dividends to come
#'
#' @inheritParams surface_points
#' @noRd
smile_moneyness <- function(surface, maturity, strike) {
  log(pmax(strike - dividends_to_come(surface, maturity), 0)) - log(spot_less_dividends(surface)) -
    yield_carry(surface, maturity)
}

#' Black's volatilities on the forward as those of the smiles, or the reverse, at equal prices
#'
#' @inheritParams surface_points
#' @param vol A numeric vector.
#' @param to_smiles A flag.
#' @noRd
converted_vols <- function(surface, maturity, strike, vol, to_smiles) {
  cash <- dividends_to_come(surface, maturity)
  own <- which(cash > 0 & strike > cash)
  forward <- surface_prices(surface, maturity[own], 0)
  sides <- lapply(list(0, cash[own]), function(less) {
    list(
      moneyness = log((strike[own] - less) / (forward - less)),
      unit = sqrt((strike[own] - less) * (forward - less))
    )
  })
  if (!to_smiles) sides <- rev(sides)
  sd <- vol[own] * sqrt(maturity[own])
  ratio <- sides[[1]]$unit / sides[[2]]$unit
  found <- black_sd(sides[[2]]$moneyness, ratio * black_time_value(sides[[1]]$moneyness, sd))
  # Far out, where a price underflows, equal prices lie as many deviations away.
  far <- ifelse(
    abs(sides[[1]]$moneyness) > 5 * sd, sd * sides[[2]]$moneyness / sides[[1]]$moneyness, NA
  )
  vol[own] <- ifelse(is.na(found) | found == 0, far, found) / sqrt(maturity[own])
  replace(vol, strike <= cash, if (to_smiles) NA else 0)
}

#' A surface's implied volatilities
#'
#' @inheritParams surface_points
#' @noRd
surface_vols <- function(surface, maturity, strike) {
  time <- pmax(maturity, 1e-12)
  vol <- sqrt(
    total_variance(surface, time, smile_moneyness(surface, maturity, strike))$value / time
  )
  converted_vols(surface, time, strike, vol, FALSE)
}

#' For each quoted maturity, by how much the smile moves if Black's volatility at the money does by
#' 1
#'
#' @inheritParams total_variance
#' @noRd
smile_gearing <- function(surface) {
  forwards <- surface_prices(surface, surface$maturities, 0)
  forwards / (forwards - dividends_to_come(surface, surface$maturities))
}

#' Yields with which the dividends give the forwards that parity found
#'
#' @inheritParams parity_market
#' @inherit parity_market return
#' @noRd
parity_with_dividends <- function(quotes, market, american) {
  quotes$cash <- 0
  if (is.null(market[["cash_dividends"]])) {
    return(parity_market(quotes, market, american))
  }
  paid <- function(guess, times) dividends_to_come(guess, 0) - rowSums(coming_values(guess, times))
  guess <- replace(market, c("rate", "dividend"), list(market$rate %||% 0, market$dividend %||% 0))
  if (is.null(market$rate)) {
    quotes$cash <- paid(guess, quotes$maturity)
    guess <- suppressWarnings(parity_market(quotes, market, american), classes = "basketmc_warning")
  }
  quotes$cash <- paid(guess, quotes$maturity)
  found <- parity_market(quotes, market, american)
  if (is.null(market$dividend)) {
    times <- found$dividend$times
    forwards <- (market$spot - paid(guess, times)) * exp(yield_carry(found, times))
    found <- with_forwards(found, times, forwards, "dividend")
  }
  found
}

#' A market whose rate or yield gives some forwards
#'
#' @inheritParams yield_carry
#' @param forwards A numeric vector with an element for each time.
#' @param curve A string: `"rate"` or `"dividend"`.
#' @noRd
with_forwards <- function(market, times, forwards, curve) {
  market[[curve]] <- term_structure(times, 0 * times)
  # One pass is exact but for the value of cash dividends.
  for (pass in 1:12) {
    gaps <- log(surface_prices(market, times, 0) / forwards) / times
    market[[curve]]$values <- market[[curve]]$values + if (curve == "rate") -gaps else gaps
  }
  market
}

#' The `cash_dividends` of some surfaces, as a `gbm_model()` holds them
#'
#' @inheritParams bucket_code
#' @noRd
model_dividends <- function(surfaces) {
  tables <- Map(surfaces, names(surfaces) %||% seq_along(surfaces), f = function(one, asset) {
    if (!is.null(one[["cash_dividends"]])) cbind(one$cash_dividends, asset = asset)
  })
  table <- do.call(rbind, unname(tables))
  if (!is.null(table)) `rownames<-`(table[order(table$time), ], NULL)
}

# `coming` is the value of the dividends to come, which follows rho and theta to the first order.
coming_equations <- alist(
  coming = exp(surface_growth_code + growth_moved * t) * coming_now,
  uncertain = uncertain_spot * exp(.log_return),
  S = uncertain + coming,
  uncertain_share = (lag(uncertain) + uncertain) / (lag(uncertain) + uncertain + 2 * lag(coming)),
  .martingale = if (step == 0) 0 * spot else
    lag(.martingale) + uncertain * (exp(lag(.carry) - .carry) - exp(-.move)),
  cum_dividend = S,
  ex_dividend = pmax(cum_dividend - pmax(lag(coming) - coming, 0), 1e-9 * cum_dividend)
)

coming_worth <- quote(
  cash_value - growth_moved * cash_time + if (step == 0) 0 else .elapsed * cash_growth
)

#' `holding_vols()` times the time, to the second order in the spots and the first in their growth
#'
#' @inheritParams surface_yields
#' @param times A numeric vector: 0, and then the steps.
#' @return A list: the `expression` and its `parameters`.
#' @noRd
holding_code <- function(model, times) {
  slopes <- lapply(model$surface, function(one) {
    at <- function(move, growth) {
      if (is.null(one[["cash_dividends"]])) {
        return(0 * times)
      }
      rate <- shifted_curves(one$rate, growth)
      vols <- holding_vols(one, model$sticky, one$spot * exp(move), rate, one$dividend)
      c(curve_integrals(term_structure(one$maturities, vols), times, 1))
    }
    by <- 0.01 * spot_less_dividends(one) / one$spot
    up <- at(by, 0)
    down <- at(-by, 0)
    list(
      held_by_spot = (up - down) / (2 * by), held_by_spot2 = (up + down) / (2 * by^2),
      held_by_growth = at(0, 1e-4) / 1e-4
    )
  })
  code <- step_table_code(slopes, fill(
    quote(move * (held_by_spot + move * held_by_spot2) + growth_moved * held_by_growth),
    list(move = quote(log(spot / given_spot)))
  ))
  code$parameters$given_spot <- unname(model$spot)
  code
}

#' Local volatility whose prices drop by their surfaces' dividends
#'
#' @inheritParams check_modifiable
#' @param carry An expression: the surfaces' `yield_carry()`.
#' @noRd
with_coming_dividends <- function(dynamics, carry) {
  surfaces <- dynamics$model$surface
  times <- c(0, dynamics$layer$dates)
  sums <- function(weight) {
    c(do.call(rbind, lapply(surfaces, function(one) {
      paid <- as.double(one[["cash_dividends"]]$time)
      c(coming_values(one, times) %*% weight(one, paid))
    })))
  }
  parameters <- list(
    cash_value = sums(function(one, paid) 1 + 0 * paid), cash_time = sums(function(one, paid) paid),
    cash_growth = sums(function(one, paid) {
      as.double(if (length(paid) > 0) yield_carry(one, paid, "time"))
    }),
    anchor = vapply(surfaces, spot_less_dividends, 0, USE.NAMES = FALSE)
  )
  worth <- function(step) {
    read <- function(name) fill(on_step(name, length(surfaces), first = 0), list(step = step))
    fill(coming_worth, lapply(stats::setNames(nm = names(parameters)[1:3]), read))
  }
  equations <- lapply(
    coming_equations, fill, list(surface_growth_code = carry, coming_now = worth(quote(step)))
  )
  equations$uncertain_spot <- bquote(pmax(spot - .(worth(0)), 1e-3 * anchor))
  held <- holding_code(dynamics$model, times)
  equations$.vol_time <- call("+", dynamics$layer$equations$.vol_time, held$expression)
  layer <- extend_layer(
    dynamics$layer, equations, c(parameters, held$parameters),
    replacing = c("S", "uncertain_spot", "anchor", ".vol_time")
  )
  rebuild(
    dynamics, new_dynamics,
    layer = layer, growth = "unknown", diffusion = quote((uncertain_share * halfway_sd)^2),
    skew = quote(
      uncertain_share * (4 * lean + 2 * (1 - uncertain_share) * uncertain_share * halfway_sd^2)
    ),
    increment = quote(model$.martingale - lag(model$.martingale))
  )
}
