# What the Greeks predict of a change in value.

source_greeks <- list(
  time = "theta", spot = c("delta", "gamma", "cross_gamma"), vol = "vega", rate = "rho",
  dividend = "dividend", corr = "correlation"
)

#' The Greeks that some changes call for, as far as the model has them
#'
#' @param models A named list: the first, and that after each source.
#' @param changed A logical vector, named by the sources.
#' @param dynamics A `new_dynamics()` of the first.
#' @noRd
predicting_greeks <- function(models, changed, dynamics) {
  wanted <- unlist(source_greeks[names(which(changed))], use.names = FALSE)
  declared <- c(
    names(dynamics$greeks), "theta", if ("delta" %in% names(dynamics$greeks)) source_greeks$spot,
    if (changed[["corr"]] && has_full_rank(correlations_of(models$start))) "correlation"
  )
  moved <- changed[["other"]] || changed[["vol"]] && length(vol_fields(models$start)) > 1
  c(intersect(wanted, declared), if (moved && length(dynamics$parameters) > 0) "parameters")
}

#' @inheritParams assets_of
#' @noRd
correlations_of <- function(model) as.matrix(model[["corr"]] %||% model[["shocks"]])

#' @param source A string.
#' @param before,after Validated models that differ in it.
#' @param book A `new_book()`.
#' @param base Its `mc_portfolio`, with the `predicting_greeks()`.
#' @return A number, which is `NA` if no Greek bears on the source.
#' @noRd
predicted_gain <- function(source, before, after, book, base) {
  table <- base[["trade_greeks"]]
  if (is.null(table)) {
    return(NA_real_)
  }
  trade <- match(table$id, base$trades$id)
  maturity <- vapply(book$problems, function(problem) max(problem$dates, 1e-6), 0)
  vols <- table$greek %in% paste0("d/d", names(vol_fields(before))[-1])
  parameters <- startsWith(table$greek, "d/d") & (source == "other" | source == "vol" & vols)
  rows <- which(table$greek %in% source_greeks[[source]] | parameters)
  inputs <- lapply(list(before, after), function(model) {
    greek_inputs(table[rows, ], model_in_years(model), maturity[book$distinct][trade[rows]], before)
  })
  moves <- inputs[[2]] - inputs[[1]]
  second <- ifelse(table$greek[rows] == "gamma", moves[, 1] / 2, 1) *
    ifelse(table$greek[rows] == "cross_gamma", moves[, 2], 1)
  gains <- base$trades$quantity[trade[rows]] * table$estimate[rows] * moves[, 1] * second
  # No trade on one asset has a derivative in a correlation.
  if (length(rows) > 0 || source == "corr" && has_full_rank(correlations_of(before))) {
    sum(gains)
  } else {
    NA_real_
  }
}

#' What each of some Greeks is a derivative in
#'
#' @param table A data frame of Greeks.
#' @param model A model in years.
#' @param maturity A numeric vector: that of each one's trade.
#' @param anchor A validated model, at whose forwards a surface is read.
#' @return A matrix with a row for each: the input's value, and for a cross gamma the second one's.
#' @noRd
greek_inputs <- function(table, model, maturity, anchor) {
  assets <- assets_of(model)
  labels <- assets$names %||% as.character(seq_len(assets$count))
  place <- function(names) {
    shocks <- sub("^z\\[(.*)]$", "\\1", names)
    ifelse(names %in% labels, match(names, labels), strtoi(shocks, 10))
  }
  a <- place(table$asset)
  b <- place(table$asset2)
  mean_of <- function(curve, time, power = 1) {
    (c(curve_integrals(curve, time, power)) / time)^(1 / power)
  }
  first <- vapply(seq_along(a), function(row) {
    time <- maturity[row]
    switch(table$greek[row],
      theta = as.double(model$as_of) / 365,
      rho = mean_of(model[[rate_place(model)]], time),
      dividend = mean_of(
        (model[["surface"]][[a[row]]] %||% list())$dividend %||% model$dividend[[a[row]]], time
      ),
      vega = vega_input(model, a[row], time, anchor),
      correlation = correlations_of(model)[a[row], b[row]],
      delta = , gamma = , cross_gamma = spots_of(model)[[a[row]]],
      parameter_input(model, sub("^d/d", "", table$greek[row]), table$asset[row])
    )
  }, 0)
  cbind(first, as.double(spots_of(model) %||% 0)[b])
}

#' @inheritParams greek_inputs
#' @param asset A number.
#' @param time A number: a maturity.
#' @noRd
vega_input <- function(model, asset, time, anchor) {
  if (!is.null(model[["surface"]])) {
    strike <- anchor$spot[[asset]] * exp(market_integrals(anchor$surface[[asset]], time)$carry)
    return(predict(model$surface[[asset]], time, strike))
  }
  power <- vol_fields(model)[1]
  vol <- model[[names(power)]][[asset]]
  if (power == 1) sqrt(c(curve_integrals(vol, time, 2)) / time) else sqrt(vol)
}

#' A parameter's value, or 0 if it is no number of the model, as an option's is not
#'
#' @inheritParams greek_inputs
#' @param name A string.
#' @param label A string or `NA`: the element's name or number.
#' @noRd
parameter_input <- function(model, name, label) {
  values <- model[["parameters"]][[name]] %||% model[["initial"]][[name]] %||% model[[name]]
  at <- if (is.na(label)) 1 else match(label, c(names(values), seq_along(values)))
  if (is.numeric(values) && !is.na(at)) values[[(at - 1) %% length(values) + 1]] else 0
}
