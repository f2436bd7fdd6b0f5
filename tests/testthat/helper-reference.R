# The rows of a file in reference/, with numbers parsed and empty fields left out.
read_reference <- function(name) {
  table <- read.csv(
    testthat::test_path("reference", paste0(name, ".csv")), colClasses = "character"
  )
  parse_field <- function(text) {
    if (!grepl("^[-0-9.e;|]+$", text)) {
      return(text)
    }
    rows <- lapply(strsplit(strsplit(text, "|", fixed = TRUE)[[1]], ";"), as.numeric)
    drop(do.call(rbind, rows))
  }
  lapply(split(table, seq_len(nrow(table))), function(row) lapply(Filter(nzchar, row), parse_field))
}

reference_model <- function(row) {
  gbm_model(rep_len(row$spot, row$n_assets), row$vol, row$corr, row$rate, row$div_yield)
}

reference_underlying <- function(row) {
  switch(row$payoff,
    max = best_of(),
    min = worst_of(),
    basket(row$weights)
  )
}

reference_vanilla <- function(row) {
  exercise <- if (row$exercise == "american") american() else european()
  vanilla_option(row$type, row$strike, row$maturity, exercise = exercise)
}
