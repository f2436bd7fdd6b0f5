# More of `path_values`: the contracts that desks name, and a note with further clauses.

#' Each period's level over the one before, paths by periods. A price of 0 stays there.
#'
#' @inheritParams barrier_paths
growths <- function(levels) {
  levels <- pmax(levels, 1e-100)
  levels[, -1, drop = FALSE] / levels[, -ncol(levels), drop = FALSE]
}

path_values$cliquet <- function(levels, terms, discount) {
  total <- rowSums(pmin(pmax(growths(levels) - 1, terms$floors[1]), terms$cap))
  100 * discount[ncol(levels)] * pmax(total, terms$floors[2])
}

path_values$variance_swap <- function(levels, terms, discount) {
  vol <- pmin(sqrt(rowSums(log(growths(levels))^2) / diff(range(dates_of(terms)))), terms$cap)
  power <- if (terms$kind == "variance") 2 else 1
  100 * discount[ncol(levels)] * (vol^power - terms$fixed^power)
}

path_values$forward_start <- function(levels, terms, discount) {
  gain <- levels[, ncol(levels)] - terms$share * levels[, 1]
  discount[ncol(levels)] * pmax(sign_of(terms) * gain, 0)
}

path_values$accumulator <- function(levels, terms, discount) {
  value <- gains <- 0
  alive <- TRUE
  for (date in seq_len(ncol(levels))) {
    excess <- levels[, date] - terms$strike
    alive <- alive & levels[, date] < terms$barrier & gains < terms$target
    paid <- ifelse(excess < 0, 2 * excess, pmin(excess, terms$target - gains))
    value <- value + alive * discount[date] * paid
    gains <- gains + pmax(excess, 0)
  }
  value
}

path_values$touch <- function(levels, terms, discount) {
  beyond <- side_of(terms) * (levels - terms$barrier) >= 0
  hit <- first_date(beyond & col(levels) %in% 2:5)
  last <- ncol(levels)
  paid <- if (terms$paid == "hit") pmin(hit, last) else last
  100 * discount[paid] * ((hit <= last) == endsWith(terms$knock, "in"))
}

path_values$written_note <- function(levels, terms, discount) {
  shares <- levels / terms$initial
  last <- ncol(levels)
  calls <- shares >= terms$trigger
  calls[, 3] <- calls[, 3] | rowSums(shares[, 1:3] <= terms$lizard) == 0
  called <- first_date(calls)
  final <- shares[, last]
  repaid <- ifelse(rowSums(shares <= terms$knock_in) > 0, final, pmin(pmax(final, 1), 1.1))
  risky <- discount * exp(-terms$spread * (dates_of(terms) + terms$delay))
  100 * risky[pmin(called, last)] * ifelse(called <= last, 1 + 0.02 * called, repaid)
}
