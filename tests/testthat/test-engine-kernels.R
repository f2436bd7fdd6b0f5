levels_here <- seq_len(cpp_best_vector_level())

# Evaluates `formula` on uniform draws `u`, so that no constant is folded away.
on_uniforms <- function(formula, level, paths = 2^14, sobol = FALSE, dimensions = 1) {
  layer <- new_layer("model", list(u = quote(pnorm(z)), result = formula), dates = 1)
  draws <- new_draws(diag(dimensions), sobol = sobol)
  settings <- list(seed = 1, threads = 1, level = level)
  run_engine(list(layer), "result", draws, cbind(1, 0, paths), settings, keep = TRUE)$paths
}

test_that("the generator gives the Threefry-4x64-13 test vectors of Random123", {
  words <- function(...) strsplit(paste(...), " ")[[1]]
  inputs <- list(rep("0", 8), rep("ffffffffffffffff", 8), words(
    "243f6a8885a308d3 13198a2e03707344 a4093822299f31d0 082efa98ec4e6c89",
    "452821e638d01377 be5466cf34e90c6c c0ac29b7c97c50dd 3f84d5b5b5470917"
  ))
  outputs <- list(
    words("4071fabee1dc8e05 02ed3113695c9c62 397311b5b89f9d49 e21292c3258024bc"),
    words("7eaed935479722b5 90994358c429f31c 496381083e07a75b 627ed0d746821121"),
    words("4361288ef9c1900c 8717291521782833 0d19db18c20cf47e a0b41d63ac8581e5")
  )
  for (level in levels_here) expect_identical(lapply(inputs, cpp_threefry, level), outputs)
})

test_that("exp, log and the normal CDF match R's to near double precision, tails included", {
  # `abs` hides `exp` from the rule that would cancel it against `log`.
  cases <- alist(
    exp(1416 * u - 707), exp(2 * u - 1), log(abs(exp(1400 * u - 700))), log(0.5 + u),
    pnorm(46 * u - 37.4), pnorm(4 * u - 2)
  )
  for (level in levels_here) {
    for (case in cases) {
      values <- on_uniforms(call("c", case[[2]], case), level)
      expect_lt(max(abs(values[, 2] / match.fun(case[[1]])(values[, 1]) - 1)), 1e-14)
    }
  }
})

test_that("the normal quantile matches R's over the whole range of the uniforms", {
  lower <- c(2^-seq(1.01, 53, by = 0.01), seq(0.001, 0.499, by = 0.001))
  u <- c(lower, 1 - lower)
  for (level in levels_here) {
    expect_lt(max(abs(cpp_normal_quantile(u, level) / qnorm(u) - 1)), 1e-14)
  }
})

test_that("pseudo-random draws are uniform and uncorrelated", {
  u <- on_uniforms(quote(u), 3, paths = 2^16, dimensions = 4)
  expect_gt(ks.test(c(u), "punif")$p.value, 1e-4)
  correlations <- cor(cbind(u[-1, ], u[-2^16, ]))
  expect_lt(max(abs(correlations[lower.tri(correlations)])), 4 / sqrt(2^16))
})

test_that("scrambled Sobol points form a net strictly inside the unit cube", {
  u <- on_uniforms(quote(u), 3, paths = 1024, sobol = TRUE, dimensions = 40)
  expect_true(all(u > 0 & u < 1))
  expect_true(all(apply(floor(1024 * u), 2, anyDuplicated) == 0))
  for (bits in 1:9) {
    expect_false(anyDuplicated(cbind(floor(2^bits * u[, 1]), floor(2^(10 - bits) * u[, 2]))) > 0)
  }
})

test_that("the draws of a block are independent at every distance, in size as in sign", {
  z <- matrix(on_uniforms(quote(z), 3, paths = 2^19), ncol = 128, byrow = TRUE)
  for (values in list(z, z^2)) {
    correlations <- cor(values)
    scores <- sqrt(nrow(z)) * correlations[lower.tri(correlations)]
    # The largest of 8,128 normals passes 5.3 once in a thousand times.
    expect_lt(max(abs(scores)), 5.3)
    expect_lt(abs(mean(scores^2) - 1), 4 * sqrt(2 / length(scores)))
  }
  expect_gt(ks.test(c(z), "pnorm")$p.value, 1e-4)
})

test_that("a path has the same draws at every level, however many follow it", {
  all <- on_uniforms(quote(z), 1, paths = 256)
  for (level in levels_here) {
    for (paths in c(5, 40, 96, 256)) {
      expect_equal(c(on_uniforms(quote(z), level, paths)), all[1:paths], tolerance = 1e-13)
    }
  }
})

