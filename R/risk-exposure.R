#' Counterparty exposure and its credit value adjustment
#'
#' `exposure()` simulates the netted value of some trades on future dates. With V that value at a
#' time, of all that is paid after it, on paths where earlier calls and exercises have happened:
#'
#' * `ee` is the mean of the discounted `max(V, 0)`, and `ene` that of `max(-V, 0)`;
#' * `pfe` is the `level` quantile of `max(V, 0)`, not discounted.
#'
#' All are risk-neutral, and there is no collateral. For the exposure just before a payment or an
#' exercise, ask for a moment before its date. A [holding()] is worth its price on every date.
#'
#' Each trade's value is fitted by regression on its state. All trades then follow the same paths of
#' the whole market. `ee` and `ene` take only the sign of V from the fit, and its size from what
#' each path goes on to pay, so they are too low only to the second order in the fit's error. `pfe`
#' rests on the fit itself. Nested paths measure its root mean square error, on up to 48 dates.
#'
#' `cva()` is `1 - recovery` times the sum over the dates of `ee` times the probability of default
#' since the date before. Default is independent of the market.
#'
#' @inheritParams stress
#' @param dates Increasing times in years, a [schedule()], or [dates] from the model's `as_of` on.
#' @param level A number between 0 and 1.
#' @param ... As for [stress()]. `paths` sets those of the whole market, and `training_paths` in
#'   `lsm` those of each fit.
#' @param exposure,x A result of `exposure()`.
#' @param hazard A number or a [term_structure()]: the counterparty's mean rate of default up to a
#'   time, so that it survives with the probability `exp(-hazard * time)`.
#' @param recovery A number from 0 to 1: the share that is recovered on default.
#' @return `exposure()` returns a data frame of class `mc_exposure` with a row for each date:
#'   `time`, any `date`, `ee`, `ene`, `pfe`, the `se` of `ee`, `pfe_se`, and the `regression_error`
#'   of V. Its attribute `grid_error` is that of today's value. `tidy()` gives `ee` with confidence
#'   intervals, and `plot()` draws the profiles.
#'
#'   `cva()` returns a number.
#' @concept CVA
#' @concept potential future exposure
#' @examples
#' market <- gbm_model(c(A = 100, B = 50), c(0.2, 0.3), corr = 0.5, rate = 0.03)
#' book <- portfolio(list(
#'   forward = forward_contract(103, 1, basket(assets = "A")),
#'   put = vanilla_option("put", 50, 0.75, basket(assets = "B"), bermudan(3))
#' ), c(1, 2))
#' profile <- exposure(book, market, 1:11 / 12, paths = 2^13, seed = 1)
#' plot(profile)
#' cva(profile, hazard = 0.02)
#' @export
exposure <- function(trades, model, dates, level = 0.95, ...) {
  local_plain_numbers()
  arguments <- risk_arguments(...)
  request <- arguments$request
  if (!is.null(request$tolerance)) abort("`exposure()` takes `paths`, not `tolerance`.")
  level <- check_level(level)
  if (missing(dates)) abort("`dates` is missing.", fix = "For a year by months, write `1:12 / 12`.")
  dates <- check_times(as_times(dates), "dates")
  if (length(dates) > limits$exposure_dates) {
    abort(sprintf("`dates` can hold at most %s times.", format_count(limits$exposure_dates)))
  }
  book <- new_book(trades, model, arguments$history)
  times <- future_years(dates, book$model[["as_of"]], "dates")
  base <- price_portfolio(book, request)
  results <- unname(base$results[!duplicated(book$distinct)])
  live <- book$quantity != 0 & unlist(Map(pays_after, book$problems, results, times[1]))
  columns <- data.frame(ee = 0 * times, ene = 0, pfe = 0, se = 0, pfe_se = 0, regression_error = 0)
  if (any(live)) {
    market <- new_joint_market(book, results, which(live), times, request)
    columns[] <- c(exposure_profile(market, level, request), list(nested_error(market, request)))
  }
  table <- dated_rows(times, base, columns)
  `attr<-`(new_risk_table(table, "mc_exposure", base), "level", level)
}

#' @param problem A `new_problem()`.
#' @param result Its `mc_price`.
#' @param time A number.
#' @noRd
pays_after <- function(problem, result, time) {
  contract <- problem$contract
  last <- if (ends_today(result, contract)) 0 else max(problem$dates)
  contract$perpetual || !is_over(contract) && last + payment_lag(problem$option) > time
}

