# How a note ends, for its summary and its plot.

#' Is a result that of a note with an observation to come?
#'
#' @param result An `mc_price`.
#' @noRd
has_outcomes <- function(result) {
  times <- result$option[["observations"]]$times
  if (is_date(times)) times <- years_from(times, result$model$as_of)
  any(times >= 0) && !isTRUE(result[["ended"]]) && is.null(redemption_date(result))
}

#' The day on which a note was called or matured, or `NULL`
#'
#' @inheritParams has_outcomes
#' @noRd
redemption_date <- function(result) {
  past <- if (!is.null(result$option[["observations"]])) result[["past"]]
  if (any(past$alive == 0)) min(past$date[past$alive == 0])
}

#' @inheritParams has_outcomes
#' @return A list: `outcomes`, `loss`, `loss_se`, `life` and `life_se`, as in `?mc_price`.
#' @noRd
note_outcomes <- function(result) {
  followed <- follow_flows(result)
  times <- followed$times
  observed <- times %in% snap(followed$life$observations, times)
  chance <- function(streams) stream_means(streams, result$batches$paths)$mean[observed]
  outcomes <- dated_rows(
    times[observed], result,
    coupon = chance(followed$coupon), call = chance(followed$autocall + followed$issuer_call),
    maturity = chance(followed$maturity)
  )
  if (!is.null(result$option$issuer_call)) outcomes$issuer_call <- chance(followed$issuer_call)
  by_stream <- cbind(rowSums(followed$loss), followed$ends %*% (times + payment_lag(result$option)))
  totals <- stream_means(by_stream, result$batches$paths)
  list(
    outcomes = outcomes, loss = totals$mean[1], loss_se = totals$se[1], life = totals$mean[2],
    life_se = totals$se[2]
  )
}

#' @param chances A numeric vector.
#' @noRd
format_chance <- function(chances) sprintf("%.1f%%", 100 * chances)

#' @param x A list with the fields of `note_outcomes()`.
#' @noRd
print_outcomes <- function(x) {
  table <- x$outcomes
  cat("Outcomes, with risk-neutral chances\n")
  print_fields(c(
    "Chance of a call" = format_chance(sum(table$call)),
    "Chance of a loss" = sprintf(
      "%s (standard error %s%%)", format_chance(x$loss), format(100 * x$loss_se, digits = 2)
    ),
    "Expected life" = sprintf(
      "%.3f years (standard error %s)", x$life, format(x$life_se, digits = 2)
    )
  ))
  chances <- lapply(table[setdiff(names(table), c("time", "date", "maturity"))], format_chance)
  cat("\n")
  observation <- format_times(table$date %||% table$time)
  print(data.frame(observation, chances), row.names = FALSE)
}

#' Bars for the chance of each way to end, by observation
#'
#' @inheritParams print_outcomes
#' @param ... Arguments for `plot.default()`.
#' @noRd
plot_outcomes <- function(x, ...) {
  table <- x$outcomes
  count <- nrow(table)
  at_end <- function(chance) c(numeric(count - 1), chance)
  issuer <- table$issuer_call %||% 0
  parts <- cbind(
    "Autocall" = table$call - issuer, "Issuer's call" = issuer,
    "Repaid at maturity" = at_end(max(sum(table$maturity) - x$loss, 0)), "Loss" = at_end(x$loss)
  )
  colours <- line_colours(4)[c(1, 4, 3, 2)]
  when <- table$date %||% table$time
  middles <- as.double(when)
  half <- 0.35 * min(diff(middles), if (is_date(when)) 365 else 1)
  height <- 1.35 * max(rowSums(parts), 0.01)
  open_plot(c(when[1] - 2 * half, when[count] + 2 * half), c(0, height), list(
    xlab = "Observation", ylab = "Probability", main = sprintf("Expected life %.2f years", x$life)
  ), ...)
  tops <- t(apply(parts, 1, cumsum))
  graphics::rect(
    middles - half, tops - parts, middles + half, tops,
    col = rep(colours, each = count), border = NA
  )
  used <- colSums(parts) > 0
  labels <- paste(colnames(parts), format_chance(colSums(parts)))
  graphics::legend("top", legend = labels[used], fill = colours[used], border = NA, bty = "n")
}
