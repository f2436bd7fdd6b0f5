# The basis of a regression, written in the equation language: products of polynomials in regressors
# that a pilot run has centred and scaled on each date.

# Each family's p[k + 1] from x, p[k] and p[k - 1], where p[0] is 1 and p[-1] is 0.
laguerre_rule <- quote(((2 * k + 1 - x) * last - k * before) / (k + 1))
polynomial_families <- list(
  power = quote(x * last),
  laguerre = laguerre_rule,
  weighted_laguerre = laguerre_rule,
  hermite = quote(x * last - k * before),
  legendre = quote(((2 * k + 1) * x * last - k * before) / (k + 1)),
  chebyshev = quote(min(k + 1, 2) * x * last - before)
)

#' Every way to share out at most `degree` among some regressors
#'
#' @param count,degree Whole numbers.
#' @return A matrix, terms by regressors, in order of total degree.
#' @noRd
total_degree_exponents <- function(count, degree) {
  if (choose(count + degree, degree) > limits$basis) {
    abort(
      sprintf("The basis would have more than %d terms.", limits$basis),
      sprintf("It has degree %d in %s.", degree, count_of(count, "regressor")),
      'Use a lower `degree`, fewer `regressors`, or `basis = "auto"`.'
    )
  }
  exponents <- matrix(0, 1, 0)
  for (regressor in seq_len(count)) {
    choices <- degree - rowSums(exponents) + 1
    rows <- rep(seq_along(choices), choices)
    exponents <- cbind(exponents[rows, , drop = FALSE], sequence(choices) - 1)
  }
  exponents[order(rowSums(exponents), -seq_len(nrow(exponents))), , drop = FALSE]
}

#' The equations of a basis
#'
#' @param features A list from `choose_features()`.
#' @param standards A list from `find_standards()`.
#' @return A list: `equations` that define `scaled` and `terms` from `regressors` and `size`, their
#'   `parameters`, the terms' `labels`, and the polynomials' `exponents`.
#' @noRd
polynomial_basis <- function(features, standards) {
  count <- length(features$labels)
  exponents <- total_degree_exponents(count, features$degree)
  equations <- list(scaled = call(
    "*", call("-", quote(regressors), on_step("centres", count)), on_step("inverse_scales", count)
  ))
  # Bounded regressors keep a polynomial tame on paths beyond those it was fitted on.
  equations$x <- if (features$bounded) {
    quote(scaled / sqrt(1 + scaled^2 * (1 / 16)))
  } else {
    quote(scaled)
  }
  polynomial <- function(k) if (k < 0) 0 else if (k == 0) 1 else as.name(paste0("p", k))
  for (k in seq_len(features$degree) - 1) {
    equations[[paste0("p", k + 1)]] <- fill(polynomial_families[[features$family]], list(
      x = quote(x), k = k, last = polynomial(k), before = polynomial(k - 1)
    ))
  }
  terms <- lapply(seq_len(nrow(exponents)), function(term) {
    used <- which(exponents[term, ] > 0)
    factors <- Map(function(k, at) call("[", polynomial(k), at), exponents[term, used], used)
    # In this order each term is an earlier one times one more factor.
    as.call(c(quote(prod), quote(size), factors))
  })
  labels <- term_labels(exponents, features)
  equations$terms <- vector_of(terms)
  if (features$family == "weighted_laguerre") {
    equations$terms <- fill(quote(c(1, exp(-sum(x) / 2) * terms)), list(terms = equations$terms))
    labels <- c("1", paste("weight *", labels))
  }
  list(
    equations = equations, exponents = exponents, labels = labels,
    parameters = list(centres = c(standards$centres), inverse_scales = 1 / c(standards$scales))
  )
}

#' @param exponents A matrix from `total_degree_exponents()`.
#' @inheritParams polynomial_basis
#' @noRd
term_labels <- function(exponents, features) {
  apply(exponents, 1, function(powers) {
    factors <- if (features$family == "power") {
      paste0(features$labels, ifelse(powers > 1, paste0("^", powers), ""))
    } else {
      sprintf("P%d(%s)", powers, features$labels)
    }
    if (any(powers > 0)) paste(factors[powers > 0], collapse = " * ") else "1"
  })
}

#' Each regressor's centre and scale on each date
#'
#' @param values An array, paths by regressors by dates, from a pilot run.
#' @param eligible A matrix, paths by dates, that is 1 for the paths on which the fit is made.
#' @param family A string: a name in `polynomial_families`.
#' @return A list of two matrices, regressors by dates: `centres` and `scales`.
#' @noRd
find_standards <- function(values, eligible, family) {
  eligible[, colSums(eligible) < 10] <- 1
  for_each_path <- function(by_date) tcrossprod(rep(1, nrow(eligible)), by_date)
  shares <- eligible / for_each_path(colSums(eligible))
  first <- cbind(max.col(t(eligible), "first"), seq_len(ncol(eligible)))
  centres <- scales <- matrix(0, dim(values)[2], ncol(eligible))
  for (at in seq_len(nrow(centres))) {
    x <- `dim<-`(values[, at, ], dim(eligible))
    parts <- x * shares
    centre <- colSums(parts)
    size <- colSums(abs(parts))
    scale <- sqrt(colSums((x - for_each_path(centre))^2 * shares))
    # What varies by rounding error alone must not be magnified.
    steady <- family == "weighted_laguerre" | scale <= 1e-10 * size
    scales[at, ] <- ifelse(steady, size + (size == 0), scale)
    # Its centre is then exact, so that it drops out of the fit even if a Greek later moves it.
    if (family != "weighted_laguerre") centres[at, ] <- ifelse(steady, x[first], centre)
  }
  list(centres = centres, scales = scales)
}

#' The coefficients of powers of the regressors themselves, from those of the scaled regressors
#'
#' @param coefficients A matrix, terms by dates.
#' @inheritParams term_labels
#' @param centres,scales Matrices, regressors by dates.
#' @return A matrix, terms by dates.
#' @noRd
unscaled_powers <- function(coefficients, exponents, centres, scales) {
  # By the binomial theorem, each term adds to those that divide it.
  divides <- matrix(TRUE, nrow(exponents), nrow(exponents))
  for (at in seq_len(ncol(exponents))) {
    divides <- divides & outer(exponents[, at], exponents[, at], "<=")
  }
  pairs <- which(divides, arr.ind = TRUE)
  parts <- coefficients[pairs[, 2], , drop = FALSE]
  for (at in seq_len(ncol(exponents))) {
    to <- exponents[pairs[, 1], at]
    from <- exponents[pairs[, 2], at]
    powers <- function(bases, by) t(outer(bases, 0:max(by), `^`))[by + 1, , drop = FALSE]
    parts <- parts * choose(from, to) * powers(-centres[at, ], from - to) /
      powers(scales[at, ], from)
  }
  rowsum(parts, pairs[, 1])
}
