// A compiled simulation: straight-line register code in which one instruction handles a whole
// block of paths. It runs from the random draws to the outputs, over all dates.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

namespace basketmc {

enum class Op : std::uint8_t {
  // These three appear in graphs only.
  kConstant,
  kInput,  // a constant in which derivatives are wanted
  kPart,   // one result of a kTransform or kScatter
  // Draws; `detail` is the dimension.
  kNormal,
  kUniform,
  kGiven,  // a column of the user's own paths
  // Many operands; `detail` is the index of the table.
  kTransform,
  kCrossing,
  // Pairs of a position and an amount, summed by position into `detail` results.
  kScatter,
  // One operand; `detail` is the index of a Table.
  kInterpolate,  // linear between the knots, and flat outside them
  kCell,         // the number of knots below the operand
  kGather,       // the value at a position, counted from 0
  // Chains, which appear in programs only; `detail` is the index of an Affine.
  kAffine,
  kProduct,
  kScaledChain,
  kScaledExp,
  // Element by element, with R's treatment of NaN. Truth values are 0 and 1.
  kCopy,  // in a graph, a value that is held fixed when inputs move
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kMultiplyAdd,
  kChain,  // a product that is 0 if either factor is, even when the other is not finite
  kPower,
  kModulo,
  kMax,
  kMin,
  kLess,
  kLessEqual,
  kEqual,
  kAnd,
  kSelect,
  kExp,
  kLog,
  kSqrt,
  kAbs,
  kFloor,
  kRound,  // to the second operand's number of decimal places
  kNormalCdf,
  kPoisson,  // the quantile at the first operand, for the second as mean
  kStops,    // from a payoff, its continuation value, and whether exercise is eligible
};

inline bool is_draw(Op op) { return op == Op::kNormal || op == Op::kUniform || op == Op::kGiven; }

// Piecewise constant, so that it has no derivative but where it jumps.
inline bool is_step(Op op) {
  return op == Op::kLess || op == Op::kLessEqual || op == Op::kEqual || op == Op::kAnd ||
         op == Op::kFloor || op == Op::kRound || op == Op::kCell || op == Op::kPoisson ||
         op == Op::kStops;
}

inline bool is_fused(Op op) {
  return op == Op::kAffine || op == Op::kProduct || op == Op::kScaledChain || op == Op::kScaledExp;
}

inline bool is_lookup(Op op) {
  return op == Op::kInterpolate || op == Op::kCell || op == Op::kGather;
}

inline bool is_slow(Op op) {
  return is_draw(op) || is_lookup(op) || op == Op::kScaledExp || op == Op::kPower ||
         op == Op::kExp || op == Op::kLog || op == Op::kNormalCdf || op == Op::kPoisson;
}

// kCell reads the knots, kGather the values, and kInterpolate both, with a value for each knot.
struct Table {
  int cells = 0;  // between the knots
  // If the knots are evenly spaced, the first and the number of cells in a unit. Otherwise
  // `density` is 0, and they are read from `knots`.
  double first = 0;
  double density = 0;
  std::vector<double> knots;
  std::vector<double> values;
};

// A matrix that multiplies a vector of rows, stored in tiles of kTileRows matrix rows.
struct TiledMatrix {
  static constexpr int kTileRows = 4;

  int columns = 0;
  std::vector<int> order;       // stored row i is row order[i] of the matrix
  std::vector<int> extents;     // for each tile, the columns up to its last non-zero entry
  std::vector<double> entries;  // tile by tile, and column by column within a tile
};

// The equation sum(exp(x[k] + loadings[k] * z) over k < rising) = the same sum over the other k,
// to be solved for z. No rising loading is below one of the others, so there is at most one root.
struct Crossing {
  std::vector<double> loadings;
  int rising = 0;
  double guess = 0;
};

// With the line L = slope * x + shift, the chains are these, or without their last operand those:
//   kAffine       weight * y + L             weight * L + offset
//   kProduct      L * y + z                  L * y + offset
//   kScaledChain  weight * kChain(x, y) + z  weight * kChain(x, y)
//   kScaledExp    weight * exp(L) + y        weight * exp(L)
// Adding -0 changes no number, not even the sign of a zero.
struct Affine {
  double slope = 1;
  double shift = -0.0;
  double weight = 1;
  double offset = -0.0;

  bool has_line() const { return slope != 1 || shift != 0; }
};

constexpr int kNone = -1;
constexpr int kAbsent = ~0;  // an operand that an instruction does not read

struct Instruction {
  Op op = Op::kCopy;
  int result = 0;
  // A row, or ~i for constant i. For an instruction with many operands, an offset into
  // Program::row_lists and their number. Their rows stand there, followed by those of any parts.
  // A lookup has its row, and then the tables of the next two lookups, to fetch ahead.
  std::array<int, 3> operands{};
  int detail = 0;
  int check = kNone;  // if set, the label to report when the result is not finite
};

struct Tables {
  std::vector<TiledMatrix> matrices;
  std::vector<Crossing> crossings;
  std::vector<std::shared_ptr<const Table>> lookups;
};

struct Program {
  std::vector<Instruction> instructions;
  std::vector<double> constants;
  std::vector<Affine> affines;
  std::vector<int> row_lists;
  std::shared_ptr<const Tables> tables;
  std::vector<int> outputs;  // rows
  int inputs = 0;            // the first rows, which the caller fills
  int rows = 0;
  int dimensions = 0;  // one more than the highest dimension drawn

  // About the time of one path, in that of an addition. It is the same on every machine.
  double work() const {
    constexpr double kSlow = 8;
    auto sum = static_cast<double>(row_lists.size());
    for (const Instruction& one : instructions) sum += is_slow(one.op) ? kSlow : 1;
    return sum;
  }
};

}  // namespace basketmc
