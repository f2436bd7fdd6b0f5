# Regression estimates the conditional mean of a later value from the state on each date. The engine
# goes backwards through the dates, and takes martingale controls out of the value on the way.

#' The layers that show a regression the state on each date
#'
#' @param problem A `new_problem()`.
#' @param lsm An `lsm_control()`.
#' @param controlled A flag: add martingale controls, if the model allows any?
#' @param scales The problem's `market_scales()`.
#' @param settings The `engine_settings()`.
#' @param rarity A `new_rarity()`, or `NULL` to let a pilot find it.
#' @param dispersion `NULL`, or for Greeks a numeric vector: see `dispersed()`.
#' @param european_control A flag: may the European value be a martingale control?
#' @param surveyor A function like `survey()`.
#' @return A list: the `layers`, the last of which has the `dates`, today first; the model's layer
#'   for `training`; the basis's `labels`, `exponents`, and `standards`; the `lsm`; the flags
#'   `controlled` and `rare_events`; the model's `draws`; the contract's `exercise`; and the
#'   `rarity`.
#' @noRd
new_regression <- function(problem, lsm, controlled, scales, settings, rarity = NULL,
                           dispersion = NULL, european_control = TRUE, surveyor = survey) {
  held <- if (lsm$basis == "auto") value_of_waiting(problem)
  if (controlled) problem <- with_increment(problem, scales)
  controlled <- controlled && !is.null(problem$dynamics$increment)
  european <- (controlled || lsm$basis == "auto") && has_european_value(problem)
  features <- choose_features(problem, scales, lsm, controlled)
  below <- c(problem_layers(problem), features[["layers"]])
  training <- below[[1]]
  if (!is.null(dispersion)) {
    training <- dispersed(problem$dynamics, dispersion, lacking_jumps(problem))
    below[[1]] <- dispersed(problem$dynamics, 0 * dispersion)
    if (features$bounded) features$extras <- c(features$extras, anchor_extras(problem))
  }
  layer <- state_layer(problem, scales, features, if (european) european_value(problem))
  count <- length(features$labels)
  pilot <- surveyor(c(list(training), below[-1], list(layer)), count, problem, rarity, settings)
  floor <- pilot$rarity$floor
  standards <- find_standards(pilot$values, pilot$eligible, features$family)
  basis <- polynomial_basis(features, standards)
  regimes <- regime_terms(problem, features, basis$labels)
  equations <- c(
    eligible = eligibility(problem$contract, held, pilot$costly, floor),
    basis$equations,
    basis = if_deciding(regimes$basis, as.numeric(seq_along(regimes$labels) == 1)),
    if (controlled) martingale_equations(problem, scales, count, european && european_control)
  )
  parameters <- c(basis$parameters, least_payoff = floor)
  layer <- extend_layer(layer, equations, parameters, replacing = "eligible")
  list(
    layers = c(below, list(layer)), training = training, dates = layer$dates,
    labels = regimes$labels, exponents = basis$exponents, standards = standards, lsm = lsm,
    controlled = controlled, draws = problem$dynamics$draws, exercise = problem$contract$exercise,
    rare_events = has_rare_events(problem), rarity = pilot$rarity
  )
}

#' A layer with the regressors, and with what stopping would bring
#'
#' Stopping pays `payoff`, after payments worth `received` today, and is weighed where `eligible`.
#' `new_regression()` adds the `basis` of the continuation value, and the gains of the
#' `martingales` since the last date. If the issuer chooses, all amounts have the issuer's sign.
#'
#' @inheritParams new_regression
#' @inheritParams choose_features
#' @param features A list from `choose_features()`.
#' @param european `NULL`, or a list from `european_value()`.
#' @noRd
state_layer <- function(problem, scales, features, european) {
  contract <- problem$contract
  dates <- unique(c(0, regression_dates(problem)))
  shared <- c(standing_equations(problem, scales), guide_equations(problem, scales))
  equations <- c(shared, features$equations, european$equations, stopping_equations(contract), list(
    regressors = if_deciding(vector_of(features$regressors), numeric(length(features$labels))),
    size = if_deciding(features$size, 1), weight = quote(1 / size^2),
    eligible = eligibility(contract), discount = quote(model$.discount)
  ))
  foreseen <- c(FALSE, dates[-length(dates)] %in% contract$exercise$instants)
  parameters <- list(last_step = length(dates), foreseen = foreseen)
  new_layer(
    "regression", equations, dates, c(european$parameters, parameters), list(reward = 0, open = 0)
  )
}

