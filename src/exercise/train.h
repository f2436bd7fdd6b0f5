// Longstaff and Schwartz's method. Going backwards through the dates, it regresses each eligible
// path's realised cash flow on the basis, and exercises where the payoff is at least the fit.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "engine/threads.h"
#include "exercise/walker.h"

namespace basketmc {

struct Training {
  std::uint64_t stream = 0;
  std::uint64_t samples = 0;
  // For each grid of exercise dates, a flag for each date from today. Each grid gets a policy, and
  // all share the martingale controls of the first.
  std::vector<std::vector<bool>> grids;
  double fewest_paths = 1;  // a date with fewer eligible paths is closed
  // If positive, the fit is repeated with weights that favour paths whose payoff is within this
  // share of the typical distance from the first fit, since only those can be misjudged.
  double focus = 0;
  bool rare_events = true;  // may a few paths, such as those that jump, bear on the controls?
  double memory_limit = 0;  // bytes
  bool keep = false;        // return each path's outcome?
  // Empty for one right. For several, grid k is the policy with k + 1 rights left, and has its own
  // controls; this gives, for each date, the first on which a further right may then be used.
  std::vector<int> next_dates;
};

struct Trained {
  Policy policy;
  std::vector<double> noise;  // for each date, the spread of a controlled cash flow about the fit
  // If kept, each path's present value and exercise date, with antithetic pairs together.
  std::vector<double> values;
  std::vector<int> stops;
};

// One result for each grid. `progress` is called on this thread with the share done, and may throw.
std::vector<Trained> train(const Engine& engine, const Training& training, const ThreadPool& pool,
                           const std::function<void(double)>& progress);

}  // namespace basketmc
