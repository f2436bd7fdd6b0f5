test_that("American puts give back their volatility", {
  # The prices come from a much finer tree of another kind.
  put <- vanilla_option("put", 40, 1, exercise = american())
  for (spot in c(36, 40, 44)) {
    price <- binomial_price(put, gbm_model(spot, 0.2, rate = 0.06))
    quote <- data.frame(maturity = 1, strike = 40, type = "put", price = price)
    expect_lt(abs(implied_quotes(quote, spot, 0.06, 0, NULL, "american")$quotes$vol - 0.2), 5e-4)
    expect_gt(implied_quotes(quote, spot, 0.06, 0)$quotes$vol, 0.205)
  }
})

test_that("an American chain gives its rate, yield and smile", {
  quotes <- shifted_quotes(c(0.5, 1.5), seq(80, 120, 5))
  chain <- priced_chain(quotes)
  for (market in list(c(0.06, 0.01), c(0.01, 0.07))) {
    chain$price <- mapply(function(type, strike, maturity, vol) {
      model <- gbm_model(100, vol, rate = market[1], dividend = market[2])
      binomial_price(vanilla_option(type, strike, maturity, exercise = american()), model)
    }, chain$type, chain$strike, chain$maturity, quotes$vol)
    expect_message(surface <- vol_surface(chain, 100, exercise = "american"), "cash dividends")
    expect_lt(max(abs(surface$rate$values - market[1])), 1e-3)
    expect_lt(max(abs(surface$dividend$values - market[2])), 1e-3)
    expect_lt(max(abs(predict(surface) - quotes$vol)), 5e-4)
  }
})

test_that("a put that is worth its exercise has no volatility", {
  quotes <- data.frame(maturity = 1, strike = c(100, 160), type = "put", price = c(6, 60))
  dropped <- implied_quotes(quotes, 100, 0.06, 0, exercise = "american")$dropped
  expect_identical(dropped$strike, 160)
  expect_identical(dropped$reason, "outside the no-arbitrage bounds")
})

test_that("premiums from local volatility give back the European volatilities of a skew", {
  # The price plus a shift that grows at the rate is lognormal, so a tree of that sum is exact.
  american_put <- function(strike, time, steps = 1500) {
    up <- exp(0.1 * sqrt(time / steps))
    chance <- (exp(0.06 * time / steps) - 1 / up) / (up - 1 / up)
    values <- numeric(steps + 2)
    for (step in steps:0) {
      prices <- 200 * up^(2 * 0:step - step) - 100 * exp(0.06 * time * step / steps)
      held <- exp(-0.06 * time / steps) * (chance * values[-1] + (1 - chance) * values[-(step + 2)])
      values <- pmax(held, strike - prices)
    }
    values
  }
  quotes <- expand.grid(strike = seq(70, 130, 6), maturity = c(0.25, 0.5, 1))
  european <- function(type) {
    with(quotes, black_scholes(type, 200, strike + 100 * exp(0.06 * maturity), 0.1, 0.06, maturity))
  }
  chain <- function(puts) {
    rbind(
      cbind(quotes, type = "call", price = european("call")),
      cbind(quotes, type = "put", price = puts)
    )
  }
  vols <- function(surface) predict(surface, 1, c(88, 100, 104))
  right <- vols(vol_surface(chain(european("put")), 100, 0.06, 0))
  americans <- chain(mapply(american_put, quotes$strike, quotes$maturity))
  fit <- function(...) vol_surface(americans, 100, 0.06, 0, exercise = "american", ...)
  expect_message(tree <- fit(), "other premiums.*local_vol")
  expect_equal(tree$premium_error, max(abs(vols(tree) - right)), tolerance = 0.3)
  local <- expect_silent(fit(premium = "local_vol"))
  expect_lt(max(abs(vols(local) - right), local$premium_error), 1e-4)
})