#' No regressor is needed today or at maturity, and some variables have no value today
#'
#' @param value,otherwise Expressions.
#' @noRd
if_deciding <- function(value, otherwise) {
  call("if", quote(step > 1 && step < last_step), value, otherwise)
}

#' Call one of the engine's entry points that stop and resume paths
#'
#' @inheritParams call_engine
#' @param regression A `new_regression()`.
#' @param antithetic A flag.
#' @noRd
call_sliced <- function(entry, regression, plan, settings, activity, antithetic = FALSE) {
  query <- list(
    layers = regression$layers, draws = `[[<-`(regression$draws, "antithetic", antithetic),
    outputs = c("discount", "received", "payoff", "eligible", "weight", "basis"),
    increments = if (regression$controlled) "martingales" else character()
  )
  call_engine(entry, query, plan, settings, activity)
}

#' Fit what a contract will still pay, on each date on which it may stop
#'
#' @inheritParams call_sliced
#' @param grids A list of logical vectors, each with an element for each date: is it fitted?
#' @param paths A number.
#' @param stream A number: the stream of the paths.
#' @param focused A flag: may the automatic basis be fitted again near the exercise boundary?
#' @param next_dates An integer vector, which is empty for one right: see src/exercise/train.h.
#' @return For each grid a list: the coefficients of `continuation` and `martingale` and the `noise`
#'   on each date, and in sample each path's `values` and the date on which it `stops`, counting
#'   from 0.
#' @noRd
fit_backwards <- function(regression, grids, paths, settings, antithetic = FALSE,
                          stream = streams$training, focused = TRUE, next_dates = integer()) {
  regression$layers[[1]] <- regression$training
  automatic <- regression$lsm$basis == "auto"
  plan <- list(
    stream = stream, samples = ceiling(paths / (1 + antithetic)), grids = grids,
    next_dates = next_dates,
    fewest_paths = if (automatic) min(length(regression$labels), paths) else 1,
    focus = if (focused && automatic && regression$controlled) tuning$focus else 0,
    keep = regression$lsm$in_sample, rare_events = regression$rare_events,
    memory_limit = 1e6 * check_number(
      settings$memory_limit, "options(basketmc.memory_limit)", positive = TRUE
    )
  )
  call_sliced(cpp_train, regression, plan, settings, "Training", antithetic)
}

#' The conditional mean of a value on each date before the last, in that date's money
#'
#' @inheritParams new_regression
#' @param value An expression for a later layer: a present value, as it stands on the last date.
#' @inheritParams fit_backwards
#' @return A list of layers: the model's, the option's, and those that lead to `conditional$mean`.
#' @noRd
conditional_mean <- function(problem, value, paths, scales, settings) {
  regression <- new_regression(problem, lsm_control(), TRUE, scales, settings, new_rarity())
  top <- length(regression$layers)
  # No path stops for so low a payoff.
  regression$layers[[top]]$equations[c("received", "payoff", "eligible")] <- list(
    0, fill(quote(if (step == last_step) value / discount else -1e100), list(value = value)),
    quote(step < last_step)
  )
  open <- regression$dates < max(regression$dates)
  fit <- fit_backwards(regression, list(open), paths, settings, focused = FALSE)[[1]]
  size <- length(regression$labels)
  slopes <- unlist(replace(fit$continuation, lengths(fit$continuation) == 0, list(numeric(size))))
  fitted <- call(".combination", on_step("slopes", size), quote(regression$basis))
  c(regression$layers, list(
    new_layer("conditional", list(mean = fitted), regression$dates, list(slopes = slopes))
  ))
}
