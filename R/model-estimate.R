#' Estimate a model from price histories
#'
#' Takes the latest prices as spots, and estimates volatilities and correlations from the log
#' returns. The historical drift is not used: options are priced under `rate` and `dividend`.
#'
#' Times come from the dates or the index, so daily, weekly, monthly and thinned rows need no
#' setting. A variance is the sum of squared returns over the time that they span. Weekends,
#' with or without a short session, holidays of up to 6 weekdays and the lengths of months count as
#' even spacing. Across a longer gap or missing prices, and where rows are irregular, each squared
#' return and cross product is divided by its own span, so that it counts as one observation, and a
#' message says so. If the prices skip weekends, so do those spans.
#'
#' Each correlation uses the rows in which both assets have a return. Where that would lose most of
#' the data, as for a weekly series beside a daily one, it uses the returns between the rows in
#' which both have a price. If the correlations do not form a valid matrix, the nearest valid one is
#' used, with a warning.
#'
#' A message reports what was left out. What is wrong or ambiguous is an error that names the column
#' and the row: numbers held as text, dates that could be day first or month first, a date that
#' occurs twice, or a price that is not positive.
#'
#' @param prices Prices with a column for each asset: a numeric vector, matrix, `ts`, `zoo` or `xts`
#'   object, or a data frame. A data frame may have a column of dates, as `Date` or as text, or have
#'   them as row names. With dates, the rows can be in any order; without, the oldest comes first.
#'   `NA` is a missing price. Or whatever [read_prices()] reads: files, workbooks, and the tables of
#'   quantmod and tidyquant. Returns are from adjusted closes, and spots from traded ones.
#' @param periods_per_year A positive number or `NULL`: the rows in a year, such as 252 for trading
#'   days. It is needed if there are no dates and no `ts` frequency, and overrides them otherwise.
#'   A gap in the dates or the index still counts for the rows that it would hold, and dates with no
#'   usual spacing are not overridden.
#' @param as_of `NULL`, or a date: later rows are left out. The model's `as_of` is this, or else the
#'   last date of `prices`, if they have dates.
#' @param corr_horizon A whole number: correlations are those of overlapping returns over so many
#'   rows. Closes a share `s` of a day apart lose the share `s / corr_horizon` of their correlation.
#'   A message says if the returns show such a lag.
#' @inheritParams gbm_model
#' @param x A result of `estimate_gbm()`.
#' @param assets A character or numeric vector: the assets to draw. By default, the first four.
#' @param ... Not used.
#' @return A [gbm_model()] with two more fields: the matrix of log `returns`, and the `notes` that
#'   were reported. Its plot shows each asset's autocorrelation of returns and their normal
#'   quantile plot: the model assumes no bars beyond the dashed lines, and points on the line.
#' @concept historical correlation
#' @examples
#' market <- estimate_gbm(EuStockMarkets, rate = 0.03)
#' market
#' plot(market)
#' @export
estimate_gbm <- function(prices, rate, dividend = 0, periods_per_year = NULL, as_of = NULL,
                         corr_horizon = 1) {
  local_plain_numbers()
  as_of <- check_as_of(as_of)
  history <- history_up_to(read_history(if (!missing(prices)) prices), as_of)
  clock <- history_clock(history, periods_per_year)
  logs <- log(history$prices)
  horizon <- check_number(corr_horizon, "corr_horizon", 1, max(nrow(logs) / 3, 1), whole = TRUE)
  each <- lapply(seq_len(ncol(logs)), function(asset) estimate_asset(history, asset, clock))
  field <- function(name) unlist(lapply(each, `[[`, name))
  spot <- stats::setNames(field("spot"), colnames(logs))
  model <- gbm_model(
    spot, field("vol"), estimate_correlation(logs, clock, horizon), rate, dividend,
    as_of = as_of %||% if (has_days(history)) max(history$dates)
  )
  model$returns <- diff(logs)
  uneven <- spacing_note(row_spacing(clock$ticks, clock$ticks_per_year), row_places(history))
  lagged <- if (horizon == 1) lagged_note(model$returns)
  model$notes <- as.character(c(lagged, history$notes, clock$notes, uneven, field("notes")))
  if (length(model$notes) > 0) {
    shown <- c(utils::head(model$notes, 10), if (length(model$notes) > 10) "`$notes` has the rest.")
    message(paste("i", shown, collapse = "\n"))
  }
  model
}

#' @inheritParams history_clock
#' @param as_of A `Date` or `NULL`.
#' @return The history without its rows after `as_of`.
#' @noRd
history_up_to <- function(history, as_of) {
  if (is.null(as_of) || is.null(history$dates)) {
    return(history)
  }
  kept <- which(history$dates <= as_of)
  if (length(kept) < 3) {
    abort(sprintf("`prices` must have at least 3 rows up to `as_of`, %s.", as_of))
  }
  last <- history$dates[max(kept)]
  history$notes <- c(history$notes, if (last < as_of) sprintf("The spots are from %s.", last))
  if (length(kept) < length(history$dates)) {
    warn_if_adjusted(history$closes$adjusted, colnames(history$prices), "spots")
  }
  history_rows(history, kept)
}

