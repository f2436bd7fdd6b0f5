#include "language/labelling.h"

#include <algorithm>
#include <cstddef>
#include <memory>
#include <set>
#include <utility>
#include <vector>

#include "language/indexing.h"

namespace basketmc {
namespace {

using Order = Labels::Order;

bool has_labels(const Value& value) {
  return value.tags.elements != nullptr || value.tags.columns != nullptr;
}

bool any_from_model(const Arguments& arguments) {
  return std::any_of(arguments.begin(), arguments.end(),
                     [](const Value& value) { return is_from_model(value.tags.elements); });
}

// An unnamed vector of equal elements is the same in any order.
bool is_uniform(const Value& value) {
  const auto is_first = [&](NodeId node) { return node == value.nodes[0]; };
  return !has_labels(value) && !value.is_matrix() &&
         std::all_of(value.nodes.begin(), value.nodes.end(), is_first);
}

// Vectors of different lengths are left for the function itself to refuse.
void reorder(Value& value, const Picks& rows, const Picks& columns = {}) {
  const int height = value.is_matrix() ? value.rows : value.size();
  if (rows.empty() && columns.empty()) return;
  if (!rows.empty() && static_cast<int>(rows.size()) != height) return;
  const Nodes old = value.nodes;
  for (int i = 0; i < value.size(); ++i) {
    const int row = rows.empty() ? i % height : rows[i % height];
    const int column = columns.empty() ? i / height : columns[i / height];
    value.nodes[i] = old[column * height + row];
  }
}

}  // namespace

Labeller::Labeller(Graph& graph, const Layer& layer, bool in_model)
    : graph_(graph),
      matcher_(layer.assets, layer.relisted, in_model),
      text_(std::make_shared<const Labels>(Labels{Order::kWritten, layer.assets})),
      nameless_(std::make_shared<const Labels>()) {}

Value Labeller::given(const Numbers& numbers, const std::string& source) const {
  Value value = constants(graph_, numbers);
  value.tags = {listed(numbers.tags.elements, source), listed(numbers.tags.columns, source),
                numbers.tags.among};
  if (numbers.text.empty()) return value;
  const Names& assets = text_->names;
  for (const std::string& name : numbers.text) {
    const auto place = std::find(assets.begin(), assets.end(), name) - assets.begin();
    value.nodes.push_back(graph_.constant(static_cast<double>(place + 1)));
  }
  value.tags.among = text_;
  return value;
}

SharedLabels Labeller::listed(const SharedLabels& labels, const std::string& source) const {
  if (labels == nullptr || labels->order != Order::kListed) return labels;
  const bool foreign = !matcher_.any_asset(labels->names);
  if (labels->size() == 1) return foreign ? nullptr : written(labels->names, {});
  // The package's own name for an input is the user's with a dot in front.
  const std::string shown = source.rfind('.', 0) == 0 ? source.substr(1) : source;
  return std::make_shared<const Labels>(Labels{foreign ? Order::kForeign : Order::kListed,
                                               labels->names,
                                               labels->source.empty() ? shown : labels->source});
}

// Names that repeat, or of which none is an asset's, identify nothing.
SharedLabels Labeller::written(Names names, std::vector<SharedLabels> listings, bool picked) const {
  std::set<std::string> seen;
  const auto repeats = [&](const std::string& name) {
    return !name.empty() && !seen.insert(name).second;
  };
  if (!matcher_.any_asset(names) || std::any_of(names.begin(), names.end(), repeats)) names.clear();
  return std::make_shared<const Labels>(
      Labels{Order::kWritten, std::move(names), "", std::move(listings), picked});
}

void Labeller::mark_as_assets(Value& value) const {
  if (value.size() != text_->size()) return;
  value.tags.elements = value.size() == 1 ? text_ : matcher_.model();
}

Tags Labeller::line_up(Naming naming, Arguments& arguments, const Names& names) {
  Value& first = arguments[0];
  const bool labelled = std::any_of(arguments.begin(), arguments.end(), has_labels);
  switch (naming) {
    case Naming::kKept:
      return first.tags;
    case Naming::kBorrowed:
      return first.size() == arguments[1].size() ? arguments[1].tags : Tags{};
    case Naming::kChoice:
      return choice(arguments);
    case Naming::kJoined:
      return joined(arguments, names);
    default:
      break;
  }
  for (const Value& argument : arguments) use_as_number(argument);
  if (!labelled) return {};
  if (!any_vector(arguments) && naming != Naming::kPosition) return {of_single(arguments)};
  switch (naming) {
    case Naming::kElementwise:
      return elementwise(arguments);
    case Naming::kProduct:
      return product(first, arguments[1]);
    case Naming::kTable: {
      Arguments table = {first, arguments[1]};
      elementwise(table);
      std::move(table.begin(), table.end(), arguments.begin());
      return {arguments[2].tags.elements, arguments[2].tags.columns};
    }
    case Naming::kOrderFree:
      return {nameless_};
    default:
      break;
  }
  const SharedLabels own = first.is_matrix() ? nullptr : first.tags.elements;
  if (own != nullptr && naming == Naming::kPosition) return {nameless_, nullptr, own};
  if (own != nullptr && naming == Naming::kReversed) {
    if (own->order == Order::kForeign) return {};
    return {written({own->names.rbegin(), own->names.rend()}, listings_of(own))};
  }
  for (const Value& argument : arguments) use_positions(argument);
  return {naming == Naming::kRunning ? own : nullptr};
}

// A number made from those of one asset is that asset's.
SharedLabels Labeller::of_single(const Arguments& arguments) const {
  SharedLabels only;
  bool several = false;
  for (const Value& argument : arguments) {
    const SharedLabels& labels = argument.tags.elements;
    if (labels == nullptr || labels == only) continue;
    several = only != nullptr;
    only = labels;
  }
  if (!several) return only;
  std::set<std::string> names;
  std::vector<SharedLabels> listings;
  for (const Value& argument : arguments) {
    const SharedLabels& labels = argument.tags.elements;
    if (labels != nullptr) names.insert(labels->names.begin(), labels->names.end());
    add_listings(listings, labels);
  }
  return written(names.size() == 1 ? Names{*names.begin()} : Names{}, std::move(listings),
                 any_from_model(arguments));
}

Tags Labeller::elementwise(Arguments& arguments) {
  std::vector<Value*> operands;
  for (Value& argument : arguments) {
    if (argument.size() > 1 && !is_uniform(argument)) operands.push_back(&argument);
  }
  if (operands.empty()) return {any_vector(arguments) ? nullptr : of_single(arguments)};
  const auto same_shape = [&](const Value* value) {
    return value->is_matrix()
               ? value->rows == operands[0]->rows && value->size() == operands[0]->size()
               : !operands[0]->is_matrix();
  };
  if (!std::all_of(operands.begin(), operands.end(), same_shape)) {
    for (const Value* operand : operands) use_positions(*operand);
    return {};
  }
  std::vector<SharedLabels> rows;
  std::vector<SharedLabels> columns;
  for (const Value* operand : operands) {
    rows.push_back(operand->tags.elements);
    columns.push_back(operand->tags.columns);
  }
  const Match down = matcher_.match(rows);
  const Match across = matcher_.match(columns);
  for (std::size_t i = 0; i < operands.size(); ++i) {
    reorder(*operands[i], down.picks[i], across.picks[i]);
  }
  return {down.labels, across.labels};
}

// The test says which branch is taken, and not whose number that is.
Tags Labeller::choice(Arguments& arguments) {
  use_as_number(arguments[0]);
  const Arguments branches = {arguments[1], arguments[2]};
  Tags tags = any_vector(arguments) ? elementwise(arguments) : Tags{of_single(branches)};
  const SharedLabels& yes = branches[0].tags.elements;
  const SharedLabels& no = branches[1].tags.elements;
  if (branches[0].size() > 1 && branches[1].size() > 1 && is_named(yes) && is_named(no) &&
      yes->names != no->names && same_listings(yes, no)) {
    tags.elements = written({}, listings_of(tags.elements));
  }
  tags.among = common_among(branches);
  return tags;
}

// Positions stay positions if all are in one vector. A plain number is taken to be in it too.
SharedLabels Labeller::common_among(const Arguments& arguments) {
  SharedLabels common;
  bool agreed = true;
  for (const Value& argument : arguments) {
    const SharedLabels& among = argument.tags.among;
    if (among == nullptr) continue;
    agreed = agreed && (common == nullptr || common == among || common->names == among->names);
    common = among;
  }
  if (agreed) return common;
  for (const Value& argument : arguments) use_as_number(argument);
  return nullptr;
}

Tags Labeller::joined(const Arguments& arguments, const Names& names) {
  if (arguments.size() == 1 && names.empty() && !arguments[0].is_matrix()) return arguments[0].tags;
  Tags tags{nullptr, nullptr, common_among(arguments)};
  Names all;
  std::vector<SharedLabels> listings;
  bool labelled = false;
  bool listing = !names.empty();
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const Value& part = arguments[i];
    if (!names.empty() && !names[i].empty()) {
      if (part.size() != 1 || std::count(names.begin(), names.end(), names[i]) > 1) {
        throw EquationError("In `c()`, the name \"" + names[i] +
                            "\" must stand once, and for a single number.");
      }
      all.push_back(names[i]);
      labelled = true;
      continue;
    }
    listing = false;
    const SharedLabels& labels = part.tags.elements;
    const bool own = !is_unnamed(labels);
    labelled = labelled || own;
    add_listings(listings, labels);
    add_listings(listings, part.tags.columns);
    const std::size_t end = all.size() + part.nodes.size();
    check_length(static_cast<int>(end));
    if (own && !part.is_matrix()) all.insert(all.end(), labels->names.begin(), labels->names.end());
    all.resize(end);
  }
  if (listing) {
    matcher_.use_names();
    tags.elements = listed(std::make_shared<const Labels>(Labels{Order::kListed, all}), "");
  } else if (labelled) {
    tags.elements = written(std::move(all), std::move(listings), any_from_model(arguments));
  }
  return tags;
}

