# Two expiries and three strikes, with calls and puts side by side.
grid <- expand.grid(strike = c(950, 1000, 1062.5), expiry = as.Date(c("2025-11-07", "2026-01-09")))
calls <- c(61.5, 22.25, 3.5, 75, 40.5, 15.25)
puts <- c(0, 20.75, 64.5, 19, 34.25, 71.5)
chain <- data.frame(
  expiry = rep(grid$expiry, each = 2), strike = rep(grid$strike, each = 2), type = c("call", "put"),
  bid = c(rbind(calls, puts)), ask = c(rbind(calls, puts)) + 0.5
)
dated <- structure(chain, as_of = as.Date("2025-10-01"), spot = 1001.25)
rows <- function(...) paste(..., sep = ",")
pair <- function(bid) rows(bid, bid + 0.5)
occ <- function(letter, root = "XYZ") {
  sprintf("%s%s%s%08d", root, format(grid$expiry, "%y%m%d"), letter, grid$strike * 1000)
}
cboe <- function(expiries = format(grid$expiry, "%m/%d/%Y"), root = "XYZ") {
  c(
    "Expiration Date,Calls,Last Sale,Bid,Ask,IV,Strike,Puts,Last Sale,Bid,Ask,IV",
    rows(expiries, occ("C", root), 1, pair(calls), 0, grid$strike, occ("P", root), 1, pair(puts), 0)
  )
}
plain <- c("expiry,strike,type,bid,ask", do.call(rows, chain))

test_that("Cboe's layouts are read with their date and spot", {
  old <- function(shift) {
    month <- as.POSIXlt(grid$expiry)$mon + 1
    sprintf(
      "%s %s %s %.2f (XYZ%s%s%g-E)", format(grid$expiry, "%Y"), month.abb[month],
      format(grid$expiry, "%d"), grid$strike, format(grid$expiry, "%y%d"), LETTERS[month + shift],
      grid$strike
    )
  }
  title <- c("XYZ (XYZ INDEX),1001.25,-1.5,", "Oct 01 2025 @ 16:15 ET,Bid,1000.1,Ask,1002.2,")
  expect_identical(quotes_in(c(title, cboe())), dated)
  expect_identical(quotes_in(c(
    title, "Calls,Last Sale,Bid,Ask,Puts,Last Sale,Bid,Ask,",
    rows(old(0), 1, pair(calls), old(12), 1, pair(puts), "")
  )), dated)
  stamps <- c(
    '"Date: October 1, 2025 at 6:03 PM EDT"', "Date: 1. Oktober 2025 um 18:03 GMT-4",
    "Date: 1 \u043e\u043a\u0442\u044f\u0431\u0440\u044f 2025 \u0433. \u0432 18:03 GMT-4",
    '"Date: 1 de octubre de 2025, 6:03 p. m. GMT-4"',
    "Date: 1 octobre 2025 \u00e0 18:03 UTC\u22124",
    "Date: 2025\u5e7410\u67081\u65e5 GMT-4 \u4e0b\u53486:03", "Date: October 1, 2025 at 6:03 PM EDT"
  )
  words <- c("Fri Nov 07 2025", "Fri Jan 09 2026")[rep(1:2, each = 3)]
  for (stamp in stamps) {
    title <- c("", "XYZ INDEX,Last: 1001.25,Change:  2.5", rows(stamp, "Bid: 1000.1,Ask: 1002.2"))
    expect_identical(quotes_in(c(title, cboe(words))), dated, label = stamp)
  }
  title <- c("XYZ,1001.25,1", '"October 1, 2025 at 4:15 PM",Bid,1')
  expect_identical(quotes_in(c(title, cboe())), dated)
  expect_null(attr(quotes_in(c("XYZ,Last: 1,001.25", cboe())), "spot"))
  expect_message(read_quotes(file_of(c("Date: 2025-10-04", cboe()))), "weekend")
  expect_null(attr(quotes_in(c("Date: 01/10/2025", cboe())), "as_of"))
})

