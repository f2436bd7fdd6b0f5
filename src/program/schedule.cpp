#include "program/schedule.h"

#include <algorithm>
#include <numeric>
#include <string>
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

class Scheduler {
 public:
  explicit Scheduler(const Graph& graph)
      : graph_(graph), uses_(graph.size()), row_(graph.size(), kNone), fused_(graph.size()) {}

  Program run(const Nodes& outputs) {
    count_uses(outputs);
    for (const Matrix& matrix : graph_.matrices()) program_.matrices.push_back(tile(matrix));
    program_.crossings = graph_.crossings();
    program_.constants = {0};  // what an absent operand reads
    for (const NodeId id : in_order()) emit(id);
    for (const NodeId id : outputs) program_.outputs.push_back(row_of(id));
    return program_;
  }

 private:
  void count_uses(const Nodes& outputs) {
    for (const NodeId id : outputs) ++uses_[id];
    for (NodeId id = graph_.size() - 1; id >= 0; --id) {
      if (uses_[id] > 0) graph_.for_each_operand(id, [&](NodeId operand) { ++uses_[operand]; });
    }
  }

  // Each node runs as soon as the draws it depends on are made. A sum over all dates thus advances
  // date by date, instead of keeping every term to the end.
  Nodes in_order() {
    Nodes latest_draw(graph_.size(), 0);
    Nodes order;
    for (NodeId id = 0; id < graph_.size(); ++id) {
      const Node& node = graph_[id];
      if (uses_[id] == 0 || node.op == Op::kConstant) continue;
      if (node.op == Op::kNormal || node.op == Op::kUniform) latest_draw[id] = id;
      graph_.for_each_operand(id, [&](NodeId operand) {
        latest_draw[id] = std::max(latest_draw[id], latest_draw[operand]);
      });
      if (node.op == Op::kAdd) fuse_product(node);
      if (node.op != Op::kPart) order.push_back(id);
    }
    std::stable_sort(order.begin(), order.end(),
                     [&](NodeId a, NodeId b) { return latest_draw[a] < latest_draw[b]; });
    return order;
  }

  void fuse_product(const Node& sum) {
    for (const NodeId term : {sum.operands[1], sum.operands[0]}) {
      if (graph_[term].op == Op::kMultiply && uses_[term] == 1 && graph_[term].watch == kNone) {
        fused_[term] = true;
        return;
      }
    }
  }

  void emit(NodeId id) {
    if (fused_[id]) return;
    const Node& node = graph_[id];
    Instruction instruction{node.op, 0, {~0, ~0, ~0}, node.detail, node.watch};
    if (node.op == Op::kNormal || node.op == Op::kUniform) {
      program_.dimensions = std::max(program_.dimensions, node.detail + 1);
    }
    if (node.list == kNone) {
      place_elementwise(id, instruction);
    } else {
      place_list(id, instruction);
    }
    program_.instructions.push_back(instruction);
  }

  void place_elementwise(NodeId id, Instruction& instruction) {
    std::array<NodeId, 3> operands = graph_[id].operands;
    if (instruction.op == Op::kAdd && (fused_[operands[0]] || fused_[operands[1]])) {
      const int product = fused_[operands[0]] ? 0 : 1;
      const Node& factors = graph_[operands[product]];
      instruction.op = Op::kMultiplyAdd;
      operands = {factors.operands[0], factors.operands[1], operands[1 - product]};
    }
    for (int i = 0; i < 3 && operands[i] != kNone; ++i) {
      const NodeId operand = operands[i];
      instruction.operands[i] = graph_.is_constant(operand) ? pooled(operand) : row_[operand];
      release(operand);
    }
    instruction.result = row_[id] = allocate();
  }

  void place_list(NodeId id, Instruction& instruction) {
    const Node& node = graph_[id];
    std::vector<int>& rows = program_.row_lists;
    instruction.operands[0] = static_cast<int>(rows.size());
    for (const NodeId input : graph_.list(node)) rows.push_back(row_of(input));
    if (node.op == Op::kCrossing) {
      instruction.result = row_[id] = allocate();
    } else {
      // The parts follow their transform. Unused ones, and the padding, share a scratch row.
      const TiledMatrix& matrix = program_.matrices[node.detail];
      const int scratch = allocate();
      for (const int index : matrix.order) {
        const NodeId part = id + 1 + index;
        row_[part] = uses_[part] > 0 ? allocate() : scratch;
        rows.push_back(row_[part]);
      }
      const auto padding = matrix.extents.size() * TiledMatrix::kTileRows - matrix.order.size();
      rows.insert(rows.end(), padding, scratch);
      free_.push_back(scratch);
    }
    for (const NodeId input : graph_.list(node)) release(input);
  }

  int pooled(NodeId constant) {
    program_.constants.push_back(graph_[constant].value);
    return ~(static_cast<int>(program_.constants.size()) - 1);
  }

  // A constant gets a row only where an operand has to be one.
  int row_of(NodeId id) {
    if (row_[id] == kNone) {
      row_[id] = allocate();
      program_.instructions.push_back({Op::kCopy, row_[id], {pooled(id), ~0, ~0}});
    }
    return row_[id];
  }

  void release(NodeId id) {
    if (--uses_[id] == 0 && row_[id] != kNone) free_.push_back(row_[id]);
  }

  // The row freed last is the one most likely to be in the cache.
  int allocate() {
    if (!free_.empty()) {
      const int row = free_.back();
      free_.pop_back();
      return row;
    }
    if (program_.rows >= kMostRows) {
      throw TooLarge("The simulation needs more than " +
                     std::to_string(kMostRows * sizeof(Row) >> 20) + " MB for each thread.");
    }
    return program_.rows++;
  }

  const Graph& graph_;
  Program program_;
  std::vector<int> uses_;  // by instructions not yet emitted, and by the outputs
  std::vector<int> row_;
  std::vector<bool> fused_;
  std::vector<int> free_;
};

}  // namespace

Program schedule(const Graph& graph, const Nodes& outputs) { return Scheduler(graph).run(outputs); }

}  // namespace basketmc
