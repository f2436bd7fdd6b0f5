#include "exercise/train.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <string>

#include "estimate/least-squares.h"
#include "exercise/checkpoints.h"

namespace basketmc {
namespace {

// Blocks are summed in shares that do not depend on the threads, and the shares are added in order.
constexpr std::size_t kFewestShares = 32;
constexpr std::size_t kMostBlocksInShare = 256;

// The states held take this much, unless that would leave very few of them.
constexpr double kUsualBytes = 3.2e8;
constexpr double kFewSlots = 8;

struct Worker {
  explicit Worker(const Engine& engine) : walker(engine), scratch(engine.widest_state()) {}

  Walker walker;
  std::vector<Row> scratch;
  std::vector<const Row*> columns;
  std::vector<LaneSums> sums;
  Row weights{};
};

// The weighted sums of products of the regressors, then the target, the payoff and a column of 1.
struct Products {
  int regressors;
  int stride;
  std::vector<double> sums;

  double operator()(int a, int b) const { return sums[std::max(a, b) * stride + std::min(a, b)]; }
  int target() const { return regressors; }
  int payoff() const { return regressors + 1; }
  int ones() const { return regressors + 2; }
  std::vector<double> fit() const { return least_squares(sums, stride, regressors); }

  // The weighted sum of squares of a column about a fit.
  double squares(int column, const std::vector<double>& coefficients) const {
    double total = (*this)(column, column);
    for (int a = 0; a < regressors; ++a) {
      total -= 2 * coefficients[a] * (*this)(a, column);
      for (int b = 0; b < regressors; ++b)
        total += coefficients[a] * coefficients[b] * (*this)(a, b);
    }
    return std::max(total, 0.0);
  }
};

class Trainer {
 public:
  Trainer(const Engine& engine, const Training& training, const Crew& crew,
          const std::function<void(double)>& progress)
      : engine_(engine),
        training_(training),
        crew_(crew),
        progress_(progress),
        block_size_(engine.sampler.samples_per_block()),
        blocks_((training.samples - 1) / block_size_ + 1),
        shares_(std::max(std::min(blocks_, kFewestShares), blocks_ / kMostBlocksInShare)),
        width_(engine.widest_state()),
        slots_(count_slots()),
        states_(new Row[slots_ * blocks_ * width_]),
        values_(blocks_),
        stops_(training.keep ? blocks_ * kBlockPaths : 0, engine.last_date()),
        workers_(crew.threads, Worker(engine)) {
    ones_.paths.fill(1);
    trained_.policy.resize(engine.last_date() + 1);
    trained_.noise.resize(engine.last_date() + 1);
  }

  Trained run() {
    visit_backwards(
        engine_.last_date(), slots_,
        {[&](int from, int source, int to, int slot) { advance(from, source, to, slot); },
         [&](int date, int slot, int next_slot) { visit(date, slot, next_slot); }});
    for (std::size_t index = 0; training_.keep && index < blocks_; ++index) keep(index);
    return trained_;
  }

 private:
  int count_slots() const {
    const double row_bytes = static_cast<double>(blocks_) * sizeof(Row);
    const double state_bytes = row_bytes * std::max(width_, 1);
    const double other_bytes = row_bytes * (training_.keep ? 5 : 1);
    const double dates = engine_.last_date() + 1;
    const double needed = other_bytes + std::min(dates, kFewSlots / 2) * state_bytes;
    if (needed > training_.memory_limit) {
      throw TooLarge("Training needs " + std::to_string(std::llround(needed / 1e6)) +
                     " MB, and the limit is " +
                     std::to_string(std::llround(training_.memory_limit / 1e6)) + " MB.");
    }
    return static_cast<int>(std::min({dates, std::max(kUsualBytes / state_bytes, kFewSlots),
                                      (training_.memory_limit - other_bytes) / state_bytes}));
  }

  Block block_at(std::size_t index) const {
    const std::uint64_t first = index * block_size_;
    return {training_.stream, first,
            static_cast<int>(std::min(block_size_, training_.samples - first))};
  }

  Row* state(int slot, std::size_t block) const {
    return &states_[(std::max(slot, 0) * blocks_ + block) * width_];
  }

