#include "model/shocks.h"

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace basketmc {

Shocks::Shocks(Graph& graph, const ShockLayout& layout)
    : graph_(graph),
      layout_(layout),
      factors_(layout.factor.columns),
      factor_(graph, layout.factor) {
  const int dates = static_cast<int>(layout.times.size());
  Graph::check_size(static_cast<double>(dates - 1) * factors_);
  graph.reserve_dimensions((dates - 1) * factors_);
  if (layout.bridge) lay_bridge();
  if (layout.tilts.drifts.rows > 0) choose_tilt();
}

void Shocks::lay_bridge() {
  const Matrix& rotation = layout_.rotation;
  const Bridge bridge = brownian_bridge(layout_.times, layout_.anchors);
  splits_.resize(layout_.times.size());
  for (const BridgePoint& point : bridge.points) splits_[point.left].push_back(point);
  dimension_.resize(layout_.times.size() * factors_);
  int rank = 0;
  int dimension = -1;
  for (const Slot& slot : ranked_slots(bridge, layout_.factor)) {
    dimension = rank < rotation.rows ? rank++ : slot.dimension;
    dimension_[bridge.points[slot.point].date * factors_ + slot.factor] = dimension;
  }
  graph_.reserve_dimensions(dimension + 1 - (rotation.rows - rotation.columns));
  ahead_.assign(dimension_.size(), kNone);
  Nodes leading(rotation.columns);
  for (int i = 0; i < rotation.columns; ++i) leading[i] = graph_.draw(Op::kNormal, i);
  rotated_ = graph_.transform(graph_.add_matrix(rotation), leading);
}

NodeId Shocks::slot_draw(int dimension) {
  const Matrix& rotation = layout_.rotation;
  if (dimension < rotation.rows) return rotated_[dimension];
  return graph_.draw(Op::kNormal, dimension - (rotation.rows - rotation.columns));
}

// Each split keeps its first part to split again, and leaves the second for the date it starts on.
// So a move is read once, and a path holds one for each level of the bridge.
NodeId Shocks::bridged_draw(int factor, int date) {
  const std::vector<double>& times = layout_.times;
  if (times.size() == 2) return slot_draw(factor);
  NodeId move = ahead_[(date - 1) * factors_ + factor];
  for (const BridgePoint& point : splits_[date - 1]) {
    const int index = point.date * factors_ + factor;
    const NodeId noise = graph_.scale(point.sd, slot_draw(dimension_[index]));
    if (move == kNone) {
      move = noise;
      continue;
    }
    const NodeId first = graph_.apply(Op::kAdd, noise, graph_.scale(point.share, move));
    ahead_[index] = graph_.apply(Op::kSubtract, move, first);
    move = first;
  }
  return graph_.scale(1 / std::sqrt(times[date] - times[date - 1]), move);
}

Nodes Shocks::independent(int from, int date) {
  Nodes moves = untilted(from, date);
  if (horizon_ != kNone) tilt(from, date, moves);
  return moves;
}

Nodes Shocks::untilted(int from, int date) {
  const std::vector<double>& times = layout_.times;
  const double sd = std::sqrt(times[date] - times[from]);
  const double kept = std::sqrt(times[date - 1] - times[from]) / sd;
  const double added = std::sqrt(times[date] - times[date - 1]) / sd;
  since_from_.resize(factors_);
  for (int factor = 0; factor < factors_; ++factor) {
    const NodeId draw = layout_.bridge ? bridged_draw(factor, date)
                                       : graph_.draw(Op::kNormal, (date - 1) * factors_ + factor);
    NodeId& move = since_from_[factor];
    if (from == date - 1) {
      move = draw;
    } else {
      const NodeId before = graph_.scale(kept, move);
      move = graph_.apply(Op::kAdd, before, graph_.scale(added, draw));
    }
  }
  return since_from_;
}

// One uniform picks whether to tilt, then the horizon, then the drift.
void Shocks::choose_tilt() {
  const Tilts& tilts = layout_.tilts;
  const NodeId uniform = graph_.draw(Op::kUniform);
  const auto horizons = static_cast<double>(tilts.horizons.size());
  const NodeId place = graph_.scale(2 * horizons, uniform);
  const NodeId whole = graph_.apply(Op::kFloor, place);
  const auto is = [this](NodeId node, double value) {
    return graph_.apply(Op::kEqual, node, graph_.constant(value));
  };
  horizon_ = densities_ = graph_.constant(0);
  for (std::size_t i = 0; i < tilts.horizons.size(); ++i) {
    const double time = layout_.times[tilts.horizons[i]];
    const NodeId picked = is(whole, static_cast<double>(i));
    horizon_ = graph_.apply(Op::kAdd, horizon_, graph_.scale(time, picked));
  }
  const NodeId rest = graph_.apply(Op::kSubtract, place, whole);
  const NodeId row = graph_.apply(Op::kFloor, graph_.scale(tilts.drifts.rows, rest));
  Nodes picked(tilts.drifts.rows);
  for (int i = 0; i < tilts.drifts.rows; ++i) picked[i] = is(row, i);
  drifts_ = graph_.add_matrix(tilts.drifts);
  drift_ = graph_.transform(graph_.transposed(drifts_), picked);
  latest_.assign(factors_, graph_.constant(0));
}

// By Girsanov's theorem, the density of drift d up to time t is exp(d W(t) - |d|^2 t / 2).
void Shocks::tilt(int from, int date, Nodes& moves) {
  const Tilts& tilts = layout_.tilts;
  const double time = layout_.times[date];
  const double sd = std::sqrt(time - layout_.times[from]);
  const auto until = [this](int end) {
    return graph_.apply(Op::kMin, graph_.constant(layout_.times[end]), horizon_);
  };
  const NodeId span = graph_.scale(1 / sd, graph_.apply(Op::kSubtract, until(date), until(from)));
  if (from == date - 1) at_from_ = latest_;
  for (int factor = 0; factor < factors_; ++factor) {
    const NodeId shift = graph_.apply(Op::kMultiply, span, drift_[factor]);
    moves[factor] = graph_.apply(Op::kAdd, moves[factor], shift);
    latest_[factor] = graph_.apply(Op::kAdd, at_from_[factor], graph_.scale(sd, moves[factor]));
  }
  if (!std::binary_search(tilts.horizons.begin(), tilts.horizons.end(), date)) return;
  const Nodes exponents = graph_.transform(drifts_, latest_);
  for (int row = 0; row < tilts.drifts.rows; ++row) {
    double square = 0;
    for (int factor = 0; factor < factors_; ++factor)
      square += std::pow(tilts.drifts(row, factor), 2);
    const NodeId exponent =
        graph_.apply(Op::kAdd, exponents[row], graph_.constant(-square * time / 2));
    densities_ = graph_.apply(Op::kAdd, densities_, graph_.apply(Op::kExp, exponent));
  }
}

NodeId Shocks::likelihood_ratio() {
  if (horizon_ == kNone) return graph_.constant(1);
  const auto count = static_cast<double>(layout_.tilts.horizons.size()) * layout_.tilts.drifts.rows;
  const NodeId mixture =
      graph_.apply(Op::kAdd, graph_.constant(1), graph_.scale(1 / count, densities_));
  return graph_.apply(Op::kDivide, graph_.constant(2), mixture);
}

}  // namespace basketmc
