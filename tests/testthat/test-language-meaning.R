# Random well-formed code for a number or a vector of three, in the given names.
random_code <- function(depth, vector, names) {
  number <- function() random_code(depth - 1, FALSE, names)
  three <- function() random_code(depth - 1, TRUE, names)
  same <- if (vector) three else number
  either <- function() if (vector && runif(1) < 0.5) three() else number()
  one_of <- function(...) sample(c(...), 1)
  test <- function(side = same) call(one_of("<", ">", "<=", ">="), side(), runif(1, 0, 2))
  if (depth == 0) {
    return(sample(names[[if (vector) "vector" else "number"]], 1)[[1]])
  }
  switch(sample(11, 1),
    call(one_of("+", "-", "*", "pmax", "pmin"), either(), same()),
    bquote(.(same()) / (1 + abs(.(either())))),
    call(one_of("pnorm", "abs", "-", "("), same()),
    bquote(exp(-abs(.(same()))) + log(1 + .(same())^2)),
    bquote(sqrt(abs(.(same()))) + (1 + pnorm(.(same())))^.(runif(1, -2, 2))),
    call("ifelse", test(), either(), same()),
    call("if", call(one_of("any", "all"), test(three)), same(), same()),
    call("+", call(one_of("&", "|", "==", "!="), test(), call("!", test())), either()),
    call(one_of("%%", "%/%"), call("+", same(), runif(1)), runif(1, 0.5, 2) * one_of(-1, 1)),
    if (vector) {
      call("c", number(), call("[", three(), -2))
    } else {
      call("largest", three(), sample(3, 1))
    },
    if (vector) {
      call("[", three(), quote(3:1))
    } else {
      call(one_of("sum", "prod", "max", "min", "mean"), three())
    }
  )
}

test_that("random equations give what R gives on the same paths", {
  withr::local_seed(1)
  market <- gbm_model(c(0.9, 1, 1.2), uneven$vol, uneven$corr, 0.04)
  times <- c(0.25, 0.4, 1)
  prices <- unclass(simulate(market, 4, 1, times))
  given <- list(number = alist(t, dt, step, lag(a), 0.7, 0), vector = alist(S, lag(S), lag(v), w))
  for (trial in 1:60) {
    equations <- list(v = random_code(2, TRUE, given), a = random_code(3, FALSE, given))
    equations$cashflow <- random_code(3, FALSE, Map(c, given, alist(a, v)))
    lines <- Map(function(name, code) call("<-", as.name(name), code), names(equations), equations)
    initial <- list(a = 0.3, v = c(1, 2, 0.5))
    option <- custom_option(
      as.expression(sample(lines)), 1, schedule(times), initial, list(w = 1:3)
    )

    in_r <- function(path) {
      last <- c(initial, list(S = unname(market$spot)))
      sum(vapply(1:3, function(step) {
        now <- list2env(list(
          S = unname(prices[path, step, ]), t = times[step], dt = diff(c(0, times))[step],
          step = step, w = 1:3, lag = function(x) last[[as.character(substitute(x))]],
          largest = function(x, k) sort(x, decreasing = TRUE)[k]
        ))
        for (line in lines) eval(line, now)
        last <<- as.list(now)
        exp(-0.04 * times[step]) * now$cashflow
      }, 0))
    }
    # The first of the 32 streams is the one that `simulate()` draws from.
    result <- suppressWarnings(
      price(option, market, 128, reduction = "none", seed = 1, keep_payoffs = TRUE)
    )
    expect_equal(
      result$payoffs[1:4], vapply(1:4, in_r, 0), tolerance = 1e-7, label = toString(lines)
    )
  }
})
