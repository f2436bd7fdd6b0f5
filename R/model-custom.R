#' A model from your own equations
#'
#' The equations step the model's variables from one date to the next, driven by the standard normal
#' shocks `z`. They must define the asset prices `S`, under the risk-neutral measure. See
#' [equations] for the language.
#'
#' The time between an option's dates is cut into equal steps of at most `1 / steps_per_year`.
#' [price()] estimates the error of those steps in `grid_error`, and takes shorter ones where that
#' is too large. It keeps your steps if the equations read `step`. If they do not describe a limit,
#' because a variable still moves when `dt` is nearly 0, the steps define the model and have no
#' error.
#'
#' @param equations A block of equations in braces, or one made by [quote()], or its text.
#' @param initial A named list of numeric vectors: today's value of each variable that has a lag.
#'   The names of `initial$S`, if any, name the assets.
#' @param parameters A named list of numeric vectors.
#' @param shocks A whole number: the count of independent shocks. Or their correlation matrix, whose
#'   names, if they include an asset's, are those of `z`.
#' @param rate A number, or a string: the variable or parameter that holds the short rate. Each step
#'   is discounted at the rate at its start.
#' @param steps_per_year A positive number.
#' @param refine A flag. With `FALSE` the steps define the model, as in a discrete-time one.
#' @inheritParams gbm_model
#' @return A list of class `custom_model` whose fields are the arguments.
#' @seealso [custom_option()], [simulate()][simulate.basketmc_model], [read_model()].
#' @examples
#' # A commodity whose log price reverts to a level, which is Schwartz's model.
#' reverting <- custom_model(
#'   S <- lag(S) * exp(speed * log(level / lag(S)) * dt + vol * sqrt(dt) * z),
#'   initial = list(S = 60), parameters = list(speed = 1.5, level = 70, vol = 0.4),
#'   shocks = 1, rate = 0.03, steps_per_year = 52
#' )
#' price(asian_option("call", strike = 65, maturity = 1, fixings = 12), reverting, seed = 1)
#' @export
custom_model <- function(equations, initial, parameters = list(), shocks, rate, steps_per_year,
                         refine = TRUE, as_of = NULL) {
  equations <- capture_equations(substitute(equations), equations)
  if (missing(initial)) initial <- list()
  model <- list(
    equations = equations,
    initial = check_named_values(initial, "initial"),
    parameters = check_named_values(parameters, "parameters"),
    shocks = check_shocks(shocks),
    rate = if (!missing(rate) && is.character(rate)) {
      check_choice(rate, "rate", c(names(assignments(equations)), names(parameters)))
    } else {
      check_number(rate, "rate", lower = -100, upper = 100)
    },
    steps_per_year = check_number(steps_per_year, "steps_per_year", positive = TRUE),
    refine = check_flag(refine, "refine")
  )
  model$as_of <- check_as_of(as_of)
  class(model) <- c("custom_model", "basketmc_model")
  assets_of(model)
  if (!is.null(names(model$initial[["S"]]))) {
    first_step <- dynamics(model, 1 / model$steps_per_year)
    warn_of_pairing(list(first_step$layer), first_step$draws)
  }
  if (is.numeric(model$rate)) warn_if_percent(model$rate, "rate", 1)
  model
}

#' @export
constructor.custom_model <- function(x) custom_model

#' @export
validate_model.custom_model <- function(model) remembered("custom model", model, validate)

#' @param shocks The value to check.
#' @noRd
check_shocks <- function(shocks) {
  if (missing(shocks) || is.null(dim(shocks))) {
    return(check_number(shocks, "shocks", lower = 1, upper = limits$shocks, whole = TRUE))
  }
  if (NROW(shocks) > limits$shocks) {
    abort(sprintf("There can be at most %s `shocks`.", format_count(limits$shocks)))
  }
  as_correlation(shocks, "shocks")
}

#' @export
step_rate.custom_model <- function(model, horizon) model$steps_per_year

#' @export
traits.custom_model <- function(model) {
  remembered("traits", `attr<-`(model, "resolution", NULL), function(model) {
    compares <- any(c("<", "<=", ">", ">=") %in% all.names(model$equations))
    new_traits(steps = kind_of_steps(model), regimes = compares && reads_time(dynamics(model, 0)))
  })
}

