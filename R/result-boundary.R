#' Where the fitted policy exercises
#'
#' Evaluates the policy behind a result on a grid of prices. The grid covers the prices that the
#' paths reach on each date, since a fit says nothing about others. A boundary does not depend on
#' today's prices, so if the paths mostly miss it, the policy is fitted again from spots nearer to
#' it, with a message. Under [american()], the prices on the date of a cash dividend are those
#' just before it.
#'
#' @param result An [mc_price] with early exercise whose state is its prices alone. On more than two
#'   assets, its [lsm_control()] needs `regressors = ~ level`.
#' @param times Years, [dates] or `NULL`: the nearest exercise dates are used. By default four for
#'   two assets, and otherwise all.
#' @param x A result of `exercise_boundary()`.
#' @param ... Further arguments for [plot.default()].
#' @return A data frame of class `exercise_boundary`.
#'
#' For one asset, or the level of three or more, it has `time`, `boundary`, and `side`, which says
#' whether the option is exercised `"below"` or `"above"` the boundary. Both are `NA` on a date
#' whose boundary no path reaches.
#'
#' For two assets it has `time`, a column for each asset's price, and the flag `exercise`.
#'
#' With a dated model it also has each `date`.
#' @examples
#' call <- vanilla_option("call", strike = 100, maturity = 2, exercise = bermudan(24))
#' paying <- gbm_model(110, 0.25, rate = 0.02, dividend = 0.06)
#' plot(exercise_boundary(price(call, paying, paths = 2^14, seed = 1)))
#' @export
exercise_boundary <- function(result, times = NULL) {
  local_plain_numbers()
  check_class(result, "result", "mc_price", "price()")
  problem <- posed_again(result)
  check_has_boundary(problem, result$lsm)
  table <- policy_boundary(problem, result, times)
  missed <- function(table) mean(is.na(table[["boundary"]] %||% 0))
  scale <- if (missed(table) > 1 / 4) scale_to_boundary(problem, table$boundary)
  if (!is.null(scale)) {
    moves <- new_moves(assets_of(result$model), spot = scale - 1)
    result[c("model", "plan")] <- list(shocked(result$model, moves), NULL)
    nearer <- policy_boundary(posed_again(result), result, times)
    if (missed(nearer) < missed(table) / 2) {
      report_notes("Few paths reach the boundary, so its policy is fitted from spots nearer to it.")
      table <- nearer
    }
  }
  if (!is.null(result$model[["as_of"]])) table$date <- dates_at(table$time, result$model$as_of)
  `class<-`(table, c("exercise_boundary", "data.frame"))
}

#' The factor on all spots that puts them on a boundary, or else at the strike; or `NULL`
#'
#' @inheritParams market_scales
#' @param boundary A numeric vector, which is `NA` where no path reaches it.
#' @noRd
scale_to_boundary <- function(problem, boundary) {
  contract <- problem$contract
  spot <- problem$dynamics$spot
  if (!is.null(contract$strike) && !is.null(spot)) {
    level <- level_today(contract$on, problem$model)
    scale <- stats::median(boundary, na.rm = TRUE) / if (length(spot) == 1) spot[[1]] else level
    if (is.na(scale)) scale <- contract$strike / level
    if (isTRUE(scale > 0 && is.finite(scale))) scale
  }
}

