test_that("an explanation names each choice, each error's share and each phase", {
  result <- price(early_put(american()), put_market, 2^13, greeks = c("delta", "vega"), seed = 1)
  shown <- paste(capture.output(returned <- explain(result)), collapse = "\n")
  expect_identical(returned, result)
  for (words in c(
    "martingale controls", "8,192 paths in 32 streams of scrambled Sobol", "Richardson",
    "least squares", "delta +differences of prices", "vega +pathwise", "sampling +exercise",
    "training +[0-9.]+"
  )) {
    expect_match(shown, words)
  }
  result$plan <- NULL
  expect_refusal(explain(result), "no plan")
})

test_that("a plan's errors add up to those of the result", {
  barrier <- barrier_option("call", 100, 1, 90, "down_out", 4)
  result <- price(barrier, heston(1.5, 0.5, -0.7, 0.03), 2^13, greeks = "delta", seed = 1)
  accuracy <- result$plan$accuracy
  expect_identical(accuracy$se, c(result$se, result$greeks$se))
  expect_equal(unname(rowSums(accuracy[error_sources])), c(result$grid_error, result$greeks$bias))
})

test_that("a note names each default accuracy that was missed, and no other", {
  crashing <- merton_model(100, 0.08, 3, -0.2, 0.02, rate = 0.03)
  digital <- custom_option(payoff <- S > 106, 1)
  result <- price(digital, crashing, greeks = c("delta", "parameters"), seed = 1)
  shares <- result$greeks$se / abs(result$greeks$estimate)
  expect_identical(shares > 0.01, c(FALSE, TRUE, TRUE, TRUE))
  expect_identical(
    sub("The standard error of (.*) is .* misses its target.*", "\\1", result$notes),
    result$greeks$greek[-1]
  )
  expect_identical(result$plan$accuracy$met, c(TRUE, TRUE, FALSE, FALSE, FALSE))
  expect_identical(price(at_the_money, uneven, greeks = TRUE, seed = 1)$notes, character())

  few <- heston(0.5, 1, -0.9, 0.03, steps_per_year = 4)
  coarse <- allowing_warning("time grid", price(at_the_money, few, 2^14, seed = 1))
  expect_match(coarse$notes, "grid error of the price .* misses its target")
})

test_that("Greeks build no graph for each bump", {
  graphs <- function(count) {
    before <- machine$graphs_built
    price(
      lookback_option("call", 100, 1, 4), equal_assets(count), 1024, greeks = TRUE,
      greeks_method = "resimulation", seed = 1
    )
    machine$graphs_built - before
  }
  expect_identical(graphs(6), graphs(2))
})
