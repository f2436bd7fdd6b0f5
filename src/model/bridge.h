// The Brownian bridge: in which order a path's dates are drawn, and from which dimensions.
//
// A day later a trade has the same dates but for the first, and perhaps a time step more or less
// between two of them. Its price should then move by its theta, and not by new noise. So a draw's
// dimension depends on its place among the trade's dates, and not on how many steps there are.
#pragma once

#include <vector>

#include "program/graph.h"

namespace basketmc {

// W(date) = (1 - share) W(left) + share W(right) + sd * draw. The last date has left = right = 0.
struct BridgePoint {
  int date, left, right;
  double share, sd;
  int level, place;
};

struct Bridge {
  std::vector<BridgePoint> points;  // each after those that it lies between
  std::vector<int> places;          // of each level; some may be empty
};

// The last date first, then midpoints among the `anchors`, and then among the dates between those.
// Anchors are increasing dates, and with none every date is one.
Bridge brownian_bridge(const std::vector<double>& times, const std::vector<int>& anchors = {});

// A draw of the bridge: one factor's move at one point.
struct Slot {
  int factor, point, dimension;
};

// Every slot, the most important first. Their dimensions increase, with gaps for empty places.
std::vector<Slot> ranked_slots(const Bridge& bridge, const Matrix& factor);

// The standard normal increments, one for each time step, that a unit draw at `point` causes.
std::vector<double> bridge_increments(const BridgePoint& point, const std::vector<double>& times);

}  // namespace basketmc
