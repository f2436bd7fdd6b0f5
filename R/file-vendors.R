# What headings mean. inst/vocabulary.dcf has the words that any file may use, and inst/layouts.csv
# has a row for each layout that needs more. docs/files.md describes its columns.

#' Headings as bare words, without units, numbering or punctuation
#'
#' @param text A character vector.
#' @noRd
heading_key <- function(text) {
  gsub("(?<=.)[([].*[])]|[\\x01-\\x60\\x7b-\\x7f]", "", fold_text(text), perl = TRUE)
}

#' For each heading, one of some meanings or `""`
#'
#' @inheritParams heading_key
#' @param meanings A character vector of fields in `vocabulary()`.
#' @param layout `NULL`, or a row of `vendor_layouts()`, whose own `roles` come first.
#' @noRd
heading_roles <- function(text, meanings, layout = NULL) {
  own <- listed(layout$roles)
  words <- c(stats::setNames(sub("=.*", "", own), sub(".*=", "", own)), vocabulary(meanings))
  roles <- names(words)[match(heading_key(text), heading_key(words))]
  replace(roles, !roles %in% meanings, "")
}

#' @param cell A string or `NULL`: items with semicolons between them.
#' @noRd
listed <- function(cell) as.character(unlist(strsplit(as.character(cell), "; ", fixed = TRUE)))

#' The layouts, each a list without its empty cells
#' @noRd
vendor_layouts <- function() {
  machine$layouts <- machine$layouts %||% {
    file <- system.file("layouts.csv", package = "basketmc")
    table <- data.table::fread(file, encoding = "UTF-8", na.strings = "", data.table = FALSE)
    lapply(seq_len(nrow(table)), function(row) Filter(Negate(is.na), as.list(table[row, ])))
  }
}

#' The first layout that some headings are known by, or `NULL`
#'
#' @inheritParams heading_key
#' @noRd
find_layout <- function(text) {
  keys <- heading_key(text)
  Find(x = vendor_layouts(), function(layout) {
    signs <- listed(layout$known_by)
    length(signs) > 0 && all(heading_key(signs) %in% keys != startsWith(signs, "!"))
  })
}
