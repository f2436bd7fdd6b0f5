# Textbook versions that share no code with the package.

black_scholes <- function(type, spot, strike, vol, rate, maturity, dividend = 0) {
  sign <- if (type == "call") 1 else -1
  sd <- vol * sqrt(maturity)
  d1 <- (log(spot / strike) + (rate - dividend) * maturity) / sd + sd / 2
  sign * (spot * exp(-dividend * maturity) * pnorm(sign * d1) -
    strike * exp(-rate * maturity) * pnorm(sign * (d1 - sd)))
}

# A list with a matrix, paths by assets, for each time.
plain_paths <- function(model, times, paths) {
  root <- chol(model$corr)
  now <- matrix(model$spot, paths, length(model$spot), byrow = TRUE)
  lapply(diff(c(0, times)), function(dt) {
    shocks <- t(matrix(rnorm(length(now)), paths) %*% root)
    now <<- now * t(exp(
      (model$rate - model$dividend - model$vol^2 / 2) * dt + model$vol * sqrt(dt) * shocks
    ))
  })
}

plain_level <- function(on, prices) {
  on$weights <- on$weights %||%
    rep(if (inherits(on, "basket")) 1 / ncol(prices) else 1, ncol(prices))
  weighted <- as.data.frame(t(t(prices) * on$weights))
  switch(class(on)[1],
    basket = rowSums(weighted),
    geometric_basket = exp(drop(log(prices) %*% on$weights)),
    best_of = do.call(pmax, weighted),
    worst_of = do.call(pmin, weighted)
  )
}

# A basket call with positive weights: Black-Scholes for the last asset once the others are known,
# and Gauss-Hermite quadrature over those.
quadrature_call <- function(model, weights, strike, maturity, nodes) {
  jacobi <- matrix(0, nodes, nodes)
  jacobi[cbind(2:nodes, 2:nodes - 1)] <- sqrt(seq_len(nodes - 1))
  rule <- eigen(jacobi, symmetric = TRUE)
  last <- length(weights)
  grid <- as.matrix(expand.grid(rep(list(seq_len(nodes)), last - 1)))
  mass <- exp(rowSums(matrix(log(rule$vectors[1, grid]^2), nrow(grid))))
  factor <- model$vol * sqrt(maturity) * t(chol(model$corr))
  logs <- log(weights * model$spot) + (model$rate - model$dividend - model$vol^2 / 2) * maturity +
    factor[, -last] %*% t(matrix(rule$values[grid], nrow(grid)))
  sd <- factor[last, last]
  forward <- exp(logs[last, ] + sd^2 / 2)
  left <- strike - colSums(exp(logs[-last, , drop = FALSE]))
  values <- black_scholes("call", forward, pmax(left, 0), sd, 0, 1) - pmin(left, 0)
  exp(-model$rate * maturity) * sum(mass * values)
}

# A matrix, paths by times.
plain_levels <- function(model, on, times, paths = 2e4) {
  sapply(plain_paths(model, times, paths), plain_level, on = on)
}

row_max <- function(x) do.call(pmax, as.data.frame(x))
row_min <- function(x) do.call(pmin, as.data.frame(x))

# Longstaff and Schwartz's method in sample. `payoffs` is paths by dates, `design(date)` gives the
# basis on a date, and `discounts` are to today.
plain_lsm <- function(payoffs, design, discounts) {
  last <- ncol(payoffs)
  value <- discounts[last] * payoffs[, last]
  for (date in rev(seq_len(last - 1))) {
    paying <- which(payoffs[, date] > 0)
    fit <- lm.fit(design(date)[paying, ], value[paying] / discounts[date])$fitted.values
    stopping <- paying[payoffs[paying, date] >= fit]
    value[stopping] <- discounts[date] * payoffs[stopping, date]
  }
  value
}

# A Bermudan option on two independent assets, by quadrature on a grid of their log prices.
plain_lattice <- function(model, payoff, maturity, dates, spacing) {
  dt <- maturity / dates
  axes <- lapply(1:2, function(asset) {
    vol <- model$vol[asset]
    half <- ceiling(6 * vol * sqrt(maturity) / spacing)
    logs <- spacing * (-half:half)
    drift <- (model$rate - model$dividend[asset] - vol^2 / 2) * dt
    moves <- outer(logs, logs, function(from, to) dnorm(to, from + drift, vol * sqrt(dt)))
    list(prices = model$spot[asset] * exp(logs), moves = moves / rowSums(moves), today = half + 1)
  })
  value <- exercise <- outer(axes[[1]]$prices, axes[[2]]$prices, payoff)
  for (date in seq_len(dates)) {
    held <- exp(-model$rate * dt) * axes[[1]]$moves %*% tcrossprod(value, axes[[2]]$moves)
    value <- pmax(held, exercise)
  }
  held[axes[[1]]$today, axes[[2]]$today]
}

# A call under Heston's model, by Lewis's Fourier integral.
fourier_call <- function(model, strike, maturity) {
  xi <- model$vol_of_vol
  forward <- model$spot * exp((model$rate - model$dividend) * maturity)
  integrand <- function(u) {
    b <- model$kappa - model$rho * xi * (0.5 + 1i * u)
    d <- sqrt(b^2 + xi^2 * (u^2 + 0.25))
    g <- (b - d) / (b + d)
    fade <- exp(-d * maturity)
    level <- model$kappa * model$theta * ((b - d) * maturity - 2 * log((1 - g * fade) / (1 - g)))
    today <- model$v0 * (b - d) * (1 - fade) / (1 - g * fade)
    Re(exp(1i * u * log(forward / strike) + (level + today) / xi^2)) / (u^2 + 0.25)
  }
  integral <- integrate(integrand, 0, Inf, rel.tol = 1e-11, subdivisions = 1000)$value
  exp(-model$rate * maturity) * (forward - sqrt(forward * strike) * integral / pi)
}

# A call under Merton's model, as a sum over the number of jumps.
series_call <- function(model, strike, maturity) {
  jumps <- 0:2000
  size <- model$jump_mean + model$jump_sd^2 / 2
  spots <- model$spot * exp(jumps * size - model$intensity * expm1(size) * maturity)
  vols <- sqrt(model$vol^2 + jumps * model$jump_sd^2 / maturity)
  values <- black_scholes("call", spots, strike, vols, model$rate, maturity, model$dividend)
  sum(dpois(jumps, model$intensity * maturity) * values)
}

# A call under Bates's model: Heston's, averaged over the number of jumps and their normal sum.
bates_call <- function(model, strike, maturity) {
  normals <- seq(-7, 7, by = 0.35)
  drift <- -model$intensity * expm1(model$jump_mean + model$jump_sd^2 / 2) * maturity
  jumps <- 0:qpois(1 - 1e-9, model$intensity * maturity)
  given <- vapply(jumps, function(count) {
    moves <- drift + count * model$jump_mean + sqrt(count) * model$jump_sd * normals
    calls <- vapply(model$spot * exp(moves), function(spot) {
      fourier_call(replace(model, "spot", spot), strike, maturity)
    }, 0)
    weighted.mean(calls, dnorm(normals))
  }, 0)
  sum(dpois(jumps, model$intensity * maturity) * given)
}
