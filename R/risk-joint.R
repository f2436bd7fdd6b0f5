# Many trades on the same paths of one market. Each follows the market's layer through a layer that
# shows it only its own assets, and a last one adds it to those before it.

#' @param book A `new_book()`.
#' @param results A list with each distinct trade's `mc_price`.
#' @param live A numeric vector: those that still pay.
#' @param times A numeric vector: when their values are wanted.
#' @inheritParams value_problem
#' @return A list: the `times`; the last time at which a trade has a value, its `horizon`; the
#'   market's `dynamics` and `steps`; the `trades`, each with its `layers` up to a `valuation`, its
#'   `assets` by position or `NULL` for all, its `quantity`, its `lag` and what is `known`; and the
#'   `work` of a path.
#' @noRd
new_joint_market <- function(book, results, live, times, request) {
  problems <- Map(book$problems[live], results[live], f = function(problem, result) {
    resolution <- rebuild(result[["resolution"]], new_resolution, every_date = TRUE)
    quietly(pose_problem(problem$option, problem$model, resolution))
  })
  perpetual <- vapply(problems, function(problem) problem$contract$perpetual, NA)
  lags <- vapply(problems, function(problem) payment_lag(problem$option), 0)
  ends <- vapply(problems, function(problem) max(problem$dates), 0)
  last <- max(ends + lags, if (any(perpetual)) times)
  names <- intersect(book$assets$names, traded_names(problems))
  model <- model_in_years(on_assets(book$model, names))
  wanted <- Reduce(merge_dates, lapply(unique(lags), function(lag) times - lag), times)
  dates <- valuation_dates(wanted[wanted <= last], last, model)
  steps <- joint_steps(model, problems, dates)
  attr(model, "resolution") <- new_resolution(grid = steps)
  dynamics <- dynamics(model, max(steps, 0))
  bridged <- vapply(problems, is_bridged, NA)
  draws <- replace(as.list(0 * bridged), bridged, hit_draw_numbers(problems[bridged]))
  if (any(bridged)) dynamics <- with_hit_draws(with_jump_times(dynamics), max(unlist(draws)))
  if (is.null(dynamics$increment) && last > 0) {
    scales <- market_scales(problems[[1]], request$settings)
    dynamics <- with_increment(`[[<-`(problems[[1]], "dynamics", dynamics), scales)$dynamics
  }
  count <- sum(vapply(problems, function(problem) sum(dates < max(problem$dates)), 0))
  paths <- request$lsm[["training_paths"]] %||% paths_within(tuning$budgets$valuation, count)
  fitted <- for_each_item(
    Map(
      list, problem = problems, priced = book$problems[live], result = results[live], draw = draws
    ),
    valued_trade,
    request$settings, "Fitting",
    dates = dates, steps = steps, paths = paths, request = request
  )
  failures <- replace(rep(list(list()), length(book$options)), live, fitted)
  refuse_failed(by_trade(failures, book), "cannot be valued on later dates")
  trades <- Map(fitted, problems, book$quantity[live], f = function(trade, problem, quantity) {
    own <- assets_of(problem$model)$names
    list(
      layers = trade$layers, assets = if (!identical(own, names)) match(own, names),
      quantity = quantity, lag = payment_lag(problem$option), known = trade$known
    )
  })
  list(
    times = times, horizon = if (any(perpetual)) Inf else last, dynamics = dynamics, steps = steps,
    trades = trades, work = path_size(list(layers = list(dynamics$layer), draws = dynamics$draws)) +
      tuning$policy_work * (count + length(times))
  )
}

#' @param problems A list of `new_problem()`s.
#' @return A character vector, or `NULL` if the assets have no names.
#' @noRd
traded_names <- function(problems) {
  unique(unlist(lapply(problems, function(problem) assets_of(problem$model)$names)))
}

#' Today, some times, and enough between them to renew the martingale controls
#'
#' @inheritParams new_joint_market
#' @param last A number: the trades' last date.
#' @inheritParams assets_of
#' @noRd
valuation_dates <- function(times, last, model) {
  given <- merge_dates(c(0, times[times > 0]), last)
  if (last == 0 || keeps_steps(traits(model))) {
    return(given)
  }
  merge_dates(given, subdivide(given, tuning$exposure$fewest_dates / last))
}

#' Time steps that hold every trade's dates, and give none fewer steps than it has alone
#'
#' @inheritParams valuation_dates
#' @inheritParams traded_names
#' @param dates A numeric vector from `valuation_dates()`.
#' @noRd
joint_steps <- function(model, problems, dates) {
  steps <- time_steps(model, Reduce(merge_dates, lapply(problems, `[[`, "dates"), dates))
  for (own in lapply(problems, function(problem) problem$dynamics$layer$dates)) {
    if (sum(steps <= max(own, 0) * (1 + 1e-12)) < length(own)) steps <- merge_dates(steps, own)
  }
  steps
}

