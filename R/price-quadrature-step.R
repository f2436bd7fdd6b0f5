# One step of the quadrature: the mean of a value under a normal law. All weights are positive,
# which keeps the leading digits of a tiny price, and no panel straddles a kink or a jump, which
# makes the price smooth in the volatility.

# The 12-point Gauss-Legendre rule on (0, 1), by the method of Golub and Welsch. On a panel of
# `width` standard deviations it leaves a relative error well under `accuracy`.
panel_rule <- local({
  jacobi <- matrix(0, 12, 12)
  jacobi[cbind(2:12, 1:11)] <- 1:11 / sqrt(4 * (1:11)^2 - 1)
  spectrum <- eigen(jacobi, symmetric = TRUE)
  list(
    nodes = rev(spectrum$values + 1) / 2, weights = rev(spectrum$vectors[1, ]^2), width = 3.5,
    accuracy = 1e-9
  )
})

#' The `new_slice()` one step earlier
#'
#' @inheritParams with_events
#' @param step A list: the `drift`, `sd` and `discount` of the step, and in standard deviations the
#'   `depth` of the tail in which the price lies and the `cutoff` beyond which nothing counts.
#' @param range A numeric vector: the bounds on x at the end of the step.
#' @noRd
step_before <- function(slice, claim, step, range) {
  if (claim$continuous) step[c("barrier", "side")] <- claim[c("barrier", "side")]
  ends <- pmin(pmax(range, slice$limits[1]), slice$limits[2])
  edges <- panel_edges(slice, step, ends)
  widths <- diff(edges)
  nodes <- c(outer(panel_rule$nodes, widths) + rep(edges[-length(edges)], each = 12))
  values <- slice$value(c(ends[1] - 1e-12, nodes, ends[2] + 1e-12))
  masses <- c(outer(panel_rule$weights, widths)) * values[seq_along(nodes) + 1]
  value <- function(x) {
    tails <- values[1] * tail_mass(x, ends[1], -1, step) +
      values[length(values)] * tail_mass(x, ends[2], 1, step)
    rebate <- if (claim$continuous && claim$rebate != 0) claim$rebate * hit_values(x, step) else 0
    step$discount * (normal_sums(x, nodes, masses, step) + tails) + rebate
  }
  lowest <- min(ends[1], step$barrier) - step$drift - step$sd * (step$cutoff + step$sd)
  new_slice(value, step$sd, limits = c(lowest, Inf))
}

#' @inheritParams step_before
#' @param ends A numeric vector: the first edge and the last.
#' @noRd
panel_edges <- function(slice, step, ends) {
  width <- panel_rule$width * min(step$sd, slice$sd, 1)
  # Beside a break the integrand can fall as fast as a far tail, or as the chance of no hit rises.
  steepness <- 1 + step$depth + if (is.null(step$barrier)) 0 else 2 + 2 * abs(step$drift) / step$sd
  halves <- width / 2^seq_len(ceiling(log2(max(steepness / 2.5, 1))))
  inner <- c(outer(c(0, -halves, halves), slice$breaks, `+`), slice$edges)
  cut_panels(sort.int(unique(c(ends, inner[which(inner > ends[1] & inner < ends[2])]))), width)
}

#' Cut each gap between edges into equal parts
#'
#' @param edges An increasing numeric vector.
#' @param width A positive number: the longest part.
#' @noRd
cut_panels <- function(edges, width) {
  gaps <- diff(edges)
  parts <- ceiling(gaps / width)
  if (sum(parts) > 2e5) {
    abort(
      "The price cannot be computed on a grid of any usable size.",
      "Two dates nearly coincide, or the dividends take nearly all of the asset's price."
    )
  }
  c(edges[1], rep(edges[-1], parts) - rep(gaps / parts, parts) * sequence(parts, parts - 1, -1))
}

#' For each start, the sum of masses times the density of arriving at their nodes with no hit
#'
#' @param x A numeric vector: the starts.
#' @param nodes,masses Numeric vectors, of which the first increases.
#' @inheritParams step_before
#' @noRd
normal_sums <- function(x, nodes, masses, step) {
  centres <- x + step$drift
  first <- findInterval(centres - step$sd * step$cutoff, nodes) + 1L
  counts <- findInterval(centres + step$sd * (step$cutoff + step$sd), nodes) - first + 1L
  sums <- numeric(length(x))
  # Starts with bands of like length share a matrix, of a size that bounds the memory.
  left <- order(counts, decreasing = TRUE)[seq_len(sum(counts > 0))]
  while (length(left) > 0) {
    band <- counts[left[1]]
    rows <- left[seq_len(min(sum(counts[left] > band / 2), ceiling(2e5 / band)))]
    left <- left[-seq_along(rows)]
    starts <- pmin(first[rows], length(nodes) - band + 1L)
    at <- starts + rep(seq_len(band) - 1L, each = length(rows))
    terms <- masses[at] * exp((nodes[at] - centres[rows])^2 * (-0.5 / step$sd^2))
    if (!is.null(step$barrier)) {
      slopes <- -2 * (x[rows] - step$barrier) / step$sd^2
      terms <- terms * -expm1(slopes * (nodes[at] - step$barrier))
    }
    sums[rows] <- .rowSums(terms, length(rows), band)
  }
  sums / (step$sd * sqrt(2 * pi))
}

#' The probability of ending beyond a point with no hit
#'
#' @inheritParams normal_sums
#' @param end A number: the point.
#' @param direction A number: 1 for above and -1 for below.
#' @noRd
tail_mass <- function(x, end, direction, step) {
  if (is.null(step$barrier)) {
    return(pnorm(direction * (x + step$drift - end) / step$sd))
  }
  start <- step$side * (x - step$barrier)
  drift <- step$side * step$drift
  further <- function(distance) {
    reflected <- pnorm((drift - start - distance) / step$sd, log.p = TRUE)
    pnorm((drift + start - distance) / step$sd) - exp(reflected - 2 * start * drift / step$sd^2)
  }
  beyond <- further(step$side * (end - step$barrier))
  if (direction == step$side) beyond else further(0) - beyond
}

#' For each start, the value of 1 paid at a hit within the step
#'
#' @inheritParams normal_sums
#' @noRd
hit_values <- function(x, step) {
  distances <- step$side * (x - step$barrier)
  near <- distances < abs(step$drift) + step$cutoff * step$sd
  motion <- list(drift = step$side * step$drift, sd = step$sd, discount = step$discount)
  replace(numeric(length(x)), near, vapply(distances[near], hit_value, 0, motion))
}
