# One simulation lives for a call. It keeps all that has been built or sampled, so the pilot of a
# plan is the first part of its run.

#' @param problem A `new_problem()`.
#' @param request A `new_request()`.
#' @return The environment of this call, to be given to `close_simulation()`.
#' @noRd
new_simulation <- function(problem, request) {
  force(problem)
  settings <- request$settings
  built <- new.env(FALSE, emptyenv())
  graphs <- seconds <- list()
  drafts <- 0
  phase <- "plan"
  since <- cpp_clock()
  graphs_before <- machine$graphs_built
  environment()
}

#' @param simulation A `new_simulation()`.
#' @noRd
close_simulation <- function(simulation) for (graph in simulation$graphs) release_graph(graph)

#' A value that is worked out only the first time that its key is asked for
#'
#' @inheritParams close_simulation
#' @param key A vector.
#' @param value Any value but `NULL`.
#' @param draft A number: the draft to which the value belongs.
#' @noRd
recall <- function(simulation, key, value, draft = 1) {
  if (length(key) > 1) key <- paste(key, collapse = " ")
  built <- simulation$built
  if (length(built[[key]]) < draft || is.null(built[[key]][[draft]])) {
    built[[key]][draft] <- list(value)
  }
  built[[key]][[draft]]
}

#' A `new_graph()` that lives as long as the simulation
#'
#' @inheritParams close_simulation
#' @param stack A list with `layers` and `draws`.
#' @noRd
simulation_graph <- function(simulation, stack) {
  graph <- new_graph(stack$layers, stack$draws)
  simulation$graphs <- c(simulation$graphs, list(graph))
  graph
}

#' A value, with the time that it takes put down to a phase
#'
#' @inheritParams recall
#' @param phase A string.
#' @noRd
in_phase <- function(simulation, phase, value) {
  outer <- enter_phase(simulation, phase)
  on.exit(enter_phase(simulation, outer))
  value
}

#' @inheritParams in_phase
#' @return The phase that ends.
#' @noRd
enter_phase <- function(simulation, phase) {
  ending <- simulation$phase
  now <- cpp_clock()
  simulation$seconds[[ending]] <- sum(simulation$seconds[[ending]], now - simulation$since)
  simulation$since <- now
  simulation$phase <- phase
  ending
}
