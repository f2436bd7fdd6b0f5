# A result's plan, run again.

# The arguments of `price()` that a plan settles.
plan_arguments <- c("paths", "tolerance", "reduction", "lsm", "controls")

#' What a plan was made for. All but the `market` must stay the same for it to be run again.
#'
#' @param problem A `new_problem()`.
#' @noRd
plan_subject <- function(problem) {
  list(
    version = machine$version, option = as_given(problem$option), model = class(problem$model),
    assets = assets_of(problem$model),
    market = list(as_given(problem$model), problem$contract$past$closes)
  )
}

#' @param plan The value to check.
#' @param problem A `new_problem()`, or `NULL` for a book.
#' @noRd
check_plan <- function(plan, problem) {
  if (is.null(problem)) abort("`plan` takes one option, not a list or a portfolio.")
  if (!is.list(plan) || !is.list(plan[["made_for"]])) {
    abort("`plan` must be the `plan` of a result.", sprintf("It is %s.", describe(plan)))
  }
  others <- c(
    version = "another version of basketmc", option = "another contract",
    model = "another kind of model", assets = "other assets"
  )
  same <- mapply(identical, plan_subject(problem)[names(others)], plan$made_for[names(others)])
  if (!all(same)) refuse_plan(sprintf("`plan` was made for %s.", others[!same][1]))
}

#' The request with what a plan settles
#'
#' @param plan A list that has passed `check_plan()`.
#' @param request A `new_request()`.
#' @param same_greeks A flag: are the plan's Greeks wanted?
#' @param method `NULL`, or a string: another `greeks_method` for those.
#' @noRd
planned_request <- function(plan, request, same_greeks, method) {
  differs <- function(other) !mapply(identical, request[plan_arguments], other[plan_arguments])
  changed <- plan_arguments[differs(plan$request) & differs(new_request(NULL, lsm = default_lsm))]
  if (length(changed) > 0) {
    refuse_plan(sprintf("`plan` settles `%s`, so that cannot be changed.", changed[1]))
  }
  if (request$keep_payoffs && "conditional" %in% plan$estimator$reduction) {
    refuse_plan("`keep_payoffs` needs whole paths, and `plan` has conditional Monte Carlo.")
  }
  request[plan_arguments] <- plan$request
  if (same_greeks) {
    request[c("greeks", "shocked")] <- list(plan[["greeks"]]$asked, plan[["shocked"]])
  }
  if (!is.null(request$greeks) && !is.null(method)) request$greeks$method <- method
  request
}

#' A user's plan, fit to be run
#'
#' Its choices hold on any market, but what it found out does not: whether steps are exact, what a
#' floor is worth, and all that makes a Greek's method valid.
#'
#' @inheritParams make_plan
#' @inheritParams planned_request
#' @noRd
adopted_plan <- function(simulation, plan) {
  problem <- simulation$problem
  drafts <- function(plan) Filter(length, list(plan, plan[["european"]], plan$grid[["finer"]]))
  grids <- c(drafts(plan), plan["greeks"], lapply(plan[["greeks"]]$groups, `[[`, "grid"))
  simulation$drafts <- max(unlist(lapply(grids, `[[`, "draft")))
  if (identical(plan$made_for$market, plan_subject(problem)$market)) {
    return(plan)
  }
  plan[c("greeks", "rough")] <- NULL
  if (!is.null(plan[["policy"]])) plan$policy$rarity <- NULL
  plan <- with_steps_kept(plan, step_rate(problem$model, max(problem$dates, 1e-9)))
  if (!plan$grid$has_error && has_step_error(problem)) {
    plan$grid$has_error <- TRUE
    plan$checks[["steps"]] <- max(plan$counts)
  }
  fits <- function(draft) {
    refused <- function(error) NULL
    estimator <- tryCatch(planned_estimator(simulation, draft), basketmc_reduction = refused)
    !is.null(estimator) && length(draft$estimator$slopes) == length(estimator$control_means)
  }
  same_kind <- problem$contract$early != is.null(plan[["policy"]])
  if (!same_kind || !all(vapply(drafts(plan), fits, NA))) {
    refuse_plan("`plan` was made for a market or a day that is too unlike this one.")
  }
  plan$grid$steps <- count_steps(posed_problem(simulation, plan))
  plan
}

#' A plan whose drafts keep their time steps under a model that would take others
#'
#' @param plan A list from `draft_plan()`, or `NULL`.
#' @param rate A number: that model's `step_rate()`.
#' @noRd
with_steps_kept <- function(plan, rate) {
  if (!is.null(plan) && plan$grid$step_rate != rate) {
    plan$grid$resolution <-
      rebuild(plan$grid$resolution, new_resolution, rate = plan$grid$step_rate)
    plan$european <- with_steps_kept(plan[["european"]], rate)
    plan$grid$finer <- with_steps_kept(plan$grid[["finer"]], rate)
  }
  plan
}

#' @param reason A string.
#' @noRd
refuse_plan <- function(reason) {
  abort(reason, fix = "Leave `plan` out, and take the new result's.", kind = "plan")
}
