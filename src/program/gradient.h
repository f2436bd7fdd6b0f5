// Reverse-mode differentiation. The derivatives are further nodes of the same graph, so they are
// folded, scheduled and run like any others.
#pragma once

#include "program/graph.h"

namespace basketmc {

// The derivative of `result` in each of `inputs`, which count as independent variables. Comparisons
// and other steps have derivative 0.
Nodes gradient(Graph& graph, NodeId result, const Nodes& inputs);

}  // namespace basketmc
