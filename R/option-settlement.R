#' A payment lag, and the issuer's credit spread
#'
#' Each payment of the option is made `lag` years later, and is discounted from then at the model's
#' rate plus `spread`. The spread does not move the forwards, as a higher `rate` would. Whoever may
#' exercise or call sees both.
#'
#' An amount that was fixed before `as_of` counts until it is paid. [cashflows()] and [exposure()]
#' take the dates of payment. The spread always runs from `as_of`, so an exposure includes the
#' chance that the issuer has failed by then.
#'
#' @param option An option.
#' @param lag A number of years, or a `difftime`. For two days, write `2 / 365`.
#' @param spread A number or a [term_structure()], continuously compounded.
#' @return The option with the fields `lag` and `spread`, which
#'   [update()][update.basketmc_model] and [solve_for()] take like its others. If it had them
#'   already, the new ones are added.
#' @examples
#' stock <- gbm_model(100, 0.25, rate = 0.03)
#' warrant <- vanilla_option("call", strike = 110, maturity = 3)
#' price(settlement(warrant, lag = 5 / 365, spread = 0.012), stock, seed = 1)
#' @export
settlement <- function(option, lag = 0, spread = 0) {
  if (!missing(option) && !is.null(own_model(option))) {
    abort("A `MODEL` text does its own discounting, and takes no `settlement()`.")
  }
  option <- check_option(option)
  lag <- check_time(lag, "lag")
  if (is_date(lag)) abort("`lag` is a span of time, and not a date.")
  if (lag >= 1) warn(sprintf("`lag` is %s years.", lag), fix = "For days, divide by 365.")
  spread <- check_curve(spread, "spread")
  warn_if_percent(curve_field(spread, "values"), "spread", 0.5)
  before <- option[["spread"]] %||% 0
  if (is_curve(before) && is_curve(spread)) {
    abort("The option has a curve as its `spread` already.", fix = "Change it with `update()`.")
  }
  option$lag <- payment_lag(option) + lag
  option$spread <- if (is_curve(before)) {
    shifted_curves(before, spread)
  } else {
    shifted_curves(spread, before)
  }
  `class<-`(option, union("settled_option", class(option)))
}

#' @inheritParams settlement
#' @noRd
payment_lag <- function(option) .subset2(option, "lag") %||% 0

#' @inheritParams settlement
#' @noRd
is_settled <- function(option) !is.null(.subset2(option, "lag"))

#' @inheritParams settlement
#' @noRd
without_settlement <- function(option) {
  option[c("lag", "spread")] <- NULL
  `class<-`(option, setdiff(class(option), "settled_option"))
}

#' @export
constructor.settled_option <- function(x) {
  make <- NextMethod()
  make_settled <- function() {
    terms <- mget(names(match.call())[-1])
    rebuild(terms, settlement, option = rebuild(terms, make))
  }
  `formals<-`(make_settled, value = c(formals(make), formals(settlement)[-1]))
}

# Formulas and special estimators know nothing of a settlement, so the contract offers them nothing.
#' @export
contract.settled_option <- function(option, model) {
  contract <- NextMethod()
  if (contract$perpetual) abort("A `holding()` makes no payment, and takes no `settlement()`.")
  rebuild(contract, new_contract, comparison = NULL, path_dependent = TRUE, linear = FALSE)
}

#' The value at a time of a payment that is fixed then, over that of a prompt and sure one
#'
#' @inheritParams contract
#' @param time An expression.
#' @return An expression.
#' @noRd
settlement_factor <- function(option, model, time) {
  if (!is_settled(option)) {
    return(1)
  }
  lag <- option$lag
  if (lag > 0 && is.character(model$rate)) {
    abort(
      "A `settlement()` with a `lag` needs a model whose `rate` is a number or a curve.",
      "The value of a later payment is not known under this one."
    )
  }
  rate <- if (lag > 0) model$rate else 0
  spread <- spread_in_years(option, model)
  bends <- c(curve_field(list(rate, spread), "times") - lag, curve_field(rate, "times"))
  knots <- c(-1, sort(unique(bends[bends > 0])), 3 * limits$maturity)
  total <- function(curve, times) c(curve_integrals(curve, times, 1))
  interest <- total(rate, knots + lag) - total(rate, knots) + total(spread, knots + lag)
  # Theta takes the piece that lies before a knot.
  interest <- if (length(knots) > 2) {
    bquote(approx(.(knots), .(interest), .(time) - 1e-11)$y)
  } else {
    slope <- total(spread, 1)
    bquote(.((total(rate, 1) + slope) * lag) + .(slope) * .(time))
  }
  factor <- bquote(exp(-.(interest) - .(lag) * model$.rate_moved))
  if (lag == 0 || !has_short_rate(model) || identical(time, 0)) {
    return(factor)
  }
  wait <- call("-", time, quote(t))
  bquote(.(factor) * .(bond_excess(model, call("+", wait, lag))) / .(bond_excess(model, wait)))
}

