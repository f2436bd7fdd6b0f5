#include "exercise/train.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "exercise/checkpoints.h"
#include "exercise/layout.h"
#include "exercise/products.h"
#include "exercise/refraction.h"
#include "exercise/sweeper.h"

namespace basketmc {
namespace {

// Eligible paths for each term, below which the focused fit would rest on too few.
constexpr double kFewestToFocus = 50;
// The same, above which a fit that only shows where to focus gains nothing.
constexpr double kEnoughToAim = 500;

// The martingale controls are fitted on about so many blocks.
constexpr std::size_t kControlBlocks = 256;
// Their amounts' noise adds about terms / paths to the variance that they leave. So where nothing
// rare bears on them, down to a quarter will do, with these paths and eligible paths for each term.
constexpr double kPathsToControl = 300;
constexpr double kEligibleToControl = 100;
constexpr double kMostThinning = 4;

// A policy in the making.
struct Grid {
  const std::vector<bool>& open;
  std::vector<Row> values;  // each path's controlled present value under the policy so far
  std::vector<int> stops;
  Trained trained;
  WaitingValues waiting;  // with several rights

  double& value(std::size_t path) { return values[path / kBlockPaths].paths[path % kBlockPaths]; }
};

// Of the paths of a fit.
struct Count {
  double eligible = 0;
  double used = 0;
};

using Grids = std::vector<Grid*>;

template <class Fit>
void in_batches(const Grids& grids, Fit fit) {
  for (auto first = grids.begin(); first != grids.end();) {
    const auto end = first + std::min<std::ptrdiff_t>(kMostTargets, grids.end() - first);
    fit(Grids(std::exchange(first, end), end));
  }
}

class Trainer {
 public:
  Trainer(const Engine& engine, const Training& training, const ThreadPool& pool,
          const std::function<void(double)>& progress)
      : engine_(engine),
        training_(training),
        layout_(engine, training),
        paths_(engine, layout_, pool, [this, &progress] { progress(share_done()); }) {
    const int dates = engine.last_date() + 1;
    for (const std::vector<bool>& open : training.grids) {
      grids_.push_back(
          {open,
           std::vector<Row>(layout_.blocks),
           std::vector<int>(training.keep ? layout_.blocks * kBlockPaths : 0, dates - 1),
           {Policy(dates), std::vector<double>(dates), {}, {}},
           WaitingValues(several_rights() ? layout_.blocks : 0)});
    }
  }

  std::vector<Trained> run() {
    visit_backwards(
        engine_.last_date(), layout_.slots,
        {[&](int from, int source, int to, int slot) { paths_.advance(from, source, to, slot); },
         [&](int date, int slot) { visit(date, slot); }});
    std::vector<Trained> results;
    for (Grid& grid : grids_) {
      for (std::size_t index = 0; training_.keep && index < layout_.blocks; ++index)
        keep(grid, index);
      results.push_back(std::move(grid.trained));
    }
    return results;
  }

 private:
  bool several_rights() const { return !training_.next_dates.empty(); }
  bool focuses() const { return training_.focus > 0; }
  bool is_controlled() const { return engine_.martingale_size() > 0; }
  Decision& decision(Grid& grid) const { return grid.trained.policy[date_]; }
  Row* state(std::size_t block) const { return paths_.state(slot_, block); }
  double share_done() const { return 1 - (date_ + 1.0) / (engine_.last_date() + 2); }

  template <class Read>
  void for_pages(Worker& worker, std::size_t share, Read read) {
    paths_.for_pages(
        worker, share, settled_, [&](std::size_t block) { view(worker.walker, block); }, read);
  }

  void add_block(Worker& worker, std::size_t block, const Grids& grids, int regressors,
                 const Row& weights) const {
    for (std::size_t k = 0; k < grids.size(); ++k) worker.targets[k] = grids[k]->values[block];
    paths_.add_products(worker, worker.walker, regressors, grids.size(), weights);
  }

  void add_page(Worker& worker, const Page& page, const Grids& grids, const Row& weights) const {
    for (std::size_t k = 0; k < grids.size(); ++k) {
      for (int i = 0; i < page.size; ++i)
        worker.targets[k].paths[i] = grids[k]->value(page.paths[i]);
    }
    paths_.add_products(worker, worker.reader, engine_.basis_size(), grids.size(),
                        product(weights, page.rows[kEligible]));
  }

  Row product(const Row& a, const Row& b) const {
    Row result;
    engine_.kernels.apply(Op::kMultiply, a, b, b, result);
    return result;
  }

  void visit(int date, int slot) {
    date_ = date;
    slot_ = slot;
    if (date == engine_.last_date()) {
      paths_.sweep(
          [&](Worker& worker, std::size_t block) { pay_at_maturity(worker.walker, block); });
    } else {
      decide();
    }
    for (std::size_t k = 0; several_rights() && k + 1 < grids_.size(); ++k) {
      if (!grids_[k].open[date]) break;
      grids_[k].waiting.forget_after(training_.next_dates[date]);
      grids_[k].waiting.remember(date, grids_[k].values);
    }
  }

