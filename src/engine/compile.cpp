#include "engine/compile.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "program/rewrite.h"
#include "program/schedule.h"

namespace basketmc {
namespace {

// About 30 MB. A larger graph takes far longer to run than to build again. Scenarios share their
// draws in one program up to the same size, which pays even when its rows outgrow the cache.
constexpr int kMostReusedNodes = 1 << 19;

}  // namespace

Unrolled::Unrolled(Simulation simulation, std::function<void()> poll)
    : simulation_(std::move(simulation)), poll_(std::move(poll)) {
  with_full_initials(simulation_, [this] {
    timeline_ = std::make_unique<Timeline>(simulation_, poll_);
    timeline_->advance_to(static_cast<int>(times().size()) - 1);
  });
}

// A layer with no date evaluates its variables when they are read, and would keep their nodes.
bool Unrolled::is_reusable() const {
  const auto has_dates = [](const Layer& layer) { return !layer.dates.empty(); };
  return timeline_->graph().size() <= kMostReusedNodes &&
         std::all_of(simulation_.layers.begin(), simulation_.layers.end(), has_dates);
}

Compiler::Compiler(Unrolled& unrolled, const Query& query, bool reuse)
    : timeline_(unrolled.timeline()), scenarios_(query.scenarios) {
  if (reuse) undo_.emplace(timeline_);
  for (const Layer& layer : query.layers) timeline_.add_on_last_date(layer);
  for (const Output& output : query.outputs) {
    const Nodes nodes = timeline_.values({output});
    outputs_.insert(outputs_.end(), nodes.begin(), nodes.end());
    lengths_.push_back(static_cast<int>(nodes.size()));
    tags_.push_back(timeline_.tags(output));
  }
  doubt_ = timeline_.doubt();
  for (const NodeId input : timeline_.graph().inputs()) {
    unmoved_.push_back(timeline_.graph()[input].value);
  }
  if (scenarios_.empty()) {
    std::vector<int>& all = scenarios_.emplace_back().elements;
    all.resize(outputs_.size());
    std::iota(all.begin(), all.end(), 0);
    timeline_.graph().finish();
  }
}

std::size_t Compiler::cells() const {
  std::size_t count = 0;
  for (const Scenario& scenario : scenarios_) count += scenario.elements.size();
  return count;
}

std::optional<Compiled> Compiler::next() {
  const std::size_t first = done_;
  if (first == scenarios_.size()) return std::nullopt;
  const bool copies =
      !timeline_.graph().is_finished() && timeline_.graph().size() <= kMostReusedNodes;
  std::size_t together = 1;
  if (copies && first + 1 < scenarios_.size()) {
    const Nodes needed = ancestors(timeline_.graph(), nodes_of(scenarios_[first]), true);
    together = std::max<std::size_t>(kMostReusedNodes / needed.size(), 1);
  }
  done_ = std::min(first + together, scenarios_.size());
  return Compiled{copies ? side_by_side(first, done_) : shifted(scenarios_[first]),
                  timeline_.sites()};
}

Nodes Compiler::nodes_of(const Scenario& scenario) const {
  Nodes nodes;
  for (const int element : scenario.elements) nodes.push_back(outputs_.at(element));
  return nodes;
}

std::vector<double> Compiler::shifts_of(const Scenario& scenario) const {
  std::vector<double> shifts(unmoved_.size());
  for (std::size_t i = 0; i < scenario.inputs.size(); ++i) {
    shifts.at(scenario.inputs[i]) += scenario.shifts.at(i);
  }
  return shifts;
}

// The same nodes with new numbers, for a graph that is too large to copy.
Program Compiler::shifted(const Scenario& scenario) {
  Graph& graph = timeline_.graph();
  if (std::exchange(moved_, !scenario.inputs.empty()) || moved_) {
    std::vector<double> values = shifts_of(scenario);
    for (std::size_t i = 0; i < values.size(); ++i) values[i] += unmoved_[i];
    graph.set_inputs(values);
  }
  return Scheduler(graph).run(nodes_of(scenario));
}

// A copy of the nodes for each scenario. They share those that no moved input reaches.
Program Compiler::side_by_side(std::size_t first, std::size_t end) {
  const Timeline::Undo undo(timeline_);
  Graph& graph = timeline_.graph();
  Nodes cells;
  for (std::size_t i = first; i < end; ++i) {
    const Nodes copies = specialised(graph, nodes_of(scenarios_[i]), shifts_of(scenarios_[i]));
    cells.insert(cells.end(), copies.begin(), copies.end());
  }
  return Scheduler(graph).run(cells);
}

}  // namespace basketmc