#' @export
dynamics.custom_model <- function(model, dates) {
  discounting <- sprintf('In discounting at `rate = "%s"`', model$rate)
  layer <- user_layer(
    "model", model$equations, time_steps(model, dates), model$parameters, model$initial,
    c(.interest = discounting, .discount = discounting)
  )
  if (is.null(layer$equations[["S"]])) {
    abort("A model must define the asset prices `S`.", sprintf(
      "`equations` defines %s.", enumerate(names(layer$equations))
    ))
  }
  assets <- list(count = length(model$initial[["S"]]), names = names(model$initial[["S"]]))
  corr <- model$shocks
  corr <- if (is.matrix(corr)) in_order_of(corr, assets$names) else diag(corr)
  layer <- with_named_shocks(match_assets(link_layer(layer), assets), rownames(corr), assets)
  lagged <- lagged_names(layer)

  fixed <- is.numeric(model$rate)
  rate <- if (fixed) ".rate" else model$rate
  short_rate <- if (rate %in% layer$visible) call("lag", as.name(rate)) else as.name(rate)
  # Summing the interest leaves an `exp` only on the dates that pay.
  equations <- list(
    .interest = fill(quote(lag(.interest) + .single(r) * dt), list(r = short_rate)),
    .discount = quote(exp(-.interest))
  )
  layer <- extend_layer(
    layer, equations, if (fixed) list(.rate = model$rate), list(.interest = 0, .discount = 1)
  )
  # An initial value that no equation reads would give a derivative of 0.
  read <- intersect(names(model$initial), c(lagged, rate))
  greeks <- c(delta = "S", rho = rate)
  new_dynamics(
    layer, model, dates,
    growth = "unknown", diffusion = NULL, corr = corr,
    state = setdiff(intersect(lagged, layer$visible), "S"),
    greeks = greeks[greeks %in% c(names(layer$parameters), read)],
    parameters = c(names(model$parameters), read),
    draws = new_draws(if (is.matrix(model$shocks)) check_factor(corr, "shocks") else corr),
    rho_note = if (fixed) {
      "Rho moves the discounting only, because `rate` is a number that the equations do not read."
    }
  )
}

#' A model's layer in which `z` has the names of its shocks, if any are those of assets
#'
#' @param layer A `user_layer()` from `match_assets()`.
#' @param labels A character vector or `NULL`.
#' @param assets A list with the assets' `count` and `names`.
#' @noRd
with_named_shocks <- function(layer, labels, assets) {
  if (!any(labels %in% assets$names)) {
    return(layer)
  }
  check_labels(labels, "shocks")
  layer$sources <- c(vapply(layer$visible, equation_place, "", layer), layer$sources)
  layer$equations <- lapply(layer$equations, fill, list(z = quote(.labelled(z, .shocks))))
  extend_layer(layer, parameters = list(.shocks = stats::setNames(seq_along(labels), labels)))
}

#' @export
with_assets_kept.custom_model <- function(object, fields) {
  assets <- names(object$initial[["S"]])
  if (is.null(assets)) {
    return(fields)
  }
  for (group in c("initial", "parameters")) {
    values <- check_named_values(fields[[group]], group)
    fields[[group]] <- Map(function(value, name) {
      old <- object[[group]][[name]]
      if (identical(value, old)) {
        return(value)
      }
      if (name == "S") value <- kept_spots(value, assets, "initial$S")
      labels <- names(old) %||% rownames(old) %||% if (!is.null(names(value))) assets
      in_order_of(value, labels, if (setequal(labels, assets)) assets else labels)
    }, values, names(values))
  }
  fields$shocks <- in_order_of(check_shocks(fields[["shocks"]]), rownames(object$shocks))
  fields
}

#' @export
assets_of.custom_model <- function(model) {
  remembered("assets", `attr<-`(model, "resolution", NULL), function(model) {
    first_step <- dynamics(model, 1 / model$steps_per_year)
    count <- variable_lengths(list(first_step$layer), "S", first_step$draws)
    check_asset_count(count, "S")
    spot <- model$initial[["S"]]
    list(count = count, names = if (length(spot) == count) names(spot))
  })
}

#' @export
format.custom_model <- function(x, ...) {
  terms <- sprintf(
    "Custom model of %s, %s, rate %s, %s steps a year",
    enumerate(names(assignments(x$equations)), quote = ""),
    count_of(if (is.matrix(x$shocks)) nrow(x$shocks) else x$shocks, "shock"), format(x$rate),
    format(x$steps_per_year)
  )
  toString(c(terms, format_as_of(x)))
}

#' @export
print.custom_model <- function(x, ...) print_equations(x)
