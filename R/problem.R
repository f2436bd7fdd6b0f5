# An option on a model, in the forms that estimators and formulas read.

#' Check an option and a model, turn their dates into years, and put them together
#'
#' @inheritParams price
#' @return A `new_problem()`, with any `notes` on the arguments.
#' @noRd
as_problem <- function(option, model, history = NULL) {
  pair <- check_pair(option, model, history)
  problem <- pose_problem(pair$option, pair$model)
  if (!is.null(history) && !isTRUE(problem$contract$past$matters)) {
    problem$notes <- "No past close bears on this option, so `history` is not used."
  }
  # Unlike a negative barrier, such a strike has a use: an average's past can leave one.
  strike <- .subset2(pair$option, "strike")
  if (is.numeric(strike) && strike < 0 && stays_positive(pair$option$on, pair$model)) {
    note <- "`strike` is negative and the underlying never is, so it always ends above the strike."
    problem$notes <- c(problem$notes, note)
  }
  warn_of_pairing(problem_layers(problem), problem$dynamics$draws)
  problem
}

#' @inheritParams price
#' @return A list: the `option` and the `model`, validated and in years.
#' @noRd
check_pair <- function(option, model, history) {
  if (missing(option)) option <- NULL
  if (missing(model)) model <- NULL
  held <- if (is.list(model)) .subset2(model, "held_closes")
  if (!is.null(own_model(option))) {
    if (!is.null(model)) abort("A `MODEL` text takes no `model`.")
    option <- validate(option)
    model <- own_model(option)
  } else if (inherits(option, "basketmc_model")) {
    abort("`option` is a model.", fix = "The option comes first, and then the model.")
  } else if (inherits(option, "basketmc_portfolio")) {
    abort("`option` is a portfolio, and this function takes one option.")
  } else {
    option <- check_option(option)
    model <- check_model(model)
    if (!is.null(own_model(model))) abort("A `MODEL` text holds its own payoff: price it alone.")
    history <- labelled_history(check_history(history), model)
    model <- traded_model(option, model)
  }
  pair_in_years(option, model, with_held_closes(check_history(history), held, assets_of(model)))
}

#' @param option,model A validated option, and the validated model of its own assets.
#' @param history A value from `check_history()`.
#' @inherit check_pair return
#' @noRd
pair_in_years <- function(option, model, history) {
  # With a class, each `[[` would look for a method.
  check_named_terms(unclass(option), model, history)
  market <- unclass(model)
  option <- option_in_years(option, market[["as_of"]], history)
  if (!is.null(market[["as_of"]])) model <- model_in_years(model)
  warn_if_unstarted(unclass(option))
  if (!is.null(market[["surface"]])) warn_beyond_quotes(model, max(0, final_time(option)))
  list(option = option, model = model)
}

#' An option's terms and its history must agree on the order of assets that have no names
#'
#' @inheritParams contract
#' @param history `NULL`, or a list from `check_history()`.
#' @noRd
check_named_terms <- function(option, model, history) {
  initial <- option[["initial"]]
  terms <- c(
    list(weights = unclass(option[["on"]])$weights, history = history$prices[0, , drop = FALSE]),
    option[["parameters"]], if (is.list(initial)) initial else list(initial = initial)
  )
  if (sum(lengths(terms) > 1) + (!is.null(history)) > 1) {
    check_one_order(named_sides(terms), assets_of(model))
  }
}

#' @inheritParams contract
#' @param resolution `NULL` for the default time grids, or a `new_resolution()`.
#' @return A `new_problem()`.
#' @noRd
pose_problem <- function(option, model, resolution = NULL) {
  attr(model, "resolution") <- resolution
  maturity <- .subset2(option, "maturity")
  contract <- if (!any(maturity < 0)) contract(option, model)
  dates <- unique.default(c(contract$layer$dates, maturity))
  if (max(dates) < 0) {
    contract <- expired_contract(option, dates_at(max(dates), model$as_of))
    today <- dynamics(model, 0)
    return(new_problem(option, with_settlement(contract, option, today), today))
  }
  question <- list(model = model, dates = dates[dates >= 0])
  answer <- function(question) dynamics(question$model, question$dates)
  # Only a market or a user's equations are sure to be small enough to keep.
  small <- !is.null(.subset2(model, "spot") %||% .subset2(model, "equations"))
  dynamics <- if (small) remembered("dynamics", question, answer) else answer(question)
  if (any(contract$monitoring$bridged)) dynamics <- with_jump_times(dynamics)
  if (contract$layer$checked) contract$layer <- link_layer(contract$layer, list(dynamics$layer))
  if (is_dated(option)) contract <- with_gap_from_today(season(contract, option, dynamics), option)
  if (is_over(contract)) dynamics <- dynamics(model, 0)
  new_problem(option, with_settlement(contract, option, dynamics), dynamics)
}

