# Reads a grid of volatilities, by tenor or date one way and by strike the other.

#' The sheet with a row for each maturity below its row of strikes; an error if it is no such grid
#'
#' @inheritParams sheet_rows
#' @noRd
grid_layout <- function(sheet) {
  cells <- utils::head(sheet$cells, 200)
  timed <- matrix(is_tenor(cells) | is_date_text(cells), nrow(cells))
  struck <- matrix(is_number_text(sub(" ?%$", "", cells)), nrow(cells)) & !timed
  top <- match(TRUE, pmax(rowSums(timed), rowSums(struck)) >= 3)
  turned <- isTRUE(sum(timed[top, ]) >= 3)
  columns <- which((if (turned) timed else struck)[top, ])
  labels <- (if (turned) struck else timed) & row(cells) >= top
  side <- which.max(replace(colSums(labels), columns, -1))
  rows <- which(labels[, side])
  # Dates and bare numbers could head a table of prices.
  words <- fold_text(c(cells[seq_len(max(top, 0, na.rm = TRUE)), ], cells[rows, side]))
  if (!isTRUE(rows[1] > top) || !any(is_tenor(words), grepl("%|vol|\\biv\\b", words))) {
    refuse_sheet(
      sheet, "has no header with a bid and an ask, or a strike and a price", 1,
      "Name the columns `expiry`, `strike`, `type`, `bid` and `ask`."
    )
  }
  signed <- grepl("^[-+]", c(cells[top, columns], cells[rows, side]))
  if (any(grepl("delta|price|premium", words), signed)) {
    fix <- "Give `vol_surface()` a table with a row for each quote."
    refuse_sheet(sheet, "is a grid, but not of volatilities by strike or moneyness", top, fix)
  }
  sheet$header <- cells[top, ]
  others <- setdiff(which(nzchar(sheet$header)), c(side, columns))
  grid <- sheet_rows(sheet, c(top, rows))
  check_row_lengths(grid, grid$fields[1])
  grid$cells <- (if (turned) t else identity)(grid$cells[, c(side, columns)])
  if (turned) {
    grid[c("lines", "fields")] <- lapply(grid[c("lines", "fields")], `[`, c(1, 1 + 0 * columns))
  }
  grid$header <- grid$cells[1, ]
  grid$notes <- c(
    left_out(sheet, !seq_along(sheet$lines) %in% c(seq_len(top), rows)),
    if (length(others) > 0) sprintf("Left out %s.", column_names(sheet, others))
  )
  grid
}

#' @param grid A list from `grid_layout()`.
#' @inheritParams read_quotes
#' @return What `read_quotes()` does.
#' @noRd
grid_quotes <- function(grid, as_of, spot) {
  percent <- endsWith(grid$cells, "%")
  grid$cells[percent] <- sub(" ?%$", "", grid$cells[percent])
  numbers <- column_numbers(grid, seq_along(grid$header)[-1])
  axis <- numbers[1, ]
  vols <- c(t(numbers[-1, ]))
  in_percent <- any(
    stats::median(vols, na.rm = TRUE) > 2, matrix(percent, nrow(numbers))[-1, -1], na.rm = TRUE
  )
  times <- grid$cells[-1, 1]
  if (!all(is_tenor(times))) times <- column_dates(sheet_rows(grid, -1), 1, series = FALSE)$dates
  if (is.character(times) && !is.null(as_of)) times <- tenor_dates(times, as_of)
  unit <- strike_unit(grid, axis, spot)
  quotes <- list(rep(times, each = length(axis)), axis * unit$size, vols / 100^in_percent)
  quotes <- stats::setNames(
    data.frame(quotes), c(if (is_date(times)) "expiry" else "maturity", unit$name, "vol")
  )
  report_notes(c(grid$notes, sprintf(
    "Took a grid of volatilities%s, by %s.", if (in_percent) " in percent" else "", unit$words
  )))
  sorted <- order(match(quotes[[1]], times), quotes[[2]], vols, na.last = NA)
  structure(`rownames<-`(quotes[sorted, ], NULL), as_of = as_of, spot = spot)
}

#' What the numbers on a grid's axis are: a list of the column's `name`, their `size` and `words`
#'
#' @inheritParams grid_quotes
#' @param axis A numeric vector.
#' @noRd
strike_unit <- function(grid, axis, spot) {
  middle <- stats::median(axis)
  near <- function(level) isTRUE(abs(log(middle / level)) < log(1.5))
  corner <- fold_text(grid$header[1])
  marked <- any(endsWith(grid$header[-1], "%"), grepl("moneyness", corner))
  shares <- c(1, 100)[c(near(1), near(100) | marked & !near(1))]
  could_be_strikes <- !marked & (is.null(spot) | near(spot))
  if (could_be_strikes && grepl("^strikes?$", corner)) shares <- NULL
  if (all(could_be_strikes, length(shares) == 1, spot != shares)) {
    fix <- "Write shares of the spot with a %. For strikes, put `Strike` in the corner."
    refuse_sheet(grid, "has numbers that could be strikes or shares of the spot", 1, fix)
  }
  if (length(shares) == 0) {
    return(list(name = "strike", size = 1, words = "strike"))
  }
  name <- if (is.null(spot)) "moneyness" else "strike"
  list(name = name, size = (spot %||% 1) / shares, words = "strike over spot")
}
