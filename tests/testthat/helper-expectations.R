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
