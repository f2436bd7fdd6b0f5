#' A book of trades on one market
#'
#' A portfolio holds options with their quantities. Each trade names the `assets` that it is written
#' on, so that one model serves them all. [price()] nets their values and Greeks: see
#' [mc_portfolio]. `c()` joins portfolios, `[` picks trades, and `as.data.frame()` gives the table
#' that [read_trades()] reads.
#'
#' @param trades A list of options, whose names are their ids; or one option. Those without a name
#'   are numbered.
#' @param quantity A numeric vector: one number for all, or one for each trade, matched by name if
#'   it has names. A short position is negative.
#' @return A list of class `basketmc_portfolio`, with the `trades` and each one's `quantity`.
#' @seealso [cash_greeks()], [stress()], [value_at_risk()], [explain_pnl()], [exposure()], and
#'   `vignette("portfolios")`.
#' @examples
#' market <- estimate_gbm(EuStockMarkets, rate = 0.03)
#' book <- portfolio(list(
#'   put = vanilla_option("put", 5000, 1, basket(assets = "DAX")),
#'   hedge = holding("DAX"),
#'   note = structured_note(schedule(1:4 / 2), 0.04, autocall = 1, barrier = 0.6,
#'                          on = worst_of(assets = c("SMI", "CAC")))
#' ), quantity = c(10, 2, -500))
#' book
#' price(book, market, greeks = "delta", seed = 1)
#' @export
portfolio <- function(trades, quantity = 1) {
  if (missing(trades)) trades <- NULL
  if (inherits(trades, "basketmc_option")) trades <- list(trades)
  if (!is_book(trades) || length(trades) == 0) {
    abort("`trades` must be a list of one or more options.", sprintf("It is %s.", describe(trades)))
  }
  check_trade_count(length(trades))
  ids <- trade_ids(trades)
  refuse_repeated_ids(ids)
  fit <- vapply(trades, function(one) inherits(one, "basketmc_option") && is.list(one), NA)
  fit[fit] <- vapply(lapply(trades[fit], own_model), is.null, NA)
  if (!all(fit)) {
    abort(
      "Each of `trades` must be an option, such as a `vanilla_option()`, with no model of its own.",
      sprintf("`%s` is %s.", ids[!fit][1], describe(trades[!fit][[1]]))
    )
  }
  fields <- list(trades = stats::setNames(trades, ids), quantity = check_quantity(quantity, ids))
  `class<-`(fields, "basketmc_portfolio")
}

#' @param option The value to check.
#' @noRd
is_book <- function(option) !missing(option) && is.list(option) && !is.object(option)

#' @inheritParams is_book
#' @noRd
is_portfolio <- function(option) !missing(option) && inherits(option, "basketmc_portfolio")

#' @param trades The value to check: a portfolio or one option.
#' @noRd
as_portfolio <- function(trades) {
  if (is_book(trades)) abort("`trades` is a plain list.", fix = "Make it a `portfolio()`.")
  if (!is_portfolio(trades)) {
    return(portfolio(check_class(trades, "trades", "basketmc_option", "portfolio()")))
  }
  portfolio(trades[["trades"]], trades[["quantity"]])
}

#' The names of a list's elements, or their numbers where they have none
#'
#' @param trades A list.
#' @noRd
trade_ids <- function(trades) {
  ids <- check_encoding(names(trades), "trades") %||% character(length(trades))
  unnamed <- is.na(ids) | !nzchar(ids)
  replace(ids, unnamed, which(unnamed))
}

#' @param count A number.
#' @noRd
check_trade_count <- function(count) {
  if (count > limits$trades) {
    abort(
      sprintf("A portfolio can have at most %s trades.", format_count(limits$trades)),
      sprintf("This has %s.", format_count(count))
    )
  }
}

#' @param ids A character vector.
#' @param places `NULL`, or a character vector: where each stands.
#' @noRd
refuse_repeated_ids <- function(ids, places = NULL) {
  twice <- unique(ids[duplicated(ids)])
  if (length(twice) > 0) {
    abort(
      "Each trade needs an id of its own.",
      sprintf("There is a duplicate of %s.", enumerate(twice)),
      if (!is.null(places)) sprintf("See %s.", enumerate(places[ids %in% twice], ""))
    )
  }
}

#' @param quantity The value to check.
#' @inheritParams refuse_repeated_ids
#' @noRd
check_quantity <- function(quantity, ids) {
  quantity <- check_numbers(quantity, "quantity")
  named <- !is.null(names(quantity))
  if (length(quantity) != length(ids) && (named || length(quantity) > 1)) {
    abort(
      sprintf(
        "`quantity` must be one unnamed number, or one for each of the %d trades.", length(ids)
      ),
      sprintf("It has %d.", length(quantity))
    )
  }
  if (named && !setequal(names(quantity), ids)) {
    abort(
      "The names in `quantity` are not the trades' ids.",
      sprintf("It lacks %s.", enumerate(setdiff(ids, names(quantity))))
    )
  }
  stats::setNames(if (named) quantity[ids] else rep_len(quantity, length(ids)), ids)
}

#' @export
c.basketmc_portfolio <- function(...) {
  parts <- unname(Filter(Negate(is.null), list(...)))
  if (!all(vapply(parts, is_portfolio, NA))) {
    abort("`c()` joins a portfolio only to others.", fix = "Put an option in `portfolio()` first.")
  }
  joined <- function(field) do.call(c, lapply(parts, `[[`, field))
  book <- portfolio(joined("trades"), unname(joined("quantity")))
  book$periods <- joined("periods")
  book
}

#' @export
`[.basketmc_portfolio` <- function(x, i) {
  ids <- names(x$trades)
  chosen <- stats::setNames(nm = ids)[i]
  if (anyNA(chosen)) {
    abort("The portfolio has no such trade.", sprintf("Its ids are %s.", enumerate(ids)))
  }
  book <- portfolio(x$trades[chosen], unname(x$quantity[chosen]))
  book$periods <- x[["periods"]][intersect(chosen, names(x[["periods"]]))]
  book
}

#' @export
format.basketmc_portfolio <- function(x, ...) {
  paste("Portfolio of", count_of(length(x$trades), "trade"))
}

#' @export
print.basketmc_portfolio <- function(x, ...) {
  print_formatted(x)
  shown <- utils::head(seq_along(x$trades), 20)
  lines <- paste0(
    "  ", format(names(x$trades)[shown]), "  ", format(x$quantity[shown], big.mark = big_mark()),
    "  ", vapply(x$trades[shown], format, "")
  )
  writeLines(shorten(lines, getOption("width")))
  print_remainder(length(x$trades) - length(shown))
  invisible(x)
}
