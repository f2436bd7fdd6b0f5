#include "estimate/directions.h"

#include <algorithm>
#include <cmath>

#include "estimate/components.h"

namespace basketmc {
namespace {

// log(positive part) - log(negative part), and its derivative in each term's logarithm.
struct Balance {
  double gap = 0;
  arma::vec shares;
};

arma::vec loadings_along(const LognormalSum& sum, const arma::vec& unit) {
  return arma::resize(sum.loadings * unit, sum.log_forwards.n_elem, 1);
}

arma::vec loadings_of(const LognormalSum& sum, arma::uword term) {
  if (term >= sum.loadings.n_rows) return arma::vec(sum.loadings.n_cols, arma::fill::zeros);
  return sum.loadings.row(term).t();
}

// Below this, a combination of the loadings is rounding error.
double negligible(const arma::mat& loadings) {
  return loadings.is_empty() ? 0 : 1e-12 * std::max(loadings.max(), -loadings.min());
}

// The first of `terms` whose value is the lowest but for rounding.
arma::uword lowest(const arma::vec& values, const arma::uvec& terms, double rounding) {
  const double bound = arma::vec(values(terms)).min() + rounding;
  return *std::find_if(terms.begin(), terms.end() - 1,
                       [&](arma::uword term) { return values(term) <= bound; });
}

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
  const double rounding = negligible(loadings);
  const arma::uword most = std::min(200 + 20 * loadings.n_rows, 300000000 / loadings.n_elem);
  for (arma::uword pushes = 0; pushes < most; ++pushes) {
    const arma::vec along = loadings_along(sum, unit);
    const arma::uword slowest = lowest(along, sum.rising, 1e3 * rounding);
    const arma::uword fastest = lowest(-along, sum.others, 1e3 * rounding);
    const arma::vec apart = loadings_of(sum, slowest) - loadings_of(sum, fastest);
    const double distance = arma::norm(apart);
    if (distance <= rounding) return along.max() - along.min() > rounding;
    const double cosine = arma::dot(apart, unit) / distance;
    if (cosine >= kMargin) return true;
    unit = arma::normalise(unit + (2 * kMargin - cosine) / distance * apart);
  }
  return false;
}

// The shortest move that raises each row by 1, if any does. Rows that depend on earlier ones are
// passed over, so no solver's choice among the solutions of a singular system shows.
arma::vec shortest_move(const arma::mat& loadings) {
  arma::vec move(loadings.n_cols, arma::fill::zeros);
  arma::mat basis(loadings.n_cols, std::min(loadings.n_rows, loadings.n_cols));
  arma::uword rank = 0;
  for (arma::uword term = 0; term < loadings.n_rows && rank < basis.n_cols; ++term) {
    const arma::vec row = loadings.row(term).t();
    arma::vec fresh = row;
    for (arma::uword k = 0; k < 2 * rank; ++k) {
      fresh -= arma::dot(fresh, basis.col(k % rank)) * basis.col(k % rank);
    }
    if (arma::norm(fresh) <= 1.3e-9 * arma::norm(row)) continue;
    move += (1 - arma::dot(row, move)) / arma::dot(row, fresh) * fresh;
    basis.col(rank++) = arma::normalise(fresh);
  }
  return move;
}

}  // namespace

std::optional<Direction> steepest_direction(const LognormalSum& sum) {
  Direction best{arma::vec(sum.loadings.n_cols, arma::fill::zeros), 0};
  arma::vec along(sum.log_forwards.n_elem, arma::fill::zeros);
  const double rounding = negligible(sum.loadings);
  for (int pass = 0; pass < 8; ++pass) {
    const arma::vec shares = balance(sum, along, best.root).shares.head(sum.loadings.n_rows);
    const arma::vec gradient = sum.loadings.t() * shares;
    if (arma::norm(gradient) <= rounding * arma::norm(shares, 1)) break;
    // Averaging with the last direction damps the oscillation that far strikes cause.
    best.unit = arma::normalise(best.unit + arma::normalise(gradient));
    along = loadings_along(sum, best.unit);
    best.root = newton_step(sum, along, best.root);
  }
  if (!(arma::norm(best.unit) > 0.5) || !separate(sum, best.unit)) return std::nullopt;
  along = loadings_along(sum, best.unit);
  for (int pass = 0; pass < 4; ++pass) best.root = newton_step(sum, along, best.root);
  return best;
}

std::optional<arma::vec> gradient_direction(const arma::mat& loadings, const arma::vec& weights) {
  const arma::vec gradient = loadings.t() * weights;
  const double size = arma::norm(gradient);
  if (size <= std::max(negligible(loadings) * arma::norm(weights, 1), 1e-100)) return std::nullopt;
  return arma::vec(gradient / size);
}

std::optional<arma::vec> common_direction(const arma::mat& loadings) {
  const arma::vec ones(loadings.n_rows, arma::fill::ones);
  arma::vec move;
  const bool triangular = loadings.is_trimatl() && arma::all(loadings.diag() != 0);
  if (!triangular || !arma::solve(move, arma::trimatl(loadings), ones, arma::solve_opts::fast)) {
    move = shortest_move(loadings);
  }
  if (!(arma::abs(loadings * move - ones).max() < 1e-10)) return std::nullopt;
  return arma::vec(arma::normalise(move));
}

arma::mat rotate_to_components(arma::mat matrix, arma::mat loadings, const arma::vec& sizes,
                               const arma::vec& first) {
  loadings.each_col() %= sizes;
  const double scale = arma::norm(loadings, "fro");
  if (!first.is_empty()) {
    const arma::vec along = loadings * first;
    for (arma::uword k = 0; k < first.n_elem; ++k) loadings.col(k) -= first(k) * along;
  }
  arma::mat wanted = leading_components(loadings, scale);
  if (!first.is_empty()) wanted.insert_cols(0, first);

  // One reflection brings each wanted direction onto an axis. The product is orthogonal whatever
  // they are, so a poor choice costs accuracy but cannot change the distribution.
  const arma::uword draws = matrix.n_cols;
  for (arma::uword axis = 0; axis < std::min(wanted.n_cols, draws); ++axis) {
    arma::vec normal = wanted.col(axis);
    normal.head(axis).zeros();
    // Either sign is stable near 0, where rounding would decide, so the switch lies elsewhere.
    const double sign = normal(axis) < -0.3719 ? -1 : 1;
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
