#include "language/scope.h"

#include <algorithm>
#include <cmath>
#include <string_view>
#include <utility>

#include "language/functions.h"
#include "language/indexing.h"

namespace basketmc {
namespace {

// Unlike plain literals, string views are compared by their lengths first.
using namespace std::string_view_literals;

// Bounds the C++ stack that a chain of equations can use.
constexpr int kDeepestEvaluation = 2000;

bool is_call_to(const Expression& expression, std::string_view name) {
  return expression.kind == Expression::Kind::kCall && expression.name == name &&
         expression.arguments.size() == 1;
}

bool makes_draws(const Expression& call) {
  return call.name == "rnorm"sv || call.name == "runif"sv || call.name == "rpois"sv;
}

}  // namespace

void Build::check_work(double work) {
  if (work <= kMostWork) return;
  throw TooLarge(Limit::kProgram, "The simulation needs more than " +
                                      std::to_string(std::lround(kMostWork / 1e6)) +
                                      " million terms to write out a path over all its dates.");
}

void Build::check(const Value& value, const Site& site) {
  sites.push_back(site);
  for (const NodeId node : value.nodes) {
    if (!graph.is_constant(node)) {
      graph.check(node, static_cast<int>(sites.size()) - 1);
    } else if (!std::isfinite(graph[node].value)) {
      throw NotFinite(site);
    }
  }
}

Scope::Scope(Build& build, const Layer& layer, int index, std::map<std::string, Scope*> below)
    : build_(build),
      layer_(layer),
      index_(index),
      below_(std::move(below)),
      values_(layer.equations.size()),
      in_progress_(layer.equations.size()),
      pi_{{build.graph.constant(std::acos(-1.0))}},
      start_(build.graph.constant(0)) {
  Graph& graph = build.graph;
  if (!layer.assets.empty()) labeller_.emplace(graph, layer, index == 0);
  for (const auto& [name, numbers] : layer.parameters) given_[name] = from_numbers(numbers, name);
  for (const auto& [name, numbers] : layer.initial) initial_[name] = from_numbers(numbers, name);
  if (labeller_ && index == 0 && initial_.count("S") > 0) labeller_->mark_as_assets(initial_["S"]);
  for (const std::string& name : layer.inputs) {
    Value& value = given_.count(name) > 0 ? given_.at(name) : initial_.at(name);
    for (NodeId& node : value.nodes) node = graph.input(graph[node].value);
  }
  given_["t"] = given_["dt"] = given_[".part_dt"] = given_["step"] = {{graph.constant(0)}};
  for (const Equation& equation : layer.equations) {
    equation_of_.emplace(equation.variable, static_cast<int>(equation_of_.size()));
    collect_memory(equation.value);
  }
  remember_lagged();
}

Value Scope::from_numbers(const Numbers& numbers, const std::string& source) {
  return labeller_ ? labeller_->given(numbers, source) : constants(build_.graph, numbers);
}

void Scope::collect_memory(const Expression& expression) {
  if (is_call_to(expression, "lag")) {
    next_lagged_[{expression.arguments[0].name, expression.arguments[0].layer}] = std::nullopt;
  }
  if (is_call_to(expression, ".history")) {
    histories_.emplace_back(expression.arguments.data(), Value{});
  }
  if (is_call_to(expression, ".summed")) sums_[expression.arguments.data()] = std::nullopt;
  for (const Expression& argument : expression.arguments) collect_memory(argument);
}

void Scope::remember_lagged() {
  for (auto& [name, value] : next_lagged_) {
    try {
      const Value* current = name.second.empty() ? find_variable(name.first) : find_exported(name);
      if (current != nullptr) value = *current;
    } catch (const EquationError&) {
      // A variable may have no value today; that matters only if the first date asks for it.
      if (step_ > 0) throw;
    }
  }
}

void Scope::append_lagged(Nodes& nodes) const {
  for (const auto& [name, value] : next_lagged_) {
    if (value.has_value()) nodes.insert(nodes.end(), value->nodes.begin(), value->nodes.end());
  }
}

void Scope::advance(NodeId time, const Nodes& shocks, bool last, bool skipped) {
  Graph& graph = build_.graph;
  given_["dt"] = {{graph.apply(Op::kSubtract, time, start_)}};
  if (!skipped) start_ = time;
  given_[".part_dt"] = {{graph.apply(Op::kSubtract, time, given_["t"][0])}};
  if (!std::exchange(skipped_, skipped)) {
    drawn_.clear();
    for (auto& [part, sum] : sums_) sum.reset();
  }
  given_["t"] = {{time}};
  given_[".elapsed"] = {{build_.elapsed}};
  time_ = graph[time].value;
  given_["step"] = {{graph.constant(++step_)}};
  if (!shocks.empty()) given_["z"] = {shocks};
  lagged_ = next_lagged_;
  std::fill(values_.begin(), values_.end(), std::nullopt);

  for (auto& [argument, history] : histories_) {
    const Value today = evaluate(*argument);
    history.nodes.insert(history.nodes.end(), today.nodes.begin(), today.nodes.end());
    // A history is only ever an output, whose labels are those of one date.
    history.tags = today.tags;
  }
  if (!skipped) remember_lagged();
  if (skipped && !sums_.empty()) {
    // Sums need every part, and its draws must come in the order of a run that skips no date.
    const auto kept = next_lagged_;
    remember_lagged();
    next_lagged_ = kept;
  }
  for (int i = 0; last && i < static_cast<int>(values_.size()); ++i) evaluate_equation(i);
}

void Scope::skip(NodeId time) {
  start_ = given_["t"].nodes[0] = time;
  ++step_;
}

const Value* Scope::find_variable(const std::string& name) {
  const auto initial = initial_.find(name);
  if (step_ == 0 && initial != initial_.end()) return &initial->second;
  const auto equation = equation_of_.find(name);
  if (equation != equation_of_.end()) return &evaluate_equation(equation->second);
  const auto imported = layer_.imports.find(name);
  return imported == layer_.imports.end() ? nullptr : find_exported(*imported);
}

bool Scope::exports(const std::string& name) const {
  return std::find(layer_.exports.begin(), layer_.exports.end(), name) != layer_.exports.end();
}

const Value* Scope::find_exported(const Name& name) {
  const auto& [variable, layer] = name;
  const auto scope = below_.find(layer);
  if (scope == below_.end() || !scope->second->exports(variable)) {
    throw EquationError("No layer `" + layer + "` exports `" + variable + "`.");
  }
  const Value* value = scope->second->find_variable(variable);
  if (!labeller_ || value == nullptr || layer != "model"sv || scope->second->labeller_)
    return value;
  Value& marked = of_assets_[variable] = *value;
  labeller_->mark_as_assets(marked);
  return &marked;
}

const Value& Scope::evaluate_equation(int index) {
  std::optional<Value>& known = values_[index];
  if (known.has_value()) return *known;
  const Equation& equation = layer_.equations[index];
  const Site site{index_, index, time_};
  const int depth = build_.depth;
  try {
    if (in_progress_[index]) throw EquationError("It depends on itself.");
    in_progress_[index] = true;
    Value value = evaluate(equation.value);
    const auto initial = initial_.find(equation.variable);
    const int expected = initial == initial_.end() ? value.size() : initial->second.size();
    if (expected != value.size()) {
      if (expected == 1) {
        const SharedLabels labels = value.is_matrix() ? nullptr : value.tags.elements;
        throw InitialTooShort{index_, equation.variable, value.size(), labels};
      }
      throw EquationError("It has length " + std::to_string(value.size()) +
                          ", but its initial value has length " + std::to_string(expected) + ".");
    }
    if (labeller_ && initial != initial_.end()) labeller_->conform(value, initial->second);
    if (layer_.checked) build_.check(value, site);
    in_progress_[index] = false;
    return known.emplace(std::move(value));
  } catch (EquationError& error) {
    in_progress_[index] = false;
    build_.depth = depth;
    if (error.site.layer == kNone) error.site = site;
    throw;
  }
}

Value Scope::evaluate(const Expression& expression) {
  if (++build_.depth > kDeepestEvaluation) {
    throw EquationError("It and the equations it uses nest more than " +
                        std::to_string(kDeepestEvaluation) + " deep.");
  }
  Value value;
  switch (expression.kind) {
    case Expression::Kind::kNumbers:
      value = from_numbers(expression.numbers, {});
      break;
    case Expression::Kind::kName:
      value = evaluate_name(expression);
      break;
    case Expression::Kind::kCall:
      value = evaluate_call(expression);
      break;
  }
  --build_.depth;
  build_.work += value.size() + 2;
  Build::check_work(build_.work);
  return value;
}

const Value& Scope::evaluate_name(const Expression& expression) {
  const std::string& name = expression.name;
  const bool bare = expression.layer.empty();
  const auto given = given_.find(name);
  if (bare && given != given_.end()) return given->second;
  const Value* variable = bare ? find_variable(name) : find_exported({name, expression.layer});
  if (variable != nullptr) return *variable;
  if (bare && name == "pi"sv) return pi_;
  if (step_ == 0) throw EquationError("Its value today is needed, but it has no initial value.");
  throw EquationError("`" + name + "` is not defined.");
}

Value Scope::evaluate_call(const Expression& call) {
  const auto entry = functions().find(call.name);
  const auto count = static_cast<int>(call.arguments.size());
  if (entry == functions().end() || count < entry->second.fewest_arguments ||
      count > entry->second.most_arguments) {
    throw EquationError("`" + call.name + "` cannot be called like this.");
  }
  const Expression& first = call.arguments[0];
  if (call.name == "["sv || call.name == "[["sv) return evaluate_index(call);
  if (entry->second.lower != nullptr || entry->second.on_shocks != nullptr) {
    Arguments arguments;
    arguments.reserve(call.arguments.size());
    for (const Expression& argument : call.arguments) arguments.push_back(evaluate(argument));
    if (entry->second.on_shocks != nullptr) return entry->second.on_shocks(build_, arguments);
    return apply(entry->second, call, std::move(arguments));
  }
  if (call.name == "if"sv) return evaluate_if(call);
  if (call.name == ".summed"sv) return evaluate_summed(first);
  if (call.name == "lag"sv) {
    const std::optional<Value>& value = lagged_[{first.name, first.layer}];
    if (value.has_value()) return *value;
    throw EquationError("`" + first.name + "` has no initial value.");
  }
  for (const auto& [argument, history] : histories_) {
    if (argument == &first && history.size() > 0) return history;
  }
  throw EquationError("There is no history before the first date.");
}

Value Scope::apply(const Function& function, const Expression& call, Arguments arguments) {
  Tags tags;
  if (labeller_) tags = labeller_->line_up(function.naming, arguments, call.argument_names);
  Value value =
      makes_draws(call) ? evaluate_draws(call, arguments) : function.lower(build_.graph, arguments);
  // The label of a single number is not that of a vector made from it, as by `:`.
  const bool spread =
      function.naming != Naming::kJoined && value.size() > 1 && !any_vector(arguments);
  value.tags = spread ? Tags{} : std::move(tags);
  return value;
}

Value Scope::evaluate_index(const Expression& call) {
  const Expression& first = call.arguments[0];
  // A vector with an element for each date is indexed in place, or time would grow as dates^2.
  const bool named = first.kind == Expression::Kind::kName;
  Value computed;
  Value& made = first.kind == Expression::Kind::kNumbers ? indexed_[&first] : computed;
  if (!named && made.size() == 0) made = evaluate(first);
  const Value index = evaluate(call.arguments[1]);
  const Value& vector = named ? evaluate_name(first) : made;
  Value value = labeller_ ? labeller_->index(vector, index) : subset(build_.graph, vector, index);
  if (call.name == "[["sv && value.size() != 1) {
    throw EquationError("`[[` picks one element; `[` picks several.");
  }
  return value;
}

// All parts of one step share their draws, so a jump that has happened does not vanish again.
Value Scope::evaluate_draws(const Expression& call, const Arguments& arguments) {
  Graph& graph = build_.graph;
  const int unused = graph.next_dimension();
  const int first = summing_ ? unused : drawn_.emplace(&call, unused).first->second;
  graph.reserve_dimensions(first);
  Value draws = functions().at(call.name).lower(graph, arguments);
  const int after = graph.next_dimension();
  graph.reserve_dimensions(sums_.empty() ? std::max(unused, after) : unused + after - first);
  // A user's model may draw its own diffusion, which then counts among the step's shocks.
  if (index_ == 0 && layer_.checked && call.name == "rnorm"sv) {
    build_.step_draws.insert(build_.step_draws.end(), draws.nodes.begin(), draws.nodes.end());
  }
  return draws;
}

// .summed(part): the sum over the parts into which skipped dates cut a step. Each lasts `.part_dt`
// and has the draws that it would have as a step, so longer steps keep a path's jumps.
Value Scope::evaluate_summed(const Expression& part) {
  const bool outer = std::exchange(summing_, true);
  Value value = evaluate(part);
  summing_ = outer;
  std::optional<Value>& sum = sums_.at(&part);
  for (int i = 0; sum.has_value() && i < value.size(); ++i) {
    value.nodes[i] = build_.graph.apply(Op::kAdd, (*sum)[i], value[i]);
  }
  return sum.emplace(std::move(value));
}

// As in R, a branch that is never taken is not evaluated.
Value Scope::evaluate_if(const Expression& call) {
  const std::vector<Expression>& parts = call.arguments;
  Graph& graph = build_.graph;
  const Value test = evaluate(parts[0]);
  if (test.size() != 1) {
    throw EquationError("The condition of `if` has length " + std::to_string(test.size()) +
                        "; use `ifelse()`, `all()` or `any()`.");
  }
  if (graph.is_constant(test[0]) && !std::isnan(graph[test[0]].value)) {
    return evaluate(parts[graph[test[0]].value != 0 ? 1 : 2]);
  }
  Arguments arguments = {test, evaluate(parts[1]), evaluate(parts[2])};
  if (arguments[1].size() != arguments[2].size()) {
    throw EquationError("The branches of `if` have lengths " + std::to_string(arguments[1].size()) +
                        " and " + std::to_string(arguments[2].size()) + ".");
  }
  return apply(functions().at(".select"), call, std::move(arguments));
}

}  // namespace basketmc