  // Calls work(worker, block) for every `spacing`-th block, and finish(worker, share) after those
  // of each share.
  template <class Work, class Finish>
  void sweep(std::size_t spacing, Work work, Finish finish) {
    const auto share_of_blocks = [&](std::size_t share, int thread) {
      Worker& worker = workers_[thread];
      const std::size_t end = (share + 1) * blocks_ / shares_;
      for (std::size_t index = share * blocks_ / shares_; index < end; index += spacing) {
        worker.walker.start(block_at(index));
        work(worker, index);
      }
      finish(worker, share);
    };
    crew_.for_each(shares_, share_of_blocks, [&](double /*share*/) { progress_(done_); });
  }

  template <class Work>
  void sweep(Work work) {
    sweep(1, work, [](Worker& /*worker*/, std::size_t /*share*/) {});
  }

  void advance(int from, int source, int to, int slot) {
    sweep([&](Worker& worker, std::size_t block) {
      const Row* before = state(source, block);
      for (int date = from + 1; date <= to; ++date) {
        Row* after = date == to ? state(slot, block) : worker.scratch.data();
        worker.walker.step(date, before, after);
        before = after;
      }
    });
  }

  // `prepare` views the date and sets the worker's weights.
  template <class Prepare>
  Products sum_products(int regressors, std::size_t spacing, Prepare prepare) {
    const int size = (regressors + 3 + 3) / 4 * 4;
    const int entries = size * size;
    std::vector<double> by_share(shares_ * entries);
    for (Worker& worker : workers_) {
      worker.sums.assign(entries, {});
      worker.columns.assign(size, &ones_);
    }
    const auto add_block = [&](Worker& worker, std::size_t block) {
      prepare(worker, block);
      const Walker& walker = worker.walker;
      Row targets = values_[block];
      for (int i = 0; i < kBlockPaths; ++i) {
        targets.paths[i] = (targets.paths[i] - walker.at(kPaid, i)) / walker.at(kDiscount, i);
      }
      for (int i = 0; block + 1 == blocks_ && i < walker.paths(); ++i) {
        if (!walker.counts(i)) worker.weights.paths[i] = 0;
      }
      std::copy_n(walker.columns() + kBasis, regressors, worker.columns.begin());
      worker.columns[regressors] = &targets;
      worker.columns[regressors + 1] = walker.columns()[kPayoff];
      engine_.kernels.add_products(worker.columns.data(), size, worker.weights, walker.paths(),
                                   worker.sums.data());
    };
    sweep(spacing, add_block, [&](Worker& worker, std::size_t share) {
      engine_.kernels.total_products(worker.sums.data(), entries, &by_share[share * entries]);
      std::fill(worker.sums.begin(), worker.sums.end(), LaneSums{});
    });
    Products products{regressors, size, std::vector<double>(entries)};
    for (std::size_t k = 0; k < by_share.size(); ++k) products.sums[k % entries] += by_share[k];
    return products;
  }

  void visit(int date, int slot, int next_slot) {
    done_ = 1 - static_cast<double>(date + 1) / (engine_.last_date() + 2);
    if (date == engine_.last_date()) {
      sweep([&](Worker& worker, std::size_t block) {
        worker.walker.view(date, state(slot, block));
        for (int i = 0; i < kBlockPaths; ++i) values_[block].paths[i] = worker.walker.reward(i);
      });
      return;
    }
    const bool hedging = engine_.hedge_size() > 0;
    const auto view_and_hedge = [&](Worker& worker, std::size_t block) {
      Walker& walker = worker.walker;
      walker.view(date, state(slot, block), hedging ? state(next_slot, block) : nullptr);
      if (!hedging) return;
      Row gains = walker.gains(trained_.policy[date]);
      for (int i = 0; i < kBlockPaths; ++i) gains.paths[i] *= walker.at(kDiscount, i);
      for (int i = 0; i < kBlockPaths; ++i) values_[block].paths[i] -= gains.paths[i];
    };
    if (hedging) fit_hedge(date, slot, next_slot);
    if (training_.open[date]) {
      fit_continuation(date, slot, view_and_hedge);
      exercise(date, slot);
    } else if (hedging) {
      sweep(view_and_hedge);
    }
  }

