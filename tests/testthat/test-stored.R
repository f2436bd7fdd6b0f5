# Each file in stored/ was written by the release that names it, and must never be written again. It
# holds results, with their models, options and settings, and a control variate.
for (file in list.files(test_path("stored"), full.names = TRUE)) {
  test_that(paste("what was stored in", basename(file), "still opens"), {
    stored <- readRDS(file)
    withr::local_pdf(NULL)
    for (result in stored$results) {
      expect_output(print(summary(result)), "Price")
      expect_identical(tidy(result)$estimate[1], result$price)
      expect_invisible(plot(result))
      model <- if (!inherits(result$option, "model_text")) result$model
      expect_same_price(price(result$option, model, 4096, lsm = result$lsm, seed = 2), result)
    }
    expect_s3_class(exercise_boundary(stored$results$bermudan), "exercise_boundary")
    controlled <- price(at_the_money, stock, 4096, controls = stored$control, seed = 1)
    expect_price(controlled, formula_price(at_the_money, stock))
  })
}
