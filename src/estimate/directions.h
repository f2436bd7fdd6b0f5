// Chooses directions among the normal draws: one to integrate exactly, and an order for the rest.
// `loadings` has a row for each lognormal term: its logarithm's response to each draw.
#pragma once

#include <optional>

#include "estimate/armadillo.h"

namespace basketmc {

// The signed sum of exp(log_forwards[k]) * X[k], where each X[k] is lognormal with mean 1. Terms
// beyond the rows of `loadings` are constant.
struct LognormalSum {
  const arma::mat& loadings;
  arma::vec log_forwards;
  arma::uvec rising;  // the positive terms
  arma::uvec others;
};

struct Direction {
  arma::vec unit;
  double root;  // about where the sum changes sign along `unit`
};

// The direction towards the likeliest point at which the sum is zero, bent as little as is needed
// for the sum to change sign only once along it. Some singular markets have no such direction.
std::optional<Direction> steepest_direction(const LognormalSum& sum);

// The unit vector along the rows' weighted sum, unless that cancels to rounding.
std::optional<arma::vec> gradient_direction(const arma::mat& loadings, const arma::vec& weights);

// The direction that moves every logarithm by the same amount, as far as possible, if there is one.
std::optional<arma::vec> common_direction(const arma::mat& loadings);

// `matrix` times an orthogonal matrix whose columns are `first` (unless it is empty) and then the
// principal components of what `loadings` has left, with its rows times `sizes`.
arma::mat rotate_to_components(arma::mat matrix, arma::mat loadings, const arma::vec& sizes,
                               const arma::vec& first);

}  // namespace basketmc
