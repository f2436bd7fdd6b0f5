# Judges what put-call parity gives. A stale expiry, or a rate that the quotes leave open, yields
# smiles that fit well and prices that are wrong.

#' The expiry that is most clearly at odds with itself or with the others
#'
#' @param lines A data frame with a row from `parity_line()` for each expiry.
#' @param american A flag.
#' @return `NULL`, or a list: its row `at`, the `cause` as a sentence, and whether enough others
#'   agree for it to be `outvoted`.
#' @noRd
odd_expiry <- function(lines, american) {
  # Last trades scatter at every expiry, which the standard errors allow for.
  scattered <- lines$scatter > max(0.03, 4 * stats::median(lines$scatter))
  if (nrow(lines) < 3) scattered <- lines$scatter > max(0.1, 4 * min(lines$scatter))
  if (any(scattered)) {
    at <- which.max(lines$scatter)
    return(list(at = at, outvoted = nrow(lines) > 2, cause = scatter_text(lines[at, ])))
  }
  known <- which(lines$se < 1 / lines$maturity)
  if (length(known) < 2) {
    return(NULL)
  }
  # Rates that move a discount factor this little are harmless. A tree with a yield for cash
  # dividends leaves more unexplained, and so does the noise in deep options' last trades.
  slack <- (if (american) 0.01 else 0.001) + stats::median(lines$scatter) / 4
  slack <- slack / lines$maturity[known]
  others <- rates_from_others(
    lines$rate[known], sqrt(lines$se[known]^2 + slack^2), lines$maturity[known]
  )
  worst <- which.max(abs(others$score))
  if (abs(others$score[worst]) > 5) {
    at <- known[worst]
    list(at = at, outvoted = length(known) > 2, cause = sprintf(
      "At %s the rate is %s, where the other expiries suggest %s.", lines$label[at],
      percent_text(lines$rate[at]), percent_text(others$rates[worst])
    ))
  }
}

#' Each rate as the others predict it, and its miss in standard deviations
#'
#' The walk is that of `smooth_rates()`, but wide enough for the steepest real curves.
#'
#' @inheritParams smooth_rates
#' @return A list of numeric vectors: `rates` and `score`.
#' @noRd
rates_from_others <- function(rates, se, times) {
  level <- min(abs(rates[se <= stats::median(se)]))
  walk <- max(0.015, 0.15 * level)^2 * outer(sqrt(times), sqrt(times), pmin)
  precision <- solve(max(0.2, level)^2 + walk + diag(se^2), tol = 0)
  miss <- c(precision %*% rates) / diag(precision)
  list(rates = rates - miss, score = miss * sqrt(diag(precision)))
}

#' @param x A numeric vector of fractions.
#' @noRd
percent_text <- function(x) sprintf("%.1f%%", 100 * x)

#' @param line A row from `parity_line()`.
#' @noRd
scatter_text <- function(line) {
  sprintf(
    "At %s the pairs miss their own line by %s of the price at the money, beyond any spreads.",
    line$label, percent_text(line$scatter)
  )
}

#' Warn of the expiries that were dropped, and of what is doubtful in the rest
#'
#' @param found A list from `solve_parity()`.
#' @param dropped A character vector: why each expiry was dropped.
#' @param odd A value of `odd_expiry()` for those that remain.
#' @inheritParams parity_step
#' @inheritParams odd_expiry
#' @noRd
warn_of_parity <- function(found, dropped, odd, unknown, american) {
  lines <- found$lines
  if (length(dropped) > 0) {
    warn(
      "Each expiry at which put-call parity fails is dropped.", dropped,
      c(
        "Look there for stale quotes or other units, and check `exercise`.",
        if (american) "A large cash dividend just before it has this effect on American calls."
      )
    )
  }
  scatter <- if (stats::median(lines$scatter) > 0.05) {
    scatter_text(lines[which.max(lines$scatter), ])
  }
  disputed <- c(odd$cause, scatter, forward_spike(found))
  if (length(disputed) > 0) {
    warn(
      "The quotes disagree on put-call parity, so forwards and volatilities may be wrong.",
      disputed[1], "Remove stale quotes and check `exercise`, or give `rate` and `dividend`."
    )
  } else {
    if (unknown[["rate"]]) warn_of_rate(found, unknown[["dividend"]])
    if (unknown[["dividend"]]) warn_of_yield(found)
  }
}

