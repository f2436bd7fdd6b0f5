test_that("portfolios are joined, picked from and printed", {
  expect_identical(c(desk_book[1:2], desk_book[-(1:2)]), desk_book)
  expect_equal(
    portfolio(desk_book$trades[1:2], c(put = 2, call = 3))$quantity, c(call = 3, put = 2)
  )
  expect_output(print(desk_book), "Portfolio of 5 trades.*shares +40 +One unit of A")
  expect_refusal(c(desk_book, desk_book["put"]), "duplicate of `put`")
  expect_refusal(portfolio(list(a = desk)), "`a` is")
  expect_refusal(portfolio(desk_book$trades, 1:2), "one for each of the 5")
  expect_refusal(portfolio(rep(list(holding()), 10001)), "at most 10,000")
})

test_that("a book's total and every cash Greek are those of the closed forms", {
  greeks <- c("delta", "gamma", "vega", "rho", "dividend", "theta", "vanna", "volga")
  found <- price(desk_book, desk, greeks = greeks, seed = 1)
  expect_estimates(found$price, found$se, desk_value())
  expect_estimates(found$trades$value, abs(found$trades$quantity) * found$trades$se, desk_values())
  # The gain from `size` of a move, or the change in such a gain from one of another.
  slope <- function(value, name, size) {
    function(...) {
      at <- function(by) {
        moves <- list(...)
        moves[[name]] <- (moves[[name]] %||% 0) + by * size
        do.call(value, moves)
      }
      (at(0.01) - at(-0.01)) / 0.02
    }
  }
  wanted <- function(greek, asset) {
    own <- if (is.na(asset)) 1 else names(desk$spot) == asset
    delta <- slope(desk_value, "spot", own * desk$spot / 100)
    vega <- slope(desk_value, "vol", own / 100)
    switch(greek,
      delta = delta, gamma = slope(delta, "spot", own * desk$spot / 100), vega = vega,
      vanna = slope(delta, "vol", own / 100), volga = slope(vega, "vol", own / 100),
      rho = slope(desk_value, "rate", 1e-4), dividend = slope(desk_value, "dividend", own / 1e4),
      theta = slope(desk_value, "days", 1)
    )()
  }
  cash <- cash_greeks(found)
  expect_setequal(cash$greek, greeks)
  for (rows in split(plain_table(cash), cash$greek)) {
    expect_estimates(rows$cash, rows$se, unlist(Map(wanted, rows$greek, rows$asset)), 1e-3)
  }
  expect_equal(tidy(cash)$estimate, cash$cash)
  expect_equal(sum(cashflows(found)$value), found$price)
  expect_output(print(found), "Portfolio of 5 trades.*delta")
  expect_drawn(found)
})

test_that("cash correlation and cross gamma are those of an exchange option", {
  exchange <- vanilla_option("call", 0, 1, basket(c(C = 5, A = -1)))
  found <- price(portfolio(exchange, -7), desk, greeks = c("correlation", "cross_gamma"), seed = 1)
  value <- function(a = 1, c = 1, corr = 0.4) {
    vol <- sqrt(0.2^2 + 0.25^2 - 2 * corr * 0.2 * 0.25)
    -7 * black_scholes("call", 100 * c, 100 * a * exp(-0.01), vol, 0, 1)
  }
  crossed <- value(1.001, 1.001) - value(1.001, 0.999) - value(0.999, 1.001) + value(0.999, 0.999)
  cash <- cash_greeks(found)
  expect_equal(c(cash$asset, cash$asset2), c("A", "A", "C", "C"))
  wanted <- c(
    cross_gamma = 25 * crossed, correlation = 5 * (value(corr = 0.401) - value(corr = 0.399))
  )
  expect_estimates(cash$cash, cash$se, wanted[cash$greek], 1e-3)
})

test_that("a trade and its opposite net to exactly 0, and each has its price alone", {
  note <- small_phoenix(on = worst_of(assets = c("B", "A")))
  put <- vanilla_option("put", 20, 1, basket(assets = "C"), bermudan(4))
  flat <- portfolio(list(note, put, note, put), c(3, 2, -3, -2))
  found <- price(flat, desk, 4096, greeks = c("delta", "vega"), seed = 1)
  expect_identical(unique(c(found$price, found$se, found$greeks$estimate, found$greeks$se)), 0)
  alone <- lapply(list(note, put), price, desk, 4096, seed = 1)
  expect_equal(found$trades$price[1:2], vapply(alone, `[[`, 0, "price"))
  expect_identical(stress(flat, desk, data.frame(spot = -0.2), paths = 1024, seed = 1)$pnl, 0)
  expect_identical(exposure(flat, desk, 0.5, paths = 1024, seed = 1)$pfe, 0)
})