  void pay_at_maturity(Walker& walker, std::size_t block) {
    walker.hand(date_, state(block), paths_.handed(block));
    walker.view(date_, state(block));
    for (Grid& grid : grids_) grid.values[block] = walker.rewards();
  }

  void decide() {
    Grids open;
    Grids with_own_control;
    for (Grid& grid : grids_) {
      if (grid.open[date_]) open.push_back(&grid);
      if (is_controlled() && (several_rights() || with_own_control.empty()))
        with_own_control.push_back(&grid);
    }
    in_batches(with_own_control, [&](const Grids& grids) { fit_martingales(grids); });
    for (std::size_t k = with_own_control.size(); k < grids_.size(); ++k) {
      decision(grids_[k]).martingale = decision(grids_[0]).martingale;
    }
    settled_ = false;
    if (!open.empty()) {
      in_batches(open, [&](const Grids& grids) { fit_continuations(grids); });
      exercise(open);
    } else if (is_controlled()) {
      paths_.sweep([&](Worker& worker, std::size_t block) { view(worker.walker, block); });
    }
  }

  // On paths in and out of the money. The basis takes up what the controls cannot explain.
  void fit_martingales(const Grids& grids) {
    const int basis = engine_.basis_size();
    const int regressors = basis + engine_.martingale_size();
    const std::size_t usual = std::max<std::size_t>(layout_.blocks / kControlBlocks, 1);
    const auto samples = static_cast<double>(training_.samples);
    const double plenty = std::min(samples / kPathsToControl, eligible_ / kEligibleToControl) /
                          static_cast<double>(usual * regressors);
    const double thinning = training_.rare_events ? 1 : std::clamp(plenty, 1.0, kMostThinning);
    const std::size_t spacing = usual * static_cast<std::size_t>(thinning);
    Products products(regressors, static_cast<int>(grids.size()));
    paths_.sum(products, [&](Worker& worker, std::size_t share) {
      paths_.for_blocks(worker, share, spacing, [&](std::size_t block) {
        worker.walker.view(date_, state(block), paths_.handed(block));
        add_block(worker, block, grids, regressors, worker.walker.sampled(kWeight));
      });
    });
    // Where many paths bear on the amounts they need less restraint, which makes up for thinning.
    products.shrink_from(basis, static_cast<double>(usual) / (thinning * samples));
    const std::vector<std::vector<double>> fits = products.fits();
    for (std::size_t k = 0; k < grids.size(); ++k) {
      decision(*grids[k]).martingale.assign(fits[k].begin() + basis, fits[k].end());
    }
  }

  // The first view of a block on a date also settles its values as the targets of the fits.
  void view(Walker& walker, std::size_t block) {
    if (settled_) return walker.view(date_, state(block));
    walker.view(date_, state(block), is_controlled() ? paths_.handed(block) : nullptr);
    if (is_controlled()) {
      walker.hand_from_view(date_, paths_.handed(block));
      subtract_gains(walker, block);
    }
    // Exercise keeps the other rights, so the payoff is weighed against what waiting adds to them.
    add_other_rights(block, -1);
  }

  void subtract_gains(Walker& walker, std::size_t block) {
    Row gains;
    for (Grid& grid : grids_) {
      if (several_rights() || &grid == grids_.data()) {
        gains = product(walker.gains(decision(grid)), walker[kDiscount]);
      }
      engine_.kernels.apply(Op::kSubtract, grid.values[block], gains, gains, grid.values[block]);
      if (several_rights()) grid.waiting.add_gains(block, gains);
    }
  }

  void add_other_rights(std::size_t block, double sign) {
    for (std::size_t k = 1; several_rights() && k < grids_.size() && grids_[k].open[date_]; ++k) {
      grids_[k - 1].waiting.add_to(grids_[k].values[block], block, training_.next_dates[date_],
                                   sign);
    }
  }

  Count add_all_blocks(Worker& worker, std::size_t share, const Grids& grids) {
    double count = 0;
    paths_.for_blocks(worker, share, 1, [&](std::size_t block) {
      Walker& walker = worker.walker;
      view(walker, block);
      const Row eligible = walker.sampled(kEligible);
      // Counting on would change no decision.
      if (count < training_.fewest_paths) {
        count += walker.paths() -
                 std::count(eligible.paths.begin(), eligible.paths.begin() + walker.paths(), 0.0);
      }
      add_block(worker, block, grids, engine_.basis_size(), product(eligible, walker[kWeight]));
    });
    return {count, count};
  }

