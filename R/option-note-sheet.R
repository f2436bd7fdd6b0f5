# How a `structured_note()` prints: as a term sheet that can be checked against the paper one.

#' One level, or the first and last of several
#'
#' @inheritParams as_percent
#' @noRd
format_levels <- function(x) {
  x <- x[!is.na(x)]
  ends <- if (is.unsorted(x) && is.unsorted(rev(x))) range(x) else unique(x[c(1, length(x))])
  paste(as_percent(ends), collapse = " to ")
}

#' @param term A numeric vector or a formula.
#' @noRd
format_term <- function(term) if (is_formula(term)) format_formula(term) else format_levels(term)

#' @inheritParams note_title
#' @noRd
has_autocall <- function(x) is_formula(x$autocall) || !all(is.na(x$autocall))

#' What the market calls a note
#'
#' @param x A `structured_note()`.
#' @noRd
note_title <- function(x) {
  conditional <- any(x$coupon_barrier > 0, na.rm = TRUE)
  kind <- if (conditional && !identical(x$coupon_barrier, x$autocall)) {
    "phoenix note"
  } else if (any(has_autocall(x), conditional, isTRUE(x$barrier <= 0), !is.null(x$redemption))) {
    "note"
  } else {
    paste0(if (!is.null(x$barrier)) "barrier ", "reverse convertible")
  }
  words <- c(if (has_autocall(x)) "autocallable", if (!is.null(x$issuer_call)) "callable", kind)
  capitalised(paste(c(words, "on", format(x$on)), collapse = " "))
}

#' @inheritParams note_title
#' @noRd
format_knock_in <- function(x) {
  names <- if (length(x$barrier) > 1) names(x$barrier)
  enumerate(trimws(paste(names, as_percent(x$barrier))), "", Inf)
}

#' @export
format.structured_note <- function(x, ...) {
  paste(collapse = ", ", c(
    note_title(x),
    paste("coupon", if (is_formula(x$coupon)) "by formula" else format_term(x$coupon)),
    if (!is.null(x$barrier)) paste("knock-in", format_knock_in(x)),
    format_schedule(x$observations, "observation")
  ))
}

#' A note's terms in words
#'
#' @inheritParams note_title
#' @return A named character vector.
#' @noRd
term_sheet <- function(x) {
  mean_close <- function(dates) {
    paste(if (length(dates$times) > 1) "mean closes of" else "closes of", format_schedule(dates))
  }
  initial <- if (!is.null(x$strike_dates)) {
    mean_close(x$strike_dates)
  } else if (!is.null(x$initial)) {
    enumerate(trimws(paste(names(x$initial), signif(as.double(x$initial), 7))), "", Inf)
  }
  c(
    "Notional" = format_count(x$notional), "Initial levels" = initial %||% "the model's spots",
    "Final levels" = if (!is.null(x$averaging)) mean_close(x$averaging),
    "Observations" = format_schedule(x$observations), coupon_lines(x), maturity_lines(x),
    if (is_settled(x)) format_settlement(x)
  )
}

#' @inheritParams note_title
#' @noRd
coupon_lines <- function(x) {
  barriers <- x$coupon_barrier[!is.na(x$coupon_barrier)]
  c(
    "Coupon" = paste0(
      format_term(x$coupon), " a period",
      if (any(barriers != 0)) paste(", at or above", format_levels(barriers)),
      if (anyNA(x$coupon_barrier)) ", on some observations", if (x$memory) ", with memory"
    ),
    "Autocall" = if (has_autocall(x)) {
      paste(if (is_formula(x$autocall)) "if" else "at or above", format_term(x$autocall))
    },
    "Issuer's call" = if (!is.null(x$issuer_call)) format_schedule(x$issuer_call),
    "A call repays" = if (!identical(x$call_amount, 1)) format_term(x$call_amount)
  )
}

#' @inheritParams note_title
#' @noRd
maturity_lines <- function(x) {
  watched <- if (is.null(x$monitoring)) "at maturity" else format_monitoring(x)
  loss <- paste0("notional * performance", if (x$strike != 1) paste(" /", as_percent(x$strike)))
  c(
    "Knock-in" = if (!is.null(x$barrier)) {
      sprintf("%s %s, %s", if (x$touch) "at or below" else "below", format_knock_in(x), watched)
    },
    "Level watched" = if (formula_reads(x, watching_names)) watched,
    "Strike" = if (formula_reads(x, "strike")) as_percent(x$strike),
    "Redemption" = if (!is.null(x$redemption)) format_term(x$redemption),
    "Final loss" = if (is.null(x$redemption)) {
      sprintf(
        "if %sunder %s, repays %s", if (is.null(x$barrier)) "" else "knocked in and ",
        as_percent(x$strike), loss
      )
    }
  )
}

#' The terms that differ by observation, as a data frame of text, or `NULL` if none does
#'
#' @inheritParams note_title
#' @noRd
observation_table <- function(x) {
  times <- x$observations$times
  levels <- Filter(
    function(values) is.numeric(values) && length(unique(values)) > 1,
    x[c("coupon", "coupon_barrier", "autocall", "call_amount")]
  )
  columns <- lapply(levels, function(values) ifelse(is.na(values), "-", as_percent(values)))
  calls <- as.double(x$issuer_call$times)
  if (length(calls) > 0 && is_date(x$issuer_call$times) == is_date(times)) {
    columns$issuer_call <- ifelse(as.double(times) %in% snap(calls, as.double(times)), "yes", "-")
  }
  if (!is.null(x$payments)) columns$payment <- format_times(x$payments$times)
  if (length(columns) > 0) data.frame(observation = format_times(times), columns)
}

#' @export
print.structured_note <- function(x, ...) {
  # A stored note may lack later terms.
  note <- validate(x)
  print_wrapped(note_title(note))
  print_fields(term_sheet(note))
  table <- observation_table(note)
  if (!is.null(table)) {
    cat("\n")
    print(table, row.names = FALSE)
  }
  invisible(x)
}
