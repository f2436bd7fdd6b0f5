rates <- term_structure(c(0.4, 1.5), c(0.02, 0.04))
steep <- vol_surface(steep_quotes(), 100, rates, 0.01, as_of = "2025-10-01")
displaced <- list(A = displaced_surface(100, 0.12), B = displaced_surface(100, 0.15))

surface_value <- function(surface, type, strike, maturity) {
  read <- function(what) predict(surface, maturity, strike, what)
  read("discount") * black_scholes(type, read("forward"), strike, read("vol"), 0, maturity)
}

test_that("for short steps the tables hold the mean local volatility in each cell", {
  ends <- c(0.001, 0.1, 0.25, 0.3, 0.5, 0.6, 0.7, 1, 3)
  tables <- local_vol_tables(steep, ends, 0 * ends + 1e-12, "any")
  tables <- tables[, seq(1, by = length(table_kinds), along.with = ends)]
  for (slice in seq_along(ends)) {
    time <- mean(c(0, ends)[slice + 0:1])
    values <- tables[-(1:2), slice]
    moneyness <- seq(tables[1, slice], tables[2, slice], length.out = 2 * length(values) - 1)
    prices <- predict(steep, time, what = "forward") * exp(moneyness)
    vols <- predict(steep, time, prices, "local_vol")
    cells <- 2:(length(values) - 2)
    simpson <- (vols[2 * cells - 1] + 4 * vols[2 * cells] + vols[2 * cells + 1]) / 6
    expect_equal((values[cells] + values[cells + 1]) / 2, simpson, tolerance = 1e-6)
  }
  expect_equal(time_slices(1:8, 3, 4), c(1, 1, 2, 3, 4, 4, 5, 5))
})

test_that("each asset keeps its forwards at any rate, as the dynamics declares", {
  curve <- term_structure(c("2026-01-15", "2026-12-15"), c(0.05, 0.01))
  for (rate in list(steep$rate, 0.07, curve)) {
    model <- model_in_years(local_vol_model(list(steep, displaced$A), 0.5, rate, "strike", 16))
    found <- dynamics(model, c(0.3, 2))
    expect_equal(found$forwards, rbind(predict(steep, c(0.3, 2), what = "forward"), 100))
  }
  expect_declarations_hold(found, 2^13)
})

test_that("simulated paths return the surface's prices on each date", {
  times <- c(0.1, 0.8)
  paths <- simulate(local_vol_model(steep), 2^16, 1, c(0, times))
  expect_equal(unname(paths[1, 1, ]), 100)
  for (date in 1:2) {
    for (strike in 100 + c(-25, 0, 25) * sqrt(times[date])) {
      discount <- predict(steep, times[date], what = "discount")
      payoffs <- discount * pmax(strike - paths[, date + 1, ], 0)
      expect_price(sample_mean(payoffs), surface_value(steep, "put", strike, times[date]))
    }
  }
})

test_that("a call or put is its own control, and without that the steps' error is stated", {
  model <- local_vol_model(list(steep, displaced$A), 0.5, steep$rate)
  put <- vanilla_option("put", 170, 0.8, on = basket(c(2, 0)))
  value <- 2 * surface_value(steep, "put", 85, 0.8)
  expect_equal(price(put, model, 2^12, seed = 1)$price, value, tolerance = 1e-10)
  # No path reaches this strike.
  far <- vanilla_option("put", -300, 0.8, on = basket(c(-1, 0)))
  expect_equal(price(far, model, 2^10, seed = 1)$price / surface_value(steep, "call", 300, 0.8), 1)
  rough <- suppressWarnings(price(
    vanilla_option("call", 125, 1), local_vol_model(steep, steps_per_year = 4), 2^16,
    reduction = "sobol", seed = 1
  ))
  error <- abs(rough$price - surface_value(steep, "call", 125, 1))
  expect_gt(error, 4 * rough$se)
  expect_lt(error, rough$grid_error + 4 * rough$se)
  expect_lt(rough$grid_error, 2 * error)
  expect_refusal(price(put, gbm_model(1:2, 0.2, 0, 0), reduction = "vanilla"), "local_vol_model")
})

