# What a regression sees of the state. Good features matter more than a high degree.

#' The regressors and the form of the basis
#'
#' @param problem A `new_problem()`.
#' @param scales Its `market_scales()`.
#' @param lsm An `lsm_control()`.
#' @param controlled A flag: are there martingale controls? Without them, cash flows are far noisier
#'   and support fewer terms.
#' @return A list:
#' * `regressors`, a list of expressions, and `labels` for all their elements;
#' * the polynomials' `family` and `degree`, and whether their arguments are `bounded`;
#' * `extras`, a named list of further terms, and `size`, which scales the polynomials;
#' * `equations` and `parameters` that those use, and perhaps `layers` that they read.
#' @noRd
choose_features <- function(problem, scales, lsm, controlled) {
  automatic <- lsm$basis == "auto"
  features <- if (!is.null(lsm$regressors)) {
    own_features(problem, scales, lsm$regressors)
  } else if (automatic) {
    automatic_features(problem, scales)
  } else {
    list(regressors = c(price_elements(problem), state_elements(problem, Inf)))
  }
  features$labels <- features$labels %||% names(features$regressors)
  count <- length(features$labels)
  most_terms <- min(lsm[["most_terms"]], Inf) / if (controlled) 1 else 8
  features$degree <- lsm$degree %||% if (automatic) automatic_degree(count, most_terms) else 2
  features$size <- features[["size"]] %||% 1
  c(features, list(family = if (automatic) "power" else lsm$basis, bounded = automatic))
}

#' @param count A number: how many regressors there are.
#' @param most_terms A number.
#' @noRd
automatic_degree <- function(count, most_terms) {
  degrees <- seq_len(c(6, 4, 3, 3, 2, 2, 2, 2, 1)[min(count, 9)])
  max(1, degrees[choose(count + degrees, degrees) <= min(most_terms, limits$basis)])
}

#' @inheritParams choose_features
#' @param formula A call from `check_regressors()`.
#' @noRd
own_features <- function(problem, scales, formula) {
  below <- problem_layers(problem)
  layer <- regressor_layer(formula, below[[2]]$dates, as.list(problem$option[["parameters"]]))
  layer <- match_assets(link_layer(layer, below), scales$assets)
  variables <- names(layer$equations)
  run <- dry_run(c(below, list(layer)), variables, problem$dynamics$draws)
  list(
    layers = list(layer), regressors = lapply(variables, read_from, layer = "regressors"),
    labels = element_names(
      names(formula_terms(formula)), run$lengths, scales$assets$names, output_labels(run)
    )
  )
}

#' The variables beside `S` that carry information from one date to the next
#'
#' @inheritParams choose_features
#' @return A list of expressions, named by the variables.
#' @noRd
state_variables <- function(problem) {
  model <- problem$dynamics$state
  option <- problem$contract$state
  variables <- c(
    lapply(model, read_from, layer = "model"), lapply(option, read_from, layer = "option")
  )
  names(variables) <- c(ifelse(model %in% option, paste("model's", model), model), option)
  variables
}

#' @inheritParams choose_features
#' @noRd
price_elements <- function(problem) {
  assets <- assets_of(problem$model)
  elements <- lapply(seq_len(assets$count), function(at) call("[", quote(S), at))
  stats::setNames(elements, element_names("S", assets$count, assets$names, list(NULL)))
}

#' Some variables, element by element
#'
#' @inheritParams choose_features
#' @param most A number: a longer variable is replaced by its mean.
#' @param variables A named list of expressions.
#' @return A named list of expressions.
#' @noRd
state_elements <- function(problem, most, variables = state_variables(problem)) {
  if (length(variables) == 0) {
    return(list())
  }
  outputs <- stats::setNames(variables, paste0("value", seq_along(variables)))
  layers <- c(problem_layers(problem), list(new_layer("output", outputs, max(problem$dates))))
  run <- dry_run(layers, names(outputs), problem$dynamics$draws)
  assets <- assets_of(problem$model)$names
  elements <- Map(function(variable, label, size, own) {
    if (size > most) {
      return(stats::setNames(list(call("mean", variable)), sprintf("mean(%s)", label)))
    }
    elements <- lapply(seq_len(size), function(at) call("[", variable, at))
    stats::setNames(elements, element_names(label, size, assets, list(own)))
  }, variables, names(variables), run$lengths, output_labels(run))
  do.call(c, unname(elements))
}

