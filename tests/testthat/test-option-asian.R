test_that("published Asians are reproduced", {
  for (row in read_reference("asian")) {
    times <- seq(row$first_fixing, row$maturity, length.out = row$n_fixings)
    average <- if (grepl("geometric", row$payoff)) "geometric" else "arithmetic"
    option <- asian_option(row$type, row$strike, row$maturity, schedule(times), average)
    expect_price(price(option, reference_model(row), seed = 1), row$value, row$tolerance, row$id)
  }
  expect_price(price(asian_option("call", 4, 1, 12), small_stock, seed = 1), 1.112087, 1e-6)
  values <- list("100" = c(1.064998, 1.097381), "1000" = c(1.063218, 1.095609))
  for (count in names(values)) {
    geometric <- asian_option("call", 4, 1, as.numeric(count), "geometric")
    expect_lt(abs(formula_price(geometric, small_stock) - values[[count]][1]), 1e-6)
    expect_price(price(geometric, small_stock, 4096, seed = 1), values[[count]][1], 1e-6)
    arithmetic <- asian_option("call", 4, 1, as.numeric(count))
    expect_price(price(arithmetic, small_stock, 4096, seed = 1), values[[count]][2], 1e-6)
  }
})

test_that("every kind of Asian on every underlying agrees with plain R", {
  withr::local_seed(1)
  times <- c(0, 0.1, 0.45, 0.8)
  past <- c(97, 108)
  for (on in underlyings_of_three) {
    levels <- plain_levels(uneven, on, c(times, 1))
    fixings <- cbind(past[1], past[2], levels[, 1:4])
    averages <- list(arithmetic = rowMeans(fixings), geometric = exp(rowMeans(log(fixings))))
    for (average in names(averages)) {
      run <- function(type, strike) {
        price(asian_option(type, strike, 1, schedule(times), average, past, on), uneven, 2^13)
      }
      expected <- function(excess) sample_mean(exp(-uneven$rate) * pmax(excess, 0))
      expect_same_price(run("call", 100), expected(averages[[average]] - 100))
      expect_same_price(run("put", "floating"), expected(averages[[average]] - levels[, 5]))
    }
  }
})

test_that("every reduction gives the same Asian price, with a smaller error", {
  for (option in list(asian_option("call", 100, 1, 6), asian_option("put", "floating", 1, 6))) {
    best <- price(option, uneven, seed = 1)
    plain <- price(option, uneven, 2^14, reduction = "none", seed = 2)
    for (reduction in list(
      "antithetic", "sobol", "conditional", "terminal", "mean_mc", "geometric", "european",
      c("sobol", "european"), c("conditional", "european", "geometric", "antithetic")
    )) {
      result <- price(option, uneven, 2^14, reduction = reduction, seed = 2)
      expect_same_price(result, best, toString(reduction))
      expect_lt(result$se, plain$se)
    }
  }
  worst <- asian_option("call", 85, 1, 6, on = worst_of())
  expect_same_price(
    price(worst, uneven, 2^14, reduction = "european", seed = 1), price(worst, uneven, seed = 2)
  )
})

test_that("the formula for a geometric Asian agrees with plain sampling", {
  for (strike in list(100, "floating")) {
    option <- asian_option("put", strike, 2, 5, "geometric", c(90, 95), geometric_basket())
    expect_price(price(option, uneven, reduction = "none", seed = 1), formula_price(option, uneven))
  }
  expect_refusal(formula_price(asian_option("call", 100, 1, 5), stock), "no closed form")
})

test_that("an Asian whose fixings are all past is its discounted payoff", {
  for (fixings in list(0, schedule(numeric()))) {
    for (average in c("arithmetic", "geometric")) {
      option <- asian_option("call", 100, 0.5, fixings, average, past_fixings = c(100, 121))
      result <- price(option, stock, seed = 1)
      expect_equal(result$price, exp(-0.025) * if (average == "geometric") 10 else 10.5)
      expect_identical(result$se, 0)
      expect_equal(formula_price(option, stock), result$price)
    }
  }
  floating <- asian_option("call", "floating", 0.5, 0, past_fixings = c(90, 120))
  expect_equal(price(floating, stock)$price, black_scholes("call", 100, 105, 0.25, 0.05, 0.5, 0.02))
})

test_that("an Asian whose last fixing is before maturity is discounted from maturity", {
  result <- price(asian_option("call", 100, 2, schedule(0.5)), stock, seed = 1)
  expect_equal(result$price, exp(-0.075) * black_scholes("call", 100, 100, 0.25, 0.05, 0.5, 0.02))
})

test_that("at maturity 0 each fixing still counts", {
  expect_equal(price(asian_option("put", 100, 0, 3, past_fixings = 60), stock)$price, 10)
})

test_that("bad Asians and schedules are refused", {
  expect_refusal(asian_option("call", 100, 1, 0), "`fixings` must be at least 1")
  expect_refusal(asian_option("call", 100, 1, c(0.5, 1)), "schedule\\(times\\)")
  expect_refusal(asian_option("call", 100, 1, 0.5), "schedule\\(times\\)")
  expect_refusal(asian_option("call", 100, 1, schedule(c(1, 2))), "past `maturity`")
  expect_refusal(asian_option("call", "float", 1, 3), "floating")
  expect_refusal(asian_option("call", 1, 1, 3, "geometric", on = basket(c(1, -1))), "spread")
  expect_refusal(asian_option("call", 1, 1, 3, "geometric", past_fixings = 0), "positive")
  expect_refusal(schedule(c(0.5, 0.5)), "must increase")
  expect_refusal(schedule(c(-1, 1)), "at least 0")
  expect_refusal(asian_option("call", 100, 1, 1e9), "at most")
})

test_that("a time that misses maturity only by rounding is maturity", {
  run <- function(last) {
    price(asian_option("call", 100, 0.3, schedule(c(0.1, last))), stock, seed = 1)
  }
  expect_identical(run(0.1 * 3)$price, run(0.3)$price)
})
