# The methods. Each writes some Greeks as weighted sums of cells, and a cell is an element of one
# vector with at most two inputs moved.
#
# A method takes some `rows` of `list_greeks()` and a `new_derivation()`. It returns a list: the
# `cells` as expressions, their `count`, the `terms` of the sums, and perhaps those of a
# `remainder`, which is added from fewer paths.

#' What a method works with
#'
#' @param value,smoothed Expressions: what is differentiated, as it is and after any smoothing.
#' @param steps A numeric vector with a step for each input.
#' @param points A numeric vector: where a difference of prices takes them, in steps.
#' @param subject A `new_subject()`.
#' @param listed A list from `list_greeks()`.
#' @noRd
new_derivation <- function(value, smoothed, steps, points, subject, listed) {
  list(
    value = value, smoothed = smoothed, steps = steps, points = points, subject = subject,
    listed = listed
  )
}

#' Some terms of such sums, as a matrix with a row for each
#'
#' @param row,element,weight Numeric vectors: the Greek, the element that it reads, and its weight.
#' @param a,b Numeric vectors: the inputs that move, or 0.
#' @param by_a,by_b Numeric vectors: by how much.
#' @noRd
new_terms <- function(row, element, weight = 1, a = 0, by_a = 0, b = 0, by_b = 0) {
  if (length(row) == 0) {
    return(NULL)
  }
  cbind(row, element, weight, a = a * (by_a != 0), by_a, b = b * (by_b != 0), by_b)
}

#' Derivatives by the adjoint of each path. With the prices held fixed, that is the likelihood
#' ratio.
#'
#' @param rows A data frame.
#' @param derivation A `new_derivation()`.
#' @noRd
adjoint_method <- function(rows, derivation) {
  listed <- derivation$listed
  value <- derivation$smoothed
  first <- which(is.na(rows$input2))
  second <- which(!is.na(rows$input2))
  second <- second[order(rows$input[second])]
  inputs <- rows$input[first]
  slopes <- fill(
    quote(.gradient(value, inputs) + .count_gradient(unsmoothed, inputs)),
    list(value = value, unsmoothed = derivation$value, inputs = inputs)
  )
  curvatures <- if (derivation$subject$has_curvatures && length(second) > 0) {
    all <- listed$rows[!is.na(listed$rows$input2), ]
    places <- match(paste(rows$input, rows$input2)[second], paste(all$input, all$input2))
    list(call("[", quote(greeks$curvatures), places))
  } else {
    lapply(split(second, rows$input[second]), function(own) {
      call(".gradient", call(".gradient", value, rows$input[own[1]]), rows$input2[own])
    })
  }
  mirrored <- listed$mirrored > 0 && !identical(value, derivation$value)
  halved <- mirrored & rows$family[c(first, second)] == "theta"
  mirror <- match(".mirror", listed$inputs$name)
  list(
    cells = c(if (length(first) > 0) list(slopes), curvatures), count = nrow(rows),
    terms = rbind(
      new_terms(c(first, second), seq_len(nrow(rows)), 1 - halved / 2),
      new_terms(c(first, second)[halved], which(halved), 1 / 2, mirror, -2)
    )
  )
}

#' Second derivatives as central differences of the adjoint's first
#'
#' @inheritParams adjoint_method
#' @noRd
slope_method <- function(rows, derivation) {
  inputs <- unique(rows$input)
  step <- derivation$steps[rows$input2]
  side <- function(sign) {
    new_terms(
      seq_len(nrow(rows)), match(rows$input, inputs), sign / (2 * step), rows$input2, sign * step
    )
  }
  list(
    cells = list(call(".gradient", derivation$smoothed, inputs)), count = length(inputs),
    terms = rbind(side(1), side(-1))
  )
}

