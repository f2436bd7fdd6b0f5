# The one allocator. It runs the first part of a task with its checks, and then takes the cheapest
# step that is needed: more paths for a check that is mostly noise, a finer grid or a narrower width
# for an error that is too large, or more paths for the estimate.

#' What a run is to reach, and how it can be changed. Each function takes the run first.
#'
#' @param task A function: the run's `new_task()`.
#' @param measure A function: its `measure()`.
#' @param least A function: the fewest samples that it is to end with in each stream.
#' @param most_checked A function: the most that a check may take.
#' @param se A function, also of an estimate: the standard errors aimed for, or `Inf`.
#' @param refine A function, also of a `measure()` and the standard errors that it will have: a
#'   finer run, or `NULL` if none is needed or possible.
#' @param extend A function, also of a `measure()` and the run's first: a longer run, or `NULL`. It
#'   is itself `NULL` if the run ends with its `least` paths.
#' @noRd
new_goal <- function(task, measure, least, most_checked, se, refine, extend) {
  list(
    task = task, measure = measure, least = least, most_checked = most_checked, se = se,
    refine = refine, extend = extend
  )
}

#' @param run A plan or a `new_group()`.
#' @param goal A `new_goal()`.
#' @return The run, with its final `counts` and `checks`.
#' @noRd
allocate <- function(run, goal) {
  task <- goal$task(run)
  if (length(task$checks) == 0 && is.null(goal$extend)) {
    return(run)
  }
  least <- goal$least(run)
  costly <- names(task$checks)[!vapply(task$checks, is_free, NA, task)]
  run$counts <- thinned(least, tuning$pilot_fraction^(length(costly) > 0))
  run$checks <- `names<-`(rep(max(run$counts), length(costly)), costly)
  first <- NULL
  repeat {
    found <- goal$measure(run)
    first <- first %||% found
    se <- found$estimate$se * sqrt(min(sum(run$counts) / sum(least), 1))
    se <- pmin.int(se, goal$se(run, found$estimate))
    longer <- if (length(costly) > 0) {
      with_longer_checks(run, found, se, goal$most_checked(run), least)
    }
    finer <- if (is.null(longer)) goal$refine(run, found, se)
    if (!is.null(finer)) {
      return(allocate(finer, goal))
    }
    longer <- longer %||% if (any(run$counts < least)) `[[<-`(run, "counts", least)
    longer <- longer %||% if (!is.null(goal$extend)) goal$extend(run, found, first)
    if (is.null(longer)) {
      return(run)
    }
    run <- longer
  }
}

#' The run with more paths for each check whose noise matters, or `NULL` if none can have more
#'
#' @inheritParams allocate
#' @param found Its `measure()`.
#' @param se A numeric vector: the standard errors that the run will have.
#' @param most A number: the most samples in a stream of a check.
#' @param least A numeric vector: the samples that the run takes anyway.
#' @noRd
with_longer_checks <- function(run, found, se, most, least) {
  sources <- intersect(names(run$checks), names(found$sources))
  # A check that seems to show more than the price's own error suggests would cost a finer grid.
  # More paths to confirm it cost far less.
  surprising <- vapply(found$sources[sources], function(source) {
    any(source$error - 2 * source$noise > source$prior, na.rm = TRUE)
  }, NA)
  excess <- mapply(found$sources[sources], surprising, FUN = function(source, surprising) {
    # Otherwise noise beyond that error changes nothing.
    noise <- source$noise * (source$noise < source$prior | surprising)
    matters <- tuning$check_noise * pmax(se, tuning$check_noise * source$error)
    max(noise / matters, 0, na.rm = TRUE)
  })
  most <- most * ifelse(surprising, tuning$greeks$check_fraction, 1)
  noisy <- sources[excess > 1 & run$checks[sources] < most]
  if (length(noisy) > 0) {
    growth <- ifelse(excess[noisy] > sqrt(2), 4, 2)
    run$checks[noisy] <- pmin(run$checks[noisy] * growth, most[noisy])
    longest <- max(run$checks)
    run$counts <- pmax(run$counts, if (longest > max(least)) longest else pmin(least, longest))
    run
  }
}
