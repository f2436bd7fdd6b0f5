# A trade's value on future dates, by regression on its state. An exercise policy needs a good fit
# only near its boundary, but an exposure needs one everywhere and in the tails. So the basis is
# made of splines, which are local and grow no faster than a line.

# A trade that pays nothing negative is worth at least this, so that its value has a sign.
least_value <- 1e-200

#' @param trade A list: the `problem` that tests every date, and the one that was `priced` with its
#'   `result`; and the `draw` of `hit_draw_numbers()` for each of its barriers.
#' @param dates A numeric vector from `valuation_dates()`.
#' @param steps A numeric vector from `joint_steps()`.
#' @param paths A number: those of the fit.
#' @inheritParams price_batch
#' @return An `attempt()` with the `layers` above the market's. The last, a `valuation`, ends with
#'   the `values` on each of its dates, the `futures` that a path goes on to fix, and its `receipts`
#'   so far. Beside those, some payments are `known`, with their `times` and present `values`.
#' @noRd
valued_trade <- function(trade, dates, steps, paths, request, settings) {
  request$settings <- settings
  problem <- trade$problem
  attempt(list(), function() {
    if (problem$contract$perpetual) {
      equations <- lapply(holding_equations, fill, list(level = problem$contract$on$level))
      return(list(layers = list(new_layer("valuation", equations, dates))))
    }
    last <- max(problem$dates)
    if (last == 0 || ends_today(trade$result, problem$contract)) {
      nothing <- new_layer("valuation", list(values = 0, futures = 0, receipts = 0), 0)
      return(list(layers = list(nothing), known = known_payments(problem, trade$result$price, 0)))
    }
    dates <- merge_dates(last, dates[dates < last])
    decided <- decided_trade(trade, request)
    on_steps <- function(grid) {
      resolution <- rebuild(resolution(problem$model), new_resolution, grid = grid)
      posed <- quietly(pose_problem(problem$option, problem$model, resolution))
      posed$helpers <- decided$helpers
      if (!is_bridged(problem)) {
        return(`[[<-`(posed, "contract", decided$contract))
      }
      # A chance of a hit would average two values, which the exposure must keep apart.
      posed$dynamics <- with_hit_draws(posed$dynamics, max(trade$draw))
      draws <- lapply(trade$draw, function(at) call("[", quote(model$.hit_draws), at))
      `[[<-`(posed, "contract", with_drawn_hits(posed$contract, draws))
    }
    scales <- market_scales(problem, settings)
    own <- on_steps(merge_dates(problem$dynamics$layer$dates, dates[-1]))
    if (is.null(own$dynamics$increment)) own <- with_increment(own, scales)
    dates <- snap(dates, own$dynamics$layer$dates)
    upper <- fit_valuation(own, decided$layers, dates, scales, paths, settings)
    joint <- if (is_bridged(problem)) on_steps(steps) else own
    first <- joint$contract$layer$dates[1]
    list(layers = c(problem_layers(joint)[-1], upper), known = known_payments(problem, 0, first))
  })
}

#' The payments that were fixed before today, in the place of their sum on a contract's first date
#'
#' @inheritParams fit_valuation
#' @param value A number: what else is fixed on that date, as a present value.
#' @param first A number: that date.
#' @noRd
known_payments <- function(problem, value, first) {
  owed <- problem$contract$owed
  list(
    times = c(owed$times, first + payment_lag(problem$option)),
    values = c(owed$values, value - sum(owed$values))
  )
}

#' Dynamics with uniform draws on each step, which trades on the same barriers share
#'
#' @param dynamics A `new_dynamics()`.
#' @param count A number.
#' @noRd
with_hit_draws <- function(dynamics, count) {
  dynamics$layer <- extend_layer(dynamics$layer, list(.hit_draws = call("runif", count)))
  dynamics
}

