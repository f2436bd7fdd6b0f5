#' Simulate a model's paths
#'
#' Returns every variable of a model on the dates that you ask for, from plain pseudo-random draws
#' under the risk-neutral measure.
#'
#' @param object A model, such as a [gbm_model()], or the result of [read_model()].
#' @param nsim A whole number: the count of paths.
#' @param times An increasing vector of times in years or of [dates], or a [schedule()]. It may hold
#'   today; a variable that has no value then is `NA` there. For a `MODEL` text these are step
#'   numbers, and by default all of them.
#' @inheritParams price
#' @param x A result of `simulate()`.
#' @param variables A character vector: the variables to draw. By default, the first six.
#' @param paths A whole number: how many single paths to draw.
#' @param ... For `plot()`, further arguments for [plot.default()].
#' @return An array of class `mc_paths`, path by time by variable, of at most 2 GB. The asset prices
#'   come first, under the assets' names. Its attributes are the `times` in years, any `dates` and
#'   `as_of`, the number of `assets` and the `seed`.
#'   Its plot shows a few paths over the band that holds 90% of them all.
#' @examples
#' market <- estimate_gbm(EuStockMarkets, rate = 0.03)
#' paths <- simulate(market, nsim = 1000, seed = 1, times = (0:52) / 52)
#' quantile(paths[, 53, "DAX"], c(0.01, 0.05))
#' plot(paths)
#' @importFrom stats simulate
#' @export
simulate.basketmc_model <- function(object, nsim = 1, seed = NULL, times, ..., threads = NULL) {
  model <- check_model(object)
  if (!missing(times)) times <- as_times(times)
  times <- check_times(times, "times")
  as_of <- model[["as_of"]]
  paths <- simulate_paths(
    model_in_years(model), nsim, future_years(times, as_of), engine_settings(seed, threads)
  )
  if (is_date(times)) dimnames(paths)$time <- format(times)
  structure(paths, dates = if (is_date(times)) times, as_of = as_of)
}

#' @param model A validated model.
#' @inheritParams simulate.basketmc_model
#' @param settings The `engine_settings()`.
#' @noRd
simulate_paths <- function(model, nsim, times, settings) {
  local_plain_numbers()
  nsim <- check_number(nsim, "nsim", lower = 1, upper = 1e9, whole = TRUE)
  dynamics <- dynamics(model, simulation_dates(model, times))
  variables <- dynamics$layer$visible
  variables <- c(intersect("S", variables), setdiff(variables, "S"))
  record <- function(variables, dates) {
    histories <- lapply(variables, function(name) call(".history", read_from("model", name)))
    names(histories) <- paste0("history_", variables)
    run_engine(
      list(dynamics$layer, new_layer("output", histories, dates)), names(histories),
      dynamics$draws, cbind(1, 0, nsim), settings,
      keep = TRUE
    )
  }
  later <- times[times > 0]
  if (length(later) == 0) abort("`times` must hold a time after today.")
  run <- record(variables, later)
  sizes <- run$lengths / length(later)
  if (any(sizes != round(sizes))) abort("Each variable must keep one length on all dates.")

  # The engine's columns run through a variable's elements, then its dates, then the variables.
  element <- sequence(rep(sizes, each = length(later)))
  paths <- run$paths[, order(rep(seq_along(sizes), run$lengths), element)]
  dim(paths) <- c(nsim, length(later), sum(sizes))
  if (times[1] == 0) {
    paths <- paths[, c(1, seq_along(later)), , drop = FALSE]
    today <- unlist(Map(value_today, list(dynamics), variables, sizes))
    paths[, 1, ] <- rep(today, each = nsim)
  }
  dimnames(paths) <- list(
    path = NULL, time = as.character(signif(times, 7)),
    variable = element_names(variables, sizes, assets_of(model)$names, output_labels(run))
  )
  assets <- sum(sizes[variables == "S"])
  structure(paths, times = times, assets = assets, seed = settings$seed, class = "mc_paths")
}

#' @param variables A character vector.
#' @param sizes A numeric vector: their lengths.
#' @param assets A character vector or `NULL`: the assets' names.
#' @param own A list from `output_labels()`.
#' @noRd
element_names <- function(variables, sizes, assets, own) {
  unlist(use.names = FALSE, Map(function(variable, size, own) {
    labels <- own %||% assets
    if (length(labels) != size || !all(nzchar(labels))) labels <- seq_len(size)
    if (variable == "S" && is.character(labels)) {
      labels
    } else if (size == 1) {
      variable
    } else {
      sprintf("%s[%s]", variable, labels)
    }
  }, variables, sizes, own))
}

#' @export
print.mc_paths <- function(x, ...) {
  times <- attr(x, "dates") %||% attr(x, "times")
  cat(sprintf(
    "%s on %s from %s to %s. At the last:\n", count_of(nrow(x), "path"),
    count_of(length(times), "date"), format(times[1]), format(times[length(times)])
  ))
  shown <- seq_len(min(dim(x)[3], 10))
  table <- t(apply(x[, length(times), shown, drop = FALSE], 3, function(values) {
    c(mean = mean(values), sd = stats::sd(values), stats::quantile(values, c(0.05, 0.5, 0.95)))
  }))
  names(dimnames(table)) <- NULL
  print(formatC(table, digits = 4, format = "fg"), quote = FALSE, right = TRUE)
  if (dim(x)[3] > length(shown)) cat("... and", dim(x)[3] - length(shown), "more\n")
  invisible(x)
}

#' @rdname simulate.basketmc_model
#' @export
plot.mc_paths <- function(x, variables = NULL, paths = 10, ...) {
  all <- dimnames(x)[[3]]
  variables <- check_choice(variables %||% utils::head(all, 6), "variables", all, several = TRUE)
  shown <- seq_len(min(check_number(paths, "paths", lower = 0, whole = TRUE), nrow(x)))
  layout <- split_device(length(variables))
  on.exit(graphics::par(layout))
  for (variable in variables) {
    known <- !is.na(x[1, , variable])
    times <- (attr(x, "dates") %||% attr(x, "times"))[known]
    values <- matrix(x[, known, variable], nrow(x))
    band <- apply(values, 2, stats::quantile, c(0.05, 0.5, 0.95))
    open_plot(times, c(band, values[shown, ]), list(xlab = "Time", ylab = variable), ...)
    for (path in shown) graphics::lines(times, values[path, ], col = "grey45", lwd = 0.7)
    draw_band(times, band[2, ], band[1, ], band[3, ], line_colours(1), points = FALSE)
  }
  invisible(x)
}

#' @param paths Any object.
#' @return The asset prices of a result of `simulate()`, or else the object itself.
#' @noRd
simulated_prices <- function(paths) {
  if (!inherits(paths, "mc_paths")) {
    return(paths)
  }
  paths[, , seq_len(attr(paths, "assets")), drop = FALSE]
}
