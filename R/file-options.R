# Reads each option's terms and quotes from the columns of a chain.

#' The terms in options' symbols
#'
#' Reads the OCC's `SPXW231229C04600000` and Cboe's `2018 Dec 21 2750.00 (SPX1821L2750)`. In the
#' latter, the year and day come before a letter: A to L for a call's month, M to X for a put's.
#' A suffix such as `-E` names one exchange's quote, and stays with the root.
#'
#' @param text A character vector.
#' @return A data frame of `root`, `expiry`, `type` and `strike`, which are `NA` for other text.
#' @noRd
option_symbols <- function(text) {
  occ <- captures(text, "^(?:O:|\\^)?([A-Z][A-Z0-9.]{0,5}) ?([0-9]{6})([CP])([0-9]{8})(-\\w)?$")
  old <- captures(
    text, " ([0-9]+(?:[.][0-9]+)?) [(]([A-Z]+[0-9]?)([0-9]{2})([0-9]{2})([A-X])[0-9.]*(-\\w)?[)]$"
  )
  letter <- match(old[, 5], LETTERS) - 1
  either <- function(new, old) replace(new, is.na(new), old[is.na(new)])
  day <- either(occ[, 2], sprintf("%s%02d%s", old[, 3], letter %% 12 + 1, old[, 4]))
  root <- either(occ[, 1], old[, 2])
  data.frame(
    root = replace(paste0(root, either(occ[, 5], old[, 6])), is.na(root), NA),
    expiry = by_distinct(sprintf("20%s", day), as.Date, "%Y%m%d"),
    type = c("call", "put")[1 + either(occ[, 3] == "P", letter >= 12)],
    strike = either(as.numeric(occ[, 4]) / 1000, as.numeric(old[, 1]))
  )
}

#' @param text A character vector.
#' @param pattern A string: a regular expression with groups.
#' @return A character matrix with a column a group, which is `NA` where there is no match.
#' @noRd
captures <- function(text, pattern) {
  # One more element keeps the matrix's shape when there is no text.
  text <- c("", text)
  found <- regexpr(pattern, text, perl = TRUE)
  start <- attr(found, "capture.start")
  parts <- matrix(substring(text, start, start + attr(found, "capture.length") - 1), length(text))
  parts[found < 0, ] <- NA
  parts[-1, , drop = FALSE]
}

#' @inheritParams chain_day
#' @noRd
price_column <- function(chain) which(chain$roles == intersect(close_roles, chain$roles)[1])

#' @inheritParams chain_day
#' @return A list: `notes`, and a data frame of `quotes` with the `row` of each, its `strike`,
#'   `type`, and `bid` and `ask` or `price`, and if known its `expiry` and `root`.
#' @noRd
chain_quotes <- function(chain) {
  columns <- lapply(c(bid = "bid", ask = "ask"), function(role) which(chain$roles == role))
  prices <- price_column(chain)
  # Outside trading hours a vendor may give 0 for every bid and ask.
  shut <- length(prices) > 0 && !any(grepl("[1-9]", chain$cells[, unlist(columns)]))
  if (shut || any(lengths(columns) == 0)) columns <- list(price = prices)
  count <- length(columns[[1]])
  if (!count %in% 1:2 || any(lengths(columns) != count)) refuse_sides(chain, unlist(columns))
  types <- side_types(chain, columns[[1]])
  sides <- lapply(seq_len(count), function(side) {
    own <- vapply(columns, function(at) at[c(which(chain$sides[at] == types[side]), side)[1]], 0)
    values <- `colnames<-`(column_numbers(chain, own), names(columns))
    wrong <- which(rowSums(values < 0, na.rm = TRUE) > 0)
    if (length(wrong) > 0) refuse_sheet(chain, "has a negative quote", wrong[1])
    found <- side_terms(chain, side, count, types[side])
    found$quotes <- complete_options(
      chain, data.frame(found$terms, values), rowSums(!is.na(values)) > 0
    )
    found
  })
  quotes <- do.call(rbind, lapply(sides, `[[`, "quotes"))
  if (nrow(quotes) == 0) refuse_unquoted(chain)
  if (count == 2 && any(sides[[1]]$quotes$type %in% sides[[2]]$quotes$type)) {
    refuse_sides(chain, unlist(columns))
  }
  note <- sprintf("There is no bid and ask. The price is from %s.", column_names(chain, prices))
  meanings <- paste0(chain$roles, heading_roles(chain$header, c("volume", "change", "statistic")))
  unknown <- setdiff(which(nzchar(chain$header) & !nzchar(meanings)), chain$symbols)
  in_money(chain, quotes, c(
    note[length(columns) == 1], sides[[1]]$notes,
    if (length(unknown) > 0) sprintf("Left out %s.", column_names(chain, unknown))
  ))
}

