# Full revaluation. A trade is posed anew on each market, so whatever a move decides, such as a
# barrier that it crosses, is decided. It keeps its plan and its random numbers. Hundreds of small
# moves of the spots can take a quicker way, which the full one checks.

#' A market on which trades are valued again
#'
#' @param moves `NULL`, or some `new_moves()` from the base market.
#' @param model `NULL`, or a validated model in its place.
#' @inheritParams shocked
#' @noRd
new_scenario <- function(moves = NULL, model = NULL, held = NULL) {
  list(moves = moves, model = model, held = held)
}

#' @param scenario A `new_scenario()`.
#' @param base The base market, as `trade_problem()` takes it.
#' @return The scenario's.
#' @noRd
scenario_market <- function(scenario, base) {
  model <- if (!is.null(scenario$moves)) quietly(shocked(base$model, scenario$moves, base$held))
  list(
    model = model %||% scenario$model %||% base$model, history = base$history,
    held = if (is.null(scenario$model)) model[["held_closes"]] %||% base$held else scenario$held
  )
}

#' A value without the warnings and messages that the user has had already
#'
#' @param value Any value.
#' @noRd
quietly <- function(value) suppressMessages(suppressWarnings(value, classes = "basketmc_warning"))

#' A trade's value on a market, with what it has paid since the day of another
#'
#' @inheritParams trade_problem
#' @param plan A list from `make_plan()`, for that other.
#' @inheritParams value_problem
#' @param since `NULL`, or a `Date`: that day.
#' @return A `new_netted()`.
#' @noRd
revalue <- function(option, market, plan, request, since = NULL) {
  problem <- quietly(trade_problem(option, market))
  simulation <- new_simulation(problem, request)
  on.exit(close_simulation(simulation))
  request[c("paths", "tolerance", "share")] <- list(plan$paths, NULL, NULL)
  simulation$request <- request
  anew <- function(error) {
    simulation$built <- new.env(FALSE, emptyenv())
    draft_plan(simulation, request)
  }
  plan <- tryCatch(adopted_plan(simulation, plan), basketmc_plan = anew)
  plan$grid$has_error <- FALSE
  estimate <- quietly(measure_price(simulation, plan))$estimate
  paid <- if (isTRUE(since < market$model[["as_of"]])) quietly(paid_since(problem, since)) else 0
  errors <- stream_errors(cbind(estimate$batches$means), estimate$batches$paths)
  new_netted(estimate$price + paid, errors)
}

#' The plan of a price with another number of paths, where its points allow that
#'
#' @inheritParams revalue
#' @param paths A number.
#' @noRd
plan_with_paths <- function(plan, paths) {
  plan$greeks <- NULL
  if (plan$points == "lattice" || isTRUE(plan[["policy"]]$lsm$in_sample)) {
    return(plan)
  }
  plan$counts <- pmax(ceiling(plan$counts * paths / plan$paths), 1)
  `[[<-`(plan, "paths", paths)
}

#' What a book gains in each of some scenarios
#'
#' @param book A `new_book()`.
#' @param plans A list with a plan for each distinct trade.
#' @param scenarios A list of `new_scenario()`s.
#' @inheritParams value_problem
#' @param chained A flag: is each gain from the scenario before, and not from the base market?
#' @param quick A flag: do only the spots move, and may they do so as inputs of one graph?
#' @return A list: each scenario's `pnl` and `se`; its `stream_errors()` as `errors`; and the
#'   `units`, a matrix of distinct trades by scenarios with the gain of one of each.
#' @noRd
book_gains <- function(book, plans, scenarios, request, chained = FALSE, quick = FALSE) {
  check_revaluations(length(plans), length(scenarios))
  scenarios <- c(list(new_scenario()), scenarios)
  # The batches are fixed, so the sums have the same order on any workers.
  in_batches <- function(items, size) split(seq_along(items), ceiling(seq_along(items) / size))
  grid <- expand.grid(
    trades = in_batches(plans, 8), scenarios = in_batches(scenarios, if (quick) 128 else 16)
  )
  items <- unname(Map(grid$trades, grid$scenarios, f = function(trades, chosen) {
    list(
      options = book$options[trades], plans = plans[trades], quantity = book$quantity[trades],
      scenarios = scenarios[chosen]
    )
  }))
  found <- for_each_item(
    items, revalue_batch, request$settings, "Revaluing",
    base = book[c("model", "held", "history")], request = request, quick = quick
  )
  values <- matrix(0, length(plans), length(scenarios))
  errors <- matrix(0, tuning$streams, length(scenarios))
  failures <- rep(list(list()), length(plans))
  for (at in seq_along(found)) {
    chosen <- grid$scenarios[[at]]
    values[grid$trades[[at]], chosen] <- found[[at]]$values
    errors[, chosen] <- errors[, chosen] + found[[at]]$errors
    failed <- lengths(found[[at]]$failures) > 0
    failures[grid$trades[[at]][failed]] <- found[[at]]$failures[failed]
  }
  refuse_failed(by_trade(failures, book), "cannot be revalued")
  from <- if (chained) seq_along(scenarios[-1]) else rep(1, length(scenarios) - 1)
  gain <- function(x) x[, -1, drop = FALSE] - x[, from, drop = FALSE]
  list(
    pnl = colSums(book$quantity * gain(values)), se = sqrt(colSums(gain(errors)^2)),
    errors = gain(errors), units = gain(values)
  )
}

#' @param trades,scenarios Numbers: how many there are.
#' @noRd
check_revaluations <- function(trades, scenarios) {
  if (scenarios > limits$scenarios || trades * scenarios > limits$revaluations) {
    abort(
      sprintf(
        "There can be at most %s scenarios, and %s trades times scenarios.",
        format_count(limits$scenarios), format_count(limits$revaluations)
      ),
      sprintf("This asks for %s of %s.", count_of(scenarios, "scenario"), count_of(trades, "trade"))
    )
  }
}

