# The Greeks of a closed form, by differences.

#' @inheritParams pair_formula
#' @param history A value from `check_history()`.
#' @param value A number: the price.
#' @param greeks The value to check.
#' @noRd
formula_greeks <- function(pair, history, value, greeks) {
  known <- c("delta", "gamma", "vega", "rho", "theta", "dividend")
  wanted <- if (isTRUE(greeks)) {
    known[1:5]
  } else {
    check_choice(greeks, "greeks", known, several = TRUE)
  }
  model <- as_given(pair$model)
  assets <- assets_of(model)
  vols <- lowest_vols(model)
  times <- pose_problem(pair$option, pair$model)$dates
  if (!isTRUE(all(vols > 0)) || max(times) == 0) {
    abort("A formula's Greeks need a built-in model, a volatility above 0, and time to maturity.")
  }
  soonest <- min(times[times > 0])
  # A step is a hundredth of the distance over which the price is smooth.
  steps <- list(
    spot = 0.01 * vols * sqrt(soonest), vol = 0.01 * vols, time = 0.01 * soonest,
    rate = 0.01 * min(vols) / sqrt(max(times)), dividend = 0.01 * vols / sqrt(max(times))
  )
  moved_value <- function(by, input, asset) {
    if (input == "time") {
      return(pair_formula(`[[<-`(pair, "option", aged_option(pair$option, by))))
    }
    move <- if (input == "rate") by else by * (seq_len(assets$count) == asset)
    moves <- do.call(new_moves, c(list(assets, vega = TRUE), stats::setNames(list(move), input)))
    pair_formula(check_pair(as_given(pair$option), shocked(model, moves), history))
  }
  inputs <- stats::setNames(c("spot", "spot", "vol", "rate", "time", "dividend"), known)
  labels <- assets$names %||% as.character(seq_len(assets$count))
  rows <- lapply(intersect(known, wanted), function(greek) {
    input <- inputs[[greek]]
    found <- vapply(seq_along(steps[[input]]), function(asset) {
      at <- function(by) quietly(moved_value(by, input, asset))
      order <- 1 + (greek == "gamma")
      unit <- if (input == "spot") model$spot[[asset]] else 1
      central_difference(at, value, steps[[input]][asset], order) / unit^order
    }, numeric(2))
    asset <- if (input %in% c("rate", "time")) NA_character_ else labels
    data.frame(greek, asset, asset2 = NA_character_, estimate = found[1, ], bias = found[2, ])
  })
  result <- list(price = value, greeks = do.call(rbind, rows), model = model)
  `class<-`(result, "formula_price")
}

#' A derivative of the fourth order at 0, and by how much that at twice the step differs
#'
#' @param at A function of a number.
#' @param value A number: its value at 0.
#' @param step A positive number.
#' @param order 1 or 2.
#' @noRd
central_difference <- function(at, value, step, order) {
  steps <- step * c(1, 2, 4)
  up <- vapply(steps, at, 0)
  down <- vapply(-steps, at, 0)
  plain <- if (order == 1) (up - down) / (2 * steps) else (up + down - 2 * value) / steps^2
  better <- plain[1:2] - diff(plain) / 3
  c(better[1], abs(diff(better)))
}

#' An option in years, with each time to come nearer by so much
#'
#' @inheritParams contract
#' @param by A number.
#' @noRd
aged_option <- function(option, by) {
  nearer <- function(times) times - by * (times > 0)
  for (name in intersect(c("fixings", "monitoring"), names(option))) {
    if (is.character(option[[name]]) || is.null(option[[name]])) next
    option[[name]] <- new_schedule(nearer(schedule_times(option[[name]], option$maturity)))
  }
  for (name in intersect(c("maturity", "choose_at", "start", "window"), names(option))) {
    if (!is.null(option[[name]])) option[[name]] <- nearer(option[[name]])
  }
  option
}

#' @export
print.formula_price <- function(x, ...) {
  print_fields(c(Price = format(x$price, digits = 10)))
  print_greeks(x$greeks, x$model, title = "Greeks, by differences")
  invisible(x)
}
