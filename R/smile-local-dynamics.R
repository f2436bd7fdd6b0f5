# How prices move under local volatility. A log price's step is `sd * z + lean * (z^2 - 1)`, which
# is of the second weak order, less the logarithm of its mean exponential. So forwards are exact.

# `table` is the number before each asset's first of the `table_kinds`, and `place` its moneyness on
# its surface. `response` is 1, and folds away, unless an input of a Greek moves: see
# `local_vol_terms()`. As dates come nearer, a step that starts `.late` by a negative time takes
# that much of the local variance before it in place of its own, and a shorter one has less
# `widening`.
local_vol_equations <- alist(
  slice = slices[step],
  table = first_table + slice,
  earlier_table = first_table + lag(slice),
  uncertain_spot = spot,
  spot_moved = by_strike * log(uncertain_spot / anchor),
  place = lag(.log_return) + (spot_moved + by_strike * growth_moved * dt / 2 - lag(surface_carry)),
  .smile_moved = spot_moved + by_strike * growth_moved * t,
  forward_moved = (.smile_moved + lag(.smile_moved)) / 2,
  level_moved = (.vol_time + lag(.vol_time)) / (2 * t - dt),
  rise_moved = (.vol_time - lag(.vol_time)) / dt,
  .late = t - step_times[step + 1],
  crowding = 1 + forward_moved * (tabled_by_spot + forward_moved * tabled_by_spot2),
  gain = by_strike * growth_moved * tabled_by_growth + level_moved * tabled_by_level +
    rise_moved * tabled_by_rise + lag(.late) / (2 * dt) * (1 - (earlier_vol / tabled_vol)^2) +
    (.late - lag(.late)) / dt * tabled_widening + parameter_gain,
  response = pmin(pmax(1 + gain, 0.2), 5) / sqrt(pmax(crowding, 0.04)),
  root_clock = sqrt(dt),
  driver = z,
  sd = tabled_vol * (response * root_clock),
  # The lean's polynomial holds for moves within about a quarter of a standard deviation.
  near_moved = forward_moved / sqrt(1 + forward_moved^2 / (reach * (t - dt / 2))),
  lean_gain = near_moved * (tabled_lean_by_spot + near_moved * tabled_lean_by_spot2) +
    by_strike * growth_moved * tabled_lean_by_growth + level_moved * tabled_lean_by_level +
    rise_moved * tabled_lean_by_rise + parameter_lean_gain,
  lean_share = (tabled_lean + lean_gain) * root_clock,
  lean = sd * lean_share,
  halfway_sd = sd + lean * driver,
  bias = 0,
  room = pmax(1 - 2 * lean, 0.1),
  .drift = .carry - lag(.carry) + 0.5 * (log(room) - sd * sd / room) + lean - bias,
  .noise = halfway_sd * driver - lean,
  .step_vol = abs(halfway_sd) * sqrt(dt)
)

#' Equations for each of the `table_kinds` at a path's `place`, for the `earlier_vol`, and for what
#' the parameters of a leverage add
#'
#' @inheritParams dynamics
#' @noRd
lookup_equations <- function(model) {
  lookup <- function(kind) bquote(.lookup(table + .(kind), place))
  parameters <- leverage_inputs(model)
  gains <- lapply(c(parameter_gain = 1, parameter_lean_gain = 0), function(before) {
    parts <- Map(parameters, seq_along(parameters), f = function(name, at) {
      given <- unname(if (name == "kappa") pmax(model$kappa, 1e-6) else model[[name]])
      call("*", call("-", as.name(name), given), lookup(length(table_kinds) + 2 * at - before))
    })
    Reduce(function(a, b) call("+", a, b), parts, 0)
  })
  c(
    stats::setNames(lapply(seq_along(table_kinds), lookup), paste0("tabled_", table_kinds)),
    earlier_vol = quote(.lookup(earlier_table + 1, place)), gains
  )
}

#' @inheritParams dynamics
#' @noRd
leverage_inputs <- function(model) as.character(names(leverage_parameters(model, 1)))

