// Walks the dates once, evaluating each layer on its own dates into one graph.
#pragma once

#include <cstddef>
#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "engine/simulation.h"
#include "language/scope.h"
#include "model/shocks.h"

namespace basketmc {

class Timeline {
 public:
  // Takes back all that is added to the timeline during its life.
  class Undo {
   public:
    explicit Undo(Timeline& timeline);
    Undo(const Undo&) = delete;
    Undo& operator=(const Undo&) = delete;
    ~Undo();

   private:
    Timeline& timeline_;
    Build build_;
    std::map<std::string, Scope*> by_name_;
    std::size_t layers_;
  };

  Timeline(const Simulation& simulation, const std::function<void()>& poll);

  void advance_to(int date);
  // Evaluates a further layer once, after all dates.
  void add_on_last_date(const Layer& layer);
  // Builds only some `dates`, and the first and last of each layer. The result has no
  // meaning, but each of them takes about the operations that it takes among all the others.
  void advance_over(const std::vector<int>& dates, double stride);

  // Variables as they stand now. The run stops if one of them is ever not finite.
  Nodes values(const std::vector<Output>& outputs);
  // The labels of one of those. A matrix has none, since it reaches R as a vector.
  Tags tags(const Output& output);
  // The last layer's `Matcher::doubt()`.
  std::optional<std::string> doubt() const { return scopes_.back().doubt(); }
  // What the layers below the last remember for their next dates.
  Nodes lagged_below() const;

  // The date to which each draw belongs, if no bridge mixes them.
  const std::vector<int>& dimension_dates() const { return dimension_dates_; }

  Graph& graph() { return build_.graph; }
  const std::vector<Site>& sites() const { return build_.sites; }
  double work() const { return build_.work; }

 private:
  Scope& add_scope(const Layer& layer);
  NodeId time_of(int date);

  const Simulation& simulation_;
  const std::function<void()>& poll_;
  Build build_;
  Shocks shocks_;
  std::deque<Scope> scopes_;
  // A name stands for the latest layer that has it, so several trades can follow one model.
  std::map<std::string, Scope*> by_name_;
  std::vector<std::size_t> done_;  // the dates of each layer
  std::vector<int> dimension_dates_;
  int next_date_ = 0;
  int step_start_ = 0;
  double polled_work_ = 0;
};

// Calls `build` again, with longer initial values, for as long as it finds one too short.
template <class Build>
auto with_full_initials(Simulation& simulation, Build build) {
  while (true) {
    try {
      return build();
    } catch (const InitialTooShort& request) {
      Numbers& initial = simulation.layers[request.layer].initial[request.variable];
      initial.values = std::vector<double>(request.length, initial.values[0]);
      initial.tags = {request.labels};
    }
  }
}

}  // namespace basketmc
