// The tables of a time step of the second weak order under local volatility, in which a log price
// moves by sd z + lean (z^2 - 1).
//
// With v the local variance, the third cumulant of a step of length h is matched by a lean of
// h v' / 4, and its variance by sd^2 + 2 lean^2 = h v (1 + h v'' / 4 - 3 lean). The derivatives
// come from means over the prices that a path covers by the middle of the step, so narrow ripples
// are not extrapolated. What is averaged is 1 / sqrt(v), the measure of distance for a diffusion.
#pragma once

#include <array>
#include <vector>

namespace basketmc {

using Knots = std::vector<double>;  // values on evenly spaced knots, flat beyond them

// A quantity, and its coefficients in the moves of the market: see `local_vol_terms()` in R.
enum Term { kValue, kBySpot, kBySpot2, kByGrowth, kByLevel, kByRise, kTerms };
using Terms = std::array<Knots, kTerms>;

struct LocalStep {
  Terms vol;       // sd over the root of h, whose coefficients mean what the local volatility's do
  Terms lean;      // over sd and the root of h; it gains a polynomial with its coefficients
  Knots widening;  // the slope of the logarithm of `vol` in that of h
};

// Linear interpolation of the results has the right mean in each cell, to the fourth order. If
// only the value of the local volatility is given, only the values are found.
LocalStep local_step(const Terms& local_vol, double h, double cell);

}  // namespace basketmc
