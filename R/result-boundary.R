#' Where the fitted policy exercises
#'
#' Evaluates the policy behind a result on a grid of prices. The grid covers the prices that the
#' paths reach on each date, since a fit says nothing about others. Under [american()], the prices
#' on the date of a cash dividend are those just before it.
#'
#' @param result An [mc_price] with early exercise, on one or two assets, whose state is their
#'   prices alone.
#' @param times Years, [dates] or `NULL`: the nearest exercise dates are used. By default all for
#'   one asset, and four for two.
#' @param x A result of `exercise_boundary()`.
#' @param ... Further arguments for [plot.default()].
#' @return A data frame of class `exercise_boundary`.
#'
#' For one asset it has `time`, `boundary`, and `side`, which says whether the option is exercised
#' `"below"` or `"above"` the boundary. Both are `NA` on a date whose boundary no path reaches.
#'
#' For two assets it has `time`, a column for each asset's price, and the flag `exercise`.
#' @examples
#' put <- vanilla_option("put", strike = 40, maturity = 1, exercise = bermudan(25))
#' plot(exercise_boundary(price(put, gbm_model(36, 0.2, rate = 0.06), paths = 2^14, seed = 1)))
#' @export
exercise_boundary <- function(result, times = NULL) {
  local_plain_numbers()
  check_class(result, "result", "mc_price", "price()")
  problem <- posed_again(result)
  assets <- assets_of(problem$model)
  check_has_boundary(problem, assets)
  settings <- engine_settings(result$seed, NULL)
  policy <- path_estimator(problem, result, settings)$policy
  regression <- policy$regression
  allowed <- decision_times(problem$contract$exercise)
  if (!is.null(times)) {
    times <- as_years(check_years_or_dates(times, "times"), problem$model[["as_of"]], "times")
  }
  dates <- boundary_dates(setdiff(allowed, c(0, max(allowed))), times, assets$count)
  grid <- price_grid(problem, dates, assets$count, settings)
  layers <- c(regression$layers, list(
    policy_layer(regression, policy$grids[[1]], 1),
    new_layer("output", list(stops = quote(.history(policy1$stop))), dates)
  ))
  steps <- layers[[1]]$dates
  columns <- pmin(findInterval(steps, dates, left.open = TRUE) + 1, length(dates))
  today <- value_today(problem$dynamics, "S", assets$count)
  if (!anyNA(today)) layers[[1]]$initial$S <- today
  layers[[1]] <- with_given_prices(layers[[1]], grid, columns)
  if (length(problem$contract$exercise$instants) > 0) layers[[1]] <- less_dividends(layers[[1]])
  draws <- new_draws(regression$draws$factor, given = grid)
  stops <- run_engine(
    layers, "stops", draws, cbind(0, 0, nrow(grid)), settings, keep = TRUE
  )$paths == 1

  table <- if (assets$count == 1) {
    cbind(time = dates, do.call(rbind, lapply(seq_along(dates), function(date) {
      boundary_point(grid[, date, 1], stops[, date])
    })))
  } else {
    prices <- matrix(grid, ncol = 2, dimnames = list(NULL, assets$names %||% c("S1", "S2")))
    data.frame(
      time = rep(dates, each = nrow(grid)), prices, exercise = c(stops), check.names = FALSE
    )
  }
  `class<-`(table, c("exercise_boundary", "data.frame"))
}

#' @param problem A `new_problem()`.
#' @param assets A list with the assets' `count`.
#' @noRd
check_has_boundary <- function(problem, assets) {
  refuse_several_rights(problem$contract$exercise, "`exercise_boundary()`")
  if (sum(problem$contract$exercise$times > 0) < 2) {
    abort("`result` has no exercise date between today and maturity.")
  }
  if (assets$count > 2) {
    abort("A boundary can be drawn for one or two assets.", sprintf("There are %d.", assets$count))
  }
  lagged <- lagged_names(problem$contract$layer)
  state <- c(names(state_variables(problem)), if ("S" %in% lagged) "lag(S)")
  if (length(state) > 0) {
    abort(
      "This policy depends on more than the asset prices, so it has no boundary in them.",
      sprintf("It also sees %s.", enumerate(state)), "`result$exercise` shows when it exercises."
    )
  }
}

