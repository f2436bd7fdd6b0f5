// The dual upper bound of Andersen and Broadie, as a gap above the policy's own value.
//
// Let Z be the reward for stopping and C the value of continuing under the policy. With the
// martingale part of the policy's value process as the penalty, the gap on a path is the greatest
// value over the dates of
//
//   (0 if the policy stops, else Z - C) - (the sum of Z - C over earlier dates where it stops).
//
// Each C is estimated without bias from paths that branch off, so the mean gap can only be too
// high.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "engine/threads.h"
#include "exercise/walker.h"

namespace basketmc {

struct Nesting {
  std::uint64_t first_stream = 0;  // each outer path has a stream of its own
  std::size_t outer_paths = 0;
  int inner_blocks = 1;
  // For each date: a margin so clear that one block of inner paths is enough.
  std::vector<double> clear_margins;
};

std::vector<double> duality_gaps(const Engine& engine, const Policy& policy, const Nesting& nesting,
                                 const ThreadPool& pool,
                                 const std::function<void(double)>& progress);

}  // namespace basketmc
