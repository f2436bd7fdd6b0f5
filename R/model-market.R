# What the built-in models share: spots, correlations, rates and yields.

#' Check a built-in model's inputs and expand them to its assets
#'
#' @param kind A string: the class.
#' @inheritParams gbm_model
#' @param own A named list of checked inputs, each one number or one for each asset.
#' @param as_of `NULL`, or the date of the market data.
#' @noRd
new_market <- function(kind, spot, own, corr, rate, dividend, as_of = NULL) {
  vectors <- c(list(spot = check_numbers(spot, "spot", 1 / limits$magnitude, positive = TRUE)), own)
  corr <- check_correlation(corr)
  rate <- as_zero_rates(check_curve(rate, "rate"), check_as_of(as_of), "rate")
  vectors$dividend <- check_curves(dividend, "dividend")
  assets <- find_assets(
    c(lengths(vectors), corr = NROW(corr)), c(lapply(vectors, names), list(rownames(corr)))
  )
  for (name in names(vectors)) vectors[[name]] <- per_asset(vectors[[name]], name, assets)
  last <- length(vectors)
  model <- c(
    vectors[-last], list(corr = expand_correlation(corr, assets), rate = rate), vectors[last]
  )
  check_factor(model$corr)
  model$as_of <- check_as_of(as_of)
  model_in_years(model)
  suspicious <- c(vol = 3, rate = 1, dividend = 1)
  for (name in intersect(names(suspicious), names(model))) {
    warn_if_percent(curve_field(model[[name]], "values"), name, suspicious[[name]])
  }
  `class<-`(model, c(kind, "basketmc_market", "basketmc_model"))
}

#' @export
assets_of.basketmc_market <- function(model) {
  spot <- .subset2(model, "spot")
  list(count = length(spot), names = names(spot))
}

# The spots name the assets, and all else is matched to them.
#' @export
with_assets_kept.basketmc_market <- function(object, fields) {
  # To drop the correlations is to ask for a single asset.
  if (is.null(fields[["corr"]]) && length(object[["spot"]]) > 1) {
    return(fields)
  }
  fields$spot <- kept_spots(fields[["spot"]], names(object[["spot"]]), "spot")
  fields
}

#' New prices of today, for the assets that a model has
#'
#' @param spot The value to check. One unnamed number stands for every asset.
#' @param assets A character vector or `NULL`: their names.
#' @param name A string: the argument's name.
#' @noRd
kept_spots <- function(spot, assets, name) {
  if (is.null(assets) || is.null(spot)) {
    return(spot)
  }
  spot <- check_numbers(spot, name, -Inf, Inf)
  if (length(spot) == 1 && is.null(names(spot))) spot <- rep(spot, length(assets))
  in_order_of(spot, assets)
}

#' @export
break_dates.basketmc_market <- function(model, maturity) {
  knots <- unlist(
    lapply(model[c("vol", "rate", "dividend")], curve_field, "times"), use.names = FALSE
  )
  knots <- snap(sort(unique(as.double(knots))), maturity)
  drops <- dividend_times(model, maturity)
  list(knots = knots[knots < maturity], drops = with_moments_before(drops))
}

#' @export
traits.basketmc_market <- function(model) new_traits(positive = TRUE)

#' @export
validate_model.basketmc_market <- function(model) {
  remembered("market", model, function(model) {
    # Every release stores the yields, so they are lost and not merely at their default.
    if (is.null(model[["dividend"]])) abort("`dividend` must be a number or a numeric vector.")
    validate(model)
  })
}

market_equations <- alist(
  .carry = interest - yield,
  .move = .drift + .noise,
  .log_return = lag(.log_return) + .move,
  S = spot * exp(.log_return),
  .log_forward = log(spot) + .carry,
  .discount = exp(-interest)
)

