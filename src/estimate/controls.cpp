#include "estimate/controls.h"

namespace basketmc {

arma::vec control_slopes(const arma::vec& values, arma::mat controls) {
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
  arma::mat inverse;
  if (!arma::pinv(inverse, arma::mat(controls.t() * controls), 1e-9)) {
    return arma::zeros(controls.n_cols);
  }
  return scales % (inverse * (controls.t() * (values - arma::mean(values))));
}

}  // namespace basketmc
