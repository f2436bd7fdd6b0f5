# A user's table of quotes in standard form, and the rows that are unusable on their face.

#' Check the columns of a table of quotes
#'
#' @param quotes The value to check.
#' @param as_of A `Date`, or `NULL`.
#' @return A data frame with the `row` of each quote, `maturity`, `strike`, `early_settlement()` and
#'   an empty `reason`; any `expiry`, `root`, `type`, `forward`, `moneyness` or `delta`; and `vol`,
#'   or else `price` with any `bid` and `ask`.
#' @noRd
standard_quotes <- function(quotes, as_of) {
  if (!is.data.frame(quotes) || nrow(quotes) == 0) {
    abort("`quotes` must be a data frame with a row for each quote.", sprintf(
      "It is %s.", if (is.data.frame(quotes)) "empty" else describe(quotes)
    ), read_first)
  }
  values <- value_columns(quotes)
  if ("vol" %in% setdiff(names(quotes), values)) {
    report_notes("The column `vol` holds no volatilities as fractions, so the prices are used.")
  }
  table <- data.frame(row = seq_len(nrow(quotes)), quote_times(quotes, as_of))
  place <- intersect(strike_columns, names(quotes))[1]
  for (name in c(place, values, intersect("forward", names(quotes)))) {
    table[[name]] <- numeric_column(quotes, name)
  }
  if (place != "strike") table <- with_relative_strikes(table, quotes[["type"]])
  settlement <- fold_text(plain_text(as.character(quotes[["settlement"]])))
  if (!any(settlement %in% settlement_words)) settlement <- NULL
  table$early <- early_settlement(table[["expiry"]], quotes[["root"]], settlement)
  if (!"vol" %in% values) {
    table$type <- quote_types(quotes[["type"]])
    table$price <- table[["price"]] %||% ((table$bid + table$ask) / 2)
    table$tick <- price_tick(unlist(table[values]))
    series <- quotes[["root"]] %||% settlement
    if (!is.null(series)) table$root <- as.character(series)
  }
  table$reason <- NA_character_
  table
}

read_first <- "`read_quotes()` makes such a table from a file, or from a grid of volatilities."
strike_columns <- c("strike", "moneyness", "delta")
time_columns <- c("maturity", "expiry", "tenor")

#' Is it a vendor's chain, which `read_quotes()` must read first?
#'
#' @inheritParams standard_quotes
#' @noRd
is_vendors_chain <- function(quotes) {
  names <- names(quotes)
  if (!is.data.frame(quotes)) {
    return(is.list(quotes) && !is.object(quotes) && any(vapply(quotes, is.list, NA)))
  }
  standard <- "maturity" %in% names | any(strike_columns %in% names) & any(time_columns %in% names)
  all(!standard, validUTF8(names), nrow(quotes) > 0) &&
    any(chain_headings(enc2utf8(names))$roles %in% quote_roles)
}

#' Check a `moneyness` or `delta`, and give the table strikes for a spot of 1 that stand in for now
#'
#' A delta becomes a put's or a call's by its sign, or by its `type`.
#'
#' @inheritParams drop_quotes
#' @param type `NULL`, or that column of the quotes.
#' @noRd
with_relative_strikes <- function(table, type) {
  name <- intersect(strike_columns, names(table))
  values <- table[[name]]
  if (isTRUE(stats::median(abs(values), na.rm = TRUE) > 5)) {
    report_notes(sprintf("`quotes$%s` is read as percentages.", name))
    values <- values / 100
  }
  if (name == "moneyness" && any(values <= 0, na.rm = TRUE)) {
    abort("`quotes$moneyness` must be positive.", fix = "Give the strike over the spot.")
  }
  if (name == "delta" && is.null(table[["vol"]])) abort("`quotes$delta` needs a column `vol`.")
  puts <- if (name == "delta" && !is.null(type)) quote_types(type) %in% "put" else FALSE
  table[[name]] <- ifelse(rep_len(puts, length(values)), -abs(values), values)
  `[[<-`(table, "strike", value = abs(values))
}

