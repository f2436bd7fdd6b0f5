test_that("bad terms are refused by name", {
  expect_refusal(vanilla_option("straddle", 100, 1), '`type` must be one of "call", "put"')
  expect_refusal(vanilla_option("call", c(90, 100), 1), "`strike` must be a single number")
  expect_refusal(vanilla_option("call", NA, 1), "`strike` must be finite")
  expect_refusal(vanilla_option("call", 100, -1), "`maturity` must be at least 0")
  expect_refusal(vanilla_option("call", 100), "`maturity` is missing")
  expect_refusal(vanilla_option("call", 100, 1, on = c(1, 1)), "`on` must be made by")
  expect_refusal(vanilla_option("call", 100, 1, exercise = "european"), "`exercise`")
  expect_refusal(digital_option("call", 100, 1, cash = Inf), "`cash` must be finite")
  expect_refusal(basket(c(0, 0)), "not all be zero")
  expect_refusal(worst_of(c(1, -1)), "`weights` must be positive")
  expect_refusal(price(`[[<-`(at_the_money, "strike", "a"), uneven), "`strike`")
})

test_that("options are plain lists that print their terms", {
  option <- digital_option("put", 5, 0.5, cash = 2, on = basket(c(A = 1, B = -1)))
  expect_named(option, c("type", "strike", "maturity", "cash", "on"))
  expect_identical(
    format(option),
    "Digital put on a spread (weights A 1, B -1), strike 5, maturity 0.5, paying 2"
  )
  expect_output(print(at_the_money), "European call on a basket, strike 100, maturity 1")
})
