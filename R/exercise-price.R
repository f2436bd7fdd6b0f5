# The price of an option with early exercise: train, price on fresh paths, and perhaps bound.

#' @param problem A `new_problem()`.
#' @noRd
has_early_exercise <- function(problem) length(problem$contract$exercise$times) > 1

#' @inheritParams value_problem
#' @inherit value_european return
#' @noRd
value_early <- function(problem, request) {
  lsm <- request$lsm
  reduction <- early_reduction(request$reduction, lsm)
  if (is_certain(problem)) reduction <- "none"
  if (length(request$controls) > 0) abort("`controls` cannot be used with early exercise.")
  training <- training_paths(problem, request)
  lsm <- effective_lsm(lsm, problem, training)
  regression <- new_regression(problem, lsm, trains_hedged(lsm, reduction), request$settings)
  if (!regression$hedged && identical(request$reduction, "auto")) {
    reduction <- setdiff(reduction, "martingale")
  } else if (!regression$hedged && "martingale" %in% reduction) {
    refuse_reduction("martingale", "It needs a model with shocks, and with prices today.")
  }
  exercise <- problem$contract$exercise
  policies <- train_policies(
    regression, lapply(exercise[["grids"]] %||% list(exercise$times), c, exercise[["drops"]]),
    training, request$settings,
    "antithetic" %in% reduction, lsm$in_sample
  )
  valuation <- if (lsm$in_sample) {
    in_sample_value(problem, regression, policies, reduction, request)
  } else {
    fresh_value(problem, regression, policies, reduction, request)
  }
  valuation <- c(valuation, list(
    reduction = reduction, problem = problem, regression = regression, policies = policies
  ))
  if (lsm$upper_bound) {
    valuation$gap <- duality_gap(problem, regression, policies[[1]], lsm, request$settings)
  }
  valuation <- with_exercise_today(valuation, problem, regression)
  valuation$fields <- early_fields(valuation, problem, regression, policies[[1]], request)
  valuation$fields$training_paths <- training
  valuation$notes <- early_notes(problem, lsm)
  valuation
}

#' Weights for the grids' values that cancel the first terms of their shortfall
#'
#' @param exercise A list from `exercise_dates()`.
#' @param terms A number: how many to cancel.
#' @noRd
grid_weights <- function(exercise, terms = length(exercise[["orders"]])) {
  if (terms == 0) {
    return(1)
  }
  used <- seq_len(terms + 1)
  spacings <- length(exercise$grids[[1]]) / lengths(exercise$grids)[used]
  system <- t(outer(spacings, c(0, exercise$orders)[used], `^`))
  replace(numeric(length(exercise$grids)), used, solve(system, used == 1))
}

#' @inheritParams value_early
#' @inheritParams call_sliced
#' @param policies A list from `train_policies()`.
#' @param reduction A character vector.
#' @return A list: the `estimate`, as from `run_estimator()`; the price on each of the `grids`;
#'   and the `probabilities` of exercise on each date.
#' @noRd
fresh_value <- function(problem, regression, policies, reduction, request) {
  estimator <- list(
    layers = following_layers(problem, regression, policies, reduction),
    draws = draw_layout(problem, reduction),
    exact = FALSE, extras = ".extras", first = problem$dynamics[["first_fresh"]],
    default_paths = paths_within(27, early_work(problem), c(15, 19))
  )
  estimate <- run_estimator(estimator, request$effort, request$settings, request$keep_payoffs)
  list(
    estimate = estimate, grids = estimate$extras[seq_along(policies)],
    probabilities = estimate$extras[-seq_along(policies)]
  )
}

#' The layers that follow each grid's policy, and combine their values into `.estimate` and
#' `.unhedged`
#'
#' @inheritParams fresh_value
#' @noRd
following_layers <- function(problem, regression, policies, reduction) {
  if (!"martingale" %in% reduction) policies <- lapply(policies, `[[<-`, "hedge", list(NULL))
  grids <- seq_along(policies)
  # The finest policy goes on top, so that its variables are the ones in view.
  followed <- rev(Map(policy_layer, list(regression), policies, grids))
  each <- function(name) vector_of(lapply(paste0(name, grids), as.name))
  combined <- function(name) {
    call("sum", call("*", grid_weights(problem$contract$exercise), each(name)))
  }
  top <- new_layer(list(
    .estimate = combined(".value"), .unhedged = combined(".unhedged"), .payoff = quote(.realised),
    .extras = call("c", each(".value"), quote(.history(.exercised)))
  ), regression$dates)
  c(regression$layers, followed, list(top))
}

