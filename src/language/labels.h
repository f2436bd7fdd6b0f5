// The names that the elements of a value carry through a user's equations.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace basketmc {

struct Labels;
using SharedLabels = std::shared_ptr<const Labels>;
using Names = std::vector<std::string>;

// Those of a vector, or of one side of a matrix. An unnamed vector has none.
struct Labels {
  // Why the elements stand in their order.
  enum class Order : std::uint8_t {
    kModel,    // the model lists its assets so
    kListed,   // a named input lists them so
    kWritten,  // the equations put them so
    kForeign,  // as kListed, but no name is an asset's
  };

  Order order = Order::kWritten;
  Names names = {};         // none, or one for each element, of which some may be empty
  std::string source = {};  // the input that has these names, for messages
  // For kWritten: the vectors, of the first two kinds, from whose order this one follows.
  std::vector<SharedLabels> listings = {};
  bool picked = false;  // for kWritten: by name, from a vector in the model's order

  int size() const { return static_cast<int>(names.size()); }
};

struct Tags {
  SharedLabels elements = nullptr;  // of a matrix, its rows
  SharedLabels columns = nullptr;
  SharedLabels among = nullptr;  // if the numbers are positions, as from which.min(): in what
};

}  // namespace basketmc
