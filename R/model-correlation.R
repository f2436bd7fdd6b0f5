#' Nearest valid correlation matrix
#'
#' Correlations that were estimated pair by pair, rounded or stressed by hand often do not form a
#' valid matrix. The models refuse such a matrix and never change it silently. This function finds
#' the nearest valid one in the Frobenius norm, by Higham's alternating projections as
#' [Matrix::nearPD()] implements them.
#'
#' @param corr A square numeric matrix or data frame: symmetric, with ones on the diagonal.
#' @return A numeric matrix with the names of `corr`. A valid matrix is returned unchanged.
#' @examples
#' stressed <- rbind(c(1, 0.9, 0.7), c(0.9, 1, -0.4), c(0.7, -0.4, 1))
#' repair_correlation(stressed)
#' @export
repair_correlation <- function(corr) {
  if (missing(corr)) corr <- NULL
  corr <- as_correlation(corr, "corr", largest = limits$magnitude)
  if (!is.null(correlation_factor(corr))) {
    return(corr)
  }
  nearest <- suppressWarnings(Matrix::nearPD(corr, corr = TRUE, maxit = 1000, base.matrix = TRUE))
  if (!nearest$converged) {
    warn("The search stopped after 1,000 steps: the result is valid, but may not be the nearest.")
  }
  structure((nearest$mat + t(nearest$mat)) / 2, dimnames = dimnames(corr))
}

#' Check a correlation argument's own form: one number, or a matrix
#'
#' @param corr The value to check; `NULL` passes.
#' @param name A string: the argument's name.
#' @noRd
check_correlation <- function(corr, name = "corr") {
  if (is.null(corr)) {
    NULL
  } else if (is.null(dim(corr)) && length(corr) == 1) {
    check_number(corr, name, lower = -1, upper = 1)
  } else {
    as_correlation(corr, name)
  }
}

#' The full matrix for a model's assets, in their order
#'
#' @param corr `NULL`, a number or a matrix, from `check_correlation()`.
#' @param assets A list with the assets' `count` and `names`.
#' @noRd
expand_correlation <- function(corr, assets) {
  if (is.null(corr) && assets$count > 1) {
    abort(
      "`corr` is required for more than one asset.",
      fix = "Give a matrix, or one number for all pairs; `corr = 0` makes the assets independent."
    )
  }
  if (is.matrix(corr)) {
    order <- asset_order(nrow(corr), rownames(corr), "corr", assets)
    corr <- corr[order, order, drop = FALSE]
  } else {
    corr <- matrix(corr %||% 1, assets$count, assets$count)
    diag(corr) <- 1
  }
  dimnames(corr) <- if (!is.null(assets$names)) list(assets$names, assets$names)
  corr
}

#' Check all that a correlation matrix must be, apart from positive semidefinite
#'
#' @param corr The value to check.
#' @param name A string: the argument's name.
#' @param largest A number: the largest entry allowed.
#' @return An exactly symmetric matrix with a unit diagonal.
#' @noRd
as_correlation <- function(corr, name, largest = 1) {
  rounding <- 1e-6
  corr <- as_square_matrix(corr, name)
  refuse_entry <- function(wrong, demand, fix = NULL) {
    at <- which(wrong, arr.ind = TRUE)[1, ]
    abort(
      sprintf("`%s` must %s.", name, demand),
      sprintf("Row %d, column %d is %s.", at[1], at[2], format(corr[at[1], at[2]])), fix
    )
  }
  if (!all(is.finite(corr))) refuse_entry(!is.finite(corr), "be finite, with nothing missing")
  diagonal <- seq.int(1, length(corr), by = nrow(corr) + 1)
  if (any(abs(corr[diagonal] - 1) > rounding)) {
    refuse_entry(
      row(corr) == col(corr) & abs(corr - 1) > rounding, "have ones on its diagonal",
      "Is it a covariance matrix? `cov2cor()` turns one into correlations."
    )
  }
  mirrored <- t(corr)
  if (any(abs(corr - mirrored) > rounding)) {
    refuse_entry(abs(corr - mirrored) > rounding, "be symmetric", "Fill both triangles alike.")
  }
  if (any(abs(corr) > largest + rounding)) {
    refuse_entry(abs(corr) > largest + rounding, "lie between -1 and 1")
  }
  corr <- (corr + mirrored) / 2
  corr[diagonal] <- 1
  corr
}

