# Two threads against one. They take turns, so that a change in the machine's load affects both.
source("bench/trade-list.R", local = TRUE)
ten <- gbm_model(rep(100, 10), vol = 0.2, corr = 0.5, rate = 0.1)
three <- gbm_model(rep(100, 3), vol = 0.2, corr = 0.3, rate = 0.05, dividend = 0.1)
call <- vanilla_option("call", 100, 1)
work <- list(
  "Ten assets, 1e6 plain paths" = list(call, ten, 1e6, reduction = "none"),
  "Ten assets, 1e7 plain paths" = list(call, ten, 1e7, reduction = "none"),
  "Asian on ten assets, 1e6 plain paths" =
    list(asian_option("call", 100, 1, 12), ten, 1e6, reduction = "none"),
  "Note on a smile" = trades$smile_note,
  "The same with its Greeks" = trades$smile_note_greeks,
  "Best of three, 30 dates" = list(vanilla_option("call", 100, 3, best_of(), bermudan(30)), three),
  "American put" =
    list(vanilla_option("put", 100, 1, exercise = american()), gbm_model(100, 0.2, rate = 0.05))
)

elapsed <- function(threads, arguments) {
  start <- Sys.time()
  do.call(price, c(arguments, seed = 1, threads = threads))
  as.numeric(Sys.time() - start, units = "secs")
}
table <- t(vapply(work, function(arguments) {
  taken <- apply(replicate(21, vapply(1:2, elapsed, 0, arguments)), 1, median)
  c(one = taken[1], two = taken[2], ratio = taken[1] / taken[2])
}, numeric(3)))
cat("\nSeconds on one thread and on two\n")
print(signif(table, 3))
