// `[` and `:`. A vector's length never depends on the path, which is the one difference from R.
#pragma once

#include <string>
#include <vector>

#include "language/expression.h"
#include "program/graph.h"

namespace basketmc {

Value subset(Graph& graph, const Value& vector, const Value& index);
Value sequence(Graph& graph, const std::vector<Value>& arguments);

// Throws unless `value` is one whole number that is the same on every path.
int whole_constant(const Graph& graph, const Value& value, const std::string& role);

// Throws if a vector would be empty or too long.
void check_length(int length);

}  // namespace basketmc
