# Full revaluation. A trade is posed anew on each market, so whatever a move decides, such as a
# barrier that it crosses, is decided. It keeps its plan and its random numbers.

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
#' @return A list: each scenario's `pnl` and `se`; its `stream_errors()` as `errors`; and the
#'   `units`, a matrix of distinct trades by scenarios with the gain of one of each.
#' @noRd
book_gains <- function(book, plans, scenarios, request, chained = FALSE) {
  check_revaluations(length(plans), length(scenarios))
  scenarios <- c(list(new_scenario()), scenarios)
  in_batches <- function(count) split(seq_len(count), ceiling(seq_len(count) / trades_in_batch))
  grid <- expand.grid(trades = in_batches(length(plans)), scenarios = in_batches(length(scenarios)))
  items <- unname(Map(grid$trades, grid$scenarios, f = function(trades, chosen) {
    list(
      options = book$options[trades], plans = plans[trades], quantity = book$quantity[trades],
      scenarios = scenarios[chosen]
    )
  }))
  found <- for_each_item(
    items, revalue_batch, request$settings, "Revaluing",
    base = book[c("model", "held", "history")], request = request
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
#' @return A list: the `values`, trades by scenarios; the netted `errors`, streams by scenarios; and
#'   for each trade a list with any `error`, as its `failures`.
#' @noRd
revalue_batch <- function(item, base, request, settings) {
  request$settings <- settings
  markets <- lapply(item$scenarios, scenario_market, base)
  values <- matrix(0, length(item$options), length(markets))
  errors <- matrix(0, tuning$streams, length(markets))
  failures <- lapply(seq_along(item$options), function(trade) {
    attempt(list(), function() {
      for (at in seq_along(markets)) {
        found <- revalue(
          item$options[[trade]], markets[[at]], item$plans[[trade]], request, base$model[["as_of"]]
        )
        values[trade, at] <<- found$mean
        errors[, at] <<- errors[, at] + item$quantity[trade] * found$errors
      }
    })
  })
  list(values = values, errors = errors, failures = failures)
}
