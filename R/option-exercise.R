#' When an option may be exercised
#'
#' * `european()`: at maturity only.
#' * `bermudan(dates)`: on those dates, and at maturity.
#' * `american()`: at any time, today included. The price is extrapolated from three grids of dates,
#'   which removes most of the bias of a finite grid. The result's `grid_error` estimates the rest.
#' * `american(dates)`: today, on those dates and at maturity, with no extrapolation.
#'
#' Both forms of `american()` also allow exercise just before and after each cash dividend. A result
#' counts both on the dividend's date. See [lsm_control()] for the method.
#'
#' @section Several rights:
#' With `rights` above 1, as in a swing option, the holder may take the payoff that many times: at
#' most once a date, and at least `refraction` years apart. At maturity one right is used, if any is
#' left and the wait is over. For a trade in progress, give the rights that are left, and leave out
#' the dates on which the holder must still wait.
#'
#' The result's `exercise` then has the chance that a right is used on each date, which can sum to
#' more than 1, and `european` is the value of one right at maturity. Several rights have [greeks],
#' but no upper bound, price in sample or [exercise_boundary()]. They cannot be combined with a
#' `cashflow`, a knock-out's rebate or an issuer's call.
#'
#' @param rights A whole number from 1 to 1,000: how often the holder may exercise.
#' @param refraction A number: the fewest years between two exercises.
#' @param dates A count of evenly spaced dates, a [schedule()], or calendar [dates]. See the
#'   limits in [basketmc].
#' @return A list of class `basketmc_exercise`, for an option's `exercise`.
#' @concept American option
#' @concept Bermudan option
#' @examples
#' stock <- gbm_model(spot = 36, vol = 0.2, rate = 0.06)
#' price(vanilla_option("put", 40, maturity = 1, exercise = bermudan(12)), stock, seed = 1)
#' anytime <- vanilla_option("put", 40, maturity = 1, exercise = american())
#' price(anytime, stock, paths = 2^14, lsm = lsm_control(training_paths = 2^14), seed = 1)
#' swing <- bermudan(12, rights = 3, refraction = 0.25)
#' price(vanilla_option("put", 40, maturity = 1, exercise = swing), stock, paths = 2^14, seed = 1)
#' @export
european <- function() `class<-`(list(), c("european", "basketmc_exercise"))

#' @rdname european
#' @export
bermudan <- function(dates, rights = 1, refraction = 0) {
  fields <- list(
    dates = check_schedule(dates, "dates"),
    rights = check_number(rights, "rights", lower = 1, upper = 1000, whole = TRUE),
    refraction = check_number(refraction, "refraction", lower = 0, upper = limits$maturity)
  )
  `class<-`(fields, c("bermudan", "basketmc_exercise"))
}

#' @rdname european
#' @export
american <- function(dates = NULL) {
  if (!is.null(dates)) dates <- check_schedule(dates, "dates")
  `class<-`(list(dates = dates), c("american", "basketmc_exercise"))
}

#' @param exercise The value to check.
#' @param maturity A number or a `Date`.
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

#' @param exercise An exercise right, or any other object.
#' @noRd
allows_early <- function(exercise) inherits(exercise, c("bermudan", "american"))

#' @inheritParams allows_early
#' @noRd
is_american <- function(exercise) inherits(exercise, "american")

#' @param exercise An exercise right, a `new_exercise()`, or `NULL`.
#' @noRd
has_several_rights <- function(exercise) isTRUE(exercise[["rights"]] > 1)

#' @inheritParams has_several_rights
#' @param subject A string: what takes only one right.
#' @noRd
refuse_several_rights <- function(exercise, subject) {
  if (has_several_rights(exercise)) {
    abort(sprintf("%s cannot be used with several exercise `rights`.", subject))
  }
}

#' 1 if the side that chooses wants a high value, and -1 if a low one
#'
#' @param exercise A `new_exercise()`, or `NULL`.
#' @noRd
chooser_sign <- function(exercise) if (isTRUE(exercise$issuer)) -1 else 1

#' When a contract may be exercised
#'
#' @param times An increasing numeric vector that ends at maturity. Past dates are negative.
#' @param american A flag: do the times stand in for exercise at any time?
#' @param grids `NULL`, or for Richardson extrapolation a list of ever fewer of `times`.
#' @param orders A numeric vector: the powers of a grid's spacing in its shortfall.
#' @param drops A numeric vector: times around dividends and fixings, which every grid allows.
#' @param instants A numeric vector: those of `drops` that lie an instant before the next. Nothing
#'   is learnt in between, so one decision, on the later time, serves both.
#' @param terms_dates `NULL`, or the maturity if the other times serve only the numerics.
#' @param issuer A flag: does the issuer choose, and end the contract to lower its value?
#' @inheritParams bermudan
#' @noRd
new_exercise <- function(times, american = FALSE, grids = NULL, orders = numeric(),
                         drops = numeric(), terms_dates = NULL, issuer = FALSE, rights = 1,
                         refraction = 0, instants = numeric()) {
  list(
    times = times, american = american, grids = grids, orders = orders, drops = drops,
    terms_dates = terms_dates, issuer = issuer, rights = rights, refraction = refraction,
    instants = instants
  )
}

