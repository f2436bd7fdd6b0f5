# What the engine and the estimators know of an option. They read this, and never the option itself.

#' An option's `new_contract()` on a model
#'
#' @param option A validated option in years, in which past dates are negative times. The contract
#'   covers those like any others, and `season()` then replays them.
#' @param model A validated model, of which it may ask the `assets_of()`, the `traits()` and the
#'   `break_dates()`.
#' @noRd
contract <- function(option, model) UseMethod("contract")

#' Declare what a contract pays
#'
#' @param layer A `new_layer()` named `"option"`, whose dates are the contract's. It reads `S` and
#'   defines `payoff`, which is paid at maturity or on exercise.
#' @param state A character vector: the variables that sum up the path so far, which an exercise
#'   policy sees. By default, all that have a lag.
#' @param on `NULL`, or its `resolve_underlying()`. The layer can then read `level`, or define it.
#' @param payment `NULL`, or an expression: the present value of what is paid on each date.
#' @param exercise `NULL`, or its `exercise_dates()`, all of which are among the layer's dates.
#' @param comparison `NULL`, or the payoff at maturity as a `new_comparison()`.
#' @param sign `NULL`, or a number: 1 if it is like a call on `level`, and -1 if like a put.
#' @param strike `NULL`, or a number: the fixed strike.
#' @param excess `NULL`, or an expression: about how far the level is above the strike.
#' @param path_dependent A flag. Without it the payoff is the `comparison`, on any exercise date.
#' @param monitoring `NULL`, or a list from `monitoring_terms()`.
#' @param terms_dates `NULL`, or a numeric vector: the dates without those that only the numerics
#'   need.
#' @param choice `NULL`, or a string: a variable that the holder needs on the first date, and that
#'   is to become the value then of `level - strike` on the last.
#' @param notes A character vector: sentences for the result.
#' @param shown A character vector: the variables by which a result says what the past fixed.
#' @param past `NULL`, or the `new_past()` that `season()` has taken off the contract.
#' @param chosen A flag: has a `choice` been written into the layer?
#' @param perturbed `NULL`, or a named list: a fitted choice's equation, moved by the fit's error.
#' @param guide A `new_guide()`.
#' @param budget A power of 2: how many times the usual work its price is worth by default.
#' @param linear A flag: is its only payment linear in the last prices?
#' @param perpetual A flag: is it worth its payoff on any date, and never paid?
#' @param base `NULL`, or an expression for a later layer: what the prices are to be divided by,
#'   where the contract sets its own strike.
#' @param written A flag: do its equations hold a user's formulas?
#' @param owed `NULL`, or a list from `owed_payments()`, which `payment` holds on the first date.
#' @param initial `NULL`, or a numeric vector: the prices from which performances are measured.
#' @return A list of these, with the layer completed, and `early`: can it be exercised early?
#' @noRd
new_contract <- function(layer, state = remembered_variables(layer), on = NULL, payment = NULL,
                         exercise = NULL, comparison = NULL, sign = NULL, strike = NULL,
                         excess = if (!is.null(strike)) call("-", quote(level), strike),
                         path_dependent = TRUE, monitoring = NULL,
                         terms_dates = exercise$terms_dates, choice = NULL, notes = character(),
                         shown = state, past = NULL, perturbed = NULL, guide = new_guide(),
                         budget = 1, chosen = FALSE, linear = FALSE, perpetual = FALSE,
                         base = NULL, written = FALSE, owed = NULL, initial = NULL) {
  force(state)
  if (!is.null(on)) layer$equations$level <- layer$equations[["level"]] %||% on$level
  if (!is.null(excess)) layer$equations$.excess <- excess
  if (!is.null(payment)) {
    layer$equations$.paid <- call("+", quote(lag(.paid)), payment)
    layer$initial$.paid <- 0
  }
  defined <- names(layer$equations)
  check_fields(
    "new_contract",
    "an option's layer with `payoff`" = layer$name == "option" && "payoff" %in% defined,
    "an equation for each of `state` and `choice`" = all(c(state, choice) %in% defined),
    "each exercise date among the layer's dates" =
      all(exercise$times[-length(exercise$times)] %in% layer$dates),
    "`on` for a `strike`, and a `comparison` unless it is `path_dependent`" =
      (is.null(strike) || !is.null(on)) && (path_dependent || !is.null(comparison))
  )
  layer$visible <- defined[!startsWith(defined, ".")]
  layer$exports <- unique.default(c(layer$exports, layer$visible))
  list(
    layer = layer, state = state, on = on, payment = payment, exercise = exercise,
    comparison = comparison, sign = sign, strike = strike, excess = excess,
    path_dependent = path_dependent, monitoring = monitoring, terms_dates = terms_dates,
    choice = choice, notes = notes, shown = shown, past = past, perturbed = perturbed,
    guide = guide, budget = budget, chosen = chosen, linear = linear, perpetual = perpetual,
    base = base, written = written, owed = owed, initial = initial,
    early = length(exercise$times) > 1
  )
}

