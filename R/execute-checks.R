# The one estimator of every error that sampling does not show. A check computes the same quantities
# more coarsely on the same paths. If the error falls as the power p of a step, and the coarse step
# is r times as long, the fine error is the difference over r^p - 1.

#' What one run estimates: a price, or some Greeks that share a method
#'
#' @param fine The `new_quantities()`.
#' @param summarise A function of its `query_sums()`. It returns a list with each quantity's `se`
#'   and `size`, and may hold the flag `exact`: is it free of all errors that the checks measure?
#' @param checks A list of `new_check()`s, named by the source of their error. One that is named
#'   `remainder` is no error: its first difference is added to the estimates, as a second argument
#'   of `summarise`, and its `least` error is one of the `width`.
#' @noRd
new_task <- function(fine, summarise, checks = list()) {
  list(fine = fine, summarise = summarise, checks = checks[lengths(checks) > 0])
}

#' @param coarse A list of `new_quantities()`: one to compare with, and perhaps a coarser one that
#'   shows the order. With none, the error is unknown.
#' @param ratios A numeric vector: how many times as long their steps are.
#' @param orders One number, or three: the lowest order; that of a clear difference if none can be
#'   measured; and the highest, which is also that of a difference that may be noise.
#' @param fine `NULL` for the task's own, or the `new_quantities()` with which to compare.
#' @param least A function of the two differences and the quantities' sizes: the least error, since
#'   the first difference can be small by chance.
#' @param prior A function of the sizes: the error to take where noise hides it.
#' @param extrapolates A flag: is the order sure enough for the error to be taken off the estimate?
#' @param share A numeric vector: the least error, as a share of the sizes.
#' @noRd
new_check <- function(coarse, ratios = 2, orders = 1, fine = NULL,
                      least = function(near, far, size) 0, prior = function(size) Inf + size,
                      extrapolates = FALSE, share = 0) {
  list(
    coarse = coarse, ratios = ratios, orders = rep_len(orders, 3), fine = fine, least = least,
    prior = prior, extrapolates = extrapolates, share = share
  )
}

#' Does a check read the cells of the task's own run?
#'
#' @param check A `new_check()`.
#' @param task A `new_task()`.
#' @noRd
is_free <- function(check, task) {
  length(check$coarse) == 0 || identical(check$coarse[[1]]$query, task$fine$query)
}

#' The check of the time steps
#'
#' @param problem A `new_problem()`.
#' @param quantities_with A function from a list of `longer_steps()` to `new_quantities()`.
#' @inheritParams new_check
#' @param ... Further arguments of `new_check()`.
#' @noRd
step_check <- function(problem, quantities_with, fine = NULL, ...) {
  strides <- tuning$steps$strides
  longer <- lapply(strides, longer_steps, problem = problem)
  ratios <- vapply(longer, `[[`, 0, "ratio")
  # Dates that cannot be skipped may leave the steps hardly longer.
  usable <- cumprod(ratios > c(1.5, 0.75 * strides[2])) == 1
  orders <- tuning$steps$orders
  # A slow term can hide under a faster one, so no first order is believed beside it.
  slowest <- problem$dynamics$slowest_order
  if (!is.null(slowest)) orders <- c(slowest, slowest, orders[2])
  new_check(
    lapply(longer[usable], quantities_with), ratios, orders, fine,
    # At the first order, the second difference is 12 times the error. A quarter of that is safe.
    function(near, far, size) (abs(far$mean) - 2 * far$se) / (4 * diff(strides)), ...
  )
}

#' The check of an extrapolation to exercise at any time: what its last term changed
#'
#' @param exercise A `new_exercise()`.
#' @param quantities_with A function from the grids' weights to `new_quantities()`.
#' @inheritParams new_check
#' @noRd
exercise_check <- function(exercise, quantities_with, fine = NULL) {
  if (!is.null(exercise$grids)) {
    new_check(
      lapply(1:0, function(terms) quantities_with(grid_weights(exercise, terms))), fine = fine,
      # The terms of a series fall no faster than the first does from the whole.
      least = function(near, far, size) {
        (near$mean + far$mean)^2 / pmax(size, abs(near$mean + far$mean), 1e-300)
      }
    )
  }
}

#' Run a task and its checks
#'
#' @inheritParams is_free
#' @param run A list: the `counts` of samples in the streams, and by source the most that `checks`
#'   take of them.
#' @param simulation A `new_simulation()`.
#' @param phase A string: what the time of the run itself is put down to.
#' @return A list: the task's `estimate`, and for each source what `size_of_error()` finds.
#' @noRd
measure <- function(task, run, simulation, phase) {
  settings <- simulation$settings
  # The shorter runs come first, since the longer ones go on from them.
  sources <- names(task$checks)
  if (length(sources) > 1) sources <- sources[order(as.double(run$checks[sources]))]
  gaps <- list()
  for (source in sources) {
    check <- task$checks[[source]]
    counts <- if (is_free(check, task)) run$counts else pmin(run$counts, run$checks[[source]])
    in_phase(simulation, phase, query_sums(task$fine$query, counts, settings))
    gaps[[source]] <- in_phase(simulation, "checks", compare(check, task, counts, settings))
  }
  sums <- in_phase(simulation, phase, query_sums(task$fine$query, run$counts, settings))
  remainder <- gaps[["remainder"]]
  estimate <- do.call(task$summarise, c(list(sums), remainder$near["values"], use.names = FALSE))
  sources <- if (length(gaps) > 0 && !isTRUE(estimate$exact)) {
    Map(size_of_error, task$checks, gaps[names(task$checks)], list(estimate$size))
  }
  if (!is.null(remainder)) {
    left <- task$checks$remainder$least(remainder$near, remainder$far)
    sources$width$error <- sources$width$error + left
    sources$remainder$error <- 0
    share <- min(run$checks[["remainder"]] / max(run$counts), 1)
    estimate$work <- estimate$work + share * query_work(task$checks$remainder$coarse[[1]]$query)
  }
  list(estimate = estimate, sources = sources)
}

