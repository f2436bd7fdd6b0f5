random_smooth <- function(depth) {
  inner <- function() random_smooth(depth - 1)
  if (depth == 0) {
    return(sample(alist(S[1], S[2], mean(S), lag(S)[2], lag(x), a, b[1], b[2], t, dt), 1)[[1]])
  }
  switch(sample(7, 1),
    call(sample(c("+", "-", "*"), 1), inner(), inner()),
    bquote(.(inner()) / (1 + .(inner())^2)),
    bquote(exp(-.(inner())^2)),
    bquote(log(2 + pnorm(.(inner())))),
    bquote(sqrt(1 + .(inner())^4)),
    bquote((1 + pnorm(.(inner())))^pnorm(.(inner()))),
    bquote(prod(S / (1 + S)) * sum(b * .(inner())))
  )
}

test_that("on random smooth equations the adjoint equals differences on the same paths", {
  withr::local_seed(1)
  for (trial in 1:15) {
    code <- as.expression(
      list(call("<-", quote(x), call("+", quote(lag(x) / 2), random_smooth(2))), call(
        "<-", quote(cashflow), call("+", quote(x), random_smooth(3))
      ))
    )
    run <- function(p, greeks = FALSE) {
      option <- custom_option(
        code, 1 - p[7], schedule(1:3 / 3 - p[7]), list(x = p[8]), list(a = p[9], b = p[10:11])
      )
      price(
        option, gbm_model(p[1:2], p[3:4], p[6], p[5]), 256, reduction = "none", greeks = greeks,
        seed = 1
      )
    }
    p <- c(0.9, 1.2, 0.2, 0.3, 0.04, 0, 0, 0.5, 0.7, 0.4, -0.8)
    result <- suppressWarnings(run(p, c("delta", "vega", "rho", "theta", "parameters")))
    differences <- vapply(c(1:5, 7, 9:11, 8), function(at) {
      step <- 1e-5 * (seq_along(p) == at)
      suppressWarnings(run(p + step)$price - run(p - step)$price) / 2e-5
    }, 0)
    expect_identical(unique(result$greeks$method), "pathwise")
    expect_equal(result$greeks$estimate, differences, tolerance = 1e-6, label = toString(code))
  }
})

test_that("a lognormal model written by hand has the built-in one's Greeks", {
  own <- price(custom_asian(100), as_custom(uneven, 12), 2^16, greeks = TRUE, seed = 1)
  built_in <- price(asian_option("call", 100, 1, 12), uneven, 2^14, greeks = TRUE, seed = 2)
  expect_identical(unique(own$greeks$greek), c(
    "delta", "gamma", "rho", "theta", "d/ddividend", "d/dvol", "d/dK", "d/dtotal"
  ))
  own$greeks <- own$greeks[c(1:6, 12:14, 7:8), ]
  expect_same_greeks(own, built_in)
})

test_that("a user's comparison is noticed, input by input", {
  option <- custom_option(payoff <- cash * (S > K), 1, parameters = list(cash = 10, K = 95))
  result <- price(option, stock, greeks = TRUE, seed = 1)
  expect_match(result$greeks$method[1:5], "likelihood_ratio|smoothed")
  expect_identical(result$greeks$method[6:7], c("pathwise", "smoothed pathwise"))
  digital <- function(strike, age = 0) digital_option("call", strike, 1 - age, 10)
  expect_greeks(result, c(
    formula_greeks(function(age) digital(95, age), stock), formula_price(digital(95), stock) / 10,
    (formula_price(digital(95.01), stock) - formula_price(digital(94.99), stock)) / 0.02
  ), 2e-4)
})

test_that("neither a branch that is not taken nor a test of the date spoils a derivative", {
  guarded <- custom_option(payoff <- sqrt(max(S - 100, 0))^4 / max(S - 100, 1), 1)
  expect_same_greeks(
    price(guarded, stock, greeks = "delta", seed = 1),
    price(guarded, stock, greeks = "delta", greeks_method = "resimulation", seed = 2)
  )
  last <- custom_option(cashflow <- if (t >= 1) 100 else 0, 1, 2)
  for (method in c("pathwise", "resimulation")) {
    expect_greeks(price(last, stock, greeks = "theta", greeks_method = method), 5 * exp(-0.05))
  }
})

test_that("a MODEL text has derivatives in its parameters and initial values", {
  result <- price(read_asian(text = asian_text), greeks = TRUE, seed = 1)
  rows <- match(c("d/dSTOCK1", "d/dSIGMA", "d/dRFREE"), result$greeks$greek)
  result$greeks <- result$greeks[rows, ]
  expect_same_greeks(result, price(
    asian_option("call", 4, 1, 12), small_stock, greeks = c("delta", "vega", "rho"), seed = 1
  ))
})

test_that("what a custom model cannot say is left out or noted, and never given as 0", {
  hidden <- custom_model(
    "x <- lag(x) + 0.2 * sqrt(dt) * z; S <- exp(x)", list(x = 4.6, S = 100), list(), 1, 0.01, 1
  )
  result <- price(at_the_money, hidden, 1024, greeks = TRUE, seed = 1)
  expect_identical(result$greeks$greek, c("rho", "theta", "d/dx"))
  expect_match(result$notes, "discounting only")
  rare <- custom_option(payoff <- 1 + (S > 1000), 1, 6)
  expect_warning(
    price(rare, as_custom(stock), 1024, greeks = "delta", seed = 1), "No path bears on delta"
  )
})
