# Conditional Monte Carlo on thousands of terms. A term enters the conditional mean as its forward
# times a smooth function of its loading, which a short polynomial matches to rounding. So the terms
# of each sign are pooled at a few loadings, and the root and the normal probabilities are found
# from those. A path then keeps no term beyond its date.

#' Within how many standard deviations the root is sought
#'
#' What lies beyond is under 1e-25 of the chance of passing the typical root.
#'
#' @inheritParams root_expression
#' @noRd
root_bound <- function(guess) max(abs(guess) + 7, 12)

#' Are the terms many, and the polynomial short?
#'
#' So many terms have no `bend_control`, and none may take the slope of a wide one.
#'
#' @inheritParams root_expression
#' @noRd
is_poolable <- function(terms, along, guess) {
  length(along) >= 4500 && terms$ranks == 0 && is.finite(guess) &&
    max(abs(along)) * root_bound(guess) <= 12 && max(terms$variance - along^2) <= 2
}

#' Chebyshev points through which `exp(loading * root)` is interpolated to rounding
#'
#' @param along A numeric vector of loadings.
#' @param bound A number: the largest root.
#' @return A list: the `centre` and `radius` of the loadings, and the `points` between -1 and 1.
#' @noRd
pooling_knots <- function(along, bound) {
  radius <- max(diff(range(along)) / 2, 1e-6)
  counts <- 2:64
  errors <- 2 * (radius * bound / 2)^counts / factorial(counts)
  count <- counts[errors < 1e-16][1]
  list(
    centre = mean(range(along)), radius = radius, points = cospi((seq_len(count) - 0.5) / count)
  )
}

#' As `conditional_equations()`, from pooled terms
#'
#' @inheritParams conditional_equations
#' @noRd
pooled_equations <- function(terms, draws, tangent) {
  along <- draws$left_out$along
  guess <- draws$left_out$root
  bound <- root_bound(guess)
  sides <- split(seq_along(along), terms$signs > 0)
  knots <- lapply(sides, function(side) pooling_knots(along[side], bound))
  forwards <- Map(sides, knots, f = function(side, knots) {
    fill(quote(.pooled(forwards[side], positions, points)), list(
      forwards = quote(term_forwards), side = side, points = knots$points,
      positions = (along[side] - knots$centre) / knots$radius
    ))
  })
  loadings <- lapply(knots, function(knots) knots$centre + knots$radius * knots$points)
  signs <- rep(terms$signs[vapply(sides, `[`, 0, 1)], lengths(loadings))
  loadings <- unlist(loadings, use.names = FALSE)
  pooled <- c(terms[c("shape", "sign", "strike")], list(signs = signs))
  value <- sum_value(pooled, loadings, NULL)
  if (tangent) {
    slopes <- function(terms, along) terms$sign * terms$signs * pnorm(terms$sign * (along - guess))
    value <- fill(quote(value - (sum(slopes * forwards) - mean)), list(
      value = value, slopes = slopes(pooled, loadings),
      mean = sum(slopes(terms, along) * terms$forward)
    ))
  }
  c(
    list(
      term_forwards = call("exp", call("+", along^2 / 2, quote(log_terms))),
      forwards = vector_of(forwards)
    ),
    root_equations(c(pooled, forwards = quote(forwards), list(loadings = loadings)), guess, bound),
    value = reweighted(call("*", terms$scale, value), draws$left_out$typical, draws$widths)
  )
}
