# Several exercise rights. There is a policy for each number of them that is left. It weighs the
# payoff against what keeping the right adds to the others, which exercise would make wait.

#' For each date of a regression, the first on which a right may follow one used then
#'
#' @param regression A `new_regression()`.
#' @return Positions among its dates, or one more than their number where there is none.
#' @noRd
next_steps <- function(regression) {
  dates <- regression$dates
  open <- which(dates %in% regression$exercise$times)
  # A wait that ends on a date, up to rounding, is over.
  earliest <- pmax(dates + regression$exercise$refraction - 1e-9, dates)
  c(open, length(dates) + 1)[findInterval(earliest, dates[open]) + 1]
}

#' How many of the rights there is time to use
#'
#' @inheritParams next_steps
#' @noRd
usable_rights <- function(regression) {
  following <- next_steps(regression)
  step <- match(regression$exercise$times[1], regression$dates)
  count <- 0
  while (step <= length(following) && count < regression$exercise$rights) {
    count <- count + 1
    step <- following[step]
  }
  count
}

#' Train a policy for each number of rights
#'
#' @inheritParams next_steps
#' @inheritParams train_policies
#' @return A list of one policy with its number of `rights`. Each date's coefficients are those for
#'   one right left, then for two, and so on.
#' @noRd
train_rights <- function(regression, ...) {
  rights <- usable_rights(regression)
  grids <- rep(list(regression$dates %in% regression$exercise$times), rights)
  policies <- fit_backwards(regression, grids, ..., next_dates = next_steps(regression) - 1)
  joined <- function(part) do.call(Map, c(c, lapply(policies, `[[`, part)))
  list(list(
    continuation = joined("continuation"), martingale = joined("martingale"), rights = rights
  ))
}

#' A sum of terms, with the coefficients for this step and for the rights that were `left`
#'
#' @param name A string: the parameter that holds the coefficients.
#' @param count A number: the length of `terms`.
#' @param terms An expression.
#' @param rights A whole number.
#' @noRd
by_rights_left <- function(name, count, terms, rights) {
  sums <- lapply(seq_len(rights), function(left) {
    coefficients <- fill(quote(values[((step - 1) * rights + left - 1) * count + 1:count]), list(
      values = as.name(name), rights = rights, left = left, count = count
    ))
    call(".combination", coefficients, terms)
  })
  if (rights == 1) {
    return(sums[[1]])
  }
  call("sum", call("*", fill(quote(.held(lag(left) == 1:n)), list(n = rights)), vector_of(sums)))
}

# These replace or join `policy_equations`. `ready` is the step on which the wait ends.
rights_equations <- alist(
  stopping = lag(alive) * .held(lag(ready) <= step) * stop,
  left = lag(left) - stopping,
  alive = if (step == last) 0 else min(left, 1),
  ready = max(lag(ready), stopping * next_steps[step])
)

#' A policy that does today what another does. Today's basis is a constant, and 0 in its other
#' terms.
#'
#' @param policy,other Two `new_fitted_policy()`s with several rights.
#' @noRd
with_todays_choice <- function(policy, other) {
  rights <- other$grids[[1]]$rights
  values <- matrix(other$grids[[1]]$continuation[[1]], ncol = rights)
  terms <- seq_along(policy$regression$labels)
  # With no fit, today is closed.
  policy$grids[[1]]$continuation[[1]] <- c((terms == 1) %o% c(utils::head(values, 1)))
  policy
}
