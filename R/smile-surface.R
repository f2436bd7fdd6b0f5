#' A volatility surface from option quotes
#'
#' Cleans the quotes, finds forwards and discount factors, and fits implied volatilities that are
#' free of butterfly and calendar arbitrage, which is checked on a fine grid of strikes. The local
#' volatility is positive and smooth in the strike, and changes in a step at each quoted maturity.
#'
#' The fit balances closeness to the quotes against the roughness of the local volatility. It aims
#' to lie within each spread. It matches exact quotes closely, and smooths through noisy ones and
#' through arbitrage. Beyond the quoted strikes the smiles level off. At a fixed ratio of strike to
#' forward, `vol^2 * maturity` is linear in time between maturities, and after the last it grows at
#' that one's implied variance at the money. Those are extrapolations, of which the quotes say
#' nothing.
#'
#' @section Columns:
#' | What | Column, in order of preference |
#' | --- | --- |
#' | Time | `maturity` in years or as a `difftime`; `expiry` as dates; or `tenor` |
#' | Strike | `strike`; `moneyness`, the strike over the spot; or `delta` |
#' | Value | `vol`, with any `bid_vol` and `ask_vol`; or `type` with `bid` and `ask`, or `price` |
#' | Optional | `forward`; `root`, which tells the series of one expiry apart; `settlement` |
#'
#' Any column of times may hold tenors such as `"3M"`, which count from `as_of` if there is one.
#' `delta` is Black and Scholes's in the spot, \eqn{e^{-q T} N(d_1)} for a call. It is a put's if it
#' is negative or its `type` says so. Beside prices, a `vol` of whole or large numbers is taken for
#' volumes. An option expires 6.5 hours before the close if its `settlement` is `"open"`, or if it
#' is a monthly with the `root` SPX, NDX, RUT or DJX.
#'
#' @section Forwards:
#' A column `forward` gives `dividend` if that is `NULL`, and otherwise `rate`. Put-call parity
#' gives whichever is still `NULL`. Near expiries say little about the rate, so rates are smoothed
#' across expiries, and drawn toward 0 if none determines them. The forwards are accurate even then.
#' The yield is whatever joins `spot` to the forwards, so it takes in borrowing costs, cash
#' dividends that are not given, and any lag between `spot` and the quotes.
#'
#' An expiry whose calls and puts disagree with each other, or whose rate is far from the other
#' expiries', is dropped with a warning. A warning also gives the size of a rate or yield that is
#' unusual or undetermined, or that comes from under three months of quotes and is used far beyond
#' them. Giving `rate` and `dividend` settles these.
#'
#' With `exercise = "american"`, each quote's premium for early exercise comes from a binomial tree
#' at its own volatility, with its expiry's rate and yield and the `cash_dividends`. Without those,
#' a stock that pays one gets wrong forwards, and a warning if the quotes show it. American prices
#' determine the rate poorly, so give `rate` if you know it.
#'
#' That tree is the market's convention, but on a skew the premium depends on the model. So a
#' [local_vol_model()] misses the quotes by up to the surface's `premium_error`, which can be 0.2
#' vol points, and a message says if it exceeds 0.1. `premium = "local_vol"` takes the premiums from
#' the surface's own local volatility, by finite differences, and fits three times.
#'
#' @section Cash dividends:
#' The price is taken to be the value of all `cash_dividends` to come, plus a rest that has the
#' smiles (Buehler 2010). So it drops by each dividend, and never falls below those that remain.
#' Quoted and predicted volatilities are still Black's on the forward, and rise across a dividend.
#' At the money of each quoted maturity, vega and [shock()] move them one for one, and they stay as
#' `sticky` says when spots and rates move. At other strikes that is exact only if no dividend comes
#' after the maturity. So give dividends for about as long as you price, and later ones as a yield.
#'
#' @section Dropped quotes:
#' | `reason` | Meaning |
#' | --- | --- |
#' | `missing value`, `strike not positive`, `value not positive` | As it says |
#' | `maturity too long` | It is beyond 1,000 years |
#' | `expired` | It expires on or before `as_of` |
#' | `no bid`, `no ask`, `bid above ask` | The market is one-sided or crossed |
#' | `outside its own spread` | `vol` is not between `bid_vol` and `ask_vol` |
#' | `second series of its expiry` | Another root on that date has more usable quotes |
#' | `repeated` | The same contract has a row with a narrower spread |
#' | `parity fails at its expiry` | See the section on forwards |
#' | `in the money` | The other type is listed at this strike; both serve for parity |
#' | `outside the no-arbitrage bounds` | No volatility gives its price, bid or ask |
#' | `volatility out of range` | It is below 1e-5 or above 1,000 |
#' | `too near the dividends to come` | The price cannot fall so far below its strike |
#' | `too few digits` | The rounding of its price hides its volatility |
#' | `far from the other quotes` | It, or most of its expiry, is stale or mistyped |
#'
#' A warning says if the surface is far from over a tenth of the usable quotes.
#'
#' @param quotes A data frame with the columns below, as from [read_quotes()], or a vendor's chain
#'   as a data frame or a list. A file, or a grid of volatilities, goes through [read_quotes()]
#'   first. Or one number, or a [term_structure()], for a surface with no skew. With
#'   `cash_dividends`, a number holds at each quarter up to a year, each half year up to four, and
#'   then each year.
#' @param spot A positive number: the underlying's price. By default the attribute of `quotes`.
#' @param rate,dividend Numbers or [term_structure()]s: the continuously compounded interest rate
#'   and yield. `NULL` takes them from put-call parity, which needs prices of calls and puts.
#' @param as_of A `Date` or an ISO string: the day of the quotes, needed if expiries are dates. By
#'   default the attribute of `quotes`.
#' @param exercise `"european"` or `"american"`: the style of the options whose prices are quoted.
#' @param cash_dividends `NULL`, or a data frame with each one's `time`, in years or as a date, and
#'   its `amount`. They come on top of `dividend`.
#' @param premium `"tree"` or `"local_vol"`: where American quotes get their premiums from.
#' @return A list of class `vol_surface`:
#'   * `spot`, `as_of`, `exercise`, any `cash_dividends` in years, and the `rate` and `dividend` as
#'     given or found.
#'   * `rate_se`: if parity gave the rate, a rough standard error for each of its values.
#'   * `maturities`: those of the quotes used.
#'   * `fit`: a row for each quote used, with `maturity`, `strike`, `vol`, `fitted`, and if known
#'     `bid_vol`, `ask_vol`, `type` and `expiry`. `vol` is that of the mid price.
#'   * `dropped`: the other quotes, each with its `reason`.
#'   * `premium_error`: for American prices, the largest such miss at the money, as a volatility.
#'   * `smiles`: the fitted splines.
#'   * `from_parity`: which of `"rate"` and `"dividend"` parity gave, or `NULL`.
#'   * `shift`: after a [shock()], how far the forwards and volatilities have moved from the fit.
#'
#'   The row names of `fit` and `dropped` are the quotes' positions in `quotes`.
#' @seealso [predict.vol_surface()] and [plot.vol_surface()].
#' @concept smile
#' @concept skew
#' @examples
#' quotes <- expand.grid(strike = seq(70, 130, 10), maturity = c(0.25, 0.5, 1))
#' quotes$vol <- with(quotes, 0.2 - 0.1 * tanh(log(strike / 100) / sqrt(maturity)))
#' surface <- vol_surface(quotes, spot = 100, rate = 0.03, dividend = 0.01)
#' surface
#' predict(surface, maturity = 0.75, strike = c(85, 100, 115))
#' plot(surface)
#'
#' vol_surface(0.25, spot = 50, rate = 0.03, dividend = 0)
#' @export
vol_surface <- function(quotes, spot = NULL, rate = NULL, dividend = NULL, as_of = NULL,
                        exercise = "european", cash_dividends = NULL, premium = "tree") {
  local_plain_numbers()
  premium <- check_choice(premium, "premium", c("tree", "local_vol"))
  if (missing(quotes)) quotes <- NULL
  quotes <- quote_table(quotes, spot, rate, dividend, as_of, cash_dividends)
  fitted <- function(excess) {
    implied <- implied_quotes(quotes, spot, rate, dividend, as_of, exercise, cash_dividends, excess)
    new_surface(implied, value_columns(quotes))
  }
  american <- identical(exercise, "american")
  surface <- if (american && is.data.frame(quotes) && !"vol" %in% value_columns(quotes)) {
    american_surface(fitted, quotes, premium)
  } else {
    fitted(0)
  }
  if (american && is.null(c(rate, cash_dividends))) {
    message("The rate is from American quotes. Give `rate`, and any cash dividends.")
  }
  surface
}

