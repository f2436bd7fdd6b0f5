test_that("the best-of-three call is within 0.02 at the defaults", {
  for (case in list(c(10, 17.845), c(15, 17.961), c(30, 18.079))) {
    result <- price(max_call(case[1]), correlated_three, seed = 1)
    expect_lt(abs(result$price - case[2]), 0.02)
    expect_lte(result$se, 0.005)
  }
})

test_that("Longstaff and Schwartz's puts are within 0.005", {
  for (row in read_reference("longstaff-schwartz")) {
    put <- vanilla_option("put", row$strike, row$maturity, exercise = bermudan(row$n_exercise))
    result <- price(put, reference_model(row), 2^14, seed = 1)
    expect_lt(abs(result$price - row$value), 0.005)
    expect_lt(abs(result$european - row$european), 1e-3)
    expect_lt(abs(binomial_price(put, reference_model(row), 5000) - row$value), 1e-3)
  }
})

test_that("American puts are within 0.1%", {
  for (row in read_reference("american-vanilla")) {
    exercise <- if (is.null(row$n_exercise)) american() else bermudan(row$n_exercise)
    put <- vanilla_option("put", row$strike, row$maturity, exercise = exercise)
    expect_lt(abs(price(put, reference_model(row), 2^15, seed = 1)$price / row$value - 1), 1e-3)
  }
  result <- price(early_put(american()), put_market, seed = 1)
  expect_lt(abs(result$price - 4.4867), 0.003)
  expect_match(result$notes, "extrapolated from grids of 64, 32, 16 dates")
  expect_price(result, binomial_price(early_put(american()), put_market, 1e5), result$grid_error)
})

test_that("max-calls are within 0.3% of the published intervals", {
  rows <- Filter(function(row) !is.null(row$ci_low), read_reference("bermudan-max-call"))
  most <- if (identical(Sys.getenv("NOT_CRAN"), "true")) 50 else 3
  for (row in Filter(function(row) row$n_assets <= most, rows)) {
    result <- price(max_call(), reference_model(row), 2^16, seed = 1)
    expect_gt(result$price, 0.997 * row$ci_low)
    expect_lt(result$price - 4 * result$se, row$ci_high)
  }
})

test_that("Palupi's puts have their checked values", {
  skip_on_cran()
  # Her tables I and II, then the first, middle and last rows of III and IV.
  vols <- c(rep(0.0177, 5), 0.2075, 0.2056, 0.2056, 0.2129, 0.2701)
  values <- c(0.0031, 0.2623, 1.19, 2.19, 7.19, 1.5245, 1.9991, 2.5733, 3.2883, 7.6657)
  strikes <- rep(c(47:50, 55), 2)
  for (i in 1:10) {
    put <- vanilla_option("put", strikes[i], 60 / 252, exercise = american(300))
    result <- suppressWarnings(price(put, gbm_model(47.81, vols[i], rate = 0.0025), 4096, seed = 1))
    expect_lt(abs(result$price - values[i]), 0.02)
  }
  for (row in list(c(115, 0.1226, 0.0223, 1.363), c(135, 0.2687, 0.4273, 17.047))) {
    put <- vanilla_option("put", row[1], 100 / 252, best_of(), american(500))
    result <- price(put, gbm_model(c(118.93, 111.64), row[2:3], 0, 0.0025), seed = 1)
    expect_lt(abs(result$price - row[4]), 0.02)
  }
})