Tags Labeller::product(Value& left, Value& right) {
  const bool left_matrix = left.is_matrix();
  const bool right_matrix = right.is_matrix();
  const bool outer = !left_matrix && !right_matrix &&
                     (left.rows > 1 ? right.rows <= 1 : left.rows == 0 && right.rows == 1);
  if (outer) {
    if (left.size() == 1 || right.size() == 1) return {(left.size() > 1 ? left : right).tags};
    return {left.tags.elements, right.tags.elements};
  }
  const int inner = left_matrix ? left.size() / left.rows : left.size();
  const Match match =
      matcher_.match({left_matrix ? left.tags.columns : left.tags.elements, right.tags.elements});
  if (inner != (right_matrix ? right.rows : right.size())) return {};
  reorder(left, left_matrix ? Picks{} : match.picks[0], left_matrix ? match.picks[0] : Picks{});
  reorder(right, match.picks[1]);
  if (left_matrix) return {left.tags.elements, right.tags.columns};
  return {right_matrix ? right.tags.columns : nameless_};
}

void Labeller::conform(Value& value, const Value& initial) {
  const Tags& wanted = initial.tags;
  const auto fixes = [](const SharedLabels& labels) {
    return is_named(labels) && labels->order != Order::kWritten;
  };
  if (value.size() == 1 || (!fixes(wanted.elements) && !fixes(wanted.columns))) return;
  if (value.is_matrix() != initial.is_matrix() ||
      (value.is_matrix() && value.rows != initial.rows)) {
    use_positions(initial);
    use_positions(value);
    return;
  }
  // Unnamed prices are in the model's order by definition.
  if (has_labels(value) || wanted.elements != matcher_.model()) {
    Arguments both = {initial, value};
    const Tags found = elementwise(both);
    const auto picks = [&](const SharedLabels& from, const SharedLabels& to) {
      return fixes(to) && from != to ? positions_in(from->names, to->names) : Picks{};
    };
    value.nodes = std::move(both[1].nodes);
    reorder(value, picks(found.elements, wanted.elements), picks(found.columns, wanted.columns));
    value.tags = {found.elements, found.columns, value.tags.among};
  }
  if (fixes(wanted.elements)) value.tags.elements = wanted.elements;
  if (fixes(wanted.columns)) value.tags.columns = wanted.columns;
}

void Labeller::use_positions(const Value& value) {
  if (value.size() == 1) return;
  matcher_.use_positions(value.tags.elements);
  matcher_.use_positions(value.tags.columns);
}

void Labeller::use_as_number(const Value& value) {
  matcher_.use_positions(value.tags.among == text_ ? matcher_.model() : value.tags.among);
}

}  // namespace basketmc
