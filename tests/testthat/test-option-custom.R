test_that("a user's Asian is the built-in one, path by path", {
  run <- function(option) price(option, uneven, 4096, reduction = "none", seed = 1)$price
  expect_equal(run(custom_asian(100)), run(asian_option("call", 100, 1, 12)), tolerance = 1e-13)
  best <- price(asian_option("call", 100, 1, 12), uneven, seed = 1)
  plain <- price(custom_asian(100), uneven, 2^14, reduction = "none", seed = 1)
  for (reduction in list("antithetic", "auto", "terminal", c("sobol", "antithetic"))) {
    result <- price(custom_asian(100), uneven, 2^14, reduction = reduction, seed = 1)
    expect_same_price(result, best)
    expect_lt(result$se, plain$se / if (identical(reduction, "auto")) 10 else 1)
  }
})

test_that("the documented autocallable agrees with plain R", {
  withr::local_seed(1)
  note <- custom_option(
    {
      worst <- min(S / start)
      called <- lag(alive) & worst >= 1
      alive <- lag(alive) & !called
      coupon <- 2 * (lag(alive) & worst >= 0.7)
      cashflow <- coupon + 100 * called
      payoff <- 100 * alive * ifelse(worst < 0.6, worst, 1)
    },
    maturity = 3, dates = 12, initial = list(alive = TRUE), parameters = list(start = uneven$spot)
  )
  worst <- plain_levels(uneven, worst_of(1 / uneven$spot), 1:12 / 4, 1e5)
  discounts <- exp(-uneven$rate * 1:12 / 4)
  last <- max.col(cbind(worst[, -12] >= 1, TRUE), "first")
  coupons <- (2 * (worst >= 0.7) * (col(worst) <= last)) %*% discounts
  repaid <- 100 * ifelse(last == 12 & worst[, 12] < 0.6, worst[, 12], 1) * discounts[last]
  expect_same_price(price(note, uneven), sample_mean(coupons + repaid))
})

test_that("payoff is paid at maturity, and cashflow on each date", {
  option <- custom_option("payoff <- t; cashflow = step", 2, schedule(c(0, 0.5, 1)))
  result <- price(option, stock)
  expect_equal(result$price, exp(-0.1) + sum(1:3 * exp(-0.05 * c(0, 0.5, 1))))
  expect_identical(result$se, 0)
  forwards <- custom_option(cashflow <- S / lag(S), 1, 4)
  expect_price(price(forwards, stock, seed = 1), sum(exp(0.03 / 4 - 0.05 * 1:4 / 4)))
})

test_that("equations may come in any order and in several forms", {
  block <- quote({
    payoff <- max(excess, 0)
    excess <- S - 100
  })
  forms <- list(
    block, expression(excess <- S - 100, payoff <- max(excess, 0)), deparse(block),
    c("excess = S - 100", "payoff = max(excess, 0)")
  )
  for (form in forms) {
    expect_price(price(custom_option(form, 1), stock, seed = 1), formula_price(at_the_money, stock))
  }
})

test_that("assets are matched by name", {
  run <- function(code, w) {
    price(custom_option(code, 1, parameters = list(w = w)), uneven, seed = 1)$price
  }
  expect_identical(
    run(quote(payoff <- sum(w * S) + S["B"] * sum(S[c("C", "A")])), c(C = 3, A = 1, B = 2)),
    run(quote(payoff <- sum(w * S) + S[[2]] * sum(S[c(3, 1)])), 1:3)
  )
  expect_refusal(run(quote(payoff <- S["D"]), 1), 'No asset is named "D"')
  expect_refusal(run(quote(payoff <- sum(w * S)), c(A = 1, B = 2, D = 3)), "names in `w`")
})

test_that("fresh draws are independent and have their laws", {
  option <- custom_option(cashflow <- prod(runif(2)) + (rnorm(1) - rnorm(1))^2, 1, 3)
  for (reduction in c("none", "antithetic", "sobol")) {
    result <- price(option, gbm_model(1, 0.2, rate = 0), reduction = reduction, seed = 1)
    expect_price(result, 3 * (1 / 4 + 2))
  }
})

test_that("a user's control variate cuts the error, and a wrong mean is noticed", {
  total <- sum(100 * exp(0.03 * 1:12 / 12))
  run <- function(option, ...) price(option, stock, 2^14, reduction = "none", seed = 1, ...)
  result <- run(custom_asian(100), controls = control_variate(total, total))
  expect_same_price(result, price(asian_option("call", 100, 1, 12), stock, seed = 1))
  expect_lt(result$se, run(custom_asian(100))$se / 2)

  call <- control_variate(max(S - K, 0), exp(0.05) * formula_price(at_the_money, stock))
  both <- run(custom_asian(100), controls = list(call, control_variate(total, total)))
  expect_same_price(both, price(asian_option("call", 100, 1, 12), stock, seed = 1))
  expect_lt(both$se, result$se)

  expect_warning(run(at_the_money, controls = control_variate(S, 90)), "seems wrong")
  expect_refusal(run(at_the_money, controls = control_variate(S, 1:2)), "`mean` has length 2")
  expect_refusal(run(at_the_money, controls = control_variate(s, 1)), "Did you mean `S`")
  expect_refusal(run(at_the_money, controls = 1), "`controls` must be made by")
})

test_that("kept payoffs are those that the price averages", {
  for (reduction in c("auto", "none", "antithetic")) {
    result <- price(
      at_the_money, uneven, 1000, reduction = reduction, seed = 1, keep_payoffs = TRUE
    )
    expect_length(result$payoffs, result$paths)
    expect_equal(mean(result$payoffs), result$price)
    expect_identical(min(result$payoffs), 0)
  }
  result <- price(
    at_the_money, uneven, tolerance = 0.05, reduction = "none", keep_payoffs = TRUE, seed = 1
  )
  expect_equal(sample_mean(result$payoffs), unclass(result)[c("price", "se")])
  expect_refusal(price(at_the_money, uneven, 1e10, keep_payoffs = TRUE), "2 GB")
  expect_refusal(
    price(at_the_money, uneven, reduction = "conditional", keep_payoffs = TRUE), "whole"
  )
})

test_that("custom objects are plain data that print and survive storage", {
  withr::local_options(keep.source = TRUE)
  option <- eval(parse(text = "custom_option({ payoff <- { S[1] } }, 1)", keep.source = TRUE))
  for (object in list(option, hybrid_model(), read_asian(text = asian_text))) {
    bytes <- serialize(object, NULL, refhook = function(reference) stop("a reference"))
    expect_identical(unserialize(bytes), object)
    expect_output(print(object), "payoff <- |S <- |CASIAF = ")
  }
})

test_that("mountain range options have their reference prices", {
  for (row in read_reference("mountain_range")) {
    model <- reference_model(row)
    terms <- c(model["spot"], row[intersect(c("strike", "roof", "fraction"), names(row))])
    option <- switch(row$payoff,
      everest = custom_option(payoff <- min(S / spot), 1, parameters = terms),
      himalaya = custom_option({
        best <- which.max(lag(left) * S / spot)
        left <- lag(left) * (1:4 != best)
        total <- lag(total) + S[best]
        payoff <- max(total / 4 - strike, 0)
      }, 1, 4, list(left = rep(1, 4), total = 0), terms),
      pagoda = custom_option({
        total <- lag(total) + mean(spot * (S / lag(S) - 1))
        payoff <- fraction * min(max(total, 0), roof)
      }, 1, 4, list(total = 0), terms)
    )
    expect_price(price(option, model, 2^16, seed = 1), row$value, row$tolerance, row$payoff)
  }
})
