# Fits an exercise policy, and writes it in the equation language. Pricing under it is then an
# ordinary run of the engine.

#' A policy for each grid, as from `fit_backwards()`
#'
#' @inheritParams call_sliced
#' @param ... Further arguments of `fit_backwards()`.
#' @noRd
train_policies <- function(regression, ...) {
  if (has_several_rights(regression$exercise)) {
    return(train_rights(regression, ...))
  }
  grids <- lapply(exercise_grids(regression$exercise), function(times) {
    regression$dates > 0 & regression$dates %in% times
  })
  fit_backwards(regression, grids, ...)
}

policy_equations <- alist(
  continuation = fitted,
  stop = if (step == last) {
    1
  } else if (open[step]) {
    .held(.stops(regression$payoff, continuation, regression$eligible))
  } else {
    0
  },
  stopping = lag(alive) * stop,
  alive = lag(alive) - stopping,
  exercised = if (step == last) stopping * (regression$payoff != 0) else stopping,
  reward = regression$received + model$.discount * regression$payoff,
  realised = lag(realised) + stopping * reward,
  gains = if (step == 1) 0 else lag(gains) + lag(alive) * (lag(model$.discount) * gain),
  value = realised - gains,
  first_control = if (step <= 2) value - realised else lag(first_control),
  hedged = value - first_control
)

# The regression has the issuer's sign, and the price the holder's. A contract with nothing left to
# pay has ended by itself, and is not called.
issuer_equations <- alist(
  running = abs(regression$payoff) + abs(continuation) > 1e-9,
  exercised = if (step == last) 0 else stopping * running,
  realised = lag(realised) - stopping * reward,
  value = realised + gains
)

#' A layer that follows a policy
#'
#' On each date it says whether a path that is alive would `stop`, and whether this one is
#' `exercised`. `realised` is its present value, and `value` that less the martingale controls.
#' `hedged` leaves out the controls up to the first date.
#'
#' @inheritParams call_sliced
#' @param policy One of `train_policies()`.
#' @param grid A number for the layer's name.
#' @return A `new_layer()`.
#' @noRd
policy_layer <- function(regression, policy, grid) {
  size <- length(regression$labels)
  open <- lengths(policy$continuation) > 0
  rights <- policy$rights %||% 1
  controls <- length(policy$martingale[[1]]) / rights
  combined <- function(name, count, terms) by_rights_left(name, count, terms, rights)
  values <- list(
    last = length(open), fitted = combined("slopes", size, quote(regression$basis)),
    gain = if (controls > 0) combined("amounts", controls, quote(regression$martingales)) else 0
  )
  if (!is.null(policy$misfit)) {
    misfit <- combined("misfits", size, quote(regression$basis))
    values$fitted <- call("+", values$fitted, call("abs", misfit))
  }
  equations <- policy_equations
  if (rights > 1) equations[names(rights_equations)] <- rights_equations
  if (chooser_sign(regression$exercise) < 0) equations[names(issuer_equations)] <- issuer_equations
  rights_initial <- list(left = rights, ready = 1)
  policy$continuation[!open] <- list(numeric(size * rights))
  new_layer(
    paste0("policy", grid), lapply(equations, fill, values), regression$dates,
    c(list(
      open = open, slopes = unlist(policy$continuation), misfits = policy$misfit %||% 0,
      amounts = c(numeric(max(controls * rights, 1)), unlist(policy$martingale))
    ), if (rights > 1) list(next_steps = next_steps(regression))),
    c(list(alive = 1, realised = 0, gains = 0, first_control = 0), if (rights > 1) rights_initial)
  )
}

#' A policy that waits for longer, by as much as a coarser fit differs from it either way
#'
#' The coarser policy itself may err both ways, and so agree with it on a Greek by chance.
#'
#' @param policy,coarse Two of `train_policies()`, from one regression.
#' @param size A number: the length of a date's coefficients.
#' @noRd
hesitant <- function(policy, coarse, size) {
  policy$misfit <- unlist(Map(function(own, other) {
    if (length(own) > 0 && length(other) > 0) other - own else numeric(size)
  }, policy$continuation, coarse$continuation))
  policy
}

#' The coefficients of the continuation value, as a matrix of dates by terms
#'
#' @inheritParams policy_layer
#' @noRd
policy_coefficients <- function(regression, policy) {
  fitted <- which(lengths(policy$continuation) > 0)
  size <- length(regression$labels)
  # With several rights, the last are those for a holder who has them all.
  last_terms <- function(fit) fit[length(fit) - size + seq_len(size)]
  coefficients <- chooser_sign(regression$exercise) *
    matrix(vapply(policy$continuation[fitted], last_terms, numeric(size)), size)
  if (regression$lsm$basis == "power") {
    standards <- lapply(regression$standards, function(by_date) by_date[, fitted, drop = FALSE])
    coefficients <- unscaled_powers(
      coefficients, regression$exponents, standards$centres, standards$scales
    )
  }
  matrix(coefficients, length(fitted), size, TRUE, list(
    time = as.character(signif(regression$dates[fitted], 7)), term = regression$labels
  ))
}