test_that("the netted error is the spread of the total over seeds", {
  spread <- portfolio(list(small_phoenix(), small_phoenix(barrier = 0.69)), c(1, -1))
  runs <- lapply(1:30, function(seed) price(spread, desk, 2048, seed = seed))
  se <- vapply(runs, `[[`, 0, "se")
  expect_lt(mean(se), runs[[1]]$trades$se[1] / 2)
  ratio <- var(vapply(runs, `[[`, 0, "price")) / mean(se^2)
  expect_gt(ratio, qchisq(1e-4, 29) / 29)
  expect_lt(ratio, qchisq(1 - 1e-4, 29) / 29)
})

test_that("all trades that cannot be priced are named in one error", {
  begun <- asian_option("call", 90, desk_day + 20, desk_day + c(-5, 20), on = basket(assets = "B"))
  book <- portfolio(list(fine = holding("A"), stray = holding("Z"), begun = begun))
  history <- data.frame(date = desk_day - 1, B = 50)
  expect_refusal(price(book, desk, history = history), "2 of 3 trades.*stray.*Z.*begun.*2025-09-26")
})

test_that("workers give every report the same bits", {
  book <- c(desk_book, portfolio(list(note = small_phoenix()), -20))
  moves <- expand.grid(spot = -3:2 / 10, vol = 0:2 / 50)
  reports <- function() {
    list(
      price(book, desk, 1024, greeks = "delta", seed = 1)[c("price", "se", "greeks", "trades")],
      stress(book, desk, moves, paths = 1024, seed = 1),
      exposure(book, desk, c(0.3, 1.2), paths = 1024, seed = 1)
    )
  }
  here <- reports()
  local_cluster(2)
  expect_identical(reports(), here)
})

test_that("a note that has begun is not struck again at today's spots", {
  begun <- structured_note(desk_day + c(-5, 100), 0.02, on = worst_of(assets = "A"))
  history <- data.frame(date = desk_day - 5, A = 80)
  expect_refusal(price(portfolio(begun), desk, history = history), "`initial` levels")
})

test_that("trades that have ended are named, and each has its own cash Greeks", {
  old <- portfolio(list(old = vanilla_option("put", 1, desk_day - 1)))
  found <- price(c(desk_book, old), desk, greeks = "delta", seed = 1)
  expect_match(found$notes, "have ended.*`old`")
  own <- cash_greeks(found, by_trade = TRUE)
  expect_equal(own$cash[own$id == "shares"], 40)
  expect_equal(c(rowsum(own$cash, own$asset)), cash_greeks(found)$cash)
  expect_drawn(own)
})

test_that("vanna sees an observation that is near, and keeps today's settled", {
  stock <- gbm_model(100, 0.3, rate = 0.05)
  vanna <- function(value) {
    sides <- expand.grid(spot = c(-0.1, 0.1), vol = c(-0.001, 0.001))
    sum(c(1, -1, -1, 1) * mapply(value, 100 + sides$spot, 0.3 + sides$vol)) / 4e-4
  }
  found <- function(option) price(option, stock, 2^16, greeks = "vanna", seed = 1)
  tested_today <- barrier_option("call", 110, 1, 99, "down_out", schedule(0:1))
  call <- function(spot, vol) black_scholes("call", spot, 110, vol, 0.05, 1)
  expect_some_greeks(found(tested_today), c(vanna = vanna(call)))
  chooser <- function(spot, vol) {
    call(spot, vol) + black_scholes("put", spot, 110 * exp(-0.05 * 0.99), vol, 0.05, 0.01)
  }
  expect_some_greeks(found(chooser_option(110, 1, 0.01)), c(vanna = vanna(chooser)))
})

test_that("a Greek's bias carries over to its cash", {
  found <- price(portfolio(vanilla_option("put", 100, 1), -10), desk, greeks = "rho", seed = 1)
  found$greeks[c("se", "bias")] <- list(0, 5e4)
  found$trade_greeks[c("se", "bias")] <- list(0, 5e3)
  for (by_trade in c(FALSE, TRUE)) {
    cash <- cash_greeks(found, by_trade)
    expect_equal(tidy(cash)$conf.high - cash$cash, 5)
    expect_output(print(cash), "Bias of about 5.* in .*rho")
  }
})