test_that("contracts match those on the displaced diffusion's lognormal asset", {
  one <- list(local_vol_model(displaced$A), gbm_model(200, 0.12, rate = 0))
  two <- list(local_vol_model(displaced, 0.5), gbm_model(200, c(0.12, 0.15), 0.5, 0))
  cases <- list(
    list(one, function(a) {
      barrier_option("put", 100 + a, 1, barrier = 75 + a, knock = "down_in", "continuous")
    }),
    list(one, function(a) lookback_option("call", 100 + a, 1, monitoring = "continuous")),
    list(one, function(a) asian_option("put", 95 + a, 1, 12)),
    list(one, function(a) digital_option("put", 85 + a, 1)),
    list(two, function(a) vanilla_option("put", 90 + a, 1, on = worst_of())),
    list(two, function(a) vanilla_option("call", 5, 1, on = basket(c(1, -1))))
  )
  for (case in cases) {
    local <- price(case[[2]](0), case[[1]][[1]], 2^14, seed = 1)
    exact <- price(case[[2]](100), case[[1]][[2]], 2^15, seed = 2)
    local$se <- sqrt(local$se^2 + exact$se^2)
    expect_price(local, exact$price, local$grid_error, format(case[[2]](0)))
  }
})

test_that("early exercise and its bound enclose the displaced diffusion's value", {
  # With no rates, only a payoff that is not convex is worth exercising early.
  capped <- function(shift) {
    custom_option(
      payoff <- min(max(K - S, 0), 20), 1, parameters = list(K = 100 + shift),
      exercise = bermudan(4)
    )
  }
  nodes <- 200 * exp(seq(-0.8, 0.8, 0.002))
  moves <- dnorm(outer(log(nodes) - 0.06^2 / 2, log(nodes), `-`), sd = 0.06)
  value <- payoff <- pmin(pmax(200 - nodes, 0), 20)
  for (date in 1:4) value <- pmax(held <- moves %*% value / rowSums(moves), payoff)
  lsm <- lsm_control(training_paths = 2^14, upper_bound = TRUE, outer_paths = 128, inner_paths = 64)
  result <- price(capped(0), local_vol_model(displaced$A), 2^14, lsm = lsm, seed = 1)
  expect_lower_bound(result, held[401], 5e-3, result$grid_error)
  expect_gt(result$upper + 4 * result$upper_se + result$grid_error, held[401])
})

test_that("a call has the Greeks of its implied volatility under either rule", {
  for (sticky in c("strike", "moneyness")) {
    value <- function(market, age) {
      forward <- predict(steep, 0.8 - age, what = "forward")
      moved <- market$spot / 100 * exp(market$rate * (0.8 - age))
      vol <- predict(steep, 0.8 - age, if (sticky == "strike") 110 else 110 / moved) + market$vol
      predict(steep, 0.8 - age, what = "discount") * exp(-market$rate * (0.8 - age)) *
        black_scholes("call", forward * moved, 110, vol, 0, 0.8 - age)
    }
    exact <- difference_greeks(value, list(spot = 100, vol = 0, rate = 0))
    greeks <- function(...) {
      model <- local_vol_model(steep, sticky = sticky)
      price(vanilla_option("call", 110, 0.8), model, greeks = TRUE, seed = 1, ...)
    }
    expect_greeks(greeks(2^11), exact, 1e-4, paste(sticky, "controlled"))
    expect_greeks(greeks(2^14, reduction = "sobol"), exact, label = sticky)
  }
})

test_that("a barrier's delta by moneyness follows from how its levels scale", {
  option <- function(scale, shift) {
    barrier_option(
      "put", 100 * scale + shift, 1, barrier = 75 * scale + shift, knock = "down_in", "continuous"
    )
  }
  value <- function(spot) {
    spot / 100 * formula_price(option(100 / spot, 100), gbm_model(200, 0.12, rate = 0))
  }
  model <- local_vol_model(displaced$A, sticky = "moneyness")
  result <- price(option(1, 0), model, 2^13, greeks = "delta", seed = 1)
  expect_greeks(result, (value(100.01) - value(99.99)) / 0.02)
})

