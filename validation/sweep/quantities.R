# What is checked of a case. It follows from the case alone, so a Greek that the package leaves out
# is missed.

greek_names <- c(
  "delta", "gamma", "vega", "rho", "theta", "cross_gamma", "correlation", "parameters",
  "vega_buckets", "dividend"
)

#' @param case A case.
#' @return The names of its Greeks that the solvers give.
checkable_greeks <- function(case) {
  model <- models[[case$model]]
  model$greeks %||% unique(c(
    model$usual %||% usual_greeks, if (!is.null(model$parameters)) "parameters",
    if (length(case$market$spot) > 1) c("cross_gamma", "correlation"),
    if (!is.null(case$market$surfaces)) "vega_buckets", if (is.null(model$usual)) "dividend"
  ))
}

#' A case's Greek is asked for alone, and together with the usual ones
#'
#' @inheritParams checkable_greeks
#' @return A list of the two values of `price()`'s `greeks`.
greek_requests <- function(case) {
  usual <- models[[case$model]]$usual %||% usual_greeks
  list(alone = case$greek, together = if (case$greek %in% usual) TRUE else c(usual, case$greek))
}

#' The name of a row of a result's `greeks`, such as `gamma[2]` or `vega_buckets[1,0.25]`
#'
#' @param greek,asset,asset2,maturity Vectors like the columns. `NA` is the only asset, or none.
quantity_name <- function(greek, asset = NA, asset2 = NA, maturity = NA) {
  second <- ifelse(is.na(asset2), ifelse(is.na(maturity), "", signif(maturity, 4)), asset2)
  index <- paste0("[", ifelse(is.na(asset), 1, asset), ifelse(second == "", "", ","), second, "]")
  paste0(greek, ifelse(greek %in% c("price", "rho", "theta"), "", index))
}

#' A quantity, as `solvers/differences.R` describes it
#'
#' @param request,name Strings: the Greek that asks for it, and its `quantity_name()`.
#' @param input,elements,maturity See there.
#' @param move A number: the size of a large move in its input, or for a second derivative half the
#'   product of two. The quantity times this is a gain.
new_quantity <- function(request, name, input, elements, move, maturity = NULL) {
  setNames(nm = name, list(list(
    request = request, input = input, elements = elements, move = move, maturity = maturity
  )))
}

#' Each Greek's quantities on one asset
#'
#' @inheritParams checkable_greeks
#' @param asset A whole number.
asset_quantities <- function(case, asset) {
  market <- case$market
  sd <- spot_sd(case)[asset]
  vol <- sqrt(market$v0 %||% market$vol^2)[asset]
  own <- function(greek, ...) new_quantity(greek, quantity_name(greek, asset), ...)
  parameter <- function(field) {
    if (asset > length(market[[field]])) {
      return(NULL)
    }
    name <- quantity_name(paste0("d/d", field), asset)
    new_quantity("parameters", name, field, asset, max(abs(market[[field]][asset]), 0.01))
  }
  bucket <- function(maturity) {
    name <- quantity_name("vega_buckets", asset, NA, maturity)
    new_quantity("vega_buckets", name, "bucket", asset, vol, maturity)
  }
  c(
    own("delta", "spot", asset, sd), own("gamma", "spot", c(asset, asset), sd^2 / 2),
    own("vega", "vega", asset, vol), own("dividend", "dividend", asset, 0.1),
    do.call(c, lapply(models[[case$model]]$parameters, parameter)),
    do.call(c, lapply(checked_buckets(case, asset), bucket))
  )
}

#' The quoted maturities next after the contract's middle and its end. A real chain has too many.
#'
#' @inheritParams asset_quantities
checked_buckets <- function(case, asset) {
  if (identical(case$greek, "vega_buckets")) {
    quoted <- smiles_of(case$market$surfaces[asset])$maturities
    unique(quoted[findInterval(case$terms$maturity * c(0.5, 1), quoted, left.open = TRUE) + 1])
  }
}

#' @inheritParams checkable_greeks
#' @return A named list of quantities. Of many assets, they are the first's and the last's.
quantities_of <- function(case) {
  if (is.null(case$greek)) {
    return(new_quantity("price", "price", "spot", numeric(), 1))
  }
  ends <- unique(c(1, length(case$market$spot)))
  maturity <- case$terms$maturity
  of_pair <- function(greek, ...) new_quantity(greek, quantity_name(greek, 1, ends[2]), ...)
  all <- c(
    do.call(c, lapply(ends, asset_quantities, case = case)),
    new_quantity("rho", "rho", "rate", 1, 0.1), new_quantity("theta", "theta", "time", 1, maturity),
    if (length(ends) == 2) {
      c(
        of_pair("cross_gamma", "spot", ends, prod(spot_sd(case)[ends]) / 2),
        of_pair("correlation", "corr", pair_position(ends), 1)
      )
    }
  )
  wanted <- c(models[[case$model]]$usual %||% usual_greeks, case$greek)
  Filter(function(one) one$request %in% intersect(wanted, checkable_greeks(case)), all)
}