  Count add_enough_pages(Worker& worker, std::size_t share, const Grids& grids) {
    const double enough = kEnoughToAim * engine_.basis_size() / static_cast<double>(layout_.shares);
    Count count;
    for_pages(worker, share, [&](const Page& page) {
      count.eligible += page.eligible;
      if (count.used >= enough) return;
      count.used += page.eligible;
      add_page(worker, page, grids, page.rows[kWeight]);
    });
    return count;
  }

  void fit_continuations(const Grids& grids) {
    const int basis = engine_.basis_size();
    const int targets = static_cast<int>(grids.size());
    std::vector<Count> counts(layout_.shares);
    Products products(basis, targets, focuses() ? 2 : 1);
    paths_.sum(products, [&](Worker& worker, std::size_t share) {
      counts[share] =
          focuses() ? add_enough_pages(worker, share, grids) : add_all_blocks(worker, share, grids);
    });
    settled_ = true;
    Count all;
    for (const Count& count : counts) all = {all.eligible + count.eligible, all.used + count.used};
    eligible_ = all.eligible;
    if (all.eligible < training_.fewest_paths) return;
    const std::vector<std::vector<double>> fits = products.fits();
    const int ones = basis + targets;
    for (int k = 0; k < targets; ++k) {
      decision(*grids[k]).continuation = fits[k];
      grids[k]->trained.noise[date_] =
          std::sqrt(products.squares(basis + k, fits[k]) / products.at(ones, ones));
      if (!focuses() || all.eligible < kFewestToFocus * basis) continue;
      const double bandwidth =
          std::pow(training_.focus, 2) * products.squares(ones + 1, fits[k]) / all.used;
      if (bandwidth > 0) focus(*grids[k], bandwidth);
    }
  }

  // Fits again, with half the weight where the weighted square of the margin is `bandwidth`.
  void focus(Grid& grid, double bandwidth) {
    const Grids alone = {&grid};
    Products products(engine_.basis_size(), 1);
    paths_.sum(products, [&](Worker& worker, std::size_t share) {
      for_pages(worker, share, [&](const Page& page) {
        worker.reader.decide(decision(grid));
        Row weights = page.rows[kWeight];
        for (int i = 0; i < kBlockPaths; ++i) {
          const double margin = worker.reader.margin(i);
          weights.paths[i] *= bandwidth / (bandwidth + weights.paths[i] * margin * margin);
        }
        add_page(worker, page, alone, weights);
      });
    });
    decision(grid).continuation = products.fits()[0];
  }

  void exercise(const Grids& grids) {
    paths_.for_shares([&](Worker& worker, std::size_t share) {
      const bool kept = paths_.keeps_pages(share);
      if (kept) {
        for_pages(worker, share, [&](const Page& page) {
          for (Grid* grid : grids) stop_on_page(worker.reader, page, *grid);
        });
      }
      if (kept && !several_rights()) return;
      paths_.for_blocks(worker, share, 1, [&](std::size_t block) {
        if (!kept) {
          view(worker.walker, block);
          for (Grid* grid : grids) stop_in_block(worker.walker, block, *grid);
        }
        add_other_rights(block, 1);
      });
    });
  }

  void stop_on_page(Columns& shown, const Page& page, Grid& grid) const {
    std::array<int, kBlockPaths> stopping{};
    const int count = list_nonzero(shown.decide(decision(grid)), page.size, stopping.data());
    const Row& rewards = shown.rewards();
    for (int k = 0; k < count; ++k) {
      const std::size_t path = page.paths[stopping[k]];
      grid.value(path) = rewards.paths[stopping[k]];
      if (training_.keep) grid.stops[path] = date_;
    }
  }

  void stop_in_block(Columns& shown, std::size_t block, Grid& grid) const {
    const Row& stops = shown.decide(decision(grid));
    Row& values = grid.values[block];
    engine_.kernels.apply(Op::kSelect, stops, shown.rewards(), values, values);
    for (int i = 0; training_.keep && i < kBlockPaths; ++i) {
      if (stops.paths[i] != 0) grid.stops[block * kBlockPaths + i] = date_;
    }
  }

  void keep(Grid& grid, std::size_t index) const {
    const Block block = layout_.block_at(index);
    for (int sample = 0; sample < block.samples; ++sample) {
      for (int path = sample; path < engine_.sampler.paths_in(block); path += block.drawn()) {
        grid.trained.values.push_back(grid.values[index].paths[path]);
        grid.trained.stops.push_back(grid.stops[index * kBlockPaths + path]);
      }
    }
  }

  const Engine& engine_;
  const Training& training_;
  Layout layout_;
  Sweeper paths_;
  std::vector<Grid> grids_;
  int date_ = engine_.last_date() + 1;  // the one being visited
  int slot_ = kNone;
  bool settled_ = false;  // see view()
  double eligible_ = 0;   // as counted on the date that was fitted last
};

}  // namespace

std::vector<Trained> train(const Engine& engine, const Training& training, const ThreadPool& pool,
                           const std::function<void(double)>& progress) {
  return Trainer(engine, training, pool, progress).run();
}

}  // namespace basketmc
