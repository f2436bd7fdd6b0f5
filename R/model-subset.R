#' The model of some assets alone
#'
#' Each asset keeps its law, and each pair its correlation. A trade that names its `assets` is
#' priced on this model, so one market serves a whole [portfolio()].
#'
#' @param x A model whose assets have names. A [custom_model()] cannot be taken apart.
#' @param assets A character vector: the assets to keep, in their new order.
#' @param ... Not used.
#' @return A model of the same class.
#' @examples
#' market <- estimate_gbm(EuStockMarkets, rate = 0.03)
#' subset(market, c("SMI", "DAX"))
#' @export
subset.basketmc_model <- function(x, assets, ...) {
  if (...length() > 0) abort("On a model `subset()` takes only `assets`.")
  assets <- check_asset_names(if (!missing(assets)) assets else character(), "assets")
  part <- with_reports(on_assets(check_model(x), assets))
  part$held_closes <- x[["held_closes"]][c("date", assets)]
  part
}

#' @inheritParams assets_of
#' @param names `NULL` for all the assets, or a character vector.
#' @noRd
on_assets <- function(model, names) {
  known <- assets_of(model)$names
  if (is.null(names) || identical(names, known)) {
    return(model)
  }
  with_assets_at(model, asset_positions(names, known))
}

#' @inheritParams assets_of
#' @param kept A numeric vector: positions among its assets.
#' @noRd
with_assets_at <- function(model, kept) UseMethod("with_assets_at")

#' @export
with_assets_at.default <- function(model, kept) {
  abort(
    "Only a built-in model can be cut down to some `assets`, or have them put in another order.",
    fix = 'Pick them by name in a `custom_option()`, as in `S[c("A", "B")]`, or by weights of 0.'
  )
}

#' @export
with_assets_at.basketmc_market <- function(model, kept) {
  fields <- unclass(model)
  names <- names(fields$spot)
  each <- vapply(fields, function(field) !is.object(field) && identical(names(field), names), NA)
  fields[each] <- lapply(fields[each], function(values) {
    # A list is kept only for curves.
    if (any(vapply(values[kept], is.list, NA))) values[kept] else unlist(values[kept])
  })
  fields$corr <- fields$corr[kept, kept, drop = FALSE]
  if (is.matrix(fields[["vol_corr"]])) fields$vol_corr <- fields$vol_corr[kept, kept, drop = FALSE]
  fields$cash_dividends <- dividends_of(fields[["cash_dividends"]], names, kept)
  `class<-`(fields, class(model))
}

#' @param table `NULL`, or a data frame from `check_dividends()`.
#' @param names A character vector: all the assets.
#' @inheritParams with_assets_at
#' @noRd
dividends_of <- function(table, names, kept) {
  if (is.numeric(table[["asset"]])) table$asset <- names[table$asset]
  own <- table[["asset"]] %in% names[kept]
  if (any(own)) `rownames<-`(table[own, ], NULL)
}