#' @inheritParams is_free
#' @inheritParams query_sums
#' @return A list of `stream_means()`, either of which may be lacking: the `near` difference between
#'   coarse and fine, and the `far` one between the two that are coarse.
#' @noRd
compare <- function(check, task, counts, settings) {
  levels <- c(list(check$fine %||% task$fine), check$coarse)
  free <- is_free(check, task)
  remainder <- identical(check, task$checks[["remainder"]])
  gap <- function(level, counts, streams = seq_along(counts)) {
    # A scheme or an equation may break down on longer steps, which then show nothing.
    failed <- if (remainder) stop else function(error) NULL
    tryCatch(basketmc_not_finite = failed, basketmc_equation = failed, expr = {
      coarse <- stream_values(levels[[level]], counts[streams], settings)
      fine <- stream_values(levels[[level - 1]], counts, settings)
      values <- coarse - fine[streams, seq_len(ncol(coarse)), drop = FALSE]
      gap <- c(stream_means(values, counts[streams]), list(values = values))
      # The noise of the task's own cells is already in its standard error.
      if (free) `[[<-`(gap, "se", 0 * gap$se) else gap
    })
  }
  # The second difference is the larger, so it needs fewer paths.
  fewer <- if (free) counts else thinned(counts, 4)
  # A stream takes at least a block, and a remainder's runs are the costliest of all.
  sparse <- remainder && 4 * max(fewer) > max(counts)
  streams <- if (sparse) max(length(counts) / 4, 2) else length(counts)
  far <- if (length(levels) > 2) gap(3, fewer, seq_len(streams))
  list(far = far, near = if (length(levels) > 1) gap(2, counts))
}

#' @inheritParams is_free
#' @param gaps A list from `compare()`.
#' @param size A numeric vector: that of each quantity.
#' @return A list of vectors: the `error`, which is `NA` if unknown; its `noise`; the `prior`; and
#'   any `correction` to subtract from the estimates. If the error was measured, `streams` is a
#'   matrix with each stream's own, with its sign.
#' @noRd
size_of_error <- function(check, gaps, size) {
  near <- gaps$near
  prior <- check$prior(size)
  if (is.null(near)) {
    return(list(error = NA * size, noise = 0 * size, prior = prior))
  }
  orders <- check$orders
  clear <- abs(near$mean) > tuning$clear_errors * near$se
  order <- ifelse(clear, orders[2], orders[3])
  margin <- 1
  far <- gaps$far
  if (!is.null(far) && orders[1] < orders[3]) {
    growth <- (abs(far$mean) + far$se) / (abs(near$mean) - near$se * clear)
    measured <- log(growth, check$ratios[2] / check$ratios[1])
    order <- ifelse(clear, pmin(pmax(measured, orders[1], na.rm = TRUE), orders[3]), order)
    margin <- ifelse(clear, tuning$steps$margin, 1)
  }
  factor <- 1 / abs(check$ratios[1]^order - 1)
  least <- pmax(check$share * size, if (is.null(far)) 0 else check$least(near, far, size))
  # Noise adds its variance to the square of a difference.
  gap <- sqrt(pmax(near$mean^2 - near$se^2, 0))
  list(
    error = pmax(margin * factor * gap, least), noise = factor * near$se, prior = prior,
    correction = if (check$extrapolates) factor * near$mean,
    streams = near$values * rep(margin * factor, each = nrow(near$values))
  )
}

#' What each source adds to a 95% interval, as a matrix of quantities by sources
#'
#' A check's noise is independent of the estimate's, so the two add in quadrature.
#'
#' @param found A list from `measure()`.
#' @param se A numeric vector: the standard errors.
#' @noRd
errors_by_source <- function(found, se = found$estimate$se) {
  errors <- lapply(found$sources[names(found$sources) != "remainder"], function(source) {
    left <- if (is.null(source$correction)) 1 else tuning$greeks$after_extrapolation
    measured <- left * source$error + 2 * (sqrt(se^2 + source$noise^2) - se)
    believed <- pmax(source$prior, source$error - 2 * source$noise, na.rm = TRUE)
    error <- pmin(measured, believed, na.rm = TRUE)
    replace(error, is.infinite(error), NA)
  })
  matrix(as.double(unlist(errors)), length(se), dimnames = list(NULL, names(errors)))
}