  // On paths in and out of the money. The basis takes up what the hedges cannot explain.
  void fit_hedge(int date, int slot, int next_slot) {
    constexpr std::size_t kEnoughBlocks = 256;
    const int basis = engine_.basis_size();
    const std::size_t spacing = std::max<std::size_t>(blocks_ / kEnoughBlocks, 1);
    const std::vector<double> fit =
        sum_products(basis + engine_.hedge_size(), spacing, [&](Worker& worker, std::size_t block) {
          worker.walker.view(date, state(slot, block), state(next_slot, block));
          worker.weights = *worker.walker.columns()[kWeight];
        }).fit();
    trained_.policy[date].hedge.assign(fit.begin() + basis, fit.end());
  }

  template <class View>
  void fit_continuation(int date, int slot, View view) {
    Decision& decision = trained_.policy[date];
    std::vector<double> counts(blocks_);
    const Products all =
        sum_products(engine_.basis_size(), 1, [&](Worker& worker, std::size_t block) {
          view(worker, block);
          const Walker& walker = worker.walker;
          Row weights = *walker.columns()[kEligible];
          int count = 0;
          for (int i = 0; i < walker.paths(); ++i) count += weights.paths[i] != 0;
          counts[block] = count;
          for (int i = 0; i < kBlockPaths; ++i) weights.paths[i] *= walker.at(kWeight, i);
          worker.weights = weights;
        });
    double eligible = 0;
    for (const double count : counts) eligible += count;
    if (eligible < training_.fewest_paths) return;
    decision.continuation = all.fit();
    trained_.noise[date] =
        std::sqrt(all.squares(all.target(), decision.continuation) / all(all.ones(), all.ones()));

    const double reach =
        std::pow(training_.focus, 2) * all.squares(all.payoff(), decision.continuation) / eligible;
    if (!(reach > 0) || eligible < training_.fewest_paths / training_.focus) return;
    decision.continuation =
        sum_products(engine_.basis_size(), 1, [&](Worker& worker, std::size_t block) {
          Walker& walker = worker.walker;
          walker.view(date, state(slot, block));
          Row weights = walker.margins(decision);
          for (int i = 0; i < kBlockPaths; ++i) {
            const double weight = walker.at(kWeight, i);
            weights.paths[i] =
                weight * reach / (reach + weight * weights.paths[i] * weights.paths[i]);
          }
          worker.weights = weights;
        }).fit();
  }

  void exercise(int date, int slot) {
    sweep([&](Worker& worker, std::size_t block) {
      Walker& walker = worker.walker;
      walker.view(date, state(slot, block));
      const Row& margins = walker.margins(trained_.policy[date]);
      Row values = values_[block];
      for (int i = 0; i < kBlockPaths; ++i) {
        const double reward = walker.reward(i);
        values.paths[i] = margins.paths[i] >= 0 ? reward : values.paths[i];
      }
      values_[block] = values;
      for (int i = 0; training_.keep && i < kBlockPaths; ++i) {
        if (margins.paths[i] >= 0) stops_[block * kBlockPaths + i] = date;
      }
    });
  }

  void keep(std::size_t index) {
    const Block block = block_at(index);
    for (int sample = 0; sample < block.samples; ++sample) {
      for (int path = sample; path < engine_.sampler.paths_in(block); path += block.drawn()) {
        trained_.values.push_back(values_[index].paths[path]);
        trained_.stops.push_back(stops_[index * kBlockPaths + path]);
      }
    }
  }

  const Engine& engine_;
  const Training& training_;
  const Crew& crew_;
  const std::function<void(double)>& progress_;
  std::uint64_t block_size_;
  std::size_t blocks_;
  std::size_t shares_;
  int width_;
  int slots_;
  std::unique_ptr<Row[]> states_;  // by slot, block and row; not cleared, as it is large
  std::vector<Row> values_;        // each path's hedged present value under the policy so far
  std::vector<int> stops_;
  std::vector<Worker> workers_;
  Row ones_{};
  double done_ = 0;
  Trained trained_;
};

}  // namespace

Trained train(const Engine& engine, const Training& training, const Crew& crew,
              const std::function<void(double)>& progress) {
  return Trainer(engine, training, crew, progress).run();
}

}  // namespace basketmc
