// The only use of RcppParallel.
#pragma once

#include <functional>

namespace basketmc {

// Calls work(0), ..., work(threads - 1) side by side and waits for them. With one thread it starts
// none, which keeps a forked R process safe. `work` must not call R. If it throws, the exception is
// rethrown here.
void on_threads(int threads, const std::function<void(int)>& work);

}  // namespace basketmc
