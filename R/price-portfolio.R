# `price()` of a portfolio.

#' @param book A `new_book()`.
#' @inheritParams value_problem
#' @return An `mc_portfolio`.
#' @noRd
price_portfolio <- function(book, request) {
  request <- book_request(book, request)
  if (!is.null(request$tolerance)) {
    # The trades' errors could all lie on one side.
    request$tolerance <- request$tolerance / max(sum(abs(book$quantity)), 1e-300)
  }
  trades <- value_trades(book, request)
  net <- net_trades(book, trades)
  growth <- if (has_default_paths(request)) greek_growth(book, trades, net)
  again <- which(growth > 1)
  if (length(again) > 0) {
    trades[again] <- value_trades(
      book, request, again, Map(longer_plan, trades[again], growth[again])
    )
    net <- net_trades(book, trades)
  }
  forward_warnings(by_trade(trades, book))
  report_portfolio(book, request, trades, net)
}

#' @inheritParams price_portfolio
#' @param chosen A numeric vector: some of the distinct trades.
#' @param plans A list with a plan or `NULL` for each of those.
#' @return A list with a `value_trade()` for each.
#' @noRd
value_trades <- function(book, request, chosen = seq_along(book$options), plans = list(NULL)) {
  items <- Map(list, problem = book$problems[chosen], plan = plans)
  trades <- for_each_item(items, value_trade, request$settings, "Pricing", request = request)
  all <- replace(rep(list(list()), length(book$options)), chosen, trades)
  refuse_failed(by_trade(all, book), "cannot be priced")
  trades
}

#' @param item A list: the `problem`, and `NULL` or its `plan`.
#' @inheritParams price_batch
#' @return An `attempt()` with the `result`, and as `new_netted()`s its `price` and any `greeks`,
#'   each of which is a derivative in an input that has an `owner`.
#' @noRd
value_trade <- function(item, request, settings) {
  request$settings <- settings
  attempt(list(), function() value_problem(item$problem, request, item$plan, netted = TRUE))
}

#' @param simulation A `new_simulation()`.
#' @inheritParams report
#' @param result Its `mc_price`.
#' @inherit value_trade return
#' @noRd
netting_terms <- function(simulation, plan, sums, result) {
  errors <- rbind(grid_errors(sums$price))
  batches <- result$batches
  terms <- list(result = result, price = as_netted(
    result$price, result$se, cbind(batches$means), batches$paths, sums$price, errors
  ))
  if (is.null(sums$greeks)) {
    return(terms)
  }
  rows <- planned_greeks(simulation, plan$greeks)$rows
  all <- settled_greeks(rows, plan$greeks, sums$greeks)
  # With a right that may be used today, the Greeks need not be those that the checks saw.
  found <- if (length(sums$greeks$today) == 0) sums$greeks$groups
  parts <- if (is.null(found)) {
    list(seq_len(nrow(rows)))
  } else {
    lapply(plan$greeks$groups, `[[`, "rows")
  }
  greeks <- new_netted(numeric(nrow(rows)))
  for (at in seq_along(parts)) {
    own <- parts[[at]]
    part <- as_netted(
      all$mean[own], all$se[own], all$values[, own, drop = FALSE], rep(1, nrow(all$values)),
      found[[at]], `colnames<-`(all$errors[own, , drop = FALSE], error_sources)
    )
    greeks <- add_netted(greeks, part, 1, own)
  }
  c(terms, list(greeks = netted_part(greeks, which(rows$asked)), owner = rows$owner[rows$asked]))
}

#' The totals of a book
#'
#' @inheritParams price_portfolio
#' @param trades A list from `value_trades()`.
#' @return A list: the `price` and any `greeks` as `new_netted()`s; the `rows` of the latter; and
#'   for each trade its own `tables` of Greeks, and the `places` of those among the rows or `NA`.
#' @noRd
net_trades <- function(book, trades) {
  price <- new_netted(0)
  for (at in seq_along(trades)) price <- add_netted(price, trades[[at]]$price, book$quantity[at])
  if (is.null(trades[[1]][["greeks"]])) {
    return(list(price = price))
  }
  tables <- lapply(trades, trade_greeks, book$assets)
  # An option's own parameters have no meaning in another.
  shared <- lapply(trades, function(trade) trade$owner != "option")
  rows <- book_greek_rows(
    do.call(rbind, Map(function(table, kept) table[kept, ], tables, shared)), book
  )
  greeks <- new_netted(numeric(nrow(rows)))
  places <- Map(
    function(table, kept) replace(match(greek_keys(table), greek_keys(rows)), !kept, NA), tables,
    shared
  )
  for (at in seq_along(trades)) {
    own <- which(shared[[at]])
    part <- netted_part(trades[[at]]$greeks, own)
    greeks <- add_netted(greeks, part, book$quantity[at], places[[at]][own])
  }
  list(price = price, greeks = greeks, rows = rows, tables = tables, places = places)
}

#' A trade's Greeks, with its assets as the whole market names and orders them
#'
#' @param trade A `value_trade()`.
#' @inheritParams per_asset
#' @noRd
trade_greeks <- function(trade, assets) {
  table <- trade$result$greeks
  table$maturity <- table[["maturity"]] %||% rep(NA_real_, nrow(table))
  own <- names(trade$result$model[["spot"]])
  if (length(own) == 1 && assets$count > 1) {
    table$asset[startsWith(table$greek, "d/d") & trade$owner == "model"] <- own
  }
  swapped <- which(match(table$asset, assets$names) > match(table$asset2, assets$names) &
    !startsWith(table$greek, "d/d"))
  table[swapped, c("asset", "asset2")] <- table[swapped, c("asset2", "asset")]
  table
}

