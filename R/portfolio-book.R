# A portfolio on a market. Each distinct trade is simulated on its own assets and dates, with the
# estimator that suits it. All take the same streams of random numbers, and are netted stream by
# stream, which gives the total's error whatever their errors have in common.

#' @param trades The value to check: a portfolio or one option.
#' @param model The value to check.
#' @inheritParams price
#' @return A list: the `portfolio`; the validated `model`, its `assets` and its `held` closes; the
#'   `history`; for each distinct trade its `problems`, its `options` with their terms fixed, and
#'   its net `quantity`; and for each trade which of those it is, as `distinct`.
#' @noRd
new_book <- function(trades, model, history) {
  portfolio <- as_portfolio(trades)
  if (missing(model)) model <- NULL
  checked <- check_model(model)
  if (!is.null(own_model(checked))) abort("A `MODEL` text holds its own payoff: price it alone.")
  book <- list(
    portfolio = portfolio, model = checked, assets = assets_of(checked),
    held = model[["held_closes"]], history = labelled_history(check_history(history), checked)
  )
  options <- unname(portfolio$trades)
  firsts <- first_equal(options)
  kept <- unique(firsts)
  posed <- each_with_progress(options[kept], "Checking", function(option) {
    attempt(list(), function() {
      option <- check_option(option)
      option <- with_terms_fixed(option, traded_model(option, checked))
      list(option = option, problem = trade_problem(option, book))
    })
  })
  book$distinct <- match(firsts, kept)
  refuse_failed(by_trade(posed, book), "cannot be priced")
  forward_warnings(by_trade(posed, book))
  c(book, list(
    options = lapply(posed, `[[`, "option"), problems = lapply(posed, `[[`, "problem"),
    quantity = unname(drop(rowsum(portfolio$quantity, book$distinct)))
  ))
}

#' For each element of a list, the position of the first that is identical to it
#'
#' @param items A list.
#' @noRd
first_equal <- function(items) {
  firsts <- seq_along(items)
  originals <- which(!duplicated(items))
  for (at in setdiff(firsts, originals)) {
    firsts[at] <- Find(function(other) identical(items[[other]], items[[at]]), originals) %||% at
  }
  firsts
}

#' A list with an element for each trade, named by its id
#'
#' @param values A list with one for each distinct trade.
#' @param book A `new_book()`.
#' @noRd
by_trade <- function(values, book) {
  ids <- names(book$portfolio$trades)
  stats::setNames(values[book$distinct], sprintf("`%s`", ids))
}

#' @param option A validated option.
#' @param market A list with a validated `model`, its `held` closes, and the `history`.
#' @return Its `new_problem()`.
#' @noRd
trade_problem <- function(option, market) {
  model <- traded_model(option, market$model)
  history <- with_held_closes(market$history, market$held, assets_of(model))
  pair <- pair_in_years(option, model, history)
  problem <- pose_problem(pair$option, pair$model)
  warn_of_pairing(problem_layers(problem), problem$dynamics$draws)
  problem
}

#' Do some work for each item, here or on the workers
#'
#' @inheritParams on_workers
#' @noRd
for_each_item <- function(items, work, settings, activity, ...) {
  if (has_workers() && length(items) > 1) {
    return(on_workers(items, work, settings, activity, ...))
  }
  each_with_progress(items, activity, function(item) work(item, ..., settings = settings))
}

#' A request for each trade of a book
#'
#' Errors average out over many trades, so each may be less accurate than it would be alone.
#'
#' @inheritParams by_trade
#' @param request A `new_request()`.
#' @noRd
book_request <- function(book, request) {
  if (request$keep_payoffs || length(request$controls) > 0) {
    abort("`keep_payoffs` and `controls` take one option, not a portfolio.")
  }
  if (has_default_paths(request)) {
    rules <- tuning$book
    count <- length(book$options)
    assets <- vapply(book$problems, function(problem) assets_of(problem$model)$count, 0)
    request$share <- rules$share * sqrt(min(count / rules$many, 1))
    request$slack <- min(sqrt(max(sum(assets) / book$assets$count, 1)), rules$most_slack)
  }
  request
}

