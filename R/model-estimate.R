#' Estimate a model from price histories
#'
#' Takes the latest prices as spots, and estimates volatilities and correlations from the log
#' returns. The historical drift is not used: options are priced under `rate` and `dividend`.
#'
#' @param prices A numeric matrix or `ts` of positive prices, with a column for each asset and the
#'   oldest row first. A vector is one asset.
#' @param periods_per_year A positive number: the rows in a year, such as 252 for trading days. By
#'   default it is the frequency of a `ts`; a plain matrix needs it.
#' @inheritParams gbm_model
#' @return A [gbm_model()].
#' @examples
#' estimate_gbm(EuStockMarkets, rate = 0.03)
#' @export
estimate_gbm <- function(prices, rate, dividend = 0, periods_per_year = NULL) {
  if (missing(prices)) prices <- NULL
  history <- check_prices(prices)
  periods_per_year <- check_periods(periods_per_year, prices)
  returns <- diff(log(history))
  covariance <- stats::cov(returns)
  sd <- sqrt(diag(covariance))
  # A price that never moves is uncorrelated with the rest.
  corr <- covariance / tcrossprod(ifelse(sd > 0, sd, 1))
  diag(corr) <- 1
  spot <- stats::setNames(history[nrow(history), ], colnames(history))
  vet_market(new_gbm(spot, unname(sd) * sqrt(periods_per_year), unname(corr), rate, dividend))
}

#' @param prices The value to check.
#' @return A plain numeric matrix.
#' @noRd
check_prices <- function(prices) {
  if (!is.numeric(prices) || length(dim(prices)) > 2) {
    abort(
      "`prices` must be a numeric matrix or `ts`.",
      sprintf("It is %s.", describe(prices)),
      if (is.data.frame(prices)) "Use `as.matrix()` on its price columns, oldest row first."
    )
  }
  history <- matrix(as.double(prices), NROW(prices), dimnames = list(NULL, colnames(prices)))
  if (nrow(history) < 3 || ncol(history) == 0) {
    abort(
      "`prices` must have at least 3 rows and 1 column.",
      sprintf("It has %d and %d.", nrow(history), ncol(history))
    )
  }
  find_assets(c(prices = ncol(history)), list(NULL))
  wrong <- which(!is.finite(history) | history <= 0, arr.ind = TRUE)
  if (nrow(wrong) > 0) {
    at <- wrong[1, ]
    value <- history[at[1], at[2]]
    abort(
      "`prices` must be positive and finite, with nothing missing.",
      sprintf("Row %d of column %s is %s.", at[1], colnames(history)[at[2]] %||% at[2], value),
      if (isTRUE(value < 0)) "Give prices, not returns." else "Remove or fill that row."
    )
  }
  history
}

#' @inheritParams estimate_gbm
#' @noRd
check_periods <- function(periods_per_year, prices) {
  if (!is.null(periods_per_year)) {
    return(check_number(periods_per_year, "periods_per_year", positive = TRUE))
  }
  # `ts()` has frequency 1 by default, and 5 or 7 marks a weekly cycle; neither says what a year is.
  if (!stats::is.ts(prices) || stats::frequency(prices) %in% c(1, 5, 7)) {
    abort(
      "`periods_per_year` is needed, because `prices` does not say how long a row is.",
      fix = "Use 252 for trading days, 52 for weeks, 12 for months or 1 for years."
    )
  }
  stats::frequency(prices)
}
