# Fits an exercise policy, and writes it in the equation language. Pricing under it is then an
# ordinary run of the engine.

# Streams that no price uses. Pricing counts up from 1.
streams <- list(pilot = 0, training = 2^32, bound = 2^33)

#' The layers that show a regression the state on each date
#'
#' @param problem A `new_problem()`.
#' @param lsm An `lsm_control()`.
#' @param hedged A flag: add martingale controls, if the model allows any?
#' @param settings The `engine_settings()`.
#' @param european_hedge A flag: may the European value be among those controls?
#' @return A list: the `layers`, the last of which has the `dates`, today first; the basis's
#'   `labels`, `exponents`, and `standards`; the `lsm`; the flags `hedged` and `european_hedge`;
#'   and the model's `factor`.
#' @noRd
new_regression <- function(problem, lsm, hedged, settings, european_hedge = TRUE) {
  problem$scales <- market_scales(problem, settings)
  if (hedged) problem$dynamics <- with_surprise(problem, settings)
  hedged <- hedged && !is.null(problem$dynamics[["surprise"]])
  if (hedged || lsm$basis == "auto") problem$european <- european_value(problem)
  european_hedge <- all(european_hedge, hedged, !is.null(problem[["european"]]))
  features <- choose_features(problem, lsm, hedged)
  below <- c(problem_layers(problem), if (!is.null(features[["layer"]])) list(features$layer))
  layer <- state_layer(problem, features)
  count <- length(features$labels)

  pilot <- survey(below, layer, count, problem, settings)
  layer$equations$.eligible <- if_deciding(eligibility(problem, lsm, pilot$costly), 0)
  standards <- find_standards(pilot$values, pmax(pilot$eligible, pilot$costly), features$family)
  basis <- polynomial_basis(features, standards)
  labels <- c(basis$labels, names(features$extras))
  layer$equations <- c(
    layer$equations, basis$equations,
    .basis = if_deciding(
      vector_of(c(quote(.size * .terms), features$extras)), as.numeric(seq_along(labels) == 1)
    ),
    if (hedged) hedge_equations(problem, count, european_hedge)
  )
  layer$parameters <- c(layer$parameters, basis$parameters)
  list(
    layers = c(below, list(layer)), dates = layer$dates, labels = labels,
    exponents = basis$exponents, standards = standards, lsm = lsm, hedged = hedged,
    european_hedge = european_hedge, factor = problem$dynamics$factor
  )
}

#' A layer with the regressors, and with what stopping would bring
#'
#' @inheritParams new_regression
#' @param features A list from `choose_features()`.
#' @noRd
state_layer <- function(problem, features) {
  dates <- unique(c(0, problem$dates))
  european <- problem[["european"]]
  equations <- c(standing_equations(problem), features$equations, european$equations, list(
    .regressors = if_deciding(vector_of(features$regressors), numeric(length(features$labels))),
    .size = if_deciding(features$size, 1), .weight = quote(1 / .size^2),
    .received = if (is.null(problem$contract$layer$initial[[".paid"]])) 0 else quote(.paid),
    .payoff = quote(if (step > 1) payoff else 0),
    .eligible = if_deciding(quote(payoff > 0), 0)
  ))
  new_layer(equations, dates, c(european$parameters, list(.last = length(dates))))
}

#' Nothing is decided today or at maturity, and some variables have no value today
#'
#' @param value,otherwise Expressions.
#' @noRd
if_deciding <- function(value, otherwise) {
  call("if", quote(step > 1 && step < .last), value, otherwise)
}

#' Where stopping can be the best choice
#'
#' @inheritParams new_regression
#' @param costly A flag from `survey()`.
#' @noRd
eligibility <- function(problem, lsm, costly) {
  if (costly) {
    1
  } else if (lsm$basis == "auto" && !is.null(problem[["european"]])) {
    # The holder can always have the European value. The margin covers its rounding error.
    quote(payoff > max(.european * (1 + 1e-10), 0))
  } else {
    quote(payoff > 0)
  }
}

#' What a pilot run shows of the regressors
#'
#' @param below A list of layers.
#' @param layer The regression's layer so far.
#' @param count A number: the regressors.
#' @inheritParams new_regression
#' @return A list: their `values` and `eligible`, as for `find_standards()`, and `costly`, whether
#'   holding on can cost money, so that stopping for nothing may be wise.
#' @noRd
survey <- function(below, layer, count, problem, settings) {
  seen <- new_layer(
    list(.seen = quote(.history(c(.eligible, .received, .payoff, .regressors)))), layer$dates
  )
  pilot <- run_pilot(c(below, list(layer, seen)), ".seen", problem, settings)
  dim(pilot) <- c(nrow(pilot), count + 3, length(layer$dates))
  column <- function(at) matrix(pilot[, at, ], nrow(pilot))
  list(
    values = pilot[, -(1:3), , drop = FALSE], eligible = column(1),
    costly = any(column(3) < 0) || any(diff(t(column(2))) < 0)
  )
}

