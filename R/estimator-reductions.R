# The variance reductions, by the names that `price(reduction = )` takes.

#' @param words A string, for `explain()`.
#' @param control For a control variate, a function of the `new_problem()` and the `draw_layout()`
#'   that returns a `new_control()`. The others change the draws or the policy.
#' @param automatic `NULL`, or a function of the same: is it worth its cost beside Sobol points?
#' @noRd
new_reduction <- function(words, control = NULL, automatic = NULL) {
  list(words = words, control = control, automatic = automatic)
}

reduction_table <- list(
  antithetic = new_reduction("antithetic paths"),
  sobol = new_reduction("scrambled Sobol points"),
  lattice = new_reduction("shifted lattice rules"),
  conditional = new_reduction("conditional Monte Carlo"),
  terminal = new_reduction(
    "the final prices as controls", terminal_control,
    function(problem, draws) {
      dynamics <- problem$dynamics
      # Beyond the lognormal, prices have tails that Sobol points cover poorly.
      heavy <- is.null(dynamics$law) && !is.null(dynamics$forwards) && is_vanilla(problem$contract)
      smooth <- !is.null(draws$left_out) && has_forward_slopes(problem$terms)
      is.null(dynamics$smile) && (heavy || smooth) || has_known_forward(problem)
    }
  ),
  mean_mc = new_reduction("Mean Monte Carlo controls", mean_mc_control),
  geometric = new_reduction("the geometric average as a control", geometric_control),
  european = new_reduction("the European option as a control", european_control),
  vanilla = new_reduction(
    "vanilla options as controls", vanilla_control,
    function(problem, draws) !is.null(problem$dynamics$smile) && !has_known_forward(problem)
  ),
  martingale = new_reduction("martingale controls")
)

reductions <- names(reduction_table)
control_builders <- Filter(is.function, lapply(reduction_table, `[[`, "control"))
automatic_rules <- Filter(is.function, lapply(reduction_table, `[[`, "automatic"))

#' @param problem A `new_problem()`.
#' @param draws A `draw_layout()`.
#' @noRd
automatic_controls <- function(problem, draws) {
  chosen <- NULL
  for (name in names(automatic_rules)) {
    if (automatic_rules[[name]](problem, draws)) chosen <- c(chosen, name)
  }
  chosen
}

#' @inheritParams price
#' @noRd
check_reduction <- function(reduction) {
  reduction <- check_choice(reduction, "reduction", c("auto", "none", reductions), several = TRUE)
  if (length(reduction) == 1) {
    return(reduction)
  }
  alone <- reduction[reduction %in% c("auto", "none")]
  if (length(alone) > 0 && any(reduction != alone[1])) {
    abort(sprintf('`reduction = "%s"` cannot be combined with other methods.', alone[1]))
  }
  if (all(c("sobol", "lattice") %in% reduction)) {
    abort('`reduction` can have "sobol" or "lattice", but not both.')
  }
  if (length(alone) > 0) alone[1] else reductions[reductions %in% reduction]
}

#' @param method A string: one of `reductions`.
#' @param reason A string.
#' @noRd
refuse_reduction <- function(method, reason) {
  abort(
    sprintf('`reduction = "%s"` does not apply here.', method), reason,
    'Leave it out, or use `reduction = "auto"`.', kind = "reduction"
  )
}
