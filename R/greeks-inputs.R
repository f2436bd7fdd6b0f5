# What each Greek is a derivative in. The engine numbers its inputs through the model's, the
# option's, and then the time that passes.

#' @param problem A `new_problem()`.
#' @param greeks A list from `check_greeks()`.
#' @param scales The problem's `market_scales()`, or `NULL` if it has no time.
#' @return A list:
#' * `rows`: for each Greek its `family`, `greek`, `asset` and `asset2`, and the number of its
#'   `input` and, for a second derivative, `input2`, and whether it was `asked` for;
#' * `inputs`: for each of the engine's inputs its `owner` and `name`, whether it is a `spot`, and
#'   its `input_sizes()`;
#' * their `values`, from `input_values()`;
#' * the dates' `time_shifts`, their `decorrelations()`, the `corr` whose pairs move, the first
#'   steps whose shocks theta may take `mirrored`, any `steering()` for gamma, and `notes`.
#' @noRd
list_greeks <- function(problem, greeks, scales) {
  assets <- assets_of(problem$model)
  labels <- assets$names %||% as.character(seq_len(assets$count))
  # With early exercise, delta shows where the boundary lies. A move of the spots also shows best
  # whether a user's payoff jumps.
  early <- problem$contract$early
  families <- union(greeks$wanted, if (any(early, problem$contract$layer$checked)) "delta")
  sources <- lapply(stats::setNames(nm = families), greek_source, problem, labels, greeks)
  lacking <- Filter(is.character, sources[greeks$wanted])
  if (length(lacking) > 0 && !greeks$usual) {
    abort(sprintf('`greeks = "%s"` is not available here.', names(lacking)[1]), lacking[[1]])
  }
  rows <- do.call(
    rbind, c(list(greek_rows("", "", "", character())), unname(Filter(is.list, sources)))
  )
  # A parameter that is a Greek already needs no second row.
  key <- function(elements) paste(rows$owner, rows$name, elements)
  rows$asked <- rows$family %in% greeks$wanted
  rows <- rows[rows$family != "parameters" | !duplicated(paste(key(rows$element), rows$asked)), ]
  stuck <- at_end_of_range(rows, problem$dynamics)
  notes <- if (any(stuck)) {
    sprintf(
      "%s is left out where the parameter is at the end of its range.",
      enumerate(unique(rows$greek[stuck]), "")
    )
  }
  rows <- rows[!stuck, ]

  values <- input_values(problem)
  span <- theta_span(problem)
  time_shifts <- if ("theta" %in% rows$family) time_shifts(problem, span)
  mirrored <- mirrored_steps(problem, time_shifts)
  steering <- if (!all(is.na(rows$element2))) steering(problem, span)
  inputs <- list_inputs(rows, values, shock_inputs[c(mirrored > 0, !is.null(steering))])
  rows <- rows[rows$asked | early, ]
  numbers <- paste(inputs$owner, inputs$name, inputs$element)
  rows$input <- match(key(rows$element), numbers)
  rows$input2 <- match(key(rows$element2), numbers)
  decorrelations <- decorrelations(problem, time_shifts)
  list(
    rows = rows, inputs = list2DF(c(inputs, input_sizes(inputs, problem, span, scales))),
    values = values, time_shifts = time_shifts, decorrelations = decorrelations,
    mirrored = mirrored, steering = steering,
    corr = if (".pairs" %in% inputs$name || !is.null(decorrelations)) problem$dynamics$corr,
    notes = c(
      notes, if ("rho" %in% rows$family) problem$dynamics$rho_note, theta_note(rows, problem$model)
    )
  )
}

# The sign of the first shocks, and their drift. No Greek is a derivative in these.
shock_inputs <- c(".mirror", ".steer")

#' How many first steps a smoothed theta takes with both signs of their shocks
#'
#' Its noise is in proportion to those shocks, and grows as the steps get shorter.
#'
#' @inheritParams decorrelations
#' @noRd
mirrored_steps <- function(problem, time_shifts) {
  first <- sum(time_shifts[-1] < 1) + 1
  short <- tuning$greeks$mirrored_steps * problem$dynamics$layer$dates[first] < max(problem$dates)
  plain <- !problem$contract$early && !isTRUE(problem$tilt$used)
  first * isTRUE(length(time_shifts) > 0 && short && plain)
}

#' @param rows Some `greek_rows()`.
#' @noRd
in_spots <- function(rows) rows$family %in% c("delta", "gamma", "cross_gamma")

