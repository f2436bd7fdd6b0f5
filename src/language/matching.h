// Decides which elements of vectors belong together, and refuses where that is in doubt.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "language/labels.h"

namespace basketmc {

// For each element of a result, its position in an operand. Empty if they are in the same order.
using Picks = std::vector<int>;

struct Match {
  SharedLabels labels;
  std::vector<Picks> picks;  // for each operand
};

// Are there no labels, or only names that are no asset's?
bool is_unnamed(const SharedLabels& labels);
// Do they come from the model's own vectors?
bool is_from_model(const SharedLabels& labels);
// Has every element a name, and are those assets' names?
bool is_named(const SharedLabels& labels);
// The vectors from whose order that of `labels` follows.
std::vector<SharedLabels> listings_of(const SharedLabels& labels);
bool same_listings(const SharedLabels& a, const SharedLabels& b);
void add_listings(std::vector<SharedLabels>& listings, const SharedLabels& labels);
// Where each of `wanted` stands in `names`, or -1.
Picks positions_in(const Names& names, const Names& wanted);

// One for each of a user's layers.
class Matcher {
 public:
  // `relisted`: the inputs that were put in the model's order from another.
  // `in_model`: do the equations belong to the object that lists the assets?
  Matcher(const Names& assets, const Names& relisted, bool in_model);

  const SharedLabels& model() const { return model_; }
  bool any_asset(const Names& names) const;

  // For operands of more than one element, of which unnamed ones are null.
  Match match(const std::vector<SharedLabels>& operands);

  // Notes that a position in such a vector has a meaning, and throws if that is in doubt.
  void use_positions(const SharedLabels& labels, bool beside_unnamed = false);
  void use_names();

  // A warning, if elements were paired by a rule that the user may not have meant.
  std::optional<std::string> doubt() const;

 private:
  SharedLabels leader_of(const std::vector<SharedLabels>& operands);
  Picks follow(const SharedLabels& leader, const SharedLabels& operand);
  Picks by_name(const Labels& leader, const Labels& operand);
  void check_positions() const;

  SharedLabels model_;
  std::set<std::string> assets_;
  std::set<std::string> relisted_;
  bool in_model_;
  bool by_name_ = false;         // do the equations name assets?
  bool in_model_order_ = false;  // do they go by position in the model's vectors?
  SharedLabels relisted_by_position_;
  SharedLabels relisted_and_counted_;  // likewise, and not only to meet an unnamed vector
  std::optional<std::string> doubt_;
};

}  // namespace basketmc
