// Gathers the kernels of one level into `kKernels`.

// clang-format off
#include "simd/vector-kernel.h"
#include "simd/bundle-kernel.h"
#include "simd/math-kernel.h"
#include "random/threefry-kernel.h"
#include "random/normal-kernel.h"
#include "random/draw-kernel.h"
#include "program/elementwise-kernel.h"
#include "program/fused-kernel.h"
#include "program/table-kernel.h"
#include "program/transform-kernel.h"
#include "program/crossing-kernel.h"
#include "program/regression-kernel.h"
// clang-format on

BASKETMC_INLINE Operand locate(int operand, const Program& program, const Row* memory,
                               DoubleBundle& constant) {
  if (operand >= 0) return {vectors(memory[operand]), kBundleVectors};
  if (operand != kAbsent) {
#pragma GCC unroll 4
    for (Doubles& part : constant.parts) part = broadcast(program.constants[~operand]);
  }
  return {constant.parts, 0};
}

// The difference x - x has no bit set unless x is NaN or infinite.
BASKETMC_INLINE bool all_finite(const Doubles* values, int count) {
  Words bits{};
  for (int i = 0; i < count; i += kBundleVectors) {
    const DoubleBundle x = load_bundle(values + i);
    const auto [a, b, c, d] = (x - x).parts;  // NOLINT(misc-redundant-expression)
    bits |= (bits_of(a) | bits_of(b)) | (bits_of(c) | bits_of(d));
  }
  return !any(is_nan(from_bits(bits)));
}

// Any instruction but a chain.
__attribute__((noinline)) inline void execute_plain(const Instruction& instruction,
                                                    const Program& program, const Sampler& sampler,
                                                    const Block& block, Row* memory, int count) {
  Doubles* out = vectors(memory[instruction.result]);
  const auto [a, b, c] = instruction.operands;
  DoubleBundle constants[3];
  switch (instruction.op) {
    case Op::kNormal:
      draw<true>(sampler, block, instruction.detail, out);
      break;
    case Op::kUniform:
      draw<false>(sampler, block, instruction.detail, out);
      break;
    case Op::kGiven:
      read_given(sampler, block, instruction.detail, memory[instruction.result]);
      break;
    case Op::kTransform:
      transform(program.tables->matrices[instruction.detail], &program.row_lists[a], memory, count);
      break;
    case Op::kCrossing:
      solve_crossing(program.tables->crossings[instruction.detail], &program.row_lists[a], memory,
                     out, count);
      break;
    case Op::kScatter:
      scatter(b / 2, instruction.detail, &program.row_lists[a], memory, count * kLanes);
      break;
    case Op::kInterpolate:
    case Op::kCell:
    case Op::kGather:
      fetch_ahead(*program.tables->lookups[b], *program.tables->lookups[c]);
      look_up(instruction.op, *program.tables->lookups[instruction.detail], vectors(memory[a]), out,
              count);
      break;
    default:
      elementwise<kBundleVectors>(instruction.op, locate(a, program, memory, constants[0]),
                                  locate(b, program, memory, constants[1]),
                                  locate(c, program, memory, constants[2]), out, count);
  }
}

inline int execute(const Program& program, const Sampler& sampler, const Block& block,
                   Row* memory) {
  const int count = sampler.paths_in(block) / kLanes;
  for (const Instruction& instruction : program.instructions) {
    // Chains are most of a program. They stay out of the switch, whose indirect jump some virtual
    // machines do not predict.
    if (!is_fused(instruction.op)) {
      execute_plain(instruction, program, sampler, block, memory, count);
    } else if (const Affine& terms = program.affines[instruction.detail]; terms.has_line()) {
      execute_chain<true>(instruction, terms, memory, count);
    } else {
      execute_chain<false>(instruction, terms, memory, count);
    }
    if (instruction.check != kNone && !all_finite(vectors(memory[instruction.result]), count)) {
      return instruction.check;
    }
  }
  return kNone;
}

inline Moments summarise(const Row& row, const Sampler& sampler, const Block& block) {
  const Doubles* values = vectors(row);
  const int count = block.drawn() / kLanes;
  const int mirror = sampler.antithetic ? count : 0;
  Doubles lanes{};
  for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = lane;

  // Deviations from the first sample are exactly zero for a constant and otherwise of the size of
  // the spread, so one pass loses at most two digits of the squares.
  const double origin = 0.5 * (values[0][0] + values[mirror][0]);
  Doubles sum{};
  Doubles squares{};
  for (int i = 0; i < count; ++i) {
    const Doubles sample = 0.5 * (values[i] + values[i + mirror]);
    const Doubles deviation =
        lanes < static_cast<double>(block.samples - i * kLanes) ? sample - origin : Doubles{};
    sum += deviation;
    squares += deviation * deviation;
  }
  const double total = sum_of_lanes(sum);
  const double shift = total / block.samples;
  return {static_cast<double>(block.samples), origin + shift,
          sum_of_lanes(squares) - total * shift};
}

inline void apply(Op op, const Row& a, const Row& b, const Row& c, Row& result) {
  constexpr int kStep = kBundleVectors;
  elementwise<kStep>(op, {vectors(a), kStep}, {vectors(b), kStep}, {vectors(c), kStep},
                     vectors(result), kBlockVectors);
}

inline double fold(Op op, double a, double b, double c) {
  const Doubles operands[3] = {broadcast(a), broadcast(b), broadcast(c)};
  Doubles result{};
  elementwise<1>(op, {&operands[0], 0}, {&operands[1], 0}, {&operands[2], 0}, &result, 1);
  return result[0];
}

inline double fold_lookup(Op op, const Table& table, double x) {
  Doubles value = broadcast(x);
  look_up(op, table, &value, &value, 1);
  return value[0];
}

inline double one_quantile(double u) {
  Doubles values[kBundleVectors];
  for (Doubles& value : values) value = broadcast(u);
  normal_quantile(values, kBundleVectors);
  return values[0][0];
}

inline std::array<std::uint64_t, 4> one_threefry(const std::array<std::uint64_t, 4>& counter,
                                                 const std::array<std::uint64_t, 4>& key) {
  Quad<Words> x{};
  for (int word = 0; word < 4; ++word) x.words[word] += counter[word];
  x = threefry(x, key);
  return {x.words[0][0], x.words[1][0], x.words[2][0], x.words[3][0]};
}

constexpr Kernels kKernels = {execute,      summarise,      combine,     pack,
                              add_products, total_products, apply,       fold,
                              fold_lookup,  one_quantile,   one_threefry};
