#include "program/graph.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <tuple>
#include <utility>

#include "program/kernels.h"

namespace basketmc {
namespace {

std::uint64_t bits_of(double value) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

std::uint64_t hash(const Node& node) {
  constexpr std::uint64_t kOdd = 0x9E3779B97F4A7C15;
  std::uint64_t state = bits_of(node.value) + static_cast<std::uint64_t>(node.op);
  for (const int word : {node.operands[0], node.operands[1], node.operands[2], node.detail}) {
    state = (state ^ (state >> 32) ^ static_cast<std::uint32_t>(word)) * kOdd;
  }
  return state >> 32;
}

bool same(const Node& a, const Node& b) {
  return a.op == b.op && a.operands == b.operands && a.detail == b.detail &&
         bits_of(a.value) == bits_of(b.value);
}

bool commutes(Op op) {
  return op == Op::kAdd || op == Op::kMultiply || op == Op::kChain || op == Op::kMax ||
         op == Op::kMin || op == Op::kEqual || op == Op::kAnd;
}

bool is_ordinary(const Node& node) { return node.op == Op::kConstant && std::isnormal(node.value); }

bool has_exact_inverse(const Node& node) {
  int exponent = 0;
  return is_ordinary(node) && std::abs(std::frexp(node.value, &exponent)) == 0.5 &&
         std::isnormal(1 / node.value);
}

}  // namespace

void Graph::check_size(double nodes) {
  if (nodes <= kMostNodes) return;
  throw TooLarge(Limit::kProgram, "The simulation needs more than " +
                                      std::to_string(kMostNodes / 1000000) +
                                      " million operations for each path.");
}

NodeId Graph::append(const Node& node) {
  if (nodes_.size() == nodes_.capacity()) {
    // A large graph moves no more: pages take memory only once they are written.
    constexpr int kLarge = 1 << 18;
    check_size(size() + 1);
    nodes_.reserve(size() < kLarge ? std::max(256, 2 * size()) : kMostNodes);
    first_users_.reserve(nodes_.capacity());
  }
  nodes_.push_back(node);
  first_users_.push_back(kNone);
  return size() - 1;
}

NodeId Graph::append_with_list(Op op, int table, const Nodes& operands) {
  lists_.push_back(operands);
  return append({op, {kNone, kNone, kNone}, table, static_cast<int>(lists_.size()) - 1});
}

NodeId& Graph::slot_of(const Node& node) {
  const std::size_t mask = slots_.size() - 1;
  std::size_t index = hash(node) & mask;
  while (slots_[index] != kNone && !same(nodes_[slots_[index]], node)) index = (index + 1) & mask;
  return slots_[index];
}

NodeId Graph::share(const Node& node) {
  const NodeId latest = std::max({node.operands[0], node.operands[1], node.operands[2]});
  if (latest != kNone) {
    const NodeId user = first_users_[latest];
    if (user == kNone) {
      const NodeId id = append(node);
      first_users_[latest] = id;
      return id;
    }
    if (same(nodes_[user], node)) return user;
  }
  if (2 * hashed_ >= slots_.size()) {
    const Nodes old = std::exchange(slots_, Nodes(4 * slots_.size(), kNone));
    for (const NodeId id : old) {
      if (id != kNone) slot_of(nodes_[id]) = id;
    }
  }
  NodeId& slot = slot_of(node);
  if (slot == kNone) {
    slot = append(node);
    ++hashed_;
  }
  return slot;
}

NodeId Graph::constant(double value) {
  Node node;
  node.known = true;
  node.value = value;
  return share(node);
}

NodeId Graph::input(double value) {
  inputs_.push_back(append({Op::kInput, {kNone, kNone, kNone}, 0, kNone, kNone, true, value}));
  return inputs_.back();
}

double Graph::fold(const Node& node) const {
  const auto value = [&](int i) {
    return node.operands[i] == kNone ? 0 : nodes_[node.operands[i]].value;
  };
  if (is_lookup(node.op))
    return kBaselineKernels.fold_lookup(node.op, table(node.detail), value(0));
  return kBaselineKernels.fold(node.op, value(0), value(1), value(2));
}

void Graph::finish() {
  for (Nodes* index : {&first_users_, &slots_, &normals_}) Nodes().swap(*index);
}

void Graph::set_inputs(const std::vector<double>& values) {
  for (std::size_t i = 0; i < inputs_.size(); ++i) nodes_[inputs_[i]].value = values.at(i);
  for (Node& node : nodes_) {
    if (node.known && node.operands[0] != kNone) node.value = fold(node);
  }
  for (const auto& [key, index] : tables_by_entries_) {
    if (tables_[index].list != kNone) tables_[index].numbers = tabulate(key.first, key.second);
  }
}

NodeId Graph::draw(Op distribution, int dimension) {
  if (distribution != Op::kNormal || dimension < 0 || dimension >= kMostNodes) {
    return share({distribution, {kNone, kNone, kNone}, dimension});
  }
  if (dimension >= static_cast<int>(normals_.size())) normals_.resize(dimension + 1, kNone);
  NodeId& normal = normals_[dimension];
  if (normal == kNone) normal = append({distribution, {kNone, kNone, kNone}, dimension});
  return normal;
}

NodeId Graph::count(NodeId uniform, NodeId mean) {
  if (!is_constant(mean) || nodes_[mean].op == Op::kConstant) {
    return apply(Op::kPoisson, uniform, mean);
  }
  const NodeId id = apply(Op::kPoisson, uniform, constant(nodes_[mean].value));
  counts_[id] = mean;
  return id;
}

NodeId Graph::apply(Op op, NodeId a, NodeId b, NodeId c) {
  // In a commutative operation a constant comes first, and otherwise the older node.
  const auto rank = [this](NodeId id) {
    return std::make_tuple(nodes_[id].op != Op::kConstant, !is_constant(id), id);
  };
  if (commutes(op) && rank(b) < rank(a)) std::swap(a, b);
  Node node{op, {a, b, c}};
  node.known = true;
  bool moving = false;
  for (const NodeId operand : node.operands) {
    if (operand == kNone) break;
    node.known = node.known && is_constant(operand);
    moving = moving || nodes_[operand].op != Op::kConstant;
  }
  if (node.known) node.value = fold(node);
  if (node.known && (!moving || is_step(op))) return constant(node.value);
  const NodeId simpler = simplify(op, a, b, c);
  return simpler != kNone ? simpler : share(node);
}

NodeId Graph::simplify(Op op, NodeId a, NodeId b, NodeId c) {
  switch (op) {
    case Op::kAdd:
      return equals(a, 0) ? b : kNone;
    case Op::kSubtract:
      return equals(b, 0) ? a : kNone;
    case Op::kMultiply:
    case Op::kChain:
      if (equals(a, 0)) return a;
      if (equals(a, 1)) return b;
      return op == Op::kChain && is_ordinary(nodes_[a]) ? apply(Op::kMultiply, a, b) : kNone;
    case Op::kDivide:
      return has_exact_inverse(nodes_[b]) ? scale(1 / nodes_[b].value, a) : kNone;
    case Op::kPower:
      return simplify_power(a, b);
    case Op::kAnd:
      return equals(a, 0) ? a : kNone;
    case Op::kSelect:
      if (equals(b, 0) && equals(c, 0)) return b;
      if (!is_constant(a) || std::isnan(nodes_[a].value)) return kNone;
      return nodes_[a].value != 0 ? b : c;
    case Op::kLog:
      return simplify_log(a);
    default:
      return kNone;
  }
}

// log(c * exp(x)) is log(c) + x, so a lognormal price is never exponentiated just to be logged.
NodeId Graph::simplify_log(NodeId a) {
  constexpr int kMostFactors = 4;
  NodeId factor = constant(1);
  for (int depth = 0; depth < kMostFactors && !is_constant(a); ++depth) {
    const Node node = nodes_[a];
    if (node.op == Op::kExp && nodes_[factor].value > 0) {
      return apply(Op::kAdd, apply(Op::kLog, factor), node.operands[0]);
    }
    if (node.op != Op::kMultiply || !is_constant(node.operands[0])) break;
    factor = apply(Op::kMultiply, factor, node.operands[0]);
    a = node.operands[1];
  }
  return kNone;
}

// The general power goes lane by lane through the C library, so common ones avoid it.
NodeId Graph::simplify_power(NodeId base, NodeId exponent) {
  if (!is_constant(exponent)) return kNone;
  const double value = nodes_[exponent].value;
  const NodeId simple = nodes_[exponent].op == Op::kConstant ? fixed_power(base, value) : kNone;
  // A whole exponent allows a negative base, and may be meant to give a whole number.
  if (simple != kNone || is_constant(base) || !(value != std::floor(value))) return simple;
  return apply(Op::kExp, apply(Op::kMultiply, exponent, apply(Op::kLog, base)));
}

NodeId Graph::fixed_power(NodeId base, double exponent) {
  if (exponent == 0) return constant(1);
  if (exponent == 1) return base;
  if (exponent == 0.5) return apply(Op::kSqrt, base);
  if (exponent == -1) return apply(Op::kDivide, constant(1), base);
  if (exponent > 1 && exponent <= 16 && exponent == std::floor(exponent)) {
    const NodeId larger = fixed_power(base, std::ceil(exponent / 2));
    return apply(Op::kMultiply, larger, fixed_power(base, std::floor(exponent / 2)));
  }
  return kNone;
}

NodeId Graph::dot(const Nodes& a, const Nodes& b) {
  NodeId sum = constant(0);
  for (std::size_t i = 0; i < a.size(); ++i) {
    sum = apply(Op::kAdd, sum, apply(Op::kMultiply, a[i], b[i]));
  }
  return sum;
}

int Graph::add_matrix(Matrix matrix) {
  bool dense = false;
  for (int row = 0; row < matrix.rows && !dense; ++row) {
    int nonzero = 0;
    for (int column = 0; column < matrix.columns; ++column) nonzero += matrix(row, column) != 0;
    dense = nonzero > 1;
  }
  dense_.push_back(dense);
  transposed_.push_back(kNone);
  matrices_.push_back(std::move(matrix));
  return static_cast<int>(matrices_.size()) - 1;
}

int Graph::transposed(int matrix) {
  if (transposed_[matrix] == kNone) {
    const Matrix& original = matrices_[matrix];
    Matrix flipped{original.columns, original.rows, {}};
    for (int row = 0; row < original.rows; ++row) {
      for (int column = 0; column < original.columns; ++column) {
        flipped.entries.push_back(original(row, column));
      }
    }
    const int index = add_matrix(std::move(flipped));
    transposed_[matrix] = index;
  }
  return transposed_[matrix];
}

Nodes Graph::transform(int matrix, const Nodes& inputs) {
  const Matrix& entries = matrices_[matrix];
  if (entries.rows == 0) return {};
  Nodes results(entries.rows, constant(0));
  const bool fixed =
      std::all_of(inputs.begin(), inputs.end(), [this](NodeId id) { return is_constant(id); });
  if (dense_[matrix] && !fixed) {
    const NodeId whole = append_with_list(Op::kTransform, matrix, inputs);
    for (int row = 0; row < entries.rows; ++row) {
      results[row] = append({Op::kPart, {whole, kNone, kNone}, row});
    }
    return results;
  }
  std::vector<double> sums(entries.rows);
  for (int column = 0; column < entries.columns; ++column) {
    const NodeId input = inputs[column];
    for (int row = 0; row < entries.rows && !equals(input, 0); ++row) {
      const double entry = entries(row, column);
      if (nodes_[input].op == Op::kConstant) {
        sums[row] += entry * nodes_[input].value;
      } else if (entry != 0) {
        results[row] = apply(Op::kAdd, results[row], scale(entry, input));
      }
    }
  }
  for (int row = 0; row < entries.rows; ++row) {
    if (sums[row] != 0) results[row] = apply(Op::kAdd, results[row], constant(sums[row]));
  }
  return results;
}

NodeId Graph::crossing(Crossing equation, const Nodes& log_terms) {
  crossings_.push_back(std::move(equation));
  return append_with_list(Op::kCrossing, static_cast<int>(crossings_.size()) - 1, log_terms);
}

void Graph::pace_by(NodeId part) {
  if (nodes_[part].op != Op::kPart) return;
  paces_.resize(lists_.size());
  paces_[nodes_[nodes_[part].operands[0]].list] = true;
}

void Graph::check(NodeId id, int label) {
  if (nodes_[id].check == kNone) nodes_[id].check = label;
}

}  // namespace basketmc
