// Copies of parts of a graph in which some nodes stand for others.
#pragma once

#include <unordered_map>
#include <vector>

#include "program/graph.h"

namespace basketmc {

using Replacements = std::unordered_map<NodeId, NodeId>;

inline NodeId replaced(const Replacements& replacements, NodeId id) {
  const auto found = replacements.find(id);
  return found == replacements.end() ? id : found->second;
}

// Makes each of `nodes`, which rise, again if one of its operands is replaced, and records that.
void rewrite(Graph& graph, const Nodes& nodes, Replacements& replacements);

// The nodes that `results` need, rising. Held values count only if `through_held`.
Nodes ancestors(const Graph& graph, const Nodes& results, bool through_held);

// `results` with each input moved and made a constant, so that terms which are 0 at those values
// fold away. The copies keep their checks, and have no derivatives.
Nodes specialised(Graph& graph, const Nodes& results, const std::vector<double>& shifts);

}  // namespace basketmc
