#' Price on paths that you bring
#'
#' Values an option on given price paths, taken to be equally likely under the pricing measure. With
#' early exercise this is the textbook least-squares method. With fewer than 1,000 paths the
#' `"auto"` basis is the textbook's too: powers up to the second.
#'
#' @inheritParams price
#' @param paths A numeric matrix, path by time, or an array, path by time by asset. Of a
#'   result of [simulate()][simulate.basketmc_model], the asset prices are used.
#' @param times An increasing numeric vector: the time of each column. It must hold each of the
#'   option's dates, and need not hold 0. [american()] means all of them up to maturity.
#' @param rate A number: the continuously compounded interest rate.
#' @param lsm An [lsm_control()]. With `in_sample = FALSE` the first `training_paths`, by default
#'   half, train the policy and the rest give the price.
#' @return An [mc_price] object with each path's discounted `payoffs`. In sample it also has
#'   `exercise_times`, which is `NA` for a path that pays nothing.
#' @examples
#' # The example of Longstaff and Schwartz (2001)
#' paths <- rbind(
#'   c(1.09, 1.08, 1.34), c(1.16, 1.26, 1.54), c(1.22, 1.07, 1.03), c(0.93, 0.97, 0.92),
#'   c(1.11, 1.56, 1.52), c(0.76, 0.77, 0.90), c(0.92, 0.84, 1.01), c(0.88, 1.22, 1.34)
#' )
#' put <- vanilla_option("put", strike = 1.1, maturity = 3, exercise = bermudan(3))
#' result <- price_paths(put, paths, times = 1:3, rate = 0.06)
#' result$price
#' result$coefficients
#' result$exercise_times
#' @export
price_paths <- function(option, paths, times, rate, lsm = lsm_control(in_sample = TRUE)) {
  model <- given_paths(paths, times, rate)
  if (is.character(check_option(option)[["monitoring"]])) {
    abort(
      "Given paths cannot be watched continuously.", fix = "Use `monitoring = schedule(times)`."
    )
  }
  problem <- new_problem(option, model)
  lsm <- check_lsm(lsm)
  count <- nrow(model$paths)
  if (has_early_exercise(problem) && !lsm$in_sample) {
    lsm$training_paths <- lsm$training_paths %||% max(count %/% 2, 2)
    problem$dynamics$first_fresh <- lsm$training_paths
    count <- count - lsm$training_paths
    if (count < 2) abort("`training_paths` must leave at least 2 of `paths` for the price.")
  }
  # The seed serves only an option that makes draws of its own.
  value_problem(problem, list(
    effort = list(paths = count), reduction = "none", lsm = lsm, controls = list(),
    keep_payoffs = TRUE, settings = engine_settings(0, NULL)
  ))
}

#' The user's paths as a model
#'
#' @inheritParams price_paths
#' @noRd
given_paths <- function(paths, times, rate) {
  if (missing(paths)) paths <- NULL
  paths <- prices_in(paths)
  if (!is.numeric(paths) || !length(dim(paths)) %in% 2:3 || nrow(paths) < 2 || length(paths) == 0) {
    abort(
      "`paths` must be a numeric matrix or three-way array with at least 2 rows.",
      sprintf("It is %s.", describe(paths))
    )
  }
  times <- check_times(times, "times")
  if (length(times) != ncol(paths)) {
    abort(
      "`times` must have one element for each column of `paths`.",
      sprintf("It has %d, and `paths` has %d columns.", length(times), ncol(paths)),
      "Each row of `paths` is one path."
    )
  }
  count <- c(dim(paths), 1)[3]
  find_assets(c(paths = count), list(NULL))
  paths <- array(
    as.double(paths), c(dim(paths)[1:2], count), list(NULL, NULL, dimnames(paths)[3][[1]])
  )
  check_given_values(paths, times)
  model <- list(
    paths = paths, times = times, rate = check_number(rate, "rate", lower = -100, upper = 100),
    today = times[1] == 0
  )
  `class<-`(model, c("given_paths", "basketmc_model"))
}

#' @param paths The value to check.
#' @return The same as a matrix or array, without a simulation's variables that are not prices.
#' @noRd
prices_in <- function(paths) {
  if (inherits(paths, "mc_paths")) {
    paths[, , seq_len(attr(paths, "assets")), drop = FALSE]
  } else if (is.data.frame(paths)) {
    as.matrix(paths)
  } else {
    paths
  }
}

#' @param paths A numeric array, path by time by asset.
#' @inheritParams price_paths
#' @noRd
check_given_values <- function(paths, times) {
  if (!all(is.finite(range(paths)))) {
    at <- which(!is.finite(paths), arr.ind = TRUE)[1, ]
    abort("`paths` must be finite, with nothing missing.", sprintf(
      "See row %d, column %d.", at[1], at[2]
    ))
  }
  if (times[1] == 0 && any(paths[, 1, ] != rep(paths[1, 1, ], each = nrow(paths)))) {
    abort("All `paths` must start from the same prices at time 0.")
  }
}

#' @export
validate.given_paths <- function(x) given_paths(x$paths, x$times, x$rate)

#' @export
assets_of.given_paths <- function(model) {
  list(count = dim(model$paths)[3], names = dimnames(model$paths)[[3]])
}

#' @export
american_grid.given_paths <- function(model, option) {
  times <- snap(model$times, option$maturity)
  list(times = times[times <= option$maturity])
}

#' @export
dynamics.given_paths <- function(model, dates) {
  columns <- match(snap(dates, model$times), model$times)
  if (anyNA(columns[dates > 0]) || anyNA(columns) && length(dates) > 1) {
    abort(
      "`times` must hold each of the option's dates.",
      sprintf("It lacks %s.", enumerate(signif(dates[is.na(columns)], 15), ""))
    )
  }
  layer <- new_layer(
    as.list(expression(.discount = exp(-rate * t))), dates[dates > 0], list(rate = model$rate),
    if (model$today) list(S = model$paths[1, 1, ]) else list()
  )
  list(
    layer = with_given_prices(layer, model$paths, columns[dates > 0]), factor = diag(1),
    paths = nrow(model$paths)
  )
}

#' Have a model's layer read its prices from an array
#'
#' @param layer A `new_layer()`.
#' @param paths A numeric array, path by time by asset.
#' @param columns A numeric vector: the time index for each of the layer's dates.
#' @noRd
with_given_prices <- function(layer, paths, columns) {
  layer$equations$S <- quote(.given(.columns[step] + .offsets))
  layer$parameters$.columns <- c(columns, 1)
  layer$parameters$.offsets <- ncol(paths) * (seq_len(dim(paths)[3]) - 1)
  layer$given <- paths
  layer
}

#' @export
format.given_paths <- function(x, ...) {
  sprintf(
    "%s of %s, rate %s", count_of(nrow(x$paths), "given path"), count_of(dim(x$paths)[3], "asset"),
    x$rate
  )
}

#' @export
print.given_paths <- function(x, ...) print_formatted(x)
