#include "estimate/directions.h"

#include <algorithm>
#include <cmath>

namespace basketmc {
namespace {

// log(positive part) - log(negative part), and its derivative in each term's logarithm.
struct Balance {
  double gap = 0;
  arma::vec shares;
};

// At z along a direction with these loadings, averaging over all other directions.
Balance balance(const LognormalSum& sum, const arma::vec& along, double z) {
  const arma::vec logs = sum.log_forwards + along * z - 0.5 * arma::square(along);
  Balance result{0, arma::vec(logs.n_elem, arma::fill::zeros)};
  for (const double sign : {1.0, -1.0}) {
    const arma::uvec& side = sign > 0 ? sum.rising : sum.others;
    const arma::vec part = logs(side);
    const arma::vec sizes = arma::exp(part - part.max());
    result.gap += sign * (part.max() + std::log(arma::accu(sizes)));
    result.shares(side) = sign * sizes / arma::accu(sizes);
  }
  return result;
}

double newton_step(const LognormalSum& sum, const arma::vec& along, double z) {
  constexpr double kFarthest = 38;
  const Balance here = balance(sum, along, z);
  const double slope = std::max(arma::dot(here.shares, along), 1e-100);
  return std::clamp(z - here.gap / slope, -kFarthest, kFarthest);
}

// Pushes the worst pair of terms apart until every positive term rises faster than every negative
// one. The margin keeps the root a smooth function of the other draws.
bool separate(const LognormalSum& sum, arma::vec& unit) {
  constexpr double kMargin = 0.01;
  const arma::mat& loadings = sum.loadings;
  const double negligible = 1e-12 * arma::abs(loadings).max();
  const arma::uword most = std::min(200 + 20 * loadings.n_rows, 300000000 / loadings.n_elem);
  for (arma::uword pushes = 0; pushes < most; ++pushes) {
    const arma::vec along = loadings * unit;
    const arma::uword slowest = sum.rising(arma::vec(along(sum.rising)).index_min());
    const arma::uword fastest = sum.others(arma::vec(along(sum.others)).index_max());
    const arma::vec apart = (loadings.row(slowest) - loadings.row(fastest)).t();
    const double distance = arma::norm(apart);
    if (distance <= negligible) return along.max() - along.min() > negligible;
    const double cosine = arma::dot(apart, unit) / distance;
    if (cosine >= kMargin) return true;
    unit = arma::normalise(unit + (2 * kMargin - cosine) / distance * apart);
  }
  return false;
}

// All principal components of a small matrix, or the first few of a large one.
arma::mat leading_components(const arma::mat& loadings) {
  constexpr arma::uword kMostForAll = 100;
  constexpr arma::uword kFew = 24;
  const arma::uword draws = loadings.n_cols;
  arma::mat basis(draws, draws <= kMostForAll ? draws : kFew, arma::fill::eye);
  for (int pass = 0; draws > kMostForAll && pass < 4; ++pass) {
    arma::mat triangle;
    arma::qr_econ(basis, triangle, arma::mat(loadings.t() * (loadings * basis)));
  }
  const arma::mat image = loadings * basis;
  arma::vec variances;
  arma::mat components;
  if (!arma::eig_sym(variances, components, arma::mat(image.t() * image))) return basis;
  return basis * arma::fliplr(components);
}

}  // namespace

std::optional<Direction> steepest_direction(const LognormalSum& sum) {
  Direction best{arma::vec(sum.loadings.n_cols, arma::fill::zeros), 0};
  arma::vec along(sum.loadings.n_rows, arma::fill::zeros);
  for (int pass = 0; pass < 8; ++pass) {
    const arma::vec gradient = sum.loadings.t() * balance(sum, along, best.root).shares;
    // Averaging with the last direction damps the oscillation that far strikes cause.
    best.unit = arma::normalise(best.unit + arma::normalise(gradient));
    along = sum.loadings * best.unit;
    best.root = newton_step(sum, along, best.root);
  }
  if (!(arma::norm(best.unit) > 0.5) || !separate(sum, best.unit)) return std::nullopt;
  along = sum.loadings * best.unit;
  for (int pass = 0; pass < 4; ++pass) best.root = newton_step(sum, along, best.root);
  return best;
}

std::optional<arma::vec> common_direction(const arma::mat& loadings) {
  const arma::vec ones(loadings.n_rows, arma::fill::ones);
  arma::vec move;
  if (!arma::solve(move, loadings, ones)) return std::nullopt;
  if (!(arma::abs(loadings * move - ones).max() < 1e-10)) return std::nullopt;
  return arma::vec(arma::normalise(move));
}

arma::mat rotate_to_components(arma::mat matrix, arma::mat loadings, const arma::vec& first) {
  if (!first.is_empty()) loadings -= (loadings * first) * first.t();
  arma::mat wanted = leading_components(loadings);
  if (!first.is_empty()) wanted.insert_cols(0, first);

  // One reflection brings each wanted direction onto an axis. The product is orthogonal whatever
  // they are, so a poor choice costs accuracy but cannot change the distribution.
  const arma::uword draws = matrix.n_cols;
  for (arma::uword axis = 0; axis < std::min(wanted.n_cols, draws); ++axis) {
    arma::vec normal = wanted.col(axis);
    normal.head(axis).zeros();
    const double sign = normal(axis) < 0 ? -1 : 1;
    normal(axis) += sign * arma::norm(normal);
    normal = arma::normalise(normal);
    wanted -= 2 * normal * (normal.t() * wanted);
    const arma::vec image = 2 * matrix * normal;
    for (arma::uword column = axis; column < draws; ++column) {
      matrix.col(column) -= normal(column) * image;
    }
    matrix.col(axis) *= -sign;
  }
  return matrix;
}

}  // namespace basketmc