#' What an exercise policy should know of a contract, beside its state
#'
#' The expressions are for a later layer, as in `option$alive`.
#'
#' @param open `NULL`, or an expression: 1 where early exercise is allowed, and 0 elsewhere.
#' @param regimes A list of expressions, such as flags for "knocked in" and "not yet". The value is
#'   the sum of each times its own function of the prices, so each gets its own fit.
#' @param settled A character vector: the variables of the state that `regimes` account for.
#' @param barriers,sides Numeric vectors: levels near which the value changes fast, and for each 1
#'   if it lies below and -1 if above.
#' @noRd
new_guide <- function(open = NULL, regimes = list(), settled = character(), barriers = numeric(),
                      sides = numeric()) {
  list(open = open, regimes = regimes, settled = settled, barriers = barriers, sides = sides)
}

#' For a later layer: the present value of all that a contract pays if it ends on the current date
#'
#' @param contract A `new_contract()`.
#' @noRd
present_value <- function(contract) {
  value <- quote(model$.discount * option$payoff)
  if (is.null(contract$payment)) value else call("+", quote(option$.paid), value)
}

#' Did a contract end before today?
#'
#' @inheritParams present_value
#' @noRd
is_over <- function(contract) isTRUE(contract$past$ended)

#' Is a contract a plain call or put?
#'
#' @inheritParams present_value
#' @noRd
is_vanilla <- function(contract) !contract$path_dependent && contract$comparison$shape == "vanilla"

#' The model that an option brings with it, or `NULL`
#'
#' @param option Any object.
#' @noRd
own_model <- function(option) UseMethod("own_model")

#' @export
own_model.default <- function(option) NULL

#' The names of the assets that an option is written on, or `NULL` for all of a model's
#'
#' @param option A validated option.
#' @inheritParams per_asset
#' @noRd
traded_assets <- function(option, assets) UseMethod("traded_assets")

#' @export
traded_assets.default <- function(option, assets) {
  on <- unclass(.subset2(option, "on"))
  named <- names(on$weights)
  chooses <- length(named) < assets$count && any(named %in% assets$names)
  .subset2(option, "assets") %||% on[["assets"]] %||% if (chooses) named
}

#' The model of an option's own assets
#'
#' @inheritParams contract
#' @noRd
traded_model <- function(option, model) on_assets(model, traded_assets(option, assets_of(model)))

#' The same option, with the terms that it would take from this model's spots written in
#'
#' @inheritParams contract
#' @noRd
with_terms_fixed <- function(option, model) UseMethod("with_terms_fixed")

#' @export
with_terms_fixed.default <- function(option, model) option

#' What `cashflows()` and a summary are to report of an option that knows its own life
#'
#' @inheritParams contract
#' @return `NULL`, or a list: the times of its `observations` that remain, and of all `payments`
#'   that remain; for each of the former its `settlement`; an expression for whether it is `alive`
#'   after a date; and a named list of expressions for the `events` of an observation.
#' @noRd
life_terms <- function(option) UseMethod("life_terms")

#' @export
life_terms.default <- function(option) NULL

#' The same option, held to maturity
#'
#' @inheritParams contract
#' @param dates A numeric vector: its contract's dates.
#' @noRd
without_exercise <- function(option, dates) UseMethod("without_exercise")

#' @export
without_exercise.default <- function(option, dates) `[[<-`(option, "exercise", european())

#' An option without a past that is worth what is left of this one, for formulas and quadrature
#'
#' @param option An option in years, from which the past dates have been dropped.
#' @param state A named list: its contract's `shown` variables on the last past date.
#' @return An option, or `NULL` if none is known.
#' @noRd
remaining_option <- function(option, state) UseMethod("remaining_option")

#' @export
remaining_option.default <- function(option, state) NULL

#' An option's exact price
#'
#' @inheritParams contract
#' @param problem Its `new_problem()`. A method is never given one whose past left a state.
#' @return A number, or `NULL` if there is no formula.
#' @noRd
closed_form <- function(option, problem) UseMethod("closed_form")

#' @export
closed_form.default <- function(option, problem) comparison_value(problem)

#' The exact price of a contract's `comparison`, which allows for its past, or `NULL`
#'
#' @inheritParams closed_form
#' @noRd
comparison_value <- function(problem) {
  terms <- problem$terms
  if (!is.null(terms) && terms$ranks == 0) {
    sides <- geometric_sides(terms, problem$dynamics$law)
    if (sides$exact) geometric_value(terms, sides)
  }
}
