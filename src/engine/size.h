// Finds that a simulation is too large, in a small part of the time that building it would take.
#pragma once

#include <functional>

#include "engine/simulation.h"

namespace basketmc {

// Throws TooLarge if the graph and `added` further nodes pass a limit. Two samples of the dates
// tell whether they clearly do, or clearly do not. In between the whole graph is built, unless it
// is a `likeness` of the one that will run, which may be a little smaller.
void check_size(Simulation simulation, double added, bool likeness,
                const std::function<void()>& poll);

}  // namespace basketmc
