# What pilot paths show of a regression before it is fitted: the range of its regressors, and
# whether the paths that pay are rare.

#' @param layers A list of layers, with the regression's last.
#' @param count A number: the regressors.
#' @param rarity `NULL`, or the `new_rarity()` that a plan holds.
#' @inheritParams new_regression
#' @return A list: the regressors' `values` and where they are `eligible`, as for
#'   `find_standards()`; the `rarity`; and `costly`, whether continuing can cost money, so that
#'   stopping for nothing may be wise.
#' @noRd
survey <- function(layers, count, problem, rarity, settings) {
  top <- length(layers)
  dates <- layers[[top]]$dates
  layers[[top]] <- extend_layer(layers[[top]], survey_equations)
  graph <- new_graph(layers, problem$dynamics$draws)
  on.exit(release_graph(graph))
  paths <- min(tuning$survey_paths, nrow(graph$draws$given))
  seen <- run_graph(graph, list(), "seen", pilot_segment(paths), settings, keep = TRUE)$paths
  dim(seen) <- c(nrow(seen), count + 3, length(dates))
  column <- function(at) matrix(seen[, at, ], nrow(seen))
  pilot <- list(received = column(2), payoffs = column(3))
  pilot$costly <- any(pilot$payoffs[, length(dates)] < 0) || any(diff(t(pilot$received)) < 0)
  rarity <- rarity %||% find_rarity(graph, pilot, problem, settings)
  costly <- pilot$costly && !rarity$skips_floor
  above <- pilot$payoffs > rarity$floor | !rarity$skips_floor
  list(
    values = seen[, -(1:3), , drop = FALSE], eligible = pmax(column(1) * above, costly),
    rarity = rarity, costly = costly
  )
}

survey_equations <- alist(
  seen = .history(c(eligible, received, payoff, regressors)),
  payoffs = .history(payoff), receipts = .history(received), discounts = .history(discount)
)

#' Only the paths that pay teach a policy or test it
#'
#' A payoff may have a floor on which many paths lie. Stopping there saves only the floor's interest
#' and any running costs. Where those are less than a fit's error, a policy that may stop there
#' gives up the option for them. So it skips the floor, as it does a payoff of 0 with no costs.
#'
#' @param paying A number: the largest share of the paths that pays on one date, or 1 if that is
#'   not small.
#' @param skips_floor A flag: does the policy never stop on the floor?
#' @param floor A number: the payoff there, or 0 if it is not skipped.
#' @param forgone A number: the most that skipping it can cost.
#' @param at_stake A number: if the policy may stop on a floor that nearly all paths lie on, the
#'   value of what the other paths get beyond it.
#' @noRd
new_rarity <- function(paying = 1, skips_floor = FALSE, floor = 0, forgone = 0, at_stake = 0) {
  list(
    paying = paying, skips_floor = skips_floor, floor = floor, forgone = forgone,
    at_stake = at_stake
  )
}

# What a larger pilot measures. The vectors hold a value for each date.
rarity_equations <- alist(
  on_floor = regression$receipts + regression$discounts * floor,
  cells = c(
    regression$payoff < floor, max(on_floor) - on_floor[last],
    model$.discount * (regression$payoff - floor),
    regression$payoffs > floor, regression$payoffs > 0 | regression$receipts != 0
  )
)

#' @param graph The `new_graph()` of a `survey()`.
#' @param pilot A list: its `received` and `payoffs`, paths by dates, and the flag `costly`.
#' @inheritParams survey
#' @return A `new_rarity()`.
#' @noRd
find_rarity <- function(graph, pilot, problem, settings) {
  last <- ncol(pilot$payoffs)
  floor <- min(pilot$payoffs[, last])
  share <- mean(pilot$payoffs[, last] == floor)
  floored <- share > tuning$floor$share && may_skip_floor(problem$contract, floor, pilot$costly)
  pays <- pilot$payoffs > 0 | pilot$received != 0 | pilot$costly & pilot$payoffs < 0
  common <- function(pays) max(colMeans(pays)) > 2 * tuning$rare_share
  simulated <- is.null(graph$draws$given) && !is_certain(problem)
  if (!simulated || !floored && (last <= 2 || common(pays))) {
    return(new_rarity())
  }
  top <- last_layer(graph, lapply(rarity_equations, fill, list(floor = floor, last = last)))
  paths <- paths_within(tuning$budgets$rarity, path_work(problem))
  means <- c(run_graph(graph, list(top), "cells", pilot_segment(paths), settings)$means)
  paying <- apply(matrix(means[-(1:3)], last), 2, max)
  if (floored) weigh_floor(floor, share, means[1:3], paying) else new_rarity(paying[2])
}

#' @param contract A `new_contract()`.
#' @param floor A number: the least payoff at maturity.
#' @param costly A flag from `survey()`.
#' @noRd
may_skip_floor <- function(contract, floor, costly) {
  all(
    contract$early, contract$layer$checked, floor > 0 || (floor == 0 && costly),
    chooser_sign(contract$exercise) > 0, !has_several_rights(contract$exercise)
  )
}

#' @inheritParams may_skip_floor
#' @param share A number: that of the paths which end on the floor.
#' @param means Three numbers: the chance of ending below it, the most that skipping it can cost,
#'   and the value of what lies above it.
#' @param paying Two numbers: the share of the paths that pays if it is skipped, and if not.
#' @return A `new_rarity()`.
#' @noRd
weigh_floor <- function(floor, share, means, paying) {
  # The fit's errors cost the more, the more paths lie on the floor.
  if (means[1] == 0 && means[2] < tuning$floor$cost * share^4 * means[3]) {
    new_rarity(paying[1], TRUE, floor, means[2])
  } else {
    new_rarity(paying[2], at_stake = (share > tuning$floor$crowded) * means[3])
  }
}