#' @param allowed A numeric vector: the exercise dates between today and maturity.
#' @inheritParams exercise_boundary
#' @param assets A number.
#' @noRd
boundary_dates <- function(allowed, times, assets) {
  if (is.null(times)) {
    return(if (assets == 1) allowed else unique(allowed[ceiling(1:4 / 4 * length(allowed))]))
  }
  nearest <- vapply(times, function(time) which.min(abs(allowed - time)), 0)
  allowed[sort(unique(nearest))]
}

#' Evenly spaced prices between the extremes of a pilot run
#'
#' @inheritParams market_scales
#' @param dates A numeric vector.
#' @param assets A number: 1 or 2.
#' @return An array, point by date by asset. With two assets the first runs fastest.
#' @noRd
price_grid <- function(problem, dates, assets, settings) {
  seen <- new_layer("output", list(seen = quote(.history(S))), dates)
  pilot <- run_pilot(list(problem$dynamics$layer, seen), "seen", problem$dynamics$draws, settings)
  ends <- apply(pilot, 2, range)
  dim(ends) <- c(2, assets, length(dates))
  shares <- expand.grid(rep(list(seq(0, 1, length.out = if (assets == 1) 4001 else 101)), assets))
  vapply(seq_len(assets), function(asset) {
    outer(1 - shares[[asset]], ends[1, asset, ]) + outer(shares[[asset]], ends[2, asset, ])
  }, matrix(0, nrow(shares), length(dates)))
}

#' The edge of the longest run of exercise that faces the longer stretch of the rest
#'
#' @param prices An increasing numeric vector.
#' @param stops A logical vector.
#' @noRd
boundary_point <- function(prices, stops) {
  if (all(stops) || !any(stops)) {
    return(data.frame(boundary = NA_real_, side = NA_character_))
  }
  runs <- rle(stops)
  longest <- which.max(runs$lengths * runs$values)
  last <- sum(runs$lengths[seq_len(longest)])
  before <- last - runs$lengths[longest]
  below <- length(stops) - last >= before
  data.frame(
    boundary = mean(prices[(if (below) last else before) + 0:1]),
    side = if (below) "below" else "above"
  )
}

#' @rdname exercise_boundary
#' @export
plot.exercise_boundary <- function(x, ...) {
  if (is.null(x[["side"]])) plot_regions(x, ...) else plot_curve(x, ...)
  invisible(x)
}

#' @inheritParams exercise_boundary
#' @noRd
plot_curve <- function(x, ...) {
  known <- x[!is.na(x$boundary), ]
  if (nrow(known) == 0) abort("There is no boundary to draw among the prices that the paths reach.")
  side <- names(which.max(table(known$side)))
  open_plot(c(0, x$time), grDevices::extendrange(known$boundary, f = 0.2), list(
    xlab = "Time", ylab = "Asset price", main = paste("Exercise", side, "the line")
  ), ...)
  edge <- rep(graphics::par("usr")[if (side == "below") 3 else 4], nrow(known))
  draw_band(known$time, known$boundary, edge, known$boundary, line_colours(1))
}

#' @inheritParams exercise_boundary
#' @noRd
plot_regions <- function(x, ...) {
  dates <- split(x, x$time)
  layout <- split_device(length(dates))
  on.exit(graphics::par(layout))
  for (date in dates) {
    open_plot(date[[2]], date[[3]], list(
      xlab = names(x)[2], ylab = names(x)[3],
      main = paste("Exercise region at t =", signif(date$time[1], 3))
    ), ...)
    side <- sqrt(nrow(date))
    if (any(date$exercise) && !anyDuplicated(date[2:3])) {
      graphics::image(
        unique(date[[2]]), unique(date[[3]]), matrix(date$exercise, side),
        col = c(NA, line_colours(1)), zlim = 0:1, add = TRUE, useRaster = TRUE
      )
    }
  }
}
