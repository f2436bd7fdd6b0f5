#' Move a market
#'
#' Returns the model after some moves of its inputs, with no new fit. One number moves every asset,
#' and a named vector those that it names.
#'
#' * `vol` moves implied volatilities in parallel. Under [heston_model()] and [bates_model()] it
#'   moves `sqrt(v0)` and `sqrt(theta)`, and under [merton_model()] the diffusion's `vol`.
#' * A [term_structure()] moves in parallel.
#' * The surfaces of a [local_vol_model()] follow their forwards by its `sticky` rule. A large move
#'   can leave one with arbitrage. Its local volatility is then kept positive and finite, and a
#'   warning says what share of the paths that affects.
#' * `days` moves `as_of` on. Dated curves and all cash dividends come nearer, and surfaces and
#'   other curves stay where they are by time to maturity. The closes of the days between are the
#'   new spots. That of the old `as_of` is the one in `history`, or else the old spot.
#' * A [custom_model()] takes `spot` for `initial$S`, `rate`, `corr` for its `shocks`, and `days`.
#'
#' @param model A model.
#' @param spot A numeric vector: relative moves, so -0.1 is a fall of 10%.
#' @param vol,dividend Numeric vectors: what is added, so 0.01 is a point.
#' @param rate A number: what is added.
#' @param corr A number: what is added to each pair's correlation. A matrix that is then invalid is
#'   replaced by the nearest valid one, with a message.
#' @param days A whole number of calendar days, from 0. The model needs an `as_of`.
#' @return A model of the same class. After some `days` it has a data frame of `held_closes`, which
#'   [price()] adds to `history`.
#' @seealso [stress()], which holds a trade's terms at the spots of the model before the move.
#' @examples
#' market <- gbm_model(c(A = 100, B = 50), c(0.2, 0.3), corr = 0.5, rate = 0.03)
#' shock(market, spot = c(B = -0.2), vol = 0.05, corr = 0.2)
#' @export
shock <- function(model, spot = 0, vol = 0, rate = 0, dividend = 0, corr = 0, days = 0) {
  local_plain_numbers()
  checked <- check_model(model)
  moves <- new_moves(assets_of(checked), spot, vol, rate, dividend, corr, days)
  warn_of_moves(moves)
  with_reports(shocked(checked, moves, model[["held_closes"]]))
}

#' Warn of moves that are so large that they may be percentages
#'
#' @inheritParams shocked
#' @noRd
warn_of_moves <- function(moves) {
  for (name in c("spot", "vol", "rate", "dividend")) {
    largest <- max(abs(moves[[name]]))
    if (largest >= c(spot = 2, vol = 1, rate = 0.25, dividend = 0.25)[[name]]) {
      warn(
        sprintf("`%s` of %s is a move of %s%%.", name, format(largest), format(100 * largest)),
        fix = sprintf("For %s%%, write %s.", format(largest), format(largest / 100))
      )
    }
  }
}

#' Check the arguments of `shock()`, and expand them to the assets
#'
#' @inheritParams per_asset
#' @inheritParams shock
#' @param vega A flag: does `vol` move only what vega is a derivative in?
#' @noRd
new_moves <- function(assets, spot = 0, vol = 0, rate = 0, dividend = 0, corr = 0, days = 0,
                      vega = FALSE) {
  each <- function(move, name) {
    move <- check_numbers(move, name)
    if (is.null(names(move))) {
      return(unname(per_asset(move, name, assets)))
    }
    check_labels(names(move), name)
    replace(numeric(assets$count), asset_positions(names(move), assets$names), move)
  }
  spot <- each(spot, "spot")
  if (any(spot <= -1)) {
    abort(
      "`spot` is a relative move, and must be above -1.", sprintf("It has %s.", min(spot)),
      "For a fall of 10%, write -0.1."
    )
  }
  list(
    spot = spot, vol = each(vol, "vol"), rate = check_number(rate, "rate"),
    dividend = each(dividend, "dividend"), corr = check_number(corr, "corr", -2, 2),
    days = check_number(days, "days", 0, limits$shock_days, whole = TRUE), vega = vega
  )
}

#' @inheritParams assets_of
#' @param moves Some `new_moves()`.
#' @param held `NULL`, or the `held_closes` of earlier shocks.
#' @noRd
shocked <- function(model, moves, held = NULL) {
  if (moves$days > 0 && is.null(model[["as_of"]])) {
    abort(
      "`days` needs a model with an `as_of`.",
      fix = 'Give it the date of its market data, as in `update(model, as_of = "2025-10-01")`.'
    )
  }
  after <- validate(moved(model, moves))
  spots <- rbind(spots_of(model), spots_of(after))
  if (moves$days > 0 && !is.null(spots)) {
    days <- seq_len(moves$days)
    closes <- spots[pmin(days, 2), , drop = FALSE]
    held <- rbind(held, data.frame(date = model$as_of + days - 1, closes, check.names = FALSE))
  }
  after$held_closes <- held
  after
}

#' Today's prices, or `NULL` if they are no input of a model
#'
#' @inheritParams assets_of
#' @noRd
spots_of <- function(model) model[["spot"]] %||% model[["initial"]][["S"]]

#' A model's fields after some moves, not yet validated
#'
#' @inheritParams shocked
#' @noRd
moved <- function(model, moves) UseMethod("moved")

#' @export
moved.default <- function(model, moves) abort(sprintf("A `%s` cannot be shocked.", class(model)[1]))

