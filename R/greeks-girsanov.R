# Gamma from one run of adjoints. A drift in an asset's shocks up to the contract's first date can
# all but undo a move of its spot. By Girsanov's theorem, the slope of a path's delta in the spot is
# then its product with that drift's score, plus its slope when both move. The first part serves all
# spots in one run. The second, the *remainder*, takes two runs a spot, but has little noise and so
# needs few paths. The sum is right for any drift.

#' The drift that undoes a move of the spots, or `NULL` if the model gives none
#'
#' @inheritParams list_greeks
#' @param span A numeric vector from `theta_span()`.
#' @return A list: the `last` step that has it, each log price's `sd` by then, the `pace` of each
#'   drift for a unit move of the log price, and the prices' rows of the shocks' `precision` matrix.
#'   The shocks of variances and rates get no drift. A variance then moves with its price, as a
#'   leverage expects, which leaves less noise than holding it does.
#' @noRd
steering <- function(problem, span) {
  dynamics <- problem$dynamics
  variance <- traits(problem$model)$variance
  corr <- tcrossprod(dynamics$draws$factor)
  moving <- length(variance) > 0 && all(variance > 0)
  if (moving && span[2] > 0 && !problem$contract$early && has_full_rank(corr)) {
    last <- sum(dynamics$layer$dates < span[2]) + 1
    time <- dynamics$layer$dates[last]
    list(
      last = last, sd = sqrt(variance * time), pace = unname(1 / (sqrt(variance) * time)),
      precision = solve(corr)[seq_along(variance), , drop = FALSE]
    )
  }
}

#' A model's layer in which the input `.steer` takes so much off each log price
#'
#' @param layer A `new_layer()`.
#' @param steering A list from `steering()`.
#' @return The layer with `.early_motion`, the Brownian motions up to the drift's last step.
#' @noRd
with_steering <- function(layer, steering) {
  shocks <- ncol(steering$precision)
  drift <- c(quote(.steer * (pace * sqrt(dt))), numeric(shocks - length(steering$pace)))
  steering$drift <- fill(vector_of(drift), steering)
  steered <- fill(quote(if (step <= last) z - drift else z), steering)
  layer$equations <- lapply(layer$equations, fill, list(z = steered))
  layer$equations$.early_motion <-
    fill(quote(lag(.early_motion) + (step <= last) * sqrt(dt) * z), steering)
  layer$initial$.early_motion <- numeric(shocks)
  layer
}

#' Second derivatives in the spots as the adjoint's deltas times the score of that drift
#'
#' Under a lognormal model a delta is in inverse proportion to its spot while the later prices are
#' held. That part is taken here too, which leaves such a model no remainder.
#'
#' @inheritParams adjoint_method
#' @return What a method returns, with the `new_terms()` of the `remainder`.
#' @noRd
steered_method <- function(rows, derivation) {
  inputs <- derivation$listed$inputs
  steering <- derivation$listed$steering
  spots <- which(inputs$spot)
  a <- match(rows$input, spots)
  b <- match(rows$input2, spots)
  spot <- inputs$value[rows$input2]
  deltas <- call(".gradient", derivation$smoothed, spots)
  scores <- matrix_times(steering$pace * steering$precision, quote(model$.early_motion))
  all <- seq_len(nrow(rows))
  side <- function(step) {
    steer <- which(inputs$name == ".steer")[b]
    weight <- (1 + (a == b) * step / spot) / (2 * step)
    new_terms(all, nrow(rows) + a, weight, rows$input2, step, steer, log1p(step / spot))
  }
  steps <- derivation$steps[rows$input2]
  list(
    cells = list(bquote(.(deltas)[.(a)] * (.(scores)[.(b)] - .(a == b)) / .(spot)), deltas),
    count = nrow(rows) + length(spots), terms = new_terms(all, all),
    remainder = rbind(side(steps), side(-steps))
  )
}
