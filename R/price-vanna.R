# Vanna and volga, as differences of deltas and of prices on markets with other volatilities. The
# inputs of the other Greeks move a smile or a curve only to the first order.

#' Which of `shocked_greeks` are asked for; an error if they cannot be had
#'
#' @param simulation A `new_simulation()`.
#' @noRd
check_shocked_greeks <- function(simulation) {
  request <- simulation$request
  wanted <- request[["shocked"]]
  if (length(wanted) > 0 && is.null(lowest_vols(simulation$problem$model))) {
    abort(
      sprintf('`greeks = "%s"` is not available here.', wanted[1]), "The model has no volatility."
    )
  }
  wanted
}

#' @param problem A `new_problem()`.
#' @param result Its `mc_price`.
#' @inheritParams value_problem
#' @param wanted A character vector: some of `shocked_greeks`.
#' @return A list: a `table` as in a result, and the same as a `new_netted()`.
#' @noRd
shocked_greek_table <- function(problem, result, request, wanted) {
  model <- `attr<-`(as_given(problem$model), "resolution", NULL)
  assets <- assets_of(model)
  market <- list(model = model, history = attr(problem$option, "history"))
  option <- with_terms_fixed(as_given(problem$option), model)
  plan <- plan_with_paths(result$plan, result$paths)
  request["greeks"] <- list(NULL)
  request$shocked <- NULL
  steps <- vol_steps(problem, result)
  size <- max(abs(result$price), result$se, 1e-100)
  moved <- function(asset, by) {
    moves <- new_moves(assets, vol = (seq_len(assets$count) == asset) * by * steps, vega = TRUE)
    scenario_market(new_scenario(moves), market)
  }
  delayedAssign("today", revalue(option, market, plan, request))
  difference <- function(greek, asset, reach) {
    sides <- lapply(c(reach, -reach), moved, asset = asset)
    step <- reach * steps[asset]
    if (greek == "vanna") {
      deltas <- lapply(sides, own_delta, option, asset, plan, request)
      slope <- add_netted(
        add_netted(new_netted(0), deltas[[1]], 0.5 / step), deltas[[2]], -0.5 / step
      )
      # A delta's bias changes by about itself as the volatility does.
      bias <- max(deltas[[1]]$most, deltas[[2]]$most) / lowest_vols(model)[asset]
      return(new_netted(slope$mean, slope$errors, most = bias))
    }
    total <- add_netted(new_netted(0), today, -2 / step^2)
    for (side in sides) total <- add_netted(total, revalue(option, side, plan, request), 1 / step^2)
    total
  }
  labels <- assets$names %||% as.character(seq_len(assets$count))
  rows <- expand.grid(asset = seq_along(labels), greek = wanted, stringsAsFactors = FALSE)
  netted <- new_netted(numeric(nrow(rows)))
  for (row in if (max(problem$dates) > 0) seq_len(nrow(rows))) {
    near <- difference(rows$greek[row], rows$asset[row], 1)
    # The error grows as the square of the steps, and is taken off.
    gap <- add_netted(near, difference(rows$greek[row], rows$asset[row], 2), -1)
    part <- add_netted(near, gap, 1 / 3)
    left <- tuning$greeks$after_extrapolation / 3
    part$sources <- list(width = new_netted(left * gap$mean))
    # As for any Greek without a check of its own, the grids count twice as much as for the price.
    part$sources$steps <- new_netted(
      0, most = near$most + 2 * result$grid_error * abs(part$mean) / size
    )
    part$most <- abs(left * gap$mean) + part$sources$steps$most
    part$floor <- rounding_error(10 * size) / steps[rows$asset[row]]^2
    netted <- add_netted(netted, part, 1, row)
  }
  table <- data.frame(
    greek = rows$greek, asset = labels[rows$asset], asset2 = NA_character_, estimate = netted$mean,
    se = netted_se(netted), method = "resimulation", bias = netted$most
  )
  list(table = table, netted = netted)
}

#' One asset's delta on a market, as a `new_netted()`
#'
#' @inheritParams revalue
#' @param asset A number.
#' @noRd
own_delta <- function(market, option, asset, plan, request) {
  request$greeks <- check_greeks("delta", "auto")
  problem <- quietly(trade_problem(option, market))
  value <- function(plan) quietly(value_problem(problem, request, plan, netted = TRUE))
  netted_part(tryCatch(value(plan), basketmc_plan = function(error) value(NULL))$greeks, asset)
}

#' For each asset, the step in its volatility
#'
#' @inheritParams shocked_greek_table
#' @noRd
vol_steps <- function(problem, result) {
  vol <- lowest_vols(problem$model)
  if (any(vol <= 0)) abort("Vanna and volga need a volatility above 0, which can move both ways.")
  vol * tuning$greeks$shock_step[1 + (result$se <= 1e-7 * abs(result$price))]
}

#' A result with its vanna and volga
#'
#' @param found A list as from `value_trade()`. Without `greeks`, its `result` is all that is kept.
#' @inheritParams shocked_greek_table
#' @noRd
with_shocked_greeks <- function(found, problem, request, wanted) {
  result <- found$result
  added <- shocked_greek_table(problem, result, request, wanted)
  table <- added$table
  if (!is.null(result$greeks[["maturity"]])) table$maturity <- NA_real_
  count <- NROW(result[["greeks"]])
  result[c("greeks", "greeks_df")] <- list(rbind(result[["greeks"]], table), tuning$streams - 1)
  sizes <- largest_of_kind(table, table$estimate)
  goals <- if (has_default_paths(request)) tuning$greeks$goals[2] * sizes else NA * sizes
  accuracy <- bias_accuracy(table, "width", pmax(goals, 2 * added$netted$floor))
  result$notes <- c(result$notes, missed_targets(accuracy))
  result$plan$accuracy <- rbind(result$plan$accuracy, accuracy)
  result$plan$shocked <- wanted
  all <- new_netted(numeric(nrow(result$greeks)))
  if (!is.null(found[["greeks"]])) all <- add_netted(all, found$greeks, 1, seq_len(count))
  found$greeks <- add_netted(all, added$netted, 1, count + seq_len(nrow(table)))
  found$owner <- c(found[["owner"]], rep("model", nrow(table)))
  `[[<-`(found, "result", result)
}
