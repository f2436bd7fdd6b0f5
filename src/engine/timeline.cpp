#include "engine/timeline.h"

#include <algorithm>
#include <set>
#include <utility>

namespace basketmc {

Timeline::Timeline(const Simulation& simulation, const std::function<void()>& poll)
    : simulation_(simulation),
      poll_(poll),
      shocks_(build_.graph, simulation.shocks),
      done_(simulation.layers.size()) {
  build_.shocks = &shocks_;
  for (int i = 0; i < graph().next_dimension(); ++i) {
    dimension_dates_.push_back(1 + i / std::max(shocks_.factors(), 1));
  }
  for (const auto& table : simulation.layers.front().tables) graph().add_table(table);
  for (const Layer& layer : simulation.layers) add_scope(layer);
  build_.elapsed = simulation.time_shifts.empty() ? graph().constant(0) : graph().input(0);
}

Timeline::Undo::Undo(Timeline& timeline)
    : timeline_(timeline),
      build_(timeline.build_),
      by_name_(timeline.by_name_),
      layers_(timeline.scopes_.size()) {}

Timeline::Undo::~Undo() {
  while (timeline_.scopes_.size() > layers_) timeline_.scopes_.pop_back();
  timeline_.build_ = std::move(build_);
  timeline_.by_name_ = std::move(by_name_);
}

Scope& Timeline::add_scope(const Layer& layer) {
  Scope& scope = scopes_.emplace_back(build_, layer, static_cast<int>(scopes_.size()), by_name_);
  by_name_[layer.name] = &scope;
  return scope;
}

NodeId Timeline::time_of(int date) {
  const NodeId time = graph().constant(simulation_.shocks.times[date]);
  if (simulation_.time_shifts.empty()) return time;
  return graph().apply(Op::kAdd, time,
                       graph().scale(-simulation_.time_shifts[date], build_.elapsed));
}

void Timeline::add_on_last_date(const Layer& layer) {
  add_scope(layer).advance(time_of(next_date_ - 1), {}, true, false);
}

void Timeline::advance_to(int date) {
  constexpr double kWorkBetweenPolls = 1e5;
  for (; next_date_ <= date; ++next_date_) {
    if (next_date_ > 0) build_.step_draws = shocks_.independent(step_start_, next_date_);
    const Nodes z = next_date_ > 0 ? shocks_.correlated(build_.step_draws) : Nodes{};
    const bool skipped =
        std::binary_search(simulation_.skipped.begin(), simulation_.skipped.end(), next_date_);
    if (!skipped) step_start_ = next_date_;
    const NodeId time = time_of(next_date_);
    for (std::size_t i = 0; i < scopes_.size(); ++i) {
      const std::vector<int>& dates = simulation_.layers[i].dates;
      if (done_[i] == dates.size() || dates[done_[i]] != next_date_) continue;
      const bool last = ++done_[i] == dates.size();
      scopes_[i].advance(time, i == 0 ? z : Nodes{}, last, i == 0 && skipped);
    }
    dimension_dates_.resize(graph().next_dimension(), next_date_);
    if (build_.work > polled_work_ + kWorkBetweenPolls) {
      polled_work_ = build_.work;
      poll_();
    }
  }
}

void Timeline::advance_over(const std::vector<int>& dates, double stride) {
  build_.stride = stride;
  std::set<int> built(dates.begin(), dates.end());
  for (const Layer& layer : simulation_.layers) {
    if (!layer.dates.empty()) built.insert({layer.dates.front(), layer.dates.back()});
  }
  for (const int date : built) {
    for (; next_date_ < date; ++next_date_) {
      step_start_ = next_date_;
      const NodeId time = time_of(next_date_);
      for (std::size_t i = 0; i < scopes_.size(); ++i) {
        const std::vector<int>& own = simulation_.layers[i].dates;
        if (done_[i] == own.size() || own[done_[i]] != next_date_) continue;
        ++done_[i];
        scopes_[i].skip(time);
      }
    }
    advance_to(date);
  }
}

Nodes Timeline::values(const std::vector<Output>& outputs) {
  Nodes nodes;
  for (const auto& [layer, name] : outputs) {
    const Value* value = scopes_.at(layer).find_variable(name);
    if (value == nullptr) throw EquationError("`" + name + "` is not defined.");
    build_.check(*value, {kNone, kNone, simulation_.shocks.times[next_date_ - 1]});
    nodes.insert(nodes.end(), value->nodes.begin(), value->nodes.end());
  }
  return nodes;
}

Tags Timeline::tags(const Output& output) {
  const auto& [layer, name] = output;
  const Value& value = *scopes_.at(layer).find_variable(name);
  return value.is_matrix() ? Tags{} : value.tags;
}

Nodes Timeline::lagged_below() const {
  Nodes nodes;
  for (std::size_t i = 0; i + 1 < scopes_.size(); ++i) scopes_[i].append_lagged(nodes);
  return nodes;
}

}  // namespace basketmc
