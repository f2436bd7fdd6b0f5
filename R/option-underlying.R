#' What an option is written on
#'
#' An underlying turns the asset prices `S` into one level:
#'
#' | Function | Level | Default weights |
#' | --- | --- | --- |
#' | `basket()` | `sum(weights * S)` | `1 / n` |
#' | `geometric_basket()` | `prod(S^weights)` | `1 / n` |
#' | `best_of()` | `max(weights * S)` | 1 |
#' | `worst_of()` | `min(weights * S)` | 1 |
#'
#' Weights are units of each asset and are not rescaled. Negative weights in `basket()` make a
#' spread, and `100 / spot` puts `best_of()` or `worst_of()` on performances.
#'
#' @param weights A numeric vector with one weight for each asset, one number for all, or `NULL` for
#'   the default. Names are matched to the model's asset names. `best_of()` and `worst_of()` need
#'   positive weights. Weights that name only some of the assets choose those.
#' @param assets `NULL` for all the model's assets, or a character vector: those that the trade is
#'   written on, in its own order. Its other terms for each asset, such as a note's `initial`, then
#'   refer to these, and so do its Greeks. Only their closes are needed in `history`.
#' @return A list of class `basketmc_underlying` with `weights` and any `assets`, for an option's
#'   `on`.
#' @concept basket option
#' @concept spread option
#' @concept rainbow option
#' @concept worst-of
#' @concept best-of
#' @examples
#' basket(c(1, -1))
#' vanilla_option("put", strike = 100, maturity = 1, on = worst_of(100 / c(52, 117)))
#' @export
basket <- function(weights = NULL, assets = NULL) new_underlying("basket", weights, assets)

#' @rdname basket
#' @export
geometric_basket <- function(weights = NULL, assets = NULL) {
  new_underlying("geometric_basket", weights, assets)
}

#' @rdname basket
#' @export
best_of <- function(weights = NULL, assets = NULL) new_underlying("best_of", weights, assets)

#' @rdname basket
#' @export
worst_of <- function(weights = NULL, assets = NULL) new_underlying("worst_of", weights, assets)

# `ranks` is 1 for a maximum, -1 for a minimum and 0 for an average.
underlyings <- list(
  basket = list(label = "a basket", level = quote(sum(weights * S)), ranks = 0),
  geometric_basket = list(
    label = "a geometric basket", level = quote(exp(sum(weights * log(S)))), ranks = 0
  ),
  best_of = list(label = "the best asset", level = quote(max(weights * S)), ranks = 1),
  worst_of = list(label = "the worst asset", level = quote(min(weights * S)), ranks = -1)
)

#' @param kind A string: a name in `underlyings`.
#' @inheritParams basket
#' @noRd
new_underlying <- function(kind, weights, assets = NULL) {
  if (!is.null(weights)) {
    weights <- check_numbers(weights, "weights", positive = underlyings[[kind]]$ranks != 0)
    if (all(weights == 0)) abort("`weights` must not all be zero.")
  }
  on <- list(weights = weights)
  on$assets <- if (!is.null(assets)) check_asset_names(assets, "assets")
  if (!is.null(assets) && !is.null(weights)) {
    per_asset(weights, "weights", list(count = length(assets), names = on$assets))
  }
  `class<-`(on, c(kind, "basketmc_underlying"))
}

#' @param on The value to check.
#' @noRd
check_underlying <- function(on) {
  check_class(on, "on", "basketmc_underlying", "basket()")
  kind <- check_choice(class(on)[1], "class(on)[1]", names(underlyings))
  new_underlying(kind, on$weights, on[["assets"]])
}

