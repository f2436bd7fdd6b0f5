# The models of the sweep. Each is a group in the report, and has:
#
# * `draw`: a function of a severity, a count of assets and a maturity. It returns what the model
#   adds to `draw_market()`.
# * `call`: a function from a market to the call that builds it.
# * `longest`: the longest maturities, since time steps make long ones slow.
# * `family`: models of one family share the way to their Greeks.
# * `cost`: about how many times as long as a lognormal price it takes, to choose cheap cases.
# * `parameters`: the fields in which `greeks = "parameters"` differentiates.
# * `usual`: what `greeks = TRUE` gives, if not the `usual_greeks`.
# * `greeks`, if the solvers give only some; and `slack`, if the call matches the solvers' model
#   only to that relative error.
# * `solved_by`, if not all solvers know the model: a function from a case to the names of those.
# * `traits`: what references may rely on. `"lognormal"` prices; `"flat"` lognormal parameters;
#   `"continuous"` paths; `"one_shock"` for each asset, so that correlation 1 makes copies; `"exact
#   forwards"`; and `"stepped"` if `steps_per_year` changes the law.

usual_greeks <- c("delta", "gamma", "vega", "rho", "theta")
custom_greeks <- c("delta", "gamma", "rho", "theta", "parameters")

variance_fields <- c("v0", "kappa", "theta", "vol_of_vol", "rho")
jump_fields <- c("intensity", "jump_mean", "jump_sd")
quanto_fields <- c("fx_vol", "fx_corr", "foreign_rate")

# The stored surfaces, with about their volatility at the money.
surface_vols <- c(
  "skew" = 0.2, "dax-2002" = 0.28, "sx5e-2010" = 0.22, "spx-2018" = 0.17, "spx-2020" = 0.45
)

