# Lattice rules. Where conditional Monte Carlo leaves a smooth function of a few draws, wide draws
# make it periodic on the unit cube, and a lattice rule's error falls about exponentially in the
# points along a side. Each stream is the whole rule under its own random shift.

why_not_lattice <- paste(
  'It needs `"conditional"` on lognormal prices to leave from one to five draws,',
  "or at most two for a best-of or worst-of."
)

#' The same methods, with Sobol points in place of any lattice rule
#'
#' @param reduction A character vector.
#' @noRd
with_sobol <- function(reduction) replace(reduction, reduction == "lattice", "sobol")

#' How many draws a lattice rule would have to cover
#'
#' @param terms Some `lognormal_terms()`, or `NULL`.
#' @param left_out That field of a `new_draws()`.
#' @return A whole number, which is 0 where no rule applies.
#' @noRd
lattice_dimension <- function(terms, left_out) {
  if (is.null(left_out)) {
    return(0)
  }
  # A best-of or worst-of keeps kinks where the leader changes.
  most <- if (terms$ranks == 0) length(lattice_generators) + 1 else 2
  if (left_out$spanned <= most) left_out$spanned else 0
}

#' The draws with a lattice rule, and the widths that suit it
#'
#' Wider draws are smoother at the cube's edges, but leave fewer points in the middle.
#'
#' @param draws A `draw_layout()`.
#' @inheritParams lattice_dimension
#' @param dimension A positive number from `lattice_dimension()`.
#' @param points A power of 2: the samples in each stream.
#' @noRd
with_lattice <- function(draws, terms, dimension, points) {
  draws$lattice <- lattice_rule(dimension, points)
  variance <- min(1.1 * points^(1 / dimension), if (terms$ranks == 0) 13 else 4)
  with_widths(draws, rep(sqrt(variance), dimension))
}

#' The generators of a rule
#'
#' Beyond the table's largest rule their higher bits are arbitrary. The rule is then several shifted
#' copies of that one, so it cannot be worse.
#'
#' @inheritParams with_lattice
#' @noRd
lattice_rule <- function(dimension, points) {
  if (dimension == 1) {
    return(1)
  }
  column <- max(sum(2^lattice_powers <= points), 1)
  size <- 2^lattice_powers[column]
  higher <- floor(sqrt(c(2, 3, 5, 7))[seq_len(dimension - 1)] %% 1 * 2^31 / size)
  c(1, lattice_generators[[dimension - 1]][, column] + size * higher)
}

#' The paths that will probably reach a tolerance
#'
#' @inheritParams with_lattice
#' @param tolerance A positive number: a share of the `exposure` of what is left out.
#' @noRd
first_lattice_paths <- function(tolerance, terms, draws, dimension) {
  # Fitted on random baskets. A poor guess costs only time.
  error <- 30 / 10^dimension * sum(draws$left_out$variances)
  side <- if (terms$ranks == 0) log(error / tolerance) / tuning$lattice$decay else 1
  side <- min(max(side, 1), 16)
  points <- 2^ceiling(dimension * log2(side))
  # Streams shorter than these cost no less, or leave the Greeks too few paths.
  fewest <- c(32, 64, 128)[min(dimension, 3)]
  tuning$streams * paths_per_sample(draws) * min(max(points, fewest), 2^13)
}

#' The `points` in each stream of a rule, and for a tolerance the `first_paths` in paths
#'
#' @inheritParams choose_points
#' @inheritParams with_lattice
#' @noRd
lattice_size <- function(chosen, terms, dimension, size) {
  first_paths <- if (!is.null(size$tolerance)) {
    share <- size$tolerance / chosen$draws$left_out$exposure
    first_lattice_paths(share, terms, chosen$draws, dimension)
  }
  paths <- first_paths %||% size$paths %||% chosen$default_paths
  list(points = stream_points(paths, chosen$draws), first_paths = first_paths)
}
