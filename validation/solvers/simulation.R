# European contracts on dates by plain simulation, for several assets under Heston, for three or
# more assets, and for averages.

#' The position of each path's first `TRUE`, or one beyond the last
#'
#' @param events A logical matrix, paths by dates.
first_date <- function(events) max.col(cbind(events, TRUE), "first")

#' @param levels A numeric matrix, paths by dates.
#' @param terms A case's terms.
#' @param discount A numeric vector: the value of 1 that is fixed on each date.
#' @return A numeric vector: each path's present value.
barrier_paths <- function(levels, terms, discount) {
  ends <- terms$barrier
  if (length(ends) == 1) ends <- sort(c(ends, -side_of(terms) * Inf))
  hit <- first_date(levels <= ends[1] | levels >= ends[2])
  vanilla <- path_values$vanilla(levels, terms, discount)
  if (endsWith(terms$knock, "out")) {
    ifelse(hit > ncol(levels), vanilla, terms$rebate * discount[hit])
  } else {
    ifelse(hit > ncol(levels), terms$rebate * discount[ncol(levels)], vanilla)
  }
}

#' @inherit barrier_paths params return
note_paths <- function(levels, terms, discount) {
  final <- levels[, ncol(levels)]
  hit <- if (terms$watched) rowSums(levels <= terms$barrier) > 0 else final <= terms$barrier
  value <- missed <- 0
  alive <- TRUE
  dates <- observations_of(terms)
  for (i in seq_along(dates)) {
    level <- levels[, dates[i]]
    pays <- level >= terms$coupon_barrier
    called <- !is.na(terms$autocall[i]) & level >= terms$autocall[i]
    paid <- pays * (1 + missed) * terms$coupon + called * 100
    value <- value + alive * discount[dates[i]] * paid
    missed <- terms$memory * (1 - pays) * (1 + missed)
    alive <- alive & !called
  }
  value + alive * discount[ncol(levels)] * 100 * ifelse(hit, pmin(final / terms$initial, 1), 1)
}

#' The payoff of a call or put on a statistic of the path, or with that as its floating strike
#'
#' @inherit barrier_paths params return
#' @param statistic A numeric vector.
statistic_paths <- function(statistic, levels, terms, discount) {
  floating <- identical(terms$strike, "floating")
  gain <- if (floating) levels[, ncol(levels)] - statistic else statistic - terms$strike
  discount[ncol(levels)] * pmax(sign_of(terms) * gain, 0)
}

# Each has the arguments and the value of `barrier_paths()`.
path_values <- list(
  vanilla = function(levels, ...) statistic_paths(levels[, ncol(levels)], levels, ...),
  digital = function(levels, terms, discount) {
    terms$cash * discount * (sign_of(terms) * (levels[, 1] - terms$strike) > 0)
  },
  capped_call = function(levels, terms, discount) {
    discount * pmax(pmin(levels[, 1], terms$cap) - terms$strike, 0)
  },
  asian = function(levels, terms, discount) {
    fixed <- do.call(cbind, c(list(levels), terms$past_fixings))
    average <- if (terms$average == "geometric") exp(rowMeans(log(fixed))) else rowMeans(fixed)
    statistic_paths(average, levels, terms, discount)
  },
  lookback = function(levels, terms, discount) {
    side <- side_of(terms)
    extreme <- side * Reduce(pmax, asplit(side * levels, 2), max(side * terms$extremum, -Inf))
    statistic_paths(extreme, levels, terms, discount)
  },
  barrier = barrier_paths,
  double_barrier = barrier_paths,
  autocallable = function(levels, terms, discount) {
    called <- first_date(levels >= terms$autocall)
    coupons <- (levels >= terms$barrier & col(levels) <= called) %*% (terms$coupon * discount)
    final <- levels[, ncol(levels)]
    repaid <- ifelse(called > ncol(levels) & final < terms$barrier, final, 100)
    drop(coupons) + repaid * discount[pmin(called, ncol(levels))]
  },
  note = note_paths
)

