#include "program/gradient.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

namespace basketmc {
namespace {

class ReversePass {
 public:
  // Nodes before the first input cannot depend on any, so the pass covers only those after it.
  ReversePass(Graph& graph, NodeId first, NodeId last, bool through_held)
      : graph_(graph),
        through_held_(through_held),
        first_(first),
        zero_(graph.constant(0)),
        one_(graph.constant(1)),
        roles_(last - first + 1, Role::kUnaffected),
        risky_(roles_.size()),
        adjoints_(roles_.size(), {zero_, zero_}) {}

  Nodes run(const Nodes& results, const Nodes& weights, const Nodes& inputs) {
    const NodeId result = *std::max_element(results.begin(), results.end());
    for (const NodeId input : inputs) roles_[input - first_] = Role::kInput;
    for (NodeId id = first_; id <= result; ++id) classify(id);
    for (std::size_t i = 0; i < results.size(); ++i)
      add(results[i], times({one_, one_}, weights[i]));
    for (NodeId id = result; id >= first_; --id) {
      if (!gathered_.empty() && gathered_.rbegin()->first.first == id) reverse_gathers(id);
      if (roles_[id - first_] != Role::kAffected) continue;
      if (graph_[id].op == Op::kTransform) {
        reverse_transform(id);
      } else if (graph_[id].op == Op::kScatter) {
        throw NoDerivative();
      } else if (!is_zero(term(id))) {
        reverse(id);
      }
    }
    Nodes derivatives;
    for (const NodeId input : inputs) derivatives.push_back(adjoint(input));
    return derivatives;
  }

 private:
  enum class Role : std::uint8_t { kUnaffected, kAffected, kInput };

  // A known factor times a node. Known factors cost a path nothing until two terms are added.
  struct Term {
    NodeId factor, node;
  };

  struct Gathers {
    NodeId any = kNone;  // one of them
    Nodes terms;         // the position and the adjoint of each
  };

  bool affected(NodeId id) const {
    return id >= first_ && roles_[id - first_] != Role::kUnaffected;
  }

  Term term(NodeId id) const {
    const auto index = static_cast<std::size_t>(id - first_);
    return index < adjoints_.size() ? adjoints_[index] : Term{zero_, zero_};
  }

  bool is_zero(Term term) const { return term.factor == zero_ || term.node == zero_; }

  NodeId value(Term term) { return graph_.apply(Op::kChain, term.factor, term.node); }

  NodeId adjoint(NodeId id) { return value(term(id)); }

  Term times(Term term, NodeId by, Op product = Op::kMultiply) {
    if (graph_.is_constant(by) && std::isfinite(graph_[by].value)) {
      const NodeId factor = graph_.apply(Op::kMultiply, term.factor, by);
      // The factors of a long chain might overflow where the whole does not.
      const double size = std::abs(graph_[factor].value);
      const bool moderate = size < 1e100 && (size > 1e-100 || graph_[by].value == 0);
      return moderate ? Term{factor, term.node} : Term{by, value(term)};
    }
    return {term.factor, graph_.apply(product, term.node, by)};
  }

  void classify(NodeId id) {
    const Node& node = graph_[id];
    bool risky = node.op == Op::kLog || node.op == Op::kSqrt || node.op == Op::kPower ||
                 (node.op == Op::kDivide && !graph_.is_constant(node.operands[1]));
    bool reached = false;
    graph_.for_each_operand(id, [&](NodeId operand) {
      reached = reached || affected(operand);
      risky = risky || (operand >= first_ && risky_[operand - first_]);
    });
    risky_[id - first_] = risky;
    if (is_step(node.op) || (node.op == Op::kCopy && !through_held_)) return;
    if (reached && roles_[id - first_] != Role::kInput) roles_[id - first_] = Role::kAffected;
  }

  void add(NodeId id, Term more) {
    if (!affected(id) || is_zero(more)) return;
    Term& sum = adjoints_[id - first_];
    if (is_zero(sum)) {
      sum = more;
    } else if (sum.node == more.node) {
      sum.factor = graph_.apply(Op::kAdd, sum.factor, more.factor);
    } else if (sum.factor == more.factor) {
      sum.node = graph_.apply(Op::kAdd, sum.node, more.node);
    } else {
      sum = {one_, graph_.apply(Op::kAdd, value(sum), value(more))};
    }
  }

