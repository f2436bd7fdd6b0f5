# The two-stock model with a stochastic short rate from Bruno's useR! 2010 talk.
hybrid_model <- function(steps_per_year = 200) {
  custom_model(
    {
      S <- lag(S) * (1 + lag(r) * dt + vol * sqrt(dt) * z[1:2])
      r <- lag(r) + k * (theta - lag(r)) * dt + beta * sqrt(dt) * z[3]
    },
    initial = list(S = c(100, 100), r = 0.05),
    parameters = list(vol = c(0.2, 0.3), k = 0.5, theta = 0.04, beta = 0.02),
    shocks = rbind(c(1, 0.5, 0), c(0.5, 1, 0), c(0, 0, 1)), rate = "r",
    steps_per_year = steps_per_year
  )
}

# A lognormal model written out by hand.
as_custom <- function(model, steps_per_year = 1) {
  custom_model(
    {
      S <- lag(S) * exp((r - dividend - vol^2 / 2) * dt + vol * sqrt(dt) * z)
    },
    initial = list(S = model$spot),
    parameters = list(r = model$rate, dividend = model$dividend, vol = model$vol),
    shocks = model$corr, rate = "r", steps_per_year = steps_per_year
  )
}

custom_asian <- function(strike, maturity = 1, dates = 12, ...) {
  custom_option(
    {
      total <- lag(total) + mean(S)
      payoff <- max(total / step - K, 0)
    },
    maturity, dates, list(total = 0), list(K = strike), ...
  )
}

asian_text <- readLines(system.file("extdata", "asian.model", package = "basketmc"))

read_asian <- function(..., parameters = list()) {
  values <- list(RFREE = 0.05, SIGMA = 0.3, DT = 1 / 12, TMATU = 1, STRIKE = 4)
  read_model(
    ...,
    parameters = modifyList(values, parameters), initial = list(Stock1 = 5, PARPORT = 0),
    steps = 12, value = "CASIAF"
  )
}

# The market of the essay's examples.
small_stock <- gbm_model(5, 0.3, rate = 0.05)
stock <- gbm_model(100, 0.25, rate = 0.05, dividend = 0.02)

underlyings_of_three <- list(
  basket(c(0.5, 0.2, 0.3)), geometric_basket(c(0.5, 0.2, 0.3)), best_of(c(1, 0.9, 0.8)),
  worst_of(c(1.2, 1, 0.9))
)
