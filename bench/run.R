# Runs the benchmark, or the parts named on the command line. Nothing else should be running.
library(basketmc)
source("bench/harness.R")

parts <- commandArgs(trailingOnly = TRUE)
if (length(parts) == 0) {
  parts <- c(
    "trades", "book", "european", "paths", "exercise", "threads", "greeks", "scaling", "smiles",
    "calibration"
  )
}

build_quantlib()
# Every row is given for each AVX level that this processor has.
levels <- switch(vector_level(), avx512 = c("avx512", "avx2"), vector_level())
for (level in levels) {
  set.seed(1)
  options(basketmc.vector_level = level)
  cat("\n", R.version.string, "; vector level ", level, "\n", sep = "")
  for (part in parts) source(file.path("bench", paste0(part, ".R")), local = new.env())
}
