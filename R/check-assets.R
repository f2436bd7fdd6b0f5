#' The assets that several inputs describe
#'
#' @param lengths A named numeric vector: the number of assets in each input.
#' @param names A list of character vectors or `NULL`s: the asset names in each input.
#' @return A list: `count`, and `names` from the first full-length input that has any.
#' @noRd
find_assets <- function(lengths, names) {
  count <- c(lengths[lengths > 1], 1)[[1]]
  check_asset_count(count, names(lengths)[lengths == count][1])
  named <- which(lengths == count & lengths(names) > 0)
  list(count = count, names = if (length(named) > 0) names[[named[1]]])
}

#' @inheritParams asset_order
#' @noRd
check_asset_count <- function(count, name) {
  if (count > limits$assets) {
    abort(
      sprintf("A model can have at most %s assets.", format_count(limits$assets)),
      sprintf("`%s` has %s.", name, format_count(count))
    )
  }
}

#' One value for each asset, in the model's order
#'
#' @param x A numeric vector: one number, or one for each asset, perhaps named.
#' @param name A string: the argument's name.
#' @param assets A list with the assets' `count` and `names`.
#' @noRd
per_asset <- function(x, name, assets) {
  # One number that is named after one of several assets is not meant for them all.
  if (length(x) == 1 && assets$count > 1 && !any(names(x) %in% assets$names)) {
    x <- rep(unname(x), assets$count)
  }
  values <- x[asset_order(length(x), names(x), name, assets)]
  names(values) <- assets$names
  values
}

#' Where each of the model's assets stands in an input
#'
#' @param count A number: the assets in the input.
#' @param labels A character vector or `NULL`: their names.
#' @inheritParams per_asset
#' @noRd
asset_order <- function(count, labels, name, assets) {
  if (count != assets$count) {
    abort(
      sprintf("`%s` must have one entry for each of the %d assets.", name, assets$count),
      sprintf("It has %d.", count),
      "Give one for each asset, or a single unnamed number for all."
    )
  }
  if (is.null(labels) || is.null(assets$names)) {
    return(seq_len(count))
  }
  check_labels(labels, name)
  order <- match(assets$names, labels)
  if (anyNA(order)) {
    abort(
      sprintf("The names in `%s` are not those of the assets.", name),
      sprintf(
        "It has %s, and lacks %s.",
        enumerate(setdiff(labels, assets$names)), enumerate(setdiff(assets$names, labels))
      ),
      "Use the same names, or `unname()` to match by position."
    )
  }
  order
}

#' @inheritParams asset_order
#' @noRd
check_labels <- function(labels, name) {
  check_encoding(labels, name)
  if (anyNA(labels) || !all(nzchar(labels)) || anyDuplicated(labels)) {
    abort(
      sprintf("The names in `%s` must be distinct, and none may be empty.", name),
      sprintf("They are %s.", enumerate(labels, '"')),
      "Name every asset, or none."
    )
  }
}

#' Assets without names are matched by position, on which named inputs must then agree
#'
#' @param labels A named list of character vectors or `NULL`s: the names in each input.
#' @inheritParams per_asset
#' @noRd
check_one_order <- function(labels, assets) {
  if (!is.null(assets$names) || assets$count < 2) {
    return()
  }
  labels <- labels[lengths(labels) == assets$count & !duplicated(labels)]
  sets <- lapply(labels, sort, method = "radix")
  second <- anyDuplicated(sets)
  if (second > 0) {
    both <- c(Position(function(set) identical(set, sets[[second]]), sets), second)
    abort(
      "The model's assets have no names, and two inputs list them in different orders.",
      sprintf("`%s` has %s.", names(labels)[both], vapply(labels[both], enumerate, "", '"')),
      "Name the model's assets, or give both inputs in its order."
    )
  }
}

#' A replacement for a value that has an element for each of some assets, in the same order
#'
#' @param x A vector, list or matrix: the replacement. One that fits no such value is returned.
#' @param labels A character vector or `NULL`: the names of the value that it replaces.
#' @param unnamed A character vector: the assets for which the elements of an unnamed `x` stand.
#' @noRd
in_order_of <- function(x, labels, unnamed = labels) {
  order_of <- function(names) {
    fits <- all(length(names) == length(labels), setequal(names, labels), !anyDuplicated(labels))
    if (fits) match(labels, names) else TRUE
  }
  if (any(length(labels) == 0, is.object(x), !is.atomic(x) & !is.list(x))) {
    x
  } else if (is.matrix(x)) {
    x[order_of(rownames(x)), order_of(colnames(x)), drop = FALSE]
  } else {
    if (is.null(names(x)) && length(x) == length(labels)) names(x) <- unnamed
    x[order_of(names(x))]
  }
}

#' @param assets The value to check: the names of some assets.
#' @inheritParams per_asset
#' @noRd
check_asset_names <- function(assets, name) {
  if (is.factor(assets)) assets <- as.character(assets)
  if (!is.character(assets) || length(assets) == 0) {
    abort(sprintf("`%s` must hold names of assets.", name), sprintf("It is %s.", describe(assets)))
  }
  check_asset_count(length(assets), name)
  check_labels(assets, name)
  as.vector(assets)
}

#' Where some names stand among a model's assets
#'
#' @param names A character vector.
#' @param known A character vector or `NULL`: the names of all the assets.
#' @noRd
asset_positions <- function(names, known) {
  unknown <- setdiff(names, known)
  if (length(unknown) > 0) {
    abort(
      sprintf("The model has no asset %s.", enumerate(unknown)),
      if (is.null(known)) "Its assets have no names." else sprintf("It has %s.", enumerate(known)),
      if (!is.null(known)) nearest(unknown[1], known)
    )
  }
  match(names, known)
}