#' @inheritParams fresh_value
#' @inherit fresh_value return
#' @noRd
in_sample_value <- function(problem, regression, policies, reduction, request) {
  draws <- list(antithetic = "antithetic" %in% reduction, sobol = FALSE)
  fine <- policies[[1]]
  values <- drop(
    do.call(cbind, lapply(policies, `[[`, "values")) %*% grid_weights(problem$contract$exercise)
  )
  samples <- pair_means(cbind(values), draws)[, 1]
  parts <- unname(split(samples, ceiling(seq_along(samples) * fewest_streams / length(samples))))
  batches <- new_batches(
    lengths(parts), vapply(parts, mean, 0),
    vapply(parts, function(part) sum((part - mean(part))^2), 0), TRUE
  )
  last <- length(regression$dates)
  exercised <- fine$stops < last - 1 | fine$values != 0
  estimate <- summarise_batches(batches, draws, FALSE)
  if (request$keep_payoffs) estimate$payoffs <- fine$values
  list(
    estimate = estimate, grids = vapply(policies, function(policy) mean(policy$values), 0),
    probabilities = tabulate(fine$stops[exercised] + 1, last) / length(values),
    exercise_times = ifelse(exercised, regression$dates[fine$stops + 1], NA)
  )
}

#' How much a better policy could add
#'
#' @inheritParams policy_layer
#' @inheritParams new_regression
#' @return A list: its `mean`, biased high, and `se`.
#' @noRd
duality_gap <- function(problem, regression, policy, lsm, settings) {
  if (inherits(problem$model, "given_paths")) {
    abort("`upper_bound` needs a model from which to simulate further paths.")
  }
  blocks <- ceiling((lsm$inner_paths %||% 512) / 128)
  work <- early_work(problem) * length(problem$dates) * 128 * blocks / 4
  plan <- list(
    policy = policy[c("continuation", "hedge")], stream = streams$bound, inner_blocks = blocks,
    outer_paths = lsm$outer_paths %||% min(max(round(2^31 / work), 128), 8192),
    clear_margins = ifelse(policy$noise > 0, 5 * policy$noise / sqrt(128), Inf)
  )
  if (is_certain(problem)) plan[c("outer_paths", "inner_blocks")] <- list(2, 1)
  # The bound covers each date that the contract allows, even one on which no policy was fitted.
  top <- length(regression$layers)
  layer <- regression$layers[[top]]
  layer$parameters$.allowed <- regression$dates %in% problem$contract$exercise$times
  layer$equations$.eligible <- call("if", quote(.allowed[step]), layer$equations$.eligible, 0)
  regression$layers[[top]] <- layer
  gaps <- call_sliced(cpp_duality_gaps, regression, plan, settings, "Bounding")$gaps
  list(mean = mean(gaps), se = stats::sd(gaps) / sqrt(length(gaps)))
}

#' Exercise today if that is worth more than holding on
#'
#' @param valuation A list from `fresh_value()`, perhaps with a `gap`.
#' @inheritParams fresh_value
#' @return The same, with the `upper` bound if there is a gap, and the flag `at_once`.
#' @noRd
with_exercise_today <- function(valuation, problem, regression) {
  estimate <- valuation$estimate
  gap <- valuation[["gap"]]
  if (!is.null(gap)) {
    valuation$upper <- list(
      upper = estimate$price + max(gap$mean, 0), upper_se = sqrt(estimate$se^2 + gap$se^2)
    )
  }
  today <- problem$contract$exercise$times[1] == 0
  now <- if (today) known_value(problem, layers_today(problem), 0) else NA
  # Deep in the money, extrapolation gives the payoff back, up to a small part of its own step.
  valuation$at_once <- isTRUE(
    now >= estimate$price - 0.02 * max(estimate$price - valuation$grids[1], 0)
  )
  # Stopping for nothing is a choice only if holding on costs money.
  if (isTRUE(now == 0)) valuation$at_once <- estimate$price < 0
  if (valuation$at_once) {
    clear <- now > valuation$grids[1] + 4 * estimate$se
    valuation$estimate[c("price", "se", "doubt")] <- list(now, if (clear) 0 else estimate$se, NULL)
    valuation$estimate$batches$means[] <- now
    if (!is.null(estimate[["payoffs"]])) valuation$estimate$payoffs[] <- now
    valuation$probabilities <- as.numeric(regression$dates == 0)
    if (!is.null(valuation[["exercise_times"]])) valuation$exercise_times[] <- 0
    if (!is.null(gap)) valuation$upper$upper <- max(valuation$upper$upper, now)
  }
  valuation
}

#' The model's and the option's layers, stopped today
#'
#' @inheritParams value_early
#' @noRd
layers_today <- function(problem) {
  lapply(problem_layers(problem), function(layer) {
    `[[<-`(layer, "dates", layer$dates[layer$dates == 0])
  })
}
