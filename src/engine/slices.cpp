#include "engine/slices.h"

#include <unordered_set>
#include <utility>

#include "engine/timeline.h"
#include "program/schedule.h"

namespace basketmc {
namespace {

using NodeSet = std::unordered_set<NodeId>;

struct Cut {
  NodeId end = 0;  // of the nodes made by this date
  Nodes state;
  Nodes outputs;
  Nodes increments;
  Nodes handed;
};

Nodes joined(Nodes a, const Nodes& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

// Calls `visit` once for each node that `wanted` needs, and goes on past it if that returns true.
template <class Visit>
void walk(const Graph& graph, Nodes wanted, Visit visit) {
  NodeSet seen;
  while (!wanted.empty()) {
    const NodeId id = wanted.back();
    wanted.pop_back();
    if (graph.is_constant(id) || !seen.insert(id).second || !visit(id)) continue;
    graph.for_each_operand(id, [&](NodeId operand) { wanted.push_back(operand); });
  }
}

// Adds to `state` the nodes before `start` that `wanted` needs, if it and `known` are given.
void add_needs(const Graph& graph, Nodes wanted, const Nodes& known, NodeId start, Nodes& state) {
  NodeSet given(state.begin(), state.end());
  given.insert(known.begin(), known.end());
  walk(graph, std::move(wanted), [&](NodeId id) {
    if (given.count(id) > 0) return false;
    if (id < start) state.push_back(id);
    return id >= start;
  });
}

// A state starts as the lagged variables, and gains whatever else turns out to be read later.
void complete_states(const Graph& graph, std::vector<Cut>& cuts) {
  for (auto date = static_cast<int>(cuts.size()) - 1; date >= 0; --date) {
    Cut& cut = cuts[date];
    const Cut next = date + 1 < static_cast<int>(cuts.size()) ? cuts[date + 1] : Cut{};
    add_needs(graph, joined(std::exchange(cut.state, {}), next.state), {}, cut.end, cut.state);
    const NodeId start = date > 0 ? cuts[date - 1].end : 0;
    add_needs(graph, cut.outputs, {}, start, cut.state);
    add_needs(graph, next.increments, next.state, start, cut.state);
  }
}

// The state, and all that the outputs need. An instruction with parts has no row of its own.
NodeSet in_view(const Graph& graph, const Cut& cut) {
  NodeSet nodes(cut.state.begin(), cut.state.end());
  walk(graph, cut.outputs, [&](NodeId id) {
    const bool has_parts = graph[id].op == Op::kTransform || graph[id].op == Op::kScatter;
    return has_parts || nodes.insert(id).second;
  });
  return nodes;
}

// Those of `nodes` that `wanted` reads, if the nodes for which `is_given` holds need no others.
template <class Given>
Nodes read_by(const Graph& graph, Nodes wanted, const NodeSet& nodes, Given is_given) {
  Nodes read;
  walk(graph, std::move(wanted), [&](NodeId id) {
    if (is_given(id)) return false;
    if (nodes.count(id) == 0) return true;
    read.push_back(id);
    return false;
  });
  return read;
}

// Sets what `cut` hands back, which must have been done for the `next`.
Slice schedule(const Graph& graph, Scheduler& scheduler, const Cut& last, Cut& cut,
               const Cut& next) {
  const NodeSet viewed = in_view(graph, cut);
  cut.handed = read_by(graph, cut.increments, viewed, [&](NodeId id) { return id < last.end; });
  const Nodes further = joined(next.increments, cut.handed);
  // A node with a second reader is not fused into its first. So the view must keep the nodes that
  // looking ahead reads, for both to give the same bits.
  const NodeSet given(next.handed.begin(), next.handed.end());
  const Nodes shared =
      read_by(graph, further, viewed, [&](NodeId id) { return given.count(id) > 0; });
  Slice slice{scheduler.run(cut.state, last.state),
              scheduler.run(joined(cut.outputs, shared), cut.state),
              scheduler.run(cut.handed, cut.state),
              scheduler.run(joined(cut.outputs, further), joined(cut.state, next.handed))};
  slice.view.outputs.resize(cut.outputs.size());
  return slice;
}

Slices slice_once(const Simulation& simulation, const std::vector<Output>& outputs,
                  const std::vector<Output>& increments, const std::function<void()>& poll) {
  Timeline timeline(simulation, poll);
  std::vector<Cut> cuts;
  for (const int date : simulation.layers.back().dates) {
    timeline.advance_to(date);
    Cut cut{0,
            timeline.lagged_below(),
            timeline.values(outputs),
            cuts.empty() ? Nodes{} : timeline.values(increments),
            {}};
    cut.end = timeline.graph().size();
    cuts.push_back(std::move(cut));
  }
  complete_states(timeline.graph(), cuts);

  Slices slices{std::vector<Slice>(cuts.size()), timeline.sites()};
  Scheduler scheduler(timeline.graph());
  const Cut none;
  for (std::size_t date = cuts.size(); date-- > 0;) {
    slices.dates[date] = schedule(timeline.graph(), scheduler, date > 0 ? cuts[date - 1] : none,
                                  cuts[date], date + 1 < cuts.size() ? cuts[date + 1] : none);
  }
  return slices;
}

}  // namespace

Slices slice(Simulation simulation, const std::vector<Output>& outputs,
             const std::vector<Output>& increments, const std::function<void()>& poll) {
  return with_full_initials(simulation,
                            [&] { return slice_once(simulation, outputs, increments, poll); });
}

}  // namespace basketmc
