# Warnings of a policy that is known to be poor. Each check returns the lines of one, or `NULL`.

#' @param valuation A `new_valuation()`.
#' @noRd
warn_of_policy <- function(valuation) {
  estimate <- valuation$estimate
  if (is.null(valuation$policy) || estimate$price == 0 || !is.null(estimate$doubt)) {
    return(invisible())
  }
  lines <- worse_than_holding(valuation) %||% stops_on_floor(valuation) %||%
    undertrained(valuation$policy)
  if (!is.null(lines)) warn(lines[1], lines[2], lines[3])
}

bracket_advice <- "Use `lsm_control(upper_bound = TRUE)` to bracket the value."

#' @inheritParams warn_of_policy
#' @noRd
worse_than_holding <- function(valuation) {
  fields <- valuation$fields
  lost <- -chooser_sign(valuation$problem$contract$exercise) * fields$premium
  if (lost > 4 * fields$premium_se + sum(valuation$errors) + 0.005 * abs(fields$european)) {
    c(
      "The price is unreliable: the fitted policy does worse than never exercising early.",
      sprintf("Held to maturity, the option is worth %s.", format(fields$european, digits = 4)),
      bracket_advice
    )
  }
}

#' @inheritParams warn_of_policy
#' @noRd
stops_on_floor <- function(valuation) {
  at_stake <- valuation$policy$regression$floor$at_stake
  if (at_stake > 0.03 * abs(valuation$estimate$price) && is.null(valuation$fields[["upper"]])) {
    c(
      "The price may be too low: nearly all paths get the least payoff, and may stop too soon.",
      sprintf("What the others get beyond it is worth about %s.", format(at_stake, digits = 2)),
      bracket_advice
    )
  }
}

#' @param policy A `new_fitted_policy()`.
#' @noRd
undertrained <- function(policy) {
  paying <- policy$paying * policy$training_paths
  if (!policy$at_once && policy$paying < rare_share && paying < paying_paths$fewest) {
    c(
      "The price may lack what early exercise adds, and an upper bound may not show it.",
      sprintf(
        "Of the %s paths that trained the policy, about %d are in the money.",
        format_count(policy$training_paths), round(paying)
      ),
      "Use more `training_paths` in `lsm_control()`."
    )
  }
}