#' Does each row have a day, and not merely a month or a quarter?
#'
#' @inheritParams history_clock
#' @noRd
has_days <- function(history) !is.null(history$dates) && !isTRUE(history$by_period)

#' Where rows are, for a message
#'
#' @inheritParams history_clock
#' @param at A vector that indexes the rows.
#' @noRd
row_places <- function(history, at = TRUE) {
  if (is.null(history$dates)) paste("row", history$rows[at]) else format(history$dates[at])
}

#' @inheritParams history_clock
#' @param asset A number: the column.
#' @param clock A list from `history_clock()`.
#' @return A list: the asset's `spot` and `vol`, and `notes`.
#' @noRd
estimate_asset <- function(history, asset, clock) {
  prices <- history$prices[, asset]
  name <- colnames(history$prices)[asset] %||% asset
  known <- which(!is.na(prices))
  count <- length(known)
  if (count < 3) {
    abort("`prices` must have at least 3 prices for each asset.", sprintf(
      "Column %s has %d.", name, count
    ))
  }
  returns <- diff(log(prices[known]))
  years <- diff(clock$years[known])
  spacing <- row_spacing(clock$ticks[known], clock$ticks_per_year)
  # Spans that skip weekends are not in proportion to the calendar's.
  if (spacing$weekends && !all(spacing$ordinary)) {
    years <- spacing$spans * sum(years) / sum(spacing$spans)
  }
  surprises <- returns - years * sum(returns) / sum(years)
  warn_if_odd(surprises, spacing$spans, name, history$rows[known[-1]])
  # The mean square of each surprise at a volatility of 1. Fitting the drift takes a little away.
  expected <- years - years^2 / sum(years)
  when <- function(at) row_places(history, at)
  gaps <- known[count] - known[1] + 1 - count
  spot <- history$closes$prices[[known[count], asset]]
  warn_if_adjusted(is.na(spot), name, "spots")
  list(
    spot = if (is.na(spot)) prices[[known[count]]] else spot,
    vol = sqrt(sum(surprises^2 / spacing$spans) / sum(expected / spacing$spans)),
    notes = c(
      if (known[1] > 1) sprintf("%s starts later than the others, at %s.", name, when(known[1])),
      if (gaps > 0) {
        sprintf(
          "%s lacks %s, the first at %s.%s", name, count_of(gaps, "price"),
          when(known[diff(known) > 1][1] + 1),
          if (all(spacing$ordinary)) "" else " A return across a gap is scaled for its own span."
        )
      },
      if (known[count] < length(prices)) {
        sprintf("%s ends early, so its spot is from %s.", name, when(known[count]))
      }
    )
  )
}

#' Warn of returns that no price would have
#'
#' @param returns A numeric vector with mean 0.
#' @param spans A numeric vector: their spans from `row_spacing()`.
#' @param name A string or number: the column.
#' @param rows A numeric vector: the row at which each return ends.
#' @noRd
warn_if_odd <- function(returns, spans, name, rows) {
  count <- length(returns)
  scaled <- returns / sqrt(spans)
  sizes <- abs(scaled) * (abs(returns) > 0.5)
  largest <- which.max(sizes)
  reversal <- -sum(scaled[-1] * scaled[-count]) / sum(scaled^2)
  if (count >= 10 && sizes[largest] > 12 * stats::mad(scaled)) {
    warn(
      sprintf(
        "The price in column %s changes by a factor of %.3g at row %d.", name,
        exp(returns[largest]), rows[largest]
      ),
      fix = "If that is a stock split or a slip, correct it: it inflates the volatility."
    )
  } else if (count >= 50 && isTRUE(reversal > max(0.35, 4 / sqrt(count)))) {
    warn(
      sprintf(
        "Column %s does not look like prices: each change tends to be undone by the next.", name
      ),
      fix = "Give prices, not returns or volumes."
    )
  }
}

#' The correlations of the returns between some rows, each pair from the returns that both have
#'
#' @param logs A numeric matrix of log prices, perhaps with missing values.
#' @inheritParams estimate_asset
#' @param horizon A whole number: the rows that a return spans.
#' @param rows A vector that indexes the rows.
#' @noRd
return_correlation <- function(logs, clock, horizon, rows = TRUE) {
  returns <- diff(logs[rows, , drop = FALSE], horizon)
  spacing <- row_spacing(clock$ticks[rows], clock$ticks_per_year)
  if (all(spacing$ordinary)) {
    use <- if (anyNA(returns)) "pairwise.complete.obs" else "everything"
    return(suppressWarnings(stats::cor(returns, use = use)))
  }
  # Weighted least squares: products over their spans, less the part that a drift explains.
  known <- !is.na(returns)
  returns[!known] <- 0
  spans <- diff(cumsum(c(0, spacing$spans)), horizon)
  totals <- crossprod(returns, known)
  time <- crossprod(known * spans, known)
  squares <- pmax(crossprod(returns^2 / spans, known) - totals^2 / time, 0)
  products <- crossprod(returns / sqrt(spans)) - totals * t(totals) / time
  ifelse(squares * t(squares) > 0, pmin(pmax(products / sqrt(squares * t(squares)), -1), 1), NA)
}

