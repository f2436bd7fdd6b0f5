test_that("an invalid matrix is refused with its smallest eigenvalue", {
  expect_refusal(
    gbm_model(rep(1, 5), 0.2, -0.5, 0), "smallest eigenvalue is -1.*repair_correlation"
  )
  expect_refusal(gbm_model(1:2, 0.2, diag(2) * 0.04, 0), "covariance matrix")
  expect_refusal(gbm_model(1:2, 0.2, rbind(c(1, 0.5), c(0, 1)), 0), "symmetric")
  expect_refusal(gbm_model(1:2, 0.2, rbind(c(1, 2), c(2, 1)), 0), "between -1 and 1")
  expect_refusal(gbm_model(1:2, 0.2, diag(3), 0), "`corr` must have one entry")
})

test_that("a data frame, or a matrix symmetric only to rounding, is accepted", {
  build <- function(corr) gbm_model(uneven$spot, uneven$vol, corr, 0.04)$corr
  expect_identical(build(as.data.frame(uneven$corr)), uneven$corr)
  expect_identical(build(data.frame(X = c("A", "B", "C"), uneven$corr)), uneven$corr)
  expect_equal(build(uneven$corr + 1e-12 * upper.tri(uneven$corr)), uneven$corr)
})

test_that("repair gives the nearest matrix of Higham (2002), and keeps a valid one", {
  repaired <- repair_correlation(rbind(c(1, 1, 0), c(1, 1, 1), c(0, 1, 1)))
  expect_equal(round(repaired[lower.tri(repaired)], 4), c(0.7607, 0.1573, 0.7607))
  expect_s3_class(gbm_model(1:3, 0.2, repaired, 0), "gbm_model")
  expect_identical(repair_correlation(uneven$corr), uneven$corr)
})
