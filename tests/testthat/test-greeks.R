greeks_of <- function(option, model, ..., greeks = TRUE, paths = 2^15, seed = 1) {
  price(option, model, paths, ..., greeks = greeks, seed = seed)
}

test_that("each method agrees with Black and Scholes, under each reduction", {
  for (type in c("call", "put")) {
    values <- difference_greeks(function(model, age) {
      black_scholes(type, model$spot, 110, model$vol, model$rate, 2 - age, 0.02)
    }, stock)
    for (method in greek_methods) {
      for (reduction in list("auto", "none", c("antithetic", "terminal"), "sobol")) {
        result <- greeks_of(
          vanilla_option(type, 110, 2), stock, reduction = reduction, greeks_method = method
        )
        expect_greeks(result, values, label = toString(c(type, reduction)))
        expect_match(result$greeks$method, if (method == "auto") "pathwise" else method)
      }
    }
  }
})

test_that("each method gives the checked Greeks of the four-stock call", {
  values <- c(
    0.16113, 0.16145, 0.16138, 0.16385, 0.005698, 0.005683, 0.005696, 0.005636,
    1.9650, 2.0425, 1.8300, 1.3038, 13.229, -0.9054
  )
  for (method in greek_methods) {
    # The values have four or five digits, and the gammas came from a difference.
    expect_greeks(
      greeks_of(vanilla_option("call", 23, 1), four_stocks, greeks_method = method), values, 3e-4
    )
  }
})

test_that("the Greeks of each contract with a formula agree with its differences", {
  pair <- gbm_model(c(100, 92), c(0.3, 0.2), 0.4, 0.04, c(0.01, 0.03))
  cases <- list(
    list(stock, function(age) digital_option("put", 95, 1 - age, 10)),
    list(pair, function(age) digital_option("call", 0, 1 - age, on = basket(c(1, -1)))),
    list(pair, function(age) vanilla_option("call", 0, 1 - age, basket(c(1, -1)))),
    list(pair, function(age) vanilla_option("put", 95, 1 - age, geometric_basket())),
    list(
      stock, function(age) barrier_option("call", 100, 1 - age, 90, "down_out", "continuous", 3)
    ),
    list(stock, function(age) barrier_option("put", 100, 1 - age, 100.5, "up_in", "continuous", 3)),
    list(stock, function(age) lookback_option("put", "floating", 1 - age, "continuous", 110)),
    list(pair, function(age) {
      asian_option(
        "call", 95, 1 - age, schedule(1:4 / 4 - age), "geometric", 90, geometric_basket()
      )
    }),
    list(stock, function(age) chooser_option(100, 1 - age, 0.5 - age))
  )
  for (case in cases) {
    values <- formula_greeks(case[[2]], case[[1]])
    for (method in c("auto", "likelihood_ratio", "resimulation")) {
      option <- case[[2]](0)
      if (method == "likelihood_ratio" && !is.null(option$monitoring)) next
      expect_greeks(
        greeks_of(option, case[[1]], greeks_method = method), values, 1e-4, format(option)
      )
    }
  }
})

test_that("the methods agree on baskets, best-ofs and Asians, with pairs of assets too", {
  all <- c("delta", "gamma", "vega", "rho", "theta", "cross_gamma", "correlation")
  for (option in list(
    vanilla_option("put", 10, 1, basket(c(1, -1, 0.2))), digital_option("call", 100, 1),
    vanilla_option("call", 110, 1, best_of()), digital_option("put", 85, 1, on = worst_of()),
    asian_option("call", "floating", 1, 3), asian_option("put", 105, 1, schedule(c(0, 0.5, 1)))
  )) {
    best <- greeks_of(option, uneven, greeks = all)
    expect_match(best$greeks$method, "pathwise")
    # Plain resimulation shares nothing with conditional Monte Carlo but the model.
    plain <- greeks_of(
      option, uneven, greeks = all, greeks_method = "resimulation", reduction = "sobol", seed = 2
    )
    expect_same_greeks(best, plain, label = format(option))
    expect_same_greeks(best, greeks_of(
      option, uneven, greeks = all, greeks_method = "resimulation", paths = 4096, seed = 3
    ))
  }
  score <- greeks_of(at_the_money, uneven, greeks = all, greeks_method = "likelihood_ratio")
  expect_same_greeks(score, greeks_of(at_the_money, uneven, greeks = all))
})

