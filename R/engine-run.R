#' Run the engine
#'
#' @param layers A list of `new_layer()`s. The first is the model, whose dates are the time steps.
#'   It may also hold the user's `given` paths, and `ageing` and `shifts` as in the engine's
#'   `Simulation`.
#' @param outputs A character vector: variables as the last layer sees them at the end. Or a list of
#'   layer numbers, named by the variables.
#' @param draws A `draw_layout()`.
#' @param segments A matrix with a row for each run of samples: its stream, first sample and count.
#' @param settings The `engine_settings()`.
#' @param keep A flag: return each path's outputs?
#' @return A list: `means` and `squares` (about the mean), each outputs by segments; `paths`, a
#'   matrix of paths by outputs; the `lengths` of the output variables; and `random`, whether any
#'   output depends on a draw.
#' @noRd
run_engine <- function(layers, outputs, draws, segments, settings, keep = FALSE) {
  if (!keep && is_long_run(layers, draws, segments) && has_workers()) {
    run_on_workers(layers, outputs, draws, segments, settings)
  } else {
    run_here(segments, layers, outputs, draws, settings, keep)
  }
}

#' @inherit run_engine
#' @noRd
run_here <- function(segments, layers, outputs, draws, settings, keep = FALSE) {
  call_engine(cpp_simulate, layers, outputs, draws, segments, c(settings, keep = keep))
}

#' Describe a simulation to one of the engine's entry points, and show its progress
#'
#' @param entry A function of the simulation, the sampling, `plan` and a progress function.
#' @inheritParams run_engine
#' @param plan What `entry` is to do.
#' @param activity A string for the progress bar.
#' @param increments A character vector: further outputs, for early exercise.
#' @noRd
call_engine <- function(entry, layers, outputs, draws, plan, settings, activity = "Simulating",
                        increments = character()) {
  model <- layers[[1]]
  times <- c(0, model$dates)
  in_last <- function(names) `names<-`(rep(list(length(layers)), length(names)), names)
  simulation <- list(
    shocks = list(
      times = times, factor = draws$factor, bridge = draws$bridge, rotation = draws$rotation
    ),
    layers = lapply(seq_along(layers), function(index) {
      layer <- layers[[index]]
      layer$dates <- match(layer$dates, times) - 1L
      if (is.null(layer[["below"]])) layer$below <- index - 1
      layer
    }),
    outputs = if (is.list(outputs)) outputs else in_last(outputs), increments = in_last(increments),
    ageing = model[["ageing"]] %||% numeric(), shifts = model[["shifts"]] %||% numeric()
  )
  sampling <- c(settings, antithetic = draws$antithetic, sobol = draws$sobol)
  sampling$given <- model[["given"]]

  bar <- NULL
  on.exit(if (!is.null(bar)) cli::cli_progress_done(bar))
  caller <- environment()
  result <- entry(simulation, sampling, plan, function(share) {
    bar <<- bar %||% cli::cli_progress_bar(activity, total = 1000, .envir = caller)
    cli::cli_progress_update(set = floor(1000 * share), id = bar)
  })
  if (!is.null(result[["failure"]])) report_failure(result, layers)
  result
}

#' The length of each of some variables, from compiling without running
#'
#' @inheritParams run_engine
#' @param factor A matrix: the model's correlation factor.
#' @noRd
variable_lengths <- function(layers, outputs, factor) {
  run_engine(layers, outputs, plain_draws(factor), matrix(0, 0, 3), engine_settings(0, 1))$lengths
}

#' The values of variables that do not depend on the draws
#'
#' @inheritParams variable_lengths
#' @noRd
evaluate_once <- function(layers, outputs, factor) {
  run <- run_engine(layers, outputs, plain_draws(factor), cbind(0, 0, 1), engine_settings(0, 1))
  if (run$random) NA_real_ else run$means[, 1]
}

#' @param failure A list from `cpp_simulate()`.
#' @inheritParams run_engine
#' @noRd
report_failure <- function(failure, layers) {
  if (failure$failure == "too_large") {
    abort(failure$message, fix = if (startsWith(failure$message, "Training")) {
      "Use fewer `training_paths`, or raise `options(basketmc.memory_limit)`, which is in MB."
    } else if (startsWith(failure$message, "Keeping")) {
      "Use fewer paths, or keep fewer dates."
    } else {
      "Use fewer dates, time steps or assets."
    })
  }
  layer <- if (failure$layer > 0) layers[[failure$layer]]
  variable <- names(layer$equations)[failure$equation]
  if (failure$failure == "equation") {
    if (is.null(layer)) abort(failure$message)
    refuse_equation(layer, variable, failure$message)
  }
  if (!isTRUE(layer$watched)) refuse_overflow(layers[[1]]$watched)
  date <- sprintf("step %d", match(failure$time, layer$dates, 0))
  if (is.null(layer$clock)) date <- sprintf("t = %s (%s)", format(failure$time), date)
  refuse_equation(
    layer, variable, sprintf("`%s` is NaN or infinite on some path at %s.", variable, date),
    "Look for an overflow, a division by 0, or the log or root of a negative number."
  )
}

#' @param custom A flag: does the model come from a user's equations?
#' @noRd
refuse_overflow <- function(custom = FALSE) {
  if (custom) {
    abort(
      "The payoff is NaN or infinite on some path.",
      fix = "Check that the model's prices stay finite, and positive for a geometric average."
    )
  }
  abort(
    "The simulated values are too large to hold in double precision.",
    fix = "Check that `rate`, `dividend` and `vol` are fractions, and `maturity` is in years."
  )
}

#' `lapply()` with a progress bar, once it has taken a while
#'
#' @param items A vector or list.
#' @param activity A string.
#' @param work A function of one item.
#' @noRd
each_with_progress <- function(items, activity, work) {
  bar <- NULL
  caller <- environment()
  due <- proc.time()[[3]] + 0.5
  done <- 0
  lapply(items, function(item) {
    if (!is.null(bar) || proc.time()[[3]] > due) {
      bar <<- bar %||% cli::cli_progress_bar(activity, total = length(items), .envir = caller)
      cli::cli_progress_update(set = done, id = bar)
    }
    done <<- done + 1
    work(item)
  })
}
