# The estimator of an option with early exercise: a policy is trained, and followed on fresh paths.

#' @param regression A `new_regression()`.
#' @param grids A list from `train_policies()`, the finest grid first.
#' @param reduction A character vector: the variance reductions for the price.
#' @param training_paths A number.
#' @noRd
new_fitted_policy <- function(regression, grids, reduction, training_paths) {
  list(
    regression = regression, grids = grids, reduction = reduction, training_paths = training_paths
  )
}

#' Train a policy on each grid of exercise dates
#'
#' @inheritParams new_regression
#' @param reduction A character vector from `early_reduction()`.
#' @param paths A number.
#' @param ... Further arguments of `fit_backwards()`.
#' @return A `new_fitted_policy()`.
#' @noRd
fit_policy <- function(regression, reduction, paths, settings, ...) {
  grids <- train_policies(regression, paths, settings, "antithetic" %in% reduction, ...)
  new_fitted_policy(regression, grids, reduction, paths)
}

#' The sets of dates on each of which a policy is fitted, the finest first
#'
#' @param exercise A `new_exercise()`.
#' @noRd
exercise_grids <- function(exercise) {
  lapply(exercise$grids %||% list(exercise$times), function(grid) {
    setdiff(c(grid, exercise$drops), exercise$instants)
  })
}

#' Richardson extrapolation: weights for the grids' values that cancel terms of their shortfall
#'
#' @param exercise A `new_exercise()`.
#' @param terms A number: how many to cancel.
#' @noRd
grid_weights <- function(exercise, terms = length(exercise$orders)) {
  if (is.null(exercise$grids)) {
    return(1)
  }
  used <- seq_len(terms + 1)
  spacings <- length(exercise$grids[[1]]) / lengths(exercise$grids)[used]
  system <- t(outer(spacings, c(0, exercise$orders)[used], `^`))
  replace(numeric(length(exercise$grids)), used, solve(system, used == 1))
}

#' The `new_estimator()` that follows each grid's policy, and extrapolates from their values
#'
#' @param problem A `new_problem()`.
#' @param policy A `new_fitted_policy()`.
#' @inheritParams draw_layout
#' @noRd
policy_estimator <- function(problem, policy, like = NULL) {
  regression <- policy$regression
  grids <- policy$grids
  if (!"martingale" %in% policy$reduction) grids <- lapply(grids, `[[<-`, "martingale", list(NULL))
  followed <- rev(Map(policy_layer, list(regression), grids, seq_along(grids)))
  each <- function(name) vector_of(lapply(paste0("policy", seq_along(grids)), read_from, name))
  combined <- function(name) call("sum", call("*", grid_weights(regression$exercise), each(name)))
  top <- new_layer("estimator", list(
    estimate = combined("value"), uncontrolled = combined("realised"), hedged = combined("hedged"),
    payoff = quote(policy1$realised), grids = each("value"),
    chances = call(".history", exercise_chance(problem$contract))
  ), regression$dates)
  paths <- paths_within(tuning$budgets$policy, early_work(problem))
  estimator <- new_estimator(
    c(regression$layers, followed, list(top)), draw_layout(problem, policy$reduction, like),
    policy$reduction, max(paths, rare_training(problem, regression$rarity$paying)),
    first = policy$training_paths
  )
  tilted(estimator, problem)
}

#' The chance of exercise on a date, given a path that may have been knocked out between its dates
#'
#' @param contract A `new_contract()`.
#' @return An expression.
#' @noRd
exercise_chance <- function(contract) {
  if (!isTRUE(contract$monitoring$bridged)) {
    return(quote(policy1$exercised))
  }
  fill(quote(policy1$exercised * if (step == 1) 1 else sum(regimes)), list(
    regimes = vector_of(contract$guide$regimes)
  ))
}

#' What the training paths themselves were paid
#'
#' @inheritParams policy_estimator
#' @return A list: their `values`, paths by grids, and each one's exercise `date`, by its number
#'   among the regression's, or `NA`.
#' @noRd
training_outcomes <- function(policy) {
  side <- chooser_sign(policy$regression$exercise)
  values <- side * do.call(cbind, lapply(policy$grids, `[[`, "values"))
  date <- policy$grids[[1]]$stops + 1
  exercised <- date < length(policy$regression$dates) | (side > 0 & values[, 1] != 0)
  list(values = values, date = replace(date, !exercised, NA))
}

#' How much a better policy could add
#'
#' @inheritParams policy_estimator
#' @param settings The `engine_settings()`.
#' @return A list: its `mean`, biased high, and `se`.
#' @noRd
duality_gap <- function(problem, policy, settings) {
  regression <- policy$regression
  lsm <- regression$lsm
  finest <- policy$grids[[1]]
  if (!is.null(regression$draws$given)) {
    abort("`upper_bound` needs a model from which to simulate further paths.")
  }
  blocks <- ceiling((lsm$inner_paths %||% tuning$bound$inner_paths) / block_paths)
  plan <- list(
    policy = finest[c("continuation", "martingale")], stream = streams$bound, inner_blocks = blocks,
    outer_paths = lsm$outer_paths %||% outer_paths(problem, blocks, regression$rarity$paying),
    clear_margins = ifelse(
      finest$noise > 0, tuning$bound$clear_margin * finest$noise / sqrt(block_paths), Inf
    )
  )
  if (is_certain(problem)) plan[c("outer_paths", "inner_blocks")] <- list(2, 1)
  # The bound covers each date that the contract allows, even one on which no policy was fitted.
  top <- length(regression$layers)
  layer <- regression$layers[[top]]
  layer$parameters$allowed <- regression$dates %in% unlist(exercise_grids(regression$exercise))
  layer$equations$eligible <- call("if", quote(allowed[step]), layer$equations$eligible, 0)
  regression$layers[[top]] <- layer
  gaps <- call_sliced(cpp_duality_gaps, regression, plan, settings, "Bounding")$gaps
  list(mean = mean(gaps) + regression$rarity$forgone, se = stats::sd(gaps) / sqrt(length(gaps)))
}

#' For a layer dated today: what ending the contract would pay, and whether that is `open`
#'
#' @inheritParams exercise_chance
#' @return A named list of equations, or `NULL` if the price does not decide on exercise today.
#' @noRd
today_equations <- function(contract) {
  if (contract$exercise$times[1] == 0 && !decides_today(contract)) {
    list(open = contract$guide$open %||% 1, value = present_value(contract))
  }
}

#' What ending the contract today would pay, or `NA` if that is not allowed
#'
#' @inheritParams policy_estimator
#' @noRd
payoff_today <- function(problem) {
  equations <- today_equations(problem$contract)
  if (is.null(equations)) {
    return(NA)
  }
  layers <- c(layers_today(problem), list(new_layer("today", equations, 0)))
  known <- evaluate_once(layers, c("open", "value"), problem$dynamics$draws)
  if (isTRUE(known[1] == 0)) NA else known[2]
}

#' The `new_estimator()` of ending the contract today
#'
#' @inheritParams policy_estimator
#' @noRd
today_estimator <- function(problem) {
  value <- present_value(problem$contract)
  top <- new_layer("estimator", list(estimate = value, payoff = value, uncontrolled = value), 0)
  new_estimator(c(layers_today(problem), list(top)), problem$dynamics$draws, "none", 2)
}

#' The model's and the option's layers, stopped today
#'
#' @inheritParams policy_estimator
#' @noRd
layers_today <- function(problem) {
  lapply(problem_layers(problem), function(layer) {
    `[[<-`(layer, "dates", layer$dates[layer$dates == 0])
  })
}
