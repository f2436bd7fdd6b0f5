#include "engine/threads.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <exception>
#include <thread>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

namespace basketmc {

int usable_cores() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

void ThreadPool::for_each(std::size_t count, const std::function<void(std::size_t, int)>& work,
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
