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
