// What is simulated: a model's shocks, and the layers of equations that follow them.
#pragma once

#include <string>
#include <vector>

#include "language/expression.h"
#include "model/shocks.h"

namespace basketmc {

// A variable as one layer sees it.
struct Output {
  int layer;
  std::string name;
};

struct Simulation {
  ShockLayout shocks;
  std::vector<Layer> layers;  // the first is the model, which receives the shocks
  // If not empty, the time that passes is one more input, after those of the layers. Each date
  // comes nearer by this share of it.
  std::vector<double> time_shifts;
  // Dates on which the model is evaluated, but from which it does not step. It then takes longer
  // steps on the same Brownian motion, and part of one to each of these dates.
  std::vector<int> skipped;
};

}  // namespace basketmc
