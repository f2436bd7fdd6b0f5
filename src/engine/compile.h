// A simulation's graph is built once. Each query of it becomes one program, or a few.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "engine/simulation.h"
#include "engine/timeline.h"
#include "program/program.h"

namespace basketmc {

// Some elements of a query's outputs, with some inputs moved.
struct Scenario {
  std::vector<int> inputs;
  std::vector<double> shifts;
  std::vector<int> elements;
};

struct Query {
  std::vector<Layer> layers;  // further ones, which are evaluated on the last date
  std::vector<Output> outputs;
  std::vector<Scenario> scenarios;  // if empty, all elements with no input moved
};

struct Compiled {
  Program program;
  std::vector<Site> sites;  // by the label that a failed run returns
};

// A simulation with all its dates written out.
class Unrolled {
 public:
  // `poll` is called now and then, and may throw to abandon the work.
  Unrolled(Simulation simulation, std::function<void()> poll);
  Unrolled(const Unrolled&) = delete;
  Unrolled& operator=(const Unrolled&) = delete;

  // Can it answer further queries? Each takes a copy of the graph, which must therefore be small.
  bool is_reusable() const;
  const std::vector<double>& times() const { return simulation_.shocks.times; }
  Timeline& timeline() { return *timeline_; }

 private:
  Simulation simulation_;
  std::function<void()> poll_;
  std::unique_ptr<Timeline> timeline_;
};

// Compiles one query. Its cells are the elements of each scenario in turn.
class Compiler {
 public:
  // With `reuse`, the graph is afterwards as it was before. `query` must outlive the compiler.
  Compiler(Unrolled& unrolled, const Query& query, bool reuse);

  // The program of the next scenarios, or nothing if there are no more.
  std::optional<Compiled> next();

  std::size_t cells() const;
  const std::vector<int>& lengths() const { return lengths_; }  // of each output variable
  const std::vector<Tags>& tags() const { return tags_; }       // likewise
  const std::optional<std::string>& doubt() const { return doubt_; }

 private:
  Nodes nodes_of(const Scenario& scenario) const;
  std::vector<double> shifts_of(const Scenario& scenario) const;
  Program shifted(const Scenario& scenario);
  Program side_by_side(std::size_t first, std::size_t end);

  Timeline& timeline_;
  std::optional<Timeline::Undo> undo_;
  std::vector<Scenario> scenarios_;
  std::vector<double> unmoved_;  // the inputs' values
  Nodes outputs_;
  std::vector<int> lengths_;
  std::vector<Tags> tags_;
  std::optional<std::string> doubt_;
  std::size_t done_ = 0;
  bool moved_ = false;
};

}  // namespace basketmc
