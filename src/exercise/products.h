// The weighted sums of products from which a regression is solved.
#pragma once

#include <algorithm>
#include <vector>

#include "estimate/least-squares.h"

namespace basketmc {

// The columns are the regressors, the target, the payoff, and then columns of 1.
class Products {
 public:
  explicit Products(int regressors)
      : regressors_(regressors), stride_((regressors + 6) / 4 * 4), sums_(stride_ * stride_) {}

  // The number of columns, a multiple of four.
  int stride() const { return stride_; }

  void add(const double* sums) {
    for (double& sum : sums_) sum += *sums++;
  }

  // Pulls the coefficients from `first` on towards 0, as `share` of the data would on the largest
  // of those columns. One that few paths bear on then cannot get a wild coefficient.
  void shrink_from(int first, double share) {
    double largest = 0;
    for (int k = first; k < regressors_; ++k) largest = std::max(largest, at(k, k));
    for (int k = first; k < regressors_; ++k) sums_[k * stride_ + k] += share * largest;
  }

  std::vector<double> fit() const { return least_squares(sums_, stride_, regressors_); }
  double total_weight() const { return at(regressors_ + 2, regressors_ + 2); }

  // Weighted sums of squares about a fit.
  double target_squares(const std::vector<double>& fit) const { return squares(regressors_, fit); }
  double payoff_squares(const std::vector<double>& fit) const {
    return squares(regressors_ + 1, fit);
  }

 private:
  double at(int a, int b) const { return sums_[std::max(a, b) * stride_ + std::min(a, b)]; }

  double squares(int column, const std::vector<double>& fit) const {
    double total = at(column, column);
    for (int a = 0; a < regressors_; ++a) {
      total -= 2 * fit[a] * at(a, column);
      for (int b = 0; b < regressors_; ++b) total += fit[a] * fit[b] * at(a, b);
    }
    return std::max(total, 0.0);
  }

  int regressors_;
  int stride_;
  std::vector<double> sums_;  // the lower triangle, by rows
};

}  // namespace basketmc
