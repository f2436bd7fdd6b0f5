#' Solve for a term of a contract
#'
#' Finds the coupon, strike, barrier or other term at which an option is worth `price`. All trials
#' share one seed, so the simulated price is a fixed function of the term, whose root is found.
#'
#' The search goes outwards from the term's present value, on few paths, and then settles the root
#' on all of them. If several values give the price, it finds one near the present value. If none
#' is found, also around the nearest trial, the error says what prices the term reached.
#' A term that is not negative stays so, unless it is one of your own `parameters` or the underlying
#' is a spread. A note's `coupon` is for one period. For a trade that has begun, the new value also
#' holds on its past dates, so missed coupons are owed at the new rate.
#'
#' @inheritParams price
#' @param option An option, such as a [structured_note()].
#' @param term A string: a numeric argument of the option, or a name in its `parameters`. If it
#'   holds several numbers, they must be equal apart from any `NA`, and they move together.
#' @param price A number: what the option is to be worth.
#' @param ... Further arguments for [price()], such as `paths`, `seed` and `history`.
#' @return A list:
#' * `value`: the term.
#' * `se`: its standard error, which is that of the price over the price's slope in the term.
#' * `option`: the option with that value.
#' * `grid_error`: the price's `grid_error`, over the same slope.
#' @seealso [sensitivity()] for the whole curve, and [implied_vol()] for an input of the model.
#' @concept fair coupon
#' @examples
#' stock <- gbm_model(80, 0.3, rate = 0.03)
#' convertible <- structured_note(schedule(1:4 / 4), coupon = 0.02, barrier = 0.7)
#' solve_for(convertible, stock, "coupon", price = 98.5, seed = 1)[c("value", "se")]
#' @export
solve_for <- function(option, model, term, price, ...) {
  local_plain_numbers()
  if (missing(model)) model <- NULL
  if (!missing(option) && is_book(option)) abort("`option` must be one option, not a book.")
  arguments <- check_price_arguments(...)
  pair <- check_pair(option, model, arguments$history)
  free <- free_term(as_given(pair$option), term)
  target <- check_number(price, "price")
  trials <- function(arguments) new_trials(free, model, arguments, target)
  full <- trials(arguments)
  few <- list(paths = min(arguments$paths, 2^13), tolerance = NULL, seed = arguments$seed)
  # The user's own paths cannot be thinned at will.
  thins <- is.null(traits(pair$model)$times) && !isTRUE(arguments$paths <= 2^13)
  rough <- if (thins) trials(utils::modifyList(arguments, few)) else full
  ends <- find_crossing(rough, free)
  if (is.null(ends) && nearly_reached(rough)) ends <- find_crossing(rough <- full, free)
  if (is.null(ends)) refuse_target(rough, free, target)
  ends <- narrow_crossing(rough, full, ends, free) %||% find_crossing(full, free) %||%
    refuse_target(full, free, target)
  solution(full, ends, free)
}

#' @param ... The arguments for `price()`.
#' @return A named list of them, with a seed, a checked history, and nothing but the price asked.
#' @noRd
check_price_arguments <- function(...) {
  check_dots(...)
  arguments <- list(...)
  known <- setdiff(names(formals(price)), c("option", "model"))
  labels <- names(arguments) %||% character(length(arguments))
  stray <- setdiff(labels, known)
  if (length(stray) > 0) {
    abort(
      "`...` takes named arguments of `price()`.",
      if (nzchar(stray[1])) sprintf("`%s` is not one.", stray[1]), nearest(stray[1], known)
    )
  }
  if (!is.null(arguments$paths)) check_number(arguments$paths, "paths")
  arguments$seed <- check_seed(arguments$seed)
  arguments$history <- check_history(arguments$history)
  arguments[setdiff(names(arguments), c("greeks", "keep_payoffs"))]
}

#' The term that is solved for
#'
#' @param option A validated option.
#' @inheritParams solve_for
#' @return A list: its `name`, its `start`, the `scale` of its first moves, and `set`, a function
#'   that gives the option with a value, or `NULL` if that is not allowed.
#' @noRd
free_term <- function(option, term) {
  if (missing(term) || !is.character(term) || !identical(is.na(unname(term)), FALSE)) {
    abort('`term` must be one name, such as "coupon" or "strike".')
  }
  place <- find_input(list(option = option), check_encoding(term, "term"), "the option")[-1]
  start <- single_value(option[[place]], term)
  set <- term_setter(option, place, start)
  scale <- if (start == 0) 0.1 else abs(start)
  if (is.null(set(start + 1e-7 * scale) %||% set(start - 1e-7 * scale))) {
    abort(sprintf("`%s` cannot be solved for, because it cannot move by a small amount.", term))
  }
  list(name = term, start = start, scale = scale, set = set)
}

