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
#' * `"sobol"`: randomised quasi-Monte Carlo on scrambled Sobol points, with the most important
#'   directions first, and importance sampling along them or of heavy tails. The standard error
#'   comes from 32 to 63 independent scrambles of a power of two of points, so `paths` is rounded up
#'   by at most 3%.
#' * `"lattice"`: in place of `"sobol"`, randomly shifted lattice rules on widened draws. They need
#'   `"conditional"` to leave at most five draws, as a basket of up to six lognormal assets does, or
#'   a best-of or worst-of on up to three. A sum's error then falls about exponentially.
#' * `"conditional"`: conditional Monte Carlo, in which one direction of the randomness is
#'   integrated exactly. It applies to calls, puts, digitals, forward starts and Asians on lognormal
#'   prices, but not to Asians on the best or worst asset. It applies to the first three on one
#'   asset under [merton_model()], and on any underlying but the best or worst asset under
#'   [heston_model()] or [bates_model()]. Cash dividends and [hull_white()] rule it out.
#' * `"terminal"`: the final asset prices are control variates. With `"conditional"`, so are the
#'   conditional forwards on every date, and the square of their sum.
#' * `"mean_mc"`: Pellizzari's Mean Monte Carlo. For each asset, the payoff with the other assets
#'   held at their means is a control.
#' * `"geometric"`: the same option on a geometric average is a control.
#' * `"european"`: for a path-dependent option, the plain European one is a control. Where that has
#'   no closed form, it is the one on a geometric basket, or those on the single assets.
#' * `"vanilla"`: under a [local_vol_model()], each asset and puts on it at maturity are controls,
#'   for the Greeks too. It also serves an [slv_model()], but no [quanto()] or [hull_white()] model.
#' * `"martingale"`: with early exercise, a martingale control: the gains of fitted positions in the
#'   assets, stopped at exercise. Early exercise takes this, `"antithetic"` and `"sobol"`.
#'
#' The slopes of controls are fitted on separate pilot paths, so they bias neither the price nor its
#' standard error.
#'
#' @section Time grids:
#' A model's time steps, continuous monitoring and exercise at any time can each leave an error. The
#' result's `grid_error` estimates their sum, and `confint()` includes it. The grids are refined
#' until it is under 0.1% of the price or under the standard error, whichever is larger. With a
#' `tolerance`, they are refined until the two errors together are under that. Where this would take
#' more than 8,192 steps or a few minutes, or would overrule your own `steps` or a built-in
#' model's `steps_per_year` without a `tolerance`, a warning gives the size of the error instead.
#'
#' @section Books and workers:
#' All options of a book take the same seed and `history`. Neighbours whose estimators need the same
#' paths, as under plain sampling or a [heston_model()], share one simulation.
#'
#' If you have set a `future::plan()`, a book is split over its workers by trade, and a long run by
#' batches of paths. The result is the same to the bit under any plan, if the workers' processors
#' have the same [vector_level()]. The workers on a host share its cores, or `threads` if that is
#' fewer, with at least one thread each. They need the same version of basketmc.
#'
#' @section Warnings:
#' A standard error is itself an estimate. If no path pays, or a handful of paths account for nearly
#' all the variance, it cannot be trusted, and `price()` says so in a warning. It also warns if the
#' model's own variance puts much of the price on paths too rare for the run, however calm the
#' sample looks.
#'
#' @param option An option, such as a [vanilla_option()], or the result of [read_model()]. Or a
#'   [portfolio()], or a plain list of options, which is a book that is not netted.
#' @param model A model, such as a [gbm_model()]. A `MODEL` text takes none.
#' @param paths A whole number from 2 to 1e11, or `NULL`: how many payoffs to evaluate. An
#'   antithetic pair counts as two. With neither `paths` nor `tolerance` a fixed rule picks from
#'   524,288, when paths are cheap and noisy, down to 16,384. A [structured_note()] gets up to eight
#'   times as many within that range.
#' @param tolerance A positive number or `NULL`: the error to stay under, in price units. That is
#'   the standard error plus any `grid_error`. One below the price's rounding error, which is 1e-13
#'   of it or more, ends the run early with a warning.
#' @param reduction A character vector: see below.
#' @param greeks A flag, or a character vector of names: see [greeks].
#' @param greeks_method A string: `"auto"`, `"pathwise"`, `"likelihood_ratio"` or `"resimulation"`.
#' @param lsm An [lsm_control()]: settings for early exercise.
#' @param seed A whole number, or `NULL` to draw one from R's generator. A given seed leaves R's
#'   generator untouched.
#' @param threads A whole number or `NULL`: the most threads to use. It does not change the result.
#' @param controls A [control_variate()], a list of them, or `NULL`. They are used beside
#'   `reduction`.
#' @param keep_payoffs A flag: return each path's discounted payoff, before any control, as the
#'   field `payoffs`? This and `controls` rule out conditional Monte Carlo.
#' @param history `NULL`, or past closes with their dates, in any form that [estimate_gbm()] takes.
#'   An option's dates before the model's `as_of` are replayed from it: see [dates].
#' @param plan `NULL`, or the [plan] of an earlier result, to run again with no pilot.
#' @return An [mc_price] object, or for a portfolio an [mc_portfolio].
#'
#' For a plain list, a data frame with a row for each option: its name in `option`, the columns of
#' `as.data.frame()` of its result, and any `note`, `warning` or `error`. An option that fails has
#' `NA` for its price, and the others are still priced.
#' @seealso [convergence()], [formula_price()].
#' @concept antithetic variates
#' @concept control variates
#' @concept variance reduction
#' @concept quasi-Monte Carlo
#' @concept Sobol
#' @concept basket option
#' @examples
#' corr <- rbind(c(1, 0.6, 0.3), c(0.6, 1, 0.4), c(0.3, 0.4, 1))
#' market <- gbm_model(c(A = 50, B = 120, C = 30), vol = c(0.2, 0.25, 0.35), corr, rate = 0.03)
#' call <- vanilla_option("call", strike = 110, maturity = 1, on = basket(c(1, 0.25, 1)))
#' price(call, market, seed = 1)
#' price(call, market, tolerance = 0.01, reduction = "antithetic", seed = 1)
#' @export
price <- function(option, model, paths = NULL, tolerance = NULL, reduction = "auto",
                  greeks = FALSE, greeks_method = "auto", lsm = lsm_control(), seed = NULL,
                  threads = NULL, controls = NULL, keep_payoffs = FALSE, history = NULL,
                  plan = NULL) {
  local_plain_numbers()
  if (is.data.frame(paths)) abort("`paths` is a table.", fix = "Give closes as `history =`.")
  history <- check_history(history)
  problem <- if (!is_book(option) && !is_portfolio(option)) as_problem(option, model, history)
  request <- new_request(
    engine_settings(seed, threads), paths, tolerance, check_reduction(reduction),
    check_greeks(greeks, greeks_method), if (missing(lsm)) default_lsm else check_lsm(lsm),
    check_controls(controls), check_flag(keep_payoffs, "keep_payoffs")
  )
  if (!is.null(plan)) {
    check_plan(plan, problem)
    method <- if (!missing(greeks_method)) greeks_method
    request <- planned_request(plan, request, missing(greeks), method)
  }
  if (is_portfolio(option)) {
    price_portfolio(new_book(option, model, history), request)
  } else if (is.null(problem)) {
    price_book(option, model, request, history)
  } else {
    value_problem(problem, request, plan)
  }
}

#' The way of every price
#'
#' @param problem A `new_problem()`.
#' @param request A `new_request()`.
#' @param plan `NULL`, or a result's plan.
#' @param simulation Their `new_simulation()`, which a book may have begun.
#' @return An `mc_price`.
#' @param netted A flag: return the result within its `netting_terms()`?
#' @noRd
value_problem <- function(problem, request, plan = NULL,
                          simulation = new_simulation(problem, request), netted = FALSE) {
  on.exit(close_simulation(simulation))
  shocked <- check_shocked_greeks(simulation)
  plan <- make_plan(simulation, plan)
  sums <- execute(simulation, plan)
  enter_phase(simulation, "report")
  result <- report(simulation, plan, sums)
  found <- if (netted) netting_terms(simulation, plan, sums, result) else list(result = result)
  if (length(shocked) > 0) {
    enter_phase(simulation, "Greeks")
    found <- with_shocked_greeks(found, simulation$problem, simulation$request, shocked)
  }
  keep_timing(found$result, simulation)
  if (netted) found else found$result
}
