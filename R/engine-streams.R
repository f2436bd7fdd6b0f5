# How samples are spread over streams. A sample is a path or an antithetic pair. Streams are
# independent and count from 1: each is one scramble of Sobol points, or one shift of a lattice
# rule.

# Streams that no estimate uses.
streams <- list(pilot = 0, training = 2^32, bound = 2^33)

# The engine runs this many paths at a time, so a run can be continued only from a multiple.
block_paths <- 128

#' The samples in each stream that give at least so many paths
#'
#' @param paths A number.
#' @param draws A `new_draws()`.
#' @noRd
stream_counts <- function(paths, draws) {
  samples <- max(ceiling(paths / paths_per_sample(draws)), 2)
  if (draws$sobol) {
    points <- stream_points(paths, draws)
    return(rep(points, ceiling(samples / points)))
  }
  count <- min(samples, tuning$streams)
  samples %/% count + (seq_len(count) <= samples %% count)
}

#' The quasi-random points in each stream. Only a power of two of them is evenly spread.
#'
#' @inheritParams stream_counts
#' @noRd
stream_points <- function(paths, draws) {
  2^max(floor(log2(ceiling(paths / paths_per_sample(draws)) / tuning$streams)), 0)
}

#' The start of the same streams: a power of two of samples, and at least a block
#'
#' @param counts A numeric vector: the samples in each stream.
#' @param factor A number: by at least how much to shorten them.
#' @noRd
thinned <- function(counts, factor) {
  if (factor <= 1) counts else pmin(counts, max(2^floor(log2(max(counts) / factor)), block_paths))
}

#' The one segment of a pilot run
#'
#' @param samples A number.
#' @noRd
pilot_segment <- function(samples) cbind(streams$pilot, 0, samples)

#' The mean of each column, and its standard error
#'
#' @param values A matrix, streams by quantities.
#' @inheritParams thinned
#' @noRd
stream_means <- function(values, counts = rep(1, nrow(values))) {
  shares <- counts / sum(counts)
  # Deviations from the first stream keep a constant exact.
  centred <- t(t(values) - values[1, ])
  mean <- colSums(shares * centred)
  variance <- colSums(shares * t(t(centred) - mean)^2) / max(length(shares) - 1, 1)
  list(mean = values[1, ] + mean, se = sqrt(variance))
}
