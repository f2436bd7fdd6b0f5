// exp, log and the normal CDF on vectors, each within a few units in the last place.
// `V` is a vector or a bundle. A bundle with a rare argument goes vector by vector.

// Horner's scheme on every kStride-th term.
template <int kFirst, int kStride, int kTerms, class V>
BASKETMC_INLINE auto horner(const double (&terms)[kTerms], const V& power) {
  if constexpr (kFirst + kStride >= kTerms) {
    return terms[kFirst];
  } else {
    return horner<kFirst + kStride, kStride>(terms, power) * power + terms[kFirst];
  }
}

// Estrin's scheme: a tree of multiply-adds, whose branches the processor runs side by side.
template <int kFirst, int kCount, int kTerms>
BASKETMC_INLINE Doubles estrin(const double (&terms)[kTerms], const Doubles* squarings) {
  if constexpr (kCount == 1) {
    return broadcast(terms[kFirst]);
  } else {
    constexpr int kDepth = 31 - __builtin_clz(kCount - 1);
    constexpr int kLow = 1 << kDepth;
    return estrin<kFirst + kLow, kCount - kLow>(terms, squarings) * squarings[kDepth] +
           estrin<kFirst, kLow>(terms, squarings);
  }
}

template <int kTerms>
BASKETMC_INLINE Doubles evaluate(const Polynomial<kTerms>& polynomial, Doubles x) {
  const Doubles x1 = x - polynomial.centre;
  const Doubles x2 = x1 * x1;
  const Doubles x4 = x2 * x2;
  const Doubles x8 = x4 * x4;
  const Doubles squarings[] = {x1, x2, x4, x8, x8 * x8};
  return estrin<0, kTerms>(polynomial.terms, squarings);
}

// A bundle has work enough side by side, and no registers to spare for a tree.
template <int kTerms>
BASKETMC_INLINE DoubleBundle evaluate(const Polynomial<kTerms>& polynomial, const DoubleBundle& x) {
  const DoubleBundle x1 = x - polynomial.centre;
  if constexpr (kTerms <= 8) {
    return horner<0, 1>(polynomial.terms, x1);
  } else {
    const DoubleBundle x2 = x1 * x1;
    return horner<1, 2>(polynomial.terms, x2) * x1 + horner<0, 2>(polynomial.terms, x2);
  }
}

// log(2) in two parts; the first has few bits, so its product with an exponent is exact.
constexpr double kLog2High = 0x1.62e42feep-1;
constexpr double kLog2Low = 0x1.a39ef35793c76p-33;

// Adding this rounds a small double to an integer and leaves that integer in the low bits.
constexpr double kRounder = 0x1.8p52;

template <class V>
BASKETMC_INLINE V power_of_two(const V& rounded) {
  return from_bits((bits_of(rounded) + 1023) << 52);
}

constexpr double kOrdinaryExponent = 700;

// exp(x + small) / 2^k, for the k that `rounded` holds. The digits of `small` would be lost in the
// sum.
template <class V, class Small>
BASKETMC_INLINE V reduced_exp(const V& x, const Small& small, V& rounded) {
  rounded = x * 1.4426950408889634 + kRounder;
  const V k = rounded - kRounder;
  const V r = (x - k * kLog2High) - k * kLog2Low + small;
  return 1.0 + (r + r * r * evaluate(kExpRemainder, r));
}

template <class V, class Small = double>
BASKETMC_INLINE V ordinary_exp(const V& x, const Small& small = -0.0) {
  V rounded;
  const V reduced = reduced_exp(x, small, rounded);
  return reduced * power_of_two(rounded);
}

