# All that layers can read of each other, beside the `visible` variables of a model, an option and a
# user's expressions. Names in the first two start with a dot, which no user's name can.
layer_exports <- list(
  model = c(
    "S", # the asset prices
    ".discount", # the discount factor from today
    ".diffusion", # each log price's variance in the latest step, apart from jumps
    ".skew", ".shocks", # the slope of that in the log price, and the normals that drive it
    ".jump_prices", ".jump_waits", # see `with_jump_times()`
    ".hit_draws", # see `with_hit_draws()`
    ".carry", # the logarithm of each forward over its spot
    ".log_forward", # the logarithm of each forward
    ".martingale", # a process whose increments have mean 0, where `.carry` gives none
    ".motion", # the Brownian motion that drives each price
    ".surprises", # such a process for jumps and for the state beside the prices
    ".rate_moved", # by rho
    ".rate_gap", ".rate_excess", ".rate_variance", ".reversion", # see `short_rate_equations`
    ".log_return", ".log_mean", ".log_variance", # lognormal: the log return, and its law
    ".drift", ".sd", # lognormal: the mean and deviation of the latest step
    ".residual_variance", # under a mixture: the variance that is integrated, not simulated
    ".loading", # under conditioning on one direction: each log price's loading on it
    ".smile_moved", ".vol_time", ".late", # local volatility: see `smile_at()`
    ".early_motion", # for gamma: see `with_steering()`
    ".spot_move", # for Greeks: see `dispersed()`
    ".pairs_moved" # for Greeks: the shift of each correlation
  ),
  option = c(
    "payoff", # what is paid if the contract ends on this date
    ".paid", # the present value of its payments so far
    ".excess" # by how much it is in the money
  ),
  regression = c(
    "payoff", "received", "eligible", "basis", "martingales", # see `state_layer()`
    "payoffs", "receipts", "discounts" # see `survey()`
  ),
  # See `policy_layer()`.
  policy = c("stop", "exercised", "realised", "value", "hedged", "alive", "left"),
  memory = "held", # see `memory_layers()`
  valuation = c("values", "futures", "receipts"), # see `valued_trade()`
  netting = c("values", "futures", "discounts"), # see `joint_layers()`
  today = c("value", "open"), # see `today_equations()`
  estimator = c( # see `new_estimator()`
    "payoff", "estimate", "uncontrolled", "hedged", "controls", "grids", "chances", "log_terms"
  ),
  greeks = c("target", "curvatures"), # see `new_subject()`
  density = c("log_density", "score", "scales"), # for the likelihood ratio
  conditional = "mean", # see `conditional_mean()`
  choice = "fitted", # its present value when a holder chose
  regressors = character(), control = character(), # a user's expressions
  output = character() # values that only R reads
)

#' Equations that the engine evaluates together
#'
#' A simulation is a stack of layers: the model, the option, and the estimator. A bare name is the
#' layer's own or one of its `imports`. `option$payoff` reads from the nearest layer below with that
#' name, which must export it. So no name in one layer can change the meaning of one in another.
#'
#' @param name A string: a name in `layer_exports`, and a number if the stack has several such.
#' @param equations A `{ }` block of assignments, or a named list of expressions.
#' @param dates An increasing numeric vector: the times at which they are evaluated.
#' @param parameters,initial Named lists of numeric vectors.
#' @param visible A character vector: the variables that users' equations may read.
#' @param imports A character vector of layer names, named by the variables read from them.
#' @param inputs A character vector: the parameters and initial values in which `.gradient()`
#'   differentiates.
#' @param time_shifts A numeric vector, in a model: for today and each date, the share of the time
#'   that passes by which it comes nearer. If it is not empty, that time is the last input.
#' @param checked A flag: is it a user's, in which every variable is checked for NaN and infinity?
#' @param sources `NULL`, or a named character vector: how an error refers to each equation.
#' @param counts_steps A flag: are the dates step numbers, and not years?
#' @param tables A list of matrices, in a model. Each column is a table for `.lookup()`, which
#'   numbers them all in turn: the first and last of its evenly spaced knots, and then their values.
#'   Or a function that makes that list when it is needed, from the names of the inputs that may
#'   move.
#' @param assets A character vector: in a user's layer, the assets' names. If there are any, the
#'   engine matches the layer's vectors by their names, and otherwise by position.
#' @param relisted A character vector: the values that were put in the assets' order from another.
#' @noRd
new_layer <- function(name, equations, dates, parameters = list(), initial = list(),
                      visible = character(), imports = c(S = "model"), inputs = character(),
                      time_shifts = numeric(), checked = FALSE, sources = NULL,
                      counts_steps = FALSE, tables = list(), assets = character(),
                      relisted = character()) {
  if (!is.list(equations)) equations <- assignments(equations)
  exports <- layer_exports[[name]] %||% layer_exports[[sub("[0-9]+$", "", name)]]
  defined <- c(names(equations), names(parameters))
  check_fields(
    "new_layer",
    "a name in `layer_exports`" = !is.null(exports),
    "each name defined once" = all(match(defined, defined) == seq_along(defined)),
    "dates in order" = !is.unsorted(dates)
  )
  list(
    name = name, equations = equations, dates = dates, parameters = parameters, initial = initial,
    visible = visible, imports = if (name != "model") imports, inputs = inputs,
    time_shifts = time_shifts, checked = checked, sources = sources, counts_steps = counts_steps,
    tables = tables, assets = assets, relisted = relisted, exports = c(exports, visible)
  )
}