#' The years by which each option settles before the close of its expiry
#'
#' The monthly options of `morning_roots` settle at the open, 6.5 hours early, of the third Friday.
#' That is a Thursday before a holiday, and their older symbols name the Saturday.
#'
#' @param expiry `NULL`, or a `Date` vector.
#' @param root,settlement `NULL`, or those columns of the quotes, the second in lower case.
#' @noRd
early_settlement <- function(expiry, root, settlement) {
  early <- 6.5 / 24 / 365
  morning <- if (!is.null(settlement)) settlement %in% settlement_words[1:2]
  if (is.null(expiry) || is.null(morning %||% root)) {
    return(early * (morning %||% 0))
  }
  late <- as.POSIXlt(expiry)$wday - 5
  friday <- expiry - late
  morning <- morning %||% (is_morning_root(root) & as.POSIXlt(friday)$mday %in% 15:21 &
    (late >= 0 | late == -1 & !friday %in% expiry))
  ifelse(morning %in% TRUE, early + (late %in% 1) / 365, 0)
}

#' The columns that say what the options are worth
#'
#' @param quotes A data frame.
#' @noRd
value_columns <- function(quotes) {
  names <- names(quotes)
  forms <- list(
    c("vol", "bid_vol", "ask_vol"), "vol", c("type", "bid", "ask"), c("type", "price")
  )
  # Beside prices, `vol` may be the volume.
  vol <- if (is.numeric(quotes[["vol"]])) stats::na.omit(quotes[["vol"]]) else 0.5
  if (all(vol == round(vol)) || stats::median(vol) > 5) forms <- forms[c(1, 3, 4, 2)]
  form <- Find(function(form) all(form %in% names), forms)
  if (is.null(form) || !any(strike_columns %in% names) || !any(time_columns %in% names)) {
    abort(
      paste(
        "`quotes` needs the columns `maturity` or `expiry`; `strike`, `moneyness` or `delta`; and",
        "either `vol`, or `type` with `price` or with `bid` and `ask`."
      ),
      sprintf("It has %s.", enumerate(names, most = 20)), read_first
    )
  }
  setdiff(form, "type")
}

#' @param quotes A data frame.
#' @param name A string: one of its columns.
#' @noRd
numeric_column <- function(quotes, name) {
  column <- plain_numbers(quotes[[name]], paste0("quotes$", name))
  if (!is.numeric(column) && !all(is.na(column)) || length(column) != nrow(quotes)) {
    abort(sprintf("`quotes$%s` must hold numbers.", name), sprintf("It is %s.", describe(column)))
  }
  column <- as.double(column)
  refuse_subnormal(column, paste0("quotes$", name))
  replace(column, which(abs(column) > limits$magnitude), NA)
}

#' A list of the quotes' `maturity`, after their `expiry` if they are dated
#'
#' @inheritParams numeric_column
#' @inheritParams standard_quotes
#' @noRd
quote_times <- function(quotes, as_of) {
  if (!any(c("maturity", "expiry") %in% names(quotes))) {
    quotes$maturity <- as.character(quotes[["tenor"]])
  }
  if (inherits(quotes[["maturity"]] %||% quotes[["expiry"]], "difftime")) {
    quotes$maturity <- as.double(quotes[["maturity"]] %||% quotes[["expiry"]], units = "days") / 365
  }
  if (is.numeric(quotes[["maturity"]]) || all(is.na(quotes[["maturity"]] %||% 0))) {
    maturity <- numeric_column(quotes, "maturity")
    # Maturities that differ by rounding alone are one expiry.
    rounded <- signif(maturity, 9)
    return(list(maturity = maturity[match(rounded, rounded)]))
  }
  name <- intersect(c("maturity", "expiry"), names(quotes))[1]
  column <- if (is.factor(quotes[[name]])) as.character(quotes[[name]]) else quotes[[name]]
  known <- !is.na(column)
  expiry <- .Date(rep(NA_real_, nrow(quotes)))
  tenors <- known & is_tenor(as.character(column))
  if (all(any(tenors), is.null(as_of), tenors == known)) {
    lengths <- tenor_lengths(column)
    return(list(maturity = ifelse(known, lengths$months / 12 + lengths$days / 365, NA)))
  }
  if (any(tenors)) column[tenors] <- format(tenor_dates(column[tenors], needed_as_of(as_of, name)))
  expiry[known] <- check_dates(column[known], paste0("quotes$", name))
  list(expiry = expiry, maturity = years_from(expiry, needed_as_of(as_of, paste0("quotes$", name))))
}

#' @inheritParams standard_quotes
#' @param name A string: what holds dates.
#' @noRd
needed_as_of <- function(as_of, name) {
  as_of %||% abort(
    "`as_of` is missing.", sprintf("`%s` holds dates.", name),
    "Give `vol_surface()` the date of the quotes."
  )
}

