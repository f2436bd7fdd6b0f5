result <- price(at_the_money, uneven, 4096, reduction = "sobol", seed = 1)

test_that("the interval uses Student's t on the number of scrambles", {
  expect_equal(
    confint(result, level = 0.9),
    rbind(price = result$price + c("5 %" = -1, "95 %" = 1) * qt(0.95, 31) * result$se)
  )
  expect_equal(result$se, sd(result$batches$means) / sqrt(32))
  expect_identical(confint(result, "price"), confint(result))
  expect_refusal(confint(result, level = 95), "`level`")
})

test_that("tables hold the result's own numbers", {
  row <- as.data.frame(result)
  expect_equal(
    unlist(row[1:5]), c(result$price, result$se, confint(result), 4096), ignore_attr = TRUE
  )
  expect_equal(unlist(tidy(result)[-1]), unlist(row[1:4]), ignore_attr = TRUE)
})

test_that("printing shows the digits that the standard error supports", {
  result[c("price", "se")] <- list(11.6202907, 0.00028)
  expect_output(
    print(result), "Price +11.62029\n.*0.00028\n.*11.61972 to 11.62086\n.*4,096 \\(sobol"
  )
  expect_output(print(summary(result)), "32 independent Sobol scrambles\n +Seed +1")
  expect_identical(format_estimate(1.234567e-20, 3e-24), "1.23457e-20")
  expect_identical(format_estimate(5, 0), "5")
})

test_that("models, options and results survive saveRDS()", {
  file <- withr::local_tempfile()
  saveRDS(result, file)
  stored <- readRDS(file)
  again <- price(
    stored$option, stored$model, stored$paths, NULL, stored$reduction, seed = stored$seed
  )
  expect_identical(again, result)
})

test_that("the plot's axes hold the estimate and its band", {
  withr::local_pdf(NULL)
  expect_identical(plot(result, main = "Mine"), result)
  expect_true(all(findInterval(confint(result), par("usr")[3:4]) == 1))
})