#' @export
moved.basketmc_market <- function(model, moves) {
  model$spot <- model$spot * (1 + moves$spot)
  model$rate <- shifted_curves(model$rate, moves$rate)
  model$dividend <- shifted_curves(model$dividend, moves$dividend)
  model$corr <- shifted_correlation(model$corr, moves$corr)
  powers <- vol_fields(model)
  for (name in utils::head(names(powers), if (moves$vega) 1 else Inf)) {
    model[[name]] <- shifted_vols(model[[name]], moves$vol, powers[[name]])
  }
  model$as_of <- if (!is.null(model[["as_of"]])) model$as_of + moves$days
  table <- model[["cash_dividends"]]
  if (is.numeric(table$time)) {
    table$time <- table$time - moves$days / 365
    model$cash_dividends <- table[table$time > 1e-9, ]
  }
  model
}

#' The fields that hold a market's volatilities, vega's first
#'
#' @inheritParams assets_of
#' @return A named numeric vector: the power of a volatility that each is.
#' @noRd
vol_fields <- function(model) UseMethod("vol_fields")

#' @export
vol_fields.default <- function(model) c(vol = 1)[!is.null(model[["vol"]])]

#' Each asset's lowest volatility among those that vega moves, or `NULL` if a model has none
#'
#' @inheritParams assets_of
#' @noRd
lowest_vols <- function(model) UseMethod("lowest_vols")

#' @export
lowest_vols.default <- function(model) NULL

#' @export
lowest_vols.basketmc_market <- function(model) {
  power <- vol_fields(model)[1]
  lowest <- vapply(model[[names(power)]], function(vol) min(curve_field(vol, "values")), 0)
  unname(lowest^(1 / power))
}

#' @param x A numeric vector, a `term_structure()`, or a list of numbers and curves.
#' @param by A numeric vector: one number for each.
#' @noRd
shifted_curves <- function(x, by) {
  if (is_curve(x)) {
    `[[<-`(x, "values", x$values + by)
  } else if (is.list(x)) {
    Map(shifted_curves, x, by)
  } else {
    x + by
  }
}

#' @inheritParams shifted_curves
#' @param power A number: 1 for volatilities, and 2 for variances.
#' @noRd
shifted_vols <- function(x, by, power) {
  vols <- shifted_curves(if (power == 1) x else sqrt(x), by)
  refuse_negative_vol(min(curve_field(vols, "values")) + 1e-15)
  if (power == 1) vols else ifelse(by == 0, x, vols^2)
}

#' @param lowest A number: the lowest volatility after a shock.
#' @noRd
refuse_negative_vol <- function(lowest) {
  if (lowest <= 0) {
    abort(
      "`vol` would leave a volatility below 0.", sprintf("The lowest would be %.3g.", lowest),
      "It is added to each volatility: for a fall of 5 points, write -0.05."
    )
  }
}

#' @param corr A correlation matrix.
#' @param by A number.
#' @noRd
shifted_correlation <- function(corr, by) {
  if (by == 0) {
    return(corr)
  }
  shifted <- corr + by * (row(corr) != col(corr))
  valid <- repair_correlation(pmin(pmax(shifted, -1), 1))
  if (max(abs(valid - shifted)) > 1e-12) {
    message(sprintf(
      "Moving the correlations by %s leaves no valid matrix. It is repaired, by up to %.2g.",
      format(by), max(abs(valid - shifted))
    ))
  }
  valid
}

#' @export
moved.custom_model <- function(model, moves) {
  lacking <- c(
    spot = is.null(model$initial[["S"]]), vol = TRUE, dividend = TRUE,
    corr = !is.matrix(model$shocks) && model$shocks > 1,
    rate = is.null(rate_place(model))
  )
  refused <- Filter(function(name) any(moves[[name]] != 0), names(which(lacking)))
  if (length(refused) > 0) {
    abort(
      sprintf("This `custom_model()` has no input that `%s` could move.", refused[1]),
      fix = "Change its parameters with `update()`."
    )
  }
  if (!lacking[["spot"]]) model$initial$S <- model$initial$S * (1 + moves$spot)
  if (moves$rate != 0) model[[rate_place(model)]] <- model[[rate_place(model)]] + moves$rate
  if (is.matrix(model$shocks)) model$shocks <- shifted_correlation(model$shocks, moves$corr)
  model$as_of <- if (!is.null(model[["as_of"]])) model$as_of + moves$days
  model
}

#' Where a model keeps its rate, for recursive indexing; or `NULL` if an equation gives it
#'
#' @inheritParams assets_of
#' @noRd
rate_place <- function(model) {
  if (!is.character(model$rate)) {
    return("rate")
  }
  group <- Find(function(group) model$rate %in% names(model[[group]]), c("parameters", "initial"))
  if (!is.null(group)) c(group, model$rate)
}

#' A history with the closes that a shock has held, for a model's assets
#'
#' @inheritParams closes_on
#' @inheritParams shocked
#' @noRd
with_held_closes <- function(history, held, assets) {
  if (is.null(held)) {
    return(history)
  }
  dates <- sort(unique(c(held$date, history$dates)))
  prices <- closes_on(history, dates, assets)
  rows <- match(held$date, dates)
  known <- prices[rows[1], ]
  prices[rows, ] <- as.matrix(held[assets$names %||% -1])
  prices[rows[1], !is.na(known)] <- known[!is.na(known)]
  adjusted <- if (any(history$only_adjusted)) {
    history$only_adjusted[history_columns(history, assets)]
  }
  closes <- list(dates = dates, prices = prices, only_adjusted = adjusted %in% TRUE)
  `class<-`(closes, "basketmc_closes")
}
