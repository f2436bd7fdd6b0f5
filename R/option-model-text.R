#' Read a `MODEL` text
#'
#' Reads the model language of Bruno's useR! 2010 talk. One text holds the dynamics, the payoff and
#' the discounting, so `price(x)` takes no model: it returns the mean of the identity `value` after
#' `steps` steps.
#'
#' | Text | Meaning |
#' | --- | --- |
#' | `MODEL`, `END` | May open and close the text |
#' | `PARAMETER> A, B` | Names whose values are in `parameters` |
#' | `IDENTITY> X` and `EQ> X = ...` | One equation, which may run over several lines |
#' | `COMMENT>` | Ignored up to the next keyword |
#' | `FUNCTION> DIVBYT 1` | Declares `DIVBYT(x)`: `x` over the number of the step |
#' | `Lag(X)` | `X` one step ago, starting from `initial` |
#' | `EPSIL1`, `EPSIL2`, ... | Independent standard normal shocks |
#'
#' Equations use `+ - * / **`, comparisons, `EXP`, `LOG`, `SQRT`, `ABS`, `MAX`, `MIN`, `PNORM` and
#' `IFELSE`, in any order. Letter case does not matter, and several keywords may share a line. The
#' text is parsed and never run. It has the limits of other [equations].
#'
#' @param file A string: the path of a file of at most 1 MB, in UTF-8, UTF-16 or Latin-1.
#' @param parameters,initial Named lists of single numbers.
#' @param steps A whole number.
#' @param value A string: the identity whose mean is the price.
#' @param text A character vector to read in place of a file.
#' @return A list of class `model_text`, for [price()] and [simulate()][simulate.basketmc_model],
#'   with the fields `text`, `parameters`, `initial`, `steps` and `value`.
#' @examples
#' put <- read_model(
#'   text = c(
#'     "PARAMETER> VOL, STRIKE",
#'     "IDENTITY> STOCK EQ> STOCK = Lag(STOCK) * EXP(VOL * EPSIL1 - VOL**2 / 2)",
#'     "IDENTITY> PUT EQ> PUT = MAX(STRIKE - STOCK, 0)"
#'   ),
#'   parameters = list(VOL = 0.1, STRIKE = 95), initial = list(STOCK = 100),
#'   steps = 4, value = "PUT"
#' )
#' price(put, seed = 1)
#' @export
read_model <- function(file, parameters = list(), initial = list(), steps, value, text = NULL) {
  if (missing(file) == is.null(text)) abort("Give one of `file` and `text`.")
  model <- list(
    text = if (is.null(text)) read_lines(file) else as_lines(text),
    parameters = check_text_values(parameters, "parameters"),
    initial = check_text_values(initial, "initial"),
    steps = check_number(steps, "steps", lower = 1, upper = limits$dates, whole = TRUE)
  )
  identities <- text_dynamics(model, 1)$layer$visible
  if (!missing(value) && is.character(value)) value <- upper_case(check_encoding(value, "value"))
  model$value <- check_choice(value, "value", identities)
  `class<-`(model, c("model_text", "basketmc_model"))
}

#' @inheritParams check_named_values
#' @noRd
check_text_values <- function(values, name) {
  if (has_distinct_names(values)) names(values) <- upper_case(check_encoding(names(values), name))
  values <- check_named_values(values, name)
  long <- names(values)[lengths(values) != 1]
  if (length(long) > 0) abort(sprintf("`%s$%s` must be a single number.", name, long[1]))
  values
}

#' @export
constructor.model_text <- function(x) read_model

#' @export
assets_of.model_text <- function(model) list(count = 1)

#' @export
dynamics.model_text <- function(model, dates) {
  if (any(dates != round(dates)) || max(dates) > limits$dates) {
    abort("The `times` of a `MODEL` text are step numbers, from 0 to 100,000.")
  }
  text_dynamics(model, dates)
}

#' @param model A list with `text`, `parameters` and `initial`.
#' @param dates A numeric vector of step numbers.
#' @noRd
text_dynamics <- function(model, dates) {
  parsed <- parse_model_text(model$text)
  layer <- user_layer(
    "model", parsed$equations, seq_len(max(dates)) + 0, model$parameters, model$initial,
    parsed$sources, counts_steps = TRUE
  )
  read <- unlist(layer_reads(layer))
  lacking <- setdiff(
    intersect(parsed$parameters, read), c(names(model$parameters), layer$visible)
  )
  if (length(lacking) > 0) abort(sprintf("`parameters` lacks %s.", enumerate(lacking)))
  layer <- link_layer(layer)
  stray <- setdiff(names(model$parameters), c(parsed$parameters, read))
  if (length(stray) > 0) {
    abort(
      sprintf("`%s` is in `parameters`, but not in the text.", stray[1]),
      fix = nearest(stray[1], parsed$parameters)
    )
  }
  lagged <- lagged_names(layer)
  new_dynamics(
    extend_layer(layer, list(.discount = 1)), model, dates,
    growth = "unknown", diffusion = NULL, state = intersect(lagged, layer$visible),
    greeks = character(), draws = new_draws(diag(parsed$shocks)),
    parameters = c(names(model$parameters), intersect(names(model$initial), lagged))
  )
}

#' @export
contract.model_text <- function(option, model) {
  new_contract(new_layer("option", list(payoff = read_from("model", option$value)), option$steps))
}

#' @export
own_model.model_text <- function(option) option

#' @export
field_name.model_text <- function(object, name) upper_case(name)

#' @export
simulate.model_text <- function(object, nsim = 1, seed = NULL, times, ..., threads = NULL) {
  model <- validate(object)
  times <- if (missing(times)) seq_len(model$steps) else as_times(times)
  if (means_dates(times)) abort("The `times` of a `MODEL` text are step numbers, not dates.")
  simulate_paths(model, nsim, check_times(times, "times", Inf), engine_settings(seed, threads))
}

#' @export
format.model_text <- function(x, ...) {
  sprintf("MODEL text: the mean of %s after %s", x$value, count_of(x$steps, "step"))
}

#' @export
print.model_text <- function(x, ...) print_equations(x, parse_model_text(x$text)$texts)
