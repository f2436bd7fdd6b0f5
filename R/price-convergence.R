#' Price, standard error and time against the number of paths
#'
#' Prices an option at several path counts, and with several methods if you wish. All runs share one
#' seed.
#'
#' @param option An option, such as a [vanilla_option()], or the result of [read_model()].
#' @inheritParams price
#' @param paths A numeric vector of path counts.
#' @param reduction A value for `reduction` in [price()], or a list of them to compare. The list's
#'   names, if any, label the methods.
#' @param ... For `convergence()`, further arguments for [price()]. For `plot()`, further arguments
#'   for [plot.default()].
#' @param x A result of `convergence()`.
#' @param which A character vector: the panels to draw, from `"price"`, `"se"` and `"time"`.
#' @return A data frame of class `mc_convergence` with the columns `method`, `paths`, `price`, `se`,
#'   `conf_low`, `conf_high`; `reliable`, which is `FALSE` where [price()] would warn; the elapsed
#'   `seconds`; and the `efficiency`, `1 / (se^2 * seconds)`. A method that is twice as efficient
#'   reaches the same error in half the time. The plot shows the prices with their 95% bands, and
#'   the standard errors against paths and against time.
#' @concept efficiency
#' @examples
#' market <- gbm_model(spot = c(100, 100), vol = c(0.2, 0.3), corr = 0.3, rate = 0.03)
#' put <- vanilla_option("put", strike = 95, maturity = 1, on = worst_of())
#' methods <- list("none", "antithetic", "sobol")
#' runs <- convergence(put, market, paths = 4^(5:8), reduction = methods, seed = 1)
#' runs
#' plot(runs)
#' @export
convergence <- function(option, model, paths = 2^(8:17), ..., reduction = "auto", seed = NULL,
                        history = NULL) {
  local_plain_numbers()
  history <- check_history(history)
  as_problem(option, model, history)
  paths <- sort(unique(check_numbers(paths, "paths", lower = 2, upper = limits$paths)))
  methods <- lapply(if (is.list(reduction)) reduction else list(reduction), check_reduction)
  if (length(methods) == 0) abort("`reduction` must hold at least one method.")
  labels <- vapply(methods, paste, "", collapse = " + ", USE.NAMES = FALSE)
  labels[nzchar(names(methods))] <- names(methods)[nzchar(names(methods))]
  seed <- check_seed(seed)

  run <- function(method, count) {
    reliable <- TRUE
    start <- Sys.time()
    result <- withCallingHandlers(
      price(
        option, model, paths = round(count), reduction = methods[[method]], seed = seed,
        history = history, ...
      ),
      basketmc_warning = function(warning) {
        reliable <<- FALSE
        invokeRestart("muffleWarning")
      }
    )
    seconds <- max(as.double(Sys.time() - start, units = "secs"), 1e-6)
    columns <- c("paths", "price", "se", "conf_low", "conf_high")
    cbind(
      method = labels[method], as.data.frame(result)[columns], reliable = reliable,
      seconds = seconds, efficiency = 1 / (result$se^2 * seconds)
    )
  }
  table <- do.call(rbind, Map(run, rep(seq_along(methods), each = length(paths)), unname(paths)))
  if (!all(table$reliable[!duplicated(table$method, fromLast = TRUE)])) {
    warn(
      "Even at the most `paths`, a standard error is unreliable.",
      "No path pays, or a handful account for nearly all the variance.",
      "The column `reliable` marks such rows."
    )
  }
  `class<-`(table, c("mc_convergence", "data.frame"))
}

#' @export
print.mc_convergence <- function(x, ...) {
  shown <- c("method", "paths", "price", "se", "reliable", "seconds", "efficiency")
  if (!all(shown %in% names(x))) {
    return(NextMethod())
  }
  decimals <- pmin(pmax(1 - floor(log10(pmax(x$se, 1e-9 * abs(x$price), 1e-12))), 0), 10)
  print_columns(rows = seq_len(nrow(x)), list(
    method = x$method, paths = format_count(x$paths), price = on_the_point(x$price, decimals),
    se = paste0(ifelse(x$reliable, "", "? "), format_error(x$se)),
    seconds = sprintf("%.4f", x$seconds),
    efficiency = sprintf("%.1e", x$efficiency)
  ))
  invisible(x)
}

#' @rdname convergence
#' @export
plot.mc_convergence <- function(x, which = NULL, ...) {
  held <- c("price", "se", if (!is.null(x[["seconds"]])) "time")
  which <- check_choice(which %||% held, "which", held, several = TRUE)
  layout <- split_device(length(which))
  on.exit(graphics::par(layout))
  runs <- split(x, factor(x$method, unique(x$method)))
  colours <- line_colours(length(runs))
  name_methods <- function(corner) {
    if (length(runs) > 1) {
      graphics::legend(corner, names(runs), col = colours, lwd = 2, bty = "n", cex = 0.85)
    }
  }
  if ("price" %in% which) {
    open_plot(x$paths, c(x$conf_low, x$conf_high), list(
      log = "x", xlab = "Paths", ylab = "Price", main = "Price with 95% band"
    ), ...)
    Map(function(run, colour) {
      draw_band(run$paths, run$price, run$conf_low, run$conf_high, colour)
    }, runs, colours)
    name_methods("topright")
  }
  errors <- if (any(x$se > 0)) x$se[x$se > 0] else 1e-16
  for (along in c(se = "paths", time = "seconds")[setdiff(which, "price")]) {
    open_plot(x[[along]], errors, list(
      log = "xy", xlab = c(paths = "Paths", seconds = "Seconds")[[along]], ylab = "Standard error",
      main = paste("Error by", along)
    ), ...)
    Map(
      function(run, colour) draw_band(run[[along]], run$se, run$se, run$se, colour), runs, colours
    )
    if (!"price" %in% which) name_methods("bottomleft")
  }
  invisible(x)
}
