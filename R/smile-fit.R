# Fits all smiles at once: robust least squares in implied volatility, plus `roughness()`.

fit_settings <- list(
  most_smiles = 500,
  # The least noise that quotes are credited with, as a share of their typical volatility.
  least_noise = 2.5e-4,
  # A miss is pressed on harder, by `edge`, once it passes the share `inside` of the half spread.
  inside = 0.7, edge = 2,
  # A miss counts less and less (Cauchy's loss) beyond both so many times its tolerance, and this
  # share of its volatility.
  robust = 5, robust_share = 0.01
)

#' Fit smiles that are free of arbitrage
#'
#' The quotes are first taken as very noisy, which gives nearly flat smiles, and then by stages as
#' fairly precise. From there the noise moves, up or down, until it meets what the fit leaves
#' unexplained. So exact quotes are matched closely, and noisy ones are not chased.
#'
#' @param quotes A data frame by maturity and strike, with `maturity`, `moneyness`, `vol`, and in
#'   volatility the `half_spread` and the `rounding` of the price, which are 0 where there is none.
#' @param start `NULL`, or smiles of the same maturities that are free of arbitrage and fit nearly.
#' @return A list: the `smiles`, the `fitted` volatilities and the `noise`.
#' @noRd
fit_smiles <- function(quotes, start = NULL) {
  smiles <- start %||% flat_smiles(quotes)
  problem <- list(
    quotes = quotes, plan = roughness_plan(smiles),
    points = spline_points(smiles, match(quotes$maturity, smiles$maturities), quotes$moneyness)
  )
  stage <- function(coefficients, noise) {
    smiles$coefficients <- coefficients
    list(smiles = smiles, fitted = fitted_vols(problem, coefficients), noise = noise)
  }
  advance <- function(stages, noise, precision = 1e-2) {
    coefficients <- descend(problem, stages[[1]]$smiles$coefficients, noise, precision)
    c(list(stage(coefficients, noise)), stages)
  }
  typical <- stats::median(quotes$vol)
  # Noise far below the spreads would change nothing.
  least <- max(fit_settings$least_noise * typical, min(quotes$half_spread) / 4)
  wanted <- function(stage) max(unexplained(quotes, stage$fitted), least, stage$noise / 3)
  schedule <- typical / c(if (is.null(start)) c(10, 30, 90), 270)
  stages <- Reduce(advance, schedule, list(stage(smiles$coefficients, schedule[1])))
  direction <- sign(wanted(stages[[1]]) - stages[[1]]$noise)
  while (direction * log(wanted(stages[[1]]) / stages[[1]]$noise) > 0.2) {
    stages <- advance(stages, wanted(stages[[1]]))
  }
  stages <- advance(stages, stages[[1]]$noise, 1e-4)
  # The penalty holds only at its own points, so a stiffer stage may be needed. The first passes.
  Find(function(stage) is_arbitrage_free(stage$smiles), stages)
}

#' Flat smiles near the quotes at the money, whose total variance rises
#'
#' @inheritParams fit_smiles
#' @noRd
flat_smiles <- function(quotes) {
  maturities <- sort(unique(quotes$maturity))
  if (length(maturities) > fit_settings$most_smiles) {
    abort(
      sprintf("`quotes` must have at most %d maturities.", fit_settings$most_smiles),
      sprintf("It has %s.", format_count(length(maturities)))
    )
  }
  slice <- match(quotes$maturity, maturities)
  vols <- vapply(split(quotes, slice), function(one) {
    stats::median(one$vol[utils::head(order(abs(one$moneyness)), 3)])
  }, 0, USE.NAMES = FALSE)
  # `isoreg()` crashes on an infinity; `implied_quotes()` keeps both factors in range.
  rising <- exp(stats::isoreg(log(vols^2 * maturities))$yf)
  variances <- cumsum(pmax(diff(c(0, rising)), 0.1 * rising * diff(c(0, maturities)) / maturities))
  scales <- sqrt(variances)
  # The wings need room beyond the last quotes in which to level off.
  span <- max(asinh(abs(quotes$moneyness) / scales[slice]), 2.5) + 2
  knots <- 2 * ceiling(span / knot_spacing) + 1
  new_smiles(maturities, scales, matrix(log(variances), knots, length(maturities), byrow = TRUE))
}

#' @param problem A list: the `quotes`, their `points` on the smiles, and the `plan` of roughness.
#' @param coefficients A matrix, as in `new_smiles()`.
#' @noRd
fitted_vols <- function(problem, coefficients) {
  sqrt(exp(spline_at(problem$points, coefficients)) / problem$quotes$maturity)
}