  // Where a value may be NaN or infinite on a branch that is not taken, 0 times it must be 0.
  Op guard(NodeId id) const { return risky_[id - first_] ? Op::kChain : Op::kMultiply; }

  void add_either(NodeId id, NodeId test, NodeId if_true, NodeId if_false) {
    // A variance that is found from the shocks should not add jumps of its own to the payoff.
    if (through_held_) test = graph_.apply(Op::kCopy, test);
    const auto [factor, node] = term(id);
    if (affected(if_true)) add(if_true, {factor, graph_.apply(Op::kSelect, test, node, zero_)});
    if (affected(if_false)) add(if_false, {factor, graph_.apply(Op::kSelect, test, zero_, node)});
  }

  NodeId inverse(NodeId a) { return graph_.apply(Op::kDivide, graph_.constant(1), a); }

  void reverse(NodeId id) {
    const Op op = graph_[id].op;
    const auto [a, b, c] = graph_[id].operands;
    switch (op) {
      case Op::kAdd:
      case Op::kSubtract:
        add(a, term(id));
        add(b, times(term(id), graph_.constant(op == Op::kAdd ? 1 : -1)));
        break;
      case Op::kMax:
      case Op::kMin:
        reverse_extreme(id, a, b);
        break;
      case Op::kSelect:
        add_either(id, a, b, c);
        break;
      case Op::kSqrt:
        add(a, times(times(term(id), inverse(id), Op::kChain), graph_.constant(0.5)));
        break;
      case Op::kDivide: {
        const Term over = times(term(id), inverse(b), guard(id));
        add(a, over);
        if (affected(b)) add(b, times(times(over, id, Op::kChain), graph_.constant(-1)));
        break;
      }
      case Op::kGather:
        collect_gather(id);
        break;
      case Op::kPart:
        break;  // its transform collects the adjoint
      default:
        if (a == kNone || affected(c)) throw NoDerivative();
        if (affected(a)) add(a, times(term(id), first_partial(id), guard(id)));
        if (affected(b)) add(b, times(term(id), second_partial(id), guard(id)));
    }
  }

  // Known values that tie share the derivative, as they would in a central difference.
  void reverse_extreme(NodeId id, NodeId a, NodeId b) {
    if (graph_.is_constant(id) && graph_[a].value == graph_[b].value) {
      for (const NodeId operand : {a, b}) add(operand, times(term(id), graph_.constant(0.5)));
    } else if (graph_[id].op == Op::kMax) {
      add_either(id, graph_.apply(Op::kLess, a, b), b, a);
    } else {
      add_either(id, graph_.apply(Op::kLess, b, a), b, a);
    }
  }

  NodeId first_partial(NodeId id) {
    constexpr double kDensityAtZero = 0.3989422804014326779;
    const auto [a, b, c] = graph_[id].operands;
    switch (graph_[id].op) {
      case Op::kMultiply:
      case Op::kChain:
        return b;
      case Op::kPower: {
        const NodeId lower = graph_.apply(Op::kSubtract, b, graph_.constant(1));
        return graph_.apply(Op::kMultiply, b, graph_.apply(Op::kPower, a, lower));
      }
      case Op::kCopy:
      case Op::kModulo:
        return graph_.constant(1);
      case Op::kInterpolate: {
        const int table = graph_[id].detail;
        const NodeId cell = graph_.look_up(Op::kCell, table, a);
        return graph_.look_up(Op::kGather, graph_.slopes_of(table), cell);
      }
      case Op::kExp:
        return id;
      case Op::kLog:
        return inverse(a);
      case Op::kAbs: {
        const NodeId negative = graph_.apply(Op::kLess, a, zero_);
        const NodeId down = graph_.constant(-1);
        return graph_.apply(Op::kSelect, negative, down, graph_.constant(1));
      }
      case Op::kNormalCdf: {
        const NodeId exponent = graph_.scale(-0.5, graph_.apply(Op::kMultiply, a, a));
        return graph_.scale(kDensityAtZero, graph_.apply(Op::kExp, exponent));
      }
      default:
        throw NoDerivative();
    }
  }

