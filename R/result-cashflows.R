#' Cash flows by date
#'
#' Splits a price by the dates on which it is paid, and says when the contract ends. The paths are
#' run again from the result's seed, with early exercise under the same policy.
#'
#' There is a row for each date on which the contract can pay or end. It ends when its last right is
#' exercised, on a knock-out, with a note's redemption, or else at maturity. A [custom_option()]
#' also ends once a variable with a lag, such as `alive`, has reached a 0 or 1 that rules out any
#' further payment. A contract that has ended before today has a single row, at time 0.
#'
#' Under continuous monitoring a row holds all that happens in the time step up to it: for more
#' rows, give the option more `steps`. Under [american()] the rows are those of the finest grid. An
#' issuer's call is shown on its payment date, with any coupons that were still owed at the call.
#'
#' The price gains from controls and extrapolation that a single date lacks. What those change is
#' shared among the dates in proportion to their variances, so that `value` sums to the price.
#'
#' @param result An [mc_price] from [price()], or an [mc_portfolio]. That has its trades' flows
#'   netted, and no `ends`.
#' @inheritParams price
#' @return A data frame with a row a date:
#'
#' | Column | Content |
#' | --- | --- |
#' | `time` | Years from today. |
#' | `date` | The day, if the model has an `as_of`. |
#' | `value`, `se` | The present value of what is paid then, and its standard error. |
#' | `ends` | The risk-neutral probability that the contract ends then. It sums to 1. |
#' @seealso [structured_note()], whose `summary()` tells calls and losses apart.
#' @examples
#' market <- gbm_model(c(50, 120), c(0.2, 0.3), corr = 0.6, rate = 0.03)
#' note <- structured_note(schedule(1:4 / 2), coupon = 0.04, autocall = 1, barrier = 0.6)
#' cashflows(price(note, market, seed = 1))
#' @export
cashflows <- function(result, threads = NULL) {
  if (!missing(result) && is.data.frame(result)) {
    abort("`result` must be one option's result.", fix = "Price the options as a `portfolio()`.")
  }
  check_class(result, "result", c("mc_price", "mc_portfolio"), "price()")
  if (inherits(result, "mc_portfolio")) {
    return(portfolio_flows(result, threads))
  }
  flow_table(settled_flows(follow_flows(result, threads)), result)
}

#' Run a result's paths again, for what happens on each date
#'
#' @inheritParams cashflows
#' @return A list: the `times`, and which of them are `shown`; the contract's `life_terms()` as
#'   `life`; its payments' `lag`, and those that are `owed`; and matrices of streams by times for
#'   the `flows`, the `ends` and any events. The times are those on which the flows are fixed.
#' @noRd
follow_flows <- function(result, threads = NULL) {
  local_plain_numbers()
  problem <- posed_again(result)
  owed <- problem$contract$owed
  settled <- list(lag = payment_lag(problem$option), owed = owed)
  life <- if (!is_over(problem$contract) && !isTRUE(owed$alone)) life_terms(problem$option)
  at_once <- ends_today(result, problem$contract)
  today <- is_over(problem$contract) || at_once && is.null(life)
  alive <- if (!today) life$alive %||% living_flag(problem)
  times <- if (today) 0 else flow_times(problem, life, alive)
  if (length(times) == 1 && is.null(life)) {
    means <- cbind(result$batches$means)
    return(c(settled, list(times = times, shown = TRUE, flows = means, ends = 0 * means + 1)))
  }
  layer <- flow_layer(problem, times, life, alive, at_once)
  outputs <- c("flows", "ends", names(life$events), if (!is.null(life)) "issuer_call")
  found <- run_flows(problem, layer, outputs, result, engine_settings(result$seed, threads))
  shown <- times %in% snap(life$payments %||% times, times) | colSums(found$ends) > 0
  c(found, settled, list(times = times, shown = shown, life = life))
}