#' Each stream's part in the errors of some means, gathered into the usual number of streams
#'
#' Trades may have more or fewer streams. Those that fall into different rows stay independent.
#'
#' @inheritParams stream_means
#' @return A matrix whose columns sum to 0.
#' @noRd
stream_errors <- function(values, counts = rep(1, nrow(values))) {
  count <- nrow(values)
  deviations <- t(t(values) - stream_means(values, counts)$mean) * (counts / sum(counts))
  rows <- min(count, tuning$streams)
  errors <- matrix(0, tuning$streams, ncol(values))
  errors[seq_len(rows), ] <- rowsum(deviations, (seq_len(count) - 1) %% rows)
  errors * sqrt(rows / max(rows - 1, 1))
}

#' Some quantities in a form that can be added up over trades
#'
#' @param mean A numeric vector.
#' @param errors A matrix from `stream_errors()`.
#' @param floor A numeric vector: the part of each standard error that the streams do not show.
#' @param sources A named list with a `new_netted()` for each source of bias. Its `mean` has the
#'   sign of that bias, and its `floor` is the part whose sign is unknown.
#' @param most A numeric vector: the sum of the trades' own biases.
#' @noRd
new_netted <- function(mean, errors = matrix(0, tuning$streams, length(mean)), floor = 0 * mean,
                       sources = list(), most = 0 * mean) {
  list(mean = mean, errors = errors, floor = floor, sources = sources, most = most)
}

#' @param total,part Two `new_netted()`s.
#' @param quantity A number.
#' @param at A numeric vector: where the part's quantities stand in the total.
#' @noRd
add_netted <- function(total, part, quantity, at = seq_along(part$mean)) {
  total$mean[at] <- total$mean[at] + quantity * part$mean
  total$errors[, at] <- total$errors[, at] + quantity * part$errors
  total$floor[at] <- sqrt(total$floor[at]^2 + (quantity * part$floor)^2)
  total$most[at] <- total$most[at] + abs(quantity) * part$most
  for (name in names(part$sources)) {
    before <- total$sources[[name]] %||% new_netted(0 * total$mean)
    total$sources[[name]] <- add_netted(before, part$sources[[name]], quantity, at)
  }
  total
}

#' Some of the quantities
#'
#' @inheritParams netted_se
#' @inheritParams add_netted
#' @noRd
netted_part <- function(netted, at) {
  new_netted(
    netted$mean[at], netted$errors[, at, drop = FALSE], netted$floor[at],
    lapply(netted$sources, netted_part, at), netted$most[at]
  )
}

#' @param netted A `new_netted()`.
#' @noRd
netted_se <- function(netted) pmax(sqrt(colSums(netted$errors^2)), netted$floor)

#' The bias of each quantity, as `errors_by_source()` would find it from the netted checks
#'
#' @inheritParams netted_se
#' @noRd
netted_bias <- function(netted) {
  se <- netted_se(netted)
  errors <- lapply(netted$sources, function(source) {
    noise <- sqrt(colSums(source$errors^2))
    sqrt(pmax(source$mean^2 - noise^2, 0)) + source$most + 2 * (sqrt(se^2 + noise^2) - se)
  })
  pmin(Reduce(`+`, errors, 0 * se), netted$most)
}

#' A trade's quantities as a `new_netted()`
#'
#' @param mean,se Numeric vectors: as they are reported.
#' @inheritParams stream_means
#' @param found The `measure()` that gave them.
#' @param errors A matrix of quantities by sources: their reported biases.
#' @noRd
as_netted <- function(mean, se, values, counts, found, errors) {
  errors[is.na(errors)] <- 0
  streams <- stream_errors(values, counts)
  sources <- lapply(stats::setNames(nm = colnames(errors)[colSums(errors) > 0]), function(name) {
    source <- found$sources[[name]]
    gaps <- source[["streams"]]
    if (is.null(gaps)) {
      return(new_netted(0 * mean, most = errors[, name]))
    }
    left <- if (is.null(source$correction)) 1 else tuning$greeks$after_extrapolation
    signed <- left * colMeans(gaps)
    noise <- stream_errors(gaps) * (source$noise > 0)
    new_netted(signed, noise, most = pmax(left * source$error - abs(signed), 0))
  })
  # A standard error that the streams fall far short of is a floor, and no estimate from them.
  new_netted(mean, streams, se * (4 * colSums(streams^2) < se^2), sources, rowSums(errors))
}
