# The fixed rules that fill in what a request for early exercise leaves open.

#' The automatic basis needs martingale controls in training, whether or not the price uses them
#'
#' @inheritParams early_reduction
#' @noRd
trains_controlled <- function(lsm, reduction) {
  "martingale" %in% reduction || (lsm$basis == "auto" && !lsm$in_sample)
}

#' @param contract A `new_contract()`.
#' @param request A `new_request()`.
#' @noRd
check_early_request <- function(contract, request) {
  if (length(request$controls) > 0) abort("`controls` cannot be used with early exercise.")
  if (request$lsm$upper_bound) refuse_several_rights(contract$exercise, "`upper_bound`")
  if (request$lsm$in_sample) {
    refuse_several_rights(contract$exercise, "A price `in_sample`")
    if (isTRUE(contract$monitoring$bridged) && is.null(contract$monitoring$thinned)) {
      abort("A price `in_sample` cannot be used with continuous monitoring.")
    }
  }
  if (!is.null(request$greeks) && contract$exercise$issuer && !is.null(contract$exercise$grids)) {
    abort(
      "There are no Greeks for an issuer's call at any time.",
      fix = "Give the dates of the call, as in `bermudan(52)`."
    )
  }
}

#' @param reduction A character vector from `check_reduction()`.
#' @inheritParams new_regression
#' @noRd
early_reduction <- function(reduction, lsm) {
  if (identical(reduction, "auto")) {
    return(if (lsm$in_sample) "none" else c("sobol", "martingale"))
  }
  allowed <- c("antithetic", if (!lsm$in_sample) c("sobol", "martingale"))
  wrong <- setdiff(reduction, c("none", allowed))
  if (length(wrong) > 0) {
    refuse_reduction(wrong[1], sprintf(
      "%s takes %s.", if (lsm$in_sample) "A price in sample" else "Early exercise",
      enumerate(allowed, '"')
    ))
  }
  reduction
}

#' The cost of one path under a policy, in draws
#'
#' @inheritParams new_regression
#' @noRd
early_work <- function(problem) {
  path_work(problem) + tuning$policy_work * length(regression_dates(problem))
}

#' The training paths for Greeks, which a policy's error moves in the first order
#'
#' @inheritParams new_regression
#' @noRd
ample_training <- function(problem) paths_within(tuning$budgets$training, early_work(problem))

#' The training paths for a price
#'
#' Where training is costly, a plain call or put takes half: its controls leave so little noise that
#' the policy then loses about a quarter of the price's standard error.
#'
#' @inheritParams new_regression
#' @noRd
usual_training <- function(problem) {
  contract <- problem$contract
  ample <- ample_training(problem)
  plain <- !has_rare_events(problem) && is_vanilla(contract) &&
    !has_several_rights(contract$exercise) && !peaks_at_kink(contract$on, contract$sign)
  half <- paths_within(tuning$budgets$training, 2 * early_work(problem))
  enough <- tuning$training$plain / if (has_european_value(problem)) 2 else 1
  if (plain) min(ample, max(half, enough)) else ample
}

#' The training paths of which enough pay, as far as they can be afforded
#'
#' @inheritParams new_regression
#' @inheritParams new_rarity
#' @noRd
rare_training <- function(problem, paying) {
  most <- paths_within(tuning$budgets$rare_training, early_work(problem))
  if (paying == 0) 0 else min(2^ceiling(log2(tuning$training$paying / paying)), most)
}

#' The outer paths of the dual bound. Those that never pay cost little, so it may take more.
#'
#' @inheritParams rare_training
#' @param blocks A number: the blocks of inner paths on each date.
#' @noRd
outer_paths <- function(problem, blocks, paying) {
  rules <- tuning$bound
  work <- early_work(problem) * length(regression_dates(problem)) * block_paths * blocks
  usual <- min(max(round(rules$work / work), rules$outer_paths[1]), rules$outer_paths[2])
  usual * if (paying == 0) 1 else min(ceiling(tuning$rare_share / paying), rules$rare_factor)
}

#' @inheritParams new_regression
#' @param request A `new_request()`.
#' @param rule A function of the problem: the most paths that the automatic basis takes by default.
#' @inheritParams rare_training
#' @noRd
training_paths <- function(problem, request, rule = usual_training, paying = 1) {
  lsm <- request$lsm
  paths <- request$paths
  if (lsm$in_sample && !is.null(request$tolerance)) {
    abort("A price in sample takes `paths`, not `tolerance`.")
  }
  if (lsm$in_sample && length(unique(c(paths, lsm$training_paths))) > 1) {
    abort("In sample, `paths` and `training_paths` are the same paths: give one of them.")
  }
  if (lsm$basis != "auto" || lsm$in_sample) rule <- ample_training
  usual <- if (is_certain(problem)) 2 else max(rule(problem), rare_training(problem, paying))
  paths <- paths %||% usual
  fewest <- 2^tuning$budgets$training[2]
  lsm$training_paths %||% if (lsm$in_sample) paths else min(max(paths, fewest), usual)
}

#' The settings in force, with the `most_terms` that the paths support. The automatic basis would
#' only memorise a handful of paths.
#'
#' @inheritParams new_regression
#' @param training A number: the training paths.
#' @noRd
effective_lsm <- function(lsm, problem, training) {
  if (is_certain(problem)) {
    return(utils::modifyList(lsm, list(basis = "power", degree = 0, regressors = quote(~payoff))))
  }
  lsm$most_terms <- training / tuning$training$per_term
  if (lsm$basis != "auto" || training >= tuning$training$fewest) {
    return(lsm)
  }
  lsm$basis <- "power"
  if (is.null(lsm$regressors) && assets_of(problem$model)$count > 3) {
    main <- c(
      if (is.null(problem$contract$on)) "payoff" else "level",
      union(problem$dynamics$state, problem$contract$state)
    )
    lsm$regressors <- call("~", Reduce(function(a, b) call("+", a, b), lapply(main, as.name)))
  }
  lsm
}

#' The cost of a path, with its share of any training
#'
#' @param problem A `new_problem()`.
#' @noRd
grid_work <- function(problem) {
  if (problem$contract$early) 4 * early_work(problem) else path_work(problem)
}
