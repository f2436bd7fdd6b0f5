# An option's price as a function of a flat volatility, with a bound on its numerical error.

#' The terms of an option whose quote can be inverted; an error for any other
#'
#' @param option,model Validated objects.
#' @return A list: the `option`; the `model` with a flat volatility; the `kind`, which is
#'   `"vanilla"`, `"digital"` or `"barrier"`; the asset's `weight` and today's `level`; the `size`
#'   of a payoff; the contract's `exercise`; and whether the price is `dropping` by cash dividends.
#' @noRd
quoted_terms <- function(option, model) {
  check_quotable(option)
  contract <- NULL
  if (traits(model)$lognormal) {
    # Any positive number will do, but at 0 exercise at any time has other dates.
    model$vol <- rep(0.2, length(model$spot))
    contract <- contract(option, model)
  }
  kind <- if (isFALSE(contract$path_dependent)) {
    contract$comparison$shape
  } else if (!is.null(option[["knock"]])) {
    "barrier"
  }
  on <- contract$on
  if (is.null(kind) || length(on$weights) != 1 || on$kind != "basket" || on$weights < 0) {
    abort(paste(
      "An implied volatility needs a `vanilla_option()`, `digital_option()` or `barrier_option()`",
      "on the one asset of a `gbm_model()`, with a positive weight."
    ))
  }
  level <- on$weights * model$spot[[1]]
  list(
    option = option, model = model, kind = kind, weight = on$weights, level = level,
    size = abs(option[["cash"]] %||% max(level, option$strike)), exercise = contract$exercise,
    dropping = length(dividend_times(model, option$maturity)) > 0
  )
}

#' @param option A validated option.
#' @noRd
check_quotable <- function(option) {
  refuse_several_rights(option[["exercise"]], "`implied_vol()`")
  if (is_settled(option) || !is.null(option[["window"]] %||% option[["paid"]])) {
    abort("`implied_vol()` takes no `settlement()`, barrier `window` or `touch_option()`.")
  }
  early <- allows_early(option[["exercise"]])
  if (!is.null(option[["knock"]]) && (length(option$barrier) == 2 || early)) {
    abort("`implied_vol()` takes neither a double barrier nor a barrier with early exercise.")
  }
}

#' The best way to price an option near a quote
#'
#' @param terms A list from `quoted_terms()`.
#' @param quote A number.
#' @return A function of a volatility, which returns the `price` and its `error` in a vector.
#' @noRd
vol_pricer <- function(terms, quote) {
  if (is_quanto(terms$model)) {
    return(quanto_pricer(terms, quote))
  }
  option <- terms$option
  smallest <- if (quote == 0) 1 else abs(quote) / terms$size
  early <- allows_early(option[["exercise"]])
  if (needs_quadrature(terms, early, smallest)) {
    return(quadrature_pricer(terms, smallest))
  }
  function(vol) {
    model <- `[[<-`(terms$model, "vol", vol)
    if (early) tree_estimate(option, model) else formula_estimate(terms, model)
  }
}

#' A `vol_pricer()` for a quanto, whose yield depends on the volatility
#'
#' @inheritParams vol_pricer
#' @noRd
quanto_pricer <- function(terms, quote) {
  function(vol) {
    terms$model <- quanto_as_yield(`[[<-`(terms$model, "vol", vol), terms$option$maturity)
    vol_pricer(terms, quote)(vol)
  }
}

#' Is a price beyond the closed forms and the tree?
#'
#' @inheritParams quadrature_pricer
#' @param early A flag: may the option be exercised early?
#' @noRd
needs_quadrature <- function(terms, early, smallest) {
  curves <- has_curves(terms$model)
  if (terms$kind == "barrier") {
    return(any(terms$dropping, curves, !is_continuous(terms$option)))
  }
  # A tree's far tails are not the normal's.
  terms$dropping || early && (curves || smallest < 1e-6)
}

#' @inheritParams quoted_terms
#' @noRd
tree_estimate <- function(option, model) {
  # A tree's error alternates with the parity of its steps.
  price <- (binomial_price(option, model, 4000) + binomial_price(option, model, 4001)) / 2
  c(price = price, error = 1e-11 * price)
}

