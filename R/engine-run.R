# The engine writes a stack of layers out as a graph, once, and compiles a program for each query.

#' Layers and draws, with a slot in which the engine may keep their graph until `release_graph()`
#'
#' @param layers A list of `new_layer()`s. The first is the model, whose dates are the time steps.
#' @param draws A `new_draws()`.
#' @noRd
new_graph <- function(layers, draws) list(layers = layers, draws = draws, slot = cpp_new_slot())

#' @param graph A `new_graph()`.
#' @noRd
release_graph <- function(graph) cpp_empty_slot(graph$slot)

#' A layer for the `top` of a graph
#'
#' @inheritParams release_graph
#' @inheritParams new_layer
#' @noRd
last_layer <- function(graph, equations) {
  new_layer("output", equations, max(graph$layers[[1]]$dates, 0))
}

#' Run a query of a graph
#'
#' @inheritParams release_graph
#' @param top A list of further layers, which are evaluated on the last date and then forgotten.
#' @param outputs A character vector: variables of the last layer, as they stand at the end. Or a
#'   list of layer numbers, named by the variables.
#' @param segments A matrix with a row for each run of samples: its stream, first sample and count.
#' @param settings The `engine_settings()`.
#' @param keep A flag: return each path's cells?
#' @param scenarios A list of lists, each with some `inputs` by number, their `shifts`, and the
#'   `elements` of the outputs that are wanted then. Those are the cells; with no scenario, all are.
#' @param earlier `NULL`, or the result for the samples before each segment, from which to go on.
#' @param number `NULL`, or a whole number under which the graph may keep the query's programs.
#' @return A list: `means` and `squares` (about the mean), each cells by segments; `paths`, a
#'   matrix of paths by cells; the `lengths` of the output variables, and the `tags` that hold
#'   their labels; `random`, whether any cell depends on a draw; the `work` of a path, in
#'   additions; and a `doubt` about the names in the last layer, which may be `""`.
#' @noRd
run_graph <- function(graph, top, outputs, segments, settings, keep = FALSE, scenarios = list(),
                      earlier = NULL, number = NULL) {
  query <- c(graph, list(top = top, outputs = outputs, scenarios = scenarios, number = number))
  if (!keep && is_long_run(query, segments) && has_workers()) {
    run_on_workers(query, segments, earlier, settings)
  } else {
    run_here(list(segments = segments, earlier = earlier, keep = keep), query, settings)
  }
}

#' `run_graph()` for a graph that is needed once
#'
#' @inheritParams new_graph
#' @inherit run_graph params return
#' @noRd
run_engine <- function(layers, outputs, draws, segments, settings, keep = FALSE) {
  run_graph(list(layers = layers, draws = draws), list(), outputs, segments, settings, keep)
}

#' @inherit run_graph params return
#' @param part A list of `segments`, `earlier` and perhaps `keep`.
#' @param query A list: a graph's fields, with `top`, `outputs` and `scenarios`.
#' @noRd
run_here <- function(part, query, settings) call_engine(cpp_simulate, query, part, settings)

#' Call one of the engine's entry points, and show its progress
#'
#' @param entry A function of the query, the settings, `plan` and a progress function.
#' @inheritParams run_here
#' @param plan What `entry` is to do.
#' @param activity A string for the progress bar.
#' @noRd
call_engine <- function(entry, query, plan, settings, activity = "Simulating") {
  bar <- NULL
  on.exit(if (!is.null(bar)) cli::cli_progress_done(bar))
  caller <- environment()
  check_lease(settings)
  query$layers <- with_tables(query$layers)
  result <- entry(query, settings, plan, function(share) {
    check_lease(settings)
    bar <<- bar %||% cli::cli_progress_bar(activity, total = 1000, .envir = caller)
    cli::cli_progress_update(set = floor(1000 * share), id = bar)
  })
  if (!is.null(result[["failure"]])) report_failure(result, c(query$layers, query[["top"]]))
  machine$graphs_built <- machine$graphs_built + all(result[["built"]])
  result
}

#' What `run_graph()` finds by compiling without running
#'
#' @inheritParams run_graph
#' @noRd
dry_query <- function(graph, top, outputs) {
  run_graph(graph, top, outputs, matrix(0, 0, 3), engine_settings(0, 1))
}

#' The same for a graph that is needed once
#'
#' @inheritParams run_engine
#' @noRd
dry_run <- function(layers, outputs, draws) {
  dry_query(list(layers = layers, draws = draws), list(), outputs)
}

#' @inheritParams run_engine
#' @noRd
variable_lengths <- function(layers, outputs, draws) dry_run(layers, outputs, draws)$lengths

#' The names of the elements of each output, as a list of character vectors or `NULL`s
#'
#' @param run A list from `run_engine()`.
#' @noRd
output_labels <- function(run) lapply(run$tags, function(tags) tags$elements$names)

#' Warn if the last layer pairs elements by a rule that its author may not have meant
#'
#' @inheritParams run_engine
#' @noRd
warn_of_pairing <- function(layers, draws) {
  top <- layers[[length(layers)]]
  doubt <- if (names_assets(top)) dry_run(layers, top$visible[1], draws)$doubt else ""
  if (nzchar(doubt)) warn(doubt)
}

#' The values of variables that do not depend on the draws
#'
#' @inheritParams variable_lengths
#' @noRd
evaluate_once <- function(layers, outputs, draws) {
  run <- run_engine(layers, outputs, draws, cbind(0, 0, 1), engine_settings(0, 1))
  if (run$random) NA_real_ else run$means[, 1]
}

#' `lapply()` with a progress bar, once it has taken a while
#'
#' @param items A vector or list.
#' @param activity A string.
#' @param work A function of one item.
#' @noRd
each_with_progress <- function(items, activity, work) {
  bar <- NULL
  caller <- environment()
  due <- proc.time()[[3]] + 0.5
  done <- 0
  lapply(items, function(item) {
    if (!is.null(bar) || proc.time()[[3]] > due) {
      bar <<- bar %||% cli::cli_progress_bar(activity, total = length(items), .envir = caller)
      cli::cli_progress_update(set = done, id = bar)
    }
    done <<- done + 1
    work(item)
  })
}
