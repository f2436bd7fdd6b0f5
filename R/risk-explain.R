#' Explain a change in value
#'
#' Moves from one market to another, a source at a time, and values the trades again after each on
#' the same random numbers. The rows sum to the change in value, plus what the trades paid from the
#' first `as_of` until the day before the second.
#'
#' | `source` | What moves | `predicted` |
#' | --- | --- | --- |
#' | `time` | `as_of`, with the spots held as by [shock()] | Theta |
#' | `spot` | The spots, and the closes between the two dates | Delta, gamma and cross gamma |
#' | `vol` | Volatilities, surfaces, or Heston's `v0` and `theta` | Vega; d/d`theta` |
#' | `rate`, `dividend` | Those curves; cash dividends | Rho; the derivative in each yield |
#' | `corr` | The correlations | Their derivatives |
#' | `other` | All else | The derivatives in the model's parameters |
#'
#' A payment counts under `time`, or under `spot` as far as it depends on the closes. The
#' predictions take each trade's Greeks on `from`, and the move of a curve or of a surface at the
#' money at that trade's maturity. Terms that default to the spots stay at those of `from`, and a
#' right to exercise or call between the two dates was not used.
#'
#' @inheritParams stress
#' @param from,to Two models of the same assets. Either both or neither have an `as_of`.
#' @param ... As for [stress()], and `greeks_method`.
#' @param x A result of `explain_pnl()`.
#' @return A data frame of class `mc_pnl`, with a row for each `source`: its `pnl` by full
#'   revaluation, that one's `se`, and what the Greeks `predicted`. Its attributes are the first
#'   `value`, what the trades `paid`, and as `by_trade` each one's part of `pnl`. `tidy()` adds
#'   confidence intervals, and `plot()` draws a waterfall.
#' @examples
#' monday <- gbm_model(c(A = 100, B = 50), c(0.2, 0.3), 0.5, rate = 0.03, as_of = "2025-10-06")
#' friday <- update(monday, spot = c(97, 51), vol = c(0.22, 0.3), as_of = "2025-10-10")
#' calls <- portfolio(vanilla_option("call", 75, "2026-03-20"), 1000)
#' explained <- explain_pnl(calls, monday, friday, seed = 1)
#' explained
#' plot(explained)
#' @export
explain_pnl <- function(trades, from, to, ...) {
  local_plain_numbers()
  arguments <- risk_arguments(...)
  request <- arguments$request
  check_class(from, "from", "basketmc_model", "gbm_model()")
  check_class(to, "to", "basketmc_model", "gbm_model()")
  book <- new_book(trades, from, arguments$history)
  markets <- markets_between(book, to)
  models <- lapply(markets, `[[`, "model")
  changed <- !mapply(identical, markets[-1], markets[-length(markets)])
  if (changed[["time"]]) book <- ageing_book(book, as.double(to$as_of - from$as_of))
  wanted <- predicting_greeks(models, changed, book$problems[[1]]$dynamics)
  request["greeks"] <- list(if (length(wanted) > 0) check_greeks(wanted, request$greeks_method))
  base <- price_portfolio(book, request)
  request["greeks"] <- list(NULL)
  scenarios <- lapply(markets[-1][changed], function(market) do.call(new_scenario, market))
  gains <- book_gains(book, distinct_plans(book, base), unname(scenarios), request, chained = TRUE)
  table <- data.frame(source = names(changed), pnl = 0, se = 0, predicted = 0)
  table[changed, c("pnl", "se")] <- gains[c("pnl", "se")]
  table$predicted[changed] <- vapply(which(changed), function(at) {
    predicted_gain(names(changed)[at], models[[at]], models[[at + 1]], book, base)
  }, 0)
  parts <- matrix(0, nrow(table), nrow(base$trades), dimnames = list(table$source, base$trades$id))
  parts[changed, ] <- trade_gains(gains, book)
  paid <- if (changed[["time"]]) book_payments(book, c(markets$other, book["history"]))
  structure(
    new_risk_table(table, "mc_pnl", base), by_trade = parts, value = base$price, paid = sum(paid)
  )
}

#' What each distinct trade has paid by the day of a later market
#'
#' @inheritParams markets_between
#' @inheritParams trade_problem
#' @noRd
book_payments <- function(book, market) {
  book$quantity * vapply(book$options, function(option) {
    quietly(paid_since(trade_problem(option, market), book$model$as_of))
  }, 0)
}

#' @export
print.mc_pnl <- function(x, ...) {
  NextMethod()
  start <- attr(x, "value")
  paid <- attr(x, "paid")
  amounts <- c(start, sum(x$pnl), -paid, start + sum(x$pnl) - paid)
  print_fields(stats::setNames(
    format(format_amounts(amounts, max(x$se)), justify = "right"),
    c("First value", "Total P&L", "Less what was paid", "Last value")
  ))
  invisible(x)
}

