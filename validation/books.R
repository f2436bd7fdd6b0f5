# Runs the sweep's contracts and models through the reports on a portfolio. The sweep vouches for
# their prices, so each report is checked against prices on other random numbers.
#
# Usage: Rscript validation/books.R [--quick] [--seed N] [--cores N] [filter ...]

source(file.path("validation", "load.R"))
settings <- parse_arguments(c("quick", "resume"))

#' @param quantity A string.
#' @param found,wanted Numbers.
#' @param se A numeric vector: the standard errors of both.
#' @param bias A number: what the grids and any policy may leave between them.
compared <- function(quantity, found, wanted, se, bias) {
  se <- sqrt(sum(se^2)) + 1e-9 * (1 + abs(wanted))
  data.frame(quantity, found, wanted, se, errors = max(abs(found - wanted) - bias, 0) / se)
}

#' @param case A case.
#' @return A data frame with a row for each report.
check_reports <- function(case) {
  call <- str2lang(price_line(case))
  model <- eval(call[[3]], globalenv())
  book <- portfolio(list(trade = eval(call[[2]], globalenv())), -3)
  paths <- 2^14
  seed <- case$seed
  today <- price(book, model, paths, seed = seed)
  # Its terms are fixed at today's spots.
  option <- today$results$trade$option
  other <- function(by) price(option, shock(model, by), paths, seed = seed + 1)
  before <- other(0)
  after <- other(-0.03)
  # Two policies fall short by different amounts.
  bias <- 3 * (before$grid_error + after$grid_error + 1e-3 * abs(before$price) * !is_european(case))
  gain <- function(quantity, pnl, se) {
    compared(
      quantity, pnl, -3 * (after$price - before$price), c(se, 3 * before$se, 3 * after$se), bias
    )
  }
  stressed <- stress(book, model, data.frame(spot = -0.03), paths = paths, seed = seed)
  explained <- explain_pnl(book, model, shock(model, -0.03), paths = paths, seed = seed)
  # The tail is revalued fully, so the return that is checked lies between the others.
  returns <- c(-0.06, -0.05, -0.04, -0.03, 0.01, -0.02, -0.01, 0.02)
  closes <- cumprod(c(1, 1 + returns)) %o% case$market$spot
  risk <- value_at_risk(book, model, closes, window = 8, paths = paths, seed = seed)
  time <- 0.41 * case$terms$maturity
  profile <- exposure(book, model, time, paths = paths, seed = seed)
  # A rebate is shown at the end of its time step, so one must end at that time.
  if (identical(option[["monitoring"]], "continuous") && any(option[["rebate"]] != 0)) {
    flows <- cashflows(price(portfolio(update(option, steps = 100), -3), model, paths, seed = seed))
  } else {
    flows <- cashflows(today)
  }
  later <- flows[flows$time > time * (1 + 1e-9), ]
  rbind(
    compared("price", today$price, -3 * before$price, c(today$se, 3 * before$se), bias),
    gain("stress", stressed$pnl, stressed$se),
    gain("explain_pnl", sum(explained$pnl), explained$se),
    gain("value_at_risk", risk$pnl$pnl[4], c(risk$pnl$se[4], risk$pnl_bias)),
    # The standard error is that of one side, so the opposite book gives the other's.
    compared(
      "exposure", profile$ee - profile$ene, sum(later$value),
      c(
        profile$se, sum(later$se),
        exposure(portfolio(option, 3), model, time, paths = paths, seed = seed)$se
      ),
      bias
    )
  )
}

cases <- sweep_cases(settings$seed)
if (settings$quick) cases <- quick_cases(cases, settings$seed)
cases <- filter_cases(cases, settings$filters)
# Under `american()` each report would train several policies, by the code that Bermudans take.
cases <- Filter(function(case) {
  is.null(case$greek) && !is_pinned(case) && case$terms$exercise != "american"
}, cases)
if (length(cases) == 0) quit()
if (!settings$resume) unlink(scratch_file("books"), recursive = TRUE)
rows <- run_jobs(lapply(cases, c, build = list(build_fingerprint())), function(case) {
  failed <- function(error) compared(conditionMessage(error), Inf, 0, 0, 0)
  tryCatch(suppressMessages(suppressWarnings(check_reports(case))), error = failed)
}, scratch_file("books"), settings$cores)
rows[lengths(rows) == 0] <- list(compared("the process died", Inf, 0, 0, 0))
record <- do.call(rbind, Map(cbind, label = names(rows), rows))
write_table(record, scratch_file("books.csv"))
wrong <- record[!record$errors <= 5, ]
if (nrow(wrong) > 0) print(wrong, row.names = FALSE)
cat(sprintf(
  "Portfolios: %d of %d comparisons lie within 2 standard errors, and %d beyond 5.\n",
  sum(record$errors <= 2), nrow(record), nrow(wrong)
))
quit(status = as.integer(nrow(wrong) > 0))