#' @export
dynamics.local_vol_model <- function(model, dates) {
  model$dividend <- surface_yields(model)
  steps <- time_steps(model, dates)
  parts <- list(
    table_code(model, steps), forward_code(model, steps), bucket_code(model$surface, steps)
  )
  parameters <- list(
    anchor = model$spot, by_strike = model$sticky == "strike", step_times = c(0, steps),
    reach = traits(model)$variance / 16
  )
  gather <- function(field) do.call(c, lapply(parts, `[[`, field))
  layer <- market_layer(
    model, steps, c(local_vol_equations, lookup_equations(model), gather("equations")),
    c(parameters, gather("parameters")), list(slice = 0)
  )
  layer$tables <- parts[[1]]$tables
  maturity <- max(dates)
  # The price and each group of Greeks ask for the same longer steps.
  coarse <- list()
  retabled <- function(skipped) {
    key <- toString(match(skipped, steps))
    coarse[[key]] <<- coarse[[key]] %||% table_code(model, steps, skipped)
  }
  dynamics <- new_dynamics(
    layer, model, dates,
    growth = "carry", diffusion = quote(halfway_sd^2), skew = quote(4 * lean),
    state = character(), tails = new_tails(vapply(model$surface, upper_variance, 0, maturity)),
    greeks = c(delta = "spot", vega = "vol", rho = "rate", vega_buckets = "buckets"),
    buckets = lapply(model$surface, `[[`, "maturities"),
    smile = if (maturity > 0) smile_at(model, maturity), anchored = TRUE,
    retabled = retabled
  )
  if (is.null(model[["cash_dividends"]])) {
    dynamics
  } else {
    with_coming_dividends(dynamics, parts[[2]]$carry)
  }
}

#' The tables of a model's surfaces
#'
#' @inheritParams market_layer
#' @inheritParams new_draws
#' @return A list: the `tables` for `new_layer()`, and the `parameters` that find them.
#' @noRd
table_code <- function(model, steps, skipped = numeric()) {
  # A run that takes no step still evaluates the equations.
  if (length(steps) == 0) steps <- 1
  taken <- steps[!steps %in% skipped]
  parameters <- lapply(seq_along(model$surface), leverage_parameters, model = model)
  keys <- paste(first_surfaces(model$surface), lapply(parameters, sprintf, fmt = "%a"))
  firsts <- match(keys, keys)
  distinct <- unique(firsts)
  knots <- break_dates(model, max(steps))$knots
  slice <- time_slices(taken, knots, min(max(1024 / length(distinct), 64), 512))
  ends <- taken[!duplicated(slice, fromLast = TRUE)]
  made <- NULL
  tables <- function(moving) {
    moves <- union(made$moves, table_moves(moving, model))
    if (is.null(made) || length(moves) > length(made$moves)) {
      dt <- diff(c(0, ends)) / tabulate(slice)
      own <- function(at) local_vol_tables(model$surface[[at]], ends, dt, moves, parameters[[at]])
      made <<- list(moves = moves, tables = lapply(distinct, own))
    }
    made$tables
  }
  kinds <- length(table_kinds) + 2 * length(parameters[[1]])
  list(tables = tables, parameters = list(
    first_table = (match(firsts, distinct) - 1) * length(ends) * kinds,
    slices = findInterval(steps, ends, left.open = TRUE) * kinds
  ))
}

#' The moves of `leverage_response()` that some inputs make, and `"any"` if there is an input
#'
#' @param inputs A character vector.
#' @inheritParams dynamics
#' @noRd
table_moves <- function(inputs, model) {
  own <- leverage_inputs(model)
  moves <- if (length(own) > 0) {
    growth <- any(c("rate", "dividend") %in% inputs)
    strike <- model$sticky == "strike"
    holding <- if (!is.null(model[["cash_dividends"]])) c("spot", "rate", "dividend")
    c(
      spot = strike && (growth || "spot" %in% inputs), growth = strike && growth,
      level = any(c("vol", "buckets", holding) %in% inputs), stats::setNames(own %in% inputs, own)
    )
  }
  names(which(c(any = length(inputs) > 0, moves)))
}

#' For each surface, the position of an equal one that is no later
#'
#' @inheritParams bucket_code
#' @noRd
first_surfaces <- function(surfaces) {
  sums <- vapply(surfaces, function(one) sum(.subset2(one, "smiles")$coefficients), 0)
  firsts <- match(sums, sums)
  ifelse(mapply(identical, surfaces, surfaces[firsts], USE.NAMES = FALSE), firsts, seq_along(sums))
}