#' A flat volatility or a vendor's chain as a table of quotes. Anything else is returned.
#'
#' @inheritParams vol_surface
#' @noRd
quote_table <- function(quotes, spot, rate, dividend, as_of, cash_dividends) {
  if (is.numeric(quotes) && length(quotes) == 1 || is_curve(quotes)) {
    return(flat_quotes(quotes, spot, rate, dividend, as_of, cash_dividends))
  }
  if (is_vendors_chain(quotes)) read_quotes(quotes, as_of, spot) else quotes
}

#' @inheritParams fit_quotes
#' @param values A character vector from `value_columns()`.
#' @noRd
new_surface <- function(implied, values) {
  found <- fit_quotes(implied)
  table <- found$quotes
  dropped <- rbind(implied$dropped, table[!is.na(table$reason), names(implied$dropped)])
  given <- c("expiry", "maturity", "strike", "root", "type", values, "reason")
  fitted <- c("maturity", "strike", "vol", "fitted", "bid_vol", "ask_vol", "type", "expiry")
  surface <- c(implied[c("spot", "as_of", "rate", "dividend", "exercise")], list(
    rate_se = implied[["rate_se"]], maturities = found$smiles$maturities,
    fit = report_quotes(table[is.na(table$reason), ], fitted),
    dropped = report_quotes(dropped[order(dropped$row), ], given), smiles = found$smiles,
    from_parity = implied[["from_parity"]]
  ))
  surface$cash_dividends <- implied[["cash_dividends"]]
  `class<-`(surface, "vol_surface")
}

