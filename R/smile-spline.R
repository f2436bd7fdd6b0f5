# One expiry's smile. The logarithm of its total variance is a quintic B-spline with equally spaced
# knots in asinh(moneyness / scale), so it is fine near the money and flat beyond the outer knots.

knot_spacing <- 0.2

# The six B-splines that cover a cell, by columns, as polynomials in the position within it.
quintic_pieces <- outer(0:5, 0:5, Vectorize(function(power, piece) {
  s <- 0:(5 - piece)
  sum((-1)^s * choose(6, s) * choose(5, power) * (5 - piece - s)^(5 - power)) / 120
}))

#' Smiles, one for each quoted maturity
#'
#' @param maturities An increasing numeric vector.
#' @param scales An increasing numeric vector: roughly each one's standard deviation at the money.
#' @param coefficients A matrix with a column for each smile, and a row for each knot. The middle
#'   knot is at the money.
#' @noRd
new_smiles <- function(maturities, scales, coefficients) {
  list(maturities = maturities, scales = scales, coefficients = coefficients)
}

#' What turns the coefficients into log total variances at some points
#'
#' @param smiles A list from `new_smiles()`.
#' @param slice A vector of whole numbers: the smile of each point.
#' @param moneyness A numeric vector of the same length: `log(strike / forward)`.
#' @return A list: the `moneyness`, and matrices with a row for each point: the `index` of six
#'   coefficients, and their weights in the `value` and in its `slope` and `curvature` in moneyness.
#' @noRd
spline_points <- function(smiles, slice, moneyness) {
  knots <- nrow(smiles$coefficients)
  scale <- smiles$scales[slice]
  position <- pmin(pmax(asinh(moneyness / scale) / knot_spacing + (knots + 1) / 2, -2), knots + 3)
  cell <- floor(position)
  x <- position - cell
  square <- x * x
  powers <- cbind(x^0, x, square, square * x, square * square, square * square * x)
  first <- powers[, 1:5, drop = FALSE] %*% (1:5 * quintic_pieces[2:6, ]) / knot_spacing
  second <- powers[, 1:4, drop = FALSE] %*% (1:4 * 2:5 * quintic_pieces[3:6, ]) / knot_spacing^2
  stretch <- 1 / sqrt(scale^2 + moneyness^2)
  list(
    moneyness = moneyness,
    index = pmin(pmax(outer(cell, -2:3, `+`), 1), knots) + (slice - 1) * knots,
    value = powers %*% quintic_pieces, slope = first * stretch,
    curvature = (second - first * moneyness * stretch) * stretch^2
  )
}

#' @param points A list from `spline_points()`.
#' @inheritParams new_smiles
#' @param part A string: `"value"`, `"slope"` or `"curvature"`.
#' @noRd
spline_at <- function(points, coefficients, part = "value") {
  rowSums(points[[part]] * coefficients[c(points$index)])
}

#' Total variance on the smiles
#'
#' @inheritParams spline_at
#' @return A list of numeric vectors: its `value`, and its `slope` and `curvature` in moneyness.
#' @noRd
smile_variance <- function(points, coefficients) {
  value <- exp(spline_at(points, coefficients))
  slope <- spline_at(points, coefficients, "slope")
  curvature <- spline_at(points, coefficients, "curvature")
  list(value = value, slope = value * slope, curvature = value * (curvature + slope^2))
}

#' The density of the price over the lognormal density at the same implied volatility
#'
#' This is the denominator of Dupire's formula. Butterflies have positive prices where it is
#' positive.
#'
#' @param variance A list as from `smile_variance()`.
#' @inheritParams spline_points
#' @noRd
density_ratio <- function(variance, moneyness) {
  (1 - moneyness * variance$slope / (2 * variance$value))^2 -
    variance$slope^2 * (1 / variance$value + 1 / 4) / 4 + variance$curvature / 2
}

#' Total variance at any maturity: see src/model/smiles.h
#'
#' @inheritParams spline_points
#' @param maturity A numeric vector as long as `moneyness`.
#' @return A list as from `smile_variance()`, with the derivative in maturity from the left as
#'   `growth`.
#' @noRd
interpolate_smiles <- function(smiles, maturity, moneyness) {
  cpp_total_variance(smiles, quintic_pieces, knot_spacing, maturity, moneyness)
}

#' Points that span each smile out to where it is flat
#'
#' @inheritParams spline_points
#' @param per_cell A whole number: how many lie between two knots.
#' @return A matrix of moneyness, with a column for each smile.
#' @noRd
smile_grid <- function(smiles, per_cell) {
  last <- ((nrow(smiles$coefficients) - 1) / 2 + 3) * per_cell
  outer(sinh(seq(-last, last) * knot_spacing / per_cell), smiles$scales)
}

#' The least `density_ratio()` at any time between two smiles
#'
#' With `u` the reciprocal of total variance, the ratio is a square of something linear in `u`, plus
#' terms that are concave in time. So on a short piece of time it is at least the smaller square at
#' the piece's ends, plus the smaller of the other terms there.
#'
#' @param before,after Lists as from `smile_variance()`.
#' @inheritParams spline_points
#' @return A numeric vector: a lower bound at each moneyness.
#' @noRd
least_density_ratio <- function(before, after, moneyness) {
  pieces <- 16
  growth <- after$value / before$value
  ends <- lapply(0:pieces / pieces, function(power) {
    share <- (growth^power - 1) / (growth - 1)
    variance <- Map(function(a, b) a + share * (b - a), before, after)
    root <- 1 - moneyness * variance$slope / (2 * variance$value)
    list(square = pmax(root, 0)^2, rest = density_ratio(variance, moneyness) - root^2)
  })
  do.call(pmin, Map(function(a, b) {
    pmin(a$square, b$square) + pmin(a$rest, b$rest)
  }, ends[-1], ends[-(pieces + 1)]))
}

#' Are the smiles, and all that is interpolated from them, free of arbitrage?
#'
#' Time is covered by bounds, and moneyness by a grid far finer than the splines can bend. Before
#' the first smile the density ratio is concave in time and starts from a square, so that smile
#' answers for it.
#'
#' @inheritParams spline_points
#' @noRd
is_arbitrage_free <- function(smiles) {
  grid <- smile_grid(smiles, 8)
  slice <- c(col(grid))
  last <- ncol(grid)
  # Each interval is checked on the grids of both its ends.
  earlier <- c(slice, slice[slice > 1] - 1)
  moneyness <- c(grid, grid[slice > 1])
  on_smile <- function(slice) {
    smile_variance(spline_points(smiles, slice, moneyness), smiles$coefficients)
  }
  before <- on_smile(earlier)
  after <- on_smile(pmin(earlier + 1, last))
  after$value[earlier == last] <- 1e4 * after$value[earlier == last]
  isTRUE(all(after$value > before$value) && all(least_density_ratio(before, after, moneyness) > 0))
}
