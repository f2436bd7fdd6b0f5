#include "language/input-functions.h"

#include <cstddef>
#include <vector>

#include "language/indexing.h"
#include "language/scope.h"
#include "program/counts.h"
#include "program/gradient.h"
#include "program/rewrite.h"
#include "program/smoothing.h"

namespace basketmc {
namespace {

std::vector<double> numbers_of(const Graph& graph, const Value& value) {
  std::vector<double> numbers;
  for (const NodeId node : value.nodes) numbers.push_back(graph[node].value);
  return numbers;
}

Value flags_of(Graph& graph, const std::vector<bool>& flags) {
  check_length(static_cast<int>(flags.size()));
  return constants(graph, {{flags.begin(), flags.end()}, true});
}

Value headed(NodeId first, Nodes others) {
  others.insert(others.begin(), first);
  return {others};
}

Nodes chosen_inputs(const Graph& graph, const Arguments& arguments) {
  if (arguments.size() == 1) return graph.inputs();
  Nodes inputs;
  for (const double number : numbers_of(graph, arguments[1])) {
    inputs.push_back(graph.inputs().at(static_cast<std::size_t>(number) - 1));
  }
  return inputs;
}

}  // namespace

Value derivatives(Graph& graph, const Arguments& arguments) {
  const Nodes inputs = chosen_inputs(graph, arguments);
  check_length(static_cast<int>(inputs.size()));
  return {gradient(graph, arguments[0][0], inputs)};
}

Value count_derivatives(Graph& graph, const Arguments& arguments) {
  Value result{chosen_inputs(graph, arguments)};
  for (NodeId& node : result.nodes) node = count_derivative(graph, arguments[0][0], node);
  return result;
}

Value jumps(Graph& graph, const Arguments& arguments) {
  return flags_of(graph, may_jump(graph, arguments[0].nodes));
}

Value comparison_margins(Graph& graph, const Arguments& arguments) {
  const Nodes found = margins(graph, arguments[0][0]);
  return headed(graph.constant(0), found);
}

Value smoothed(Graph& graph, const Arguments& arguments) {
  try {
    const Smoothed result = smooth(graph, arguments[0][0], numbers_of(graph, arguments[1]));
    return headed(result.value, flags_of(graph, result.jumps).nodes);
  } catch (const WrongWidths& error) {
    throw EquationError(error.what());
  }
}

Value mock_smoothed(Build& build, const Arguments& arguments) {
  Graph& graph = build.graph;
  // A width of 1 would need no product.
  const std::vector<double> widths(margins(graph, arguments[0][0]).size(), 2);
  const Smoothed result = smooth(graph, arguments[0][0], widths, build.stride);
  return headed(result.value, flags_of(graph, result.jumps).nodes);
}

Value with_draws_nudged(Graph& graph, const Arguments& arguments) {
  const Nodes nodes = ancestors(graph, arguments[0].nodes, true);
  Replacements replacements;
  for (const NodeId id : nodes) {
    if (graph[id].op != Op::kNormal) continue;
    const NodeId nudge = graph.apply(Op::kMultiply, arguments[1][0], graph.draw(Op::kNormal));
    replacements[id] = graph.apply(Op::kAdd, id, nudge);
  }
  rewrite(graph, nodes, replacements);
  Value result{arguments[0].nodes};
  for (NodeId& node : result.nodes) node = replaced(replacements, node);
  return result;
}

}  // namespace basketmc