test_that("series that share an expiry are told apart, and underlyings are not mixed", {
  both <- quotes_in(c(cboe(), cboe(root = "XYZW")[-1]))
  expect_identical(both$root, rep(c("XYZ", "XYZW"), 12))
  mixed <- c(cboe(), cboe(root = "ABC")[-1])
  expect_refusal(quotes_in(mixed), "several underlyings.*`root`")
  expect_identical(quotes_in(mixed, root = "ABC"), chain)
  expect_refusal(quotes_in(c(cboe(), cboe(root = "XYZP")[-1])), "several underlyings")
  apart <- c("symbol,expiry,strike,type,price", "SNO,2025-11-07,9,C,1", "SNOW,2025-11-07,150,C,1")
  for (roots in list(c("SNO", "SNOW"), c("BRK-A", "BRK-B"), c("PETR3", "PETR4"))) {
    lines <- sub("SNO,", paste0(roots[1], ","), sub("SNOW", roots[2], apart))
    expect_refusal(quotes_in(lines), "several underlyings")
  }
  expect_setequal(quotes_in(c(cboe(root = "NDX"), cboe(root = "NDXP")[-1]))$root, c("NDX", "NDXP"))
})

test_that("yfinance's terms come from its symbols, and its date and spot from the user", {
  path <- file_of(c(
    ",contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,volume,inTheMoney",
    rows(
      0:11, c(occ("C"), occ("P")), "2025-09-30 19:59:00+00:00", grid$strike, 1,
      pair(c(calls, puts)), ",True"
    )
  ))
  expect_message(read <- read_quotes(path), "supply `as_of`.*supply `spot`")
  expect_identical(read, chain)
  expect_identical(expect_silent(read_quotes(path, "2025-10-01", 1001.25)), dated)
})

test_that("the NSE's expiry comes from the file's name, or from the user", {
  strikes <- c("950.00", '"1,000.00"', '"1,062.50"')
  lines <- c(
    "CALLS,,PUTS", ",LTP,BID QTY,BID,ASK,ASK QTY,STRIKE,BID QTY,BID,ASK,ASK QTY,LTP,",
    rows(",-,65", pair(calls[1:3]), 65, strikes, 65, c("-,0.5", pair(puts[2:3])), "65,-,")
  )
  expected <- transform(chain[1:6, ], bid = replace(bid, 2, NA))
  path <- file_of(lines, "option-chain-ED-XYZ-07-Nov-2025 (1).csv")
  expect_identical(suppressMessages(read_quotes(path)), expected)
  expect_refusal(quotes_in(lines), "Give one `expiry`")
  expect_identical(quotes_in(lines, expiry = "2025-11-07"), expected)
  expect_refusal(quotes_in(c("PUTS,,CALLS", lines[-1]), expiry = "2025-11-07"), "wrong way round")
  expect_refusal(quotes_in(c(lines, lines[3]), expiry = "2025-11-07"), "several expiries")
})

test_that("plain tables are read in any spelling", {
  expect_identical(quotes_in(c(plain[1], rev(plain[-1]), "Total,,,1,2")), chain)
  expect_identical(quotes_in(chartr(",.", ";,", plain)), chain)
  expect_identical(quotes_in(c(
    "Expiration,Strike Price,Call/Put,Bid Price,Offer",
    rows(as.numeric(chain$expiry) + 25569, chain$strike, c("C", "P"), pair(chain$bid))
  )), chain)
  sided <- rows(grid$expiry, grid$strike, puts, calls, calls + 0.5, puts + 0.5)
  expect_identical(quotes_in(c("expiry,strike,put_bid,C_BID,Ask (Call),Put Ask", sided)), chain)
  expect_identical(quotes_in(c("Spot,1001.25", "As of,1 Oct 2025", plain)), dated)
  expect_named(quotes_in(c("expiry,strike,type,price", do.call(rows, chain[1:4]))), c(
    "expiry", "strike", "type", "price"
  ))
})

test_that("arguments override a file's one value, and select among several", {
  day <- function(date, spot) rows(date, spot, plain[-1])
  lines <- c(rows("quote_date,underlying_price", plain[1]), day("2025-10-01", 1001.25))
  expect_identical(quotes_in(lines), dated)
  expect_identical(
    quotes_in(lines, "2025-10-02", 7), structure(chain, as_of = as.Date("2025-10-02"), spot = 7)
  )
  expect_identical(quotes_in(rows(plain, c("date", format(chain$expiry)))), chain)
  lines <- c(lines, day("2025-10-02", 1020))
  expect_refusal(quotes_in(lines), "several days.*`as_of`")
  expect_identical(quotes_in(lines, "2025-10-01"), dated)
  expect_identical(quotes_in(plain, expiry = "2025-11-07"), chain[1:6, ])
  expect_refusal(quotes_in(plain, expiry = "2025-11-08"), "among the file's expiries")
  expect_identical(quotes_in(plain[1:7], expiry = "2025-11-08")$expiry, chain$expiry[1:6] + 1)
  slashed <- c(plain[1], do.call(rows, transform(chain, expiry = format(expiry, "%d/%m/%Y"))))
  expect_refusal(quotes_in(slashed), "ambiguous.*date_format")
  expect_identical(quotes_in(slashed, date_format = "%d/%m/%Y"), chain)
})

