#' Profit and loss in scenarios
#'
#' Values the trades again on each market that [shock()] gives, with one plan and the same random
#' numbers. Terms that default to the spots, such as a note's `initial`, stay at those of `model`.
#' After some `days`, the P&L includes what the trades have paid by then. That needs trades whose
#' times are all [dates]. A right to exercise or call that falls within those days is not used.
#'
#' Unless you give `paths` or `tolerance`, many scenarios take fewer paths than a price: enough for
#' a standard error of about 1.5% of the P&L of the largest moves. A trade with early exercise fits
#' its policy again in each scenario, which takes far longer.
#'
#' @param trades A [portfolio()] or one option.
#' @param model A model.
#' @param scenarios A data frame with a row for each scenario. Its columns are named after the
#'   arguments of [shock()], or like `spot.A`, `vol.A` and `dividend.A` for one asset. Such a move
#'   follows that of all assets, so two falls of 20% make one of 36%. A column of text, or an `id`,
#'   is only carried along.
#' @param ... For `stress()`, these arguments of [price()]: `history`, `seed`, `paths`, `tolerance`,
#'   `reduction`, `lsm` and `threads`. For `plot()`, further arguments for [plot.default()].
#' @param x A result of `stress()`.
#' @return `scenarios` with the columns `pnl` and `se`, of class `mc_stress`. Its attribute
#'   `by_trade` is a matrix with each trade's part of `pnl`, and `grid_error` is that of today's
#'   value. `tidy()` adds confidence intervals. `plot()` draws a
#'   ladder if one column varies, a heat map for a grid of two, and otherwise a bar for each
#'   scenario.
#' @concept stress test
#' @examples
#' market <- gbm_model(c(A = 100, B = 50), c(0.2, 0.3), corr = 0.5, rate = 0.03)
#' put <- barrier_option("put", 75, 1, barrier = 55, knock = "down_in", monitoring = 12)
#' grid <- expand.grid(spot = seq(-0.3, 0.2, 0.1), vol = c(-0.05, 0, 0.05))
#' plot(stress(portfolio(put, -1000), market, grid, seed = 1))
#' stress(put, market, data.frame(spot.A = -0.2, corr = c(0, 0.3)), seed = 1)
#' @export
stress <- function(trades, model, scenarios, ...) {
  local_plain_numbers()
  arguments <- risk_arguments(...)
  if (missing(scenarios) || !is.data.frame(scenarios) || nrow(scenarios) == 0) {
    abort(
      "`scenarios` must be a data frame with a row for each scenario.",
      fix = "For example, `expand.grid(spot = c(-0.1, 0.1), vol = c(0, 0.05))`."
    )
  }
  check_revaluations(length(as_portfolio(trades)$trades), nrow(scenarios))
  book <- new_book(trades, model, arguments$history)
  table <- plain_table(as.data.frame(scenarios))
  if (inherits(scenarios, "mc_stress")) table[c("pnl", "se")] <- NULL
  moves <- scenario_moves(table, book)
  days <- max(vapply(moves, `[[`, 0, "days"))
  if (days > 0) book <- ageing_book(book, days)
  revaluation <- new_revaluation(book, moves, arguments$request)
  gains <- revaluation$gains(revaluation$paths, moves)
  table[c("pnl", "se")] <- gains[c("pnl", "se")]
  table <- new_risk_table(table, "mc_stress", revaluation$base)
  structure(table, by_trade = trade_gains(gains, book))
}

#' @param table A data frame of scenarios.
#' @param book A `new_book()`.
#' @return A list of `new_moves()`, each of which its model can take.
#' @noRd
scenario_moves <- function(table, book) {
  each <- c("spot", "vol", "dividend")
  own <- outer(book$assets$names %||% seq_len(book$assets$count), each, function(a, b) {
    paste0(b, ".", a)
  })
  columns <- scenario_columns(table, c(names(formals(shock))[-1], own))
  values <- function(names, row) {
    unname(vapply(columns[names], function(column) sum(column[row]), 0))
  }
  tried <- lapply(seq_len(nrow(table)), function(row) {
    common <- as.list(stats::setNames(nm = names(formals(shock))[-1]))
    common[] <- values(names(common), row)
    # Relative moves compound.
    common$spot <- common$spot + values(own[, 1], row) * (1 + common$spot)
    common[each[-1]] <- lapply(2:3, function(at) common[[each[at]]] + values(own[, at], row))
    attempt(list(), function() {
      moves <- do.call(new_moves, c(list(book$assets), common))
      warn_of_moves(moves)
      list(moves = moves)
    })
  })
  checked_moves(stats::setNames(tried, paste("row", seq_along(tried))), book)
}

