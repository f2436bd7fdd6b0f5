#include "exercise/sweeper.h"

#include <utility>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace basketmc {
namespace {

// The rows are not cleared, as they are many. In huge pages their first use costs far less.
std::unique_ptr<Row[]> many_rows(std::size_t count) {
  std::unique_ptr<Row[]> rows(new Row[count]);
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kHugePage = std::size_t{1} << 21;
  void* start = rows.get();
  std::size_t bytes = count * sizeof(Row);
  if (std::align(kHugePage, kHugePage, start, bytes) != nullptr) {
    madvise(start, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
  }
#endif
  return rows;
}

}  // namespace

Sweeper::Sweeper(const Engine& engine, const Layout& layout, const ThreadPool& pool,
                 std::function<void()> between)
    : engine_(engine),
      layout_(layout),
      pool_(pool),
      between_(std::move(between)),
      width_(engine.widest_state()),
      handed_width_(engine.widest_handed()),
      states_(many_rows(layout.slots * layout.blocks * width_)),
      handed_(many_rows(layout.blocks * handed_width_)),
      page_rows_(many_rows(layout.pages_before(layout.kept_shares) * engine.page_rows())),
      workers_(pool.threads, Worker(engine)) {
  ones_.paths.fill(1);
  for (std::size_t share = 0; share < layout.kept_shares; ++share) {
    const std::size_t first = layout.pages_before(share);
    kept_.emplace_back(engine, &page_rows_[first * engine.page_rows()],
                       layout.pages_before(share + 1) - first);
  }
}

void Sweeper::advance(int from, int source, int to, int slot) {
  sweep([&](Worker& worker, std::size_t block) {
    const Row* before = state(source, block);
    for (int date = from + 1; date <= to; ++date) {
      Row* after = date == to ? state(slot, block) : worker.scratch.data();
      worker.walker.step(date, before, after);
      before = after;
    }
  });
}

void Sweeper::add_products(Worker& worker, const Columns& shown, int regressors,
                           std::size_t targets, const Row& weights) const {
  auto column = std::copy_n(shown.columns() + kBasis, regressors, worker.columns.begin());
  for (std::size_t k = 0; k < targets; ++k) {
    Row& target = worker.targets[k];
    engine_.kernels.apply(Op::kSubtract, target, shown[kPaid], target, target);
    engine_.kernels.apply(Op::kDivide, target, shown[kDiscount], target, target);
    *column++ = &target;
  }
  if (worker.columns.end() - column > 1) worker.columns.back() = &shown[kPayoff];
  engine_.kernels.add_products(worker.columns.data(), static_cast<int>(worker.columns.size()),
                               weights, shown.paths(), worker.sums.data());
}

}  // namespace basketmc