#' `fit_without_outliers()`, in the volatilities of the price less its dividends
#'
#' @param implied A list from `implied_quotes()`.
#' @noRd
fit_quotes <- function(implied) {
  quotes <- implied$quotes
  converted <- function(vol, to_smiles = TRUE) {
    known <- which(!is.na(vol))
    replace(
      vol, known,
      converted_vols(implied, quotes$maturity[known], quotes$strike[known], vol[known], to_smiles)
    )
  }
  vols <- intersect(c("vol", "bid_vol", "ask_vol"), names(quotes))
  found <- fit_without_outliers(replace(quotes, vols, lapply(quotes[vols], converted)))
  found$quotes[c(vols, "fitted")] <- c(quotes[vols], list(converted(found$quotes$fitted, FALSE)))
  found
}

#' Quotes with one volatility for all strikes
#'
#' @param vol The value to check: a number or a `term_structure()`.
#' @inheritParams vol_surface
#' @noRd
flat_quotes <- function(vol, spot, rate, dividend, as_of, cash_dividends) {
  as_of <- check_as_of(as_of)
  vol <- check_curve(vol, "vol", 1e-4)
  if (is_curve(vol)) vol <- curve_in_years(vol, as_of, "vol")
  market <- list(
    spot = check_quoted_spot(spot), rate = check_quoted_curve(rate %||% 0, "rate", as_of),
    dividend = check_quoted_curve(dividend %||% 0, "dividend", as_of),
    cash_dividends = check_surface_dividends(cash_dividends, as_of)
  )
  # Black's volatility must rise across a dividend, so it can be flat only on dates that lie apart.
  last <- max(market$cash_dividends$time, 0)
  ends <- c(1:4 / 4, 3:8 / 2, 5:1000)
  times <- curve_field(vol, "times") %||% if (last > 0) ends[seq_len(sum(ends < last) + 1)] else 1
  maturity <- rep(times, each = 13)
  sd <- sqrt(c(curve_integrals(vol, maturity, 2)))
  strike <- surface_prices(market, maturity, -6:6 / 2 * pmin(sd, 0.5))
  data.frame(maturity, strike, vol = sd / sqrt(maturity))
}

