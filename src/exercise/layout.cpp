#include "exercise/layout.h"

#include <cmath>
#include <string>

namespace basketmc {
namespace {

constexpr std::size_t kFewestShares = 32;
constexpr std::size_t kMostBlocksInShare = 256;

// All that is held takes at most this much, unless that would leave very few states.
constexpr double kUsualBytes = 3.2e8;
constexpr double kFewSlots = 8;

// The most values that a grid holds for each path at once.
int rows_per_grid(const Engine& engine, const Training& training) {
  int longest_wait = 0;
  for (int date = 0; !training.next_dates.empty() && date < engine.last_date(); ++date) {
    longest_wait = std::max(longest_wait, training.next_dates[date] - date + 2);
  }
  return longest_wait + (training.keep ? 5 : 1);
}

// Touching new memory costs about as much as a cheap step, so where much would be needed, such
// steps are each done twice.
double slots_wanted(const Engine& engine, double state_bytes) {
  constexpr double kLittleBytes = 1e8;
  const double dates = engine.last_date() + 1;
  const auto instructions = engine.slices.dates.back().step.instructions.size();
  const bool cheap = instructions < 12 * static_cast<std::size_t>(engine.widest_state());
  return cheap ? std::clamp(kLittleBytes / state_bytes, std::min(std::sqrt(2 * dates) + 1, dates),
                            dates)
               : dates;
}

}  // namespace

Layout::Layout(const Engine& engine, const Training& training)
    : stream(training.stream),
      samples(training.samples),
      block_size(engine.sampler.samples_per_block()),
      blocks((samples - 1) / block_size + 1),
      shares(std::max(std::min(blocks, kFewestShares), blocks / kMostBlocksInShare)) {
  const double row_bytes = static_cast<double>(blocks) * sizeof(Row);
  const double state_bytes = row_bytes * std::max(engine.widest_state(), 1);
  const double other_bytes = row_bytes * training.grids.size() * rows_per_grid(engine, training);
  const double needed =
      other_bytes + std::min(engine.last_date() + 1.0, kFewSlots / 2) * state_bytes;
  if (needed > training.memory_limit) {
    throw TooLarge(Limit::kTraining,
                   "Training needs " + std::to_string(std::llround(needed / 1e6)) +
                       " MB, and the limit is " +
                       std::to_string(std::llround(training.memory_limit / 1e6)) + " MB.");
  }
  const double fixed = other_bytes + row_bytes * engine.widest_handed();
  const double spare = training.memory_limit - fixed;
  const double usual = std::min(spare, kUsualBytes - fixed);
  // Without a focused fit there are too few passes to pay for pages.
  const double page_bytes = row_bytes * (engine.page_rows() + 1);
  const double most_for_pages = training.focus > 0 ? std::min(page_bytes, kUsualBytes / 4) : 0;
  const double for_pages = std::clamp(usual - kFewSlots * state_bytes, 0.0, most_for_pages);
  kept_shares = static_cast<std::size_t>(for_pages / page_bytes * static_cast<double>(shares));
  slots = static_cast<int>(std::min({slots_wanted(engine, state_bytes),
                                     std::max((usual - for_pages) / state_bytes, kFewSlots),
                                     std::max((spare - for_pages) / state_bytes, 2.0)}));
}

}  // namespace basketmc