#' @param current A numeric or `Date` vector: the term as it stands.
#' @inheritParams solve_for
#' @noRd
single_value <- function(current, term) {
  problem <- sprintf("`%s` must be one number to be solved for.", term)
  if (is_date(current)) abort(problem, "It is a date.")
  value <- unique(current[!is.na(current)])
  if (length(value) != 1) {
    abort(
      problem, sprintf("It holds %s.", enumerate(current, "")),
      "Give it a single value, or see `sensitivity()`."
    )
  }
  value
}

#' @inheritParams free_term
#' @param place A character vector: where the term stands in the option.
#' @param start A number: its value.
#' @noRd
term_setter <- function(option, place, start) {
  signed <- start < 0 || length(place) > 1 || !is_positive(option[["on"]])
  given <- !is.na(option[[place]])
  function(value) {
    option[[place]][given] <- value
    if (signed || value >= 0) {
      tryCatch(validate_option(option), basketmc_error = function(error) NULL)
    }
  }
}

#' Prices at values of a term, each found once
#'
#' @param free A list from `free_term()`.
#' @param arguments A named list for `price()`.
#' @param target A number.
#' @inheritParams price
#' @return A list of functions. `at()` gives for a value a list with the `gap` from the target to
#'   the price, its `se` and `grid_error`, and its `warnings`. `seen()` gives all values and gaps.
#' @noRd
new_trials <- function(free, model, arguments, target) {
  values <- numeric()
  found <- list()
  at <- function(value) {
    if (!value %in% values) {
      warnings <- list()
      result <- withCallingHandlers(
        do.call(price, c(list(free$set(value), model), arguments)),
        basketmc_warning = function(warning) {
          warnings <<- c(warnings, list(warning))
          invokeRestart("muffleWarning")
        }
      )
      gap <- result$price - target
      # Closer than this, the search would only chase single paths or rounding.
      close <- abs(gap) <= max(0.01 * result$se, 1e-11 * abs(target))
      values <<- c(values, value)
      found <<- c(found, list(list(
        gap = gap, miss = if (close) 0 else gap, se = result$se, grid_error = result$grid_error,
        warnings = warnings
      )))
    }
    found[[match(value, values)]]
  }
  field <- function(name) vapply(found, `[[`, 0, name)
  list(at = at, seen = function() data.frame(value = values, gap = field("gap"), se = field("se")))
}

#' The allowed value that is nearest to `to`, on the way from `from`
#'
#' @inheritParams new_trials
#' @param from,to Numbers. `from` is allowed.
#' @noRd
allowed_towards <- function(free, from, to) {
  if (!is.null(free$set(to))) {
    return(to)
  }
  if (from * to < 0 && !is.null(free$set(0))) from <- 0
  for (halving in 1:24) {
    middle <- (from + to) / 2
    if (is.null(free$set(middle))) to <- middle else from <- middle
  }
  from
}

#' Two values of the term between which the price crosses the target, or `NULL`
#'
#' @param trials A list from `new_trials()`.
#' @inheritParams new_trials
#' @noRd
find_crossing <- function(trials, free) {
  start <- free$start
  moves <- free$scale * c(0.1, 0.25, 0.5, 0.75, 1, 2, 4, 16, 100, 1e4)
  first <- trials$at(start)$gap
  above <- trials$at(allowed_towards(free, start, start + moves[1]))$gap
  for (side in if (first * above < 0 || abs(above) < abs(first)) c(1, -1) else c(-1, 1)) {
    ends <- crossing_along(trials, free, start + side * moves)
    if (!is.null(ends)) {
      return(ends)
    }
  }
  crossing_at_extreme(trials)
}

