# Conditioning for one asset whose log price is normal once its variances or jumps are known. The
# model then simulates those alone: `S` becomes the conditional mean of the price, and `.hidden` the
# variance that was left out.

#' @inheritParams new_estimator
#' @return A `new_estimator()`, or `NULL` if this conditioning is not wanted or does not apply.
#' @noRd
mixture_estimator <- function(problem, reduction) {
  wanted <- !is.null(problem$dynamics[["mixture"]]) && any(c("auto", "conditional") %in% reduction)
  comparison <- problem$contract[["comparison"]]
  if (!wanted || problem$raw || is_certain(problem) || !is_on_final_price(comparison)) {
    return(NULL)
  }
  others <- setdiff(reduction, "conditional")
  estimator <- new_estimator(as_mixture(problem), if (length(others) > 0) others else "none")
  estimator$reduction <- intersect(reductions, c("conditional", estimator$reduction))
  estimator
}

#' The problem with the payoff's conditional mean as its payoff
#'
#' @inheritParams new_estimator
#' @noRd
as_mixture <- function(problem) {
  mixture <- problem$dynamics$mixture
  comparison <- problem$contract$comparison
  problem$dynamics$mixture <- NULL
  model <- problem$dynamics$layer
  model$equations[c(".move", ".hidden")] <- list(
    mixture$move, call("+", quote(lag(.hidden)), mixture$variance)
  )
  model$initial$.hidden <- 0
  problem$dynamics$layer <- model
  problem$dynamics$factor <- mixture$factor
  problem$contract$layer <- new_layer(list(
    level = comparison$on$level, variance = quote(max(.hidden, 1e-30)),
    payoff = call("*", comparison$cash, random_black(
      comparison, quote(log(level) - variance / 2), quote(variance)
    ))
  ), problem$dates)
  problem
}

#' Does a payoff on one asset compare a positive multiple of its final price with the strike?
#'
#' @param comparison A `new_comparison()` or `NULL`.
#' @noRd
is_on_final_price <- function(comparison) {
  identical(comparison$weights, 1) && is.null(comparison$product) &&
    comparison$on$kind == "basket" && comparison$on$weights > 0
}
