test_that("one number applies to every asset, and names are matched", {
  corr <- uneven$corr[c("C", "A", "B"), c("B", "C", "A")]
  model <- gbm_model(
    uneven$spot, rev(uneven$vol), corr,
    rate = 0.04, dividend = uneven$dividend[c(2, 3, 1)]
  )
  expect_identical(model, uneven)
  expect_identical(gbm_model(100, c(0.1, 0.2), 0.5, 0)$spot, c(100, 100))
  run <- function(weights) price(vanilla_option("put", 100, 1, basket(weights)), uneven, seed = 1)
  expect_identical(run(c(C = 0.5, A = 0.2, B = 0.3))$price, run(c(0.2, 0.3, 0.5))$price)
  expect_refusal(run(c(A = 1, B = 1, D = 1)), "has `D`, and lacks `C`")
  expect_refusal(run(c(1, 1)), "`weights` must have one entry for each of the 3 assets")
})

test_that("bad numbers are refused by name", {
  good <- list(spot = c(100, 90), vol = 0.2, corr = 0.5, rate = 0.03, dividend = 0)
  for (name in names(good)) {
    for (bad in list(NA, NaN, Inf, "1", list(1), numeric(), TRUE, factor(1), sum, 1i)) {
      expect_refusal(do.call(gbm_model, `[[<-`(good, name, bad)), sprintf("`%s`", name))
    }
  }
  expect_refusal(gbm_model(c(100, -1), 0.2, 0, 0), "`spot` must be positive.\nx Element 2")
  expect_refusal(gbm_model(100, -0.2, rate = 0), "`vol` must be at least 0")
  expect_refusal(gbm_model(1:4, c(0.1, 0.2), 0, 0), "`vol` must have one entry for each")
  expect_refusal(gbm_model(100, 0.2), "`rate` is missing")
  expect_refusal(gbm_model(1:2, 0.2, rate = 0), "`corr` is required")
  expect_refusal(gbm_model(1:1001, 0.2, 0, 0), "at most 1,000 assets")
})

test_that("a percentage draws a warning that names the slip", {
  expect_warning(gbm_model(100, 20, rate = 0), "For 20%, write 0.2", class = "basketmc_warning")
  expect_warning(gbm_model(100, 0.2, rate = 5), "For 5%, write 0.05")
})

test_that("a model whose fields were edited is checked again", {
  expect_refusal(price(at_the_money, `[[<-`(uneven, "vol", -1)), "`vol` must be at least 0")
  expect_refusal(price(at_the_money, `[[<-`(uneven, "corr", -0.9)), "smallest eigenvalue")
  expect_refusal(price(at_the_money, list()), "`model` must be made by")
  expect_refusal(price(uneven, at_the_money), "The option comes first")
})

test_that("an error names the function that the user called", {
  error <- tryCatch(gbm_model(-1, 0.2, rate = 0), error = identity)
  expect_identical(conditionCall(error), quote(gbm_model()))
})

test_that("a model prints its assets", {
  expect_output(print(uneven), "3 assets, rate 0.04.*B +105 +0.35 +0.03.*Correlation:")
  expect_output(print(equal_assets(12)), "and 2 more\nCorrelation: 0.5")
})
