// Reads the plain R lists that describe a simulation. R has checked them already.
#pragma once

#include "estimate/armadillo.h"

#include "engine/compile.h"
#include "simd/level.h"

namespace basketmc {

Matrix as_matrix(const Rcpp::NumericMatrix& matrix);
Simulation as_simulation(const Rcpp::List& simulation);

// Levels count from 1 in R. One that the processor lacks is lowered to the best that it has.
VectorLevel as_level(int level);

}  // namespace basketmc
