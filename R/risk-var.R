#' Historical value at risk and expected shortfall
#'
#' Applies each of the last `window` returns of `history` to today's spots, and values the trades
#' again as [stress()] does. No time passes, and volatilities follow as in [shock()].
#'
#' With k the smallest whole number not below `(1 - level) * window`, the value at risk is the k-th
#' largest loss and the expected shortfall the mean of the k largest. Returns over several rows
#' overlap. Rows after the model's `as_of` are not used, nor are those in which no traded asset has
#' a close.
#'
#' Where they can, the spots move within the simulation of today's price. That is several times
#' quicker, and under local volatility slightly approximate. So the largest losses and the largest
#' gain are then valued on markets of their own, which also measures the `pnl_bias` of the others.
#' If that exceeds the standard errors, all are. A trade with early exercise is fitted anew for each
#' return, so one American option can take a minute.
#'
#' @inheritParams stress
#' @param history Past closes, in any form that [estimate_gbm()] takes. They also season the trades.
#' @param level A number between 0 and 1: the confidence level.
#' @param horizon A whole number: the rows of `history` over which each return is taken.
#' @param window A whole number: how many returns to apply.
#' @param ... As for [stress()].
#' @param x A result of `value_at_risk()`.
#' @return A list of class `mc_var`.
#'
#' | Field | Content |
#' | --- | --- |
#' | `var`, `es` | The value at risk and the expected shortfall. A loss is positive. |
#' | `var_se`, `es_se` | What the simulation leaves in each. The history matters far more. |
#' | `pnl` | A row for each return: the `date` on which it ends, the `pnl` and its `se`. |
#' | `pnl_bias` | About how far the P&L outside the tail may be off beyond its `se`. |
#' | `contributions` | Each trade's `id`, and its part of `es`. They sum to `es`. |
#' | `value`, `grid_error` | Today's value of the trades, and what the time grids leave in it. |
#' | `level`, `horizon`, `window`, `seed` | What was used. |
#' | `notes` | A sentence if some P&L's standard error is over the default aim, 2% of `var`. |
#'
#' `tidy()` gives the two measures with intervals, and `as.data.frame()` the `pnl`. `plot()` draws
#' the histogram of the P&L with its tail, and the largest contributions.
#' @concept value at risk
#' @concept VaR
#' @examples
#' market <- estimate_gbm(EuStockMarkets, rate = 0.03)
#' book <- portfolio(list(
#'   shares = holding("DAX"), puts = vanilla_option("put", 5000, 0.5, basket(assets = "DAX"))
#' ), c(100, 150))
#' risk <- value_at_risk(book, market, EuStockMarkets, seed = 1)
#' risk
#' plot(risk)
#' @export
value_at_risk <- function(trades, model, history, level = 0.99, horizon = 1, window = 250, ...) {
  local_plain_numbers()
  request <- risk_arguments(...)$request
  level <- check_level(level)
  horizon <- check_number(horizon, "horizon", lower = 1, whole = TRUE)
  window <- check_number(window, "window", lower = 1, whole = TRUE)
  check_revaluations(length(as_portfolio(trades)$trades), window)
  if (missing(history) || is.null(history)) {
    abort("`history` is missing.", fix = "Give it past closes.")
  }
  history <- check_history(history, dated = FALSE)
  book <- new_book(trades, model, if (is_date(history$dates)) history)
  returns <- past_returns(history, book, horizon, window)
  tried <- lapply(seq_len(window), function(row) {
    list(moves = new_moves(book$assets, unname(returns$moves[row, ])))
  })
  moves <- checked_moves(stats::setNames(tried, as.character(returns$dates)), book)
  count <- max(ceiling((1 - level) * window - 1e-9), 1)
  gains <- historical_gains(book, moves, request, count)
  tail <- order(gains$pnl)[seq_len(count)]
  last <- tail[count]
  losses <- -colMeans(trade_gains(gains, book)[tail, , drop = FALSE])
  result <- list(
    var = -gains$pnl[last], es = -mean(gains$pnl[tail]), var_se = gains$se[last],
    es_se = sqrt(sum(rowMeans(gains$errors[, tail, drop = FALSE])^2)),
    pnl = data.frame(date = returns$dates, pnl = gains$pnl, se = gains$se), pnl_bias = gains$gap,
    contributions = data.frame(id = names(losses), es = unname(losses)),
    value = gains$base$price, grid_error = gains$base$grid_error, level = level, horizon = horizon,
    window = window, seed = request$settings$seed, notes = character()
  )
  aim <- tuning$book$var_share * abs(result$var)
  if (has_default_paths(request) && max(gains$se) > aim) {
    result$notes <- sprintf(
      "The standard error of a P&L is up to %s, which misses its target of %s.",
      format_error(max(gains$se)), format_error(aim)
    )
  }
  `class<-`(result, "mc_var")
}

#' @param level The value to check.
#' @noRd
check_level <- function(level) {
  level <- check_number(level, "level", positive = TRUE)
  if (level >= 1) abort("`level` must be below 1.", fix = "For 99%, write 0.99.")
  if (level < 0.5) warn("`level` is below 50%.", fix = "For the worst 1%, write 0.99.")
  level
}