test_that("an Asian's Greeks by strike are those of surfaces that are fitted again", {
  asian <- asian_option("put", 95, 1, 4)
  value <- function(spot = 100, shift = 0) {
    surface <- vol_surface(steep_quotes(shift), spot, rates, 0.01)
    batches <- price(asian, local_vol_model(surface), 2^14, seed = 1)$batches
    batches$means
  }
  middle <- 0.002 * (steep_quotes()$maturity == 0.5)
  differences <- list(
    (value(101) - value(99)) / 2, (value(shift = 0.002) - value(shift = -0.002)) / 0.004,
    (value(shift = middle) - value(shift = -middle)) / 0.004
  )
  wanted <- c("delta", "vega", "vega_buckets")
  greeks <- price(asian, local_vol_model(steep), 2^14, greeks = wanted, seed = 2)$greeks
  for (at in 1:3) {
    row <- greeks[c(1, 2, 4)[at], ]
    refitted <- sample_mean(differences[[at]])
    refitted$se <- sqrt(refitted$se^2 + row$se^2)
    expect_price(refitted, row$estimate, row$bias, row$greek)
  }
})

test_that("vega buckets sum to vega, and lie at the maturities around a call's", {
  model <- local_vol_model(list(X = steep, A = displaced$A), 0.5, steep$rate)
  greeks <- function(on, ...) {
    option <- vanilla_option("call", 100, 0.6, on = on)
    price(option, model, 2^11, greeks = c("vega", "vega_buckets"), seed = 1, ...)
  }
  result <- greeks(worst_of())
  table <- result$greeks
  expect_equal(table$maturity, c(NA, NA, 0.25, 0.5, 1, (1:4) / 4))
  expect_equal(rowsum(table$estimate[-(1:2)], table$asset[-(1:2)])[2:1], table$estimate[1:2])
  expect_equal(rownames(confint(result))[4], "vega_buckets[X,0.25]")
  expect_output(print(result), paste0("vega_buckets[A,", steep$as_of + 274, "]"), fixed = TRUE)
  expect_same_greeks(greeks(worst_of(), greeks_method = "resimulation"), result)
  alone <- greeks(basket(c(1, 0)))$greeks$estimate
  expect_equal(alone[-1] / alone[1], c(0, 0, 2 / 3, 1 / 3, 0, 0, 0, 0), tolerance = 1e-8)
  expect_refusal(price(custom_asian(100), stock, greeks = "vega_buckets"), "quoted maturities")
})

test_that("a flat surface is a lognormal market, as a quanto too", {
  quotes <- expand.grid(strike = seq(60, 140, 20), maturity = c(0.5, 1), vol = 0.25)
  flat <- local_vol_model(vol_surface(quotes, 100, 0.01, 0.02), rate = 0.05, steps_per_year = 16)
  call <- function(age) vanilla_option("call", 100, 0.9 - age)
  lognormal <- list(gbm_model(100, 0.25, rate = 0.05, dividend = 0.06), stock)
  for (foreign in list(NULL, 0.03)) {
    as_quanto <- function(model) quanto(model, 0.1, -0.4, foreign)
    exact <- as_quanto(lognormal[[1 + !is.null(foreign)]])
    result <- price(call(0), as_quanto(flat), 2^13, greeks = TRUE, seed = 1)
    expect_price(result, formula_price(call(0), exact))
    expect_greeks(result, formula_greeks(call, exact))
  }
})

test_that("a quanto's drift follows the local volatility at the price itself", {
  model <- quanto(local_vol_model(displaced$A), 0.3, 0.8)
  # The drift is -0.24 * 0.12 * (S + 100), so the lognormal asset has it too.
  exact <- black_scholes("put", 200, 190, 0.12, 0, 1, 0.24 * 0.12)
  result <- price(vanilla_option("put", 90, 1), model, 2^15, seed = 1)
  expect_price(result, exact, result$grid_error)
})