BASKETMC_INLINE Doubles exp(Doubles x, Doubles small = -Doubles{}) {
  if (!any(abs(x) > kOrdinaryExponent)) return ordinary_exp(x, small);
  Doubles rounded;
  const Doubles reduced =
      reduced_exp(larger(broadcast(-760), smaller(broadcast(760), x)), small, rounded);
  // 2^k is out of range here, but its two halves are not.
  const Doubles k = rounded - kRounder;
  const Doubles half = k * 0.5 + kRounder;
  return reduced * power_of_two(half) * power_of_two(k - (half - kRounder) + kRounder);
}

// For finite x of at least the smallest normal double: x = 2^k m with m near 1, and
// log(m) = 2 atanh(s). This returns s = (m - 1) / (m + 1).
template <class V>
BASKETMC_INLINE V reduce_for_log(const V& x, V& k) {
  constexpr std::uint64_t kOne = 0x3FF0000000000000;
  constexpr std::uint64_t kRootHalf = 0x3FE6A09E667F3BCD;
  const auto shifted = bits_of(x) + (kOne - kRootHalf);
  const V m = from_bits((shifted & 0x000FFFFFFFFFFFFFULL) + kRootHalf);
  k = from_bits((shifted >> 52) | 0x4330000000000000ULL) - (0x1p52 + 1023);
  return (m - 1.0) / (m + 1.0);
}

template <class V>
BASKETMC_INLINE V log_of_reduced(const V& s, const V& k) {
  const V s2 = s * s;
  return k * kLog2High + (s * (2.0 + s2 * evaluate(kLogRemainder, s2)) + k * kLog2Low);
}

template <class V>
BASKETMC_INLINE V log_of_positive(const V& x) {
  V k;
  const V s = reduce_for_log(x, k);
  return log_of_reduced(s, k);
}

BASKETMC_INLINE Doubles log(Doubles x) {
  const Doubles ordinary = smaller(larger(x, broadcast(DBL_MIN)), broadcast(DBL_MAX));
  Doubles result = log_of_positive(ordinary);
  if (any(ordinary != x)) {
    for (int lane = 0; lane < kLanes; ++lane) {
      if (ordinary[lane] != x[lane]) result[lane] = std::log(x[lane]);
    }
  }
  return result;
}

constexpr double kOrdinaryDistance = 37;

// A bundle must lie within kOrdinaryDistance of 0.
template <class V>
BASKETMC_INLINE V cdf_by_tail(const V& x) {
  V distance = abs(x);
  if constexpr (!kIsBundle<V>) distance = smaller(broadcast(38.6), distance);
  const V inverse = 1.0 / (distance + 5.0);
  // The square of the leading bits is exact, which keeps the far tail accurate.
  const V head = from_bits(bits_of(distance) & 0xFFFFFFFFF8000000ULL);
  const V rest = -0.5 * (distance - head) * (distance + head);
  V density;
  if constexpr (kIsBundle<V>) {
    density = ordinary_exp(-0.5 * head * head, rest);
  } else {
    density = exp(-0.5 * head * head, rest);
  }
  const V tail = evaluate(kScaledTail, (distance - 5.0) * inverse) * inverse * density;
  return if_positive(x, 1.0 - tail, tail);
}

BASKETMC_INLINE Doubles normal_cdf(Doubles x) { return cdf_by_tail(x); }

BASKETMC_INLINE Doubles exp_of_any(Doubles x) { return exp(x); }

BASKETMC_INLINE DoubleBundle exp(const DoubleBundle& x) {
  return all_at_most(abs(x), kOrdinaryExponent) ? ordinary_exp(x) : by_part<exp_of_any>(x);
}

BASKETMC_INLINE DoubleBundle log(const DoubleBundle& x) {
  const bool ordinary = all_at_most(x, DBL_MAX) && all_at_most(DBL_MIN - x, 0);
  return ordinary ? log_of_positive(x) : by_part<log>(x);
}

BASKETMC_INLINE DoubleBundle normal_cdf(const DoubleBundle& x) {
  return all_at_most(abs(x), kOrdinaryDistance) ? cdf_by_tail(x) : by_part<normal_cdf>(x);
}
