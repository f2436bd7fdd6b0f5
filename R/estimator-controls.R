# Control variates. A builder takes the `new_problem()` and the `draw_layout()`. If that leaves a
# direction out, a control is replaced by its conditional mean, as the payoff is.

#' A vector of controls
#'
#' @param expression An expression.
#' @param means A numeric vector: the mean of each of its elements.
#' @param exact A flag: is the control the payoff itself?
#' @noRd
new_control <- function(expression, means, exact = FALSE) {
  list(expression = expression, means = means, exact = exact)
}

#' @param problem A `new_problem()`.
#' @param draws A `draw_layout()`.
#' @noRd
terminal_control <- function(problem, draws) {
  along <- draws$left_out$along
  if (!is.null(along)) {
    signs <- problem$terms$signs
    forwards <- call("exp", call("+", along^2 / 2, quote(log_terms)))
    return(new_control(call("*", signs, forwards), signs * problem$terms$forward))
  }
  forwards <- problem$dynamics$forwards %||%
    refuse_reduction("terminal", "This model does not say what its forward prices are.")
  forward <- forwards[, ncol(forwards)]
  # Weights make it meaningful to add up the controls of a large basket.
  weights <- problem$contract[["on"]]$weights %||% (1 / forward)
  new_control(call("*", weights, quote(S)), weights * forward, exact = problem$contract$linear)
}

#' Do the final prices, as controls, leave a contract nothing to sample?
#'
#' @param problem A `new_problem()`.
#' @noRd
has_known_forward <- function(problem) {
  problem$contract$linear && !is.null(problem$dynamics$forwards)
}

#' @inheritParams terminal_control
#' @noRd
mean_mc_control <- function(problem, draws) {
  terms <- problem$terms %||% refuse_reduction("mean_mc", why_not_conditional(problem))
  # With the others at their means, the payoff is an option on one term at a shifted strike.
  if (terms$ranks == 0) {
    sizes <- terms$signs * terms$forward
    strikes <- terms$signs * (terms$strike - (sum(sizes) - sizes))
  } else {
    strikes <- ranked_strikes(terms)
  }
  black <- function(log_median, variance) {
    black_expression(terms$shape, terms$sign * terms$signs, log_median, variance, strikes)
  }
  new_control(
    black(quote(log_terms), (draws$left_out$along %||% numeric(length(strikes)))^2),
    evaluate_formula(black(terms$log_median, terms$variance)),
    exact = length(strikes) == 1
  )
}

#' Where one term starts to move a best-of or worst-of payoff, with the others at their means
#'
#' A put on the best or a call on the worst is also capped by the others. The cap is left out.
#'
#' @param terms Some `lognormal_terms()` that are ranked.
#' @noRd
ranked_strikes <- function(terms) {
  signed <- terms$ranks * terms$forward
  if (terms$shape == "digital" || terms$sign != terms$ranks) {
    return(rep(terms$strike, length(signed)))
  }
  top <- sort(signed, decreasing = TRUE)
  rival <- ifelse(seq_along(signed) == which.max(signed), top[2], top[1])
  terms$ranks * pmax(rival, terms$ranks * terms$strike)
}

#' @inheritParams terminal_control
#' @noRd
geometric_control <- function(problem, draws) {
  terms <- problem$terms
  if (is.null(terms) || terms$ranks != 0) {
    refuse_reduction("geometric", "It needs a payoff on a sum or average of lognormal prices.")
  }
  stand_in_control(terms, problem$dynamics$law, quote(log_terms), draws$left_out$along)
}

#' The payoff on the `geometric_sides()` of a sum
#'
#' @inheritParams geometric_sides
#' @param logs An expression: the terms' logarithms.
#' @param along A numeric vector or `NULL`: their loadings on the direction that is left out.
#' @noRd
stand_in_control <- function(terms, law, logs, along) {
  sides <- geometric_sides(terms, law)
  logarithm <- function(side) fill(quote(shift + sum(powers * logs)), c(side, logs = logs))
  a <- sum(sides$a$powers * along)
  b <- sum(sides$b$powers * along)
  value <- exchange_expression(terms$shape, list(
    sign = terms$sign, log_a = logarithm(sides$a), log_b = logarithm(sides$b),
    var_a = a^2, var_b = b^2, sd = abs(a - b)
  ))
  new_control(
    call("*", terms$scale, value), geometric_value(terms, sides),
    exact = max(sides$a$parts, sides$b$parts) == 1
  )
}

#' The European option with the same strike, or where that has no closed form the nearest that do
#'
#' @inheritParams terminal_control
#' @noRd
european_control <- function(problem, draws) {
  contract <- problem$contract
  on <- contract$on
  law <- problem$dynamics$law
  if (!contract$path_dependent) {
    refuse_reduction("european", "The option is itself a plain European one.")
  }
  if (is.null(on) || is.null(law)) {
    refuse_reduction("european", "It needs a built-in option on lognormal prices.")
  }
  strike <- contract$strike %||% level_today(on, problem$model)
  sign <- contract$sign %||% 1
  at_maturity <- as.numeric(seq_along(problem$dates) == length(problem$dates))
  terms <- lognormal_terms(new_comparison(on, sign, strike, at_maturity), law)
  if (length(terms$signs) == 0) {
    return(new_control(0, 0))
  }
  logs <- log_terms_expression(terms)
  along <- if (!is.null(draws$left_out$along)) drop(by_term(terms, draws$left_out$cells_along))
  if (terms$ranks == 0) {
    return(`[[<-`(stand_in_control(terms, law, logs, along), "exact", FALSE))
  }
  black <- function(logs, variance) black_expression("vanilla", sign, logs, variance, strike)
  new_control(
    black(logs, (along %||% (0 * terms$variance))^2),
    evaluate_formula(black(terms$log_median, terms$variance))
  )
}

