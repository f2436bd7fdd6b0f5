// A chain differs from its parts only as a fused multiply-add does, and in that two factors of an
// exponential in a sum, a weight and a spot as a rule, become one. Sums keep their order. A product
// in a difference is rounded first, as a * x - a * y must be 0 where x and y are equal. So is one
// in a sum near a tie.
#include "program/fusion.h"

#include <cmath>
#include <utility>

namespace basketmc {
namespace {

class Matcher {
 public:
  Matcher(const Graph& graph, const NodeTest& is_spare, const NodeTest& is_near_tie)
      : graph_(graph), is_spare_(is_spare), is_near_tie_(is_near_tie) {}

  Fusion match(NodeId id) {
    const Node& node = graph_[id];
    const auto [a, b, c] = node.operands;
    last_ = id;
    bool found = scaled_exp(id, kNone) || product(id, kNone) || scaled_chain(id, kNone);
    if (!found && contracts(id)) {
      found = scaled_exp(b, a) || scaled_exp(a, b) || product(b, a) || product(a, b) ||
              scaled_chain(b, a) || scaled_chain(a, b);
    }
    return found || affine(id) ? fusion_ : Fusion{node.op, {a, b, c}, {}};
  }

 private:
  bool is(NodeId id, Op op) const {
    return graph_[id].op == op && !graph_.is_constant(id) && (id == last_ || is_spare_(id));
  }

  // A constant is the first operand of a sum or a product.
  bool has_constant(NodeId id, Op op) const {
    return is(id, op) && graph_.is_constant(graph_[id].operands[0]);
  }

  bool multiplies_rows(NodeId id) const {
    return is(id, Op::kMultiply) && !has_constant(id, Op::kMultiply);
  }

  // Is it a sum that may take a product without rounding it?
  bool contracts(NodeId id) const { return graph_[id].op == Op::kAdd && !is_near_tie_(id); }

  // A sum with a product of rows is left to product().
  bool is_line(NodeId id) const {
    const auto [a, b, c] = graph_[id].operands;
    if (is(id, Op::kSubtract)) return graph_.is_constant(a) || graph_.is_constant(b);
    return has_constant(id, Op::kMultiply) || (has_constant(id, Op::kAdd) && !multiplies_rows(b));
  }

  NodeId absorb(NodeId id) {
    if (id != last_) fusion_.absorbed.at(fusion_.absorbed_count++) = id;
    return id;
  }

  // If `id` is a multiple of another node, takes the factor and returns that node.
  NodeId peel_factor(NodeId id, double& factor) {
    if (!has_constant(id, Op::kMultiply)) return id;
    const auto [a, b, c] = graph_[absorb(id)].operands;
    factor = graph_[a].value;
    return b;
  }

  // Of a sum or difference with a constant, takes the terms of `factor * x + term` and returns x.
  NodeId peel_term(NodeId id, double& factor, double& term) {
    const auto [a, b, c] = graph_[absorb(id)].operands;
    if (graph_.is_constant(b)) {
      term = -graph_[b].value;
      return a;
    }
    term = graph_[a].value;
    if (graph_[id].op == Op::kSubtract) factor = -1;
    return contracts(id) ? peel_factor(b, factor) : b;
  }

  NodeId peel_line(NodeId id) {
    Affine& terms = fusion_.affine;
    if (!is_line(id)) return id;
    if (graph_[id].op == Op::kMultiply) return peel_factor(id, terms.slope);
    return peel_term(id, terms.slope, terms.shift);
  }

  bool scaled_exp(NodeId term, NodeId addend) {
    fusion_ = {};
    double outer = 1;
    double inner = 1;
    term = peel_factor(term, outer);
    if (addend != kNone) term = peel_factor(term, inner);
    fusion_.affine.weight = outer * inner;
    const bool plain_addend = addend == kNone || !graph_.is_constant(addend);
    if (!is(term, Op::kExp) || !std::isnormal(outer * inner) || !plain_addend) return false;
    fusion_.op = Op::kScaledExp;
    fusion_.operands = {peel_line(graph_[absorb(term)].operands[0]), addend, kNone};
    return true;
  }

  bool scaled_chain(NodeId term, NodeId addend) {
    fusion_ = {Op::kScaledChain, {kNone, kNone, kNone}, {}};
    term = peel_factor(term, fusion_.affine.weight);
    const bool plain_addend = addend == kNone || !graph_.is_constant(addend);
    if (!is(term, Op::kChain) || has_constant(term, Op::kChain) || !plain_addend) return false;
    const auto [a, b, c] = graph_[absorb(term)].operands;
    fusion_.operands = {a, b, addend};
    return true;
  }

  bool product(NodeId term, NodeId addend) {
    if (!multiplies_rows(term)) return false;
    fusion_ = {Op::kProduct, {kNone, kNone, kNone}, {}};
    if (addend != kNone && graph_.is_constant(addend)) {
      fusion_.affine.offset = graph_[std::exchange(addend, kNone)].value;
    }
    auto [a, b, c] = graph_[absorb(term)].operands;
    if (!is_line(a)) std::swap(a, b);
    fusion_.operands = {peel_line(a), b, addend};
    return true;
  }

  bool affine(NodeId id) {
    fusion_ = {Op::kAffine, {kNone, kNone, kNone}, {}};
    Affine& terms = fusion_.affine;
    const Op op = graph_[id].op;
    auto [a, b, c] = graph_[id].operands;
    if (op == Op::kMultiply) {
      fusion_.operands[0] = peel_line(peel_factor(id, terms.weight));
    } else if (op != Op::kAdd && op != Op::kSubtract) {
      return false;
    } else if (graph_.is_constant(a) || graph_.is_constant(b)) {
      fusion_.operands[0] = peel_line(peel_term(id, terms.weight, terms.offset));
    } else {
      // Where the second operand can take a factor, the first takes what it cannot.
      const bool takes_factor = contracts(id) && has_constant(b, Op::kMultiply);
      if (op == Op::kAdd && is_line(b) && !takes_factor) std::swap(a, b);
      if (op == Op::kSubtract) terms.weight = -1;
      fusion_.operands = {peel_line(a), contracts(id) ? peel_factor(b, terms.weight) : b, kNone};
    }
    return true;
  }

  const Graph& graph_;
  const NodeTest& is_spare_;
  const NodeTest& is_near_tie_;
  NodeId last_ = kNone;
  Fusion fusion_;
};

}  // namespace

std::uint8_t tie_reach_below(Op op, std::uint8_t reach) {
  if (op == Op::kExp || op == Op::kStops) return 0;
  if (is_step(op) || reach == kEndlessReach) return kEndlessReach;
  if (op == Op::kSqrt || op == Op::kLog) return 3;
  return reach > 0 ? reach - 1 : 0;
}

Fusion fuse(const Graph& graph, NodeId id, const NodeTest& is_spare, const NodeTest& is_near_tie) {
  return Matcher(graph, is_spare, is_near_tie).match(id);
}

}  // namespace basketmc
