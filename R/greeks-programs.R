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
    if (early) {
      early_base(valuation, request, whole_paths)
    } else {
      european_base(valuation, request, whole_paths)
    }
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
    score <<- score %||% score_program(
      base(TRUE), problem, plan, valuation$estimate$price, request$settings
    )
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
    reduction <- setdiff(
      reduction, c("conditional", if (identical(request$reduction, "auto")) "terminal")
    )
  }
  estimator <- new_estimator(
    problem, if (length(reduction) > 0) reduction else "none", request$controls
  )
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
    regression <- new_regression(
      problem, regression$lsm, TRUE, request$settings, european_hedge = FALSE
    )
    hedge <- train_policies(
      regression, list(problem$contract$exercise$times), valuation$fields$training_paths,
      request$settings
    )[[1]]$hedge
    policies <- lapply(policies, `[[<-`, "hedge", hedge)
  }
  list(
    layers = following_layers(problem, regression, policies, valuation$reduction),
    dates = regression$dates,
    draws = draw_layout(problem, valuation$reduction), target = quote(.estimate),
    payoff = quote(.unhedged)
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
    model$equations[[".z"]] <- call(
      "[", model$equations[[".z"]], shock_positions(plan$corr, problem)
    )
  }
  layers[[1]] <- model
  layers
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
  probe <- run_engine(
    base$layers, c(".target", ".jumping"), base$draws, cbind(streams$pilot, 0, 1), settings
  )
  c(base, list(jumps = probe$means[-1, 1] == 1, random = probe$random))
}

#' @param program A `new_program()`.
#' @inheritParams run_engine
#' @param shifts A numeric vector, or `NULL`: what to add to each input.
#' @return A matrix with a column for each output, and a row for each stream or, if kept, each
#'   sample.
#' @noRd
run_program <- function(program, outputs, segments, settings, keep, shifts = NULL) {
  program$layers[[1]]$shifts <- shifts
  run <- run_engine(program$layers, outputs, program$draws, segments, settings, keep)
  if (keep) pair_means(run$paths, program$draws) else t(run$means)
}
