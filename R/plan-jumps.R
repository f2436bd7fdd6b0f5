# Payoffs that jump. A comparison is smoothed in the graph, so that pathwise Greeks apply.

#' An expression's value on a subject's graph, where it does not depend on the path
#'
#' @inheritParams group_quantities
#' @param cells An expression.
#' @param paths A number: the pilot paths on which it must be finite.
#' @noRd
probe <- function(subject, simulation, cells, paths = 1) {
  probe_sums(subject, simulation, cells, paths)$means[, 1]
}

#' @inheritParams probe
#' @return The result of `run_graph()` on those paths.
#' @noRd
probe_sums <- function(subject, simulation, cells, paths = 1) {
  top <- list(last_layer(subject$graph, list(cells = cells)))
  run_graph(subject$graph, top, "cells", pilot_segment(paths), simulation$settings)
}

#' An expression's value on pilot paths
#'
#' @inheritParams probe
#' @param budget Three numbers from `tuning$budgets`.
#' @param shifts A list of numeric vectors, each with a shift for every input.
#' @param count `NULL`, or a number: the length of `cells`, if it is known.
#' @return For each of those, a matrix of paths by elements.
#' @noRd
pilot_cells <- function(subject, simulation, cells, budget, shifts, count = NULL) {
  graph <- subject$graph
  top <- list(last_layer(graph, list(cells = cells)))
  count <- count %||% dry_query(graph, top, "cells")$lengths
  scenarios <- lapply(shifts, function(by) {
    list(inputs = which(by != 0), shifts = by[by != 0], elements = seq_len(count))
  })
  segment <- pilot_segment(paths_within(budget, path_size(graph) + 1))
  seen <- run_graph(graph, top, "cells", segment, simulation$settings, TRUE, scenarios)$paths
  seen <- pair_means(seen, graph$draws)
  lapply(seq_along(shifts) - 1, function(at) seen[, at * count + seq_len(count), drop = FALSE])
}

#' Find which inputs make the payoff jump, and smooth what can be
#'
#' @inheritParams planned_greeks
#' @return A list like `no_jumps()`.
#' @noRd
survey_jumps <- function(simulation, greeks) {
  subject <- planned_subject(simulation, greeks)
  listed <- planned_greeks(simulation, greeks)
  problem <- planned_problem(simulation, greeks$base)
  jumps <- no_jumps(nrow(listed$inputs))
  if (!is.null(subject$draws$left_out)) {
    return(jumps)
  }
  method <- greeks$asked$method
  jumps$jumps <- probe(subject, simulation, call(".jumps", subject$payoff)) == 1
  if (any(jumps$jumps) && method == "auto") {
    early <- problem$contract$early
    value <- if (early) present_value(problem$contract) else quote(greeks$target)
    # Other assets and dates average out the ripples of a fitted smile's density.
    rippled <- length(problem$dynamics$buckets) == 1 && length(problem$dates) == 1
    share <- if (rippled) tuning$greeks$ripple else problem$dynamics$peak
    margins <- survey_margins(value, share, subject, listed, simulation)
    jumps$smoothness <- margins$smoothness
    # A policy's decisions hold for one side of a threshold only, so its payoff is not smoothed.
    if (!early) jumps <- with_smoothing(jumps, margins$widths, subject, simulation)
  }
  if (method %in% c("auto", "pathwise")) {
    hidden <- hidden_jumps(jumps, subject, problem, listed, simulation)
    jumps$jumps <- jumps$jumps | hidden
    # Nothing shows when such a jump happens, so it may be on the first date.
    if (any(hidden & listed$inputs$spot)) jumps$smoothness <- min(jumps$smoothness, 1)
  }
  jumps
}

#' What pilot paths show of a value's comparisons
#'
#' @param value An expression.
#' @param share A number: that of the `margin_scales()` over which the density is smooth.
#' @inheritParams probe
#' @inheritParams new_derivation
#' @return A list: their `smoothness()`, and the `widths` for smoothing unless some are irregular.
#' @noRd
survey_margins <- function(value, share, subject, listed, simulation) {
  inputs <- listed$inputs
  plain <- subject
  if (length(subject$draws$tilts) > 0 || subject$draws$antithetic) {
    plain$draws[c("tilts", "horizons", "antithetic")] <- list(empty_matrix, numeric(), FALSE)
    plain$graph <- simulation_graph(simulation, plain)
  }
  nudge <- 1e-3
  # Equal moves may leave a spread as it is.
  shifts <- nudge * inputs$first * inputs$spot * rep_len(c(1.4, 0.7), nrow(inputs))
  cells <- fill(quote(c(x, .nudged(x, by))), list(x = call(".margins", value), by = nudge))
  seen <- pilot_cells(plain, simulation, cells, tuning$budgets$margins, list(0 * shifts, shifts))
  own <- seq_len(ncol(seen[[1]]) / 2)[-1]
  if (length(own) == 0) {
    return(list(smoothness = Inf))
  }
  margins <- seen[[1]][, own, drop = FALSE]
  speed <- function(moved) colMeans(abs(moved - margins)) / nudge
  # Paths that sit on a threshold, as 0 < 0 does once a contract has ended, are no density there.
  farthest <- rep(apply(abs(margins), 2, max), each = nrow(margins))
  apart <- ifelse(abs(margins) < 1e-9 * farthest, farthest, margins)
  scales <- share * margin_scales(margins, apart, speed(seen[[1]][, own + max(own), drop = FALSE]))
  widths <- tuning$greeks$width * scales
  # A kernel stops short of a value on which paths pile up far from the threshold, as at 0.
  atoms <- distance_to_atoms(margins, widths)
  widths <- pmin(widths, pmax(atoms / 2.1, widths / 4))
  list(
    smoothness = smoothness(apart, scales, speed(seen[[2]][, own, drop = FALSE])),
    widths = if (!any(atoms < 2 * widths, is_irregular(margins, widths))) widths
  )
}

