#' Holdings and forwards
#'
#' The linear trades of a [portfolio()]. A holding is one unit of an asset, and is worth its spot.
#' It never matures, and its dividends are not counted as payments. A forward pays `level - strike`
#' at maturity.
#'
#' @param asset A string: the asset's name. `NULL` serves for a model with one asset.
#' @inherit vanilla_option params return
#' @examples
#' market <- gbm_model(c(A = 100, B = 50), c(0.2, 0.3), corr = 0.5, rate = 0.03)
#' price(forward_contract(50, 1, basket(assets = "B")), market, seed = 1)
#' price(holding("A"), market)$price
#' @export
holding <- function(asset = NULL) {
  if (!is.null(asset) && length(check_asset_names(asset, "asset")) > 1) {
    abort("`asset` must be one name.", fix = "Give `portfolio()` a holding for each asset.")
  }
  new_option("holding", asset = if (!is.null(asset)) as.character(asset))
}

#' @rdname holding
#' @export
forward_contract <- function(strike, maturity, on = basket()) {
  new_option(
    "forward_contract",
    strike = check_number(strike, "strike"), maturity = check_maturity(maturity),
    on = check_underlying(on)
  )
}

#' @export
constructor.holding <- function(x) holding

#' @export
constructor.forward_contract <- function(x) forward_contract

#' @export
traded_assets.holding <- function(option, assets) option[["asset"]]

#' @export
contract.holding <- function(option, model) {
  assets <- assets_of(model)
  if (assets$count > 1) abort("`holding()` needs the name of its `asset`: the model has several.")
  new_contract(
    new_layer("option", list(payoff = quote(level)), 0),
    on = resolve_underlying(basket(), assets), perpetual = TRUE
  )
}

#' @export
contract.forward_contract <- function(option, model) {
  on <- resolve_underlying(option$on, assets_of(model))
  layer <- new_layer(
    "option", list(payoff = quote(level - strike)), option$maturity, list(strike = option$strike)
  )
  new_contract(layer, on = on, strike = option$strike, linear = on$kind == "basket")
}

#' @export
closed_form.forward_contract <- function(option, problem) {
  dynamics <- dynamics(problem$model, c(0, option$maturity))
  forward <- forward_level(problem$contract$on, dynamics)
  if (!is.null(forward)) {
    today <- list(
      S = unname(dynamics$spot), level = level_today(problem$contract$on, problem$model)
    )
    discount <- exp(-c(curve_integrals(problem$model$rate, option$maturity, 1)))
    discount * (evaluate_formula(fill(forward, today)) - option$strike)
  }
}

#' @export
format.holding <- function(x, ...) paste("One unit of", x[["asset"]] %||% "the asset")

#' @export
format.forward_contract <- function(x, ...) format_option(x, "Forward")
