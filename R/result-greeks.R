# How a result shows its Greeks.

#' Half the width of each Greek's interval. Results from version 0.1.0 have no `bias`.
#'
#' @inheritParams greek_terms
#' @inheritParams half_width
#' @noRd
greek_half_width <- function(greeks, df, level = 0.95) {
  half_width(greeks$se, df, level) + (greeks[["bias"]] %||% 0)
}

greek_units <- c(
  delta = "per 1 of the spot", gamma = "delta per 1 of the spot", vega = "per 1.00 of volatility",
  rho = "per 1.00 of the rate", theta = "per year", cross_gamma = "delta per 1 of the other spot",
  correlation = "per 1.00 of correlation", vega_buckets = "per 1.00 of volatility",
  dividend = "per 1.00 of the yield", vanna = "delta per 1.00 of volatility",
  volga = "vega per 1.00 of volatility"
)

#' The Greeks' names, with each bucket's date if the model has one
#'
#' @inheritParams greek_terms
#' @inheritParams assets_of
#' @noRd
dated_terms <- function(greeks, model) {
  terms <- greek_terms(greeks)
  buckets <- if (!is.null(model[["as_of"]])) which(!is.na(greeks[["maturity"]]))
  dates <- dates_at(greeks[["maturity"]][buckets], model[["as_of"]])
  replace(terms, buckets, sprintf("%s[%s,%s]", greeks$greek[buckets], greeks$asset[buckets], dates))
}

#' Print a row for each Greek. Those of a kind share their decimals, which their errors set.
#'
#' @inheritParams dated_terms
#' @param methods A flag: say how each was computed?
#' @param title A string.
#' @noRd
print_greeks <- function(greeks, model, methods = FALSE, title = "Greeks, with standard errors") {
  if (NROW(greeks) == 0) {
    return(invisible())
  }
  kinds <- factor(greeks$greek, unique(greeks$greek))
  numbers <- Filter(length, list(estimate = greeks$estimate, error = greeks[["se"]]))
  errors <- greeks[["se"]] %||% greeks$bias
  if (any(greeks[["bias"]] > pmax(errors / 2, 1e-5 * abs(greeks$estimate)))) {
    numbers$bias <- greeks$bias
  }
  size <- stats::ave(abs(greeks$estimate), kinds, FUN = max)
  # More than five digits would make the table hard to read.
  size[size <= 1e-13 * max(size)] <- 1 # It is 0 but for rounding.
  shown <- pmax(stats::ave(errors, kinds, FUN = max), 1e-3 * size)
  decimals <- pmin(pmax(1 - floor(log10(shown)), 0), 15)
  place <- stats::ave(size, kinds, FUN = seq_along)
  rows <- which(place <= max(40 %/% nlevels(kinds), 4))
  columns <- Map(numbers, seq_along(numbers) > 1, f = function(values, bounded) {
    on_the_point(values[rows], decimals[rows], bounded)
  })
  units <- ifelse(place == 1, greek_units[greeks$greek], NA)[rows]
  cat(title, "\n", sep = "")
  print_columns(seq_along(rows), columns = c(
    list(" " = dated_terms(greeks, model)[rows]), columns,
    list(" " = ifelse(is.na(units), "", units))
  ), left = c(1, length(columns) + 2))
  if (length(rows) < nrow(greeks)) {
    cat("  ... and", nrow(greeks) - length(rows), "more in `$greeks`\n")
  }
  if (methods) {
    by_method <- lapply(split(greeks$greek, factor(greeks$method, unique(greeks$method))), unique)
    print_fields(
      stats::setNames(vapply(by_method, enumerate, "", ""), paste("By", names(by_method)))
    )
  }
}

#' The Greeks that have a value for each asset or pair, or else all of them, in groups to plot
#'
#' @inheritParams greek_terms
#' @return A named list of data frames.
#' @noRd
greek_panels <- function(greeks) {
  if (NROW(greeks) == 0) {
    return(list())
  }
  panels <- split(greeks, factor(greeks$greek, unique(greeks$greek)))
  by_asset <- Filter(function(panel) !is.na(panel$asset[1]), panels)
  utils::head(if (length(by_asset) > 0) by_asset else panels, 6)
}

#' @param panel One of the `greek_panels()`.
#' @param df A number: the degrees of freedom.
#' @param ... Arguments for `plot.default()`.
#' @noRd
plot_greek <- function(panel, df, ...) {
  at <- seq_len(nrow(panel))
  width <- greek_half_width(panel, df)
  labels <- sub("^[^[]*\\[?", "", sub("]$", "", greek_terms(panel)))
  bucketed <- !is.na(panel[["maturity"]] %||% NA)[1]
  if (bucketed && length(unique(panel$asset)) == 1) labels <- signif(panel$maturity, 2)
  open_plot(c(0.5, nrow(panel) + 0.5), c(0, panel$estimate - width, panel$estimate + width), list(
    xlab = if (bucketed) "Maturity" else if (any(nzchar(labels))) "Asset" else "",
    ylab = c(stats::na.omit(greek_units[panel$greek[1]]), "per 1 of it")[[1]],
    main = paste(panel$greek[1], "(95% interval)")
  ), ..., categories = labels)
  graphics::rect(
    at - 0.35, 0, at + 0.35, panel$estimate, col = grDevices::adjustcolor(line_colours(1), 0.5),
    border = NA
  )
  graphics::segments(at, panel$estimate - width, at, panel$estimate + width, lwd = 2)
  graphics::abline(h = 0)
}