models <- list(
  gbm = list(
    draw = function(severity, assets, maturity) list(),
    call = function(market) market_call("gbm_model", market, "vol"),
    longest = c(prices = 10, greeks = 10),
    family = "lognormal", cost = 1,
    traits = c("lognormal", "flat", "continuous", "one_shock", "exact forwards")
  ),

  curves = list(
    draw = function(severity, assets, maturity) list(curves = draw_curves(severity, maturity)),
    call = function(market) {
      each <- function(what) as.call(c(quote(list), curve_calls(market, what)))
      call_to(
        "gbm_model", market$spot, vol = each("vol"), corr = market$corr,
        rate = curve_calls(market, "rate")[[1]], dividend = each("dividend")
      )
    },
    longest = c(prices = 10, greeks = 10),
    family = "lognormal", cost = 1,
    traits = c("lognormal", "continuous", "one_shock", "exact forwards")
  ),

  # The times avoid the contracts' own dates.
  dividends = list(
    draw = function(severity, assets, maturity) {
      times <- signif(maturity * sort(sample(c(0.11, 0.43, 0.71, 0.93), sample(3, 1))), 4)
      list(cash = list(
        time = rep(times, assets), amount = uniform(0.5, 2 + 6 * severity, assets * length(times)),
        asset = rep(seq_len(assets), each = length(times))
      ))
    },
    call = function(market) {
      cash <- as.call(c(quote(data.frame), market$cash))
      market_call("gbm_model", market, "vol", cash_dividends = cash)
    },
    longest = c(prices = 10, greeks = 10),
    family = "dividends", cost = 1,
    traits = "one_shock"
  ),

  heston = list(
    draw = function(severity, assets, maturity) draw_variances(severity, assets),
    call = function(market) market_call("heston_model", market, variance_fields),
    longest = c(prices = 5, greeks = 3),
    family = "random variance", cost = 20, parameters = variance_fields,
    traits = c("continuous", "exact forwards", "stepped")
  ),

  linked_heston = list(
    draw = function(severity, assets, maturity) {
      c(draw_variances(severity, assets), if (assets > 1) list(vol_corr = uniform(0.3, 0.9)))
    },
    call = function(market) market_call("heston_model", market, c(variance_fields, "vol_corr")),
    longest = c(prices = 3, greeks = 2), greeks = c("delta", "gamma", "vega", "parameters"),
    family = "random variance", cost = 22, parameters = c(variance_fields, "vol_corr"),
    traits = c("continuous", "exact forwards", "stepped")
  ),

  merton = list(
    draw = function(severity, assets, maturity) {
      c(list(vol = uniform(0.1, 0.3, assets)), draw_jumps(severity, assets))
    },
    call = function(market) market_call("merton_model", market, c("vol", jump_fields)),
    longest = c(prices = 5, greeks = 3),
    family = "jumps", cost = 4, parameters = jump_fields,
    traits = "exact forwards"
  ),

  bates = list(
    draw = function(severity, assets, maturity) {
      c(draw_variances(severity, assets), draw_jumps(severity, assets))
    },
    call = function(market) market_call("bates_model", market, c(variance_fields, jump_fields)),
    longest = c(prices = 3, greeks = 2),
    family = "random variance", cost = 30, parameters = c(variance_fields, jump_fields),
    traits = c("exact forwards", "stepped")
  ),

  quanto = list(
    draw = function(severity, assets, maturity) draw_exchange_rates(severity, assets),
    call = function(market) quanto_call(models$gbm$call(market), market),
    longest = c(prices = 10, greeks = 10),
    family = "lognormal", cost = 1, parameters = quanto_fields,
    traits = c("lognormal", "flat", "continuous", "one_shock", "exact forwards")
  ),

  quanto_heston = list(
    draw = function(severity, assets, maturity) {
      c(draw_variances(severity, assets), draw_exchange_rates(severity, assets))
    },
    call = function(market) quanto_call(models$heston$call(market), market),
    longest = c(prices = 3, greeks = 2),
    family = "random variance", cost = 25, parameters = c(variance_fields, quanto_fields),
    traits = c("continuous", "stepped")
  ),

  # The grids hold the local volatility fixed when the market moves, as neither `sticky` rule does.
  local_vol = list(
    draw = function(severity, assets, maturity) {
      list(
        vol = uniform(0.15, 0.25 + 0.1 * severity, assets),
        beta = uniform(0.7 - 0.2 * severity, 0.8), horizon = max(maturity, 0.25)
      )
    },
    call = function(market) {
      surfaces <- Map(
        call, "cev_surface", market$spot, market$vol, market$beta, market$rate, market$dividend,
        market$horizon, MoreArgs = if (!is.null(market$escrowed)) market["escrowed"],
        USE.NAMES = FALSE
      )
      call_to(
        "local_vol_model", as.call(c(quote(list), surfaces)), corr = market$corr,
        steps_per_year = market$steps_per_year
      )
    },
    longest = c(prices = 2, greeks = 1), greeks = "theta", slack = 1e-4,
    family = "local volatility", cost = 20,
    traits = c("continuous", "one_shock", "exact forwards", "stepped")
  ),

  # Each price less its dividends to come is a CEV diffusion. One dividend follows the maturity.
  local_vol_dividends = list(
    draw = function(severity, assets, maturity) {
      times <- signif(maturity * c(sort(sample(c(0.11, 0.43, 0.71, 0.93), sample(3, 1))), 1.3), 4)
      c(models$local_vol$draw(severity, assets, maturity), list(
        dividend = rep(uniform(0, 0.02), assets),
        escrowed = list(time = times, amount = uniform(0.5, 2 + 3 * severity, length(times)))
      ))
    },
    call = function(market) models$local_vol$call(market),
    solved_by = function(case) "simulation",
    longest = c(prices = 2, greeks = 1), greeks = character(), slack = 1e-3,
    family = "local volatility", cost = 25,
    traits = "stepped"
  ),

  # The leverage makes one asset's law on any date that of its local volatility.
  stochastic_local_vol = list(
    draw = function(severity, assets, maturity) {
      variances <- draw_variances(severity / 2, assets)
      own <- c(variances[variance_fields], mixing = uniform(0.5, 1), vol_corr = uniform(0, 0.8))
      c(models$local_vol$draw(severity, assets, maturity), list(variances = own))
    },
    call = function(market) {
      as.call(c(quote(slv_model), models$local_vol$call(market), market$variances))
    },
    solved_by = function(case) {
      if (case$on$kind == "single" && is_european(case) && case$payoff %in% paid_at_maturity[1:3]) {
        "finite differences"
      }
    },
    longest = c(prices = 2, greeks = 1), greeks = "theta", slack = 2e-3,
    family = "local volatility", cost = 40,
    traits = c("continuous", "exact forwards", "stepped")
  ),

  hull_white = list(
    draw = function(severity, assets, maturity) {
      list(
        reversion = uniform(0.02, 0.5), rate_vol = uniform(0.005, 0.015 + 0.03 * severity),
        rate_corr = uniform(-0.6, 0.6, assets) / assets
      )
    },
    call = function(market) {
      call(
        "hull_white", models$gbm$call(market), market$reversion, market$rate_vol, market$rate_corr
      )
    },
    solved_by = function(case) if (case$payoff %in% paid_at_maturity) "simulation",
    longest = c(prices = 10, greeks = 10),
    greeks = c("delta", "vega", "rho", "theta", "parameters"),
    family = "lognormal", cost = 2, parameters = c("reversion", "rate_vol", "rate_corr"),
    traits = character()
  ),

  # Local volatility on the smiles of real option chains, and on one that is made up.
  smile = list(
    draw = function(severity, assets, maturity) {
      surfaces <- sample(names(surface_vols), assets, replace = TRUE)
      list(
        surfaces = surfaces, vol = unname(surface_vols[surfaces]),
        sticky = sample(c("strike", "strike", "moneyness"), 1),
        curves = if (runif(1) < 0.3) draw_curves(severity, maturity)
      )
    },
    call = function(market) {
      surfaces <- Map(
        call_to, "stored_surface", market$surfaces, market$spot, curve_calls(market, "rate"),
        curve_calls(market, "dividend"), USE.NAMES = FALSE
      )
      call_to(
        "local_vol_model", as.call(c(quote(list), surfaces)), corr = market$corr,
        sticky = market$sticky, steps_per_year = market$steps_per_year
      )
    },
    longest = c(prices = 1, greeks = 1),
    family = "smile", cost = 30,
    traits = c("continuous", "one_shock", "exact forwards", "stepped")
  ),

  custom_lognormal = list(
    draw = function(severity, assets, maturity) list(steps_per_year = sample(c(4, 12, 52), 1)),
    call = function(market) {
      step <- "S <- lag(S) * exp((rate - dividend - vol^2 / 2) * dt + vol * sqrt(dt) * z)"
      custom_model_call(step, market)
    },
    longest = c(prices = 5, greeks = 2),
    family = "custom", cost = 4, usual = custom_greeks, parameters = c("dividend", "vol"),
    traits = c("lognormal", "flat", "continuous", "one_shock", "exact forwards")
  ),

  # Euler steps. The truth is the diffusion that they approach, which is absorbed at 0.
  custom_cev = list(
    draw = function(severity, assets, maturity) {
      list(
        vol = uniform(0.15, 0.25 + 0.25 * severity, assets),
        beta = uniform(0.9 - 0.4 * severity, 0.95), steps_per_year = sample(c(24, 52), 1)
      )
    },
    call = function(market) {
      custom_model_call(paste(
        "S <- pmax(lag(S) * (1 + (rate - dividend) * dt) +",
        "vol * 100 * (lag(S) / 100)^beta * sqrt(dt) * z, 1e-12)"
      ), market)
    },
    longest = c(prices = 3, greeks = 1),
    family = "custom", cost = 15, usual = custom_greeks, parameters = c("dividend", "vol", "beta"),
    traits = c("continuous", "one_shock", "stepped")
  )
)

