# How many paths the scenarios of a book take.

#' A book's price, and what its scenarios start from
#'
#' @inheritParams book_gains
#' @param moves A list of `new_moves()`.
#' @return A list: the `base`, an `mc_portfolio`; the `paths` that the scenarios need, and the
#'   `most` that they can have; and a function of some paths, moves and `quick` that gives their
#'   `book_gains()`.
#' @noRd
new_revaluation <- function(book, moves, request, quick = FALSE) {
  base <- price_portfolio(book, request)
  plans <- distinct_plans(book, base)
  most <- max(vapply(plans, `[[`, 0, "paths"))
  gains <- function(paths, moves, quick = FALSE) {
    shorter <- lapply(plans, function(plan) plan_with_paths(plan, min(paths, plan$paths)))
    book_gains(book, shorter, lapply(moves, new_scenario), request, quick = quick)
  }
  rules <- tuning$book
  paths <- most
  if (has_default_paths(request) && length(moves) > rules$pilot_scenarios) {
    paths <- min(paths_within(tuning$budgets$scenarios, length(plans) * length(moves)), most)
  }
  if (paths < most) {
    sizes <- vapply(
      moves, function(move) sum(abs(unlist(`[[<-`(move, "days", move$days / 365)))), 0
    )
    pilot <- gains(paths, moves[utils::head(order(-sizes), rules$pilot_scenarios)], quick)
    paths <- paths_for(paths, pilot, rules$pnl_share * stats::median(abs(pilot$pnl)))
  }
  list(base = base, paths = paths, most = most, gains = gains)
}

#' The paths, as a power of 2, with which no scenario's standard error is above an aim
#'
#' @param paths A number: those that gave the `gains`.
#' @param gains A list from `book_gains()`.
#' @param aim A number.
#' @noRd
paths_for <- function(paths, gains, aim) {
  paths * 2^max(ceiling(2 * log2(max(gains$se) / aim)), 0, na.rm = TRUE)
}

#' The gains from many moves of the spots, with the largest losses by full revaluation
#'
#' Those check the quick way, by which all are ranked. If it is clearly off, all are revalued fully.
#'
#' @inheritParams new_revaluation
#' @param count A number: the rank of the loss that is the value at risk.
#' @return A list from `book_gains()`, with the `base`, and the `gap` that the check found.
#' @noRd
historical_gains <- function(book, moves, request, count) {
  revaluation <- new_revaluation(book, moves, request, quick = TRUE)
  paths <- revaluation$paths
  aim <- function(gains) tuning$book$var_share * abs(sort(gains$pnl)[count])
  gains <- revaluation$gains(paths, moves, TRUE)
  if (paths < revaluation$most && max(gains$se) > aim(gains)) {
    paths <- paths_for(paths, gains, aim(gains) / sqrt(2))
    gains <- revaluation$gains(paths, moves, TRUE)
  }
  ranked <- order(gains$pnl)
  checked <- unique(c(utils::head(ranked, count + 2), ranked[length(ranked)]))
  full <- revaluation$gains(paths, moves[checked])
  noise <- sqrt(colSums((full$errors - gains$errors[, checked, drop = FALSE])^2))
  gaps <- abs(full$pnl - gains$pnl[checked])
  if (any(gaps - tuning$clear_errors * noise > pmax(full$se, 1e-4 * abs(full$pnl)))) {
    return(c(revaluation$gains(paths, moves), list(base = revaluation$base, gap = 0)))
  }
  for (field in c("pnl", "se")) gains[[field]][checked] <- full[[field]]
  for (field in c("errors", "units")) gains[[field]][, checked] <- full[[field]]
  c(gains, list(base = revaluation$base, gap = sqrt(max(mean(gaps^2 - noise^2), 0))))
}

#' Each trade's part in some gains, as a matrix of scenarios by ids
#'
#' @inheritParams paths_for
#' @inheritParams book_gains
#' @noRd
trade_gains <- function(gains, book) {
  quantity <- book$portfolio$quantity
  `colnames<-`(t(quantity * gains$units[book$distinct, , drop = FALSE]), names(quantity))
}
