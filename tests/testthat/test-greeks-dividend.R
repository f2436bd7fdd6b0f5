test_that("the derivative in each yield agrees with the formulas of each model", {
  curve <- term_structure(c(0.3, 1), c(0.01, 0.03))
  for (model in list(
    gbm_model(100, 0.2, rate = 0.03), gbm_model(100, 0.2, rate = 0.03, dividend = curve),
    quanto(gbm_model(100, 0.2, rate = 0.03, dividend = 0.01), 0.1, 0.5, 0.02),
    heston(1.5, 0.5, -0.7, 0.03), merton_model(100, 0.2, 1, -0.1, 0.1, rate = 0.03)
  )) {
    for (option in list(at_the_money, digital_option("put", 95, 1))) {
      result <- price(option, model, 2^13, greeks = "dividend", seed = 1)
      expect_greeks(result, formula_slopes(option, model, "dividend"), label = format(model))
    }
  }
})

test_that("a yield moves a European price as its own spot does, by every method", {
  worst <- vanilla_option("put", 100, 2, worst_of())
  deltas <- price(worst, uneven, 2^16, greeks = "delta", seed = 2)
  deltas$greeks[c("estimate", "se")] <- 2 * uneven$spot * deltas$greeks[c("estimate", "se")]
  deltas$greeks$estimate <- -deltas$greeks$estimate
  for (method in greek_methods) {
    result <- price(worst, uneven, 2^14, greeks = "dividend", greeks_method = method, seed = 1)
    expect_identical(result$greeks$asset, names(uneven$spot))
    expect_same_greeks(result, deltas, label = method)
  }
})

test_that("with early exercise it agrees with the tree", {
  call <- vanilla_option("call", 100, 1, exercise = bermudan(10))
  market <- gbm_model(100, 0.2, rate = 0.03, dividend = 0.06)
  tree <- function(option, model) binomial_price(option, model, 5000)
  result <- price(call, market, 2^15, greeks = "dividend", seed = 1)
  expect_greeks(result, formula_slopes(call, market, "dividend", tree, 0.002), 1e-3)
})

test_that("under local volatility it holds each strike's implied volatility", {
  market <- local_vol_model(vol_surface(steep_quotes(), 100, 0.03, 0.01))
  put <- vanilla_option("put", 90, 1)
  flat <- gbm_model(100, 0.2, rate = 0.03, dividend = 0.01)
  flat$vol <- implied_vol(put, flat, price(put, market, 2^10, seed = 1)$price)
  for (reduction in c("auto", "sobol")) {
    result <- price(put, market, 2^15, reduction = reduction, greeks = "dividend", seed = 1)
    expect_greeks(result, formula_slopes(put, flat, "dividend"), 1e-3, reduction)
  }
})

test_that("a custom model has no yield to move", {
  expect_refusal(price(at_the_money, as_custom(stock), greeks = "dividend"), "no such input")
})