#' Call one of the engine's entry points for early exercise
#'
#' @inheritParams call_engine
#' @param regression A `new_regression()`.
#' @param antithetic A flag.
#' @noRd
call_sliced <- function(entry, regression, plan, settings, activity, antithetic = FALSE) {
  draws <- `[[<-`(plain_draws(regression$factor), "antithetic", antithetic)
  call_engine(
    entry, regression$layers,
    c(".discount", ".received", ".payoff", ".eligible", ".weight", ".basis"),
    draws, plan, settings, activity,
    increments = if (regression$hedged) ".hedges" else character()
  )
}

#' @inheritParams call_sliced
#' @param grids A list of numeric vectors: sets of dates on which exercise is allowed.
#' @param paths A number.
#' @param keep A flag: return each path's outcome?
#' @return For each grid a policy: the coefficients of `continuation` and `hedge` and the `noise` on
#'   each date, and if kept each path's `values` and the date on which it `stops`, counting from 0.
#' @noRd
train_policies <- function(regression, grids, paths, settings, antithetic = FALSE, keep = FALSE) {
  automatic <- regression$lsm$basis == "auto"
  plan <- list(
    stream = streams$training, samples = ceiling(paths / (1 + antithetic)),
    grids = lapply(grids, function(times) regression$dates > 0 & regression$dates %in% times),
    fewest_paths = if (automatic) min(length(regression$labels), paths) else 1,
    focus = if (automatic && regression$hedged) 0.1 else 0, keep = keep,
    memory_limit = 1e6 * check_number(
      settings$memory_limit, "options(basketmc.memory_limit)", positive = TRUE
    )
  )
  call_sliced(cpp_train, regression, plan, settings, "Training", antithetic)
}

#' A layer that follows a policy
#'
#' @inheritParams call_sliced
#' @param policy One of `train_policies()`.
#' @param grid A number for the names of `.unhedged`, the present value, and of `.value`, the same
#'   less the hedges' gains.
#' @return A `new_layer()`.
#' @noRd
policy_layer <- function(regression, policy, grid) {
  size <- length(regression$labels)
  hedges <- length(policy$hedge[[1]])
  open <- lengths(policy$continuation) > 0
  values <- list(
    last = length(open), coefficients = on_step(".continuation", size),
    gain = if (hedges > 0) {
      call("sum", call("*", on_step(".amounts", hedges), quote(.hedges)))
    } else {
      0
    }
  )
  equations <- lapply(X = expression(
    .margin = .payoff - sum(coefficients * .basis),
    .stop = if (step == last) 1 else if (.open[step]) .held(.eligible * (.margin >= 0)) else 0,
    .stopping = lag(.alive) * .stop,
    .alive = lag(.alive) - .stopping,
    .exercised = if (step == last) .stopping * (.payoff != 0) else .stopping,
    .realised = lag(.realised) + .stopping * (.received + .discount * .payoff),
    .gains = if (step == 1) 0 else lag(.gains) + lag(.alive) * (lag(.discount) * gain)
  ), fill, values)
  equations[paste0(c(".unhedged", ".value"), grid)] <- as.list(
    expression(.realised, .realised - .gains)
  )
  policy$continuation[!open] <- list(numeric(size))
  new_layer(
    equations, regression$dates,
    list(
      .open = open, .continuation = unlist(policy$continuation),
      .amounts = c(numeric(max(hedges, 1)), unlist(policy$hedge))
    ),
    list(.alive = 1, .realised = 0, .gains = 0)
  )
}

#' The coefficients of the continuation value, as a matrix of dates by terms
#'
#' @inheritParams policy_layer
#' @noRd
policy_coefficients <- function(regression, policy) {
  fitted <- which(lengths(policy$continuation) > 0)
  rows <- lapply(fitted, function(date) {
    coefficients <- policy$continuation[[date]]
    if (regression$lsm$basis != "power") {
      return(coefficients)
    }
    standards <- regression$standards
    unscaled_powers(
      coefficients, regression$exponents, standards$centres[, date], standards$scales[, date]
    )
  })
  matrix(as.double(unlist(rows)), length(fitted), length(regression$labels), TRUE, list(
    time = as.character(signif(regression$dates[fitted], 7)), term = regression$labels
  ))
}
