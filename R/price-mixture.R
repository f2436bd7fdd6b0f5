# Conditioning for one asset whose log price is normal once its variances or jumps are known. The
# model then simulates those alone: `S` becomes the conditional mean of the price, and `.hidden` the
# variance that was left out.

#' @param problem A `new_problem()`.
#' @return The problem with the payoff's conditional mean as its payoff, or `NULL` if there is none.
#' @noRd
as_mixture <- function(problem) {
  mixture <- problem$dynamics[["mixture"]]
  comparison <- problem$contract[["comparison"]]
  if (is.null(mixture) || problem$raw || length(problem$dates) > 1 || !identical(comparison$weights, 1) ||
    comparison$on$kind != "basket" || comparison$on$weights < 0 || !is.null(comparison$product)) {
    return(NULL)
  }
  model <- problem$dynamics$layer
  model$equations[c(".move", ".hidden")] <- list(mixture$move, call("+", quote(lag(.hidden)), mixture$variance))
  model$initial$.hidden <- 0
  problem$dynamics$layer <- model
  problem$dynamics$factor <- mixture$factor
  problem$contract$layer <- new_layer(list(
    level = comparison$on$level, variance = quote(max(.hidden, 1e-30)),
    payoff = call("*", comparison$cash, random_black(comparison, quote(log(level) - variance / 2), quote(variance)))
  ), problem$dates)
  problem
}
