#' Asian options
#'
#' With a fixed strike, a call pays `max(average - strike, 0)` at maturity. With
#' `strike = "floating"` it pays `max(level - average, 0)`, where `level` is the underlying at
#' maturity. Puts pay the reverse. The average gives equal weight to all fixings, past and future.
#' Early exercise pays the same on the average so far, and nothing before the first fixing.
#' [american()] includes the moment before each fixing, when the holder can see it coming.
#'
#' @inheritParams vanilla_option
#' @param strike A number, or `"floating"`.
#' @param fixings A count of evenly spaced dates, a [schedule()], or [dates], of which those that
#'   have passed are read from `history`. It is 0 if all fixings are in `past_fixings`.
#' @param average A string: `"arithmetic"` or `"geometric"`.
#' @param past_fixings A numeric vector or `NULL`: the underlying's level at each past fixing that
#'   is not among `fixings`.
#' @inherit vanilla_option return seealso
#' @examples
#' market <- gbm_model(spot = c(100, 100), vol = c(0.2, 0.3), corr = 0.5, rate = 0.05)
#' price(asian_option("call", strike = 100, maturity = 1, fixings = 12), market, seed = 1)
#'
#' seasoned <- asian_option("put", "floating", 0.5, fixings = 6, past_fixings = c(104, 101, 99))
#' price(seasoned, market, seed = 1)
#' @export
asian_option <- function(type, strike, maturity, fixings, average = "arithmetic",
                         past_fixings = NULL, on = basket(), exercise = european()) {
  maturity <- check_maturity(maturity)
  average <- check_choice(average, "average", c("arithmetic", "geometric"))
  geometric <- average == "geometric"
  past_fixings <- if (length(past_fixings) > 0) {
    unname(check_numbers(past_fixings, "past_fixings", positive = geometric))
  }
  on <- check_underlying(on)
  if (geometric && !is_positive(on)) {
    abort("A geometric `average` needs a positive level, and a spread can be negative.")
  }
  new_option(
    "asian_option",
    type = check_type(type), strike = check_strike(strike), maturity = maturity,
    fixings = check_schedule(fixings, "fixings", maturity, fewest = is.null(past_fixings) + 0),
    average = average, past_fixings = past_fixings, on = on,
    exercise = check_exercise(exercise, maturity)
  )
}

#' @export
constructor.asian_option <- function(x) asian_option

# `fixes` counts the fixings on each date, and `count` all of them so far.
asian_equations <- list(
  arithmetic = alist(
    total = lag(total) + fixes[step] * level,
    average = if (count[step] > 0) total / count[step] else level
  ),
  geometric = alist(
    total = if (fixes[step] > 0) lag(total) + fixes[step] * log(level) else lag(total),
    average = if (count[step] > 0) exp(total / count[step]) else level
  )
)

#' @export
contract.asian_option <- function(option, model) {
  if (stays_positive(option$on, model)) refuse_negative_levels(option$past_fixings, "past_fixings")
  on <- resolve_underlying(option$on, assets_of(model))
  fixings <- schedule_times(option$fixings, option$maturity)
  exercise <- exercise_dates(option, model, fixings, peaks_at_kink(on, sign_of(option)))
  fixings <- snap(fixings, exercise$times)
  dates <- merge_dates(exercise$times, fixings)
  fixes <- tabulate(match(fixings, dates), length(dates))
  count <- length(option$past_fixings) + cumsum(fixes)
  past <- as.double(option$past_fixings)
  total <- sum(if (option$average == "geometric") log(past) else past)
  excess <- if (is_floating(option)) {
    quote(level - average)
  } else {
    call("-", quote(average), option$strike)
  }
  equations <- c(
    asian_equations[[option$average]],
    level = on$level,
    payoff = fill(quote(if (count[step] > 0) max(sign * excess, 0) else 0), list(excess = excess))
  )
  parameters <- list(sign = sign_of(option), fixes = fixes, count = count)
  terms <- option[c("maturity", "strike")]
  # The final average will be about this, if the level stays where it is.
  likely <- fill(quote(level + (average - level) * t / maturity - strike), terms)
  new_contract(
    new_layer("option", equations, dates, parameters, list(total = total)),
    state = "average", on = on, exercise = exercise, sign = sign_of(option),
    strike = fixed_strike(option), excess = if (is_floating(option)) excess else likely,
    terms_dates = if (!is.null(exercise$terms_dates)) fixings,
    shown = if (any(fixings < 0)) "average",
    comparison = asian_comparison(option, on, fixes / max(count), total / max(count))
  )
}

#' @param option An `asian_option()`.
#' @param on Its underlying, from `resolve_underlying()`.
#' @param shares A numeric vector: each date's share of the average.
#' @param known A number: the past fixings' part of the average, or of its logarithm.
#' @noRd
asian_comparison <- function(option, on, shares, known) {
  side <- if (is_floating(option)) -1 else 1
  weights <- replace(0 * shares, length(shares), is_floating(option))
  strike <- if (is_floating(option)) 0 else option$strike
  if (option$average == "arithmetic") {
    new_comparison(on, sign_of(option), strike - side * known, weights + side * shares)
  } else if (all(shares == 0)) {
    new_comparison(on, sign_of(option), strike - side * exp(known), weights)
  } else {
    product <- list(scale = side * exp(known), exponents = shares)
    new_comparison(on, sign_of(option), strike, weights, product = product)
  }
}

#' @export
format.asian_option <- function(x, ...) {
  style <- if (allows_early(x$exercise)) format(x$exercise)
  format_option(
    x, paste(c(style, "Asian", x$type), collapse = " "),
    paste(x$average, "average of", format_schedule(x$fixings, "fixing")),
    if (length(x$past_fixings) > 0) paste(length(x$past_fixings), "past")
  )
}
