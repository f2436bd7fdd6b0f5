#' Read an option chain
#'
#' Reads the quotes on one underlying as exchanges and vendors supply them, from a text file, a
#' workbook, a data frame or quantmod's list. Encodings, separators, numbers and dates are read as
#' by [read_prices()], within the same limits.
#'
#' @section Layouts:
#' | Source | Expiry, strike and type | Date and spot |
#' | --- | --- | --- |
#' | Cboe, with 14 or 22 columns | Columns, or the options' symbols | Title rows |
#' | yfinance, quantmod | The options' symbols | Not in the data |
#' | NSE's chain | Calls and puts side by side; the expiry is in the file's name | Not in the file |
#' | NSE's bhavcopy, Refinitiv | Columns; futures are left out | Columns, or the underlying's row |
#' | Deribit | Columns; premiums in coins are multiplied by the index | Columns |
#' | OptionMetrics | Columns; strikes are divided by 1,000 | A column has the date |
#' | A plain table | Columns such as `expiry`, `strike` and `type` | Columns `date` and `spot` |
#' | A grid of volatilities | Tenors or dates, by strikes or shares of the spot | Not in the file |
#'
#' A grid has its strikes across the top and its maturities down the side, or the reverse:
#'
#' ```
#' Tenor,90%,100%,110%
#' 3M,23.1,20.0,18.2
#' 1Y,22.4,20.5,19.1
#' ```
#'
#' A plain table can also have calls and puts side by side, as `call_bid` to `put_ask`. If it has a
#' `price` and no bid or ask but 0, so has the result. Columns such as `Bid (%)` or `Bid (size)` are
#' not prices. Volumes, changes, implied volatilities and Greeks are never read, and a message names
#' any other column that is left out. Several expiries need a column, not rows of dates between the
#' options.
#'
#' Every quote is kept as it stands, even if it has expired or its bid is 0. A blank bid or ask is
#' `NA`. A file that was downloaded on a weekend has that day as its date, but Friday's quotes: give
#' `as_of` to count time from Friday.
#'
#' @param file A string: the path. Or a data frame, or a list as from `quantmod::getOptionChain()`.
#' @param as_of A `Date`, a string such as `"2025-10-01"`, or `NULL` for the file's: the day of the
#'   quotes. If the file holds several days, it selects one.
#' @param spot A positive number, or `NULL` for the file's: the price of the underlying.
#' @param expiry A date like `as_of`, or `NULL` for the file's. If the file holds several expiries,
#'   it selects one or more.
#' @param date_format,decimal,sheet As for [read_prices()].
#' @param root A character vector or `NULL`: the symbols to keep, such as `"SPXW"`. It is needed if
#'   the file holds several underlyings.
#' @return A data frame with a row an option, in order of `expiry` (a `Date`), `strike` and `type`
#'   (`"call"` or `"put"`), and with `bid` and `ask`. A column `root` tells several series
#'   apart, as SPX and SPXW, and marks one that settles at the open. Any `forward` and `settlement`
#'   are the file's, and Deribit's `maturity` counts the hours. A grid gives `vol`, and `maturity`
#'   or `moneyness` without `as_of` or `spot`. The attributes `as_of` and `spot` are `NULL` if they
#'   are not known.
#' @examples
#' quotes <- read_quotes(system.file("extdata", "chain.csv", package = "basketmc"))
#' head(quotes)
#' attributes(quotes)[c("as_of", "spot")]
#' @export
read_quotes <- function(file, as_of = NULL, spot = NULL, expiry = NULL, date_format = NULL,
                        decimal = NULL, root = NULL, sheet = NULL) {
  local_plain_numbers()
  as_of <- check_as_of(as_of)
  if (!is.null(spot)) spot <- check_number(spot, "spot", positive = TRUE)
  if (!is.null(expiry)) expiry <- check_dates(expiry, "expiry")
  if (missing(file)) file <- NULL
  sheet <- read_sheet(bound_chain(file), file_options("", date_format, decimal, NULL, sheet)[[1]])
  top <- chain_header(sheet)
  if (is.null(top)) {
    grid <- grid_layout(sheet)
    if (!is.null(c(expiry, root))) refuse_sheet(grid, "is a grid, and takes no `expiry` or `root`")
    return(grid_quotes(grid, as_of, spot))
  }
  chain <- chain_layout(sheet, top)
  found <- chain_quotes(chain)
  title <- title_facts(chain, if (is.character(file)) file[1] else "")
  day <- chain_day(chain, one_underlying(chain, found$quotes, root), as_of, title)
  quotes <- with_expiry(chain, day$quotes, expiry, title$expiry)
  spot <- spot %||% chain_spot(chain, quotes, title$spot)
  check_sides(chain, quotes)
  held <- unique(day$quotes$expiry)
  report_notes(c(
    chain$notes, found$notes, day$notes,
    if (is.null(spot)) "The data gives no clear price of the underlying: supply `spot`.",
    if (is.null(c(expiry, held))) sprintf("The expiry is %s.", title$expiry),
    sprintf(
      "`expiry` replaces the data's own, %s.", held[length(held) == 1 & !held %in% quotes$expiry]
    ),
    if (anyDuplicated(paste(as.double(quotes$expiry), quotes$strike, quotes$type))) {
      "Some options have the same expiry, strike and type as others. All are kept."
    },
    if (any(quotes$bid > quotes$ask & quotes$ask > 0, na.rm = TRUE)) "Some bids exceed their ask."
  ))
  structure(shown_quotes(chain, quotes), as_of = day$as_of, spot = spot)
}

