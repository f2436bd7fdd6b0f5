remote_put <- function(strike) vanilla_option("put", strike, 1, exercise = bermudan(50))
remote_market <- gbm_model(100, 0.2, rate = 0.06)

test_that("a put that one path in 1,400 pays on is worth what a lattice gives", {
  # From Gaussian steps on two meshes, which agree to 1e-7. Its European value is 0.0019003.
  value <- 0.0019536
  result <- expect_silent(
    price(remote_put(55), remote_market, lsm = lsm_control(upper_bound = TRUE), seed = 1)
  )
  expect_price(result, value)
  expect_gt(result$upper + 4 * result$upper_se, value)
  expect_gt(result$premium, 4 * result$premium_se)
})

test_that("a policy that few paying paths trained comes with a warning", {
  few <- lsm_control(training_paths = 2^15)
  expect_warning(price(remote_put(55), remote_market, lsm = few, seed = 1), "in the money")
  expect_warning(price(remote_put(58), remote_market, 2^15, seed = 1), "`training_paths`")
  expect_silent(price(remote_put(75), remote_market, 2^15, lsm = few, seed = 1))
})

test_that("the further training paths stay within the memory limit, and give the result again", {
  put <- vanilla_option("put", 62, 1, exercise = bermudan(5))
  free <- price(put, remote_market, seed = 1)
  expect_identical(price(put, remote_market, free$paths, seed = 1)$price, free$price)
  flows <- cashflows(free)
  expect_lt(abs(sum(flows$value) - free$price), 4 * sum(flows$se))

  withr::local_options(basketmc.memory_limit = 8)
  held <- price(put, remote_market, seed = 1)
  expect_lt(held$training_paths, free$training_paths)
  expect_lt(abs(held$price - free$price), 4 * sqrt(held$se^2 + free$se^2))
})
