by_sector <- function(sector, within = 0.6, between = 0.2) {
  `diag<-`(ifelse(outer(sector, sector, "=="), within, between), 1)
}

# The shocks of one step, paths by shocks.
shocks_from <- function(factor) {
  layer <- new_layer("model", list(shocks = quote(z)), 1)
  settings <- engine_settings(1, 1)
  run_engine(list(layer), "shocks", new_draws(factor), cbind(1, 0, 32), settings, keep = TRUE)$paths
}

test_that("a factor gives the shocks of its plain product, whatever structure it has", {
  withr::local_seed(1)
  count <- 150
  loadings <- matrix(runif(3 * count, -0.55, 0.55), count)
  few <- `diag<-`(tcrossprod(loadings), 1)
  nearly <- few
  nearly[140, 3] <- nearly[3, 140] <- few[3, 140] + 1e-10
  factors <- lapply(FUN = correlation_factor, list(
    by_sector(rep(1, count), 0.5), by_sector(rep(1, count), -1 / (count - 1)), few, nearly,
    by_sector(sample(6, count, TRUE)), by_sector(rep(1:50, 3), 1),
    0.9^abs(outer(1:count, 1:count, "-")), cor(matrix(rnorm(2 * count^2), ncol = count))
  ))
  turned <- cpp_rotate_to_components(factors[[3]], factors[[3]], rep(1, count), numeric())
  empty <- 0 * turned
  joined <- rbind(cbind(factors[[1]], empty), cbind(empty, diag(count)))
  for (factor in c(factors, list(turned, turned[, -1], t(turned[, -1]), joined))) {
    expected <- tcrossprod(shocks_from(diag(ncol(factor))), factor)
    expect_lt(max(abs(shocks_from(factor) - expected)), 1e-12)
  }
  expect_equal(tcrossprod(turned), few, tolerance = 1e-13)
})

test_that("many assets with a few factors have the price and Greeks of a geometric basket", {
  count <- 40
  corr <- by_sector(rep(1:2, 20), 0.3, -0.1)
  option <- vanilla_option("call", 100, 1, geometric_basket())
  value <- function(corr, vol = 0.3) formula_price(option, gbm_model(rep(100, count), vol, corr, 0))
  result <- price(
    option, gbm_model(rep(100, count), 0.3, corr, 0), 2^14,
    reduction = "none", greeks = c("vega", "correlation"), seed = 1
  )
  expect_price(result, value(corr))
  step <- 1e-5 * (outer(1:count, 1:count, "+") == 3)
  slopes <- c(
    vega = value(corr, 0.3 + 1e-5 * (1:count == 1)) - value(corr),
    correlation = value(corr + step) - value(corr)
  ) / 1e-5
  for (greek in names(slopes)) {
    row <- result$greeks[result$greeks$greek == greek, ][1, ]
    expect_price(list(price = row$estimate, se = row$se), slopes[[greek]], label = greek)
  }
})

# Another LAPACK makes other rounding errors, as these changes in the last digits do.
test_that("rounding errors do not change the draws or the directions", {
  withr::local_seed(1)
  markets <- list(
    by_sector(1:3, between = 0.5), by_sector(1:5, between = -1 / 4), by_sector(rep(1:3, 2), 1),
    by_sector(rep(1:3, 4)), by_sector(rep(1:4, 30))
  )
  for (corr in markets) {
    count <- nrow(corr)
    noise <- matrix(runif(count^2, -4e-16, 4e-16), count)
    options <- list(
      asian_option("put", 100, 1, 4), vanilla_option("call", 100, 1, best_of()),
      vanilla_option("call", 1, 1, basket(rep_len(c(1, -1), count)))
    )
    for (option in options) {
      prices <- lapply(list(corr, corr + noise), function(corr) {
        model <- gbm_model(rep(100, count), 0.2, corr, 0.05)
        suppressWarnings(price(option, model, 256, seed = 1))
      })
      expect_lte(abs(prices[[1]]$price - prices[[2]]$price), 1e-6 * prices[[1]]$se)
    }
  }
})

test_that("with one seed, a day adds no more noise to a note than a small move of the spots", {
  days <- business_days(desk_day, desk_day + 500)
  note <- structured_note(
    days[1:5 * 70], 0.02, 0.7, TRUE, 1, barrier = 0.6, monitoring = days[1:350],
    initial = c(120, 60, 22)
  )
  paid <- data.frame(asset = "A", time = desk_day + 100, amount = 1)
  # The dividend makes a step of every date.
  for (model in list(desk, update(desk, cash_dividends = paid))) {
    markets <- list(model, shock(model, 0.001), shock(model, days = 1), shock(model, days = 2))
    prices <- sapply(markets, function(market) {
      vapply(1:12, function(seed) price(note, market, 2^11, seed = seed)$price, 0)
    })
    spreads <- apply(prices[, -1] - prices[, c(1, 1, 3)], 2, sd)
    expect_lt(max(spreads[-1]), 2 * spreads[1])
  }
})
