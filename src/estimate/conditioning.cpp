#include "estimate/conditioning.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace basketmc {
namespace {

// More terms than there can be assets span many dates, and so too many draws for a lattice rule.
constexpr arma::uword kMostTermsForVariances = 1000;
constexpr arma::uword kMostVariances = 32;

// As in R, a chance too small for full precision is 0. A huge strike would magnify what is left.
double normal_cdf(double x) {
  const double chance = std::erfc(-x / std::sqrt(2.0)) / 2;
  return chance < std::numeric_limits<double>::min() ? 0 : chance;
}

// exp(logs) / sum(exp(logs)), without overflow.
arma::vec shares(const arma::vec& logs) {
  const arma::vec sizes = arma::exp(logs - logs.max());
  return sizes / arma::accu(sizes);
}

std::optional<Direction> find_direction(const Terms& terms, const arma::mat& loadings) {
  if (terms.ranks != 0) {
    const std::optional<arma::vec> unit = common_direction(loadings);
    return unit.has_value() ? std::optional<Direction>({*unit, 0}) : std::nullopt;
  }
  const arma::vec log_forwards = terms.log_median + terms.variance / 2;
  const arma::vec sides = arma::join_cols(terms.signs, arma::vec{-terms.strike});
  if (sides.max() > 0 && sides.min() < 0) {
    const arma::vec log_strike{std::log(std::max(std::abs(terms.strike), 1e-300))};
    return steepest_direction({loadings, arma::join_cols(log_forwards, log_strike),
                               arma::find(sides > 0), arma::find(sides < 0)});
  }
  // The sum never meets the strike, so any direction will do.
  const arma::vec axis = arma::eye(loadings.n_cols, 1);
  return Direction{gradient_direction(loadings, shares(log_forwards)).value_or(axis),
                   -sides(0) * arma::datum::inf};
}

// The chance of ending in the money, under the measure of each term.
arma::vec chances(const Terms& terms, const arma::vec& along, double root) {
  arma::vec result = terms.sign * (along - root);
  return result.transform(normal_cdf);
}

// The logarithm of the best or worst median. All terms move alike, so that one stays the leader.
double leader(const Terms& terms) {
  return terms.ranks > 0 ? terms.log_median.max() : terms.log_median.min();
}

double typical_value(const Terms& terms, const arma::vec& along, double root) {
  const double chance = normal_cdf(-terms.sign * root);
  if (terms.digital) return chance;
  const arma::vec paid = chances(terms, along, root);
  const double level = terms.ranks == 0
                           ? arma::dot(terms.signs % terms.forward, paid)
                           : std::exp(leader(terms) + along(0) * along(0) / 2) * paid(0);
  return terms.sign * (level - terms.strike * chance);
}

double exposure(const Terms& terms, const arma::vec& along, double root) {
  if (terms.digital) {
    if (!std::isfinite(root)) return 0;
    const double rise = arma::dot(terms.signs % along, shares(terms.log_median + along * root));
    return arma::normpdf(root) / std::max(std::abs(rise), 1e-8);
  }
  if (terms.ranks != 0) return arma::mean(chances(terms, along, root) % terms.forward);
  return arma::dot(arma::abs(forward_slopes(terms, along, root)), terms.forward);
}

int spanned(const Terms& terms, const arma::vec& weights, const LeftOut& out) {
  const double negligible = 1e-13 * arma::dot(weights, terms.variance);
  double left = arma::dot(weights, terms.variance - arma::square(out.along));
  int count = 0;
  for (const double variance : out.variances) {
    if (left <= negligible) break;
    left -= variance;
    ++count;
  }
  return left <= negligible ? count : 0;
}

void add_sizes(const Terms& terms, LeftOut& out) {
  const double root = terms.ranks == 0
                          ? out.direction.root
                          : (std::log(std::max(terms.strike, 0.0)) - leader(terms)) / out.along(0);
  const arma::vec logs =
      arma::abs(terms.offset) + arma::abs(terms.log_median - terms.offset) + terms.variance;
  out.typical = terms.scale * typical_value(terms, out.along, root);
  out.exposure = std::abs(terms.scale) * exposure(terms, out.along, root);
  out.rounding = std::numeric_limits<double>::epsilon() * (1 + logs.max()) * out.exposure;
}

}  // namespace

Turned turn_draws(const Terms& terms, const arma::mat& loadings, const arma::mat& mixing,
                  bool conditional) {
  const std::optional<Direction> direction = find_direction(terms, loadings);
  const arma::vec weights = shares(terms.log_median + terms.variance / 2);
  const auto rotate = [&](const arma::mat& matrix) {
    return rotate_to_components(matrix, loadings, arma::sqrt(weights),
                                direction.has_value() ? direction->unit : arma::vec());
  };
  if (!conditional || !direction.has_value()) return {rotate(mixing), std::nullopt};

  // The loadings turn with the draws, which shows what each new draw does to the terms.
  const bool few = loadings.n_rows <= kMostTermsForVariances;
  arma::mat turned = few ? rotate(arma::join_cols(mixing, loadings)) : rotate(mixing);
  turned.shed_col(0);
  LeftOut out{*direction, loadings * direction->unit, {}, 0, 0, 0, 0};
  out.variances.set_size(few ? std::min(turned.n_cols, kMostVariances) : 0);
  for (arma::uword draw = 0; draw < out.variances.n_elem; ++draw) {
    out.variances(draw) = arma::dot(weights, arma::square(turned.col(draw).tail(loadings.n_rows)));
  }
  out.spanned = spanned(terms, weights, out);
  add_sizes(terms, out);
  return {turned.head_rows(mixing.n_rows), std::move(out)};
}

arma::vec forward_slopes(const Terms& terms, const arma::vec& along, double root) {
  const arma::vec sides = terms.sign * terms.signs;
  arma::vec slopes = sides % chances(terms, along, root);
  for (arma::uword k = 0; k < slopes.n_elem; ++k) {
    // A term that still varies widely matters through its tail, so it takes the slope that holds
    // there. What is left of the payoff is then bounded in that term.
    if (terms.variance(k) - along(k) * along(k) > 2) slopes(k) = std::max(sides(k), 0.0);
  }
  return slopes;
}

Bend bend_at(const Terms& terms, const arma::mat& covariance, const arma::vec& along, double root) {
  const arma::vec weights = terms.signs % arma::exp(along * root - arma::square(along) / 2);
  const arma::vec parts = weights % terms.forward;
  const double rise = arma::dot(along, parts);
  double variance = 0;
  for (arma::uword k = 0; k < parts.n_elem; ++k) {
    variance += parts(k) * arma::dot(parts, arma::expm1(covariance.col(k) - along(k) * along));
  }
  return {weights, rise > 0 ? arma::normpdf(root) / 2 / rise : 0, arma::accu(parts), variance};
}

arma::mat cell_covariance(const arma::uvec& cells, const arma::mat& step_sd, const arma::uvec& at,
                          const arma::mat& factor) {
  const arma::uvec dates = cells / step_sd.n_rows;
  const arma::uvec assets = cells - dates * step_sd.n_rows;
  arma::mat moves = step_sd.rows(assets);
  for (arma::uword k = 0; k < cells.n_elem; ++k) {
    moves.row(k).tail(moves.n_cols - 1 - at(dates(k))).zeros();
  }
  const arma::mat shocks = factor.rows(assets);
  return (moves * moves.t()) % (shocks * shocks.t());
}

}  // namespace basketmc
