#' Write estimates to the digits that their standard error supports
#'
#' @param values A numeric vector.
#' @param se A number.
#' @noRd
format_estimate <- function(values, se) {
  size <- max(abs(values))
  digits <- if (se > 0 && size > 0) floor(log10(size)) - floor(log10(se)) + 2 else 7
  digits <- min(max(digits, 2), 10)
  if (size > 0 && (size < 1e-4 || size >= 1e15)) {
    return(formatC(values, digits = digits - 1, format = "e"))
  }
  decimals <- if (size > 0) max(digits - floor(log10(size)) - 1, 0) else 0
  formatC(values, digits = decimals, format = "f", drop0trailing = se == 0)
}

#' @param value,se Numbers.
#' @noRd
with_error <- function(value, se) {
  sprintf("%s (standard error %s)", format_estimate(value, se), format_error(se))
}

#' @param x An `mc_price` object.
#' @noRd
print_subject <- function(x) {
  subject <- format(x$option)
  if (length(x$model[["spot"]]) == 1) subject <- sub(" on a basket,", ",", subject, fixed = TRUE)
  print_wrapped(subject)
}

#' @param x An `mc_price` object.
#' @noRd
print_notes <- function(x) print_wrapped(sprintf("Note: %s", x$notes))

#' A note's initial levels in a phrase, or `NULL`
#'
#' @param x An `mc_price` object.
#' @noRd
format_initial <- function(x) {
  levels <- x[["initial"]]
  if (!is.null(levels)) {
    shown <- enumerate(trimws(paste(names(levels), vapply(levels, format, "", digits = 6))), "", 4)
    paste0(shown, if (is.null(x$option[["initial"]])) " (today's spots)")
  }
}

#' @param x An `mc_price` object.
#' @noRd
headline_fields <- function(x) {
  shown <- format_estimate(c(x$price, confint(x)[1, ]), x$se)
  methods <- if (identical(x$reduction, "none")) "plain sampling" else toString(x$reduction)
  c(
    "As of" = if (!is.null(x[["ended"]])) format(x$model$as_of),
    "Initial levels" = format_initial(x),
    "Redemption" = if (!is.null(redemption_date(x))) paste("fixed on", redemption_date(x)),
    "Price" = shown[[1]],
    "Standard error" = format_error(x$se),
    "Grid error" = if (sum(x[["grid_error"]]) > 0) format_error(x$grid_error),
    "Upper bound" = if (!is.null(x[["upper"]])) with_error(x$upper, x$upper_se),
    "Lower bound" = if (!is.null(x[["lower"]])) with_error(x$lower, x$lower_se),
    "95% interval" = paste(shown[2], "to", shown[3]),
    "Early exercise" = if (!is.null(x[["exercised_by"]])) {
      paste("by the issuer takes", with_error(-x$premium, x$premium_se))
    } else if (!is.null(x[["premium"]])) {
      paste("adds", with_error(x$premium, x$premium_se))
    },
    "Paths" = sprintf("%s (%s)", format_count(x$paths), methods)
  )
}

#' @rdname mc_price
#' @export
print.mc_price <- function(x, ...) {
  print_subject(x)
  print_fields(headline_fields(x))
  print_greeks(x[["greeks"]], x$model)
  print_notes(x)
  invisible(x)
}

#' @rdname mc_price
#' @export
summary.mc_price <- function(object, ...) {
  outcomes <- if (has_outcomes(object)) note_outcomes(object)
  `class<-`(c(unclass(object), outcomes), "summary.mc_price")
}

#' @export
print.summary.mc_price <- function(x, ...) {
  result <- `class<-`(x, "mc_price")
  observations <- if ("sobol" %in% x$reduction) {
    "Sobol scrambles"
  } else if ("lattice" %in% x$reduction) {
    "shifts of a lattice rule"
  } else if ("antithetic" %in% x$reduction) {
    "antithetic pairs"
  } else {
    "paths"
  }
  print_subject(x)
  print_fields(c(
    headline_fields(result),
    "Relative error" = if (x$price != 0) format(x$se / abs(x$price), digits = 2),
    "Error from" = paste(format_count(x$df + 1), "independent", observations),
    "Policy" = if (!is.null(x[["lsm"]])) {
      sprintf(
        "%s basis of %s, trained on %s", x$lsm$basis, count_of(ncol(x$coefficients), "term"),
        count_of(x$training_paths, "path")
      )
    },
    "Seed" = format(x$seed, scientific = FALSE),
    "Model" = format(x$model)
  ))
  if (!is.null(x[["outcomes"]])) print_outcomes(x)
  print_greeks(x[["greeks"]], x$model, methods = TRUE)
  print_notes(x)
  invisible(x)
}
