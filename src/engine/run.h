// The block loop. Workers run blocks in any order; their results are merged in block order on the
// calling thread, so the outcome is the same to the bit on any number of threads.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "engine/compile.h"
#include "program/moments.h"
#include "random/sample.h"
#include "simd/level.h"

namespace basketmc {

// The samples `first`, ..., `first + count - 1` of one stream.
struct Segment {
  std::uint64_t stream = 0;
  std::uint64_t first = 0;  // a whole number of blocks
  std::uint64_t count = 0;
};

using Workload = std::vector<Segment>;

struct RunSettings {
  VectorLevel level = VectorLevel::kBaseline;
  int threads = 1;
  // Called on the calling thread several times a second with the share done. It may throw.
  std::function<void(double)> progress;
  // If not null, receives each path's outputs: a column-major matrix with a column for each output,
  // whose rows go segment by segment, with the two paths of an antithetic pair together.
  double* paths = nullptr;
};

// The moments of each output (fastest) in each segment. They go on from any `earlier` ones, to the
// same bits as in one run. Throws NotFinite if a path fails.
std::vector<Moments> run(const Compiled& compiled, const Sampler& sampler, const Workload& workload,
                         const RunSettings& settings, std::vector<Moments> earlier = {});

}  // namespace basketmc
