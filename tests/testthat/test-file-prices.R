days <- as.Date("2024-01-29") + c(0:4, 7:11, 14:18)
clean <- data.frame(date = days, A = 990.25 + 3.5 * (1:15), B = 20.5 + (1:15) %% 4)
single <- data.frame(date = days, close = clean$A)
iso <- format(days)
rows <- function(..., sep = ",") paste(..., sep = sep)
plain <- c("Date,A,B", rows(iso, clean$A, clean$B))
marked <- function(x, big, decimal) {
  formatC(x, digits = 2, format = "f", big.mark = big, decimal.mark = decimal)
}
quoted <- function(x) paste0('"', x, '"')
bars <- rows(clean$A + c(-1, 1, 1.5), clean$A + 2, clean$A - 2, clean$A)

test_that("encodings and line ends do not matter", {
  expect_identical(expect_silent(read_prices(file_of(plain))), clean)
  for (encoding in c("UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE")) {
    for (mark in c("", "\ufeff")) {
      path <- file_of(c(paste0(mark, plain[1]), plain[-1]), encoding = encoding, end = "\r\n")
      expect_identical(read_prices(path), clean)
    }
  }
  expect_identical(read_prices(file_of(plain, end = "\r")), clean)
  closes <- c(
    CP1252 = "Cl\u00f4ture", CP1250 = "Zamkni\u0119cie", GBK = "\u6536\u76d8",
    CP1251 = "\u0417\u0430\u043a\u0440\u044b\u0442\u0438\u0435", CP949 = "\uc885\uac00",
    CP932 = "\u7d42\u5024"
  )
  for (page in names(closes)) {
    path <- file_of(c(rows("Date,x,y,z", closes[[page]]), rows(iso, bars)), encoding = page)
    expect_identical(suppressMessages(read_prices(path)), single, label = page)
  }
  path <- file_of(c("Date,A,Nestl\u00e9", plain[-1]), encoding = "CP1252")
  expect_message(read <- read_prices(path), "taken to be CP1252")
  expect_named(read, c("date", "A", "Nestl\u00e9"))
  withr::local_locale(c(LC_CTYPE = "C"))
  expect_identical(prices_in(c(rows("Date,x,y,z", closes[["CP1251"]]), rows(iso, bars))), single)
})

test_that("a session that starts in an ASCII locale reads the same, with no warning", {
  skip_on_os("windows")
  path <- file_of(c("Date;Ouverture;Cl\u00f4ture", "31 ao\u00fbt 2023;1;1\u00a0234,5 \u20ac"))
  code <- "options(warn = 2); cat(unlist(basketmc::read_prices(commandArgs(TRUE))))"
  withr::local_envvar(LC_ALL = "C", R_TESTS = "")
  rscript <- file.path(R.home("bin"), "Rscript")
  printed <- system2(rscript, c("-e", shQuote(c(code, path))), stdout = TRUE, stderr = FALSE)
  expect_identical(printed, paste(as.numeric(as.Date("2023-08-31")), 1234.5))
})

test_that("separators, marks and currencies do not matter", {
  for (sep in c(";", "\t", "|", " ", "   ", ", ", " ; ")) {
    expect_identical(prices_in(gsub(",", sep, plain)), clean, label = sep)
  }
  for (marks in c(list(c(",", "."), c("'", ".")), lapply(c(".", " ", "\u202f", ""), c, ","))) {
    cells <- lapply(clean[-1], marked, marks[1], marks[2])
    expect_identical(prices_in(c("Date;A;B", rows(iso, cells$A, cells$B, sep = ";"))), clean)
    expect_identical(prices_in(c("Date,A,B", rows(iso, quoted(cells$A), quoted(cells$B)))), clean)
  }
  forms <- c("$%.2f", "%.2f \u20ac", "USD %.2f", "Rs.%.2f", "%.2fp", "%.6E", '="%.2f"', "+%.2f")
  for (form in forms) {
    expect_identical(prices_in(c("Date,A,B", rows(iso, sprintf(form, clean$A), clean$B))), clean)
  }
  odd <- c('"1,23,456.5"', "(2.5)", "-$3", "\u22124", ".5", "null", "#N/A", "-", ".", "")
  expected <- c(123456.5, -2.5, -3, -4, 0.5, rep(NA, 5))
  expect_identical(prices_in(rows(iso[1:10], odd))$close, expected)
})

