#include "program/rewrite.h"

#include <algorithm>
#include <cstddef>

namespace basketmc {

void rewrite(Graph& graph, const Nodes& nodes, Replacements& replacements) {
  for (const NodeId id : nodes) {
    Node node = graph[id];
    Nodes list = node.list == kNone ? Nodes{} : graph.list(node);
    bool changed = false;
    const auto replace = [&](NodeId& operand) {
      const NodeId other = operand == kNone ? kNone : replaced(replacements, operand);
      changed = changed || other != operand;
      operand = other;
    };
    std::for_each(node.operands.begin(), node.operands.end(), replace);
    std::for_each(list.begin(), list.end(), replace);
    if (!changed) continue;
    if (node.op == Op::kTransform) {
      NodeId part = id;
      for (const NodeId other : graph.transform(node.detail, list)) replacements[++part] = other;
    } else if (node.op == Op::kScatter) {
      NodeId part = id;
      for (const NodeId other : graph.scatter(node.detail, list)) replacements[++part] = other;
    } else if (is_lookup(node.op)) {
      const int table = list.empty() ? node.detail : graph.table_of(node.op, list);
      replacements[id] = graph.look_up(node.op, table, node.operands[0]);
    } else if (node.op == Op::kCrossing) {
      replacements[id] = graph.crossing(graph.crossings()[node.detail], list);
    } else {
      replacements[id] = graph.apply(node.op, node.operands[0], node.operands[1], node.operands[2]);
    }
  }
}

Nodes ancestors(const Graph& graph, const Nodes& results, bool through_held) {
  std::vector<bool> needed(*std::max_element(results.begin(), results.end()) + 1);
  for (const NodeId id : results) needed[id] = true;
  Nodes nodes;
  for (auto id = static_cast<NodeId>(needed.size()) - 1; id >= 0; --id) {
    if (!needed[id]) continue;
    nodes.push_back(id);
    if (graph[id].op == Op::kCopy && !through_held) continue;
    graph.for_each_operand(id, [&](NodeId operand) { needed[operand] = true; });
  }
  std::reverse(nodes.begin(), nodes.end());
  return nodes;
}

Nodes specialised(Graph& graph, const Nodes& results, const std::vector<double>& shifts) {
  Replacements replacements;
  const Nodes nodes = ancestors(graph, results, true);
  replacements.reserve(nodes.size());
  const Nodes inputs = graph.inputs();
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    replacements[inputs[i]] = graph.constant(graph[inputs[i]].value + shifts.at(i));
  }
  rewrite(graph, nodes, replacements);
  for (const NodeId id : nodes) {
    if (graph[id].check != kNone) graph.check(replaced(replacements, id), graph[id].check);
  }
  Nodes copies;
  for (const NodeId id : results) copies.push_back(replaced(replacements, id));
  return copies;
}

}  // namespace basketmc