#' Which of those draws settles each barrier: one for each set of assets and direction
#'
#' @param problems A list of `new_problem()` with continuous barriers.
#' @return A list with a numeric vector for each.
#' @noRd
hit_draw_numbers <- function(problems) {
  assets <- lapply(problems, function(problem) assets_of(problem$model)$names)
  sets <- unique(assets)
  shared <- unlist(sets)[duplicated(unlist(sets))]
  if (length(shared) > 0) {
    warn(
      sprintf("Continuous barriers on different sets of assets share %s.", enumerate(shared[1])),
      "Between time steps they are hit independently, so trades that offset net too little.",
      fix = "More `dates` shorten the steps and show the size of that. Monitoring dates are exact."
    )
  }
  Map(problems, match(assets, sets), f = function(problem, set) {
    # A note's barriers are below it.
    sides <- if (length(problem$contract$guide$sides) > 0) problem$contract$guide$sides else 1
    2 * set - xor(sides > 0, all(problem$contract$on$weights <= 0))
  })
}

holding_equations <- alist(values = .history(level), futures = .history(model$.discount * level))

#' A trade with the choices of its holder or issuer made, by the policy of its price
#'
#' @inheritParams valued_trade
#' @return A list: its `contract`, and the layers that make the choices: the `helpers` before that
#'   one's, and the `layers` after it.
#' @noRd
decided_trade <- function(trade, request) {
  contract <- trade$problem$contract
  if (!contract$early && is.null(contract$choice)) {
    return(list(contract = contract, helpers = list(), layers = list()))
  }
  simulation <- new_simulation(trade$priced, request)
  on.exit(close_simulation(simulation))
  problem <- planned_problem(simulation, trade$result$plan)
  layers <- list()
  if (problem$contract$early) {
    policy <- planned_policy(simulation, trade$result$plan)
    finest <- `[[<-`(policy$grids[[1]], "martingale", list(NULL))
    layers <- c(policy$regression$layers[-(1:2)], list(policy_layer(policy$regression, finest, 1)))
  }
  # A policy reads only a trade's state, which it has too when no date is bridged.
  if (is.null(problem$contract$monitoring$thinned)) contract <- problem$contract
  list(
    contract = contract, helpers = without_martingales(problem$helpers),
    layers = without_martingales(layers)
  )
}

#' A regression's controls would need more of the market than a trade is shown
#'
#' @param layers A list of `new_layer()`s.
#' @noRd
without_martingales <- function(layers) {
  lapply(layers, function(layer) {
    kept <- c("basis", "payoff", "eligible", "received")
    if (layer$name == "regression") with_needed_equations(layer, kept) else layer
  })
}

#' @param problem A `new_problem()` that tests every date.
#' @inheritParams valued_trade
#' @param layers A list: those of the `decided_trade()`.
#' @inheritParams new_regression
#' @return A list of all the layers above the option's.
#' @noRd
fit_valuation <- function(problem, layers, dates, scales, paths, settings) {
  state <- valuation_state(problem, dates, scales)
  upper <- c(layers, state$layers)
  below <- c(problem_layers(problem), upper)
  layer <- new_layer(
    "valuation", c(state$equations, ledger_equations(problem, length(dates))), dates
  )
  pilot <- survey_valuation(below, layer, length(state$roles), problem$dynamics$draws, settings)
  basis <- spline_basis(pilot, state$roles, kink_terms(problem, dates, scales))
  layer <- extend_layer(
    layer, c(basis$equations, hedge_equations(problem, scales)), basis$parameters
  )
  never <- fill(quote(if (step == last) 0 else -1e100), list(last = length(dates)))
  training <- extend_layer(
    layer, list(payoff = never, eligible = call("<", quote(step), length(dates)), weight = 1)
  )
  regression <- list(
    layers = c(below, list(training)), training = below[[1]], labels = seq_len(basis$size),
    lsm = default_lsm, controlled = !is.null(problem$dynamics$increment), rare_events = TRUE,
    draws = problem$dynamics$draws
  )
  fit <- fit_backwards(regression, list(dates < max(dates)), paths, settings, focused = FALSE)[[1]]
  controls <- length(fit$martingale[[1]])
  hedged <- call(".combination", on_step("amounts", controls, 2), quote(martingales))
  values <- list(
    last = length(dates), side = pilot$side, least = least_value,
    fitted = call(".combination", on_step("slopes", basis$size), quote(basis)),
    gain = if (controls > 0) hedged else 0
  )
  slopes <- replace(fit$continuation, lengths(fit$continuation) == 0, list(numeric(basis$size)))
  c(upper, list(extend_layer(
    layer, lapply(valuation_equations, fill, values),
    list(slopes = unlist(slopes), amounts = c(unlist(fit$martingale), 0)), list(gains = 0)
  )))
}

