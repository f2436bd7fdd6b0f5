# Sent to a worker, a function must not bring the tests' environment along.
portable <- function(work) `environment<-`(work, asNamespace("basketmc"))

test_that("the workers on a host share its cores, or the user's limit", {
  skip_if_not_installed("future")
  withr::local_options(basketmc.threads = NULL)
  withr::local_envvar(RCPP_PARALLEL_NUM_THREADS = NA)
  cores <- min(threads_here(Inf), future::availableCores())
  withr::local_options(mc.cores = 1)
  here <- this_host()
  expect_equal(worker_threads(Inf, c(here, "other", "other")), cores)
  expect_equal(worker_threads(Inf, c(here, "other", here)), max(cores %/% 2, 1))
  expect_equal(worker_threads(1, c(here, "other")), 1)
  expect_equal(worker_threads(Inf, NULL), 1)
})

test_that("a cluster's worker uses its own cores, and drops the work that is called off", {
  withr::local_envvar(RCPP_PARALLEL_NUM_THREADS = NA)
  local_cluster(1)
  withr::local_options(basketmc.threads = NULL, cli.progress_show_after = Inf)
  expect_identical(worker_hosts(), this_host())
  threads <- function(settings) {
    on_workers(list(1), portable(function(item, settings) settings$threads), settings, "")[[1]]
  }
  # The caller has one core, and sets no limit.
  small <- replace(engine_settings(1, NULL), "threads", 1)
  expect_equal(threads(small), min(threads_here(Inf), future::availableCores()))
  expect_equal(threads(engine_settings(1, 1)), 1)

  # A book that would take hours. The worker is free again only if it leaves both trades.
  skip_on_os("windows")
  system(sprintf("(sleep 2; kill -INT %d)", Sys.getpid()), wait = FALSE)
  outcome <- tryCatch(
    price(list(at_the_money, at_the_money), uneven, 1e11, seed = 1, threads = 1),
    interrupt = function(condition) "interrupted"
  )
  expect_identical(outcome, "interrupted")
  expect_equal(threads(engine_settings(1, 1)), 1)
})

test_that("a worker with another version does no work", {
  expect_match(work_share(list(1), list(version = "0.0.1")), "has [0-9.]+")
})

test_that("a fork uses one thread, even if it loaded the package itself", {
  skip_on_os("windows")
  threads <- function(item) {
    .onLoad()
    engine_settings(1, 2)$threads
  }
  expect_equal(parallel::mclapply(1:2, threads, mc.cores = 2), list(1, 1))
})

test_that("by default the threads keep to a container's CPU quota", {
  quota_with <- function(files) {
    root <- withr::local_tempdir()
    for (name in names(files)) {
      dir.create(dirname(file.path(root, name)), FALSE, TRUE)
      writeLines(files[[name]], file.path(root, name))
    }
    cpu_quota(root)
  }
  expect_equal(quota_with(list()), Inf)
  expect_equal(quota_with(list("sys/fs/cgroup/cpu.max" = "max 100000")), Inf)
  expect_equal(quota_with(list("sys/fs/cgroup/cpu.max" = "50000 100000")), 1)
  expect_equal(quota_with(list(
    "proc/self/cgroup" = "0::/jobs/mine", "sys/fs/cgroup/jobs/cpu.max" = "250000 100000",
    "sys/fs/cgroup/jobs/mine/cpu.max" = "800000 100000"
  )), 3)
  expect_equal(quota_with(list(
    "proc/self/cgroup" = c("3:cpuset:/other", "2:cpu,cpuacct:/mine"),
    "sys/fs/cgroup/cpu/cpu.cfs_quota_us" = "-1", "sys/fs/cgroup/cpu/cpu.cfs_period_us" = "100000",
    "sys/fs/cgroup/cpu/mine/cpu.cfs_quota_us" = "400000",
    "sys/fs/cgroup/cpu/mine/cpu.cfs_period_us" = "100000",
    "sys/fs/cgroup/other/cpu.max" = "100000 100000"
  )), 4)
  before <- machine$quota
  withr::defer(machine$quota <- before)
  machine$quota <- 1
  expect_equal(c(threads_here(Inf), threads_here(2)), c(1, min(2, cpp_usable_cores())))
})