#' @export
update.vol_surface <- function(object, ...) {
  abort(
    "A surface cannot be updated.",
    "Its volatilities were fitted at its `spot`, `rate`, `dividend` and `as_of`.",
    "Call `vol_surface()` on the quotes again, with the new values."
  )
}

#' Some columns of quotes, with their positions in the user's table as row names
#'
#' @inheritParams drop_quotes
#' @param columns A character vector, of which `table` may lack some.
#' @noRd
report_quotes <- function(table, columns) {
  `row.names<-`(table[intersect(columns, names(table))], table$row)
}

#' Check a surface again, since anyone may have changed its fields
#'
#' @param x The value to check.
#' @param name A string: the argument's name.
#' @noRd
check_surface <- function(x, name) {
  x <- check_class(x, name, "vol_surface", "vol_surface()")
  field <- function(field) paste0(name, "$", field)
  x$spot <- check_number(x[["spot"]], field("spot"), positive = TRUE)
  x$rate <- check_curve(x[["rate"]], field("rate"))
  x$dividend <- check_curve(x[["dividend"]], field("dividend"))
  x["as_of"] <- list(check_as_of(x[["as_of"]]))
  x$cash_dividends <- check_surface_dividends(x[["cash_dividends"]], x$as_of)
  if (!are_smiles(x[["smiles"]], x[["maturities"]])) {
    abort(sprintf("`%s` has lost its fitted smiles.", name), fix = "Make it with `vol_surface()`.")
  }
  x
}

#' @param smiles,maturities Any objects.
#' @noRd
are_smiles <- function(smiles, maturities) {
  parts <- if (is.list(smiles)) smiles[c("maturities", "scales", "coefficients")] else list(NULL)
  all(vapply(parts, function(part) is.double(part) && all(is.finite(part)), NA)) && all(
    identical(smiles$maturities, maturities), length(maturities) > 0,
    identical(ncol(smiles$coefficients), length(maturities)),
    length(smiles$scales) == length(maturities), smiles$scales > 0, diff(c(0, maturities)) > 0
  )
}

#' Total implied variance, `vol^2 * maturity`, with its derivatives
#'
#' @param surface A validated `vol_surface()`.
#' @param maturity,moneyness Numeric vectors, of which the shorter is recycled: times from 0, and
#'   `log(strike / forward)`.
#' @return A list of numeric vectors: the `value`, its `slope` and `curvature` in moneyness, and its
#'   `growth` in maturity at fixed moneyness. The growth is constant between quoted maturities, and
#'   on one of them is that of the interval that ends there.
#' @noRd
total_variance <- function(surface, maturity, moneyness) {
  count <- max(length(maturity), length(moneyness))
  # The smiles are flat long before this, which keeps infinities out of the arithmetic.
  moneyness <- pmin.int(pmax.int(rep_len(moneyness, count), -1e100), 1e100)
  if (is.null(.subset2(surface, "shift"))) {
    interpolate_smiles(.subset2(surface, "smiles"), rep_len(maturity, count), moneyness)
  } else {
    shifted_variance(unclass(surface), rep_len(maturity, count), moneyness)
  }
}

