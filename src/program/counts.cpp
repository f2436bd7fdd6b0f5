#include "program/counts.h"

#include <cmath>
#include <cstddef>
#include <vector>

#include "program/rewrite.h"

namespace basketmc {
namespace {

// Of nodes that are known, by a central difference. A mean is as a rule linear in the input.
std::vector<double> slopes_in(Graph& graph, const Nodes& known, NodeId input) {
  const double step = 1e-6 * (1 + std::abs(graph[input].value));
  const auto moved = [&](double shift) {
    std::vector<double> shifts;
    for (const NodeId other : graph.inputs()) shifts.push_back(other == input ? shift : 0);
    return specialised(graph, known, shifts);
  };
  const Nodes up = moved(step);
  const Nodes down = moved(-step);
  std::vector<double> slopes;
  for (std::size_t k = 0; k < known.size(); ++k) {
    const double rise = graph[up[k]].value - graph[down[k]].value;
    const bool rounding = std::abs(rise) < 1e-12 * std::abs(graph[known[k]].value);
    slopes.push_back(rounding ? 0 : rise / (2 * step));
  }
  return slopes;
}

}  // namespace

NodeId count_derivative(Graph& graph, NodeId value, NodeId input) {
  const NodeId zero = graph.constant(0);
  if (graph.counts().empty()) return zero;
  const Nodes nodes = ancestors(graph, {value}, true);
  Nodes counts;
  Nodes means;
  for (const NodeId id : nodes) {
    const auto found = graph.counts().find(id);
    if (found == graph.counts().end()) continue;
    counts.push_back(id);
    means.push_back(found->second);
  }
  if (counts.empty()) return zero;
  const std::vector<double> slopes = slopes_in(graph, means, input);
  double total = 0;
  for (const double slope : slopes) total += std::abs(slope);
  if (total == 0) return zero;

  const NodeId pick = graph.scale(total, graph.draw(Op::kUniform));
  Replacements replacements;
  NodeId sign = zero;
  NodeId earlier = zero;
  double so_far = 0;
  for (std::size_t k = 0; k < counts.size(); ++k) {
    if (slopes[k] == 0) continue;
    so_far += std::abs(slopes[k]);
    const NodeId reached = graph.apply(Op::kLess, pick, graph.constant(so_far));
    const NodeId picked = graph.apply(Op::kSubtract, reached, earlier);
    earlier = reached;
    replacements[counts[k]] = graph.apply(Op::kAdd, counts[k], picked);
    sign = graph.apply(slopes[k] > 0 ? Op::kAdd : Op::kSubtract, sign, picked);
  }
  rewrite(graph, nodes, replacements);
  const NodeId gain = graph.apply(Op::kSubtract, replaced(replacements, value), value);
  return graph.apply(Op::kMultiply, graph.scale(total, sign), gain);
}

}  // namespace basketmc