#' @param severity A number from 0, mild, to 1, harsh.
lowest_vol <- function(severity) 0.1 + 0.4 * severity^3

#' Offsets from the flat values, small enough to keep forward variances positive
#'
#' @inheritParams draw_market
draw_curves <- function(severity, maturity) {
  list(
    times = signif(maturity * c(0.13, 0.37, 0.83), 4), rate = uniform(-0.01, 0.03, 3),
    dividend = uniform(0, 0.02, 3), vol = uniform(-1, 1, 3) * 0.15 * lowest_vol(severity)
  )
}

#' @inheritParams market_call
#' @param what A string: `"rate"`, `"dividend"` or `"vol"`.
#' @return A list with a number, or a curve's call, for each of `market[[what]]`.
curve_calls <- function(market, what) {
  curves <- market$curves
  lapply(market[[what]], function(base) {
    if (is.null(curves)) base else call("term_structure", curves$times, base + curves[[what]])
  })
}

#' @inheritParams draw_market
draw_variances <- function(severity, assets) {
  list(
    vol = NULL, v0 = uniform(0.02, 0.1, assets), theta = uniform(0.02, 0.1, assets),
    kappa = uniform(1.5 - 1.2 * severity, 3 - 1.5 * severity, assets),
    vol_of_vol = uniform(0.2 + 0.6 * severity, 0.3 + 0.8 * severity, assets),
    rho = uniform(-0.6 - 0.3 * severity, 0.1, assets)
  )
}

