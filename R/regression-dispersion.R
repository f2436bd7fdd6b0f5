# One policy serves every move of the spots if its training paths start from spots that are spread
# about today's (Rasmussen; Letourneau and Stentoft).

#' A model's layer whose paths leave from random multiples of the spots
#'
#' Today itself is left as it is, so what happens today stays settled.
#'
#' @param dynamics A `new_dynamics()`.
#' @param dispersion A numeric vector: the standard deviation of each multiple's logarithm.
#' @noRd
dispersed <- function(dynamics, dispersion) {
  layer <- dynamics$layer
  start <- list(.dispersion = 0 * dispersion)
  draw <- list(.dispersion = fill(
    quote(if (step == 1) sd * rnorm(count) else lag(.dispersion)),
    list(sd = dispersion, count = length(dispersion))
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