#' The layer of a model with spots, rates and yields
#'
#' @param model A `new_market()`.
#' @param steps A numeric vector: its `time_steps()`.
#' @param equations A named list that defines each log price's step as `.drift` plus `.noise`, of
#'   which the second has mean 0. It may read `.carry`, the logarithm of each forward over its spot.
#' @inheritParams new_layer
#' @noRd
market_layer <- function(model, steps, equations, parameters = list(), initial = list()) {
  check_fields(
    "market_layer",
    "equations for `.drift` and `.noise`" = all(c(".drift", ".noise") %in% names(equations))
  )
  interest <- integral_code(model$rate, "rate", steps, 1)
  yield <- integral_code(model$dividend, "dividend", steps, 1)
  new_layer(
    "model",
    c(equations, market_equations, interest = interest$expression, yield = yield$expression),
    steps, c(list(spot = model$spot), parameters, interest$parameters, yield$parameters),
    c(list(.log_return = 0 * model$spot), initial),
    visible = "S"
  )
}

#' For a later layer: the prices on its current date of bonds that pay 1 at later times
#'
#' They follow rho, and come nearer for theta, as every date of a contract does.
#'
#' @param model A model whose `rate` is a number or a curve.
#' @param times A numeric vector.
#' @param chosen An expression: the positions among those that are wanted.
#' @noRd
bond_prices <- function(model, times, chosen) {
  curve <- function(what) c(curve_integrals(model$rate, times, 1, what))
  prices <- fill(
    quote(
      exp(forward[at] * .elapsed - interest[at] - times[at] * model$.rate_moved) / model$.discount
    ),
    list(interest = curve("total"), forward = curve("time"), times = times, at = chosen)
  )
  if (!has_short_rate(model)) {
    return(prices)
  }
  excess <- bond_excess(model, bquote(.(times)[.(chosen)] - .elapsed - t))
  bquote(.(prices) * exp(-model$.rate_excess) * .(excess))
}

#' The rate less each yield, integrated up to each date: a matrix, assets by dates
#'
#' @inheritParams market_layer
#' @param dates A numeric vector.
#' @noRd
market_carry <- function(model, dates) {
  rep(curve_integrals(model$rate, dates, 1), each = length(model$spot)) -
    curve_integrals(model$dividend, dates, 1)
}

#' The years over which the chance that a price returns to today's falls by a factor of e
#'
#' @inheritParams market_layer
#' @param variance A numeric vector: each log price's variance in a year, as of today.
#' @noRd
settling_time <- function(model, variance) {
  drift <- market_carry(model, 1e-6) / 1e-6
  min(ifelse(variance > 0, 2 * variance / drift^2, Inf))
}

#' @param model A `new_market()`.
#' @param title A string.
#' @noRd
format_market <- function(model, title) {
  rate <- if (is.list(model$rate)) {
    sprintf("rates (%s)", format(model$rate))
  } else {
    paste("rate", format(model$rate))
  }
  toString(c(title, count_of(length(model$spot), "asset"), rate, format_as_of(model)))
}

#' @export
print.basketmc_market <- function(x, ...) {
  model <- validate(x)
  print_formatted(model)
  print_asset_table(
    model[c(seq_len(match("corr", names(model)) - 1), match("dividend", names(model)))]
  )
  print_correlation(model$corr)
  print_vol_corr(model)
  if (!is.null(model[["cash_dividends"]])) {
    cat("Cash dividends:\n")
    print(model$cash_dividends, row.names = FALSE, max = 30)
  }
  invisible(x)
}

#' @param columns A named list of numeric vectors or lists of curves, with an element an asset.
#' @noRd
print_asset_table <- function(columns) {
  count <- length(columns[[1]])
  shown <- seq_len(min(count, 10))
  rounded <- names(columns) != "spot"
  columns[rounded] <- lapply(columns[rounded], function(values) {
    if (is.list(values)) vapply(values, format, "") else signif(values, 4)
  })
  print(as.data.frame(columns)[shown, ])
  print_remainder(count - length(shown))
}

#' @param corr A correlation matrix.
#' @param title A string.
#' @noRd
print_correlation <- function(corr, title = "Correlation") {
  pairs <- corr[lower.tri(corr)]
  if (length(unique(pairs)) == 1) {
    cat(title, ": ", format(pairs[1], digits = 4), "\n", sep = "")
  } else if (nrow(corr) > 10) {
    title <- sub("^Correlation", "Correlations", title)
    cat(sprintf("%s: %.3f to %.3f, mean %.3f\n", title, min(pairs), max(pairs), mean(pairs)))
  } else if (nrow(corr) > 1) {
    cat(title, ":\n", sep = "")
    print(round(corr, 3))
  }
}
