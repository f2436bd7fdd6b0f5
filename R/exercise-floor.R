# A payoff with a floor on which many paths lie. Stopping there saves only the floor's interest and
# any running costs. Where those are less than a fit's error, a policy that may stop there gives up
# the option for them. So it passes over the floor, as it does over a payoff of 0 with no costs.

#' @param passed A flag: does the policy never stop on the floor?
#' @param level A number: the payoff there, or 0 if it is not passed over.
#' @param forgone A number: the most that passing over it can cost.
#' @param at_stake A number: if the policy may stop on a floor that nearly all paths lie on, the
#'   value of what the other paths get beyond it.
#' @noRd
new_floor <- function(passed = FALSE, level = 0, forgone = 0, at_stake = 0) {
  list(passed = passed, level = level, forgone = forgone, at_stake = at_stake)
}

#' The `new_floor()` of a contract
#'
#' @param layers A list of layers, with the regression's last.
#' @param pilot A list from `survey()`.
#' @inheritParams new_regression
#' @noRd
find_floor <- function(layers, pilot, problem, settings, floored) {
  contract <- problem$contract
  level <- min(pilot$final)
  share <- mean(pilot$final == level)
  applies <- all(
    !isFALSE(floored), contract$early, contract$layer$checked, share > 0.25,
    level > 0 || (level == 0 && pilot$costly), chooser_sign(contract$exercise) > 0,
    !has_several_rights(contract$exercise), is.null(problem$dynamics$draws$given)
  )
  if (!applies) {
    return(new_floor())
  }
  # A refit follows the price's decision, and reports no cost of its own.
  if (isTRUE(floored)) {
    return(new_floor(TRUE, level))
  }
  seen <- as.list(expression(
    on_floor = regression$received + model$.discount * floor, highest = max(lag(highest), on_floor),
    forgone = highest - on_floor, below = regression$payoff < floor,
    above = model$.discount * (regression$payoff - floor)
  ))
  dates <- layers[[length(layers)]]$dates
  top <- new_layer("output", seen, dates, list(floor = level), list(highest = -Inf))
  outputs <- c("below", "forgone", "above")
  means <- `names<-`(large_pilot(c(layers, list(top)), outputs, problem, settings), outputs)
  # The fit's errors cost the more, the more paths lie on the floor.
  if (means[["below"]] == 0 && means[["forgone"]] < 0.1 * share^4 * means[["above"]]) {
    new_floor(TRUE, level, means[["forgone"]])
  } else {
    new_floor(at_stake = (share > 0.97) * means[["above"]])
  }
}

#' @param floor A `new_floor()`.
#' @return A string or `NULL`.
#' @noRd
floor_note <- function(floor) {
  if (floor$forgone > 0) {
    sprintf(
      "The policy never stops for the least payoff, %s, which lowers the price by at most %s.",
      format(floor$level, digits = 4), format(floor$forgone, digits = 2)
    )
  }
}
