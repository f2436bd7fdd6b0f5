# What a path costs, in normal draws, and how many paths a budget pays for.

#' @param problem A `new_problem()`.
#' @param factors A number: the draws in each step.
#' @noRd
path_work <- function(problem, factors = ncol(problem$dynamics$draws$factor)) {
  monitoring <- problem$contract$monitoring
  bridges <- if (any(monitoring$approximate)) tuning$bridge_work else 1
  # Thinning is to save time, so it buys no more paths.
  steps <- max(bridges * count_steps(problem), monitoring$thinned$count)
  steps * factors * (1 + factors / tuning$products_per_draw)
}

#' @inheritParams path_work
#' @noRd
count_steps <- function(problem) length(problem$dynamics$layer$dates)

#' The power of two of paths that a budget pays for
#'
#' @param budget Three powers of 2, from `tuning$budgets`: the work, and the fewest and most paths.
#' @param work A number: the cost of one path.
#' @noRd
paths_within <- function(budget, work) {
  2^min(max(floor(budget[1] - log2(work)), budget[2]), budget[3])
}