test_that("a combination is the sum that R gives, whatever factors its terms share", {
  terms <- quote(c(
    1, u, u^2, u^3 * exp(u), 2 * u * exp(u), sqrt(u) * exp(u) * u, sqrt(u), u * u, 0 * u, 3,
    prod(u + 1:40 / 40), prod(u + 1:39 / 40), log(u)
  ))
  coefficients <- c(sin(1:12), 0)
  formula <- fill(quote(c(u, .combination(a, x))), list(a = coefficients, x = terms))
  values <- on_uniforms(formula, 1, paths = 100)
  parts <- vapply(values[, 1], function(u) coefficients * eval(terms), coefficients)
  expect_lt(max(abs(values[, 2] - colSums(parts)) / colSums(abs(parts))), 1e-13)
})

test_that("fused chains give what their parts give in R", {
  chains <- alist(
    3 * u[1] + 2, 2 - 3 * u[1], u[1] - 3 * u[2], (2 + 3 * u[1]) - 5 * u[2], u[2] + (2 + 3 * u[1]),
    2 * u[1] + 3 * u[2], u[1] * u[2] + 4 * u[1], 7 - u[1], (1 + u[1]) + (2 + u[2]),
    2 * (3 * exp(4 * u[1] - 1)) + u[2], u[2] - 2 * exp(1 + u[1]), 5 + 2 * exp(u[1]),
    exp(u[1]) + exp(u[2]), 2 * exp(u[1]) + exp(u[1]), 1e-200 * (1e-200 * exp(600 + u[1])),
    1e-10 * exp(1410 * u[1] - 705), 1 / (0 - (u[1] - u[1])) > 0, ((u[1] + 1e17) - 1e17) + u[2],
    3 * (u[1] - 2), 3 * (2 - u[1]), 5 - 3 * (u[1] + 2), 4 * (3 * u[1]) - 13, 2 + 3 * (5 - u[1]),
    (2 + 3 * u[1]) * u[2], u[2] * (2 - u[1]) + 7, (u[1] - 2) * (u[2] - 3) + u[1], 2 * (u[1] * u[2]),
    (2 + u[1] * u[2]) * u[1], (3 * u[1]) * u[2] - 4, 3 * u[1] + (2 - u[2]), exp(2 - u[1]),
    (4 - u[1]) - (1 - u[2]), log(3 * u[1] + 2), log(u[2] + (2 + 3 * u[1])), sqrt(u[2] + 3 * u[1]),
    log(2 + (1 + 3 * u[1]) * u[2])
  )
  for (level in levels_here) {
    u <- on_uniforms(quote(u), level, 256, dimensions = 2)
    for (chain in chains) {
      wanted <- apply(u, 1, function(u) as.double(eval(chain)))
      found <- c(on_uniforms(chain, level, 256, dimensions = 2))
      expect_lt(max(abs(found / wanted - 1)), 1e-11, label = deparse(chain))
    }
  }
})

test_that("equal products cancel exactly, as they do in R", {
  ties <- alist(
    0.9 * max(u, 0.5) - 0.9 * u > 0, 0.9 * max(u, 0.5) + -0.9 * u == 0,
    sum(c(0.9, -0.9) * c(max(u, 0.5), u)) <= 0, sqrt(u * max(u, 0.5) - u * u) == 0,
    abs(0.7 * (3 * exp(u)) + -0.7 * (3 * exp(max(u, 0.5)))) > 0,
    (0.1 + 0.9 * u) - (0.1 + 0.9 * max(u, 0.5)) == 0, 0.9 * max(u, 0.5) - 0.45 > 0,
    0.9 * max(u, 0.3) + -(0.9 * 0.3) == 0, (0.9 * u) * u - (0.9 * max(u, 0.5)) * u == 0,
    (u * u + -u * max(u, 0.5)) * u * (1 + u) * (2 + u) * (3 + u) < 0,
    if (0.9 * max(u, 0.5) + -0.9 * u) 2 else 1
  )
  for (level in levels_here) {
    u <- c(on_uniforms(quote(u), level, 256))
    for (tie in ties) {
      expect_identical(c(on_uniforms(tie, level, 256)), vapply(u, function(u) eval(tie) + 0, 0))
    }
  }
})

test_that("products that cancel on each date leave nothing in a running sum", {
  hedged <- custom_option(
    {
      total <- lag(total) + sum(c(0.1, -0.1) * c(S, min(S, 1e3)))
      payoff <- 1 + (total > 0)
    },
    maturity = 1, dates = 8, initial = list(total = 0)
  )
  for (level in levels_here) {
    withr::local_options(basketmc.vector_level = vector_levels[level])
    expect_identical(price(hedged, gbm_model(1, 0.2, rate = 0), 1024, seed = 1)$price, 1)
  }
})