test_that("a mark that could be decimal or thousands is settled by evidence, or refused", {
  lines <- c("Date;Close", rows(iso[1:3], c("1.234", "1.250", "1.301"), sep = ";"))
  expect_refusal(prices_in(lines), 'ambiguous.*Line 2 has "1.234".*`decimal = ","`')
  expect_identical(prices_in(lines, decimal = ",")$close, c(1234, 1250, 1301))
  expect_identical(prices_in(lines, decimal = ".")$close, c(1.234, 1.25, 1.301))
  expect_identical(prices_in(paste0(lines, c(";Change", rep(";0,5%", 3))))$close[1], 1234)
  expect_identical(prices_in(chartr(";", ",", lines))$close[1], 1.234)
  expect_refusal(prices_in(rows(iso[1:2], c("998", "1.002"))), "ambiguous")
  expect_refusal(prices_in(c("Date,Close", rows(iso, '"1,234"'))), "ambiguous")
  expect_refusal(prices_in(c(lines, "2024-03-01;1,5", "2024-03-04;1.5")), "both decimal points")
  expect_refusal(prices_in(plain, decimal = ","), "no number with `decimal")
})

test_that("dates are read in any spelling", {
  withr::local_locale(c(LC_TIME = "C"))
  formats <- c(
    "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%Y%m%d", "%Y/%m/%d", "%d-%b-%y", "%d%b%Y",
    "%B %d, %Y", "%a %b %d %Y", "%A, %d %B %Y", "%Y-%m-%d 00:00:00-05:00", "%Y-%m-%dT16:00:00Z",
    "%m/%d/%Y 4:00 PM", "%a %b %d 16:00:00 EST %Y", "%Y. %m. %d."
  )
  chinese <- paste0(format(days, "%Y"), "\u5e74", format(days, "%m"), "\u6708", format(days, "%d"))
  german <- paste(format(days, "%d."), c("Januar", "Februar")[as.POSIXlt(days)$mon + 1], 2024)
  numbers <- list(as.numeric(days) + 25569, sprintf("%.0f", as.numeric(days) * 86400 + 52200))
  spelt <- list(german, paste0(chinese, "\u65e5"))
  for (text in c(lapply(formats, format, x = days), spelt, numbers)) {
    lines <- c("Date,Close", rows(quoted(text), clean$A))
    expect_identical(prices_in(lines), single, label = text[1])
  }
  packed <- c("When,Close", rows(format(days, "%d%m%y"), clean$A))
  expect_refusal(prices_in(packed), "no column of dates.*date_format")
  expect_identical(prices_in(packed, date_format = "%d%m%y"), single)
  months <- prices_in(c("Date,Close", "Jan 24,1", "Feb 24,2"), date_format = "%b %y")
  expect_identical(months$date, as.Date(c("2024-01-01", "2024-02-01")))
  old <- prices_in(sprintf("12/31/%02d,1", c(46:99, 0:20)), date_format = "%m/%d/%y")
  expect_identical(format(old$date, "%Y"), as.character(1946:2020))
})

test_that("ambiguous dates are refused, and `date_format` settles them", {
  lines <- c("Date,Close", rows(sprintf("%02d/03/2024", 4:8), 1:5))
  expect_refusal(prices_in(lines), "ambiguous.*Line 2.*2024-03-04 or 2024-04-03.*date_format")
  expect_identical(prices_in(lines, date_format = "%d/%m/%Y")$date, as.Date("2024-03-04") + 0:4)
  expect_identical(prices_in(lines, date_format = "mm/dd/yyyy")$date[5], as.Date("2024-08-03"))
  expect_refusal(prices_in(c(lines, "13/03/2024,6"), date_format = "%m/%d/%Y"), "Line 7")
  expect_refusal(prices_in(c(lines, "13/03/2024,6", "03/14/2024,7")), "cannot be read")
  months <- seq(as.Date("2022-01-01"), by = "month", length.out = 24)
  for (format in c("%d/%m/%Y", "%m/%d/%Y")) {
    expect_identical(prices_in(rows(format(months, format), 1))$date, months)
  }
  swapped <- c("30/01/2024,1", "31/01/2024,1", "2024-01-02,1", "2024-02-02,1")
  expect_refusal(prices_in(swapped), "two ways.*swapped")
  mac <- c("Date,Close", rows(as.numeric(days - as.Date("1904-01-01")), clean$A))
  expect_refusal(prices_in(mac), "ambiguous.*excel1904")
  expect_identical(prices_in(mac, date_format = "excel1904"), single)
})

