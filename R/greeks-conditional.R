# Greeks under conditional Monte Carlo. The price's estimator has the market's numbers built in.
# Here the same conditional mean is written in the model's variables, so that it follows the inputs.
# The direction that is integrated stays fixed among the shocks.

#' @param problem A `new_problem()`.
#' @param base A `new_estimator()` whose draws leave a direction out.
#' @param listed A list from `list_greeks()`.
#' @param shifted A flag: will the inputs be moved, and not only differentiated?
#' @return A `new_layer()` that defines `target`, and where they have a formula the `curvatures`:
#'   the listed second derivatives.
#' @noRd
conditional_layer <- function(problem, base, listed, shifted) {
  # Terms that are not random move with the inputs too, so they are not folded into the strike.
  terms <- problem$terms[["whole"]] %||% problem$terms
  law <- problem$dynamics$law
  # Loadings build up over every step.
  terms$cell <- step_cells(terms$cell, law)
  count <- length(problem$model$spot)
  direction <- on_step("direction", count)
  equations <- c(
    if (is.null(listed$corr)) {
      list(towards = direction)
    } else {
      recorrelate(direction, "towards", listed$corr, quote(model$.pairs_moved))
    },
    list(
      loading = quote(if (t > 0) lag(loading) + model$.sd * towards else lag(loading)),
      loadings = quote(.history(loading)), along = term_sums(terms, quote(loadings)),
      log_prices = quote(.history(log(S))), logs = log_terms_expression(terms),
      scale = call("*", problem$contract$comparison$cash, quote(model$.discount))
    ),
    if (terms$ranks == 0) moving_sum(problem, terms, base, shifted) else moving_rank(terms)
  )
  second <- listed$rows[!is.na(listed$rows$input2), ]
  if (nrow(second) > 0 && terms$ranks == 0 && is_cellwise(terms)) {
    equations <- c(equations, curvature_equations(terms, second$input, second$input2))
  }
  for (name in intersect(c("target", "curvatures"), names(equations))) {
    equations[[name]] <- reweighted(equations[[name]], 0, base$draws$widths)
  }
  new_layer(
    "greeks", equations, law$times,
    list(direction = c(shock_direction(problem, base$draws$left_out))),
    list(loading = numeric(count))
  )
}

#' The shocks that a unit move along the direction causes, assets by the law's times
#'
#' @inheritParams conditional_layer
#' @param left_out That field of a `new_draws()`.
#' @noRd
shock_direction <- function(problem, left_out) {
  steps <- problem$dynamics$layer$dates
  shocks <- if (length(steps) == 1) {
    left_out$unrotated %*% left_out$unit
  } else {
    leading <- cpp_leading_draws(c(0, steps), left_out$unrotated, length(left_out$unit))
    left_out$unrotated[, leading$factors, drop = FALSE] %*% (left_out$unit * t(leading$increments))
  }
  cbind(if (problem$dates[1] == 0) 0, shocks)
}

#' @inheritParams conditional_layer
#' @param terms Some `lognormal_terms()` that are summed.
#' @noRd
moving_sum <- function(problem, terms, base, shifted) {
  left_out <- base$draws$left_out
  slopes <- if ("terminal" %in% base$reduction && has_forward_slopes(terms) && is_cellwise(terms)) {
    along <- by_term(problem$terms[["whole"]] %||% problem$terms, left_out$cells_along)
    cpp_forward_slopes(terms, drop(along), left_out$root)
  }
  terms$forward <- call(
    "exp", call("+", terms$offset, term_sums(terms, quote(.history(model$.log_forward))))
  )
  sum <- c(terms[c("signs", "strike")], forwards = quote(forwards), loadings = quote(along))
  # The engine's root has no derivative, which a vanilla payoff does not need: it is 0 there.
  refined <- list()
  if (shifted || terms$shape == "digital") refined <- refined_root(sum, quote(found), 30)
  refined$root <- call("if", quote(inside), refined[["root"]] %||% quote(found), quote(found))
  c(refined, list(
    found = call(".held", root_expression(problem$terms, left_out$along, left_out$root)),
    log_terms = quote(estimator$log_terms), inside = quote(abs(found) < 30),
    forwards = quote(exp(logs + along^2 / 2)),
    target = call("*", quote(scale), sum_value(terms, quote(along), slopes))
  ))
}

#' To first order, a best or worst that was lognormal along the direction keeps its leader's loading
#'
#' @param terms Some `lognormal_terms()` that are ranked.
#' @noRd
moving_rank <- function(terms) {
  list(
    chosen = call(if (terms$ranks > 0) "max" else "min", quote(logs)),
    leading = quote(logs == chosen),
    lead = quote(sum(leading * along) / sum(leading)),
    target = call("*", quote(scale), black_expression(
      terms$shape, terms$sign, quote(chosen), quote(lead^2), terms$strike
    ))
  )
}

#' Second derivatives in the spots, in which the sum is linear
#'
#' With f the sum less the strike, the root r moves by -f_a / f' with spot a. A vanilla payoff's
#' delta changes only through r, and a digital's value depends on nothing else.
#'
#' @inheritParams moving_sum
#' @param a,b Numeric vectors: the pairs of inputs.
#' @noRd
curvature_equations <- function(terms, a, b) {
  curvature <- if (terms$shape == "vanilla") {
    quote(rise * moves[a] * moves[b])
  } else {
    quote(sign * (
      (found + sum(along^2 * parts) / rise) * moves[a] * moves[b] +
        (bends[a] * moves[b] + moves[a] * bends[b]) / rise
    ))
  }
  values <- list(a = a, b = b, sign = terms$sign, signs = terms$signs, none = numeric(length(a)))
  lapply(X = expression(
    parts = signs * exp(logs + along * found),
    rise = sum(along * parts),
    moves = -.gradient(sum(parts)) / rise,
    bends = .gradient(rise),
    curvatures = if (inside) scale * exp(-found^2 / 2) / sqrt(2 * pi) * curvature else none
  ), fill, c(values, curvature = fill(curvature, values)))
}
