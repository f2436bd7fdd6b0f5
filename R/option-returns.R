# What cliquets and variance swaps share: a sum over the level's returns between dates.

#' @inheritParams check_own_dates
#' @noRd
check_return_dates <- function(dates, name) {
  dates <- check_own_dates(dates, name)
  if (length(dates$times) < 2) {
    abort(sprintf("`%s` must hold at least two dates: the first is only the base.", name))
  }
  dates
}

#' @param on The value to check.
#' @noRd
check_return_level <- function(on) {
  on <- check_underlying(on)
  if (!is_positive(on)) {
    abort("Returns need a positive level as `on`, and a spread can be negative.")
  }
  on
}

#' A contract that pays a function of such a sum on its last date
#'
#' @inheritParams contract
#' @param dates An increasing numeric vector.
#' @param term An expression in the period's `growth`: what a period adds to the `total`.
#' @param payoff An expression in that `total`.
#' @noRd
return_contract <- function(option, model, dates, term, payoff) {
  equations <- list(total = bquote(if (step == 1) 0 else lag(total) + .(term)), payoff = payoff)
  # A cash dividend can take a price to 0, where it stays.
  equations$growth <- if (length(dividend_times(model, max(dates, 0))) > 0) {
    quote(max(level, 1e-100) / max(lag(level), 1e-100))
  } else {
    quote(level / lag(level))
  }
  new_contract(
    new_layer("option", equations, dates, initial = list(total = 0, level = 1)), "total",
    on = resolve_underlying(option$on, assets_of(model)), base = quote(option$level)
  )
}

#' @param code An expression.
#' @param floor,cap Numbers, which may be infinite.
#' @noRd
held_between <- function(code, floor, cap) {
  if (is.finite(floor)) code <- call("max", code, floor)
  if (is.finite(cap)) call("min", code, cap) else code
}