#' A layer with further equations and values, which may replace only those named in `replacing`
#'
#' @param layer A `new_layer()`.
#' @inheritParams new_layer
#' @param replacing A character vector.
#' @noRd
extend_layer <- function(layer, equations = list(), parameters = list(), initial = list(),
                         replacing = character()) {
  joined <- function(old, new) {
    replaced <- names(new) %in% intersect(replacing, names(old))
    old[names(new)[replaced]] <- new[replaced]
    c(old, new[!replaced])
  }
  layer$initial[names(initial)] <- initial
  rebuild(
    layer, new_layer,
    equations = joined(layer$equations, equations),
    parameters = joined(layer$parameters, parameters)
  )
}

#' A stack of layers whose model has its tables made
#'
#' @param layers A list of `new_layer()`s.
#' @noRd
with_tables <- function(layers) {
  model <- layers[[1]]
  if (is.function(model$tables)) {
    spread <- !is.null(model$equations[[".spot_move"]])
    moving <- c(model$inputs, if (spread) "spot", if (length(model$time_shifts) > 0) "time")
    layers[[1]]$tables <- model$tables(moving)
  }
  layers
}

#' The expression that reads a variable of another layer
#'
#' @param layer,variable Strings.
#' @noRd
read_from <- function(layer, variable) call("$", as.name(layer), as.name(variable))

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
fill <- function(template, values) eval(call("substitute", template, values), baseenv(), NULL)

#' Put other code in place of some parts of an expression
#'
#' @inheritParams fill
#' @param rule A function of a call: what takes its place, or `NULL` to look within it.
#' @noRd
rewritten <- function(template, rule) {
  if (!is.call(template)) {
    return(template)
  }
  rule(template) %||% as.call(c(template[[1]], lapply(as.list(template)[-1], rewritten, rule)))
}

#' A layer with only the equations that some of its variables need
#'
#' @inheritParams extend_layer
#' @param needed A character vector.
#' @noRd
with_needed_equations <- function(layer, needed) {
  repeat {
    read <- intersect(all.names(as.expression(layer$equations[needed])), names(layer$equations))
    if (all(read %in% needed)) break
    needed <- union(needed, read)
  }
  `[[<-`(layer, "equations", layer$equations[names(layer$equations) %in% needed])
}

#' The variables that a layer reads as `other$name`
#'
#' @inheritParams extend_layer
#' @param other A string.
#' @noRd
qualified_names <- function(layer, other) {
  names <- all.names(as.expression(layer$equations))
  names[which(names == other & c("", names)[seq_along(names)] == "$") + 1]
}

#' A copy of some equations in which each variable's name ends in a number
#'
#' @param equations A named list of expressions.
#' @param number A whole number, or a string in its place.
#' @inheritParams fill
#' @noRd
numbered <- function(equations, number, values = list()) {
  names <- paste0(names(equations), number)
  renamed <- c(stats::setNames(lapply(names, as.name), names(equations)), values)
  stats::setNames(lapply(equations, fill, renamed), names)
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
vector_of <- function(elements) as.call(c(quote(c), `names<-`(elements, NULL)))

#' @param matrix A numeric matrix.
#' @param vector An expression.
#' @noRd
matrix_times <- function(matrix, vector) {
  vector_of(lapply(
    seq_len(nrow(matrix)), function(row) call("sum", call("*", unname(matrix[row, ]), vector))
  ))
}

#' The bare names whose lag a layer reads
#'
#' @inheritParams extend_layer
#' @noRd
lagged_names <- function(layer) {
  if (layer$checked) {
    return(unique(unlist(lapply(layer_reads(layer), `[[`, "lagged"), use.names = FALSE)))
  }
  # Names are listed in reading order, and none of the package's variables is called `lag`.
  names <- all.names(as.expression(layer$equations))
  setdiff(names[which(names == "lag") + 1], "$")
}

#' The variables, apart from the prices, by which a layer remembers the path
#'
#' @inheritParams extend_layer
#' @noRd
remembered_variables <- function(layer) {
  own <- intersect(lagged_names(layer), names(layer$equations))
  own[!startsWith(own, ".") & own != "S"]
}
