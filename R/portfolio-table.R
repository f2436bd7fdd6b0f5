# A portfolio as a table with a row for each trade, in the form that `read_trades()` reads.

# The instruments that a table can hold, by their constructors' names.
table_instruments <- c(
  "vanilla_option", "digital_option", "asian_option", "barrier_option", "lookback_option",
  "chooser_option", "structured_note", "forward_contract", "holding", "touch_option",
  "forward_start_option", "cliquet_option", "variance_swap", "accumulator"
)

#' @param instrument A string: one of `table_instruments`.
#' @noRd
instrument_constructor <- function(instrument) constructor(`class<-`(list(), instrument))

# What a cell holds, by its column. Any other column holds numbers.
column_kinds <- list(
  name = c("id", "asset", "assets"),
  word = c("instrument", "on", "type", "knock", "average", "paid", "kind", "roll"),
  flag = c("memory", "touch", "end_of_month"),
  time = c("trade_date", "maturity", "start", "choose_at"),
  # A single whole number is a count of dates here, and a time in the others.
  count_or_times = c("monitoring", "fixings", "exercise"),
  times = c(
    "observations", "issuer_call", "payments", "resets", "strike_dates", "averaging", "window"
  )
)

#' @param columns A character vector.
#' @noRd
kind_of_column <- function(columns) {
  kinds <- rep(names(column_kinds), lengths(column_kinds))[match(columns, unlist(column_kinds))]
  replace(kinds, is.na(kinds), "number")
}

#' @export
as.data.frame.basketmc_portfolio <- function(x, row.names = NULL, optional = FALSE, ...) {
  local_plain_numbers()
  rows <- Map(trade_cells, x$trades, as.list(x[["periods"]])[names(x$trades)])
  first <- c("instrument", "on", "assets", "weights", "trade_date", "maturity")
  used <- unique(unlist(lapply(rows, names)))
  columns <- lapply(stats::setNames(nm = union(intersect(first, used), used)), function(column) {
    cells <- unname(vapply(rows, function(row) row[[column]] %||% NA_character_, ""))
    plain <- kind_of_column(column) != "name" && !any(grepl("[;=~]", cells))
    if (plain) utils::type.convert(cells, as.is = TRUE) else cells
  })
  data.frame(id = names(x$trades), quantity = unname(x$quantity), columns, row.names = row.names)
}

#' A trade's cells, without those that hold a default
#'
#' @param option An option.
#' @param periods `NULL`, or a named list of the cells from which its schedules were counted.
#' @return A named list of strings.
#' @noRd
trade_cells <- function(option, periods) {
  instrument <- class(without_settlement(option))[1]
  terms <- unclass(option)
  if (!instrument %in% table_instruments) terms <- terms[intersect("maturity", names(terms))]
  on <- terms[["on"]]
  exercise <- terms[["exercise"]]
  terms[c("on", "exercise", "asset")] <- NULL
  terms <- c(
    list(
      instrument = instrument, on = if (!is.null(on)) class(on)[1],
      assets = on[["assets"]] %||% option[["assets"]] %||% option[["asset"]], weights = on$weights
    ),
    terms, if (has_several_rights(exercise)) exercise[c("rights", "refraction")]
  )
  if (is_curve(terms[["spread"]])) abort("A table cannot hold a curve as a `spread`.")
  cells <- lapply(Filter(Negate(is.null), terms), cell_text)
  if (allows_early(exercise)) {
    dates <- if (!is.null(exercise$dates)) cell_text(exercise$dates)
    cells$exercise <- paste(c(if (is_american(exercise)) "american", dates), collapse = ";")
  }
  cells[names(periods)] <- periods
  cells
}

#' @param value A vector or a `schedule()`.
#' @return A string, with `;` between the elements, and after a lone time that could be a count.
#' @noRd
cell_text <- function(value) {
  if (is_formula(value)) {
    return(paste("~", format_formula(value)))
  }
  values <- as_times(value)
  text <- if (is.numeric(values)) exact_text(values) else as.character(values)
  if (!is.null(names(values))) text <- paste0(names(values), "=", text)
  lone <- is_schedule(value) && length(values) == 1 && !is_date(values)
  paste0(paste(text, collapse = ";"), if (lone) ";")
}
