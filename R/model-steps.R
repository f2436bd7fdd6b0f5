# What a user's time steps stand for, found by running a few paths of the equations.

#' @param model A `custom_model()`.
#' @return A string: the `steps` of `new_traits()`.
#' @noRd
kind_of_steps <- function(model) {
  used <- all.names(model$equations)
  if (!model$refine || !"dt" %in% used || moves_in_no_time(model)) {
    "discrete"
  } else if ("step" %in% used) {
    "numbered"
  } else {
    "free"
  }
}

#' Does the state still move, after some usual steps, in a step that takes next to no time?
#'
#' @inheritParams kind_of_steps
#' @noRd
moves_in_no_time <- function(model) {
  # Several such steps, since a variable may hold the last step's shock or return.
  dynamics <- dynamics(model, c(2, 2 + 1e-11, 2 + 2e-11, 2 + 3e-11) / model$steps_per_year)
  seen <- probe_paths(dynamics, call(".history", state_of(dynamics)), dynamics$layer$dates)
  if (is.null(seen)) {
    return(FALSE)
  }
  dim(seen) <- c(nrow(seen), ncol(seen) / 5, 5)
  move <- function(to) colSums(abs(seen[, , to, drop = FALSE] - seen[, , to - 1, drop = FALSE]))
  any(move(5) > 1e-3 * move(2) + 1e-9 * colSums(abs(seen[, , 5, drop = FALSE])))
}

#' For a model with a `step_rate()`: is a step of any length exact, so that one long step ends where
#' many short ones do?
#'
#' @param dynamics A `new_dynamics()`.
#' @noRd
steps_are_exact <- function(dynamics) {
  model <- dynamics$model
  horizon <- max(dynamics$dates)
  if (horizon == 0) {
    return(TRUE)
  }
  if (!dynamics$layer$checked) {
    return(FALSE)
  }
  fewest <- if (reads_time(dynamics)) max(1024, ceiling(fewest_steps(dynamics))) else 4
  if (length(dynamics$layer$dates) < fewest) {
    dynamics <- dynamics(model, horizon * seq_len(fewest) / fewest)
  }
  steps <- dynamics$layer$dates
  final <- call("c", state_of(dynamics), quote(model$.discount))
  short <- probe_paths(dynamics, final, horizon)
  long <- probe_paths(dynamics, final, horizon, skipped = steps[-length(steps)])
  !is.null(short) && !is.null(long) && all(abs(long - short) <= 1e-10 * abs(short))
}

#' Can a user's model change with time, perhaps too briefly for any of its own steps to see?
#'
#' @inheritParams steps_are_exact
#' @noRd
reads_time <- function(dynamics) {
  layer <- dynamics$layer
  # A clock of the user's own adds up `dt`, and reads nothing that is random.
  is_clock <- function(name) {
    read <- all.vars(layer$equations[[name]])
    "dt" %in% read && name %in% read && all(read %in% c(name, "dt", names(layer$parameters)))
  }
  layer$checked &&
    ("t" %in% all.names(dynamics$model[["equations"]]) || any(vapply(layer$visible, is_clock, NA)))
}

#' The steps from which refinement starts, if the model's own are fewer
#'
#' Too few leave no longer ones to compare with. A regime that a comparison starts may last a day.
#'
#' @inheritParams steps_are_exact
#' @noRd
fewest_steps <- function(dynamics) {
  if (!reads_time(dynamics)) {
    return(tuning$steps$fewest)
  }
  max(256, traits(dynamics$model)$regimes * min(366 * max(dynamics$dates), 2048))
}

#' For a later layer: the prices and the other state, as one vector
#'
#' @inheritParams steps_are_exact
#' @noRd
state_of <- function(dynamics) {
  vector_of(lapply(union("S", dynamics$state), read_from, layer = "model"))
}

#' An expression's last value on a few fixed paths, or `NULL` if the equations fail on them
#'
#' @inheritParams steps_are_exact
#' @param value An expression.
#' @param dates A numeric vector: the steps on which to evaluate it.
#' @inheritParams new_draws
#' @noRd
probe_paths <- function(dynamics, value, dates, skipped = numeric()) {
  failed <- function(error) NULL
  tryCatch(
    run_engine(
      list(dynamics$layer, new_layer("output", list(value = value), dates)), "value",
      rebuild(dynamics$draws, new_draws, skipped = skipped), pilot_segment(tuning$survey_paths),
      engine_settings(0, 1),
      keep = TRUE
    )$paths,
    basketmc_equation = failed, basketmc_not_finite = failed
  )
}

#' A sentence if a user's model reads the time and yet has steps that are never refined, or `NULL`
#'
#' @param model A validated model.
#' @noRd
discrete_steps_note <- function(model) {
  timed <- isTRUE(model[["refine"]]) && any(c("t", "dt") %in% all.names(model$equations))
  if (timed && traits(model)$steps == "discrete") {
    paste(
      "The time steps are taken to define the model, since its state does not move in proportion",
      "to `dt`. The interval holds no error of those steps."
    )
  }
}
