# Spreads work over the user's `future::plan()`. What is computed never depends on who computes it.

#' Has the user set a plan with other processes?
#' @noRd
has_workers <- function() {
  isNamespaceLoaded("future") && !inherits(future::plan("list")[[1]], "sequential")
}

#' `lapply()` on the workers
#'
#' @param items A list.
#' @param work A function of this package, which takes an item, `...` and `settings`.
#' @param settings The `engine_settings()`.
#' @param activity A string for the progress bar.
#' @param ... Further arguments for `work`.
#' @noRd
on_workers <- function(items, work, settings, activity, ...) {
  count <- min(length(items), 4 * future::nbrOfWorkers(), 1000)
  shares <- unname(split(items, ceiling(seq_along(items) * count / length(items))))
  job <- list(
    work = work, arguments = list(...), settings = settings, lease = tempfile("lease"),
    version = getNamespaceVersion(topenv())
  )
  futures <- results <- list()
  on.exit(call_off(job, if (length(results) == 0) futures))
  file.create(job$lease)
  bar <- cli::cli_progress_bar(activity, total = 2 * count)
  withCallingHandlers(
    {
      job$hosts <- worker_hosts()
      for (share in shares) {
        futures <- c(futures, list(send(work_share, share, job)))
        cli::cli_progress_update(id = bar)
      }
      results <- lapply(futures, function(future) {
        on.exit(cli::cli_progress_update(id = bar))
        future::value(future)
      })
    },
    FutureError = function(error) refuse_lost_work(shorten(conditionMessage(error), 300))
  )
  if (any(vapply(results, is.character, NA))) {
    abort(
      sprintf("Every worker needs basketmc %s.", job$version),
      unique(unlist(Filter(is.character, results))), "Install it there, and set the plan again."
    )
  }
  if (!identical(lengths(results), lengths(shares)) || any(vapply(results, is.object, NA))) {
    refuse_lost_work("Its part did not come back.")
  }
  do.call(c, results)
}

#' A future for a call. The function and its arguments go inside it, so nothing else is shipped.
#'
#' @param task A function.
#' @param ... Its arguments.
#' @noRd
send <- function(task, ...) {
  future::future(as.call(list(task, ...)), substitute = FALSE, globals = FALSE, seed = NULL)
}

#' End the workers' work
#'
#' Those on this machine see the lease go, and stop by themselves. Others are left to future, whose
#' older versions cannot cancel.
#'
#' @inheritParams work_share
#' @param futures A list: those that may still be running.
#' @noRd
call_off <- function(job, futures) {
  unlink(job$lease)
  local <- identical(unique(job[["hosts"]]), this_host())
  cancel <- if (!local) asNamespace("future")[["cancel"]]
  if (!is.null(cancel)) for (future in futures) try(cancel(future), silent = TRUE)
}

#' Where the workers run
#'
#' @return A character vector with each worker's host, or `NULL` for a plan that allots the cores.
#' @noRd
worker_hosts <- function() {
  plan <- future::plan("list")[[1]]
  if (inherits(plan, c("multisession", "multicore"))) {
    rep(this_host(), future::nbrOfWorkers())
  } else if (inherits(plan, "cluster")) {
    # A future holds its worker until it is collected, so each of these goes to another.
    answers <- lapply(seq_len(future::nbrOfWorkers()), function(worker) send(this_host))
    vapply(answers, future::value, "")
  }
}

this_host <- function() Sys.info()[["nodename"]]

#' @param cause A string.
#' @noRd
refuse_lost_work <- function(cause) {
  abort(
    "A worker failed, so there is no result.", cause,
    "Set `future::plan()` again and repeat the call: the same seed gives the same result."
  )
}

#' What one worker does
#'
#' @inheritParams on_workers
#' @param job A list, made in `on_workers()`.
#' @return A list with a result for each item, or a string that says why this worker is unfit.
#' @noRd
work_share <- function(items, job) {
  # This function comes from the caller, but those that it calls are the worker's own.
  installed <- requireNamespace("basketmc", quietly = TRUE)
  version <- if (installed) getNamespaceVersion("basketmc") else "none"
  if (version != job$version) {
    return(sprintf("The one on %s has %s.", Sys.info()[["nodename"]], version))
  }
  local_plain_numbers()
  settings <- job$settings
  settings$threads <- settings$thread_limit <- worker_threads(settings$thread_limit, job$hosts)
  settings$lease <- if (dir.exists(dirname(job$lease))) job$lease
  work <- function(item) {
    check_lease(settings)
    do.call(job$work, c(list(item), job$arguments, list(settings = settings)), quote = TRUE)
  }
  withRestarts(lapply(items, work), basketmc_give_up = list)
}

#' A worker's threads: an equal share of what its host has, or of the user's limit
#'
#' @param limit A number, perhaps infinite.
#' @param hosts A value from `worker_hosts()`.
#' @noRd
worker_threads <- function(limit, hosts) {
  # On every worker of a cluster, future sets this to 1.
  before <- options(mc.cores = if (is.null(hosts)) getOption("mc.cores"))
  on.exit(options(before))
  cores <- min(limit, threads_here(thread_limit()), future::availableCores())
  max(cores %/% max(sum(hosts == this_host()), 1), 1)
}

#' On a worker, leave the work if the caller no longer waits. No handler of errors can catch that.
#'
#' @inheritParams on_workers
#' @noRd
check_lease <- function(settings) {
  lease <- settings[["lease"]]
  if (!is.null(lease) && !file.exists(lease)) invokeRestart("basketmc_give_up")
}

#' A long run, stream by stream on the workers
#'
#' @inheritParams run_here
#' @inheritParams run_graph
#' @noRd
run_on_workers <- function(query, segments, earlier, settings) {
  sums <- c("means", "squares")
  parts <- lapply(seq_len(nrow(segments)), function(row) {
    list(
      segments = segments[row, , drop = FALSE],
      earlier = if (!is.null(earlier)) lapply(earlier[sums], function(x) x[, row, drop = FALSE])
    )
  })
  query$slot <- NULL
  runs <- on_workers(parts, run_here, settings, "Simulating", query = query)
  whole <- runs[[1]]
  for (field in sums) whole[[field]] <- do.call(cbind, lapply(runs, `[[`, field))
  whole
}

#' Is a run long enough to be worth sending away?
#'
#' @inheritParams run_on_workers
#' @noRd
is_long_run <- function(query, segments) {
  sum(segments[, 3]) * path_size(query) * max(length(query$scenarios), 1) > 2^27 &&
    nrow(segments) > 1 && is.null(query$draws$given)
}

#' The draws of one path
#'
#' @param graph A graph or a query: a list with `layers` and `draws`.
#' @noRd
path_size <- function(graph) length(graph$layers[[1]]$dates) * ncol(graph$draws$factor)
