# What drives the paths of a run.

empty_matrix <- matrix(0, 0, 0)

#' The draws of a run. By default they are those of the textbook estimator.
#'
#' @param factor A matrix, shocks by draws: a factor of the shocks' correlation matrix.
#' @param antithetic,sobol Flags.
#' @param bridge A flag: build the paths by a Brownian bridge, the most important draws first?
#' @param anchors A numeric vector of time steps, which the bridge draws before the others. It may
#'   be empty, and must be for a rotation.
#' @param rotation A matrix that mixes the bridge's leading draws. It may be empty.
#' @param widths A numeric vector: for importance sampling, the first draws' standard deviations.
#' @param left_out `NULL`, or for conditional Monte Carlo the direction that is not simulated: a
#'   list with its `unit` vector among the draws of the `unrotated` factor, the loadings on it of
#'   each term (`along`) and each log price (`cells_along`), about where the `root` lies, and the
#'   other fields of `LeftOut` in src/estimate/conditioning.h.
#' @param given `NULL`, or an array, path by time by asset: prices that are read, and not drawn.
#' @param tilts A matrix, drifts by draws, perhaps empty. For importance sampling, half the paths
#'   take one of these drifts in their Brownian motions, and `.weighted()` undoes that.
#' @param horizons A numeric vector of time steps: a path keeps its drift up to one of them.
#' @param skipped A numeric vector of time steps from which the model does not step on. It then
#'   takes longer steps on the same Brownian motion, and part of one to each of these.
#' @param directions A list: the `factor` and `mixing` that `draw_layout()` found, before any
#'   widths.
#' @param lattice A numeric vector, perhaps empty: the generators of a lattice rule, which takes the
#'   place of the first coordinates of the Sobol points.
#' @param branches A numeric vector, perhaps empty, for nested paths: the paths of a stream are the
#'   same for so many time steps. The streams take these counts in turn, stream 0 the first.
#' @noRd
new_draws <- function(factor, antithetic = FALSE, sobol = FALSE, bridge = FALSE,
                      rotation = empty_matrix, widths = numeric(), left_out = NULL,
                      given = NULL, tilts = empty_matrix, horizons = numeric(),
                      skipped = numeric(), directions = list(), lattice = numeric(),
                      branches = numeric(), anchors = numeric()) {
  check_fields(
    "new_draws",
    "a matrix as `factor`" = is.matrix(factor),
    "the bridge for a rotation" = bridge || length(rotation) == 0,
    "no bridge for branches" = !bridge || length(branches) == 0
  )
  list(
    factor = factor, antithetic = antithetic, sobol = sobol, bridge = bridge, rotation = rotation,
    widths = widths, left_out = left_out, given = given, tilts = tilts, horizons = horizons,
    skipped = skipped, directions = directions, lattice = lattice, branches = branches,
    anchors = anchors
  )
}

#' @param draws A `draw_layout()`.
#' @noRd
paths_per_sample <- function(draws) if (draws$antithetic) 2 else 1

#' From paths to samples
#'
#' @param paths A matrix with a row for each path, and antithetic pairs together.
#' @inheritParams paths_per_sample
#' @noRd
pair_means <- function(paths, draws) {
  if (!draws$antithetic) {
    return(paths)
  }
  (paths[c(TRUE, FALSE), , drop = FALSE] + paths[c(FALSE, TRUE), , drop = FALSE]) / 2
}
