// From independent draws to the correlated standard normal shocks `z` of each time step.
#pragma once

#include <vector>

#include "model/bridge.h"
#include "model/semiseparable.h"
#include "program/graph.h"

namespace basketmc {

// Importance sampling from a mixture. Half the paths keep their law. On each of the others, the
// Brownian motions take one of the drifts up to one of the horizons, all with equal chance.
struct Tilts {
  Matrix drifts;              // drifts x factors, per unit of time; it may be empty
  std::vector<int> horizons;  // increasing dates
};

struct ShockLayout {
  std::vector<double> times;  // rising from times[0] = 0
  Matrix factor;              // shocks x factors; its rows' inner products are the correlations
  // With the bridge, draws go to factors and dates in order of importance, as Sobol points need.
  bool bridge = false;
  // Mixes the leading draws. With one column fewer than rows it leaves a direction out, for an
  // estimator that integrates it exactly. It may be empty, and needs the bridge.
  Matrix rotation;
  Tilts tilts;
  std::vector<int> anchors{};  // of the bridge
};

// Adds each step's shocks to the graph when asked, so that few rows are alive at a time.
class Shocks {
 public:
  Shocks(Graph& graph, const ShockLayout& layout);

  // The independent standard normals of the move from times[from] to times[date]. Dates come in
  // order, and `from` is the last date or the last `from`.
  Nodes independent(int from, int date);
  Nodes correlated(const Nodes& independent) { return factor_.times(independent); }

  int factors() const { return factors_; }

  // The likelihood ratio that undoes the tilts, once their last horizon has passed.
  NodeId likelihood_ratio();

 private:
  Nodes untilted(int from, int date);
  void lay_bridge();
  void choose_tilt();
  void tilt(int from, int date, Nodes& moves);
  NodeId bridged_draw(int factor, int date);
  NodeId slot_draw(int dimension);

  Graph& graph_;
  const ShockLayout& layout_;
  int factors_;
  SemiseparableProduct factor_;
  std::vector<std::vector<BridgePoint>> splits_;  // by their left dates, the widest first
  std::vector<int> dimension_;                    // by date and factor
  Nodes ahead_;  // by date and factor: the move over the widest span of the bridge that starts then
  Nodes rotated_;
  Nodes since_from_;  // each factor's latest result
  int drifts_ = kNone;
  Nodes drift_;  // each factor's, on this path
  NodeId horizon_ = kNone;
  Nodes at_from_, latest_;  // each factor's tilted Brownian motion
  NodeId densities_ = kNone;
};

}  // namespace basketmc
