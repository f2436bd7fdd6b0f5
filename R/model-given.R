# Paths that the user brings, as a model.

#' @inheritParams price_paths
#' @noRd
given_paths <- function(paths, times, rate, as_of = NULL) {
  if (missing(paths)) paths <- NULL
  as_of <- check_as_of(as_of %||% attr(paths, "as_of"))
  paths <- plain_numbers(paths, "paths")
  paths <- if (is.data.frame(paths)) as.matrix(paths) else simulated_prices(paths)
  if (!is.numeric(paths) || !length(dim(paths)) %in% 2:3 || nrow(paths) < 2 || length(paths) == 0) {
    abort(
      "`paths` must be a numeric matrix or three-way array with at least 2 rows.",
      sprintf("It is %s.", describe(paths))
    )
  }
  times <- future_years(check_times(times, "times"), as_of)
  if (length(times) != ncol(paths)) {
    abort(
      "`times` must have one element for each column of `paths`.",
      sprintf("It has %d, and `paths` has %d columns.", length(times), ncol(paths)),
      "Each row of `paths` is one path."
    )
  }
  count <- c(dim(paths), 1)[3]
  check_asset_count(count, "paths")
  paths <- array(
    as.double(paths), c(dim(paths)[1:2], count), list(NULL, NULL, dimnames(paths)[3][[1]])
  )
  check_given_values(paths, times)
  model <- list(
    paths = paths, times = times, rate = check_number(rate, "rate", lower = -100, upper = 100),
    today = times[1] == 0
  )
  model$as_of <- as_of
  `class<-`(model, c("given_paths", "basketmc_model"))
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
  refuse_subnormal(range(paths), "paths")
  check_encoding(dimnames(paths)[[3]], "paths")
  if (times[1] == 0 && any(paths[, 1, ] != rep(paths[1, 1, ], each = nrow(paths)))) {
    abort("All `paths` must start from the same prices at time 0.")
  }
}

#' @export
constructor.given_paths <- function(x) given_paths

#' @export
traits.given_paths <- function(model) new_traits(times = model$times)

#' @export
assets_of.given_paths <- function(model) {
  list(count = dim(model$paths)[3], names = dimnames(model$paths)[[3]])
}

#' @export
dynamics.given_paths <- function(model, dates) {
  columns <- match(snap(dates, model$times), model$times)
  if (anyNA(columns[dates > 0]) || anyNA(columns) && length(dates) > 1) {
    lacking <- dates[is.na(columns)]
    lacking <- if (is.null(model[["as_of"]])) {
      signif(lacking, 15)
    } else {
      dates_at(lacking, model$as_of)
    }
    abort(
      "`times` must hold each of the option's dates.",
      sprintf("It lacks %s.", enumerate(lacking, ""))
    )
  }
  layer <- new_layer(
    "model", list(.discount = quote(exp(-rate * t))), dates[dates > 0], list(rate = model$rate),
    if (model$today) list(S = model$paths[1, 1, ]) else list(),
    visible = "S"
  )
  new_dynamics(
    with_given_prices(layer, model$paths, columns[dates > 0]), model, dates,
    growth = "unknown", diffusion = NULL, greeks = character(),
    draws = new_draws(diag(1), given = model$paths)
  )
}

#' Have a model's layer read its prices from an array, which the draws must carry as `given`
#'
#' @param layer A `new_layer()`.
#' @param paths A numeric array, path by time by asset.
#' @param columns A numeric vector: the time index for each of the layer's dates.
#' @noRd
with_given_prices <- function(layer, paths, columns) {
  extend_layer(
    layer, list(S = quote(.given(.columns[step] + .offsets))),
    list(.columns = c(columns, 1), .offsets = ncol(paths) * (seq_len(dim(paths)[3]) - 1)),
    replacing = "S"
  )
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
