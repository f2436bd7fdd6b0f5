test_that("a search of the help for a usual word leads to its page", {
  skip_if_not(file.exists(system.file("help", "basketmc.rdx", package = "basketmc")), "No help.")
  pages <- c(
    antithetic = "price", Longstaff = "lsm_control", delta = "greeks",
    autocallable = "structured_note", "value at risk" = "value_at_risk"
  )
  for (word in names(pages)) {
    found <- utils::help.search(word, package = "basketmc", types = "help")$matches
    expect_true(pages[[word]] %in% found$Name, label = word)
  }
})
