// Running mean and spread, merged by an update that subtracts no large numbers.
#pragma once

namespace basketmc {

struct Moments {
  double count = 0;
  double mean = 0;
  double squares = 0;  // the sum of squared deviations from the mean

  void merge(const Moments& other) {
    const double shift = other.mean - mean;
    const double share = other.count / (count + other.count);
    mean += shift * share;
    squares += other.squares + shift * count * shift * share;
    count += other.count;
  }
};

}  // namespace basketmc