#' @inheritParams choose_features
#' @noRd
automatic_features <- function(problem, scales) {
  on <- problem$contract$on
  features <- if (is.null(on)) {
    payoff_features(problem, scales)
  } else if (on$ranks == 0) {
    sum_features(scales, on)
  } else {
    ranked_features(problem, scales, on)
  }
  variables <- state_variables(problem)
  variables[problem$contract$guide$settled] <- NULL
  state <- state_elements(problem, 3, variables)
  features$regressors <- c(features$regressors, utils::head(state, 20))
  count <- scales$assets$count
  features$extras <- c(
    payoff = quote(option$payoff), features$extras, if (count <= 10) price_elements(problem),
    barrier_extras(problem)
  )
  if (has_european_value(problem)) features$extras$european <- quote(european)
  features
}

#' For a user's option, of which only the payoff is known
#'
#' @inheritParams choose_features
#' @noRd
payoff_features <- function(problem, scales) {
  count <- scales$assets$count
  relative <- call("/", quote(S), scales$typical)
  summaries <- if (count <= 2) {
    price_elements(problem)
  } else {
    lapply(expression(
      best = max(x), second = largest(x, 2), worst = min(x), mean = mean(x)
    ), fill, list(x = relative))
  }
  kinks <- kink_features(problem, scales)
  powers <- if (count == 1) {
    as.list(expression("payoff^2" = option$payoff^2, "payoff^3" = option$payoff^3))
  }
  list(
    regressors = c(if (count > 1) as.list(expression(payoff = option$payoff)), summaries),
    extras = c(powers, kinks$extras), layers = kinks$layers
  )
}

#' Terms that peak at a payoff's kinks, over about the distance that a price moves between dates
#'
#' The holder of a capped payoff stops at the cap, and no polynomial resolves so thin a layer. Each
#' term is a second difference of the payoff, from copies of the option at shifted prices.
#'
#' @inheritParams choose_features
#' @return A list of `extras` and those `layers`, or `NULL` if the payoff depends on more than
#'   today's state.
#' @noRd
kink_features <- function(problem, scales) {
  layer <- problem$contract$layer
  if (!layer$checked || length(lagged_names(layer)) > 0 || makes_draws(problem$option)) {
    return(NULL)
  }
  shifts <- c(1, -1, 3, -3)
  layers <- lapply(seq_along(shifts), function(copy) {
    prices <- fill(quote(model$S * exp(.labelled(shift, model$S) * sqrt(gaps[step]))), list(
      shift = shifts[copy] * scales$vol, gaps = diff(c(0, layer$dates))
    ))
    rebuild(
      extend_layer(layer, list(S = prices)), new_layer, name = paste0("option", copy),
      checked = FALSE
    )
  })
  bends <- expression(
    option1$payoff + option2$payoff - 2 * option$payoff,
    option3$payoff + option4$payoff - 2 * option$payoff
  )
  extras <- unlist(lapply(bends, function(bend) list(bend, call("*", quote(option$payoff), bend))))
  names(extras) <- c("kink", "payoff * kink", "wide kink", "payoff * wide kink")
  list(extras = extras, layers = layers)
}

#' A sum is summarised by its level, and by how its make-up bears on its volatility and yield
#'
#' @inheritParams choose_features
#' @param on An underlying from `resolve_underlying()`.
#' @noRd
sum_features <- function(scales, on) {
  gross <- if (on$kind == "basket") {
    call("sum", call("abs", call("*", on$weights, quote(S))))
  } else {
    on$level
  }
  equations <- list(gross = gross)
  regressors <- if (scales$positive && (on$kind != "basket" || all(on$weights >= 0))) {
    as.list(expression("log(level)" = log(option$level)))
  } else {
    as.list(expression(level = option$level))
  }
  if (on$kind == "basket" && sum(on$weights != 0) > 1) {
    share <- function(trait) fill(quote(sum(w * S) / gross), list(w = on$weights * trait))
    regressors$concentration <- fill(
      quote(sum((w * S)^2) / gross^2), list(w = on$weights * scales$vol)
    )
    if (any(on$weights < 0)) regressors$gross <- quote(gross)
    if (differ(scales$yield)) regressors$yield <- share(scales$yield)
  }
  list(
    equations = equations, regressors = regressors,
    extras = as.list(expression(level = option$level)),
    size = fill(quote(0.5 + gross * (0.5 / today)), list(
      today = evaluate_formula(fill(gross, list(S = scales$typical)))
    ))
  )
}

#' @param values A numeric vector.
#' @noRd
differ <- function(values) length(values) > 0 && diff(range(values)) > 1e-9

