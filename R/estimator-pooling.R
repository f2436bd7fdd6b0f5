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
pooled_reach <- function(guess) max(abs(guess) + 7, 12)

#' Are the terms many, and the polynomial short?
#'
#' So many terms have no `bend_control`, and none may take the slope of a wide one.
#'
#' @inheritParams root_expression
#' @noRd
is_poolable <- function(terms, along, guess) {
  length(along) >= 4500 && terms$ranks == 0 && is.finite(guess) &&
    max(abs(along)) * pooled_reach(guess) <= 12 && max(terms$variance - along^2) <= 2
}

#' Chebyshev points through which `exp(loading * root)` is interpolated to rounding
#'
#' @param along A numeric vector of loadings.
#' @param reach A number: the largest root.
#' @return A list: the `centre` and `radius` of the loadings, and the `points` between -1 and 1.
#' @noRd
pooling_knots <- function(along, reach) {
  radius <- max(diff(range(along)) / 2, 1e-6)
  counts <- 2:64
  errors <- 2 * (radius * reach / 2)^counts / factorial(counts)
  count <- counts[errors < 1e-16][1]
  list(
    centre = mean(range(along)), radius = radius, points = cospi((seq_len(count) - 0.5) / count)
  )
}

# One step of Newton's method on the logarithm of what adds over what subtracts. It bisects if the
# step would leave the bracket. Pooled forwards may be negative, but their sums are not.
pooled_newton_equations <- alist(
  parts = pooled * exp(knots * (guess - knots / 2)),
  adding = sum((signs > 0) * parts) + max(-strike, 1e-200),
  taking = sum((signs < 0) * parts) + max(strike, 1e-200),
  gap = log(adding / taking),
  slope = sum(knots * parts * ((signs > 0) / adding - (signs < 0) / taking)),
  low = if (gap < 0) guess else low_before,
  high = if (gap < 0) high_before else guess,
  newton = max(min(guess - gap / max(slope, 1e-100), reach), -reach),
  root = if (newton < low || newton > high) (low + high) / 2 else newton
)

#' As `conditional_equations()`, from pooled terms
#'
#' @inheritParams conditional_equations
#' @noRd
pooled_equations <- function(terms, draws, tangent) {
  along <- draws$left_out$along
  guess <- draws$left_out$root
  reach <- pooled_reach(guess)
  sides <- split(seq_along(along), terms$signs > 0)
  knots <- lapply(sides, function(side) pooling_knots(along[side], reach))
  forwards <- Map(sides, knots, f = function(side, knots) {
    fill(quote(.pooled(forwards[side], positions, points)), list(
      forwards = quote(term_forwards), side = side, points = knots$points,
      positions = (along[side] - knots$centre) / knots$radius
    ))
  })
  loadings <- lapply(knots, function(knots) knots$centre + knots$radius * knots$points)
  signs <- rep(terms$signs[vapply(sides, `[`, 0, 1)], lengths(loadings))
  loadings <- unlist(loadings, use.names = FALSE)
  steps <- 10
  roots <- lapply(seq_len(steps), function(step) {
    before <- function(name) as.name(paste0(name, step - 1))
    numbered(pooled_newton_equations, step, list(
      pooled = quote(forwards), knots = loadings, signs = signs, strike = terms$strike,
      reach = reach, guess = before("root"), low_before = before("low"),
      high_before = before("high")
    ))
  })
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
      forwards = vector_of(forwards), root0 = guess, low0 = -reach, high0 = reach,
      root = as.name(paste0("root", steps))
    ),
    unlist(roots),
    value = reweighted(call("*", terms$scale, value), draws$left_out$typical, draws$widths)
  )
}
