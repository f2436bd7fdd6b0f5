#' Price an option by Monte Carlo
#'
#' Returns the present value with its standard error. The defaults choose the number of paths and
#' the best valid mix of variance reductions.
#'
#' @section Variance reduction:
#' `reduction` is `"auto"`, `"none"` for the textbook estimator, or any of these. One that does not
#' apply to the contract is an error.
#'
#' * `"antithetic"`: each path is paired with its mirror image.
#' * `"sobol"`: scrambled Sobol points, with the most important directions first. The standard error
#'   comes from 32 to 63 independent scrambles of a power of two of points, so `paths` is rounded up
#'   by at most 3%.
#' * `"conditional"`: one direction of the randomness is integrated exactly.
#' * `"terminal"`: the final asset prices are control variates.
#' * `"mean_mc"`: Pellizzari's Mean Monte Carlo. For each asset, the payoff with the other assets
#'   held at their means is a control.
#' * `"geometric"`: the same option on a geometric average is a control.
#' * `"european"`: for a path-dependent option, the plain European one is a control.
#'
#' The slopes of controls are fitted on separate pilot paths, so they bias neither the price nor its
#' standard error.
#'
#' @section Warnings:
#' A standard error is itself an estimate. If no path pays, or a handful of paths account for nearly
#' all the variance, it cannot be trusted, and `price()` says so in a warning.
#'
#' @param option An option, such as a [vanilla_option()].
#' @param model A model, such as a [gbm_model()].
#' @param paths A whole number from 2 to 1e11, or `NULL`: how many payoffs to evaluate. An
#'   antithetic pair counts as two. With neither `paths` nor `tolerance` it is 131,072, or down to
#'   16,384 when a path needs many draws.
#' @param tolerance A positive number or `NULL`: the standard error to reach, in price units.
#' @param reduction A character vector: see below.
#' @param greeks,greeks_method,lsm Reserved for Greeks and early exercise, which this version lacks.
#' @param seed A whole number, or `NULL` to draw one from R's generator. A given seed leaves R's
#'   generator untouched.
#' @param threads A whole number or `NULL`: the most threads to use. It does not change the result.
#' @return An [mc_price] object.
#' @seealso [convergence()], [formula_price()].
#' @examples
#' market <- estimate_gbm(EuStockMarkets, rate = 0.03)
#' call <- vanilla_option("call", strike = 100, maturity = 1, on = basket(25 / market$spot))
#' price(call, market, seed = 1)
#' price(call, market, tolerance = 0.01, reduction = "antithetic", seed = 1)
#' @export
price <- function(option, model, paths = NULL, tolerance = NULL, reduction = "auto",
                  greeks = FALSE, greeks_method = "auto", lsm = NULL, seed = NULL,
                  threads = NULL) {
  problem <- new_problem(option, model)
  effort <- check_effort(paths, tolerance)
  reduction <- check_reduction(reduction)
  if (!isFALSE(greeks)) abort("`greeks` must be `FALSE`: this version does not compute Greeks.")
  settings <- engine_settings(seed, threads)

  estimator <- new_estimator(problem, reduction)
  estimate <- run_estimator(estimator, effort, settings)
  warn_if_unreliable(estimate)
  new_result(estimate, estimator$reduction, settings$seed, problem)
}

#' An option on a model, in the forms that estimators and formulas need
#'
#' @inheritParams price
#' @return A list: the validated `option` and `model`, the `contract()`, the `dynamics()`, the
#'   `dates` on which the contract is evaluated or paid, and its `lognormal_terms()` or `NULL`.
#' @noRd
new_problem <- function(option, model) {
  if (!missing(option) && inherits(option, "basketmc_model")) {
    abort("`option` is a model.", fix = "The option comes first, and then the model.")
  }
  option <- check_option(option)
  model <- check_model(model)
  contract <- contract(option, model)
  dates <- unique(c(contract$layer$dates, option$maturity))
  dynamics <- dynamics(model, dates)
  list(
    option = option, model = model, contract = contract, dynamics = dynamics, dates = dates,
    terms = lognormal_terms(contract$comparison, dynamics$law)
  )
}

#' @inheritParams price
#' @return A list with at most one of `paths` and `tolerance`.
#' @noRd
check_effort <- function(paths, tolerance) {
  if (!is.null(paths) && !is.null(tolerance)) {
    abort("Give `paths` or `tolerance`, not both.")
  }
  if (!is.null(paths)) {
    list(paths = check_number(paths, "paths", lower = 2, upper = limits$paths, whole = TRUE))
  } else if (!is.null(tolerance)) {
    list(tolerance = check_number(tolerance, "tolerance", positive = TRUE))
  }
}