#' The table of `exercise_boundary()`, for the policy that a result's settings fit to a problem
#'
#' @inheritParams market_scales
#' @inheritParams exercise_boundary
#' @noRd
policy_boundary <- function(problem, result, times) {
  assets <- assets_of(problem$model)
  settings <- engine_settings(result$seed, NULL)
  policy <- path_estimator(problem, result, settings)$policy
  regression <- policy$regression
  allowed <- decision_times(problem$contract$exercise)
  if (!is.null(times)) {
    times <- as_years(check_years_or_dates(times, "times"), problem$model[["as_of"]], "times")
  }
  dates <- boundary_dates(setdiff(allowed, c(0, max(allowed))), times, assets$count)
  grid <- price_grid(problem, dates, assets$count, settings)
  seen <- expression(stops = policy1$stop, levels = option$level)[seq_len(1 + (assets$count > 2))]
  layers <- c(regression$layers, list(
    policy_layer(regression, policy$grids[[1]], 1),
    new_layer("output", lapply(seen, function(name) call(".history", name)), dates)
  ))
  steps <- layers[[1]]$dates
  columns <- pmin(findInterval(steps, dates, left.open = TRUE) + 1, length(dates))
  today <- value_today(problem$dynamics, "S", assets$count)
  if (!anyNA(today)) layers[[1]]$initial$S <- today
  layers[[1]] <- with_given_prices(layers[[1]], grid, columns)
  if (length(problem$contract$exercise$instants) > 0) layers[[1]] <- less_dividends(layers[[1]])
  draws <- new_draws(regression$draws$factor, given = grid)
  found <- run_engine(layers, names(seen), draws, cbind(0, 0, nrow(grid)), settings, TRUE)$paths
  stops <- found[, seq_along(dates), drop = FALSE] == 1
  if (assets$count == 2) {
    prices <- matrix(grid, ncol = 2, dimnames = list(NULL, assets$names %||% c("S1", "S2")))
    return(data.frame(
      time = rep(dates, each = nrow(grid)), prices, exercise = c(stops), check.names = FALSE
    ))
  }
  cbind(time = dates, do.call(rbind, lapply(seq_along(dates), function(date) {
    levels <- if (assets$count == 1) grid[, date, 1] else found[, length(dates) + date]
    boundary_point(sort(levels), stops[order(levels), date])
  })))
}

#' @param problem A `new_problem()`.
#' @param lsm `NULL`, or its `lsm_control()`.
#' @noRd
check_has_boundary <- function(problem, lsm) {
  refuse_several_rights(problem$contract$exercise, "`exercise_boundary()`")
  if (sum(problem$contract$exercise$times > 0) < 2) {
    abort("`result` has no exercise date between today and maturity.")
  }
  count <- assets_of(problem$model)$count
  reads <- all.vars(lsm$regressors %||% quote(S))
  if (count > 2 && (is.null(problem$contract$on) || !all(reads %in% c("level", "payoff")))) {
    abort(
      "A boundary can be drawn for one or two assets, or in the level of more.",
      sprintf("There are %d, and the policy sees more than their level.", count),
      "Price it with `lsm_control(regressors = ~ level)`."
    )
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
    return(if (assets != 2) allowed else unique(allowed[ceiling(1:4 / 4 * length(allowed))]))
  }
  nearest <- vapply(times, function(time) which.min(abs(allowed - time)), 0)
  allowed[sort(unique(nearest))]
}

#' Evenly spaced prices between the extremes of a pilot run
#'
#' @inheritParams market_scales
#' @param dates A numeric vector.
#' @param assets A number. More than two move along the line between the paths of extreme level.
#' @return An array, point by date by asset. With two assets the first runs fastest.
#' @noRd
price_grid <- function(problem, dates, assets, settings) {
  level <- if (assets > 2) problem$contract$on$level else 0
  seen <- new_layer("output", list(seen = call(".history", call("c", quote(S), level))), dates)
  pilot <- run_pilot(list(problem$dynamics$layer, seen), "seen", problem$dynamics$draws, settings)
  dim(pilot) <- c(nrow(pilot), assets + 1, length(dates))
  shares <- if (assets == 2) {
    expand.grid(0:100 / 100, 0:100 / 100)
  } else {
    rep(list(0:4000 / 4000), assets)
  }
  vapply(seq_len(assets), function(asset) {
    ranks <- t(matrix(pilot[, if (assets > 2) assets + 1 else asset, ], ncol = length(dates)))
    end <- function(sign) pilot[cbind(max.col(sign * ranks, "first"), asset, seq_along(dates))]
    outer(1 - shares[[asset]], end(-1)) + outer(shares[[asset]], end(1))
  }, matrix(0, length(shares[[1]]), length(dates)))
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
  along <- if (is.null(x[["date"]])) "time" else "date"
  heights <- grDevices::extendrange(known$boundary, f = 0.2)
  open_plot(c(x[[along]], if (along == "time") 0), heights, list(
    xlab = c(time = "Years", date = "Date")[[along]], ylab = "Underlying",
    main = paste("Exercise", side, "the line")
  ), ...)
  edge <- rep(graphics::par("usr")[if (side == "below") 3 else 4], nrow(known))
  draw_band(known[[along]], known$boundary, edge, known$boundary, line_colours(1))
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
      main = paste(
        "Exercise region at", date[["date"]][1] %||% paste("t =", signif(date$time[1], 3))
      )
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
