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
