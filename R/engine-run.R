#' Run the engine
#'
#' @param layers A list of `new_layer()`s. The first is the model, whose dates are the time steps.
#' @param outputs A character vector: variables as the last layer sees them at the end.
#' @param draws A `draw_layout()`.
#' @param segments A matrix with a row for each run of samples: its stream, first sample and count.
#' @param settings The `engine_settings()`.
#' @param keep A flag: return each path's outputs?
#' @return A list: `means` and `squares` (about the mean), each outputs by segments; `paths`, a
#'   matrix of paths by outputs; the `lengths` of the output variables; and `random`, whether any
#'   output depends on a draw.
#' @noRd
run_engine <- function(layers, outputs, draws, segments, settings, keep = FALSE) {
  times <- c(0, layers[[1]]$dates)
  simulation <- list(
    shocks = list(
      times = times, factor = draws$factor, bridge = draws$bridge, rotation = draws$rotation
    ),
    layers = lapply(layers, function(layer) `[[<-`(layer, "dates", match(layer$dates, times) - 1L)),
    outputs = outputs
  )
  sampling <- c(settings, antithetic = draws$antithetic, sobol = draws$sobol, keep = keep)

  bar <- NULL
  on.exit(if (!is.null(bar)) cli::cli_progress_done(bar))
  caller <- environment()
  calls <- 0
  result <- cpp_simulate(simulation, sampling, segments, function(share) {
    # Short runs are over before it is worth loading cli.
    calls <<- calls + 1
    if (calls > 10) {
      bar <<- bar %||% cli::cli_progress_bar("Simulating", total = 1000, .envir = caller)
      cli::cli_progress_update(set = floor(1000 * share), id = bar)
    }
  })
  if (!is.null(result[["failure"]])) report_failure(result, layers)
  result
}

#' @param failure A list from `cpp_simulate()`.
#' @inheritParams run_engine
#' @noRd
report_failure <- function(failure, layers) {
  if (failure$failure == "too_large") {
    abort(failure$message, fix = "Use fewer dates, time steps or assets.")
  }
  refuse_overflow()
}

#' @noRd
refuse_overflow <- function() {
  abort(
    "The simulated values are too large to hold in double precision.",
    fix = "Check that `rate`, `dividend` and `vol` are fractions, and `maturity` is in years."
  )
}
