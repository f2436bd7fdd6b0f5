#' Price on paths that you bring
#'
#' Values an option on given price paths, taken to be equally likely under the risk-neutral measure.
#' With early exercise this is the textbook least-squares method. With fewer than 1,000 paths the
#' `"auto"` basis is the textbook's too: powers up to the second.
#'
#' @param option An option, such as a [vanilla_option()].
#' @inheritParams price
#' @param paths A numeric matrix, path by time, or an array, path by time by asset. Of a
#'   result of [simulate()][simulate.basketmc_model], the asset prices are used.
#' @param times An increasing vector of years or [dates]: the time of each column. It must hold each
#'   of the option's dates after today. [american()] means all of them up to maturity.
#' @param as_of `NULL`, or the date on which the paths start. By default, that of a result of
#'   [simulate()][simulate.basketmc_model].
#' @param rate A number: the continuously compounded interest rate.
#' @param lsm An [lsm_control()]. With `in_sample = FALSE` the first `training_paths`, by default
#'   half, train the policy and the rest give the price.
#' @return An [mc_price] object with each path's discounted `payoffs`. In sample it also has
#'   `exercise_times`, which is `NA` for a path that pays nothing, and for a dated option
#'   `exercise_dates`.
#' @examples
#' times <- 1:4 / 4
#' paths <- simulate(gbm_model(100, 0.2, rate = 0.05), nsim = 2000, seed = 1, times = times)
#' put <- vanilla_option("put", strike = 100, maturity = 1, exercise = bermudan(4))
#' result <- price_paths(put, paths, times, rate = 0.05)
#' result
#' table(result$exercise_times)
#' @export
price_paths <- function(option, paths, times, rate, lsm = lsm_control(in_sample = TRUE),
                        as_of = NULL, history = NULL) {
  local_plain_numbers()
  model <- given_paths(paths, times, rate, as_of)
  if (is.character(check_option(option)[["monitoring"]])) {
    abort(
      "Given paths cannot be monitored continuously.", fix = "Use `monitoring = schedule(times)`."
    )
  }
  problem <- as_problem(option, model, history)
  lsm <- check_lsm(lsm)
  count <- nrow(model$paths)
  if (problem$contract$early && !lsm$in_sample) {
    lsm$training_paths <- lsm$training_paths %||% max(count %/% 2, 2)
    count <- count - lsm$training_paths
    if (count < 2) abort("`training_paths` must leave at least 2 of `paths` for the price.")
  }
  # The seed serves only an option that makes draws of its own.
  value_problem(problem, new_request(
    engine_settings(0, NULL), count, reduction = "none", lsm = lsm, keep_payoffs = TRUE
  ))
}
