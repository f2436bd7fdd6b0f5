#' When an option may be exercised
#'
#' * `european()`: at maturity only.
#' * `bermudan(dates)`: on those dates, and at maturity.
#' * `american()`: at any time, today included. The price is extrapolated from three grids of dates,
#'   which removes most of the bias of a finite grid. The result's `grid_error` estimates the rest.
#' * `american(dates)`: today, on those dates and at maturity, with no extrapolation.
#'
#' Both forms of `american()` also allow exercise just before and after each cash dividend. See
#' [lsm_control()] for the method.
#'
#' @param dates A count of evenly spaced dates, or a [schedule()].
#' @return A list of class `basketmc_exercise`, for an option's `exercise`.
#' @examples
#' stock <- gbm_model(spot = 36, vol = 0.2, rate = 0.06)
#' price(vanilla_option("put", 40, maturity = 1, exercise = bermudan(50)), stock, seed = 1)
#' price(vanilla_option("put", 40, maturity = 1, exercise = american()), stock, seed = 1)
#' @export
european <- function() `class<-`(list(), c("european", "basketmc_exercise"))

#' @rdname european
#' @export
bermudan <- function(dates) {
  `class<-`(list(dates = check_schedule(dates, "dates")), c("bermudan", "basketmc_exercise"))
}

#' @rdname european
#' @export
american <- function(dates = NULL) {
  if (!is.null(dates)) dates <- check_schedule(dates, "dates")
  `class<-`(list(dates = dates), c("american", "basketmc_exercise"))
}

#' @param exercise The value to check.
#' @param maturity A number.
#' @noRd
check_exercise <- function(exercise, maturity) {
  check_class(exercise, "exercise", "basketmc_exercise", "bermudan(12)")
  if (inherits(exercise, "european")) {
    return(european())
  }
  kind <- check_choice(class(exercise)[1], "class(exercise)[1]", c("bermudan", "american"))
  if (!is.null(exercise[["dates"]])) check_schedule(exercise$dates, "exercise", maturity)
  rebuild(exercise, if (kind == "bermudan") bermudan else american)
}

#' The dates on which an option may be exercised
#'
#' @inheritParams contract
#' @param fixings A numeric vector: dates on which the payoff jumps.
#' @return A list with the `times`, which end at maturity. For an extrapolated price it has `grids`,
#'   a list of ever fewer of those times, and the `orders`: the powers of a grid's spacing in its
#'   shortfall. Each grid also allows exercise at the `drops` around dividends and fixings.
#' @noRd
exercise_dates <- function(option, model, fixings = numeric()) {
  exercise <- option$exercise
  maturity <- option$maturity
  if (maturity == 0 || inherits(exercise, "european")) {
    return(list(times = maturity))
  }
  grid <- if (is.null(exercise$dates)) {
    american_grid(model, option)
  } else {
    list(times = schedule_times(exercise$dates, maturity))
  }
  if (inherits(exercise, "american")) {
    drops <- break_dates(model, maturity)$drops
    if (!is.null(grid[["grids"]])) drops <- merge_dates(drops, with_moments_before(fixings))
    grid$times <- merge_dates(unique(c(grid$times, maturity)), drops)
    if (!is.null(grid[["grids"]])) grid$drops <- snap(drops, grid$times)
  }
  today <- inherits(exercise, "american") && !isFALSE(model[["today"]])
  grid$times <- unique(c(if (today) 0, grid$times, maturity))
  grid
}

#' The dates that stand in for exercise at any time
#'
#' @inheritParams contract
#' @inherit exercise_dates return
#' @noRd
american_grid <- function(model, option) UseMethod("american_grid")

#' @export
american_grid.default <- function(model, option) {
  maturity <- option$maturity
  # Without randomness, dates cost almost nothing.
  steady <- inherits(model, "gbm_model") && all(curve_field(model$vol, "values") == 0)
  if (steady && !makes_draws(option)) {
    return(list(times = schedule_times(2000, maturity)))
  }
  # On a ridge, missing the moment costs the size of a move and not its square. A user's payoff may
  # have one.
  ridged <- is.null(option[["on"]]) || is_ridged(
    option, resolve_underlying(option$on, assets_of(model))
  )
  count <- if (ridged) 256 else 4 * round(16 * min(max(sqrt(maturity), 1), 3))
  ends <- unique(c(dividend_times(model, maturity), maturity))
  lengths <- diff(c(0, ends))
  coarsest <- if (ridged) 16 else 4
  # Dates crowd towards today, when the boundary may be near, and towards dividends and maturity,
  # when it moves fastest.
  times <- unlist(Map(function(end, length) {
    steps <- coarsest * max(round(count / coarsest * length / maturity), 2)
    left <- 1 - seq_len(steps) / steps
    end - length * (left - 0.8 * sin(2 * pi * left) / (2 * pi))
  }, ends, lengths))
  thinned <- function(every) times[seq(every, length(times), every)]
  list(
    times = times, grids = lapply((if (ridged) 4 else 2)^(0:2), thinned),
    orders = if (ridged) c(0.5, 1) else c(1, 1.5)
  )
}

#' The dates that are terms of a contract, if the others only stand in for exercise at any time
#'
#' @param option A validated option.
#' @param own A numeric vector: its dates apart from exercise.
#' @noRd
terms_dates <- function(option, own = option$maturity) {
  if (inherits(option$exercise, "american") && is.null(option$exercise$dates)) own
}

#' Is the payoff highest where assets change places, as for a put on the best of them?
#'
#' @inheritParams contract
#' @param on Its underlying, from `resolve_underlying()`.
#' @noRd
is_ridged <- function(option, on) !is.null(option[["type"]]) && on$ranks == -sign_of(option)

#' @export
format.european <- function(x, ...) "European"

#' @export
format.bermudan <- function(x, ...) sprintf("Bermudan (%s)", format_schedule(x$dates))

#' @export
format.american <- function(x, ...) {
  if (is.null(x$dates)) "American" else sprintf("American (%s)", format_schedule(x$dates))
}

#' @export
print.basketmc_exercise <- function(x, ...) print_formatted(x, "Exercise: ")