#' @param table A data frame of Greeks.
#' @noRd
greek_keys <- function(table) {
  paste(table$greek, table$asset, table$asset2, table$maturity, sep = "\r")
}

#' The rows of a book's Greeks. An asset that no trade reads has its rows too.
#'
#' @param table A data frame: those of all its trades.
#' @inheritParams price_portfolio
#' @noRd
book_greek_rows <- function(table, book) {
  labels <- book$assets$names %||% as.character(seq_len(book$assets$count))
  kinds <- intersect(c("delta", "gamma", "vega", "dividend", "vanna", "volga"), table$greek)
  columns <- c("greek", "asset", "asset2", "maturity")
  all <- greek_rows(rep(kinds, each = length(labels)), "", "", rep(labels, length(kinds)))
  rows <- rbind(table[columns], all[columns])
  rows <- rows[!duplicated(greek_keys(rows)), ]
  rank <- match(sub("^d/d.*", "parameters", rows$greek), greek_names)
  rows <- rows[order(
    rank, match(rows$greek, rows$greek), match(rows$asset, labels), match(rows$asset2, labels),
    rows$maturity
  ), ]
  keys <- factor(greek_keys(table), greek_keys(rows))
  methods <- vapply(split(table$method, keys), function(used) toString(unique(used)), "")
  `rownames<-`(cbind(rows, method = unname(methods)), NULL)
}

#' The standard error that each netted Greek aims for
#'
#' A hedge may leave next to nothing, so none needs to be known better than a share of what the
#' trades have without their signs.
#'
#' @inheritParams net_trades
#' @param net A list from `net_trades()`.
#' @noRd
netted_goals <- function(book, net) {
  gross <- numeric(nrow(net$rows))
  for (at in seq_along(net$tables)) {
    own <- which(!is.na(net$places[[at]]))
    places <- net$places[[at]][own]
    gross[places] <- gross[places] + abs(book$quantity[at] * net$tables[[at]]$estimate[own])
  }
  sizes <- pmax(abs(net$greeks$mean), tuning$book$hedged_share * gross)
  second <- net$rows$greek %in% c("gamma", "cross_gamma", "theta", "vanna", "volga")
  goals <- tuning$book$goals[1 + second] * largest_of_kind(net$rows, sizes)
  replace(goals, startsWith(net$rows$greek, "d/d"), NA)
}

#' By what factor each trade's paths should grow for the netted Greeks to meet their goals
#'
#' At the least cost, a trade's paths are in proportion to its part in the standard error.
#'
#' @inheritParams netted_goals
#' @inheritParams net_trades
#' @noRd
greek_growth <- function(book, trades, net) {
  growth <- rep(1, length(trades))
  if (is.null(net[["greeks"]])) {
    return(growth)
  }
  excess <- netted_se(net$greeks) / netted_goals(book, net)
  for (row in which(excess > 1 & !net$rows$greek %in% shocked_greeks)) {
    parts <- abs(book$quantity) *
      mapply(function(table, places) sum(table$se[places %in% row]), net$tables, net$places)
    growth <- pmax(growth, 1.5 * excess[row]^2 * parts * sum(parts) / sum(parts^2), na.rm = TRUE)
  }
  2^pmin(round(log2(growth)), log2(tuning$book$most_growth))
}

#' A trade's plan, with more paths for its Greeks
#'
#' @inheritParams trade_greeks
#' @param growth A number.
#' @noRd
longer_plan <- function(trade, growth) {
  plan <- trade$result$plan
  plan$greeks$groups <- lapply(plan$greeks$groups, function(group) {
    `[[<-`(group, "counts", growth * group$counts)
  })
  plan
}

#' @inheritParams netted_goals
#' @inheritParams net_trades
#' @inheritParams price_portfolio
#' @noRd
report_portfolio <- function(book, request, trades, net) {
  ids <- names(book$portfolio$trades)
  quantity <- unname(book$portfolio$quantity)
  results <- stats::setNames(lapply(trades, `[[`, "result")[book$distinct], ids)
  each <- function(field) unname(vapply(results, `[[`, 0, field))
  result <- list(
    price = net$price$mean, se = netted_se(net$price), grid_error = netted_bias(net$price),
    df = min(tuning$streams - 1, each("df")), seed = request$settings$seed,
    trades = data.frame(
      id = ids, quantity = quantity, price = each("price"), se = each("se"),
      value = quantity * each("price")
    ),
    notes = ended_trades(results), results = results, portfolio = book$portfolio, model = book$model
  )
  if (!is.null(net[["greeks"]])) {
    columns <- c("greek", "asset", "asset2", "estimate", "se", "method", "bias")
    if (!all(is.na(net$rows$maturity))) columns <- c(columns, "maturity")
    se <- netted_se(net$greeks)
    table <- cbind(net$rows, estimate = net$greeks$mean, se = se, bias = netted_bias(net$greeks))
    tables <- net$tables[book$distinct]
    own <- cbind(id = rep(ids, vapply(tables, nrow, 0)), do.call(rbind, tables)[columns])
    result[c("greeks", "greeks_df", "trade_greeks")] <-
      list(table[columns], result$df, `rownames<-`(own, NULL))
    goals <- if (has_default_paths(request)) netted_goals(book, net) else NA * se
    result$notes <- c(result$notes, missed_targets(bias_accuracy(table, "steps", goals)))
  }
  `class<-`(result, "mc_portfolio")
}

#' A sentence on the trades that can pay nothing more, if there are any
#'
#' @param results A named list of `mc_price`s.
#' @noRd
ended_trades <- function(results) {
  ended <- names(Filter(function(result) isTRUE(result[["ended"]]), results))
  sprintf("These trades have ended, and are worth 0: %s.", enumerate(ended))[length(ended) > 0]
}
