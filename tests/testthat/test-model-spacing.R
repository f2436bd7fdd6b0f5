days <- seq(as.Date("2020-01-01"), by = "day", length.out = 1096)
working_days <- days[as.POSIXlt(days)$wday %in% 1:5]

# Prices that move on working days alone, with volatilities 0.2 and correlation 0.6.
traded <- function(seed) {
  z <- withr::with_seed(seed, matrix(rnorm(2 * length(working_days)), ncol = 2))
  moves <- 0.2 / sqrt(261) * cbind(A = z[, 1], B = 0.6 * z[, 1] + 0.8 * z[, 2])
  data.frame(Date = working_days, 100 * exp(apply(moves, 2, cumsum)))
}
fit <- function(prices, ...) suppressMessages(estimate_gbm(prices, 0, ...))

test_that("a regular series with rows left out takes its times from the index", {
  skip_if_not_installed("zoo")
  stocks <- zoo::as.zoo(EuStockMarkets)
  kept <- seq(1, 1860, 5)
  weekly <- diff(log(EuStockMarkets[kept, ]))
  expect_message(market <- estimate_gbm(stocks[kept, ], 0), "times are taken from its index")
  expect_equal(market$vol, apply(weekly, 2, sd) * sqrt(52))
  expect_equal(market$vol[["DAX"]], 0.1749, tolerance = 1e-3)
  expect_equal(expect_silent(estimate_gbm(stocks[kept, ], 0, 0, 52))$vol, market$vol)
  expect_message(estimate_gbm(stocks[kept, ], 0, 0, 260), "show 52 rows a year")

  blanked <- EuStockMarkets
  blanked[-kept, ] <- NA
  expect_equal(fit(blanked)[c("vol", "corr")], list(vol = market$vol, corr = cor(weekly)))

  numbered <- zoo::zoo(unclass(EuStockMarkets))
  expect_equal(fit(numbered[-(500:900), ], 0, 260)$vol, fit(stocks[-(500:900), ])$vol)
  expect_message(estimate_gbm(numbered[kept, ], 0, 0, 260), "index moves by 5")
  twice <- suppressWarnings(zoo::zoo(2:5, c(1, 2, 2, 3)))
  expect_refusal(fit(twice, 0, 12), "index of row 3 is 2")
})

test_that("with irregular rows each squared return and cross product has its own span", {
  kept <- withr::with_seed(1, sort(sample(1096, 200)))
  market <- gbm_model(c(A = 50, B = 80), c(0.2, 0.4), 0.6, 0)
  prices <- matrix(simulate(market, 1, 1, kept / 365.25), 200)
  spans <- diff(kept) / 365.25
  errors <- residuals(lm(diff(log(prices)) / sqrt(spans) ~ 0 + sqrt(spans)))
  table <- data.frame(Date = days[kept], prices)
  expect_message(market <- estimate_gbm(table, 0), "irregular spacing: 199 returns")
  expect_equal(unname(market$vol), sqrt(colSums(errors^2) / 198))
  expect_equal(market$corr[1, 2], cov2cor(crossprod(errors))[1, 2])
  expect_equal(fit(table, 0, 252)$vol, market$vol)
})

test_that("a long gap counts as one return, however it is written", {
  gap <- 200:498
  expect_message(estimate_gbm(traded(1)[-gap, ], 0), "from 2020-10-05 to 2021-11-29")
  estimates <- vapply(1:40, function(seed) {
    prices <- traded(seed)
    market <- fit(prices[-gap, ])
    counted <- fit(prices[-gap, ], 0, 261)
    prices$A[gap] <- NA
    c(market$vol[[1]], counted$vol[[1]], fit(prices)$vol[[1]], market$corr[1, 2])
  }, numeric(4))
  count <- length(working_days) - length(gap) - 1
  se <- c(rep(0.2 / sqrt(2), 3), 1 - 0.6^2) / sqrt(count)
  expect_lt(max(abs(estimates - c(0.2, 0.2, 0.2, 0.6)) / se), 4)
})

test_that("weekends are no part of the spans of thinned trading days", {
  vols <- vapply(1:40, function(seed) {
    fit(traded(seed)[withr::with_seed(seed, sort(sample(783, 550))), ])$vol[[1]]
  }, 0)
  expect_price(sample_mean(vols), 0.2)
})

test_that("weekends and holidays are even spacing", {
  prices <- traded(1)[-c(70, 71, 130, 196:201, 256, 257, 262, 400, 520), ]
  returns <- diff(log(as.matrix(prices[-1])))
  spans <- diff(as.numeric(prices$Date)) / 365.25
  surprises <- returns - outer(spans, colSums(returns) / sum(spans))
  market <- expect_silent(estimate_gbm(prices, 0))
  expect_equal(market$vol, sqrt(colSums(surprises^2) / (sum(spans) - sum(spans^2) / sum(spans))))
  expect_equal(market$corr, cor(returns))
  counted <- expect_silent(estimate_gbm(prices, 0, 0, 252))
  expect_equal(counted$vol, apply(returns, 2, sd) * sqrt(252))
})

test_that("a weekly series beside a daily one is correlated week by week", {
  prices <- traded(1)
  fridays <- as.POSIXlt(prices$Date)$wday == 5
  prices$B[!fridays] <- NA
  expect_equal(fit(prices)$corr, cor(diff(log(as.matrix(prices[fridays, -1])))))
})

test_that("a large move over a gap is no split, and saved row numbers are no asset", {
  prices <- traded(1)[-(200:698), ]
  prices$A[-(1:199)] <- 2.5 * prices$A[-(1:199)]
  expect_warning(market <- fit(prices), NA)
  file <- withr::local_tempfile()
  write.csv(prices, file)
  expect_equal(fit(read.csv(file))$vol, market$vol)
})

test_that("prices on fixed weekdays give the volatility of all weekdays", {
  withr::local_seed(1)
  days <- as.Date("2000-01-03") + 0:6999
  days <- days[format(days, "%u") < "6"]
  prices <- data.frame(date = days, A = exp(cumsum(rnorm(length(days), sd = 0.2 / sqrt(261)))))
  for (kept in list(c(1, 5), c(1, 3, 5), 1:3)) {
    rows <- format(days, "%u") %in% kept
    found <- suppressMessages(estimate_gbm(prices[rows, ], 0))$vol
    expect_lt(abs(found - 0.2), 4 * 0.2 / sqrt(2 * sum(rows)))
  }
})

test_that("a short bar on Sundays, in all weeks or some, adds no variance", {
  weekday <- as.POSIXlt(days)$wday
  moves <- withr::with_seed(1, rnorm(length(days))) * c(0.002, rep(0.01, 5), 0)[weekday + 1]
  prices <- data.frame(date = days, A = exp(cumsum(moves)))
  for (share in c(1, 2)) {
    kept <- prices[weekday %in% 1:5 | weekday == 0 & seq_along(days) %% share == 0, ]
    years <- as.numeric(diff(range(kept$date))) / 365.25
    expect_equal(fit(kept)$vol[[1]], sqrt(sum(diff(log(kept$A))^2) / years), tolerance = 0.005)
  }
})
