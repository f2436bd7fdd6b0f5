// Work on several threads.
#pragma once

#include <cstddef>
#include <functional>

namespace basketmc {

// The processors on which this process may run.
int usable_cores();

// Calls work(0), ..., work(threads - 1) side by side and waits for them. With one thread it starts
// none, which keeps a forked R process safe. `work` must not call R. If it throws, the exception is
// rethrown here.
void on_threads(int threads, const std::function<void(int)>& work);

struct ThreadPool {
  int threads = 1;

  // Calls work(item, thread) for each item. Several times a second, and at the end, it calls
  // `between` on this thread with the share done. That may throw.
  void for_each(std::size_t count, const std::function<void(std::size_t, int)>& work,
                const std::function<void(double)>& between) const;
};

}  // namespace basketmc
