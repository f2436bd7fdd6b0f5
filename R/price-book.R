# A book of options on one model. Trades go in fixed batches, so that neither the plan nor the
# number of workers can change which of them share a simulation.

trades_in_batch <- 16

#' @param options A list.
#' @param history A value from `check_history()`.
#' @inheritParams price
#' @inheritParams value_problem
#' @return A data frame.
#' @noRd
price_book <- function(options, model, request, history) {
  if (length(options) == 0) abort("`option` is an empty list.")
  if (request$keep_payoffs) abort("`keep_payoffs` takes one option, not a list.")
  self_contained <- !vapply(lapply(options, own_model), is.null, NA)
  model <- if (!all(self_contained) || !missing(model)) check_model(model)
  names <- trade_ids(options)

  batches <- unname(split(unname(options), ceiling(seq_along(options) / trades_in_batch)))
  settings <- request$settings
  rows <- if (has_workers() && length(options) > 1) {
    # Trades that share nothing can go to different workers.
    shares <- can_share(request) && !all(vapply(options, is_early, NA))
    if (!shares) batches <- lapply(unname(options), list)
    on_workers(
      batches, price_batch, settings, "Pricing", model = model, request = request, history = history
    )
  } else {
    each_with_progress(
      batches, "Pricing", function(batch) price_batch(batch, model, request, settings, history)
    )
  }
  book <- book_table(names, do.call(c, rows))
  warn_of_trades(book, "error", "could not be priced")
  warn_of_trades(book, "warning", "drew a warning")
  book
}

#' @param option Any object.
#' @noRd
is_early <- function(option) {
  is.list(option) && (allows_early(option[["exercise"]]) || !is.null(option[["issuer_call"]]))
}

#' Trades can share a run only if they take the same number of paths
#'
#' @inheritParams value_problem
#' @noRd
can_share <- function(request) is.null(request$tolerance)

#' @inheritParams price_book
#' @param model A validated model, or `NULL`.
#' @param settings The `engine_settings()`.
#' @return For each option a list: the columns of its row.
#' @noRd
price_batch <- function(options, model, request, settings, history) {
  request$settings <- settings
  trades <- lapply(options, function(option) {
    attempt(list(), function() {
      problem <- as_problem(option, if (is.null(own_model(option))) model, history)
      simulation <- new_simulation(problem, request)
      list(simulation = simulation, draft = if (!problem$contract$early) first_draft(simulation))
    })
  })
  if (can_share(request)) share_runs(Filter(function(trade) !is.null(trade[["draft"]]), trades))
  lapply(trades, function(trade) {
    trade <- attempt(trade, function() {
      result <- value_problem(simulation = trade$simulation)
      notes <- if (length(result$notes) > 0) paste(result$notes, collapse = " ")
      list(row = c(result_row(result), note = notes))
    })
    c(trade[["row"]], trade[names(trade) %in% c("warning", "error")])
  })
}

#' Run together the trades whose estimators simulate the same paths
#'
#' @param trades A list of lists, each with a `simulation` and its first `draft`.
#' @noRd
share_runs <- function(trades) {
  queries <- lapply(trades, function(trade) price_task(trade$simulation, trade$draft)$fine$query)
  paths <- Map(queries, trades, f = function(query, trade) {
    shared <- c("factor", "antithetic", "sobol", "lattice", "bridge", "rotation", "tilts")
    list(counts = trade$draft$counts, query$graph$draws[shared], query$graph$layers[[1]])
  })
  waiting <- seq_along(trades)
  while (length(waiting) > 1) {
    group <- Filter(function(at) identical(paths[[at]], paths[[waiting[1]]]), waiting)
    waiting <- setdiff(waiting, group)
    # If one of them fails, each runs alone, which shows which.
    if (length(group) > 1) {
      tryCatch(
        run_together(queries[group], paths[[group[1]]]$counts, trades[[1]]$simulation$settings),
        basketmc_error = function(error) NULL
      )
    }
  }
}

#' Give some queries their sums, unless they did not vary and so may not be random
#'
#' @param queries A list of `new_query()`s of one cell, with the same model layer and draws.
#' @inheritParams query_sums
#' @noRd
run_together <- function(queries, counts, settings) {
  graph <- queries[[1]]$graph
  layers <- graph$layers[1]
  tops <- list()
  for (query in queries) {
    layers <- c(layers, query$graph$layers[-1], query$top)
    tops <- c(tops, `names<-`(list(length(layers)), query$outputs))
  }
  run <- run_engine(layers, tops, graph$draws, query_segments(queries[[1]], counts), settings)
  for (at in which(rowSums(run$squares) > 0)) {
    own <- lapply(run[c("means", "squares")], function(sums) sums[at, , drop = FALSE])
    assign("sums", list(c(own, list(counts = counts, random = TRUE))), queries[[at]])
  }
}

#' @param labels A character vector.
#' @param rows A list of named lists.
#' @noRd
book_table <- function(labels, rows) {
  numbers <- c("price", "se", "conf_low", "conf_high", "paths", "seed")
  texts <- c("note", "warning", "error")
  found <- setdiff(unique(unlist(lapply(rows, names))), texts)
  headings <- c(union(c(numbers, "reduction"), found), texts)
  columns <- lapply(stats::setNames(nm = headings), function(column) {
    lacking <- if (column %in% c("reduction", texts)) NA_character_ else NA_real_
    if (column == "ended") lacking <- NA
    values <- lapply(rows, `[[`, column)
    unlist(replace(values, lengths(values) == 0, lacking))
  })
  `rownames<-`(list2DF(c(list(option = labels), columns)), make.unique(labels))
}

#' @param book A `book_table()`.
#' @param column,what Strings.
#' @noRd
warn_of_trades <- function(book, column, what) {
  affected <- which(!is.na(book[[column]]))
  if (length(affected) > 0) {
    warn(
      sprintf(
        "%d of %s %s: %s.", length(affected), count_of(nrow(book), "option"), what,
        enumerate(book$option[affected])
      ),
      sub("\n.*", "", book[[column]][affected[1]]),
      sprintf("The column `%s` has each message.", column)
    )
  }
}