#' The times on which exercise is decided
#'
#' @inheritParams chooser_sign
#' @noRd
decision_times <- function(exercise) setdiff(exercise$times, exercise$instants)

#' The `new_exercise()` of an option with the fields `exercise` and `maturity`
#'
#' @inheritParams contract
#' @param fixings A numeric vector: dates on which the payoff jumps.
#' @param kinked A flag: may the holder want to stop on a kink of the payoff? Missing that moment
#'   costs the size of a move and not its square, so exercise at any time needs more dates.
#' @noRd
exercise_dates <- function(option, model, fixings = numeric(), kinked = TRUE) {
  right <- option$exercise
  maturity <- option$maturity
  if (maturity == 0 || !allows_early(right)) {
    named <- if (is.list(right[["dates"]])) schedule_times(right$dates, maturity)
    return(new_exercise(unique.default(c(named, maturity))))
  }
  anytime <- is.null(right$dates)
  grid <- if (anytime) {
    american_grid(option, model, kinked)
  } else {
    new_exercise(schedule_times(right$dates, maturity))
  }
  if (!is_american(right)) {
    times <- unique(c(grid$times, maturity))
    return(new_exercise(times, rights = right$rights, refraction = right$refraction))
  }
  drops <- break_dates(model, maturity)$drops
  if (!is.null(grid$grids)) drops <- merge_dates(drops, with_moments_before(fixings[fixings >= 0]))
  times <- merge_dates(unique(c(grid$times, maturity)), drops)
  today <- min(traits(model)$times %||% 0) == 0
  drops <- snap(drops, times)
  new_exercise(
    sort(unique(c(if (today) 0, times))), TRUE, grid$grids, grid$orders, drops,
    if (anytime) maturity,
    instants = if (!makes_draws(option)) drops[diff(c(drops, Inf)) < 2e-9 * drops]
  )
}

#' The dates that stand in for exercise at any time, as a `new_exercise()`
#'
#' @inheritParams exercise_dates
#' @noRd
american_grid <- function(option, model, kinked) {
  maturity <- option$maturity
  traits <- traits(model)
  if (!is.null(traits$times)) {
    times <- snap(traits$times, maturity)
    return(new_exercise(times[times <= maturity]))
  }
  # Without randomness, dates cost almost nothing.
  if (traits$certain && !makes_draws(option)) {
    return(new_exercise(schedule_times(2000, maturity)))
  }
  if (keeps_steps(traits)) {
    return(new_exercise(time_steps(model, maturity)))
  }
  count <- resolution(model)$exercise *
    if (any(kinked, traits$regimes)) 256 else 4 * round(16 * min(max(sqrt(maturity), 1), 3))
  ends <- merge_dates(c(dividend_times(model, maturity), maturity), sharp_knots(model, maturity))
  shares <- diff(c(0, ends)) / maturity
  # Where drift outruns diffusion, today's choice is soon settled, and needs its own dates.
  if (8 * traits$settling < ends[1] / 4) {
    ends <- c(8 * traits$settling, ends)
    shares <- c(1, shares)
  }
  lengths <- diff(c(0, ends))
  coarsest <- if (kinked) 16 else 4
  # Dates crowd towards today, when the boundary may be near, and towards dividends, sharp knots
  # and maturity, when it moves fastest.
  times <- unlist(Map(function(end, length, share) {
    steps <- coarsest * max(round(count / coarsest * share), 2)
    left <- 1 - seq_len(steps) / steps
    end - length * (left - 0.8 * sin(2 * pi * left) / (2 * pi))
  }, ends, lengths, shares))
  thinned <- function(every) times[seq(every, length(times), every)]
  new_exercise(
    times, TRUE, lapply((if (kinked) 4 else 2)^(0:2), thinned),
    orders = if (kinked) c(0.5, 1) else c(1, 1.5)
  )
}

#' Is a payoff highest where assets change places, as for a put on the best of them?
#'
#' @inheritParams new_contract
#' @noRd
peaks_at_kink <- function(on, sign) isTRUE(on$ranks + sign == 0)

#' @export
format.european <- function(x, ...) "European"

#' @export
format.bermudan <- function(x, ...) {
  rights <- if (has_several_rights(x)) {
    c(paste(x$rights, "rights"), if (x$refraction > 0) paste("refraction", format(x$refraction)))
  }
  sprintf("Bermudan (%s)", toString(c(format_schedule(x$dates), rights)))
}

#' @export
format.american <- function(x, ...) {
  if (is.null(x$dates)) "American" else sprintf("American (%s)", format_schedule(x$dates))
}

#' @export
print.basketmc_exercise <- function(x, ...) print_formatted(x, "Exercise: ")
