# The terms of a `structured_note()` that are formulas.

written_terms <- c("coupon", "autocall", "call_amount", "redemption")
formula_variables <- c(
  "performance", "performances", "lowest", "highest", "knocked_in", "observation", "strike"
)

readable <- function() enumerate(c(formula_variables, "accrual()"), most = Inf)

#' @param x Any object.
#' @noRd
is_formula <- function(x) inherits(x, "formula") || is_call_to(x, "~")

#' Check a term that may be a formula, or the text of one
#'
#' @param x The value to check.
#' @param name A string: one of `written_terms`.
#' @param otherwise A function that checks any other value.
#' @return Its result, or a formula that holds nothing of the user's workspace.
#' @noRd
check_term <- function(x, name, otherwise) {
  if (!missing(x) && is.character(x) && isTRUE(grepl("^ *~", x, useBytes = TRUE))) {
    x <- tryCatch(str2lang(check_encoding(x, name)), error = function(error) {
      abort(sprintf("`%s` is not valid R syntax.", name), shorten(conditionMessage(error), 200))
    })
  }
  if (missing(x) || !is_formula(x)) {
    return(otherwise(x))
  }
  if (length(x) != 2) abort(sprintf("`%s` must be a formula with nothing before its `~`.", name))
  formula <- structure(call("~", x[[2]]), class = "formula", .Environment = baseenv())
  check_formula(formula_layer(stats::setNames(list(formula), name)), name)
  formula
}

#' @param formulas A named list of a note's formulas.
#' @return A `user_layer()` with an equation of the same shape for each, and their own `codes`.
#' @noRd
formula_layer <- function(formulas) {
  codes <- lapply(formulas, `[[`, 2)
  lines <- lapply(names(codes), function(name) call("<-", as.name(name), codes[[name]]))
  layer <- list(equations = read_equations(lines))
  layer$sources[names(codes)] <- sprintf(
    "In `%s = ~ %s`", names(codes), vapply(codes, quote_code, "")
  )
  for (name in names(codes)) {
    read <- names_read(code_parts(layer$equations[name]))
    unknown <- c(
      setdiff(read$now, c(formula_variables, "pi")),
      sprintf("%s()", intersect(c("lag", "rnorm", "runif", "rpois"), all.names(codes[[name]])))
    )
    if (length(unknown) > 0) {
      refuse_equation(layer, name, sprintf("A note's formula cannot read `%s`.", unknown[1]), c(
        nearest(unknown[1], formula_variables),
        sprintf("It can read %s. Write other values as numbers.", readable())
      ))
    }
  }
  # A share of some dates has the shape of its condition.
  plain <- lapply(stats::setNames(nm = names(codes)), function(name) {
    with_accruals(layer$equations[[name]], function(part) {
      if (length(part) != 2 || !is_condition(part[[2]]) || "accrual" %in% all.names(part[[2]])) {
        refuse_equation(
          layer, name, "`accrual()` takes one condition, such as `performance >= 0.8`."
        )
      }
      call("*", 1, part[[2]])
    })
  })
  c(user_layer("option", plain, 1, sources = layer$sources), list(codes = layer$equations))
}

#' @param code An expression.
#' @param rule A function of a call to `accrual()`: what takes its place.
#' @noRd
with_accruals <- function(code, rule) {
  rewritten(code, function(part) if (is_call_to(part, "accrual")) rule(part))
}

#' An autocall is a condition, and any other term an amount
#'
#' @param layer A `formula_layer()`.
#' @inheritParams check_term
#' @noRd
check_formula <- function(layer, name) {
  if (is_condition(layer$equations[[name]]) != (name == "autocall")) {
    wanted <- if (name == "autocall") {
      c("a condition", "performance >= 1 - 0.05 * observation")
    } else {
      c("a share of the notional, not a condition", "if (performance >= 1) 1.1 else 1")
    }
    refuse_equation(
      layer, name, sprintf("`%s` must give %s.", name, wanted[1]),
      sprintf("For example, `~ %s`. It can read %s.", wanted[2], readable())
    )
  }
}

inequalities <- c(">", ">=", "<", "<=")

#' @param code An expression.
#' @noRd
is_condition <- function(code) {
  if (!is.call(code)) {
    return(is.logical(code) || identical(code, quote(knocked_in)))
  }
  parts <- as.list(code)[-1]
  switch(as.character(code[[1]])[1],
    "if" = , ifelse = all(vapply(parts[-1], is_condition, NA)),
    "(" = , "[" = , "[[" = is_condition(parts[[1]]),
    c = all(vapply(parts, is_condition, NA)),
    is_call_to(code, c(inequalities, "==", "!=", "&", "&&", "|", "||", "!", "any", "all"))
  )
}

# What a formula reads, in its shape.
formula_stand_ins <- alist(
  performances = S, performance = mean(S), lowest = runif(1), highest = runif(1),
  knocked_in = runif(1) < 0.5, observation = t, strike = 1
)

#' Each formula must give one number on each observation, from assets that the model has
#'
#' @inheritParams formula_layer
#' @param count A number: the observations.
#' @inheritParams per_asset
#' @return The `formula_layer()`'s `codes`.
#' @noRd
formula_codes <- function(formulas, count, assets) {
  remembered("formulas", list(formulas, count, assets), function(question) {
    layer <- match_assets(formula_layer(formulas), assets)
    codes <- layer$equations
    steps <- seq_len(count) + 0
    market <- new_layer("model", list(S = call("runif", assets$count)), steps)
    sizes <- vapply(names(codes), function(name) {
      own <- rebuild(
        layer, new_layer, equations = c(codes[name], formula_stand_ins), visible = name,
        dates = if (name == "redemption") count else steps
      )
      variable_lengths(list(market, own), name, new_draws(diag(1)))
    }, 0)
    for (at in which(sizes != 1)) {
      refuse_equation(
        layer, names(codes)[at],
        sprintf("`%s` must give one value, and gives %d.", names(codes)[at], sizes[[at]]),
        c(
          "`performances` has one for each asset: take their `min()`, `all()` or the like.",
          sprintf("A formula can read %s.", readable())
        )
      )
    }
    layer$codes
  })
}