#' @inheritParams as_correlation
#' @noRd
as_square_matrix <- function(corr, name) {
  given <- corr
  corr <- plain_numbers(corr, name)
  if (is.data.frame(corr)) corr <- without_label_column(corr)
  if (is.object(corr) && length(dim(corr)) == 2) corr <- unclass(as.matrix(corr))
  if (!all(is.matrix(corr), is.numeric(corr), NROW(corr) == NCOL(corr), length(corr) > 0)) {
    abort(
      sprintf("`%s` must be a square numeric matrix.", name),
      sprintf("It is %s.", describe(given))
    )
  }
  check_asset_count(nrow(corr), name)
  lapply(dimnames(corr), check_encoding, name)
  if (is.null(dimnames(corr))) corr else align_names(corr, name)
}

#' `read.csv()` leaves a matrix's row names in a first column
#'
#' @param table A data frame.
#' @noRd
without_label_column <- function(table) {
  labelled <- ncol(table) == nrow(table) + 1 && !is.numeric(table[[1]])
  if (labelled) `rownames<-`(as.matrix(table[-1]), as.character(table[[1]])) else table
}

#' Give rows and columns the same names in the same order
#'
#' @param corr A square matrix with row or column names.
#' @param name A string: the argument's name.
#' @noRd
align_names <- function(corr, name) {
  # Names that R made up are no asset names.
  meant <- function(labels) {
    if (!identical(sub("^[VX]", "", labels), as.character(seq_len(nrow(corr))))) labels
  }
  rows <- meant(rownames(corr)) %||% meant(colnames(corr))
  columns <- meant(colnames(corr)) %||% rows
  if (!identical(rows, columns)) {
    assets <- list(count = nrow(corr), names = make.names(rows))
    order <- asset_order(ncol(corr), make.names(columns), sprintf("colnames(%s)", name), assets)
    corr <- corr[, order, drop = FALSE]
  }
  dimnames(corr) <- if (!is.null(rows)) list(rows, rows)
  corr
}

#' A matrix `L` with `L %*% t(L)` equal to `corr`, and as many columns as `corr` has rank
#'
#' @param corr A symmetric matrix with a unit diagonal.
#' @return The factor, or `NULL` if `corr` is not positive semidefinite.
#' @noRd
correlation_factor <- function(corr) {
  dimnames(corr) <- NULL
  upper <- tryCatch(chol.default(corr), error = function(error) NULL)
  if (!is.null(upper) && min(diag(upper)) > 1e-4) {
    return(t(upper))
  }
  # Pivoting finds the rank of a singular matrix, but does not notice an indefinite one.
  factor <- cpp_pivoted_cholesky(corr, 1e-12)
  if (isTRUE(max(abs(tcrossprod(factor) - corr)) <= 1e-8)) factor
}

#' As `correlation_factor()`, with an error for an invalid matrix
#'
#' @inheritParams correlation_factor
#' @param name A string: the argument's name.
#' @noRd
check_factor <- function(corr, name = "corr") {
  remembered("factor", corr, correlation_factor) %||% abort(
    sprintf("`%s` is not a valid correlation matrix.", name),
    sprintf(
      "Its smallest eigenvalue is %s.",
      format(smallest_eigenvalue(corr), digits = 3)
    ),
    sprintf("`repair_correlation(%s)` returns the nearest valid one.", name)
  )
}

#' @param corr A symmetric matrix.
#' @noRd
smallest_eigenvalue <- function(corr) min(eigen(corr, symmetric = TRUE, only.values = TRUE)$values)

#' @param corr A correlation matrix.
#' @noRd
has_full_rank <- function(corr) smallest_eigenvalue(corr) > 1e-8
