history <- function(count = 300, by = "day", assets = 2) {
  dates <- seq(as.Date("2019-01-31"), by = by, length.out = count)
  market <- gbm_model(c(A = 50, B = 80, C = 20)[1:assets], c(0.2, 0.4, 0.3)[1:assets], 0.6, 0)
  paths <- simulate(market, 1, 1, as.numeric(dates - dates[1]) / 365.25)
  data.frame(Date = dates, matrix(paths, count, dimnames = list(NULL, names(market$spot))))
}
quietly <- function(prices, ...) suppressMessages(estimate_gbm(prices, rate = 0.01, ...))
estimates <- function(...) quietly(...)[c("spot", "vol", "corr")]
daily <- history()

test_that("a ts gives the sample volatilities and correlations of its log returns", {
  market <- expect_silent(estimate_gbm(EuStockMarkets, rate = 0.03))
  returns <- diff(log(EuStockMarkets))
  expect_equal(market$spot, EuStockMarkets[1860, ])
  expect_equal(market$vol, apply(returns, 2, sd) * sqrt(260))
  expect_equal(market$corr, cor(returns))
  expect_equal(
    estimates(unclass(EuStockMarkets), periods_per_year = 260), market[c("spot", "vol", "corr")]
  )
  expect_identical(estimates(cbind(a = 5, b = 1:4), periods_per_year = 1)$corr[1, 2], 0)
  withr::local_pdf(NULL)
  expect_invisible(plot(market))
  expect_refusal(plot(stock), "estimate_gbm")
})

test_that("dates annualise daily, weekly and monthly rows, with weekends and gaps", {
  long <- history(2000)
  weekdays <- long[as.POSIXlt(long$Date)$wday %in% 1:5, ]
  for (prices in list(weekdays, history(600, "week"), history(600, "month"), long[-(900:930), ])) {
    # Uneven spans raise the error of a variance by less than half.
    expect_lt(max(abs(quietly(prices)$vol / c(0.2, 0.4) - 1)), 4 * 1.5 / sqrt(2 * nrow(prices)))
  }
  expect_equal(quietly(daily)$vol, sapply(daily[-1], function(x) sd(diff(log(x)))) * sqrt(365.25))
  expect_equal(quietly(daily, periods_per_year = 252)$vol, quietly(daily)$vol * sqrt(252 / 365.25))
})

test_that("every container, order and spelling of the dates gives the same model", {
  expected <- estimates(daily)
  withr::local_locale(c(LC_TIME = "C"))
  formats <- c(
    "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d-%b-%Y", "%B %d, %Y", "%d/%m/%y",
    "%Y-%m-%dT16:00:00Z", "%a, %d %b %Y"
  )
  for (format in formats) {
    file <- withr::local_tempfile()
    write.csv(transform(daily, Date = format(Date, format))[300:1, ], file, row.names = FALSE)
    expect_equal(estimates(read.csv(file)), expected, label = format)
  }
  write.csv(daily[c(2, 1, 3)], file)
  expect_message(estimate_gbm(read.csv(file), 0), "Column X only numbers the rows")
  expect_equal(estimates(read.csv(file, stringsAsFactors = TRUE)), expected)
  expect_equal(estimates(data.frame(daily[-1], row.names = daily$Date)[c(7:300, 1:6), ]), expected)
  late <- as.POSIXct(paste(daily$Date, "23:30"), tz = "America/New_York")
  expect_equal(estimates(transform(daily, Date = late)), expected)
  skip_if_not_installed("xts")
  expect_equal(estimates(zoo::zoo(daily[-1], daily$Date)), expected)
  expect_equal(estimates(xts::xts(daily[-1], late)), expected)
  months <- zoo::zoo(daily[-1], zoo::as.yearmon(2000 + 1:300 / 12))
  expect_equal(estimates(months), estimates(daily, periods_per_year = 12))
})

