// The numbers that conditional Monte Carlo on lognormal terms needs before its first path. Along
// the direction that it integrates, term k is proportional to exp(along[k] * Z).
#pragma once

#include <optional>

#include "estimate/armadillo.h"
#include "estimate/directions.h"

namespace basketmc {

// The fields of R's `lognormal_terms()`.
struct Terms {
  arma::vec signs, offset, log_median, variance, forward;
  double ranks, sign, strike, scale;
  bool digital;
};

struct LeftOut {
  Direction direction;
  arma::vec along;
  arma::vec variances;  // that the leading other draws give the terms' logarithms, on average
  int spanned;          // how many of those draws leave no variance over, or else 0
  double typical;       // the conditional mean if the other draws leave each term at its centre
  double exposure;      // about how far the price moves, at most, if each logarithm moves by 1
  double rounding;      // what rounding the logarithms adds to every path alike
};

struct Turned {
  arma::mat mixing;  // without a column for what is left out
  std::optional<LeftOut> left_out;
};

// Rotates `mixing` to the payoff's own direction and then principal components. If `conditional`,
// that direction is left out, provided that the payoff switches on or off just once along it.
Turned turn_draws(const Terms& terms, const arma::mat& loadings, const arma::mat& mixing,
                  bool conditional);

// The conditional mean's derivative in each term's conditional forward, at `root`.
arma::vec forward_slopes(const Terms& terms, const arma::vec& along, double root);

// The conditional mean's quadratic term in the forwards, less its mean. They bend the payoff only
// by moving the root, so it is curvature * ((sum(weights * forwards) - centre)^2 - variance).
struct Bend {
  arma::vec weights;
  double curvature, centre, variance;
};

// `covariance` is that of the terms' logarithms.
Bend bend_at(const Terms& terms, const arma::mat& covariance, const arma::vec& along, double root);

// That of log prices, by their `cells`: the assets after each step in `at`, counted from 0.
arma::mat cell_covariance(const arma::uvec& cells, const arma::mat& step_sd, const arma::uvec& at,
                          const arma::mat& factor);

}  // namespace basketmc
