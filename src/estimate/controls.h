// Fits control variates.
#pragma once

#include "estimate/armadillo.h"

namespace basketmc {

// The least-squares slopes of `values` on the columns of `controls`. Collinear controls share their
// slope, and one that is constant, or varies on only a path or two, gets 0.
arma::vec control_slopes(const arma::vec& values, arma::mat controls);

}  // namespace basketmc
