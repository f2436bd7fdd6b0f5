#' Print and plot a volatility surface
#'
#' The plot shows the quotes with their spreads and the fitted smile, a panel for each expiry, and
#' then the local volatility. Quotes that were dropped as far from the others are not shown.
#'
#' @param x A [vol_surface()].
#' @param which A character vector: `"smiles"`, `"local_vol"` or both.
#' @param maturities `NULL`, or up to 12 times or dates, of which the nearest quoted ones are shown.
#'   By default up to 8 are spread over the expiries.
#' @param ... For `plot()`, arguments for [plot.default()].
#' @return `x`, invisibly.
#' @examples
#' quotes <- read_quotes(system.file("extdata", "chain.csv", package = "basketmc"))
#' plot(vol_surface(quotes))
#' @export
plot.vol_surface <- function(x, which = c("smiles", "local_vol"), maturities = NULL, ...) {
  surface <- check_surface(x, "x")
  which <- check_choice(which, "which", c("smiles", "local_vol"), several = TRUE)
  shown <- shown_maturities(surface, maturities)
  layout <- split_device(length(shown) * ("smiles" %in% which) + ("local_vol" %in% which))
  on.exit(graphics::par(layout))
  colours <- grDevices::hcl.colors(length(shown) + 1)[seq_along(shown)]
  if ("smiles" %in% which) {
    for (at in seq_along(shown)) plot_smile(surface, shown[at], colours[at], ...)
  }
  if ("local_vol" %in% which) plot_local_vol(surface, shown, colours, ...)
  invisible(x)
}

#' @param surface A validated `vol_surface()`.
#' @inheritParams plot.vol_surface
#' @noRd
shown_maturities <- function(surface, maturities) {
  quoted <- surface$maturities
  if (is.null(maturities)) {
    return(quoted[spread_evenly(length(quoted), 8)])
  }
  wanted <- surface_points(surface, maturities, 1)$maturity
  if (length(wanted) > 12) abort("`maturities` must have at most 12 elements.")
  quoted[sort(unique(vapply(wanted, function(time) which.min(abs(quoted - time)), 0L)))]
}

#' Quoted maturities as dates if they were given so, and else in years
#'
#' @inheritParams shown_maturities
#' @param maturity A numeric vector.
#' @noRd
format_expiry <- function(surface, maturity) {
  dates <- surface$fit[["expiry"]][match(maturity, surface$fit$maturity)]
  if (is.null(dates)) paste0(signif(maturity, 3), "y") else format(dates)
}

#' Strikes that span an expiry's quotes, and a standard deviation either side of the forward
#'
#' @inheritParams shown_maturities
#' @param maturity A number: a quoted one.
#' @noRd
plotted_strikes <- function(surface, maturity) {
  sd <- sqrt(total_variance(surface, maturity, 0)$value)
  near <- predict(surface, maturity, what = "forward") * exp(c(-sd, sd))
  ends <- range(near, surface$fit$strike[surface$fit$maturity == maturity])
  exp(seq(log(ends[1]), log(ends[2]), length.out = 300))
}

#' A range of volatilities, with a margin that keeps a flat smile's rounding from showing
#'
#' @param vols A numeric vector or matrix.
#' @noRd
vol_range <- function(vols) range(vols, na.rm = TRUE) * c(0.98, 1.02)

#' @param prices A positive numeric vector or matrix. Does it need a logarithmic axis?
#' @noRd
is_wide <- function(prices) max(prices) > 50 * min(prices)

#' @inheritParams plotted_strikes
#' @param colour A string.
#' @param ... Arguments for `plot.default()`.
#' @noRd
plot_smile <- function(surface, maturity, colour, ...) {
  quotes <- surface$fit[surface$fit$maturity == maturity, ]
  strikes <- plotted_strikes(surface, maturity)
  vols <- predict(surface, maturity, strikes)
  heights <- c(vols, quotes$vol, quotes[["bid_vol"]], quotes[["ask_vol"]])
  open_plot(strikes, vol_range(heights), list(
    xlab = "Strike", ylab = "Implied volatility", main = format_expiry(surface, maturity),
    log = if (is_wide(strikes)) "x" else ""
  ), ...)
  graphics::abline(v = predict(surface, maturity, what = "forward"), lty = 3)
  if (!is.null(quotes[["bid_vol"]])) {
    graphics::segments(quotes$strike, quotes$bid_vol, y1 = quotes$ask_vol, col = "grey65")
  }
  size <- if (nrow(quotes) > 40) 0.4 else 1
  graphics::points(quotes$strike, quotes$vol, pch = 20, cex = size, col = "grey35")
  graphics::lines(strikes, vols, col = colour, lwd = 1.5)
}

#' @inheritParams shown_maturities
#' @param shown A numeric vector of quoted maturities.
#' @param colours A character vector with a colour for each.
#' @param ... Arguments for `plot.default()`.
#' @noRd
plot_local_vol <- function(surface, shown, colours, ...) {
  prices <- vapply(shown, plotted_strikes, numeric(300), surface = surface)
  vols <- matrix(predict(surface, rep(shown, each = 300), c(prices), "local_vol"), 300)
  open_plot(prices, vol_range(vols), list(
    xlab = "Price", ylab = "Local volatility", main = "Local volatility",
    log = if (is_wide(prices)) "xy" else "y"
  ), ...)
  graphics::matlines(prices, vols, col = colours, lty = 1, lwd = 1.5)
  # Beside the smiles, their colours and titles are the key.
  if (all(graphics::par("mfrow") == 1)) {
    graphics::legend("topright", format_expiry(surface, shown), col = colours, lwd = 1.5, bty = "n")
  }
}

#' @rdname plot.vol_surface
#' @export
print.vol_surface <- function(x, ...) {
  surface <- check_surface(x, "x")
  fit <- surface$fit
  ends <- unique(range(surface$maturities))
  span <- function(values) paste(unique(values), collapse = " to ")
  percent <- function(values) span(sprintf("%.2f%%", 100 * values))
  misses <- 100 * (fit$fitted - fit$vol)
  inside <- stats::na.omit(fit$fitted >= fit[["bid_vol"]] & fit$fitted <= fit[["ask_vol"]])
  forwards <- predict(surface, ends, what = "forward")
  cat(format(surface), "\n", sep = "")
  print_fields(c(
    Expiries = span(format_expiry(surface, ends)),
    Forward = span(signif(forwards, 6)),
    Rate = paste0(
      percent(market_integrals(surface, ends)$interest / ends),
      if (!is.null(surface$rate_se)) {
        paste(" by parity, standard error", percent(surface$rate_se[c(1, length(surface$rate_se))]))
      }
    ),
    `At the money` = percent(predict(surface, ends, forwards)),
    Error = sprintf(
      "%.3f vol points (root mean square), at most %.3f", sqrt(mean(misses^2)), max(abs(misses))
    ),
    `Within spread` = if (length(inside) > 0) sprintf("%.1f%% of the quotes", 100 * mean(inside))
  ))
  if (nrow(surface$dropped) > 0) {
    print_wrapped(paste0("Dropped: ", format_reasons(surface$dropped$reason), "."))
  }
  invisible(x)
}

#' @export
format.vol_surface <- function(x, ...) {
  paste0(
    "Volatility surface from ", count_of(nrow(x$fit), "quote"), " in ",
    count_of(length(x$maturities), "smile"), ", spot ", format(x$spot),
    if (!is.null(x$as_of)) paste(", as of", format(x$as_of))
  )
}
