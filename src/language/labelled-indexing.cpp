// The `Labeller`'s `[`, which goes by name where the index says which assets it means.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "language/indexing.h"
#include "language/labelling.h"

namespace basketmc {
namespace {

// The names that a valid index picks, or none if it depends on the path.
Names names_at(Graph& graph, const Names& names, const Value& index) {
  Names picked;
  if (names.empty()) return picked;
  const auto is_random = [&](NodeId node) { return !graph.is_constant(node); };
  if (std::any_of(index.nodes.begin(), index.nodes.end(), is_random)) return picked;
  Value places = index;
  if (index.logical || graph[index[0]].value < 0) {
    Value all;
    for (std::size_t i = 1; i <= names.size(); ++i) {
      all.nodes.push_back(graph.constant(static_cast<double>(i)));
    }
    places = subset(graph, all, index);
  }
  for (const NodeId place : places.nodes) {
    picked.push_back(names.at(static_cast<std::size_t>(graph[place].value) - 1));
  }
  return picked;
}

}  // namespace

Value Labeller::index(const Value& vector, const Value& index) {
  Value result;
  if (vector.is_matrix() || index.is_matrix()) {
    use_as_number(index);
    use_positions(vector);
    use_positions(index);
    result = subset(graph_, vector, index);
  } else if (index.logical) {
    result = by_mask(vector, index);
  } else if (index.tags.among != nullptr) {
    result = by_name(vector, index);
  } else {
    result = by_position(vector, index);
  }
  result.tags.among = vector.tags.among;
  return result;
}

Value Labeller::by_mask(const Value& vector, const Value& mask) {
  if (mask.size() == 1 || !is_named(mask.tags.elements)) return by_position(vector, mask);
  Arguments both = {vector, mask};
  const SharedLabels labels = elementwise(both).elements;
  Value result = subset(graph_, both[0], both[1]);
  result.tags.elements = written(names_at(graph_, labels->names, both[1]), listings_of(labels));
  return result;
}

Value Labeller::by_position(const Value& vector, const Value& index) {
  Value result = subset(graph_, vector, index);
  const SharedLabels& labels = vector.tags.elements;
  matcher_.use_positions(labels);
  const bool drops = index.logical || (graph_.is_constant(index[0]) && graph_[index[0]].value < 0);
  if (!drops && index.size() > 1 && is_named(index.tags.elements)) {
    // Each asset looks up its own entry.
    result.tags.elements = index.tags.elements;
  } else if (!is_unnamed(labels)) {
    result.tags.elements = written(names_at(graph_, labels->names, index), listings_of(labels));
  }
  return result;
}

// The index holds positions in another vector, or stands for names.
Value Labeller::by_name(const Value& vector, const Value& index) {
  const SharedLabels& among = index.tags.among;
  const bool text = among == text_;
  SharedLabels labels = vector.tags.elements;
  const bool unnamed = is_unnamed(labels);
  if (text) {
    matcher_.use_names();
    if (unnamed && vector.size() >= text_->size()) labels = matcher_.model();
  } else if (unnamed && is_named(among) && vector.size() == among->size()) {
    labels = matcher_.match({among, labels}).labels;
  }
  Picks places;
  if (labels != nullptr && (labels->order != Labels::Order::kModel || !text)) {
    places = positions_in(labels->names, among->names);
  }
  const bool lacking = std::find(places.begin(), places.end(), -1) != places.end();
  if (!text && (!is_named(among) || !is_named(labels) || lacking || same_listings(among, labels))) {
    if (is_named(among) && is_named(labels) && lacking) matcher_.match({among, labels});
    if (labels != nullptr && is_named(among) && among->names == labels->names)
      return {subset(graph_, vector, index).nodes, vector.logical, 0, {nameless_}};
    use_as_number(index);
    return by_position(vector, index);
  }
  if (labels == nullptr) places.assign(among->names.size(), -1);
  Value arranged;
  for (const int place : places) {
    arranged.nodes.push_back(place < 0 ? graph_.constant(std::nan("")) : vector.nodes[place]);
  }
  arranged.logical = vector.logical;
  Value result = subset(graph_, places.empty() ? vector : arranged, index);
  Names picked = names_at(graph_, among->names, index);
  for (int i = 0; text && !places.empty() && i < static_cast<int>(picked.size()); ++i) {
    const auto asset = std::find(among->names.begin(), among->names.end(), picked[i]);
    if (places[asset - among->names.begin()] >= 0) continue;
    throw EquationError("A vector that is indexed by \"" + picked[i] +
                        "\" has no element of that name. Name its elements, or index by position.");
  }
  result.tags.elements = written(std::move(picked), {}, is_from_model(vector.tags.elements));
  return result;
}

}  // namespace basketmc
