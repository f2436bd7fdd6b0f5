test_that("simulated prices have the model's forwards, volatilities and correlations", {
  paths <- simulate(uneven, 2e4, seed = 1, times = c(0, 0.5, 2))
  expect_identical(
    dimnames(paths)[-1], list(time = c("0", "0.5", "2"), variable = c("A", "B", "C"))
  )
  expect_equal(paths[7, 1, ], uneven$spot)
  returns <- log(paths[, 3, ] / paths[, 2, ]) / sqrt(1.5)
  centred <- scale(returns, scale = FALSE)
  for (i in 1:3) {
    forward <- uneven$spot[[i]] * exp(2 * (uneven$rate - uneven$dividend[[i]]))
    expect_price(sample_mean(paths[, 3, i]), forward)
    for (j in 1:i) {
      covariance <- uneven$corr[i, j] * uneven$vol[[i]] * uneven$vol[[j]]
      expect_price(sample_mean(centred[, i] * centred[, j]), covariance)
    }
  }
})

test_that("every variable of a custom model is returned, in step with the others", {
  model <- custom_model(
    "twice <- 2 * S; noise <- z[1]; S <- lag(S) + z", list(S = 1:2), list(), 2, 0, 1
  )
  paths <- simulate(model, 5, 1, schedule(0:3))
  expect_identical(dimnames(paths)$variable, c("S[1]", "S[2]", "twice[1]", "twice[2]", "noise"))
  expect_equal(c(paths[, , 3:4]), 2 * c(paths[, , 1:2]))
  expect_equal(c(paths[, 2:4, "noise"]), c(paths[, 2:4, 1] - paths[, 1:3, 1]))
  expect_true(all(is.na(paths[, 1, "noise"])))
  expect_identical(dim(simulate(stock, 1, 1, 1)), c(1L, 1L, 1L))
  expect_identical(dim(simulate(read_asian(text = asian_text), 3, 1)), c(3L, 12L, 4L))
})

test_that("paths repeat with the seed, print and plot", {
  paths <- simulate(hybrid_model(12), 300, 1, 0:4)
  expect_identical(simulate(hybrid_model(12), 300, 1, 0:4, threads = 1), paths)
  expect_output(print(paths), "300 paths on 5 dates")
  withr::local_pdf(NULL)
  expect_invisible(plot(paths))
  expect_refusal(plot(paths, "x"), "`variables`")
  expect_refusal(simulate(stock, 10), "`times` is missing")
  expect_refusal(simulate(stock, 1e9, times = 1:10), "2 GB")
})