test_that("the derivative in a correlation is that of Margrabe's formula", {
  exchange <- vanilla_option("call", 0, 1, basket(c(1, -1)))
  market <- function(corr) gbm_model(c(100, 92), c(0.3, 0.2), corr, 0.04)
  value <- diff(
    vapply(0.4 + c(-1, 1) * 1e-5, function(corr) formula_price(exchange, market(corr)), 0)
  ) / 2e-5
  for (method in greek_methods) {
    expect_greeks(
      greeks_of(exchange, market(0.4), greeks = "correlation", greeks_method = method), value
    )
  }
})

test_that("published deltas of discrete barriers are reproduced", {
  for (row in Filter(function(row) !is.null(row$delta), read_reference("barrier-discrete"))) {
    option <- barrier_option(
      row$type, row$strike, row$maturity, row$barrier, row$barrier_type, row$n_monitoring
    )
    expect_greeks(
      greeks_of(option, reference_model(row), greeks = "delta", paths = 2^17), row$delta, 1e-3
    )
  }
  discrete <- barrier_option("call", 100, 1, 92, "down_out", 6, rebate = 2)
  expect_same_greeks(
    greeks_of(discrete, stock, greeks_method = "resimulation", paths = 2^17),
    greeks_of(discrete, stock, greeks_method = "likelihood_ratio", paths = 2^17, seed = 2)
  )
})

test_that("a method that is invalid is refused, with the reason", {
  refused <- function(option, model, method, reason, ...) {
    expect_refusal(greeks_of(option, model, greeks_method = method, ...), reason)
  }
  refused(
    digital_option("call", 100, 1), stock, "pathwise", "not valid for delta.*jump",
    reduction = "none"
  )
  refused(barrier_option("call", 100, 1, 90, "down_out", 5), stock, "pathwise", "can jump")
  refused(custom_option(payoff <- S > 100, 1), stock, "pathwise", "can jump")
  refused(at_the_money, gbm_model(c(90, 110), 0.2, 1, 0), "likelihood_ratio", "singular")
  refused(at_the_money, gbm_model(c(90, 110), c(0, 0.2), 0, 0), "likelihood_ratio", "not random")
  refused(at_the_money, hybrid_model(4), "likelihood_ratio", "lognormal")
  refused(
    asian_option("call", 100, 1, schedule(0:2 / 2)), stock, "likelihood_ratio", "gamma.*directly"
  )
  expect_refusal(greeks_of(at_the_money, hybrid_model(4), greeks = "vega"), "no such input")
  expect_refusal(
    greeks_of(at_the_money, gbm_model(1:2, 0.2, 1, 0), greeks = "correlation"), "singular"
  )
  expect_refusal(greeks_of(at_the_money, stock, greeks = "parameters"), "Only a custom")
  expect_refusal(greeks_of(at_the_money, stock, greeks = "speed"), "`greeks` must be any of")
})

test_that("a singular correlation matrix has Greeks all the same", {
  twins <- gbm_model(c(100, 100), 0.25, 1, 0.05, 0.02)
  for (option in list(
    at_the_money, digital_option("call", 100, 1), custom_option(payoff <- mean(S) > 100, 1)
  )) {
    same <- if (is.null(option$type)) digital_option("call", 100, 1) else option
    one <- formula_greeks(function(age) `[[<-`(same, "maturity", 1 - age), stock)
    expect_greeks(greeks_of(option, twins), rep(one / c(2, 4, 2, 1, 1), c(2, 2, 2, 1, 1)), 2e-4)
  }
})

