#include "estimate/least-squares.h"

#include "estimate/armadillo.h"

namespace basketmc {
namespace {

// Leaves out the directions in which `gram` is below `tolerance`.
arma::mat solve_by_eigenvectors(const arma::mat& gram, const arma::mat& rights, double tolerance) {
  arma::vec values;
  arma::mat vectors;
  if (!arma::eig_sym(values, vectors, gram)) return arma::zeros(arma::size(rights));
  values.transform([&](double value) { return value > tolerance ? 1 / value : 0; });
  arma::mat amounts = vectors.t() * rights;
  amounts.each_col() %= values;
  return vectors * amounts;
}

// The diagonal of `gram` is 1, or 0 for a column whose scale is 0.
std::vector<std::vector<double>> solve(arma::mat gram, const arma::mat& rights,
                                       const arma::vec& scales, double tolerance) {
  std::vector<std::vector<double>> fits(rights.n_cols, std::vector<double>(rights.n_rows));
  if (gram.is_empty() || !gram.is_finite()) return fits;
  gram.diag() += arma::conv_to<arma::vec>::from(scales == 0);
  // The first factor exists only if no direction would be left out. It costs far less.
  arma::mat upper;
  arma::mat slopes;
  if (arma::chol(upper, gram - tolerance * arma::eye(arma::size(gram))) &&
      arma::chol(upper, gram)) {
    const arma::mat halfway = arma::solve(arma::trimatl(upper.t()), rights, arma::solve_opts::fast);
    slopes = arma::solve(arma::trimatu(upper), halfway, arma::solve_opts::fast);
  } else {
    slopes = solve_by_eigenvectors(gram, rights, tolerance);
  }
  for (arma::uword target = 0; target < rights.n_cols; ++target)
    fits[target] = arma::conv_to<std::vector<double>>::from(scales % slopes.col(target));
  return fits;
}

}  // namespace

std::vector<double> control_slopes(const std::vector<double>& values, const Matrix& columns) {
  arma::mat controls(columns.entries.data(), columns.rows, columns.columns);
  const arma::vec targets(values);
  constexpr double kFewestPaths = 3;
  // A slope on a nearly constant control would magnify the rounding error of its mean.
  constexpr double kLeastSpread = 1e-7;
  arma::vec scales(controls.n_cols, arma::fill::zeros);
  for (arma::uword k = 0; k < controls.n_cols; ++k) {
    const arma::vec deviations = controls.col(k) - arma::mean(controls.col(k));
    const double spread = arma::norm(deviations);
    // The inverse of this sum counts the paths that carry the variance.
    const double concentration = arma::accu(arma::square(arma::square(deviations / spread)));
    if (spread > kLeastSpread * arma::norm(controls.col(k)) && concentration * kFewestPaths < 1) {
      scales(k) = 1 / spread;
    }
    controls.col(k) = deviations * scales(k);
  }
  return solve(controls.t() * controls, controls.t() * (targets - arma::mean(targets)), scales,
               1e-9)[0];
}

std::vector<std::vector<double>> least_squares(const std::vector<double>& products, int stride,
                                               int size, int targets) {
  arma::vec scales(size);
  arma::mat rights(size, targets);
  arma::mat gram(size, size);
  for (int a = 0; a < size; ++a) {
    const double* row = &products[a * stride];
    scales[a] = row[a] > 1e-290 ? 1 / std::sqrt(row[a]) : 0;
    for (int k = 0; k < targets; ++k) rights(a, k) = products[(size + k) * stride + a] * scales[a];
    for (int b = 0; b <= a; ++b) gram(a, b) = gram(b, a) = row[b] * scales[a] * scales[b];
  }
  return solve(gram, rights, scales, 1e-11);
}

}  // namespace basketmc