#' A sentence if theta is not what a later `as_of` would give, or `NULL`
#'
#' @param rows Some `greek_rows()`.
#' @param model A model in years.
#' @noRd
theta_note <- function(rows, model) {
  curves <- unclass(as_given(model))[c("vol", "rate", "dividend", "foreign_rate")]
  if ("theta" %in% rows$family && any(vapply(Filter(is.list, curves), has_dates, NA))) {
    "Theta leaves each curve where it is by time to maturity. A later `as_of` rolls its dates."
  }
}

#' @param family,owner,name Strings.
#' @param asset,asset2 Character vectors.
#' @param element,element2 Numeric vectors: positions in the input.
#' @param greek A string.
#' @param maturity A numeric vector: that of each bucket.
#' @noRd
greek_rows <- function(family, owner, name, asset, element = seq_along(asset),
                       asset2 = NA_character_, element2 = NA, greek = family,
                       maturity = NA_real_) {
  list2DF(lapply(FUN = rep_len, length.out = length(asset), list(
    family = family, greek = greek, asset = asset, asset2 = asset2, owner = owner, name = name,
    element = element, element2 = element2, maturity = maturity
  )))
}

#' @param family A string: one of `greek_names`.
#' @inheritParams list_greeks
#' @param labels A character vector: the assets.
#' @return Some `greek_rows()`, or a string that says why there are none.
#' @noRd
greek_source <- function(family, problem, labels, greeks) {
  if (family == "parameters") {
    return(parameter_rows(problem, labels, greeks$usual))
  }
  if (family == "correlation") {
    return(correlation_rows(problem$dynamics$corr, labels))
  }
  if (family == "vega_buckets") {
    return(bucket_rows(problem$dynamics, labels))
  }
  inputs <- problem$dynamics$greeks
  name <- inputs[sub("^(cross_)?gamma$", "delta", family)]
  if (length(name) == 0 || is.na(name)) {
    return(if (family == "theta" && keeps_time(problem$dynamics)) {
      greek_rows(family, "time", "", NA_character_)
    } else {
      'The model has no such input. `greeks = "parameters"` gives the derivatives in its own.'
    })
  }
  pairs <- index_pairs(length(labels) * (family == "cross_gamma"))
  switch(family,
    rho = greek_rows(family, "model", name, NA_character_),
    gamma = greek_rows(family, "model", name, labels, element2 = seq_along(labels)),
    cross_gamma = greek_rows(
      family, "model", name, labels[pairs$a], pairs$a, labels[pairs$b], pairs$b
    ),
    greek_rows(family, "model", name, labels)
  )
}

#' @param dynamics A `new_dynamics()`.
#' @inheritParams greek_source
#' @noRd
bucket_rows <- function(dynamics, labels) {
  if (is.null(dynamics$buckets)) {
    return("Only a `local_vol_model()` has quoted maturities.")
  }
  greek_rows(
    "vega_buckets", "model", dynamics$greeks[["vega_buckets"]],
    rep(labels, lengths(dynamics$buckets)), maturity = unlist(dynamics$buckets, use.names = FALSE)
  )
}

#' Which Greeks are in a parameter that cannot move both ways?
#'
#' @param rows Some `greek_rows()`.
#' @param dynamics A `new_dynamics()`.
#' @noRd
at_end_of_range <- function(rows, dynamics) {
  vapply(seq_len(nrow(rows)), function(row) {
    range <- if (rows$owner[row] == "model") dynamics$ranges[[rows$name[row]]]
    !is.null(range) && any(dynamics$layer$parameters[[rows$name[row]]][rows$element[row]] == range)
  }, NA)
}

#' Every pair with `a < b`, in order of `a`
#'
#' @param count A number.
#' @noRd
index_pairs <- function(count) {
  later <- count - seq_len(count)
  list(a = rep(seq_len(count), later), b = sequence(later, seq_len(count) + 1))
}

#' @param corr A correlation matrix or `NULL`.
#' @inheritParams greek_source
#' @noRd
correlation_rows <- function(corr, labels) {
  if (is.null(corr)) {
    return("The model has no correlation matrix.")
  }
  if (!has_full_rank(corr)) {
    return("The correlation matrix is singular, so a correlation cannot move both ways.")
  }
  if (nrow(corr) != length(labels)) labels <- sprintf("z[%d]", seq_len(nrow(corr)))
  pairs <- index_pairs(nrow(corr))
  greek_rows("correlation", "model", ".pairs", labels[pairs$a], asset2 = labels[pairs$b])
}

