# Reads what a chain says outside its table. A date or a number counts only with a label that says
# what it is: a bare date could be that of the quotes or of the expiry.

#' @inheritParams chain_day
#' @param file A string: the path, or `""`.
#' @return A list of `as_of`, `expiry` and `spot`, each `NULL` unless the file gives just one.
#' @noRd
title_facts <- function(chain, file) {
  rows <- lapply(seq_len(nrow(chain$around)), function(row) {
    cells <- fold_text(chain$around[row, ])
    utils::head(cells[nzchar(cells)], 30)
  })
  lines <- vapply(rows, paste, "", collapse = ", ")
  after <- function(label) captures(lines, sprintf("(?:%s)[:,= ]+(.*)", label))[, 1]
  # Cboe's older files have a line such as "Oct 15 2018 @ 20:00 ET", below the name and the spot.
  stamps <- captures(lines, "(?|(?:^|, )([^,@]+) @ [0-9]|^(.*), bid, )")[, 1]
  # The NSE and Barchart put the expiry into the name.
  named <- captures(fold_text(plain_text(sub(".*[/\\]", "", file, useBytes = TRUE))), paste0(
    "(?:^option-chain-.*?|exp(?:iry|iration)?)[-_]([0-9]{1,2}-[a-z]{3}-[0-9]{4}|[0-9-]{10})"
  ))
  quoted <- after("(?:^|, )(?:quote |trade |valuation )?date|\\bas[ _]o[fn]|\\bquoted")
  list(
    as_of = leading_date(c(quoted, stamps), chain$date_format),
    expiry = leading_date(after("\\bexpir(?:y|ation|es)(?: date)?"), chain$date_format) %||%
      leading_date(c(named), NULL),
    spot = title_spot(chain, rows, which(!is.na(stamps))[1] - 1)
  )
}

#' The date that some texts start with, or `NULL` if there is none or more than one
#'
#' @param text A character vector, perhaps with missing values.
#' @inheritParams read_dates
#' @noRd
leading_date <- function(text, format) {
  words <- strsplit(text[!is.na(text)], " ", fixed = TRUE)
  starts <- as.character(unlist(lapply(words, function(words) {
    starts <- Reduce(paste, utils::head(words, 7), accumulate = TRUE)
    utils::tail(starts[is_date_text(starts) & !lacks_day(starts)], 1)
  })))
  dates <- if (!is.null(format)) dates_in_format(starts, format)
  if (all(is.na(dates))) dates <- do.call(c, unname(date_readings(starts)))
  dates <- unique(dates[!is.na(dates)])
  if (length(dates) == 1) dates
}

#' @inheritParams chain_day
#' @param rows A list of character vectors: the filled cells around the table, folded.
#' @param bare A number or `NA`: the row whose second cell is the spot, with no label.
#' @noRd
title_spot <- function(chain, rows, bare) {
  # "Last: 4604.37" is read as two cells.
  cells <- as.character(unlist(strsplit(as.character(unlist(rows)), " ?[:=] ?")))
  labels <- nzchar(heading_roles(cells, "spot")) | cells %in% c("last", "underlying")
  text <- c(cells[which(labels) + 1], if (isTRUE(bare > 0)) rows[[bare]][2], chain$spot_text)
  digits <- unique(number_parts(text[!is.na(text)])$digits)
  read <- function(marks) {
    spots <- unlist(lapply(marks, as_number, digits = digits))
    unique(spots[which(spots > 0)])
  }
  spots <- read(c(".", ","))
  if (length(spots) > 1) spots <- read(chain$decimal %||% sheet_decimal(chain))
  if (length(spots) == 1) spots
}
