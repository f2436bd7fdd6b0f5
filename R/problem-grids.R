# The same problem on other time grids.

#' Do a problem's time steps leave an error?
#'
#' @param problem A `new_problem()`.
#' @noRd
has_step_error <- function(problem) {
  bridged <- any(problem$contract$monitoring$approximate)
  stepped <- bridged || step_rate(problem$model, 1) > 0
  stepped && traits(problem$model)$steps != "discrete" &&
    (bridged || !steps_are_exact(problem$dynamics))
}

#' @inheritParams has_step_error
#' @param overrule A flag: may steps that the user chose be made shorter?
#' @noRd
may_add_steps <- function(problem, overrule) {
  traits <- traits(problem$model)
  monitoring <- problem$contract$monitoring
  given <- if (isTRUE(monitoring$bridged)) monitoring$given else traits$steps == "given"
  !keeps_steps(traits) && (overrule || !given)
}

#' The `new_resolution()` of finer grids
#'
#' @inheritParams has_step_error
#' @param steps,exercise Numbers: by what factors the steps and the exercise dates are to grow.
#' @noRd
finer_resolution <- function(problem, steps, exercise = 1) {
  now <- resolution(problem$model)
  rebuild(
    now, new_resolution,
    steps = if (steps > 1) steps * count_steps(problem) else now$steps,
    exercise = exercise * now$exercise
  )
}

#' The steps that are left out when each is about so many times as long
#'
#' @inheritParams has_step_error
#' @param stride A whole number.
#' @return A list: the `skipped` steps, and the `ratio` of the new steps' length to the old,
#'   weighted by time.
#' @noRd
longer_steps <- function(problem, stride) {
  steps <- problem$dynamics$layer$dates
  last <- length(steps)
  breaks <- steps %in% snap(sort(unlist(break_dates(problem$model, steps[last]))), steps)
  # The contract's own dates are kept where they are far enough apart.
  bridged <- is_bridged(problem)
  own <- steps %in% problem$dates & !bridged
  if (bridged) breaks <- breaks | steps %in% problem$contract$terms_dates
  kept <- breaks | seq_len(last) == last | own & stride * sum(own) <= last
  stretch <- cumsum(c(TRUE, kept[-last]))
  size <- tabulate(stretch)[stretch]
  parts <- pmax(round(size / stride), 1)
  place <- sequence(tabulate(stretch))
  kept <- floor(place * parts / size) > floor((place - 1) * parts / size)
  # A lone step of over twice the length of those that are divided lies where no barrier is watched.
  # If the model's steps are exact it has no error.
  lengths <- diff(c(0, steps))
  idle <- bridged && step_rate(problem$model, 1) == 0 && any(size > 1)
  counted <- !idle | lengths <= 2 * max(lengths[size > 1], 0)
  squares <- function(taken) sum(diff(c(0, steps[taken]))[counted[taken]]^2)
  list(skipped = steps[!kept], ratio = squares(kept) / squares(TRUE))
}

#' Layers and draws that step over some of the model's dates
#'
#' @param stack A list with `layers` and `draws`.
#' @inheritParams has_step_error
#' @inheritParams new_draws
#' @noRd
skipping <- function(stack, problem, skipped) {
  stack$draws$skipped <- skipped
  if (length(skipped) > 0 && !is.null(problem$dynamics$retabled)) {
    longer <- problem$dynamics$retabled(skipped)
    stack$layers[[1]]$tables <- longer$tables
    stack$layers[[1]]$parameters[names(longer$parameters)] <- longer$parameters
  }
  if (is_bridged(problem)) {
    stack$layers[[2]] <- without_dates(stack$layers[[2]], skipped)
  }
  stack
}

#' A layer on fewer dates, in which `x[step]` still reads each date's own element
#'
#' @param layer A `new_layer()`.
#' @inheritParams new_draws
#' @noRd
without_dates <- function(layer, skipped) {
  renumbered <- function(code) {
    if (is_call_to(code, "[")) fill(code, list(step = quote(.kept[step])))
  }
  kept <- which(!layer$dates %in% skipped)
  layer$equations <- lapply(layer$equations, rewritten, renumbered)
  layer$parameters$.kept <- kept + 0
  layer$dates <- layer$dates[kept]
  layer
}

#' Are a contract's dates the time steps, with its path filled in between them?
#'
#' @inheritParams has_step_error
#' @noRd
is_bridged <- function(problem) isTRUE(problem$contract$monitoring$bridged)
