# Words the engine's failures. Each has a kind, which becomes the class `basketmc_<kind>`.

failure_advice <- c(
  training_too_large =
    "Use fewer `training_paths`, or raise `options(basketmc.memory_limit)`, which is in MB.",
  program_too_large = "Use fewer dates, time steps or assets.",
  no_derivative = 'Use `greeks_method = "resimulation"`.'
)

#' @param failure A list from an entry point: the kind of `failure`, its `message`, and the `layer`,
#'   `equation` and `time` at which it arose.
#' @param layers A list: the layers that were run.
#' @noRd
report_failure <- function(failure, layers) {
  kind <- failure$failure
  if (kind == "paths_too_large") refuse_kept_paths()
  if (kind %in% names(failure_advice)) {
    abort(failure$message, fix = failure_advice[[kind]], kind = kind)
  }
  layer <- if (failure$layer > 0) layers[[failure$layer]]
  variable <- names(layer$equations)[failure$equation]
  if (kind == "equation") {
    if (is.null(layer)) abort(failure$message, kind = kind)
    refuse_equation(layer, variable, failure$message)
  }
  if (!isTRUE(layer$checked)) refuse_overflow(layers[[1]]$checked)
  date <- sprintf("step %d", match(failure$time, layer$dates, 0))
  if (!layer$counts_steps) date <- sprintf("t = %s (%s)", format(failure$time), date)
  refuse_equation(
    layer, variable, sprintf("`%s` is NaN or infinite on some path at %s.", variable, date),
    "Look for an overflow, a division by 0, or the log or root of a negative number.", kind
  )
}

refuse_kept_paths <- function() {
  abort(
    sprintf("Keeping these paths would take more than %g GB.", 8e-9 * limits$kept_paths),
    fix = "Use fewer paths, or keep fewer dates.", kind = "paths_too_large"
  )
}

#' @param limit A string: the limit that is passed.
#' @param assets,steps Numbers.
#' @param more A character vector: what else makes the paths long, named by how to do with less.
#' @noRd
refuse_long_paths <- function(limit, assets, steps, more = character()) {
  abort(
    limit,
    sprintf(
      "The paths have %s.",
      toString(c(paste(count_of(assets, "asset"), "and", count_of(steps, "time step")), more))
    ),
    c(failure_advice[["program_too_large"]], names(more)),
    kind = "program_too_large"
  )
}

#' @param custom A flag: does the model come from a user's equations?
#' @noRd
refuse_overflow <- function(custom = FALSE) {
  if (custom) {
    abort(
      "The payoff is NaN or infinite on some path.",
      fix = "Check that the model's prices stay finite, and positive for a geometric average.",
      kind = "not_finite"
    )
  }
  abort(
    "The simulated values are too large to hold in double precision.",
    fix = "Check that `rate`, `dividend` and `vol` are fractions, and `maturity` is in years.",
    kind = "not_finite"
  )
}
