// The element-by-element instructions. Constant folding calls these too, so that an operation has
// one definition.

// A row, or a constant seen as a row: with `step` 0 the same few vectors are read again and again.
struct Operand {
  const Doubles* data;
  std::ptrdiff_t step;

  BASKETMC_INLINE Doubles operator[](int i) const { return data[i]; }
};

BASKETMC_INLINE Doubles unless_nan(Doubles argument, Doubles result) {
  return is_nan(argument) ? argument : result;
}

BASKETMC_INLINE Doubles truth(Mask holds, Doubles a, Doubles b) {
  return unless_nan(a, unless_nan(b, holds ? broadcast(1) : broadcast(0)));
}

// False if either side is false, even when the other is NaN.
BASKETMC_INLINE Doubles logical_and(Doubles a, Doubles b) {
  const Doubles otherwise = unless_nan(a, unless_nan(b, broadcast(1)));
  return smaller(abs(a), abs(b)) == 0.0 ? broadcast(0) : (a == 0.0 ? broadcast(0) : otherwise);
}

BASKETMC_INLINE Doubles chain(Doubles a, Doubles b) {
  const Doubles unless_b_is_zero = b == 0.0 ? b : a * b;
  return a == 0.0 ? a : unless_b_is_zero;
}

// The stopping rule, which training, pricing and the dual bound all apply.
BASKETMC_INLINE Doubles stops(Doubles payoff, Doubles continuation, Doubles eligible) {
  return eligible * truth(payoff >= continuation, payoff, continuation);
}

// The remainder takes the sign of the divisor.
inline double modulo(double a, double b) {
  const double remainder = std::fmod(a, b);
  return remainder != 0 && (remainder < 0) != (b < 0) ? remainder + b : remainder;
}

inline double power(double a, double b) { return std::pow(a, b); }
inline double round_down(double a, double /*unused*/) { return std::floor(a); }

// As in R: the nearer of the two decimals on either side, or at a tie the even one.
inline double round_to(double a, double digits) {
  if (digits == 0) return std::nearbyint(a);
  const double unit = std::pow(10.0, digits);
  const double scaled = a * unit;
  if (!(std::abs(scaled) < 1e15)) return a;
  const double lower = std::floor(scaled) / unit;
  const double upper = std::ceil(scaled) / unit;
  const bool even = std::fmod(std::floor(scaled), 2) == 0;
  return a - lower < upper - a || (even && a - lower == upper - a) ? lower : upper;
}

BASKETMC_INLINE Doubles by_lane(double (*function)(double, double), Doubles a, Doubles b) {
  for (int lane = 0; lane < kLanes; ++lane) a[lane] = function(a[lane], b[lane]);
  return a;
}

// By summing the probabilities, of which the first underflows for a mean much above 700.
BASKETMC_INLINE Doubles poisson_quantile(Doubles u, Doubles mean) {
  const Doubles rate = larger(broadcast(0), smaller(broadcast(700), mean));
  Doubles mass = exp(-rate);
  Doubles beyond = u - mass;
  Doubles count{};
  for (int k = 1; any(beyond > 0.0); ++k) {
    count += beyond > 0.0 ? broadcast(1) : broadcast(0);
    mass *= rate / static_cast<double>(k);
    // Rounding may leave the sum short of a uniform that is nearly 1.
    const Doubles spent = rate < static_cast<double>(k) ? mass : broadcast(1);
    beyond = spent < 1e-18 ? broadcast(0) : beyond - mass;
  }
  return rate == mean ? count : broadcast(NAN);
}

template <int kVectors>
BASKETMC_INLINE auto load(const Doubles* from) {
  if constexpr (kVectors == 1) {
    return *from;
  } else {
    return load_bundle(from);
  }
}

BASKETMC_INLINE void store(Doubles x, Doubles* to) { *to = x; }
BASKETMC_INLINE void store(const DoubleBundle& x, Doubles* to) { store_bundle(x, to); }

// Takes kStep vectors at a time. `out` may be one of the operands.
template <int kStep>
BASKETMC_INLINE void elementwise(Op op, Operand a, Operand b, Operand c, Doubles* out, int count) {
#define BASKETMC_LOOP(code, body)                                      \
  case Op::code:                                                       \
    for (const Doubles* end = out + count; out != end; out += kStep) { \
      body;                                                            \
      a.data += a.step;                                                \
      b.data += b.step;                                                \
      c.data += c.step;                                                \
    }                                                                  \
    break
#define BASKETMC_CASE(code, formula) \
  BASKETMC_LOOP(code, _Pragma("GCC unroll 4") for (int i = 0; i < kStep; ++i) out[i] = (formula))
#define BASKETMC_RARE(code, formula) \
  BASKETMC_LOOP(code, _Pragma("GCC unroll 1") for (int i = 0; i < kStep; ++i) out[i] = (formula))
#define BASKETMC_LONG(code, function) BASKETMC_LOOP(code, store(function(load<kStep>(a.data)), out))

  switch (op) {
    BASKETMC_CASE(kCopy, a[i]);
    BASKETMC_CASE(kAdd, a[i] + b[i]);
    BASKETMC_CASE(kSubtract, a[i] - b[i]);
    BASKETMC_CASE(kMultiply, a[i] * b[i]);
    BASKETMC_CASE(kDivide, a[i] / b[i]);
    BASKETMC_CASE(kMultiplyAdd, a[i] * b[i] + c[i]);
    BASKETMC_CASE(kChain, chain(a[i], b[i]));
    BASKETMC_RARE(kPower, by_lane(power, a[i], b[i]));
    BASKETMC_RARE(kModulo, by_lane(modulo, a[i], b[i]));
    BASKETMC_CASE(kMax, unless_nan(a[i], larger(a[i], b[i])));
    BASKETMC_CASE(kMin, unless_nan(a[i], smaller(a[i], b[i])));
    BASKETMC_CASE(kLess, truth(a[i] < b[i], a[i], b[i]));
    BASKETMC_CASE(kLessEqual, truth(a[i] <= b[i], a[i], b[i]));
    BASKETMC_CASE(kEqual, truth(a[i] == b[i], a[i], b[i]));
    BASKETMC_CASE(kAnd, logical_and(a[i], b[i]));
    BASKETMC_CASE(kSelect, unless_nan(a[i], a[i] != 0.0 ? b[i] : c[i]));
    BASKETMC_LONG(kExp, exp);
    BASKETMC_LONG(kLog, log);
    BASKETMC_CASE(kSqrt, sqrt(a[i]));
    BASKETMC_CASE(kAbs, abs(a[i]));
    BASKETMC_RARE(kFloor, by_lane(round_down, a[i], b[i]));
    BASKETMC_RARE(kRound, by_lane(round_to, a[i], b[i]));
    BASKETMC_LONG(kNormalCdf, normal_cdf);
    BASKETMC_RARE(kPoisson, poisson_quantile(a[i], b[i]));
    BASKETMC_CASE(kStops, stops(a[i], b[i], c[i]));
    // No default, so that the compiler names an instruction that has no kernel.
    case Op::kConstant:
    case Op::kInput:
    case Op::kPart:
    case Op::kNormal:
    case Op::kUniform:
    case Op::kGiven:
    case Op::kTransform:
    case Op::kCrossing:
    case Op::kScatter:
    case Op::kInterpolate:
    case Op::kCell:
    case Op::kGather:
    case Op::kAffine:
    case Op::kProduct:
    case Op::kScaledChain:
    case Op::kScaledExp:
      break;
  }
#undef BASKETMC_LONG
#undef BASKETMC_RARE
#undef BASKETMC_CASE
#undef BASKETMC_LOOP
}
