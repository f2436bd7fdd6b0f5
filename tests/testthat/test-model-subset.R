test_that("a subset is the model that those assets would have alone", {
  corr <- matrix(c(1, 0.2, 0.5, 0.2, 1, -0.1, 0.5, -0.1, 1), 3)
  spot <- c(A = 100, B = 50, C = 20)
  curve <- term_structure(1:2, c(0.2, 0.3))
  paid <- data.frame(asset = c("B", "C"), time = 0.5, amount = 1:2)
  whole <- gbm_model(spot, list(0.2, 0.3, curve), corr, 0.03, 1:3 / 100, cash_dividends = paid)
  alone <- gbm_model(
    spot[c(3, 1)], list(curve, 0.2), 0.5, 0.03, c(0.03, 0.01), cash_dividends = paid[2, ]
  )
  option <- vanilla_option("put", 20, 1, worst_of(c(1, 0.2)))
  value <- function(model) price(option, model, 1024, seed = 1)$price
  expect_equal(value(subset(whole, c("C", "A"))), value(alone))
  expect_equal(
    subset(bates_model(spot, 1:3 / 50, 2, 0.04, 0.5, -0.6, 1:3, -0.1, 0.1, corr, 0.03), "B"),
    bates_model(spot[2], 0.04, 2, 0.04, 0.5, -0.6, 2, -0.1, 0.1, rate = 0.03)
  )
  expect_refusal(subset(whole, "D"), "`D`")
  expect_refusal(subset(as_custom(desk), "A"), "built-in model")
})

test_that("a trade's assets choose its part of a market, in its own order", {
  part <- subset(desk, c("C", "A"))
  value <- function(option, model) price(option, model, 1024, seed = 1)$price
  note <- function(on) small_phoenix(on = on, initial = c(22, 95))
  expect_identical(value(note(worst_of(assets = c("C", "A"))), desk), value(note(worst_of()), part))
  expect_identical(
    value(vanilla_option("call", 0, 1, basket(c(C = 5, A = -1))), desk),
    value(vanilla_option("call", 0, 1, basket(c(5, -1))), subset(desk, c("C", "A")))
  )
  first <- custom_option(payoff <- S[1], 1, assets = c("C", "A"))
  expect_price(price(first, desk, 4096, seed = 1), 20, 1e-9)
  expect_refusal(value(vanilla_option("call", 1, 1, basket(assets = "Z")), desk), "`Z`")
})
