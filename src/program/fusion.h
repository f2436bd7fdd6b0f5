// Finds the chains of operations that one instruction can do without storing what lies between.
#pragma once

#include <array>
#include <cstdint>
#include <functional>

#include "program/graph.h"

namespace basketmc {

// One instruction, and the nodes that it stands for beside the last.
struct Fusion {
  Op op = Op::kCopy;
  std::array<NodeId, 3> operands = {kNone, kNone, kNone};
  Affine affine;  // if is_fused(op)
  std::array<NodeId, 6> absorbed{};
  int absorbed_count = 0;
};

// A fused multiply-add leaves a residue where two rounded products would cancel, which a comparison
// or a root would act on. So a value is near a tie if it is a few operations under a root, or any
// number under a comparison, short of an exponential. From the reach of a node, which is positive
// near a tie, this gives that of its operands.
std::uint8_t tie_reach_below(Op op, std::uint8_t reach);
constexpr std::uint8_t kEndlessReach = 255;

using NodeTest = std::function<bool(NodeId)>;

// The longest chain that ends in the element-by-element node `id`, or else that node alone.
// `is_spare` says whether a node has no other reader, so that it needs no row.
Fusion fuse(const Graph& graph, NodeId id, const NodeTest& is_spare, const NodeTest& is_near_tie);

}  // namespace basketmc
