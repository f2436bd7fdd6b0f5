# The basis of a valuation. Its splines are multiquadrics, sqrt((x - knot)^2 + width^2), with knots
# at quantiles of each date's paths. They are smooth, and straight beyond the last knot.

# The knots, as the standard normal's quantiles: for the main regressor, and for other curved ones.
spline_scores <- list(
  main = seq(-2.4, 2.4, length.out = 12), curved = seq(-1.8, 1.8, length.out = 5)
)

spline_equations <- alist(
  x = (regressors - centres) * inverse_scales,
  curved = c(x[bent], sum(x * direction)[indexed]),
  gaps = curved[of] - knots,
  roots = sqrt(gaps^2 + widths^2),
  bends = used * (roots - widths),
  tame = x[partners] / sqrt(1 + x[partners]^2 / 16),
  coarse = c(x[1], bends[few], kinks),
  terms = c(1, x, bends, kinks, tame[-1]^2, coarse[crossed] * tame[with]),
  basis = c(living * terms, (running - living) * c(1, x[states])),
  steps = used[main] * gaps[main] / roots[main],
  few_positions = living * c(1, steps[few[2:3]]),
  positions = living * c(1, steps, kink_steps, tame[-1], steps[few[3]] * tame[-1])
)

#' @param pilot A list from `survey_valuation()`.
#' @param roles A character vector from `valuation_state()`.
#' @param kinks A value from `kink_terms()`.
#' @return A list: the `equations` for the `basis` and for the controls' `positions`, their
#'   `parameters`, and the `size` of the basis.
#' @noRd
spline_basis <- function(pilot, roles, kinks) {
  bent <- which(roles %in% c("main", "curved"))
  # The best sum of the regressors finds what matters in a payoff of several: an average, or
  # weights.
  indexed <- length(roles) > 1
  scores <- spline_scores[c("main", rep("curved", length(bent) - 1), if (indexed) "main")]
  if (indexed) scores[[length(scores)]] <- spline_scores$main[c(TRUE, FALSE)] + 0.2
  found <- lapply(pilot$dates, date_splines, bent, indexed, scores)
  parameters <- lapply(stats::setNames(nm = names(found[[1]])), function(name) {
    unlist(lapply(found, `[[`, name))
  })
  values <- Map(
    function(name, one) on_step(paste0("all_", name), length(one)), names(found[[1]]), found[[1]]
  )
  partners <- c(
    1, utils::head(c(which(roles == "state"), which(roles %in% c("curved", "linear"))), 6)
  )
  few <- c(2, 5, 8, 11)
  coarse <- 1 + length(few) + length(kinks$levels)
  others <- seq_along(partners)[-1]
  values <- c(values, list(
    bent = bent, indexed = seq_len(indexed), of = rep(seq_along(scores), lengths(scores)),
    partners = partners, few = few, main = seq_along(spline_scores$main),
    states = which(roles == "state"),
    crossed = rep(seq_len(coarse), length(others)), with = rep(others, each = coarse)
  ))
  equations <- c(spline_equations, kink_equations(kinks))
  empty <- c(
    names(Filter(function(value) length(value) == 0, values)),
    if (is.null(kinks)) c("kinks", "kink_steps")
  )
  equations <- lapply(equations, without_empty, empty, length(others) == 0)
  list(
    equations = lapply(equations, fill, values),
    parameters = c(
      stats::setNames(parameters, paste0("all_", names(parameters))),
      kink_width = list(c(kinks$width, 0))
    ),
    size = 2 + length(roles) + sum(lengths(scores)) + length(kinks$levels) +
      length(others) * (1 + coarse) + length(values$states)
  )
}

#' The language has no empty vectors, so elements of `c()` that would be are left out
#'
#' @param code An expression.
#' @param empty A character vector: the names that have no elements.
#' @param alone A flag: is `tame[-1]` empty too?
#' @noRd
without_empty <- function(code, empty, alone) {
  rewritten(code, function(part) {
    if (is_call_to(part, "c")) {
      lacks <- function(element) any(c(empty, if (alone) "tame") %in% all.names(element))
      stays <- function(element) "running" %in% all.names(element) || !lacks(element)
      kept <- Filter(stays, as.list(part)[-1])
      vector_of(lapply(kept, without_empty, empty, alone))
    }
  })
}

#' @inheritParams spline_basis
#' @noRd
kink_equations <- function(kinks) {
  if (!is.null(kinks)) {
    values <- list(levels = kinks$levels, width = on_step("kink_width", length(kinks$levels)))
    lapply(FUN = fill, values = values, expression(
      beyond = if (step > 1) (level - levels) / width else 0 * levels,
      kink_roots = sqrt(beyond^2 + 1),
      kinks = (kink_roots - 1) * (width * inverse_scales[1]),
      kink_steps = beyond / kink_roots
    ))
  }
}

#' One date's standards and knots
#'
#' @param seen A list: an element of the `dates` of `survey_valuation()`.
#' @param bent A numeric vector: the regressors that have splines.
#' @param indexed A flag: does their best sum have some too?
#' @param scores A list with the `spline_scores` of each of those.
#' @noRd
date_splines <- function(seen, bent, indexed, scores) {
  x <- seen$regressors
  centres <- colMeans(x)
  scales <- sqrt(colMeans(t(t(x) - centres)^2))
  # What varies by rounding error alone must not be magnified.
  steady <- scales <= 1e-10 * abs(centres)
  centres[steady] <- x[1, steady]
  scales[steady] <- abs(centres[steady]) + (centres[steady] == 0)
  x <- t((t(x) - centres) / scales)
  slopes <- cpp_control_slopes(seen$futures, x)
  direction <- slopes / max(stats::sd(x %*% slopes), 1e-100)
  curved <- cbind(x[, bent, drop = FALSE], if (indexed) x %*% direction)
  knots <- lapply(seq_along(scores), function(at) {
    sort.int(curved[, at], method = "quick")[ceiling(nrow(x) * stats::pnorm(scores[[at]]))]
  })
  widths <- lapply(knots, function(own) {
    gaps <- diff(own)
    pmax((c(gaps[1], gaps) + c(gaps, gaps[length(gaps)])) / 2, 0.05)
  })
  used <- vapply(knots, function(own) own[length(own)] - own[1] > 1e-6, NA)
  list(
    centres = centres, inverse_scales = 1 / scales, direction = direction, knots = unlist(knots),
    widths = unlist(widths), used = rep(used + 0, lengths(knots))
  )
}
