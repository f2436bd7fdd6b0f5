# What the Greeks differentiate: an estimator whose market inputs are inputs of the engine.

#' @param layers A list: the estimator's layers `with_inputs()`, and last one named `"greeks"`. That
#'   defines `target`, whose mean is the price wherever the inputs move, and perhaps `curvatures`.
#' @param estimator A `new_estimator()`.
#' @param payoff An expression to inspect for jumps.
#' @param smooth A flag: is the target a smooth function of the inputs on every path?
#' @param control_means A numeric vector: the means of any controls that the target lacks.
#' @noRd
new_subject <- function(layers, estimator, payoff, smooth = FALSE,
                        control_means = estimator$control_means) {
  list(
    layers = layers, draws = estimator$draws, payoff = payoff, smooth = smooth,
    control_means = control_means,
    has_curvatures = "curvatures" %in% names(layers[[length(layers)]]$equations)
  )
}

#' The subject of pathwise derivatives and of differences
#'
#' @inheritParams new_subject
#' @inheritParams with_inputs
#' @param slopes `NULL`, or those of controls whose means move with the inputs. Each Greek then has
#'   the controls' own Greeks as its controls.
#' @inheritParams conditional_layer
#' @noRd
direct_subject <- function(estimator, problem, listed, slopes = NULL, shifted = FALSE) {
  layers <- with_inputs(estimator$layers, problem, listed)
  if (!is.null(estimator$draws$left_out)) {
    top <- conditional_layer(problem, estimator, listed, shifted)
    return(new_subject(c(layers, list(top)), estimator, 0, smooth = problem$terms$ranks == 0))
  }
  if (!is.null(listed$steering)) layers[[1]] <- with_steering(layers[[1]], listed$steering)
  if (listed$mirrored > 0) {
    layers[[1]]$equations <- lapply(layers[[1]]$equations, fill, list(
      z = fill(quote(if (step <= last) .mirror * z else z), list(last = listed$mirrored))
    ))
  }
  target <- list(target = controlled_estimate(estimator, slopes))
  new_subject(
    c(layers, list(new_layer("greeks", target, last_date(estimator)))), estimator,
    quote(estimator$uncontrolled),
    control_means = if (is.null(slopes)) estimator$control_means
  )
}

#' @inheritParams new_subject
#' @noRd
last_date <- function(estimator) max(estimator$layers[[length(estimator$layers)]]$dates)

#' Declare the Greeks' inputs in the model's layer and the option's
#'
#' @param layers A list of `new_layer()`s.
#' @param problem A `new_problem()`.
#' @param listed A list from `list_greeks()`.
#' @noRd
with_inputs <- function(layers, problem, listed) {
  for (depth in 1:2) {
    owner <- c("model", "option")[depth]
    owned <- listed$inputs$owner == owner
    names <- listed$inputs$name[owned]
    values <- split(listed$inputs$value[owned], factor(names, unique(names)))
    initial <- names(values) %in% names(layers[[depth]]$initial)
    labelled <- listed$values[[owner]][names(values)]
    values[] <- Map(`attributes<-`, values, lapply(labelled, attributes))
    layers[[depth]]$initial[names(values)[initial]] <- values[initial]
    layers[[depth]]$parameters[names(values)[!initial]] <- values[!initial]
    layers[[depth]]$inputs <- as.character(names(values))
  }
  model <- layers[[1]]
  model$time_shifts <- as.double(listed$time_shifts[seq_len(length(model$dates) + 1)])
  if (!is.null(listed$corr)) model <- with_moving_correlations(model, problem, listed)
  replace(layers, 1, list(model))
}

#' The estimator whose derivatives serve the Greeks of a contract with no early exercise
#'
#' The weights of wider draws would add noise, so they are kept only where the tails are heavy.
#'
#' @inheritParams with_inputs
#' @param priced The price's `new_estimator()`.
#' @param paths A number: the price's.
#' @param request A `new_request()`.
#' @param whole_paths A flag: must no direction be left out?
#' @noRd
greek_estimator <- function(problem, priced, paths, request, whole_paths) {
  reduction <- priced$reduction
  draws <- priced$draws
  # A best-of's derivatives jump, and a difference's own error would exceed a lattice rule's.
  keeps_lattice <- !whole_paths && isTRUE(problem$terms$ranks == 0) &&
    request$greeks$method != "resimulation" &&
    stream_points(paths, draws) >= tuning$lattice$greek_side^length(draws$lattice)
  if (!keeps_lattice) reduction <- with_sobol(reduction)
  if (whole_paths && "conditional" %in% reduction) {
    automatic <- identical(request$reduction, "auto")
    reduction <- setdiff(reduction, c("conditional", if (automatic) "terminal"))
  }
  residual <- problem$terms$variance - (draws$left_out$along %||% 0)^2
  european_estimator(
    problem, if (length(reduction) > 0) reduction else "none", request$controls,
    needs_whole_paths(request),
    importance = max(residual, 0) > 1 && !needs_whole_paths(request),
    size = list(paths = paths), like = draws$directions
  )
}

#' A layer whose Poisson counts change when an input moves their means, as any other step does
#'
#' @param layer A `new_layer()`.
#' @noRd
with_free_counts <- function(layer) {
  layer$equations <- lapply(layer$equations, fill, list(rpois = quote(.free_rpois)))
  layer
}
