// exp, log, and the normal CDF and quantile on vectors, each within a few units in the last place.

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

// Taylor series in x^2 for cos(x) and sin(x) / x, good to 1e-15 for |x| <= pi / 4.
constexpr Polynomial<8> alternating_series(int first_power) {
  Polynomial<8> series{0, {1}};
  for (int k = 1; k < 8; ++k) {
    const int power = 2 * k + first_power;
    series.terms[k] = -series.terms[k - 1] / (power * (power - 1));
  }
  return series;
}
constexpr Polynomial<8> kCosine = alternating_series(0);
constexpr Polynomial<8> kSineRatio = alternating_series(1);

// log(2) in two parts; the first has few bits, so its product with an exponent is exact.
constexpr double kLog2High = 0x1.62e42feep-1;
constexpr double kLog2Low = 0x1.a39ef35793c76p-33;

// Adding this rounds a small double to an integer and leaves that integer in the low bits.
constexpr double kRounder = 0x1.8p52;

BASKETMC_INLINE Doubles power_of_two(Doubles rounded) {
  return reinterpret<Doubles>((reinterpret<Words>(rounded) + 1023) << 52);
}

// exp(x + small), for a `small` whose digits would be lost in the sum.
BASKETMC_INLINE Doubles exp(Doubles x, Doubles small = -Doubles{}) {
  const bool extreme = any(abs(x) > 700.0);
  if (extreme) x = larger(broadcast(-760), smaller(broadcast(760), x));
  const Doubles rounded = x * 1.4426950408889634 + kRounder;
  const Doubles k = rounded - kRounder;
  const Doubles r = (x - k * kLog2High) - k * kLog2Low + small;
  const Doubles reduced = 1.0 + (r + r * r * evaluate(kExpRemainder, r));
  if (!extreme) return reduced * power_of_two(rounded);
  // 2^k is out of range here, but its two halves are not.
  const Doubles half = k * 0.5 + kRounder;
  return reduced * power_of_two(half) * power_of_two(k - (half - kRounder) + kRounder);
}

// For finite x of at least the smallest normal double: x = 2^k m with m near 1, and
// log(m) = 2 atanh(s) with s = (m - 1) / (m + 1).
BASKETMC_INLINE Doubles log_of_positive(Doubles x) {
  constexpr std::uint64_t kOne = 0x3FF0000000000000;
  constexpr std::uint64_t kRootHalf = 0x3FE6A09E667F3BCD;
  const Words shifted = reinterpret<Words>(x) + (kOne - kRootHalf);
  const Doubles k = reinterpret<Doubles>((shifted >> 52) | 0x4330000000000000ULL) - (0x1p52 + 1023);
  const Doubles m = reinterpret<Doubles>((shifted & 0x000FFFFFFFFFFFFFULL) + kRootHalf);
  const Doubles s = (m - 1.0) / (m + 1.0);
  const Doubles s2 = s * s;
  return k * kLog2High + (s * (2.0 + s2 * evaluate(kLogRemainder, s2)) + k * kLog2Low);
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

BASKETMC_INLINE Doubles normal_cdf(Doubles x) {
  const Doubles distance = smaller(broadcast(38.6), abs(x));
  // The square of the leading bits is exact, which keeps the far tail accurate.
  const Doubles head = reinterpret<Doubles>(reinterpret<Words>(distance) & 0xFFFFFFFFF8000000ULL);
  const Doubles density = exp(-0.5 * head * head, -0.5 * (distance - head) * (distance + head));
  const Doubles inverse = 1.0 / (distance + 5.0);
  const Doubles tail = evaluate(kScaledTail, (distance - 5.0) * inverse) * inverse * density;
  return x > 0.0 ? 1.0 - tail : tail;
}

// For 2^-53 <= u <= 1 - 2^-53. The tail polynomial is needed once in a thousand draws.
BASKETMC_INLINE Doubles normal_quantile(Doubles u) {
  const Doubles w = -log_of_positive(4.0 * u * (1.0 - u));
  Doubles ratio = evaluate(kQuantileCentre, w);
  if (any(w > 6.25)) {
    ratio = w > 6.25 ? evaluate(kQuantileTail, log_of_positive(w)) : ratio;
  }
  return (2.0 * u - 1.0) * ratio;
}