#' @param item A list: some `options` with their `plans` and `quantity`, and some `scenarios`.
#' @inheritParams scenario_market
#' @inheritParams price_batch
#' @inheritParams book_gains
#' @return A list: the `values`, trades by scenarios; the netted `errors`, streams by scenarios; and
#'   for each trade a list with any `error`, as its `failures`.
#' @noRd
revalue_batch <- function(item, base, request, quick, settings) {
  request$settings <- settings
  since <- base$model[["as_of"]]
  delayedAssign("markets", lapply(item$scenarios, scenario_market, base))
  found <- Map(item$options, item$plans, f = function(option, plan) {
    attempt(list(), function() {
      fully <- function(markets) {
        each <- lapply(markets, function(market) revalue(option, market, plan, request, since))
        new_netted(vapply(each, `[[`, 0, "mean"), do.call(cbind, lapply(each, `[[`, "errors")))
      }
      together <- if (quick) revalue_by_inputs(option, base, item$scenarios, plan, request)
      if (is.null(together)) {
        return(fully(markets))
      }
      # These take their gain from the full way, which has another estimator.
      others <- which(together$decided[-1])
      all <- netted_part(together$values, replace(seq_along(item$scenarios), others, 0) + 1)
      if (length(others) > 0) {
        gains <- add_netted(
          fully(markets[others]), netted_part(fully(list(base)), 1 + 0 * others), -1
        )
        all <- add_netted(all, gains, 1, others)
      }
      all
    })
  })
  total <- new_netted(numeric(length(item$scenarios)))
  for (at in which(lengths(lapply(found, `[[`, "error")) == 0)) {
    total <- add_netted(total, found[[at]], item$quantity[at])
  }
  list(
    values = do.call(rbind, lapply(found, function(one) one[["mean"]] %||% (0 * total$mean))),
    errors = total$errors, failures = lapply(found, function(one) one[names(one) == "error"])
  )
}

#' A trade's values at other spots, as inputs of the graph of its price
#'
#' That saves posing and building it for each. It is exact but for a local volatility's steps and a
#' thinned barrier's first dates, which stay those of today.
#'
#' @inheritParams revalue
#' @inheritParams scenario_market
#' @inheritParams book_gains
#' @return `NULL` if the spots bear on more than the paths. Otherwise a list, for today's spots and
#'   each scenario: the `values` as a `new_netted()`, and whether today is `decided` otherwise.
#' @noRd
revalue_by_inputs <- function(option, base, scenarios, plan, request) {
  if (!all(plan$estimator$reduction %in% c("none", "antithetic", "sobol", "vanilla"))) {
    return(NULL)
  }
  simulation <- new_simulation(quietly(trade_problem(option, base)), request)
  on.exit(close_simulation(simulation))
  problem <- posed_problem(simulation, plan)
  if (!moves_with_inputs(problem)) {
    return(NULL)
  }
  stack <- planned_estimator(simulation, plan)
  stack$layers[[1]]$inputs <- "spot"
  spot <- problem$dynamics$spot
  own <- match(names(spot) %||% seq_along(spot), names(base$model$spot) %||% seq_along(spot))
  moved <- lapply(c(list(NULL), scenarios), function(scenario) {
    shifts <- unname(spot) * (scenario$moves$spot[own] %||% 0)
    list(inputs = seq_along(spot), shifts = shifts, elements = 1)
  })
  # Only a call or put's own control is worth its cost in a difference.
  value <- controlled_estimate(stack, own_slope(problem, stack))
  graph <- simulation_graph(simulation, stack)
  query <- new_query(graph, list(last_layer(graph, list(cells = value))), "cells", moved)
  values <- t(query_sums(query, plan$counts, request$settings)$means)
  states <- lapply(moved, function(scenario) state_today(problem, unname(spot) + scenario$shifts))
  list(
    values = new_netted(stream_means(values, plan$counts)$mean, stream_errors(values, plan$counts)),
    decided = !vapply(states, function(state) identical(state, states[[1]]) && !anyNA(state), NA)
  )
}

#' What a contract remembers of today at some spots, which inputs of its graph would not change
#'
#' @inheritParams moves_with_inputs
#' @param spot A numeric vector.
#' @noRd
state_today <- function(problem, spot) {
  layer <- problem$contract$layer
  kept <- intersect(lagged_names(layer), names(layer$equations))
  if (layer$dates[1] > 0 || length(kept) == 0) {
    return(numeric())
  }
  # With a second date that never comes, only what is remembered is evaluated.
  layer[c("dates", "exports")] <- list(c(0, 1), kept)
  market <- new_layer("model", list(S = spot, .discount = 1), numeric())
  top <- new_layer("output", list(state = vector_of(lapply(kept, read_from, layer = "option"))), 0)
  tryCatch(
    evaluate_once(list(market, layer, top), "state", new_draws(diag(1))),
    basketmc_error = function(error) NA
  )
}

#' Is nothing of a problem decided or fitted by today's spots?
#'
#' @param problem A `new_problem()`.
#' @noRd
moves_with_inputs <- function(problem) {
  contract <- problem$contract
  all(
    !is.null(problem$dynamics$spot), is.null(problem$terms), max(contract$layer$dates) > 0,
    !contract$early,
    is.null(contract$choice), !is_bridged(problem) || !is.null(contract$monitoring$thinned),
    !contract$layer$checked ||
      all(lagged_names(contract$layer) %in% names(contract$layer$equations))
  )
}