#' A sentence on the forward that most leaves the range of its neighbours, or `NULL`
#'
#' A dividend is a step in the total yield, and so is a lag in the spot. Neither comes back.
#'
#' @inheritParams warn_of_parity
#' @noRd
forward_spike <- function(found) {
  lines <- found$lines
  inner <- seq_len(nrow(lines) - 1)
  # At a constant rate, since the forward is known far better than its two parts.
  rate <- stats::median(found$totals[, 1] / lines$maturity)
  yields <- c(0, rate * lines$maturity - found$totals[, 1] + found$totals[, 2])
  before <- yields[inner] - yields[inner + 1]
  after <- yields[inner + 2] - yields[inner + 1]
  spike <- pmin(abs(before), abs(after)) * (before * after > 0)
  gaps <- diff(c(0, lines$maturity))
  errors <- c(0, lines$forward_se)
  allowance <- 0.005 + 0.02 * pmin(gaps[inner], gaps[inner + 1]) +
    4 * pmax(errors[inner], errors[inner + 1], errors[inner + 2])
  at <- which.max(spike - allowance)
  if (any(spike > allowance)) {
    sprintf(
      "At %s the forward is at least %s %s what the spot and the other expiries imply.",
      lines$label[at], percent_text(spike[at]), if (after[at] > 0) "above" else "below"
    )
  }
}

#' Warn of a rate that is undetermined, or clearly outside -2% to 10%
#'
#' @inheritParams warn_of_parity
#' @param free_yield A flag: was the yield found too? If not, the rate takes in any lag in the spot.
#' @noRd
warn_of_rate <- function(found, free_yield) {
  lines <- found$lines
  rates <- found$totals[, 1] / lines$maturity
  doubt <- found$rate_se * lines$maturity
  excess <- pmax(rates - 0.1, -0.02 - rates) - 2 * found$rate_se -
    (if (free_yield) 0 else 0.01 / lines$maturity)
  sentence <- function(at) {
    sprintf(
      "At %s it is %s, with a standard error of %s.", lines$label[at], percent_text(rates[at]),
      percent_text(found$rate_se[at])
    )
  }
  if (any(excess > 0)) {
    warn(
      "Put-call parity gives an unusual rate.", sentence(which.max(excess * lines$maturity)),
      "Check `as_of` and `exercise`, or give `rate`."
    )
  } else if (max(doubt) > 0.01) {
    warn("The quotes hardly determine the rate.", c(
      sentence(which.max(doubt)),
      sprintf("Prices there can be off by %s or more.", percent_text(max(doubt)))
    ), "Give `rate`, or both calls and puts at more strikes.")
  }
}

#' Warn of a yield that dividends, borrowing costs and a small lag in the spot do not explain
#'
#' @inheritParams warn_of_parity
#' @noRd
warn_of_yield <- function(found) {
  times <- found$lines$maturity
  yields <- found$totals[, 2]
  excess <- pmax(yields - 0.1 - 0.1 * times, -0.015 - 0.03 * times - yields) -
    2 * (found$lines$forward_se + times * found$rate_se)
  at <- which.max(excess)
  if (any(excess > 0)) {
    warn(
      "Put-call parity gives an unusual yield.",
      sprintf(
        "Up to %s it is %s a year, or %s of the spot.", found$lines$label[at],
        percent_text(yields[at] / times[at]), percent_text(yields[at])
      ),
      "Check `spot` and any `rate`, or give `dividend`."
    )
  }
}

#' Warn if a rate or a yield from under three months of quotes is carried far beyond them
#'
#' One dividend, or a lag in the spot, is 0.2% or more of a forward. The yield repeats it for each
#' further span of the quotes.
#'
#' @param surface A validated `vol_surface()`.
#' @param maturity A number: the longest that is asked for.
#' @noRd
warn_if_extrapolated <- function(surface, maturity) {
  found <- surface[["from_parity"]]
  last <- max(surface$maturities)
  error <- max(0.002 / last, utils::tail(surface[["rate_se"]], 1)) * (maturity - last)
  if (length(found) > 0 && last < 0.24 && error > 0.01) {
    integrals <- market_integrals(surface, last)
    warn(
      sprintf("Parity over %.0f days is extrapolated to maturity %.3g.", 365 * last, maturity),
      sprintf(
        "With its rate of %s and yield of %s, forwards or prices can be off by %s or more.",
        percent_text(integrals$interest / last),
        percent_text((integrals$interest - integrals$carry) / last), percent_text(error)
      ),
      sprintf("Give `vol_surface()` %s.", paste0("`", found, "`", collapse = " and "))
    )
  }
}

#' A cash dividend adds to calls in the money what no yield does, so parity fails across strikes
#'
#' A miss of 1% of the price at the money goes with an error of about 0.2% in the forward.
#'
#' @param lines A data frame: that field of `solve_parity()`.
#' @noRd
warn_of_cash_dividend <- function(lines) {
  worst <- which.max(lines$misfit)
  if (lines$misfit[worst] > 0.01) {
    warn(
      "The American quotes fit no yield, as if the asset paid a cash dividend.",
      sprintf(
        "At %s, parity misses by %s of the price at the money, so the forward may be wrong.",
        lines$label[worst], percent_text(lines$misfit[worst])
      ),
      "Give `cash_dividends`, and check `rate`."
    )
  }
}
