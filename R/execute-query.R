# A query is a set of cells of a graph. It keeps its sums, so more paths cost only those that are
# new.

#' @inheritParams run_graph
#' @param stream A number: that before the first stream.
#' @param first `NULL`, or for the user's own paths the first to use. The streams share those out.
#' @return The environment of this call.
#' @noRd
new_query <- function(graph, top, outputs, scenarios = list(), stream = 0, first = NULL) {
  # No argument may be left to be evaluated later.
  list(graph, top, outputs, scenarios, stream, first)
  sums <- list()
  number <- machine$queries <- (machine$queries + 1) %% .Machine$integer.max
  environment()
}

#' @param query A `new_query()`.
#' @param counts A numeric vector: the samples in each stream.
#' @param done A numeric vector: those that are left out.
#' @return The segments for `run_graph()`.
#' @noRd
query_segments <- function(query, counts, done = 0) {
  first <- if (is.null(query$first)) done else query$first + cumsum(counts) - counts
  cbind(query$stream + seq_along(counts), first, counts - done)
}

#' @inheritParams query_segments
#' @param settings The `engine_settings()`.
#' @return A list: the `counts`, and the `means`, `squares`, `random` and `work` of `run_graph()`.
#' @noRd
query_sums <- function(query, counts, settings) {
  earlier <- NULL
  for (sums in query$sums) {
    if (length(sums$counts) != length(counts)) next
    if (all(sums$counts == counts)) {
      return(sums)
    }
    continues <- all(sums$counts < counts, sums$counts %% block_paths == 0, is.null(query$first))
    if (continues && sum(sums$counts) > sum(earlier$counts)) earlier <- sums
  }
  run <- run_graph(
    query$graph, query$top, query$outputs, query_segments(query, counts, earlier$counts %||% 0),
    settings,
    scenarios = query$scenarios, earlier = earlier, number = query$number
  )
  sums <- c(list(counts = counts), run[c("means", "squares", "random", "work")])
  query$sums <- c(query$sums, list(sums))
  sums
}

#' The `work` of one sample of a query, whether or not it has had a run of its own
#'
#' @inheritParams query_segments
#' @noRd
query_work <- function(query) {
  query$sums[[1]][["work"]] %||% dry_query(query$graph, query$top, query$outputs)$work
}

#' Some quantities, each a weighted sum of a query's cells
#'
#' @inheritParams query_segments
#' @param row,cell,weight Numeric vectors with an element for each term. Rows count from 1.
#' @noRd
new_quantities <- function(query, row = 1, cell = 1, weight = 1) {
  list(query = query, row = rep_len(row, length(cell)), cell = cell, weight = weight)
}

#' @param quantities Some `new_quantities()`.
#' @param cells A matrix with a row for each cell.
#' @return A matrix with a column for each quantity.
#' @noRd
combine_cells <- function(quantities, cells) {
  t(unname(rowsum(quantities$weight * cells[quantities$cell, , drop = FALSE], quantities$row)))
}

#' A matrix of estimates, streams by quantities
#'
#' @inheritParams combine_cells
#' @inheritParams query_sums
#' @noRd
stream_values <- function(quantities, counts, settings) {
  combine_cells(quantities, query_sums(quantities$query, counts, settings)$means)
}

#' Several sets of quantities from one query, in which each cell is computed once
#'
#' @inheritParams new_query
#' @param equations A named list that defines `cells`.
#' @param sets A list of `new_terms()`.
#' @return A list of `new_quantities()`.
#' @noRd
quantities_of <- function(graph, equations, sets, stream = 0) {
  terms <- do.call(rbind, sets)
  moves <- paste(terms[, "a"], terms[, "by_a"], terms[, "b"], terms[, "by_b"])
  scenario <- match(moves, unique(moves))
  place <- scenario * (max(terms[, "element"]) + 1) + terms[, "element"]
  cell <- match(place, sort(unique(place)))
  firsts <- match(seq_len(max(cell)), cell)
  scenarios <- lapply(unname(split(firsts, scenario[firsts])), function(own) {
    inputs <- terms[own[1], c("a", "b")]
    list(
      inputs = inputs[inputs > 0], shifts = terms[own[1], c("by_a", "by_b")][inputs > 0],
      elements = terms[own, "element"]
    )
  })
  query <- new_query(graph, list(last_layer(graph, equations)), "cells", scenarios, stream)
  set <- rep(seq_along(sets), vapply(sets, nrow, 0))
  lapply(unname(split(seq_along(set), set)), function(own) {
    new_quantities(query, terms[own, "row"], cell[own], terms[own, "weight"])
  })
}
