#include "engine/threads.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdlib>
#include <exception>
#include <string>
#include <vector>

// After the standard headers, because R's headers define macros with common names.
#include "engine/rcpp-parallel.h"

namespace basketmc {
namespace {

// The tinythread backend swallows exceptions and ignores the thread count. So exceptions are
// carried out by hand, and there are only as many items as threads.
struct Team : RcppParallel::Worker {
  Team(int threads, const std::function<void(int)>& task) : work(task), errors(threads) {}

  void operator()(std::size_t begin, std::size_t end) override {
    for (std::size_t thread = begin; thread < end; ++thread) {
      try {
        work(static_cast<int>(thread));
      } catch (...) {
        errors[thread] = std::current_exception();
      }
    }
  }

  const std::function<void(int)>& work;
  std::vector<std::exception_ptr> errors;
};

// With TBB, parallelFor() makes an arena on each call. On a busy machine those pile up and slow all
// later calls, and training makes thousands, so TBB's standing arena is used instead.
void run_team(Team& team, int threads) {
#if RCPP_PARALLEL_USE_TBB
  const char* backend = std::getenv("RCPP_PARALLEL_BACKEND");
  if (backend == nullptr || std::string(backend) == "tbb") {
    tbb::parallel_for(0, threads, [&](int thread) { team(thread, thread + 1); });
    return;
  }
#endif
  RcppParallel::parallelFor(0, threads, team, 1, threads);
}

}  // namespace

void on_threads(int threads, const std::function<void(int)>& work) {
  if (threads == 1) {
    work(0);
    return;
  }
  Team team(threads, work);
  run_team(team, threads);
  for (const std::exception_ptr& error : team.errors) {
    if (error) std::rethrow_exception(error);
  }
}

void Crew::for_each(std::size_t count, const std::function<void(std::size_t, int)>& work,
                    const std::function<void(double)>& between) const {
  using Clock = std::chrono::steady_clock;
  std::atomic<std::size_t> next{0};
  std::vector<std::exception_ptr> errors(count);
  while (next < count) {
    const auto deadline = Clock::now() + std::chrono::milliseconds(50);
    on_threads(static_cast<int>(std::min<std::size_t>(threads, count)), [&](int thread) {
      for (std::size_t item = 0; (item = next++) < count;) {
        try {
          work(item, thread);
        } catch (...) {
          errors[item] = std::current_exception();
          next = count;
        }
        if (Clock::now() > deadline) break;
      }
    });
    // The first item's error is the same on any number of threads.
    for (const std::exception_ptr& error : errors) {
      if (error) std::rethrow_exception(error);
    }
    between(static_cast<double>(std::min<std::size_t>(next, count)) / static_cast<double>(count));
  }
}

}  // namespace basketmc
