// A recombining binomial tree for one asset.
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

}  // namespace basketmc
