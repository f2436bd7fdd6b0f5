# Forwards and discount factors from put-call parity: a call less a put of the same strike is worth
# the discounted forward less the discounted strike, plus their early-exercise premiums' difference.

#' Fill in the rate or the yield, or both
#'
#' Each expiry's pairs give a robust regression in its interest and its yield. A near expiry hardly
#' determines its rate, so rates are smoothed across expiries by their precisions, and each forward
#' is then the best at its smoothed rate. That is repeated, as the regression is not quite linear.
#' An expiry that the others outvote is left out, as long as most remain.
#'
#' @param quotes A data frame of priced quotes, as from `screen_quotes()`.
#' @param market A list: the `spot`, and the `rate` and `dividend`, of which some are `NULL`.
#' @param american A flag.
#' @return `market`, with a `term_structure()` for each `NULL`, and if the rate was one, the
#'   `rate_se` at each of its times. `from_parity` names those curves, and `unsound` has any
#'   maturities that were left out.
#' @noRd
parity_market <- function(quotes, market, american) {
  unknown <- c(rate = is.null(market$rate), dividend = is.null(market$dividend))
  if (american) {
    # An option that is worth no more than its exercise today says nothing of the forward.
    payoff <- ifelse(quotes$type == "call", 1, -1) * (market$spot - quotes$strike)
    quotes <- quotes[(quotes[["bid"]] %||% quotes$price) > payoff + 1e-9 * market$spot, ]
  }
  pairs <- parity_pairs(quotes, if (american) 10 else 60)
  if (length(pairs) == 0) {
    abort(
      sprintf("%s must be given.", paste0("`", names(which(unknown)), "`", collapse = " and ")),
      "No strike has both a call and a put with a usable price, which put-call parity needs."
    )
  }
  most <- (length(pairs) - 1) %/% 2
  dropped <- character()
  repeat {
    found <- solve_parity(pairs, market, unknown, american)
    odd <- odd_expiry(found$lines, american)
    if (!isTRUE(odd$outvoted) || length(dropped) == most) break
    dropped <- c(dropped, odd$cause)
    market$unsound <- c(market$unsound, found$lines$maturity[odd$at])
    pairs <- pairs[-odd$at]
  }
  times <- found$lines$maturity
  check_parity(found$totals, times, market$spot)
  warn_of_parity(found, dropped, odd, unknown, american)
  if (american && is.null(market[["cash_dividends"]])) warn_of_cash_dividend(found$lines)
  curves <- lapply(which(unknown), function(at) term_structure(times, found$totals[, at] / times))
  market[names(curves)] <- curves
  market$from_parity <- names(curves)
  if (unknown[["rate"]]) market$rate_se <- found$rate_se
  market
}

#' The interest and the yield that suit all the pairs
#'
#' @inheritParams parity_start
#' @inheritParams parity_step
#' @inheritParams parity_market
#' @return A list: the `totals` as from `parity_start()`; the `rate_se`, which is 0 for a given
#'   rate; and `lines`, a data frame with a row from `parity_line()` for each expiry.
#' @noRd
solve_parity <- function(pairs, market, unknown, american) {
  times <- vapply(pairs, function(one) one$maturity[1], 0)
  totals <- parity_start(pairs, times, market)
  for (pass in 1:12) {
    systems <- lapply(seq_along(pairs), function(at) {
      parity_system(pairs[[at]], market, totals[at, ], american)
    })
    interest <- totals[, 1]
    found <- parity_step(systems, interest, times, unknown)
    totals <- totals + pmin(pmax(found$step, -0.2), 0.2)
    if (max(abs(found$step)) < if (american) 1e-5 else 1e-9) break
  }
  list(
    totals = totals, rate_se = if (unknown[["rate"]]) found$rate_se else 0 * times,
    lines = do.call(rbind, Map(parity_line, pairs, systems, interest))
  )
}

#' What one expiry says without the others
#'
#' @inheritParams parity_system
#' @param system A matrix from `parity_system()`.
#' @param interest A number: that at which it was formed.
#' @return A data frame of one row: the `maturity` and its `label`; the `rate` and its `se`, which
#'   is infinite for one strike; the relative `forward_se`; and the pairs' `scatter`.
#' @noRd
parity_line <- function(pairs, system, interest) {
  time <- pairs$maturity[1]
  share <- system[1, 2] / system[2, 2]
  precision <- system[1, 1] - share * system[1, 2]
  informed <- precision > 1e-12 * system[1, 1]
  # Parity is linear in the discount factor, so one step finds it.
  ratio <- if (informed) max(1 - (system[1, 3] - share * system[2, 3]) / precision, 1e-3) else 1
  data.frame(
    maturity = time, label = pairs$label[1], rate = (interest - log(ratio)) / time,
    se = if (informed) 1 / (sqrt(precision) * max(ratio, 0.5) * time) else Inf,
    forward_se = 1 / sqrt(system[2, 2]), scatter = attr(system, "scatter"),
    misfit = attr(system, "misfit")
  )
}

