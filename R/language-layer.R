#' Equations that the engine evaluates together
#'
#' A simulation is a stack of layers: the model, the option, and the estimator. Each reads the
#' variables of those before it, or starts from the one that its field `below` numbers. Its field
#' `inputs` names the parameters and initial values in which `.gradient()` differentiates. The
#' package's own names start with a dot.
#'
#' @param equations A `{ }` block of assignments, or a named list of expressions.
#' @param dates An increasing numeric vector: the times at which they are evaluated.
#' @param parameters,initial Named lists of numeric vectors.
#' @param watched A flag: should every variable be checked for NaN and infinity?
#' @noRd
new_layer <- function(equations, dates, parameters = list(), initial = list(), watched = FALSE) {
  list(
    equations = if (is.list(equations)) equations else assignments(equations),
    dates = dates, parameters = parameters, initial = initial, watched = watched,
    inputs = character()
  )
}

#' The right-hand sides of a block of assignments, named by their left-hand sides
#'
#' @param block A call: a block in braces.
#' @noRd
assignments <- function(block) {
  lines <- as.list(block)[-1]
  `names<-`(lapply(lines, `[[`, 3), as.character(lapply(lines, `[[`, 2)))
}

#' Put values or expressions in place of names
#'
#' @param template An expression.
#' @param values A named list.
#' @noRd
fill <- function(template, values) eval(call("substitute", template, values))

#' The variables of a layer that users may read
#'
#' @param layer A `new_layer()`.
#' @noRd
public_variables <- function(layer) {
  variables <- names(layer$equations)
  variables[!startsWith(variables, ".")]
}

#' This step's part of a parameter that holds a vector for each step
#'
#' @param name A string.
#' @param count A number: the length of each vector.
#' @param first A number: the step to which the first vector belongs.
#' @noRd
on_step <- function(name, count, first = 1) {
  fill(quote(values[(step - first) * count + 1:count]), list(
    values = as.name(name), count = count, first = first
  ))
}

#' @param elements A list of expressions.
#' @return The expression that joins them.
#' @noRd
vector_of <- function(elements) as.call(c(quote(c), unname(elements)))

#' @param matrix A numeric matrix.
#' @param vector An expression.
#' @noRd
matrix_times <- function(matrix, vector) {
  vector_of(lapply(
    seq_len(nrow(matrix)), function(row) call("sum", call("*", unname(matrix[row, ]), vector))
  ))
}

#' The variables whose lag a user's layer reads
#'
#' @inheritParams public_variables
#' @noRd
lagged_names <- function(layer) unlist(lapply(layer$reads, `[[`, "lagged"), use.names = FALSE)
