#' @rdname mc_price
#' @export
plot.mc_price <- function(x, which = NULL, ...) {
  held <- intersect(c("price", "exercise", "greeks"), names(Filter(NROW, unclass(x))))
  if (has_outcomes(x)) held <- append(setdiff(held, "exercise"), "outcomes", 1)
  which <- check_choice(which %||% held, "which", held, several = TRUE)
  greeks <- if ("greeks" %in% which) greek_panels(x$greeks)
  layout <- split_device(sum(which != "greeks") + length(greeks))
  on.exit(graphics::par(layout))
  if ("price" %in% which) plot_running_mean(x, ...)
  if ("outcomes" %in% which) plot_outcomes(note_outcomes(x), ...)
  if ("exercise" %in% which) plot_exercise(x, ...)
  for (panel in greeks) plot_greek(panel, x$greeks_df, ...)
  invisible(x)
}

#' @param x An `mc_price` object.
#' @param ... Arguments for `plot.default()`.
#' @noRd
plot_exercise <- function(x, ...) {
  several <- has_several_rights(x$option[["exercise"]])
  dated <- !is.null(x$exercise[["date"]])
  when <- if (dated) c(x$model$as_of, x$exercise$date) else c(0, x$exercise$time)
  open_plot(when, c(0, max(sum(x$exercise$probability), 1)), list(
    xlab = if (dated) "Date" else "Years",
    ylab = if (several) "Mean number of rights" else "Probability", main = "Exercised by each date"
  ), ...)
  chances <- c(0, cumsum(x$exercise$probability))
  graphics::lines(when, chances, type = "s", lwd = 2, col = line_colours(1))
}

#' @inheritParams plot_exercise
#' @noRd
plot_running_mean <- function(x, ...) {
  means <- x$batches$means
  paths <- cumsum(x$batches$paths)
  running <- x$price + cumsum(x$batches$paths * (means - x$price)) / paths
  # The batches are independent, so the error of the first few follows from that of them all.
  width <- half_width(x$se, x$df) * sqrt(x$paths / paths)
  open_plot(paths, c(running - width, running + width), list(
    xlab = "Paths", ylab = "Price", main = "Estimate with 95% band"
  ), ...)
  draw_band(paths, running, running - width, running + width, line_colours(1))
  graphics::abline(h = x$price, lty = 3)
}
