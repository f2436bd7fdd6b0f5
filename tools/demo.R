# A one-year call on four European stock indices, each worth a quarter of the basket today.
library(basketmc)

market <- estimate_gbm(EuStockMarkets, rate = 0.03)
print(market)
cat("\n")
option <- vanilla_option("call", strike = 100, maturity = 1, on = basket(25 / market$spot))
print(price(option, market, seed = 1))
