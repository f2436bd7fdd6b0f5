# Each file in stored/ was written by the release that names it, and must never be written again. It
# holds results, with their models, options and settings, and a control variate. The script
# that writes one is in the tools folder.
for (file in list.files(test_path("stored"), full.names = TRUE)) {
  test_that(paste("what was stored in", basename(file), "still opens"), {
    stored <- readRDS(file)
    withr::local_pdf(NULL)
    for (result in stored$results) {
      expect_output(print(summary(result)), "Price")
      expect_identical(tidy(result)$estimate[1], result$price)
      expect_invisible(plot(result))
      model <- if (!inherits(result$option, "model_text")) result$model
      history <- if (!is.null(result[["past"]])) stored$history
      again <- price(result$option, model, 4096, lsm = result$lsm, seed = 2, history = history)
      expect_same_price(again, result)
    }
    for (surface in stored[names(stored) == "surface"]) {
      expect_equal(predict(surface, surface$fit$maturity, surface$fit$strike), surface$fit$fitted)
      expect_equal(sum(cashflows(stored$results$note)$value), stored$results$note$price)
    }
    for (book in stored[names(stored) == "book"]) {
      expect_output(print(book), "Value.*delta")
      expect_same_price(price(book$portfolio, book$model, 4096, seed = 2), book)
      expect_equal(sum(cashflows(book)$value), book$price)
      expect_identical(c(check_history(stored$closes)$prices), stored$history$ACME)
    }
    expect_s3_class(exercise_boundary(stored$results$bermudan), "exercise_boundary")
    controlled <- price(at_the_money, stock, 4096, controls = stored$control, seed = 1)
    expect_price(controlled, formula_price(at_the_money, stock))
  })
}