#' A price that is not monotone may turn beyond the target between two trials, so the gaps on both
#' sides of the nearest are halved
#'
#' @inherit find_crossing
#' @noRd
crossing_at_extreme <- function(trials) {
  for (halving in 1:8) {
    seen <- trials$seen()
    seen <- seen[order(seen$value), ]
    best <- which.min(abs(seen$gap))
    for (other in intersect(best + c(-1, 1), seq_len(nrow(seen)))) {
      middle <- mean(seen$value[c(best, other)])
      if (sign(trials$at(middle)$miss) != sign(seen$gap[best])) {
        return(sort(c(middle, seen$value[best])))
      }
    }
  }
}

#' @inherit find_crossing
#' @param values A numeric vector that leads away from the term's start.
#' @noRd
crossing_along <- function(trials, free, values) {
  last <- free$start
  before <- trials$at(last)$miss
  for (wanted in values) {
    value <- allowed_towards(free, last, wanted)
    # Far from its start, a term may take the equations beyond what they can compute.
    miss <- tryCatch(trials$at(value)$miss, basketmc_error = function(error) NULL)
    if (!is.null(miss) && sign(miss) != sign(before)) {
      return(sort(c(last, value)))
    }
    if (is.null(miss) || value != wanted) break
    last <- value
  }
}

#' Could noise alone have kept the trials from the target?
#'
#' @inheritParams find_crossing
#' @noRd
nearly_reached <- function(trials) any(abs(trials$seen()$gap) < 4 * trials$seen()$se)

#' @inheritParams find_crossing
#' @param ends Two numbers from `find_crossing()`.
#' @noRd
slope_between <- function(trials, ends) {
  (trials$at(ends[2])$gap - trials$at(ends[1])$gap) / diff(ends)
}

# The share of a term within which its root is sought, however exact the price.
root_precision <- 1e-11

#' @inheritParams slope_between
#' @noRd
term_root <- function(trials, ends) {
  noise <- min(trials$at(ends[1])$se, trials$at(ends[2])$se) / abs(slope_between(trials, ends))
  stats::uniroot(
    function(value) trials$at(value)$miss, ends,
    tol = max(0.02 * noise, root_precision * max(abs(ends)))
  )$root
}

#' A short crossing on all paths, around the root on few, or `NULL`
#'
#' It spans several standard errors, so that its slope is not that of single paths.
#'
#' @param rough,full Lists from `new_trials()`.
#' @inheritParams slope_between
#' @noRd
narrow_crossing <- function(rough, full, ends, free) {
  centre <- term_root(rough, ends)
  narrowest <- max(4 * rough$at(centre)$se / abs(slope_between(rough, ends)), 1e-5 * diff(ends))
  for (width in narrowest * 4^(0:3)) {
    ends <- vapply(centre + c(-1, 1) * width, allowed_towards, 0, free = free, from = centre)
    if (sign(full$at(ends[1])$miss) != sign(full$at(ends[2])$miss)) {
      return(ends)
    }
  }
}

#' @inheritParams slope_between
#' @return What `solve_for()` does.
#' @noRd
solution <- function(trials, ends, free) {
  value <- term_root(trials, ends)
  trial <- trials$at(value)
  if (abs(trial$gap) > 3 * trial$se + trial$grid_error + 1e-4 * abs(trials$at(ends[1])$gap)) {
    abort(
      sprintf("No `%s` gives that `price`.", free$name),
      sprintf("The price jumps past it at %s.", format(value, digits = 6)), kind = "no_solution"
    )
  }
  for (condition in trial$warnings) warning(condition)
  slope <- abs(slope_between(trials, ends))
  list(
    value = value, se = max(trial$se / slope, root_precision * max(abs(ends))),
    option = free$set(value),
    grid_error = trial$grid_error / slope
  )
}

#' @inheritParams find_crossing
#' @inheritParams new_trials
#' @noRd
refuse_target <- function(trials, free, target) {
  seen <- trials$seen()
  extremes <- seen[c(which.min(seen$gap), which.max(seen$gap)), ]
  prices <- vapply(signif(zapsmall(extremes$gap + target, 10), 5), format, "")
  values <- vapply(signif(range(seen$value), 4), format, "")
  abort(
    sprintf("No `%s` gives a `price` of %s.", free$name, format(target)),
    if (diff(extremes$gap) == 0) {
      sprintf("The price is %s for all values from %s to %s.", prices[1], values[1], values[2])
    } else {
      sprintf(
        "With `%s` from %s to %s, the price can reach the range from about %s to %s.", free$name,
        values[1], values[2], prices[1], prices[2]
      )
    },
    "Change another term, or the price.", kind = "no_solution"
  )
}