#' @param type A vector: the table's column.
#' @return A character vector of `"call"`, `"put"` and `NA`.
#' @noRd
quote_types <- function(type) {
  spelt <- fold_text(plain_text(type))
  found <- unname(c(call = "call", c = "call", put = "put", p = "put")[spelt])
  unknown <- is.na(found) & !is.na(spelt) & nzchar(spelt)
  if (any(unknown)) {
    abort('`quotes$type` must hold "call" or "put".', sprintf(
      "Row %d is %s.", which(unknown)[1], describe(as.character(type[unknown][1]))
    ))
  }
  found
}

#' The step to which prices were rounded, or 0
#'
#' @param prices A numeric vector.
#' @noRd
price_tick <- function(prices) {
  prices <- prices[which(prices > 0)]
  ticks <- c(outer(c(1, 0.5), 10^-(0:6)))
  fits <- function(tick) all(abs(prices - tick * round(prices / tick)) < 1e-6 * prices)
  tick <- Find(fits, ticks) %||% 0
  # Any step fits numbers that are many times larger.
  if (tick > 1e-5 * min(prices, Inf)) tick else 0
}

#' Give a reason to the rows that have none yet
#'
#' @param table A data frame from `standard_quotes()`.
#' @param failing A logical vector, in which `NA` passes; or one of length 0.
#' @param reason A string.
#' @noRd
drop_quotes <- function(table, failing, reason) {
  table$reason[which(failing & is.na(table$reason))] <- reason
  table
}

#' Drop the rows that need no model to be seen as unusable
#'
#' @inheritParams drop_quotes
#' @noRd
screen_quotes <- function(table) {
  bid <- table[["bid"]] %||% table[["bid_vol"]]
  ask <- table[["ask"]] %||% table[["ask_vol"]]
  value <- table[["vol"]] %||% table$price
  terms <- table[intersect(c("maturity", "strike", "type"), names(table))]
  table <- table |>
    drop_quotes(!stats::complete.cases(terms), "missing value") |>
    drop_quotes(table$maturity < 1e-6, "expired") |>
    drop_quotes(table$maturity > limits$maturity, "maturity too long") |>
    drop_quotes(table$strike < 1 / limits$magnitude, "strike not positive") |>
    drop_quotes(is.na(table[["bid"]]) | table[["bid"]] <= 0, "no bid") |>
    drop_quotes(is.na(table[["ask"]]) | table[["ask"]] <= 0, "no ask") |>
    drop_quotes(bid < 0, "no bid") |>
    drop_quotes(bid > ask, "bid above ask") |>
    drop_quotes(is.na(value), "missing value") |>
    drop_quotes(value <= 0, "value not positive") |>
    drop_quotes(value < bid | value > ask, "outside its own spread")
  if (is.null(table[["vol"]])) drop_second_series(table) else table
}

#' Strings that are equal for quotes of one expiry and strike
#'
#' @param quotes A data frame with `maturity` and `strike`.
#' @noRd
strike_keys <- function(quotes) sprintf("%a %a", quotes$maturity, quotes$strike)

#' Keep one series of an expiry that has several, and one quote of each contract
#'
#' Two roots on one date settle at different hours, so their prices are not on one smile. The series
#' with the most usable quotes stays, and of equals the one with the narrower spreads. Without a
#' column `root`, a repeated contract's first row is of one series, and its second of another.
#'
#' @inheritParams drop_quotes
#' @noRd
drop_second_series <- function(table) {
  contract <- paste(strike_keys(table), table$type)
  series <- table[["root"]] %||% ifelse(
    contract %in% contract[duplicated(contract)],
    stats::ave(table$row, contract, FUN = seq_along), NA
  )
  spread <- if (is.null(table[["bid"]])) 0 * table$row else table$ask - table$bid
  rivals <- which(is.na(table$reason) & !is.na(series))
  other <- logical(nrow(table))
  for (rows in split(rivals, table$maturity[rivals])) {
    spreads <- split(spread[rows], series[rows])
    best <- order(-lengths(spreads), vapply(spreads, sum, 0))[1]
    other[rows] <- series[rows] != names(spreads)[best]
  }
  table <- drop_quotes(table, other, "second series of its expiry")
  preferred <- order(!is.na(table$reason), spread)
  drop_quotes(table, duplicated(contract[preferred])[order(preferred)], "repeated")
}
