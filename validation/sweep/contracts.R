# The contracts of the sweep. Each has:
#
# * `payoff`: the name under which the solvers know it.
# * `styles`: its exercise styles, if it has more than the European.
# * `draw`: a function from a `new_scene()` to its terms. Barriers and lookbacks without `dates`
#   are monitored continuously.
# * `near`, if it has dates and a trigger: a function like `near_exercise()`.
# * `call`: a function of the terms and the underlying, to the call that builds it.
# * `positive`, if it needs a level that never reaches 0.
# * `variant_of`, if it counts as another contract among the pairs of features.

all_styles <- c("european", "bermudan", "american")

contracts <- list(
  vanilla = list(
    payoff = "vanilla", styles = all_styles, draw = draw_exercisable, near = near_exercise,
    call = vanilla_call
  ),

  digital = list(
    payoff = "digital", draw = function(scene) c(draw_vanilla(scene), cash = 100),
    call = function(terms, on) {
      call_to(
        "digital_option", terms$type, terms$strike, terms$maturity, cash = terms$cash,
        on = underlying_call(on)
      )
    }
  ),

  asian = list(
    payoff = "asian", styles = c("european", "bermudan"), draw = draw_asian,
    call = function(terms, on) {
      call_to(
        "asian_option", terms$type, terms$strike, terms$maturity, dates_call(terms), terms$average,
        past_fixings = terms$past_fixings, on = underlying_call(on), exercise = exercise_call(terms)
      )
    }
  ),

  # With all its fixings past, a floating strike is a fixed one. That is the one American Asian
  # that the solvers reach.
  seasoned_asian = list(
    payoff = "vanilla", styles = "american", draw = draw_exercisable,
    call = function(terms, on) {
      call_to(
        "asian_option", terms$type, "floating", terms$maturity, fixings = 0,
        past_fixings = terms$strike + c(-5, 5), on = underlying_call(on),
        exercise = exercise_call(terms)
      )
    }
  ),

  discrete_barrier = list(
    payoff = "barrier", call = barrier_call, near = near_barrier,
    draw = function(scene) draw_barrier(scene, sample(c(4, 12, 24, 63), 1))
  ),
  continuous_barrier = list(
    payoff = "barrier", call = barrier_call, draw = function(scene) draw_barrier(scene, NULL)
  ),
  discrete_double_barrier = list(
    payoff = "double_barrier", call = barrier_call, near = near_barrier,
    draw = function(scene) draw_double_barrier(scene, sample(c(4, 12), 1))
  ),
  continuous_double_barrier = list(
    payoff = "double_barrier", call = barrier_call,
    draw = function(scene) draw_double_barrier(scene, NULL)
  ),
  exercisable_barrier = list(
    payoff = "exercisable_barrier", styles = c("bermudan", "american"), call = barrier_call,
    draw = draw_exercisable_barrier, near = near_barrier
  ),
  exercisable_discrete_barrier = list(
    payoff = "exercisable_barrier", styles = "american", call = barrier_call, near = near_barrier,
    variant_of = "exercisable_barrier",
    draw = function(scene) draw_exercisable_barrier(scene, 4)
  ),
  swing = list(
    payoff = "swing", styles = "bermudan", draw = draw_swing, near = near_exercise,
    call = vanilla_call
  ),

  custom_callable = list(
    payoff = "callable", styles = "bermudan",
    draw = function(scene) {
      list(strike = scene$away(-0.5, 0), coupon = uniform(1, 4), dates = sample(c(4, 8), 1))
    },
    call = function(terms, on) {
      count <- length(if (is.character(terms$dates)) terms$dates else dates_of(terms))
      equations <- c(
        paste("cashflow <-", terms$coupon),
        sprintf("payoff <- 100 - if (step < %d) 0 else max(%s - level, 0)", count, terms$strike)
      )
      custom_call(terms, on, equations, dates = dates_call(terms), exercised_by = "issuer")
    }
  ),

  # A put that also pays a digital coupon on each of its dates.
  custom_coupons = list(
    payoff = "put_with_coupons", styles = "bermudan",
    draw = function(scene) {
      list(
        type = "put", strike = scene$away(0, 0.8), barrier = scene$away(-0.5, 0.5), dates = 4,
        coupon = signif(uniform(1, 4) * min(scene$maturity, 1), 3)
      )
    },
    near = function(terms, scene) modifyList(terms, list(barrier = scene$near())),
    call = function(terms, on) {
      equations <- c(
        sprintf("cashflow <- %s * (level >= %s)", terms$coupon, terms$barrier),
        sprintf("payoff <- max(%s - level, 0)", terms$strike)
      )
      custom_call(terms, on, equations, dates = dates_call(terms))
    }
  ),

  discrete_lookback = list(
    payoff = "lookback", call = lookback_call,
    draw = function(scene) draw_lookback(scene, sample(c(4, 12), 1))
  ),
  continuous_lookback = list(
    payoff = "lookback", call = lookback_call, draw = function(scene) draw_lookback(scene, NULL)
  ),

  chooser = list(
    payoff = "chooser",
    draw = function(scene) {
      share <- sample(c(0.2, 0.5, 0.8), 1)
      list(strike = scene$away(-0.5, 0.5), choose_at = share * scene$maturity)
    },
    near = function(terms, scene) {
      market <- scene$case$market
      forward <- level_of(scene$case$on, market$spot * growth_factor(market, scene$maturity))
      strike <- scene$near() * forward / level_of(scene$case$on, market$spot)
      modifyList(terms, list(choose_at = terms$first, strike = signif(strike, 5)))
    },
    call = function(terms, on) {
      call_to(
        "chooser_option", terms$strike, terms$maturity, terms$choose_at, on = underlying_call(on)
      )
    }
  ),

  # The payoff has a kink where it is best exercised, and `v` is also the name of Heston's variance.
  custom_capped = list(
    payoff = "capped_call", styles = all_styles,
    draw = function(scene) list(strike = scene$away(-0.4, 0.2), cap = scene$away(0.4, 1.2)),
    near = function(terms, scene) {
      modifyList(terms, list(strike = scene$away(-0.8, -0.3), cap = scene$near()))
    },
    call = function(terms, on) {
      gain <- sprintf("v <- min(level, %s) - %s", terms$cap, terms$strike)
      custom_call(terms, on, c(gain, "payoff <- max(v, 0)"))
    }
  ),

  custom_digital = list(
    payoff = "digital", draw = draw_digital_call,
    call = function(terms, on) {
      custom_call(terms, on, sprintf("payoff <- %s * (level > %s)", terms$cash, terms$strike))
    }
  ),

  # A digital whose jump no comparison gives away.
  custom_step = list(
    payoff = "digital", draw = draw_digital_call,
    call = function(terms, on) {
      gap <- sprintf("gap <- level - %s", terms$strike)
      custom_call(terms, on, c(gap, sprintf("payoff <- %s * (1 + gap / abs(gap))", terms$cash / 2)))
    }
  ),

  custom_autocallable = list(
    payoff = "autocallable",
    draw = function(scene) {
      list(
        autocall = scene$away(0, 0.3), barrier = scene$away(-1.2, -0.4), coupon = uniform(1, 3),
        dates = sample(c(4, 8, 12), 1)
      )
    },
    near = function(terms, scene) modifyList(terms, list(autocall = scene$near(1))),
    call = function(terms, on) {
      equations <- c(
        sprintf("called <- lag(alive) & level >= %s", terms$autocall),
        "alive <- lag(alive) & !called",
        sprintf("safe <- level >= %s", terms$barrier),
        sprintf("cashflow <- %s * (lag(alive) & safe) + 100 * called", terms$coupon),
        "payoff <- alive * ifelse(safe, 100, level)"
      )
      custom_call(terms, on, equations, dates = dates_call(terms), initial = list(alive = TRUE))
    }
  ),

  # With memory, and a knock-in on its observations.
  structured_note = list(
    payoff = "note", near = near_note_trigger, call = note_call,
    draw = function(scene) draw_note(scene, sample(c(4, 8), 1))
  ),

  # The same with a knock-in that is watched between its observations too.
  watched_note = list(
    payoff = "note", near = near_note_trigger, call = note_call,
    draw = function(scene) draw_note(scene, 4, every = 8)
  ),

  callable_note = list(
    payoff = "note", styles = "bermudan", near = near_note_trigger, call = note_call,
    draw = function(scene) {
      terms <- draw_note(scene, 4, memory = FALSE, watched = runif(1) < 0.5, calls = 1:3)
      # The package refuses a call that is paid later where the rate is a model's own parameter.
      if (models[[scene$case$model]]$family == "custom") terms$delay <- 0
      terms
    }
  )
)
