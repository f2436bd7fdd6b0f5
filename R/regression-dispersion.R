# One policy serves every move of the spots if its training paths start from spots that are spread
# about today's (Rasmussen; Letourneau and Stentoft).

#' A model's layer whose paths leave from random multiples of the spots
#'
#' Today itself is left as it is, so what happens today stays settled.
#'
#' @param dynamics A `new_dynamics()`.
#' @param dispersion A numeric vector: the standard deviation of each multiple's logarithm.
#' @param chances A numeric vector: for each asset, the share of the paths that start with a jump.
#' @noRd
dispersed <- function(dynamics, dispersion, chances = 0) {
  layer <- dynamics$layer
  start <- list(.dispersion = 0 * dispersion)
  values <- c(dynamics$jumps, list(sd = dispersion, count = length(dispersion), chances = chances))
  jump <- quote((runif(count) < chances) * (jump_mean + jump_sd * rnorm(count)))
  values$jump <- if (any(chances > 0)) fill(jump, values) else 0
  draw <- list(.dispersion = fill(
    quote(if (step == 1) sd * rnorm(count) + jump else lag(.dispersion)), values
  ))
  if (is.null(dynamics$spot)) {
    # A user's model reads its spots once, as the first `lag(S)`.
    layer$equations$S <- fill(
      quote(value * if (step == 1) exp(.labelled(.dispersion, value)) else 1),
      list(value = layer$equations$S)
    )
    return(extend_layer(layer, draw, initial = start))
  }
  layer$equations <- lapply(layer$equations, fill, list(spot = quote(.spot)))
  extend_layer(layer, initial = start, c(draw, list(
    .spot = quote(spot * exp(.dispersion)),
    .spot_move = call("log", call("/", quote(.spot), unname(dynamics$spot)))
  )))
}

#' For each asset, the share of the paths that must start with a jump for enough to have one
#'
#' Theta and the derivative in an intensity rest on the value after a jump, however rare that is.
#'
#' @inheritParams anchor_extras
#' @noRd
lacking_jumps <- function(problem) {
  intensity <- problem$dynamics$jumps$intensity %||% 0
  share <- tuning$rare_share * intensity / max(sum(intensity), 1e-300)
  pmax(share - intensity * max(problem$dates), 0)
}

#' Further terms of the basis where the dynamics follow today's spots, which are then state
#'
#' @param problem A `new_problem()`.
#' @return A named list of expressions.
#' @noRd
anchor_extras <- function(problem) {
  assets <- if (problem$dynamics$anchored) seq_along(problem$dynamics$spot)
  terms <- expression(move, move * x[1], move * x[1]^2, move^2, move * x[1]^3, move^2 * x[1])
  # Among many assets, each spot matters little.
  terms <- utils::head(terms, max(12 / max(length(assets), 1), 2))
  extras <- unlist(lapply(assets, function(asset) {
    move <- list(move = call("[", quote(model$.spot_move), asset))
    lapply(terms, function(term) call("*", quote(size), fill(term, move)))
  }))
  stats::setNames(as.list(extras), sprintf("spot move %d", seq_along(extras)))
}
