# Time and memory at ten times the paths, dates and assets, for an Asian call under plain sampling.
sizes <- rbind(
  c(1e5, 10, 10), c(1e6, 10, 10), c(1e7, 10, 10), c(1e5, 100, 10), c(1e5, 1000, 10),
  c(1e5, 10, 100), c(1e5, 10, 1000)
)
asian <- function(size, corr, ...) {
  bquote(splice = TRUE, price(
    asian_option("call", 100, 1, .(size[2])), gbm_model(rep(100, .(size[3])), 0.2, .(corr), 0.05),
    paths = .(size[1]), reduction = "none", seed = 1, ..(list(...))
  ))
}
nanoseconds <- function(size, code) 1e9 * measure(function() eval(code))$seconds / prod(size)
table <- t(apply(sizes, 1, function(size) {
  c(
    size, nanoseconds(size, asian(size, 0.5, threads = 1)),
    nanoseconds(size, asian(size, 0, threads = 1)),
    do.call(peak_memory, list(asian(size, 0.5)))
  )
}))
colnames(table) <- c("paths", "dates", "assets", "ns, correlated", "ns, independent", "peak MB")
cat("\nNanoseconds for each asset and step on one thread, and memory\n")
print(as.data.frame(signif(table, 3)), row.names = FALSE)

normals <- custom_option(payoff <- sum(rnorm(100)), 0)
drawing <- quote(price(normals, gbm_model(1, 0, rate = 0), 1e6, reduction = "none", threads = 1))
cat(
  sprintf("The floor, drawing and adding the normals alone: %.2f ns\n", nanoseconds(1e8, drawing))
)

cat("Peak MB for a call on 4 assets with 1e9 paths, and with all Greeks on 1e8:", round(c(
  peak_memory(price(vanilla_option("call", 1, 1), gbm_model(rep(1, 4), 0.2, 0.5, 0), 1e9)),
  peak_memory(
    price(vanilla_option("call", 1, 1), gbm_model(rep(1, 4), 0.2, 0.5, 0), 1e8, greeks = TRUE)
  )
)), "\n")
