# The likelihood ratio method.

#' Why the paths have no density to differentiate, or `NULL` if they have one
#'
#' @inheritParams plan_greeks
#' @noRd
why_no_score <- function(problem) {
  law <- problem$dynamics$law
  if (is.null(law)) {
    "It needs the density of the prices, which is known only if they are lognormal."
  } else if (max(problem$dates) == 0 || any(law$step_sd[, problem$dates > 0] == 0)) {
    "A price that is not random has no density."
  } else if (!has_full_rank(problem$model$corr)) {
    "The correlation matrix is singular, so the prices have no density."
  } else if (isTRUE(problem$contract[["reads_shocks"]])) {
    "The approximate bridge between the dates depends on the shocks, and not only on the prices."
  }
}

#' The likelihood ratio: the prices are held fixed, and the inputs act on their density
#'
#' @inheritParams new_program
#' @inheritParams with_inputs
#' @param price A number, which is subtracted from the payoff to lower the noise.
#' @return A `new_program()`, with `slope_jumps`: whether its deltas jump as the spots move.
#' @noRd
score_program <- function(base, problem, plan, price, settings) {
  base$layers <- with_inputs(base$layers, problem, plan)
  base$layers[[1]]$equations$S <- quote(if (step == 0) spot else exp(.held(log(spot) + .growth)))
  precision <- solve(problem$model$corr)
  pairs <- index_pairs(nrow(precision))
  moved <- if (!is.null(plan$corr)) {
    fill(quote(sum(.pairs_moved * (.solved[a] * .solved[b] - inverse))), c(pairs, list(
      inverse = precision[cbind(pairs$a, pairs$b)]
    )))
  }
  density <- new_layer(list(
    .residual = quote((log(S) - log(lag(S)) - .drift) / .sd),
    .solved = matrix_times(precision, quote(.residual)),
    .density = fill(
      quote(lag(.density) - sum(.residual * .solved) / 2 - sum(log(.sd)) + moved),
      list(moved = moved %||% 0)
    )
  ), problem$dynamics$layer$dates, initial = list(.density = 0))

  second <- plan$rows[!is.na(plan$rows$input2), ]
  spots <- unique(second$input)
  top <- new_layer(list(.target = fill(
    quote((payoff - price) * exp(.density - .held(.density))),
    list(payoff = base$payoff, price = price)
  )), max(base$dates))
  curving <- new_layer(list(
    .curvatures = vector_of(c(list(0), lapply(spots, function(spot) {
      fill(quote(.gradient(.slopes[spot])[others]), list(
        spot = spot, others = second$input2[second$input == spot]
      ))
    }))),
    .slope_jumps = fill(
      quote(any(.jumps(.slopes[spots])[spots])), list(spots = unique(c(spots, second$input2, 1)))
    )
  ), max(base$dates))
  program <- new_program(base, list(density, top), quote(.target), settings)
  program$slope_jumps <- FALSE
  if (length(spots) > 0) {
    program$curving <- curving
    program$curvature_order <- 1 + order(order(match(second$input, spots)))
    probe <- run_engine(
      c(program$layers, list(curving)), ".slope_jumps", base$draws, cbind(0, 0, 1), settings
    )
    program$slope_jumps <- probe$means[1] == 1
  }
  program
}
