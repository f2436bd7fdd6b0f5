#include "exercise/lattice.h"

#include <algorithm>
#include <cmath>

namespace basketmc {

double lattice_value(const Lattice& lattice, const std::function<void()>& poll) {
  const int steps = static_cast<int>(lattice.open.size()) - 1;
  const double probability = lattice.probability;
  const double ratio = lattice.up / lattice.down;
  // Nodes further from the middle than this add less than rounding error, and might overflow.
  const double sd = std::sqrt(steps * probability * (1 - probability));
  const double reach = 2 + sd * (10 + sd * std::log(ratio));
  std::vector<double> values(steps + 2);
  for (int step = steps; step >= 0; --step) {
    const auto low = static_cast<int>(std::max(0.0, step * probability - reach));
    const auto high = static_cast<int>(std::min<double>(step, step * probability + reach));
    double price = lattice.spot * std::exp(step * std::log(lattice.down) + low * std::log(ratio));
    const bool open = lattice.open[step];
    const double strike = lattice.strike - (lattice.cash.empty() ? 0 : lattice.cash.at(step));
    for (int ups = low; ups <= high; ++ups, price *= ratio) {
      const double held =
          lattice.discount * (probability * values[ups + 1] + (1 - probability) * values[ups]);
      values[ups] = open ? std::max(held, lattice.sign * (price - strike)) : held;
    }
    if (step % 1024 == 0) poll();
  }
  return values[0];
}

}  // namespace basketmc