#' The size of the misses beyond the spreads, by a mean that a few wild quotes do not move
#'
#' Runs of like misses are not noise, but show a fit that is still too stiff, so they give 0. Nor
#' can the quotes that a smile needs for its level, skew and curvature show any noise.
#'
#' @inheritParams fit_smiles
#' @param fitted A numeric vector of volatilities.
#' @noRd
unexplained <- function(quotes, fitted) {
  miss <- fitted - quotes$vol
  size <- pmax(abs(miss) - quotes$half_spread - quotes$rounding, 0)
  size <- pmin(size, stats::quantile(size, 0.8, type = 1))
  excess <- sign(miss) * size
  count <- length(excess)
  in_runs <- sum(excess[-1] * excess[-count]) > 0.2 * sum(excess^2)
  needed <- min(3 * length(unique(quotes$maturity)), 3 + count / 2)
  if (in_runs) 0 else mean(size) * max(1 - (needed / count)^2, 0)
}

#' The cost of the fit, and its Gauss-Newton model
#'
#' @inheritParams fitted_vols
#' @param noise A number: the error in volatility that every quote may have.
#' @return A list: the `cost`, and a function that returns the `linear` model's `residuals` and
#'   `jacobian`.
#' @noRd
fit_cost <- function(problem, coefficients, noise) {
  quotes <- problem$quotes
  fitted <- fitted_vols(problem, coefficients)
  miss <- fitted - quotes$vol
  # An error that is uniform over a spread has a third of its half width's square as variance.
  tolerance <- sqrt((quotes$half_spread^2 + quotes$rounding^2) / 3 + noise^2)
  beyond <- sign(miss) * pmax(abs(miss) - fit_settings$inside * quotes$half_spread, 0)
  edge <- (fit_settings$edge * quotes$half_spread / tolerance)^2 * (beyond != 0)
  squares <- (miss^2 + edge * beyond^2) / tolerance^2
  level <- pmin(quotes$vol, 3 * stats::median(quotes$vol))
  limit <- pmax(fit_settings$robust, fit_settings$robust_share * level / tolerance)^2
  penalty <- roughness(problem$plan, coefficients)
  linear <- function() {
    weight <- sqrt((1 + edge) / (1 + squares / limit)) / tolerance
    of_vols <- problem$points$value * fitted / 2
    list(
      residuals = c(weight * (miss + edge * beyond) / (1 + edge), penalty$residuals),
      jacobian = rbind(
        sparse_rows(problem$points$index, weight * of_vols, length(coefficients)),
        penalty$jacobian()
      )
    )
  }
  list(cost = sum(limit * log1p(squares / limit), penalty$residuals^2), linear = linear)
}

#' Lower the cost by Gauss-Newton steps, each halved until it helps
#'
#' @inheritParams fit_cost
#' @param precision A number: the share of the cost below which a gain ends the search.
#' @return The coefficients.
#' @noRd
descend <- function(problem, coefficients, noise, precision) {
  current <- fit_cost(problem, coefficients, noise)
  for (iteration in 1:30) {
    step <- gauss_newton_step(current$linear())
    for (length in 2^-(0:12)) {
      trial <- fit_cost(problem, coefficients + length * step, noise)
      if (isTRUE(trial$cost < current$cost)) break
    }
    if (!isTRUE(trial$cost < current$cost)) break
    coefficients <- coefficients + length * step
    gain <- current$cost - trial$cost
    current <- trial
    if (gain < precision * length * (current$cost + 1)) break
  }
  coefficients
}

#' @param linear A list of `residuals` and their sparse `jacobian`.
#' @return A numeric vector: the step that makes their squares least, or 0 if rounding hides it.
#' @noRd
gauss_newton_step <- function(linear) {
  # With columns of length 1, a ridge just above rounding keeps the matrix positive definite.
  scale <- 1 / sqrt(Matrix::colSums(linear$jacobian^2) + 1e-4)
  scaled <- linear$jacobian %*% Matrix::Diagonal(x = scale)
  # A handler that jumps out of CHOLMOD's warning corrupts its workspace, so none may see one.
  factor <- tryCatch(
    suppressWarnings(Matrix::Cholesky(Matrix::crossprod(scaled), super = TRUE, Imult = 1e-13)),
    error = function(failure) NULL
  )
  if (is.null(factor)) {
    return(0 * scale)
  }
  -scale * as.vector(Matrix::solve(factor, Matrix::crossprod(scaled, linear$residuals)))
}
