// The functions of the equation language that are determined by the values of their arguments.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "language/expression.h"
#include "program/graph.h"

namespace basketmc {

using Arguments = std::vector<Value>;

struct Function {
  static constexpr int kAnyNumber = 1000000;

  int fewest_arguments;
  int most_arguments;
  Value (*lower)(Graph&, const Arguments&);  // null for the forms that a Scope evaluates itself
};

// The one table of functions. Names that start with a dot are for the package's own equations.
const std::map<std::string, Function>& functions();

Value constants(Graph& graph, const Numbers& numbers);

}  // namespace basketmc
