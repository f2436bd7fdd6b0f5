# Closed forms for a continuously monitored lognormal level. They follow from the reflection
# principle, and are written for x = side * log(level / today's level), a Brownian motion with drift
# that starts at 0. Products of very large and very small factors are formed in logarithms.

#' The motion of x over the option's life, or `NULL` if these formulas do not apply
#'
#' @param problem A `new_problem()` for a barrier or lookback option.
#' @param side A number: 1 or -1.
#' @return A list: today's `level`, the `drift` and `sd` of x, and the `discount` factor.
#' @noRd
monitored_motion <- function(problem, side) {
  law <- problem$dynamics$law
  on <- problem$contract$on
  if (!is_continuous(problem$option) || !isTRUE(law$flat) || !is_lognormal(on)) {
    return(NULL)
  }
  level <- lognormal_level(on, law)
  last <- length(level$variance)
  today <- level_today(on, problem$model)
  list(
    level = today, drift = side * (level$log_median[last] - log(today)),
    # A level that does not move at random is the limit of one that barely does.
    sd = max(sqrt(level$variance[last]), 1e-7), discount = law$discount
  )
}

#' `exp(log_weight)` times the mean of `exp(power * x)` over `from < x < to`, for a normal x
#'
#' @param power,from,to,mean,sd,log_weight Numbers.
#' @noRd
partial_moment <- function(power, from, to, mean, sd, log_weight = 0) {
  if (from >= to) {
    return(0)
  }
  ends <- (c(from, to) - mean) / sd - power * sd
  # Work in the lower tail, where the logarithm of the probability is accurate.
  logs <- pnorm(if (ends[1] > 0) -rev(ends) else ends, log.p = TRUE)
  exp(log_weight + power * mean + (power * sd)^2 / 2 + logs[2]) * -expm1(logs[1] - logs[2])
}

#' @export
closed_form.barrier_option <- function(option, problem) {
  if (!is.null(option[["window"]])) {
    return(NULL)
  }
  side <- barrier_side(option)[1]
  motion <- monitored_motion(problem, side)
  pays_at_hit <- knocks_out(option) && option$rebate != 0
  if (is.null(motion) || (pays_at_hit && length(option$barrier) == 2)) {
    return(NULL)
  }
  position <- function(level) side * log(pmax(level, 1e-300) / motion$level)
  barrier <- position(option$barrier)
  paying <- sort(c(position(option$strike), side * sign_of(option) * Inf))
  anywhere <- function(power, from, to) partial_moment(power, from, to, motion$drift, motion$sd)
  unhit <- function(power, from, to) unhit_moment(power, from, to, motion, barrier)
  vanilla <- function(moment) {
    motion$discount * sign_of(option) * (motion$level * moment(side, paying[1], paying[2]) -
      option$strike * moment(0, paying[1], paying[2]))
  }
  if (knocks_out(option)) {
    vanilla(unhit) + if (pays_at_hit) option$rebate * hit_value(-barrier, motion) else 0
  } else {
    vanilla(anywhere) - vanilla(unhit) + option$rebate * motion$discount * unhit(0, -Inf, Inf)
  }
}

#' A `partial_moment()` of x over the paths that hit no barrier, by the method of images
#'
#' @inheritParams partial_moment
#' @inheritParams hit_value
#' @param barriers A numeric vector: the x of a barrier below, and perhaps of one above.
#' @noRd
unhit_moment <- function(power, from, to, motion, barriers) {
  ends <- c(barriers, Inf)[1:2]
  ratio <- motion$sd / diff(ends)
  # At that ratio, under 1e-30 of the paths stay inside.
  if (ends[1] >= 0 || ends[2] <= 0 || ratio > 4) {
    return(0)
  }
  images <- ceiling(5 * ratio) + 1
  shifts <- if (length(barriers) == 1) 0 else 2 * diff(ends) * -images:images
  image <- function(shift) {
    partial_moment(
      power, max(from, ends[1]), min(to, ends[2]), motion$drift + shift, motion$sd,
      shift * motion$drift / motion$sd^2
    )
  }
  max(sum(vapply(shifts, image, 0) - vapply(2 * ends[1] + shifts, image, 0)), 0)
}

#' The value of 1, paid when x first falls by `distance`, if it does so in time
#'
#' @param distance A number.
#' @param motion A `monitored_motion()`.
#' @noRd
hit_value <- function(distance, motion) {
  if (distance <= 0) {
    return(1)
  }
  sd <- motion$sd
  squared_speed <- motion$drift^2 - 2 * log(motion$discount) * sd^2
  if (squared_speed < 0) {
    # Under a negative rate the formula can need complex arguments. This integral is the same value,
    # over y = distance / (sd * sqrt(time of the hit)).
    return(stats::integrate(function(y) {
      2 * stats::dnorm(y) *
        exp(-distance * motion$drift / sd^2 - squared_speed * (distance / y)^2 / (2 * sd^4))
    }, distance / sd, Inf, rel.tol = 1e-12)$value)
  }
  speeds <- c(1, -1) * sqrt(squared_speed)
  # The two values of drift + speed have this product, which gives the smaller without cancellation.
  sums <- motion$drift + speeds
  larger <- which.max(abs(sums))
  if (sums[larger] != 0) sums[-larger] <- 2 * log(motion$discount) * sd^2 / sums[larger]
  sum(exp(-distance * sums / sd^2 + pnorm((speeds - distance) / sd, log.p = TRUE)))
}

#' @export
closed_form.lookback_option <- function(option, problem) {
  side <- lookback_side(option)
  motion <- monitored_motion(problem, side)
  if (is.null(motion)) {
    return(NULL)
  }
  strike <- fixed_strike(option)
  # The payoff is what is locked in today, and what a new record beyond that adds.
  locked <- side * max(side * c(motion$level, option$extremum, strike))
  against <- strike %||% (motion$level * exp(side * motion$drift + motion$sd^2 / 2))
  gain <- if (locked > 0) record_gain(side * log(locked / motion$level), side, motion) else 0
  motion$discount * (side * (locked - against) + motion$level * gain)
}

#' The integral of `exp(side * y) * P(max(x) > y)` over `y > from`
#'
#' @param from A non-negative number.
#' @inheritParams monitored_motion
#' @param motion A `monitored_motion()`.
#' @noRd
record_gain <- function(from, side, motion) {
  # The integral of exp(power * y) * P(a normal with this mean > y).
  tail_integral <- function(power, mean) {
    above <- function(power, weight) partial_moment(power, from, Inf, mean, motion$sd, weight)
    (above(power, 0) - above(0, power * from)) / power
  }
  power <- side + 2 * motion$drift / motion$sd^2
  reflected <- function(power) tail_integral(power, -motion$drift)
  # At zero carry the power is 0, a removable singularity, which is bridged by a straight line.
  near <- 1e-5 / max(motion$sd, from)
  share <- (power + near) / (2 * near)
  tail_integral(side, motion$drift) + if (abs(power) < near) {
    share * reflected(near) + (1 - share) * reflected(-near)
  } else {
    reflected(power)
  }
}
