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
#' @return A list: `threads` for this machine, the user's `thread_limit` for any, `level`, `seed`,
#'   `memory_limit`, and the `most_kept` values of paths. On a worker, it may gain a `lease`.
#' @noRd
engine_settings <- function(seed, threads) {
  limit <- thread_limit(threads)
  list(
    threads = threads_here(limit), thread_limit = limit,
    level = match(vector_level(), vector_levels),
    seed = check_seed(seed),
    memory_limit = getOption("basketmc.memory_limit", 2000), most_kept = limits$kept_paths
  )
}

#' @inheritParams price
#' @noRd
check_seed <- function(seed) {
  if (is.null(seed)) seed <- as.double(sample.int(.Machine$integer.max, 1))
  check_number(seed, "seed", lower = -2^53, upper = 2^53, whole = TRUE)
}

#' The most threads that the user allows, or `Inf`
#'
#' @inheritParams price
#' @noRd
thread_limit <- function(threads = NULL) {
  if (is.null(threads)) threads <- getOption("basketmc.threads")
  if (!is.null(threads)) {
    return(check_number(threads, "threads", lower = 1, whole = TRUE))
  }
  shared <- strtoi(Sys.getenv("RCPP_PARALLEL_NUM_THREADS"), 10)
  if (is.na(shared) || shared < 1) Inf else as.double(shared)
}

#' @param limit A value from `thread_limit()`.
#' @noRd
threads_here <- function(limit) {
  checking <- all(Sys.getenv("_R_CHECK_LIMIT_CORES_") != c("", "false", "False", "FALSE"))
  if (is.infinite(limit)) limit <- machine$quota %||% (machine$quota <- cpu_quota())
  min(limit, cpp_usable_cores(), if (is_forked()) 1, if (checking) 2)
}

#' The cores' worth of time that Linux's control groups allow this process, rounded up; or `Inf`
#'
#' @param root A string: the folder that holds `proc` and `sys`.
#' @noRd
cpu_quota <- function(root = "") {
  lines <- function(...) {
    unread <- function(condition) character()
    tryCatch(readLines(file.path(root, ...)), error = unread, warning = unread)
  }
  own <- grep("^[0-9]+:([^:]*,)?(cpu(,[^:]*)?)?:", lines("proc/self/cgroup"), value = TRUE)
  # The quota of each group above holds too.
  paths <- strsplit(sub("^[^:]*:[^:]*:", "", own), "/")
  groups <- lapply(paths, function(path) Reduce(file.path, path, accumulate = TRUE))
  cores <- vapply(unique(c("", unlist(groups))), function(group) {
    version_1 <- function(name) lines("sys/fs/cgroup/cpu", group, name)
    words <- c(
      unlist(strsplit(lines("sys/fs/cgroup", group, "cpu.max"), " ")),
      version_1("cpu.cfs_quota_us"), version_1("cpu.cfs_period_us")
    )
    strtoi(words[1], 10) / strtoi(words[2], 10)
  }, 0)
  ceiling(min(cores[which(cores > 0)], Inf))
}

#' Is this one of several forks, which share the cores? It may have loaded the package itself.
#' @noRd
is_forked <- function() {
  is_child <- if (isNamespaceLoaded("parallel")) asNamespace("parallel")[["isChild"]]
  Sys.getpid() != machine$process || !is.null(is_child) && is_child()
}
