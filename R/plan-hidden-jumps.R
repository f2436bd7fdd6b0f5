# Jumps that no comparison shows are found from how the paths behave. Their Greeks are then taken
# from differences of the price, or by the likelihood ratio.

#' Which inputs make the target jump, although no comparison shows it?
#'
#' Over a short move of the inputs, a continuous payoff changes on each path by about the mean of
#' its slopes at both ends. A jump, or a ramp too steep for the paths to find, leaves more than
#' that.
#'
#' @inheritParams with_smoothing
#' @inheritParams with_inputs
#' @return A logical vector with an element for each input.
#' @noRd
hidden_jumps <- function(jumps, subject, problem, listed, simulation) {
  inputs <- listed$inputs
  found <- logical(nrow(inputs))
  open <- !jumps$jumps & inputs$most_shift > 0
  if (!may_hide_jumps(problem) || !any(open)) {
    return(found)
  }
  custom <- problem$contract$layer$checked
  early <- problem$contract$early
  # A policy's own jumps are held fixed, so with early exercise the payoff at maturity is tried.
  value <- if (early) present_value(problem$contract) else quote(greeks$target)
  if (any(jumps$smoothed)) value <- call("[", call(".smoothed", value, jumps$widths), 1)
  # With early exercise, a built-in model's scheme is trusted as it is under a built-in payoff.
  trusted <- early & !problem$dynamics$layer$checked & inputs$owner != "option" & !inputs$spot
  jumps_with <- function(subject, moved) {
    shows_jumps(subject, simulation, value, inputs, moved & !trusted, custom)
  }
  if (!jumps_with(subject, open)) {
    subject <- with_wider_draws(subject, jumps, problem, simulation)
    if (is.null(subject) || !jumps_with(subject, open)) {
      return(found)
    }
    warn(
      "The payoff jumps where very few paths go, so the Greeks may miss what that jump adds.",
      fix = "Write it with a comparison, as a contract of its own."
    )
  }
  kinds <- paste(inputs$owner, inputs$name)
  for (kind in unique(kinds[open])) {
    found[open & kinds == kind] <- jumps_with(subject, open & kinds == kind)
  }
  # A jump in a user's payoff lies at some level of the prices, which every input of the model
  # moves.
  moves_prices <- inputs$owner != "option"
  found | open & moves_prices & custom & any(found & moves_prices)
}

#' The subject on draws that are twice as wide, or `NULL` if those would not help
#'
#' They reach a user's jump that is too rare for the pilot, where paths are cheap. But they would
#' make jumps of heavy tails, of smoothed steps, and of a scheme's own switches.
#'
#' @inheritParams hidden_jumps
#' @noRd
with_wider_draws <- function(subject, jumps, problem, simulation) {
  helps <- all(
    problem$contract$layer$checked, path_size(subject$graph) <= 256, is.null(problem$tilt),
    !jumps$smoothed, !has_step_error(problem)
  )
  if (helps) {
    subject$draws$factor <- 2 * subject$draws$factor
    list(graph = simulation_graph(simulation, subject), widened = TRUE)
  }
}

#' Do pilot paths jump when some inputs move together?
#'
#' @inheritParams hidden_jumps
#' @param value An expression.
#' @param inputs The `inputs` of `list_greeks()`.
#' @param moved A logical vector with an element for each of them.
#' @param custom A flag: is the payoff a user's?
#' @noRd
shows_jumps <- function(subject, simulation, value, inputs, moved, custom) {
  budget <- tuning$budgets$hidden_jumps
  widened <- isTRUE(subject[["widened"]])
  # More paths allow shorter moves, which set off smaller jumps. Uneven sizes keep the inputs' moves
  # from cancelling.
  paths <- paths_within(budget, path_size(subject$graph) + 1)
  shifts <- moved * pmin(1.28 / sqrt(paths) * inputs$far, inputs$most_shift / 4) *
    (0.5 + (seq_along(moved) * 0.618) %% 0.5)
  cells <- fill(quote(c(x, sum(shifts * .gradient(x)))), list(x = value, shifts = shifts))
  ends <- tryCatch(
    pilot_cells(subject, simulation, cells, budget, list(shifts, -shifts), 2),
    basketmc_not_finite = function(error) NULL
  )
  if (is.null(ends)) {
    return(!widened)
  }
  signs <- signs_of_jumps(ends[[1]][, 1] - ends[[2]][, 1], ends[[1]][, 2], ends[[2]][, 2])
  signs$missed > (if (custom) 0 else 0.02) || !widened && signs$steep
}

#' The package's own payoffs hide no jump, unless they are monitored continuously or a scheme
#' switches. A holder's decision is one, but at the best decision it is worth nothing.
#'
#' @inheritParams hidden_jumps
#' @noRd
may_hide_jumps <- function(problem) {
  own <- !any(
    problem$contract$layer$checked, problem$contract$written, problem$dynamics$layer$checked
  )
  continuous <- is_bridged(problem) && is.null(problem$contract$monitoring$thinned)
  plain <- own && !continuous &&
    (problem$contract$early || problem$contract$chosen || !problem$dynamics$switches)
  !plain && is.null(problem$dynamics$draws$given)
}

#' How do the paths' slopes fail to account for their changes?
#'
#' @param change A numeric vector: each path's change over a short move.
#' @param upper,lower Numeric vectors: half of that, as its slope at either end would have it.
#' @return A list: the share of all changes that is `missed` on paths that jump, and a flag: do the
#'   slopes as a whole show something too `steep` for them?
#' @noRd
signs_of_jumps <- function(change, upper, lower) {
  left <- change - upper - lower
  typical <- mean(abs(change))
  if (typical == 0) {
    return(list(missed = 0, steep = FALSE))
  }
  # Kinks leave no more than the slopes differ, and with either sign.
  unexplained <- abs(left) > 3 * abs(upper - lower) + abs(upper) + abs(lower) + typical
  one_sided <- abs(mean(left)) > 4 * stats::sd(left) / sqrt(length(left)) + 0.002 * typical
  spiky <- mean(upper^2 + lower^2) * 2 > 30 * mean(change^2)
  list(missed = sum(abs(left[unexplained])) / sum(abs(change)), steep = one_sided || spiky)
}