#' The parameters and initial values of a user's layers, with each initial value at full length
#'
#' @inheritParams list_greeks
#' @return A list of two named lists: the `model`'s and the `option`'s.
#' @noRd
input_values <- function(problem) {
  layers <- list(model = problem$dynamics$layer, option = problem$contract$layer)
  stack <- problem_layers(problem)
  Map(function(layer, depth) {
    # An initial value is an input if a user's equations read it, or if the model declares it one.
    declared <- if (depth == 1) c(problem$dynamics$greeks, problem$dynamics$parameters)
    read <- c(if (layer$checked) lagged_names(layer), declared)
    layer$initial <- layer$initial[names(layer$initial) %in% read]
    if (length(layer$initial) > 0) {
      run <- dry_run(stack[seq_len(depth)], names(layer$initial), problem$dynamics$draws)
      layer$initial <- Map(function(value, size, tags) {
        if (length(value) == size) value else `attr<-`(rep_len(value, size), "tags", tags)
      }, layer$initial, run$lengths, run$tags)
    }
    c(layer$parameters, layer$initial)
  }, layers, c(1, length(stack)))
}

#' @inheritParams greek_source
#' @param usual A flag: leave out those of a built-in model, which have to be asked for?
#' @noRd
parameter_rows <- function(problem, labels, usual) {
  values <- input_values(problem)
  declared <- list(
    model = if (problem$dynamics$layer$checked || !usual) problem$dynamics$parameters,
    option = if (problem$contract$layer$checked) grep("^[^.]", names(values$option), value = TRUE)
  )
  declared <- Map(function(names, values) {
    Filter(function(name) is.numeric(values[[name]]) && all(is.finite(values[[name]])), names)
  }, declared, values)
  if (sum(lengths(declared)) == 0) {
    return(paste(
      "Only a custom model or option, or a model such as Heston's or Merton's, has parameters",
      "beside those of the other Greeks."
    ))
  }
  owners <- rep(names(declared), lengths(declared))
  inputs <- unlist(unname(declared))
  names <- ifelse(nzchar(names(inputs) %||% character(length(inputs))), names(inputs), inputs)
  greeks <- paste0(
    "d/d", names, ifelse(names %in% names[duplicated(names)], sprintf(" (%s)", owners), "")
  )
  do.call(rbind, unname(Map(function(owner, name, greek) {
    layer <- problem[[if (owner == "model") "dynamics" else "contract"]]$layer
    elements <- labelled_elements(values[[owner]][[name]], layer, labels)
    greek_rows(
      "parameters", owner, name, elements$asset, elements$element, elements$asset2, greek = greek
    )
  }, owners, inputs, greeks)))
}

#' The elements of an input, with those of assets in the model's order
#'
#' @inheritParams input_labels
#' @return A list: each `element`'s number, its `asset`, and for a named matrix its column as
#'   `asset2`.
#' @noRd
labelled_elements <- function(value, layer, assets) {
  asset2 <- rep(NA_character_, length(value))
  if (length(layer$assets) > 0 && length(unlist(dimnames(value))) > 0) {
    asset <- (rownames(value) %||% as.character(seq_len(nrow(value))))[row(value)]
    asset2 <- (colnames(value) %||% as.character(seq_len(ncol(value))))[col(value)]
  } else {
    asset <- if (length(value) == 1) NA_character_ else input_labels(value, layer, assets)
  }
  element <- order(match(asset2, layer$assets), match(asset, layer$assets))
  list(element = element, asset = asset[element], asset2 = asset2[element])
}

#' @param rows Some `greek_rows()`.
#' @param values A list from `input_values()`.
#' @param shocks A character vector: some `shock_inputs`.
#' @return A data frame with the `owner`, `name`, `element` and `value` of each of the engine's
#'   inputs.
#' @noRd
list_inputs <- function(rows, values, shocks) {
  values$model[c(".pairs", shock_inputs)] <-
    list(numeric(sum(rows$family == "correlation")), 1, numeric(length(values$model[["spot"]])))
  used <- list(owner = c(rows$owner, rep("model", length(shocks))), name = c(rows$name, shocks))
  kept <- which(!duplicated(paste(used$owner, used$name)))
  used <- lapply(used, `[`, kept[order(used$owner[kept])])
  found <- Map(
    function(owner, name) if (owner == "time") 0 else values[[owner]][[name]], used$owner, used$name
  )
  sizes <- lengths(found)
  list2DF(list(
    owner = rep(used$owner, sizes), name = rep(used$name, sizes), element = sequence(sizes),
    value = as.double(unlist(found))
  ))
}

