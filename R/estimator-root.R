# Where a sum of terms meets a strike, as a standard normal Z moves them. A term is its forward
# times exp(loading * (Z - loading / 2)). The engine's `.crossing()` is the fast case of positive
# forwards and of loadings that are the same on every path.

# One step of Newton's method on the logarithm of what adds over what subtracts, which is nearly
# linear in Z. A forward may be negative, but the sum of those on one side is not.
newton_equations <- alist(
  parts = forwards * exp(loadings * (guess - loadings / 2)),
  adding = sum((signs > 0) * parts) + max(-strike, 1e-200),
  taking = sum((signs < 0) * parts) + max(strike, 1e-200),
  gap = log(adding) - log(taking),
  slope = sum(loadings * parts * ((signs > 0) / adding - (signs < 0) / taking)),
  newton = max(min(guess - gap / max(slope, 1e-30), bound), -bound)
)

# A step that would leave the bracket is replaced by bisection.
bracket_equations <- alist(
  low = if (gap < 0) guess else low_before,
  high = if (gap < 0) high_before else guess,
  root = .held(if (newton < low || newton > high) (low + high) / 2 else newton)
)

#' The equations for `root`
#'
#' @param terms A list: the terms' `signs`, the `strike`, and their `forwards` and `loadings` as
#'   numeric vectors or expressions.
#' @param guess,bound Numbers: where to start, and within what distance of 0 to look.
#' @noRd
root_equations <- function(terms, guess, bound) {
  steps <- 8
  searches <- lapply(seq_len(steps), function(step) {
    before <- lapply(paste0(c("root", "low", "high"), step - 1), as.name)
    names(before) <- c("guess", "low_before", "high_before")
    numbered(c(newton_equations, bracket_equations), step, c(terms, before, bound = bound))
  })
  c(
    root0 = guess, low0 = -bound, high0 = bound, unlist(searches),
    refined_root(terms, as.name(paste0("root", steps)), bound)
  )
}

#' The equations for `root` as one more step from a root that is held, which gives it its
#' derivatives
#'
#' @inheritParams root_equations
#' @param found An expression.
#' @noRd
refined_root <- function(terms, found, bound) {
  c(numbered(newton_equations, 0, c(terms, guess = found, bound = bound)), root = quote(newton0))
}
