bounded <- function(option, model, ...) {
  price(option, model, lsm = lsm_control(upper_bound = TRUE, ...), seed = 1)
}

test_that("the interval holds the max-call's value, and is narrower than the published one", {
  two <- confint(bounded(max_call(), max_call_market(2)))
  truth <- plain_lattice(max_call_market(2), function(a, b) pmax(a - 100, b - 100, 0), 3, 9, 0.005)
  expect_true(two[1] < truth && truth < two[2])
  expect_lt(diff(two[1, ]), 0.042)
  skip_on_cran()
  five <- confint(bounded(max_call(), max_call_market(5)))
  expect_true(five[1] < 26.164 && five[2] > 26.138)
  expect_lt(diff(five[1, ]), 0.05)
})

test_that("the bound stays above the true value however poor the policy", {
  put <- early_put(bermudan(10))
  value <- binomial_price(put, put_market, 2e4)
  for (degree in 0:1) {
    result <- bounded(put, put_market, basis = "power", degree = degree, outer_paths = 2000)
    expect_lt(result$price + 4 * result$se, value)
    expect_gt(result$upper + 4 * result$upper_se, value)
    expect_equal(confint(result)[2], result$upper + qt(0.975, result$df) * result$upper_se)
  }
})

test_that("the bound counts only the dates that allow exercise", {
  option <- asian_option("put", 110, 1, 12, exercise = bermudan(2))
  result <- bounded(option, stock, outer_paths = 500)
  expect_lt(result$upper - result$price, 4 * result$upper_se)
  expect_output(print(result), "Upper bound")
  expect_identical(as.data.frame(result)$upper, result$upper)
})
