#include "engine/threads.h"

#include <cstddef>
#include <exception>
#include <vector>

// After the standard headers, because R's headers define macros with common names.
#include <RcppParallel.h>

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

}  // namespace

void on_threads(int threads, const std::function<void(int)>& work) {
  if (threads == 1) {
    work(0);
    return;
  }
  Team team(threads, work);
  RcppParallel::parallelFor(0, threads, team, 1, threads);
  for (const std::exception_ptr& error : team.errors) {
    if (error) std::rethrow_exception(error);
  }
}

}  // namespace basketmc