#' The last returns of the assets that a book trades
#'
#' @param history A value from `check_history()`, whose `dates` may be the numbers of its rows.
#' @param book A `new_book()`.
#' @inheritParams value_at_risk
#' @return A list: their `dates`, and as `moves` a matrix of dates by the model's assets.
#' @noRd
past_returns <- function(history, book, horizon, window) {
  assets <- book$assets
  as_of <- if (is_date(history$dates)) book$model[["as_of"]]
  traded <- (assets$names %||% TRUE) %in% (traded_names(book$problems) %||% TRUE)
  history$prices[] <- history[["adjusted"]] %||% history$prices
  closes <- closes_on(history, history$dates, assets)
  lacking <- which(traded & is.na(history_columns(history, assets)))
  if (length(lacking) > 0) {
    abort(
      sprintf("`history` has no closes of %s.", enumerate(assets$names[lacking])),
      sprintf("It has %s.", enumerate(colnames(history$prices)))
    )
  }
  open <- rowSums(!is.na(closes[, traded, drop = FALSE])) > 0
  rows <- utils::tail(which(open & history$dates <= (as_of %||% Inf)), window + horizon)
  if (length(rows) < window + horizon) {
    abort(
      sprintf("`window` and `horizon` need %s of `history`.", count_of(window + horizon, "row")),
      paste0("It has ", length(rows), if (!is.null(as_of)) paste(" up to", as_of), ".")
    )
  }
  closes <- closes[rows, , drop = FALSE]
  closes[, !traded] <- 1
  gap <- which(is.na(t(closes)), arr.ind = TRUE)
  if (nrow(gap) > 0) {
    abort(
      sprintf(
        "The close of %s on %s is needed for a return, and is missing.",
        assets$names[gap[1, 1]] %||% paste("asset", gap[1, 1]), history$dates[rows[gap[1, 2]]]
      ),
      fix = "Fill it in, as with the close before it, or leave out that row."
    )
  }
  ends <- horizon + seq_len(window)
  moves <- closes[ends, , drop = FALSE] / closes[ends - horizon, , drop = FALSE] - 1
  dates <- history$dates[rows[ends]]
  wild <- which(abs(log1p(moves)) >= log(1.9), arr.ind = TRUE)
  if (nrow(wild) > 0) {
    warn(
      sprintf(
        "The return of %s up to %s is %.0f%%.", assets$names[wild[1, 2]] %||% "an asset",
        dates[wild[1, 1]], 100 * moves[wild][1]
      ),
      fix = "It counts as it stands. Look for a split or a wrong close."
    )
  }
  list(dates = dates, moves = moves)
}

#' @export
print.mc_var <- function(x, ...) {
  print_wrapped(sprintf(
    "Historical value at risk at %s%% over %s, from %s ending %s", format(100 * x$level),
    count_of(x$horizon, "day"), count_of(x$window, "return"), max(x$pnl$date)
  ))
  errors <- c(x$var_se, x$es_se)
  shown <- format_amounts(c(x$var, x$es), max(errors))
  print_fields(stats::setNames(
    sprintf("%s (standard error %s)", format(shown, justify = "right"), format_error(errors)),
    c("Value at risk", "Expected shortfall")
  ))
  parts <- x$contributions
  cat("Largest parts of the expected shortfall\n")
  largest <- utils::head(order(-abs(parts$es)), 10)
  print_columns(list(id = parts$id, es = format_amounts(parts$es, max(errors))), largest)
  print_grid_error(x$grid_error)
  print_notes(x)
  invisible(x)
}

#' @export
as.data.frame.mc_var <- function(x, row.names = NULL, optional = FALSE, ...) {
  data.frame(x$pnl, row.names = row.names)
}

#' @method tidy mc_var
#' @export
tidy.mc_var <- function(x, conf.level = 0.95, ...) {
  tidy_estimates(list(term = c("var", "es")), c(x$var, x$es), c(x$var_se, x$es_se), conf.level)
}

#' @rdname value_at_risk
#' @export
plot.mc_var <- function(x, ...) {
  layout <- split_device(2)
  on.exit(graphics::par(layout))
  pnl <- x$pnl$pnl
  # A bin ends just above the value at risk, so that the tail has bins of its own.
  width <- max(diff(range(pnl)), 1e-9) / 30
  bins <- table(ceiling((pnl + x$var) / width - 1e-9))
  ends <- as.double(names(bins)) * width - x$var
  open_plot(
    c(ends - width, ends), c(0, bins),
    list(
      xlab = "P&L", ylab = "Count", main = sprintf("P&L and its %s%% tail", 100 - 100 * x$level)
    ),
    ...
  )
  colours <- grDevices::adjustcolor(gain_colours(as.double(names(bins)) - 0.5), 0.7)
  graphics::rect(ends - width, 0, ends, bins, col = colours, border = "white")
  graphics::abline(v = -c(x$var, x$es), lty = 1:2)
  graphics::legend(
    "topright", paste(c("VaR", "ES"), format_short(c(x$var, x$es))), lty = 1:2, bty = "n"
  )
  plot_largest(-x$contributions$es, x$contributions$id, "Mean P&L in the tail", ...)
  invisible(x)
}
