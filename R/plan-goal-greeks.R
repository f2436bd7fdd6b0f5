# What the allocator aims for in a group of Greeks.

#' A Greek's bias is to balance its noise. Where the paths are free, its standard error is to meet
#' its goal, within a budget.
#'
#' @inheritParams group_quantities
#' @return A `new_goal()`, for a group whose `counts` are the usual ones.
#' @noRd
greek_goal <- function(simulation, greeks, group) {
  problem <- planned_problem(simulation, greeks$base)
  listed <- planned_greeks(simulation, greeks)
  rows <- listed$rows[group$rows, ]
  rules <- tuning$greeks
  part <- thinned(group$counts, rules$check_fraction)
  adaptive <- has_default_paths(simulation$request) && !greeks$base$certain
  jumping <- touches_jump(rows, greeks)
  least <- if (adaptive && any(jumping) && !problem$contract$early) part else group$counts
  # A book returns to the trades whose noise matters.
  budget <- max(rules$work, rules$prices * greeks$price_work) / (greeks$base[["slack"]] %||% 1)^3
  growth <- function(group, estimate) {
    excess <- estimate$se / greek_goals(rows, listed, estimate$mean, greeks$base)
    excess <- max(excess[rows$family != "parameters"], 0, na.rm = TRUE)
    work <- estimate$work * sum(group$counts)
    # The work may be the budget times the excess that is left, which falls as its root.
    adaptive * min(excess^2, (budget * excess / work)^(2 / 3), max(rules$most_work, budget) / work)
  }
  task <- function(group) greek_task(simulation, greeks, group)
  new_goal(
    task, function(group) measure(task(group), group, simulation, "Greeks"),
    function(group) least,
    most_checked = function(group) max(part, thinned(group$counts, rules$check_fraction)),
    se = function(group, estimate) Inf,
    refine = function(group, found, se) {
      se <- pmin(se, found$estimate$se / sqrt(max(growth(group, found$estimate), 1)))
      aims <- pmax(se, greek_goals(rows, listed, found$estimate$mean, greeks$base))
      narrower(group, found, se, task(group)$checks$width, rows, jumping) %||%
        on_finer_grid(simulation, greeks, group, found$sources$steps, 2 * aims)
    },
    extend = if (adaptive) {
      function(group, found, first) lengthened(group, growth(group, found$estimate))
    }
  )
}

#' The group with narrower widths and steps, or `NULL` if that would not shorten its intervals
#'
#' Narrowing by a factor f divides a bias by a power of f. It multiplies a standard error by the
#' root of f, or by f^1.5 for a second difference of prices or across a jump. Differences that go
#' one way keep their steps, which must clear a kink.
#'
#' @inheritParams group_quantities
#' @inheritParams with_longer_checks
#' @param check `NULL`, or the `new_check()` of its width.
#' @inheritParams adjoint_method
#' @param jumping A logical vector: does the payoff jump in each Greek's inputs?
#' @noRd
narrower <- function(group, found, se, check, rows, jumping) {
  rules <- tuning$greeks
  source <- found$sources$width
  if (is.null(source) || !is.null(group$sides) || sum(group$narrowed) == rules$narrowings) {
    return(NULL)
  }
  # Noise is no reason to narrow. An equation that has no value at the wider width is.
  bias <- pmax(source$error - 2 * source$noise, 0)
  order <- max(check$orders[2], 2)
  method <- method_of(group)
  growth <- 0.5 + (method$runs > 0 & !is.na(rows$input2) & (jumping | !method$adjoint))
  lengths <- vapply(rules$narrowing, function(f) {
    intervals <- 2 * se * f^growth + bias / f^order + rules$negligible * found$estimate$size
    mean(log(tapply(intervals, rows$greek, max) + 1e-300))
  }, 0)
  enough <- which(lengths < min(lengths) + rules$narrowing_gain)
  factor <- rules$narrowing[c(enough, length(lengths))[1]]
  if (factor > 1) {
    group$width <- group$width / factor
    group$narrowed <- sum(group$narrowed, 1)
    group
  }
}

#' The group on more time steps, or `NULL` if it needs none or can have none
#'
#' A smile's gamma may need many times the steps of its price. A policy would have to be trained
#' again, so it keeps its grid.
#'
#' @inheritParams group_quantities
#' @param source `NULL`, or the `size_of_error()` of its steps.
#' @param allowed A numeric vector: the errors that are small enough.
#' @noRd
on_finer_grid <- function(simulation, greeks, group, source, allowed) {
  greeks[names(group$grid)] <- group$grid
  base <- greeks$base
  problem <- posed_problem(simulation, base)
  excess <- max((source$error - 2 * source$noise) / allowed, 0, na.rm = TRUE)
  if (excess <= 1 || problem$contract$early) {
    return(NULL)
  }
  rows <- planned_greeks(simulation, greeks)$rows[group$rows, ]
  runs <- method_runs(group$method, rows) * base$paths
  growth <- grid_growth(problem, c(excess, 0), runs, FALSE)[1]
  if (growth == 1) {
    return(NULL)
  }
  request <- simulation$request
  request[c("paths", "tolerance")] <- list(base$paths, NULL)
  finer <- draft_plan(simulation, request, finer_resolution(problem, growth), TRUE)
  kept <- intersect(names(finer), base_fields)
  base[kept] <- finer[kept]
  base$errors <- base$errors / growth
  coarse <- greeks$jumps[c("jumps", "smoothed")]
  greeks[c("base", "draft")] <- list(base, finer$draft)
  greeks$jumps <- survey_jumps(simulation, greeks)
  # The group's method must hold there too.
  if (identical(lapply(greeks$jumps[names(coarse)], any), lapply(coarse, any))) {
    `[[<-`(group, "grid", greeks[c("base", "draft", "jumps")])
  }
}

#' @inheritParams group_quantities
#' @param growth A number: the factor by which its paths should grow.
#' @return The group with more samples, or `NULL`.
#' @noRd
lengthened <- function(group, growth) {
  if (growth > 1) {
    # Sobol points may do better than the root of their number, and are best at a power of 2.
    factor <- if (growth > 3) 4 else min(ceiling(4 * growth + 0.3) / 4, 2)
    group$counts[] <- block_paths * ceiling(max(group$counts) * factor / block_paths)
    group
  }
}
