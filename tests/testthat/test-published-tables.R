# What the vignettes say of the printed tables. Early exercise is in test-exercise-published.R.
alike <- function(assets, level, vol, rate) {
  gbm_model(rep(level, assets), vol / sqrt(0.5 + 0.5 / assets), 0.5, rate)
}
rows_of <- function(table) split(table, seq_len(nrow(table)))
expect_printed <- function(row, column, option, market) {
  printed <- list(price = row[[column]], se = row[[paste0(column, "_se")]])
  expect_price(printed, price(option, market, 2^13, seed = 1)$price, 0.005, column)
}

test_that("Bruno's European prices fit the inferred market", {
  for (row in rows_of(published_tables$bruno_european)) {
    for (type in c("call", "put")) {
      option <- vanilla_option(type, 463 * row$ratio, 1)
      expect_printed(row, paste0(type, "_anti"), option, alike(row$assets, 463, 0.089, 0.092))
    }
  }
})

test_that("Bruno's Asians and lookbacks fit the inferred market, and no chooser does", {
  for (row in rows_of(published_tables$bruno_asian)) {
    market <- alike(row$assets, 520, 0.14, 0.215)
    strike <- 520 * row$ratio
    expect_printed(row, "arithmetic", asian_option("call", strike, 1, 12), market)
    expect_printed(row, "geometric", asian_option("call", strike, 1, 12, "geometric"), market)
    expect_printed(row, "lookback", lookback_option("call", strike, 1, 12), market)
    expect_lt(
      price(chooser_option(strike, 1, 1), market, 2^13, seed = 1)$price, row$chooser - 4 * 0.8
    )
  }
})

test_that("the prices of Mehrdoust et al. differ from the true ones by sampling error", {
  for (row in rows_of(published_tables$mehrdoust)) {
    for (method in c("crude", "antithetic", "terminal", "mean_mc")) {
      expect_printed(row, method, at_the_money, equal_assets(row$assets))
    }
  }
  for (row in rows_of(published_tables$mehrdoust_stocks)) expect_price(row, 2.2738374, 5e-4)
})

test_that("the essay's prices and deviations are ours, but for the two stated exceptions", {
  skip_on_cran()
  options <- list(
    european = vanilla_option("call", 4, 1), arithmetic = asian_option("call", 4, 1, 1000),
    geometric = asian_option("call", 4, 1, 1000, "geometric"),
    barrier = barrier_option("call", 4, 1, 7, "up_out", 1000)
  )
  for (row in rows_of(published_tables$essay)) {
    paths <- if (row$reduction == "antithetic") 2e5 else 1e5
    result <- price(options[[row$option]], small_stock, paths, reduction = row$reduction, seed = 1)
    expect_same_price(result, list(price = row$price, se = row$sd / sqrt(1e5)))
    # A deviation from 100,000 samples has an error of about 0.5%.
    if (row$option != "barrier" && row$reduction != "geometric") {
      expect_equal(result$se * sqrt(1e5), row$sd, tolerance = 4 * sqrt(2) * 0.005)
    }
  }
})

test_that("the tables hold the same figures as the references of the other tests", {
  puts <- read_reference("longstaff-schwartz")
  expect_identical(published_tables$longstaff_schwartz$checked, unname(sapply(puts, `[[`, "value")))
  lows <- unlist(lapply(read_reference("bermudan-max-call"), `[[`, "ci_low"))
  expect_true(all(published_tables$max_call$low %in% lows))
})