#' Calls with the puts of their strikes, nearest the money
#'
#' @inheritParams parity_market
#' @param most A number: how many to keep for one expiry.
#' @return A list with a data frame for each expiry that has any: `maturity`, `strike`, the `call`
#'   and `put` prices, the `tolerance` of their difference, and the expiry's `label` for messages.
#' @noRd
parity_pairs <- function(quotes, most) {
  calls <- quotes[quotes$type == "call", ]
  puts <- quotes[quotes$type == "put", ]
  puts <- puts[match(strike_keys(calls), strike_keys(puts)), ]
  error <- function(side) (side$tick + if (is.null(side$bid)) 0 else side$ask - side$bid) / 2
  pairs <- data.frame(
    maturity = calls$maturity, cash = calls$cash, strike = calls$strike,
    call = calls$price - calls$excess, put = puts$price - puts$excess,
    tolerance = sqrt(error(calls)^2 + error(puts)^2 + (1e-9 * calls$strike)^2)
  )
  pairs$label <- as.character(calls[["expiry"]] %||% sprintf("maturity %.4g", calls$maturity))
  pairs <- pairs[order(pairs$maturity, abs(pairs$call - pairs$put), na.last = NA), ]
  unname(lapply(split(pairs, match(pairs$maturity, pairs$maturity)), utils::head, most))
}

#' A first interest and yield up to each expiry, in the two columns of a matrix
#'
#' @param pairs A list from `parity_pairs()`.
#' @param times A numeric vector: their maturities.
#' @inheritParams parity_market
#' @noRd
parity_start <- function(pairs, times, market) {
  carry <- vapply(pairs, function(one) {
    forward <- stats::median(utils::head(one$strike + one$call - one$put, 5))
    log(max(forward, 1e-3 * one$strike[1]) / (market$spot - one$cash[1]))
  }, 0)
  given <- lapply(market[c("rate", "dividend")], function(curve) {
    if (!is.null(curve)) c(curve_integrals(curve, times, 1))
  })
  interest <- given$rate %||% if (is.null(given$dividend)) 0 * times else given$dividend + carry
  cbind(interest, given$dividend %||% (interest - carry), deparse.level = 0)
}

#' One expiry's normal equations for a step in its interest and yield
#'
#' @param pairs A data frame from `parity_pairs()`.
#' @param totals A numeric vector: the interest and the yield up to the expiry.
#' @inheritParams parity_market
#' @return A matrix of 2 rows: the precision, and then the right-hand side. Its attribute
#'   `scatter` is the pairs' median miss beyond their tolerance, over the price at the money,
#'   from the line that most follow. `misfit` is that from the line of the `totals`.
#' @noRd
parity_system <- function(pairs, market, totals, american) {
  legs <- cbind(pairs$strike * exp(-totals[1]), (pairs$cash - market$spot) * exp(-totals[2]))
  miss <- pairs$call - pairs$put + rowSums(legs)
  if (american) {
    premium <- premium_difference(pairs, market, totals)
    miss <- miss - premium[, 1]
    legs <- legs + premium[, -1]
  }
  # Stale pairs lie off the line that most follow, which Siegel's repeated medians find.
  slopes <- outer(miss, miss, `-`) / outer(pairs$strike, pairs$strike, `-`)
  slope <- if (nrow(pairs) > 3) stats::median(apply(slopes, 1, stats::median, na.rm = TRUE)) else 0
  off <- miss - slope * pairs$strike
  off <- abs(off - stats::median(off)) / pairs$tolerance
  noise <- max(1.5 * stats::median(off), 0.3)
  weight <- 1 / (pairs$tolerance * noise * (1 + (off / (3 * noise))^2))^2
  beyond <- if (nrow(pairs) > 3) stats::median(pmax(off - 1, 0) * pairs$tolerance) else 0
  structure(
    crossprod(legs * weight, cbind(legs, miss, deparse.level = 0)),
    scatter = 2 * beyond / (pairs$call[1] + pairs$put[1]),
    misfit = 2 *
      stats::median(pmax(abs(miss) - pairs$tolerance, 0)) / (pairs$call[1] + pairs$put[1])
  )
}