#' A note's formulas, in the names of its layer
#'
#' Where `lowest` is only compared with numbers, each of those is a barrier, and can be bridged.
#'
#' @inheritParams note_underlying
#' @param unit A number from `note_underlying()`.
#' @return A list: the `codes`, named by their terms, in which `knocked_in` is still open; the
#'   `levels` that `lowest` is compared with, for whose flags they read `above`; the `running`
#'   variables that they read, which need each monitoring date; and whether the note's life is
#'   `path_dependent`.
#' @noRd
note_formulas <- function(option, model, unit) {
  formulas <- Filter(is_formula, unclass(option)[written_terms])
  if (length(formulas) == 0) {
    return(list(codes = list(), levels = numeric(), running = list(), path_dependent = FALSE))
  }
  codes <- formula_codes(formulas, length(option$observations$times), assets_of(model))
  codes <- lapply(codes, fill, list(strike = option$strike, observation = quote(periods[step])))
  levels <- numeric()
  flagged <- lapply(codes, rewritten, function(part) {
    test <- lowest_test(part)
    if (!is.null(test)) {
      levels <<- union(levels, test$level)
      flag <- call("[", quote(above), match(test$level, levels))
      if (test$above) flag else call("!", flag)
    }
  })
  bridged <- !any(watching_names %in% all.names(as.expression(flagged)))
  codes <- lapply(if (bridged) flagged else codes, with_slack)
  running <- running_equations[names(running_equations) %in% all.names(as.expression(codes))]
  codes <- lapply(codes, with_accruals, function(part) {
    tally <- as.name(paste0("tally", length(running) + 1))
    running[[as.character(tally)]] <<- fill(
      tally_equation, list(tally = tally, condition = part[[2]])
    )
    call("/", tally, quote(watched_days[step]))
  })
  performance <- list(performance = call("/", quote(level), unit))
  list(
    codes = lapply(codes, fill, performance), running = lapply(running, fill, performance),
    levels = if (bridged) levels else numeric(),
    path_dependent = "knocked_in" %in% all.names(codes$autocall)
  )
}

running_equations <- alist(
  lowest = if (monitored[step]) min(lag(lowest), performance) else lag(lowest),
  highest = if (monitored[step]) max(lag(highest), performance) else lag(highest)
)

# Before the first monitoring date, the extremes lie beyond any level.
running_starts <- list(lowest = 1e6, highest = -1e6)

tally_equation <- quote(lag(tally) * same_period[step] + if (monitored[step]) condition else 0)

#' A watch that also keeps the `running` variables of some `note_formulas()`
#'
#' @param watch A `watch_scheme()` of every date.
#' @param running A named list of equations.
#' @param observations A numeric vector.
#' @noRd
with_running <- function(watch, running, observations) {
  if (length(running) == 0) {
    return(watch)
  }
  periods <- period_numbers(watch$dates, observations)
  days <- stats::ave(watch$parameters$monitored + 0, periods, FUN = cumsum)
  watch$parameters[c("same_period", "watched_days")] <- list(duplicated(periods), pmax(days, 1))
  watch$equations <- c(watch$equations, running)
  watch$initial[names(running)] <- lapply(names(running), function(name) {
    running_starts[[name]] %||% 0
  })
  watch
}

#' For each of a layer's dates, the number of the observation that ends its period
#'
#' @param dates,observations Increasing numeric vectors.
#' @noRd
period_numbers <- function(dates, observations) {
  findInterval(dates, snap(observations, dates), left.open = TRUE) + 1
}

#' @param code A call.
#' @return `NULL` unless it compares `lowest` with a number. Otherwise a list: whether it asks that
#'   `lowest` is strictly `above` a `level`, or the opposite.
#' @noRd
lowest_test <- function(code) {
  side <- if (is_call_to(code, inequalities)) {
    which(vapply(as.list(code)[-1], identical, NA, quote(lowest)))
  }
  if (length(side) == 1 && is.numeric(code[[4 - side]])) {
    above <- is_call_to(code, c(">", ">=")) == (side == 1)
    strict <- is_call_to(code, c(">", "<")) == above
    list(above = above, level = code[[4 - side]] + level_slack * if (strict) 1 else -1)
  }
}

#' Code in which a close that is on a level is on it, however its ratio to the initial one is
#' rounded
#'
#' @param code An expression.
#' @noRd
with_slack <- function(code) {
  rewritten(code, function(part) {
    if (is_call_to(part, inequalities)) {
      slack <- level_slack * if (is_call_to(part, c(">", "<="))) 1 else -1
      as.call(list(part[[1]], with_slack(part[[2]]), call("+", with_slack(part[[3]]), slack)))
    }
  })
}

#' The mean of some code over whether the note is `knocked_in`, which on a bridge is a chance
#'
#' @inheritParams with_slack
#' @noRd
over_knock_in <- function(code) {
  if (!"knocked_in" %in% all.names(code)) {
    return(code)
  }
  given <- function(state) fill(code, list(knocked_in = state))
  bquote(unhit * .(given(FALSE)) + knocked_in * .(given(TRUE)))
}

#' @param formula A formula.
#' @noRd
format_formula <- function(formula) gsub(" +", " ", deparse1(formula[[2]]))