#' The columns and the order of `read_quotes()`
#'
#' @inheritParams chain_day
#' @noRd
shown_quotes <- function(chain, quotes) {
  column <- function(role) match(role, chain$roles)
  if ("forward" %in% chain$roles) {
    quotes$forward <- column_numbers(chain, column("forward"))[quotes$row]
  }
  early <- fold_text(chain$cells[quotes$row, column("morning")]) %in% c("1", settlement_words[1:2])
  if (any(early)) quotes$settlement <- c("close", "open")[1 + early]
  stamps <- chain$cells[quotes$row, c(column("expiry"), column("quoted")), drop = FALSE]
  if (isTRUE(chain$layout$timed) && all(grepl("^[0-9]{13}$", stamps))) {
    now <- stats::median(as.double(stamps[, 2]))
    quotes$maturity <- (as.double(stamps[, 1]) - now) / (365 * 864e5)
  }
  if (length(unique(quotes$root)) == 1 && !is_morning_root(quotes$root[1])) quotes$root <- NULL
  keys <- c("expiry", "strike", "type")
  shown <- intersect(
    c(keys, "bid", "ask", "price", "root", "forward", "settlement", "maturity"), names(quotes)
  )
  sorted <- do.call(order, c(unname(quotes[intersect(c(keys, "root"), shown)]), method = "radix"))
  `rownames<-`(quotes[sorted, shown], NULL)
}

# The indices whose monthly options settle at the open. Their other series have a suffix.
morning_roots <- c("SPX", "NDX", "RUT", "DJX")
settlement_words <- c("open", "am", "close", "pm")

#' @param root A vector of symbols, as any vendor writes them.
#' @noRd
is_morning_root <- function(root) {
  gsub("^[$^.]|-.$| INDEX$", "", upper_case(plain_text(as.character(root)))) %in% morning_roots
}

#' @inheritParams chain_day
#' @param root The value to check.
#' @noRd
one_underlying <- function(chain, quotes, root) {
  roots <- unique(quotes$root)
  if (!is.null(root)) {
    if (is.null(roots)) refuse_sheet(chain, "names no symbols for `root` to select")
    return(quotes[quotes$root %in% check_choice(root, "root", roots, several = TRUE), ])
  }
  # An exchange, an adjustment or an index's other series adds a suffix. So do weeklies, but SNO and
  # SNOW are two stocks, which their strikes show.
  index <- sprintf("^(%s)(W|P|PM|Q)$", paste(morning_roots, collapse = "|"))
  stems <- sub(index, "\\1", if (length(chain$symbols) > 0) sub("-.$", "", roots) else roots)
  adjusted <- sub("(?<=[A-Z])[0-9]$", "", stems, perl = TRUE)
  stems <- ifelse(adjusted %in% stems, adjusted, stems)
  if (length(unique(stems)) > 1) {
    levels <- tapply(quotes$strike, quotes$root, stats::median)
    if (max(levels) < 1.25 * min(levels)) stems <- sub("(?<=[A-Z]{3})W$", "", stems, perl = TRUE)
  }
  if (length(unique(stems)) > 1) {
    cause <- sprintf("It has %s.", enumerate(roots, '"'))
    refuse_sheet(chain, "holds options on several underlyings", NULL, "Choose with `root`.", cause)
  }
  quotes
}

