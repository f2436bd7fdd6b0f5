#' How a price was found
#'
#' [price()] works in four stages. It checks the *problem*, makes a *plan*, *executes* that, and
#' *reports*. The result's `plan` holds every choice as plain data, and `explain()` prints it.
#'
#' | Field of `plan` | Content |
#' | --- | --- |
#' | `estimator` | The variance `reduction`, the `directions` of the draws, and control `slopes`. |
#' | `points` | `"sobol"`, `"lattice"` or `"pseudo-random"`. |
#' | `paths`, `counts` | The paths, and the samples in each independent stream. |
#' | `grid` | The time `steps`, and the `resolution` to which the grids were refined. |
#' | `checks` | The samples in each stream that measured the error of a grid. |
#' | `tilt` | The drifts of any importance sampling for heavy tails. |
#' | `policy` | For early exercise: the `training_paths`, and the settings of the basis in `lsm`. |
#' | `greeks` | The smoothing widths in `jumps`, and `groups` of Greeks with each one's `method`. |
#' | `accuracy` | A data frame with a row for the price and each Greek: see below. |
#'
#' `accuracy` has each `se`, and the estimated error from each other source: the time `steps`, the
#' `exercise` dates, the `width` of smoothing and differences, a fitted `policy` or `choice`, and a
#' `tie` with exercise today. `se_target` and `error_target` are the aims for the standard error and
#' for the sum of the others, and `met` says if both were reached. The result's `notes` name those
#' that were not. The other fields are internal.
#'
#' @section Running a plan again:
#' `price(option, model, plan = result$plan)` takes the same estimator, paths and grids, with no
#' pilot to choose them. With the same seed and market it gives the same bits. On a nearby market
#' the price moves as smoothly as the payoff allows, so differences of such prices have little
#' noise. An exercise policy is trained again, and each path that then changes its date adds noise,
#' so take `greeks` for those. The errors are measured again. On another market the Greeks are
#' planned anew, since a method that was valid may no longer be.
#'
#' A plan brings its own `paths`, `tolerance`, `reduction`, `lsm` and `controls`, and its Greeks
#' unless you ask for others. It is an error to give it another option, another kind of model or
#' other assets, or to use it with another version of the package. So is a market or an `as_of` on
#' which its estimator does not apply.
#'
#' @param x An [mc_price].
#' @param ... Not used.
#' @return `x`, invisibly. The seconds are printed for the latest 100 results of this R session.
#'   They are no part of a result, so that equal calls give identical ones.
#' @examples
#' market <- heston_model(100, 0.04, 1.5, 0.04, 0.5, -0.7, rate = 0.03)
#' put <- asian_option("put", strike = 100, maturity = 1, fixings = 12)
#' today <- price(put, market, paths = 2^14, greeks = "delta", seed = 1)
#' explain(today)
#' moved <- price(put, update(market, spot = 100.01), plan = today$plan, seed = 1)
#' (moved$price - today$price) / 0.01
#' @aliases plan
#' @method explain mc_price
#' @export
explain.mc_price <- function(x, ...) {
  local_plain_numbers()
  plan <- x[["plan"]] %||% abort("This result has no plan, as it is from an earlier version.")
  used <- reduction_table[setdiff(x$reduction, c("none", plan$points))]
  methods <- vapply(used, `[[`, "", "words")
  cat(sprintf("Plan for: %s\n", format(x$option)[1]))
  print_fields(c(
    Estimator = if (length(methods) > 0) toString(methods) else "the payoff itself",
    Points = describe_points(x), Grid = describe_grid(x),
    Tails = if (isTRUE(plan[["tilt"]]$used)) "importance sampling by drifts of the assets",
    Policy = if (!is.null(plan[["policy"]])) describe_policy(x),
    describe_groups(plan[["greeks"]], x)
  ))
  print_accuracy(plan$accuracy)
  timing <- machine$timings[[timing_key(x)]]
  if (!is.null(timing)) {
    seconds <- timing$seconds[intersect(phases, names(timing$seconds))]
    cat("Seconds\n")
    print_fields(c(vapply(seconds, sprintf, "", fmt = "%.3f"), "graphs built" = timing$graphs))
  }
  invisible(x)
}

#' @importFrom generics explain
#' @export
generics::explain

phases <- c("plan", "training", "price", "checks", "Greeks", "bound", "report")

