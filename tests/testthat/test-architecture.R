# These read the sources, which are not there when the tests run on an installed package alone.
source_files <- function() {
  files <- list.files(test_path("../../R"), "[.]R$", full.names = TRUE)
  skip_if(length(files) == 0, "The sources are not at hand.")
  stats::setNames(lapply(files, parse, keep.source = FALSE), basename(files))
}

group_of <- function(file) sub("[-.].*", "", file)
definitions <- function(code) Filter(function(line) is_call_to(line, "<-"), as.list(code))

test_that("each group of files uses only those with lower numbers", {
  files <- source_files()
  page <- readLines(test_path("../../docs/architecture.md"))
  rows <- grep("^[|] [0-9]+ [|] `[a-z]+` [|]", page, value = TRUE)
  groups <- c("RcppExports", "basketmc", "published", sub("^[^`]*`([a-z]+)`.*", "\\1", rows))
  expect_setequal(unique(group_of(names(files))), groups)

  defined <- lapply(files, function(code) as.character(lapply(definitions(code), `[[`, 2)))
  expect_identical(unname(unlist(defined)[duplicated(unlist(defined))]), character())
  rank <- match(group_of(names(files)), groups)
  rank_of <- stats::setNames(rep(rank, lengths(defined)), unlist(defined))
  for (at in seq_along(files)) {
    used <- unlist(lapply(definitions(files[[at]]), function(line) {
      codetools::findGlobals(eval(call("function", NULL, line[[3]])))
    }))
    above <- intersect(as.character(used), names(rank_of)[rank_of > rank[at]])
    expect_identical(above, character(), label = paste("What", names(files)[at], "uses from above"))
  }
})

test_that("only a class's own file tests for that class", {
  files <- source_files()
  homes <- c(
    term_structure = "model-curves.R", mc_paths = "model-simulate.R",
    basketmc_schedule = "time-schedule.R", basket = "option-underlying.R",
    european = "option-exercise.R", bermudan = "option-exercise.R", american = "option-exercise.R"
  )
  methods <- grep("^constructor[.]", ls(asNamespace("basketmc")), value = TRUE)
  classes <- c(names(homes), sub("^constructor[.]", "", methods))
  for (file in names(files)) {
    tests <- Filter(function(part) is_call_to(part, "inherits"), code_parts(as.list(files[[file]])))
    tested <- unlist(Filter(is.character, code_parts(lapply(tests, `[[`, 3))))
    foreign <- setdiff(intersect(tested, classes), names(homes)[homes == file])
    expect_length(foreign, 0)
  }
})

test_that("a structure that is declared wrongly is refused when it is made", {
  refused <- function(code, what) expect_error(code, what, class = "basketmc_declaration")
  layer <- dynamics(stock, 1)$layer
  refused(new_layer("payoff", list(x = 1), 1), "layer_exports")
  refused(extend_layer(layer, list(.noise = 0)), "defined once")
  refused(new_dynamics(layer, stock, 1, "forward", NULL), "growth")
  refused(new_dynamics(layer, stock, 1, "carry", NULL, state = "v"), "state")
  refused(new_dynamics(layer, stock, 1, "carry", NULL, parameters = "kappa"), "parameters")
  refused(new_contract(new_layer("option", list(pays = 1), 1)), "payoff")
  refused(
    new_contract(new_layer("option", list(payoff = 1), 1), exercise = new_exercise(c(0.5, 1))),
    "exercise date"
  )
  refused(new_estimator(list(layer), new_draws(diag(1)), "none", 2), "estimator")
})

test_that("no name is defined twice", {
  defined <- unlist(lapply(source_files(), function(code) {
    as.character(lapply(definitions(code), `[[`, 2))
  }))
  expect_identical(unname(defined[duplicated(defined)]), character())
})
