#include "model/local-step.h"

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace basketmc {
namespace {

// Integrals of the line through some knots, with a cell as the unit of length.
class Integral {
 public:
  explicit Integral(const Knots& values) : values_(values), sums_(values.size()) {
    for (std::size_t i = 1; i < values.size(); ++i) {
      sums_[i] = sums_[i - 1] + (values[i - 1] + values[i]) / 2;
    }
  }

  // From a knot over a number of cells, which may be negative.
  double mean(std::size_t knot, double cells) const {
    const double end = static_cast<double>(knot) + cells;
    // This form takes NaN to the first knot.
    const double inside = end > 0 ? std::min(end, static_cast<double>(values_.size() - 1)) : 0;
    const std::size_t i = std::min(static_cast<std::size_t>(inside), values_.size() - 2);
    const double part = inside - static_cast<double>(i);
    const double last = values_[i] + part * (values_[i + 1] - values_[i]);
    const double rest = part * (values_[i] + last) / 2 + (end - inside) * last;
    return (sums_[i] - sums_[knot] + rest) / cells;
  }

 private:
  const Knots& values_;
  Knots sums_;
};

struct Step {
  Knots vol, lean;
};

// Its windows and limits are those of today's market, so a step is smooth in the moves from there.
class Scheme {
 public:
  Scheme(const Knots& vol, double h, double cell) : vol_(vol), h_(h), windows_(vol.size()) {
    Knots distances(vol.size());
    for (std::size_t i = 0; i < vol.size(); ++i) distances[i] = 1 / vol[i];
    const Integral integral(distances);
    for (std::size_t i = 0; i < vol.size(); ++i) {
      double typical = vol[i];
      double cells = 1;
      double fall = 0;
      for (int pass = 0; pass < 2; ++pass) {
        // A box of half width r has the variance r^2 / 3, which is to be h v / 2.
        cells = std::max(std::sqrt(1.5 * h) * typical / cell, 1.0);
        const double above = integral.mean(i, cells);
        const double below = integral.mean(i, -cells);
        typical = 2 / (above + below);
        fall = typical * typical * typical * std::abs(below - above);
      }
      // The step is to rise with its shock up to 2 standard deviations. From a lean of 1/4, the
      // price would have no variance.
      const double most = std::min(std::sqrt(h) * typical / 4, 0.1);
      const double spread = 3 * h / (cell * cell * (2 * cells * cells + 1));
      windows_[i] = {cells, std::min(spread, 1 / (typical * typical)),
                     std::min(h / (2 * cells * cell), most / fall)};
    }
  }

  // `factor` gives what the local volatility is multiplied by on each knot.
  template <class Factor>
  Step step(Factor factor) const {
    const std::size_t size = vol_.size();
    Knots distances(size);
    for (std::size_t i = 0; i < size; ++i) distances[i] = 1 / (vol_[i] * factor(i));
    const Integral integral(distances);
    Step step{Knots(size), Knots(size)};
    for (std::size_t i = 0; i < size; ++i) {
      const auto [cells, spread, lean_per_fall] = windows_[i];
      const double above = integral.mean(i, cells);
      const double below = integral.mean(i, -cells);
      const double typical = 2 / (above + below);
      const double lean = lean_per_fall * typical * typical * typical * (below - above);
      const double averaged = distances[i] + spread * typical * (1 - typical * distances[i]);
      // The mean of v exceeds the one that `averaged` gives by 6 lean^2 / h.
      step.vol[i] = std::sqrt((1 - 3 * lean) / (averaged * averaged) + 4 * lean * lean / h_);
      step.lean[i] = lean / (step.vol[i] * h_);
    }
    return step;
  }

 private:
  struct Window {
    double cells, spread, lean_per_fall;
  };

  const Knots& vol_;
  double h_;
  std::vector<Window> windows_;
};

double largest(const Knots& values) {
  double found = 1;
  for (const double value : values) found = std::max(found, std::abs(value));
  return found;
}

// Chords lie on one side of a curve, by a twelfth of its second difference on average.
void centre_cells(Knots& values) {
  double before = values.empty() ? 0 : values.front();
  for (std::size_t i = 1; i + 1 < values.size(); ++i) {
    const double own = values[i];
    const double excess = (before + values[i + 1] - 2 * own) / 12;
    // No value changes its sign, however sharp the bend.
    values[i] -= std::clamp(excess, -std::abs(own) / 2, std::abs(own) / 2);
    before = own;
  }
}

void add_moves(const Terms& local_vol, const Scheme& scheme, const Step& today, LocalStep& found) {
  found.vol.fill(today.vol);
  found.lean.fill(today.lean);
  // The steps of these differences leave about 1e-6 of a coefficient, by truncation or rounding.
  for (const Term term : {kByGrowth, kByLevel, kByRise}) {
    const double by = 1e-6 / largest(local_vol[term]);
    const Step up = scheme.step([&](std::size_t i) { return 1 + by * local_vol[term][i]; });
    for (std::size_t i = 0; i < today.vol.size(); ++i) {
      found.vol[term][i] = (up.vol[i] / today.vol[i] - 1) / by;
      found.lean[term][i] = (up.lean[i] - today.lean[i]) / by;
    }
  }
  const auto with_spot_moved = [&](double s) {
    return scheme.step([&](std::size_t i) {
      return 1 / std::sqrt(1 + s * (local_vol[kBySpot][i] + s * local_vol[kBySpot2][i]));
    });
  };
  const double s = 2e-3 / (largest(local_vol[kBySpot]) + std::sqrt(largest(local_vol[kBySpot2])));
  const Step up = with_spot_moved(s);
  const Step down = with_spot_moved(-s);
  for (std::size_t i = 0; i < today.vol.size(); ++i) {
    const auto set = [&](Terms& terms, double rise, double fall) {
      terms[kBySpot][i] = (rise - fall) / (2 * s);
      terms[kBySpot2][i] = (rise + fall) / (2 * s * s);
    };
    const auto crowding = [&](const Step& moved) {
      return today.vol[i] * today.vol[i] / (moved.vol[i] * moved.vol[i]) - 1;
    };
    set(found.vol, crowding(up), crowding(down));
    set(found.lean, up.lean[i] - today.lean[i], down.lean[i] - today.lean[i]);
  }
  for (std::size_t i = 0; i < today.vol.size(); ++i) {
    found.widening.push_back(std::log(today.vol[i] / local_vol[kValue][i]));
  }
}

}  // namespace

LocalStep local_step(const Terms& local_vol, double h, double cell) {
  const Scheme scheme(local_vol[kValue], h, cell);
  const Step today = scheme.step([](std::size_t) { return 1.0; });
  LocalStep found;
  found.vol[kValue] = today.vol;
  found.lean[kValue] = today.lean;
  if (!local_vol[kBySpot].empty()) add_moves(local_vol, scheme, today, found);
  for (Knots& values : found.vol) centre_cells(values);
  for (Knots& values : found.lean) centre_cells(values);
  return found;
}

}  // namespace basketmc
