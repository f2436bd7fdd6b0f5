// Derivatives in the mean of a Poisson count. A count is a step in its mean, which a small move of
// an input shifts on few paths or none. But d/dm E f(N) = E[f(N + 1) - f(N)], on every path.
#pragma once

#include "program/graph.h"

namespace basketmc {

// The part of the derivative of `value` in `input` that comes from the means of the graph's
// `counts()`. Each path adds 1 to one of them, picked in proportion to how fast its mean moves.
NodeId count_derivative(Graph& graph, NodeId value, NodeId input);

}  // namespace basketmc