#' Each path's netted values on some of a market's times
#'
#' @param market A `new_joint_market()`.
#' @param dates A numeric vector: positions among its times.
#' @inheritParams run_engine
#' @return A list of matrices, paths by dates: the fitted `values`, the present value of what is
#'   paid later less its controls as `futures`, and the `discounts`.
#' @noRd
joint_paths <- function(market, dates, draws, segments, settings) {
  trades <- market$trades
  drawing <- function(layers) {
    used <- all.names(as.expression(unlist(lapply(layers, `[[`, "equations"))))
    any(c("rnorm", "runif", "rpois") %in% used)
  }
  # Draws are numbered in turn, so a trade's own would give the market others in each batch.
  whole <- drawing(list(market$dynamics$layer)) &&
    drawing(unlist(lapply(trades, `[[`, "layers"), FALSE))
  batches <- split(trades, ceiling(seq_along(trades) / if (whole) Inf else tuning$exposure$batch))
  total <- 0
  for (batch in batches) {
    layers <- joint_layers(market$dynamics$layer, batch, market$times[dates])
    seen <- run_engine(layers, names(netting_equations), draws, segments, settings, TRUE)$paths
    total <- total + seen
  }
  part <- function(seen, at) seen[, (at - 1) * length(dates) + seq_along(dates), drop = FALSE]
  list(values = part(total, 1), futures = part(total, 2), discounts = part(seen, 3))
}

#' @param model The market's `new_layer()`.
#' @param trades A list: some of a `new_joint_market()`'s.
#' @inheritParams new_joint_market
#' @noRd
joint_layers <- function(model, trades, times) {
  dates <- c(0, model$dates)
  last <- max(dates)
  asked <- times
  times <- pmin(snap(times, dates), last)
  clock <- new_layer("valuation", list(values = quote(.history(model$.discount))), unique(times))
  nothing <- list(
    values = 0 * times, futures = 0 * times,
    discounts = call("[", quote(valuation$values), match(times, clock$dates))
  )
  viewed <- !all(vapply(lapply(trades, `[[`, "assets"), is.null, NA))
  layers <- list(model, clock, new_layer("netting", nothing, last))
  if (viewed) {
    layers[[1]]$name <- "market"
    layers[[2]] <- rebuild(
      clock, new_layer, equations = list(values = quote(.history(market$.discount)))
    )
  }
  for (trade in trades) {
    own <- lapply(trade$layers, function(layer) `[[<-`(layer, "dates", snap(layer$dates, dates)))
    known <- own[[length(own)]]$dates
    values <- list(
      quantity = trade$quantity, at = findInterval(times, known),
      pending = if (trade$lag > 0) pending_payments(trade, asked, known) else 0
    )
    netting <- new_layer("netting", lapply(netting_equations, fill, values), last)
    if (viewed) own <- with_own_assets(own, model, trade$assets)
    layers <- c(layers, own, list(netting))
  }
  layers
}

netting_equations <- alist(
  values = netting$values + quantity * (valuation$values[at] + pending / netting$discounts),
  futures = netting$futures + quantity * (valuation$futures[at] + pending),
  discounts = netting$discounts
)

#' An expression: on each of some times, the present value of what is fixed and not yet paid
#'
#' @param trade One of a `new_joint_market()`'s.
#' @inheritParams new_joint_market
#' @param dates A numeric vector: those of its valuation.
#' @noRd
pending_payments <- function(trade, times, dates) {
  times <- times + 1e-11
  fill(quote(c(0, valuation$receipts)[now] - c(0, valuation$receipts)[before] + known), list(
    now = findInterval(times, dates) + 1, before = findInterval(times - trade$lag, dates) + 1,
    known = c(outer(times, trade$known$times, `<`) %*% trade$known$values)
  ))
}

#' A trade's layers, after one that shows them the market as a model of their own assets
#'
#' @param layers A list of `new_layer()`s.
#' @inheritParams joint_layers
#' @param assets A numeric vector, or `NULL` for all.
#' @noRd
with_own_assets <- function(layers, model, assets) {
  count <- length(model$parameters$spot)
  assets <- assets %||% seq_len(count)
  imported <- unlist(lapply(layers, function(layer) names(layer$imports)[layer$imports == "model"]))
  read <- union(imported, unlist(lapply(layers, qualified_names, "model")))
  equations <- lapply(stats::setNames(nm = read), function(name) {
    whole <- read_from("market", name)
    blocks <- if (name == ".jump_prices") seq_len(2 * timed_jumps) - 1 else 0
    shared <- name %in% c(".discount", ".reversion", ".jump_waits", ".hit_draws") ||
      startsWith(name, ".rate_") || name == "r" && !is.null(model$equations[[".rate_gap"]])
    if (shared) whole else call("[", whole, c(outer(assets, count * blocks, `+`)))
  })
  last <- max(unlist(lapply(layers, `[[`, "dates")))
  view <- new_layer("model", equations, model$dates[model$dates <= last], visible = read)
  option <- match("option", vapply(layers, `[[`, "", "name"), 1)
  layers[[option]]$equations <- lapply(layers[[option]]$equations, function(code) {
    rewritten(code, function(part) if (is_call_to(part, ".correlated")) call("[", part, assets))
  })
  c(list(view), layers)
}
