# From a label to its case. A label names the case's features, as in
# `heston/vanilla/american/worst_of/today/gamma`. The draws depend on the label and the sweep's seed
# alone, so no case changes when others are added or left out.

features <- c("model", "contract", "exercise", "underlying", "situation", "asked")

#' Uniform draws, rounded so that a case's call is short
#'
#' @param from,to Numbers.
#' @param count A whole number.
uniform <- function(from, to, count = 1) signif(runif(count, from, to), 2)

#' Seeds R's generator from some text and a number
#'
#' @param text A string.
#' @param seed A whole number.
seed_from <- function(text, seed) {
  set.seed(Reduce(function(hash, code) (131 * hash + code) %% 2147483647, utf8ToInt(text), seed))
}

#' @param labels A character vector.
#' @return A data frame with a column for each of the `features`.
cells_of <- function(labels) {
  words <- as.character(unlist(strsplit(labels, "/")))
  setNames(as.data.frame(matrix(words, ncol = length(features), byrow = TRUE)), features)
}

#' @param cells A data frame like that of `cells_of()`.
labels_of <- function(cells) do.call(paste, c(unname(cells[features]), sep = "/"))

#' @param label A string. What is `asked` is `"price"`, a Greek, or an identity's name.
#' @param seed A whole number.
#' @return A case without its `method`, or `NULL` if its situation does not apply.
draw_case <- function(label, seed) {
  cell <- setNames(as.list(strsplit(label, "/")[[1]]), features)
  seed_from(label, seed)
  severity <- runif(1)
  model <- models[[cell$model]]
  situation <- situations[[cell$situation]]
  greek <- if (cell$asked %in% greek_names) cell$asked
  maturity <- c(0.25, 0.5, 1, 2, 3, 5, 10)[ceiling(runif(1, 3 * severity, 3 + 4 * severity))]
  maturity <- min(maturity, model$longest[[if (is.null(greek)) "prices" else "greeks"]])
  maturity <- (situation$maturity %||% identity)(maturity)

  market <- draw_market(model, severity, underlyings[cell$underlying, "assets"], maturity)
  if (!is.null(situation$jumps)) {
    if (is.null(market$intensity)) {
      return(NULL)
    }
    market <- modifyList(market, situation$jumps(market))
  }
  kind <- underlyings[cell$underlying, "kind"]
  may_reach_zero <- any(kind == "spread", !is.null(market$beta))
  if (all(contracts[[cell$contract]]$positive %||% FALSE, may_reach_zero)) {
    return(NULL)
  }
  case <- list(
    label = label, model = cell$model, contract = cell$contract,
    payoff = contracts[[cell$contract]]$payoff, greek = greek, market = market,
    on = list(kind = kind, weights = signif(kinds[[kind]]$draw(market$spot), 4)),
    seed = ceiling(1e6 * runif(1))
  )
  scene <- new_scene(case, maturity, severity, cell$exercise)
  terms <- contracts[[cell$contract]]$draw(scene)
  if (cell$exercise == "bermudan") terms$dates <- terms$dates %||% sample(c(3, 4, 8), 1)
  case$terms <- c(Filter(length, terms), maturity = maturity, exercise = cell$exercise)
  if (!is.null(situation$holds) && !situation$holds(case)) {
    return(NULL)
  }
  if (is.null(situation$arrange)) case else situation$arrange(case, scene)
}

#' How often each identity stands in for a solver on a case
#'
#' @param case A case.
identity_odds <- function(case) {
  vapply(identities, function(one) one$holds(case) * (one$odds %||% 1), 0)
}

#' A label's case, with its `method`: the identity that is asked for, or else its solver, or else
#' for a price an identity at random
#'
#' @inheritParams draw_case
#' @return A case, or `NULL` if nothing can check it.
case_of <- function(label, seed) {
  case <- draw_case(label, seed)
  if (is.null(case)) {
    return(NULL)
  }
  method <- gsub("_", " ", basename(label))
  if (!method %in% names(identities)) method <- solver_for(case)
  if (is.na(method) && is.null(case$greek)) {
    odds <- identity_odds(case)
    if (sum(odds) > 0) method <- sample(names(odds), 1, prob = odds)
  }
  one <- identities[[method]]
  if (is.na(method) || !is.null(one) && !one$holds(case)) {
    return(NULL)
  }
  c((one$arrange %||% identity)(case), method = method)
}

#' The cases of `cases.txt`, and the pinned ones
#'
#' @inheritParams draw_case
#' @return A list of cases, named by their labels.
sweep_cases <- function(seed) {
  cases <- lapply(readLines(validation_file("cases.txt")), case_of, seed)
  cases <- c(Filter(length, cases), pinned_cases())
  setNames(cases, vapply(cases, `[[`, "", "label"))
}

#' A few cases of each model that take only seconds, chosen without a clock
#'
#' @param cases A `sweep_cases()`.
#' @inheritParams draw_case
quick_cases <- function(cases, seed) {
  cases <- Filter(Negate(is_pinned), cases)
  cells <- cells_of(names(cases))
  cost <- cell_costs(cells)
  groups <- split(seq_along(cases), list(cells$model, cells$asked %in% greek_names), drop = TRUE)
  set.seed(seed)
  cases[unlist(lapply(groups, function(group) {
    cheaper_half <- group[cost[group] <= median(cost[group])]
    count <- if (is.null(cases[[group[1]]]$greek)) 4 else 1
    cheaper_half[sample.int(length(cheaper_half), count)]
  }))]
}