test_that("titles, units, blank rows, totals and the order of rows do not matter", {
  body <- plain[-1]
  layouts <- list(
    c("Closing prices", "", "From,2024-01-29", "2024-03-01,12,rows", plain),
    c("sep=,", '5" disks', "# A comment", plain, "Total,15000,300", "Source: made up, 2024"),
    c(plain[1], ",USD,EUR", body[1:4], ",,", " ", plain[1], body[-(1:4)]),
    c("Field,Close", plain), c(plain[1], "16:00,1,2", rev(body)),
    c("Date,A,A Volume,B", rows(iso, clean$A, 1e4, clean$B)),
    c(",Shares,", plain), c("Ticker,A,B", "Date,,", body), c(",A,B", "Date,USD,USD", body),
    c(plain[1], rev(body)), c(plain[1], body[c(3, 1, 2, 4:15, 15)]), paste0(plain, ","),
    c(",A,B", body), c("A,B", body), c(",Date,A,B", rows(0:14, body)),
    c("Date,A,Remark,B", rows(iso, clean$A, '"two\nlines, and ""quotes"""', clean$B)),
    c(rows("Asset", paste(iso, collapse = ",")), rows(c("A", "B"), sapply(clean[-1], toString)))
  )
  for (lines in layouts) expect_identical(prices_in(lines), clean, label = toString(lines[1:3]))
  expect_named(prices_in(rows(plain, c("NAV", 1:15 + 0.5))), c("date", "A", "B", "NAV"))
  expect_named(prices_in(body), c("date", "V2", "V3"))
  expect_named(prices_in(c("Date,7203,6758", body)), c("date", "7203", "6758"))
  expect_named(prices_in(c("Date,LOW,Gold Price", body)), c("date", "LOW", "Gold Price"))
})

test_that("a vendor's file gives its adjusted close, or else its close", {
  yahoo <- file_of(c("Date,Open,High,Low,Close,Adj Close,Volume", rows(iso, bars, clean$B, 1e4)))
  expect_message(read <- read_prices(yahoo), "adjusted close, from `Adj Close`")
  expect_identical(read$close, clean$B)
  for (column in list("Close", "close", 5)) expect_identical(read_prices(yahoo, column), single)
  expect_named(read_prices(yahoo, c("High", "Low")), c("date", "High", "Low"))
  expect_refusal(read_prices(yahoo, "Shut"), 'no column "Shut".*`Open`')
  headers <- c(
    "Date,Open,High,Low,Price", "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie",
    "Date, Open, High, Low, Close/Last", "Datum,Erster,Hoch,Tief,Schlusskurs",
    "<DATE>,<OPEN>,<HIGH>,<LOW>,<CLOSE>", "timestamp,1. open,2. high,3. low,4. close (USD)",
    "Date,Prev Close,Last Price,Low Price,Close Price", '"Date\n",Open,High,Low,Close*'
  )
  for (header in headers) expect_identical(prices_in(c(header, rows(iso, bars))), single)
  events <- c(headers[1], rows(iso, bars), "2024-02-09,0.24 Dividend")
  expect_identical(prices_in(events), single)
  expect_refusal(prices_in(c("Date,Open,High,Low,Shut", rows(iso, bars))), "no heading.*`column`")
  expect_refusal(prices_in(rows(iso, bars)), "one asset's quotes.*`column`")
  expect_identical(prices_in(rows(iso, bars), column = 5)[[2]], clean$A)
})

test_that("several assets can stand side by side, or one below another", {
  both <- rows(iso, 7, clean$A, 8, clean$B)
  long <- rows(iso, rep(c("A", "B"), each = 15), 7, c(clean$A, clean$B))
  layouts <- list(
    c("Price,Open,Close,Open,Close", "Ticker,A,A,B,B", "Date,,,,", both),
    c("Ticker,A,A,B,B", "Price,Open,Close,Open,Close", "Date,,,,", both),
    c(",A,,B,", "Date,Open,Close,Open,Close", ",USD,USD,USD,USD", both),
    c("Index,A.Close,A.Adjusted,B.Close,B.Adjusted", both),
    c("Date,Open_A,Adj Close_A,Open_B,Adj Close_B", both),
    c("A,,,B,", "Date,PX_LAST,,Date,PX_LAST", rows(iso, clean$A, "", rev(iso), rev(clean$B))),
    c("date,ticker,open,close", long), c("day,firm,volume,worth", long[order(rep(iso, 2))])
  )
  for (lines in layouts) expect_identical(data.frame(prices_in(lines)), clean, label = lines[1])
  expect_identical(prices_in(layouts[[1]], "Open")$B, rep(8, 15))
  expect_identical(prices_in(layouts[[1]], "B"), clean[-2])
  expect_identical(prices_in(plain, "B"), clean[-2])
  expect_identical(prices_in(c("date,ticker,open,close", long[-16]))$B, c(NA, clean$B[-1]))
  expect_refusal(prices_in(c("date,ticker,x,y", long)), "several columns.*`column`")
  expect_refusal(prices_in(c("Date,Close,Close", plain[-1])), "same name.*`column`")
})

