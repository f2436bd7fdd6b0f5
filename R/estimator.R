# An estimator is a stack of layers, the last of which defines a value whose mean is the price.

#' @param layers A list of `new_layer()`s. The last is named `"estimator"`, and defines `estimate`;
#'   the same with no martingale control, `uncontrolled`; and `payoff`, the path's own present
#'   value. It may define `controls`, and for early exercise `grids`, `chances` and `hedged`.
#' @param draws A `new_draws()`.
#' @param reduction A character vector: the variance reductions in use.
#' @param default_paths A number.
#' @param exact A flag: is an estimate that does not vary the true value, and not merely lucky?
#' @param control_means A numeric vector: the means of `controls`.
#' @param own_controls A numeric vector: which of those are the user's.
#' @param first A number: for the user's own paths, the first to use, counting from 0.
#' @param rounding A number: the error that rounding leaves, however small the price.
#' @param first_paths `NULL`, or if the draws suit only one number of paths, that with which to try
#'   for a tolerance.
#' @noRd
new_estimator <- function(layers, draws, reduction, default_paths, exact = FALSE,
                          control_means = numeric(), own_controls = numeric(), first = 0,
                          rounding = 0, first_paths = NULL) {
  top <- layers[[length(layers)]]
  defined <- names(top$equations)
  check_fields(
    "new_estimator",
    "an estimator's layer on top, with its three values" =
      top$name == "estimator" && all(c("estimate", "uncontrolled", "payoff") %in% defined),
    "a mean for each of `controls`" = "controls" %in% defined == (length(control_means) > 0)
  )
  list(
    layers = layers, draws = draws, reduction = reduction, default_paths = default_paths,
    exact = exact, control_means = control_means, own_controls = own_controls, first = first,
    rounding = rounding, first_paths = first_paths
  )
}

#' For a later layer: the estimate less what its control variates explain
#'
#' @param estimator A `new_estimator()`.
#' @param slopes A numeric vector with an element for each control.
#' @noRd
controlled_estimate <- function(estimator, slopes) {
  if (length(slopes) == 0) {
    return(quote(estimator$estimate))
  }
  fill(
    quote(estimator$estimate - sum(slopes * (estimator$controls - means))),
    list(slopes = slopes, means = estimator$control_means)
  )
}

# These Greeks come from prices on shocked markets, and not from the plan of the others.
shocked_greeks <- c("vanna", "volga")

#' What a caller asks of a valuation
#'
#' @param settings The `engine_settings()`.
#' @param paths,tolerance Numbers or `NULL`. At most one is given.
#' @param reduction A character vector from `check_reduction()`.
#' @param greeks `NULL`, or a list from `check_greeks()`.
#' @param lsm `NULL`, or an `lsm_control()`.
#' @param controls A list of `control_variate()`s.
#' @param keep_payoffs A flag.
#' @return A list of these, in which vanna and volga have moved from `greeks` to `shocked`. In a
#'   book, it may gain the `share` of a price that is a small enough standard error, and the `slack`
#'   by which the goals of the Greeks are multiplied.
#' @noRd
new_request <- function(settings, paths = NULL, tolerance = NULL, reduction = "auto", greeks = NULL,
                        lsm = NULL, controls = list(), keep_payoffs = FALSE) {
  if (!is.null(paths) && !is.null(tolerance)) abort("Give `paths` or `tolerance`, not both.")
  if (!is.null(paths)) paths <- check_number(paths, "paths", 2, limits$paths, whole = TRUE)
  # The engine would refuse them only after the price's own run.
  if (keep_payoffs && isTRUE(paths > limits$kept_paths)) refuse_kept_paths()
  if (!is.null(tolerance)) tolerance <- check_number(tolerance, "tolerance", positive = TRUE)
  shocked <- if (!is.null(greeks)) intersect(greeks$wanted, shocked_greeks)
  if (length(shocked) > 0) {
    greeks$wanted <- setdiff(greeks$wanted, shocked)
    if (length(greeks$wanted) == 0) greeks <- NULL
  }
  list(
    paths = paths, tolerance = tolerance, reduction = reduction, greeks = greeks, lsm = lsm,
    controls = controls, keep_payoffs = keep_payoffs, settings = settings, shocked = shocked
  )
}

#' Has the caller left the number of paths to the package?
#'
#' @param request A `new_request()`.
#' @noRd
has_default_paths <- function(request) is.null(c(request$paths, request$tolerance))

#' @inheritParams has_default_paths
#' @noRd
needs_whole_paths <- function(request) request$keep_payoffs || length(request$controls) > 0
