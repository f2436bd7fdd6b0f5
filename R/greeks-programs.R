# The simulations that the Greeks differentiate. In each, the last layer defines `.target`, whose
# mean is the price wherever the inputs move, and `.slopes`, its gradient.

#' @param valuation A list from `value_european()` or `value_early()`.
#' @param plan A `plan_greeks()`.
#' @inheritParams value_problem
#' @return A list: the `direct` program, and `score`, a function that gives the likelihood ratio's.
#' @noRd
greek_programs <- function(valuation, plan, request) {
  problem <- valuation$problem
  early <- has_early_exercise(problem)
  base <- function(whole_paths) {
    if (early) early_base(valuation, request, whole_paths) else european_base(valuation, request, whole_paths)
  }
  direct <- base(FALSE)
  direct$layers <- with_inputs(direct$layers, problem, plan)
  conditioned <- !is.null(direct$draws$along)
  top <- if (conditioned) {
    conditional_layer(problem, direct, plan, request$greeks$method == "resimulation")
  } else {
    new_layer(list(.target = direct$target), max(direct$dates))
  }
  direct <- new_program(direct, list(top), if (!conditioned) direct$payoff, request$settings)
  direct$curvature <- !is.null(top$equations[[".curvatures"]])
  direct$smooth <- conditioned && problem$terms$ranks == 0
  direct$early <- early
  direct$at_once <- isTRUE(valuation[["at_once"]])
  score <- NULL
  list(direct = direct, score = function() {
    score <<- score %||% score_program(base(TRUE), problem, plan, valuation$estimate$price, request$settings)
  })
}

#' The estimator of the price, without the widened draws, whose weights would add noise to a Greek
#'
#' @inheritParams greek_programs
#' @param whole_paths A flag: must no direction be left out?
#' @return A list: the `layers`, their `dates`, `draws` and `control_means`; an expression for the
#'   `target`; and one for the `payoff`, which is the target without any hedge.
#' @noRd
european_base <- function(valuation, request, whole_paths) {
  problem <- valuation$problem
  problem$widen <- FALSE
  reduction <- valuation$reduction
  if (whole_paths && "conditional" %in% reduction) {
    reduction <- setdiff(reduction, c("conditional", if (identical(request$reduction, "auto")) "terminal"))
  }
  estimator <- new_estimator(problem, if (length(reduction) > 0) reduction else "none", request$controls)
  c(estimator, list(dates = problem$dates, target = quote(.payoff), payoff = quote(.payoff)))
}

#' @inherit european_base params return
#' @noRd
early_base <- function(valuation, request, whole_paths) {
  problem <- valuation$problem
  if (valuation$at_once) {
    value <- present_value(problem$contract)
    return(list(
      layers = layers_today(problem), draws = plain_draws(problem$dynamics$factor), dates = 0,
      target = value, payoff = value
    ))
  }
  regression <- valuation$regression
  policies <- valuation$policies
  if (regression$european_hedge && "martingale" %in% valuation$reduction && !whole_paths) {
    # That hedge is a martingale in today's market only, so the others are fitted again without it.
    regression <- new_regression(problem, regression$lsm, TRUE, request$settings, european_hedge = FALSE)
    hedge <- train_policies(
      regression, list(problem$contract$exercise$times), valuation$fields$training_paths, request$settings
    )[[1]]$hedge
    policies <- lapply(policies, `[[<-`, "hedge", hedge)
  }
  list(
    layers = following_layers(problem, regression, policies, valuation$reduction), dates = regression$dates,
    draws = draw_layout(problem, valuation$reduction), target = quote(.estimate), payoff = quote(.unhedged)
  )
}

#' Declare a plan's inputs in the model's layer and the option's
#'
#' @param layers A list of `new_layer()`s.
#' @inheritParams plan_greeks
#' @inheritParams greek_programs
#' @noRd
with_inputs <- function(layers, problem, plan) {
  for (depth in 1:2) {
    owned <- plan$inputs[plan$inputs$owner == c("model", "option")[depth], ]
    values <- split(owned$value, factor(owned$name, unique(owned$name)))
    initial <- names(values) %in% names(layers[[depth]]$initial)
    layers[[depth]]$initial[names(values)[initial]] <- values[initial]
    layers[[depth]]$parameters[names(values)[!initial]] <- values[!initial]
    layers[[depth]]$inputs <- as.character(names(values))
  }
  model <- layers[[1]]
  model$ageing <- plan$ageing[seq_len(length(model$dates) + 1)]
  if (!is.null(plan$corr)) {
    model$equations <- c(
      lapply(model$equations, fill, list(z = quote(.z))),
      recorrelate(quote(z), ".z", plan$corr),
      .pairs_moved = quote(.pairs)
    )
    model$equations[[".z"]] <- call("c", model$equations[[".z"]], quote(z))
    model$equations[[".z"]] <- call("[", model$equations[[".z"]], shock_positions(plan$corr, problem))
  }
  layers[[1]] <- model
  layers
}

