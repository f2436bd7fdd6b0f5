#include "engine/compile.h"

#include <cstddef>
#include <deque>
#include <utility>

#include "language/scope.h"
#include "program/schedule.h"

namespace basketmc {
namespace {

Compiled compile_once(const Simulation& simulation, const std::function<void()>& poll) {
  const std::vector<double>& times = simulation.shocks.times;
  Build build;
  Shocks shocks(build.graph, simulation.shocks);
  std::deque<Scope> scopes;
  for (const Layer& layer : simulation.layers) {
    const auto index = static_cast<int>(scopes.size());
    scopes.emplace_back(build, layer, index, scopes.empty() ? nullptr : &scopes.back());
  }

  constexpr double kWorkBetweenPolls = 1e5;
  double next_poll = kWorkBetweenPolls;
  std::vector<std::size_t> done(scopes.size(), 0);
  for (int date = 0; date < static_cast<int>(times.size()); ++date) {
    for (std::size_t i = 0; i < scopes.size(); ++i) {
      const std::vector<int>& dates = simulation.layers[i].dates;
      if (done[i] == dates.size() || dates[done[i]] != date) continue;
      const bool last = ++done[i] == dates.size();
      scopes[i].advance(times[date], i == 0 && date > 0 ? shocks.of_step(date) : Nodes{}, last);
    }
    if (build.work > next_poll) {
      next_poll = build.work + kWorkBetweenPolls;
      poll();
    }
  }

  Compiled compiled;
  Nodes outputs;
  for (const std::string& name : simulation.outputs) {
    const Value* value = scopes.back().find_variable(name);
    if (value == nullptr) throw EquationError("`" + name + "` is not defined.");
    build.watch(*value, {kNone, kNone, times.back()});
    outputs.insert(outputs.end(), value->nodes.begin(), value->nodes.end());
    compiled.lengths.push_back(value->size());
  }
  compiled.program = schedule(build.graph, outputs);
  compiled.sites = std::move(build.sites);
  return compiled;
}

}  // namespace

Compiled compile(Simulation simulation, const std::function<void()>& poll) {
  while (true) {
    try {
      return compile_once(simulation, poll);
    } catch (const InitialTooShort& request) {
      std::vector<double>& values =
          simulation.layers[request.layer].initial[request.variable].values;
      values = std::vector<double>(request.length, values[0]);
    }
  }
}

}  // namespace basketmc
