test_that("each row is the price at that path count and method", {
  runs <- convergence(
    at_the_money, uneven, c(4096, 256),
    reduction = list(crude = "none", c("sobol", "terminal")), seed = 1
  )
  expect_identical(runs$method, rep(c("crude", "sobol + terminal"), each = 2))
  expect_identical(runs$paths, c(256, 4096, 256, 4096))
  single <- price(at_the_money, uneven, 4096, reduction = "none", seed = 1)
  expect_identical(c(runs$price[2], runs$se[2]), c(single$price, single$se))

  withr::local_pdf(NULL)
  expect_identical(plot(runs), runs)
  expect_identical(par("mfrow"), c(1L, 1L))
})

test_that("unreliable rows are marked, with one warning if the longest run is among them", {
  far <- vanilla_option("call", 1000, 1)
  expect_warning(runs <- convergence(far, uneven, c(10, 100), reduction = "none", seed = 1), "most")
  expect_identical(runs$reliable, c(FALSE, FALSE))
  expect_refusal(convergence(far, uneven, c(100, NA)), "`paths`")
})

test_that("each run has its time and efficiency, and prints to the digits of its error", {
  runs <- convergence(
    vanilla_option("call", 100, 1), stock, c(1e3, 1e5), reduction = "none", seed = 1
  )
  expect_equal(runs$efficiency * runs$seconds, runs$se^-2)
  printed <- capture.output(runs)
  expect_match(printed[1], "seconds +efficiency")
  expect_match(printed[2], sprintf("1,000 +%.2f ", runs$price[1]))
  expect_match(printed[3], sprintf("100,000 +%.3f ", runs$price[2]))
  expect_output(print(runs[c("paths", "se")]), "paths +se")
})
