# From the streams' sums to a price, its standard error, and any doubt about that error.

#' The least error that a computed number can claim
#'
#' @param size A numeric vector.
#' @noRd
rounding_error <- function(size) 1e-13 * abs(size)

#' @param sums Some `query_sums()`, whose first cell is the price.
#' @param estimator A `new_estimator()`.
#' @return A list: `price`, its `size`, `se`, the degrees of freedom `df`, `paths`, the `batches`
#'   with their `paths` and `means`, the least `se` that `rounding` allows, and `doubt`, which is
#'   `NULL`, `"no_payoff"` or `"few_paths"`.
#' @noRd
summarise_price <- function(sums, estimator) {
  counts <- sums$counts
  means <- sums$means[1, ]
  sobol <- estimator$draws$sobol
  samples <- sum(counts)
  price <- means[1] + sum(counts * (means - means[1])) / samples
  between <- counts * (means - price)^2
  squares <- sums$squares[1, ] + between
  # Sobol points depend on each other, so only whole scrambles count as observations.
  df <- if (sobol) length(counts) - 1 else samples - 1
  se <- sqrt(sum(if (sobol) between else squares) / df / samples)
  if (!is.finite(se)) refuse_overflow()
  sampled <- estimator$exact || sums$random
  rounding <- max(estimator$rounding, rounding_error(price))
  if (sampled) {
    # When nothing varied, an outcome of probability 1 / samples may well have been missed.
    unseen <- !estimator$exact && se <= rounding
    se <- max(se, rounding, unseen * (abs(price) + sqrt(sum(squares) / samples)) / samples)
  }
  paths <- counts * paths_per_sample(estimator$draws)
  list(
    price = price, size = abs(price), se = se, df = df, paths = sum(paths), rounding = rounding,
    doubt = if (sampled) find_doubt(price, se, squares, samples, estimator$exact),
    batches = list(paths = paths, means = means)
  )
}

#' @param price,se,samples Numbers.
#' @param squares A numeric vector: each stream's sum of squares about the price.
#' @inheritParams new_estimator
#' @noRd
find_doubt <- function(price, se, squares, samples, exact) {
  # Conditional Monte Carlo leaves no rare event to miss, so a small error needs no second look.
  varied <- if (exact) {
    se > 3e-3 * abs(price)
  } else {
    sqrt(sum(squares) / samples) > 100 * rounding_error(price)
  }
  # If k paths carry the variance, at most k streams do.
  carriers <- 1 / sum((squares / sum(squares))^2)
  if (se == 0) "no_payoff" else if (varied && samples >= 1000 && isTRUE(carriers < 8)) "few_paths"
}

#' Take today's payoff if the side that chooses prefers it to waiting
#'
#' @param estimate The `summarise_price()` of waiting.
#' @inheritParams summarise_price
#' @param now A number from `payoff_today()`.
#' @param policy A `new_fitted_policy()`.
#' @return The estimate, with the price and error of `waiting`, its `grids`, the `chances` of
#'   exercise, and what is done `today`: `"wait"`, `"exercise"`, or `"wait, narrowly"` or
#'   `"exercise, narrowly"`.
#' @noRd
decide_today <- function(estimate, sums, now, policy) {
  cells <- drop(sums$means %*% sums$counts) / sum(sums$counts)
  grids <- 1 + seq_along(policy$grids)
  estimate[c("waiting", "grids", "chances")] <-
    list(c(estimate$price, estimate$se), cells[grids], cells[-c(1, grids)])
  side <- chooser_sign(policy$regression$exercise)
  gain <- side * (now - estimate$price)
  # Deep in the money, extrapolation gives the payoff back, up to a small part of its own step.
  slack <- 0.02 * max(side * (estimate$price - cells[2]), 0)
  # Stopping for nothing is a choice only if continuing costs money.
  if (!isTRUE(if (isTRUE(now == 0)) gain > 0 else gain >= -slack)) {
    narrowly <- isTRUE(now != 0 && gain > -3 * estimate$se)
    return(c(estimate, today = if (narrowly) "wait, narrowly" else "wait"))
  }
  clear <- side * (now - cells[2]) > 4 * estimate$se || estimate$se == 0
  estimate[c("price", "size", "se", "doubt", "exact")] <-
    list(now, abs(now), if (clear) 0 else estimate$se, NULL, clear)
  estimate$batches$means[] <- now
  estimate$chances <- as.numeric(policy$regression$dates == 0)
  c(estimate, today = if (clear) "exercise" else "exercise, narrowly")
}

#' @inheritParams decide_today
#' @noRd
is_exercised_today <- function(estimate) startsWith(estimate[["today"]] %||% "", "exercise")
