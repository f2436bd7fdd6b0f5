test_that("each row is the step of the closed forms, and the Greeks predict it", {
  moves <- list(
    days = 3, spot = c(-1, 0.4, 0), vol = c(0.004, -0.002, 0), rate = 5e-4, dividend = 1e-3
  )
  later <- update(
    desk, as_of = desk_day + 3, spot = desk$spot + moves$spot, vol = desk$vol + moves$vol,
    rate = 0.0305, dividend = desk$dividend + 1e-3, corr = 0.5
  )
  found <- explain_pnl(desk_book, desk, later, seed = 1)
  values <- vapply(0:5, function(count) do.call(desk_value, moves[seq_len(count)]), 0)
  expect_equal(found$source, c("time", "spot", "vol", "rate", "dividend", "corr", "other"))
  expect_estimates(found$pnl, found$se, c(diff(values), 0, 0))
  predicted <- vapply(names(moves), function(name) {
    near <- vapply(-1:1 / 100, function(by) do.call(desk_value, lapply(moves[name], `*`, by)), 0)
    50 * (near[3] - near[1]) + (name == "spot") * 5000 * sum(c(1, -2, 1) * near)
  }, 0)
  expect_equal(found$predicted[1:5] / unname(predicted), rep(1, 5), tolerance = 1e-3)
  expect_equal(tidy(found)$estimate, found$pnl)
  expect_drawn(found)
})

test_that("the rows sum to the change in value and the coupon that was paid", {
  note <- structured_note(desk_day + c(2, 200), 0.05, 0.8, on = worst_of(assets = c("A", "B")))
  later <- update(desk, as_of = desk_day + 4, spot = c(101, 49, 20), corr = 0.6)
  values <- function(close) {
    history <- data.frame(date = desk_day + 0:3, A = c(100, 100, close, 100), B = 50)
    found <- explain_pnl(note, desk, later, history = history, paths = 2^14, seed = 1)
    struck <- update(note, initial = c(100, 50))
    ends <- lapply(list(desk, later), function(model) {
      price(struck, model, 2^16, seed = 2, history = history)
    })
    se <- sqrt(sum(found$se)^2 + ends[[1]]$se^2 + ends[[2]]$se^2)
    expect_estimates(sum(found$pnl), se, ends[[2]]$price - ends[[1]]$price + 5 * (close > 80))
    expect_equal(attr(found, "paid"), 5 * (close > 80))
    expect_output(print(found), "Last value")
    found$pnl
  }
  expect_equal(values(99) - values(70), c(0, 5, 0, 0, 0, 0, 0))
})

test_that("smiles and stochastic volatility are explained too", {
  put <- vanilla_option("put", 95, 1)
  smile <- local_vol_model(displaced_surface(100, 0.12))
  found <- explain_pnl(put, smile, shock(smile, -0.02, 0.01), paths = 2^14, seed = 1)
  vol <- predict(smile$surface[[1]], 1, 95)
  values <- black_scholes("put", c(100, 98, 98), 95, vol + c(0, 0, 0.01), 0, 1)
  expect_estimates(found$pnl[2:3], found$se[2:3], diff(values), 2e-3)
  expect_equal(found$predicted, found$pnl, tolerance = 0.02)

  before <- heston_model(100, 0.04, 2, 0.05, 0.4, -0.6, rate = 0.02)
  vols <- update(before, v0 = 0.042, theta = 0.052)
  after <- update(vols, kappa = 2.1)
  found <- explain_pnl(put, before, after, paths = 2^16, seed = 1)
  values <- vapply(list(before, vols, after), fourier_call, 0, 95, 1)
  expect_estimates(found$pnl[c(3, 7)], found$se[c(3, 7)], diff(values), 0.01)
  expect_equal(found$predicted, found$pnl, tolerance = 0.05)
})

test_that("two markets that cannot be compared are refused", {
  refused <- function(to, pattern) expect_refusal(explain_pnl(desk_book, desk, to), pattern)
  refused(subset(desk, c("A", "B")), "same assets")
  refused(update(desk, as_of = desk_day - 1), "earlier day")
  refused(merton_model(desk$spot, 0.2, 1, 0, 0.1, 0, 0, as_of = desk_day), "same kind")
})
