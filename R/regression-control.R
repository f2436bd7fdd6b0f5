#' Settings for early exercise by Longstaff and Schwartz's method
#'
#' Early exercise is priced by least-squares Monte Carlo (Longstaff and Schwartz). On one set of
#' paths, working backwards, the cash flows of the paths in the money are regressed on a basis. That
#' estimates the continuation value, and gives a policy: exercise when the payoff is at least that.
#' The price is the policy's value on fresh paths. No policy beats the best one, so it is biased
#' low.
#'
#' @section The basis:
#' The basis is every product of polynomials in the regressors up to a total `degree`.
#'
#' * `"auto"` picks regressors from the contract and the model, adds terms such as the payoff and a
#'   European value, and takes the noise out of the cash flows with martingale controls. It then
#'   fits again, with most weight near the exercise boundary. Its size does not grow beyond about
#'   ten assets.
#' * The others are the textbook method. By default their regressors are the whole state: each
#'   asset, and each variable with a lag, such as a running average or a short rate. `"power"`,
#'   `"laguerre"`, `"hermite"`, `"legendre"` and `"chebyshev"` span the same functions, and so give
#'   the same price. `"weighted_laguerre"` multiplies the polynomials by `exp(-x / 2)` and adds a
#'   constant.
#'
#' A zero payoff is never exercised, unless the option can cost its holder money later.
#'
#' @section The upper bound:
#' The dual method of Andersen and Broadie measures, by simulation within the simulation, the most
#' that a better policy could add. `confint()` then runs from the low end of the price to the high
#' end of the bound, and holds the true value with at least its stated probability. With an issuer's
#' call all is mirrored: the price is biased high, and the bound is the result's `lower`.
#'
#' @section Memory:
#' Training holds a few dates at a time and simulates the others again. It uses about 320 MB at
#' most, or about ten states for each path if that is more. A request that cannot fit four states in
#' `options(basketmc.memory_limit)`, by default 2,000 MB, is refused.
#'
#' @param basis A string: `"auto"`, `"power"`, `"laguerre"`, `"weighted_laguerre"`, `"hermite"`,
#'   `"legendre"` or `"chebyshev"`.
#' @param degree A whole number or `NULL`. By default it is 2, or for `"auto"` as high as the number
#'   of regressors allows. The basis can have at most 500 terms.
#' @param regressors `NULL`, or a one-sided formula whose terms, joined by `+`, are in the
#'   [equation language][equations], such as `~ largest(S, 1) + largest(S, 2)`. A vector gives one
#'   regressor for each element. They read the model's variables and the option's: `payoff`, and for
#'   the built-in options `level` and `average`.
#' @param training_paths A whole number or `NULL`. By default a fixed rule picks from 16,384 to
#'   131,072, or up to 2^20 for an option so far out of the money that few paths pay.
#' @param upper_bound A flag: compute the upper bound?
#' @param in_sample A flag: price on the training paths, as the textbook does? That figure has
#'   foresight, so its bias can have either sign. It takes no variance reduction but antithetic
#'   paths.
#' @param outer_paths,inner_paths Whole numbers or `NULL`: for the upper bound, the paths on which
#'   the gap is measured, and those that branch from each of their dates.
#' @return A list of class `lsm_control`, for `lsm` in [price()].
#' @seealso [bermudan()], [exercise_boundary()], [price_paths()].
#' @concept Longstaff-Schwartz
#' @concept least-squares Monte Carlo
#' @concept American option
#' @concept upper bound
#' @concept dual bound
#' @examples
#' market <- gbm_model(spot = c(100, 100), vol = c(0.2, 0.3), corr = 0.5, rate = 0.05)
#' put <- vanilla_option("put", 100, maturity = 1, exercise = bermudan(6))
#' price(put, market, 2^14, lsm = lsm_control("laguerre", 3, regressors = ~level), seed = 1)
#' price(put, market, 2^14, lsm = lsm_control(upper_bound = TRUE, outer_paths = 256), seed = 1)
#' @export
lsm_control <- function(basis = "auto", degree = NULL, regressors = NULL, training_paths = NULL,
                        upper_bound = FALSE, in_sample = FALSE, outer_paths = NULL,
                        inner_paths = NULL) {
  count <- function(x, name, lower, upper) {
    if (!is.null(x)) check_number(x, name, lower = lower, upper = upper, whole = TRUE)
  }
  control <- list(
    basis = check_choice(basis, "basis", c("auto", names(polynomial_families))),
    degree = count(degree, "degree", 0, limits$basis - 1),
    regressors = check_regressors(regressors),
    training_paths = count(training_paths, "training_paths", 2, limits$paths),
    upper_bound = check_flag(upper_bound, "upper_bound"),
    in_sample = check_flag(in_sample, "in_sample"),
    outer_paths = count(outer_paths, "outer_paths", 2, 1e7),
    inner_paths = count(inner_paths, "inner_paths", 1, 1e7)
  )
  if (control$upper_bound && control$in_sample) {
    abort("`upper_bound` needs a price from fresh paths, so `in_sample` must be `FALSE`.")
  }
  `class<-`(control, "lsm_control")
}

#' @param regressors The value to check.
#' @return The formula as a bare call, which holds no environment.
#' @noRd
check_regressors <- function(regressors) {
  if (is.null(regressors)) {
    return(NULL)
  }
  if (!is_call_to(regressors, "~") || length(regressors) != 2) {
    abort(
      "`regressors` must be a one-sided formula, such as `~ max(S) + mean(S)`.",
      sprintf("It is %s.", describe(regressors))
    )
  }
  check_constants(code_parts(list(regressors[[2]])), "regressors")
  formula <- call("~", without_sources(regressors[[2]]))
  regressor_layer(formula, 0, list())
  formula
}

#' A layer with an equation for each term of a formula
#'
#' @param formula A call to `~`.
#' @inheritParams new_layer
#' @noRd
regressor_layer <- function(formula, dates, parameters) {
  terms <- formula_terms(formula)
  sources <- sprintf("In the regressor `%s`", names(terms))
  names(terms) <- names(sources) <- sprintf("regressor %d", seq_along(terms))
  user_layer("regressors", terms, dates, parameters, sources = sources)
}

#' @inheritParams regressor_layer
#' @return A list of expressions, named by their text.
#' @noRd
formula_terms <- function(formula) {
  terms <- list()
  rest <- formula[[2]]
  while (is_call_to(rest, "+") && length(rest) == 3) {
    terms <- c(list(rest[[3]]), terms)
    rest <- rest[[2]]
  }
  terms <- lapply(c(list(rest), terms), function(term) {
    if (is_call_to(term, "I") && length(term) == 2) term[[2]] else term
  })
  stats::setNames(terms, vapply(terms, quote_code, ""))
}

#' @param lsm The value to check.
#' @noRd
check_lsm <- function(lsm) {
  rebuild(check_class(lsm %||% lsm_control(), "lsm", "lsm_control", "lsm_control()"), lsm_control)
}

#' @export
format.lsm_control <- function(x, ...) {
  set <- Filter(function(value) !is.null(value) && !isFALSE(value), unclass(x))
  toString(paste(names(set), "=", vapply(set, quote_code, "")))
}

#' @export
print.lsm_control <- function(x, ...) print_formatted(x, "Least-squares settings: ")

default_lsm <- lsm_control()
