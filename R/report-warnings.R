# Warnings of a price that is known to be poor.

#' @inheritParams report
#' @inheritParams warn_of_grid
#' @noRd
warn_of_price <- function(simulation, plan, sums, error, allowed) {
  estimate <- sums$price$estimate
  tolerance <- simulation$request$tolerance
  if ((is.na(error) || error > allowed) && is_clearly_coarse(sums$price, allowed)) {
    problem <- posed_problem(simulation, plan)
    kept <- plan$grid$has_error && !may_add_steps(problem, !is.null(tolerance))
    warn_of_grid(error, allowed, plan$grid$steps, kept)
  }
  warn_if_unreliable(estimate, sums$unseen)
  if (!is.null(tolerance) && min(estimate$se, 2 * estimate$rounding) > tolerance) {
    warn(
      sprintf("`tolerance` of %s is lost in the rounding error of the price.", format(tolerance)),
      sprintf(
        "The run stopped after %s paths, with a standard error of %s.",
        format_count(estimate$paths), format(estimate$se, digits = 2)
      ),
      sprintf("Ask for at least %s.", format(3 * estimate$rounding, digits = 1))
    )
  }
}

#' @param error,allowed,steps Numbers: the grids' error or `NA`, its target, and the time steps.
#' @param kept A flag: were the steps kept as the user gave them?
#' @noRd
warn_of_grid <- function(error, allowed, steps, kept) {
  steps <- count_of(steps, "time step")
  warn(
    if (is.na(error)) {
      sprintf("The error of the %s cannot be estimated, and is not in the interval.", steps)
    } else {
      sprintf(
        "The time grid leaves an error of about %s, which is more than the %s aimed for.",
        format(error, digits = 2), format(allowed, digits = 2)
      )
    },
    if (!is.na(error)) sprintf("The run took %s. The interval includes this `grid_error`.", steps),
    if (kept) "Raise `steps_per_year` or `steps`, or leave them out where they have a default."
  )
}

#' @param estimate A `summarise_price()`.
#' @param unseen A number from `unseen_value()`.
#' @noRd
warn_if_unreliable <- function(estimate, unseen) {
  fix <- 'Use more `paths`, and `reduction = "auto"` if you chose another.'
  unreliable <- "The price and its standard error are unreliable."
  if (any(estimate$doubt == "no_payoff")) {
    warn(
      "No path paid anything, so the price of 0 has no valid standard error.",
      "The option is worthless, or pays too rarely for these paths to show it.", fix
    )
  } else if (any(estimate$doubt == "few_paths")) {
    warn(unreliable, paste(
      "A handful of paths account for nearly all the variance:",
      "the payoff is rare or heavy-tailed."
    ), fix)
  } else if (unseen > 3 * estimate$se) {
    warn(unreliable, sprintf(
      "The model is heavy-tailed: about %s of the price may lie on paths too rare to be sampled.",
      format(unseen, digits = 1)
    ), fix)
  }
}

#' @param result A list of the result's fields.
#' @param policy A `new_fitted_policy()`.
#' @param estimate A list from `decide_today()`.
#' @noRd
warn_of_policy <- function(result, policy, estimate) {
  rarity <- policy$regression$rarity
  lost <- -chooser_sign(policy$regression$exercise) * result$premium
  paying <- rarity$paying * policy$training_paths
  bracket <- "Use `lsm_control(upper_bound = TRUE)` to bracket the value."
  if (estimate$price == 0 || !is.null(estimate$doubt)) {
    NULL
  } else if (lost > 4 * result$premium_se + result$grid_error + 0.005 * abs(result$european)) {
    warn(
      "The price is unreliable: the fitted policy does worse than never exercising early.",
      sprintf("Held to maturity, the option is worth %s.", format(result$european, digits = 4)),
      bracket
    )
  } else if (rarity$at_stake > 0.03 * estimate$size && is.null(result[["upper"]])) {
    warn(
      "The price may be too low: nearly all paths get the least payoff, and may stop too soon.",
      sprintf("What the others get beyond it is worth about %.2g.", rarity$at_stake),
      bracket
    )
  } else if (all(
    !is_exercised_today(estimate), rarity$paying < tuning$rare_share,
    paying < tuning$training$fewest_paying
  )) {
    warn(
      "The price may lack what early exercise adds, and an upper bound may not show it.",
      sprintf(
        "Of the %s paths that trained the policy, about %d are in the money.",
        format_count(policy$training_paths), round(paying)
      ),
      "Use more `training_paths` in `lsm_control()`."
    )
  }
}

#' Is a grid error beyond what is allowed more than the noise of its checks?
#'
#' @param found A price's `measure()`.
#' @param allowed A number.
#' @noRd
is_clearly_coarse <- function(found, allowed) {
  total <- function(part) sum(vapply(found$sources, `[[`, 0, part))
  noise <- total("noise")
  certain <- noise <= tuning$check_noise * allowed || total("error") - noise > allowed
  is.null(found$estimate$doubt) && !isFALSE(certain)
}
