# The package's side. A case becomes a line of R, and that very line is run, so the report's
# calls reproduce their results.

#' A call without its `NULL` arguments
#'
#' @param name A string: the function.
#' @param ... Its arguments.
call_to <- function(name, ...) as.call(c(as.name(name), Filter(Negate(is.null), list(...))))

#' Americans take fewer paths than by default, since those would take hours in all
#'
#' @inheritParams price_line
has_few_paths <- function(case) {
  case$terms$exercise == "american" && !is_pinned(case) && !isTRUE(case$at_defaults)
}

#' A case's call
#'
#' @param case A case.
#' @param option A call, to price in place of the case's contract.
#' @param bounded A flag: add the dual upper bound?
#' @param ... More arguments of `price()`.
#' @return A string.
price_line <- function(case, option = NULL, bounded = FALSE, ...) {
  model <- models[[case$model]]$call(case$market)
  if (!is.null(case$as_of)) model <- with_as_of(model, case$as_of)
  call <- call_to(
    "price", option %||% contracts[[case$contract]]$call(case$terms, case$on),
    model, paths = if (has_few_paths(case)) 2^14,
    lsm = if (bounded) quote(lsm_control(upper_bound = TRUE, inner_paths = 128)), ...,
    seed = case$seed
  )
  gsub(" +", " ", deparse1(call))
}

#' A model's call with its date, which a local volatility model takes from its surfaces
#'
#' @param model A call.
#' @param as_of A string.
with_as_of <- function(model, as_of) {
  if (model[[1]] == "local_vol_model") {
    model[[2]][-1] <- lapply(model[[2]][-1], with_as_of, as_of)
  } else if (as.character(model[[1]]) %in% c("quanto", "slv_model", "hull_white")) {
    model[[2]] <- with_as_of(model[[2]], as_of)
  } else {
    model$as_of <- as_of
  }
  model
}

cpu_seconds <- function() sum(proc.time()[c("user.self", "sys.self")])

#' @param line A `price_line()`.
#' @return A list: the `line`, its `result`, the package's `warnings`, and its CPU `seconds`.
run_line <- function(line) {
  warnings <- character()
  note <- function(warning) {
    warnings <<- c(warnings, conditionMessage(warning))
    invokeRestart("muffleWarning")
  }
  started <- cpu_seconds()
  result <- withCallingHandlers(eval(str2lang(line), globalenv()), basketmc_warning = note)
  seconds <- cpu_seconds() - started
  list(line = line, result = result, warnings = warnings, seconds = seconds)
}

#' @inheritParams price_line
has_bound <- function(case) !is_european(case) && is.null(case$terms$rights)

#' @inheritParams price_line
issuer_chooses <- function(case) case$payoff == "callable" || !is.null(case$terms$calls)

#' The package's own price of a related case, on other random numbers, as a reference
#'
#' With early exercise, the reference spans the lower and the upper bound.
#'
#' @inheritParams price_line
#' @return A `new_reference()`.
simulated_price <- function(case, ...) {
  case$seed <- case$seed + 1
  run <- run_line(price_line(case, bounded = has_bound(case), ...))
  result <- run$result
  half_gap <- (c(result[["upper"]], result[["lower"]], result$price)[1] - result$price) / 2
  new_reference(
    result$price + half_gap, abs(half_gap) + sum(result[["grid_error"]]),
    max(result$se, result[["upper_se"]]), warned = length(run$warnings) > 0
  )
}
