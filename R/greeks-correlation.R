# Makes correlations inputs of the engine, by mixing the shocks.

#' Where each shock stands in the moved ones followed by all the original ones
#'
#' @param corr A correlation matrix of the first shocks.
#' @inheritParams list_greeks
#' @noRd
shock_positions <- function(corr, problem) {
  shocks <- seq_len(nrow(problem$dynamics$draws$factor))
  shocks + ifelse(shocks > nrow(corr), nrow(corr), 0)
}

#' Equations for shocks whose correlations have moved
#'
#' With E the symmetric matrix of those moves, `z + E solve(corr, z) / 2` has the correlations
#' `corr + E`, to first order.
#'
#' @param shocks An expression whose first elements have correlation `corr`.
#' @param name A string: the name for the result.
#' @inheritParams shock_positions
#' @param shifts An expression: the move of each pair.
#' @param whole A matrix: the correlations of those, and of any further ones that go with them.
#' @noRd
recorrelate <- function(shocks, name, corr, shifts, whole = corr) {
  count <- nrow(corr)
  pairs <- index_pairs(count)
  solved <- as.name(paste0(name, "_solved"))
  first <- call("[", shocks, seq_len(count))
  moves <- lapply(seq_len(count), function(at) {
    own <- which(pairs$a == at | pairs$b == at)
    fill(quote(sum(shifts[own] * solved[others])), list(
      shifts = shifts, own = own, solved = solved, others = pairs$a[own] + pairs$b[own] - at
    ))
  })
  equations <- list(
    matrix_times(
      solve(whole)[seq_len(count), , drop = FALSE], call("[", shocks, seq_len(nrow(whole)))
    ),
    fill(quote(z + moves / 2), list(z = first, moves = vector_of(moves)))
  )
  stats::setNames(equations, c(as.character(solved), name))
}

#' How theta moves the correlations of a step that comes to straddle a knot of the volatility curves
#'
#' If its first h years have volatilities r times those of the rest, a pair's correlation falls by
#' the share `h (r_a - r_b)^2 / (2 dt)`.
#'
#' @inheritParams list_greeks
#' @param time_shifts `NULL`, or a numeric vector: how fast today and each step come nearer.
#' @return `NULL` if no step does. Otherwise that fall over h: a matrix, pairs by today and steps.
#' @noRd
decorrelations <- function(problem, time_shifts) {
  steps <- problem$dynamics$layer$dates
  corr <- problem$dynamics$corr
  knots <- joint_knots(problem$model[["vol"]], max(steps, 0))
  before <- which(steps %in% snap(knots, steps) & time_shifts[-1] > 0)
  if (length(before) == 0) {
    return(NULL)
  }
  lengths <- diff(c(0, steps))
  vols <- sqrt(t(step_variances(problem$model$vol, steps)) / lengths)
  pairs <- index_pairs(nrow(corr))
  losses <- matrix(0, length(pairs$a), length(steps) + 1)
  for (step in before) {
    ratios <- vols[step, ] / vols[step + 1, ]
    losses[, step + 2] <- corr[cbind(pairs$a, pairs$b)] * (ratios[pairs$a] - ratios[pairs$b])^2 /
      (2 * lengths[step + 1])
  }
  if (has_full_rank(corr) && all(is.finite(losses))) {
    return(losses)
  }
  warn(
    "Theta leaves out that volatility curves of different shapes lower the correlations.",
    "That part needs a correlation matrix of full rank, and forward volatilities above 0."
  )
  NULL
}

#' A model's layer whose shocks follow the correlations that the Greeks move
#'
#' @param layer A `new_layer()`.
#' @inheritParams with_inputs
#' @noRd
with_moving_correlations <- function(layer, problem, listed) {
  moves <- if (".pairs" %in% listed$inputs$name) quote(.pairs) else 0
  if (!is.null(listed$decorrelations)) {
    layer$parameters$.losses <- c(listed$decorrelations)
    moves <- fill(quote(moves + losses * (t - dt - vol_dates[max(step, 1)])), list(
      moves = moves, losses = on_step(".losses", nrow(listed$decorrelations), first = 0)
    ))
  }
  whole <- if (has_short_rate(problem$model)) tcrossprod(problem$dynamics$draws$factor)
  if (!is.null(whole) && !has_full_rank(whole)) {
    abort("A correlation cannot move alone here: with the rate's, their matrix is singular.")
  }
  moved <- recorrelate(quote(z), ".z", listed$corr, quote(.pairs_moved), whole %||% listed$corr)
  moved$.z <- call("[", call("c", moved$.z, quote(z)), shock_positions(listed$corr, problem))
  layer$equations <- c(
    lapply(layer$equations, fill, list(z = quote(.z))), moved, .pairs_moved = moves
  )
  layer
}
