days <- business_days("2025-01-02", "2025-07-02")
count <- length(days)
traded <- round(100 + 5 * sin(seq_len(count)), 2)
dividends <- replace(numeric(count), c(30, 90), c(1.5, 2))
factors <- rev(cumprod(rev(c(1 - dividends[-1] / traded[-count], 1))))
both <- data.frame(date = days, close = traded, adjusted = traded * factors)
yfinance <- data.frame(Date = days, Close = both$adjusted, Dividends = dividends, Stock.Splits = 0)
quietly <- suppressMessages

asian <- asian_option(
  "call", 100, "2025-12-01", c(days[c(10, 50)], as.Date("2025-12-01")), "geometric"
)
market <- gbm_model(100, 0.2, rate = 0.03, as_of = days[count])
value <- function(history) quietly(formula_price(asian, market, history))

test_that("fixings and spots are traded closes, and returns are adjusted ones", {
  read <- quietly(read_prices(both))
  digits <- 2
  expect_identical(read$close, both$adjusted)
  forms <- list(both, read, quietly(read_prices(yfinance)), subset(read, date > days[3], 1:2))
  halves <- lapply(list(1:40, 41:count), function(rows) quietly(read_prices(both[rows, ])))
  forms <- c(forms, list(
    setNames(read, c("day", "ABC")), list(ABC = read), do.call(rbind, halves),
    cbind(read, k = 1)[1:2],
    merge(read, data.frame(date = days)), transform(read, close = round(close, digits)),
    transform(both, close = close * ifelse(date < days[70], 4, 1))
  ))
  for (form in forms) {
    expect_equal(value(form), value(both[1:2]))
    expect_equal(unname(quietly(estimate_gbm(form, 0, as_of = days[20]))$spot), traded[20])
  }
  adjusted <- setNames(both[-2], c("date", "close"))
  expect_identical(quietly(estimate_gbm(both, 0))$vol, quietly(estimate_gbm(adjusted, 0))$vol)
  losses <- function(history) {
    quietly(
      value_at_risk(forward_contract(100, 1), market, history, window = 100, seed = 1)
    )$pnl$pnl
  }
  expect_identical(losses(both), losses(adjusted))
  expect_identical(
    value(`[[<-`(read, "close", value = read$close + 1)),
    value(transform(adjusted, close = close + 1))
  )
})

test_that("adjusted closes alone draw a warning as fixings or as earlier spots", {
  rounded <- quietly(read_prices(transform(yfinance, Close = round(Close, 2), Dividends = 0)))
  later <- transform(yfinance, Close = 0.9871 * Close)
  for (form in list(quietly(read_prices(both[-2])), quietly(read_prices(later)), rounded)) {
    expect_warning(value(form), "Adjusted closes of `close` are used as fixings")
    expect_warning(quietly(estimate_gbm(form, 0, as_of = days[20])), "used as spots")
    expect_no_warning(value(data.frame(form)))
  }
  expect_warning(value(both[-2]), "used as fixings")
  gapped <- transform(both, close = replace(close, 20, NA))
  expect_warning(quietly(estimate_gbm(gapped, 0, as_of = days[20])), "used as spots")
})

test_that("initial levels that were copied from the adjusted closes draw a warning", {
  priced <- function(initial) {
    note <- structured_note(c(days[50], days[count] + 90), 0.02, barrier = 0.6, initial = initial)
    quietly(price(note, market, 1024, history = both, seed = 1))
  }
  expect_warning(priced(both$adjusted[2]), "`initial` levels are adjusted closes")
  expect_no_warning(priced(traded[2]))
})
