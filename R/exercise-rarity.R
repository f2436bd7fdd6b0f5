# Options far out of the money. Only the paths that pay teach a policy or test it, so where those
# are rare, training and the bound take more paths.

# A policy from `enough` paying paths loses less than the price's standard error. One from `fewest`
# loses about 0.1% of the price, and one from 20 all of the premium.
paying_paths <- list(enough = 1000, fewest = 200)

# Above this share of paths that pay, the usual numbers of paths serve.
rare_share <- 1 / 16

#' The largest share of the paths that pays on one date, or 1 where that does not matter
#'
#' @param regression A `new_regression()`, whose own pilot tells whether that is rare.
#' @inheritParams new_regression
#' @noRd
paying_share <- function(regression, problem, settings) {
  draws <- problem$dynamics$draws
  decides <- length(regression$dates) > 2 && is.null(draws$given) && !is_certain(problem)
  if (!decides || regression$seen_paying > 2 * rare_share) {
    return(1)
  }
  pays <- quote(.history(regression$payoff > level || (!passed && regression$received != 0)))
  top <- new_layer("output", list(pays = fill(pays, regression$floor)), regression$dates)
  max(large_pilot(c(regression$layers, list(top)), "pays", problem, settings))
}

#' The means of some outputs, from enough pilot paths to show what is rare
#'
#' @inheritParams run_pilot
#' @noRd
large_pilot <- function(layers, outputs, problem, settings) {
  paths <- paths_within(25, path_work(problem), c(12, 16))
  segments <- cbind(streams$pilot, 0, paths)
  c(run_engine(layers, outputs, problem$dynamics$draws, segments, settings)$means)
}

#' The training paths of which enough pay, as far as they can be afforded
#'
#' @inheritParams value_early
#' @param paying A number from `paying_share()`.
#' @noRd
rare_training <- function(problem, paying) {
  if (paying == 0) {
    return(0)
  }
  min(
    2^ceiling(log2(paying_paths$enough / paying)), paths_within(29, early_work(problem), c(14, 20))
  )
}

#' By what factor the bound takes more outer paths. Those that never pay cost little.
#'
#' @inheritParams rare_training
#' @noRd
outer_factor <- function(paying) if (paying == 0) 1 else min(ceiling(rare_share / paying), 16)
