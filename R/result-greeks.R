# How a result shows its Greeks.

#' Half the width of each Greek's interval. Results from version 0.1.0 have no `bias`.
#'
#' @inheritParams greek_terms
#' @inheritParams half_width
#' @noRd
greek_half_width <- function(greeks, df, level = 0.95) {
  half_width(greeks$se, df, level) + (greeks[["bias"]] %||% 0)
}

#' Print the Greeks: a table by asset, and then the others
#'
#' @inheritParams greek_terms
#' @param methods A flag: say how each was computed?
#' @noRd
print_greeks <- function(greeks, methods = FALSE) {
  if (NROW(greeks) == 0) {
    return(invisible())
  }
  most <- 20
  # More than six digits would make the table hard to read.
  cells <- sprintf("%s (%s)", unlist(Map(function(value, se) {
    format_estimate(value, if (se > 0) max(se, 1e-4 * abs(value)) else 0)
  }, greeks$estimate, greeks$se)), ifelse(greeks$se > 0, sprintf("%.1e", greeks$se), "0"))
  tabled <- greeks$greek %in% c("delta", "gamma", "vega")
  cat("Greeks, with standard errors\n")
  if (any(tabled)) {
    assets <- unique(greeks$asset[tabled])
    table <- matrix(cells[tabled], length(assets), dimnames = list(
      paste0("  ", assets), unique(greeks$greek[tabled])
    ))
    print(utils::head(table, most), quote = FALSE, right = TRUE)
  }
  others <- utils::head(which(!tabled), most)
  if (length(others) > 0) print_fields(stats::setNames(cells[others], greek_terms(greeks)[others]))
  if (length(unique(greeks$asset[tabled])) > most || sum(!tabled) > most) {
    cat("  ... and more in `$greeks`\n")
  }
  biased <- which(greeks[["bias"]] > pmax(greeks$se, 1e-4 * abs(greeks$estimate)))
  if (length(biased) > 0) {
    bounds <- tapply(
      greeks$bias[biased], factor(greeks$greek, unique(greeks$greek[biased]))[biased], max
    )
    print_fields(c("Bias up to" = toString(sprintf("%.1e in %s", bounds, names(bounds)))))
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
  open_plot(c(0.5, nrow(panel) + 0.5), c(0, panel$estimate - width, panel$estimate + width), list(
    xlab = if (any(nzchar(labels))) "Asset" else "", ylab = panel$greek[1],
    main = paste(panel$greek[1], "(95% interval)")
  ), ..., categories = labels)
  graphics::rect(
    at - 0.35, 0, at + 0.35, panel$estimate, col = grDevices::adjustcolor(line_colours(1), 0.5),
    border = NA
  )
  graphics::segments(at, panel$estimate - width, at, panel$estimate + width, lwd = 2)
  graphics::abline(h = 0)
}
