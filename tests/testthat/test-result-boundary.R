test_that("the boundary is where the continuation value is the payoff", {
  for (type in c("put", "call")) {
    option <- function(maturity, dates) {
      vanilla_option(type, 100, maturity, exercise = bermudan(dates))
    }
    market <- function(spot) gbm_model(spot, 0.25, rate = 0.06, dividend = 0.07)
    boundary <- exercise_boundary(price(option(1, 4), market(100), seed = 1))
    expect_identical(boundary$side[2:3], rep(if (type == "put") "below" else "above", 2))
    for (date in 2:3) {
      excess <- function(spot) {
        binomial_price(option(1 - date / 4, 4 - date), market(spot)) - abs(spot - 100)
      }
      critical <- uniroot(excess, c(100, if (type == "put") 50 else 200))$root
      expect_equal(boundary$boundary[date], critical, tolerance = 0.01)
    }
  }
  withr::local_pdf(NULL)
  expect_invisible(plot(boundary))
})

test_that("a max-call is exercised where one asset leads, and not where they are level", {
  regions <- exercise_boundary(price(max_call(), max_call_market(2), 2^15, seed = 1), times = 2)
  at <- function(a, b) regions$exercise[which.min((regions$S1 - a)^2 + (regions$S2 - b)^2)]
  expect_identical(
    c(at(150, 70), at(70, 150), at(140, 140), at(90, 90)), c(TRUE, TRUE, FALSE, FALSE)
  )
  withr::local_pdf(NULL)
  expect_invisible(plot(regions))
})

test_that("there is no boundary without early exercise, or in more than two dimensions", {
  boundary <- function(...) exercise_boundary(price(..., paths = 1024, seed = 1))
  expect_refusal(boundary(at_the_money, stock), "no exercise date")
  expect_refusal(boundary(max_call(), correlated_three), "one or two assets")
  expect_refusal(
    boundary(asian_option("put", 100, 1, 4, exercise = bermudan(4)), stock), "`average`"
  )
})

test_that("the boundary is that of a lattice, from spots at the money or far from it", {
  put <- vanilla_option("put", 40, 1, exercise = bermudan(10))
  # On each date, the spot at which the put that remains is worth its exercise.
  lattice <- vapply(9:1, function(left) {
    rest <- vanilla_option("put", 40, left / 10, exercise = bermudan(left))
    gain <- function(spot) binomial_price(rest, gbm_model(spot, 0.2, rate = 0.06)) - 40 + spot
    uniroot(gain, c(30, 40), tol = 1e-3)$root
  }, 0)
  for (spot in c(36, 80)) {
    result <- price(put, gbm_model(spot, 0.2, rate = 0.06), 2^12, seed = 1) |> suppressWarnings()
    expect_message(found <- exercise_boundary(result), if (spot == 80) "nearer to it" else NA)
    # Within 0.1 of the boundary, the wrong choice costs under 0.0005.
    expect_lt(max(abs(found$boundary - lattice)[-1]), 0.1)
  }
})

test_that("a policy that sees only the level has its boundary there, on any number of assets", {
  dates <- as.Date("2025-01-01") + 73 * 1:5
  market <- gbm_model(c(30, 40, 50), 0.2, 0.5, 0.06, as_of = "2025-01-01")
  put <- vanilla_option("put", 40, dates[5], geometric_basket(), bermudan(dates))
  level <- lsm_control(regressors = ~level)
  found <- exercise_boundary(price(put, market, 2^12, lsm = level, seed = 1))
  expect_identical(found$date, dates[1:4])
  # That basket is one lognormal asset.
  variance <- 0.04 * 2 / 3
  one <- gbm_model(
    40, sqrt(variance), rate = 0.06, dividend = 0.02 - variance / 2, as_of = "2025-01-01"
  )
  expected <- exercise_boundary(price(put, one, 2^12, seed = 1))
  expect_lt(max(abs(found$boundary - expected$boundary)), 0.1)
  withr::local_pdf(NULL)
  expect_invisible(plot(found))
})
