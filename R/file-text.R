# Reads a file's bytes as text, in the encodings that people save it in.

file_roles <- c(
  "date", "time", "symbol", "adjusted", "close", "settle", "last", "open", "high", "low", "volume",
  "change", "bid", "ask", "strike", "expiry", "type"
)

#' @param file The value to check: a path.
#' @param limit A number: the most bytes.
#' @param label A string: what messages call the file.
#' @param fix A string or `NULL`: advice if there is no such file.
#' @return A raw vector with no zero byte, in UTF-8 or a legacy code page.
#' @noRd
read_bytes <- function(file, limit, label = "`file`", fix = NULL) {
  if (!is.character(file) || length(file) != 1 || is.na(file)) {
    abort("`file` must be the path of a file.", sprintf("It is %s.", describe(file)))
  }
  if (!suppressWarnings(utils::file_test("-f", file)) || file.access(file, 4) != 0) {
    abort("`file` does not exist, or cannot be read.", sprintf("It is %s.", describe(file)), fix)
  }
  check_file_size(file.size(file), label, limit)
  bytes <- if (file.size(file) > 0) readBin(normalizePath(file), "raw", file.size(file)) else raw()
  refuse_packed(bytes, label)
  wide <- wide_encoding(bytes)
  if (!is.null(wide)) bytes <- iconv(list(bytes), wide, "UTF-8", sub = "?", toRaw = TRUE)[[1]]
  if (length(grepRaw(as.raw(0), bytes, fixed = TRUE)) > 0) {
    abort(sprintf("%s is not a text file.", label), fix = "Save it as plain text.")
  }
  bytes
}

#' @param size A number of bytes.
#' @inheritParams read_bytes
#' @noRd
check_file_size <- function(size, label, limit = limits$file_bytes) {
  if (size > limit) abort(sprintf("%s is larger than %g MB.", label, limit / 1e6))
}

#' Name the binary formats that are mistaken for text
#'
#' @param bytes A raw vector.
#' @inheritParams read_bytes
#' @noRd
refuse_packed <- function(bytes, label) {
  kinds <- c(
    "504b0304" = "an Excel workbook or a zip archive", "d0cf11e0" = "an Excel workbook",
    "1f8b" = "compressed", "425a68" = "compressed", "fd377a58" = "compressed", "25504446" = "a PDF"
  )
  kind <- kinds[startsWith(paste(utils::head(bytes, 4), collapse = ""), names(kinds))]
  if (length(kind) > 0) {
    abort(
      sprintf("%s is not a text file.", label), sprintf("It is %s.", kind),
      "Unpack it, or save it as plain text. A workbook's name must end in .xlsx or .xls."
    )
  }
}

#' UTF-16 or UTF-32, known by its byte-order mark or by where ASCII letters leave zero bytes
#'
#' @param bytes A raw vector.
#' @return A string, or `NULL` for an encoding with single bytes.
#' @noRd
wide_encoding <- function(bytes) {
  start <- paste(utils::head(bytes, 4), collapse = "")
  patterns <- c(
    "UTF-32LE" = "^(fffe|..00)0000", "UTF-32BE" = "^0000(feff|00..)",
    "UTF-16LE" = "^(fffe|..00)", "UTF-16BE" = "^(feff|00..)"
  )
  Find(function(encoding) grepl(patterns[[encoding]], start), names(patterns))
}

#' The lines of a data file, in UTF-8, with plain spaces and minus signs
#'
#' @inheritParams read_bytes
#' @return A list: the `lines`, and the code `page` that was assumed, if any.
#' @noRd
data_lines <- function(file, label) {
  remote <- is.character(file) && isTRUE(grepl("^(https?|ftp)://", file, useBytes = TRUE))
  bytes <- read_bytes(file, limits$file_bytes, label, if (remote) "Download it first.")
  text <- gsub("\r\n?", "\n", rawToChar(bytes), perl = TRUE, useBytes = TRUE)
  lines <- strsplit(text, "\n", fixed = TRUE, useBytes = TRUE)[[1]]
  if (length(lines) > limits$file_lines) {
    abort(sprintf("%s has more than %s lines.", label, format_count(limits$file_lines)))
  }
  Encoding(lines) <- "unknown"
  legacy <- !validUTF8(lines)
  page <- if (any(legacy)) code_page(lines[legacy])
  if (any(legacy)) lines[legacy] <- decode(lines[legacy], page)
  # Byte patterns, since matching by character takes quadratic time on a long line.
  edits <- c(
    # Control characters, byte-order and direction marks, and what is no character.
    "[\\x01-\\x08\\x0b-\\x1f]|\\xef\\xbb\\xbf|\\xe2\\x80[\\x8b-\\x8f]|\\xef\\xbf[\\xbe\\xbf]" = "",
    "\\xc2\\xa0|\\xe2\\x80[\\x82-\\x8a\\xaf]|\\xe3\\x80\\x80" = " ",
    "\\xe2\\x88\\x92|\\xe2\\x80[\\x90-\\x95]|\\xef\\xbc\\x8d" = "-",
    "\\xe2\\x80\\x99" = "'",
    "  +" = " "
  )
  for (at in seq_along(edits)) {
    lines <- gsub(names(edits)[at], edits[[at]], lines, perl = TRUE, useBytes = TRUE)
  }
  list(lines = lines, page = page)
}

#' @param lines A character vector.
#' @param page A string: their code page.
#' @noRd
decode <- function(lines, page) {
  lines <- tryCatch(iconv(lines, page, "UTF-8", sub = "?"), error = function(error) NA_character_)
  ifelse(is.na(lines) | !validUTF8(lines), "?", lines)
}

#' The code page in which a file's first lines hold the most known words
#'
#' Digits are the same in all, so a wrong choice can garble a name but not a number.
#'
#' @param lines A character vector that is not UTF-8.
#' @noRd
code_page <- function(lines) {
  pages <- c("CP1252", "CP1250", "CP1251", "CP1254", "GBK", "CP932", "CP949", "BIG5")
  lines <- utils::head(lines[nchar(lines, "bytes") < 2000], 5)
  known <- vocabulary(c(file_roles, fold_text(month.abb)))
  hits <- vapply(pages, function(page) {
    sum(fold_text(as.character(unlist(strsplit(decode(lines, page), '[\t,;|". ]')))) %in% known)
  }, 0)
  pages[which.max(hits)]
}
