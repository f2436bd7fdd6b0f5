# Past closes, for the dates of an option that have passed.

#' @param history The value to check. A value that this function returned passes unchanged.
#' @param dated A flag: must it give its dates? If it does not, they are the numbers of its rows.
#' @return `NULL`, or a list of class `basketmc_closes`: increasing `dates`, and `prices`, a matrix
#'   of dates by assets; which of its columns are `only_adjusted`; and the `adjusted` prices, if
#'   they are others.
#' @noRd
check_history <- function(history, dated = TRUE) {
  if (is.null(history) || inherits(history, "basketmc_closes")) {
    return(history)
  }
  if (is.data.frame(history) && nrow(history) == 0) {
    return(NULL)
  }
  read <- withCallingHandlers(read_history(history, fewest = 1), basketmc_error = function(error) {
    abort(gsub("`prices`", "`history`", conditionMessage(error), fixed = TRUE))
  })
  if (!has_days(read) && !dated) {
    read$dates <- seq_len(nrow(read$prices))
  } else if (!has_days(read)) {
    abort(
      "`history` must give the date of each close.",
      fix = "Use a data frame with a column of dates, or a `zoo` or `xts` object indexed by day."
    )
  }
  report_notes(read$notes)
  closes <- list(
    dates = read$dates, prices = read$closes$prices, only_adjusted = read$closes$adjusted
  )
  if (!identical(read$prices, closes$prices)) closes$adjusted <- read$prices
  `class<-`(closes, "basketmc_closes")
}

#' The closes of a model's assets
#'
#' @param history A value from `check_history()`.
#' @param dates A `Date` vector.
#' @param assets A list with the assets' `count` and `names`.
#' @return A matrix, dates by assets, with `NA` for what the history lacks.
#' @noRd
closes_on <- function(history, dates, assets) {
  closes <- if (is.null(history)) {
    matrix(NA_real_, length(dates), assets$count)
  } else {
    rows <- match(as.double(dates), as.double(history$dates))
    history$prices[rows, history_columns(history, assets), drop = FALSE]
  }
  `dimnames<-`(closes, list(NULL, assets$names))
}

#' The column of each asset, or `NA` if it has none
#'
#' @inheritParams closes_on
#' @noRd
history_columns <- function(history, assets) {
  labels <- colnames(history$prices)
  count <- ncol(history$prices)
  # A lone column is often named after what it holds, and not after the asset.
  plain <- "^((adj|adjusted|closing)?[._ ]?(close|price|last)s?|value|level|spot)$"
  unnamed <- is.null(labels) || count == 1 && assets$count == 1 && grepl(plain, labels, TRUE)
  if (unnamed || is.null(assets$names)) {
    if (count != assets$count) {
      abort(
        "`history` must have a column for each of the model's assets.",
        sprintf("It has %d, and the model has %d.", count, assets$count),
        "Name the assets in both, and they are matched by name."
      )
    }
    return(seq_len(count))
  }
  twice <- intersect(labels[duplicated(labels)], assets$names)
  if (length(twice) > 0) abort(sprintf("`history` has more than one column `%s`.", twice[1]))
  # `read.csv()` turns BRK-B into BRK.B.
  columns <- match(assets$names, labels)
  # quantmod calls its closes BRK.B.Close, and Bloomberg BRK/B US Equity.
  loose <- make.names(sub("[.](Close|Adjusted)$|( [A-Z]{2})? (Equity|Index)$", "", labels))
  loose[c(columns, which(loose %in% loose[duplicated(loose)]))] <- NA
  ifelse(is.na(columns), match(make.names(assets$names), loose), columns)
}

#' A history whose columns have the names of a model's assets, if they had none
#'
#' A trade on some of the assets would otherwise match them by its own order.
#'
#' @inheritParams closes_on
#' @inheritParams assets_of
#' @noRd
labelled_history <- function(history, model) {
  if (!is.null(history) && is.null(colnames(history$prices))) {
    assets <- assets_of(model)
    if (ncol(history$prices) == assets$count) colnames(history$prices) <- assets$names
  }
  history
}

# Exchanges close for up to this many weekdays at a time. A longer gap is missing data.
longest_holiday <- 6

#' The days on which any of a model's assets has a close, as a `Date` vector or `NULL`
#'
#' @inheritParams closes_on
#' @noRd
trading_days <- function(history, assets) {
  history$dates[rowSums(!is.na(closes_on(history, history$dates, assets))) > 0]
}

#' The days on which continuous monitoring has seen a close, or should have
#'
#' @inheritParams closes_on
#' @param start,as_of `Date`s, the first before the second.
#' @return An increasing `Date` vector, from `start` to before `as_of`.
#' @noRd
monitored_days <- function(history, assets, start, as_of) {
  days <- seq(start, as_of - 1, by = 1)
  traded <- as.double(trading_days(history, assets))
  seen <- as.double(days) %in% traded
  due <- seen | is_weekday(days)
  runs <- rle(seen[due])
  holiday <- rep(!runs$values & runs$lengths <= longest_holiday, runs$lengths)
  # A holiday at either end of the history cannot be told from a history that is too short.
  covered <- as.double(days[due]) > min(traded, Inf) & as.double(days[due]) < max(traded, -Inf)
  days[due][!(holiday & covered)]
}

