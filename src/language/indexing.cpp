#include "language/indexing.h"

#include <cmath>
#include <cstdlib>

namespace basketmc {
namespace {

constexpr int kLongestVector = 1000000;

Nodes keep_where(const Value& vector, const std::vector<bool>& kept) {
  Nodes nodes;
  for (int i = 0; i < vector.size(); ++i) {
    if (kept[i]) nodes.push_back(vector.nodes[i]);
  }
  return nodes;
}

Nodes by_mask(const Graph& graph, const Value& vector, const Value& mask) {
  if (mask.size() != 1 && mask.size() != vector.size()) {
    throw EquationError("A logical index of length " + std::to_string(mask.size()) +
                        " is used on a vector of length " + std::to_string(vector.size()) + ".");
  }
  std::vector<bool> kept(vector.size());
  for (int i = 0; i < vector.size(); ++i) {
    if (!graph.is_constant(mask[i]) || std::isnan(graph[mask[i]].value)) {
      throw EquationError(
          "A logical index must be the same on every path; write `sum(x * test)` for "
          "`sum(x[test])`.");
    }
    kept[i] = graph[mask[i]].value != 0;
  }
  return keep_where(vector, kept);
}

// A path whose index is outside the vector gets NaN.
NodeId by_random_position(Graph& graph, const Value& vector, NodeId position) {
  const NodeId whole = graph.apply(Op::kFloor, position);
  NodeId chosen = graph.constant(std::nan(""));
  for (int i = 0; i < vector.size(); ++i) {
    const NodeId here = graph.apply(Op::kEqual, whole, graph.constant(i + 1));
    chosen = graph.apply(Op::kSelect, here, vector.nodes[i], chosen);
  }
  return chosen;
}

Nodes by_position(Graph& graph, const Value& vector, const Value& positions) {
  Nodes picked;
  std::vector<bool> kept;
  for (const NodeId node : positions.nodes) {
    if (!graph.is_constant(node)) {
      picked.push_back(by_random_position(graph, vector, node));
      continue;
    }
    const int position = whole_constant(graph, {{node}}, "An index");
    if (position == 0 || std::abs(position) > vector.size()) {
      throw EquationError("The index " + std::to_string(position) +
                          " is outside a vector of length " + std::to_string(vector.size()) + ".");
    }
    if (position > 0) {
      picked.push_back(vector.nodes[position - 1]);
    } else {
      kept.resize(vector.size(), true);
      kept[-position - 1] = false;
    }
  }
  if (picked.empty()) return keep_where(vector, kept);
  if (picked.size() != positions.nodes.size()) {
    throw EquationError("Positive and negative indices are mixed.");
  }
  return picked;
}

}  // namespace

void check_length(int length) {
  if (length < 1) throw EquationError("A vector has no elements.");
  if (length > kLongestVector) {
    throw EquationError("A vector has more than " + std::to_string(kLongestVector) + " elements.");
  }
}

int whole_constant(const Graph& graph, const Value& value, const std::string& role) {
  const double number = graph[value.nodes[0]].value;
  if (value.size() != 1 || !graph.is_constant(value[0]) || number != std::floor(number) ||
      std::abs(number) > kLongestVector) {
    throw EquationError(role + " must be one whole number of at most " +
                        std::to_string(kLongestVector) + ", the same on every path.");
  }
  return static_cast<int>(number);
}

Value subset(Graph& graph, const Value& vector, const Value& index) {
  Value result{index.logical ? by_mask(graph, vector, index) : by_position(graph, vector, index),
               vector.logical};
  check_length(result.size());
  return result;
}

Value sequence(Graph& graph, const std::vector<Value>& arguments) {
  const int from = whole_constant(graph, arguments[0], "Each end of `:`");
  const int to = whole_constant(graph, arguments[1], "Each end of `:`");
  const int length = std::abs(to - from) + 1;
  check_length(length);
  Value result;
  for (int i = 0; i < length; ++i) {
    result.nodes.push_back(graph.constant(from < to ? from + i : from - i));
  }
  return result;
}

}  // namespace basketmc
