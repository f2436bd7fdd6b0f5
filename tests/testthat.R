library(testthat)
library(basketmc)

test_check("basketmc")
