# Reads text files as people save them.

#' @param file The value to check: a path.
#' @return A character vector in UTF-8, with an element for each line.
#' @noRd
read_lines <- function(file) {
  if (!is.character(file) || length(file) != 1 || is.na(file)) {
    abort("`file` must be the path of a file.", sprintf("It is %s.", describe(file)))
  }
  if (!utils::file_test("-f", file) || file.access(file, 4) != 0) {
    abort(
      "`file` does not exist, or cannot be read.", sprintf("It is %s.", describe(file)),
      if (grepl(">", file, fixed = TRUE, useBytes = TRUE)) "To give the text itself, use `text`."
    )
  }
  if (file.size(file) > limits$text_bytes) abort("`file` is larger than 1 MB.")
  bytes <- readBin(normalizePath(file), "raw", file.size(file))
  wide <- wide_encoding(bytes)
  if (!is.null(wide)) bytes <- iconv(list(bytes), wide, "UTF-8", sub = "?", toRaw = TRUE)[[1]]
  if (any(bytes == 0)) abort("`file` is not a text file.", fix = "Save it as plain text.")
  as_lines(rawToChar(bytes))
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

#' @param text The value to check: a character vector, whose elements may hold line ends.
#' @inherit read_lines return
#' @noRd
as_lines <- function(text) {
  if (!is.character(text) || anyNA(text)) {
    abort("`text` must be a character vector.", sprintf("It is %s.", describe(text)))
  }
  if (sum(nchar(text, "bytes")) > 3 * limits$text_bytes) abort("`text` is too long.")
  # Only comments may hold letters beyond ASCII, so a wrong guess of code page changes no result.
  legacy <- !validUTF8(text)
  text[legacy] <- iconv(text[legacy], "CP1252", "UTF-8", sub = "?")
  Encoding(text) <- "UTF-8"
  text <- gsub("\ufeff", "", paste(text, collapse = "\n"), fixed = TRUE)
  strsplit(gsub("\r\n?", "\n", text), "\n", fixed = TRUE)[[1]]
}
