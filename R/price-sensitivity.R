#' Price over a grid of one input
#'
#' Prices an option for each value of one input. All runs share one seed, so the curve is smooth and
#' its differences are more accurate than its standard errors suggest.
#'
#' @param option An option, such as a [vanilla_option()], or the result of [read_model()].
#' @inheritParams price
#' @param ... For `sensitivity()`, one input with its values, such as `vol = c(0.1, 0.2, 0.3)`, and
#'   any further arguments for [price()]. The input is an argument of the option or the model
#'   that is numeric or a date, or a name in their `parameters` or `initial`. For `plot()`, further
#'   arguments for [plot.default()].
#' @param asset A string, a number or `NULL`: the one asset whose input changes, by its name or
#'   its place in the model. By default each value goes to all assets.
#' @param x A result of `sensitivity()`.
#' @param which A string: the column to draw, `"price"` or a Greek's.
#' @return A data frame of class `mc_sensitivity` with a column for the input, and `price`, `se`,
#'   `conf_low` and `conf_high`. Any `greeks` follow, in columns such as `delta_A` and `delta_A_se`.
#' @examples
#' market <- gbm_model(spot = c(100, 100), vol = c(0.2, 0.3), corr = 0.5, rate = 0.03)
#' call <- vanilla_option("call", strike = 100, maturity = 1, on = best_of())
#' plot(sensitivity(call, market, corr = seq(-1, 1, by = 0.25), seed = 1))
#' @export
sensitivity <- function(option, model, ..., asset = NULL, seed = NULL, history = NULL) {
  local_plain_numbers()
  history <- check_history(history)
  problem <- as_problem(option, model, history)
  check_dots(...)
  arguments <- list(...)
  varied <- !(names(arguments) %||% character(length(arguments))) %in% names(formals(price))
  if (sum(varied) != 1 || !isTRUE(nzchar(names(arguments)[varied]))) {
    abort(
      "`...` must name exactly one input to vary, as in `vol = c(0.1, 0.2)`.",
      if (!is.null(names(arguments))) sprintf("It names %s.", enumerate(names(arguments)))
    )
  }
  input <- names(arguments)[varied]
  values <- arguments[[input]]
  check_values <- if (has_time_unit(values)) check_years_or_dates else check_numbers
  values <- unname(check_values(values, input))
  objects <- lapply(problem[c("option", if (is.null(own_model(option))) "model")], as_given)
  objects$option <- with_terms_fixed(objects$option, problem$model)
  place <- find_input(objects, input)
  layer <- problem[[if (place[1] == "model") "dynamics" else "contract"]]$layer
  elements <- input_elements(
    objects[[place]], input, asset, assets_of(problem$model),
    rearranged = length(place) == 3 && rearranges_assets(layer)
  )
  if (is_date(values) || is_date(objects[[place]])) elements <- NULL
  seed <- check_seed(seed)

  rows <- lapply(values, function(value) {
    objects[[place]] <- if (is.null(elements)) value else replace(objects[[place]], elements, value)
    result <- do.call(price, c(objects, arguments[!varied], list(seed = seed, history = history)))
    row <- as.data.frame(result)
    row[setdiff(names(row), c("paths", "seed", "reduction", "ended"))]
  })
  # A parameter at the end of its range has no derivative.
  columns <- unique(unlist(lapply(rows, names)))
  rows <- lapply(rows, function(row) replace(row, setdiff(columns, names(row)), NA)[columns])
  table <- cbind(stats::setNames(data.frame(values), input), do.call(rbind, rows))
  `class<-`(table, c("mc_sensitivity", "data.frame"))
}

#' Where an input stands
#'
#' @param objects A named list of options and models.
#' @param input A string.
#' @param owners A string: what they are called.
#' @return A character vector for recursive indexing.
#' @noRd
find_input <- function(objects, input, owners = "the option or the model") {
  places <- list()
  for (owner in names(objects)) {
    object <- objects[[owner]]
    fields <- names(Filter(function(field) is.numeric(field) || is_date(field), unclass(object)))
    # Other fields follow from the arguments, so a change to one would be undone.
    fields <- intersect(fields, names(formals(constructor(object))))
    places <- c(places, lapply(fields, function(field) c(owner, field)))
    for (group in c("parameters", "initial")) {
      places <- c(places, lapply(names(object[[group]]), function(name) c(owner, group, name)))
    }
  }
  names <- vapply(places, utils::tail, "", 1)
  if (!input %in% names) input <- field_name(objects$option, input)
  if (sum(names == input) != 1) {
    abort(
      sprintf("`%s` must name just one input of %s.", input, owners),
      sprintf("They are %s.", enumerate(names, most = 20)), nearest(input, setdiff(names, input))
    )
  }
  places[[match(input, names)]]
}

#' Which elements of an input to replace, or `NULL` for the whole of it
#'
#' @param current A numeric vector or matrix: the input's value.
#' @inheritParams find_input
#' @inheritParams sensitivity
#' @param assets A list with the assets' `count` and `names`.
#' @param rearranged A flag: may an unnamed value be in another order than the model's?
#' @noRd
input_elements <- function(current, input, asset, assets, rearranged) {
  if (is.null(asset)) {
    return(if (!is.matrix(current)) seq_along(current))
  }
  at <- if (is.character(asset)) {
    match(check_choice(asset, "asset", assets$names), assets$names)
  } else {
    check_number(asset, "asset", lower = 1, upper = assets$count, whole = TRUE)
  }
  if (any(names(current) %in% assets$names)) {
    at <- match(assets$names[at], names(current))
  } else if (is.matrix(current) || length(current) != assets$count || rearranged) {
    at <- NA
  }
  if (is.na(at)) {
    abort(
      sprintf("`asset` cannot be used, because `%s` has no value for each asset.", input),
      fix = if (rearranged) "The equations have an order of their own, so name its elements."
    )
  }
  at
}

#' @rdname sensitivity
#' @export
plot.mc_sensitivity <- function(x, ..., which = "price") {
  which <- check_choice(which, "which", c("price", names(x)[paste0(names(x), "_se") %in% names(x)]))
  sorted <- x[order(x[[1]]), ]
  sorted <- sorted[!is.na(sorted[[which]]), ]
  band <- sorted[c("conf_low", "conf_high")]
  if (which != "price") {
    band[] <- sorted[[which]] +
      half_width(sorted[[paste0(which, "_se")]], tuning$streams - 1) %o% c(-1, 1)
  }
  label <- sub("^price$", "Price", which)
  open_plot(sorted[[1]], unlist(band), list(
    xlab = names(x)[1], ylab = label, main = paste(label, "with 95% band")
  ), ...)
  draw_band(sorted[[1]], sorted[[which]], band[[1]], band[[2]], line_colours(1))
  invisible(x)
}
