# How well a leverage fits, and the leverage itself as plain data.

#' @export
with_reports.local_vol_model <- function(model) {
  model[c("fit", "leverage")] <- NULL
  is_slv <- !is.null(model[["mixing"]])
  if (!is_slv && !grows_with_short_rate(model)) {
    return(model)
  }
  reports <- Map(model$surface, seq_along(model$surface), f = function(surface, asset) {
    leverage_report(surface, leverage_parameters(model, asset))
  })
  labels <- names(model$spot) %||% as.character(seq_along(model$spot))
  stacked <- function(field) {
    tables <- unname(lapply(reports, `[[`, field))
    `rownames<-`(cbind(asset = rep(labels, vapply(tables, nrow, 0)), do.call(rbind, tables)), NULL)
  }
  model[c("fit", "leverage")] <- lapply(c("fit", "leverage"), stacked)
  warn_of_leverage(model$fit)
  model
}

#' Calls and puts under a leverage, beside their surface
#'
#' The leverage is tried on more nodes than it was fitted on. What the grid leaves in the local
#' volatility's own prices is taken off.
#'
#' @inheritParams new_leverage
#' @param maturities A numeric vector. The nearest times of the leverage's grid are taken.
#' @return A data frame like the `fit` of `?slv_model`.
#' @noRd
leverage_fit <- function(surface, parameters, maturities) {
  horizon <- max(maturities)
  leverage <- new_leverage(surface, parameters, horizon)
  grid <- leverage$grid
  maturities <- grid$times[vapply(maturities, function(time) which.min(abs(grid$times - time)), 0)]
  deviations <- stats::qnorm(c(0.1, 0.25, 0.5, 0.75, 0.9))
  maturity <- rep(maturities, each = length(deviations))
  moneyness <- moneyness_at(surface, maturity, rep_len(deviations, length(maturity)))
  at <- match(snap(maturity, grid$times), grid$times)
  gains <- exp(grid$scales[at] %o% grid$places) - exp(moneyness)
  payoffs <- pmax(t((1 - 2 * (moneyness < 0)) * gains), 0)
  vols <- function(problem, ratios) {
    masses <- cpp_fit_leverage(problem, ratios)$masses[, at - 1, drop = FALSE]
    black_sd(moneyness, colSums(masses * payoffs) / exp(moneyness / 2)) / sqrt(maturity)
  }
  ratios <- exp(leverage$logs())
  plain <- new_leverage(surface, numeric(), horizon)$problem()
  miss <- vols(
    leverage$problem(nodes = 1.5 * tuning$leverage$nodes), ratios
  ) - vols(plain, 1 + 0 * ratios)
  strike <- surface_prices(surface, maturity, moneyness)
  vol <- surface_vols(surface, maturity, strike)
  data.frame(maturity, strike, vol, fitted = vol + miss)
}

#' @inheritParams new_leverage
#' @return A list of data frames: the `fit` and the `leverage`.
#' @noRd
leverage_report <- function(surface, parameters) {
  maturities <- surface$maturities
  leverage <- new_leverage(surface, parameters, max(maturities))
  grid <- leverage$grid
  times <- rep(max(maturities) * 1:24 / 24, each = 25)
  places <- moneyness_at(surface, times, rep_len(-12:12 / 5, length(times)))
  prices <- surface_prices(surface, times, places)
  squared <- local_variance(surface, times, places) / mean_variance(as.list(parameters), times) *
    exp(grid_reader(grid, times, places)(leverage$logs()))
  list(
    fit = leverage_fit(surface, parameters, maturities),
    leverage = data.frame(
      time = times, price = prices,
      leverage = sqrt(squared) * (1 - dividends_to_come(surface, times) / prices)
    )
  )
}

#' The warnings for a contract that outlasts a model's quotes, where its `fit` ends too
#'
#' @inheritParams leverage_parameters
#' @inheritParams leverage_grid
#' @noRd
warn_beyond_quotes <- function(model, horizon) {
  for (one in model$surface[unique(first_surfaces(model$surface))]) {
    warn_if_extrapolated(one, horizon)
  }
  fits <- lapply(seq_along(model$surface), function(asset) {
    surface <- model$surface[[asset]]
    parameters <- leverage_parameters(model, asset)
    if (length(parameters) > 0 && horizon > max(surface$maturities) * (1 + 1e-6)) {
      fit <- remembered_many(
        "late fit", list(surface, parameters, horizon), tuning$leverage$kept,
        function() leverage_fit(surface, parameters, horizon)
      )
      cbind(asset = names(model$spot)[asset] %||% asset, fit)
    }
  })
  if (any(lengths(fits) > 0)) warn_of_leverage(do.call(rbind, fits))
}

#' @param fit A data frame: that field of a model.
#' @noRd
warn_of_leverage <- function(fit) {
  misses <- abs(fit$fitted - fit$vol)
  worst <- which.max(replace(misses, is.na(misses), Inf))
  if (!isTRUE(misses[worst] <= tuning$leverage$tolerance)) {
    warn(
      sprintf("The model misses its surface by up to %.2f vol points.", 100 * misses[worst]),
      sprintf(
        "That is for asset %s at maturity %.3g and strike %.4g.",
        fit$asset[worst], fit$maturity[worst], fit$strike[worst]
      ),
      "No leverage makes up for so much: lower `vol_of_vol` or `mixing`, or the rate's `vol`."
    )
  }
}

#' @param model A model, with or without a `fit`.
#' @noRd
print_leverage_fit <- function(model) {
  fit <- model[["fit"]]
  if (!is.null(fit)) {
    print_wrapped(sprintf(
      "Between deltas of 10%% and 90%%, the surfaces are repriced within %.3f vol points.",
      100 * max(abs(fit$fitted - fit$vol))
    ))
  }
}

#' @rdname slv_model
#' @export
plot.slv_model <- function(x, ...) {
  table <- (if (is.null(x[["leverage"]])) with_reports(check_model(x)) else x)$leverage
  assets <- utils::head(unique(table$asset), 6)
  layout <- split_device(length(assets))
  on.exit(graphics::par(layout))
  for (asset in assets) {
    own <- table[table$asset == asset, ]
    times <- unique(own$time)[c(2, 6, 12, 24)]
    own <- own[own$time %in% times, ]
    open_plot(own$price, c(0, own$leverage), list(
      xlab = "Price", ylab = "Leverage", main = if (length(x$spot) > 1) asset else "Leverage"
    ), ...)
    graphics::abline(h = 1, lty = 3)
    colours <- line_colours(length(times))
    for (at in seq_along(times)) {
      graphics::lines(
        own[own$time == times[at], c("price", "leverage")], col = colours[at], lwd = 2
      )
    }
    graphics::legend(
      "bottom", legend = signif(times, 2), col = colours, lwd = 2, bty = "n", horiz = TRUE,
      title = "Years"
    )
  }
  invisible(x)
}