#' Derivatives in the spots as the payoff times those of the first step's density
#'
#' Martingale controls after that step have a mean of 0 wherever it ends, so they may stay.
#'
#' @inheritParams adjoint_method
#' @noRd
first_step_method <- function(rows, derivation) {
  inputs <- derivation$listed$inputs
  second <- !is.na(rows$input2)
  a <- match(rows$input, which(inputs$spot))
  b <- ifelse(second, match(rows$input2, which(inputs$spot)), a)
  # The weight is the score, and for a second derivative its square plus its slope.
  weights <- fill(
    quote(density$score[a] * ifelse(second, density$score[b] - own, 1) -
      inverse * density$scales[a] * density$scales[b]),
    list(
      a = a, b = b, second = second, own = (a == b) / inputs$value[rows$input],
      inverse = second * derivation$subject$precision[cbind(a, b)]
    )
  )
  cells <- call("*", derivation$subject$hedged, weights)
  all <- seq_len(nrow(rows))
  list(cells = list(cells), count = nrow(rows), terms = new_terms(all, all))
}

#' Differences of a price, from the polynomial through today's and some other points
#'
#' Poisson counts stay as they are when an input moves, so their part is added.
#'
#' @inheritParams adjoint_method
#' @noRd
difference_method <- function(rows, derivation) {
  value <- derivation$value
  steps <- derivation$steps
  points <- derivation$points
  weights <- solve(outer(points, seq_along(points), `^`))[1:2, ] * 1:2
  weights <- cbind(weights, c(-1, -1) * round(rowSums(weights), 12))
  # A cross derivative is half of what a move in both inputs adds to those in each.
  along <- function(chosen, a, b, factor) {
    row <- rep(which(chosen), each = length(points) + 1)
    at <- c(points, 0)
    order <- 1 + !is.na(rows$input2[row])
    size <- steps[rows$input[row]] * ifelse(order == 2, steps[rows$input2[row]], 1)
    weight <- factor * weights[cbind(order, rep_len(seq_along(at), length(row)))] / size
    both <- if (is.null(b)) 0 else b[row]
    new_terms(row, 1, weight, a[row], at * steps[a[row]], both, at * c(0, steps)[both + 1])
  }
  cross <- (rows$input != rows$input2) %in% TRUE
  first <- which(is.na(rows$input2))
  terms <- rbind(
    along(!cross, rows$input, NULL, 1), along(cross, rows$input, rows$input2, 1 / 2),
    along(cross, rows$input, NULL, -1 / 2), along(cross, rows$input2, NULL, -1 / 2),
    new_terms(first, 1 + seq_along(first))
  )
  counted <- if (length(first) > 0) call(".count_gradient", value, rows$input[first])
  list(
    cells = c(list(value), counted), count = 1 + length(first),
    terms = terms[terms[, "weight"] != 0, , drop = FALSE]
  )
}

#' The points of a difference, and those of the one of lower order that shows its error
#'
#' @param one_way A flag.
#' @noRd
stencil_points <- function(one_way) {
  if (one_way) list(1:4, 1:3) else list(c(-2, -1, 1, 2), c(-1, 1))
}

#' @param words A string, for `explain()`.
#' @param write A method.
#' @param adjoint A flag: does it differentiate the payoff, and so need its jumps smoothed?
#' @param score A string: whose density it differentiates, `"none"`, `"path"` or `"first step"`.
#' @param runs A number: the runs of the price that it takes for each input that it moves.
#' @noRd
new_greek_method <- function(words, write, adjoint = FALSE, score = "none", runs = 0) {
  list(words = words, write = write, adjoint = adjoint, score = score, runs = runs)
}

# The methods by their names in a result.
greek_method_table <- list(
  pathwise = new_greek_method("pathwise, by adjoints", adjoint_method, TRUE),
  "pathwise + resimulation" =
    new_greek_method("differences of adjoints", slope_method, TRUE, runs = 4),
  "pathwise + likelihood_ratio" =
    new_greek_method("adjoints times the score of a drift", steered_method, TRUE),
  likelihood_ratio = new_greek_method("likelihood ratio", adjoint_method, score = "path"),
  first_step_ratio =
    new_greek_method("likelihood ratio of the first step", first_step_method, score = "first step"),
  resimulation = new_greek_method("differences of prices", difference_method, runs = 4)
)

