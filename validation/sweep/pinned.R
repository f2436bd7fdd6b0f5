# Inputs on which the package was once wrong, or that no drawn case reaches. They run at the
# defaults under any seed of the sweep.
# `right` holds values from other solvers than these, which `check_pinned()` compares with ours.

#' @param case A case.
is_pinned <- function(case) startsWith(case$label, "pinned/")

#' @param model,contract Strings.
#' @param market A list: the market, apart from a spot of 100 and no yield.
#' @param ... Terms, apart from European exercise and a maturity of a year.
#' @param greek A string, or `NULL` for the price.
#' @param right A named numeric vector of quantities.
#' @param on A case's underlying.
#' @param seed A whole number.
pin <- function(model, contract, market, ..., greek = NULL, right = NULL,
                on = list(kind = "single", weights = 1), seed = 1) {
  list(
    model = model, contract = contract, payoff = contracts[[contract]]$payoff, greek = greek,
    market = modifyList(list(spot = 100, dividend = 0), market), on = on, seed = seed,
    terms = modifyList(list(maturity = 1, exercise = "european"), list(...)), right = right
  )
}

#' A quarterly note of a year that may lose below 70 at maturity
#'
#' @inheritParams pin
pin_note <- function(model, contract, market, ...) {
  usual <- list(
    initial = 100, dates = 4, every = 1, coupon_barrier = 80, barrier = 70, memory = FALSE,
    watched = FALSE, delay = 0
  )
  case <- pin(model, contract, market, ...)
  case$terms <- modifyList(usual, case$terms)
  case
}

#' @param times,amount Numeric vectors.
paying <- function(times, amount) {
  list(time = times, amount = rep_len(amount, length(times)), asset = rep(1, length(times)))
}

#' Notes with so many dates for their knock-in that the package bridges them
#'
#' @param heston A list: the parameters of Heston's model.
#' @return A named list of cases.
daily_notes <- function(heston) {
  daily <- function(model, market, ..., contract = "watched_note") {
    pin_note(
      model, contract, c(market, rate = 0.03), dates = 192, every = 48, watched = TRUE, coupon = 2,
      autocall = c(NA, 100, 98, 96), ...
    )
  }
  smile <- function(surface) list(surfaces = surface, sticky = "strike", vol = 0.2)
  two <- list(spot = c(100, 100), vol = c(0.2, 0.3), dividend = c(0, 0.02), corr = 0.5)
  list(
    daily_note = daily("gbm", list(vol = 0.25), greek = "theta"),
    daily_note_near = daily("gbm", list(vol = 0.25), barrier = 98, greek = "theta"),
    daily_worst_of = daily("gbm", two, on = list(kind = "worst_of", weights = c(1, 1))),
    daily_best_of = daily("gbm", two, barrier = 85, on = list(kind = "best_of", weights = c(1, 1))),
    daily_heston = daily("heston", heston, barrier = 85),
    daily_smile = daily("smile", smile("skew"), greek = "theta"),
    daily_real_smile = daily("smile", smile("dax-2002"), barrier = 85),
    daily_callable = daily(
      "gbm", list(vol = 0.25), contract = "callable_note", exercise = "bermudan", calls = 1:3,
      greek = "delta"
    )
  )
}