test_that("weights stay fixed, and assets that are not random or not yet moved have a delta", {
  performances <- vanilla_option("put", 100, 1, worst_of(100 / uneven$spot))
  deltas <- greeks_of(performances, uneven, greeks = "delta")$greeks
  expect_true(all(deltas$estimate < -100 * deltas$se))
  expect_identical(deltas$asset, c("A", "B", "C"))

  calm <- gbm_model(c(100, 100), c(0, 0.3), 0.5, 0.03)
  expect_same_greeks(
    greeks_of(at_the_money, calm), greeks_of(at_the_money, calm, reduction = "sobol")
  )
  now <- greeks_of(vanilla_option("put", 120, 0), uneven)$greeks
  expect_equal(now$estimate, rep(c(-1 / 3, 0), c(3, 8)))
  expect_identical(unique(now$se), 0)
})

test_that("asking for Greeks does not change the price, and reductions carry over", {
  for (option in list(at_the_money, early_put(bermudan(4), 100))) {
    expect_identical(greeks_of(option, uneven)[1:7], greeks_of(option, uneven, greeks = FALSE)[1:7])
  }
  error <- function(reduction) {
    greeks_of(at_the_money, uneven, greeks = "delta", reduction = reduction)$greeks$se
  }
  plain <- mean(error("none"))
  for (reduction in c("antithetic", "terminal", "geometric")) {
    expect_lt(mean(error(reduction)), 0.9 * plain)
  }
  expect_lt(mean(error("auto")), plain / 100)
})

test_that("the Greeks' intervals cover the truth at their stated rate", {
  option <- function(age) digital_option("call", 97, 1 - age, on = geometric_basket())
  market <- gbm_model(c(100, 92), c(0.3, 0.2), 0.4, 0.04)
  cases <- list(
    list(option, "likelihood_ratio", "none"), list(option, "resimulation", "sobol"),
    list(
      function(age) vanilla_option("call", 97, 1 - age, geometric_basket()), "pathwise",
      "antithetic"
    )
  )
  for (case in cases) {
    values <- formula_greeks(case[[1]], market)
    covered <- vapply(1:60, function(seed) {
      result <- greeks_of(
        case[[1]](0), market, greeks_method = case[[2]], reduction = case[[3]], paths = 4096,
        seed = seed
      )
      interval <- confint(result)[-1, ]
      interval[, 1] < values & values < interval[, 2]
    }, logical(8))
    expect_gte(min(rowSums(covered)), qbinom(1e-4, 60, 0.95))
    expect_lt(mean(covered), 0.995)
  }
})

test_that("Greeks appear in every view of a result", {
  result <- greeks_of(at_the_money, uneven, greeks = c("delta", "rho", "cross_gamma"))
  expect_output(print(result), "delta\\[A\\] +0[.].*rho .*cross_gamma\\[A,B\\]")
  expect_output(print(summary(result)), "By pathwise +delta, rho")
  expect_identical(tidy(result)$term[1:5], c("price", "delta[A]", "delta[B]", "delta[C]", "rho"))
  expect_identical(tidy(result)$estimate[-1], result$greeks$estimate)
  expect_identical(
    unlist(as.data.frame(result)[c("delta_B", "cross_gamma_B_C_se")], use.names = FALSE),
    c(result$greeks$estimate[2], result$greeks$se[7])
  )
  withr::local_pdf(NULL)
  expect_invisible(plot(result))
})

test_that("a step along a single draw cannot hide from the standard error", {
  market <- gbm_model(c(100, 104), c(0.22, 0.26), 0, 0.03)
  call <- vanilla_option("call", 100, 1, worst_of())
  # The first asset's discounted growth, where it ends above the strike and below the second.
  exposure <- function(z) {
    growth <- exp(0.03 - 0.22^2 / 2 + 0.22 * z)
    exp(-0.03) * growth * dnorm(z) * plnorm(100 * growth, log(104) + 0.03 - 0.26^2 / 2, 0.26, FALSE)
  }
  delta <- integrate(exposure, (0.22^2 / 2 - 0.03) / 0.22, 10, rel.tol = 1e-12)$value
  found <- price(call, market, greeks = "delta", seed = 1)$greeks
  expect_lt(abs(found$estimate[1] - delta), 4 * found$se[1])
})
