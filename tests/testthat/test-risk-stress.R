test_that("each scenario's P&L is that of the closed forms", {
  moves <- expand.grid(spot = c(-0.3, 0.1), spot.B = c(0, 0.05), vol.A = 0.04, days = c(0, 30))
  moves <- cbind(moves, rate = 0.01, dividend = -0.005, name = letters[1:8])
  found <- stress(desk_book, desk, moves, seed = 1)
  wanted <- vapply(split(moves, 1:8), function(move) {
    spots <- desk$spot * (1 + move$spot) * c(1, 1 + move$spot.B, 1)
    desk_value(desk, spots - desk$spot, c(0.04, 0, 0), 0.01, -0.005, move$days)
  }, 0)
  expect_estimates(found$pnl, found$se, wanted - desk_value())
  expect_equal(found[names(moves)], moves, ignore_attr = TRUE)
  expect_equal(rowSums(attr(found, "by_trade")), found$pnl)
  expect_equal(tidy(found)$estimate, found$pnl)
  expect_output(print(found), "pnl")
  expect_drawn(found)
  expect_drawn(stress(desk_book[1], desk, data.frame(spot = -1:1 / 10), seed = 1))
  expect_drawn(stress(desk_book[1], desk, expand.grid(spot = 0:1, vol = 0:1 / 10), seed = 1))
})

test_that("a note keeps the levels at which it was struck, and a crossed barrier counts", {
  note <- structured_note(schedule(1), 0, barrier = 0.7, monitoring = "continuous")
  stock <- gbm_model(100, 0.3, rate = 0.03)
  today <- price(note, stock, 2^16, seed = 2)
  found <- stress(note, stock, data.frame(spot = -0.35), seed = 1)
  knocked_in <- 100 * exp(-0.03) - black_scholes("put", 65, 100, 0.3, 0.03, 1)
  expect_estimates(found$pnl, sqrt(found$se^2 + today$se^2), knocked_in - today$price)
})

test_that("what is paid while days pass counts as a gain", {
  forward <- forward_contract(90, desk_day + 5, basket(assets = "A"))
  found <- stress(forward, desk, data.frame(spot = 0.1, days = c(5, 9)), seed = 1)
  today <- 100 * exp(-0.01 * 5 / 365) - 90 * exp(-0.03 * 5 / 365)
  expect_estimates(found$pnl, found$se, rep(20 - today, 2))
})

test_that("scenarios that make no sense are refused before any path is run", {
  refused <- function(moves, pattern, book = desk_book) {
    expect_refusal(stress(book, desk, moves), pattern)
  }
  refused(data.frame(spto = 0.1), "`spto`.*`spot`")
  refused(data.frame(spot.Z = 0.1), "`spot.Z`")
  refused(data.frame(spot = c("1%", "2%")), "scenarios\\$spot")
  refused(data.frame(vol = c(0, -0.5)), "1 of 2 scenarios.*row 2")
  refused(data.frame(spot = numeric(10001)), "at most 10,000 scenarios")
  refused(data.frame(spot = 0, volatility = "5%"), "`volatility`")
  expect_warning(stress(holding("A"), desk, data.frame(spot = 20)), "For 20%, write 0.2")
  refused(data.frame(days = 1), "later day.*`observations` counts from", small_phoenix())
  refused(data.frame(days = 1), "`fixings` counts from", asian_option("call", 1, desk_day + 9, 9))
  expect_refusal(stress(desk_book, desk, data.frame(spot = 0), sed = 1), "`sed`.*`seed`")
})

test_that("trades that expire while days pass have paid, and today's close is watched", {
  stock <- subset(desk, "A")
  soon <- desk_day + 5
  book <- portfolio(list(
    vanilla_option("put", 105, soon, exercise = american()),
    barrier_option("call", 80, soon, 80, "down_out", "continuous", rebate = 5),
    lookback_option("put", 110, soon, "continuous"),
    barrier_option("call", 90, soon + 99, 101, "down_out", "continuous")
  ))
  found <- stress(book, stock, data.frame(spot = 0.02, days = 10), paths = 1024, seed = 1)
  today <- price(book, stock, 1024, seed = 1)$trades$value
  expect_equal(unname(attr(found, "by_trade")[1, ]) + today, c(3, 22, 10, 0))
  bermudan <- vanilla_option("put", 200, soon + 99, exercise = bermudan(soon))
  expect_warning(
    stress(bermudan, stock, data.frame(days = 6), paths = 1024), "taken not to be used"
  )
})
