// Turns a graph, or parts of one, into programs.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "program/fusion.h"
#include "program/graph.h"
#include "program/program.h"

namespace basketmc {

class Scheduler {
 public:
  explicit Scheduler(const Graph& graph);

  // Drops what the outputs do not need, fuses chains, and gives each value a row that is
  // reused once the value is dead. The caller of the program supplies `inputs`, in its first rows.
  // Throws TooLarge if too many values are alive at once.
  Program run(const Nodes& outputs, const Nodes& inputs = {});

 private:
  // What one run knows of a node.
  struct Plan {
    int uses = 0;  // by instructions not yet emitted, and by the outputs
    int row = kNone;
    NodeId latest_draw = 0;
    bool fused = false;
    bool supplied = false;
    std::uint8_t tie_reach = 0;  // see tie_reach_below()
    NodeId reader = kNone;       // the node just before which it runs, if it waits
  };

  Nodes needed_by(const Nodes& outputs);
  Nodes in_order(const Nodes& needed);
  bool can_wait(NodeId id) const;
  void find_ties(const Nodes& needed);
  void absorb_chains(const Nodes& needed);
  Fusion fusion_at(NodeId id, bool chosen) const;
  void emit(NodeId id);
  void place_elementwise(NodeId id, Instruction& instruction);
  void place_list(NodeId id, Instruction& instruction);
  int pooled(NodeId constant);
  int row_of(NodeId id);
  void release(NodeId id);
  int allocate();

  const Graph& graph_;
  std::shared_ptr<const Tables> tables_;
  std::vector<Plan> plans_;
  Program program_;
  std::vector<int> free_;
};

}  // namespace basketmc