#' The change in each input that moves prices by about a standard deviation
#'
#' @param inputs A data frame from `list_inputs()`.
#' @inheritParams list_greeks
#' @param span A numeric vector from `theta_span()`.
#' @return A list. The sizes are `first` over the time to the first date, `usual` over that to
#'   maturity, `wide` for a payoff that jumps and `far` for one that does not. No change may exceed
#'   `most_shift`. It also flags each `spot`.
#' @noRd
input_sizes <- function(inputs, problem, span, scales) {
  roles <- problem$dynamics$greeks
  maturity <- max(problem$dates, 1e-6)
  vol <- pmax(scales[["vol"]] %||% (0.2 / sqrt(maturity)), 1e-3)
  role <- as.character(names(roles))[match(ifelse(inputs$owner == "model", inputs$name, ""), roles)]
  # An input that moves all prices acts on their average, which may vary far less than they do.
  corr <- problem$model[["corr"]] %||% diag(length(vol))
  joint_vol <- max(sqrt(abs(mean(tcrossprod(rep_len(vol, nrow(corr))) * corr))), 1e-3)
  own_vol <- rep_len(vol, max(inputs$element, 1))[inputs$element]
  own_vol[role %in% "vega_buckets"] <- bucket_vols(problem$dynamics$buckets, vol)
  vegas <- role %in% c("vega", "vega_buckets")
  spots <- role %in% "delta"
  typical <- scales[["typical"]] %||% inputs$value[spots]
  size_over <- function(time, share = 1) {
    sizes <- ifelse(inputs$value == 0, 1, abs(inputs$value)) * min(joint_vol * sqrt(time), 0.3)
    sizes[spots] <- typical * pmin(share * own_vol[spots] * sqrt(time), 1)
    sizes[vegas] <- min(share) * own_vol[vegas] / 2
    sizes[role %in% c("rho", "dividend")] <- min(share) * joint_vol * sqrt(time) / maturity
    sizes[inputs$owner == "time"] <- max(diff(span), 1e-9) / 2
    if (".pairs" %in% inputs$name) {
      sizes[inputs$name == ".pairs"] <- smallest_eigenvalue(problem$dynamics$corr)
    }
    sizes
  }
  first <- max(span[2], 1e-6)
  diffusive <- diffusive_share(problem$dynamics, vol^2 * maturity)
  # A function of the spot has a kink at the barrier, which no difference may straddle.
  to_kink <- typical * min(problem$contract$monitoring$kink_distance, 1)
  most_shift <- replace(rep(Inf, nrow(inputs)), spots, to_kink)
  bounded <- inputs$owner == "time" | inputs$name == ".pairs" | vegas
  most_shift[bounded] <- (ifelse(inputs$name == ".pairs", 1, 2) * size_over(first))[bounded]
  for (name in names(problem$dynamics$ranges)) {
    own <- inputs$owner == "model" & inputs$name == name
    range <- problem$dynamics$ranges[[name]]
    most_shift[own] <- pmin(inputs$value[own] - range[1], range[2] - inputs$value[own])
  }
  list(
    first = size_over(first, diffusive), wide = size_over(max(first, maturity / 4), diffusive),
    far = size_over(sqrt(first * maturity)),
    usual = replace(size_over(maturity), inputs$owner == "time", maturity / 2),
    most_shift = replace(most_shift, inputs$name %in% shock_inputs, 0), spot = spots
  )
}

#' The share of each volatility that diffusion gives, and at least a tenth
#'
#' Jumps spread a price further, but leave peaks in its density that are as narrow.
#'
#' @param dynamics A `new_dynamics()`.
#' @param variance A numeric vector: each log price's whole variance at maturity.
#' @noRd
diffusive_share <- function(dynamics, variance) {
  if (is.null(dynamics$jumps) || is.null(dynamics$tails)) {
    return(1)
  }
  pmin(pmax(sqrt(dynamics$tails$variance / variance), 0.1), 1)
}

#' For each bucket, about the shift of it that moves a forward volatility by that volatility
#'
#' @inheritParams new_dynamics
#' @param vol A numeric vector: each asset's volatility, or one for all.
#' @noRd
bucket_vols <- function(buckets, vol) {
  unlist(use.names = FALSE, Map(function(times, vol) {
    gaps <- diff(c(0, times, Inf))
    vol * pmin(gaps[-1], gaps[-length(gaps)]) / times
  }, buckets, rep_len(vol, length(buckets)))) %||% numeric()
}