#' The best or worst asset is summarised by its level, by how closely the others follow, and by what
#' kind of asset leads
#'
#' @inheritParams sum_features
#' @noRd
ranked_features <- function(problem, scales, on) {
  features <- if (scales$assets$count == 2) {
    list(regressors = as.list(expression(
      top = top + typical_sd * log(sum(near)) / 2, lead = (near[1] - near[2]) / sum(near)
    )))
  } else {
    crowd_features(scales)
  }
  if (peaks_at_kink(on, problem$contract$sign)) {
    # The holder stops where the two leaders are within a few steps' moves of each other.
    ridge <- fill(quote(exp((largest(ranked, 2) - top) / (width * root_dt))), list(
      width = 3 * max(scales$vol, 1e-3)
    ))
    features$extras[c("ridge", "ridge * top", "ridge * top^2")] <- lapply(
      expression(1, x[1], x[1]^2), function(factor) call("*", ridge, factor)
    )
  }
  features$extras$level <- quote(option$level)
  today <- evaluate_formula(fill(on$level, list(S = scales$typical)))
  c(features, size = fill(quote(0.5 + abs(option$level) * (0.5 / today)), list(today = today)))
}

#' @param scales The `market_scales()` of three or more assets.
#' @noRd
crowd_features <- function(scales) {
  # The leader's shares of the odds measure the crowd behind it, and the controls need them anyway.
  regressors <- as.list(
    expression(top = top, second = top - largest(ranked, 2), crowd = 1 / sum(near))
  )
  extras <- as.list(expression(
    third = size * exp((largest(ranked, 3) - top) * (1 / typical_sd)),
    "wide crowd" = size * (1 / sum(far)), "close crowd" = size * (1 / sum(near^2))
  ))
  for (trait in c("vol", "yield")[c(differ(scales$vol), differ(scales$yield))]) {
    mean_under <- function(odds) {
      fill(quote(sum(p * x) / sum(p)), list(p = odds, x = scales[[trait]]))
    }
    regressors[[paste("leader's", trait)]] <- mean_under(quote(leader))
    extras[[paste("near", trait)]] <- call("*", quote(size), mean_under(quote(near)))
    extras[[paste("far", trait)]] <- call("*", quote(size), mean_under(quote(far)))
  }
  list(regressors = regressors, extras = extras)
}

#' Equations on which both the features and the martingale controls draw
#'
#' `ranked` orders the assets with the leader on top, and `near` and `far` are each asset's odds
#' of taking the lead, over a short and a long part of the time left.
#'
#' @inheritParams choose_features
#' @noRd
standing_equations <- function(problem, scales) {
  on <- problem$contract$on
  # A basis reads neither `t` nor `dt`, which theta moves: its coefficients would no longer cancel.
  times <- unique(c(0, regression_dates(problem)))
  roots <- list(left = pmax(max(times) - times, max(times) / 1000), root_dt = diff(c(0, times)))
  roots <- lapply(roots, function(years) call("[", sqrt(years), quote(step)))
  if (is.null(on) || on$ranks == 0) {
    return(roots)
  }
  weighted <- call("*", on$weights, quote(S))
  position <- if (scales$positive) {
    call("log", weighted)
  } else {
    call("/", weighted, mean(on$weights * scales$typical))
  }
  vol <- pmax(scales$vol, 1e-3)
  c(roots, list(
    ranked = call("*", on$ranks, position), top = quote(max(ranked)),
    leader = quote(.held(ranked >= top)), typical_sd = call("*", mean(vol), quote(left)),
    far = odds_of_leading(vol, if (scales$positive) problem$dynamics$corr), near = quote(far^2)
  ))
}

#' The expression for `far`: each gap to the leader, in units of how far it may yet move
#'
#' Where few assets differ in how closely they follow each other, that depends on who leads.
#'
#' @param vol A positive numeric vector.
#' @param corr `NULL`, or a correlation matrix whose first rows are those of the assets.
#' @noRd
odds_of_leading <- function(vol, corr) {
  assets <- seq_along(vol)
  if (!is.null(corr) && length(vol) %in% 3:10) {
    apart <- outer(vol^2, vol^2, "+") - 2 * corr[assets, assets] * tcrossprod(vol) + 1e-9
    diag(apart) <- NA
    widths <- sqrt(mean(vol^2) * pmax(apart / mean(apart, na.rm = TRUE), 0.05))
    if (max(widths, na.rm = TRUE) > 1.1 * min(widths, na.rm = TRUE)) {
      rates <- matrix_times(`diag<-`(1 / widths, 0), quote(leader))
      return(fill(quote(exp((ranked - top) * rates * (1 / left))), list(rates = rates)))
    }
  }
  fill(quote(exp((ranked - top) * (1 / (v * left)))), list(v = sqrt((vol^2 + mean(vol^2)) / 2)))
}
