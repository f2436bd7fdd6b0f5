skewed <- local_vol_model(skewed_surface())
mixed <- slv_model(skewed, 0.05, 1.5, 0.05, 0.6, -0.7)

heston_surface <- function(model, maturities) {
  quotes <- expand.grid(place = seq(-4, 2.5, 0.25), maturity = maturities)
  quotes$strike <- 100 * exp(quotes$place * 0.3 * sqrt(quotes$maturity))
  quotes$type <- ifelse(quotes$strike < 100, "put", "call")
  quotes$price <- mapply(quotes$type, quotes$strike, quotes$maturity, FUN = function(...) {
    formula_price(vanilla_option(...), model)
  })
  quotes <- quotes[quotes$price > 1e-4, -1]
  vol_surface(quotes, spot = 100, rate = model$rate, dividend = model$dividend[[1]])
}

test_that("vanillas are repriced, also with a random rate and after a shock", {
  expect_lt(max(abs(mixed$fit$fitted - mixed$fit$vol)), 1e-3)
  expect_repriced(mixed, 0.5)
  expect_repriced(hull_white(mixed, 0.05, 0.02, 0.4), 2)
  expect_repriced(
    shock(mixed, spot = -0.1, vol = 0.05), 1, shock(skewed, spot = -0.1, vol = 0.05)$surface[[1]]
  )
})

test_that("no mixing is local volatility", {
  option <- asian_option("call", 100, 1, 4)
  expect_identical(
    price(option, update(mixed, mixing = 0), 2^12, seed = 1)$price,
    price(option, skewed, 2^12, seed = 1)$price
  )
})

test_that("forward starts match the published prices", {
  rows <- read_reference("slv_forward_skew")
  model <- with(rows[[1]], slv_model(
    local_vol_model(vol_surface(local_vol, spot, rate, div_yield)),
    v0, kappa, theta, vol_of_vol, rho_sv, mixing
  ))
  for (row in rows) {
    result <- price(with(row, forward_start_option(type, moneyness, 1, 2)), model, 2^16, seed = 1)
    at <- function(vol) black_scholes(row$type, 100, 100 * row$moneyness, vol, 0.03, 1)
    expect_price(result, row$price, at(row$value + row$tolerance) - at(row$value), row$id)
  }
})

test_that("Heston's own surface has a leverage of 1, and double no-touches match", {
  rows <- read_reference("slv_double_no_touch")
  plain <- heston_model(100, 0.09, 1, 0.06, 0.8, -0.8, rate = 0.02, dividend = 0.01)
  local <- local_vol_model(heston_surface(plain, c(1 / 48, 1 / 24, 1:12 / 12)))
  table <- slv_model(local, 0.09, 1, 0.06, 0.8, -0.8)$leverage
  near <- table$time > 0.1 & abs(log(table$price / 95)) < 0.2 * sqrt(table$time)
  expect_lt(max(abs(table$leverage[near] - 1)), 0.05)
  model <- slv_model(local, 0.09, 1, 0.06, 0.8, -0.8, mixing = 0.9)
  for (row in rows) {
    option <- touch_option(c(row$lower, row$upper), "double_out", row$maturity, "continuous")
    expect_price(price(option, model, 2^14, seed = 1), row$value, row$tolerance, row$id)
  }
})

test_that("a vanilla's Greeks are those of its surface, and 0 in the variance's parameters", {
  put <- vanilla_option("put", 90, 1)
  asked <- c("delta", "gamma", "vega", "rho", "theta")
  expect_same_greeks(
    price(put, mixed, 2^15, reduction = "sobol", greeks = asked, seed = 1),
    price(put, skewed, 2^15, greeks = asked, seed = 2), 0.01
  )
  own <- price(put, mixed, 2^15, reduction = "sobol", greeks = "parameters", seed = 1)
  expect_greeks(own, numeric(6))
})

test_that("a forward start's slope in `mixing` is that of models fitted anew", {
  option <- forward_start_option("put", 0.9, 0.5, 1)
  ends <- lapply(c(0.7, 1.3), function(mixing) {
    price(option, update(mixed, mixing = mixing), 2^16, seed = 1)
  })
  expect_some_greeks(
    price(option, mixed, 2^16, greeks = "parameters", seed = 2),
    c("d/dmixing" = (ends[[2]]$price - ends[[1]]$price) / 0.6),
    4 * (ends[[1]]$se + ends[[2]]$se) / 0.6
  )
})

test_that("assets with the same parameters and correlations of 1 are one asset", {
  twins <- list(
    heston_model(c(100, 100), 0.04, 1.5, 0.04, 0.8, -0.7, corr = 1, rate = 0.03, vol_corr = 1),
    slv_model(local_vol_model(rep(skewed$surface, 2), corr = 1), 0.05, 1.5, 0.05, 0.6, -0.7, 1, 1)
  )
  for (model in twins) {
    ends <- simulate(model, 100, seed = 1, times = 1)
    expect_equal(ends[, 1, 1], ends[, 1, 2], tolerance = 1e-6)
  }
  apart <- summary(update(twins[[1]], vol_corr = 0))
  expect_lt(apart$corr[1, 2], 0.9)
  expect_output(print(apart), "Correlation of returns")
})

test_that("a leverage that fits badly says so, and bad input is refused", {
  expect_warning(slv_model(skewed, 0.02, 0.2, 0.02, 3, -0.9), "misses its surface by up to")
  expect_refusal(slv_model(gbm_model(100, 0.2, rate = 0), 0.04, 1, 0.04, 0.5, 0), "local_vol_model")
  three <- heston_model(rep(100, 3), 0.04, 1, 0.04, 0.5, -0.5, corr = 0.5, rate = 0)
  expect_refusal(update(three, vol_corr = -0.9), "vol_corr")
  expect_output(print(mixed), "repriced within")
  expect_drawn(mixed)
})
