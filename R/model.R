#' A model's assets
#'
#' @param model A validated model.
#' @return A list: `count`, and `names` or `NULL`.
#' @noRd
assets_of <- function(model) UseMethod("assets_of")

#' The ends of a model's time steps, which include every one of `dates` after today
#'
#' @inheritParams assets_of
#' @param dates An increasing numeric vector.
#' @noRd
time_steps <- function(model, dates) {
  grid <- attr(model, "resolution")[["grid"]]
  if (is.null(grid)) UseMethod("time_steps")
  merge_dates(dates[dates > 0], grid[grid < max(dates)])
}

#' @export
time_steps.default <- function(model, dates) {
  horizon <- max(dates, 1e-9)
  rate <- planned_rate(model, horizon)
  if (rate == 0) {
    return(dates[dates > 0])
  }
  subdivide(dates, max(rate, resolution(model)$steps / horizon))
}

#' The dates from which `simulate()` makes its steps, since it has no error to refine them by
#'
#' @inheritParams assets_of
#' @param times An increasing numeric vector: the times that are asked for.
#' @noRd
simulation_dates <- function(model, times) UseMethod("simulation_dates")

#' @export
simulation_dates.default <- function(model, times) times

#' The steps in a year with which a model starts, or 0 if a step of any length is exact
#'
#' @inheritParams assets_of
#' @param horizon A positive number: the last date.
#' @noRd
step_rate <- function(model, horizon) UseMethod("step_rate")

#' @export
step_rate.default <- function(model, horizon) 0

#' How fine the time grids are
#'
#' @param steps A number: the fewest time steps.
#' @param exercise A number: how many times the usual dates stand in for exercise at any time.
#' @param rate `NULL`, or a number to take for the model's `step_rate()`, as a plan from another
#'   market does.
#' @param every_date `NULL`, or `TRUE` if no monitoring date may be bridged.
#' @param grid `NULL`, or a numeric vector: the time steps themselves, which trades that share a
#'   market's paths must all take.
#' @noRd
new_resolution <- function(steps = 0, exercise = 1, rate = NULL, every_date = NULL, grid = NULL) {
  fields <- c(list(steps = steps, exercise = exercise), rate = rate, every_date = every_date)
  `[[<-`(fields, "grid", grid)
}

#' The steps in a year from which a grid starts
#'
#' @inheritParams step_rate
#' @noRd
planned_rate <- function(model, horizon) resolution(model)$rate %||% step_rate(model, horizon)

#' The `new_resolution()` that a model carries while it is being priced
#'
#' @inheritParams assets_of
#' @noRd
resolution <- function(model) attr(model, "resolution") %||% new_resolution()

#' Where a model's parameters change or its prices drop
#'
#' @inheritParams dynamics
#' @param maturity A number.
#' @return A list of increasing numeric vectors, up to `maturity`: the `knots` of curves, and
#'   `drops`, which has the time of each dividend and a moment before it.
#' @noRd
break_dates <- function(model, maturity) UseMethod("break_dates")

#' @export
break_dates.default <- function(model, maturity) list(knots = numeric(), drops = numeric())

#' How many times an asset's variance between two knots is, at most, its lowest mean from today
#'
#' @inheritParams break_dates
#' @noRd
variance_surge <- function(model, maturity) {
  times <- c(break_dates(model, maturity)$knots, maturity)
  totals <- total_variances(model, times)
  rates <- diff(rbind(0, totals)) / diff(c(0, times))
  max(apply(rates, 2, max) / apply(totals / times, 2, min), 1, na.rm = TRUE)
}

#' Each log price's usual variance up to some times: a matrix, times by assets
#'
#' @inheritParams assets_of
#' @param times A numeric vector.
#' @noRd
total_variances <- function(model, times) UseMethod("total_variances")

#' @export
total_variances.default <- function(model, times) times %o% traits(model)$variance

#' What a contract may know of a model when it chooses its dates
#'
#' @inheritParams assets_of
#' @return A `new_traits()`.
#' @noRd
traits <- function(model) UseMethod("traits")

#' @export
traits.default <- function(model) new_traits()

#' @param positive A flag: are the prices sure to stay above 0, with a declared `.diffusion`?
#' @param lognormal A flag: are the log prices Brownian motions between the `break_dates()`?
#' @param certain A flag: are the prices known today?
#' @param times `NULL`, or a numeric vector: the only times at which there are prices.
#' @param steps A string. `"free"`: further time steps may be added. `"given"`: the user chose them,
#'   so only a `tolerance` adds any. `"numbered"`: they approximate a limit, but the equations count
#'   them. `"discrete"`: they define the model.
#' @param intensity A number: the jumps in a year, of all assets together, from `with_jumps()`.
#' @param settling A number: the `settling_time()`, if it is known.
#' @param regimes A flag: may it change at once, on dates that it does not declare?
#' @param variance `NULL`, or a numeric vector: about each log price's variance a year, near today.
#' @param smooth A flag: is that known, and do long steps serve nearly as well as short ones?
#' @noRd
new_traits <- function(positive = FALSE, lognormal = FALSE, certain = FALSE, times = NULL,
                       steps = "free", intensity = 0, settling = Inf, regimes = FALSE,
                       variance = NULL, smooth = !is.null(variance)) {
  list(
    positive = positive, lognormal = lognormal, certain = certain, times = times, steps = steps,
    intensity = intensity, settling = settling, regimes = regimes, variance = variance,
    smooth = smooth
  )
}

#' Does a model's meaning change if it takes further steps?
#'
#' @param traits A `new_traits()`.
#' @noRd
keeps_steps <- function(traits) traits$steps %in% c("numbered", "discrete")

last_answers <- new.env()

#' `work(x)`, unless that was the last question of its kind
#'
#' A loop mostly keeps its market or its option, whose checks take a good part of a short call.
#'
#' @param kind A string.
#' @param x Any object.
#' @param work A function whose value depends on `x` alone.
#' @noRd
remembered <- function(kind, x, work) {
  if (!identical(x, last_answers[[kind]]$question)) {
    last_answers[[kind]] <- list(question = x, answer = work(x))
  }
  last_answers[[kind]]$answer
}

#' `work()`, unless that question is among the last few of its kind
#'
#' @inheritParams remembered
#' @param question Any object.
#' @param most A number: how many answers to keep.
#' @noRd
remembered_many <- function(kind, question, most, work) {
  for (known in last_answers[[kind]]) {
    if (identical(known$question, question)) return(known$answer)
  }
  answer <- work()
  kept <- utils::head(last_answers[[kind]], most - 1)
  last_answers[[kind]] <- c(list(list(question = question, answer = answer)), kept)
  answer
}

#' @param model The value to check.
#' @noRd
check_model <- function(model) {
  check_class(model, "model", "basketmc_model", "gbm_model()")
  validate_model(model)
}

#' @inheritParams check_model
#' @noRd
validate_model <- function(model) UseMethod("validate_model")

#' @export
validate_model.default <- function(model) validate(model)

#' Warn of a rate or volatility that looks like a percentage
#'
#' @param x A numeric vector.
#' @param name A string: the argument's name.
#' @param suspicious A number: the smallest size that draws the warning.
#' @noRd
warn_if_percent <- function(x, name, suspicious) {
  largest <- x[[which.max(abs(x))]]
  if (abs(largest) >= suspicious) {
    warn(
      sprintf("`%s` of %s means %s%% a year.", name, format(largest), format(100 * largest)),
      fix = sprintf("For %s%%, write %s.", format(largest), format(largest / 100))
    )
  }
}
