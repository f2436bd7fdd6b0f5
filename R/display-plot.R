# What the plot methods share.

#' Make room for several panels, and leave the device alone for one
#'
#' @param count A number.
#' @return The graphical parameters to restore.
#' @noRd
split_device <- function(count) {
  if (count < 2) {
    return(list())
  }
  columns <- if (count == 4) 2 else min(count, 3)
  graphics::par(mfrow = c(ceiling(count / columns), columns), mar = c(4, 4, 2.5, 1))
}

#' Start an empty plot whose axis labels tell close values apart
#'
#' @param x,y Numeric vectors: what must fit. `x` may hold dates.
#' @param defaults A named list of arguments for `plot.default()`.
#' @param ... The user's arguments, which take precedence.
#' @param categories A character vector or `NULL`: labels for the positions 1, 2, ... along x.
#' @noRd
open_plot <- function(x, y, defaults, ..., categories = NULL) {
  arguments <- c(list(...), defaults, list(x = range(x), y = range(y), type = "n", axes = FALSE))
  do.call(graphics::plot.default, arguments[!duplicated(names(arguments))])
  if (!is.null(categories)) graphics::axis(1, seq_along(categories), categories)
  dated <- inherits(x, "Date")
  if (dated) {
    graphics::axis.Date(1, x, pretty(x), format = if (diff(range(x)) > 150) "%Y-%m" else "%F")
  }
  for (side in if (is.null(categories) && !dated) 1:2 else 2) {
    ticks <- graphics::axTicks(side)
    plain <- max(abs(ticks)) < 1e9 && min(abs(ticks[ticks != 0]), 1) >= 1e-3
    labels <- format(ticks, digits = 14, big.mark = big_mark(), scientific = !plain, trim = TRUE)
    graphics::axis(side, ticks, labels)
  }
  graphics::box()
}

#' @param x,y,low,high Numeric vectors: a line and the edges of its band.
#' @param colour A string.
#' @param points A flag: mark each point?
#' @noRd
draw_band <- function(x, y, low, high, colour, points = TRUE) {
  shade <- grDevices::adjustcolor(colour, 0.2)
  graphics::polygon(c(x, rev(x)), c(low, rev(high)), col = shade, border = NA)
  graphics::lines(x, y, col = colour, lwd = 2, type = if (points) "o" else "l", pch = 20)
}

#' Colours that colour-blind readers can tell apart
#'
#' @param count A number.
#' @noRd
line_colours <- function(count) {
  rep_len(unname(grDevices::palette.colors()[c(6, 7, 4, 8, 2, 3, 1, 9)]), count)
}

#' One colour for gains and another for losses
#'
#' @param values A numeric vector.
#' @noRd
gain_colours <- function(values) line_colours(2)[1 + (values < 0)]

#' Level bars for the 15 largest of some amounts
#'
#' @inheritParams gain_colours
#' @param labels A character vector.
#' @param title A string.
#' @param ... Further arguments for `plot.default()`.
#' @noRd
plot_largest <- function(values, labels, title, ...) {
  shown <- rev(utils::head(order(-abs(values)), 15))
  at <- seq_along(shown)
  labels <- shorten(labels[shown], max(16, round(4 * graphics::par("fin")[1])))
  margins <- graphics::par(mar = replace(graphics::par("mar"), 2, 1.5 + max(nchar(labels)) / 2))
  on.exit(graphics::par(margins))
  arguments <- c(list(...), list(
    x = range(0, values), y = c(0.5, length(at) + 0.5), type = "n", axes = FALSE, xlab = "",
    ylab = "", main = if (length(values) > 15) paste(title, "(15 largest)") else title
  ))
  do.call(graphics::plot.default, arguments[!duplicated(names(arguments))])
  colours <- grDevices::adjustcolor(gain_colours(values[shown]), 0.7)
  graphics::rect(0, at - 0.4, values[shown], at + 0.4, col = colours, border = NA)
  graphics::axis(1, graphics::axTicks(1), format_short(graphics::axTicks(1)))
  graphics::mtext(labels, 2, 0.4, at = at, las = 1, cex = 0.8 * graphics::par("cex"))
  graphics::abline(v = 0)
}