test_that("the model is stored, changed, dated and printed like the others", {
  model <- local_vol_model(list(X = steep, A = displaced$A), 0.5, steep$rate, steps_per_year = 32)
  expect_equal(model$as_of, as.Date("2025-10-01"))
  expect_output(print(model), "Local volatility, 2 assets.*2025-10-01,\\s+sticky strike")
  file <- withr::local_tempfile()
  saveRDS(model, file)
  book <- list(vanilla_option("put", 90, "2026-10-01", worst_of()), vanilla_option("put", 110, 0))
  prices <- price(book, readRDS(file), 2^11, seed = 1)
  expect_equal(prices$price[1], price(update(book[[1]], maturity = 1), model, 2^11, seed = 1)$price)
  expect_equal(prices$price[2], 10)

  other <- vol_surface(steep_quotes(), 90, 0.03, 0, as_of = "2025-10-02")
  expect_identical(
    update(local_vol_model(steep), surface = other, rate = NULL, sticky = "moneyness"),
    local_vol_model(other, sticky = "moneyness")
  )
  foreign <- quanto(local_vol_model(steep), 0.1, 0.2)
  expect_equal(update(foreign, surface = other, rate = 0.03)$spot, 90)
  expect_refusal(local_vol_model(list(steep, other), 0.5), "of one day")
  expect_refusal(local_vol_model(list(steep, 1), 0.5), "surface\\[\\[2\\]\\]")
  expect_refusal(local_vol_model(list(a = steep, steep), 0.5), "distinct")
  expect_refusal(local_vol_model(list(steep, steep)), "corr")
  expect_refusal(local_vol_model(steep_quotes()), "vol_surface")
  expect_refusal(local_vol_model(), "vol_surface")
  expect_refusal(local_vol_model(steep, sticky = "delta"), "sticky")
})

test_that("what comes from the surfaces cannot be changed apart from them", {
  market <- local_vol_model(steep)
  expect_refusal(sensitivity(at_the_money, market, spot = c(80, 120)), "just one input")
  market$spot <- 120
  expect_refusal(price(at_the_money, market), "not that of its surfaces")
})

test_that("an American put's step error is not lost in the noise of its check", {
  quotes <- expand.grid(strike = seq(60, 140, 10), maturity = c(0.25, 0.5, 1))
  quotes$vol <- 0.2 - 0.08 * tanh(log(quotes$strike / 100) / sqrt(quotes$maturity) / 0.4)
  market <- local_vol_model(vol_surface(quotes, 100, 0.03, 0.01))
  result <- price(vanilla_option("put", 112, 0.9, exercise = american()), market, 2^15, seed = 7)
  # From finite differences.
  expect_gridded_price(result, 13.483)
})

test_that("a step has the variance and skewness of the diffusion, to the second order", {
  # Four of Euler's steps miss this put by 0.08.
  model <- local_vol_model(displaced$A, steps_per_year = 4)
  found <- price(vanilla_option("put", 80, 1), model, 2^18, reduction = "sobol", seed = 1)
  expect_price(found, surface_value(displaced$A, "put", 80, 1), 0.002)
})

test_that("a digital that is fixed tomorrow on a steep smile has the surface's value", {
  model <- local_vol_model(steep)
  strike <- 100.3
  note <- structured_note(schedule(c(1 / 365, 1)), c(0.5, 0), strike / 100, barrier = 0)
  puts <- surface_value(steep, "put", strike + c(-0.01, 0.01), 1 / 365)
  discounts <- predict(steep, c(1 / 365, 1), what = "discount")
  found <- price(note, model, 2^16, seed = 1)
  expect_gridded_price(found, sum(c(50, 100) * discounts) - 50 * diff(puts) / 0.02)
})

test_that("a bridge spans one of the model's steps, on steep smiles and next to close knots", {
  quotes <- expand.grid(strike = seq(60, 140, 10), maturity = c(0.25, 0.45, 1))
  quotes$vol <- 0.2 - 0.08 * tanh(log(quotes$strike / 100) / sqrt(quotes$maturity) / 0.4)
  later <- transform(quotes, maturity = maturity * (1 + 1e-9))
  close <- local_vol_model(lapply(list(quotes, later), vol_surface, 100, 0, 0), 0.5)
  short <- transform(quotes, strike = 100 * (strike / 100)^0.1, maturity = maturity / 100)
  sharp <- local_vol_model(vol_surface(rbind(short, quotes), 100, 0, 0))
  for (model in list(close, sharp)) {
    for (option in list(
      barrier_option("call", 100, 1, 80, "down_out", "continuous"),
      structured_note(schedule(1:2 / 2), 0.01, barrier = 0.6, monitoring = 1000)
    )) {
      problem <- as_problem(option, model)
      expect_identical(problem$contract$layer$dates, problem$dynamics$layer$dates)
    }
  }
})
