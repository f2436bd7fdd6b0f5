monthly_asian <- asian_option("call", 100, expiry, month_ends, "geometric", on = geometric_basket())
value_with <- function(history, model = dated_pair, option = monthly_asian) {
  formula_price(option, model, history)
}

test_that("columns are matched by name, or else by position", {
  value <- value_with(closes)
  expect_identical(value_with(cbind(closes[rev(seq_len(nrow(closes))), 3:1], C = 5)), value)
  bare <- `rownames<-`(unname(as.matrix(closes[-1])), format(closes$date))
  expect_identical(value_with(bare), value)
  unnamed <- gbm_model(c(97, 102), c(0.2, 0.3), 0.4, 0.03, 0.01, as_of = today)
  expect_identical(value_with(closes, unnamed), value)
  expect_refusal(value_with(closes[1:2], unnamed), "a column for each")
  lone <- data.frame(closes[1], Close = closes$A)
  expect_identical(value_with(lone, dated_stock), value_with(closes, dated_stock))
  expect_refusal(value_with(closes[c(1, 3)], dated_stock), "close of A.*has only `B`")
  expect_refusal(value_with(closes[-1]), "date of each close")
  expect_refusal(value_with(transform(closes, A = -A)), "`history` must be positive")
  expect_warning(value_with(transform(closes, B = 50 * B)), "different units")
})

test_that("a missing close is an error that names it, if it is needed", {
  expect_refusal(value_with(NULL), "close of A on 2025-02-03.*`history`")
  expect_refusal(value_with(closes[closes$date != "2025-04-02", ]), "A on 2025-04-02.*no row")
  gapped <- closes
  gapped$B[gapped$date %in% as.Date(c("2025-01-07", "2025-05-02"))] <- NA
  expect_refusal(value_with(gapped), "close of B on 2025-05-02")
  on_first <- update(monthly_asian, on = basket(c(1, 0)))
  expect_identical(value_with(gapped, option = on_first), value_with(closes, option = on_first))

  one_row <- closes[closes$date == "2025-06-02", ]
  late <- update(monthly_asian, fixings = month_ends[-(1:4)])
  expect_identical(value_with(one_row, option = late), value_with(closes, option = late))
})

test_that("a file serves as history", {
  path <- withr::local_tempfile(fileext = ".csv")
  write.csv(closes, path, row.names = FALSE)
  expect_equal(value_with(path), value_with(closes))
  vendor <- data.frame(Date = closes$date, Close = closes$A, Adj.Close = 0.99 * closes$A)
  write.csv(vendor, path, row.names = FALSE)
  expect_equal(suppressMessages(value_with(path, dated_stock)), value_with(closes, dated_stock))
})

test_that("continuous monitoring passes over holidays, but not over gaps", {
  knock_out <- continuous_barrier("call", 100, expiry, 80, "down_out", start = struck)
  without <- function(from, to) {
    value_with(closes[closes$date < from | closes$date > to, ], dated_stock, knock_out)
  }
  expect_identical(without("2025-06-12", "2025-06-13"), value_with(closes, dated_stock, knock_out))
  expect_refusal(without("2025-03-03", "2025-03-14"), "A on 2025-03-03")
  expect_refusal(without("2025-01-01", "2025-01-03"), "A on 2025-01-02")
  expect_refusal(without("2025-06-12", "2025-06-16"), "A on 2025-06-12")
  unstarted <- update(knock_out, start = NULL)
  expect_warning(value_with(closes, dated_stock, unstarted), "no `start`")
  expect_refusal(price(update(knock_out, start = today + 1), dated_stock), "`start`")
  expect_refusal(update(knock_out, monitoring = month_ends), "only to")
  expect_refusal(update(knock_out, maturity = 1), "needs dates")
})

# `closes` with some prices of one asset replaced.
with_closes <- function(history, asset, days, value) {
  `[<-`(history, history$date %in% as.Date(days), asset, value)
}
watched_note <- structured_note(
  c("2025-04-02", "2026-01-02"), 0.02, 0.8,
  barrier = 0.7, monitoring = "continuous", initial = 100, start = struck
)
watched_value <- function(option, history) {
  price(option, dated_pair, 1024, seed = 1, history = history)
}

test_that("on one market's holiday, the other assets are still watched", {
  holiday <- with_closes(closes, "B", "2025-03-04", NA)
  fallen <- with_closes(holiday, "A", "2025-03-04", 69)
  result <- watched_value(watched_note, holiday)
  expect_identical(result$price, watched_value(watched_note, closes)$price)
  expect_match(result$notes, "days that it traded.*no close of B on 2025-03-04", all = FALSE)
  knocked_in <- update(watched_note, barrier = NULL, monitoring = NULL, start = NULL)
  expect_same_price(watched_value(watched_note, fallen), watched_value(knocked_in, closes))

  knock_out <- continuous_barrier("call", 90, expiry, 70, "down_out", on = worst_of())
  knock_out <- update(knock_out, start = struck)
  expect_gt(watched_value(knock_out, holiday)$price, 1)
  expect_identical(watched_value(knock_out, fallen)$price, 0)
})

test_that("a basket is watched with the last close of an asset that did not trade", {
  history <- with_closes(with_closes(closes, "B", "2025-03-03", 90), "B", "2025-03-04", NA)
  knock_out <- continuous_barrier("call", 90, expiry, 80, "down_out", on = basket(0.5))
  value <- function(close, start) {
    watched_value(update(knock_out, start = start), with_closes(history, "A", "2025-03-04", close))
  }
  for (start in list(struck, "2025-03-04")) {
    expect_identical(value(69.9, start)$price, 0)
    expect_gt(value(70.1, start)$price, 1)
  }
})

test_that("a holiday excuses neither an observation nor a long gap", {
  without <- function(days) watched_value(watched_note, with_closes(closes, "B", days, NA))
  expect_refusal(without("2025-04-02"), "close of B on 2025-04-02")
  expect_match(without(as.Date("2025-03-03") + 0:7)$notes, "B on 2025-03-03.*2 more", all = FALSE)
  expect_refusal(without(as.Date("2025-03-03") + 0:8), "B on 2025-03-03.*up to 6 weekdays")
})
