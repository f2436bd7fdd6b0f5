jumpy <- bates_model(100, 0.04, 2, 0.05, 0.5, -0.7, 0.8, -0.15, 0.2, rate = 0.03, dividend = 0.01)

test_that("simulated prices are the sum over the jumps of Heston's", {
  value <- bates_call(jumpy, 105, 1)
  call <- vanilla_option("call", 105, 1)
  for (reduction in c("auto", "none")) {
    result <- price(call, jumpy, 2^14, reduction = reduction, seed = 1)
    expect_price(result, value, result$grid_error)
    expect_identical("conditional" %in% result$reduction, reduction == "auto")
  }
  pair <- update(jumpy, spot = c(80, 100), v0 = c(0.1, 0.04), intensity = c(3, 0.8), corr = 0.6)
  result <- price(update(call, on = basket(0:1)), pair, 2^14, seed = 1)
  expect_price(result, value, result$grid_error)
  expect_declarations_hold(dynamics(pair, c(0.5, 1)), 2^13)
})

test_that("without vol of vol it is Merton's model, and without jumps Heston's", {
  steady <- update(jumpy, theta = 0.04, vol_of_vol = 0)
  merton <- merton_model(100, 0.2, 0.8, -0.15, 0.2, rate = 0.03, dividend = 0.01)
  heston <- heston_model(100, 0.04, 2, 0.05, 0.5, -0.7, rate = 0.03, dividend = 0.01)
  for (option in list(
    continuous_barrier("call", 100, 0.5, 90, "down_out"), early_put(bermudan(4), 100)
  )) {
    expect_same_price(price(option, steady, 2^13, seed = 1), price(option, merton, 2^13, seed = 2))
    expect_same_price(
      price(option, update(jumpy, intensity = 0), 2^12, seed = 1),
      price(option, heston, 2^12, seed = 2)
    )
  }
})

test_that("longer steps keep a path's jumps, so exact steps show no error", {
  steady <- update(
    jumpy, spot = c(100, 90), theta = 0.04, vol_of_vol = 0, rho = 0, corr = 0.5, intensity = 5
  )
  result <- price(asian_option("put", 100, 1, 12), steady, 2^10, reduction = "none", seed = 1)
  problem <- as_problem(at_the_money, steady)
  final <- function(...) probe_paths(problem$dynamics, quote(S), 1, ...)
  expect_equal(final(longer_steps(problem, 16)$skipped), final(), tolerance = 1e-4)
  expect_lt(result$grid_error, 1e-4)
})

test_that("each parameter's Greek is a difference of Fourier prices", {
  call <- vanilla_option("call", 105, 0.5)
  parameters <- c("v0", "kappa", "theta", "vol_of_vol", "rho", jump_fields)
  expect_greeks(
    price(call, jumpy, 2^13, greeks = c("delta", "parameters"), seed = 1),
    formula_slopes(call, jumpy, c("spot", parameters))
  )
})

test_that("a Bates model is dated, printed, simulated and checked like the others", {
  dated <- update(jumpy, as_of = "2025-01-01")
  expect_identical(
    formula_price(vanilla_option("put", 90, "2026-01-01"), dated),
    formula_price(vanilla_option("put", 90, 1), jumpy)
  )
  expect_output(print(dated), "Bates model, 1 asset.*2025-01-01.*vol_of_vol.*jump_sd")
  expect_identical(dimnames(simulate(jumpy, 10, 1, 1))$variable, c("S", "v"))
  expect_refusal(update(jumpy, jump_sd = -1), "`jump_sd` must be at least 0")
  expect_refusal(update(jumpy, rho = 2), "`rho` must be at most 1")
})