#' Flows on the dates on which they are paid, after those that were fixed before today
#'
#' @param followed A list from `follow_flows()`.
#' @noRd
settled_flows <- function(followed) {
  owed <- followed$owed
  followed$times <- followed$times + followed$lag
  if (is.null(owed)) {
    return(followed)
  }
  values <- matrix(owed$values, nrow(followed$flows), length(owed$values), byrow = TRUE)
  followed$flows[, 1] <- followed$flows[, 1] - sum(owed$values)
  alone <- isTRUE(owed$alone)
  last <- alone * (col(values) == ncol(values))
  list(
    times = c(owed$times, followed$times), shown = c(owed$times >= 0, followed$shown & !alone),
    flows = cbind(values, followed$flows), ends = cbind(last, followed$ends * !alone)
  )
}

#' @inheritParams path_estimator
#' @param layer A `flow_layer()`.
#' @param outputs A character vector: its totals without their `all_`, the flows and ends first.
#' @return A named list of matrices, streams by the layer's dates.
#' @noRd
run_flows <- function(problem, layer, outputs, result, settings) {
  times <- layer$dates
  estimator <- path_estimator(problem, result, settings)
  top <- new_layer("output2", lapply(stats::setNames(nm = outputs), function(name) {
    call(".weighted", read_from("output1", paste0("all_", name)))
  }), max(times))
  counts <- result$batches$paths / paths_per_sample(estimator$draws)
  segments <- if (isTRUE(result[["lsm"]]$in_sample)) {
    cbind(streams$training, cumsum(counts) - counts, counts)
  } else {
    first <- if (!is.null(estimator$draws$given)) estimator$first
    query_segments(list(stream = 0, first = first), counts)
  }
  layers <- c(estimator$layers, list(layer, top))
  means <- run_engine(layers, outputs, estimator$draws, segments, settings)$means
  parts <- split(seq_len(nrow(means)), factor(rep(outputs, each = length(times)), outputs))
  found <- lapply(parts, function(rows) t(means[rows, , drop = FALSE]))
  # Importance weights have a mean of 1 only in the limit.
  total <- stats::weighted.mean(rowSums(found$ends), result$batches$paths)
  c(found[1], lapply(found[-1], `/`, total))
}

#' Is a contract's only right used today?
#'
#' @inheritParams cashflows
#' @param contract Its `new_contract()`.
#' @noRd
ends_today <- function(result, contract) {
  contract$early && !has_several_rights(contract$exercise) &&
    result$exercise$time[1] == 0 && result$exercise$probability[1] == 1
}

#' A result's problem, on the grids on which it was priced
#'
#' @inheritParams cashflows
#' @noRd
posed_again <- function(result) {
  model <- if (is.null(own_model(result$option))) result$model
  pair <- suppressWarnings(
    check_pair(result$option, model, result[["history"]]), classes = "basketmc_warning"
  )
  suppressWarnings(
    pose_problem(pair$option, pair$model, result[["resolution"]]), classes = "basketmc_warning"
  )
}

#' The estimator of a result's whole paths, with no control
#'
#' @param problem The result's `posed_again()`.
#' @inheritParams cashflows
#' @param settings The `engine_settings()`.
#' @return A `new_estimator()`, and for early exercise its `policy`.
#' @noRd
path_estimator <- function(problem, result, settings) {
  early <- problem$contract$early
  sampling <- intersect(with_sobol(result$reduction), c("sobol", "antithetic"))
  if (length(sampling) == 0) sampling <- "none"
  # The same seed fits the same policy, so a result need not store one.
  lsm <- if (early) `[[<-`(check_lsm(result$lsm), "training_paths", result$training_paths)
  request <- new_request(settings, reduction = if (early) result$reduction else sampling, lsm = lsm)
  simulation <- new_simulation(problem, request)
  on.exit(close_simulation(simulation))
  plan <- if (early && identical(result[["plan"]]$made_for$version, machine$version)) result$plan
  plan <- plan %||% draft_plan(simulation, request)
  if (!early) {
    return(european_estimator(planned_problem(simulation, plan), sampling, whole_paths = TRUE))
  }
  c(planned_estimator(simulation, plan), list(policy = planned_policy(simulation, plan)))
}

