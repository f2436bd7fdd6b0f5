// Total implied variance on a surface's smiles, which R/smile-spline.R defines and fits.
#pragma once

#include <vector>

#include "program/graph.h"

namespace basketmc {

// With its derivatives in moneyness, and in maturity from the left.
struct TotalVariance {
  double value = 0, slope = 0, curvature = 0, growth = 0;
};

struct Smiles {
  std::vector<double> maturities, scales;
  Matrix coefficients;  // knots x smiles
  Matrix pieces;        // powers x the B-splines that cover a cell
  double spacing = 0;   // of the knots

  // At fixed moneyness it is linear in time from 0 to the first smile and between smiles. After the
  // last it grows at that one's implied variance at the money.
  TotalVariance at(double maturity, double moneyness) const;

 private:
  TotalVariance on_smile(int smile, double moneyness) const;
};

}  // namespace basketmc