#' The periods between a case's dates and its market's breaks, as `euler_levels()` takes them
#'
#' @param case A case.
#' @param steps A whole number: about how many in all.
#' @param layout See `case.R`.
euler_periods <- function(case, steps, layout) {
  market <- case$market
  ends_of <- function(case) with_breaks(case$market, c(0, dates_of(case$terms)))
  times <- ends_of(case)
  by_period <- function(f) matrix(unlist(Map(f, head(times, -1), times[-1])), length(market$spot))
  mean_of <- function(what) function(from, to) forward_mean(market, what, from, to)
  growth <- function(from, to) {
    jumps <- if (is.null(market$intensity)) 0 else market$intensity * jump_return(market)
    mean_of("rate")(from, to) - mean_of("dividend")(from, to) - jumps
  }
  # A bumped case takes as many steps as its layout, and so the same draws.
  shares <- rep_len(diff(ends_of(layout)), length(times) - 1) / layout$terms$maturity
  list(
    ends = times[-1], length = diff(times), double_steps = ceiling(shares * steps / 2 - 1e-9),
    growth = by_period(growth), cash = by_period(function(from, to) dividends_at(market, to)),
    coming = vapply(times, escrow_value, 0, market$escrowed, market$rate - market$dividend[1]),
    variance = by_period(if (is.null(market$v0)) mean_of("vol") else function(...) market$v0)
  )
}

#' Independent estimates of a case's price
#'
#' @inheritParams euler_periods
#' @param work A number: about how many steps of one asset to take in all.
#' @return A matrix with a column for each batch of paths, and the rows `fine` and `coarse`.
batch_prices <- function(case, work, layout) {
  market <- case$market
  steps <- if (!is.null(market$v0)) 256 else if (!is.null(market$beta)) 64 else 2
  periods <- euler_periods(case, steps, layout)
  times <- dates_of(case$terms)
  discount <- vapply(times, function(time) {
    delay <- if (endsWith(case$payoff, "note")) delay_discount(market, case$terms, time) else 1
    discount_factor(market, time) * delay
  }, 0)
  batches <- 64
  # A date costs about as much as 16 steps, since R values the contract.
  path_work <- length(market$spot) * 2 * sum(periods$double_steps) + 16 * length(times)
  law <- if (!is.null(market$rate_vol)) forward_measure_law(market, periods$ends)
  # Those paths are drawn in R, which is slower.
  if (!is.null(law)) path_work <- 8 * path_work
  pairs <- ceiling(work / (2 * batches * path_work))
  value <- function(levels) {
    levels <- cbind(level_of(case$on, market$spot), levels)[, match(times, c(0, periods$ends))]
    mean(path_values[[case$payoff]](matrix(levels, 2 * pairs), case$terms, discount))
  }
  factor <- t(chol(corr_matrix(market)))
  first_seed <- strtoi(substr(fingerprint(layout[c("market", "terms")]), 1, 7), 16)
  vapply(first_seed + seq_len(batches), function(seed) {
    levels <- if (is.null(law)) {
      euler_levels(market, case$on, factor, periods, pairs, seed)
    } else {
      forward_measure_levels(case, law, pairs, seed)
    }
    vapply(levels, value, 0)
  }, numeric(2))
}

#' A bump that is large enough for a payoff that jumps, and leaves under 1% of a smooth derivative
#'
#' @inheritParams bump
simulated_steps <- function(case, quantity) {
  switch(quantity$input,
    # Jumps spread a price further, but leave the peak of its diffusion.
    spot = spot_sd(modifyList(case, list(market = list(intensity = NULL))))[quantity$elements] / 12,
    time = min(dates_of(case$terms)) / 25,
    vega = mean(log_sd(case$market, 1)) / 40,
    corr = 0.03,
    max(abs(case$market[[quantity$input]][quantity$elements]) / 25, 0.002)
  )
}

#' References by differences on common draws, extrapolated to steps of length 0
#'
#' Euler's error is of the first order. Half of what the extrapolation removed is taken to be left.
#'
#' @inheritParams euler_periods
#' @param quantities A list of quantities.
#' @return A list of lists: `value`, `error` and `se`.
by_simulation <- function(case, quantities) {
  # A Greek that is checked alone has no other to make up for its noise.
  work <- if (length(quantities) > 1) 2^26 else if (is.null(case$greek)) 2^28 else 2^30
  prices <- memoised(function(bumped) batch_prices(bumped, work, case))
  lapply(quantities, function(quantity) {
    batches <- difference(prices, case, quantity, simulated_steps(case, quantity))
    removed <- batches["fine", ] - batches["coarse", ]
    values <- batches["fine", ] + removed
    differencing <- 0.01 * abs(mean(values)) * (length(quantity$elements) > 0)
    list(
      value = mean(values), error = abs(mean(removed)) / 2 + differencing,
      se = sd(values) / sqrt(length(values))
    )
  })
}