valuation_equations <- alist(
  value = if (step == last) 0 else if (side == 0) fitted else side * max(side * fitted, least),
  gains = if (step == 1) 0 else lag(gains) + lag(discount) * gain,
  values = .history(value),
  receipts = .history(received),
  futures = received - gains - .history(received - gains)
)

#' The equations for the present value that has been `received`, and for whether a trade is `living`
#'
#' @inheritParams fit_valuation
#' @param last A number: the count of the valuation's dates.
#' @noRd
ledger_equations <- function(problem, last) {
  contract <- problem$contract
  living <- life_terms(problem$option)$alive %||% living_flag(problem) %||% 1
  received <- if (contract$early) {
    bquote(policy1$realised + policy1$alive * .(paid_so_far(contract)))
  } else {
    bquote(if (step == .(last)) .(present_value(contract)) else .(paid_so_far(contract)))
  }
  list(
    discount = quote(model$.discount), received = received,
    running = if (contract$early) quote(policy1$alive) else 1,
    living = call("*", quote(running), living)
  )
}

#' What the value of a trade is a function of
#'
#' @inheritParams fit_valuation
#' @return A list: `layers` and `equations` that define the `regressors`, and each one's role in
#'   `roles`. The first is the `"main"` one. The others are `"curved"`, `"state"` or `"linear"`.
#' @noRd
valuation_state <- function(problem, dates, scales) {
  on <- problem$contract$on
  count <- scales$assets$count
  prices <- if (count <= 10) price_elements(problem)
  memory <- memory_layers(problem, dates)
  relative <- call("/", quote(S), scales$typical)
  curved <- if (is.null(on)) {
    summaries <- lapply(expression(mean(x), min(x), max(x)), fill, list(x = relative))
    c(memory$payoff, if (count == 1) prices else c(summaries, if (count <= 3) prices))
  } else if (on$ranks == 0) {
    list(quote(level))
  } else {
    c(
      quote(level),
      lapply(utils::head(2:count, 2), function(rank) bquote(largest(ranked, .(rank)) - top))
    )
  }
  if (all(is.null(on), !is.null(memory$payoff))) curved[1:2] <- curved[2:1]
  model <- lapply(stats::setNames(nm = problem$dynamics$state), read_from, layer = "model")
  state <- c(memory$elements, state_elements(problem, 3, model))
  linear <- if (count > if (is.null(on)) 3 else 1) prices
  problem$dates <- dates
  problem$contract$guide <- new_guide()
  regressors <- vector_of(c(curved, state, linear))
  size <- length(regressors) - 1
  standing <- c(standing_equations(problem, scales), level = on$level)
  base <- base_layer(problem$contract)
  if (!is.null(base)) standing <- lapply(standing, fill, list(S = quote(S / memory2$held)))
  list(
    layers = c(memory$layers, if (!is.null(base)) list(base)),
    equations = c(
      standing,
      regressors = call("if", quote(step > 1), regressors, numeric(size))
    ),
    roles = c("main", rep(c("curved", "state", "linear"), lengths(list(curved[-1], state, linear))))
  )
}

#' A layer that holds a contract's `base` from one of its dates to the next, or `NULL`
#'
#' @param contract A `new_contract()`.
#' @noRd
base_layer <- function(contract) {
  if (!is.null(contract$base)) {
    equations <- list(held = contract$base, before = quote(lag(held)))
    new_layer("memory2", equations, contract$layer$dates, initial = list(held = 1))
  }
}

