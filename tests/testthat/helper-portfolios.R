# A book of vanillas, a forward and shares, whose value on any lognormal market is known.
desk_day <- as.Date("2025-10-01")
desk <- gbm_model(
  c(A = 100, B = 50, C = 20), c(0.2, 0.3, 0.25), 0.4, 0.03, c(0.01, 0.02, 0), as_of = desk_day
)
desk_terms <- data.frame(
  id = c("call", "put", "short", "forward", "shares"), quantity = c(100, 300, -80, -200, 40),
  type = c("call", "put", "call", "forward", "shares"), asset = c("A", "B", "A", "B", "A"),
  strike = c(105, 48, 120, 51, NA), maturity = desk_day + c(365, 200, 365, 300, NA)
)
desk_book <- portfolio(lapply(split(desk_terms, ~ factor(id, id)), function(row) {
  on <- basket(assets = row$asset)
  switch(row$type,
    shares = holding(row$asset),
    forward = forward_contract(row$strike, row$maturity, on),
    vanilla_option(row$type, row$strike, row$maturity, on)
  )
}), desk_terms$quantity)

# Each trade's value, after some moves of a market. Those are added, to all assets or to each.
desk_values <- function(model = desk, spot = 0, vol = 0, rate = 0, dividend = 0, days = 0) {
  own <- function(values) unname(values[desk_terms$asset])
  spot <- own(model$spot + spot)
  dividend <- own(model$dividend + dividend)
  rate <- model$rate + rate
  left <- (as.numeric(desk_terms$maturity - model$as_of) - days) / 365
  strike <- desk_terms$strike
  call <- black_scholes("call", spot, strike, own(model$vol + vol), rate, left, dividend)
  forward <- spot * exp(-dividend * left) - strike * exp(-rate * left)
  values <- cbind(call = call, put = call - forward, forward = forward, shares = spot)
  desk_terms$quantity * values[cbind(seq_along(spot), match(desk_terms$type, colnames(values)))]
}

desk_value <- function(...) sum(desk_values(...))

# Estimates agree with values within four standard errors each, and a share of the largest.
expect_estimates <- function(estimates, se, values, share = 1e-8) {
  testthat::expect_length(estimates, length(values))
  excess <- abs(estimates - values) - 4 * se - share * max(abs(values))
  at <- which.max(replace(excess, is.na(excess), Inf))
  testthat::expect(
    isTRUE(excess[at] <= 0),
    sprintf(
      "Element %d is %.8g (%.2g), not %.8g.", at, estimates[at], rep_len(se, at)[at], values[at]
    )
  )
}

# A picture is drawn without a word.
expect_drawn <- function(x, ...) {
  withr::local_pdf(NULL)
  testthat::expect_silent(plot(x, ...))
}

local_cluster <- function(workers, frame = parent.frame()) {
  testthat::skip_on_cran()
  testthat::skip_if_not_installed("future")
  cluster <- parallel::makePSOCKcluster(workers)
  withr::defer(parallel::stopCluster(cluster), frame)
  withr::defer(future::plan(future::sequential), frame)
  parallel::clusterCall(cluster, eval, call(".libPaths", .libPaths()))
  future::plan(future::cluster, workers = cluster)
}