#' Where each shock stands in the moved ones followed by all the original ones
#'
#' @param corr A correlation matrix of the first shocks.
#' @inheritParams plan_greeks
#' @noRd
shock_positions <- function(corr, problem) {
  shocks <- seq_len(nrow(problem$dynamics$factor))
  shocks + ifelse(shocks > nrow(corr), nrow(corr), 0)
}

#' Equations for shocks whose correlations have moved by `.pairs_moved`
#'
#' With E the symmetric matrix of those moves, `z + E solve(corr, z) / 2` has the correlations
#' `corr + E`, to first order.
#'
#' @param shocks An expression whose first elements have correlation `corr`.
#' @param name A string: the name for the result.
#' @inheritParams shock_positions
#' @noRd
recorrelate <- function(shocks, name, corr) {
  count <- nrow(corr)
  pairs <- index_pairs(count)
  solved <- as.name(paste0(name, "_solved"))
  first <- call("[", shocks, seq_len(count))
  moves <- lapply(seq_len(count), function(at) {
    own <- which(pairs$a == at | pairs$b == at)
    fill(quote(sum(.pairs_moved[own] * solved[others])), list(
      own = own, solved = solved, others = pairs$a[own] + pairs$b[own] - at
    ))
  })
  equations <- list(
    matrix_times(solve(corr), first), fill(quote(z + moves / 2), list(z = first, moves = vector_of(moves)))
  )
  stats::setNames(equations, c(as.character(solved), name))
}

#' @param matrix A numeric matrix.
#' @param vector An expression.
#' @noRd
matrix_times <- function(matrix, vector) {
  vector_of(lapply(seq_len(nrow(matrix)), function(row) call("sum", call("*", unname(matrix[row, ]), vector))))
}

#' Finish a program, and ask the engine which inputs make it jump
#'
#' @param base A list from `european_base()` or `early_base()`, with its inputs declared.
#' @param tops A list of layers, the last of which defines `.target`.
#' @param payoff An expression to inspect for jumps, or `NULL` if there are none.
#' @param settings The `engine_settings()`.
#' @return `base` with all its `layers`, a flag for each input in `jumps`, and the flag `random`.
#' @noRd
new_program <- function(base, tops, payoff, settings) {
  last <- length(tops)
  tops[[last]]$equations$.slopes <- quote(.gradient(.target))
  tops[[last]]$equations$.jumping <- call(".jumps", payoff %||% 0)
  base$layers <- c(base$layers, tops)
  probe <- run_engine(base$layers, c(".target", ".jumping"), base$draws, cbind(streams$pilot, 0, 1), settings)
  c(base, list(jumps = probe$means[-1, 1] == 1, random = probe$random))
}

#' @param program A `new_program()`.
#' @inheritParams run_engine
#' @param shifts A numeric vector, or `NULL`: what to add to each input.
#' @return A matrix with a column for each output, and a row for each stream or, if kept, each sample.
#' @noRd
run_program <- function(program, outputs, segments, settings, keep, shifts = NULL) {
  program$layers[[1]]$shifts <- shifts
  run <- run_engine(program$layers, outputs, program$draws, segments, settings, keep)
  if (keep) pair_means(run$paths, program$draws) else t(run$means)
}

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
      quote(lag(.density) - sum(.residual * .solved) / 2 - sum(log(.sd)) + moved), list(moved = moved %||% 0)
    )
  ), problem$dynamics$layer$dates, initial = list(.density = 0))

  second <- plan$rows[!is.na(plan$rows$input2), ]
  spots <- unique(second$input)
  top <- new_layer(list(.target = fill(
    quote((payoff - price) * exp(.density - .held(.density))), list(payoff = base$payoff, price = price)
  )), max(base$dates))
  curving <- new_layer(list(
    .curvatures = vector_of(c(list(0), lapply(spots, function(spot) {
      fill(quote(.gradient(.slopes[spot])[others]), list(spot = spot, others = second$input2[second$input == spot]))
    }))),
    .slope_jumps = fill(quote(any(.jumps(.slopes[spots])[spots])), list(spots = unique(c(spots, second$input2, 1))))
  ), max(base$dates))
  program <- new_program(base, list(density, top), quote(.target), settings)
  program$slope_jumps <- FALSE
  if (length(spots) > 0) {
    program$curving <- curving
    program$curvature_order <- 1 + order(order(match(second$input, spots)))
    probe <- run_engine(c(program$layers, list(curving)), ".slope_jumps", base$draws, cbind(0, 0, 1), settings)
    program$slope_jumps <- probe$means[1] == 1
  }
  program
}
