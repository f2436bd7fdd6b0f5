// Evaluates one layer's equations, date after date, into graph nodes. An equation is evaluated when
// its value is first needed, so the order in which they are written does not matter.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "language/expression.h"
#include "language/functions.h"
#include "language/labelling.h"
#include "model/shocks.h"
#include "program/graph.h"

namespace basketmc {

// What the scopes of one simulation share.
struct Build {
  // Folded and shared operations add no nodes but still take time, so they have a limit too.
  static constexpr double kMostWork = 6e7;

  // Throws TooLarge if so much work passes the limit.
  static void check_work(double work);

  Graph graph;
  std::vector<Site> sites;  // indexed by the labels given to Graph::check()
  Nodes step_draws;         // the independent normals behind the latest `z`
  Shocks* shocks = nullptr;
  NodeId elapsed = kNone;  // the time by which theta moves today on
  int depth = 0;
  double work = 0;
  double stride = 1;  // the dates that each one stands for, where only a sample is built

  // Has the run stop, naming `site`, if `value` is ever NaN or infinite.
  void check(const Value& value, const Site& site);
};

// One initial number stands for every element, but how many there are shows only when the equation
// is evaluated. The build then starts again with the number repeated.
struct InitialTooShort {
  int layer;
  std::string variable;
  int length;
  SharedLabels labels;
};

class Scope {
 public:
  // `below` holds the layers that this one can read, by name.
  Scope(Build& build, const Layer& layer, int index, std::map<std::string, Scope*> below);

  // Evaluates the next date. `shocks` is the value of `z`, for a model. On the last date every
  // variable is evaluated, so that it keeps its value when the layers below move on. A date
  // that is `skipped` is not remembered, so the next one starts from the same date as this one.
  void advance(NodeId time, const Nodes& shocks, bool last, bool skipped);

  // Counts the next date without evaluating it.
  void skip(NodeId time);

  // The value on the current date; before the first date, the initial value.
  const Value* find_variable(const std::string& name);

  // Adds the values that lag() will read on the next date.
  void append_lagged(Nodes& nodes) const;

  std::optional<std::string> doubt() const { return labeller_ ? labeller_->doubt() : std::nullopt; }

 private:
  using Name = std::pair<std::string, std::string>;  // a variable and, unless it is bare, its layer

  bool exports(const std::string& name) const;
  const Value* find_exported(const Name& name);
  void collect_memory(const Expression& expression);
  const Value& evaluate_equation(int index);
  Value evaluate(const Expression& expression);
  const Value& evaluate_name(const Expression& expression);
  Value evaluate_call(const Expression& call);
  Value evaluate_index(const Expression& call);
  Value apply(const Function& function, const Expression& call, Arguments arguments);
  Value from_numbers(const Numbers& numbers, const std::string& source);
  Value evaluate_if(const Expression& call);
  Value evaluate_draws(const Expression& call, const Arguments& arguments);
  Value evaluate_summed(const Expression& part);
  void remember_lagged();

  Build& build_;
  const Layer& layer_;
  int index_;
  std::map<std::string, Scope*> below_;
  std::optional<Labeller> labeller_;        // in a layer with `assets`
  std::map<std::string, Value> of_assets_;  // a built-in model's variables, with their labels
  std::map<std::string, int> equation_of_;
  std::map<std::string, Value> given_;  // parameters, `z`, `t` and the like
  std::map<std::string, Value> initial_;
  std::map<Name, std::optional<Value>> lagged_;
  std::map<Name, std::optional<Value>> next_lagged_;
  // The argument of each .history() call, with its values on the dates so far.
  std::vector<std::pair<const Expression*, Value>> histories_;
  std::map<const Expression*, Value> indexed_;  // the vectors of numbers that `[` has read
  std::vector<std::optional<Value>> values_;
  std::vector<bool> in_progress_;
  // The first dimension of each call that draws, since the last date that was not skipped.
  std::map<const Expression*, int> drawn_;
  // The argument of each .summed() call, with its sum since that date.
  std::map<const Expression*, std::optional<Value>> sums_;
  bool summing_ = false;
  Value pi_;
  NodeId start_;  // that date's time
  bool skipped_ = false;
  double time_ = 0;
  int step_ = 0;
};

}  // namespace basketmc
