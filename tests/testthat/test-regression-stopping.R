with_cash <- function(vol, rate, time, amount) {
  gbm_model(100, vol, rate = rate, cash_dividends = data.frame(time = time, amount = amount))
}

# The values are from finite differences.
test_that("a knock-out is exercised just before a dividend would end it", {
  watched <- barrier_option("put", 110, 2, 85, "down_out", 4, exercise = american())
  result <- price(watched, with_cash(0.3, 0, 1:4 / 2, 0.5), 2^15, seed = 1)
  expect_lower_bound(result, 22.4482, 3e-4, result$grid_error)
  always <- continuous_barrier("put", 100, 1, 85, "down_out", exercise = american())
  result <- price(always, with_cash(0.2, 0.03, 0.5, 6), 2^15, seed = 1)
  expect_lower_bound(result, 8.1612, 3e-4, result$grid_error)
})

test_that("a call is exercised only just before its dividend, and all that is shown agrees", {
  call <- vanilla_option("call", 100, 1, exercise = american())
  result <- price(call, with_cash(0.25, 0.05, 0.5, 5), seed = 1)
  expect_price(result, 10.004997)
  expect_identical(result$exercise$time[result$exercise$probability > 0], c(0.5, 1))

  # The holder is indifferent where the payoff equals the European call after the dividend.
  gain <- function(spot) spot - 100 - black_scholes("call", spot - 5, 100, 0.25, 0.05, 0.5)
  boundary <- uniroot(gain, c(100, 150))$root
  expect_equal(exercise_boundary(result, 0.5)$boundary, boundary, tolerance = 0.005)
  early <- integrate(function(spot) {
    exp(-0.025) * (spot - 100) * dlnorm(spot, log(100) + (0.05 - 0.25^2 / 2) / 2, 0.25 * sqrt(0.5))
  }, exercise_boundary(result, 0.5)$boundary, Inf)$value
  flows <- cashflows(result)
  expect_price(with(flows[flows$time == 0.5, ], list(price = value, se = se)), early, 0.005)
})

test_that("a call on assets with no yield is never exercised early, under any model", {
  call <- vanilla_option("call", 90, 1, best_of(), bermudan(6))
  result <- price(call, heston(1.5, 0.5, -0.7, 0.05, c(100, 90), corr = 0.3), 2^12, seed = 1)
  expect_identical(result$exercise$probability[1:5], numeric(5))
})
