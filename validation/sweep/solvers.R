# The independent solvers, the most accurate first. Each has:
#
# * `reaches`: a function that says whether it can value a case.
# * `solve`: a function from a case and a list of quantities to their references; see
#   `solvers/differences.R`.

#' @param case A case.
#' @param trait A string: see `models`.
has_trait <- function(case, trait) trait %in% models[[case$model]]$traits

#' @inheritParams has_trait
is_european <- function(case) case$terms$exercise == "european"

#' @inheritParams has_trait
watched_continuously <- function(case) {
  grepl("barrier|lookback", case$payoff) && is.null(case$terms$dates)
}

#' @inheritParams has_trait
lognormal_level <- function(case) {
  has_trait(case, "lognormal") && case$on$kind %in% c("single", "geometric")
}

#' Does a grid hold the case's state, with any continuous barrier along its lines?
#'
#' Exercise at any time on a ridge of the payoff, as for a put on the best asset, needs nodes all
#' along the ridge. These grids have none there, and come out about 2% too high.
#'
#' @inheritParams has_trait
fits_grid <- function(case) {
  if (length(case$market$spot) > 2) {
    return(FALSE)
  }
  aligned <- case$on$kind %in% c("best_of", "worst_of")
  falls <- identical(case$terms$type, "put")
  if (aligned && case$terms$exercise == "american" && falls == (case$on$kind == "best_of")) {
    return(FALSE)
  }
  aligned <- aligned && case$payoff != "double_barrier"
  case$on$kind == "single" || is.null(case$market$v0) && (aligned || !watched_continuously(case))
}

solvers <- list( # nolint: cyclocomp_linter. A table of functions.
  "closed form" = list(
    solve = by_refinement(solve_closed_form, 1e-8),
    reaches = function(case) {
      lognormal_level(case) && is_european(case) && switch(case$payoff,
        vanilla = TRUE,
        digital = TRUE,
        asian = case$terms$average == "geometric",
        barrier = has_trait(case, "flat") && watched_continuously(case),
        FALSE
      )
    }
  ),

  "Fourier" = list(
    solve = by_refinement(solve_fourier, 1e-8),
    reaches = function(case) {
      case$model %in% c("heston", "merton", "bates") && case$on$kind == "single" &&
        is_european(case) && case$payoff %in% c("vanilla", "digital")
    }
  ),

  "one-touch formulas" = list(
    solve = by_refinement(solve_lognormal_lookback, 1e-8),
    reaches = function(case) {
      case$payoff == "lookback" && watched_continuously(case) && lognormal_level(case) &&
        has_trait(case, "flat")
    }
  ),

  "finite differences" = list(
    solve = by_refinement(solve_on_grid, 1e-5),
    reaches = function(case) case$payoff %in% names(inductions) && fits_grid(case)
  ),

  "geometric reduction" = list(
    solve = by_refinement(solve_on_geometric_asset, 1e-5),
    reaches = function(case) {
      case$payoff %in% names(inductions) && has_trait(case, "flat") && case$on$kind == "geometric"
    }
  ),

  "first asset" = list(
    solve = by_refinement(solve_on_first_asset, 1e-5),
    reaches = function(case) isTRUE(case$on$idle_others)
  ),

  # A grid for each barrier is too slow on two assets, and a spread's barriers pass through 0.
  "one-touch grids" = list(
    solve = by_refinement(solve_lookback_on_grid, 1e-5),
    reaches = function(case) {
      case$payoff == "lookback" && fits_grid(case) && case$on$kind != "spread" &&
        (case$on$kind == "single" || scale_free(case$market))
    }
  ),

  # Its bumps would straddle a trigger that is near the spot.
  "simulation" = list(
    solve = by_simulation,
    reaches = function(case) {
      case$payoff %in% names(path_values) && is_european(case) && !watched_continuously(case) &&
        is.null(case$market$surfaces) && (is.null(case$greek) || is.null(case$terms$first))
    }
  )
)

#' The name of the first solver that reaches a case, or `NA`
#'
#' @inheritParams has_trait
solver_for <- function(case) {
  allowed <- (models[[case$model]]$solved_by %||% function(case) names(solvers))(case)
  names(Filter(function(solver) solver$reaches(case), solvers[allowed]))[1]
}
