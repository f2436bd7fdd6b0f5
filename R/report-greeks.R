# What a result says of its Greeks.

#' @inheritParams planned_greeks
#' @param found A list from `measure_greeks()`.
#' @return A list: the result's `table` and `notes`, and the `new_accuracy()`.
#' @noRd
report_greeks <- function(simulation, greeks, found) {
  listed <- planned_greeks(simulation, greeks)
  rows <- listed$rows
  jumps <- touches_jump(rows, greeks)
  all <- settled_greeks(rows, greeks, found)
  if (!is_certain(planned_problem(simulation, greeks$base))) warn_if_unseen(rows, jumps, all)
  warn_if_lopsided(rows, all)
  table <- list2DF(list(
    greek = rows$greek, asset = rows$asset, asset2 = rows$asset2, estimate = all$mean, se = all$se,
    method = all$method, bias = rowSums(all$errors, na.rm = TRUE)
  ))
  if (!all(is.na(rows$maturity))) table$maturity <- rows$maturity
  goals <- greek_goals(rows, listed, all$mean, greeks$base)
  if (!has_default_paths(simulation$request)) goals[] <- NA
  # A bias adds to an interval as twice a standard error does.
  accuracy <- new_accuracy(greek_terms(table), all$se, all$errors, goals, 2 * goals)
  asked <- function(frame) if (all(rows$asked)) frame else `rownames<-`(frame[rows$asked, ], NULL)
  list(table = asked(table), accuracy = asked(accuracy), notes = listed$notes)
}

#' The `new_accuracy()` of some Greeks whose whole bias is put down to one source
#'
#' @param table A data frame of Greeks.
#' @param source A string: one of `error_sources`.
#' @param goals A numeric vector: the standard errors aimed for.
#' @noRd
bias_accuracy <- function(table, source, goals) {
  errors <- no_errors[rep(1, nrow(table)), , drop = FALSE]
  errors[, source] <- table$bias
  new_accuracy(greek_terms(table), table$se, errors, goals, 2 * goals)
}

#' A name for each Greek, such as `delta[DAX]`
#'
#' @param greeks The data frame of an `mc_price`, or `NULL`.
#' @noRd
greek_terms <- function(greeks) {
  local_plain_numbers()
  assets <- ifelse(is.na(greeks$asset2), greeks$asset, paste0(greeks$asset, ",", greeks$asset2))
  dated <- which(!is.na(greeks[["maturity"]]))
  assets[dated] <- paste0(assets[dated], ",", signif(as.double(greeks$maturity[dated]), 4))
  as.character(ifelse(is.na(greeks$asset), greeks$greek, sprintf("%s[%s]", greeks$greek, assets)))
}

#' The `gather_groups()` of waiting, or of the payoff if the contract ends today
#'
#' @inheritParams adjoint_method
#' @inheritParams report_greeks
#' @noRd
settled_greeks <- function(rows, greeks, found) {
  waiting <- gather_groups(rows, greeks, greeks$groups, found$groups)
  if (length(found$today) == 0) {
    return(waiting)
  }
  now <- gather_groups(rows, greeks, greeks$today_groups, found$today)
  if (length(found$groups) == 0) now else settle_tie(waiting, now, rows, greeks)
}

#' Put the groups' estimates in the order of the Greeks. One that no group has is 0.
#'
#' @inheritParams adjoint_method
#' @param groups A list of `new_group()`s.
#' @param found A list with each one's `measure()`.
#' @inheritParams planned_greeks
#' @return A list: each Greek's `mean`, `se`, `floor` and `method`, the `values` of each stream, and
#'   a matrix of `errors` by `error_sources`.
#' @noRd
gather_groups <- function(rows, greeks, groups, found) {
  none <- numeric(nrow(rows))
  all <- list(
    mean = none, se = none, floor = none, method = character(nrow(rows)),
    values = matrix(0, greeks$streams, nrow(rows)),
    errors = matrix(0, nrow(rows), length(error_sources))
  )
  for (at in seq_along(groups)) {
    own <- groups[[at]]$rows
    estimate <- found[[at]]$estimate
    for (field in c("mean", "se", "floor")) all[[field]][own] <- estimate[[field]]
    correction <- found[[at]]$sources$width$correction %||% 0
    all$mean[own] <- all$mean[own] - correction
    smoothed <- is_smoothed(rows[own, ], greeks, groups[[at]])
    all$method[own] <- paste0(ifelse(smoothed, "smoothed ", ""), groups[[at]]$method)
    all$values[, own] <- t(t(estimate$values) - correction)
    errors <- errors_by_source(found[[at]])
    all$errors[own, match(colnames(errors), error_sources)] <- errors
  }
  all
}

#' Choose between the Greeks of waiting and those of the payoff, when either may be right
#'
#' With exercise at any time the two deltas meet at the boundary, so their gap shows which side the
#' spots are on far better than the prices do. Where nothing shows it, the bias spans both.
#'
#' @param waiting,now Two lists from `gather_groups()`.
#' @inheritParams adjoint_method
#' @inheritParams planned_greeks
#' @noRd
settle_tie <- function(waiting, now, rows, greeks) {
  gaps <- waiting$values - now$values
  exercised <- startsWith(greeks$today, "exercise")
  unsure <- TRUE
  if (!is.null(greeks[["sides"]])) {
    deltas <- rows$family == "delta"
    rise <- stream_means(gaps[, deltas, drop = FALSE] %*% greeks$sides[rows$input[deltas]])
    exercised <- rise$mean < 0
    unsure <- abs(rise$mean) < 2 * rise$se + sum(waiting$errors[deltas, ], na.rm = TRUE)
  }
  chosen <- if (exercised) now else waiting
  if (unsure) {
    chosen$errors <- waiting$errors
    chosen$errors[, match("tie", error_sources)] <- abs(colMeans(gaps)) + exercised * 2 * waiting$se
  }
  chosen
}

#' Warn of a Greek of a payoff that jumps, if no path came near the jump
#'
#' @inheritParams adjoint_method
#' @param jumps A logical vector: does the payoff jump in each Greek's inputs?
#' @param all A list from `gather_groups()`.
#' @noRd
warn_if_unseen <- function(rows, jumps, all) {
  if (!any(jumps)) {
    return(invisible())
  }
  steady <- colSums(all$values != rep(all$values[1, ], each = nrow(all$values))) == 0
  # Beside an asset that matters, one that no path brings near the jump has next to no Greeks.
  steady <- as.logical(stats::ave(steady, rows$greek, FUN = base::all))
  unseen <- jumps & rows$family != "parameters" & steady & all$se > 0 & rows$asked
  if (any(unseen)) {
    greeks <- enumerate(unique(rows$greek[unseen]), "")
    warn(
      sprintf("No path bears on %s, so it has no valid standard error.", greeks),
      fix = "Use more `paths`."
    )
  }
}

#' Warn of a noisy Greek whose error comes from one or two streams, as it does with heavy tails
#'
#' @inheritParams warn_if_unseen
#' @noRd
warn_if_lopsided <- function(rows, all) {
  squares <- t(t(all$values) - all$mean)^2
  lopsided <- colSums(squares^2) > 0.6 * colSums(squares)^2 & nrow(squares) >= tuning$streams &
    all$se > pmax(0.02 * largest_of_kind(rows, all$mean), all$floor) & rows$asked
  if (any(lopsided, na.rm = TRUE)) {
    greeks <- enumerate(unique(rows$greek[which(lopsided)]), "")
    warn(
      sprintf("The standard error of %s is unreliable.", greeks),
      "A handful of paths account for nearly all of it.", "Use more `paths`."
    )
  }
}
