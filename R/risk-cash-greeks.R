#' Greeks in cash
#'
#' Turns each Greek into the gain from a standard move, so that they can be compared and added up
#' over assets.
#'
#' | Greek | Move | Cash |
#' | --- | --- | --- |
#' | `delta` | 1% of the spot | `delta * S / 100` |
#' | `gamma`, `cross_gamma` | The change in that, for 1% | `gamma * S^2 / 1e4` |
#' | `vega`, `vega_buckets` | A point | `vega / 100` |
#' | `vanna` | The change in cash delta, for a point | `vanna * S / 1e4` |
#' | `volga` | The change in cash vega, for a point | `volga / 1e4` |
#' | `rho`, `dividend` | A basis point | `rho / 1e4` |
#' | `correlation` | 0.01 | `correlation / 100` |
#' | `theta` | A calendar day | `theta / 365` |
#'
#' Derivatives in `"parameters"` have no standard move, and are left out. A second derivative gains
#' half of its cash over that move. Each Greek's `bias` widens its interval in `tidy()`, and is
#' printed if it exceeds the `se`.
#'
#' @param result An [mc_price] or an [mc_portfolio], with Greeks.
#' @param by_trade A flag: give each trade's Greeks, times its quantity, in place of a portfolio's
#'   netted ones? The result then starts with an `id`.
#' @return A data frame of class `mc_cash_greeks`, with `greek`, `asset`, `cash` and `se`, and where
#'   a Greek needs them `asset2` and `maturity`. It has `tidy()` and `plot()` methods.
#' @examples
#' market <- gbm_model(c(A = 100, B = 50), c(0.2, 0.3), corr = 0.5, rate = 0.03)
#' puts <- portfolio(vanilla_option("put", 75, 1), 1000)
#' cash_greeks(price(puts, market, greeks = TRUE, seed = 1))
#' @export
cash_greeks <- function(result, by_trade = FALSE) {
  check_class(result, "result", c("mc_price", "mc_portfolio"), "price()")
  greeks <- result[["greeks"]] %||%
    abort("`result` has no Greeks.", fix = "Price it with `greeks = TRUE`.")
  if (check_flag(by_trade, "by_trade")) {
    greeks <- result[["trade_greeks"]] %||% abort("`by_trade` needs the result of a `portfolio()`.")
    quantity <- result$portfolio$quantity[greeks$id]
    greeks$estimate <- quantity * greeks$estimate
    greeks[c("se", "bias")] <- abs(quantity) * greeks[c("se", "bias")]
  }
  greeks <- greeks[greeks$greek %in% rownames(standard_moves), ]
  spots <- spots_of(result$model)
  spot_of <- function(labels) {
    at <- match(labels, names(spots) %||% seq_along(spots))
    ifelse(is.na(at), 1, as.double(spots)[at])
  }
  moves <- standard_moves[greeks$greek, , drop = FALSE]
  other <- ifelse(is.na(greeks$asset2), greeks$asset, greeks$asset2)
  unit <- unname(
    moves[, "size"] * spot_of(greeks$asset)^(moves[, "spots"] > 0) *
      spot_of(other)^(moves[, "spots"] > 1)
  )
  table <- data.frame(
    greeks[c(if (by_trade) "id", "greek", "asset")], cash = unit * greeks$estimate,
    se = unit * greeks$se
  )
  for (column in c("asset2", "maturity")) {
    if (!all(is.na(greeks[[column]]))) table[[column]] <- greeks[[column]]
  }
  structure(new_risk_table(table, "mc_cash_greeks"), bias = unit * (greeks[["bias"]] %||% 0))
}

# The size of each move, and how many spots it is a share of.
standard_moves <- rbind(
  delta = c(size = 0.01, spots = 1), gamma = c(1e-4, 2), cross_gamma = c(1e-4, 2),
  vanna = c(1e-4, 1),
  vega = c(0.01, 0), vega_buckets = c(0.01, 0), volga = c(1e-4, 0), rho = c(1e-4, 0),
  dividend = c(1e-4, 0), correlation = c(0.01, 0), theta = c(1 / 365, 0)
)

#' @param x A result of `cash_greeks()`.
#' @noRd
cash_terms <- function(x) {
  terms <- greek_terms(`[[<-`(plain_table(x), "asset2", value = x[["asset2"]] %||% NA))
  trimws(paste(x[["id"]], terms))
}

#' @method tidy mc_cash_greeks
#' @export
tidy.mc_cash_greeks <- function(x, conf.level = 0.95, ...) {
  tidy_estimates(list(term = cash_terms(x)), x$cash, x$se, conf.level, attr(x, "bias"))
}

#' @export
print.mc_cash_greeks <- function(x, ...) {
  print_wrapped(paste(
    "Gains from 1% of a spot, a point of volatility or correlation, a basis point of a rate or",
    "yield, and a day.", if ("gamma" %in% x$greek) "Gamma is the change in delta, and gains half."
  ))
  NextMethod()
  bias <- attr(x, "bias")
  large <- which(bias > pmax(x$se, 1e-4 * abs(x$cash)))
  if (length(large) > 0) {
    large <- large[order(-bias[large])]
    shown <- paste(format_error(bias[large]), "in", cash_terms(x)[large])
    print_wrapped(sprintf("Bias of about %s.", enumerate(shown, "", 4)))
  }
  invisible(x)
}

#' @export
plot.mc_cash_greeks <- function(x, ...) {
  plot_largest(x$cash, cash_terms(x), "Cash Greeks", ...)
  invisible(x)
}
