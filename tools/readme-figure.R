# Draws the README's figure.
library(basketmc)

market <- gbm_model(rep(100, 10), vol = 0.2, corr = 0.5, rate = 0.1)
methods <- list(plain = "none", antithetic = "antithetic", Sobol = "sobol", default = "auto")
call <- vanilla_option("call", strike = 100, maturity = 1)
runs <- convergence(call, market, 2^(8:18), reduction = methods, seed = 1)

png("docs/convergence.png", width = 1400, height = 560, res = 144, pointsize = 11)
plot(runs)
invisible(dev.off())