#' Convert a vendor's strikes or premiums to money, unless they then no longer suit each other
#'
#' @inheritParams complete_options
#' @param notes A character vector.
#' @inherit chain_quotes return
#' @noRd
in_money <- function(chain, quotes, notes) {
  layout <- chain$layout
  money <- replace(quotes, "strike", quotes$strike / (layout$strikes_per_unit %||% 1))
  note <- sprintf("%s's strikes are divided by %s.", layout$vendor, layout$strikes_per_unit)
  if (all(grepl(layout$premium_in_spots %||% "$.", quotes$root %||% ""))) {
    values <- intersect(c("bid", "ask", "price"), names(quotes))
    money[values] <- money[values] * column_numbers(chain, match("spot", chain$roles))[quotes$row]
    note <- sprintf("%s's premiums are in coins, and are multiplied by the spot.", layout$vendor)
  }
  # No option's price moves by more than its strike.
  steep <- length(note) > 0 && isTRUE(stats::median(abs(strike_slopes(money))) > 1.5)
  if (steep) list(quotes = quotes, notes = notes) else list(quotes = money, notes = c(notes, note))
}

#' By how much each call is cheaper, and each put dearer, than the next lower, over the strikes' gap
#'
#' @inheritParams complete_options
#' @noRd
strike_slopes <- function(quotes) {
  quotes$value <- quotes$ask %||% quotes$price
  quotes$series <- paste(quotes$type, as.double(quotes$expiry), quotes$root)
  quotes <- quotes[which(quotes$value > 0), ]
  quotes <- quotes[order(quotes$series, quotes$strike, method = "radix"), ]
  alike <- duplicated(quotes$series)[-1] & diff(quotes$strike) > 0
  (diff(quotes$value) / diff(quotes$strike) * ifelse(quotes$type[-1] == "call", -1, 1))[alike]
}

#' @inheritParams side_types
#' @noRd
refuse_sides <- function(chain, columns) {
  refuse_sheet(
    chain, "does not say which quotes are calls and which are puts", NULL,
    "Add a column `type`, or name the columns `call_bid`, `call_ask`, `put_bid` and `put_ask`.",
    sprintf("They are in columns %s.", column_names(chain, sort(columns)))
  )
}

#' Whether each side holds calls or puts, by its own heading or by the order of those words; or `NA`
#'
#' @inheritParams chain_day
#' @param columns A numeric vector: a column of quotes for each side.
#' @noRd
side_types <- function(chain, columns) {
  if (all(nzchar(chain$sides[columns]))) {
    return(chain$sides[columns])
  }
  above <- lapply(rev(seq_len(chain$top - 1)), function(row) chain$around[row, ])
  for (words in c(list(chain$header), above)) {
    types <- heading_roles(sub(any_case(" options?$"), "", words, perl = TRUE), c("call", "put"))
    types <- unique(types[nzchar(types) & nchar(words) > 1])
    if (length(types) == 2 && length(columns) == 2) {
      return(types)
    }
  }
  rep(NA_character_, length(columns))
}

