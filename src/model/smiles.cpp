#include "model/smiles.h"

#include <algorithm>
#include <cmath>

namespace basketmc {

TotalVariance Smiles::on_smile(int smile, double moneyness) const {
  const int knots = coefficients.rows;
  const double scale = scales[smile];
  const double unbounded = std::asinh(moneyness / scale) / spacing + (knots - 1) / 2.0;
  // This form takes NaN to the first knot.
  const double position = unbounded > -3 ? std::min(unbounded, knots + 2.0) : -3;
  const double cell = std::floor(position);
  const double x = position - cell;
  // Horner's rule, for the polynomial and its two derivatives.
  double logarithm = 0, first = 0, second = 0;
  for (int power = pieces.rows - 1; power >= 0; --power) {
    double term = 0;
    for (int piece = 0; piece < pieces.columns; ++piece) {
      const int knot = std::clamp(static_cast<int>(cell) + piece - 2, 0, knots - 1);
      term += pieces(power, piece) * coefficients(knot, smile);
    }
    second = second * x + 2 * first;
    first = first * x + logarithm;
    logarithm = logarithm * x + term;
  }
  const double stretch = 1 / std::sqrt(scale * scale + moneyness * moneyness);
  const double slope = first / spacing * stretch;
  const double curvature = (second / (spacing * spacing) - slope * moneyness) * stretch * stretch;
  const double value = std::exp(logarithm);
  return {value, value * slope, value * (curvature + slope * slope)};
}

TotalVariance Smiles::at(double maturity, double moneyness) const {
  const auto count = static_cast<int>(maturities.size());
  // A maturity that passes a quoted one by rounding alone still takes the growth before it.
  const auto next = static_cast<int>(
      std::lower_bound(maturities.begin(), maturities.end(), maturity * (1 - 1e-12)) -
      maturities.begin());
  const double start = next > 0 ? maturities[next - 1] : 0;
  const double span = next < count ? maturities[next] - start : start;
  const TotalVariance before = next > 0 ? on_smile(next - 1, moneyness) : TotalVariance{};
  TotalVariance after = next < count ? on_smile(next, moneyness) : before;
  if (next == count) after.value += on_smile(count - 1, 0).value;
  const double share = (maturity - start) / span;
  const auto between = [share](double a, double b) { return a + share * (b - a); };
  return {between(before.value, after.value), between(before.slope, after.slope),
          between(before.curvature, after.curvature), (after.value - before.value) / span};
}

}  // namespace basketmc
