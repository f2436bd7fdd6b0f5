# The fixed rules that fill in what a request for early exercise leaves open.

#' The automatic basis needs martingale controls in training, whether or not the price uses them
#'
#' @inheritParams early_reduction
#' @noRd
trains_controlled <- function(lsm, reduction) {
  "martingale" %in% reduction || (lsm$basis == "auto" && !lsm$in_sample)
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

#' The cost of one path, in draws. The policy costs about as much on each date as ten of them.
#'
#' @inheritParams value_early
#' @noRd
early_work <- function(problem) path_work(problem) + 10 * length(regression_dates(problem))

#' The training paths for Greeks, which a policy's error moves in the first order
#'
#' @inheritParams value_early
#' @noRd
ample_training <- function(problem) paths_within(26, early_work(problem), c(14, 17))

#' The training paths for a price
#'
#' Where training is costly, a plain call or put takes half: its controls leave so little noise that
#' the policy then loses about a quarter of the price's standard error.
#'
#' @inheritParams value_early
#' @noRd
usual_training <- function(problem) {
  contract <- problem$contract
  ample <- ample_training(problem)
  plain <- !has_rare_events(problem) && is_vanilla(contract) &&
    !has_several_rights(contract$exercise) && !is_ridged(contract$on, contract$sign)
  enough <- if (has_european_value(problem)) 2^15 else 2^16
  if (plain) min(ample, max(paths_within(25, early_work(problem), c(14, 17)), enough)) else ample
}

#' @inheritParams value_early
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
  lsm$training_paths %||% if (lsm$in_sample) paths else min(max(paths, 2^14), usual)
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
  lsm$most_terms <- training / 200
  if (lsm$basis != "auto" || training >= 1000) {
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
