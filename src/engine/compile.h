// A whole simulation as one program.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "language/expression.h"
#include "model/shocks.h"
#include "program/program.h"

namespace basketmc {

struct Simulation {
  ShockLayout shocks;
  // The first layer is the model, which receives the shocks. Each layer reads those before it.
  std::vector<Layer> layers;
  std::vector<std::string> outputs;  // variables, as the last layer sees them at the end
};

struct Compiled {
  Program program;
  std::vector<Site> sites;   // by the label that a failed run returns
  std::vector<int> lengths;  // of each output variable
};

// `poll` is called now and then, and may throw to abandon the work.
Compiled compile(Simulation simulation, const std::function<void()>& poll);

}  // namespace basketmc