#' Keep each asset's price where it was while its market was shut and another was open
#'
#' @inheritParams closes_on
#' @param days An increasing `Date` vector.
#' @return Their `closes_on()`, with `NA` left for what is no such holiday.
#' @noRd
held_over_holidays <- function(history, days, assets) {
  # A holiday on the first day began after some earlier one.
  earlier <- seq_len(2 * longest_holiday)
  days <- c(days[1] - rev(earlier), days)
  closes <- closes_on(history, days, assets)
  open <- rowSums(!is.na(closes)) > 0
  calendar <- seq(days[1], days[length(days)], by = 1)
  weekdays <- cumsum(c(0, is_weekday(calendar)))
  place <- as.double(days) - as.double(days[1]) + 1
  for (asset in which(colSums(!is.na(closes)) > 0)) {
    traded <- which(!is.na(closes[, asset]))
    shut <- which(open & is.na(closes[, asset]))
    last <- findInterval(shut, traded)
    gaps <- weekdays[c(place[traded], length(weekdays))] - weekdays[c(0, place[traded]) + 1]
    short <- last > 0 & gaps[last + 1] <= longest_holiday
    closes[shut[short], asset] <- closes[traded[last[short]], asset]
  }
  closes[-earlier, , drop = FALSE]
}

#' @inheritParams closes_on
#' @param date A `Date`.
#' @param asset A number: its position in the model.
#' @param as_of A `Date`.
#' @param watched A flag: does only continuous monitoring read that date?
#' @noRd
refuse_missing_close <- function(history, date, asset, assets, as_of, watched = FALSE) {
  name <- assets$names[asset] %||% if (assets$count == 1) "the asset" else paste("asset", asset)
  problem <- sprintf("The close of %s on %s is needed, and is missing.", name, date)
  if (is.null(history)) {
    abort(
      problem, sprintf("That date of the option is before `as_of`, %s.", as_of),
      "Give the past closes in `history`."
    )
  }
  if (is.na(history_columns(history, assets)[asset])) {
    abort(problem, sprintf("`history` has only %s.", enumerate(colnames(history$prices))))
  }
  span <- range(history$dates)
  if (date < span[1] || date > span[2]) {
    abort(
      problem, sprintf("`history` runs from %s to %s.", span[1], span[2]),
      if (date > span[2]) "If the market was shut since then, add a row for `as_of`."
    )
  }
  lacking <- if (date %in% history$dates) "price on" else "row for"
  abort(
    problem, sprintf("`history` has no %s that date.", lacking),
    if (watched) {
      sprintf(
        "Add the closes. A holiday lasts up to %d weekdays, and needs closes around it.",
        longest_holiday
      )
    } else {
      "Add the close that is used, or give `business_days()` or `read_trades()` the `holidays`."
    }
  )
}

#' Warn if closes that were adjusted for dividends stand in for those that were traded
#'
#' @param adjusted A logical vector with an element for each asset.
#' @param names A character vector: their names.
#' @param use A string: what the closes serve as.
#' @noRd
warn_if_adjusted <- function(adjusted, names, use) {
  if (any(adjusted, na.rm = TRUE)) {
    warn(
      sprintf("Adjusted closes of %s are used as %s.", enumerate(names[which(adjusted)]), use),
      "They lie below the traded ones by all later dividends.",
      "Give data that has both. If these are meant, pass them as `data.frame(read_prices(...))`."
    )
  }
}

#' Warn if a contract's fixings are adjusted closes, or its initial levels and not its fixings
#'
#' @inheritParams closes_on
#' @param initial `NULL`, or a numeric vector with a level for each asset.
#' @noRd
warn_of_adjusted_terms <- function(history, initial, assets) {
  own <- if (any(history$only_adjusted, !is.null(history[["adjusted"]]))) {
    history_columns(history, assets)
  }
  warn_if_adjusted(history$only_adjusted[own], colnames(history$prices)[own], "fixings")
  if (!is.null(initial) && !is.null(history[["adjusted"]])) {
    holds <- function(prices) colSums(t(prices[, own, drop = FALSE]) == initial) == length(own)
    if (any(holds(history$adjusted), na.rm = TRUE) && !any(holds(history$prices), na.rm = TRUE)) {
      warn(
        "The `initial` levels are adjusted closes, and the fixings are traded ones.",
        fix = "Give the traded closes of the strike date, or that day as `strike_dates`."
      )
    }
  }
}

#' Warn if the latest closes cannot be in the units of the spots
#'
#' @inheritParams closes_on
#' @param model A validated model with an `as_of`.
#' @noRd
warn_if_off_scale <- function(history, model, assets) {
  recent <- history$dates[history$dates <= model$as_of & history$dates >= model$as_of - 7]
  spot <- spots_of(model)
  if (length(recent) == 0 || length(spot) != assets$count) {
    return(invisible())
  }
  closes <- closes_on(history, max(recent), assets)[1, ]
  far <- which(spot > 2 * closes | spot < closes / 2)[1]
  if (!is.na(far)) {
    warn(
      "`history` and the model's spots may be in different units.",
      sprintf(
        "The close of %s on %s is %s, and its spot is %s.",
        assets$names[far] %||% paste("asset", far), max(recent), closes[far], spot[far]
      )
    )
  }
}
