mehrdoust <- list(
  list(model = equal_assets(4), strike = 100, value = 11.92139, rounding = 5e-6),
  list(model = equal_assets(10), strike = 100, value = 11.62029, rounding = 5e-6),
  list(model = four_stocks, strike = 23, value = 2.2738374, rounding = 5e-8)
)

test_that("the defaults give the prices of Mehrdoust et al. with a standard error under 1e-4", {
  for (case in mehrdoust) {
    result <- price(vanilla_option("call", case$strike, 1), case$model, seed = 1)
    expect_price(result, case$value, case$rounding)
    expect_lt(result$se, 1e-4)
  }
})

test_that("the four-stock price is the one that quadrature gives", {
  expect_lt(abs(quadrature_call(four_stocks, rep(0.25, 4), 23, 1, nodes = 40) - 2.2738374), 5e-8)
})

test_that("the four methods of Mehrdoust et al. have standard errors like the printed ones", {
  printed <- rbind(
    c(0.13, 0.05, 0.04, 0.04), c(0.12, 0.04, 0.03, 0.03), c(0.030, 0.015, 0.011, 0.008)
  )
  last_digit <- c(0.01, 0.01, 0.001)
  # The paper counts an antithetic pair as one.
  paths <- c(none = 1e4, antithetic = 2e4, terminal = 1e4, mean_mc = 1e4)
  for (row in 1:3) {
    case <- mehrdoust[[row]]
    for (column in 1:4) {
      result <- price(
        vanilla_option("call", case$strike, 1), case$model,
        paths = paths[[column]], reduction = names(paths)[column], seed = 1
      )
      expect_price(result, case$value, case$rounding)
      # One printed digit, and four times the 1.5% noise of a standard error from 10,000 paths.
      expect_lt(abs(result$se - printed[row, column]), last_digit[row] + 0.06 * result$se)
    }
  }
})

test_that("the defaults give every published basket, spread and rainbow price", {
  for (file in c("basket-krekel", "basket-spread", "rainbow-spread")) {
    for (row in read_reference(file)) {
      option <- vanilla_option(row$type, row$strike, row$maturity, reference_underlying(row))
      result <- price(option, reference_model(row), seed = 1)
      expect_price(result, row$value, row$tolerance + 4 * sum(row$std_err), row$id)
    }
  }
})

test_that("where the published price is a simulation, quadrature confirms our further digits", {
  # Ju (2002) has 4.3969 with a standard error of 0.0004.
  model <- gbm_model(rep(100, 5), vol = 0.2, corr = 0.5, rate = 0.05)
  weights <- c(0.05, 0.15, 0.2, 0.25, 0.35)
  coarse <- quadrature_call(model, weights, 110, 1, nodes = 16)
  fine <- quadrature_call(model, weights, 110, 1, nodes = 20)
  expect_lt(abs(fine - coarse), 2e-5)
  result <- price(vanilla_option("call", 110, 1, basket(weights)), model, seed = 1)
  expect_price(result, fine, abs(fine - coarse))
})
