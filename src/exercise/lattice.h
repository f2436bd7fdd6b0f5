// A recombining binomial tree for one asset, and a grid for its local volatility.
#pragma once

#include <functional>
#include <vector>

namespace basketmc {

// A call or put. In each step the price is multiplied by `up` with probability `probability`, and
// otherwise by `down`.
struct Lattice {
  double spot, strike, sign;
  double up, down, probability, discount;
  std::vector<bool> open;      // for today and each step: may the option be exercised?
  std::vector<double> cash{};  // likewise, if any: the dividends to come, which add to the price
};

// `poll` is called now and then, and may throw.
double lattice_value(const Lattice& lattice, const std::function<void()>& poll);

// A price that is `scale * exp(x) + cash` at each time, where exp(x) is a martingale from 1.
struct LocalGrid {
  std::vector<double> nodes;                    // x, evenly spaced
  std::vector<double> scales, cash, discounts;  // for today and each step
  std::vector<double> variances;                // of x, by node and then by step
};

// What early exercise adds to a call or put, at the node `start`.
double local_premium(const LocalGrid& grid, size_t start, double strike, double sign);

}  // namespace basketmc
