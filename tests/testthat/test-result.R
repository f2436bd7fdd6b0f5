result <- price(at_the_money, uneven, 4096, reduction = "sobol", seed = 1)

test_that("the interval uses Student's t on the number of scrambles", {
  expect_equal(
    confint(result, level = 0.9),
    rbind(price = result$price + c("5 %" = -1, "95 %" = 1) * qt(0.95, 31) * result$se)
  )
  expect_equal(result$se, sd(result$batches$means) / sqrt(32))
  expect_identical(confint(result, "price"), confint(result))
  expect_refusal(confint(result, level = 95), "`level`")
})

test_that("tables hold the result's own numbers", {
  row <- as.data.frame(result)
  expect_equal(
    unlist(row[1:5]), c(result$price, result$se, confint(result), 4096), ignore_attr = TRUE
  )
  expect_equal(unlist(tidy(result)[-1]), unlist(row[1:4]), ignore_attr = TRUE)
})

test_that("printing shows the digits that the standard error supports", {
  result[c("price", "se")] <- list(11.6202907, 0.00028)
  expect_output(
    print(result), "Price +11.62029\n.*0.00028\n.*11.61972 to 11.62086\n.*4,096 \\(sobol"
  )
  expect_output(print(summary(result)), "32 independent Sobol scrambles\n +Seed +1")
  expect_identical(format_estimate(1.234567e-20, 3e-24), "1.23457e-20")
  expect_identical(format_estimate(5, 0), "5")
})

test_that("models, options and results survive saveRDS()", {
  file <- withr::local_tempfile()
  saveRDS(result, file)
  stored <- readRDS(file)
  again <- price(
    stored$option, stored$model, stored$paths, NULL, stored$reduction, seed = stored$seed
  )
  expect_identical(again, result)
})

test_that("the plot's axes hold the estimate and its band", {
  withr::local_pdf(NULL)
  expect_identical(plot(result, main = "Mine"), result)
  expect_true(all(findInterval(confint(result), par("usr")[3:4]) == 1))
})

test_that("Greeks print in line, to the digits of their errors and with their units", {
  greeks <- data.frame(
    greek = c("delta", "delta", "gamma", "theta", "vega_buckets"),
    asset = c("A", "B", "A", NA, "A"),
    asset2 = NA, estimate = c(0.123456, -0.05, 2.2812e-6, -21.48123, 310.4),
    se = c(0.0012, 0.0004, 3.1e-7, 0.049, 12), bias = c(0.002, 1e-9, 0, 0, 0),
    maturity = c(NA, NA, NA, NA, 73 / 365)
  )
  expect_identical(capture.output(print_greeks(greeks, list(as_of = as.Date("2025-01-01")))), c(
    "Greeks, with standard errors",
    "                                  estimate        error         bias",
    "  delta[A]                      0.1235       0.0012       0.0020      per 1 of the spot",
    "  delta[B]                     -0.0500       0.0004      <0.0001",
    "  gamma[A]                      0.00000228   0.00000031   0.00000000  delta per 1 of the spot",
    "  theta                       -21.481        0.049        0.000       per year",
    "  vega_buckets[A,2025-03-15]  310           12            0           per 1.00 of volatility"
  ))
})

test_that("a note shows the initial levels that it used", {
  note <- structured_note(schedule(1:2), 0.02, barrier = 0.6)
  market <- gbm_model(c(A = 50, B = 80.5), 0.2, 0.5, 0.03)
  result <- price(note, market, 1024, seed = 1)
  expect_identical(result$initial, market$spot)
  expect_output(print(result), "Initial levels +A 50, B 80.5 \\(today's spots\\)")
  given <- price(update(note, initial = c(B = 70, A = 60)), market, 1024, seed = 1)
  expect_identical(given$initial, c(A = 60, B = 70))
  expect_output(print(given), "Initial levels +A 60, B 70\n")
})

test_that("a note that was called and is not yet paid says so, and takes a path a stream", {
  days <- as.Date(c("2025-04-02", "2025-07-02", "2026-01-02"))
  note <- structured_note(days, 0.02, autocall = 1, initial = 100, payments = days + 7)
  market <- gbm_model(105, 0.2, rate = 0.03, as_of = "2025-07-03")
  closes <- data.frame(date = days[1:2], close = c(95, 104))
  result <- price(note, market, history = closes, greeks = "rho", seed = 1)
  expect_equal(result$price, 102 * exp(-0.03 * 6 / 365))
  expect_equal(result$greeks$estimate, -6 / 365 * result$price)
  expect_identical(result$paths, tuning$streams)
  printed <- capture.output(summary(result))
  expect_match(printed, "Redemption +fixed on 2025-07-02", all = FALSE)
  expect_no_match(printed, "Chance")
  expect_equal(sum(cashflows(result)$value), result$price)
})
