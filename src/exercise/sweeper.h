// Holds what training keeps of its paths, and takes the threads over them: block by block, or page
// by page of those that are eligible.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

#include "engine/threads.h"
#include "exercise/layout.h"
#include "exercise/pages.h"
#include "exercise/products.h"
#include "exercise/walker.h"

namespace basketmc {

// Grids that are fitted together share the products of their regressors, but add their own.
constexpr std::size_t kMostTargets = 8;

// What one thread works with.
struct Worker {
  explicit Worker(const Engine& engine)
      : walker(engine),
        reader(engine),
        page(engine.page_rows()),
        scratch(engine.widest_state()),
        targets(kMostTargets) {}

  Walker walker;
  Columns reader;         // of a page
  std::vector<Row> page;  // for the shares whose pages are not kept
  std::vector<Row> scratch;
  std::vector<Row> targets;
  std::vector<const Row*> columns;
  std::vector<LaneSums> sums;
};

class Sweeper {
 public:
  // `between` is called on this thread now and then, and may throw.
  Sweeper(const Engine& engine, const Layout& layout, const ThreadPool& pool,
          std::function<void()> between);

  Row* state(int slot, std::size_t block) const {
    return states_.get() + (std::max(slot, 0) * layout_.blocks + block) * width_;
  }
  // From the date visited last.
  Row* handed(std::size_t block) const { return handed_.get() + block * handed_width_; }
  bool keeps_pages(std::size_t share) const { return share < kept_.size(); }

  // Simulates all paths from the date `from` in one slot to the date `to` in another.
  void advance(int from, int source, int to, int slot);

  // Calls work(worker, share) for each share, on the pool's threads.
  template <class Work>
  void for_shares(Work work) {
    pool_.for_each(
        layout_.shares, [&](std::size_t share, int thread) { work(workers_[thread], share); },
        [&](double /*share*/) { between_(); });
  }

  // Calls work(block) for every `spacing`-th block of a share.
  template <class Work>
  void for_blocks(Worker& worker, std::size_t share, std::size_t spacing, Work work) const {
    const std::size_t end = layout_.blocks_before(share + 1);
    for (std::size_t block = layout_.blocks_before(share); block < end; block += spacing) {
      worker.walker.start(layout_.block_at(block));
      work(block);
    }
  }

  // Calls work(worker, block) for each block.
  template <class Work>
  void sweep(Work work) {
    for_shares([&](Worker& worker, std::size_t share) {
      for_blocks(worker, share, 1, [&](std::size_t block) { work(worker, block); });
    });
  }

  // Calls read(page) for the eligible paths of a share, with the page shown to the worker's reader.
  // The pages are packed from what view(block) shows, unless they are kept and still `current`.
  template <class View, class Read>
  void for_pages(Worker& worker, std::size_t share, bool current, View view, Read read) {
    const auto shown = [&](const Page& page) {
      worker.reader.show(page.rows, page.size);
      read(page);
    };
    if (current && keeps_pages(share)) return kept_[share].read_again(shown);
    Pages passing(engine_, worker.page.data(), 1);
    Pages& pages = keeps_pages(share) ? kept_[share] : passing;
    pages.restart();
    for_blocks(worker, share, 1, [&](std::size_t block) {
      view(block);
      pages.add(worker.walker, block, shown);
    });
    pages.finish(shown);
  }

  // Sums what work(worker, share) passes to add_products().
  template <class Work>
  void sum(Products& products, Work work) {
    const int size = products.size();
    const int entries = size * size;
    by_share_.resize(layout_.shares * entries);
    for (Worker& worker : workers_) {
      worker.sums.resize(std::max<std::size_t>(worker.sums.size(), entries));
      worker.columns.assign(size, &ones_);
    }
    for_shares([&](Worker& worker, std::size_t share) {
      work(worker, share);
      engine_.kernels.total_products(worker.sums.data(), size, &by_share_[share * entries]);
    });
    for (std::size_t share = 0; share < layout_.shares; ++share)
      products.add(&by_share_[share * entries]);
  }

  // The columns are the `regressors` that are shown, the worker's `targets` in the money of this
  // date, and if there is room a column of 1 and the payoff.
  void add_products(Worker& worker, const Columns& shown, int regressors, std::size_t targets,
                    const Row& weights) const;

 private:
  const Engine& engine_;
  const Layout& layout_;
  const ThreadPool& pool_;
  std::function<void()> between_;
  int width_;
  int handed_width_;
  std::unique_ptr<Row[]> states_;  // by slot, block and row
  std::unique_ptr<Row[]> handed_;  // by block and row
  std::unique_ptr<Row[]> page_rows_;
  std::vector<Pages> kept_;
  std::vector<Worker> workers_;
  std::vector<double> by_share_;
  Row ones_{};
};

}  // namespace basketmc