#' A list of one side's `terms` and `notes`, from columns and from symbols, which must agree
#'
#' @inheritParams chain_day
#' @param side,count Numbers: which side, of how many.
#' @param type A string from `side_types()`.
#' @noRd
side_terms <- function(chain, side, count, type) {
  own <- function(columns) if (length(columns) == count) columns[side] else columns[1]
  read <- function(role, reader) if (role %in% chain$roles) reader(own(which(chain$roles == role)))
  coded <- if (length(chain$symbols) >= count) option_symbols(chain$cells[, own(chain$symbols)])
  expiries <- read("expiry", function(at) column_expiries(chain, at, coded$expiry))
  types <- read("type", function(at) {
    by_distinct(chain$cells[, at], heading_roles, c("call", "put"))
  })
  stated <- list(
    expiry = expiries$dates, strike = read("strike", function(at) c(column_numbers(chain, at))),
    type = if (any(nzchar(types))) replace(types, !nzchar(types), NA) else type[!is.na(type)],
    # A name such as BTC-26APR24-48000-C starts with its root.
    root = if (is.null(coded)) read("symbol", function(at) {
      sub("-[0-9].*-.*", "", chain$cells[, at])
    })
  )
  terms <- data.frame(row = seq_along(chain$lines))
  for (term in names(stated)) {
    terms[[term]] <- agreed_term(chain, term, stated[[term]], coded[[term]])
  }
  if (is.null(terms$strike)) refuse_sheet(chain, "has no column of strikes")
  if (is.null(terms$type)) refuse_sides(chain, which(chain$roles %in% c("bid", "ask", "last")))
  list(terms = terms, notes = expiries$notes)
}

#' @inheritParams chain_day
#' @param column A number.
#' @param coded A `Date` vector or `NULL`: the expiries in the symbols, which tell day from month.
#' @inherit column_dates return
#' @noRd
column_expiries <- function(chain, column, coded) {
  text <- chain$cells[, column]
  if (!is.null(coded) && is.null(chain$date_format) && is.null(day_count(text))) {
    distinct <- replace(unique(text), lacks_day(unique(text)), "")
    readings <- lapply(date_readings(distinct), `[`, match(text, unique(text)))
    hits <- vapply(readings, function(dates) sum(abs(dates - coded) <= 2, na.rm = TRUE), 0)
    return(list(dates = readings[[which.max(hits)]]))
  }
  if (all(grepl("^[0-9]{0,3}([.,][0-9]+)?$", text)) && any(nzchar(text))) {
    fix <- "Read a table of maturities with `read.csv()`."
    refuse_sheet(chain, "must give expiries as dates, not as lengths of time", 1, fix)
  }
  column_dates(chain, column, series = FALSE)
}

#' @inheritParams chain_day
#' @param term A string: its name.
#' @param stated,coded Vectors, which may be empty: its values in a column, and in the symbols.
#' @noRd
agreed_term <- function(chain, term, stated, coded) {
  if (length(stated) == 0 || is.null(coded)) {
    return(if (length(stated) == 0) coded else stated)
  }
  stated <- rep(stated, length.out = length(coded))
  # Older symbols carry the Saturday after the last day of trading.
  slack <- c(expiry = 2, strike = 0.005)[term]
  if (term == "strike") slack <- slack * (chain$layout$strikes_per_unit %||% 1)
  if (term == "strike") coded <- coded * (chain$layout$strikes_per_unit %||% 1)
  wrong <- which(if (is.na(slack)) stated != coded else abs(as.double(stated - coded)) > slack)[1]
  if (!is.na(wrong)) {
    both <- sprintf("Line %d has %s and %s.", chain$lines[wrong], stated[wrong], coded[wrong])
    refuse_sheet(
      chain, sprintf("has an option whose %s is not that in its symbol", term), cause = both
    )
  }
  replace(stated, is.na(stated), coded[is.na(stated)])
}

#' Leave out a side of a row that lists no option, and refuse a quote that lacks a term
#'
#' @inheritParams chain_day
#' @param quotes A data frame as from `chain_quotes()`.
#' @param priced A logical vector: has the row a quote?
#' @noRd
complete_options <- function(chain, quotes, priced) {
  quotes$strike[quotes$strike <= 0] <- NA
  lacking <- is.na(quotes[intersect(c("strike", "type", "expiry", "root"), names(quotes))])
  incomplete <- rowSums(lacking) > 0
  wrong <- which(incomplete & priced)[1]
  if (!is.na(wrong)) {
    term <- sub("root", "symbol", colnames(lacking)[lacking[wrong, ]][1])
    refuse_sheet(chain, sprintf("has a quote with no valid %s", term), wrong)
  }
  quotes[!incomplete, ]
}
