#include "program/schedule.h"

#include <algorithm>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "simd/block.h"

namespace basketmc {
namespace {

constexpr int kMostRows = 1 << 19;

// Rows are stored by length, so that a triangular matrix costs half of a full one in any row order.
TiledMatrix tile(const Matrix& matrix) {
  std::vector<int> lengths(matrix.rows, matrix.columns);
  for (int row = 0; row < matrix.rows; ++row) {
    while (lengths[row] > 0 && matrix(row, lengths[row] - 1) == 0) --lengths[row];
  }
  TiledMatrix tiled{matrix.columns, std::vector<int>(matrix.rows), {}, {}};
  std::iota(tiled.order.begin(), tiled.order.end(), 0);
  std::stable_sort(tiled.order.begin(), tiled.order.end(),
                   [&](int a, int b) { return lengths[a] < lengths[b]; });
  for (int first = 0; first < matrix.rows; first += TiledMatrix::kTileRows) {
    const int end = first + TiledMatrix::kTileRows;
    tiled.extents.push_back(lengths[tiled.order[std::min(end, matrix.rows) - 1]]);
    for (int column = 0; column < tiled.extents.back(); ++column) {
      for (int row = first; row < end; ++row) {
        tiled.entries.push_back(row < matrix.rows ? matrix(tiled.order[row], column) : 0);
      }
    }
  }
  return tiled;
}

std::shared_ptr<const Tables> tables_of(const Graph& graph) {
  Tables tables{{}, graph.crossings(), {}};
  for (int i = 0; i < graph.table_count(); ++i) tables.lookups.push_back(graph.shared_table(i));
  for (const Matrix& matrix : graph.matrices()) tables.matrices.push_back(tile(matrix));
  return std::make_shared<const Tables>(std::move(tables));
}

void link_lookups(std::vector<Instruction>& instructions) {
  int next = 0;
  int after_next = 0;
  for (auto at = instructions.rbegin(); at != instructions.rend(); ++at) {
    if (!is_lookup(at->op)) continue;
    at->operands[1] = next;
    at->operands[2] = after_next;
    after_next = std::exchange(next, at->detail);
  }
}

}  // namespace

Scheduler::Scheduler(const Graph& graph)
    : graph_(graph), tables_(tables_of(graph)), plans_(graph.size()) {}

Program Scheduler::run(const Nodes& outputs, const Nodes& inputs) {
  program_ = {};
  program_.tables = tables_;
  program_.constants = {0};  // the place of kAbsent
  program_.inputs = static_cast<int>(inputs.size());
  free_.clear();
  for (const NodeId id : inputs) plans_[id] = {0, allocate(), 0, false, true};
  const Nodes needed = needed_by(outputs);
  find_ties(needed);
  absorb_chains(needed);
  const Nodes order = in_order(needed);
  // Growing by steps would hold a large program twice over.
  program_.instructions.reserve(needed.size());
  program_.affines.reserve(order.size());
  for (const NodeId id : order) emit(id);
  link_lookups(program_.instructions);
  for (const NodeId id : outputs) program_.outputs.push_back(row_of(id));

  for (const NodeId id : needed) plans_[id] = {};
  for (const NodeId id : inputs) plans_[id] = {};
  return std::move(program_);
}

// In the order in which they were made. It also counts their uses.
Nodes Scheduler::needed_by(const Nodes& outputs) {
  Nodes needed;
  const auto use = [&](NodeId id) {
    if (plans_[id].uses++ == 0 && !plans_[id].supplied) needed.push_back(id);
  };
  for (const NodeId id : outputs) use(id);
  for (std::size_t visited = 0; visited < needed.size();) {
    const NodeId id = needed[visited++];
    if (!graph_.is_constant(id)) graph_.for_each_operand(id, use);
  }
  std::sort(needed.begin(), needed.end());
  return needed;
}

// Each node runs as soon as the draws it depends on are made. A sum over all dates thus advances
// date by date, instead of keeping every term to the end.
Nodes Scheduler::in_order(const Nodes& needed) {
  Nodes order;
  for (const NodeId id : needed) {
    const Node& node = graph_[id];
    if (graph_.is_constant(id)) continue;
    NodeId& latest = plans_[id].latest_draw;
    if (graph_.paces(id)) latest = id;
    graph_.for_each_operand(
        id, [&](NodeId operand) { latest = std::max(latest, plans_[operand].latest_draw); });
    if (node.op != Op::kPart && !plans_[id].fused) order.push_back(id);
  }
  const auto position = [&](NodeId id) {
    const NodeId anchor = plans_[id].reader == kNone ? id : plans_[id].reader;
    return std::make_pair(plans_[anchor].latest_draw, anchor);
  };
  // A function of one row waits for its first reader. An adjoint then keeps that row alone, and
  // not each of the slopes and tests that follow from it.
  for (auto id = needed.rbegin(); id != needed.rend(); ++id) {
    if (graph_.is_constant(*id)) continue;
    if (!can_wait(*id)) plans_[*id].reader = kNone;
    const auto own = position(*id);
    graph_.for_each_operand(*id, [&](NodeId operand) {
      NodeId& reader = plans_[operand].reader;
      if (reader == kNone || own < position(operand)) reader = own.second;
    });
  }
  std::stable_sort(order.begin(), order.end(),
                   [&](NodeId a, NodeId b) { return position(a) < position(b); });
  return order;
}

bool Scheduler::can_wait(NodeId id) const {
  const Node& node = graph_[id];
  int rows = 0;
  graph_.for_each_operand(id, [&](NodeId operand) { rows += graph_.is_constant(operand) ? 0 : 1; });
  return rows == 1 && node.op != Op::kPart && node.list == kNone && node.check == kNone;
}

void Scheduler::find_ties(const Nodes& needed) {
  for (auto id = needed.rbegin(); id != needed.rend(); ++id) {
    if (graph_.is_constant(*id)) continue;
    const std::uint8_t reach = tie_reach_below(graph_[*id].op, plans_[*id].tie_reach);
    graph_.for_each_operand(*id, [&](NodeId operand) {
      plans_[operand].tie_reach = std::max(plans_[operand].tie_reach, reach);
    });
    // A condition is compared with 0.
    if (graph_[*id].op == Op::kSelect) plans_[graph_[*id].operands[0]].tie_reach = kEndlessReach;
  }
}

// From the last node back, so that each chain is as long as it can be.
void Scheduler::absorb_chains(const Nodes& needed) {
  for (auto id = needed.rbegin(); id != needed.rend(); ++id) {
    if (graph_.is_constant(*id) || plans_[*id].fused) continue;
    const Fusion fusion = fusion_at(*id, false);
    for (int i = 0; i < fusion.absorbed_count; ++i) plans_[fusion.absorbed[i]].fused = true;
  }
}

// Counts of uses fall as instructions are emitted, so by then only the `chosen` nodes are spare.
Fusion Scheduler::fusion_at(NodeId id, bool chosen) const {
  const auto is_spare = [this, chosen](NodeId inner) {
    const Plan& plan = plans_[inner];
    return chosen ? plan.fused : plan.uses == 1 && !plan.supplied && graph_[inner].check == kNone;
  };
  return fuse(graph_, id, is_spare, [this](NodeId sum) { return plans_[sum].tie_reach > 0; });
}

void Scheduler::emit(NodeId id) {
  const Node& node = graph_[id];
  Instruction instruction{node.op, 0, {kAbsent, kAbsent, kAbsent}, node.detail, node.check};
  if (is_draw(node.op)) program_.dimensions = std::max(program_.dimensions, node.detail + 1);
  if (node.list == kNone || is_lookup(node.op)) {
    place_elementwise(id, instruction);
  } else {
    place_list(id, instruction);
  }
  const bool idle = instruction.op == Op::kCopy && instruction.operands[0] == instruction.result;
  if (!idle || instruction.check != kNone) program_.instructions.push_back(instruction);
}

void Scheduler::place_elementwise(NodeId id, Instruction& instruction) {
  const Fusion fusion = fusion_at(id, true);
  const std::array<NodeId, 3>& operands = fusion.operands;
  instruction.op = fusion.op;
  if (is_fused(fusion.op)) {
    instruction.detail = static_cast<int>(program_.affines.size());
    program_.affines.push_back(fusion.affine);
  }
  for (int i = 0; i < 3 && operands[i] != kNone; ++i) {
    const NodeId operand = operands[i];
    instruction.operands[i] = graph_.is_constant(operand) ? pooled(operand) : plans_[operand].row;
    release(operand);
  }
  instruction.result = plans_[id].row = allocate();
}

void Scheduler::place_list(NodeId id, Instruction& instruction) {
  const Node& node = graph_[id];
  std::vector<int>& rows = program_.row_lists;
  instruction.operands[0] = static_cast<int>(rows.size());
  instruction.operands[1] = static_cast<int>(graph_.list(node).size());
  for (const NodeId input : graph_.list(node)) rows.push_back(row_of(input));
  if (node.op == Op::kCrossing) {
    instruction.result = plans_[id].row = allocate();
  } else {
    // The parts follow their instruction. Unused ones, and the padding, share a scratch row.
    const int scratch = allocate();
    const auto place_part = [&](int index) {
      Plan& part = plans_[id + 1 + index];
      const bool wanted = part.uses > 0 && !part.supplied;
      if (wanted) part.row = allocate();
      rows.push_back(wanted ? part.row : scratch);
    };
    if (node.op == Op::kScatter) {
      for (int index = 0; index < node.detail; ++index) place_part(index);
    } else {
      const TiledMatrix& matrix = tables_->matrices[node.detail];
      for (const int index : matrix.order) place_part(index);
      const auto padding = matrix.extents.size() * TiledMatrix::kTileRows - matrix.order.size();
      rows.insert(rows.end(), padding, scratch);
    }
    free_.push_back(scratch);
  }
  for (const NodeId input : graph_.list(node)) release(input);
}

int Scheduler::pooled(NodeId constant) {
  program_.constants.push_back(graph_[constant].value);
  return ~(static_cast<int>(program_.constants.size()) - 1);
}

// A constant gets a row only where an operand has to be one.
int Scheduler::row_of(NodeId id) {
  int& row = plans_[id].row;
  if (row == kNone) {
    row = allocate();
    program_.instructions.push_back({Op::kCopy, row, {pooled(id), kAbsent, kAbsent}});
  }
  return row;
}

void Scheduler::release(NodeId id) {
  if (--plans_[id].uses == 0 && plans_[id].row != kNone) free_.push_back(plans_[id].row);
}

// The row freed last is the one most likely to be in the cache.
int Scheduler::allocate() {
  if (!free_.empty()) {
    const int row = free_.back();
    free_.pop_back();
    return row;
  }
  if (program_.rows >= kMostRows) {
    throw TooLarge(Limit::kProgram, "The simulation needs more than " +
                                        std::to_string(kMostRows * sizeof(Row) >> 20) +
                                        " MB for each thread.");
  }
  return program_.rows++;
}

}  // namespace basketmc