#' @inheritParams draw_market
draw_jumps <- function(severity, assets) {
  list(
    intensity = uniform(0.1, 0.5 + 2.5 * severity, assets),
    jump_mean = uniform(-0.1 - 0.3 * severity, 0.05, assets),
    jump_sd = uniform(0.05, 0.1 + 0.25 * severity, assets)
  )
}

#' @inheritParams draw_market
draw_exchange_rates <- function(severity, assets) {
  list(
    fx_vol = uniform(0.05, 0.12 + 0.18 * severity, assets), fx_corr = uniform(-0.8, 0.8, assets),
    foreign_rate = uniform(-0.01, 0.08, assets)
  )
}

#' @param model A call.
#' @param market A case's market.
quanto_call <- function(model, market) as.call(c(quote(quanto), model, market[quanto_fields]))

#' @param model An element of `models`.
#' @inheritParams lowest_vol
#' @param assets A whole number.
#' @param maturity A number.
draw_market <- function(model, severity, assets, maturity) {
  common <- list(
    spot = c(100, uniform(70, 130, assets - 1)),
    vol = uniform(lowest_vol(severity), 0.3 + 0.7 * severity^2, assets),
    rate = uniform(0, 0.08), dividend = uniform(0, 0.05, assets) * rbinom(1, 1, 0.6)
  )
  lowest_corr <- if (assets == 2) 0.2 - 0.9 * severity else 0.2 - 0.3 * severity
  if (assets > 1) common$corr <- uniform(lowest_corr, 0.6 + 0.3 * severity)
  modifyList(common, model$draw(severity, assets, maturity))
}

#' @param constructor A string.
#' @param market A case's market.
#' @param fields A character vector: the constructor's arguments that other models lack.
#' @param ... More arguments.
market_call <- function(constructor, market, fields, ...) {
  fields <- intersect(c("spot", fields, "corr", "rate", "dividend"), names(market))
  if (!is.null(market$v0)) fields <- union(fields, intersect("steps_per_year", names(market)))
  as.call(c(as.name(constructor), market[fields], list(...)))
}

#' The parameters have the names of the market's fields, which is how their Greeks find a reference.
#'
#' @param step A string: the equation.
#' @inheritParams market_call
custom_model_call <- function(step, market) {
  corr <- corr_matrix(market)
  call_to(
    "custom_model", step, initial = list(S = market$spot),
    parameters = market[intersect(c("rate", "dividend", "vol", "beta"), names(market))],
    shocks = if (is.null(market$corr)) 1 else call("matrix", c(corr), nrow(corr)),
    rate = "rate", steps_per_year = market$steps_per_year
  )
}