test_that("gaps and shorter histories are used as far as they go, and reported", {
  ragged <- history(400, assets = 3)
  ragged$B[1:100] <- NA
  ragged$C[c(50:52, 400)] <- NA
  ragged[200, -1] <- NA
  ragged$empty <- NA
  expect_message(
    market <- estimate_gbm(ragged, 0),
    "empty, and is left out.*1 row with no prices.*B starts later.*C lacks 3 prices.*C ends early"
  )
  expect_identical(market$spot, c(A = ragged$A[400], B = ragged$B[400], C = ragged$C[399]))
  expect_equal(market$vol[["B"]], quietly(ragged[101:400, c(1, 3)])$vol[["B"]])
  expect_equal(market$corr[1, 2], quietly(ragged[101:400, 1:3])$corr[1, 2])

  moves <- cumsum(sin(1:20))
  pieces <- exp(
    cbind(
      c(moves, moves, NA * moves), c(moves, NA * moves, moves), c(NA * moves, moves, -moves)
    ) / 10
  )
  expect_warning(quietly(pieces, periods_per_year = 12), "nearest valid one")
})

test_that("what is wrong or ambiguous is named by column and row", {
  edited <- function(column, row, value) {
    `[[<-`(daily, column, value = replace(daily[[column]], row, value))
  }
  text_dates <- function(row, value) transform(daily, Date = replace(format(Date), row, value))
  expect_refusal(quietly(edited("B", 7, 0)), "Row 7 of column B is 0")
  expect_refusal(quietly(edited("B", 7, -0.01)), "not returns")
  expect_refusal(quietly(edited("A", 9, "null")), 'Column A.*Row 9 is "null".*na.strings')
  expect_refusal(quietly(edited("A", 9, "50,1")), "Row 9.*decimal comma")
  expect_refusal(quietly(edited("A", 1:300, "1,605.70")), "Column A.*between thousands")
  expect_refusal(quietly(edited("Date", 9, daily$Date[4])), "Rows 4 and 9 are both 2019-02-03")
  expect_refusal(
    quietly(text_dates(9, "2019-02-30")), 'column Date cannot be read.*Row 9 is "2019-02-30"'
  )
  expect_refusal(quietly(text_dates(9, "")), "Row 9 has none")
  expect_refusal(quietly(transform(daily, Date = 43500 + 1:300)), "cannot be read")
  expect_refusal(
    quietly(data.frame(day = sprintf("01/%02d/2020", 1:12), A = daily$A[1:12])),
    "ambiguous.*Row 2.*2020-02-01 or 2020-01-02"
  )
  expect_refusal(quietly(setNames(daily, c("Date", "High", "Low"))), "one asset's quotes")
  expect_refusal(quietly(daily[-1]), "`periods_per_year` is needed")
  expect_refusal(quietly(ts(daily$A)), "`periods_per_year` is needed")
  expect_refusal(quietly(daily[1:2, ]), "at least 3 rows")
  expect_refusal(quietly("prices.csv"), "does not exist")
  expect_warning(
    quietly(edited("A", 150:300, daily$A[150:300] / 2)),
    "column A changes by a factor of 0.[45].* row 150"
  )
  expect_warning(
    quietly(transform(daily, A = c(1, A[-1] / A[-300]))), "A does not look like prices"
  )
})

test_that("closes at different hours are noticed, and longer returns mend their correlation", {
  # A day has 8 parts, and B closes 5 of them after A.
  count <- 4000
  z <- withr::with_seed(1, matrix(rnorm(16 * count + 10), ncol = 2))
  logs <- apply(cbind(z[, 1], 0.6 * z[, 1] + 0.8 * z[, 2]), 2, cumsum) / 300
  closes <- exp(cbind(A = logs[8 * 1:count, 1], B = logs[8 * 1:count + 5, 2]))
  expect_message(
    estimate_gbm(closes, 0, 0, 252), "return of A .* of B a row earlier.*`corr_horizon`"
  )
  market <- expect_silent(estimate_gbm(closes, 0, 0, 252, corr_horizon = 10))
  expect_equal(market$corr, cor(diff(log(closes), 10)))
  # Overlapping returns are worth about one and a half times as many that do not overlap.
  expect_lt(abs(market$corr[1, 2] - 0.6 * (1 - 5 / 80)), 4 * (1 - 0.56^2) / sqrt(1.5 * count / 10))
  expect_silent(estimate_gbm(exp(logs), 0, 0, 252))
  expect_refusal(estimate_gbm(closes, 0, 0, 252, corr_horizon = count), "`corr_horizon` must")
})
