# What the print methods share.

#' @param x An object with a `format()` method.
#' @param prefix A string.
#' @noRd
print_formatted <- function(x, prefix = "") {
  print_wrapped(paste0(prefix, format(x)))
  invisible(x)
}

#' @param paragraphs A character vector.
#' @noRd
print_wrapped <- function(paragraphs) {
  writeLines(strwrap(paragraphs, getOption("width"), exdent = 2))
}

#' @param fields A named character vector.
#' @noRd
print_fields <- function(fields) cat(paste0("  ", format(names(fields)), "  ", fields), sep = "\n")

#' @param count A number: the rows that a table leaves out.
#' @noRd
print_remainder <- function(count) if (count > 0) cat("... and", count, "more\n")

#' Some rows of a table, with numbers aligned right
#'
#' @param columns A named list of character vectors.
#' @param rows A numeric vector.
#' @param left A numeric vector: the columns to align left. By default the first, if it has words.
#' @noRd
print_columns <- function(columns, rows, left = which(any(grepl("[A-Za-z]{2}", columns[[1]])))) {
  cells <- Map(columns, names(columns), seq_along(columns), f = function(text, name, at) {
    format(c(name, trimws(text[rows], "left")), justify = if (at %in% left) "left" else "right")
  })
  writeLines(trimws(do.call(paste, c(list(""), unname(cells), sep = "  ")), "right"))
  print_remainder(length(columns[[1]]) - length(rows))
}

#' Numbers with their own decimals, padded so that their points stand in a line when aligned right
#'
#' @param values,decimals Numeric vectors.
#' @param bounded A flag: show what rounds to 0 by its bound?
#' @noRd
on_the_point <- function(values, decimals, bounded = FALSE) {
  text <- sprintf("%.*f", as.integer(decimals), round(values, decimals) + 0)
  small <- bounded & values > 0 & values < 10^-decimals / 2
  text[small] <- sprintf("<%.*f", as.integer(decimals), 10^-decimals)[small]
  after <- decimals + (decimals > 0)
  paste0(text, strrep(" ", max(after) - after))
}

#' Amounts with the same decimals: those that their error leaves, and at most seven digits
#'
#' @param values A numeric vector.
#' @param se A number.
#' @noRd
format_amounts <- function(values, se) {
  size <- max(abs(values), 0, na.rm = TRUE)
  decimals <- if (size > 0) min(max(1 - floor(log10(max(se, 1e-5 * size))), 0), 12) else 0
  formatC(round(values, decimals) + 0, digits = decimals, format = "f", big.mark = big_mark())
}

#' @param se A numeric vector.
#' @noRd
format_error <- function(se) {
  shown <- function(one) format(one, big.mark = big_mark(), scientific = one < 1e-4 && one > 0)
  vapply(signif(se, 2), shown, "")
}

#' Amounts to three digits, as in 12.3k
#'
#' @inheritParams format_amounts
#' @noRd
format_short <- function(values) {
  values <- signif(zapsmall(values, 6), 3)
  thousands <- pmin(pmax(floor(log10(abs(values)) / 3), 0), 3)
  paste0(vapply(values / 1000^thousands, format, ""), c("", "k", "M", "bn")[thousands + 1])
}
