# What the risk reports share: their arguments, their plans, and their tables.

#' Check the arguments that a report passes on to `price()`
#'
#' @param ... Those arguments.
#' @return A list: the `request`, and the `history`.
#' @noRd
risk_arguments <- function(...) {
  check_dots(...)
  given <- list(...)
  known <- c(
    "paths", "tolerance", "reduction", "greeks_method", "lsm", "seed", "threads", "history"
  )
  wrong <- setdiff(names(given) %||% character(length(given)), known)
  if (length(wrong) > 0) {
    abort(
      sprintf("`...` takes these arguments of `price()`, by name: %s.", enumerate(known)),
      if (nzchar(wrong[1])) sprintf("It has `%s`.", wrong[1]) else "It has one with no name.",
      nearest(wrong[1], known)
    )
  }
  request <- new_request(
    engine_settings(given[["seed"]], given[["threads"]]), given[["paths"]], given[["tolerance"]],
    check_reduction(given[["reduction"]] %||% "auto"),
    lsm = if (is.null(given[["lsm"]])) default_lsm else check_lsm(given$lsm)
  )
  request$greeks_method <- check_greeks(TRUE, given[["greeks_method"]] %||% "auto")$method
  list(request = request, history = given[["history"]])
}

#' @inheritParams book_gains
#' @param result Its `mc_portfolio`.
#' @noRd
distinct_plans <- function(book, result) {
  results <- unname(result$results[!duplicated(book$distinct)])
  lapply(results, function(own) plan_with_paths(own$plan, own$paths))
}

#' A book for which some days can pass
#'
#' Continuous monitoring starts today at the latest. Times that count from whatever `as_of` is are
#' refused.
#'
#' @inheritParams book_gains
#' @param days A number.
#' @noRd
ageing_book <- function(book, days) {
  today <- book$model$as_of
  aged <- Map(book$options, book$problems, f = function(option, problem) {
    attempt(list(option = option), function() {
      if (!problem$contract$perpetual) refuse_moving_times(option)
      rights <- if (!is_american(option[["exercise"]])) problem$contract$exercise$times
      if (any(utils::head(rights, -1) < days / 365 - 1e-9)) {
        warn(
          "A date of exercise or of an issuer's call passes, and is taken not to be used.",
          "If it would be, the P&L holds the loss of that right."
        )
      }
      unstarted <- is_continuous(option) && is.null(option[["start"]] %||% option[["window"]])
      list(start = if (unstarted && final_time(option) >= today) today)
    })
  })
  refuse_failed(by_trade(aged, book), "cannot be valued on a later day")
  forward_warnings(by_trade(aged, book))
  book$options <- lapply(aged, function(one) {
    if (is.null(one[["start"]])) one$option else `[[<-`(one$option, "start", one$start)
  })
  book
}

#' @param option A validated option.
#' @noRd
refuse_moving_times <- function(option) {
  terms <- unclass(option)
  if (is_schedule_list(terms[["dates"]])) terms <- c(terms, dates = terms$dates)
  terms$exercise <- if (!is_american(option[["exercise"]])) option[["exercise"]]$dates
  counted <- grepl("^(monitoring|fixings|dates|exercise)", names(terms)) &
    vapply(terms, function(term) is.numeric(term) && term[1] > 1, NA)
  in_years <- vapply(terms, function(term) is_schedule(term) && !is_date(term$times), NA) |
    names(terms) %in% c("maturity", "start", "choose_at", "window") & vapply(terms, is.numeric, NA)
  if (any(counted | in_years)) {
    abort(
      sprintf(
        "Its `%s` counts from `as_of`, and so would move with it.",
        names(terms)[counted | in_years][1]
      ),
      fix = "Give it dates."
    )
  }
}

#' @param table A data frame.
#' @param class A string.
#' @param base `NULL`, or the `mc_portfolio` whose `grid_error` and `seed` the table is to carry.
#' @noRd
new_risk_table <- function(table, class, base = NULL) {
  structure(
    `rownames<-`(table, NULL),
    grid_error = base$grid_error, seed = base$seed, class = c(class, "mc_table", "data.frame")
  )
}

#' @param x A `new_risk_table()`.
#' @noRd
plain_table <- function(x) {
  attributes(x) <- c(attributes(x)[c("names", "row.names")], class = "data.frame")
  x
}

# Some of a report's rows or columns are no longer that report.
#' @export
`[.mc_table` <- function(x, ...) plain_table(x)[...]

#' @export
print.mc_table <- function(x, ...) {
  table <- plain_table(x)
  errors <- intersect(c("se", "pfe_se", "regression_error"), names(table))
  amounts <- intersect(c("cash", "pnl", "predicted", "ee", "ene", "pfe"), names(table))
  columns <- lapply(table, function(column) {
    tidied <- if (is.double(column) && !is.object(column)) zapsmall(column, 12) else column
    replace(format(tidied, digits = 4), is.na(column), "")
  })
  shown <- format_amounts(unlist(table[amounts]), max(table$se))
  columns[amounts] <- split(shown, rep(seq_along(amounts), each = nrow(table)))
  columns[errors] <- lapply(table[errors], format_error)
  print_columns(columns, utils::head(seq_len(nrow(table)), 60))
  print_grid_error(attr(x, "grid_error"))
  invisible(x)
}

#' @param error `NULL`, or a number: the `grid_error` of a book's value today.
#' @noRd
print_grid_error <- function(error) {
  if (isTRUE(error > 0)) {
    print_wrapped(
      sprintf("Note: The time grids leave about %s in today's value.", format_error(error))
    )
  }
}

#' @param keys A named list of columns that tell the rows apart.
#' @param estimate,se Numeric vectors.
#' @param level The value to check.
#' @param bias A numeric vector, which widens the intervals.
#' @return A data frame with the columns that `tidy()` gives for a price.
#' @noRd
tidy_estimates <- function(keys, estimate, se, level, bias = 0) {
  level <- check_number(level, "conf.level", upper = 1 - 1e-12, positive = TRUE)
  width <- half_width(se, tuning$streams - 1, level) + bias
  data.frame(
    keys, estimate = estimate, std.error = se, conf.low = estimate - width,
    conf.high = estimate + width, row.names = NULL, check.names = FALSE
  )
}
