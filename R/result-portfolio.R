#' Value and Greeks of a portfolio
#'
#' [price()] of a [portfolio()] returns a list of class `mc_portfolio`.
#'
#' | Field | Content |
#' | --- | --- |
#' | `price`, `se`, `grid_error`, `df`, `seed` | As in [mc_price], for the netted total. |
#' | `greeks`, `greeks_df` | Likewise. A [custom_option()]'s own parameters are not netted. |
#' | `trades` | A row for each trade: `id`, `quantity`, the `price` and `se` of one unit, `value`. |
#' | `trade_greeks` | The columns of `greeks` and `id`, for one unit of each trade. |
#' | `results` | Each trade's [mc_price], with its notes and its plan. |
#' | `notes` | Sentences on trades that have ended, and on Greeks that miss their accuracy. |
#' | `portfolio`, `model` | What was priced. |
#'
#' Each trade is simulated on its own assets and dates, and all on the same streams of random
#' numbers. The errors are netted stream by stream, so those of offsetting trades cancel. Equal
#' options are priced once, and a trade and its opposite net to exactly 0. All trades that cannot be
#' priced are named in one error.
#'
#' @section Accuracy:
#' `paths` applies to each trade, which then has the price that it has alone. A `tolerance` bounds
#' the error of the total. With neither, each price aims for a standard error of 0.025% of itself,
#' or less in a book of under 32 trades, within about its usual paths. The netted Greeks aim for 1%
#' of the largest of each kind, or 5% for second derivatives and theta. In a book that is hedged,
#' that largest counts as at least a fifth of the trades' own without their signs. So a trade's own
#' Greeks may be up to four times as noisy as they are alone.
#'
#' @param x,object An `mc_portfolio` object.
#' @param which A character vector: the panels to draw, from `"trades"` and `"greeks"`.
#' @inheritParams mc_price
#' @return `confint()` and `tidy()` are as for an [mc_price], and `as.data.frame()` gives `trades`.
#'   `plot()` draws the trades of the largest values and the Greeks by asset, and returns `x`.
#' @seealso [cash_greeks()], [cashflows()].
#' @examples
#' market <- gbm_model(c(A = 100, B = 50), c(0.2, 0.3), corr = 0.5, rate = 0.03)
#' spread <- portfolio(list(
#'   long = vanilla_option("call", 100, 1, best_of(c(1, 2))),
#'   short = vanilla_option("call", 105, 1, best_of(c(1, 2)))
#' ), c(1000, -1000))
#' result <- price(spread, market, greeks = c("delta", "vega"), seed = 1)
#' result$trades
#' plot(result)
#' @name mc_portfolio
NULL

#' @rdname mc_portfolio
#' @export
confint.mc_portfolio <- function(object, parm, level = 0.95, ...) {
  confint.mc_price(object, parm, level)
}

#' @rdname mc_portfolio
#' @method tidy mc_portfolio
#' @export
tidy.mc_portfolio <- function(x, conf.level = 0.95, ...) tidy.mc_price(x, conf.level)

#' @rdname mc_portfolio
#' @export
as.data.frame.mc_portfolio <- function(x, row.names = NULL, optional = FALSE, ...) {
  data.frame(x$trades, row.names = row.names)
}

# Its print is its summary.
#' @export
summary.mc_portfolio <- function(object, ...) object

#' @export
print.mc_portfolio <- function(x, ...) {
  print_wrapped(toString(c(format(x$portfolio), format_as_of(x$model))))
  shown <- format_amounts(c(x$price, confint(x)[1, ]), x$se)
  print_fields(c(
    "Value" = shown[[1]], "Standard error" = format_error(x$se),
    "Grid error" = if (x$grid_error > 0) format_error(x$grid_error),
    "95% interval" = paste(shown[2], "to", shown[3])
  ))
  trades <- x$trades
  largest <- sort(utils::head(order(-abs(trades$value)), 10))
  cat(if (nrow(trades) > 10) "Largest trades\n" else "Trades\n")
  print_columns(list(
    id = trades$id, quantity = format(trades$quantity, big.mark = big_mark()),
    price = unlist(Map(format_amounts, trades$price, trades$se)), se = format_error(trades$se),
    value = format_amounts(trades$value, max(abs(trades$quantity) * trades$se))
  ), largest)
  print_greeks(x[["greeks"]], x$model)
  print_notes(x)
  invisible(x)
}

#' @rdname mc_portfolio
#' @export
plot.mc_portfolio <- function(x, which = NULL, ...) {
  held <- c("trades", if (NROW(x[["greeks"]]) > 0) "greeks")
  which <- check_choice(which %||% held, "which", held, several = TRUE)
  greeks <- if ("greeks" %in% which) utils::head(greek_panels(x$greeks), 5)
  layout <- split_device(("trades" %in% which) + length(greeks))
  on.exit(graphics::par(layout))
  if ("trades" %in% which) plot_largest(x$trades$value, x$trades$id, "Value", ...)
  for (panel in greeks) plot_greek(panel, x$greeks_df, ...)
  invisible(x)
}

#' The `cashflows()` of an `mc_portfolio`
#'
#' @inheritParams cashflows
#' @noRd
portfolio_flows <- function(result, threads) {
  firsts <- first_equal(unname(result$portfolio$trades))
  quantity <- drop(rowsum(result$trades$quantity, firsts))
  parts <- each_with_progress(result$results[unique(firsts)], "Following", function(own) {
    followed <- settled_flows(follow_flows(own, threads))
    flows <- flows_of_price(followed, own)$flows[, followed$shown, drop = FALSE]
    list(times = followed$times[followed$shown], netted = new_netted(
      stream_means(flows, own$batches$paths)$mean, stream_errors(flows, own$batches$paths)
    ))
  })
  times <- Reduce(merge_dates, lapply(parts, `[[`, "times"))
  total <- new_netted(0 * times)
  for (at in seq_along(parts)) {
    places <- match(snap(parts[[at]]$times, times), times)
    total <- add_netted(total, parts[[at]]$netted, quantity[[at]], places)
  }
  flows <- dated_rows(times, result, value = total$mean, se = netted_se(total))
  `rownames<-`(flows[flows$value != 0 | flows$se > 0 | times == max(times), ], NULL)
}