#' The day of the quotes
#'
#' @param chain A list from `chain_layout()`.
#' @param quotes A data frame from `chain_quotes()`.
#' @param as_of A `Date` or `NULL`: the user's.
#' @param title A list from `title_facts()`.
#' @return A list: `as_of`, the `quotes` of that day, and `notes`.
#' @noRd
chain_day <- function(chain, quotes, as_of, title) {
  column <- c(which(chain$roles == "quoted"), which(chain$roles == "date"))[1]
  single <- is.na(column) || length(unique(chain$cells[, column])) == 1
  if (single && !is.null(as_of)) {
    return(list(as_of = as_of, quotes = quotes))
  }
  found <- if (!is.na(column)) column_dates(chain, column, series = FALSE)
  dates <- found$dates[quotes$row]
  # A column that is only called "date" can be the expiry.
  expires <- identical(dates, quotes$expiry) && chain$roles[column] %in% "date"
  days <- if (!expires) sort(unique(dates))
  if (length(days) > 1) {
    if (!any(days %in% as_of)) {
      problem <- paste("holds the quotes of several days:", enumerate(days, ""))
      refuse_sheet(chain, problem, fix = "Choose one of them with `as_of`.")
    }
    quotes <- quotes[dates %in% as_of, ]
  }
  day <- as_of %||% if (length(days) == 1) days else title$as_of
  list(as_of = day, quotes = quotes, notes = c(found$notes, if (is.null(as_of)) day_note(day)))
}

#' @param day A `Date` or `NULL`: the file's.
#' @noRd
day_note <- function(day) {
  if (is.null(day)) {
    "The data gives no clear date for its quotes: supply `as_of`."
  } else if (as.POSIXlt(day)$wday %in% c(0, 6)) {
    sprintf("The file is dated %s, on a weekend. If its quotes are Friday's, give `as_of`.", day)
  }
}

#' @inheritParams chain_day
#' @param given,titled `Date` vectors or `NULL`: the user's expiry, and that in the title or name.
#' @noRd
with_expiry <- function(chain, quotes, given, titled) {
  held <- sort(unique(quotes$expiry))
  if (length(held) == 1 && length(given) == 1 || length(held) == 0) {
    expiry <- given %||% titled
    if (length(expiry) != 1) {
      refuse_sheet(chain, "does not say when its options expire", fix = "Give one `expiry`.")
    }
    if (length(held) == 0 && anyDuplicated(paste(quotes$strike, quotes$type, quotes$root))) {
      problem <- "repeats its strikes, so it seems to hold several expiries"
      refuse_sheet(chain, problem, fix = "Add a column `expiry`.")
    }
    quotes$expiry <- expiry
  } else if (!is.null(given)) {
    if (length(given) == 0 || !all(given %in% held)) {
      abort(
        "`expiry` must be among the file's expiries, since it has several.",
        sprintf("It has %s.", enumerate(held, ""))
      )
    }
    quotes <- quotes[quotes$expiry %in% given, ]
  }
  quotes
}

#' The file's spot, or `NULL` if it has none that can be trusted
#'
#' @inheritParams chain_day
#' @param titled A number or `NULL`: the spot in the title.
#' @noRd
chain_spot <- function(chain, quotes, titled) {
  column <- match("spot", chain$roles)
  spots <- if (!is.na(column)) stats::na.omit(column_numbers(chain, column)[quotes$row, 1])
  if (length(spots) == 0) spots <- titled
  # Quotes that are taken in turn see slightly different spots. One far from every strike is in
  # other units, or was cut at a thousands comma.
  sound <- length(spots) > 0 && max(spots) < 1.005 * min(spots) &&
    spots[1] > min(quotes$strike) / 20 && spots[1] < 20 * max(quotes$strike)
  if (sound) stats::median(spots)
}

#' Refuse a chain whose calls and puts, or bids and asks, have changed places
#'
#' @inheritParams chain_day
#' @noRd
check_sides <- function(chain, quotes) {
  mostly <- function(signs) sum(signs < 0, na.rm = TRUE) > 3 + 2 * sum(signs > 0, na.rm = TRUE)
  if (mostly(strike_slopes(quotes))) {
    cause <- "The calls rise with the strike, or the puts fall."
    refuse_sheet(chain, "seems to have its calls and puts the wrong way round", cause = cause)
  }
  if (mostly((quotes$ask - quotes$bid)[quotes$ask > 0])) {
    refuse_sheet(chain, "seems to have its bids and asks the wrong way round")
  }
}
