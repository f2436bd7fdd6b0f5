// The whole simulation as an expression graph. Building it folds constants and shares equal
// subexpressions. Dates are unrolled, so whatever depends on the date alone is a constant.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "program/program.h"

namespace basketmc {

using NodeId = int;
using Nodes = std::vector<NodeId>;

enum class Limit : std::uint8_t { kProgram, kKeptPaths, kTraining };

// A request that passes one of the engine's stated limits.
struct TooLarge : std::runtime_error {
  TooLarge(Limit passed, const std::string& message) : std::runtime_error(message), limit(passed) {}
  Limit limit;
};

// Column-major, as in R.
struct Matrix {
  int rows = 0;
  int columns = 0;
  std::vector<double> entries;

  double operator()(int row, int column) const {
    return entries[static_cast<std::size_t>(column) * rows + row];
  }
};

struct Node {
  Op op = Op::kConstant;
  // Earlier nodes, or kNone. An operation with many keeps them in Graph::list(), which for a lookup
  // holds the entries of a table that moves with the inputs.
  std::array<NodeId, 3> operands = {kNone, kNone, kNone};
  int detail = 0;  // a dimension, a table, or for kPart which result
  int list = kNone;
  int check = kNone;
  // A value that is the same on every path is known now. If it depends on an input, the node keeps
  // its operation for the sake of derivatives; otherwise it is a kConstant.
  bool known = false;
  double value = 0;
};

class Graph {
 public:
  static constexpr int kMostNodes = 6000000;

  // Throws TooLarge if so many nodes pass the limit.
  static void check_size(double nodes);

  NodeId constant(double value);
  NodeId input(double value);
  NodeId apply(Op op, NodeId a, NodeId b = kNone, NodeId c = kNone);
  NodeId scale(double factor, NodeId a) {
    return factor == 1 ? a : apply(Op::kMultiply, constant(factor), a);
  }

  // Dimensions below `reserved` are drawn by number; the others are handed out in turn.
  void reserve_dimensions(int reserved) { next_dimension_ = reserved; }
  int next_dimension() const { return next_dimension_; }
  NodeId draw(Op distribution, int dimension);
  NodeId draw(Op distribution) { return draw(distribution, next_dimension_++); }

  // The Poisson count at the quantile `uniform`. If its mean is known, it stays as it is when the
  // inputs move, and `count_derivative()` gives what that leaves out.
  NodeId count(NodeId uniform, NodeId mean);
  // The means of those whose means do move.
  const std::map<NodeId, NodeId>& counts() const { return counts_; }

  // The sum of the products of two lists of equal length.
  NodeId dot(const Nodes& a, const Nodes& b);

  int add_matrix(Matrix matrix);
  int transposed(int matrix);
  Nodes transform(int matrix, const Nodes& inputs);
  NodeId crossing(Crossing equation, const Nodes& log_terms);

  int add_table(std::shared_ptr<const Table> table);
  // A table of known nodes: the knots for kCell, the values for kGather, or for kInterpolate the
  // knots and then the values, which must be constants.
  int table_of(Op op, const Nodes& entries);
  // The slopes of an interpolation, to be gathered by its kCell.
  int slopes_of(int table);
  NodeId look_up(Op op, int table, NodeId x);
  // Knots and values are known nodes, and the knots rise.
  Nodes interpolate(const Nodes& knots, const Nodes& values, Nodes points);
  Nodes scatter(int size, const Nodes& terms);

  // Asks the run to stop with `label` if the node is ever not finite.
  void check(NodeId id, int label);

  // Has a transform scheduled as a draw is: in its turn, and followed at once by what reads it.
  void pace_by(NodeId part);
  bool paces(NodeId id) const {
    const Node& node = nodes_[id];
    return is_draw(node.op) || (node.op == Op::kTransform &&
                                node.list < static_cast<int>(paces_.size()) && paces_[node.list]);
  }

  // Frees the indices that find equal nodes. Nothing may be added to the graph afterwards.
  void finish();
  bool is_finished() const { return slots_.empty(); }

  // Gives the inputs new values, in the order of their making, and so all that is known from them.
  // Comparisons that were known keep their outcome: what happens today stays settled.
  void set_inputs(const std::vector<double>& values);
  const Nodes& inputs() const { return inputs_; }

  int size() const { return static_cast<int>(nodes_.size()); }
  const Node& operator[](NodeId id) const { return nodes_[id]; }
  bool is_constant(NodeId id) const { return nodes_[id].known; }
  const Nodes& list(const Node& node) const { return lists_[node.list]; }
  const std::vector<Matrix>& matrices() const { return matrices_; }
  const std::vector<Crossing>& crossings() const { return crossings_; }
  int table_count() const { return static_cast<int>(tables_.size()); }
  const Table& table(int index) const { return *tables_[index].numbers; }
  std::shared_ptr<const Table> shared_table(int index) const { return tables_[index].numbers; }

  template <class Visit>
  void for_each_operand(NodeId id, Visit visit) const {
    const Node& node = nodes_[id];
    if (node.list != kNone) {
      for (const NodeId operand : list(node)) visit(operand);
    }
    for (const NodeId operand : node.operands) {
      if (operand != kNone) visit(operand);
    }
  }

 private:
  struct KnownTable {
    std::shared_ptr<const Table> numbers;
    int list = kNone;  // of its entries, if they move with the inputs
    int slopes = kNone;
  };

  std::shared_ptr<const Table> tabulate(Op op, const Nodes& entries) const;
  bool moves(const Nodes& entries) const;
  NodeId append(const Node& node);
  NodeId append_with_list(Op op, int table, const Nodes& operands);
  NodeId share(const Node& node);
  NodeId& slot_of(const Node& node);
  double fold(const Node& node) const;
  NodeId simplify(Op op, NodeId a, NodeId b, NodeId c);
  NodeId simplify_log(NodeId a);
  NodeId simplify_power(NodeId base, NodeId exponent);
  NodeId fixed_power(NodeId base, double exponent);
  bool equals(NodeId id, double value) const {
    return nodes_[id].op == Op::kConstant && nodes_[id].value == value;
  }

  std::vector<Node> nodes_;
  // A shareable node is found as the first user of its latest operand, which is mostly still in the
  // cache, and otherwise in an open-addressed hash table.
  Nodes first_users_;
  Nodes slots_ = Nodes(256, kNone);
  std::size_t hashed_ = 0;
  Nodes normals_;  // by dimension
  Nodes inputs_;
  std::map<NodeId, NodeId> counts_;
  std::vector<Nodes> lists_;
  std::vector<bool> paces_;  // by list
  std::vector<Matrix> matrices_;
  std::vector<bool> dense_;  // whether some row of the matrix has several non-zero entries
  std::vector<int> transposed_;
  std::vector<Crossing> crossings_;
  std::vector<KnownTable> tables_;
  std::map<std::pair<Op, Nodes>, int> tables_by_entries_;
  int next_dimension_ = 0;
};

}  // namespace basketmc