#' Dupire's local variance, which is positive and finite at every time and moneyness
#'
#' @inheritParams total_variance
#' @noRd
local_variance <- function(surface, maturity, moneyness) {
  maturity <- pmax(maturity, 1e-12)
  variance <- total_variance(surface, maturity, moneyness)
  terms <- dupire_terms(surface, variance, maturity, pmin(pmax(moneyness, -1e100), 1e100))
  terms$growth / terms$density
}

#' Read a volatility surface
#'
#' @param object A [vol_surface()].
#' @param maturity Times in years from 0, or dates if the surface has an `as_of`. Left out with
#'   `strike`, the quotes in `object$fit` are taken.
#' @param strike A positive numeric vector: strikes, or for the local volatility the asset's prices.
#'   It or `maturity` may be one number; otherwise they pair up. Forwards and discount factors need
#'   none.
#' @param what A string: the implied `"vol"`, the `"forward"`, the `"discount"` factor, or Dupire's
#'   `"local_vol"`. On a quoted maturity that is its value just before.
#' @param ... Not used.
#' @return A numeric vector.
#' @examples
#' quotes <- data.frame(maturity = 1, strike = c(80, 100, 120), vol = c(0.25, 0.2, 0.18))
#' surface <- vol_surface(quotes, spot = 100, rate = 0.03, dividend = 0, as_of = "2025-10-01")
#' predict(surface, "2026-06-19", c(90, 110))
#' predict(surface, 0.5, c(90, 110), what = "local_vol")
#' predict(surface, 1:3, what = "forward")
#' @importFrom stats predict
#' @export
predict.vol_surface <- function(object, maturity, strike, what = "vol", ...) {
  surface <- check_surface(object, "object")
  what <- check_choice(what, "what", c("vol", "forward", "discount", "local_vol"))
  if (...length() > 0) abort("On a surface `predict()` takes `maturity`, `strike` and `what`.")
  if (missing(maturity) && missing(strike)) {
    maturity <- surface$fit$maturity
    strike <- surface$fit$strike
  }
  if (missing(strike) && what %in% c("forward", "discount")) strike <- surface$spot
  at <- surface_points(surface, maturity, strike)
  if (what %in% c("forward", "discount")) warn_if_extrapolated(surface, max(at$maturity))
  integrals <- market_integrals(surface, at$maturity)
  moneyness <- smile_moneyness(surface, at$maturity, at$strike)
  uncertain <- pmax(1 - dividends_to_come(surface, at$maturity) / at$strike, 0)
  switch(what,
    vol = surface_vols(surface, at$maturity, at$strike),
    local_vol = uncertain * sqrt(local_variance(surface, at$maturity, moneyness)),
    forward = surface$spot * exp(integrals$carry),
    discount = exp(-integrals$interest)
  )
}

#' Check maturities and strikes, and pair them in a list
#'
#' @inheritParams total_variance
#' @param maturity,strike The values to check.
#' @noRd
surface_points <- function(surface, maturity, strike) {
  if (!missing(maturity) && (is.character(maturity) || is_date(maturity))) {
    dates <- check_dates(maturity, "maturity")
    if (any(dates < needed_as_of(surface$as_of, "maturity"))) {
      abort(sprintf("`maturity` must not be before the surface's `as_of`, %s.", surface$as_of))
    }
    maturity <- years_from(dates, surface$as_of)
  }
  at <- list(
    maturity = check_numbers(maturity, "maturity", 0, limits$maturity),
    strike = check_numbers(strike, "strike", positive = TRUE)
  )
  if (length(setdiff(lengths(at), 1)) > 1) {
    abort(
      "`maturity` and `strike` must have the same length, unless one is a single number.",
      sprintf("They have %d and %d.", length(maturity), length(strike)),
      "For a table, use `outer()` or `expand.grid()`."
    )
  }
  lapply(at, rep_len, max(lengths(at)))
}
