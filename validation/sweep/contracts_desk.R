# The contracts that desks name, and a note with further clauses. They are entries of `contracts`.

#' A contract's dates as a schedule, or as calendar dates
#'
#' @inheritParams dates_call
#' @param chosen A numeric vector, or `TRUE` for all.
#' @param listed A function for times in years.
own_dates <- function(terms, chosen = TRUE, listed = function(times) call("schedule", times)) {
  if (is.character(terms$dates)) terms$dates[chosen] else listed(dates_of(terms)[chosen])
}

contracts$cliquet <- list(
  payoff = "cliquet", positive = TRUE,
  draw = function(scene) {
    size <- log(scene$away(0.2, 0.6) / level_of(scene$case$on, scene$case$market$spot))
    list(dates = sample(c(4, 8), 1), floors = signif(-size * 1:2, 3), cap = signif(size, 3))
  },
  call = function(terms, on) {
    call_to(
      "cliquet_option", own_dates(terms), terms$floors[1], terms$cap, terms$floors[2],
      notional = 100, on = underlying_call(on)
    )
  }
)

contracts$variance_swap <- list(
  payoff = "variance_swap", positive = TRUE,
  draw = function(scene) {
    vol <- signif(mean(log_sd(scene$case$market, 1)), 2)
    kind <- sample(c("variance", "volatility"), 1)
    list(dates = sample(c(6, 12, 24), 1), fixed = vol / 4, cap = min(2 * vol, 2), kind = kind)
  },
  call = function(terms, on) {
    call_to(
      "variance_swap", own_dates(terms), terms$fixed, 100, terms$cap, terms$kind,
      underlying_call(on)
    )
  }
)

contracts$forward_start <- list(
  payoff = "forward_start",
  draw = function(scene) {
    share <- scene$away(-0.3, 0.3) / level_of(scene$case$on, scene$case$market$spot)
    list(type = sample(c("call", "put"), 1), share = signif(share, 4), dates = sample(2:4, 1))
  },
  call = function(terms, on) {
    call_to(
      "forward_start_option", terms$type, terms$share, own_dates(terms, 1, identity),
      terms$maturity, underlying_call(on)
    )
  }
)

contracts$accumulator <- list(
  payoff = "accumulator",
  draw = function(scene) {
    terms <- list(strike = scene$away(-1.2, -0.8), barrier = scene$away(0.2, 0.8), dates = 6)
    c(terms, target = signif(uniform(1, 4) * (terms$barrier - terms$strike), 4))
  },
  near = function(terms, scene) modifyList(terms, list(barrier = scene$near(1))),
  call = function(terms, on) {
    call_to(
      "accumulator", own_dates(terms), terms$strike, terms$barrier, 2, terms$target,
      underlying_call(on)
    )
  }
)

# On its dates from the second to the fifth.
contracts$windowed_touch <- list(
  payoff = "touch",
  draw = function(scene) {
    terms <- draw_barrier(scene, 6)[c("barrier", "knock", "dates")]
    c(terms, paid = sample(c("maturity", if (endsWith(terms$knock, "in")) "hit"), 1))
  },
  call = function(terms, on) {
    call_to(
      "touch_option", terms$barrier, terms$knock, terms$maturity, dates_call(terms), 100,
      terms$paid, on = underlying_call(on), window = own_dates(terms, c(2, 5), identity)
    )
  }
)

# A lizard with a call premium and a capped upside, settled late at a credit spread. Its levels are
# shares of `initial`.
contracts$written_note <- list(
  payoff = "written_note",
  draw = function(scene) {
    initial <- scene$away(-0.1, 0.1)
    share <- function(from, to) signif(scene$away(from, to) / initial, 4)
    custom <- models[[scene$case$model]]$family == "custom"
    list(
      initial = initial, trigger = share(0.2, 0.5), lizard = share(-0.3, -0.15), dates = 6,
      knock_in = share(-1.2, -0.5), delay = if (custom) 0 else 5 / 365, spread = uniform(0, 0.04)
    )
  },
  call = function(terms, on) {
    written <- function(text, ...) str2lang(sprintf(text, ...))
    note <- call_to(
      "structured_note", own_dates(terms), 0,
      autocall = written(
        "~ performance >= %s | observation == 3 & lowest > %s", terms$trigger, terms$lizard
      ),
      barrier = terms$knock_in, monitoring = own_dates(terms), initial = terms$initial,
      on = underlying_call(on), call_amount = written("~ 1 + 0.02 * observation"),
      redemption = written("~ if (knocked_in) performance else min(max(performance, 1), 1.1)")
    )
    call_to("settlement", note, terms$delay, terms$spread)
  }
)