#' @param market A `new_joint_market()`.
#' @inheritParams exposure
#' @inheritParams value_problem
#' @return A list of numeric vectors: `ee`, `ene`, `pfe`, `se` and `pfe_se`.
#' @noRd
exposure_profile <- function(market, level, request) {
  sampling <- intersect(
    with_sobol(sub("auto", "sobol", request$reduction)), c("sobol", "antithetic")
  )
  draws <- draw_layout(list(dynamics = market$dynamics, dates = market$steps), sampling)
  paths <- request$paths %||% paths_within(tuning$budgets$exposure, market$work)
  counts <- stream_counts(paths, draws)
  dates <- seq_along(market$times)
  seen <- joint_paths(market, dates, draws, cbind(seq_along(counts), 0, counts), request$settings)
  stream <- rep(seq_along(counts), counts * paths_per_sample(draws))
  means <- function(side) {
    parts <- side * seen$futures * (side * seen$values > 0)
    stream_means(rowsum(parts, stream) / tabulate(stream), counts)
  }
  positive <- means(1)
  ee <- pmax(positive$mean, 0)
  quantiles <- function(rows) {
    apply(pmax(seen$values[rows, , drop = FALSE], 0), 2, stats::quantile, level, names = FALSE)
  }
  pfe <- quantiles(TRUE)
  pfe_se <- stream_means(do.call(rbind, lapply(split(seq_along(stream), stream), quantiles)))$se
  # Today's value is known better than any fit gives it.
  pfe <- ifelse(market$times == 0, ee, pfe * (pfe > 2 * least_value))
  columns <- list(ee = ee, ene = pmax(means(-1)$mean, 0), pfe = pfe, se = positive$se)
  lapply(c(columns, list(pfe_se = pfe_se * (pfe > 0))), unname)
}

#' The root mean square error of the fitted value on each date, in that date's money
#'
#' From each of some states on a date, inner paths give the value's gap from the fit. Their own
#' variance is taken off its square, but no less is claimed than the noise of that.
#'
#' @inheritParams exposure_profile
#' @noRd
nested_error <- function(market, request) {
  dates <- spread(which(market$times < market$horizon), tuning$exposure$nested_dates)
  outer <- paths_within(tuning$budgets$outer, market$work * length(dates))
  inner <- paths_within(tuning$budgets$inner, market$work * length(dates) * outer)
  steps <- findInterval(snap(market$times[dates], market$steps), market$steps)
  draws <- rebuild(market$dynamics$draws, new_draws, branches = steps)
  # The first stream takes the first date.
  first <- length(dates) * ceiling(streams$bound / length(dates))
  segments <- cbind(first + seq_len(outer * length(dates)) - 1, 0, inner)
  seen <- joint_paths(market, dates, draws, segments, request$settings)
  date <- rep(rep(seq_along(dates), outer), each = inner)
  own <- cbind(seq_along(date), date)
  gaps <- matrix(seen$futures[own] / seen$discounts[own] - seen$values[own], inner)
  means <- colMeans(gaps)
  noise <- colSums(t(t(gaps) - means)^2) / (inner * (inner - 1))
  found <- stream_means(t(matrix(means^2 - noise, length(dates))))
  errors <- sqrt(pmax(found$mean, found$se))
  all <- if (length(dates) > 1) stats::approx(market$times[dates], errors, market$times, rule = 2)$y
  (all %||% errors) * (market$times < market$horizon)
}

#' @rdname exposure
#' @export
cva <- function(exposure, hazard, recovery = 0.4) {
  local_plain_numbers()
  if (missing(exposure) || !is.data.frame(exposure) || !all(c("time", "ee") %in% names(exposure))) {
    abort("`exposure` must be a result of `exposure()`, with the columns `time` and `ee`.")
  }
  times <- check_times(exposure$time, "exposure$time")
  ee <- check_numbers(exposure$ee, "exposure$ee", lower = 0)
  hazard <- check_curve(hazard, "hazard", lower = 0)
  warn_if_percent(curve_field(hazard, "values"), "hazard", 1)
  recovery <- check_number(recovery, "recovery", 0, 1)
  as_of <- if (is_date(exposure[["date"]])) exposure$date[1] - round(365 * times[1])
  if (is_curve(hazard)) hazard <- curve_in_years(hazard, as_of, "hazard")
  defaults <- -diff(exp(-c(curve_integrals(hazard, c(0, times), 1))))
  if (any(defaults < -1e-15)) {
    abort("`hazard` implies a negative probability of default.", "`hazard * time` must not fall.")
  }
  (1 - recovery) * sum(ee * defaults)
}

#' @method tidy mc_exposure
#' @export
tidy.mc_exposure <- function(x, conf.level = 0.95, ...) {
  keys <- x[intersect(c("time", "date"), names(x))]
  cbind(
    tidy_estimates(keys, x$ee, x$se, conf.level), x[c("ene", "pfe", "pfe_se", "regression_error")]
  )
}

#' @rdname exposure
#' @export
plot.mc_exposure <- function(x, ...) {
  when <- x[["date"]] %||% x$time
  profiles <- list(x$pfe, x$ee, -x$ene)
  width <- function(se) half_width(se, tuning$streams - 1)
  errors <- list(width(x$pfe_se) + x$regression_error * (x$pfe > 0), width(x$se), 0)
  ends <- range(0, x$pfe + errors[[1]], unlist(profiles))
  open_plot(when, ends + c(0, 0.15) * diff(ends), list(
    xlab = if (is_date(when)) "" else "Time", ylab = "Exposure", main = "Exposure, with its errors"
  ), ...)
  graphics::abline(h = 0, lty = 3)
  colours <- line_colours(3)[c(3, 1, 2)]
  for (at in 1:3) {
    profile <- profiles[[at]]
    draw_band(
      when, profile, profile - errors[[at]], profile + errors[[at]], colours[at], nrow(x) < 40
    )
  }
  labels <- c(sprintf("PFE at %s%%", format(100 * attr(x, "level"))), "EE", "-ENE")
  graphics::legend("top", labels, col = colours, lwd = 2, bty = "n", horiz = TRUE)
  invisible(x)
}
