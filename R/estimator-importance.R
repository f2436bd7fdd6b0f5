# Importance sampling of a comparison's leading draws. Much of the error of quasi-random points
# comes from the payoff's growth in the outermost cells, and that part is skewed. Sampling a wider
# normal and weighting back makes the payoff vanish there.

#' @param draws A `draw_layout()`.
#' @param widths A numeric vector: the standard deviations of the first draws.
#' @noRd
with_widths <- function(draws, widths) {
  mixing <- if (draws$bridge) "rotation" else "factor"
  scales <- rep(widths, each = nrow(draws[[mixing]]))
  scaled <- seq_along(scales)
  draws[[mixing]][scaled] <- draws[[mixing]][scaled] * scales
  draws$widths <- widths
  draws
}

#' The widths for Sobol points
#'
#' The weights add variance of their own, so the draws share a fixed amount of extra variance. What
#' the controls leave of a sum is cubic in the draws, so among many each gets its share of that.
#'
#' @param terms Some `lognormal_terms()`.
#' @param left_out That field of a `new_draws()`.
#' @noRd
sobol_widths <- function(terms, left_out) {
  # With no direction left out, the payoff grows mainly along the first draw, if at all.
  variances <- left_out$variances %||% rep(1, terms$shape == "vanilla")
  # More suits a payoff whose controls leave little but its tails.
  amount <- if (!is.null(left_out) && has_forward_slopes(terms)) 3 else 1
  few <- length(variances) <= 3
  claims <- (variances + 1e-100)^(if (few || terms$ranks != 0) 0 else 1.5)
  sqrt(1 + amount * (if (few) 2 else 1) * claims / sum(claims))
}

#' Weight a value by the likelihood ratio of importance sampling
#'
#' @param value An expression.
#' @param centre A number near its mean. Only the deviation from it takes on the weight's noise.
#' @param widths A numeric vector as in `with_widths()`, perhaps empty.
#' @noRd
reweighted <- function(value, centre, widths) {
  if (length(widths) == 0) {
    return(value)
  }
  fill(quote(centre + (value - centre) * scale * exp(sum(curvature * .draws(count)^2))), list(
    value = value, centre = centre, count = length(widths),
    scale = prod(widths), curvature = (1 - widths^2) / 2
  ))
}
