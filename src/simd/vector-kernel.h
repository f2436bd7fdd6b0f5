// Vector types for one level. Like every *-kernel.h file, this is included once for each level,
// inside that level's namespace, which defines `kLanes`, `Doubles`, `Mask`, `any`, `sqrt` and
// `load_pairs`, which gives each lane the value at its index and the next one.

using Words = std::uint64_t __attribute__((vector_size(sizeof(Doubles))));
using HalfWords = std::uint32_t __attribute__((vector_size(sizeof(Doubles))));

constexpr int kBlockVectors = kBlockPaths / kLanes;

template <class To, class From>
BASKETMC_INLINE To reinterpret(From from) {
  return (To)from;  // between vector types a cast keeps the bits
}

BASKETMC_INLINE Words bits_of(Doubles x) { return reinterpret<Words>(x); }
BASKETMC_INLINE Doubles from_bits(Words x) { return reinterpret<Doubles>(x); }

// Subtracting zero keeps the sign of -0, so the compiler may drop the operation.
BASKETMC_INLINE Doubles broadcast(double x) { return x - Doubles{}; }

BASKETMC_INLINE Doubles* vectors(Row& row) { return reinterpret_cast<Doubles*>(&row); }
BASKETMC_INLINE const Doubles* vectors(const Row& row) {
  return reinterpret_cast<const Doubles*>(&row);
}

BASKETMC_INLINE Doubles abs(Doubles x) { return from_bits(bits_of(x) & 0x7FFFFFFFFFFFFFFFULL); }

BASKETMC_INLINE Doubles if_positive(Doubles x, Doubles yes, Doubles no) {
  return x > 0.0 ? yes : no;
}

// Each gives `b` if either argument is NaN.
BASKETMC_INLINE Doubles larger(Doubles a, Doubles b) { return a > b ? a : b; }
BASKETMC_INLINE Doubles smaller(Doubles a, Doubles b) { return a < b ? a : b; }

// NOLINTNEXTLINE(misc-redundant-expression): only NaN differs from itself.
BASKETMC_INLINE Mask is_nan(Doubles x) { return x != x; }

BASKETMC_INLINE double sum_of_lanes(Doubles x) {
  double sum = 0;
  for (int lane = 0; lane < kLanes; ++lane) sum += x[lane];
  return sum;
}
