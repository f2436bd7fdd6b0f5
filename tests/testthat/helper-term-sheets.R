# A `structured_note()` by the rules of its help page, in plain R. `closes` is a function from a
# time to the prices then, paths by assets. Formulas are run as R, path by path.
plain_note <- function(note, closes, spot) {
  times <- note$observations$times
  last <- length(times)
  mean_close <- function(dates) Reduce(`+`, lapply(dates$times, closes)) / length(dates$times)
  paths <- nrow(closes(times[1]))
  initial <- if (is.null(note$strike_dates)) {
    matrix(note$initial %||% spot, paths, length(spot), byrow = TRUE)
  } else {
    mean_close(note$strike_dates)
  }
  each_asset <- function(time) {
    averaged <- time == times[last] && !is.null(note$averaging)
    `colnames<-`(
      (if (averaged) mean_close(note$averaging) else closes(time)) / initial, names(spot)
    )
  }
  watched <- note$monitoring$times %||% times[last]
  watched <- watched[watched > max(note$strike_dates$times, -Inf)]
  state <- list(lowest = rep(Inf, paths), highest = rep(-Inf, paths))
  state$knocked_in <- rep(is.null(note$barrier), paths)
  seen <- NULL
  alive <- rep(TRUE, paths)
  missed <- 0
  amounts <- matrix(0, paths, last)
  for (time in sort(union(watched, times))) {
    own <- each_asset(time)
    state$performance <- plain_level(note$on, own)
    if (time %in% watched) {
      state <- plain_watch(note, state, own)
      seen <- cbind(seen, state$performance)
    }
    at <- match(time, times)
    if (is.na(at)) next
    term <- function(name) plain_term(note, name, at, state, own, period)
    period <- seen
    seen <- NULL
    due <- !is.na(term("coupon_barrier"))
    earning <- alive & due & (state$performance >= term("coupon_barrier")) %in% TRUE
    owed <- missed + due * term("coupon")
    missed <- note$memory * owed * !earning
    call <- term("autocall")
    called <- alive & (if (is.logical(call)) call else state$performance >= call) %in% TRUE
    alive <- alive & !called
    amounts[, at] <- earning * owed + called * term("call_amount")
  }
  usual <- ifelse(state$knocked_in, pmin(state$performance / note$strike, 1), 1)
  amounts[, last] <- amounts[, last] + alive *
    if (is.null(note$redemption)) usual else term("redemption")
  note$notional * amounts
}

plain_watch <- function(note, state, own) {
  state$lowest <- pmin(state$lowest, state$performance)
  state$highest <- pmax(state$highest, state$performance)
  if (!is.null(note$barrier)) {
    gap <- if (length(note$barrier) > 1) {
      row_min(sweep(own, 2, note$barrier[colnames(own)]))
    } else {
      state$performance - note$barrier
    }
    state$knocked_in <- state$knocked_in | if (note$touch) gap <= 0 else gap < 0
  }
  state
}

plain_term <- function(note, name, at, state, own, period) {
  term <- note[[name]] %||% NA_real_
  if (!inherits(term, "formula")) {
    return(term[min(at, length(term))])
  }
  sapply(seq_len(nrow(own)), function(path) {
    known <- list(performances = own[path, ], observation = at, strike = note$strike)
    known$accrual <- function(condition) {
      mean(eval(substitute(condition), list(performance = period[path, ], observation = at)))
    }
    eval(term[[2]], c(lapply(state, `[`, path), known), baseenv())
  })
}

# The package's mean payoff on some paths, and that of `plain_note()`, with no discounting.
both_payoffs <- function(note, times, paths = 300) {
  market <- update(note_market, rate = 0, dividend = 0)
  prices <- plain_paths(market, times, paths)
  closes <- function(time) {
    if (time == 0) t(replicate(paths, market$spot)) else prices[[which.min(abs(times - time))]]
  }
  given <- aperm(simplify2array(c(list(closes(0)), prices)), c(1, 3, 2))
  dimnames(given) <- list(NULL, NULL, names(market$spot))
  list(
    package = price_paths(note, given, c(0, times), rate = 0)$price,
    plain = mean(rowSums(plain_note(note, closes, market$spot)))
  )
}

# Each clause is a change to `plain_phoenix`.
plain_phoenix <- structured_note(
  schedule(1:4 / 2), 0.03, 0.8, TRUE, c(NA, 1, 0.95, 0.9), barrier = 0.7,
  monitoring = schedule(1:16 / 8)
)
clauses <- list(
  upside = list(redemption = ~ if (knocked_in && performance < 1) performance else
    1 + 1.5 * max(min(performance, 1.4) - 1, 0)),
  buffer = list(redemption = ~ min(1, performance / strike + 0.2), strike = 0.9),
  lookback = list(redemption = ~ 1 + max(performance - lowest, 0) * !knocked_in),
  snowball = list(coupon = 0, call_amount = 1 + 0.04 * 1:4),
  bonus_call = list(call_amount = ~ max(performance, 1 + 0.02 * observation) - 0.01 * knocked_in),
  lizard = list(autocall = ~ performance >= 0.95 | (observation == 2 & 0.75 < lowest)),
  no_call_once_hit = list(autocall = ~ !knocked_in & all(performances >= c(0.9, 0.85, 0.8))),
  counted = list(coupon = ~ 0.01 * sum(performances >= 0.85) * c(1, 1, 2, 2)[observation]),
  by_name = list(coupon = ~ 0.02 * max(performances[c("C", "A")]) + (performances["B"] > 1) / 50),
  shark_fin = list(redemption = ~ if (highest >= 1.1) 1.03 else max(performance, 1)),
  range_accrual = list(coupon = ~ 0.03 * accrual(performance >= 0.9 - observation / 50)),
  between_coupons = list(coupon_barrier = c(NA, 0.8, NA, 0.75)),
  struck_later = list(strike_dates = schedule(1:2 / 8)),
  struck_from_today = list(strike_dates = schedule(0:1 / 8)),
  averaged = list(averaging = schedule(13:16 / 8)),
  own_barriers = list(barrier = c(C = 0.55, A = 0.8, B = 0.7)),
  on_a_basket = list(on = basket()),
  strict = list(touch = FALSE, memory = FALSE)
)
with_clauses <- function(names, note = plain_phoenix) {
  for (clause in clauses[names]) note <- do.call(update, c(list(note), clause))
  note
}
