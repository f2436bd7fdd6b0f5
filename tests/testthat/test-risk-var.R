past <- withr::with_seed(1, data.frame(
  date = desk_day - 60:0, A = 90 * exp(cumsum(rnorm(61, 0, 0.02))),
  B = 55 * exp(cumsum(rnorm(61, 0, 0.03)))
))

test_that("value at risk and its parts are those of the closed forms", {
  found <- value_at_risk(desk_book, desk, past, 0.95, horizon = 2, window = 50, seed = 1)
  gains <- vapply(12:61, function(row) {
    returns <- c(unlist(past[row, -1] / past[row - 2, -1]) - 1, 0)
    desk_values(desk, desk$spot * returns) - desk_values()
  }, numeric(5))
  pnl <- colSums(gains)
  tail <- order(pnl)[1:3]
  expect_equal(found$pnl$date, past$date[12:61])
  expect_estimates(found$pnl$pnl, found$pnl$se, pnl, 1e-6)
  expect_estimates(
    c(found$var, found$es), c(found$var_se, found$es_se), -c(pnl[tail[3]], mean(pnl[tail]))
  )
  expect_estimates(found$contributions$es, found$es_se, -rowMeans(gains[, tail]))
  expect_equal(sum(found$contributions$es), found$es)
  expect_equal(tidy(found)$estimate, c(found$var, found$es))
  expect_output(print(found), "at 95% over 2 days")
  expect_drawn(found)
})

test_that("a note's P&L on a smile is that of full revaluation, also across its barrier", {
  market <- local_vol_model(list(A = displaced_surface(100, 0.12)), sticky = "strike")
  note <- structured_note(
    schedule(1:2 / 2), 0.03, barrier = 0.97, monitoring = "continuous", strike = 1.1
  )
  for (option in list(note, update(note, monitoring = 4))) {
    found <- value_at_risk(option, market, past[-1], window = 12, paths = 2^13, seed = 1)
    moves <- data.frame(spot = past$A[50:61] / past$A[49:60] - 1)
    full <- stress(option, market, moves, paths = 2^13, seed = 2)
    expect_estimates(found$pnl$pnl, sqrt(found$pnl$se^2 + full$se^2), full$pnl)
  }
})

test_that("a history that does not serve says why", {
  refused <- function(history, pattern, ...) {
    expect_refusal(value_at_risk(desk_book, desk, history, ...), pattern)
  }
  refused(past, "251 rows.*It has 61")
  refused(past[1:2], "no closes of `B`", window = 20)
  refused(`[<-`(past, 55, "B", NA), "close of B on 2025-09-25", window = 20)
  refused(past, "write 0.99", level = 99)
  past$A[58] <- 100 * past$A[58]
  expect_warning(value_at_risk(holding("A"), desk, past, window = 9), "A up to 2025-09-28")
})

test_that("a note that is observed today is revalued fully where its state is not known", {
  dates <- schedule(0:2 / 2)
  note <- structured_note(
    dates, 0, autocall = ~ performance >= 1.04 | observation == 2 & lowest > 0.9, barrier = 0.8,
    monitoring = dates, initial = 100
  )
  note <- settlement(note, 5 / 365, 0.04)
  market <- heston_model(100, 0.04, 1.5, 0.04, 0.5, -0.5, rate = 0.04)
  returns <- c(-0.06, -0.05, -0.04, -0.03, 0.05, -0.02, -0.01, 0.06)
  closes <- matrix(cumprod(c(100, 1 + returns)))
  risk <- value_at_risk(note, market, closes, 0.8, window = 8, paths = 2^12, seed = 1)
  full <- stress(note, market, data.frame(spot = returns), paths = 2^12, seed = 2)
  expect_estimates(risk$pnl$pnl, sqrt(risk$pnl$se^2 + full$se^2), full$pnl)
})
