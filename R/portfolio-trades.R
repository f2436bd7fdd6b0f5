# Work on many trades or scenarios, of which some may fail or warn.

#' Take a trade one stage further, unless it has failed, and record any error or warning
#'
#' @param trade A list.
#' @param stage A function that returns further fields.
#' @noRd
attempt <- function(trade, stage) {
  if (!is.null(trade[["error"]])) {
    return(trade)
  }
  fields <- tryCatch(
    withCallingHandlers(stage(), basketmc_warning = function(warning) {
      trade$warning <<- paste(c(trade[["warning"]], conditionMessage(warning)), collapse = "\n")
      invokeRestart("muffleWarning")
    }),
    error = function(error) list(error = conditionMessage(error))
  )
  c(trade, fields)
}

#' For each distinct first line of some trades' messages, a sentence that names those trades
#'
#' @param trades A named list of `attempt()`s.
#' @param field A string: `"error"` or `"warning"`.
#' @noRd
grouped_messages <- function(trades, field) {
  messages <- unlist(lapply(trades, `[[`, field))
  messages <- stats::setNames(gsub("\n[xi] ", " ", messages), names(messages))
  groups <- split(names(messages), factor(messages, unique(messages)))
  sprintf("%s: %s", vapply(groups, toString, ""), names(groups))
}

#' Name all trades that have failed, in one error
#'
#' @inheritParams grouped_messages
#' @param what A string: what is wrong with them.
#' @param noun A string: what they are.
#' @noRd
refuse_failed <- function(trades, what, noun = "trade") {
  failed <- sum(lengths(lapply(trades, `[[`, "error")))
  if (failed > 0) {
    abort(
      sprintf("%d of %s %s.", failed, count_of(length(trades), noun), what),
      grouped_messages(trades, "error")
    )
  }
}

#' @inheritParams refuse_failed
#' @noRd
forward_warnings <- function(trades, noun = "trade") {
  warned <- sum(lengths(lapply(trades, `[[`, "warning")))
  if (warned > 0) {
    warn(sprintf("%s drew a warning.", count_of(warned, noun)), grouped_messages(trades, "warning"))
  }
}