#' The call's early-exercise premium less the put's, at the cheaper one's volatility
#'
#' @inheritParams parity_system
#' @return A matrix with a row for each pair: that difference, and its derivatives in `totals`.
#' @noRd
premium_difference <- function(pairs, market, totals) {
  # The volatility moves with `totals`, which is why an American pair says less than a European.
  difference <- function(totals) {
    options <- function(type) {
      pairs$type <- type
      carry <- totals[[1]] - totals[[2]] + log1p(-pairs$cash / market$spot)
      quoted_options(pairs, market$spot, totals[[1]], carry, market[["cash_dividends"]])
    }
    cheaper <- options(ifelse(pairs$call < pairs$put, "call", "put"))
    sd <- american_sd(cheaper, pmin(pairs$call, pairs$put))
    sd[is.na(sd)] <- 1e-3
    exercise_premium(options("call"), sd) - exercise_premium(options("put"), sd)
  }
  shift <- 0.002 * pairs$maturity[1]
  base <- difference(totals)
  moved <- cbind(difference(totals + c(shift, 0)), difference(totals + c(0, shift)))
  cbind(base, (moved - base) / shift, deparse.level = 0)
}

#' The step in each expiry's interest and yield
#'
#' @param systems A list of matrices from `parity_system()`.
#' @param interest,times Numeric vectors with an element for each.
#' @param unknown A logical vector: are the rate and the yield to be found?
#' @return A list: the `step`, a matrix with those two columns, and each rate's standard error.
#' @noRd
parity_step <- function(systems, interest, times, unknown) {
  entry <- function(row, column) vapply(systems, `[`, 0, row, column)
  # A free yield is eliminated from the rate's equation.
  share <- unknown[["dividend"]] * entry(1, 2) / entry(2, 2)
  precision <- pmax(entry(1, 1) - share * entry(1, 2), 0)
  pull <- entry(1, 3) - share * entry(2, 3)
  step <- if (unknown[["rate"]]) pull / precision else 0 * times
  rate_se <- 1 / (sqrt(precision) * times)
  if (all(unknown)) {
    # With one strike the elimination leaves only rounding.
    informed <- precision > 1e-12 * entry(1, 1)
    rates <- (interest + ifelse(informed, step, 0)) / times
    smooth <- smooth_rates(rates, ifelse(informed, rate_se, Inf), times)
    step <- times * smooth$rates - interest
    rate_se <- smooth$se
  }
  yield_step <- unknown[["dividend"]] * (entry(2, 3) - entry(1, 2) * step) / entry(2, 2)
  list(step = cbind(step, yield_step), rate_se = rate_se)
}

#' Zero rates smoothed as a random walk in the square root of time
#'
#' The walk moves by about 0.5% over the first year. Its level is taken as 0 give or take 5%, which
#' matters only if no expiry determines a rate.
#'
#' @param rates,se,times Numeric vectors: estimates, their standard errors, and their maturities.
#' @return A list of the smoothed `rates` and their `se`.
#' @noRd
smooth_rates <- function(rates, se, times) {
  prior <- 0.05^2 + 0.005^2 * outer(sqrt(times), sqrt(times), pmin)
  gain <- solve(prior + diag(pmin(se^2, 1e6) + 1e-14, length(times)), prior, tol = 0)
  list(rates = c(rates %*% gain), se = sqrt(pmax(diag(prior) - colSums(prior * gain), 0)))
}

#' Refuse forwards that cannot belong to this spot
#'
#' @param totals A matrix: the interest and the yield up to each expiry.
#' @inheritParams parity_start
#' @inheritParams parity_system
#' @param source A string: what gave them.
#' @noRd
check_parity <- function(totals, times, spot, source = "Put-call parity") {
  carry <- totals[, 1] - totals[, 2]
  wild <- which(!(pmax(abs(carry), abs(totals[, 1])) < pmin(0.2 + times, 90 * times)))[1]
  if (!is.na(wild)) {
    abort(
      paste(source, "gives a forward or a discount factor that does not suit `spot`."),
      sprintf(
        "At maturity %.4g they are %.6g and %.4g, and `spot` is %.6g.",
        times[wild], spot * exp(carry[wild]), exp(-totals[wild, 1]), spot
      ),
      "Check `spot`, `as_of`, and that prices and strikes are in one unit."
    )
  }
}
