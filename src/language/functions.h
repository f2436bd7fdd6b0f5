// The functions of the equation language that are determined by the values of their arguments.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "language/expression.h"
#include "program/graph.h"

namespace basketmc {

using Arguments = std::vector<Value>;

inline bool any_vector(const Arguments& arguments) {
  return std::any_of(arguments.begin(), arguments.end(),
                     [](const Value& x) { return x.size() > 1; });
}

struct Build;

// What a function does with the labels of its arguments.
enum class Naming : std::uint8_t {
  kByPosition,   // reads them in their order, and returns no labels
  kKept,         // returns its argument
  kElementwise,  // needs them lined up
  kChoice,       // the same, for a test and two branches
  kOrderFree,    // gives the same in any order
  kJoined,
  kReversed,
  kRunning,
  kPosition,  // returns a position in its argument
  kProduct,
  kTable,     // needs the first two lined up, and is elementwise in the third
  kBorrowed,  // returns the first with the labels of the second
};

struct Function {
  static constexpr int kAnyNumber = 1000000;

  int fewest_arguments;
  int most_arguments;
  // Both are null for the forms that a Scope evaluates itself.
  Value (*lower)(Graph&, const Arguments&);
  Naming naming = Naming::kByPosition;
  Value (*on_shocks)(Build&, const Arguments&) = nullptr;
};

// The one table of functions. Names that start with a dot are for the package's own equations.
const std::map<std::string, Function>& functions();

Value constants(Graph& graph, const Numbers& numbers);

}  // namespace basketmc