#' A closed form, whose error is the rounding of the terms that cancel in it
#'
#' @inheritParams vol_pricer
#' @inheritParams quoted_terms
#' @noRd
formula_estimate <- function(terms, model) {
  option <- terms$option
  price <- formula_price(option, model)
  sd <- max(model$vol * sqrt(option$maturity), 1e-300)
  forward <- terms$level * exp(market_carry(model, option$maturity)[[1]])
  d <- log(forward / max(option$strike, 0)) / sd + c(sd, -sd) / 2
  legs <- sum(c(forward, abs(option$strike)) * pnorm(sign_of(option) * d)) *
    exp(-curve_integrals(model$rate, option$maturity, 1)[[1]])
  c(price = price, error = switch(terms$kind,
    vanilla = 1e-14 * legs,
    digital = 1e-14 * abs(price),
    barrier = 1e-13 * (legs + abs(option$rebate))
  ))
}

#' @inheritParams vol_pricer
#' @inheritParams quadrature_price
#' @noRd
quadrature_pricer <- function(terms, smallest) {
  parts <- quadrature_parts(terms)
  function(vol) {
    if (vol == 0) {
      return(c(price = certain_vanilla(terms), error = 0))
    }
    # Below this, rounding of the nodes would show.
    vol <- max(vol, 1e-6 / sqrt(terms$option$maturity))
    values <- vapply(parts$claims, quadrature_price, 0, vol, smallest)
    rounding <- panel_rule$accuracy * (sum(abs(values)) + min(smallest, 1) * terms$size)
    c(
      price = max(sum(parts$weights * values), parts$least),
      error = rounding + abs(sum(parts$check * values))
    )
  }
}

#' The price of a call or put at a volatility of 0: its payoff on the best date
#'
#' @inheritParams vol_pricer
#' @noRd
certain_vanilla <- function(terms) {
  terms$model$vol <- 0
  terms$exercise <- contract(terms$option, terms$model)$exercise
  claim <- quadrature_parts(terms)$claims[[1]]
  values <- exp(-claim$interest) * claim$payoff(likely_ranges(claim, 0, 0)$after[1, ])
  max(values[claim$open], values[length(values)])
}

#' An option as a sum of `quadrature_claim()`s
#'
#' @inheritParams vol_pricer
#' @return A list: the `claims` and their `weights`; for an extrapolation, weights that `check` its
#'   error, and the `least` that the price can be.
#' @noRd
quadrature_parts <- function(terms) {
  option <- terms$option
  claim <- function(payoff, ...) {
    quadrature_claim(terms$model, terms$weight, option$maturity, option$strike, payoff, ...)
  }
  excess <- function(level) pmax(sign_of(option) * (level - option$strike), 0)
  exercise <- terms$exercise
  if (terms$kind == "digital") {
    list(claims = list(claim(function(level) option$cash * (excess(level) > 0))), weights = 1)
  } else if (terms$kind == "barrier") {
    barrier_parts(option, claim, excess)
  } else if (is.null(exercise$grids)) {
    list(claims = list(claim(excess, exercise$times)), weights = 1)
  } else {
    # Richardson extrapolation from three grids, against the one from the two finest.
    powers <- outer(c(0, exercise$orders), 1 / lengths(exercise$grids), function(p, h) h^p)
    weights <- solve(powers, c(1, 0, 0))
    list(
      claims = lapply(exercise$grids, function(grid) {
        claim(excess, merge_dates(c(0, grid), exercise$drops))
      }),
      weights = weights, check = weights - c(solve(powers[1:2, 1:2], c(1, 0)), 0),
      least = excess(terms$level)
    )
  }
}

#' @param option A validated `barrier_option()`.
#' @param claim A function that makes a `quadrature_claim()` of a payoff and a `barrier`.
#' @param excess A function: the payoff of the call or put.
#' @noRd
barrier_parts <- function(option, claim, excess) {
  barrier <- list(
    level = option$barrier, side = barrier_side(option), rebate = option$rebate,
    times = if (!is_continuous(option)) schedule_times(option$monitoring, option$maturity)
  )
  if (endsWith(option$knock, "out")) {
    return(list(claims = list(claim(excess, barrier = barrier)), weights = 1))
  }
  # A knock-in is the vanilla, but for the paths with no hit, which get the rebate in its place.
  barrier$rebate <- 0
  unhit <- claim(function(level) excess(level) - option$rebate, barrier = barrier)
  list(claims = list(claim(excess), unhit), weights = c(1, -1))
}

#' A pricer whose error allows for a quote that is rounded to seven digits
#'
#' @inheritParams search_vols
#' @noRd
with_quote_digits <- function(pricer) {
  force(pricer)
  function(vol) {
    value <- pricer(vol)
    value + c(0, 1e-6 * abs(value[["price"]]))
  }
}