#' A trade's own state, as it stood on the last of its dates
#'
#' @inheritParams fit_valuation
#' @return A list: the `layers`, the state's `elements`, and for a user's option with no state the
#'   `payoff` that today's prices would give.
#' @noRd
memory_layers <- function(problem, dates) {
  contract <- problem$contract
  layer <- contract$layer
  if (layer$checked && !depends_on_dates(layer) && !makes_draws(problem$option)) {
    frozen <- rebuild(layer, new_layer, name = "option1", dates = dates, checked = FALSE)
    frozen$equations <- lapply(frozen$equations, fill, list(t = max(layer$dates)))
    if (any(length(layer$dates) == 1, contract$early)) {
      return(list(layers = list(frozen), payoff = list(quote(option1$payoff))))
    }
  }
  names <- setdiff(
    if (length(contract$shown) > 0) contract$shown else contract$state, "alive"[!layer$checked]
  )
  variables <- lapply(stats::setNames(nm = names), read_from, layer = "option")
  if (all(layer$checked, "S" %in% lagged_names(layer))) variables$S <- quote(S)
  elements <- utils::head(state_elements(problem, 10, variables), 20)
  rights <- if (has_several_rights(contract$exercise)) list(quote(policy1$left))
  if (length(elements) == 0) {
    return(list(elements = rights))
  }
  equations <- list(held = bquote(pmax(.(vector_of(elements)), -1e50)), before = quote(lag(held)))
  list(
    layers = list(
      new_layer("memory", equations, layer$dates, initial = list(held = numeric(length(elements))))
    ),
    elements = c(
      lapply(seq_along(elements), function(at) call("[", quote(memory$held), at)), rights
    )
  )
}

#' What pilot paths show of a valuation
#'
#' @param below A list of the layers under it.
#' @param layer Its `new_layer()` so far.
#' @param count A number: its regressors.
#' @inheritParams run_engine
#' @return A list: for each date the `regressors` and `futures` of the paths that live, or of all if
#'   few do; and the `side`, which is 1 or -1 if all that is paid has that sign, and otherwise 0.
#' @noRd
survey_valuation <- function(below, layer, count, draws, settings) {
  layer <- extend_layer(layer, list(seen = quote(.history(c(living, received, regressors)))))
  segment <- pilot_segment(4 * tuning$survey_paths)
  seen <- run_engine(c(below, list(layer)), "seen", draws, segment, settings, keep = TRUE)$paths
  dim(seen) <- c(nrow(seen), count + 2, length(layer$dates))
  futures <- seen[, 2, length(layer$dates)] - seen[, 2, ]
  slack <- 1e-10 * max(abs(futures))
  dates <- lapply(seq_along(layer$dates), function(date) {
    living <- seen[, 1, date] > 0.01
    if (sum(living) < 30) living[] <- TRUE
    list(
      regressors = matrix(seen[living, -(1:2), date], ncol = count), futures = futures[living, date]
    )
  })
  list(dates = dates, side = all(futures >= -slack) - all(futures <= slack))
}

#' The equations of the gains of some `martingales` since the last date
#'
#' @inheritParams fit_valuation
#' @noRd
hedge_equations <- function(problem, scales) {
  dynamics <- problem$dynamics
  if (is.null(dynamics$increment)) {
    return(NULL)
  }
  exposures <- lapply(asset_exposures(problem, scales), rewritten, function(part) {
    if (identical(part, quote(option$level))) quote(level)
  })
  names(exposures) <- sprintf("exposure%d", seq_along(exposures))
  held <- lapply(names(exposures), function(name) call("lag", as.name(name)))
  moves <- lapply(held, function(exposure) call("sum", call("*", exposure, quote(increment))))
  if (!is.null(dynamics$surprise)) moves <- c(moves, state_moves(problem, held[[1]])[1])
  # A user's assets are alike, and each needs all the positions.
  main <- seq_along(moves) == 1 | is.null(problem$contract$on) & seq_along(moves) <= length(held)
  positions <- list(quote(lag(few_positions)), quote(lag(positions)))[1 + main]
  random <- scales$vol * sqrt(max(problem$dates)) > 1e-9
  c(
    exposures, increment = call("*", random, dynamics$increment),
    martingales = vector_of(Map(function(size, move) call("*", size, move), positions, moves))
  )
}

#' Terms that bend as a payoff does at its strike and barriers, over the spread that is left
#'
#' @inheritParams fit_valuation
#' @return `NULL`, or a list: the `levels`, and each one's `width` on each date as a matrix.
#' @noRd
kink_terms <- function(problem, dates, scales) {
  contract <- problem$contract
  levels <- c(contract$strike, contract$guide$barriers)
  on <- contract$on
  if (length(levels) > 0 && !contract$linear) {
    size <- if (on$kind == "basket") sum(abs(on$weights) * scales$typical) else abs(levels[1])
    spread <- max(size * mean(scales$vol), 1e-9) * sqrt(pmax(max(dates) - dates, 1e-12))
    list(levels = rep(levels, each = 2), width = rep(c(0.3, 0.8), length(levels)) %o% spread)
  }
}