#' The dates on which a contract can pay or end
#'
#' @inheritParams path_estimator
#' @param life `NULL`, or a list from `life_terms()`.
#' @param alive `NULL`, or an expression: does the contract live on after a date?
#' @noRd
flow_times <- function(problem, life, alive) {
  contract <- problem$contract
  dates <- problem$dates
  if (!is.null(life)) {
    return(dates[dates %in% snap(merge_dates(life$observations, life$payments), dates)])
  }
  any_date <- !is.null(contract$payment) || !is.null(alive)
  dates[any_date | dates %in% c(decision_times(contract$exercise), max(dates))]
}

#' Whether a contract lives on, as far as one of its variables shows, as an expression or `NULL`
#'
#' A variable shows the end if, once it is 0 or 1, it stays so and every payment folds to 0.
#'
#' @inheritParams path_estimator
#' @noRd
living_flag <- function(problem) {
  contract <- problem$contract
  initial <- contract$layer$initial[intersect(contract$state, names(contract$layer$initial))]
  flags <- lapply(names(Filter(function(value) length(value) == 1, initial)), function(name) {
    final <- as.double(initial[[name]] == 0)
    value <- read_from("option", name)
    if (!ends_contract(problem, name, final)) {
      NULL
    } else if (isTRUE(contract$monitoring$bridged)) {
      # The chance of no hit, given the path.
      call("abs", call("-", value, final))
    } else {
      call("!=", value, final)
    }
  })
  Reduce(function(a, b) call("*", a, b), Filter(Negate(is.null), flags))
}

#' @inheritParams path_estimator
#' @param name A string: a variable with a lag.
#' @param final A number: its value.
#' @noRd
ends_contract <- function(problem, name, final) {
  contract <- problem$contract
  if (!is.null(contract$choice)) {
    return(FALSE)
  }
  problem$contract$layer$initial[[name]] <- final
  dates <- problem$dates
  left <- fill(
    quote(lag(left) + abs(value - final) + abs(paid) + if (open[step]) abs(option$payoff) else 0),
    list(value = read_from("option", name), final = final, paid = paid_so_far(contract))
  )
  open <- dates %in% c(contract$exercise$times, max(dates))
  top <- new_layer("output", list(left = left), dates, list(open = open), list(left = 0))
  # The equations need not make sense from a value that they never reach.
  layers <- c(problem_layers(problem), list(top))
  tryCatch(
    isTRUE(evaluate_once(layers, "left", problem$dynamics$draws) == 0),
    basketmc_error = function(error) FALSE
  )
}

#' @param contract A `new_contract()`.
#' @noRd
paid_so_far <- function(contract) if (is.null(contract$payment)) 0 else quote(option$.paid)

# `going` is 1 until the last of the rights is used, and `taken` is the value of a date's payoff.
flow_equations <- alist(
  stopping = if (step == last && rights == 1) lag(going) else if (open[step]) exercised else 0,
  used = lag(used) + stopping,
  going = if (step == last) 0 else min(rights - used, 1),
  received = paid,
  flow = lag(going) * (received - lag(received)),
  taken = if (open[step]) stopping * model$.discount * payoff else 0,
  living = going * alive
)

# These hold a value for each date. A contract has not `ended` while it is alive or has a payment to
# come, unless `living` is a chance, under which every date pays a little.
flow_totals <- alist(
  all_flows = .history(flow) + settled,
  to_come = rev(cumsum(rev(c(abs(all_flows), 0))))[1 + 1:last] > 0,
  ended = 1 - if (fractional) .history(living) else pmax(.history(living), to_come),
  all_ends = ended - c(0, ended)[1:last]
)

