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

// The steps are a little more implicit than Crank and Nicolson's, which damps the kinks. The sweep
// ends where the option is out of the money, so it can exercise as it goes (Brennan and Schwartz).
double local_premium(const LocalGrid& grid, size_t start, double strike, double sign) {
  constexpr double kImplicit = 0.55;
  const size_t count = grid.nodes.size();
  const auto node = [&](size_t at) { return sign > 0 ? at : count - 1 - at; };
  const double growth = std::exp(grid.nodes[node(1)] - grid.nodes[node(0)]);
  const double inward = 1 / ((growth - 1) * (growth - 1 / growth)), outward = growth * inward;
  std::vector<double> levels(count), ratios(count), rests(count);
  for (size_t at = 0; at < count; ++at) levels[at] = std::exp(grid.nodes[node(at)]);
  const auto payoff = [&](size_t step, size_t at) {
    const double price = grid.scales[step] * levels[at] + grid.cash[step];
    return grid.discounts[step] * std::max(sign * (price - strike), 0.0);
  };
  const auto value = [&](bool american) {
    std::vector<double> values(count);
    size_t step = grid.scales.size() - 1;
    for (size_t at = 0; at < count; ++at) values[at] = payoff(step, at);
    while (step-- > 0) {
      rests.front() = values.front();
      for (size_t at = 1; at + 1 < count; ++at) {
        const double variance = grid.variances[step * count + node(at)];
        const double in = variance * inward, out = variance * outward;
        const double moved =
            in * (values[at + 1] - values[at]) + out * (values[at - 1] - values[at]);
        const double pivot = 1 + kImplicit * (in + out - out * ratios[at - 1]);
        ratios[at] = kImplicit * in / pivot;
        rests[at] =
            (values[at] + (1 - kImplicit) * moved + kImplicit * out * rests[at - 1]) / pivot;
      }
      for (size_t at = count; at-- > 0;) {
        if (at + 1 < count) values[at] = rests[at] + ratios[at] * values[at + 1];
        if (american) values[at] = std::max(values[at], payoff(step, at));
      }
    }
    return values[node(start)];
  };
  return value(true) - value(false);
}

}  // namespace basketmc
