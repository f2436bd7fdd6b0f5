# Vanna and volga, as differences of prices on shocked markets. The inputs of the other Greeks move
# a smile or a curve of volatilities only to the first order, which these would go beyond.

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
  steps <- shock_steps(problem, result)
  size <- max(abs(result$price), result$se, 1e-100)
  values <- list()
  value <- function(asset, by) {
    key <- if (all(by == 0)) "today" else toString(c(asset, by))
    own <- seq_len(assets$count) == asset
    moves <- new_moves(assets, own * by[1] * steps$spot, own * by[2] * steps$vol, vega = TRUE)
    values[[key]] <<- values[[key]] %||%
      revalue(option, scenario_market(new_scenario(moves), market), plan, request)
  }
  difference <- function(greek, asset, reach) {
    points <- shock_stencils[[greek]]
    unit <- reach^2 * steps$vol[asset] *
      if (greek == "vanna") steps$spot[asset] * model$spot[[asset]] else steps$vol[asset]
    total <- new_netted(0)
    for (at in seq_len(nrow(points))) {
      total <- add_netted(total, value(asset, reach * points[at, 1:2]), points[at, 3] / unit)
    }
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
    part$sources$steps <- new_netted(0, most = 2 * result$grid_error * abs(part$mean) / size)
    part$most <- abs(left * gap$mean) + part$sources$steps$most
    part$floor <- rounding_error(10 * size) / steps$vol[rows$asset[row]]^2
    netted <- add_netted(netted, part, 1, row)
  }
  table <- data.frame(
    greek = rows$greek, asset = labels[rows$asset], asset2 = NA_character_, estimate = netted$mean,
    se = netted_se(netted), method = "resimulation", bias = netted$most
  )
  list(table = table, netted = netted)
}

# The moves of the spot and of the volatility, in steps, and the weight of that price.
shock_stencils <- list(
  vanna = cbind(c(1, 1, -1, -1), c(1, -1, 1, -1), c(1, -1, -1, 1) / 4),
  volga = cbind(0, c(1, 0, -1), c(1, -2, 1))
)

#' For each asset, the steps in its spot, as a share of it, and in its volatility
#'
#' @inheritParams shocked_greek_table
#' @noRd
shock_steps <- function(problem, result) {
  vol <- lowest_vols(problem$model)
  if (any(vol <= 0)) abort("Vanna and volga need a volatility above 0, which can move both ways.")
  share <- tuning$greeks$shock_step[1 + (result$se <= 1e-7 * abs(result$price))]
  # A function of the spot has a kink at the barrier, which no difference may straddle.
  kink <- min(problem$contract$monitoring$kink_distance, 1)
  list(spot = pmin(share * pmin(vol * sqrt(max(problem$dates)), 1), kink / 2.25), vol = share * vol)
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
