test_that("a shock moves the inputs that it names, and keeps the class", {
  moved <- shock(desk, c(B = -0.2), 0.05, 0.01, c(C = 0.03), 0.1)
  expect_equal(moved, update(
    desk, spot = c(100, 40, 20), vol = c(0.25, 0.35, 0.3), rate = 0.04, corr = 0.5,
    dividend = c(0.01, 0.02, 0.03)
  ))
  stochastic <- shock(heston_model(100, 0.04, 2, 0.09, 0.5, -0.7, rate = 0), vol = 0.1)
  expect_equal(unname(c(stochastic$v0, stochastic$theta)), c(0.09, 0.16))
  expect_message(repaired <- shock(desk, corr = -1.2), "repaired")
  expect_gte(min(eigen(repaired$corr)$values), -1e-12)
})

test_that("a smile follows the spot by its rule, and moves in parallel", {
  surface <- displaced_surface(100, 0.12)
  put <- vanilla_option("put", 90, 1)
  for (sticky in c("strike", "moneyness")) {
    moved <- shock(local_vol_model(surface, sticky = sticky), spot = -0.1, vol = 0.03)
    vol <- predict(surface, 1, if (sticky == "strike") 90 else 100) + 0.03
    value <- black_scholes("put", 90, 90, vol, 0, 1)
    # With no control on the surface's own puts, the paths alone must give that price.
    expect_gridded_price(price(put, moved, 2^16, reduction = "sobol", seed = 1), value, 2e-3)
  }
})

test_that("days pass with the spots as their closes", {
  days <- desk_day + 1:10
  asian <- asian_option("call", 90, max(days), days, on = basket(assets = "A"))
  later <- shock(desk, spot = 0.1, days = 10)
  expect_equal(later$as_of, max(days))
  expect_equal(price(asian, later, seed = 1)$price, 20)
  expect_equal(price(asian, shock(shock(desk, days = 4), 0.1, days = 6), seed = 1)$price, 16)
})

test_that("a shock that cannot be made says why", {
  expect_refusal(shock(desk, spot = -10), "relative move")
  expect_refusal(shock(desk, vol = -0.25), "below 0")
  expect_refusal(shock(desk, spot = c(Z = 0.1)), "`Z`")
  expect_refusal(shock(equal_assets(2), days = 1), "as_of")
  expect_refusal(shock(as_custom(desk), vol = 0.01), "no input that `vol` could move")
})
