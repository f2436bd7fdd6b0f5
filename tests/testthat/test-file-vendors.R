days <- business_days("2024-03-03", "2024-04-05")
closes <- 50.25 + seq_along(days) %% 7
rows <- function(...) paste(..., sep = ",")
series <- function(name) setNames(data.frame(days, closes), c("date", name))

terms <- expand.grid(strike = c(90, 100, 110), type = c("call", "put"), stringsAsFactors = FALSE)
terms <- terms[order(terms$strike), ]
value <- c(12.5, 2, 6.25, 5.75, 2.5, 12)
expiry <- as.Date("2024-06-28")
chain <- function(...) {
  quotes <- data.frame(expiry, terms, ..., row.names = NULL)
  structure(quotes, as_of = days[1], spot = 100)
}

test_that("each layout's roles are known ones", {
  for (layout in vendor_layouts()) {
    roles <- sub(".*=", "", listed(layout$roles))
    expect_true(all(roles %in% c("", chain_roles, price_roles)), label = layout$vendor)
    expect_true(length(c(layout$known_by, layout$unheaded)) == 1, label = layout$vendor)
  }
})

test_that("Bloomberg's security is named above its header", {
  body <- c("Date,PX_LAST", rows(days, closes))
  expect_identical(prices_in(c("Export", "AB/C LN Equity,", body)), series("AB/C LN Equity"))
  titles <- c("Security,XY Index", "Start Date,3/4/2024 0:00", "Currency,USD", ",")
  expect_identical(prices_in(c(titles, body)), series("XY Index"))
  expect_identical(prices_in(c("Daily prices", body)), series("close"))
  two <- prices_in(c(",AB US Equity,ESA Index", "Dates,PX_LAST,PX_SETTLE", rows(days, closes, 7)))
  assets <- list(count = 3, names = c("ESA", "AB", "CD"))
  expect_identical(history_columns(check_history(two), assets), c(2L, 1L, NA))
  expect_identical(
    history_columns(check_history(two[1:2]), list(count = 1, names = "CD")), NA_integer_
  )
})

test_that("FXCM's bars count for the day on which they end, at their mid", {
  # New York's clocks change three weeks before Europe's.
  starts <- .POSIXct(as.POSIXct(paste(days - 1, "17:00"), tz = "America/New_York"), "UTC")
  for (stamps in list(format(starts), format(days - 1))) {
    lines <- c(
      ",BidOpen,BidClose,AskOpen,AskClose", rows(stamps, 1, closes - 0.25, 2, closes + 0.25)
    )
    for (tz in list(NULL, "Europe/Athens")) {
      expect_identical(prices_in(lines, tz = tz), series("close"))
    }
  }
})

test_that("NetEase's suspended days have no price", {
  header <- "\u65e5\u671f,\u80a1\u7968\u4ee3\u7801,\u6536\u76d8\u4ef7,\u524d\u6536\u76d8"
  lines <- c(header, rev(rows(days, "'000123", replace(closes, 5:6, 0), 1)))
  expected <- `[<-`(series("000123"), 5:6, 2, NA)
  expect_identical(suppressMessages(read_prices(file_of(lines, encoding = "GBK"))), expected)
})

test_that("Chinese chains are read in either encoding", {
  words <- c(
    "\u4ea4\u6613\u65e5\u671f", "\u7c7b\u578b", "\u5230\u671f\u65e5", "\u884c\u6743\u4ef7",
    "\u6536\u76d8\u4ef7"
  )
  types <- c("\u8ba4\u8d2d", "\u770b\u8dcc")
  lines <- c(paste(words, collapse = ","), rows(days[1], types, expiry, terms$strike, value))
  for (encoding in c("UTF-8", "GBK")) {
    read <- suppressMessages(read_quotes(file_of(lines, encoding = encoding), spot = 100))
    expect_identical(read, chain(price = value))
  }
})

test_that("Deribit's premiums become money, unless they are already", {
  book <- function(unit) {
    c(
      "expiration_timestamp,option_type,instrument_name,strike,underlying_price,timestamp,bids,",
      rows(
        "1719561600000", terms$type, paste0("AB-28JUN24-", terms$strike, "-C"), terms$strike, 101,
        "1709539200123", '"[[1.0, 4.0]]"', 100, value / unit, (value + 1) / unit
      )
    )
  }
  for (unit in c(100, 1)) {
    lines <- book(unit)
    lines[1] <- paste0(lines[1], "index_price,best_bid_price,best_ask_price")
    expected <- chain(bid = value, ask = value + 1, forward = 101, maturity = 116 / 365)
    expect_equal(quotes_in(lines), expected)
    expect_equal(quotes_in(sub("1709539200", "1709582400", lines))$maturity[1], 115.5 / 365)
  }
  expect_equal(
    quotes_in(sub(",100,([^,]*,[^,]*)$", ",0.9,\\1", sub("AB-", "AB_USDC-", lines)))$bid, value
  )
  expect_refusal(quotes_in(c(lines, sub("AB-", "CD-", lines[2]))), "several underlyings")
})

test_that("OptionMetrics' strikes are in thousandths, unless they have been divided", {
  header <- "secid,date,exdate,cp_flag,strike_price,best_bid,best_offer,am_settlement"
  for (unit in c(1000, 1)) {
    strikes <- sprintf("%.0f", unit * terms$strike)
    lines <- c(header, rows(7, "20240304,20240628", c("C", "P"), strikes, value, value + 1, 1))
    expected <- chain(bid = value, ask = value + 1, settlement = "open")
    expect_identical(quotes_in(lines, spot = 100), expected)
    expect_identical(read_quotes(expected, days[1], 100), expected)
  }
})

test_that("futures and the underlying are no options", {
  header <- "TradDt,TckrSymb,XpryDt,StrkPric,OptnTp,ClsPric,LastPric,UndrlygPric"
  options <- rows(days[1], "AB", expiry, terms$strike, c("CE", "PE"), value, 1, 100)
  path <- file_of(
    c(header, rows(days[1], "AB", expiry, ",,101,1,100"), sub("AB", "CD", options), options)
  )
  expect_message(read <- read_quotes(path, root = "AB"), "Left out 1 row")
  expect_identical(read, chain(price = value))

  expect_identical(quotes_in(c(
    "Instrument,CF_DATE,EXPIR_DATE,PUTCALLIND,STRIKE_PRC,CF_CLOSE", rows(".AB", days[1], ",,,100"),
    rows("AB1", days[1], expiry, c("CALL", "PUT "), terms$strike, value)
  )), chain(price = value))
})

test_that("the last price serves if no option has a bid or an ask", {
  lines <- c(
    "expiry,strike,type,lastPrice,bid,ask", rows(expiry, terms$strike, terms$type, value, 0, 0)
  )
  expect_message(read <- read_quotes(file_of(lines), days[1], 100), "price is from `lastPrice`")
  expect_identical(read, chain(price = value))
})
