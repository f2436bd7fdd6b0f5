sample_book <- system.file("extdata", "book.csv", package = "basketmc")
trades_in <- function(lines, ...) suppressMessages(read_trades(file_of(lines, ...)))

test_that("a row is its constructor's call", {
  book <- read_trades(sample_book)
  expect_equal(
    book$quantity[c("phoenix", "alder_shares")], c(phoenix = -20000, alder_shares = 5000)
  )
  expect_identical(book$trades$alder_shares, holding("Alder"))
  expect_identical(
    book$trades$cedar_puts, vanilla_option("put", 32, "2026-12-18", basket(assets = "Cedar"))
  )
  note <- book$trades$phoenix
  expect_identical(note, structured_note(
    business_days("2025-08-01", "2027-08-02", "quarter"), 0.025, 0.75, TRUE, 1.05, barrier = 0.65,
    monitoring = business_days("2025-08-01", "2027-08-02"), initial = note$initial,
    on = worst_of(assets = c("Alder", "Birch", "Cedar"))
  ))
})

test_that("a portfolio's table reads back as the same trades", {
  books <- list(read_trades(sample_book), desk_book, portfolio(list(
    small_phoenix(autocall = NULL, issuer_call = schedule(1)),
    asian_option("call", "floating", 1, 12, on = basket(c(A = 1 / 3, B = 2))),
    barrier_option("put", 100, 1, c(80, 130), "double_out", "continuous", rebate = 1),
    vanilla_option("put", 1, 2, best_of(), bermudan(schedule(1:2), rights = 2)),
    vanilla_option("put", 1, 2, exercise = american()), digital_option("call", 1, 2),
    lookback_option("call", "floating", 1, 4), chooser_option(100, 1, 0.5),
    touch_option(120, "up_in", 1, "continuous", 5, "hit", window = c(0.25, 1)),
    settlement(forward_start_option("put", 0.9, 0.5, 1), 2 / 365, 0.01),
    cliquet_option(0:4 / 4, local_cap = 0.05), variance_swap(0:4 / 4, 0.2, kind = "volatility"),
    accumulator(desk_day + 1:3, 90, target = 20),
    small_phoenix(
      redemption = ~ if (knocked_in) performances["A"] else 1, barrier = c(A = 0.6, B = 0.7),
      coupon_barrier = c(NA, 0.8, NA, 0.8), strike_dates = 0.1, averaging = c(1.9, 2), touch = FALSE
    )
  )))
  for (book in books) {
    path <- withr::local_tempfile(fileext = ".csv")
    utils::write.csv(as.data.frame(book), path)
    expect_equal(read_trades(path)[TRUE], book[TRUE])
    expect_equal(read_trades(as.data.frame(book))$trades, book$trades)
  }
})

test_that("a file reads the same however a spreadsheet saves it", {
  plain <- trades_in(c(
    "id,quantity,instrument,assets,maturity,observations,coupon,memory,initial",
    "n\u00e9,-24000,structured_note,A;B,,2026-03-13;2026-09-14,0.025,TRUE,101.5;7"
  ))
  german <- c(
    "Handelsbuch;;;;;;;;",
    "ID;Quantity;Instrument;Assets;Maturity;Observations;Coupon;Memory;Initial",
    ";;;;;;;;", 'n\u00e9;-24.000;Structured note;"A;B";;"13.03.2026;14.09.2026";2,5%;WAHR;"101,5;7"'
  )
  for (encoding in c("UTF-8", "latin1", "UTF-16LE")) {
    expect_identical(trades_in(german, encoding = encoding, end = "\r\n"), plain)
  }
})

test_that("a workbook reads as its CSV file", {
  skip_if_not_installed("readxl")
  expect_identical(read_trades(test_path("reference", "book.xlsx")), read_trades(sample_book))
  expect_refusal(read_trades(test_path("reference", "book-errors.xlsx")), "cell B2, L3")
})

test_that("periods skip holidays, and other columns are left out by name", {
  lines <- c(
    "id,Desk,instrument,type,strike,trade_date,maturity,barrier,knock,monitoring",
    "a,Paris,barrier_option,put,100,2025-07-02,2025-07-08,70,down_in,daily",
    "b,Paris,barrier_option,put,100,2025-07-02,2025-07-08,70,down_in,continuous"
  )
  book <- read_trades(file_of(lines), holidays = "2025-07-04", ignore = "desk")
  expect_equal(book$trades$a$monitoring$times, as.Date("2025-07-02") + c(1, 5, 6))
  expect_equal(book$trades$b$start, as.Date("2025-07-02"))
  expect_refusal(trades_in(lines), "Desk.*`ignore`")
})

test_that("periods of returns start on the trade's date, and roll as they are told", {
  book <- trades_in(c(
    "id,instrument,trade_date,maturity,resets,roll",
    "a,cliquet_option,2025-03-31,2025-06-30,month,following"
  ))
  expect_equal(book$trades$a$resets$times, as.Date("2025-03-31") + c(0, 30, 63, 91))
})

test_that("cells that are valid but seldom meant draw a warning", {
  warned <- function(row, pattern) {
    header <- "id,quantity,instrument,assets,type,strike,maturity"
    expect_warning(trades_in(c(header, "a,2,vanilla_option,A,put,85,1", row)), pattern)
  }
  warned("b,,vanilla_option,A,put,85,1", "line 3: `quantity` is empty")
  warned("b,2,vanilla_option,,put,85,1", "all the model's assets")
  warned("b,2,vanilla_option,A,put,85%,1", "`strike` is a price")
})

test_that("a bad file names the cause and the row, and runs nothing", {
  header <- "id,instrument,type,strike,maturity"
  row <- "a,vanilla_option,call,100,1"
  expect_refusal(trades_in(c(header, row, row)), "duplicate of `a`.*line 2.*line 3")
  expect_refusal(trades_in(c(sub("strike", "strik", header), row)), "strik.*`strike`")
  expect_refusal(
    trades_in(c(header, row, "b,vanilla_option,call,1O0,1", "c,vanila_option,call,1,1")),
    "2 of 3.*`b` in line 3.*`strike` must be a number.*1O0.*`c` in line 4.*vanilla_option"
  )
  expect_refusal(trades_in(c(header, "a,holding,call,,")), "has no `type`")
  for (error in c("#N/A", "-", "#REF!")) {
    expect_refusal(trades_in(paste0(c(header, row), c(",quantity", paste0(",", error)))), "line 2")
  }
  mark <- withr::local_tempfile()
  code <- sprintf("file.create('%s')", mark)
  expect_refusal(trades_in(c(header, sub("100", code, row))), "must be a number")
  expect_refusal(trades_in(c(header, sub("vanilla_option", "file.create", row))), "must be one of")
  expect_false(file.exists(mark))
})