test_that("a chain that is incomplete or contradicts itself is refused", {
  expect_refusal(quotes_in(sub(",1000,", ",1010,", cboe())), "strike is not that.*Line 3")
  expect_refusal(quotes_in(cboe("Nov 14 2025")), "expiry is not that.*Line 2")
  expect_refusal(quotes_in(sub(",put,", ",pot,", plain)), "no valid type.*Line 3")
  expect_refusal(quotes_in(sub(",950,", ",,", plain)), "no valid strike.*Line 2")
  expect_refusal(quotes_in(sub(",(type|call|put)", "", plain)), "which quotes are calls")
  expect_refusal(quotes_in(sub("bid,ask", "ask,bid", plain)), "bids and asks")
  expect_refusal(quotes_in(sub("61.5", "-61.5", plain)), "negative.*Line 2")
  expect_refusal(quotes_in(c(plain, "expiry,strike,type,ask,bid", plain[2])), "second table")
  expect_refusal(quotes_in(c("maturity,strike,type,bid,ask", "0.5,1,call,1,2")), "as dates")
  expect_refusal(quotes_in(c("Date,Close", "2025-10-01,1")), "no header")
  titles <- c("XYZ (XYZ INDEX),1001.25,-1.5,", "Oct 01 2025 @ 16:15 ET,Bid,1000.1,Ask,1002.2,")
  for (title in list(NULL, titles)) expect_refusal(quotes_in(c(title, cboe()[1])), "has no quotes")
  expect_refusal(quotes_in(plain, spot = -1), "`spot` must be positive")
})

test_that("columns in other units are not taken for prices or strikes", {
  chain <- function(...) quotes_in(c(..., "100,C,20,21", "105,C,19,20"), expiry = "2026-03-20")
  for (header in c("Bid (%),Ask (%)", "Bid %,Ask %", "Bid [IV],Ask [IV]", "Bid (qty),Ask (qty)")) {
    expect_refusal(chain(paste0("strike,type,", header)), "not in money")
  }
  expect_refusal(chain("Strike (%),type,bid,ask"), "not in money")
  expect_refusal(chain("strike,type,bid,ask", ",,%,%"), "not in money")
  expect_equal(chain("strike,type,Bid ($),Ask (USD)")$bid, c(20, 19))
  both <- c("strike,type,Bid (%),Ask (%),Bid,Ask", "100,C,20,21,5,6")
  expect_equal(quotes_in(both, expiry = "2026-03-20")$ask, 6)
})

test_that("a second expiry under a row of its own does not take the first", {
  chain <- function(row) {
    c("Expiry: 2026-03-20", "strike,type,bid,ask", "95,C,7,8", "100,C,4,5", row, "105,C,3,4")
  }
  for (row in c("June 19 2026", "2026-06-19", "20260619", "JUN 26 (261 days)", "Expiry: 6/19/26")) {
    expect_refusal(quotes_in(chain(row)), "several expiries")
    expect_refusal(quotes_in(chain(row), expiry = "2026-03-20"), "several expiries")
  }
  expect_equal(quotes_in(chain("Out of the money"))$strike, c(95, 100, 105))
})

test_that("an expiry needs its day, and one that the user replaces is reported", {
  for (month in c("Mar 2026", "2026-03", "03/2026")) {
    expect_refusal(quotes_in(c(plain[1], rows(month, "100,C,1,2"))), "no day of the month")
    titled <- c(paste("Expiry:", month), "strike,type,bid,ask", "100,C,1,2")
    expect_refusal(quotes_in(titled), "Give one `expiry`")
  }
  expect_identical(quotes_in(cboe(format(grid$expiry, "%b %Y"))), chain)
  path <- file_of(cboe()[1:4])
  expect_message(read_quotes(path, expiry = "2025-12-19"), "replaces the data's own, 2025-11-07")
})
