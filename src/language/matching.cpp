#include "language/matching.h"

#include <algorithm>
#include <cstddef>
#include <string_view>
#include <unordered_map>

#include "language/expression.h"

namespace basketmc {
namespace {

using Order = Labels::Order;

bool is(const SharedLabels& labels, Order order) {
  return labels != nullptr && labels->order == order;
}

bool same_listing(const SharedLabels& a, const SharedLabels& b) {
  return a == b || (a->order == b->order && a->source == b->source && a->names == b->names);
}

bool same_order(const SharedLabels& a, const SharedLabels& b) { return a->names == b->names; }

// Do those of some names that stand in `order` come in that order?
bool keeps_order(const Names& names, const Names& order) {
  Picks places = positions_in(order, names);
  places.erase(std::remove(places.begin(), places.end(), -1), places.end());
  return std::is_sorted(places.begin(), places.end());
}

// Have the equations changed the order by position, as `rev()` does?
bool is_rearranged(const Labels& labels) {
  return std::any_of(labels.listings.begin(), labels.listings.end(), [&](const SharedLabels& from) {
    return !keeps_order(labels.names, from->names);
  });
}

bool same_set(Names a, Names b) {
  std::sort(a.begin(), a.end());
  std::sort(b.begin(), b.end());
  return a == b;
}

// Does some name stand in both, in different places?
bool disagree(const Names& a, const Names& b) {
  const Picks places = positions_in(a, b);
  for (int i = 0; i < static_cast<int>(b.size()); ++i) {
    if (!b[i].empty() && places[i] >= 0 && places[i] != i) return true;
  }
  return false;
}

std::string quoted(const Names& names) {
  constexpr std::size_t kMostShown = 8;
  std::string text;
  for (std::size_t i = 0; i < std::min(names.size(), kMostShown); ++i) {
    text += (i == 0 ? "\"" : ", \"") + names[i] + "\"";
  }
  return names.size() > kMostShown ? text + " and more" : text;
}

std::string described(const Labels& labels) {
  const std::string owner = labels.order == Order::kModel ? "the model"
                            : labels.picked               ? "`S`"
                            : labels.source.empty()       ? "a vector"
                                                          : "`" + labels.source + "`";
  return owner + " (" + quoted(labels.names) + ")";
}

[[noreturn]] void refuse_names(const Labels& leader, const Labels& operand) {
  throw EquationError(
      "The names in " + described(operand) + " cannot be matched to those in " + described(leader) +
      ". Name every element, and pick the same assets from both, as in `x[c(\"A\", \"B\")]`.");
}

[[noreturn]] void refuse_positions(const Labels& listing, const Labels& model) {
  throw EquationError("The equations go by position in " +
                      (listing.source.empty() ? described(listing) : "`" + listing.source + "`") +
                      ", which is not listed in the order of " + described(model) +
                      ". Index it by name and name the vectors that it meets, as in `c(A = 1, B = "
                      "2)`, or list it in that order.");
}

}  // namespace

bool is_unnamed(const SharedLabels& labels) {
  return labels == nullptr || labels->order == Order::kForeign;
}

bool is_from_model(const SharedLabels& labels) {
  return labels != nullptr && (labels->order == Order::kModel || labels->picked);
}

bool is_named(const SharedLabels& labels) {
  return !is_unnamed(labels) && !labels->names.empty() &&
         std::none_of(labels->names.begin(), labels->names.end(),
                      [](const std::string& name) { return name.empty(); });
}

std::vector<SharedLabels> listings_of(const SharedLabels& labels) {
  if (is_unnamed(labels)) return {};
  return labels->order == Order::kWritten ? labels->listings : std::vector<SharedLabels>{labels};
}

bool same_listings(const SharedLabels& a, const SharedLabels& b) {
  const std::vector<SharedLabels> first = listings_of(a);
  const std::vector<SharedLabels> second = listings_of(b);
  const auto within = [](const std::vector<SharedLabels>& some,
                         const std::vector<SharedLabels>& others) {
    return std::all_of(some.begin(), some.end(), [&](const SharedLabels& one) {
      return std::any_of(others.begin(), others.end(),
                         [&](const SharedLabels& other) { return same_order(one, other); });
    });
  };
  return within(first, second) && within(second, first);
}

void add_listings(std::vector<SharedLabels>& listings, const SharedLabels& labels) {
  for (const SharedLabels& listing : listings_of(labels)) {
    const auto same = [&](const SharedLabels& known) { return same_listing(known, listing); };
    if (std::none_of(listings.begin(), listings.end(), same)) listings.push_back(listing);
  }
}

Picks positions_in(const Names& names, const Names& wanted) {
  std::unordered_map<std::string_view, int> places;
  for (int i = 0; i < static_cast<int>(names.size()); ++i) places.emplace(names[i], i);
  Picks picks;
  for (const std::string& name : wanted) {
    const auto place = places.find(name);
    picks.push_back(place == places.end() ? -1 : place->second);
  }
  return picks;
}

Matcher::Matcher(const Names& assets, const Names& relisted, bool in_model)
    : model_(std::make_shared<const Labels>(Labels{Order::kModel, assets})),
      assets_(assets.begin(), assets.end()),
      relisted_(relisted.begin(), relisted.end()),
      in_model_(in_model) {}

bool Matcher::any_asset(const Names& names) const {
  return std::any_of(names.begin(), names.end(),
                     [&](const std::string& name) { return assets_.count(name) > 0; });
}

Match Matcher::match(const std::vector<SharedLabels>& operands) {
  Match result{leader_of(operands), {}};
  for (const SharedLabels& operand : operands) {
    result.picks.push_back(follow(result.labels, operand));
  }
  return result;
}

// The result takes the order that the equations chose, or else the model's, or else an input's.
SharedLabels Matcher::leader_of(const std::vector<SharedLabels>& operands) {
  const auto rank = [&](const SharedLabels& labels) {
    if (is_unnamed(labels)) return static_cast<int>(labels != nullptr);
    if (labels->order != Order::kWritten) return labels->order == Order::kModel ? 4 : 3;
    const auto is_origin = [&](const SharedLabels& other) {
      return !is_unnamed(other) && other->order != Order::kWritten && same_listings(other, labels);
    };
    return is_named(labels) && std::none_of(operands.begin(), operands.end(), is_origin) ? 5 : 2;
  };
  return *std::max_element(
      operands.begin(), operands.end(),
      [&](const SharedLabels& a, const SharedLabels& b) { return rank(a) < rank(b); });
}

Picks Matcher::follow(const SharedLabels& leader, const SharedLabels& operand) {
  if (operand == leader || is_unnamed(leader)) return {};
  if (is_unnamed(operand)) {
    if (operand != nullptr && is_named(leader)) {
      doubt_ = "The names in " + described(*operand) + " are no asset's, so it is matched to " +
               quoted(leader->names) +
               " by position. Use the assets' names, or `unname()` to match by position.";
    }
    use_positions(leader, true);
    return {};
  }
  if (is_named(operand) && operand->names == leader->names) return {};
  // Rearrangements of vectors in one order, as in `S / rev(S0)`, are meant to pair different
  // assets.
  if (!same_listings(leader, operand) && !operand->names.empty() && !leader->names.empty()) {
    const bool named = is_named(leader) && is_named(operand);
    const bool alike = same_set(leader->names, operand->names);
    if (named && alike) return by_name(*leader, *operand);
    const bool written = is(leader, Order::kWritten) && is(operand, Order::kWritten);
    const bool misplaced = disagree(leader->names, operand->names);
    if (written ? alike && misplaced : named || misplaced) refuse_names(*leader, *operand);
  }
  use_positions(leader);
  use_positions(operand);
  return {};
}

Picks Matcher::by_name(const Labels& leader, const Labels& operand) {
  if (is_rearranged(leader) || is_rearranged(operand)) refuse_names(leader, operand);
  // `S / S[c("B", "A")]` may well be meant to pair different assets.
  if (operand.order == Order::kModel && leader.picked) {
    doubt_ = "Prices that are picked as " + quoted(leader.names) + " meet those of " +
             described(operand) +
             ", and are matched by name. To pair different assets, pick both by name.";
  }
  return positions_in(operand.names, leader.names);
}

void Matcher::use_positions(const SharedLabels& labels, bool beside_unnamed) {
  // A model's own equations are written with its order in mind.
  if (in_model_) return;
  for (const SharedLabels& listing : listings_of(labels)) {
    if (listing->order == Order::kModel) {
      in_model_order_ = true;
    } else if (relisted_.count(listing->source) > 0) {
      relisted_by_position_ = listing;
      if (!beside_unnamed) relisted_and_counted_ = listing;
    } else if (!keeps_order(listing->names, model_->names)) {
      refuse_positions(*listing, *model_);
    }
  }
  check_positions();
}

void Matcher::use_names() {
  by_name_ = true;
  check_positions();
}

// Equations that pick assets by name need not have been written with the model's order in mind.
void Matcher::check_positions() const {
  if (by_name_ && relisted_by_position_ != nullptr) {
    refuse_positions(*relisted_by_position_, *model_);
  }
}

std::optional<std::string> Matcher::doubt() const {
  if (relisted_and_counted_ == nullptr || in_model_order_) return doubt_;
  return "The equations go by position in `" + relisted_and_counted_->source +
         "`, which is put in the order of " + described(*model_) +
         ". Index it by name, or list it in that order.";
}

}  // namespace basketmc