#' Smooth the comparisons, as far as the engine can: see `smoothing.h`
#'
#' @param jumps A list like `no_jumps()`.
#' @param widths `NULL`, or a numeric vector from `survey_margins()`.
#' @inheritParams probe
#' @noRd
with_smoothing <- function(jumps, widths, subject, simulation) {
  # An equation may have no value at a shifted threshold.
  left <- if (!is.null(widths)) {
    widest <- call(".smoothed", quote(greeks$target), 2 * widths)
    failed <- function(error) NULL
    tryCatch(probe(subject, simulation, widest, 1024)[-1] == 1, basketmc_not_finite = failed)
  }
  if (!is.null(left) && any(jumps$jumps & !left)) {
    jumps[c("smoothed", "jumps", "widths")] <- list(jumps$jumps & !left, left, widths)
  }
  jumps
}

#' About the distance over which each margin's density changes
#'
#' That is what one standard deviation of the normal draws moves it by. Jumps spread it further, but
#' leave peaks that are as narrow. It is less if most paths lie far nearer the threshold than that.
#'
#' @param margins A matrix, paths by margins: each level less its threshold.
#' @param apart The same, with the paths that sit on a threshold moved far from it.
#' @param speeds A numeric vector: each margin's mean move for a move of the draws.
#' @noRd
margin_scales <- function(margins, apart, speeds) {
  spread <- colMeans(abs(margins - rep(colMeans(margins), each = nrow(margins))))
  sorted <- sort_columns(abs(apart))
  # A mean absolute move is 0.8 standard deviations, and a median one 0.67.
  sd <- pmin(spread, ifelse(speeds > 0, speeds, Inf)) / 0.8
  pmax(pmin(sd, sorted[nrow(sorted) / 2, ] / 0.67), 1e-6 * sorted[nrow(sorted), ], 1e-100)
}

#' How far the spots can move before the price's curvature changes, in their `first` sizes
#'
#' A threshold whose margin has the scale s in those units adds to gamma as its density over s, and
#' to the error of a difference as that over s squared. So an early date counts only if paths come
#' near its threshold.
#'
#' @inheritParams margin_scales
#' @param scales A numeric vector from `margin_scales()`.
#' @param speeds A numeric vector: each margin's mean move for a move of the spots.
#' @noRd
smoothness <- function(margins, scales, speeds) {
  near <- colMeans(abs(margins) < rep(scales, each = nrow(margins)))
  steepness <- (speeds / scales)^2
  distance <- sqrt(sum(near * steepness) / sum(near * steepness^2))
  if (isTRUE(distance > 0)) distance else Inf
}

#' Which margins have no smooth density near 0, as shifting a threshold both ways presumes?
#'
#' A square stops short on one side, and a cube has a spike.
#'
#' @inheritParams margin_scales
#' @param widths A numeric vector with an element for each margin.
#' @noRd
is_irregular <- function(margins, widths) {
  scaled <- margins / rep(widths, each = nrow(margins))
  above <- colSums(scaled > 0 & scaled < 1 / 2)
  below <- colSums(scaled < 0 & scaled > -1 / 2)
  pmax(above, below) > 25 + 6 * pmin(above, below) |
    colSums(abs(scaled) < 1 / 32) > 10 + (above + below) / 6
}

#' For each margin, how far from 0 the nearest value lies that three paths share, as a cap would
#'
#' @inheritParams is_irregular
#' @noRd
distance_to_atoms <- function(margins, widths) {
  sorted <- sort_columns(margins)
  later <- sorted[-(1:2), , drop = FALSE]
  gaps <- later - sorted[seq_len(nrow(later)), , drop = FALSE]
  apply(ifelse(gaps < 1e-9 * rep(widths, each = nrow(gaps)), abs(later), Inf), 2, min)
}

#' @param values A numeric matrix.
#' @noRd
sort_columns <- function(values) {
  matrix(values[order(col(values), values, method = "radix")], nrow(values))
}
