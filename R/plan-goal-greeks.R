# What the allocator aims for in a group of Greeks.

#' A Greek's bias is to balance its noise. Where the payoff jumps and the paths are free, its
#' standard error is to meet its goal, within a budget.
#'
#' @inheritParams group_quantities
#' @return A `new_goal()`, for a group whose `counts` are the usual ones.
#' @noRd
greek_goal <- function(simulation, greeks, group) {
  problem <- planned_problem(simulation, greeks$base)
  listed <- planned_greeks(simulation, greeks)
  rows <- listed$rows[group$rows, ]
  goals <- function(estimate) greek_goals(rows, listed, estimate$mean, greeks$base$price)
  part <- thinned(group$counts, tuning$greeks$check_fraction)
  driving <- touches_jump(rows, greeks)
  adaptive <- has_default_paths(simulation$request) && any(driving)
  least <- if (adaptive && !problem$contract$early) part else group$counts
  # A step of a model that is not lognormal takes about four times the work.
  work <- (path_work(problem) + 50) * if (is.null(problem$dynamics$law)) 4 else 1
  if (problem$contract$early) work <- work + grid_work(problem)
  work <- work * max(method_runs(group$method, rows) / 12, 1)
  most <- max(2^floor(log2(tuning$greeks$work / (work * length(least)))), block_paths)
  task <- function(group) greek_task(simulation, greeks, group)
  new_goal(
    task, function(group) measure(task(group), group, simulation, "Greeks"),
    function(group) least,
    most_checked = function(group) max(part, thinned(group$counts, tuning$greeks$check_fraction)),
    se = function(group, estimate) Inf,
    refine = function(group, found, se) {
      estimate <- found$estimate
      se_with <- function(count, growth) growth * estimate$se * sqrt(max(group$counts) / count)
      final_se <- function(growth) {
        se <- se_with(max(least), growth)
        if (adaptive) pmin(se, pmax(goals(estimate), se_with(most, growth))) else se
      }
      narrower(group, found$sources$width, task(group)$checks$width, rows, final_se, estimate$size)
    },
    extend = if (adaptive) {
      function(group, found, first) {
        excess <- (found$estimate$se / goals(found$estimate))[rows$family != "parameters"]
        with_goal_met(group, max(excess, 0, na.rm = TRUE), most)
      }
    }
  )
}

#' The group with narrower widths and steps, or `NULL` if that would not shorten its intervals
#'
#' Narrowing by a factor f divides a bias by a power of f. It multiplies a standard error by the
#' root of f, or for a difference of the second order by f^1.5. Differences that go one way keep
#' their steps, which must clear a kink.
#'
#' @inheritParams group_quantities
#' @param source `NULL`, or the `size_of_error()` of its `check`.
#' @param check A `new_check()`.
#' @inheritParams adjoint_method
#' @param final_se A function: each Greek's final standard error, if a path's grows by some factors.
#' @param size A numeric vector: the largest Greek of each one's kind.
#' @noRd
narrower <- function(group, source, check, rows, final_se, size) {
  rules <- tuning$greeks
  if (is.null(source) || !is.null(group$sides) || sum(group$narrowed) == rules$narrowings) {
    return(NULL)
  }
  # Noise is no reason to narrow. An equation that has no value at the wider width is.
  bias <- pmax(source$error - 2 * source$noise, 0)
  order <- max(check$orders[2], 2)
  growth <- 0.5 + (endsWith(group$method, "resimulation") & !is.na(rows$input2))
  lengths <- vapply(rules$narrowing, function(f) {
    intervals <- 2 * final_se(f^growth) + bias / f^order + rules$negligible * size
    mean(log(tapply(intervals, rows$greek, max) + 1e-300))
  }, 0)
  enough <- which(lengths < min(lengths) + rules$narrowing_gain)
  factor <- rules$narrowing[c(enough, length(lengths))[1]]
  if (factor > 1) {
    group$wider <- if (anyNA(lengths)) group$width / 2 else group$width
    group$width <- group$width / factor
    group$narrowed <- sum(group$narrowed, 1)
    group
  }
}

#' @inheritParams group_quantities
#' @param excess A number: the largest standard error over its goal.
#' @param most A number: the most samples in a stream.
#' @return The group with more samples, or `NULL`.
#' @noRd
with_goal_met <- function(group, excess, most) {
  done <- max(group$counts)
  # Just short of the goal, part of a doubling is enough.
  factor <- if (excess > 1.7) 4 else min(ceiling(4 * excess^2 + 0.3) / 4, 2)
  if (excess > 1 && done < most) {
    group$counts[] <- min(block_paths * ceiling(done * factor / block_paths), most)
    group
  }
}