  NodeId second_partial(NodeId id) {
    const auto [a, b, c] = graph_[id].operands;
    switch (graph_[id].op) {
      case Op::kMultiply:
      case Op::kChain:
        return a;
      case Op::kPower:
        return graph_.apply(Op::kChain, id, graph_.apply(Op::kLog, a));
      case Op::kModulo:
        return graph_.scale(-1, graph_.apply(Op::kFloor, graph_.apply(Op::kDivide, a, b)));
      default:
        throw NoDerivative();
    }
  }

  void reverse_transform(NodeId id) {
    const int matrix = graph_[id].detail;
    Nodes parts(graph_.matrices()[matrix].rows);
    for (int row = 0; row < static_cast<int>(parts.size()); ++row)
      parts[row] = adjoint(id + 1 + row);
    const Nodes inputs = graph_.list(graph_[id]);
    const Nodes pulled = graph_.transform(graph_.transposed(matrix), parts);
    for (std::size_t i = 0; i < inputs.size(); ++i) add(inputs[i], {one_, pulled[i]});
  }

  // All gathers from a table share one scatter, which waits until the pass reaches its entries.
  void collect_gather(NodeId id) {
    const Node& node = graph_[id];
    const Nodes& entries = graph_.list(node);
    Gathers& gathers = gathered_[{*std::max_element(entries.begin(), entries.end()), node.detail}];
    gathers.any = id;
    gathers.terms.insert(gathers.terms.end(), {node.operands[0], adjoint(id)});
  }

  void reverse_gathers(NodeId last_entry) {
    const auto due = gathered_.lower_bound({last_entry, 0});
    for (auto table = due; table != gathered_.end(); ++table) {
      const Nodes entries = graph_.list(graph_[table->second.any]);
      const Nodes sums = graph_.scatter(static_cast<int>(entries.size()), table->second.terms);
      for (std::size_t i = 0; i < entries.size(); ++i) add(entries[i], {one_, sums[i]});
    }
    gathered_.erase(due, gathered_.end());
  }

  Graph& graph_;
  bool through_held_;
  NodeId first_;
  NodeId zero_;
  NodeId one_;
  std::vector<Role> roles_;
  std::vector<bool> risky_;
  std::vector<Term> adjoints_;
  std::map<std::pair<NodeId, int>, Gathers> gathered_;  // by last entry and table
};

}  // namespace

Nodes gradient(Graph& graph, NodeId result, const Nodes& inputs, bool through_held) {
  return weighted_gradient(graph, {result}, {graph.constant(1)}, inputs, through_held);
}

Nodes weighted_gradient(Graph& graph, const Nodes& results, const Nodes& weights,
                        const Nodes& inputs, bool through_held) {
  if (inputs.empty()) return {};
  const auto [first, last] = std::minmax_element(inputs.begin(), inputs.end());
  const NodeId end = std::max(*last, *std::max_element(results.begin(), results.end()));
  return ReversePass(graph, *first, end, through_held).run(results, weights, inputs);
}

std::vector<bool> may_jump(const Graph& graph, const Nodes& results, const Nodes& smoothed) {
  enum Reach : std::uint8_t { kUnused, kUsed, kUnderStep };
  std::vector<Reach> reach(graph.size(), kUnused);
  for (const NodeId id : results) reach[id] = kUsed;
  for (NodeId id = graph.size() - 1; id >= 0; --id) {
    const Node& node = graph[id];
    if (reach[id] == kUnused || node.op == Op::kCopy) continue;
    // An interpolation is continuous from one cell to the next.
    const bool steps =
        !node.known && node.op != Op::kCell && (is_step(node.op) || node.op == Op::kModulo);
    Reach passed_on = steps ? kUnderStep : reach[id];
    if (steps && std::binary_search(smoothed.begin(), smoothed.end(), id)) passed_on = kUsed;
    graph.for_each_operand(
        id, [&](NodeId operand) { reach[operand] = std::max(reach[operand], passed_on); });
    if (node.op == Op::kSelect) reach[node.operands[0]] = kUnderStep;
  }
  std::vector<bool> jumps;
  for (const NodeId input : graph.inputs()) jumps.push_back(reach[input] == kUnderStep);
  return jumps;
}

}  // namespace basketmc