#' The markets on the way from a book's model to another
#'
#' @param book A `new_book()`.
#' @inheritParams explain_pnl
#' @return A list with a `model` and its `held` closes for the start, and after each source.
#' @noRd
markets_between <- function(book, to) {
  from <- book$model
  later <- to[["held_closes"]]
  to <- in_order_like(check_model(to), from)
  days <- sum(as.double(to[["as_of"]] - from[["as_of"]]))
  if (days < 0 || is.null(from[["as_of"]]) != is.null(to[["as_of"]])) {
    abort(
      "`to` must not be of an earlier day than `from`, and both or neither need an `as_of`.",
      sprintf("They have %s and %s.", format(from[["as_of"]]), format(to[["as_of"]]))
    )
  }
  market <- list(model = from, held = book$held)
  markets <- list(start = market, time = market)
  if (days > 0) {
    aged <- shocked(from, new_moves(book$assets, days = days), book$held)
    markets$time <- list(model = `[[<-`(aged, "held_closes", NULL), held = aged[["held_closes"]])
    # From here on the closes between the dates are the true ones.
    market$held <- later %||% aged[["held_closes"]][seq_len(NROW(book$held) + 1), ]
  }
  market$model <- markets$time$model
  for (source in c("spot", "vol", "rate", "dividend", "corr")) {
    market$model <- validate(with_source(market$model, to, source))
    markets[[source]] <- market
  }
  same <- isTRUE(all.equal(market$model, to, tolerance = 1e-14))
  c(markets, list(other = if (same) market else `[[<-`(market, "model", to)))
}

#' A model with its assets in another's order; an error unless the one can be moved to the other
#'
#' @param to,from Validated models.
#' @noRd
in_order_like <- function(to, from) {
  assets <- lapply(list(from, to), assets_of)
  if (assets[[1]]$count != assets[[2]]$count || !setequal(assets[[1]]$names, assets[[2]]$names)) {
    listed <- vapply(assets, function(one) enumerate(one$names %||% seq_len(one$count)), "")
    abort(
      "`from` and `to` must have the same assets.",
      sprintf("They have %s, and %s.", listed[1], listed[2])
    )
  }
  if (!identical(class(from), class(to))) {
    abort(
      "`from` and `to` must be the same kind of model.",
      sprintf("They are a `%s` and a `%s`.", class(from)[1], class(to)[1])
    )
  }
  on_assets(to, assets[[1]]$names)
}

#' A model that has taken one source from another, not yet validated
#'
#' @inheritParams in_order_like
#' @param source A string.
#' @noRd
with_source <- function(from, to, source) UseMethod("with_source")

#' @export
with_source.basketmc_market <- function(from, to, source) {
  fields <- switch(source,
    vol = names(vol_fields(from)),
    dividend = c("dividend", "cash_dividends"),
    source
  )
  for (field in fields) from[[field]] <- to[[field]]
  from
}

#' @export
with_source.local_vol_model <- function(from, to, source) {
  from$surface <- Map(from$surface, to$surface, f = function(old, new) {
    cash <- old[["cash_dividends"]]
    switch(source,
      spot = moved_surface(old, from$sticky, new$spot),
      vol = moved_surface(new, from$sticky, new$spot, old$rate, old$dividend, 0, cash),
      rate = moved_surface(new, from$sticky, new$spot, new$rate, old$dividend, 0, cash),
      new
    )
  })
  if (source %in% c("rate", "corr")) from[[source]] <- to[[source]]
  from
}

#' @export
with_source.custom_model <- function(from, to, source) {
  place <- switch(source,
    spot = if (!is.null(spots_of(from))) c("initial", "S"),
    rate = if (identical(rate_place(from), rate_place(to))) rate_place(from),
    corr = if (NROW(from$shocks) == NROW(to$shocks) && is.matrix(from$shocks)) "shocks"
  )
  if (!is.null(place)) from[[place]] <- to[[place]]
  from
}

#' @rdname explain_pnl
#' @export
plot.mc_pnl <- function(x, ...) {
  ends <- c(cumsum(x$pnl), sum(x$pnl))
  starts <- c(ends[seq_len(nrow(x))] - x$pnl, 0)
  predicted <- starts + c(x$predicted, sum(x$predicted))
  at <- seq_along(ends)
  open_plot(c(0.5, length(at) + 0.5), stats::na.omit(c(0, ends, predicted)), list(
    xlab = "", ylab = "P&L", main = "P&L by source, and what the Greeks predict (x)"
  ), ..., categories = c(x$source, "total"))
  colours <- grDevices::adjustcolor(c(gain_colours(x$pnl), "grey40"), 0.7)
  graphics::rect(at - 0.35, starts, at + 0.35, ends, col = colours, border = NA)
  links <- at[-length(at)]
  graphics::segments(links - 0.35, ends[links], links + 1.35, ends[links], col = "grey40")
  graphics::abline(h = 0, lty = 3)
  graphics::points(at, replace(predicted, c(x$pnl == 0, FALSE), NA), pch = 4)
  invisible(x)
}

#' @method tidy mc_pnl
#' @export
tidy.mc_pnl <- function(x, conf.level = 0.95, ...) {
  cbind(tidy_estimates(list(term = x$source), x$pnl, x$se, conf.level), predicted = x$predicted)
}
