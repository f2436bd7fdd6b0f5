#' When an option may be exercised
#'
#' * `european()`: at maturity only.
#' * `bermudan(dates)`: on those dates, and at maturity.
#' * `american()`: at any time, today included. The price is extrapolated from two grids of dates,
#'   which removes the leading bias of a finite grid.
#' * `american(dates)`: today, on those dates and at maturity, with no extrapolation.
#'
#' See [lsm_control()] for the method.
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
  if (!is.null(exercise[["dates"]])) check_schedule(exercise$dates, "exercise", maturity)
  kinds <- list(european = european, bermudan = bermudan, american = american)
  rebuild(exercise, kinds[[check_choice(class(exercise)[1], "class(exercise)[1]", names(kinds))]])
}

#' The dates on which an option may be exercised
#'
#' @inheritParams contract
#' @return A list: the `times`, which end at maturity, and for an extrapolated price the `coarse`
#'   ones among them.
#' @noRd
exercise_dates <- function(option, model) {
  exercise <- option$exercise
  maturity <- option$maturity
  grid <- if (maturity == 0 || inherits(exercise, "european")) {
    list(times = maturity)
  } else if (is.null(exercise$dates)) {
    american_grid(model, maturity)
  } else {
    list(times = schedule_times(exercise$dates, maturity))
  }
  grid$times <- unique(c(if (inherits(exercise, "american")) 0, grid$times, maturity))
  grid
}

#' The dates that stand in for exercise at any time
#'
#' @param model A validated model.
#' @param maturity A positive number.
#' @inherit exercise_dates return
#' @noRd
american_grid <- function(model, maturity) UseMethod("american_grid")

#' @export
american_grid.default <- function(model, maturity) {
  # Without randomness, dates cost almost nothing.
  if (inherits(model, "gbm_model") && all(unlist(model$vol) == 0)) {
    return(list(times = schedule_times(2000, maturity)))
  }
  half <- round(32 * min(max(sqrt(maturity), 1), 3))
  list(times = schedule_times(2 * half, maturity), coarse = schedule_times(half, maturity))
}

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
