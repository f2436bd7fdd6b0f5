test_that("a conditional mean agrees with the Black-Scholes value on each date", {
  market <- gbm_model(100, 0.25, rate = 0.04)
  problem <- as_problem(barrier_option("put", 100, 1, 0, "down_out", 4), market)
  settings <- engine_settings(1, 1)
  layers <- conditional_mean(
    problem, present_value(problem$contract), 2^15, market_scales(problem, settings), settings
  )
  seen <- new_layer("output", alist(seen = .history(c(S, conditional$mean))), 0:3 / 4)
  paths <- run_pilot(c(layers, list(seen)), "seen", problem$dynamics$draws, settings)
  for (date in 0:3) {
    values <- black_scholes("put", paths[, 2 * date + 1], 100, 0.25, 0.04, 1 - date / 4)
    expect_lt(mean(abs(paths[, 2 * date + 2] - values)), 0.01 * mean(values))
  }
})

test_that("a textbook basis on several assets says how large it is", {
  put <- vanilla_option("put", 100, 1, exercise = bermudan(3))
  notes <- function(...) {
    price(
      put, gbm_model(rep(100, 3), 0.2, 0.5, 0.05), 2048, lsm = lsm_control("laguerre", 3, ...),
      seed = 1
    )$notes
  }
  expect_match(notes(), "20 terms.*degree 3 in 3 variables.*`regressors`")
  expect_length(notes(~level), 0)
})
