#' Vector instructions in use
#'
#' The engine's kernels are compiled for three instruction sets, and the widest that the processor
#' has is used. `options(basketmc.vector_level = )` asks for a narrower one. For the same seed, the
#' levels agree to about 1e-13 of the price.
#'
#' @return A string: `"baseline"`, `"avx2"` or `"avx512"`.
#' @examples
#' vector_level()
#' @export
vector_level <- function() {
  best <- cpp_best_vector_level()
  asked <- getOption("basketmc.vector_level")
  if (is.null(asked)) {
    return(vector_levels[best])
  }
  asked <- check_choice(asked, "options(basketmc.vector_level)", vector_levels)
  vector_levels[min(best, match(asked, vector_levels))]
}

vector_levels <- c("baseline", "avx2", "avx512")

#' How the engine is to run
#'
#' @inheritParams price
#' @return A list: `threads`, `level`, `seed` and `memory_limit`.
#' @noRd
engine_settings <- function(seed, threads) {
  list(
    threads = check_threads(threads),
    level = match(vector_level(), vector_levels),
    seed = check_seed(seed),
    memory_limit = getOption("basketmc.memory_limit", 2000)
  )
}

#' @inheritParams price
#' @noRd
check_seed <- function(seed) {
  if (is.null(seed)) seed <- sample.int(.Machine$integer.max, 1)
  check_number(seed, "seed", lower = -2^53, upper = 2^53, whole = TRUE)
}

#' @inheritParams price
#' @noRd
check_threads <- function(threads) {
  shared <- strtoi(Sys.getenv("RCPP_PARALLEL_NUM_THREADS"), 10)
  default <- if (isTRUE(shared > 0)) shared else machine$cores
  threads <- threads %||% getOption("basketmc.threads", default)
  threads <- check_number(threads, "threads", lower = 1, whole = TRUE)
  # The thread pool does not survive a fork.
  forked <- Sys.getpid() != machine$process
  checking <- !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")
  min(threads, machine$cores, if (forked) 1, if (checking) 2)
}
