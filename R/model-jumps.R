# Jumps at the times of a Poisson process, whose logarithms are normal.

jump_fields <- c("intensity", "jump_mean", "jump_sd")

#' @inheritParams merton_model
#' @return A named list of the arguments.
#' @noRd
check_jumps <- function(intensity, jump_mean, jump_sd) {
  list(
    intensity = check_numbers(intensity, "intensity", 0, 1e5),
    jump_mean = check_numbers(jump_mean, "jump_mean", -10, 10),
    jump_sd = check_numbers(jump_sd, "jump_sd", 0, 10)
  )
}

# A run with longer steps sums the jumps of the shorter ones, so they add no noise to `grid_error`.
jump_equations <- alist(
  part_jumps = rpois(length(spot), intensity * .part_dt),
  jumps = .summed(part_jumps),
  jump_noise = .summed(sqrt(part_jumps) * rnorm(length(spot))),
  compensator = intensity * (exp(jump_mean + jump_sd^2 / 2) - 1) * dt,
  jump_drift = jumps * jump_mean - compensator,
  .move = .drift + jump_drift + .noise + jump_sd * jump_noise
)

#' Let a model's prices jump. The drift makes up for the jumps' mean, so forwards stay as they were.
#'
#' @inheritParams check_modifiable
#' @param jumps A list of three numeric vectors: `intensity`, `jump_mean` and `jump_sd`.
#' @noRd
with_jumps <- function(dynamics, jumps) {
  check_modifiable(dynamics, "Jumps")
  mixture <- dynamics$mixture
  tails <- dynamics$tails
  gain <- function(power) expm1(power * jumps$jump_mean + (power * jumps$jump_sd)^2 / 2)
  rebuild(
    dynamics, new_dynamics,
    layer = extend_layer(dynamics$layer, jump_equations, jumps, replacing = ".move"),
    lognormal = FALSE, jumps = jumps, parameters = c(dynamics$parameters, names(jumps)),
    surprise = call(
      "+", dynamics$surprise %||% 0,
      quote(exp(.move - .drift - .noise + compensator) - exp(compensator))
    ),
    ranges = c(dynamics$ranges, list(intensity = c(0, Inf), jump_sd = c(0, Inf))),
    tails = if (!is.null(tails)) {
      new_tails(tails$variance, function(power) {
        jumping <- max(dynamics$dates) * jumps$intensity * (gain(power) - power * gain(1))
        tails$excess(power) + ifelse(jumps$intensity > 0, jumping, 0)
      })
    },
    mixture = if (!is.null(mixture)) {
      new_mixture(
        call("+", mixture$variance, quote(jumps * jump_sd^2)), mixture$factor,
        call("+", mixture$drift, quote(jump_drift))
      )
    }
  )
}

# How many jumps of a step have a time of their own. Any more happen together with the last.
timed_jumps <- 3

# The next of the step's jumps that are `due`, whose times are uniform. `left` is the share of the
# step that remains after it, `diffused` the move so far apart from jumps, which is a Brownian
# bridge, and `jumped` the move by jumps.
next_jump_equations <- alist(
  total = sum(due_before),
  left = (total > 0) * left_before * exp(log(runif(1)) / max(total, 1)),
  wait = left_before - left,
  pick = total * if (length(spot) == 1) 0.5 else runif(1),
  ahead = cumsum(due_before) - pick,
  count = if (last) due_before else (ahead > 0) * (ahead <= due_before),
  due = due_before - count,
  jumped = jumped_before + count * jump_mean + sqrt(count) * jump_sd * rnorm(length(spot)),
  part = wait / max(left_before, 1e-100),
  diffused = diffused_before + part * (diffusion_move - diffused_before) +
    sqrt(pmax(part * left * .diffusion, 1e-100)) * .correlated(rnorm(factors))[priced],
  around = c(lag(S) * exp(diffused + jumped_before), lag(S) * exp(diffused + jumped))
)

#' Give the jumps their times within each step, as continuous monitoring needs
#'
#' The layer then exports `.jump_prices`, the prices just before and just after each of
#' `timed_jumps` jumps, and `.jump_waits`, the shares of the step before, between and after them.
#' A jump that does not come is one of size 0 at the step's end.
#'
#' @inheritParams check_modifiable
#' @noRd
with_jump_times <- function(dynamics) {
  intensity <- dynamics$jumps$intensity
  if (sum(intensity) == 0) {
    return(dynamics)
  }
  nth <- function(variable, number) as.name(paste0(variable, number))
  each <- lapply(seq_len(timed_jumps), function(number) {
    numbered(next_jump_equations, number, list(
      left_before = nth("left", number - 1), jumped_before = nth("jumped", number - 1),
      diffused_before = nth("diffused", number - 1), factors = ncol(dynamics$draws$factor),
      priced = seq_along(intensity), due_before = nth("due", number - 1),
      last = number == timed_jumps
    ))
  })
  all_of <- function(variable) lapply(seq_len(timed_jumps), nth, variable = variable)
  equations <- c(unlist(each), list(
    left0 = 1, jumped0 = 0, diffused0 = 0, due0 = quote(jumps),
    diffusion_move = quote(.drift - compensator + .noise),
    .move = call("+", quote(diffusion_move), nth("jumped", timed_jumps)),
    .jump_prices = vector_of(all_of("around")),
    .jump_waits = vector_of(c(all_of("wait"), nth("left", timed_jumps)))
  ))
  rebuild(
    dynamics, new_dynamics,
    layer = extend_layer(dynamics$layer, equations, replacing = ".move"), mixture = NULL
  )
}
