// Several vectors that take each step of a formula together. A long formula on one vector mostly
// waits for its own results, and processors look too few instructions ahead to start the next.

constexpr int kBundleVectors = 4;
static_assert(kGroupPaths % (kBundleVectors * kLanes) == 0);

template <class Part>
struct Bundle {
  Part parts[kBundleVectors];
};

template <class T>
constexpr bool kIsBundle = false;
template <class Part>
constexpr bool kIsBundle<Bundle<Part>> = true;

// A number or a single vector stands for each part.
template <class T>
BASKETMC_INLINE auto part_of(const T& x, [[maybe_unused]] int i) {
  if constexpr (kIsBundle<T>) {
    return x.parts[i];
  } else if constexpr (std::is_integral_v<T>) {
    return static_cast<std::uint64_t>(x);
  } else {
    return x;
  }
}

#define BASKETMC_EACH_PART(formula)                                                  \
  int i = 0;                                                                         \
  Bundle<decltype(formula)> result;                                                  \
  _Pragma("GCC unroll 4") for (; i < kBundleVectors; ++i) result.parts[i] = formula; \
  return result

#define BASKETMC_OPERATOR(symbol)                                                     \
  template <class A, class B, class = std::enable_if_t<kIsBundle<A> || kIsBundle<B>>> \
  BASKETMC_INLINE auto operator symbol(const A& a, const B& b) {                      \
    BASKETMC_EACH_PART(part_of(a, i) symbol part_of(b, i));                           \
  }

BASKETMC_OPERATOR(+)
BASKETMC_OPERATOR(-)
BASKETMC_OPERATOR(*)
BASKETMC_OPERATOR(/)
BASKETMC_OPERATOR(&)
BASKETMC_OPERATOR(|)
BASKETMC_OPERATOR(<<)
BASKETMC_OPERATOR(>>)

using DoubleBundle = Bundle<Doubles>;

BASKETMC_INLINE Bundle<Words> bits_of(const DoubleBundle& x) {
  BASKETMC_EACH_PART(bits_of(x.parts[i]));
}
BASKETMC_INLINE DoubleBundle from_bits(const Bundle<Words>& x) {
  BASKETMC_EACH_PART(from_bits(x.parts[i]));
}
BASKETMC_INLINE DoubleBundle abs(const DoubleBundle& x) { BASKETMC_EACH_PART(abs(x.parts[i])); }
BASKETMC_INLINE DoubleBundle if_positive(const DoubleBundle& x, const DoubleBundle& yes,
                                         const DoubleBundle& no) {
  BASKETMC_EACH_PART(if_positive(x.parts[i], yes.parts[i], no.parts[i]));
}
BASKETMC_INLINE DoubleBundle load_bundle(const Doubles* from) { BASKETMC_EACH_PART(+from[i]); }

#undef BASKETMC_OPERATOR
#undef BASKETMC_EACH_PART

BASKETMC_INLINE void store_bundle(const DoubleBundle& x, Doubles* to) {
#pragma GCC unroll 4
  for (int i = 0; i < kBundleVectors; ++i) to[i] = x.parts[i];
}

// False if there is a NaN.
BASKETMC_INLINE bool all_at_most(const DoubleBundle& x, double bound) {
  const auto& [a, b, c, d] = x.parts;
  return !any(~((a <= bound) & (b <= bound) & (c <= bound) & (d <= bound)));
}

// For rare arguments, so it stays out of its callers' loops.
template <Doubles (*kFunction)(Doubles)>
__attribute__((noinline, cold)) void apply_by_part(Doubles* parts) {
  for (int i = 0; i < kBundleVectors; ++i) parts[i] = kFunction(parts[i]);
}

// The copy lets `x` stay in registers.
template <Doubles (*kFunction)(Doubles)>
BASKETMC_INLINE DoubleBundle by_part(const DoubleBundle& x) {
  Doubles parts[kBundleVectors];
  store_bundle(x, parts);
  apply_by_part<kFunction>(parts);
  return load_bundle(parts);
}