#' @return A list of cases.
pinned_cases <- function() {
  crashes <- list(intensity = 0.05, jump_mean = -0.4, jump_sd = 0.1, rate = 0.03)
  calm_heston <- list(v0 = 0.0225, kappa = 2, theta = 0.0225, vol_of_vol = 0.3, rho = -0.6)
  cases <- list(
    callable_note_today = pin_note(
      "gbm", "callable_note", list(spot = 99, vol = 0.25, rate = 0.03), exercise = "bermudan",
      first = 0, coupon = 3, autocall = rep(100, 5), calls = 2:4,
      greek = "delta", right = c("delta[1]" = 0.20391, "gamma[1]" = -0.02346)
    ),
    coupon_today = pin(
      "gbm", "custom_coupons", list(spot = 99, vol = 0.25, rate = 0.03), exercise = "bermudan",
      first = 0, dates = 4, type = "put", strike = 100, barrier = 100, coupon = 3, greek = "delta"
    ),
    swing_today = pin(
      "gbm", "swing", list(spot = 92, vol = 0.2, rate = 0.06), exercise = "bermudan",
      first = 0, dates = 4, type = "put", strike = 100, rights = 3, refraction = 0,
      greek = "gamma", right = c("delta[1]" = -2.21171, "gamma[1]" = 0.05630)
    ),
    called_and_unpaid = pin_note(
      "gbm", "callable_note", list(vol = 0.2, rate = 0.05), exercise = "bermudan", first = 0,
      coupon = 5, coupon_barrier = 0, autocall = rep(NA, 5), calls = 1:4, barrier = 50, delay = 0.1,
      greek = "theta", right = c(theta = 5.223816)
    ),
    rare_merton_jump = pin(
      "merton", "vanilla", c(crashes, vol = 0.15), type = "put", strike = 100, maturity = 0.02,
      greek = "parameters", right = c("d/dintensity[1]" = 0.322370)
    ),
    rare_bates_jump = pin(
      "bates", "vanilla", c(crashes, calm_heston), type = "put", strike = 100, maturity = 0.02,
      greek = "parameters"
    ),
    note_under_jumps = pin_note(
      "merton", "structured_note",
      list(vol = 0.08, intensity = 2, jump_mean = -0.2, jump_sd = 0.1, rate = 0.03),
      coupon = 2, autocall = rep(100, 4), greek = "gamma", right = c("gamma[1]" = -0.013642)
    ),
    digital_under_jumps = pin(
      "merton", "custom_digital",
      list(vol = 0.08, intensity = 3, jump_mean = -0.2, jump_sd = 0.02, rate = 0.03),
      type = "call", strike = 106, cash = 1, greek = "theta", right = c(theta = 0.0559714)
    ),
    dividends_on_monitoring = pin(
      "dividends", "exercisable_discrete_barrier",
      list(vol = 0.3, rate = 0, cash = paying(1:4 / 2, 0.5)), exercise = "american", maturity = 2,
      dates = 4, type = "put", strike = 110, barrier = 85, knock = "down_out", rebate = 0,
      right = c(price = 22.4482)
    ),
    dividend_through_barrier = pin(
      "dividends", "exercisable_barrier", list(vol = 0.2, rate = 0.03, cash = paying(0.5, 6)),
      exercise = "american", type = "put", strike = 100, barrier = 85, knock = "down_out",
      rebate = 0, right = c(price = 8.1612)
    ),
    call_before_dividend = pin(
      "dividends", "vanilla", list(vol = 0.25, rate = 0.05, cash = paying(0.5, 5)),
      exercise = "american", type = "call", strike = 100, right = c(price = 10.004997)
    ),
    american_on_a_smile = pin(
      "smile", "vanilla",
      list(surfaces = "skew", sticky = "strike", vol = 0.2, rate = 0.03, dividend = 0.01),
      exercise = "american", maturity = 0.9, type = "put", strike = 112, seed = 7,
      right = c(price = 13.4830)
    ),
    # All assets but the first are far above it, which leaves a reference and is no less work.
    hundred_assets = pin_note(
      "gbm", "structured_note",
      c(lapply(c(spot = 100, vol = 0.25, dividend = 0), rep, 100), corr = 0.5, rate = 0.03),
      dates = 12, coupon = 1, autocall = rep(100, 12), greek = "gamma",
      on = list(kind = "worst_of", weights = c(1, rep(100, 99)), idle_others = TRUE)
    )
  )
  cases <- c(cases, daily_notes(calm_heston))
  labelled <- function(case, name) {
    label <- paste("pinned", name, case$greek %||% "price", sep = "/")
    c(case, label = label, method = solver_for(case))
  }
  unname(Map(labelled, cases, names(cases)))
}
