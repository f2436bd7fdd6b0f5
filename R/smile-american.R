# Takes the early-exercise premium out of American quotes.

tree_steps <- 128

#' On each step of some options' trees, the value of the dividends until their maturity
#'
#' The tree is of the rest of the price, which grows evenly to the forward.
#'
#' @param maturity,forward Numeric vectors.
#' @inheritParams quoted_options
#' @return A matrix, options by steps.
#' @noRd
tree_dividends <- function(maturity, spot, forward, dividends) {
  times <- maturity %o% (0:tree_steps / tree_steps)
  cash <- 0 * times
  for (pass in 1:3) {
    growth <- log(forward / pmax(spot - cash[, 1], 1e-3 * spot)) / maturity
    cash <- Reduce(`+`, Map(dividends$time, dividends$amount, f = function(time, amount) {
      amount * (times * (1 + 1e-12) < time & time <= maturity * (1 + 1e-12)) *
        exp(growth * (times - time))
    }))
  }
  cash
}

#' What early exercise adds to each option, at a flat volatility, rate and yield
#'
#' It is the difference of two prices on one binomial tree, in which most of the tree's error
#' cancels. The tree is centred on the forward, so it is valid at any volatility.
#'
#' @inheritParams european_sd
#' @inheritParams black_time_value
#' @noRd
exercise_premium <- function(options, sd) {
  steps <- tree_steps
  cash <- options[["cash"]] %||% matrix(0, nrow(options), 1)
  uncertain <- options$spot - cash[, 1]
  options$carry <- options$carry + log(options$spot / uncertain)
  yield <- options$interest - options$carry
  earned <- ifelse(options$sign > 0, yield, options$interest)
  given_up <- ifelse(options$sign > 0, options$interest, yield)
  move <- sd / sqrt(steps)
  centre <- options$carry / steps - log(cosh(move))
  trees <- cbind(
    spot = uncertain, strike = options$strike, sign = options$sign, up = exp(centre + move),
    down = exp(centre - move), probability = 0.5, discount = exp(-options$interest / steps)
  )
  always <- list(open = rep(TRUE, steps + 1))
  at_maturity <- list(open = 0:steps == steps)
  premium <- 0 * sd
  for (at in which(!is.na(sd) & (earned > pmin(given_up, 0) | cash[, 1] > 0))) {
    tree <- c(as.list(trees[at, ]), if (cash[at, 1] > 0) list(cash = cash[at, ]))
    premium[at] <- cpp_lattice_value(c(tree, always)) - cpp_lattice_value(c(tree, at_maturity))
  }
  premium
}

#' The `black_sd()` at which American options have these prices
#'
#' The secant method finds the volatility whose premium, taken from the price, leaves a European
#' price of that same volatility.
#'
#' @inheritParams european_sd
#' @return A numeric vector, with `NA` where the price is not above that of exercise today.
#' @noRd
american_sd <- function(options, price) {
  payoff <- options$sign * (options$spot - options$strike)
  sd <- european_sd(options, ifelse(price > payoff * (1 + 1e-9), price, NA))
  slope <- options$unit * black_vega(options$moneyness, sd)
  miss <- step <- 0 * sd
  open <- which(!is.na(sd))
  for (iteration in 1:20) {
    some <- options[open, ]
    now <- some$intrinsic + some$unit * black_time_value(some$moneyness, sd[open]) +
      exercise_premium(some, sd[open]) - price[open]
    if (iteration > 1) slope[open] <- (now - miss[open]) / step[open]
    miss[open] <- now
    step[open] <- pmin(pmax(-now / pmax(slope[open], 1e-300), -sd[open] / 3), sd[open] / 3)
    sd[open] <- sd[open] + step[open]
    open <- open[abs(step[open]) > 1e-4 * sd[open]]
    if (length(open) == 0) break
  }
  replace(sd, open, NA)
}

#' By how much some options' premiums under a surface's local volatility exceed the tree's
#'
#' @inheritParams total_variance
#' @inheritParams quoted_options
#' @return A data frame: that `excess`, and the `vega` that turns it into a volatility.
#' @noRd
premium_excess <- function(surface, quotes) {
  integrals <- market_integrals(surface, quotes$maturity)
  dividends <- surface[["cash_dividends"]]
  options <- quoted_options(quotes, surface$spot, integrals$interest, integrals$carry, dividends)
  sd <- pmax(surface_vols(surface, quotes$maturity, quotes$strike), 1e-4) * sqrt(quotes$maturity)
  excess <- -exercise_premium(options, sd)
  for (rows in split(seq_along(sd), match(quotes$maturity, quotes$maturity))) {
    last <- quotes$maturity[rows[1]]
    breaks <- sort(c(surface$maturities, with_moments_before(as.double(dividends$time))))
    times <- c(0, subdivide(merge_dates(last, breaks[breaks < last]), tree_steps / last))
    ends <- moneyness_at(surface, last, c(-table_reach, table_reach))
    places <- ceiling(abs(ends) / diff(ends) * 2 * tree_steps)
    nodes <- -places[1]:places[2] * diff(ends) / (2 * tree_steps)
    middles <- rep(times[-1] - diff(times) / 2, each = length(nodes))
    grid <- list(
      nodes = nodes, start = places[1], cash = dividends_to_come(surface, times),
      scales = spot_less_dividends(surface) * exp(yield_carry(surface, times)),
      discounts = exp(-market_integrals(surface, times)$interest),
      variances = local_variance(surface, middles, nodes) * rep(diff(times), each = length(nodes))
    )
    excess[rows] <- excess[rows] + cpp_local_premiums(grid, quotes$strike[rows], options$sign[rows])
  }
  data.frame(
    excess, vega = options$unit * black_vega(options$moneyness, sd) * sqrt(quotes$maturity)
  )
}

#' A surface from American prices with its `premium_error`, and a message if that is large
#'
#' @param fitted A function from the `excess` of `implied_quotes()` to a surface.
#' @inheritParams vol_surface
#' @noRd
american_surface <- function(fitted, quotes, premium) {
  taken <- numeric(nrow(quotes))
  # Two passes leave about a thirtieth of the tree's error.
  for (pass in seq_len(2 * (premium == "local_vol"))) {
    rough <- suppressMessages(suppressWarnings(fitted(taken), classes = "basketmc_warning"))
    table <- usable_quotes(suppressMessages(screened_quotes(quotes, rough$as_of, rough$spot)))
    taken[table$row] <- premium_excess(rough, table)$excess
  }
  surface <- fitted(taken)
  fit <- surface$fit
  # The premium is largest at the money, and a chain has hundreds of strikes.
  distance <- abs(smile_moneyness(surface, fit$maturity, fit$strike))
  fit <- fit[stats::ave(distance, fit$maturity, fit$type, FUN = rank) <= 2, ]
  found <- premium_excess(surface, fit)
  found$excess <- found$excess - taken[as.integer(row.names(fit))]
  surface$premium_error <- max(abs(found$excess / found$vega), 0, na.rm = TRUE)
  if (surface$premium_error > tuning$leverage$tolerance && premium == "tree") {
    report_notes(sprintf(paste(
      "Local volatility gives these options other premiums for early exercise, by up to %.2f vol",
      'points. To have it reprice them, give `premium = "local_vol"`.'
    ), 100 * surface$premium_error))
  }
  surface
}
