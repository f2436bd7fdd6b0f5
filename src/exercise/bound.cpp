#include "exercise/bound.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <utility>

namespace basketmc {
namespace {

class Brancher {
 public:
  Brancher(const Engine& engine, const Policy& policy, const Nesting& nesting)
      : engine_(engine),
        policy_(policy),
        nesting_(nesting),
        walker_(engine),
        outer_(engine.widest_state() + 1),
        now_(outer_),
        next_(outer_),
        handed_(engine.widest_handed() + 1) {}

  double gap(std::uint64_t stream) {
    double forgone = 0;
    double greatest = -HUGE_VAL;
    std::uint64_t blocks_used = 1;
    for (int date = 1; date < engine_.last_date(); ++date) {
      walker_.start({stream, 0, 1});
      walker_.step(date, outer_.data(), outer_.data());
      walker_.view(date, outer_.data());
      // An optimal holder never stops where exercise is not eligible, so such dates can be left
      // out.
      if (walker_.at(kEligible, 0) == 0) continue;
      const bool stops = walker_.decide(policy_[date]).paths[0] != 0;
      const double margin = walker_.margin(0);
      const double reward = walker_.rewards().paths[0];
      const int blocks =
          std::abs(margin) > nesting_.clear_margins[date] ? 1 : nesting_.inner_blocks;
      double sum = 0;
      for (int block = 0; block < blocks; ++block) {
        sum += continue_from(date, {stream, blocks_used++ * kBlockPaths, kBlockPaths});
      }
      const double excess = reward - sum / blocks;
      greatest = std::max(greatest, (stops ? 0 : excess) - forgone);
      if (stops) forgone += excess;
    }
    return std::max(greatest, -forgone);
  }

 private:
  // The mean controlled value of a block of paths that leave the outer path at `start`.
  double continue_from(int start, const Block& block) {
    walker_.start(block);
    for (int row = 0; row < engine_.state_rows(start); ++row)
      now_[row].paths.fill(outer_[row].paths[0]);
    Row values{};
    Row alive{};
    alive.paths.fill(1);
    for (int date = start; date < engine_.last_date(); ++date) {
      walker_.step(date + 1, now_.data(), next_.data());
      walker_.hand(date + 1, next_.data(), handed_.data());
      walker_.view(date, now_.data(), handed_.data());
      if (date > start) {
        const Row& stops = walker_.decide(policy_[date]);
        const Row& rewards = walker_.rewards();
        for (int i = 0; i < kBlockPaths; ++i) {
          const double stopping = stops.paths[i] * alive.paths[i];
          values.paths[i] += stopping * rewards.paths[i];
          alive.paths[i] -= stopping;
        }
        if (std::count(alive.paths.begin(), alive.paths.end(), 1.0) == 0) return mean(values);
      }
      const Row& gains = walker_.gains(policy_[date]);
      for (int i = 0; i < kBlockPaths; ++i) {
        values.paths[i] -= alive.paths[i] * walker_.at(kDiscount, i) * gains.paths[i];
      }
      std::swap(now_, next_);
    }
    walker_.view(engine_.last_date(), now_.data());
    const Row& rewards = walker_.rewards();
    for (int i = 0; i < kBlockPaths; ++i) values.paths[i] += alive.paths[i] * rewards.paths[i];
    return mean(values);
  }

  static double mean(const Row& row) {
    return std::accumulate(row.paths.begin(), row.paths.end(), 0.0) / kBlockPaths;
  }

  const Engine& engine_;
  const Policy& policy_;
  const Nesting& nesting_;
  Walker walker_;
  std::vector<Row> outer_;  // its first path is the outer one
  std::vector<Row> now_;
  std::vector<Row> next_;
  std::vector<Row> handed_;
};

}  // namespace

std::vector<double> duality_gaps(const Engine& engine, const Policy& policy, const Nesting& nesting,
                                 const ThreadPool& pool,
                                 const std::function<void(double)>& progress) {
  std::vector<Brancher> branchers(pool.threads, Brancher(engine, policy, nesting));
  std::vector<double> gaps(nesting.outer_paths);
  const auto one_path = [&](std::size_t path, int thread) {
    gaps[path] = branchers[thread].gap(nesting.first_stream + path);
  };
  pool.for_each(gaps.size(), one_path, progress);
  return gaps;
}

}  // namespace basketmc