test_that("files are joined by date, and models are estimated from them", {
  paths <- c(
    A = file_of(c("Date,Close", rows(format(days, "%m/%d/%Y"), clean$A)), "a.csv"),
    B = file_of(c("Datum;Kurs", rows(iso, marked(clean$B, ".", ","), sep = ";")[-2]), "b.csv")
  )
  expected <- transform(clean, B = replace(B, 2, NA))
  expect_identical(read_prices(paths), expected)
  expect_named(read_prices(unname(paths)), c("date", "a", "b"))
  expect_identical(read_prices(paths, c(B = "Kurs"), "%m/%d/%Y", c(NA, ",")), expected)
  expect_refusal(read_prices(paths, c(C = "Kurs")), "`column` must have")
  expect_refusal(read_prices(paths[c(1, 1)]), "`A` occurs twice")
  fit <- function(prices) suppressMessages(estimate_gbm(prices, 0.03))[c("spot", "vol", "corr")]
  expect_identical(fit(paths), fit(expected))
  expect_identical(fit(file_of(plain)), fit(clean))
})

test_that("a damaged row is refused by its line", {
  with_row <- function(row, at = 5) prices_in(replace(plain, at, row))
  expect_refusal(with_row("2024-02-01,1,004.25,20.5"), "4 fields in a table of 3.*Line 5")
  expect_refusal(with_row("2024-02-16,10", 16), "2 fields.*Line 16.*cut short")
  expect_refusal(with_row("2024-02-01,about 12,20.5"), 'no number in column `A`.*"about 12"')
  expect_refusal(with_row("2024-02-01,5%,20.5"), "no number")
  for (at in c(2, 5, 16)) {
    expect_refusal(with_row("2024-02-31,1,2", at), paste("no date.*Line", at))
    expect_refusal(with_row(",1,2", at), paste("no date.*Line", at))
  }
  expect_refusal(with_row("Date,B,A"), "Line 5.*only one table")
  expect_refusal(with_row("2024-01-29,1,2"), "two prices for 2024-01-29.*Line 2.*Line 5")
  expect_refusal(prices_in(c("Date,Close", rows(iso, "12,5"))), "3 fields in a table of 2")
  expect_refusal(prices_in(rows(iso[1:2], c("$1", "\u00a31"))), "two currencies")
  stray <- rows(plain, c("Remark", "", '"a', "", 'b"', rep("", 11)))
  expect_refusal(prices_in(stray), "quote that is not closed.*line 3")
  dittos <- c("Date,Note,Close", rows(iso[1:4], c("est", '"', '"', ""), 100:103))
  expect_refusal(prices_in(dittos), "quote that is not closed.*line 3")
})

test_that("what is no table, or beyond a limit, is refused by name", {
  expect_refusal(read_prices(), "must be the path")
  expect_refusal(read_prices(tempdir()), "does not exist")
  expect_refusal(prices_in(raw()), "is empty")
  expect_refusal(prices_in(plain[1]), "no rows")
  expect_refusal(prices_in(as.raw(c(0x50, 0x4b, 3, 4, 0))), "Excel workbook")
  expect_refusal(prices_in("<!DOCTYPE html>"), "web page")
  expect_refusal(prices_in(plain, date_format = 3), "`date_format` must")
  expect_refusal(prices_in(plain, decimal = ";"), "`decimal` must")
  expect_refusal(prices_in(strrep("1,", 10001)), "10,000 columns")
  expect_refusal(prices_in(c(rep("1,1", 500), strrep("1,", 5000))), "Line 501 has far more")
  expect_refusal(prices_in(rep(as.raw(10), limits$file_lines + 1)), "1,000,000 lines")
  large <- withr::local_tempfile()
  writeBin(raw(limits$file_bytes + 1), large)
  expect_refusal(read_prices(large), "larger than 50 MB")
})

test_that("bars without a header are not taken for several assets", {
  close <- 1.2 + (1:15) / 100
  bars <- paste(format(days, "%Y.%m.%d,00:00"), close - 0.1, close + 0.1, 1, close, 500, sep = ",")
  for (lines in list(sub(",00:00", "", bars), sub(",500$", "", bars))) {
    expect_refusal(prices_in(lines), "one asset's quotes.*`column`")
  }
  for (sep in c(",", "\t", " ")) expect_equal(prices_in(gsub(",", sep, bars))$close, close)
  expect_equal(prices_in(bars[1:2])$close, close[1:2])
  expect_equal(prices_in(bars, column = 3)[[2]], close - 0.1)
  expect_length(prices_in(paste(days, 50 + close, 300 + close, close, 20 + close, sep = ",")), 5)
})

test_that("a row with a price and no date is reported wherever it stands", {
  body <- rows(iso, clean$A)
  for (lines in list(c("Date,Close", "Today,110.5", body), c("Today,110.5", body))) {
    expect_message(read <- read_prices(file_of(lines)), "Left out 1 row.*Today,110.5")
    expect_identical(read[[2]], clean$A)
  }
})
