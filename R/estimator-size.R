# Refuses a problem whose paths are too long for the engine, before any time goes into its set-up.
# Only what is sure to be built is counted, and the engine's own limit remains.

#' @param problem A `new_problem()`.
#' @param request A `new_request()`.
#' @param layers `NULL` for the problem's own, or a list: a likeness of its estimator's.
#' @noRd
check_path_size <- function(problem, request, layers = NULL) {
  if (!may_be_large(problem, request)) {
    return(invisible())
  }
  likeness <- !is.null(layers)
  value <- if (likeness) quote(estimator$estimate) else present_value(problem$contract)
  layers <- with_greeks_counted(layers %||% problem_layers(problem), value, problem, request$greeks)
  simulation <- list(layers = layers, draws = problem$dynamics$draws)
  # Any other failure is reported by the run that meets it.
  simulation$layers <- with_tables(simulation$layers)
  failure <- cpp_check_size(simulation, added_operations(problem, request), likeness)
  if (identical(failure[["failure"]], "program_too_large")) {
    refuse_long_paths(
      failure$message, assets_of(problem$model)$count, length(problem$dynamics$layer$dates),
      path_burdens(problem$contract, request)
    )
  }
}

#' Could a problem come near the limit? Smaller ones are set up in no time.
#'
#' @inheritParams check_path_size
#' @noRd
may_be_large <- function(problem, request) {
  draws <- length(problem$dynamics$layer$dates) * ncol(problem$dynamics$draws$factor)
  # A date with the largest basis costs about as much as 10 draws, and each right as much as 3.
  contract <- problem$contract
  per_date <- if (contract$early) 7 + 3 * contract$exercise$rights else 0
  regression <- length(problem$dates) * per_date
  (draws + regression) * (if (is.null(request$greeks)) 1 else 4) >= 2e4
}

#' What lengthens a path beside its assets and steps, as for `refuse_long_paths()`
#'
#' @param contract A `new_contract()`.
#' @inheritParams check_path_size
#' @noRd
path_burdens <- function(contract, request) {
  exercise <- contract$exercise
  c(
    "Or use fewer exercise dates, or a smaller basis." = if (contract$early) {
      paste("with", count_of(length(exercise$times), "exercise date"))
    },
    "Or use fewer `rights`." = if (has_several_rights(exercise)) {
      paste("for", count_of(exercise$rights, "right"))
    },
    "Or ask for fewer Greeks." = if (!is.null(request$greeks)) {
      "and the Greeks add their own operations"
    }
  )
}

#' Some layers, with one more for what the Greeks are sure to build
#'
#' @param layers A list of `new_layer()`s.
#' @param value An expression: what is differentiated.
#' @inheritParams check_path_size
#' @param greeks `NULL`, or a list from `check_greeks()`.
#' @noRd
with_greeks_counted <- function(layers, value, problem, greeks) {
  roles <- problem$dynamics$greeks
  inputs <- roles[intersect(sub("^(cross_)?gamma$", "delta", greeks$wanted), names(roles))]
  ages <- "theta" %in% greeks$wanted && keeps_time(problem$dynamics)
  if (length(inputs) == 0 && !ages) {
    return(layers)
  }
  layers[[1]]$inputs <- unique(unname(inputs))
  if (ages) layers[[1]]$time_shifts <- time_shifts(problem, theta_span(problem))
  equations <- greek_count(value, problem, greeks)
  c(layers, list(new_layer("output", equations, max(problem$dates))))
}

#' The equations of that layer
#'
#' @inheritParams with_greeks_counted
#' @noRd
greek_count <- function(value, problem, greeks) {
  # Only a pilot can tell whether a user's comparisons will be smoothed.
  built_in <- !problem$contract$layer$checked && !problem$dynamics$layer$checked
  # Neither a policy's comparisons are smoothed, nor those that conditioning integrates.
  plain <- !problem$contract$early && is.null(problem$contract$comparison)
  list(
    target = if (plain && built_in && greeks$method == "auto") {
      call(".mock_smoothed", value)
    } else {
      call("c", value, call(".jumps", value))
    },
    slopes = quote(.gradient(target[1]))
  )
}

#' The fewest operations that an estimator adds, for each draw of a bridge and for each term
#'
#' @inheritParams check_path_size
#' @noRd
added_operations <- function(problem, request) {
  asked <- function(...) any(c("auto", ...) %in% request$reduction)
  if (!asked("sobol", "conditional") || problem$contract$early || is_certain(problem)) {
    return(0)
  }
  bridged <- (length(problem$dynamics$layer$dates) - 1) * ncol(problem$dynamics$draws$factor)
  conditional <- asked("conditional") && !needs_whole_paths(request)
  5 * bridged + 4 * conditional * length(problem$terms$signs)
}