#' Keep the time that a result took, for `explain()`
#'
#' @param result An `mc_price`.
#' @param simulation Its `new_simulation()`.
#' @noRd
keep_timing <- function(result, simulation) {
  enter_phase(simulation, "report")
  timings <- machine$timings
  timings[[timing_key(result)]] <- list(
    seconds = simulation$seconds, graphs = machine$graphs_built - simulation$graphs_before
  )
  machine$timings <- if (length(timings) > 100) timings[-1] else timings
}

#' @inheritParams keep_timing
#' @noRd
timing_key <- function(result) {
  result <- unclass(result)
  sprintf("%a %a %a", result$price, result$seed, sum(result$se, result[["greeks"]]$se))
}

#' @inheritParams keep_timing
#' @noRd
describe_points <- function(result) {
  kind <- reduction_table[[result$plan$points]]$words %||% "pseudo-random draws"
  sprintf(
    "%s in %s of %s", count_of(result$paths, "path"),
    count_of(length(result$plan$counts), "stream"), kind
  )
}

#' @inheritParams keep_timing
#' @noRd
describe_grid <- function(result) {
  plan <- result$plan
  checked <- sum(pmin(plan$counts, plan$checks["steps"])) / sum(plan$counts)
  toString(c(
    count_of(result$steps, "time step"),
    if (!is.null(plan$grid$thinned)) paste("bridged over", count_of(plan$grid$thinned, "date")),
    if (!plan$grid$has_error) "with no error",
    if (!is.na(checked)) sprintf("compared with longer ones on %.0f%% of the paths", 100 * checked),
    if (!is.null(result[["grid_prices"]])) {
      paste("and Richardson extrapolation from", toString(names(result$grid_prices)), "dates")
    }
  ))
}

#' @inheritParams keep_timing
#' @noRd
describe_policy <- function(result) {
  sprintf(
    "least squares on %s, with %s of the %s basis",
    count_of(result$training_paths, "training path"), count_of(ncol(result$coefficients), "term"),
    sub("auto", "automatic", result$plan$policy$lsm$basis)
  )
}

#' @param greeks `NULL`, or a list from `plan_greeks()`.
#' @inheritParams keep_timing
#' @return A character vector with an element for each group, named by its Greeks.
#' @noRd
describe_groups <- function(greeks, result) {
  smoothed <- length(greeks$jumps$widths)
  lines <- vapply(greeks$groups, function(group) {
    toString(c(
      method_of(group)$words,
      if (!is.null(group$sides)) "away from the exercise boundary",
      if (smoothed > 0 && method_of(group)$adjoint) {
        paste(count_of(smoothed, "comparison"), "smoothed")
      },
      if (group$width < 1) sprintf("at %.2f of the usual width", group$width),
      if (!is.null(group$grid)) paste("with", count_of(group$grid$base$grid$steps, "time step")),
      paste("on", count_of(sum(group$counts) * result$paths / sum(result$plan$counts), "path"))
    ))
  }, "")
  names(lines) <- vapply(greeks$groups, function(group) enumerate(group$greeks, "", 3), "")
  c(lines, Greeks = if (length(greeks$today_groups) > 0) "the payoff's, if it is taken today")
}

#' Print the widest interval of each kind, with each error's share of it
#'
#' @param accuracy A `new_accuracy()`.
#' @noRd
print_accuracy <- function(accuracy) {
  parts <- cbind(sampling = stats::qnorm(0.975) * accuracy$se, as.matrix(accuracy[error_sources]))
  widths <- rowSums(parts, na.rm = TRUE)
  shown <- first_of_each_kind(accuracy$quantity, accuracy$met, -widths)
  parts <- parts[shown, , drop = FALSE]
  present <- colSums(parts != 0 | is.na(parts)) > 0 | colnames(parts) == "sampling"
  parts <- parts[, present, drop = FALSE]
  shares <- ifelse(is.na(parts), "?", sprintf("%.0f%%", 100 * parts / pmax(widths[shown], 1e-300)))
  aimed <- !is.na(accuracy$se_target[shown]) | !is.na(accuracy$error_target[shown])
  table <- cbind(
    "95% error" = sprintf("%.2g", widths[shown]), shares,
    target = ifelse(aimed, ifelse(accuracy$met[shown], "met", "missed"), "none")
  )
  cat("Errors, and each source's share\n")
  print(`rownames<-`(table, paste0("  ", accuracy$quantity[shown])), quote = FALSE, right = TRUE)
}