#' Try each shock once, so that its errors, warnings and messages come before any path is run
#'
#' @param tried A named list of `attempt()`s, with `moves`.
#' @inheritParams scenario_moves
#' @inherit scenario_moves return
#' @noRd
checked_moves <- function(tried, book) {
  said <- character()
  once <- function(message) {
    if (conditionMessage(message) %in% said) invokeRestart("muffleMessage")
    said <<- c(said, conditionMessage(message))
  }
  tried <- lapply(tried, function(one) {
    attempt(one, function() {
      withCallingHandlers(shocked(book$model, one$moves), message = once)
      list()
    })
  })
  refuse_failed(tried, "cannot be applied", "scenario")
  forward_warnings(tried, "scenario")
  unname(lapply(tried, `[[`, "moves"))
}

#' @inheritParams scenario_moves
#' @param known A character vector: the names of all moves.
#' @return A list of numeric vectors, named by some of those.
#' @noRd
scenario_columns <- function(table, known) {
  # `data.frame()` turns spot.BRK-B into spot.BRK.B.
  at <- match(names(table), known)
  names <- known[ifelse(is.na(at), match(names(table), make.names(known)), at)]
  text <- vapply(table, function(column) is.character(column) || is.factor(column), NA) &
    !grepl("^(spot|vol|rate|div|corr|day)", tolower(names(table)))
  labels <- is.na(names) & (text | tolower(names(table)) %in% c("id", "scenario"))
  unknown <- names(table)[is.na(names) & !labels]
  if (length(unknown) > 0 || all(labels)) {
    abort(
      sprintf("The columns of `scenarios` must be among %s.", enumerate(known, most = 12)),
      sprintf("It has `%s`.", c(unknown, names(table), "")[1]),
      if (length(unknown) > 0) nearest(unknown[1], known)
    )
  }
  if (anyDuplicated(names[!labels])) abort("`scenarios` has a column twice.")
  columns <- Map(check_numbers, table[!labels], paste0("scenarios$", names(table)[!labels]))
  stats::setNames(columns, names[!labels])
}

#' @method tidy mc_stress
#' @export
tidy.mc_stress <- function(x, conf.level = 0.95, ...) {
  tidy_estimates(x[setdiff(names(x), c("pnl", "se"))], x$pnl, x$se, conf.level)
}

#' @rdname stress
#' @export
plot.mc_stress <- function(x, ...) {
  inputs <- x[setdiff(names(x), c("pnl", "se"))]
  varied <- Filter(function(column) is.numeric(column) && length(unique(column)) > 1, inputs)
  levels <- lapply(varied, function(column) sort(unique(column)))
  if (length(varied) == 1) {
    sorted <- order(varied[[1]])
    width <- half_width(x$se, tuning$streams - 1)[sorted]
    pnl <- x$pnl[sorted]
    open_plot(varied[[1]], c(0, pnl - width, pnl + width), list(
      xlab = names(varied), ylab = "P&L", main = "P&L with 95% band"
    ), ...)
    graphics::abline(h = 0, lty = 3)
    draw_band(varied[[1]][sorted], pnl, pnl - width, pnl + width, line_colours(1))
  } else if (length(varied) == 2 && prod(lengths(levels)) == nrow(x) && !anyDuplicated(varied)) {
    plot_heat_map(Map(match, varied, levels), levels, x$pnl, ...)
  } else {
    labels <- Find(Negate(is.numeric), inputs) %||% paste("Row", seq_len(nrow(x)))
    plot_largest(x$pnl, as.character(labels), "P&L", ...)
  }
  invisible(x)
}

#' @param places A named list of two numeric vectors: each cell's column and row.
#' @param levels A list of two numeric vectors: what those stand for.
#' @param pnl A numeric vector.
#' @param ... Further arguments for `plot.default()`.
#' @noRd
plot_heat_map <- function(places, levels, pnl, ...) {
  ends <- lapply(lengths(levels), function(count) c(0.5, count + 0.5))
  arguments <- c(list(...), list(
    x = ends[[1]], y = ends[[2]], type = "n", axes = FALSE, xaxs = "i", yaxs = "i",
    xlab = names(places)[1], ylab = names(places)[2], main = "P&L"
  ))
  do.call(graphics::plot.default, arguments[!duplicated(names(arguments))])
  strength <- abs(pnl) / max(abs(pnl), 1e-300)
  colours <- unlist(Map(grDevices::adjustcolor, gain_colours(pnl), 0.7 * sqrt(strength)))
  graphics::rect(
    places[[1]] - 0.5, places[[2]] - 0.5, places[[1]] + 0.5, places[[2]] + 0.5,
    col = colours, border = "white"
  )
  if (max(lengths(levels)) <= 12) {
    graphics::text(places[[1]], places[[2]], format_short(pnl), cex = 0.8)
  }
  for (side in 1:2) {
    graphics::axis(side, seq_along(levels[[side]]), zapsmall(levels[[side]]), tick = FALSE)
  }
}