#' The surfaces' forwards, which a drift that is added later leaves alone
#'
#' @inheritParams market_layer
#' @return A list: `equations` for `growth_moved`, by which rho has changed the forwards' growth,
#'   and for `surface_carry`, from which moneyness is measured; their `parameters`; and the `carry`
#'   of the surfaces as they stand.
#' @noRd
forward_code <- function(model, steps) {
  growth <- lapply(model$surface, function(one) curve_sum(one[c("rate", "dividend")], c(1, -1)))
  carry <- integral_code(simplified_curves(growth), "surface_growth", steps, 1)
  moved <- function(name) call("-", as.name(name), if (is.list(model[[name]])) 0 else model[[name]])
  # The assets of a quanto with foreign rates do not grow with the rate that discounts.
  rate <- if (is.null(model[["foreign_rate"]])) moved("rate") else 0
  list(carry = carry$expression, parameters = carry$parameters, equations = list(
    growth_moved = call("-", rate, moved("dividend")),
    surface_carry = call("+", carry$expression, quote((1 - by_strike) * growth_moved * t))
  ))
}

#' Shifts of the implied volatilities: `vol` for all of an asset's, and `buckets` by maturity
#'
#' A shift times the time is linear between quoted maturities, as total variance is. So the buckets
#' sum to the parallel shift.
#'
#' @param surfaces A list of validated `vol_surface()`s.
#' @inheritParams market_layer
#' @return A list: `equations` for `.vol_time`, each shift times `t`, and their `parameters`.
#' @noRd
bucket_code <- function(surfaces, steps) {
  times <- c(0, steps)
  counts <- vapply(surfaces, function(one) length(one$maturities), 0)
  sides <- Map(function(one, first) {
    quoted <- one$maturities
    passed <- findInterval(times, quoted)
    early <- pmax(passed, 1)
    late <- pmin(passed + 1, length(quoted))
    late_weight <- ifelse(
      late > early, quoted[late] * (times - quoted[early]) / (quoted[late] - quoted[early]), 0
    )
    gearing <- smile_gearing(one)
    list(
      early_bucket = first + early, early_weight = (times - late_weight) * gearing[early],
      late_bucket = first + late, late_weight = late_weight * gearing[late]
    )
  }, surfaces, cumsum(counts) - counts)
  code <- step_table_code(sides, quote(
    early_weight * (vol + buckets[early_bucket]) + late_weight * (vol + buckets[late_bucket])
  ))
  list(
    equations = list(.vol_time = code$expression),
    parameters = c(list(vol = 0 * counts, buckets = numeric(sum(counts))), code$parameters)
  )
}

#' Code that reads values which differ by asset and by step
#'
#' @param values A list with a named list for each asset, of numeric vectors over today and the
#'   steps.
#' @param code An expression in those names.
#' @return A list: the `expression` and its `parameters`.
#' @noRd
step_table_code <- function(values, code) {
  names <- stats::setNames(nm = names(values[[1]]))
  list(
    expression = fill(code, lapply(names, on_step, length(values), first = 0)),
    parameters = lapply(names, function(name) c(do.call(rbind, lapply(values, `[[`, name))))
  )
}

#' Each surface's total variance at the money
#'
#' @inheritParams bucket_code
#' @param maturity A number.
#' @noRd
at_the_money <- function(surfaces, maturity) {
  vapply(surfaces, function(one) total_variance(one, maturity, 0)$value, 0)
}

#' The total variance of a lognormal law whose upper tail is as heavy as a surface's
#'
#' @inheritParams total_variance
#' @noRd
upper_variance <- function(surface, maturity) {
  max(total_variance(surface, maturity, moneyness_at(surface, maturity, 0:3))$value)
}

#' The `smile` of `new_dynamics()`
#'
#' When inputs move, so does each strike's place on its surface: by the surface's own `.smile_moved`
#' less the move of the forward. The expression is right to second order in that.
#'
#' @inheritParams surface_yields
#' @inheritParams at_the_money
#' @noRd
smile_at <- function(model, maturity) {
  forwards <- unname(log(model$spot) + c(market_carry(model, maturity)))
  function(assets, strikes) {
    moneyness <- split(log(strikes) - forwards[assets], assets)
    each <- Map(total_variance, model$surface[sort(unique(assets))], maturity, moneyness)
    parts <- stats::setNames(nm = names(each[[1]]))
    w <- lapply(parts, function(part) unsplit(lapply(each, `[[`, part), assets))
    values <- list(
      sd = sqrt(w$value), slope = w$slope / w$value, growth = w$growth / w$value, assets = assets,
      bend = w$curvature / w$value - (w$slope / w$value)^2,
      move = fill(
        quote((model$.smile_moved + forwards - model$.log_forward)[assets]),
        list(forwards = forwards, assets = assets)
      )
    )
    list(sd = values$sd, expression = fill(quote(
      sd * exp((move * (slope + move * bend / 2) + growth * model$.late) / 2) +
        model$.vol_time[assets] / sqrt(t)
    ), values))
  }
}
