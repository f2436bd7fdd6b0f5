# Dupire's local volatility as tables in log(price / forward), one for each slice of time, with
# further tables for how it answers when the market moves.

# A table reaches so many standard deviations each way, which about one path in a million passes.
table_reach <- 4.75

# In the order of `LocalStep` in src/model/local-step.h.
market_moves <- c("by_spot", "by_spot2", "by_growth", "by_level", "by_rise")
table_kinds <- c("vol", market_moves, "lean", paste0("lean_", market_moves), "widening")

#' Group time steps into slices, none of which straddles a knot
#'
#' @param steps An increasing numeric vector: the ends of the steps.
#' @param knots An increasing numeric vector.
#' @param most A number: about how many slices there may be.
#' @return For each step, the number of its slice.
#' @noRd
time_slices <- function(steps, knots, most) {
  part <- ceiling(seq_along(steps) * min(most / length(steps), 1))
  cumsum(c(TRUE, diff(part) > 0 | utils::head(steps, -1) %in% snap(knots, steps)))
}

#' A surface's tables, as `new_layer()` takes them
#'
#' @inheritParams total_variance
#' @param ends An increasing numeric vector: the ends of the slices.
#' @param dt A numeric vector: the length of a time step in each.
#' @param moves A character vector from `table_moves()`. The tables of other moves may be 0.
#' @inheritParams new_leverage
#' @return A matrix. Its columns run through the `table_kinds`, with each parameter's gains in the
#'   volatility and the lean after those, and then through the slices.
#' @noRd
local_vol_tables <- function(surface, ends, dt, moves, parameters = numeric()) {
  starts <- c(0, utils::head(ends, -1))
  # Slices share their knots within an octave of time and between two quoted maturities.
  octave <- pmin(floor(log2(max(ends) / ends)), 8)
  quoted <- findInterval((starts + ends) / 2, surface$maturities)
  block <- cumsum(c(TRUE, diff(octave) != 0 | diff(quoted) != 0))
  to <- ends[!duplicated(block, fromLast = TRUE)]
  lower <- moneyness_at(surface, to, -table_reach)
  upper <- moneyness_at(surface, to, table_reach)
  # A cell is at most a sixth of a standard deviation at the money.
  deviations <- (upper - lower) / sqrt(total_variance(surface, to, 0)$value)
  cells <- min(max(ceiling(6 * max(deviations)), 128), 2048)
  size <- cells + 1
  moneyness <- rep(lower, each = size) + c(outer(0:cells / cells, upper - lower))
  moneyness <- moneyness[sequence(rep(size, length(ends)), (block - 1) * size + 1)]
  time <- rep((starts + ends) / 2, each = size)
  terms <- local_vol_terms(surface, time, moneyness, length(moves) > 0)
  tabled <- function(terms) cpp_local_step_tables(terms, dt, lower[block], upper[block])
  if (length(parameters) == 0) {
    return(tabled(terms))
  }
  usual <- names(terms)
  leverage <- new_leverage(surface, parameters, max(ends))
  terms <- leveraged_terms(terms, leverage, time, moneyness, setdiff(moves, "any"))
  shape <- c(size + 2, length(table_kinds), length(ends))
  tables <- array(tabled(terms[usual]), shape)
  gains <- lapply(names(parameters), function(name) {
    if (is.null(terms[[name]])) {
      return(tables[, c(1, 1), , drop = FALSE])
    }
    own <- array(tabled(`[[<-`(terms[usual], "by_level", terms[[name]])), shape)
    own[, match(c("by_level", "lean_by_level"), table_kinds), , drop = FALSE]
  })
  matrix(do.call(rbind, lapply(c(list(tables), gains), matrix, ncol = length(ends))), size + 2)
}

#' The moneyness that lies some standard deviations out, each at its own implied volatility
#'
#' @inheritParams total_variance
#' @param deviations A numeric vector. Above the forward they count under the measure of the asset,
#'   on which the value of a call rests.
#' @noRd
moneyness_at <- function(surface, maturity, deviations) {
  moneyness <- 0 * deviations
  for (iteration in 1:6) {
    variance <- total_variance(surface, maturity, moneyness)$value
    moneyness <- deviations * sqrt(variance) + sign(deviations) * variance / 2
  }
  moneyness
}

#' The local volatility, and how it answers to moves of the market
#'
#' Its square is `growth / density_ratio()`. Each term comes from differentiating that.
#'
#' @inheritParams total_variance
#' @param time A numeric vector as long as `moneyness`.
#' @param moving A flag.
#' @return A list of numeric vectors, with the `market_moves` only if it is `moving`.
#' * `vol`.
#' * If the log forward moves by `s` and implied volatilities stay by strike, the local variance at
#'   a fixed price is divided by `1 + s * by_spot + s^2 * by_spot2`. If `s` grows with time, the
#'   logarithm of `vol` also gains that growth times `by_growth`.
#' * If implied volatilities move by `shift(t)`, that logarithm gains `by_level` times `shift(t)`,
#'   and `by_rise` times the derivative of `t * shift(t)`.
#' @noRd
local_vol_terms <- function(surface, time, moneyness, moving) {
  variance <- total_variance(surface, time, moneyness)
  variance[c("growth", "density")] <- dupire_terms(surface, variance, time, moneyness)
  w <- variance$value
  density <- variance$density
  vol <- sqrt(variance$growth / density)
  if (!moving) {
    return(list(vol = vol))
  }
  tilt <- variance$slope / (2 * w)
  root <- 1 - moneyness * tilt
  implied <- sqrt(w / time)
  bend <- (root * moneyness * tilt + variance$curvature / 4) / w -
    tilt * (variance$slope / 8 + tilt / 2)
  list(
    vol = vol, by_spot = 2 * root * tilt / density,
    by_spot2 = tilt^2 / density, by_growth = variance$slope / (2 * variance$growth),
    by_level = implied * (time / (2 * w) - 1 / (2 * variance$growth) - time * bend / density),
    by_rise = implied / variance$growth
  )
}