#' Each asset and puts on it at the last date, less the means that the model's smiles give
#'
#' The strikes lie across each smile, and a contract on one asset adds its own. A call or put on one
#' asset is its own control. The means are part of the expression, and so stay right when the input
#' of a Greek moves.
#'
#' @inheritParams terminal_control
#' @noRd
vanilla_control <- function(problem, draws) {
  smile <- problem$dynamics$smile %||% refuse_reduction(
    "vanilla", "It needs a `local_vol_model()` whose prices follow its surfaces."
  )
  contract <- problem$contract
  own <- own_strike(contract)
  if (is_own_control(contract)) {
    option <- centred_options(smile, own$asset, own$strike, contract$sign * sign(own$weight))
    return(new_control(call("*", abs(own$weight), option), 0, exact = TRUE))
  }
  forward <- unname(problem$dynamics$forwards[, length(problem$dates)])
  assets <- which(rep_len(contract$on$weights %||% 1, length(forward)) != 0)
  if (length(assets) == 0) {
    return(new_control(0, 0))
  }
  ladder <- forward[assets] * exp(outer(smile(assets, forward[assets])$sd, (-2:2) * 0.8))
  of <- c(own$asset, assets[row(ladder)])
  new_control(
    fill(quote(c(puts, model$.discount * (S - exp(model$.log_forward))[assets]) / sizes), list(
      puts = centred_options(smile, of, c(own$strike, ladder), -1), assets = assets,
      sizes = forward[c(of, assets)]
    )),
    numeric(length(c(of, assets)))
  )
}

#' An expression: the present values of calls or puts, less their prices
#'
#' @inheritParams new_dynamics
#' @param assets,strikes Numeric vectors with an element for each option.
#' @param sign A number: 1 for calls, and -1 for puts.
#' @noRd
centred_options <- function(smile, assets, strikes, sign) {
  # With `var_a` at 0, `log_a` is the logarithm of the forward.
  mean <- exchange_expression("vanilla", list(
    sign = sign, log_a = call("[", quote(model$.log_forward), assets), log_b = log(strikes),
    var_a = 0, var_b = 0, sd = smile(assets, strikes)$expression
  ))
  fill(
    quote(model$.discount * (pmax(sign * (S[assets] - strikes), 0) - mean)),
    list(sign = sign, assets = assets, strikes = strikes, mean = mean)
  )
}

#' A contract's one `asset`, its `weight`, and the `strike` as a price of it; or `NULL`
#'
#' @param contract A `new_contract()`.
#' @noRd
own_strike <- function(contract) {
  weights <- unname(contract$on$weights)
  asset <- which(weights != 0)
  strike <- contract$strike / weights[asset]
  linear <- identical(contract$on$kind, "basket") ||
    (length(weights) == 1 && contract$on$ranks != 0)
  if (linear && length(strike) == 1 && strike > 0) {
    list(asset = asset, weight = weights[asset], strike = strike)
  }
}

#' @inheritParams own_strike
#' @noRd
is_own_control <- function(contract) is_vanilla(contract) && !is.null(own_strike(contract))

#' The slope of a call or put on itself, which pilot paths may miss if the payoff is rare or heavy
#'
#' @inheritParams tilted
#' @return 1, or `NULL` if there are slopes to fit.
#' @noRd
own_slope <- function(problem, estimator) {
  alone <- "vanilla" %in% estimator$reduction && length(estimator$control_means) == 1
  if (alone && is_own_control(problem$contract)) 1
}

#' Several controls as one vector, `controls`
#'
#' @param controls A list of `new_control()`s.
#' @inheritParams reweighted
#' @return A list: the `equations`; the `means` of `controls`; and the `origins`, which say from
#'   which of `controls` each element comes.
#' @noRd
combine_controls <- function(controls, widths) {
  most <- tuning$control_groups
  equations <- list()
  parts <- list()
  means <- origins <- numeric()
  for (control in controls) {
    name <- paste0("control_", length(equations))
    equations[[name]] <- reweighted(control$expression, control$means, widths)
    count <- length(control$means)
    for (group in split(seq_len(count), ceiling(seq_len(count) * most / count))) {
      parts <- c(parts, call("sum", call("[", as.name(name), group)))
      means <- c(means, sum(control$means[group]))
      origins <- c(origins, length(equations))
    }
  }
  if (length(parts) > 0) equations$controls <- vector_of(parts)
  list(equations = equations, means = means, origins = origins)
}

#' The slopes of an estimate on its controls, from pilot paths unless they are known
#'
#' @inheritParams tilted
#' @param graph The estimator's `new_graph()`.
#' @param paths A number: the size of the main run.
#' @param settings The `engine_settings()`.
#' @noRd
control_slopes <- function(problem, estimator, graph, paths, settings) {
  if (length(estimator$control_means) == 0) {
    return(numeric())
  }
  known <- own_slope(problem, estimator) %||% tail_slopes(problem, estimator)
  if (!is.null(known)) {
    return(known)
  }
  segment <- pilot_segment(paths_within(tuning$budgets$controls, 1 / paths))
  pilot <- run_graph(graph, list(), c("estimate", "controls"), segment, settings, keep = TRUE)$paths
  pilot <- pair_means(pilot, estimator$draws)
  own <- estimator$own_controls
  if (length(own) > 0) {
    warn_if_off_centre(pilot[, 1 + own, drop = FALSE], estimator$control_means[own])
  }
  cpp_control_slopes(pilot[, 1], pilot[, -1, drop = FALSE])
}