#' @param group A `new_group()`, or `NULL` for plain pathwise derivatives.
#' @return Its `new_greek_method()`.
#' @noRd
method_of <- function(group) greek_method_table[[group$method %||% "pathwise"]]

#' What a method costs, in runs of the price. An adjoint takes about two.
#'
#' @inheritParams adjoint_method
#' @param method A string: its name in a result.
#' @noRd
method_runs <- function(method, rows) {
  moved <- length(unique(c(rows$input2, if (method == "resimulation") rows$input, NA))) - 1
  crossed <- if (method == "resimulation") sum(rows$input != rows$input2, na.rm = TRUE) else 0
  max(greek_method_table[[method]]$runs * (moved + crossed), 2)
}

#' The step of a difference in each input, which stops short of any kink that the contract declares
#'
#' @inheritParams method_runs
#' @inheritParams new_derivation
#' @param jumps A list from `survey_jumps()`.
#' @param problem A `new_problem()`.
#' @noRd
difference_steps <- function(method, subject, listed, jumps, problem) {
  rules <- tuning$greeks
  inputs <- listed$inputs
  of_prices <- method == "resimulation"
  early <- problem$contract$early
  # A user's kinks may be so close that a long step and its check both straddle them all.
  long <- !of_prices && !early && !problem$contract$layer$checked
  kinked <- if (long) rules$jump_step else rules$kink_step[1 + (of_prices || early)]
  share <- if (subject$smooth) rules$smooth_step[1 + of_prices] else kinked
  steps <- ifelse(jumps$jumps | jumps$smoothed, rules$jump_step * inputs$wide, share * inputs$far)
  longest <- if (of_prices && early) policy_steps(problem, inputs) else steps
  near_jumps <- rules$jump_step * jumps$smoothness * inputs$first
  steps[inputs$spot] <- pmin(longest, near_jumps)[inputs$spot]
  # A difference or its check goes two steps each way, or four if only one way.
  pmin(steps, inputs$most_shift / if (of_prices && early) 4.5 else 2.25)
}

#' Under a policy, the steps that the spots would take
#'
#' @inheritParams difference_steps
#' @param inputs The `inputs` of `list_greeks()`.
#' @noRd
policy_steps <- function(problem, inputs) {
  grids <- problem$contract$exercise$grids
  steps <- if (is.null(grids)) {
    tuning$greeks$policy_step * inputs$far
  } else {
    first_date <- grids[[length(grids)]][1]
    tuning$greeks$american_step * inputs$usual * sqrt(first_date / max(problem$dates))
  }
  pmin(steps, inputs$most_shift / 6)
}

#' For each Greek, the size of the largest with its name
#'
#' @inheritParams adjoint_method
#' @param values A numeric vector.
#' @noRd
largest_of_kind <- function(rows, values) stats::ave(abs(values), rows$greek, FUN = max)

#' For each Greek, the product of some size of the inputs in which it is a derivative
#'
#' @inheritParams adjoint_method
#' @param sizes A numeric vector with an element for each input.
#' @noRd
per_greek <- function(rows, sizes) {
  sizes[rows$input] * ifelse(is.na(rows$input2), 1, sizes[rows$input2])
}

#' The standard error that each Greek aims for by default
#'
#' @inheritParams adjoint_method
#' @inheritParams new_derivation
#' @param estimates A numeric vector.
#' @param base A list with the `price`, its `se`, and in a book the request's `slack`.
#' @noRd
greek_goals <- function(rows, listed, estimates, base) {
  second <- !is.na(rows$input2) | rows$family == "theta"
  longest <- unname(tuning$greeks$longest_moves[rows$family])
  moves <- pmin(per_greek(rows, listed$inputs$usual), longest, na.rm = TRUE)
  (base[["slack"]] %||% 1) * pmax(
    tuning$greeks$goals[1 + second] * largest_of_kind(rows, estimates),
    max(tuning$greeks$negligible * abs(base$price), base$se) / moves
  )
}
