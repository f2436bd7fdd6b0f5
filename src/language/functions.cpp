#include "language/functions.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "language/indexing.h"
#include "language/input-functions.h"
#include "language/pooling.h"
#include "language/shock-functions.h"
#include "language/vector-functions.h"
#include "program/factoring.h"

namespace basketmc {
namespace {

int common_length(const Arguments& arguments) {
  int length = 1;
  for (const Value& argument : arguments) {
    if (length != 1 && argument.size() != 1 && argument.size() != length) {
      throw EquationError("Vectors of lengths " + std::to_string(length) + " and " +
                          std::to_string(argument.size()) +
                          " are combined; only a single number is recycled.");
    }
    length = std::max(length, argument.size());
  }
  return length;
}

// A result has the shape of any matrix from which it is made element by element.
int common_rows(const Arguments& arguments, int length) {
  int rows = 0;
  for (const Value& argument : arguments) {
    if (argument.size() == length) rows = std::max(rows, argument.rows);
  }
  return rows;
}

template <Op kOp>
NodeId binary(Graph& graph, NodeId a, NodeId b) {
  return graph.apply(kOp, a, b);
}

template <Op kOp>
NodeId swapped(Graph& graph, NodeId a, NodeId b) {
  return graph.apply(kOp, b, a);
}

NodeId negation(Graph& graph, NodeId a) { return graph.apply(Op::kEqual, a, graph.constant(0)); }

NodeId unequal(Graph& graph, NodeId a, NodeId b) {
  return negation(graph, graph.apply(Op::kEqual, a, b));
}

NodeId either(Graph& graph, NodeId a, NodeId b) {
  const NodeId not_a = negation(graph, a);
  return negation(graph, graph.apply(Op::kAnd, not_a, negation(graph, b)));
}

// Defined through the remainder, so that a = b * (a %/% b) + a %% b. The half absorbs rounding.
NodeId quotient(Graph& graph, NodeId a, NodeId b) {
  const NodeId multiple = graph.apply(Op::kSubtract, a, graph.apply(Op::kModulo, a, b));
  const NodeId ratio = graph.apply(Op::kDivide, multiple, b);
  return graph.apply(Op::kFloor, graph.apply(Op::kAdd, ratio, graph.constant(0.5)));
}

using Combine = NodeId (*)(Graph&, NodeId, NodeId);

// Element by element, from the left.
template <Combine kCombine, bool kLogical = false>
Value zip(Graph& graph, const Arguments& arguments) {
  Value result{Nodes(common_length(arguments)), kLogical};
  result.rows = common_rows(arguments, result.size());
  for (int i = 0; i < result.size(); ++i) {
    result.nodes[i] = std::accumulate(
        arguments.begin() + 1, arguments.end(), arguments[0][i],
        [&](NodeId so_far, const Value& next) { return kCombine(graph, so_far, next[i]); });
  }
  return result;
}

template <Combine kCombine>
Value scalar_logic(Graph& graph, const Arguments& arguments) {
  if (common_length(arguments) != 1) {
    throw EquationError("`&&` and `||` take single values; `&` and `|` take vectors.");
  }
  return zip<kCombine, true>(graph, arguments);
}

template <Op kOp>
Value each(Graph& graph, const Arguments& arguments) {
  Value result{arguments[0].nodes, false, arguments[0].rows};
  for (NodeId& node : result.nodes) node = graph.apply(kOp, node);
  return result;
}

Value concatenate(Graph& /*graph*/, const Arguments& arguments) {
  Value result{{}, true};
  for (const Value& argument : arguments) {
    result.nodes.insert(result.nodes.end(), argument.nodes.begin(), argument.nodes.end());
    result.logical = result.logical && argument.logical;
    check_length(result.size());
  }
  return result;
}

// Over all elements of all arguments.
template <Combine kCombine>
Value reduce(Graph& graph, const Arguments& arguments) {
  const Nodes all = concatenate(graph, arguments).nodes;
  return {{std::accumulate(all.begin() + 1, all.end(), all[0],
                           [&](NodeId a, NodeId b) { return kCombine(graph, a, b); })}};
}

template <Combine kCombine, int kIdentity>
Value reduce_logic(Graph& graph, const Arguments& arguments) {
  Arguments with_identity = arguments;
  with_identity.push_back({{graph.constant(kIdentity)}});
  return {reduce<kCombine>(graph, with_identity).nodes, true};
}

Value mean(Graph& graph, const Arguments& arguments) {
  const NodeId sum = reduce<binary<Op::kAdd>>(graph, arguments)[0];
  return {{graph.apply(Op::kDivide, sum, graph.constant(arguments[0].size()))}};
}

Value length(Graph& graph, const Arguments& arguments) {
  return {{graph.constant(arguments[0].size())}};
}

Value minus(Graph& graph, const Arguments& arguments) {
  if (arguments.size() == 2) return zip<binary<Op::kSubtract>>(graph, arguments);
  return zip<binary<Op::kMultiply>>(graph, {{{graph.constant(-1)}}, arguments[0]});
}

Value ceiling(Graph& graph, const Arguments& arguments) {
  return minus(graph, {each<Op::kFloor>(graph, {minus(graph, arguments)})});
}

Value rounded(Graph& graph, const Arguments& arguments) {
  const int digits = arguments.size() == 2 ? whole_constant(graph, arguments[1], "`digits`") : 0;
  const NodeId places = graph.constant(std::clamp(digits, -308, 308));
  return zip<binary<Op::kRound>>(graph, {arguments[0], {{places}}});
}

Value logical_not(Graph& graph, const Arguments& arguments) {
  return zip<binary<Op::kEqual>, true>(graph, {arguments[0], {{graph.constant(0)}}});
}

Value itself(Graph& /*graph*/, const Arguments& arguments) { return arguments[0]; }

Value select(Graph& graph, const Arguments& arguments) {
  Value result{Nodes(common_length(arguments)), arguments[1].logical && arguments[2].logical};
  result.rows = common_rows(arguments, result.size());
  for (int i = 0; i < result.size(); ++i) {
    result.nodes[i] = graph.apply(Op::kSelect, arguments[0][i], arguments[1][i], arguments[2][i]);
  }
  return result;
}

Value ifelse(Graph& graph, const Arguments& arguments) {
  if (common_length(arguments) != arguments[0].size()) {
    throw EquationError(
        "`ifelse()` with a single test would keep only the first element; use `if` and `else`.");
  }
  return select(graph, arguments);
}

// Keeps the top k in order by insertion, without branches.
Value largest(Graph& graph, const Arguments& arguments) {
  const int k = whole_constant(graph, arguments[1], "`k` in `largest(x, k)`");
  if (k < 1 || k > arguments[0].size()) {
    throw EquationError("`k` in `largest(x, k)` is " + std::to_string(k) + ", but `x` has length " +
                        std::to_string(arguments[0].size()) + ".");
  }
  Nodes top;
  for (NodeId next : arguments[0].nodes) {
    for (NodeId& kept : top) {
      const NodeId winner = graph.apply(Op::kMax, kept, next);
      next = graph.apply(Op::kMin, kept, next);
      kept = winner;
    }
    if (static_cast<int>(top.size()) < k) top.push_back(next);
  }
  return {{top.back()}};
}

// .crossing(log_terms, loadings, rising, guess): see `Crossing`.
Value crossing(Graph& graph, const Arguments& arguments) {
  const Value& terms = arguments[0];
  Crossing equation{
      {}, whole_constant(graph, arguments[2], "`rising`"), graph[arguments[3][0]].value};
  for (const NodeId loading : arguments[1].nodes) equation.loadings.push_back(graph[loading].value);
  if (arguments[1].size() != terms.size() || equation.rising < 1 ||
      equation.rising >= terms.size()) {
    throw EquationError("A crossing needs a loading for each term, and terms on both sides.");
  }
  return {{graph.crossing(equation, terms.nodes)}};
}

// rnorm(n) and runif(n): new draws at each call on each date, independent of all others.
template <Op kDistribution>
Value fresh_draws(Graph& graph, const Arguments& arguments) {
  const int count = whole_constant(graph, arguments[0], "The number of draws");
  check_length(count);
  Value result{Nodes(count)};
  for (NodeId& node : result.nodes) node = graph.draw(kDistribution);
  return result;
}

// .given(columns): those columns of the user's own paths.
Value given(Graph& graph, const Arguments& arguments) {
  Value result{arguments[0].nodes};
  for (NodeId& node : result.nodes)
    node = graph.draw(Op::kGiven, static_cast<int>(graph[node].value) - 1);
  return result;
}

// .stops(payoff, continuation, eligible)
Value stops(Graph& graph, const Arguments& arguments) {
  return {{graph.apply(Op::kStops, arguments[0][0], arguments[1][0], arguments[2][0])}, true};
}

// .combination(coefficients, terms): sum(coefficients * terms), with common factors taken out.
Value combination(Graph& graph, const Arguments& arguments) {
  if (arguments[0].size() != arguments[1].size()) {
    throw EquationError("A combination needs a coefficient for each term.");
  }
  return {{factored_dot(graph, arguments[0].nodes, arguments[1].nodes)}};
}

Value single(Graph& /*graph*/, const Arguments& arguments) {
  if (arguments[0].size() != 1) {
    throw EquationError("One number is needed, but the value has length " +
                        std::to_string(arguments[0].size()) + ".");
  }
  return arguments[0];
}

// Counts that are not held change with their means when the inputs move.
template <bool kHeld>
Value poisson_draws(Graph& graph, const Arguments& arguments) {
  const Value uniforms = fresh_draws<Op::kUniform>(graph, arguments);
  if (arguments[1].size() != 1 && arguments[1].size() != uniforms.size()) {
    throw EquationError("`rpois(n, lambda)` needs one `lambda`, or `n` of them.");
  }
  Value counts;
  for (int i = 0; i < uniforms.size(); ++i) {
    const NodeId mean = arguments[1][i % arguments[1].size()];
    counts.nodes.push_back(kHeld ? graph.count(uniforms[i], mean)
                                 : graph.apply(Op::kPoisson, uniforms[i], mean));
  }
  return counts;
}

// .draws(n): the path's first n normal draws, before any rotation or bridge.
Value first_draws(Graph& graph, const Arguments& arguments) {
  const int count = whole_constant(graph, arguments[0], "`n`");
  Value result;
  for (int k = 0; k < count; ++k) result.nodes.push_back(graph.draw(Op::kNormal, k));
  return result;
}

}  // namespace

Value constants(Graph& graph, const Numbers& numbers) {
  Value result{{}, numbers.logical, numbers.rows};
  for (const double value : numbers.values) result.nodes.push_back(graph.constant(value));
  return result;
}

const std::map<std::string, Function>& functions() {
  constexpr int kAny = Function::kAnyNumber;
  static const std::map<std::string, Function> table = {
      {"(", {1, 1, itself, Naming::kKept}},
      {"{", {1, 1, itself, Naming::kKept}},
      {"+", {1, 2, zip<binary<Op::kAdd>>, Naming::kElementwise}},
      {"-", {1, 2, minus, Naming::kElementwise}},
      {"*", {2, 2, zip<binary<Op::kMultiply>>, Naming::kElementwise}},
      {"/", {2, 2, zip<binary<Op::kDivide>>, Naming::kElementwise}},
      {"^", {2, 2, zip<binary<Op::kPower>>, Naming::kElementwise}},
      {"%%", {2, 2, zip<binary<Op::kModulo>>, Naming::kElementwise}},
      {"%/%", {2, 2, zip<quotient>, Naming::kElementwise}},
      {"%*%", {2, 2, matrix_product, Naming::kProduct}},
      {"<", {2, 2, zip<binary<Op::kLess>, true>, Naming::kElementwise}},
      {"<=", {2, 2, zip<binary<Op::kLessEqual>, true>, Naming::kElementwise}},
      {">", {2, 2, zip<swapped<Op::kLess>, true>, Naming::kElementwise}},
      {">=", {2, 2, zip<swapped<Op::kLessEqual>, true>, Naming::kElementwise}},
      {"==", {2, 2, zip<binary<Op::kEqual>, true>, Naming::kElementwise}},
      {"!=", {2, 2, zip<unequal, true>, Naming::kElementwise}},
      {"&", {2, 2, zip<binary<Op::kAnd>, true>, Naming::kElementwise}},
      {"|", {2, 2, zip<either, true>, Naming::kElementwise}},
      {"&&", {2, 2, scalar_logic<binary<Op::kAnd>>, Naming::kElementwise}},
      {"||", {2, 2, scalar_logic<either>, Naming::kElementwise}},
      {"!", {1, 1, logical_not, Naming::kElementwise}},
      {"[", {2, 2, nullptr}},
      {"[[", {2, 2, nullptr}},
      {":", {2, 2, sequence}},
      {"c", {1, kAny, concatenate, Naming::kJoined}},
      {"ifelse", {3, 3, ifelse, Naming::kChoice}},
      {"exp", {1, 1, each<Op::kExp>, Naming::kElementwise}},
      {"log", {1, 1, each<Op::kLog>, Naming::kElementwise}},
      {"sqrt", {1, 1, each<Op::kSqrt>, Naming::kElementwise}},
      {"abs", {1, 1, each<Op::kAbs>, Naming::kElementwise}},
      {"pnorm", {1, 1, each<Op::kNormalCdf>, Naming::kElementwise}},
      {"floor", {1, 1, each<Op::kFloor>, Naming::kElementwise}},
      {"ceiling", {1, 1, ceiling, Naming::kElementwise}},
      {"round", {1, 2, rounded, Naming::kElementwise}},
      {"pmax", {1, kAny, zip<binary<Op::kMax>>, Naming::kElementwise}},
      {"pmin", {1, kAny, zip<binary<Op::kMin>>, Naming::kElementwise}},
      {"max", {1, kAny, reduce<binary<Op::kMax>>, Naming::kOrderFree}},
      {"min", {1, kAny, reduce<binary<Op::kMin>>, Naming::kOrderFree}},
      {"sum", {1, kAny, reduce<binary<Op::kAdd>>, Naming::kOrderFree}},
      {"prod", {1, kAny, reduce<binary<Op::kMultiply>>, Naming::kOrderFree}},
      {"mean", {1, 1, mean, Naming::kOrderFree}},
      {"length", {1, 1, length, Naming::kOrderFree}},
      {"all", {1, kAny, reduce_logic<binary<Op::kAnd>, 1>, Naming::kOrderFree}},
      {"any", {1, kAny, reduce_logic<either, 0>, Naming::kOrderFree}},
      {"largest", {2, 2, largest, Naming::kOrderFree}},
      {"sort", {1, 2, sorted, Naming::kOrderFree}},
      {"rev", {1, 1, reversed, Naming::kReversed}},
      {"which.max", {1, 1, which_max, Naming::kPosition}},
      {"which.min", {1, 1, which_min, Naming::kPosition}},
      {"cumsum", {1, 1, running_sums, Naming::kRunning}},
      {"matrix", {2, 3, matrix}},
      {"approx", {3, 4, approx, Naming::kTable}},
      {"rnorm", {1, 1, fresh_draws<Op::kNormal>}},
      {"runif", {1, 1, fresh_draws<Op::kUniform>}},
      {"rpois", {2, 2, poisson_draws<true>, Naming::kElementwise}},
      {".free_rpois", {2, 2, poisson_draws<false>, Naming::kElementwise}},
      {"if", {3, 3, nullptr}},
      {"lag", {1, 1, nullptr}},
      {".select", {3, 3, select, Naming::kChoice}},
      {".crossing", {4, 4, crossing}},
      {".pooled", {3, 3, pooled}},
      {".stops", {3, 3, stops}},
      {".combination", {2, 2, combination}},
      {".lookup", {2, 2, model_lookup}},
      {".single", {1, 1, single, Naming::kKept}},
      {".labelled", {2, 2, itself, Naming::kBorrowed}},
      {".given", {1, 1, given}},
      {".held", {1, 1, each<Op::kCopy>, Naming::kElementwise}},
      {".gradient", {1, 2, derivatives}},
      {".count_gradient", {2, 2, count_derivatives}},
      {".jumps", {1, 1, jumps}},
      {".margins", {1, 1, comparison_margins}},
      {".smoothed", {2, 2, smoothed}},
      {".mock_smoothed", {1, 1, nullptr, Naming::kByPosition, mock_smoothed}},
      {".nudged", {2, 2, with_draws_nudged}},
      {".draws", {1, 1, first_draws}},
      {".summed", {1, 1, nullptr}},
      {".history", {1, 1, nullptr}},
      {".variance", {1, 1, nullptr, Naming::kByPosition, step_covariance}},
      {".covariance", {2, 2, nullptr, Naming::kByPosition, step_covariance}},
      {".loadings", {2, 2, nullptr, Naming::kByPosition, step_loadings}},
      {".correlated", {1, 1, nullptr, Naming::kByPosition, correlated}},
      {".weighted", {1, 1, nullptr, Naming::kByPosition, weighted}},
  };
  return table;
}

}  // namespace basketmc
