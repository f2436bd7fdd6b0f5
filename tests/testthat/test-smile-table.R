test_that("of two series on one expiry, one is kept", {
  evening <- with_spreads(priced_chain(data.frame(maturity = 0.02, strike = 94:106, vol = 0.3)))
  morning <- with_spreads(priced_chain(data.frame(maturity = 0.02, strike = 97:103, vol = 0.27)))
  morning$ask <- morning$ask + 0.01
  both <- rbind(cbind(morning, root = "AM"), cbind(evening, root = "PM"))
  for (chain in list(both, both[names(both) != "root"])) {
    surface <- vol_surface(chain, 100)
    second <- surface$dropped$reason == "second series of its expiry"
    expect_identical(row.names(surface$dropped)[second], as.character(1:14))
    expect_lt(max(abs(predict(surface) - 0.3)), 1e-3)
  }
})

test_that("a repeated row gives way to a narrower spread", {
  quotes <- data.frame(
    maturity = 1, strike = 100, type = c("C", " Call"), bid = c(7, 7.9), ask = c(9, 8.1), root = "A"
  )
  dropped <- implied_quotes(quotes, 100, 0, 0)$dropped
  expect_identical(dropped[c("row", "reason")], data.frame(row = 1L, reason = "repeated"))
})

test_that("maturities that differ by rounding are one", {
  quotes <- data.frame(maturity = c(0.3, 0.1 + 0.2), strike = c(95, 105), vol = 0.2)
  expect_identical(vol_surface(quotes, 100, 0, 0)$maturities, 0.3)
})

test_that("the tick is the coarsest step that the prices share", {
  expect_equal(price_tick(c(0.05, 12.35, NA, 0)), 0.05)
  expect_equal(price_tick(c(0.05, 4500.01)), 0.01)
  expect_identical(price_tick(c(pi, exp(1))), 0)
})

test_that("a table that is not of quotes is refused", {
  quotes <- data.frame(maturity = 1, strike = 100, type = "call", price = 8)
  refused <- function(quotes, pattern) expect_refusal(vol_surface(quotes, 100, 0, 0), pattern)
  refused("quotes.csv", "must be a data frame")
  refused(quotes[0, ], "It is empty")
  refused(quotes[-3], "needs the columns")
  refused(transform(quotes, strike = "100"), "`quotes\\$strike` must hold numbers")
  refused(transform(quotes, type = "future"), 'Row 1 is "future"')
  refused(transform(quotes, maturity = "soon"), "`quotes\\$maturity` must hold dates")
  refused(transform(quotes, price = 101), "outside the no-arbitrage bounds \\(1\\)")
})

skewed <- expand.grid(strike = seq(80, 120, 10), maturity = c(0.25, 1.5))
skewed$vol <- 0.2 - 0.1 * log(skewed$strike / 100)
skewed$forward <- 100 * exp(0.03 * skewed$maturity)
fitted_vols <- function(quotes, ...) {
  predict(suppressMessages(vol_surface(quotes, 100, ...)), skewed$maturity, skewed$strike)
}

test_that("moneyness, deltas and tenors give the surface that strikes and years do", {
  expected <- fitted_vols(skewed, 0.05, 0.02)
  sd <- skewed$vol * sqrt(skewed$maturity)
  yield <- exp(-0.02 * skewed$maturity)
  calls <- yield * pnorm(log(skewed$forward / skewed$strike) / sd + sd / 2)
  puts <- skewed$strike < 100
  places <- list(
    list(moneyness = skewed$strike / 100), list(moneyness = skewed$strike), list(delta = calls),
    list(delta = 100 * (calls - puts * yield)),
    list(delta = abs(calls - puts * yield), type = ifelse(puts, "put", "call"))
  )
  for (place in places) expect_equal(fitted_vols(cbind(skewed[2:3], place), 0.05, 0.02), expected)
  tenors <- transform(skewed[1:3], maturity = rep(c("3M", "1y6m"), each = 5))
  expect_equal(fitted_vols(tenors, 0.05, 0.02), expected)
  dated <- vol_surface(tenors, 100, 0.05, 0.02, as_of = "2024-08-31")
  expect_identical(format(unique(dated$fit$expiry)), c("2024-11-30", "2026-02-28"))
  expect_refusal(fitted_vols(cbind(skewed[c(1, 3)], tenor = 30), 0, 0), "must hold dates")
  expect_refusal(fitted_vols(cbind(skewed[2:3], moneyness = -2:2), 0, 0), "must be positive")
})

test_that("a column of forwards gives the yield or the rate, and is checked against both", {
  cash <- data.frame(time = 0.5, amount = 2)
  markets <- list(list(rate = 0.04), list(dividend = 0), list(rate = 0, cash_dividends = cash))
  for (given in markets) {
    surface <- do.call(vol_surface, c(list(skewed, 100), given))
    expect_equal(predict(surface, skewed$maturity, what = "forward"), skewed$forward)
  }
  expect_warning(vol_surface(skewed, 100, 0.03, 0.01), "miss `quotes.forward` by up to 1.5%")
  expect_refusal(vol_surface(skewed, 100), "one of them is enough")
  expect_refusal(vol_surface(skewed, 1, 0), "does not suit `spot`")
})

test_that("volumes are not taken for volatilities", {
  quotes <- priced_chain(skewed[1:3])
  expected <- fitted_vols(quotes)
  for (volumes in list(c(0, 1, 0, 2), c(310, 12.5))) {
    quotes$vol <- rep_len(volumes, nrow(quotes))
    expect_message(vol_surface(quotes, 100), "`vol` holds no volatilities")
    expect_equal(fitted_vols(quotes), expected)
  }
})

test_that("an index's monthly options expire at the open", {
  vol_of <- function(expiry, days, ...) {
    quotes <- priced_chain(data.frame(maturity = days / 365, strike = 96:104, vol = 0.16))
    quotes <- data.frame(quotes[c("strike", "type", "price")], expiry = as.Date(expiry), ...)
    path <- tempfile()
    write.csv(quotes, path)
    read <- read_quotes(path, as.Date(expiry) - 3, 100)
    predict(vol_surface(read), 0.007, 100)
  }
  early <- 3 - 6.5 / 24
  found <- c(
    vol_of("2025-10-17", early, root = "SPX"), vol_of("2025-10-17", 3, root = "SPXW"),
    vol_of("2025-10-24", 3, root = "SPX"), vol_of("2026-06-18", early, root = "NDX"),
    vol_of("2012-10-20", early - 1, root = "^SPX"),
    vol_of("2012-10-20", early - 1, settlement = "AM")
  )
  expect_equal(found, rep(0.16, 6), tolerance = 1e-4)
  # A column of that name may hold prices.
  quotes <- priced_chain(skewed[1:3])
  expect_equal(fitted_vols(cbind(quotes, settlement = quotes$price)), fitted_vols(quotes))
})
