days <- business_days("2024-01-28", "2024-02-23")
closes <- data.frame(
  date = days, A = 998 + seq_along(days) / 7, B = 1.002 + seq_along(days) %% 3 / 64
)
bars <- function(name) {
  close <- closes[[name]]
  data.frame(open = close + 1, high = close + 2, low = close - 1, close, volume = 1e7)
}
quietly <- suppressMessages
estimates <- function(prices, ...) quietly(estimate_gbm(prices, 0, ...))[c("spot", "vol", "corr")]

test_that("tables are read as files are, to the last digit", {
  long <- data.frame(
    symbol = rep(c("A", "B"), each = length(days)), date = days, rbind(bars("A"), bars("B"))
  )
  tokyo <- as.POSIXct(paste(days, "08:00"), tz = "Asia/Tokyo")
  forms <- list(
    closes, long, transform(long, symbol = factor(symbol), date = tokyo),
    `rownames<-`(as.matrix(closes[-1]), format(days)),
    list(A = cbind(days, bars("A")), B = data.frame(bars("B"), row.names = days))
  )
  for (form in forms) {
    expect_identical(quietly(read_prices(form)), closes)
    expect_equal(estimates(form), estimates(closes))
  }
  expect_equal(estimates(bars("A"), 0, 252)$vol[[1]], estimates(closes[2], 0, 252)$vol[[1]])
  expect_refusal(read_prices(long[c(1, 1), ] |> transform(close = 1:2)), "two prices.*Row 1.*Row 2")
  expect_refusal(read_prices(transform(closes, A = I(as.list(A)), B = I(cbind(B, B)))), "one value")
  for (names in list(c("PRC", "LOW"), c("ADJ.Close", "SAP.Close"), c("ROOT", "LOW"))) {
    expect_named(estimates(setNames(closes, c("date", names)))$spot, names)
  }
  fields <- paste0(rep(c("ADJ", "7203"), each = 2), c(".Open", ".Close"))
  merged <- setNames(cbind(days, bars("A")[c(1, 4)], bars("B")[c(1, 4)]), c("date", fields))
  expect_identical(quietly(read_prices(merged)), setNames(closes, c("date", "ADJ", "7203")))
  expect_named(estimates(transform(long, symbol = (symbol == "B") + 11))$spot, c("11", "12"))
  expect_refusal(read_prices(closes[0, ]), "no rows")
  expect_refusal(read_prices(list(mean)), "must be the path")
})

test_that("quantmod's histories are read alone, merged or in a list", {
  skip_if_not_installed("xts")
  each <- lapply(c("A", "B"), function(name) {
    xts::xts(
      setNames(bars(name), paste0(name, c(".Open", ".High", ".Low", ".Close", ".Volume"))), days
    )
  })
  for (form in list(each, do.call(merge, each))) {
    expect_identical(quietly(read_prices(form)), closes)
    expect_equal(estimates(form), estimates(closes))
  }
  expect_identical(quietly(read_prices(each[[2]])), closes[-2])
  only <- check_history(do.call(merge, lapply(each, `[`, , 4)))
  expect_identical(history_columns(only, list(count = 2, names = c("B", "A"))), 2:1)
})

test_that("quantmod's chains are read for one expiry or several", {
  side <- function(expiry, type) {
    quotes <- priced_chain(
      data.frame(maturity = as.numeric(expiry - days[1]) / 365, strike = 9:11 * 10, vol = 0.3)
    )
    quotes <- quotes[quotes$type == type, ]
    letter <- toupper(substr(type, 1, 1))
    data.frame(
      ContractID = sprintf("AB%s%s%08d", format(expiry, "%y%m%d"), letter, 1000 * quotes$strike),
      Expiration = .POSIXct(86400 * as.numeric(expiry), "America/New_York"), Strike = quotes$strike,
      Bid = quotes$price - 0.01, Ask = quotes$price + 0.01, Vol = 40L
    )
  }
  expiries <- days[1] + c(81, 172)
  chain <- lapply(expiries, function(expiry) {
    list(calls = side(expiry, "call"), puts = side(expiry, "put"))
  })
  expect_identical(unique(read_quotes(chain, days[1], 100)$expiry), expiries)
  for (form in list(chain, chain[[2]], rbind(chain[[2]]$calls, chain[[2]]$puts))) {
    expect_equal(predict(vol_surface(form, 100, as_of = days[1]), 0.4, 100), 0.3, tolerance = 1e-3)
  }
  expect_refusal(read_quotes(list(calls = NULL)), "no table")
})

test_that("a workbook's sheets are read as files are", {
  skip_if_not_installed("readxl")
  path <- test_path("reference", "market.xlsx")
  expect_message(read <- read_prices(path), "first of the sheets `closes`, `chain`")
  expect_identical(read, data.frame(date = days[1:3], A = c(998, 1.002, NA), B = c(1.5, 2, 2.5)))
  quotes <- read_quotes(path, days[1], 100, sheet = "chain")
  expect_identical(quotes$expiry, as.Date(c("2024-03-01", "2024-03-01")))
  expect_identical(quotes$ask, c(2.125, 3))
  expect_refusal(read_prices(path, sheet = "other"), "cannot be read")
})

test_that("text in a table needs evidence of its decimal mark, as in a file", {
  index <- data.frame(date = days, close = sprintf("20.%03d", 90 + seq_along(days)))
  expect_refusal(read_prices(index), "ambiguous")
  expect_equal(read_prices(index, decimal = ",")$close, 20090 + seq_along(days))
})

test_that("a header that is written as a comment names the assets", {
  lines <- c("# Date: today", "# Date,A,B", paste(days, 1.5, 2.5, sep = ","))
  expect_named(prices_in(lines), c("date", "A", "B"))
})

test_that("a chain's unknown columns are reported", {
  chain <- data.frame(
    expiry = days[9], strike = 1:3, type = "put", bid = 1:3, ask = 2:4, IV = 0.2, Carry = 0.1
  )
  expect_message(read_quotes(chain, days[1], 2), "Left out `Carry`.", fixed = TRUE)
})
