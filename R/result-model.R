#' What a model makes of its inputs
#'
#' Simulates a year of a built-in model, and gives the volatilities and correlations of the assets'
#' log returns over it. Under stochastic volatility or jumps those correlations are nearer 0 than
#' `corr`, which is only that of the Brownian motions. `vol_corr` raises them.
#'
#' @param object A built-in model.
#' @param horizon A positive number of years.
#' @param ... Not used.
#' @return A list of class `summary_market`: the `model` and the `horizon`; the returns' `vol` and
#'   `corr`; and `se`, the largest standard error of a correlation. The paths are always the same.
#' @examples
#' pair <- heston_model(c(A = 100, B = 100), 0.04, 1.5, 0.04, 0.8, -0.7, corr = 0.9, rate = 0)
#' summary(pair)$corr
#' summary(update(pair, vol_corr = 0.9))$corr
#' @export
summary.basketmc_market <- function(object, horizon = 1, ...) {
  horizon <- check_number(horizon, "horizon", upper = limits$maturity, positive = TRUE)
  model <- model_in_years(check_model(object))
  count <- length(model$spot)
  paths <- paths_within(tuning$budgets$summary, count)
  returns <- log(
    matrix(
      simulate_paths(model, paths, horizon, engine_settings(1, NULL))[, 1, seq_len(count)], paths
    )
  )
  colnames(returns) <- names(model$spot)
  correlations <- function(rows) suppressWarnings(stats::cor(returns[rows, , drop = FALSE]))
  first <- seq_len(min(count, 10))
  batches <- lapply(split(seq_len(paths), seq_len(tuning$streams)), function(rows) {
    correlations(rows)[first, first]
  })
  fields <- list(
    model = object, horizon = horizon, vol = apply(returns, 2, stats::sd) / sqrt(horizon),
    corr = correlations(TRUE), se = max(stream_means(do.call(rbind, lapply(batches, c)))$se)
  )
  `class<-`(fields, "summary_market")
}

#' @export
print.summary_market <- function(x, ...) {
  print(x$model)
  cat("\nLog returns over ", count_of(x$horizon, "year"), ", simulated:\n", sep = "")
  print_wrapped(paste("Volatility:", enumerate(trimws(paste(names(x$vol), signif(x$vol, 3))), "")))
  if (length(x$vol) > 1 && !anyNA(x$corr)) {
    title <- sprintf("Correlation of returns (standard error %.3f)", x$se)
    print_correlation(round(x$corr, 3), title)
  }
  invisible(x)
}
