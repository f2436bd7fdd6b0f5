# Conditional Monte Carlo. The engine simulates every direction but one; along that one, term k is
# exp(log_terms[k] + along[k] * Z) for a standard normal Z, and the mean over Z has a closed form.
# The numbers in these equations come from src/estimate/conditioning.h.

#' The equations for the payoff's conditional mean, `value`
#'
#' @param terms Some `lognormal_terms()`.
#' @param law Their `lognormal_law()`.
#' @param draws A `draw_layout()` with a direction left out.
#' @param tangent A flag: subtract the first terms of its series in the terms' conditional forwards?
#' @noRd
conditional_equations <- function(terms, law, draws, tangent) {
  left_out <- draws$left_out
  along <- left_out$along
  root <- left_out$root
  if (is_poolable(terms, along, root)) {
    return(pooled_equations(terms, draws, tangent))
  }
  typical <- left_out$typical
  if (terms$ranks == 0) {
    equations <- list(
      root = root_expression(terms, along, root),
      forwards = call("exp", call("+", along^2 / 2, quote(log_terms)))
    )
    value <- sum_value(terms, along, if (tangent) cpp_forward_slopes(terms, along, root))
    if (tangent && has_bend(terms, law, along, root)) {
      bend <- cpp_bend(terms, law, along, root)
      value <- call("-", value, fill(bend_control, bend))
      typical <- typical + terms$scale * bend$curvature * bend$variance
    }
  } else {
    # All terms move alike along the direction, so the best or worst is lognormal.
    equations <- list(chosen = call(if (terms$ranks > 0) "max" else "min", quote(log_terms)))
    value <- black_expression(terms$shape, terms$sign, quote(chosen), along[1]^2, terms$strike)
  }
  c(equations, value = reweighted(call("*", terms$scale, value), typical, draws$widths))
}

#' The conditional mean of a payoff on a sum, in `root` and `forwards`
#'
#' @inheritParams root_expression
#' @param slopes A numeric vector or `NULL`: how much of each forward's deviation to subtract.
#' @noRd
sum_value <- function(terms, along, slopes) {
  value <- if (terms$shape == "digital") {
    quote(pnorm(-sign * root))
  } else {
    quote(sign * (
      sum(signs * forwards * pnorm(sign * (along - root))) - strike * pnorm(-sign * root)
    ))
  }
  if (!is.null(slopes)) value <- call("-", value, quote(sum(slopes * (forwards - forward))))
  fill(value, c(terms, list(along = along, slopes = slopes)))
}

#' The value of Z above which the sum exceeds the strike
#'
#' @inheritParams conditional_equations
#' @param along A numeric vector: each term's loading on Z.
#' @param guess A number: about where the root lies, or an infinity if there is none.
#' @noRd
root_expression <- function(terms, along, guess) {
  if (is.infinite(guess)) {
    return(guess)
  }
  sides <- c(terms$signs, -sign(terms$strike))
  order <- c(which(sides > 0), which(sides < 0))
  logs <- call("[", call("c", quote(log_terms), log(abs(terms$strike))), order)
  call(".crossing", logs, c(along, 0)[order], sum(sides > 0), guess)
}

#' Are the best slopes on the conditional forwards known without fitting?
#'
#' @inheritParams conditional_equations
#' @noRd
has_forward_slopes <- function(terms) terms$ranks == 0 && terms$shape == "vanilla"

# The conditional mean's quadratic term in the forwards, less its mean. The forwards bend the payoff
# only by moving the root, so the term is the square of one sum.
bend_control <- quote(curvature * ((sum(weights * forwards) - centre)^2 - variance))

#' Are the tails of the `bend_control` harmless, and is its mean soon found?
#'
#' @inheritParams conditional_equations
#' @inheritParams root_expression
#' @noRd
has_bend <- function(terms, law, along, guess) {
  is_cellwise(terms) && abs(guess) <= 6 && max(terms$variance - along^2) <= 0.25 &&
    length(along)^2 * ncol(law$step_sd) <= 2e7
}

#' @inheritParams european_estimator
#' @noRd
why_not_conditional <- function(problem) {
  if (is.null(problem$terms)) {
    "It needs a payoff that compares lognormal prices, or their sum, with a strike."
  } else {
    "In this market no direction of the randomness moves the payoff one way only."
  }
}
