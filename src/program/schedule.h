// Turns a graph into a program.
#pragma once

#include "program/graph.h"
#include "program/program.h"

namespace basketmc {

// Drops what the outputs do not need, fuses multiply-adds, and gives each value a row that is
// reused once the value is dead. Throws TooLarge if too many values are alive at once.
Program schedule(const Graph& graph, const Nodes& outputs);

}  // namespace basketmc
