# A result agrees with a value within four standard errors. `slack` is the value's own uncertainty,
# such as its rounding.
expect_price <- function(result, value, slack = 0, label = "The price") {
  testthat::expect(
    abs(result$price - value) <= 4 * result$se + slack,
    sprintf(
      "%s is %.10g with standard error %.2g, not %.10g.", label, result$price, result$se, value
    )
  )
}

# The same with the stated error of the time grid, which must keep to the rule for it.
expect_gridded_price <- function(result, value, slack = 0) {
  expect_price(result, value, result$grid_error + slack)
  testthat::expect_lte(result$grid_error, max(1e-3 * abs(result$price), result$se))
}

# Two independent estimates of the same number.
expect_same_price <- function(a, b, label = "The price") {
  expect_price(list(price = a$price, se = sqrt(a$se^2 + b$se^2)), b$price, label = label)
}

expect_refusal <- function(code, pattern) {
  testthat::expect_error(code, pattern, class = "basketmc_error")
}

sample_mean <- function(values) list(price = mean(values), se = sd(values) / sqrt(length(values)))

# A price from a fitted policy may fall short by the share `shortfall`, but be too high only by
# noise.
expect_lower_bound <- function(result, value, shortfall = 1e-3, slack = 0, label = "The price") {
  half <- shortfall * abs(value) / 2
  expect_price(result, value - half, half + slack, label)
}

# On simulated paths, a `new_dynamics()` has the forwards that it declares, its martingale
# increments have mean 0, and its shocks cause about the diffusion variance.
expect_declarations_hold <- function(dynamics, paths = 2^15) {
  seen <- new_layer("output", list(
    increments = dynamics$increment %||% 0, diffusion = quote(model$.diffusion),
    from_shocks = quote(.variance(model$.move))
  ), dynamics$dates)
  layer <- dynamics$layer
  layer$exports <- c(layer$exports, ".move")
  run <- function(output) {
    layers <- list(layer, seen)
    settings <- engine_settings(1, 1)
    run_engine(layers, output, dynamics$draws, cbind(1, 0, paths), settings, keep = TRUE)$paths
  }
  for (asset in seq_along(dynamics$spot)) {
    forward <- dynamics$forwards[asset, length(dynamics$dates)]
    if (!is.null(forward)) expect_price(sample_mean(run("S")[, asset]), forward, label = "Forward")
    if (!is.null(dynamics$increment)) {
      expect_price(sample_mean(run("increments")[, asset]), 0, label = "The mean increment")
    }
  }
  # `.variance()` is right only to first order in a step.
  testthat::expect_equal(colMeans(run("diffusion")), colMeans(run("from_shocks")), tolerance = 0.1)
}

# Silences the one warning whose message holds `text`. Any other still fails the test.
allowing_warning <- function(text, code) {
  withCallingHandlers(code, basketmc_warning = function(warning) {
    if (grepl(text, conditionMessage(warning), fixed = TRUE)) invokeRestart("muffleWarning")
  })
}