#' @inheritParams return_correlation
#' @noRd
estimate_correlation <- function(logs, clock, horizon) {
  count <- ncol(logs)
  shared <- crossprod(!is.na(diff(logs, horizon)))
  possible <- if (anyNA(logs)) crossprod(!is.na(logs)) - horizon else shared
  scant <- which(possible < 2 & upper.tri(shared), arr.ind = TRUE)
  if (nrow(scant) > 0) {
    pair <- (colnames(logs) %||% seq_len(count))[scant[1, ]]
    abort(
      "A correlation cannot be estimated.",
      sprintf("Columns %s and %s have fewer than 2 returns in the same rows.", pair[1], pair[2]),
      "Keep only the dates that all assets share, or leave one of them out."
    )
  }
  corr <- unname(return_correlation(logs, clock, horizon))
  sparse <- which(shared <= possible / 2 & upper.tri(shared), arr.ind = TRUE)
  for (at in seq_len(nrow(sparse))) {
    pair <- logs[, sparse[at, ]]
    both <- return_correlation(pair, clock, horizon, !is.na(rowSums(pair)))
    corr[rbind(sparse[at, ], rev(sparse[at, ]))] <- both[1, 2]
  }
  # A price that never moves is uncorrelated with the rest.
  corr[is.na(corr)] <- 0
  diag(corr) <- 1
  if (!is.null(correlation_factor(corr))) {
    return(corr)
  }
  repaired <- repair_correlation(corr)
  warn(
    "The histories differ, and their correlations do not form a valid matrix.",
    sprintf(
      "The nearest valid one is used. It moves a correlation by up to %.2g.",
      max(abs(repaired - corr))
    )
  )
  repaired
}

#' A sentence if one asset's return follows another's of the row before, or `NULL`
#'
#' The test holds for returns whose variance changes, and errs in one history of 200.
#'
#' @param returns A numeric matrix.
#' @noRd
lagged_note <- function(returns) {
  returns <- scale(returns)
  returns[is.na(returns)] <- 0
  later <- returns[-1, , drop = FALSE]
  earlier <- returns[-nrow(returns), , drop = FALSE]
  products <- crossprod(later, earlier)
  corr <- products / sqrt(colSums(later^2) %o% colSums(earlier^2))
  # Thin trading and panics make both follow each other a little.
  lead <- abs(corr) - abs(t(corr))
  bound <- -stats::qnorm(0.0025 / max(ncol(returns)^2 - ncol(returns), 1))
  clear <- which(lead > 0.1 & abs(products) > bound * sqrt(crossprod(later^2, earlier^2)))
  if (length(clear) > 0) {
    at <- clear[which.max(lead[clear])]
    pair <- (colnames(returns) %||% seq_len(ncol(returns)))[arrayInd(at, dim(corr))]
    sprintf(paste(
      "The return of %s has a correlation of %.2f with that of %s a row earlier. If their markets",
      "close at different hours, the estimate is too near 0: give a `corr_horizon` such as 10."
    ), pair[1], corr[at], pair[2])
  }
}

#' @rdname estimate_gbm
#' @export
plot.gbm_model <- function(x, assets = NULL, ...) {
  returns <- x[["returns"]] %||% abort(
    "Only a model from `estimate_gbm()` has returns to plot.",
    fix = "To see a model's paths, plot the result of `simulate()`."
  )
  names <- colnames(returns) %||% paste("Asset", seq_len(ncol(returns)))
  if (is.numeric(assets)) assets <- names[plain_numbers(assets, "assets")]
  assets <- check_choice(assets %||% utils::head(names, 4), "assets", names, several = TRUE)
  layout <- graphics::par(mfcol = c(2, length(assets)), mar = c(4, 4, 2.5, 1))
  on.exit(graphics::par(layout))
  for (asset in assets) {
    values <- stats::na.omit(returns[, match(asset, names)])
    acf <- stats::acf(values, 20, plot = FALSE)$acf[-1]
    bound <- 1.96 / sqrt(length(values))
    open_plot(seq_along(acf), c(acf[is.finite(acf)], -1.5 * bound, 1.5 * bound), list(
      xlab = "Lag", ylab = "Autocorrelation", main = asset
    ))
    graphics::segments(seq_along(acf), 0, y1 = acf, lwd = 2, col = line_colours(1))
    graphics::abline(h = c(0, -bound, bound), lty = c(1, 2, 2))
    stats::qqnorm(
      values, main = asset, xlab = "Normal quantile", ylab = "Log return", pch = 20,
      col = line_colours(1)
    )
    stats::qqline(values)
  }
  invisible(x)
}