#' An underlying on a model's assets
#'
#' @param on An underlying.
#' @param assets A list with the assets' `count` and `names`.
#' @return A list: the `kind`, the full `weights`, `ranks` as in `underlyings`, and `level`, an
#'   expression in `S`.
#' @noRd
resolve_underlying <- function(on, assets) {
  kind <- class(on)[1]
  default <- if (underlyings[[kind]]$ranks == 0) 1 / assets$count else 1
  weights <- if (is.null(on$weights)) {
    rep(default, assets$count)
  } else {
    as.vector(per_asset(on$weights, "weights", assets))
  }
  if (assets$count == 1 && (kind != "geometric_basket" || weights == 1)) kind <- "basket"
  list(
    kind = kind, weights = weights, ranks = underlyings[[kind]]$ranks,
    level = fill(underlyings[[kind]]$level, list(weights = weights))
  )
}

#' @export
format.basketmc_underlying <- function(x, ...) {
  label <- underlyings[[class(x)[1]]]$label
  if (inherits(x, "basket") && any(x$weights < 0)) label <- "a spread"
  if (!is.null(x[["assets"]])) {
    names <- enumerate(x$assets, "", 4)
    label <- if (length(x$assets) == 1) names else paste(sub(" asset$", "", label), "of", names)
  }
  if (is.null(x$weights)) {
    return(label)
  }
  weights <- trimws(paste(names(x$weights), signif(x$weights, 4)))
  sprintf("%s (weights %s)", label, enumerate(weights, quote = "", most = 4))
}

#' @export
print.basketmc_underlying <- function(x, ...) print_formatted(x, "Underlying: ")

#' Is the level lognormal when the prices are?
#'
#' @param on An underlying from `resolve_underlying()`.
#' @noRd
is_lognormal <- function(on) {
  on$kind == "geometric_basket" || (sum(on$weights != 0) == 1 && all(on$weights >= 0))
}

#' Is a level a multiple of one asset's price?
#'
#' @inheritParams is_lognormal
#' @noRd
is_one_asset <- function(on) on$kind == "basket" && sum(on$weights != 0) == 1

#' A lognormal level as `scale * prod(S^exponents)`
#'
#' @inheritParams is_lognormal
#' @noRd
level_as_product <- function(on) {
  if (on$kind == "geometric_basket") {
    list(scale = 1, exponents = on$weights)
  } else {
    list(scale = sum(on$weights), exponents = sign(on$weights))
  }
}

#' Is the level positive when the prices are?
#'
#' @param on An underlying.
#' @noRd
is_positive <- function(on) !inherits(on, "basket") || all(on$weights >= 0)

#' Today's level, or `NA` if the model does not say
#'
#' @param on An underlying from `resolve_underlying()`.
#' @param model A validated model.
#' @noRd
level_today <- function(on, model) {
  spot <- model[["spot"]] %||% value_today(dynamics(model, 0), "S", length(on$weights))
  evaluate_formula(fill(on$level, list(S = unname(spot))))
}

#' The mean of the level on the second date as an expression on the first, if that is known
#'
#' @inheritParams level_today
#' @param dynamics A `new_dynamics()` on two dates.
#' @noRd
forward_level <- function(on, dynamics) {
  forwards <- dynamics$forwards
  if (on$kind == "basket" && !is.null(forwards)) {
    fill(quote(sum(weights * S)), list(weights = on$weights * forwards[, 2] / forwards[, 1]))
  } else if (on$kind == "geometric_basket" && !is.null(dynamics$law)) {
    level <- lognormal_level(on, dynamics$law)
    call("*", exp(diff(level$log_median + level$variance / 2)), quote(level))
  }
}

#' Is the level sure to stay positive under a model?
#'
#' @param on An underlying.
#' @param model A validated model.
#' @noRd
stays_positive <- function(on, model) {
  inherits(on, "geometric_basket") || is_positive(on) && traits(model)$positive
}

#' Refuse negative levels of an underlying that is positive
#'
#' @param levels A numeric vector, perhaps with `NA`s, or `NULL`.
#' @param name A string: the argument's name.
#' @param fix A string or `NULL`.
#' @noRd
refuse_negative_levels <- function(levels, name, fix = NULL) {
  negative <- levels[which(levels < 0)]
  if (length(negative) > 0) {
    abort(
      sprintf("`%s` must not be negative, because the underlying never is.", name),
      sprintf("It has %s.", format(negative[1])), fix
    )
  }
}