#' @inheritParams contract
#' @noRd
spread_in_years <- function(option, model) {
  spread <- as_given(option)$spread
  if (is_curve(spread)) curve_in_years(spread, model[["as_of"]], "spread") else spread
}

#' A contract whose payments are worth what their settlement leaves of them
#'
#' @param contract A `new_contract()` with no past date.
#' @inheritParams season
#' @noRd
with_settlement <- function(contract, option, dynamics) {
  if (!is_settled(option)) {
    return(contract)
  }
  owed <- owed_payments(option, dynamics)
  if (is_over(contract)) {
    if (is.null(owed)) return(contract)
    owed$alone <- TRUE
    contract$past$ended <- FALSE
    contract$notes <- "The contract has ended, and some of its payments are still to come."
  }
  if (!is.null(owed)) contract$past[c("matters", "closes")] <- list(TRUE, owed$closes)
  layer <- contract$layer
  wait <- max(dynamics$dates) - max(layer$dates)
  check_settleable(contract, wait)
  factor <- function(time) settlement_factor(option, dynamics$model, time)
  if (layer$checked) layer$sources <- vapply(layer$visible, equation_place, "", layer)
  layer$equations <- lapply(layer$equations, settled_code, factor(0))
  layer$equations$payoff <- call("*", layer$equations$payoff, quote(.payoff_factor))
  layer$equations$.payoff_factor <- factor(call("+", quote(t), wait * !isTRUE(owed$alone)))
  layer$equations$.settled <- call("*", quote(model$.discount), factor(quote(t)))
  layer$initial$.settled <- 1
  payment <- settled_code(contract$payment, factor(0))
  if (!is.null(owed)) payment <- bquote(.(payment %||% 0) + if (step == 1) .(owed$value) else 0)
  rebuild(contract, new_contract, layer = layer, payment = payment, owed = owed)
}

#' @inheritParams with_settlement
#' @param wait A number: the years from its last date to its maturity.
#' @noRd
check_settleable <- function(contract, wait) {
  if ("payoff" %in% lagged_names(contract$layer)) {
    abort("`settlement()` takes no option that reads `lag(payoff)`.", fix = "Give it another name.")
  }
  if (wait > 0 && contract$early) {
    abort("With early exercise, `settlement()` needs the `maturity` among the option's `dates`.")
  }
}

#' Code that discounts as a settlement does, and still reads the payoff as it is fixed
#'
#' @param code An expression or `NULL`.
#' @param today An expression: the `settlement_factor()` at time 0.
#' @noRd
settled_code <- function(code, today) {
  rewritten(fill(code, list(payoff = quote(payoff / .payoff_factor))), function(part) {
    if (identical(part, quote(lag(model$.discount)))) {
      bquote(if (step == 1) .(today) else lag(.settled))
    } else if (identical(part, quote(model$.discount))) {
      quote(.settled)
    }
  })
}

#' The payments that are fixed and not yet made
#'
#' @inheritParams season
#' @return `NULL` if there are none. Otherwise a list: their `times` and present `values`, an
#'   expression for the `value` of all, and the `closes` that fixed them.
#' @noRd
owed_payments <- function(option, dynamics) {
  fixed <- past_payments(option, dynamics, -option$lag)
  if (length(fixed$times) == 0) {
    return(NULL)
  }
  model <- dynamics$model
  settlement_factor(option, model, 0)
  times <- pmax(fixed$times + option$lag, 0)
  curve <- function(what) {
    colSums(curve_integrals(list(model$rate, spread_in_years(option, model)), times, 1, what))
  }
  values <- fixed$amounts * exp(-curve("total"))
  moves <- bquote(.(curve("time") * (times > 1e-9)) * .elapsed - .(times) * model$.rate_moved)
  value <- bquote(sum(.(values) * exp(.(moves))))
  list(times = times, values = values, value = value, closes = fixed$closes)
}

#' @param x An option with a `settlement()`.
#' @return A named character vector.
#' @noRd
format_settlement <- function(x) {
  spread <- curve_field(x$spread, "values")
  days <- 365 * x$lag
  later <- if (abs(days - round(days)) < 1e-9) {
    count_of(round(days), "day")
  } else {
    paste(x$lag, "years")
  }
  c(
    "Settlement" = if (x$lag > 0) paste("paid", later, "later"),
    "Credit" = if (any(spread != 0)) paste("spread", format_levels(spread))
  )
}

#' @export
format.settled_option <- function(x, ...) toString(c(NextMethod(), format_settlement(x)))