#' The problem without a past that is worth what is left of one, for formulas and quadrature
#'
#' @inheritParams problem_layers
#' @return A `new_problem()` whose option has no negative time, or `NULL` if none is known.
#' @noRd
remaining_problem <- function(problem) {
  past <- problem$contract$past
  if (is.null(past)) {
    return(problem)
  }
  option <- if (!past$ended) without_past(problem$option)
  if (past$matters && !past$ended) option <- remaining_option(option, past$state)
  if (!is.null(option)) pose_problem(option, problem$model)
}

#' @param option A validated option in years.
#' @param contract Its `new_contract()`.
#' @param dynamics A `new_dynamics()` on the contract's dates and its maturity.
#' @param helpers A list of layers that go between the model and the option, for a holder's choice.
#' @param tilt `NULL`, or a list from `choose_tilt()`.
#' @return A list of these, with the `model`, the `dates`, and the payoff's `lognormal_terms()` or
#'   `NULL` as `terms`.
#' @noRd
new_problem <- function(option, contract, dynamics, helpers = list(), tilt = NULL) {
  check_fields(
    "new_problem",
    "a time step at each of the contract's dates" =
      all(dynamics$dates %in% c(0, dynamics$layer$dates))
  )
  list(
    option = option, contract = contract, dynamics = dynamics, helpers = helpers, tilt = tilt,
    model = dynamics$model, dates = dynamics$dates,
    terms = if (!contract$early) lognormal_terms(contract$comparison, dynamics$law)
  )
}

#' The model's layer, any that help the option with a choice, and the option's
#'
#' @param problem A `new_problem()`.
#' @noRd
problem_layers <- function(problem) {
  c(list(problem$dynamics$layer), problem$helpers, list(problem$contract$layer))
}

#' Is the payoff known today?
#'
#' @inheritParams problem_layers
#' @noRd
is_certain <- function(problem) {
  variances <- (problem$terms %||% problem$dynamics$law)$variance
  still <- max(problem$dates) == 0 || !is.null(variances) && all(variances == 0)
  still && !makes_draws(problem$option) || is_over(problem$contract)
}

#' What a contract is worth if it ends on the last of some dates, or `NA` if that is random
#'
#' @inheritParams problem_layers
#' @param layers A list: the problem's layers up to that date.
#' @param dates A numeric vector.
#' @noRd
known_value <- function(problem, layers, dates) {
  top <- new_layer("output", list(value = present_value(problem$contract)), dates)
  evaluate_once(c(layers, list(top)), "value", problem$dynamics$draws)
}

#' The stretch of time that shrinks as time passes
#'
#' All the contract's dates and all dividends come nearer, while a curve stays where it is by
#' maturity. Steps that serve only the numerics shrink together, which keeps the noise low.
#'
#' @param problem A `new_problem()`.
#' @noRd
theta_span <- function(problem) {
  maturity <- max(problem$dates)
  breaks <- break_dates(problem$model, maturity)
  terms <- c(problem$contract$terms_dates %||% problem$dates, breaks$drops)
  end <- min(terms[terms > 0], maturity)
  start <- max(0, intersect(breaks$knots[breaks$knots < end], problem$dynamics$layer$dates))
  c(start, end)
}

#' By what share of the time that passes today and each step come nearer
#'
#' @inheritParams theta_span
#' @param span A numeric vector: its result.
#' @noRd
time_shifts <- function(problem, span) {
  pmin(pmax((c(0, problem$dynamics$layer$dates) - span[1]) / max(diff(span), 1e-300), 0), 1)
}