#' A layer that follows a path's payments
#'
#' @inheritParams flow_times
#' @param times A numeric vector from `flow_times()`.
#' @param at_once A flag from `ends_today()`. The price decides that, and not the policy.
#' @noRd
flow_layer <- function(problem, times, life, alive, at_once) {
  contract <- problem$contract
  last <- length(times)
  # A call is valued on its observation, and paid on that one's payment date.
  rows <- seq_len(last)
  rows[times %in% snap(as.double(life$observations), times)] <-
    match(snap(as.double(life$settlement), times), times)
  taken <- quote(.history(taken))
  moved <- function(row) if (row %in% rows) call("sum", call("[", taken, which(rows == row))) else 0
  exercised <- if (contract$early) quote(policy1$exercised) else 0
  # The policy's own payoff may be that of the instant before a dividend.
  foreseen <- call("*", chooser_sign(contract$exercise), quote(regression$payoff))
  plain <- at_once || length(contract$exercise$instants) == 0
  values <- list(
    payoff = if (plain) quote(option$payoff) else foreseen,
    last = last, paid = paid_so_far(contract), alive = alive %||% 1,
    exercised = if (at_once) quote(lag(going)) else exercised,
    rights = if (has_several_rights(contract$exercise)) contract$exercise$rights else 1,
    fractional = is.null(life) && isTRUE(contract$monitoring$bridged),
    settled = if (all(rows == seq_len(last))) taken else vector_of(lapply(seq_len(last), moved))
  )
  events <- lapply(life$events, function(event) call("*", quote(lag(going)), event))
  if (!is.null(life)) events$issuer_call <- call("*", quote(stopping), alive)
  histories <- lapply(names(events), function(name) call(".history", as.name(name)))
  names(histories) <- sprintf("all_%s", names(events))
  at_last <- function(total) call("if", call("==", quote(step), last), total, numeric(last))
  totals <- lapply(c(lapply(flow_totals, fill, values), histories), at_last)
  new_layer(
    "output1", c(lapply(flow_equations, fill, values), events, totals), times,
    list(open = times %in% c(contract$exercise$times, times[last])),
    list(going = 1, used = 0, received = 0), visible = names(totals)
  )
}

#' Each stream's flows, made to sum to its price
#'
#' @param followed A list from `follow_flows()`.
#' @inheritParams cashflows
#' @return A list: the `flows`, and each date's weight in what was added, as its `shares`.
#' @noRd
flows_of_price <- function(followed, result) {
  flows <- followed$flows
  shares <- stream_means(flows, result$batches$paths)$se^2
  if (sum(shares) == 0) shares <- colSums(abs(flows))
  if (sum(shares) == 0) shares[length(shares)] <- 1
  added <- outer(result$batches$means - rowSums(flows), shares / sum(shares))
  list(flows = flows + added, shares = shares)
}

#' @inheritParams flows_of_price
#' @noRd
flow_table <- function(followed, result) {
  adjusted <- flows_of_price(followed, result)
  shares <- adjusted$shares
  values <- stream_means(adjusted$flows, result$batches$paths)
  # One date that holds all the noise has the price's own error.
  if (sum(shares > 0) == 1) values$se[shares > 0] <- result$se
  table <- dated_rows(
    followed$times, result,
    value = values$mean, se = values$se,
    ends = stream_means(followed$ends, result$batches$paths)$mean
  )
  `rownames<-`(table[followed$shown, ], NULL)
}

#' A data frame that starts with `time` and, if the model says what day it is, `date`
#'
#' @param times A numeric vector.
#' @inheritParams cashflows
#' @param ... Further columns.
#' @noRd
dated_rows <- function(times, result, ...) {
  as_of <- result$model[["as_of"]]
  dated <- if (!is.null(as_of)) list(date = dates_at(times, as_of))
  data.frame(c(list(time = times), dated, list(...)))
}
